"""What every format of workbook gives, and the limits on what a small file may stand for."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

from measurand.errors import FileError, Option
from measurand.tables.books.fonts import PLAIN, Font, as_read
from measurand.tables.books.formats import NumberFormat

LONGEST_CELL = 32_767

_ALLOWED = {
    "bytes": (8_000_000, 300),
    "tags": (500_000, 12),
    "cells": (100_000, 3),
    "characters": (3_000_000, 100),
}
"""For any workbook, and for each byte of its file. Measured data come nowhere near."""
_CELLS_OF_A_SHEET = 500


class Allowance:
    """Packing, repeats and shared texts let a few bytes stand for more than memory holds."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.limits = {what: least + size * more for what, (least, more) in _ALLOWED.items()}
        self.used = dict.fromkeys(_ALLOWED, 0)

    def spend(self, what: str, amount: int) -> None:
        self.require(what, amount)
        self.used[what] += amount

    def require(self, what: str, amount: int) -> None:
        if self.used[what] + amount > self.limits[what]:
            raise FileError(
                f"The workbook unpacks to more than {self.limits[what]:,} {what}, the limit for "
                f"a file of {self.size:,} bytes. Delete what is repeated, choose one sheet with ",
                Option("sheet", with_flag=True),
                ", or save the table as CSV.",
            )


class Range(NamedTuple):
    top: int
    bottom: int
    left: int
    right: int


class Style(NamedTuple):
    format: NumberFormat | None = None
    font: Font = PLAIN


NO_STYLE = Style()


@dataclass
class Contents:
    """One sheet. Rows and columns count from 0."""

    rows: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    values: list[object] = field(default_factory=list)
    merged: list[Range] = field(default_factory=list)
    struck: list[tuple[int, int]] = field(default_factory=list)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    """The row and the column of each formula that was saved without a value."""

    def put(self, row: int, column: int, value: object) -> None:
        self.rows.append(row)
        self.columns.append(column)
        self.values.append(value)


class Book(ABC):
    names: list[str]
    visible: list[str]
    from_1904 = False

    def __init__(self, content: bytes) -> None:
        self.allowance = Allowance(len(content))

    @abstractmethod
    def _contents(self, name: str) -> Contents: ...

    def put(self, contents: Contents, row: int, column: int, value: object, style: Style) -> None:
        """Add a cell as its style shows it. A list is text in several fonts."""
        is_struck = style.font.is_struck
        if isinstance(value, list):
            self.allowance.spend("tags", len(value))
            value, is_struck = as_read(value, style.font)
            self.allowance.spend("characters", len(value))
        elif style.format and type(value) is float:
            value = style.format.cell(value, self.from_1904)
        if is_struck and str(value)[:100].strip():
            contents.struck.append((row, column))
        contents.put(row, column, value)

    def contents(self, name: str) -> Contents:
        contents = self._contents(name)
        lengths = [len(value) for value in contents.values if type(value) is str]
        if max(lengths, default=0) > LONGEST_CELL:
            raise FileError(
                f"A cell of the sheet {name!r} holds {max(lengths):,} characters; the limit is "
                f"{LONGEST_CELL:,}. Shorten it."
            )
        self.allowance.spend(
            "cells", len(contents.values) + len(contents.uncalculated) + _CELLS_OF_A_SHEET
        )
        self.allowance.spend("characters", sum(lengths))
        return contents
