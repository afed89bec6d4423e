"""What fonts do to the meaning of text: digits that are raised or lowered, and lines through it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_PLAIN = "0123456789+-−"
_SHIFTED = {1: str.maketrans(_PLAIN, "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻"), -1: str.maketrans(_PLAIN, "₀₁₂₃₄₅₆₇₈₉₊₋₋")}
_DIGIT_AT_END = re.compile(r"[0-9][.,]?$")
_DIGIT = re.compile("[0-9]")
_LETTER = re.compile(r"[^\W\d_]")


class Font(NamedTuple):
    is_struck: bool = False
    shift: int = 0
    """1 if it is raised, and -1 if it is lowered."""

    @classmethod
    def of_record(cls, flags: int, script: int) -> "Font":
        """As the binary formats of Excel hold it."""
        return cls(bool(flags & 8), {1: 1, 2: -1}.get(script, 0))


PLAIN = Font()
Pieces = Sequence[tuple[str, Font | None]]
"""Text in several fonts. None stands for the font of its cell."""


def in_pieces(text: str, changes: Sequence[tuple[int, Font]]) -> Pieces:
    """`changes` are the places where a font begins."""
    starts = [0, *sorted(start for start, _ in changes)]
    fonts = [None, *(font for _, font in changes)]
    ends = [*starts[1:], len(text)]
    return [(text[a:b], font) for a, b, font in zip(starts, ends, fonts, strict=True)]


def as_read(pieces: Pieces, own: Font) -> tuple[str, bool]:
    """The text, and whether any is struck out. That is dropped if something else is left.

    A raised or lowered digit stays one where it would join a number: 10³ is not 103, and NO3 is
    the same however it is set.
    """
    fonts = [(text, own if font is None else font) for text, font in pieces]
    is_struck = any(font.is_struck and text.strip() for text, font in fonts)
    if is_struck and any(text.strip() and not (f.is_struck or f.shift) for text, f in fonts):
        fonts = [(text, font) for text, font in fonts if not font.is_struck]
    runs: list[tuple[str, int]] = []
    for text, font in fonts:
        if runs and runs[-1][1] == font.shift:
            runs[-1] = runs[-1][0] + text, font.shift
        elif text:
            runs.append((text, font.shift))
    level = "".join(text for text, shift in runs if not shift)
    is_number = bool(_DIGIT.search(level)) and not _LETTER.search(level.lower().replace("e", ""))
    texts = []
    for place, (text, shift) in enumerate(runs):
        before = runs[place - 1][0] if place else ""
        after = runs[place + 1][0] if place + 1 < len(runs) else ""
        is_joined = is_number or _DIGIT_AT_END.search(before[-2:]) or _DIGIT.match(after)
        texts.append(text.translate(_SHIFTED[shift]) if shift and level and is_joined else text)
    return "".join(texts), is_struck
