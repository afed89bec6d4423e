"""Workbooks of Excel since 2007."""

import datetime
import posixpath
import re
from functools import lru_cache

from measurand.tables.books.archive import Archive, Attributes, local
from measurand.tables.books.book import NO_STYLE, Allowance, Book, Contents, Range, Style
from measurand.tables.books.fonts import PLAIN, Font, Pieces
from measurand.tables.books.formats import number_format

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_DIGITS = "0123456789"
_OF_FONTS = ("strike", "vertAlign")
_NO_CELLS = ("chartsheet", "dialogsheet", "xlMacrosheet")


@lru_cache(maxsize=20_000)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"{letters[:20]!r} is no column")
    return sum((ord(c) - 64) * 26**place for place, c in enumerate(letters.upper()[::-1])) - 1


def _place(reference: str) -> tuple[int, int]:
    """'B3' is row 2 and column 1."""
    letters = reference.rstrip(_DIGITS)
    return int(reference[len(letters) :]) - 1, _column(letters)


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    # A character beyond the first 65,536 is escaped in two halves.
    return text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")


def _changed(font: Font, tag: str, attributes: Attributes) -> Font:
    if tag == "strike":
        return font._replace(is_struck=attributes.get("val") not in ("0", "false"))
    shifts = {"superscript": 1, "subscript": -1}
    return font._replace(shift=shifts.get(attributes.get("val", ""), 0))


def links_of(
    archive: Archive, allowance: Allowance, part: str, folder: str
) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part that another refers to."""
    return {
        link["Id"]: (
            posixpath.basename(link.get("Type", "")),
            posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/"),
        )
        for tag, link in archive.elements(part, allowance)
        if tag == "Relationship"
    }


class Xlsx(Book):
    def __init__(self, content: bytes, archive: Archive) -> None:
        super().__init__(content)
        self.archive = archive
        main = "xl/workbook.xml"
        if main not in archive and "_rels/.rels" in archive:
            parts = links_of(archive, self.allowance, "_rels/.rels", "").values()
            main = next((part for kind, part in parts if kind == "officeDocument"), main)
        folder, file = posixpath.split(main)
        elements = archive.elements(main, self.allowance)
        links = links_of(
            archive, self.allowance, posixpath.join(folder, "_rels", f"{file}.rels"), folder
        )
        self.parts: dict[str, str] = {}
        self.visible = []
        self.awaits_calculation = False
        for tag, attributes in elements:
            if tag == "sheet":
                kind, part = links[next(v for k, v in attributes.items() if local(k) == "id")]
                name = _unescaped(attributes["name"])
                self.parts[name] = part
                if attributes.get("state", "visible") == "visible" and kind not in _NO_CELLS:
                    self.visible.append(name)
            elif tag == "workbookPr":
                self.from_1904 |= attributes.get("date1904") in ("1", "true")
            elif tag == "calcPr":
                self.awaits_calculation = attributes.get("fullCalcOnLoad") in ("1", "true")
        self.names = list(self.parts)
        others = {kind: f"{folder}/{kind}.xml" for kind in ("styles", "sharedStrings")}
        others |= {kind: part for kind, part in links.values() if part in archive}
        self.styles = self._styles(others["styles"]) if others["styles"] in archive else {}
        self.strings: list[str | Pieces] = []
        if others["sharedStrings"] in archive:
            self.strings = self._scan(others["sharedStrings"]).strings

    def _styles(self, part: str) -> dict[str, Style]:
        codes: dict[int, str] = {}
        fonts: list[Font] = []
        styles: list[tuple[int, int]] = []
        section = ""
        for tag, attributes in self.archive.elements(part, self.allowance):
            if tag in ("numFmts", "fonts", "cellStyleXfs", "cellXfs", "dxfs"):
                section = tag
            elif (section, tag) == ("numFmts", "numFmt"):
                codes[int(attributes["numFmtId"])] = _unescaped(attributes.get("formatCode", ""))
            elif (section, tag) == ("fonts", "font"):
                fonts.append(PLAIN)
            elif section == "fonts" and tag in _OF_FONTS:
                fonts[-1] = _changed(fonts[-1], tag, attributes)
            elif (section, tag) == ("cellXfs", "xf"):
                styles.append(
                    (int(attributes.get("numFmtId", 0)), int(attributes.get("fontId", 0)))
                )
        known = dict(enumerate(fonts))
        return {
            str(place): Style(number_format(number, codes.get(number)), known.get(font, PLAIN))
            for place, (number, font) in enumerate(styles)
        }

    def _scan(self, part: str) -> "_Scan":
        scan = _Scan(self)
        self.archive.parse(part, self.allowance, scan.start, scan.end, scan.text)
        return scan

    def _contents(self, name: str) -> Contents:
        scan = self._scan(self.parts[name])
        contents = scan.contents
        # Some programs save 0 for every formula, and ask the spreadsheet to calculate them.
        if self.awaits_calculation and scan.are_all_zero:
            for n in scan.calculated:
                contents.values[n] = None
                contents.uncalculated.append((contents.rows[n], contents.columns[n]))
        return contents


class _Scan:
    """The cells of a sheet, or the texts that the sheets share."""

    def __init__(self, book: Xlsx) -> None:
        self.book = book
        self.contents = Contents()
        self.strings: list[str | Pieces] = []
        self.calculated: list[int] = []
        """Which of the values are the results of formulas."""
        self.are_all_zero = True
        self.row = self.column = -1
        self.cell: Attributes = {}
        self.pieces: list[str] = []
        self.runs: list[tuple[int, Font | None]] = []
        """Where each stretch of rich text begins among the pieces, and its font."""
        self.is_value = self.is_phonetic = self.has_formula = self.has_value = False

    def start(self, tag: str, attributes: Attributes) -> None:
        if ":" in tag:
            tag = local(tag)
        if tag == "c":
            self.cell, self.pieces, self.runs = attributes, [], []
            self.has_formula = self.has_value = False
            self.column += 1
            if "r" in attributes:
                self.row, self.column = _place(attributes["r"])
        elif tag == "v" or tag == "t":
            self.is_value, self.has_value = not self.is_phonetic, True
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif tag == "f":
            self.has_formula = True
        elif tag == "si" or tag == "is":
            self.pieces = []
        elif tag == "r":
            self.runs.append((len(self.pieces), None))
        elif self.runs and tag == "rPr":
            self.runs[-1] = self.runs[-1][0], PLAIN
        elif self.runs and tag in _OF_FONTS:
            start, font = self.runs[-1]
            self.runs[-1] = start, _changed(font or PLAIN, tag, attributes)
        elif tag == "rPh":
            self.is_phonetic = True
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].replace("$", "").partition(":")
            (top, left), (bottom, right) = _place(first), _place(last or first)
            self.contents.merged.append(Range(top, bottom, left, right))

    def text(self, text: str) -> None:
        if self.is_value:
            self.pieces.append(text)

    def end(self, tag: str) -> None:
        self.is_value = False
        if ":" in tag:
            tag = local(tag)
        if tag == "c":
            if text := "".join(self.pieces):
                value = self.value(text)
                if self.has_formula:
                    self.calculated.append(len(self.contents.values))
                    self.are_all_zero &= value == 0
                style = self.book.styles.get(self.cell.get("s", "0"), NO_STYLE)
                self.book.put(self.contents, self.row, self.column, value, style)
                self.pieces = []
            elif self.cell.get("t") == "e":
                self.contents.put(self.row, self.column, "#ERROR!")
            elif self.has_formula and not (self.has_value and self.cell.get("t") == "str"):
                self.contents.uncalculated.append((self.row, self.column))
        elif tag == "si":
            self.strings.append(self.string())
            self.pieces, self.runs = [], []
        elif tag == "rPh":
            self.is_phonetic = False

    def string(self) -> str | Pieces:
        if not self.runs:
            return _unescaped("".join(self.pieces))
        runs = [(0, None), *self.runs]
        ends = [*(start for start, _ in self.runs), len(self.pieces)]
        return [
            (_unescaped("".join(self.pieces[start:end])), font)
            for (start, font), end in zip(runs, ends, strict=True)
        ]

    def value(self, text: str) -> object:
        kind = self.cell.get("t", "n")
        if kind == "s":
            if not 0 <= (number := int(text)) < len(self.book.strings):
                raise ValueError("a cell refers to a text that is not there")
            return self.book.strings[number]
        if kind == "b":
            return "FALSE" if text in ("0", "false") else "TRUE"
        try:
            if kind == "n" and "_" not in text:
                return float(text)
            if kind == "d":
                return datetime.datetime.fromisoformat(text).replace(tzinfo=None)
        except ValueError:
            pass
        return self.string()
