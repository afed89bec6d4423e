"""What one cell holds: a number, a label or nothing."""

import datetime
import re
import unicodedata
from numbers import Real

from measurand.errors import Option
from measurand.tables.shown import Shown

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_SEPARATED = re.compile(r"[-+]?[0-9][0-9.,]*")
_TIME = re.compile(r"0?1:[0-9]{2}(?::00)?|0[0-9]:[0-9]{2}(?::00)?")
MISSING = frozenset({"", "NA", "N/A", "n/a", "NaN", "nan"})
MARKER = re.compile(
    r"[<>≤≥].*|#.+[!?]|#N/A|Err:\d+|n\.?\s?[adq]\.?|b?(?:l?lo[dq]|ql|dl)|[-–—?]+", re.I
)
"""What instruments and spreadsheets write where a number should be."""
ERROR_CELL = re.compile(r"#[A-Z][A-Z/0]+[!?]|#N/A|Err:\d+")
_NO_PEAK = re.compile(
    r"#?n[./ ]{0,2}[dfq]\.?|no (?:is )?(?:peak|signal|response|root|intercept)s?"
    r"(?: found| detected)?|absent|[<≤].*|(?:b|below )?l?lo[dq]|b[dq]l|blq|bld|below .*limit.*"
    r"|(?:peak )?(?:not|non|un)[- ]?(?:found|detect(?:ed|able)?|(?:qua|ide)ntifi(?:ed|able))",
    re.I,
)
_TOO_MUCH = re.compile(
    r"[>≥].*|above [lu]?lo[dq]|ulo[dq]|a[lq][lq]|ovrflw|over(?:flow)?|#?sat(?:urated)?\.?|s|or",
    re.I,
)
_NO_READING = re.compile(r"masked|missed|\?{2,}|#low|range\?|no (?:read|reading|data)", re.I)
_NO_VALUE = re.compile(r"#?n[./ ]?a\.?|nan(?: \S+)?|none|null|degenerate|[-–—?*]+", re.I)


class Unsettled(str):
    """A cell such as `1.234` whose file does not show whether it is a thousand or one."""


def as_number(cell: object) -> float | None:
    if isinstance(cell, Shown):
        return cell.stored
    if isinstance(cell, str):
        is_plain = not isinstance(cell, Unsettled) and _NUMBER.fullmatch(cell)
        return float(cell) if is_plain else None
    if isinstance(cell, bool) or not (isinstance(cell, Real) or hasattr(cell, "as_tuple")):
        return None
    return float(cell)  # type: ignore[arg-type]


def as_label(cell: object) -> object:
    """One spelling for what is plainly the same label: 1.0 is 1, and midnight is its date."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date()
    return cell


def folded(name: object) -> str:
    """A name without its case and stray spaces."""
    return unicodedata.normalize("NFC", " ".join(str(name).split()).casefold())


def natural_order(label: object) -> tuple[float, list[tuple[int, str]], str]:
    """A sort key that puts numbers first, and 'day 2' before 'day 10'."""
    if isinstance(label, int | float):
        return label, [], ""
    pieces = re.findall(r"([0-9]{1,18})|([^0-9]+)", folded(label))
    return float("inf"), [(int(digits or -1), text) for digits, text in pieces], str(label)


def is_doubtful(cell: object) -> bool:
    """Whether text stands for a number without being one."""
    return isinstance(cell, Unsettled) or (isinstance(cell, str) and bool(MARKER.fullmatch(cell)))


def _says(cell: object, *patterns: re.Pattern[str]) -> bool:
    text = " ".join(cell[:100].split()) if isinstance(cell, str) else ""
    return any(pattern.fullmatch(text) for pattern in patterns)


def says_no_peak(cell: object) -> bool:
    """Whether a cell says that a sample was measured, and gave too little or too much to read."""
    return _says(cell, _NO_PEAK, _TOO_MUCH)


def says_too_much(cell: object) -> bool:
    return _says(cell, _TOO_MUCH)


def says_no_reading(cell: object) -> bool:
    """Whether a cell says that the instrument took no reading, which tells nothing of a sample."""
    return _says(cell, _NO_READING)


def means_no_number(cell: object) -> bool:
    """Whether a cell is any of the words that instruments write in place of a number."""
    return _says(cell, _NO_PEAK, _TOO_MUCH, _NO_READING, _NO_VALUE)


def remedy(cell: object) -> tuple[str | Option, ...]:
    """What to do about a cell that should be a number and is not, as pieces of a message."""
    if isinstance(cell, str) and _SEPARATED.fullmatch(cell):
        return (
            "If it is a number, say which sign marks the decimals: read the file with ",
            Option("decimal", ","),
            " or ",
            Option("decimal", ".", with_flag=True),
            ".",
        )
    if isinstance(cell, datetime.time | datetime.timedelta) or _TIME.fullmatch(str(cell)):
        return ("A spreadsheet turns a ratio such as 1:10 into a time. Write 10 for that.",)
    return (
        "Correct the cell, or declare it missing: read the file with ",
        Option("missing", [str(cell)[:40]], with_flag=True),
        ".",
    )
