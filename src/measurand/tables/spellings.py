"""Numbers and dates as people and programs write them. A column is settled as a whole."""

import contextlib
import datetime
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from measurand.tables.cells import Unsettled
from measurand.tables.shown import Shown, stored

_LONGEST_NUMBER = 400
_SIGNS = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_FORMS = {
    decimal: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}([ '{other}])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for decimal, other in (".,", ",.")
}
_MARKED_NUMBER = re.compile(r"(?=.*[0-9])(?=.*[⁰¹²³⁴-⁹₀-₉])[-+−0-9., ()*×xEe⁰¹²³⁴-⁻₀-₋]{2,40}")
"""12¹ may have a footnote, and 10³ may be a thousand."""
_NUMERIC_DATE = re.compile(r"([0-9]{1,2})([-/.])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})( .+)?")
_DAYS = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_TIMES = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")


def number_with(text: str, decimal: str) -> float | None:
    if len(text) > _LONGEST_NUMBER:
        return None
    text = text.translate(_SIGNS)
    match = _FORMS[decimal].fullmatch(text)
    if match is None:
        return None
    return float((text.replace(match[1], "") if match[1] else text).replace(decimal, "."))


@lru_cache(maxsize=4096)
def _decimal_signs(text: str) -> str:
    """Those with which the text is a number. A layout is found by asking this again and again."""
    return "".join(decimal for decimal in ".," if number_with(text, decimal) is not None)


def is_number(cell: object) -> bool:
    if isinstance(cell, Shown):
        return True
    if isinstance(cell, str):
        return len(cell) <= _LONGEST_NUMBER and bool(_decimal_signs(cell))
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def decimal_votes(cells: Iterable[object]) -> dict[str, int]:
    """For each decimal sign, the cells that can be read with it alone."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell) and type(cell) is not Shown:
            readable = _decimal_signs(cell[: _LONGEST_NUMBER + 1])
            if len(readable) == 1:
                votes[readable[0]] += 1
    return votes


def settle_numbers(
    cells: Sequence[object], decimal: str | None, trust_points: bool
) -> list[object]:
    """Each text that is a number, as a float; one that could be two numbers, as `Unsettled`."""
    votes = decimal_votes(cells)
    mixed = decimal is None and all(votes.values())
    if decimal is None and any(votes.values()):
        decimal = max(votes, key=votes.__getitem__)
    settled: list[object] = []
    for cell in map(stored, cells):
        if isinstance(cell, str):
            point, comma = number_with(cell, "."), number_with(cell, ",")
            if point != comma and (mixed or decimal is None) and None not in (point, comma):
                cell = point if trust_points and not mixed and "," not in cell else Unsettled(cell)
            elif (value := comma if decimal == "," else point) is not None:
                cell = value
            elif point != comma or _MARKED_NUMBER.fullmatch(cell):
                cell = Unsettled(cell)
        settled.append(cell)
    return settled


def guessed_thousands(cells: Sequence[object], settled: Sequence[object]) -> str | None:
    """A cell such as `1,019` that was read as a thousand, if no cell proves such grouping."""
    guess = None
    for cell, value in zip(map(stored, cells), settled, strict=True):
        if isinstance(cell, str) and isinstance(value, float) and abs(value) >= 1000:
            marks = cell.count(".") + cell.count(",")
            if marks > 1:
                return None
            if marks and guess is None and None not in [number_with(cell, d) for d in ".,"]:
                guess = cell
    return guess


def _date(text: str) -> datetime.date | None:
    with contextlib.suppress(ValueError):
        if re.match("[0-9]{4}-[0-9]{2}-", text):
            return datetime.datetime.fromisoformat(text).replace(tzinfo=None)
    words = " ".join(re.sub(r"(?<=[0-9])(?:st|nd|rd|th)\b|[-/.,]", " ", text).split())
    for pattern in (day + time for time in _TIMES for day in _DAYS):
        with contextlib.suppress(ValueError):
            return datetime.datetime.strptime(words, pattern)
    return None


def settle_dates(cells: Sequence[object], day_first: bool | None) -> list[object] | None:
    """The cells as dates, or None if they are not all dates.

    Where day and month could be either way round they stay text, in one spelling.
    """
    texts = [cell for cell in cells if isinstance(cell, str)]
    if not texts or not all(6 <= len(text) <= 35 and re.search("[0-9]{2}", text) for text in texts):
        return None
    numeric = {text: match for text in texts if (match := _NUMERIC_DATE.fullmatch(text))}
    if day_first is None and numeric:
        days = any(int(m[1]) > 12 or m[2] == "." for m in numeric.values())
        months = any(int(m[3]) > 12 for m in numeric.values())
        day_first = days if days != months else None
    dates: dict[object, object] = {}
    for text in texts:
        if match := numeric.get(text):
            first, second, time = int(match[1]), int(match[3]), match[5] or ""
            year = int(match[4])
            if len(match[4]) == 2:
                year += 2000 if year < 69 else 1900
            day, month = (first, second) if day_first else (second, first)
            either = f"{first:02}/{second:02}/{year}{time}"
            dates[text] = either if day_first is None else _date(f"{year} {month} {day}{time}")
        else:
            dates[text] = _date(text)
        if dates[text] is None:
            return None
    return [dates.get(cell, cell) for cell in cells]


_FACTOR = re.compile(
    r"1 ?(?::|/|in|to) ?([0-9][0-9., ]*)|([0-9][0-9.,]*) ?(?:[x×]|-?fold|times)"
    r"|[x×] ?([0-9][0-9.,]*)|1 ?\+ ?(?P<added>[0-9]{1,6})",
    re.I,
)


def dilution_in(cell: str) -> str | None:
    """'10' for 1:10, 1 in 10, 10x, 10-fold and 1+9."""
    if not (match := _FACTOR.fullmatch(cell[:100])):
        return None
    return str(int(match["added"]) + 1) if match["added"] else match[1] or match[2] or match[3]
