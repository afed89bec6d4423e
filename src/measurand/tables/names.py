"""Names that look like numbers: the runs 1.1 and 1.10, or the lots 007 and 7."""

import re
from collections.abc import Iterable

from measurand.tables.spellings import number_with

_THINGS = re.compile(
    r"run|series|serie|seq|sequence|batch|lot|day|plate|sample|name|id|code|label|lab|laboratory"
    r"|analyst|operator|instrument|group|vial|bottle|item|preparation|prep|round|no|nr|number"
)
_AMOUNTS = re.compile(
    r"[xyu]|conc\w*|nominal|level|reference|amount|added|spike\w*|dose|result|value|found|area"
    r"|height|response|signal|abs\w*|od|mass|weight|volume|dilution|time|\w?g|\w?l"
)
_EXPONENT = re.compile(r"[0-9]+[eE][0-9]+")
_ZEROS = re.compile(r"[.,]0*$")


def _words(heading: object) -> list[str]:
    return re.findall(r"[^\W\d_]+", str(heading)[:200].casefold())


def _names_amounts(heading: object) -> bool:
    words = _words(heading)
    return any(map(_AMOUNTS.fullmatch, words)) and not _THINGS.fullmatch(words[-1])


def names_things(heading: object) -> bool:
    """'Sample' and 'Reference no.' do, and 'Sample weight' does not."""
    return any(map(_THINGS.fullmatch, _words(heading))) and not _names_amounts(heading)


def twins(cells: Iterable[object]) -> tuple[str, str] | None:
    """Two spellings of one number that could be two names. 1 and 1.0 could not."""
    seen: dict[float, str] = {}
    for cell in cells:
        text = repr(cell) if isinstance(cell, float) else cell
        if not isinstance(text, str) or len(text) > 40:
            continue
        if (number := number_with(text.replace(",", "."), ".")) is not None:
            text = _ZEROS.sub("", text)
            if (first := seen.setdefault(number, text)).replace(",", ".") != text.replace(",", "."):
                return first, text
    return None


def may_be_names(heading: object, cells: Iterable[object]) -> bool:
    """Whether a column's first cells show that its spellings must be looked at."""
    if _names_amounts(heading):
        return False
    texts = [cell for cell in cells if isinstance(cell, str)]
    if names_things(heading):
        return any(not text.isdecimal() or text[0] == "0" or len(text) > 15 for text in texts)
    return 2 * len(set(texts)) <= len(texts) and twins(set(texts)) is not None


def are_names(heading: object, cells: list[object], rows: int, notes: list[str]) -> bool:
    """Whether a column's distinct cells would lose their identity as numbers.

    Under a heading that does not tell, they must also repeat as labels do, and get a note.
    """
    if _names_amounts(heading) or not any(isinstance(cell, str) for cell in cells):
        return False
    if names_things(heading):
        texts = (cell for cell in cells if isinstance(cell, str))
        return any(map(_EXPONENT.fullmatch, texts)) or twins(cells) is not None
    if 2 * len(cells) > rows or (pair := twins(cells)) is None:
        return False
    # With a decimal comma, text could no longer serve as numbers.
    is_apart = not any("," in str(cell) for cell in cells)
    notes.append(
        f"In column {heading!r}, {pair[0]!r} and {pair[1]!r} are one number, and are taken as "
        f"{'two labels' if is_apart else 'one label'}. Write them alike if they are one, or give "
        f"text=[{heading!r}] (--text) if they are two."
    )
    return is_apart


def as_name(cell: object) -> object:
    """Text, so that the number 1.1 and the text 1.1 are one name."""
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else cell and str(cell)
