"""Numbers in an export's cells: either decimal sign, units, and the vendors' words for none."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from measurand.errors import DataError
from measurand.errors.wording import listing, shortened
from measurand.tables import spellings
from measurand.tables.cells import Unsettled, means_no_number, remedy, says_too_much
from measurand.tables.columns import Array
from measurand.tables.sheets import HEAD_ROWS
from measurand.tables.shown import Shown
from measurand.tables.units import UNIT
from measurand.tables.worksheets import Worksheet, distinct, is_empty, objects, tested

_WITH_UNIT = re.compile(rf"([-+−]?[0-9.,][-+0-9.,eE' \u00a0\u202f]*?)\s*({UNIT.pattern})")


class Locale(NamedTuple):
    """How a file writes its decimals, as far as the user or the file itself has said."""

    decimal: str | None = None
    trust_points: bool = True
    """Whether 1.234 is a little more than one where nothing in its column says so."""
    has_commas: bool = False
    """Whether every decimal sign that can be told is a comma."""

    @classmethod
    def of(cls, sheets: Sequence[Worksheet], decimal: str | None) -> "Locale":
        votes = {".": 0, ",": 0}
        for sheet in sheets:
            sample = sheet.cells[: min(HEAD_ROWS, 1 + 5000 // sheet.width) + 2]
            for sign, count in spellings.decimal_votes(set(sample.ravel().tolist())).items():
                votes[sign] += count
        has_semicolons = any(sheet.separator == ";" for sheet in sheets)
        trust_points = not votes[","] and (bool(votes["."]) or not has_semicolons)
        return cls(decimal, trust_points, bool(votes[","]) and not votes["."])


class ParsedCells(NamedTuple):
    values: Array
    """NaN where a cell holds none."""
    words: Array
    """The cells that are not numbers, and None for the others."""
    units: Array | None = None

    @property
    def saturated(self) -> Array:
        return tested(self.words, says_too_much)

    @property
    def unreadable(self) -> Array:
        """The words that are no vendor's way to say that there is no number, or too little."""
        return tested(self.words, lambda word: says_too_much(word) or not means_no_number(word))


def _ascii_number(cell: object) -> float:
    """Python alone would also read 1_000, and digits of other scripts."""
    if isinstance(cell, str) and ("_" in cell or not cell.isascii()):
        return np.nan
    try:
        return float(cell)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return np.nan


def read_numbers(cells: Array, locale: Locale, *, factors: bool = False) -> ParsedCells:
    """With `factors`, 1:10 and 10x are 10."""
    codes, found = distinct(cells)
    has_points = locale.decimal == "." or (locale.decimal is None and locale.trust_points)
    if has_points and Shown not in map(type, found):
        values = np.array([*map(_ascii_number, found), np.nan])
        words = objects([*found, None])
        words[np.isfinite(values)] = None
        if not tested(words, lambda cell: re.match(r"[-+−x×X]? ?[0-9.,]", str(cell))).any():
            return ParsedCells(np.where(np.isfinite(values), values, np.nan)[codes], words[codes])
    units: list[object] = [None] * (len(found) + 1)
    for position, cell in enumerate(found):
        if not isinstance(cell, str) or len(cell) > 100:
            continue
        if factors and (factor := spellings.dilution_in(cell)):
            found[position] = factor
        elif factors and cell.endswith("%"):
            # A solution of 50% may be diluted twofold, or by a half.
            found[position] = str(cell)
        elif isinstance(cell, Shown):
            found[position] = cell.figure
            units[position] = cell.words if UNIT.fullmatch(cell.words) else None
        elif match := _WITH_UNIT.fullmatch(cell):
            found[position], units[position] = match[1], match[2]
    settled = spellings.settle_numbers(found, locale.decimal, locale.trust_points)
    if locale.has_commas and not locale.decimal and not any("." in str(cell) for cell in found):
        settled = spellings.settle_numbers(found, ",", False)
    if not locale.decimal and (cell := spellings.guessed_thousands(found, settled)):
        settled[found.index(cell)] = Unsettled(cell)
    is_number = [isinstance(cell, int | float) and np.isfinite(cell) for cell in settled]
    numbers = [cell if good else np.nan for cell, good in zip(settled, is_number, strict=True)]
    others = [None if good else cell for cell, good in zip(settled, is_number, strict=True)]
    return ParsedCells(
        np.array([*numbers, np.nan], dtype=float)[codes],
        objects([*others, None])[codes],
        objects(units)[codes] if any(units) else None,
    )


def refuse_words(numbers: ParsedCells, wrong: Array, heading: str, rows: Array) -> None:
    if wrong.any():
        first = int(np.argmax(wrong))
        cell = numbers.words[first]
        raise DataError(
            f"Column {heading!r} must hold numbers, but row {rows[first]} holds "
            f"{shortened(str(cell))!r}. ",
            *remedy(cell),
        )


def mixed_per_cents(numbers: ParsedCells, heading: str, rows: Array) -> list[str]:
    """Beside 80%, a plain 1 may be 100% in a cell that has lost its format."""
    if numbers.units is None or not (is_shown := numbers.units == "%").any():
        return []
    plain = is_empty(numbers.units) & (np.abs(numbers.values) > 0)
    note = (
        f"Column {heading!r} mixes per cent (row {listing(rows[is_shown])}) with plain numbers "
        f"(row {listing(rows[plain])}), which are read as per cent too. Write all its cells alike."
    )
    return [note] if plain.any() else []
