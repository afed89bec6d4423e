"""A summary is built once from blocks, and shown as text or HTML."""

import re
import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import TypeAlias

from measurand.display.numbers import ABSENT
from measurand.display.spelling import for_stream

WIDTH = 96
MOST_ROWS = 200

_CONTROL = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: object) -> str:
    """Spell out the characters that would steer a terminal or reorder a line."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(text))


def html_text(text: object) -> str:
    return escape(printable(text))


def text_width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(bool(unicodedata.combining(character)) for character in text)


def _shown(text: object, stream: object) -> str:
    return for_stream(printable(text), stream)


def wrapped(text: str, first: str = "", rest: str = "", stream: object = None) -> list[str]:
    # A number stays on the line of its percent sign.
    glued = _shown(text, stream).replace(" %", "\0%")
    lines = textwrap.wrap(
        glued, WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines] or [first]


@dataclass(frozen=True)
class Facts:
    """Named values, one to a line. Those that are None are left out."""

    heading: str
    values: Mapping[str, str | None]

    def _pairs(self) -> list[tuple[str, str]]:
        return [(printable(k), v) for k, v in self.values.items() if v is not None]

    def lines(self, stream: object = None) -> list[str]:
        pairs = [(for_stream(name, stream), value) for name, value in self._pairs()]
        width = max((len(name) for name, _ in pairs), default=0) + 2
        return [
            line
            for name, value in pairs
            for line in wrapped(value, name.ljust(width), " " * width, stream)
        ]

    def html(self) -> str:
        rows = (f"<tr><th>{escape(k)}</th><td>{html_text(v)}</td></tr>" for k, v in self._pairs())
        return f'<table class="facts">{"".join(rows)}</table>'


@dataclass(frozen=True)
class Grid:
    """A table of formatted cells. The first column and those named in `left` are set left."""

    heading: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    left: Sequence[str] = ()
    total: int = 0
    """The number of rows, where only the first were formatted."""

    @classmethod
    def of_filled(
        cls, heading: str, columns: Mapping[str, Iterable[object]], left: Sequence[str] = ()
    ) -> "Grid":
        """Without the columns that would be empty throughout."""
        shown = {n: c for n, c in columns.items() if any(cell not in ("", ABSENT) for cell in c)}
        return cls(heading, list(shown), list(zip(*shown.values(), strict=True)), left)

    def is_left(self, position: int) -> bool:
        return position == 0 or self.header[position] in self.left

    def rest(self) -> list[str]:
        hidden = self.total - len(self.rows)
        return [f"… and {hidden:,} more rows, in the result's table."] if hidden > 0 else []

    def lines(self, stream: object = None) -> list[str]:
        cells = [[_shown(cell, stream) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(text_width, column)) for column in zip(*cells, strict=True)]
        lines = []
        for row in cells:
            padded = []
            for position, (cell, width) in enumerate(zip(row, widths, strict=True)):
                gap = " " * (width - text_width(cell))
                padded.append(cell + gap if self.is_left(position) else gap + cell)
            lines.append("  ".join(padded).rstrip())
        return [lines[0], "-" * (sum(widths) + 2 * len(widths) - 2), *lines[1:], *self.rest()]

    def html(self) -> str:
        def row(cells: Iterable[object], tag: str) -> str:
            sides = ("left" if self.is_left(i) else "right" for i in range(len(self.header)))
            return "<tr>{}</tr>".format(
                "".join(
                    f'<{tag} style="text-align:{side}">{html_text(cell)}</{tag}>'
                    for cell, side in zip(cells, sides, strict=True)
                )
            )

        body = "".join(row(cells, "td") for cells in self.rows)
        rest = "".join(f"<p>{line}</p>" for line in self.rest())
        head = row(self.header, "th")
        return f'<table class="grid"><thead>{head}</thead><tbody>{body}</tbody></table>{rest}'


@dataclass(frozen=True)
class Remarks:
    heading: str
    items: Sequence[str]

    def lines(self, stream: object = None) -> list[str]:
        return [line for item in self.items for line in wrapped(item, "- ", "  ", stream)]

    def html(self) -> str:
        return "<ul>{}</ul>".format("".join(f"<li>{html_text(item)}</li>" for item in self.items))


@dataclass(frozen=True)
class Verbatim:
    """Lines that are laid out already."""

    heading: str
    items: Sequence[str]

    def lines(self, stream: object = None) -> list[str]:
        return [_shown(item, stream) for item in self.items]

    def html(self) -> str:
        return "<pre>{}</pre>".format("\n".join(map(html_text, self.items)))


Block: TypeAlias = Facts | Grid | Remarks | Verbatim


def underline(title: str) -> str:
    return "=" * min(text_width(title), WIDTH)


@dataclass(frozen=True, repr=False)
class Summary:
    """Text in a terminal, HTML in a notebook."""

    title: str
    blocks: Sequence[Block]
    verdict: str = ""
    remarks: Sequence[str] = ()
    """What helps to read the result, and casts no doubt on it."""
    sources: Sequence[str] = ()
    notes: Sequence[str] = ()
    """What was warned about."""
    parts: Sequence["Summary"] = ()
    left_out: Sequence[str] = ()
    """What was in the data and was not used, and why."""
    _shown: "Summary | None" = None
    """Shown in its place: the same, with what its parts share said once."""

    def _text(self, stream: object = None) -> str:
        if self._shown:
            return summary_text(self._shown, stream)
        title = _shown(self.title, stream)
        lines = [title, underline(title)]
        for block in all_blocks(self):
            heading = [printable(block.heading)] if block.heading else []
            lines += [*heading, *block.lines(stream), ""]
        lines += wrapped(self.verdict, stream=stream)
        own = for_stream("\n".join(lines).rstrip(), stream)
        return "\n\n".join([*(summary_text(part, stream) for part in self.parts), own])

    def __str__(self) -> str:
        return self._text(sys.stdout)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        if self._shown:
            return self._shown._repr_html_()
        pieces = [part._repr_html_() for part in self.parts]
        pieces += [f"<h3>{html_text(self.title)}</h3>", *map(block_html, all_blocks(self))]
        if self.verdict:
            pieces.append(f"<p><strong>{html_text(self.verdict)}</strong></p>")
        # The classes keep a notebook from typesetting dollar signs in labels.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(pieces)}</div>'


def all_blocks(summary: Summary) -> list[Block]:
    """Its own blocks, then a block for each of its lists that is not empty."""
    lists = {
        "Left out": summary.left_out,
        "Methods": summary.sources,
        "Remarks": summary.remarks,
        "Warnings": summary.notes,
    }
    return [*summary.blocks, *(Remarks(name, items) for name, items in lists.items() if items)]


def summary_text(summary: Summary, stream: object = None) -> str:
    """With every sign as it is, for a file; or in the signs that a stream can take."""
    return summary._text(stream)  # noqa: SLF001


def as_shown(summary: Summary) -> Summary:
    return summary._shown or summary  # noqa: SLF001


def block_html(block: Block) -> str:
    return (f"<h4>{html_text(block.heading)}</h4>" if block.heading else "") + block.html()
