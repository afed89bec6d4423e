"""Turn one column's cells into numbers, dates or labels."""

import datetime

import numpy as np

from measurand.tables import names, spellings
from measurand.tables.cells import (
    MISSING,
    as_label,
    as_number,
    folded,
)
from measurand.tables.columns import Array, Column
from measurand.tables.options import Options
from measurand.tables.sheets import Raw


def converted(
    name: str, raw: Raw, options: Options, trust_points: bool, notes: list[str]
) -> Column:
    """Whatever had to be guessed is added to `notes`."""
    if isinstance(raw, np.ndarray):
        return _numeric(raw)
    codes, cells = raw
    present = np.zeros(len(cells) + 1, dtype=bool)
    present[codes] = True
    absent = {*map(folded, options.missing)}
    cells = [
        cell if is_present and not (absent and folded(as_label(cell)) in absent) else None
        for cell, is_present in zip(cells, present[:-1].tolist(), strict=True)
    ]
    if options.is_text(name):
        return Column.coded(codes, (c and str(as_label(c)) if c != 0 else "0" for c in cells), True)
    cells = [None if cell in MISSING else cell for cell in cells]
    if names.are_names(name, [cell for cell in cells if cell is not None], len(codes), notes):
        return Column.coded(codes, map(names.as_name, cells))
    cells = _dates(name, cells, options, notes) or _numbers(
        name, cells, options, trust_points, notes
    )
    if all(cell is None or type(cell) in (int, float) for cell in cells):
        return _numeric(np.array([*cells, None], dtype=float)[codes])
    return Column.coded(codes, cells)


def _dates(
    name: str, cells: list[object], options: Options, notes: list[str]
) -> list[object] | None:
    dates = spellings.settle_dates(cells, options.day_first)
    texts = [date for date in dates or () if isinstance(date, str)]
    if texts and any(isinstance(date, datetime.date) for date in dates or ()):
        notes.append(
            f"In column {name!r}, {texts[0]!r} could be day first or month first, so it is not "
            "matched with dates spelt otherwise. Give day_first= (--day-first, --month-first)."
        )
    return dates


def _numbers(
    name: str, cells: list[object], options: Options, trust_points: bool, notes: list[str]
) -> list[object]:
    settled = spellings.settle_numbers(cells, options.decimal, trust_points)
    if options.decimal is None and (cell := spellings.guessed_thousands(cells, settled)):
        notes.append(
            f"In column {name!r}, {cell!r} was read as {settled[cells.index(cell)]:.0f}, "
            "because other cells have the other decimal sign. Correct the cell, or confirm it "
            "with decimal= (--decimal)."
        )
    # A code such as -999 is the same code when it is written -999.0.
    if codes := {as_number(code) for code in options.missing} - {None}:
        return [None if cell in codes else cell for cell in settled]
    return settled


def _numeric(values: Array) -> Column:
    """Whole numbers become integers, whichever kind of file they came from."""
    if (
        values.dtype.kind == "f"
        and (np.abs(values) < 2**53).all()
        and (values == np.rint(values)).all()
    ):
        values = values.astype(np.int64)
    return Column(values)
