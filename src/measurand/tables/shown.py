"""A number whose format adds to its meaning, as 12%, 2.5 mg and 007 do."""

import re
from decimal import Decimal
from typing import Self, TypeGuard

_PER_CENT = re.compile(r"([-+−]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+))\s?[%％]")


class Shown(str):
    """The text that a spreadsheet would save as CSV, but with every digit that is stored."""

    stored: float
    figure: float
    """The number in the text: 12 for 12%."""
    words: str
    """What stands around the figure, such as its unit."""

    @classmethod
    def of(cls, text: str, stored: float, words: str = "", figure: float | None = None) -> Self:
        cell = cls(text)
        cell.stored, cell.words, cell.figure = stored, words, stored if figure is None else figure
        return cell


def digits(number: float) -> str:
    """All of them, and no exponent."""
    text = repr(number)
    return format(Decimal(text), "f") if "e" in text else text.removesuffix(".0")


def shifted(number: float, places: int) -> float:
    """With its decimal point moved. 100 * 0.07 would not be 7."""
    return float(Decimal(repr(number)).scaleb(places))


def in_per_cent(stored: float, *, is_fraction: bool = True) -> Shown:
    figure = shifted(stored, 2) if is_fraction else stored
    return Shown.of(f"{digits(figure)}%", stored, "%", figure)


def fraction_in(cell: object) -> float | None:
    """0.125 for the text 12.5% or 12,5 %."""
    if not (isinstance(cell, str) and (match := _PER_CENT.fullmatch(cell))):
        return None
    return shifted(float(match[1].replace(",", ".").replace("−", "-")), -2)


def stored(cell: object) -> object:
    return cell.stored if isinstance(cell, Shown) else cell


def is_per_cent(cell: object) -> TypeGuard[Shown]:
    return isinstance(cell, Shown) and cell.words == "%"
