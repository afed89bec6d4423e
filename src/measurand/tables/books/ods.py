"""OpenDocument spreadsheets."""

import datetime
import re
from bisect import bisect_right
from typing import NamedTuple

from measurand.tables.books.archive import Archive, Attributes
from measurand.tables.books.book import LONGEST_CELL, Book, Contents, Range, Style
from measurand.tables.books.fonts import PLAIN, Font, Pieces
from measurand.tables.books.formats import as_displayed
from measurand.tables.cells import ERROR_CELL

_CELLS = ("table:table-cell", "table:covered-table-cell")
_ASIDES = (
    "office:annotation",
    "draw:frame",
    "draw:custom-shape",
    "table:shapes",
    "table:tracked-changes",
    "table:dde-links",
)
_LINES = ("style:text-line-through-style", "style:text-line-through-type")
_SPANS = ("table:number-rows-spanned", "table:number-columns-spanned")
_SPACES = {"text:s": " ", "text:tab": "\t", "text:line-break": "\n"}
_DURATION = re.compile(r"PT([0-9]{1,6})H([0-9]{1,2})M([0-9]{1,2}(?:\.[0-9]+)?)S")


class _Block(NamedTuple):
    """A cell with its repeats. The value of a formula that was never calculated is None."""

    rows: range
    columns: range
    value: object
    style: str = ""
    """Empty if that of its column holds."""


class _Styles:
    """The fonts of named styles. A style has what its parent has, unless it says otherwise."""

    def __init__(self) -> None:
        self.parents: dict[str, str] = {}
        self.lines: dict[str, bool] = {}
        self.shifts: dict[str, int] = {}
        self.hidden: set[str] = set()
        self.name = ""

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "style:style":
            self.name = attributes.get("style:name", "")
            self.parents[self.name] = attributes.get("style:parent-style-name", "")
        elif tag == "style:table-properties" and attributes.get("table:display") == "false":
            self.hidden.add(self.name)
        elif tag == "style:text-properties" and self.name:
            if lines := [attributes[key] for key in _LINES if key in attributes]:
                self.lines[self.name] = "none" not in lines
            if height := attributes.get("style:text-position", "").partition(" ")[0]:
                is_lowered = height == "sub" or height.startswith("-")
                self.shifts[self.name] = 0 if height == "0%" else -1 if is_lowered else 1

    def end(self, tag: str) -> None:
        if tag == "style:style":
            self.name = ""

    def font(self, name: str, around: Font = PLAIN) -> Font:
        line = [name]
        while len(line) < 10 and (parent := self.parents.get(line[-1])):
            line.append(parent)
        return Font(
            next((self.lines[own] for own in line if own in self.lines), around.is_struck),
            next((self.shifts[own] for own in line if own in self.shifts), around.shift),
        )


def _count(attributes: Attributes, name: str) -> int:
    if not 1 <= (count := int(attributes.get(name, 1))) < 2**32:
        raise ValueError(f"{name} is {count}")
    return count


def _time(text: str) -> object:
    if not (match := _DURATION.fullmatch(text)):
        return text
    span = datetime.timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=float(match[3]))
    return span if span.days else (datetime.datetime.min + span).time()


def _value(cell: Attributes, text: str) -> object:
    if cell.get("calcext:value-type") == "error":
        return "#ERROR!"
    if "table:formula" in cell and ERROR_CELL.fullmatch(text):
        return text
    if cell.get("office:value"):
        number = float(cell["office:value"])
        is_per_cent = cell.get("office:value-type") == "percentage"
        is_plain = text == cell["office:value"] and not is_per_cent
        return number if is_plain else as_displayed(number, text, is_per_cent)
    if date := cell.get("office:date-value"):
        try:
            moment = datetime.datetime.fromisoformat(date).replace(tzinfo=None)
        except ValueError:
            return date
        return moment if "T" in date else moment.date()
    if "office:time-value" in cell:
        return _time(cell["office:time-value"])
    if "office:boolean-value" in cell:
        return cell["office:boolean-value"].upper()
    return cell.get("office:string-value", text)


class Ods(Book):
    def __init__(self, content: bytes, archive: Archive) -> None:
        super().__init__(content)
        scan = self.scan = _Scan(self)
        if "styles.xml" in archive:
            archive.parse("styles.xml", self.allowance, scan.styles.start, scan.styles.end)
        archive.parse("content.xml", self.allowance, scan.start, scan.end, scan.text)
        self.names, self.visible = list(scan.blocks), scan.visible

    def _contents(self, name: str) -> Contents:
        blocks, contents = self.scan.blocks[name], Contents(merged=self.scan.merged[name])
        self.allowance.require("cells", sum(len(b.rows) * len(b.columns) for b in blocks))
        styles = self.scan.styles
        has_lines = any(styles.lines.values())
        for rows, columns, value, own in blocks:
            for column in columns:
                font, cell = PLAIN, value
                if has_lines or isinstance(value, list):
                    font = styles.font(own or self.scan.column_style(name, column))
                if isinstance(value, list):
                    self.allowance.spend("tags", len(value))
                    cell = self._pieces(value, font)
                for row in rows:
                    if value is None:
                        contents.uncalculated.append((row, column))
                    else:
                        self.put(contents, row, column, cell, Style(None, font))
        return contents

    def _pieces(self, spans: list[tuple[str, tuple[str, ...]]], own: Font) -> Pieces:
        pieces = []
        for text, names in spans:
            font = own
            for name in names:
                font = self.scan.styles.font(name, font)
            pieces.append((text, font))
        return pieces


class _Scan:
    def __init__(self, book: Book) -> None:
        self.allowance = book.allowance
        self.blocks: dict[str, list[_Block]] = {}
        self.merged: dict[str, list[Range]] = {}
        self.visible: list[str] = []
        self.styles = _Styles()
        self.column_styles: dict[str, list[tuple[int, str]]] = {}
        """For each sheet, where each stretch of columns ends, and the style of its cells."""
        self.sheet = self.row_style = ""
        self.rows = self.columns = range(0)
        self.cell: Attributes = {}
        self.pieces: list[tuple[str, tuple[str, ...]]] = []
        """Each with the styles of the spans that it stands in."""
        self.spans: list[str] = []
        self.asides = self.paragraphs = 0
        self.in_paragraph = False

    def column_style(self, sheet: str, column: int) -> str:
        stretches = self.column_styles[sheet]
        place = bisect_right(stretches, column, key=lambda stretch: stretch[0])
        return stretches[place][1] if place < len(stretches) else ""

    def add(self, text: str) -> None:
        self.pieces.append((text, tuple(self.spans[-8:])))

    def start(self, tag: str, attributes: Attributes) -> None:
        if self.asides or tag in _ASIDES:
            self.asides += 1
        elif tag in _CELLS:
            self.cell, self.pieces, self.paragraphs = attributes, [], 0
            first = self.columns.stop
            self.columns = range(first, first + _count(attributes, "table:number-columns-repeated"))
        elif tag == "text:p":
            if self.paragraphs:
                self.add("\n")
            self.paragraphs += 1
            self.in_paragraph = True
        elif tag == "table:table-row":
            first, self.columns = self.rows.stop, range(0)
            self.rows = range(first, first + _count(attributes, "table:number-rows-repeated"))
            self.row_style = attributes.get("table:default-cell-style-name", "")
        elif tag == "text:span":
            self.spans.append(attributes.get("text:style-name", ""))
        elif tag == "table:table-column":
            stretches = self.column_styles[self.sheet]
            first = stretches[-1][0] if stretches else 0
            end = first + _count(attributes, "table:number-columns-repeated")
            stretches.append((end, attributes.get("table:default-cell-style-name", "")))
        elif tag in _SPACES:
            count = min(_count(attributes, "text:c"), LONGEST_CELL + 1)
            self.allowance.spend("characters", count)
            self.add(_SPACES[tag] * count)
        elif tag == "table:table":
            self.sheet, self.rows = attributes.get("table:name", ""), range(0)
            if self.sheet in self.blocks:
                raise ValueError("two sheets have one name")
            self.blocks[self.sheet], self.merged[self.sheet] = [], []
            self.column_styles[self.sheet] = []
            if attributes.get("table:style-name") not in self.styles.hidden:
                self.visible.append(self.sheet)
        else:
            self.styles.start(tag, attributes)

    def text(self, text: str) -> None:
        if self.in_paragraph and not self.asides:
            self.add(text)

    def end(self, tag: str) -> None:
        if self.asides:
            self.asides -= 1
        elif tag == "text:p":
            self.in_paragraph = False
        elif tag in _CELLS and (self.cell or self.pieces):
            self.close_cell()
            self.cell, self.pieces = {}, []
        elif tag == "text:span":
            self.spans.pop()
        else:
            self.styles.end(tag)

    def close_cell(self) -> None:
        cell, text = self.cell, "".join([text for text, _ in self.pieces])
        value = _value(cell, text)
        if value != "":
            is_rich = value is text and any(spans for _, spans in self.pieces)
            style = cell.get("table:style-name", self.row_style)
            block = _Block(self.rows, self.columns, self.pieces if is_rich else value, style)
            self.blocks[self.sheet].append(block)
        elif "table:formula" in cell and not (self.paragraphs or "office:string-value" in cell):
            self.blocks[self.sheet].append(_Block(self.rows, self.columns, None))
        if value != "" and not cell.keys().isdisjoint(_SPANS):
            top, (height, width) = self.rows.start, (_count(cell, name) for name in _SPANS)
            self.allowance.spend("cells", len(self.columns))
            self.merged[self.sheet] += [
                Range(top, top + height - 1, left, left + width - 1) for left in self.columns
            ]
