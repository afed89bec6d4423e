"""What a number format makes of a stored number, as far as that changes its meaning."""

import datetime
import math
import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from measurand.tables.shown import Shown, digits, in_per_cent

_BUILT_IN = {
    **dict.fromkeys((2, 4, 60, 62), "0.00"),
    **dict.fromkeys((9, 10, 67, 68), "0%"),
    **dict.fromkeys((12, 13, 69, 70), "# ?/?"),
    # From 27 they are East Asian, and from 71 Thai.
    **dict.fromkeys((*range(14, 23), *range(27, 37), 45, 47, *range(50, 59), *range(71, 82)), "d"),
    **dict.fromkeys((46, 79), "[h]"),
}
_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\[\]]*\]|general|standard|g/\w+|e[-+]|.', re.I | re.S)
_ELAPSED = re.compile(r"\[(?:h+|m+|s+)\]", re.I)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?[0-9]*\.?[0-9]+(?:e[-+]?[0-9]+)?)\]", re.I)
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_MEANINGFUL = re.compile(r"[^\W\d_]|[%‰<>≤≥]")
_BOUND = re.compile("[<>≤≥]")
_DISPLAYED = re.compile(r"([^0-9]*)([0-9](?:[0-9.,'’\s]*[0-9])?(?:[eE][-+][0-9]+)?)(.*)", re.S)


class Thousands(float):
    """A number that its format shows in thousands or in millions."""


class Section(NamedTuple):
    """One part of a format, such as that for negative numbers."""

    before: str = ""
    after: str = ""
    has_digits: bool = True
    is_per_cent: bool = False
    is_scaled: bool = False
    is_ratio: bool = False
    width: int = 0
    decimals: int = 0

    def cell(self, number: float) -> object:
        words = f"{self.before}{self.after}".strip()
        if not self.has_digits:
            return words if _MEANINGFUL.search(words) else number
        if _BOUND.search(words):
            return f"{self.before}{digits(number)}{self.after}"
        if self.is_scaled:
            return Thousands(number)
        if self.is_per_cent or words.strip("-±() ").startswith("%"):
            return in_per_cent(number, is_fraction=self.is_per_cent)
        if _MEANINGFUL.search(words):
            before = self.before.removesuffix("-") if number < 0 else self.before
            text = f"{before}{digits(number).zfill(self.width)}{self.after}"
            return Shown.of(text.strip(), number, words.strip("-() "))
        if number.is_integer():
            is_padded = self.width > 1 and number >= 0 and not self.decimals
            return Shown.of(digits(number).zfill(self.width), number) if is_padded else number
        if self.is_ratio and 1e-9 < number < 1 and math.isclose(1 / number, round(1 / number)):
            return Shown.of(f"1/{round(1 / number)}", number)
        if self.decimals > 1 and round(number, self.decimals - 1) == number:
            return Shown.of(f"{number:.{self.decimals}f}", number)
        return number


class NumberFormat(NamedTuple):
    sections: tuple[tuple[str, float, Section], ...] = ()
    """Each with the comparison that a number must pass, if any."""
    time: str = ""
    """'date' or 'duration'."""

    def cell(self, number: float, from_1904: bool) -> object:
        if self.time:
            return from_serial(number, self.time, from_1904)
        for sign, limit, section in self.sections if math.isfinite(number) else ():
            if not sign or _COMPARISONS[sign](number, limit):
                return section.cell(number)
        return number


def _literal(token: str) -> str:
    if token[0] in '"\\':
        return token[1:].removesuffix('"')
    return "" if token[0] in "_*[%" else token


def _section(tokens: list[str]) -> Section:
    places = [n for n, t in enumerate(tokens) if t in "0#?@" or (len(t) > 2 and t[0].isalpha())]
    if not places:
        return Section("".join(map(_literal, tokens)), has_digits=False)
    before, body, after = (
        tokens[: places[0]],
        "".join(tokens[places[0] : places[-1] + 1]),
        tokens[places[-1] + 1 :],
    )
    whole, _, fraction = body.partition(".")
    return Section(
        before="".join(map(_literal, before)),
        after="".join(map(_literal, after)).lstrip("."),
        is_per_cent="%" in tokens,
        is_scaled=after[:1] == [","] or ",." in body,
        is_ratio="?/" in body or "#/" in body,
        width=len(whole) if set(whole) == {"0"} else 0,
        decimals=0 if "e" in body.lower() else fraction.count("0"),
    )


@lru_cache(maxsize=1024)
def number_format(number: int, code: str | None) -> NumberFormat | None:
    """From Excel's number for a format, and its code if the file has one. None for a plain one."""
    tokens = _TOKEN.findall((code or _BUILT_IN.get(number, "0"))[:255])
    parts: list[list[str]] = [[]]
    for token in tokens:
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    if any(map(_ELAPSED.fullmatch, tokens)):
        return NumberFormat(time="duration")
    letters = {token.lower() for token in parts[0]}
    if letters & {*"dmyhs"} or (letters & {*"eg"} and not letters & {*"0#?"}):
        return NumberFormat(time="date")
    parts = [part for part in parts[:3] if "@" not in part]
    usual = {2: [">=", ""], 3: [">", "<", ""]}.get(len(parts), [""])
    sections = []
    for part, sign in zip(parts, usual, strict=False):
        condition = next(filter(None, map(_CONDITION.fullmatch, part)), None)
        test = (condition[1], float(condition[2])) if condition else (sign, 0.0)
        sections.append((*test, _section(part)))
    is_plain = all(section in (Section(), Section(width=1)) for _, _, section in sections)
    return None if is_plain else NumberFormat(tuple(sections))


def as_displayed(number: float, text: str, is_per_cent: bool) -> object:
    """The same for a file that holds each number's text, in whatever language."""
    if not math.isfinite(number) or text.startswith("#"):
        return number
    if re.fullmatch(r"\s*1/[0-9]+\s*", text):
        return Section(is_ratio=True).cell(number)
    if not (match := _DISPLAYED.fullmatch(text[:100])):
        return Section(text, has_digits=not text, is_per_cent=is_per_cent).cell(number)
    before, body, after = match.groups()
    if _BOUND.search(before):
        return text
    if re.match(r"\W+[0-9]", after) and not is_per_cent:
        return number  # As in 1:10, whose first figure is not the number.
    whole, _, fraction = re.sub(r"['’\s]", "", body).replace(",", ".").rpartition(".")
    # The last separator may part the decimals or the thousands.
    figures = [float(f"{whole.replace('.', '')}{point}{fraction}") for point in (".", "")]
    figures = figures if whole else figures[1:]
    is_near = abs(number) < 100 or any(0.5 < figure / abs(number) < 2 for figure in figures)
    return Section(
        before=before.lstrip("-−"),
        after=after,
        is_per_cent=is_per_cent,
        is_scaled=not (is_per_cent or is_near),
        width=len(body) if body.isdecimal() and body[0] == "0" else 0,
        decimals=len(fraction) if whole and fraction.isdecimal() else 0,
    ).cell(number)


def from_serial(days: float, kind: str, from_1904: bool) -> object:
    """Excel counts days, and believes that 1900 had a 29 February."""
    try:
        span = datetime.timedelta(milliseconds=round(days * 86_400_000))
        if kind == "duration":
            return span
        start = (1904, 1, 1) if from_1904 else (1899, 12, 30 + (days < 60))
        moment = datetime.datetime(*start) + span
    except (OverflowError, ValueError):
        return days
    if days < 1:
        return moment.time() if days >= 0 else days
    return moment.date() if days.is_integer() else moment
