"""The order of injection, which need not be the order of an export's rows."""

import datetime
import re

import numpy as np

from measurand.tables.columns import Array
from measurand.tables.worksheets import distinct, is_blank, is_empty, objects

_MOMENT = re.compile(r"\w[-/. ]\w+[-/. ,]+\w.*\d:\d")
_ZONE = re.compile(r"(?<=[0-9M]) ?\b(?!UTC|GMT)[A-Z]{2,4}T\b(?<!OCT)")


def group_codes(*columns: Array) -> Array:
    """A code for each combination of cells, counted from 0 in order of appearance."""
    import pandas as pd

    codes = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        if is_blank(column) or (column.dtype != object and (column == column[:1]).all()):
            continue
        own, values = pd.factorize(column, use_na_sentinel=False)
        if len(values) > 1:
            codes = pd.factorize(codes * len(values) + own)[0] if codes.any() else own
    return codes


def occurrences(codes: Array) -> Array:
    """How often each row's code has come before."""
    order = np.argsort(codes, kind="stable")
    counts = np.bincount(codes)
    before = np.empty(len(codes), dtype=np.int64)
    before[order] = np.arange(len(codes)) - (counts.cumsum() - counts).repeat(counts)
    return before


def acquisition_times(dates: Array, times: Array) -> tuple[Array, str]:
    """Seconds since 1970, or NaN throughout unless every row has a clear date and time.

    In that case the text says what is odd, unless no row has a date and a time at all.
    """
    unknown = np.full(len(times), np.nan)
    if not (is_empty(dates).any() or is_empty(times).any()):
        times = objects([f"{d} {t}" for d, t in zip(dates.tolist(), times.tolist(), strict=True)])
    codes, cells = distinct(times)
    is_date = [isinstance(cell, datetime.date) for cell in cells]
    is_text = [isinstance(cell, str) and bool(_MOMENT.search(cell[:50])) for cell in cells]
    if not (any(is_date) or any(is_text)):
        return unknown, ""
    if (codes < 0).any():
        return unknown, "some are empty"
    # A spreadsheet that turned only some cells into dates may have swapped their days and months.
    if not (all(is_date) or all(is_text)):
        odd = cells[(is_date if any(is_date) else is_text).index(False)]
        return unknown, f"one is {str(odd)[:40]!r}"
    texts = list(map(str, cells))
    # A zone such as CET has no certain offset, but one zone for all needs none.
    if len({zone for text in texts for zone in _ZONE.findall(text[:60])}) > 1:
        return unknown, "they are in several time zones"
    texts = [_ZONE.sub("", text[:60]) for text in texts]
    both = (False,) if re.match("[0-9]{4}", texts[0]) else (False, True)
    readings = [_seconds(texts, day_first) for day_first in both]
    # Of day first and month first, the true reading is the one that keeps the run together.
    if whole := [seconds for seconds in readings if not np.isnan(seconds).any()]:
        return min(whole, key=np.ptp)[codes], ""
    return unknown, f"one is {texts[int(np.argmax(np.isnan(readings[0])))]!r}"


def _seconds(texts: list[str], day_first: bool) -> Array:
    """NaN for what is no date, or is of a year in which no run was made."""
    import pandas as pd

    moments = pd.to_datetime(texts, format="mixed", dayfirst=day_first, errors="coerce", utc=True)
    seconds, is_recent = np.full(len(texts), np.nan), (moments.year > 1900) & (moments.year < 2200)
    seconds[is_recent] = (moments[is_recent] - pd.Timestamp(0, tz="UTC")).total_seconds()
    return seconds


def injection_numbers(series: Array, analyte: Array, place: Array, order: Array) -> Array:
    """Each row's place in its series, from 1: by `order` if complete, and else as in the file."""
    numbers = np.empty(len(series), dtype=np.int64)
    for code in range(series.max() + 1):
        rows = np.flatnonzero(series == code)
        places = group_codes(place[rows])
        first = np.unique(places, return_index=True)[1]
        if not np.isnan(order[rows]).any():
            numbers[rows] = np.argsort(np.argsort(order[rows][first], kind="stable"))[places] + 1
            continue
        by_analyte = np.argsort(analyte[rows], kind="stable")
        is_next = np.diff(analyte[rows][by_analyte]) == 0
        # Where analytes list different injections, each one's own order is all that is known.
        is_shared = (np.diff(places[by_analyte])[is_next] > 0).all()
        numbers[rows] = (places if is_shared else occurrences(analyte[rows])) + 1
    return numbers
