"""The cells of a table that show per cent, whether a workbook formats them or a text says so."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from measurand.tables.columns import Array, Column, Columns
from measurand.tables.marks import Bits, Mark, bits
from measurand.tables.shown import fraction_in, in_per_cent, is_per_cent, shifted


def _numbers(column: Column) -> Array:
    """NaN for a word."""
    return column.values if column.cells is None else column.cells.numbers[column.values]


def _in_text(column: Column) -> Array:
    if column.cells is None:
        return np.full(len(column.values), np.nan)
    fractions = np.array([*map(fraction_in, column.cells.values), None], dtype=float)
    return np.asarray(fractions[column.values])


def fractions_in(table: Columns, name: str) -> Array:
    """0.12 for each cell that shows 12%, and NaN for the others."""
    column = table[name]
    fractions = _in_text(column)
    numbers = _numbers(column)
    is_fraction, is_figure = (table.marked(m, [name]) for m in (Mark.PER_CENT, Mark.PER_CENT_SIGN))
    fractions[is_fraction] = numbers[is_fraction]
    fractions[is_figure] = [shifted(number, -2) for number in numbers[is_figure].tolist()]
    return fractions


def show_per_cents(cells: Array, table: Columns) -> None:
    """Write the per cents that a workbook showed into a sheet that ends with the table's cells."""
    for own, name in zip(cells.T[::-1], list(table.columns)[::-1], strict=False):
        body = own[len(own) - len(table) :]
        for mark in (Mark.PER_CENT, Mark.PER_CENT_SIGN) if name in table.marks else ():
            for row in np.flatnonzero(table.marked(mark, [name]) & ~table.columns[name].missing):
                body[row] = in_per_cent(float(body[row]), is_fraction=mark == Mark.PER_CENT)


def marks_of(cells: Array) -> Bits:
    """The marks that say, once only the stored numbers are left, which showed per cent."""
    marks = np.zeros(len(cells), dtype=np.uint8)
    for row, cell in enumerate(cells.tolist()):
        if is_per_cent(cell):
            marks[row] = Mark.PER_CENT_SIGN if cell.figure == cell.stored != 0 else Mark.PER_CENT
    return marks


def with_numbers(table: Columns, name: str) -> Columns:
    """With the text 12% as the fraction that a workbook stores for it."""
    codes, cells = table[name]
    if cells is None or np.isnan(fractions := _in_text(table[name])).all():
        return table
    name = str(table.find(name))
    column = Column.coded(codes, (c if (f := fraction_in(c)) is None else f for c in cells.values))
    marks = bits(~np.isnan(fractions), Mark.PER_CENT) | table.marks.get(name, np.uint8(0))
    return replace(
        table, columns={**table.columns, name: column}, marks={**table.marks, name: marks}
    )


def as_fractions(table: Columns, names: Iterable[str]) -> tuple[Columns, list[str]]:
    """Make these columns ready for use as numbers, with a note on each that shows per cent.

    A DataFrame shows the fractions themselves, so it gets a note only where the scale is mixed.
    """
    is_frame = table.file_rows is not None or any(own.changed for own in table.readings)
    notes = []
    for name in dict.fromkeys(filter(None, map(table.find, names))):
        before, table = table, with_numbers(table, name)
        if not (name in table.marks and (rows := table.marked(Mark.PER_CENT, [name])).any()):
            continue
        fraction = float(fractions_in(table, name)[rows][0])
        example = f"{100 * fraction:.6g}% is read as {fraction:.6g}"
        if (plain := ~rows & ~table[name].missing).any():
            notes.append(
                f"Column {name!r} mixes per cent ({table.where(rows)}) with plain numbers "
                f"({table.where(plain)}), and {example}. Write all its cells alike."
            )
        elif table is not before or not is_frame:
            notes.append(
                f"Column {name!r} shows per cent, so {example}. Limits, targets and results are "
                "on that scale too. To work in per cent, write its numbers without the % sign."
            )
    return table, notes


def in_unit_of(table: Columns, spread: str, value: str) -> Columns:
    """With each per cent in a column of uncertainties as that share of its row's value.

    Beside a value that is in per cent too, it is on the value's own scale.
    """
    if not (table.find(spread) and table.find(value)):
        return table
    fractions = fractions_in(table, spread)
    if (plain := np.isnan(fractions)).all():
        return table
    wholes = np.abs(_numbers(with_numbers(table, value)[value]))
    wholes = np.where(np.isnan(fractions_in(table, value)), wholes, 1.0)
    sizes = fractions * np.where(table.marked(Mark.PER_CENT_SIGN, [value]), 100.0, wholes)
    sizes[plain] = table.take(plain).numbers(spread)
    name = str(table.find(spread))
    marks = {own: cells for own, cells in table.marks.items() if own != name}
    return replace(table.with_column(name, sizes), marks=marks)
