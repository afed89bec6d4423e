"""Lay out a sheet's cells in rows and columns, once it is known that they fit."""

from typing import NamedTuple

import numpy as np

from measurand.errors import FileError, Option
from measurand.errors.wording import listing, plural
from measurand.tables.books.book import Book
from measurand.tables.books.formats import Thousands
from measurand.tables.books.merges import Merges
from measurand.tables.columns import Array
from measurand.tables.marks import CALCULATE, Mark
from measurand.tables.sheets import cleaned
from measurand.tables.shown import Shown, digits

MOST_SHEET_CELLS = 10_000_000
LAST_ROW, LAST_COLUMN = 1_048_576, 16_384

_WIDEST_GAP = 8


class Grid(NamedTuple):
    cells: Array
    """None for an empty one."""
    numbers: Array
    """Each row's number in the sheet."""
    marks: Array | None


def column_letters(column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(65 + column % 26) + letters, column // 26 - 1
    return letters


def _addresses(places: list[tuple[int, int]]) -> str:
    first = (f"{column_letters(column)}{row + 1}" for row, column in places[:8])
    return listing(first) + " and others" * (len(places) > 8)


def _closed_up(places: Array) -> Array:
    """New places for rows or columns, with every long gap shortened."""
    used, codes = np.unique(places, return_inverse=True)
    return np.asarray((np.minimum(np.diff(used, prepend=-1), _WIDEST_GAP).cumsum() - 1)[codes])


class SparseSheet:
    """The cells that hold something, as far as their looks are part of their meaning."""

    def __init__(self, book: Book, name: str) -> None:
        self.name, self.allowance = name, book.allowance
        contents = book.contents(name)
        values = np.fromiter(map(cleaned, contents.values), object, len(contents.values))
        filled = np.not_equal(values, np.array(None)) & (values == values)
        self.values = values[filled]
        self.rows = np.array(contents.rows, dtype=np.int64)[filled]
        self.columns = np.array(contents.columns, dtype=np.int64)[filled]
        self.uncalculated = sorted(contents.uncalculated)
        self.merged, self.struck = contents.merged, sorted(contents.struck)
        kinds = list(map(type, self.values))
        self._drop_idle_zeros([n for n, kind in enumerate(kinds) if kind is Shown])
        scaled = [n for n, kind in enumerate(kinds) if kind is Thousands]
        self.values[scaled] = [float(number) for number in self.values[scaled]]
        self.scaled = sorted((int(self.rows[n]), int(self.columns[n])) for n in scaled)
        if (self.rows < 0).any():
            raise ValueError("a cell lies above the first row")

    def _drop_idle_zeros(self, shown: list[int]) -> None:
        """1.10 is the number 1.1, unless its column has a 1.1 that it must be told from."""
        padded = [n for n in shown if "." in self.values[n] and not self.values[n].words]
        if not padded:
            return
        places = list(zip(self.columns.tolist(), self.values.tolist(), strict=True))
        present = set(places)
        for n in padded:
            column, cell = places[n]
            if present.isdisjoint([(column, cell.stored), (column, digits(cell.stored))]):
                self.values[n] = cell.stored

    @property
    def likeness(self) -> int:
        """How much it looks like a table, from 0 for at most one row. Stray cells add little."""
        rows, counts = np.unique(self.rows, return_counts=True)
        if len(rows) < 2:
            return 0
        if np.count_nonzero(counts > 1) > 1:
            return 4
        if np.diff(rows).min() > _WIDEST_GAP:
            return 1
        return 3 if counts.max() > 1 else 2

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.uncalculated:
            notes.append(
                f"The sheet {self.name!r} has {plural(len(self.uncalculated), 'formula')} that no "
                f"spreadsheet has calculated, in {_addresses(self.uncalculated)}. A formula that "
                f"was never calculated has no value, and is read as missing. {CALCULATE}"
            )
        if self.struck:
            notes.append(
                f"The sheet {self.name!r} has something struck out in {_addresses(self.struck)}. "
                "A cell that is struck out as a whole is still used; of any other, only the rest "
                "is. Delete what is withdrawn, or take the line away from what counts."
            )
        if self.scaled:
            notes.append(
                f"The sheet {self.name!r} shows {_addresses(self.scaled)} in thousands or "
                "millions, and the full numbers are read. Give the cells a plain number format, "
                "and check their unit."
            )
        return notes

    def _with_copies(self, in_tables: bool) -> tuple[Array, Array, Array]:
        """Rows, columns and values. The copies of merged cells come last, and so prevail."""
        if not (self.merged and len(self.rows)):
            return self.rows, self.columns, self.values
        places = zip(self.rows.tolist(), self.columns.tolist(), strict=True)
        merges = Merges(dict(zip(places, self.values.tolist(), strict=True)), self.merged)
        copies = merges.copies(self.allowance, in_tables=in_tables)
        rows, columns = np.array(list(copies), dtype=np.int64).reshape(-1, 2).T
        values = np.fromiter(copies.values(), object, len(copies))
        return np.r_[self.rows, rows], np.r_[self.columns, columns], np.r_[self.values, values]

    def grid(self, *, for_run: bool = False) -> Grid:
        """From A1. For a run, a stray cell far from the others costs nothing."""
        own_rows, columns, values = self._with_copies(in_tables=for_run)
        rows = own_rows
        height, width = (int(places.max(initial=-1)) + 1 for places in (rows, columns))
        spans = f"{height:,} rows and {width:,} columns"
        is_moved = for_run and height * width > 20 * len(values) + 2000
        if is_moved:
            rows, columns = _closed_up(rows), _closed_up(columns)
            height, width = int(rows.max()) + 1, int(columns.max()) + 1
        if height * width > MOST_SHEET_CELLS or height > LAST_ROW or width > LAST_COLUMN:
            raise FileError(
                f"The sheet {self.name!r} spans {spans}; the limit is {MOST_SHEET_CELLS:,} cells "
                f"in {LAST_ROW:,} rows and {LAST_COLUMN:,} columns. Delete stray cells far from "
                "the table, choose another sheet with ",
                Option("sheet", with_flag=True),
                ", or save the table as CSV.",
            )
        if for_run:
            # A run goes through every row and column by itself, and through the empty cells.
            self.allowance.spend("cells", height * width // 10 + 2 * height + 25 * width)
        cells = np.full((height, width), None, dtype=object)
        cells[rows, columns] = values
        shifts = np.zeros(height, dtype=np.int64)
        shifts[rows] = own_rows - rows
        numbers = np.arange(1, height + 1) + np.maximum.accumulate(shifts)
        marks = None
        if len(values) > len(self.values) or self.uncalculated:
            marks = np.zeros(cells.shape, dtype=np.uint8)
            marks[rows[len(self.values) :], columns[len(self.values) :]] = Mark.MERGED
            for row, column in () if is_moved else self.uncalculated:
                if 0 <= row < height and column < width:
                    marks[row, column] = Mark.UNCALCULATED
        return Grid(cells, numbers, marks)
