"""The record of reading: which file, with which options, and what was left out of it."""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from measurand.errors.wording import listing

TITLES, UNITS = "above the header", "units"
"""The reasons for leaving out rows that hold no data."""
HIDDEN = "hidden"
UNUSED = "Columns not used: "


def stretches(rows: Iterable[int], spell: Callable[[int], str] = str) -> list[str]:
    """1, 2, 3, 7 as '1 to 3' and '7'."""
    pieces = groupby(enumerate(sorted(rows)), lambda pair: pair[1] - pair[0])
    runs = ([spell(row) for _, row in piece] for _, piece in pieces)
    return [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(run) for run in runs]


class LeftOut(NamedTuple):
    reason: str
    rows: tuple[int, ...] = ()
    """Empty where a whole sheet, or some of the columns, were left out."""
    sheet: str = ""

    def describe(self, most: int = 8) -> str:
        sheet = f"sheet {self.sheet!r}" if self.sheet else ""
        word = "rows" if len(self.rows) > 1 else "row"
        rows = f"{word} {listing(stretches(self.rows), most)}" if self.rows else ""
        return ": ".join(filter(None, [", ".join(filter(None, [sheet, rows])), self.reason]))


@dataclass(frozen=True)
class Reading:
    file: str
    """Its name without the folder, or a description of a source that has none."""
    sha256: str = ""
    options: Mapping[str, str] = field(default_factory=dict)
    """Those that were given, each as it would be typed."""
    layout: str = ""
    left_out: tuple[LeftOut, ...] = ()
    cautions: tuple[str, ...] = ()
    """What is harmless in a table, and doubtful once a model is fitted to it."""
    changed: bool = False
    """Whether cells were added or altered between reading and use."""
    unused: Mapping[str, str] = field(default_factory=dict)
    """Columns that reading gave no meaning to, each with what it may hold, if that matters."""


def source_name(source: object) -> str:
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if name == "-":
        return "standard input"
    return Path(name).name if isinstance(name, str | os.PathLike) else "an unnamed file"


def file_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def omissions(readings: Iterable[Reading]) -> list[str]:
    """A line for each thing that was left out in reading. Files are named if there are several."""
    readings = list(readings)
    return [
        f"From {reading.file if len(readings) > 1 else 'the file'}, {entry.describe()}."
        for reading in readings
        for entry in reading.left_out
    ]


def concerns_data(line: str) -> bool:
    """Whether a line on what was left out speaks of more than titles, units or columns."""
    return UNUSED not in line and not (
        line.startswith("From ") and line.endswith((f": {TITLES}.", f": {UNITS}."))
    )
