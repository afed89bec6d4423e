"""A report as a Word document."""

import datetime
import io
import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, assert_never

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph as WordParagraph

from measurand.display.overview import WORDS, State
from measurand.display.sketch import Picture
from measurand.display.summary import Facts, Grid, Remarks, Verbatim, html_text, printable
from measurand.reporting.parts import (
    MARKS,
    SIGNED,
    Contents,
    Data,
    Heading,
    HeatMap,
    Paragraph,
    Part,
    Row,
    Sentences,
    Signatures,
    Warnings,
)

_WIDTH, _TALLEST = 510, 620
"""Of the text on an A4 page, and of a picture, in points."""
_SQUEEZED = 1.1 * _WIDTH
"""Widths are estimated generously, so this much still fits."""
_W = nsdecls("w")
_LINE = 'w:val="single" w:sz="4" w:color="BBBBBB"'
_FILLS = {"pass": "EEF7F3", "fail": "8F2D00", "not fitted": "8F2D00", "not assessed": "F0C872"}
_SIZES = {"Table Text": 8.0, "Small Table Text": 6.5}


class _Cell(NamedTuple):
    text: str
    side: str = "left"
    is_bold: bool = False
    fill: str = ""
    borders: Sequence[str] = ()
    is_turned: bool = False


def _state(state: State, text: str) -> _Cell:
    sides = ("top", "left", "bottom", "right")
    return _Cell(text, "center", state != "pass", _FILLS.get(state, ""), sides)


def _cell_xml(cell: _Cell, width: int, style: str, is_kept: bool) -> str:
    """With nothing that is the default, since there may be 100,000 of them."""
    borders = "".join(f"<w:{side} {_LINE}/>" for side in cell.borders)
    borders = f"<w:tcBorders>{borders}</w:tcBorders>" if borders else ""
    fill = f'<w:shd w:val="clear" w:color="auto" w:fill="{cell.fill}"/>' if cell.fill else ""
    turn = '<w:textDirection w:val="btLr"/>' * cell.is_turned
    side = "" if cell.side == "left" else f'<w:jc w:val="{cell.side}"/>'
    letters = "<w:b/>" * cell.is_bold + '<w:color w:val="FFFFFF"/>' * (cell.fill == _FILLS["fail"])
    letters = f"<w:rPr>{letters}</w:rPr>" if letters else ""
    space = ' xml:space="preserve"' * (cell.text != cell.text.strip())
    return (
        f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{borders}{fill}{turn}</w:tcPr>'
        f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{"<w:keepNext/>" * is_kept}{side}</w:pPr>'
        f"<w:r>{letters}<w:t{space}>{html_text(cell.text)}</w:t></w:r></w:p></w:tc>"
    )


def _least_width(texts: Collection[str], size: float) -> float:
    word = max((len(word) for text in texts for word in text.split()), default=1)
    return 0.6 * size * min(word, 24) + size


def _pieces(rows: Sequence[Sequence[_Cell]], size: float) -> Iterator[list[list[_Cell]]]:
    """A table too wide for the page goes on below, with its first column again.

    Word would break its numbers across lines, and allows a table no more than 63 columns.
    """
    least = [_least_width({c.text for c in column}, size) for column in zip(*rows, strict=True)]
    starts = [1]
    for column in range(2, len(least)):
        if least[0] + sum(least[starts[-1] : column + 1]) > _SQUEEZED:
            starts.append(column)
    for start, end in itertools.pairwise([*starts, None]):
        yield [[*row[:1], *row[start:end]] for row in rows]


def _widths(rows: Sequence[Sequence[_Cell]], size: float) -> list[float]:
    """Each column has room for its longest word, and the rest goes to those with long text."""
    least, most = [], []
    for column in zip(*rows, strict=True):
        texts = {cell.text for cell in column}
        least.append(_least_width(texts, size))
        most.append(max(0.55 * size * min(max(map(len, texts)), 150) + size, least[-1]))
    if sum(most) > _WIDTH > sum(least):
        share = (_WIDTH - sum(least)) / (sum(most) - sum(least))
        return [low + share * (high - low) for low, high in zip(least, most, strict=True)]
    wanted = most if sum(most) <= _WIDTH else least
    return [width * _WIDTH / sum(wanted) for width in wanted]


class _Writer:
    def __init__(self, title: str) -> None:
        self.document = docx.Document()
        self.tables: list[tuple[WordParagraph, str]] = []
        properties = self.document.core_properties
        properties.title, properties.author, properties.comments = printable(title)[:250], "", ""
        self._clear_template()
        self._set_styles()
        self._set_page(title)
        self.ids = {style.name: style.style_id for style in self.document.styles}
        self.paragraph(title, "Title")

    def _clear_template(self) -> None:
        """That of python-docx is dated 2013, has its own preview, and is for Word 2010."""
        properties, package = self.document.core_properties, self.document.part.package
        properties.created = properties.modified = datetime.datetime.now(datetime.UTC)
        for key, link in list(package.rels.items()):
            if link.reltype == RELATIONSHIP_TYPE.THUMBNAIL:
                del package.rels[key]
        for mode in self.document.settings.element.xpath('.//*[@w:name="compatibilityMode"]'):
            mode.set(qn("w:val"), "15")

    def _set_styles(self) -> None:
        styles = self.document.styles
        for name in (*_SIZES, "Aside", "Verdict", "Doubtful", "Verbatim", "After Table"):
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        for name, size, before, after in (
            ("Normal", 9, 0, 4),
            ("Title", 16, 0, 3),
            ("Heading 1", 12, 10, 3),
            ("Heading 2", 10.5, 10, 3),
            ("Heading 3", 9, 6, 2),
            ("Table Text", _SIZES["Table Text"], 1, 1),
            ("Small Table Text", _SIZES["Small Table Text"], 0, 0),
            ("Aside", 8, 0, 3),
            ("Verbatim", 7.5, 0, 0),
            ("After Table", 4, 0, 0),
        ):
            style = styles[name]
            style.font.size, style.font.color.rgb = Pt(size), RGBColor(0x22, 0x22, 0x22)
            spacing = style.paragraph_format
            spacing.space_before, spacing.space_after = Pt(before), Pt(after)
            spacing.line_spacing = 1
            # The template's headings have a font of their own.
            for fonts in style.element.xpath("w:rPr/w:rFonts"):
                fonts.getparent().remove(fonts)
            style.font.name = "Arial"
        styles["Verbatim"].font.name = "Courier New"
        for name, line, colour, fill in (
            ("Verdict", "single", "0072B2", "EEF5FA"),
            ("Doubtful", "double", "D55E00", "FDF2EA"),
        ):
            styles[name].font.bold = True
            bar = f'<w:left w:val="{line}" w:sz="12" w:space="4" w:color="{colour}"/>'
            shade = f'<w:shd {_W} w:val="clear" w:color="auto" w:fill="{fill}"/>'
            own = styles[name].element.get_or_add_pPr()
            own.extend([parse_xml(f"<w:pBdr {_W}>{bar}</w:pBdr>"), parse_xml(shade)])
            styles[name].paragraph_format.keep_with_next = True

    def _set_page(self, title: str) -> None:
        page = self.document.sections[0]
        page.page_width, page.page_height = Mm(210), Mm(297)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(15)
        page.footer_distance = Mm(8)
        footer = page.footer.paragraphs[0]
        footer.style, footer.alignment = self.document.styles["Aside"], WD_ALIGN_PARAGRAPH.RIGHT
        for text, field in ((f"{printable(title)}, page ", "PAGE"), (" of ", "NUMPAGES")):
            footer.add_run(text).element.addnext(
                parse_xml(f'<w:fldSimple {_W} w:instr="{field}"><w:r><w:t/></w:r></w:fldSimple>')
            )

    def paragraph(self, text: str, style: str = "Normal") -> WordParagraph:
        paragraph = self.document.add_paragraph()
        # By its name, python-docx would search all styles again for each paragraph.
        paragraph.add_run(printable(text)).element.getparent().style = self.ids[style]
        return paragraph

    def table(
        self,
        rows: Sequence[Sequence[_Cell]],
        style: str = "Table Text",
        widths: Sequence[float] = (),
        *,
        has_header: bool = True,
        is_ruled: bool = True,
        heights: Sequence[float] = (),
    ) -> None:
        """Written as XML, since python-docx takes minutes to fill thousands of cells."""
        if not rows or not rows[0]:
            return
        twips = [round(20 * width) for width in widths or _widths(rows, _SIZES[style])]
        lines = []
        for n, row in enumerate(rows):
            height = f'<w:trHeight w:val="{round(20 * heights[n])}"/>' if n < len(heights) else ""
            repeated = "<w:tblHeader/>" * (has_header and n == 0)
            is_kept = n < len(rows) - 1 and (n == 0 or len(rows) <= 12)
            cells = (
                _cell_xml(cell, width, self.ids[style], is_kept)
                for cell, width in zip(row, twips, strict=True)
            )
            lines.append(
                f"<w:tr><w:trPr><w:cantSplit/>{height}{repeated}</w:trPr>{''.join(cells)}</w:tr>"
            )
        gap = 70 if style == "Table Text" else 25
        margins = f'<w:left w:w="{gap}" w:type="dxa"/><w:right w:w="{gap}" w:type="dxa"/>'
        rules = f"<w:tblBorders><w:bottom {_LINE}/><w:insideH {_LINE}/></w:tblBorders>" * is_ruled
        grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in twips)
        xml = (
            f'<w:tbl {_W}><w:tblPr><w:tblW w:w="{sum(twips)}" w:type="dxa"/>{rules}'
            f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>'
            f"<w:tblGrid>{grid}</w:tblGrid>{''.join(lines)}</w:tbl>"
        )
        self.tables.append((self.paragraph("", "After Table"), xml))

    def grid(self, grid: Grid, style: str = "Table Text") -> None:
        sides = ["left" if grid.is_left(n) else "right" for n in range(len(grid.header))]
        rows = [
            [_Cell(str(cell), side, n == 0) for cell, side in zip(row, sides, strict=True)]
            for n, row in enumerate([grid.header, *grid.rows])
        ]
        for piece in _pieces(rows, _SIZES[style]):
            self.table(piece, style)
        for line in grid.rest():
            self.paragraph(line)

    def heat_map(self, heat_map: HeatMap) -> None:
        is_dense = len(heat_map.panels) > 1
        longest = heat_map.longest
        is_turned = is_dense and longest > 2
        side = "left" if is_turned else "center"
        titles = [_Cell(title, side, True, is_turned=is_turned) for title in heat_map.titles]
        texts, gap = MARKS if is_dense else WORDS, _Cell("")

        def cells(row: Row | None) -> list[_Cell]:
            if row is None:
                return [gap] * (1 + len(titles))
            name = _Cell(row.standing.name, borders=("top", "bottom"))
            return [name, *(_state(s, texts[s]) for s in heat_map.states(row))]

        header, count = [_Cell(heat_map.noun, is_bold=True), *titles], len(heat_map.panels)
        lines = [[header] * count]
        lines += [list(map(cells, across)) for across in itertools.zip_longest(*heat_map.panels)]
        rows = [[cell for panel in line for cell in (gap, *panel)][1:] for line in lines]
        if not is_dense:
            return self.table(rows, "Table Text" if len(titles) < 10 else "Small Table Text")
        name = (_WIDTH + 7) / count - 10 * len(titles) - 7
        widths = ([7, name, *[10] * len(titles)] * count)[1:]
        heights = [4.2 * longest + 6] * is_turned
        return self.table(rows, "Small Table Text", widths, is_ruled=False, heights=heights)

    def picture(self, picture: Picture) -> None:
        from measurand.display.images import encoded

        image = encoded(picture, as_bitmap=True)
        scale = min(1, _WIDTH / image.width, _TALLEST / image.height)
        paragraph = self.paragraph("")
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        run = paragraph.add_run()
        run.add_picture(io.BytesIO(image.content), width=Pt(scale * image.width))
        run.element.xpath(".//wp:docPr")[0].set("descr", printable(picture.description))
        if image.key:
            paragraph.paragraph_format.keep_with_next = True
            self.paragraph(image.key, "Aside")

    def add(self, part: Part) -> None:
        if isinstance(part, Facts | Grid | Remarks | Verbatim | HeatMap) and part.heading:
            self.paragraph(part.heading, "Heading 3")
        match part:
            case Heading(text, level, _, on_new_page):
                heading = self.paragraph(text, f"Heading {level}")
                heading.paragraph_format.page_break_before = on_new_page or None
            case Paragraph(text, look):
                self.paragraph(text, "Normal" if look == "plain" else look.capitalize())
            case Warnings(items):
                self.paragraph("Warnings", "Doubtful")
                self.add(Remarks("", items))
            case Remarks() | Verbatim():
                for item in part.items:
                    self.paragraph(item, "List Bullet" if isinstance(part, Remarks) else "Verbatim")
            case Facts():
                rows = [
                    [_Cell(name, is_bold=True), _Cell(value)]
                    for name, value in part.values.items()
                    if value is not None
                ]
                first = min(5 * max((len(row[0].text) for row in rows), default=0) + 12, 170)
                self.table(rows, widths=[first, _WIDTH - first], has_header=False, is_ruled=False)
            case Grid():
                self.grid(part)
            case Data(grid):
                self.grid(grid, "Small Table Text")
            case Sentences():
                rows = [[_Cell(title, is_bold=True) for title in ("result", "outcome", "verdict")]]
                for name, state, sentence, _ in (row.standing for row in part.rows):
                    rows.append([_Cell(name), _state(state, WORDS[state]), _Cell(sentence or "–")])
                self.table(rows, widths=[120, 60, _WIDTH - 180])
            case HeatMap():
                self.heat_map(part)
            case Picture():
                self.picture(part)
            case Signatures(roles):
                boxed = ("top", "left", "bottom", "right")
                rows = [[_Cell(title, is_bold=True) for title in ("", *SIGNED)]]
                for role in roles:
                    blanks = [_Cell("", borders=boxed)] * len(SIGNED)
                    rows.append([_Cell(role, is_bold=True, borders=boxed), *blanks])
                self.table(rows, widths=[100, 150, 80, 180], heights=[12, *[26] * len(roles)])
            case _:
                assert_never(part)

    def finished(self) -> bytes:
        # Tables go in last, since python-docx searches the whole document for each picture.
        for after, xml in self.tables:
            after.add_run().element.getparent().addprevious(parse_xml(xml))
        file = io.BytesIO()
        self.document.save(file)
        return file.getvalue()


def word_document(contents: Contents) -> bytes:
    writer = _Writer(contents.title)
    for part in itertools.chain(contents.head, contents.overview, contents.body):
        writer.add(part)
    return writer.finished()
