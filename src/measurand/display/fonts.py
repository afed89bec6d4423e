"""Letters that matplotlib's own font lacks, such as Chinese ones, come from the computer's."""

import contextlib
import functools
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib import font_manager, ft2font
from matplotlib.figure import Figure
from matplotlib.text import Text


class Font(NamedTuple):
    name: str
    file: str


OWN = Font("DejaVu Sans", str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")))


@functools.cache
def _installed() -> list[Font]:
    """Upright fonts of normal weight come first."""
    manager = font_manager.fontManager
    # matplotlib's list is as old as its own installation.
    for file in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            manager.addfont(file)
    listed = sorted(
        (font.style != "normal", font.weight not in (400, "normal"), Font(font.name, font.fname))
        for font in manager.ttflist
        # That font has a box for every letter.
        if "lastresort" not in font.name.replace(" ", "").lower()
    )
    return list(dict.fromkeys(font for *_, font in listed))


@functools.cache
def _letters(font: Font) -> frozenset[int]:
    try:
        return frozenset(ft2font.FT2Font(font.file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@functools.cache
def font_of(letter: str) -> Font | None:
    if letter.isascii() or ord(letter) in _letters(OWN):
        return OWN
    return next((font for font in _installed() if ord(letter) in _letters(font)), None)


def stretches(text: str) -> list[tuple[Font, str]]:
    """The text in pieces, each with the font that draws it."""
    pieces = itertools.groupby(text, lambda letter: font_of(letter) or OWN)
    return [(font, "".join(letters)) for font, letters in pieces]


def _foreign_texts(figure: Figure) -> list[Text]:
    texts = (text for text in figure.findobj(Text) if isinstance(text, Text))
    return [text for text in texts if any(font_of(letter) != OWN for letter in text.get_text())]


def lend_fonts(figure: Figure) -> bool:
    """Give each text the fonts that it needs, and say whether any needs more than our own."""
    texts = _foreign_texts(figure)
    for text in texts:
        needed = (font.name for font, _ in stretches(text.get_text()))
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *needed])))
    return bool(texts)


def undrawable_in(figure: Figure) -> str:
    letters = "".join(text.get_text() for text in _foreign_texts(figure))
    return "".join(letter for letter in dict.fromkeys(letters) if not font_of(letter))


def reword(figure: Figure, change: Callable[[str], str]) -> None:
    """Change the texts that our own font cannot draw."""
    texts = _foreign_texts(figure)
    for axis in (axis for ax in figure.axes if texts for axis in (ax.xaxis, ax.yaxis)):
        # An axis writes its labels anew whenever it is drawn.
        labels = [label.get_text() for label in axis.get_ticklabels()]
        if (changed := list(map(change, labels))) != labels:
            axis.set_ticks(axis.get_ticklocs(), changed)
    for text in texts:
        text.set_text(change(text.get_text()))


class Key:
    """Numbers that stand in a bitmap for what no font can draw, and their meanings."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def drawable(self, text: str) -> str:
        if not (lacking := [n for n, letter in enumerate(text) if not font_of(letter)]):
            return text
        start, end = lacking[0], lacking[-1] + 1
        number = self._numbers.setdefault(text[start:end], len(self._numbers) + 1)
        return f"{text[:start]}[{number}]{text[end:]}"

    def __str__(self) -> str:
        meanings = "; ".join(f"[{number}] is {text}" for text, number in self._numbers.items())
        return f"In the plot, {meanings}." if meanings else ""
