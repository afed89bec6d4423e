"""Every cell of a file, for layouts that are not one plain table."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import TYPE_CHECKING, overload

import numpy as np

from measurand.errors import FileError, Option, OptionError
from measurand.errors.wording import shortened
from measurand.tables.books.grid import SparseSheet
from measurand.tables.columns import Array
from measurand.tables.delimited import check_padding, declared_separator, parser_error
from measurand.tables.endings import Cut, cut_in
from measurand.tables.files import decode
from measurand.tables.foreign import refuse_foreign
from measurand.tables.marks import Mark
from measurand.tables.sheets import HEAD_ROWS, cleaned
from measurand.tables.spellings import is_number
from measurand.tables.workbook import is_workbook, workbook_sheets

if TYPE_CHECKING:
    import pandas as pd

MOST_TEXT_CELLS = 30_000_000

_SEPARATORS = "\t;,|"


@dataclass(frozen=True, eq=False, repr=False)
class Worksheet(Sequence[list[object]]):
    """A sequence of rows of equal length. A cell is text, a number, a date, or None if empty."""

    cells: Array
    numbers: Array
    """Each row's number in the file."""
    name: str = ""
    separator: str = ""
    notes: tuple[str, ...] = ()
    """What is to be said if the sheet is used."""
    merged: tuple[tuple[int, object], ...] = ()
    """The row's number and the value of each cell that only repeats a merged one."""
    margin: int = 0
    """How many empty columns stand before the first."""
    cut: Cut | None = None
    """What suggests that the text ends within its last row."""

    def __len__(self) -> int:
        return len(self.cells)

    @overload
    def __getitem__(self, position: int) -> list[object]: ...
    @overload
    def __getitem__(self, position: slice) -> list[list[object]]: ...
    def __getitem__(self, position: int | slice) -> list[object] | list[list[object]]:
        rows: list[object] = self.cells[position].tolist()
        return rows

    def __iter__(self) -> Iterator[list[object]]:
        return (row.tolist() for row in self.cells)

    @property
    def width(self) -> int:
        return int(self.cells.shape[1])

    def take(self, selected: Array | slice) -> "Worksheet":
        return replace(self, cells=self.cells[selected], numbers=self.numbers[selected])


def is_empty(cells: Array) -> Array:
    import pandas as pd

    return np.ones(len(cells), dtype=bool) if is_blank(cells) else np.asarray(pd.isna(cells))


def is_blank(cells: Array) -> bool:
    """Whether a whole column is empty, as most of a run's are. A list tells that fastest."""
    is_suspect = cells.ndim == 1 and len(cells) > 0 and cells[0] is None and cells[-1] is None
    return is_suspect and cells.tolist().count(None) == len(cells)


def objects(items: Sequence[object]) -> Array:
    """A flat array of objects, whatever they are."""
    return np.fromiter(items, dtype=object, count=len(items))


def distinct(cells: Array) -> tuple[Array, list[object]]:
    """A code for each cell (-1 if empty), and the distinct cells in order of appearance."""
    import pandas as pd

    if is_blank(cells):
        return np.full(len(cells), -1), []
    codes, values = pd.factorize(cells)
    return codes, values.tolist()


def mapped(cells: Array, convert: Callable[[object], object], empty: object = None) -> Array:
    """Convert each distinct cell once."""
    codes, values = distinct(cells)
    return np.asarray(objects([*map(convert, values), empty])[codes])


def tested(cells: Array, test: Callable[[object], object]) -> Array:
    """Test each distinct cell once. An empty cell fails."""
    codes, values = distinct(cells)
    return np.asarray(np.array([*(bool(test(value)) for value in values), False])[codes])


def _cell(cell: object) -> object:
    if isinstance(cell, bool | np.bool_):
        return str(cell).upper()
    if hasattr(cell, "to_pydatetime"):
        return cell.to_pydatetime()
    return cell.item() if isinstance(cell, np.generic) else cleaned(cell)


def _trimmed(cells: Array, name: str = "", separator: str = "") -> Worksheet:
    """Without the empty margin of an export that was not pasted at A1."""
    first = 0
    while first < cells.shape[1] - 1 and is_empty(cells[:, first]).all():
        first += 1
    top = 0
    while top < len(cells) and cells[top, first] is None and is_empty(cells[top]).all():
        top += 1
    numbers = np.arange(top, len(cells)) + 1
    return Worksheet(cells[top:, first:], numbers, name, separator, margin=first)


def from_rows(rows: Sequence[Sequence[object]], name: str = "") -> Worksheet:
    cells = np.full((len(rows), max(map(len, rows), default=0) or 1), None, dtype=object)
    for position, row in enumerate(rows):
        cells[position, : len(row)] = objects([_cell(cell) for cell in row])
    cells[is_empty(cells)] = None
    return _trimmed(cells, name)


def from_frame(frame: "pd.DataFrame") -> Worksheet:
    """The headings are the first rows. An index of names is a column, and rows count from 0."""
    import pandas as pd

    if frame.index.dtype.kind not in "iu" or frame.index.name is not None:
        frame = frame.reset_index(allow_duplicates=True)
    levels = [frame.columns.get_level_values(n).tolist() for n in range(frame.columns.nlevels)]
    cells = np.empty((len(levels) + len(frame), frame.shape[1]), dtype=object)
    for row, level in zip(cells, levels, strict=False):
        row[:] = objects([None if str(h).startswith("Unnamed: ") else _cell(h) for h in level])
    for position in range(frame.shape[1]):
        column = frame.iloc[:, position]
        values = column.to_numpy(dtype=object)
        if column.dtype.kind not in "iuf":
            values = mapped(values, _cell)
        cells[len(levels) :, position] = values
        cells[len(levels) :, position][pd.isna(values)] = None
    return Worksheet(cells, np.arange(len(cells)) - len(levels))


def _separator(text: str) -> str:
    """The one that leaves most cells either a number or free of the other separators."""
    lines = text[:200_000].split("\n")[:HEAD_ROWS]
    if any(line[:15].lower() == "injection date " for line in lines) and any(
        set(line.strip()) == {"="} for line in lines
    ):
        return "\x1f"  # A printed report, whose columns have fixed widths.
    present = [s for s in _SEPARATORS if any(s in line for line in lines)]

    def score(separator: str) -> int:
        others = set(present) - {separator}
        cells = (cell for row in csv.reader(lines, delimiter=separator) for cell in row)
        try:
            return sum(others.isdisjoint(cell) or is_number(cell.strip()) for cell in cells)
        except csv.Error:
            return 0

    return max(present, key=score) if len(present) > 1 else (present or [","])[0]


def from_text(text: str, separator: str | None, name: str = "") -> Worksheet:
    import pandas as pd

    text, separator = declared_separator(text, separator)
    separator = separator or _separator(text)
    cut, text = cut_in(text, separator), text.rstrip("\n")
    lines = text.count("\n") + 1
    width = max(map(str.count, io.StringIO(text or "\n", newline="\n"), repeat(separator))) + 1
    if lines * width > MOST_TEXT_CELLS or width > 100_000:
        raise FileError(
            f"The file spans {lines:,} rows and {width:,} columns; the limit is "
            f"{MOST_TEXT_CELLS:,} cells and 100,000 columns. Export fewer of them."
        )
    check_padding(lines, width, len(text))
    try:
        frame = pd.read_csv(
            io.BytesIO(f"{separator.join('x' * width)}\n{text}\n".encode(errors="replace")),
            sep=separator,
            header=None,
            dtype=object,
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        raise parser_error(error, 0) from None
    cells = frame.to_numpy(dtype=object, copy=True)[1:]
    cells[cells != cells] = None
    marks = [f" {separator}", " \n", '"', "\xa0", "\u200b", "\ufeff"]
    if separator != "\t":
        marks.append("\t")
    if text.endswith(" ") or any(mark in text for mark in marks):
        for column in cells.T:
            column[:] = mapped(column, cleaned)
    if len(cells) < lines:
        _refuse_swallowed_rows(cells, separator)
    return replace(_trimmed(cells, name, separator), cut=cut)


def _refuse_swallowed_rows(cells: Array, separator: str) -> None:
    for number, row in enumerate(cells, 1):
        for cell in row:
            if cell and "\n" in cell and cell.count(separator) >= max(cells.shape[1] // 2, 2):
                raise FileError(
                    f"In row {number}, a quotation mark runs over several rows: "
                    f"{shortened(cell, 40)!r}. Remove or close it."
                )


def read_worksheets(
    content: bytes, sheet: str | int | None, encoding: str | None, separator: str | None
) -> tuple[list[Worksheet], list[str]]:
    """The chosen sheet, or all visible ones that hold anything, and what had to be guessed."""
    if not is_workbook(content):
        if sheet is not None:
            raise OptionError(
                "The file is text, so it has no sheets. Leave ", Option("sheet"), " out."
            )
        refuse_foreign(content)
        text, notes = decode(content, encoding)
        return [from_text(text, separator)], notes
    sheets = [own for own in workbook_sheets(content, sheet) if len(own.values)]
    return [_unpasted(_from_workbook(own), separator) for own in sheets], []


def _from_workbook(sheet: SparseSheet) -> Worksheet:
    cells, numbers, marks = sheet.grid(for_run=True)
    merged: tuple[tuple[int, object], ...] = ()
    if marks is not None:
        rows, columns = np.nonzero(marks & Mark.MERGED)
        merged = tuple(zip(numbers[rows].tolist(), cells[rows, columns].tolist(), strict=True))
    trimmed = _trimmed(cells, sheet.name)
    numbers = numbers[trimmed.numbers - 1]
    return replace(trimmed, numbers=numbers, notes=tuple(sheet.notes), merged=merged)


def _unpasted(sheet: Worksheet, separator: str | None) -> Worksheet:
    """Text that was pasted into a workbook may stand in its first column, a line to a cell."""
    if not len(sheet) or not is_empty(sheet.cells[:, 1:]).all():
        return sheet
    lines = ["" if cell is None else str(cell) for cell in sheet.cells[:, 0]]
    text = "\n".join(lines)
    widest = max(line.count(sign) for line in lines for sign in separator or _SEPARATORS)
    if (text.count("\n") + 1) * widest > 4 * len(text) + 10_000:
        return sheet
    split = from_text(text, separator, sheet.name)
    # A cell may hold several lines, so later rows are counted on from the last.
    beyond = np.maximum(split.numbers - len(sheet), 0)
    numbers = sheet.numbers[split.numbers - beyond - 1] + beyond
    return replace(split, numbers=numbers, notes=sheet.notes, cut=None)
