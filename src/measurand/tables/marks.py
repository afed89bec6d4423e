"""What is known of a cell beyond its value, and how that is saved."""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

CALCULATE = "Open the workbook in a spreadsheet, recalculate it, and save it again."


class Mark(IntEnum):
    """Bits, since a cell may have several."""

    NO_PEAK = 1
    """It was declared missing, and said that no peak was found or that it was out of range."""
    MERGED = 2
    """It repeats a cell with which it was merged."""
    PADDING = 4
    """It only fills up the wide layout, and no result was planned there."""
    UNCALCULATED = 8
    """It holds a formula that was saved without a value."""
    PER_CENT = 16
    """It holds 0.12 and shows 12%."""
    PER_CENT_SIGN = 32
    """It holds 12 and shows 12%."""


Bits = NDArray[np.uint8]
Marks = Mapping[str, Bits]
"""For each column that has any, the marks of its cells."""


def bits(selected: NDArray[np.bool_], mark: int) -> Bits:
    return np.where(selected, mark, 0).astype(np.uint8)


_QUIET_NAN = 0x7FF8_0000_0000_4D00
"""A NaN has spare bits. pandas copies them, so a missing cell keeps its marks through any join."""


def in_missing_values(values: NDArray[np.float64], marks: Bits) -> NDArray[np.float64]:
    marked = (marks.astype(np.int64) | _QUIET_NAN).view(np.float64)
    return np.where(np.isnan(values) & (marks > 0), marked, values)


def from_missing_values(values: NDArray[np.float64]) -> Bits:
    raw = values.view(np.int64) & 0x7FFF_FFFF_FFFF_FFFF
    return np.where(raw >> 8 == _QUIET_NAN >> 8, raw, 0).astype(np.uint8)


def marks_to_json(marks: Marks) -> dict[str, dict[str, list[int]]]:
    """For each column and mark, the positions of its cells. Empty if there are none."""
    return {
        name: {m.name.lower(): np.flatnonzero(own & m).tolist() for m in Mark if (own & m).any()}
        for name, own in marks.items()
        if own.any()
    }


def marks_from_json(saved: object, rows: int) -> Marks:
    """The marks of a table with so many rows. What `marks_to_json` cannot give is a ValueError."""
    known = {mark.name.lower(): mark for mark in Mark}
    if not (isinstance(saved, dict) and all(isinstance(own, dict) for own in saved.values())):
        raise ValueError("a table's marks are not given by column")
    marks = {}
    for name, own in saved.items():
        marks[name] = np.zeros(rows, dtype=np.uint8)
        for word, places in own.items():
            if word not in known or not isinstance(places, list):
                raise ValueError(f"{word!r} is no mark of a cell")
            if not all(type(place) is int and 0 <= place < rows for place in places):
                raise ValueError("a mark lies outside its table")
            marks[name][places] |= np.uint8(known[word])
    return marks
