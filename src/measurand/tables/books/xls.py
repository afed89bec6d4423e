"""Workbooks of Excel 2 to 2003, which are sequences of numbered records."""

import re
from collections.abc import Iterable, Iterator
from struct import iter_unpack, unpack_from

from measurand.tables import foreign
from measurand.tables.books import compound
from measurand.tables.books.book import NO_STYLE, Book, Contents, Range, Style
from measurand.tables.books.fonts import PLAIN, Font, Pieces, in_pieces
from measurand.tables.books.formats import number_format

BARE = re.compile(rb"\x09[\x00\x02\x04\x08][\x04-\x14]\x00..[\x05\x10\x00][\x00\x01]", re.S)
"""How a file begins that is nothing but records, as instruments still write them."""

_BOFS, _EOF = (0x09, 0x209, 0x409, 0x809), 0x0A
_PASSWORD, _CODE_PAGE, _FROM_1904, _SHEET, _TEXTS, _MORE = 0x2F, 0x42, 0x22, 0x85, 0xFC, 0x3C
_FONTS, _FORMATS, _STYLE, _EARLY_STYLES = (0x31, 0x231), (0x1E, 0x41E), 0xE0, (0x243, 0x443)
_NUMBER, _RK, _MULRK, _SHARED, _FLAG, _MERGED = 0x203, 0x27E, 0xBD, 0xFD, 0x205, 0xE5
_LABEL, _RICH_LABEL, _STRINGS, _FORMULAS = 0x204, 0xD6, (0x07, 0x207), (0x06, 0x206, 0x406)
_CELLS = {_NUMBER, _RK, _MULRK, _SHARED, _FLAG, _LABEL, _RICH_LABEL, *_FORMULAS}
_INTEGER = 0x02
_EARLY_CELLS = {_INTEGER: _INTEGER, 0x03: _NUMBER, 0x04: _LABEL, 0x05: _FLAG}
"""Those of Excel 2, which name their own format and font, and their later equals."""
_WORKBOOK, _WORKSHEET = 0x05, 0x10
_EMPTY_TEXT = b"\x17\x00"
"""The token for "" in a formula."""


def _records(stream: bytes, position: int) -> Iterator[tuple[int, int, bytes]]:
    """The position, kind and data of each record of one part, without the charts inside it."""
    depth = 0
    while True:
        kind, length = unpack_from("<HH", stream, position)
        depth += (kind in _BOFS) - (kind == _EOF)
        if depth <= 0:
            return
        yield position, kind if depth == 1 else 0, stream[position + 4 : position + 4 + length]
        position += 4 + length


def _version(stream: bytes) -> int:
    kind, stated = unpack_from("<H2xH", stream)
    if kind != _BOFS[-1]:
        return _BOFS.index(kind) + 2
    return {0x600: 8, 0x500: 5, 0x400: 4, 0x300: 3}.get(stated, 2)


class Xls(Book):
    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self.stream = content if BARE.match(content) else compound.workbook_stream(content)
        self.version, self.encoding = _version(self.stream), "cp1252"
        self.starts: dict[str, int] = {}
        self.visible = []
        self.fonts: dict[int, Font] = {}
        self.codes: dict[int, str] = {}
        self.shared_texts: list[str | Pieces] = []
        part = unpack_from("<H", self.stream, 6)[0]
        if part == _WORKSHEET:
            self.starts["Sheet 1"], self.visible = 0, ["Sheet 1"]
        elif part != _WORKBOOK:
            raise ValueError("it is a workspace, a chart or a macro")
        self.styles = dict(enumerate(self._style(*pair) for pair in self._read_shared()))
        self.names = list(self.starts)

    def _read_shared(self) -> list[tuple[int, int]]:
        """Take in what the sheets share, and give each style's font and format."""
        from xlrd.biffh import encoding_from_codepage

        styles: list[tuple[int, int]] = []
        texts: list[bytes] = []
        continued = 0
        for _, kind, data in _records(self.stream, 0):
            continued = continued if kind == _MORE else kind
            if continued == _TEXTS:
                texts.append(data)
            elif kind == _PASSWORD:
                raise foreign.foreign(foreign.LOCKED)
            elif kind == _CODE_PAGE:
                (page,) = unpack_from("<H", data)
                self.encoding = encoding_from_codepage.get(page, f"cp{page}")
            elif kind == _FROM_1904:
                self.from_1904 = bool(data[0])
            elif kind == _SHEET and data[5] == 0:
                name = self._text(data, 6, 1)[0]
                self.starts[name] = unpack_from("<I", data)[0]
                self.visible += [] if data[4] else [name]
            elif kind in _FONTS:
                # No font has the number 4.
                number = len(self.fonts) + (len(self.fonts) > 3)
                self.fonts[number] = Font.of_record(data[2], data[8] if self.version > 4 else 0)
            elif kind in _FORMATS:
                number = unpack_from("<H", data)[0] if self.version > 4 else len(self.codes)
                start = 0 if kind == _FORMATS[0] else 2
                self.codes[number] = self._text(data, start, 1 + (self.version == 8))[0]
            elif kind == _STYLE or kind in _EARLY_STYLES:
                font, number = unpack_from("<HH" if kind == _STYLE else "<BB", data)
                styles.append((font, number))
        if texts:
            self._read_texts(texts)
        return styles

    def _read_texts(self, records: list[bytes]) -> None:
        from xlrd.book import unpack_SST_table

        texts, changes = unpack_SST_table(records, unpack_from("<i", records[0], 4)[0])
        self.shared_texts = [self._rich(text, changes.get(n, ())) for n, text in enumerate(texts)]

    def _rich(self, text: str, changes: Iterable[tuple[int, ...]]) -> str | Pieces:
        fonts = [(start, self.fonts.get(font, PLAIN)) for start, font in changes]
        return in_pieces(text, fonts) if fonts else text

    def _style(self, font: int, number: int) -> Style:
        # The early versions number their formats otherwise, and spell out all of them.
        known = number if self.version > 4 else 0
        return Style(number_format(known, self.codes.get(number)), self.fonts.get(font, PLAIN))

    def _text(self, data: bytes, start: int, size: int) -> tuple[str, int]:
        """Text behind its length of `size` bytes, and where it ends."""
        from xlrd.biffh import unpack_unicode_update_pos

        if self.version == 8:
            text, end = unpack_unicode_update_pos(data, start, size)
            return text, end
        end = start + size + int.from_bytes(data[start : start + size], "little")
        return data[start + size : end].decode(self.encoding), end

    def _value(self, kind: int, body: bytes, is_early: bool) -> object:
        from xlrd import error_text_from_code as errors

        if kind == _INTEGER:
            return float(unpack_from("<H", body)[0])
        if kind == _SHARED:
            return self.shared_texts[unpack_from("<I", body)[0]]
        if kind == _FLAG:
            return errors.get(body[0], "#ERROR!") if body[1] else str(bool(body[0])).upper()
        if kind == _LABEL:
            return self._text(body, 0, 1 if is_early else 2)[0]
        if kind == _RICH_LABEL:
            text, end = self._text(body, 0, 2)
            pair, size = ("<HH", 2) if self.version == 8 else ("<BB", 1)
            return self._rich(text, iter_unpack(pair, body[end + size :]))
        return unpack_from("<d", body)[0]

    def _contents(self, name: str) -> Contents:
        from xlrd.sheet import unpack_RK

        contents, row, column, style, is_calculated = Contents(), 0, 0, NO_STYLE, False
        position = start = self.starts[name]
        for position, kind, data in _records(self.stream, start):  # noqa: B007
            if kind in _STRINGS:
                text = self._text(data, 0, 1 + _STRINGS.index(kind))[0]
                self.put(contents, row, column, text, style)
            elif kind == _MERGED:
                contents.merged += map(Range._make, iter_unpack("<HHHH", data[2:]))
            if not (kind in _CELLS or kind in _EARLY_CELLS):
                continue
            row, column, number = unpack_from("<HHH", data)
            is_early = kind in _EARLY_CELLS or (kind == _FORMULAS[0] and self.version == 2)
            if is_early:
                kind, body = _EARLY_CELLS.get(kind, kind), data[7:]
                style = self._style(data[5] >> 6, data[5] & 63)
            else:
                style, body = self.styles.get(number, NO_STYLE), data[6:]
            if kind in (_RK, _MULRK):
                for step in range((len(data) - 4) // 6):
                    number, packed = unpack_from("<H4s", data, 4 + 6 * step)
                    style = self.styles.get(number, NO_STYLE)
                    self.put(contents, row, column + step, float(unpack_RK(packed)), style)
            elif kind in _FORMULAS and body[6:8] == b"\xff\xff":
                # No number: a text that follows, a truth value, an error, or nothing.
                if body[0] == 3 and _EMPTY_TEXT not in body[16:]:
                    contents.uncalculated.append((row, column))
                    continue
                is_calculated = True
                if body[0] in (1, 2):
                    flag = self._value(_FLAG, bytes([body[2], body[0] - 1]), is_early)
                    self.put(contents, row, column, flag, style)
            else:
                is_calculated |= kind in _FORMULAS
                self.put(contents, row, column, self._value(kind, body, is_early), style)
        # Sheets may claim the same records, so the work is counted.
        self.allowance.spend("tags", (position - start) // 4)
        if is_calculated:
            contents.uncalculated.clear()
        return contents
