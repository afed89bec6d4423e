"""The order in time of a chart's runs."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from measurand.errors import DataError, Option
from measurand.errors.wording import listing
from measurand.numerics import Array
from measurand.tables.cells import as_label
from measurand.tables.columns import Columns
from measurand.tables.spellings import settle_dates

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DATE_WITHIN = re.compile(
    r"(?<!\d)(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d{4}"
    rf"|(?:\d\d?[-. ]+)?{_MONTH}[-. ]+(?:\d\d?,? )?\d{{4}})(?!\d)",
    re.IGNORECASE,
)
_MAY_BE_DATE = re.compile(rf"^\d+[-/. ]\d\d?[-/. ]\d|\b{_MONTH}\b", re.IGNORECASE)
"""Trying every spelling of a date on a text that is none takes milliseconds."""
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)|\d[-/.]\w+[-/.]\d\d")


class _EitherOrder(Option):
    """`day_first`, whose two values have a flag each."""

    def __str__(self) -> str:
        return "day_first=True or False (--day-first, --month-first)"


def _date_in(label: object, day_first: bool) -> object:
    """Also of "Mon 03/02/2025", "2025-02-03 rerun" and "Feb 2025". None if there is none."""
    if not isinstance(label, str):
        return label if isinstance(label, datetime.date) else None
    within = _DATE_WITHIN.search(label)
    for text in [label, within[0], f"1 {within[0]}"] if within else [label]:
        if _MAY_BE_DATE.search(text) and (dates := settle_dates([text], day_first)):
            return dates[0]
    return None


def _times(dates: Sequence[object]) -> Array:
    return np.array(dates, dtype="datetime64[s]")


def _falls(times: Array) -> bool:
    """Whether more of the steps between the known times go back than forward."""
    steps = np.diff(times[~np.isnat(times)]).astype(np.int64)
    return bool(np.sign(steps).sum() < 0)


def _by_dates_within(times: Array, rows: Array) -> Array:
    """Keys that sort the labels. One without a date follows its neighbour in the table."""
    order = np.argsort(rows)
    order = order[::-1] if _falls(times[order]) else order
    known = ~np.isnat(times[order])
    neighbours = np.maximum.accumulate(np.where(known, np.arange(len(order)), known.argmax()))
    return np.argsort(order[np.argsort(times[order][neighbours], kind="stable")])


def _keys_of_texts(
    data: Columns, column: str, codes: Array, labels: Sequence[object], notes: list[str]
) -> Array:
    """For labels that are not all dates, and not all numbers."""
    rows = np.unique(codes, return_index=True)[1]
    readings = [_times([_date_in(label, first) for label in labels]) for first in (True, False)]
    best, other = sorted(readings, key=lambda times: np.isnat(times).sum())
    lacking = np.isnat(best)
    if 2 * lacking.sum() > len(labels):
        has_years = 2 * sum(bool(_YEAR.search(str(label))) for label in labels) > len(labels)
        if has_years and re.search("dat[aeu]|fecha", column, re.IGNORECASE):
            notes.append(
                f"The dates in {column!r}, such as {labels[codes[0]]!r}, cannot be read, so the "
                "runs are charted in the order of the rows. Write them as 2025-02-28."
            )
        return rows
    cells = listing(repr(labels[n]) for n in np.flatnonzero(lacking).tolist())
    bad = f"Column {column!r} holds no valid date in {data.where(lacking[codes])} ({cells})"
    keys = _by_dates_within(best, rows)
    is_open = np.isnat(other).sum() == lacking.sum() and not any(
        re.match(r"\D*\d\d?\.\d\d?\.", str(label)) for label in labels
    )
    if is_open and (keys != _by_dates_within(other, rows)).any():
        if not lacking.any() and any((np.diff(t[np.argsort(rows)]) >= 0).all() for t in readings):
            return rows
        raise DataError(
            f"{bad}. Correct it."
            if lacking.any()
            else f"The dates in {column!r}, such as {labels[0]!r}, could have the day or the month "
            "first. Write them as 2025-02-28."
        )
    if lacking.any():
        notes.append(
            f"{bad}. Each such run is charted beside its neighbour in the table, and the others "
            "by their dates. Correct it."
        )
    return keys


def _backwards(data: Columns, ranks: Array) -> list[str]:
    """Runs that were not sorted by a date, against the dates in the table's other columns."""
    order = np.argsort(ranks, kind="stable")
    for name, (codes, cells) in data.columns.items():
        if cells is None:
            continue
        # A few cells show whether it is worth reading them all.
        if not any(_date_in(cell, True) or _date_in(cell, False) for cell in cells.values[:3]):
            continue
        readings = [[_date_in(cell, first) for cell in cells.values] for first in (True, False)]
        fewest = min(dates.count(None) for dates in readings)
        likely = (dates for dates in readings if dates.count(None) == fewest)
        if all(_falls(_times([*dates, None])[codes][order]) for dates in likely):
            return [
                f"The dates in {name!r} go backwards along the chart. If they are those of the "
                f"runs, put {name!r} on the right side of the formula, or sort the rows by it."
            ]
    return []


def ordered_runs(
    data: Columns, column: str | None, notes: list[str]
) -> tuple[Array, tuple[object, ...]]:
    """Each row's place, and the runs in order of date or number, or else as they come."""
    if column is None:
        notes += _backwards(data, np.arange(len(data)))
        return np.arange(len(data)), tuple(range(1, len(data) + 1))
    codes, labels = data.labels(column)
    dates = settle_dates(labels, None)
    if dates and any(isinstance(date, str) for date in dates):
        if settle_dates(labels, True) or settle_dates(labels, False):
            raise DataError(
                f"The dates in {column!r}, such as {labels[0]!r}, could have the day or the month "
                "first. Read the file with ",
                _EitherOrder("day_first"),
                ".",
            )
        dates = None
    runs = dates or labels
    is_dated = [isinstance(run, datetime.date) for run in runs]
    if all(is_dated):
        keys = _times(runs)
    elif any(is_dated) or any(isinstance(run, str) for run in runs):
        runs, keys = labels, _keys_of_texts(data, column, codes, labels, notes)
    else:
        keys = np.arange(len(runs))
    _, first, ranks = np.unique(keys, return_index=True, return_inverse=True)
    if not all(is_dated):
        notes += _backwards(data, ranks[codes])
    return ranks[codes], tuple(as_label(runs[n]) for n in first)
