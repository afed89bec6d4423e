"""Excel's binary workbooks, whose parts are sequences of numbered records."""

from collections.abc import Iterator
from struct import iter_unpack, unpack, unpack_from

from measurand.tables.books.archive import Archive
from measurand.tables.books.book import NO_STYLE, Book, Contents, Range, Style
from measurand.tables.books.fonts import PLAIN, Font, Pieces, in_pieces
from measurand.tables.books.formats import number_format
from measurand.tables.books.xlsx import links_of

MAIN = "xl/workbook.bin"

_ROW, _SHARED_TEXT, _FORMAT, _STYLE, _BOOK, _SHEET, _MERGED = 0, 19, 44, 47, 153, 156, 176
_FONT, _CELL_STYLES = 43, 617
_BLANK, _SHARED, _RICH_TEXT = 1, 7, 62
_ERRORS, _TRUTHS, _NUMBERS, _TEXTS = (3, 11), (4, 10), (5, 9), (6, 8)
"""Each as a constant, and as the result of a formula."""
_CELLS = {*range(1, 12), _RICH_TEXT}
_SHORT_CELLS = range(12, 19)
"""The kinds 1 to 7 again. They name no column, and follow the cell before them."""


def _small_integer(part: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, and where the next thing begins."""
    value = 0
    for place in range(4):
        value |= (part[at + place] & 0x7F) << 7 * place
        if part[at + place] < 0x80:
            break
    return value, at + place + 1


def _text(record: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * unpack_from("<I", record, at)[0]
    return record[at + 4 : end].decode("utf-16-le", "replace"), end


def _short_number(bits: int) -> float:
    number = (
        bits >> 2
        if bits & 2
        else unpack("<d", (bits >> 2 << 34).to_bytes(8, "little", signed=True))[0]
    )
    return float(number / 100 if bits & 1 else number)


class Xlsb(Book):
    def __init__(self, content: bytes, archive: Archive) -> None:
        super().__init__(content)
        self.archive = archive
        links = links_of(archive, self.allowance, "xl/_rels/workbook.bin.rels", "xl")
        self.parts: dict[str, str] = {}
        self.visible = []
        for kind, record in self._records(MAIN):
            if kind == _BOOK:
                self.from_1904 = bool(record[0] & 1)
            elif kind == _SHEET:
                link, at = _text(record, 8)
                name = _text(record, at)[0]
                self.parts[name] = links[link][1]
                if record[0] == 0 and links[link][0] == "worksheet":
                    self.visible.append(name)
        self.names = list(self.parts)
        codes: dict[int, str] = {}
        self.fonts: dict[int, Font] = {}
        self.styles: dict[int, Style] = {}
        for kind, record in self._records("xl/styles.bin"):
            if kind == _FORMAT:
                codes[unpack_from("<H", record)[0]] = _text(record, 2)[0]
            elif kind == _FONT:
                self.fonts[len(self.fonts)] = Font.of_record(*unpack_from("<2xH2xH", record))
            elif kind == _CELL_STYLES:
                self.styles = {}
            elif kind == _STYLE:
                number, font = unpack_from("<HH", record, 2)
                self.styles[len(self.styles)] = Style(
                    number_format(number, codes.get(number)), self.fonts.get(font, PLAIN)
                )
        shared = self._records("xl/sharedStrings.bin")
        self.strings = [self._rich(record) for kind, record in shared if kind == _SHARED_TEXT]

    def _rich(self, record: bytes) -> str | Pieces:
        text, at = _text(record, 1)
        if not record[0] & 1:
            return text
        changes = iter_unpack("<HH", record[at + 4 :][: 4 * unpack_from("<I", record, at)[0]])
        return in_pieces(text, [(start, self.fonts.get(font, PLAIN)) for start, font in changes])

    def _records(self, name: str) -> Iterator[tuple[int, bytes]]:
        part, at = self.archive.read(name, self.allowance) if name in self.archive else b"", 0
        while at < len(part):
            self.allowance.spend("tags", 2)
            kind, at = _small_integer(part, at)
            size, at = _small_integer(part, at)
            yield kind, part[at : at + size]
            at += size

    def _value(self, kind: int, body: bytes) -> object:
        if kind in _ERRORS:
            return "#ERROR!"
        if kind in _TRUTHS:
            return "TRUE" if body[0] else "FALSE"
        if kind in _TEXTS:
            return _text(body, 0)[0]
        if kind == _RICH_TEXT:
            return self._rich(body)
        if kind == _SHARED:
            return self.strings[unpack_from("<I", body)[0]]
        if kind in _NUMBERS:
            return unpack_from("<d", body)[0]
        return _short_number(unpack_from("<i", body)[0])

    def _contents(self, name: str) -> Contents:
        contents, row, column = Contents(), 0, -1
        for kind, record in self._records(self.parts[name]):
            if kind in _CELLS:
                column, record = unpack_from("<I", record)[0], record[4:]
            elif kind in _SHORT_CELLS:
                kind, column = kind - _SHORT_CELLS[0] + _BLANK, column + 1
            elif kind == _ROW:
                row, column = unpack_from("<I", record)[0], -1
            elif kind == _MERGED:
                contents.merged.append(Range(*unpack_from("<IIII", record)))
            if kind in _CELLS and kind != _BLANK:
                style = self.styles.get(int.from_bytes(record[:3], "little"), NO_STYLE)
                self.put(contents, row, column, self._value(kind, record[4:]), style)
        return contents
