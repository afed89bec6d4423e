"""A report as one self-contained HTML file."""

import base64
import re
from collections.abc import Iterable
from importlib import resources
from typing import assert_never

from measurand.display.overview import WORDS, State
from measurand.display.sketch import Picture
from measurand.display.summary import Facts, Grid, Remarks, Verbatim, block_html, html_text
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

_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; \
style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">"""
_CLASSES = {"plain": "own", "aside": "aside", "verdict": "verdict", "doubtful": "verdict doubtful"}
_TOLERANCE = re.compile(r"± ?\d[\d.]* %(?![^<]*>)")
"""Outside any tag. Other percentages stay plain, since programs search the file for a sentence."""


def web_page(contents: Contents) -> bytes:
    title = html_text(contents.title)
    style = resources.files(__package__).joinpath("page.css").read_text("utf-8")
    overview = ["<nav>", *map(_unbroken, contents.overview), "</nav>"] if contents.overview else []
    lines = [
        _HEAD,
        f"<title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>",
        f"<header>\n<h1>{title}</h1>",
        *map(_unbroken, contents.head),
        "</header>",
        *overview,
        *map(_unbroken, contents.body),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines).encode()


def _unbroken(part: Part) -> str:
    """A limit such as ±20 % stays on one line. A no-break space would alter the text."""
    html = part_html(part)
    return _TOLERANCE.sub(r'<span class="pc">\g<0></span>', html) if "±" in html else html


def part_html(part: Part) -> str:
    match part:
        case Heading(text, level, anchor, on_new_page):
            marks = (f' id="{anchor}"' if anchor else "") + (' class="apart"' * on_new_page)
            return f"<h{level + 1}{marks}>{html_text(text)}</h{level + 1}>"
        case Paragraph(text, look):
            return f'<p class="{_CLASSES[look]}">{html_text(text)}</p>'
        case Warnings(items):
            return f'<div class="warnings">{block_html(Remarks("Warnings", items))}</div>'
        case Picture():
            return _image(part)
        case Sentences(rows):
            lines = (
                f"<td>{_name(row)}</td>{_cell(row.standing.state)}"
                f"<td>{html_text(row.standing.sentence) or '–'}</td>"
                for row in rows
            )
            return _table("grid sentences", ["result", "outcome", "verdict"], lines)
        case HeatMap():
            return _heat_map(part)
        case Data(grid, across):
            return f'<div class="data" style="columns:{across}">{_grid(grid)}</div>'
        case Signatures(roles):
            blanks = "".join(f"<td><span>{word}</span></td>" for word in SIGNED)
            lines = (f"<tr><th>{html_text(role)}</th>{blanks}</tr>" for role in roles)
            return f'<table class="signatures">{"".join(lines)}</table>'
        case Grid():
            return (f"<h4>{html_text(part.heading)}</h4>" if part.heading else "") + _grid(part)
        case Facts() | Remarks() | Verbatim():
            return block_html(part)
        case _:
            assert_never(part)


def _grid(grid: Grid) -> str:
    """With classes, since a style in each of 50,000 cells would double the file."""
    sides = [' class="l"' * (n > 0 and grid.is_left(n)) for n in range(len(grid.header))]

    def row(cells: Iterable[object], tag: str) -> str:
        pairs = zip(sides, map(html_text, cells), strict=True)
        return f"<tr>{''.join(f'<{tag}{side}>{cell}</{tag}>' for side, cell in pairs)}</tr>"

    body = "".join(row(cells, "td") for cells in grid.rows)
    rest = "".join(f"<p>{line}</p>" for line in grid.rest())
    return f'<table class="grid"><thead>{row(grid.header, "th")}</thead>{body}</table>{rest}'


def _image(picture: Picture) -> str:
    from measurand.display.images import encoded

    image = encoded(picture)
    source = f"data:{image.media_type};base64,{base64.b64encode(image.content).decode()}"
    width = f"width:{image.width / 9:.1f}em"
    key = part_html(Paragraph(image.key, "aside")) if image.key else ""
    return f'<img alt="{html_text(picture.description)}" style="{width}" src="{source}">{key}'


def _table(kind: str, header: Iterable[str], rows: Iterable[str]) -> str:
    head = "".join(f"<th><span>{html_text(title)}</span></th>" for title in header)
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<table class="{kind}"><thead><tr>{head}</tr></thead>{body}</table>'


def _name(row: Row) -> str:
    name = html_text(row.standing.name)
    return f'<a href="#{row.anchor}">{name}</a>' if row.anchor else name


def _cell(state: State, *, as_mark: bool = False) -> str:
    kind = state.replace(" ", "-")
    if as_mark:
        return f'<td class="{kind}" title="{WORDS[state]}">{MARKS[state]}</td>'
    return f'<td class="{kind}">{WORDS[state]}</td>'


def _heat_map(heat_map: HeatMap) -> str:
    is_dense = len(heat_map.panels) > 1
    tables = (
        _table(
            "map turned" if is_dense and heat_map.longest > 2 else "map",
            [heat_map.noun, *heat_map.titles],
            (
                f"<td>{_name(row)}</td>"
                + "".join(_cell(state, as_mark=is_dense) for state in heat_map.states(row))
                for row in panel
            ),
        )
        for panel in heat_map.panels
    )
    heading = f"<h4>{html_text(heat_map.heading)}</h4>" if heat_map.heading else ""
    return f'{heading}<div class="{"panels" if is_dense else "panel"}">{"".join(tables)}</div>'
