"""Open an xlsx, xls or ods workbook, and choose among its sheets."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from measurand.errors import FileError, Option
from measurand.errors.wording import listing, suggestion
from measurand.tables import foreign
from measurand.tables.books import compound, xls, xlsb
from measurand.tables.books.archive import Archive
from measurand.tables.books.book import Allowance, Book
from measurand.tables.books.grid import SparseSheet, column_letters
from measurand.tables.books.ods import Ods
from measurand.tables.books.xlsx import Xlsx
from measurand.tables.cells import folded
from measurand.tables.layout import Row
from measurand.tables.per_cents import marks_of
from measurand.tables.provenance import HIDDEN, LeftOut
from measurand.tables.sheets import HEAD_ROWS, TAIL_ROWS, Raw, Sheet, check_width, factorised
from measurand.tables.shown import Shown
from measurand.tables.units import is_amount_unit, unit_key

_ZIP = b"PK\x03\x04"
_FOREIGN_PARTS = {
    "word/document.xml": foreign.DOCUMENT,
    "ppt/presentation.xml": foreign.SLIDES,
    "index/document.iwa": foreign.NUMBERS,
}
_OPEN_DOCUMENTS = {b"text": foreign.DOCUMENT, b"presentation": foreign.SLIDES}


class SeveralSheetsError(FileError):
    """For a caller whose option for the sheet has another name."""

    names: Sequence[str] = ()


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, compound.SIGNATURE)) or bool(xls.BARE.match(content))


@contextmanager
def _damage_explained() -> Iterator[None]:
    try:
        yield
    except FileError:
        raise
    except Exception as error:
        # A damaged file can fail in any layer.
        reason = str(error)[:100] or type(error).__name__
        raise FileError(
            f"The workbook cannot be opened ({reason}). If it has a password or is "
            "damaged, save it again as xlsx or CSV."
        ) from None


def _opened(content: bytes) -> Book:
    if not content.startswith(_ZIP):
        return xls.Xls(content)
    archive = Archive(content)
    if kind := _foreign_kind(archive, Allowance(len(content))):
        raise foreign.foreign(kind)
    if xlsb.MAIN in archive:
        return xlsb.Xlsb(content, archive)
    return Ods(content, archive) if "content.xml" in archive else Xlsx(content, archive)


def _foreign_kind(archive: Archive, allowance: Allowance) -> tuple[str, str] | None:
    if "mimetype" in archive:
        manifest = "meta-inf/manifest.xml"
        if manifest in archive and b"encryption-data" in archive.read(manifest, allowance):
            return foreign.LOCKED
        return _OPEN_DOCUMENTS.get(archive.read("mimetype", allowance).rpartition(b".")[2])
    for part, kind in _FOREIGN_PARTS.items():
        if part in archive:
            return kind
    parts = ("content.xml", "xl/workbook.xml", xlsb.MAIN, "_rels/.rels")
    return None if any(part in archive for part in parts) else foreign.ARCHIVE


def _named(names: list[str], wanted: str | int) -> str:
    matches = [name for name in names if folded(name) == folded(wanted)]
    if matches and isinstance(wanted, str):
        return wanted if wanted in names else matches[0]
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise FileError(
        f"The workbook has no sheet {wanted!r}.{suggestion(wanted, names)} Give one of "
        f"{listing(map(repr, names))}, or its number counted from 1."
    )


def workbook_sheets(content: bytes, wanted: str | int | None) -> list[SparseSheet]:
    """The sheet that is wanted, or else the visible ones."""
    with _damage_explained():
        book = _opened(content)
        if not book.names:
            raise ValueError("it has no sheets")
        names = (book.visible or book.names) if wanted is None else [_named(book.names, wanted)]
        return [SparseSheet(book, name) for name in dict.fromkeys(names)]


def sheet_names(content: bytes) -> list[str]:
    """The visible ones."""
    with _damage_explained():
        book = _opened(content)
        return book.visible or book.names


def unread_sheets(content: bytes, read: Collection[str]) -> list[LeftOut]:
    """A record of the others that hold anything."""
    with _damage_explained():
        book = _opened(content)
        return [
            LeftOut("not read" if name in book.visible else HIDDEN, (), name)
            for name in book.names
            if name not in read and len(SparseSheet(book, name).values)
        ]


def _only_table(sheets: list[SparseSheet]) -> tuple[SparseSheet, list[str]]:
    likeness = {sheet: sheet.likeness for sheet in sheets}
    best = max(likeness.values())
    tables = [sheet for sheet in sheets if likeness[sheet] == best]
    if best and len(tables) > 1:
        error = SeveralSheetsError(
            f"The workbook has tables in the sheets {listing(repr(t.name) for t in tables)}. "
            "Choose one with ",
            Option("sheet", with_flag=True),
            ".",
        )
        error.names = [table.name for table in tables]
        raise error
    others = [repr(sheet.name) for sheet in sheets if likeness[sheet] and sheet is not tables[0]]
    note = (
        f"Read the sheet {tables[0].name!r}, and not {listing(others)}. If that is wrong, give "
        "sheet= (--sheet)."
    )
    return tables[0], [note] if others else []


class Workbook(Sheet):
    def __init__(self, content: bytes, sheet: str | int | None) -> None:
        chosen, notes = _only_table(workbook_sheets(content, sheet))
        self.name, self.notes = chosen.name, [*notes, *chosen.notes]
        self.cells, _, self.marks = chosen.grid()
        check_width(self.cells.shape[1])
        if Shown in map(type, chosen.values):
            self._take_stored_numbers()
        self.head = self.cells[:HEAD_ROWS].tolist()

    def _take_stored_numbers(self) -> None:
        """A table holds the number under a format, and a mark says if it was shown in per cent."""
        marks = np.zeros(self.cells.shape, np.uint8) if self.marks is None else self.marks
        amounts: dict[str, set[str]] = {}
        for position, column in enumerate(self.cells.T):
            marks[:, position] |= marks_of(column)
            units: dict[str, None] = {}
            for row, cell in enumerate(column.tolist()):
                # Zeros alone may be part of a name, and are settled with their column.
                if type(cell) is Shown and (cell.words or "/" in cell):
                    column[row] = cell.stored
                    units |= {} if cell.words in ("", "%") else {cell.words: None}
            if len(units) > 1:
                self.notes.append(
                    f"The formats in column {column_letters(position)} show "
                    f"{listing(map(repr, units))}, and only the numbers are read. Give them in one "
                    "unit, or name the units in a column of their own and take them out of the "
                    "formats."
                )
            elif units and is_amount_unit(unit := next(iter(units))):
                amounts.setdefault(unit[-1].lower(), set()).add(unit)
        self.notes += [
            f"The formats of different columns show {listing(sorted(own))}, and only the numbers "
            "are read. Check that this is meant, and take the units out of the formats."
            for own in amounts.values()
            if len(set(map(unit_key, own))) > 1
        ]
        self.marks = marks

    def tail(self, start: int) -> Sequence[Row]:
        rows: list[Row] = self.cells[start:][-TAIL_ROWS:].tolist()
        return rows

    def body(self, start: int, footer: int, plain: Collection[int], decimal: str) -> list[Raw]:
        return [factorised(column) for column in self.cells[start : len(self.cells) - footer].T]
