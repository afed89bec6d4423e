"""What a layout makes of a sheet: a long table of cells, and what its headings mean."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from measurand.tables.cells import as_label, as_number
from measurand.tables.columns import Array
from measurand.tables.layout import numbered
from measurand.tables.provenance import UNITS, LeftOut
from measurand.tables.sheets import HEAD_ROWS
from measurand.tables.units import UNIT, is_unit
from measurand.tables.vocabulary import heading_key, split_unit
from measurand.tables.worksheets import Worksheet, is_empty, mapped, objects

Meanings = Mapping[str, Sequence[str]]
"""For a run's columns, the headings that may hold them as `heading_key` spells them, best first."""

# What a layout knows beyond a run's columns. The brackets keep these apart from any heading.
KIND = "(kind)"
"""One of INTERNAL_STANDARD and QUALIFIER, or empty for an analyte."""
PARTNER = "(internal standard)"
"""The name of the compound that is this row's internal standard."""
PLACE = "(place)"
"""Equal for the rows of one injection, and rising through the file."""
PLATE = "(plate)"
INTERNAL_STANDARD, QUALIFIER = "internal standard", "qualifier"
UNORDERED = "unordered"
"""A run's column that marks the rows whose place in the export is not their place in the run."""
NO_READING = "no_reading"
"""A run's column that marks the rows without a reading, which says nothing of their samples."""
BEFORE_DILUTION, AFTER_DILUTION = "before dilution", "after dilution"
"""Among a layout's meanings, the headings of concentrations without and with the factor."""
REPORTED_DILUTION = "reported_dilution"
"""A run's column: the factor that `reported` already holds, where that is known."""
UNNAMED = "analyte"
"""What a lone analyte is called if its export does not name it."""


class Patch(NamedTuple):
    """Cells of a sheet that a layout has read, or has passed over for a reason."""

    rows: Array
    """Their numbers in the file."""
    columns: Sequence[int] | None = None
    """Their positions in the sheet. None stands for all."""
    reason: str = ""


@dataclass(frozen=True, eq=False)
class Export:
    """A row for each injection and compound, still in the vendor's words."""

    cells: Mapping[str, Array]
    rows: Array
    """Where each row stands in the file."""
    meanings: Meanings = field(default_factory=dict)
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()
    has_peaks: bool = True
    """Whether a response of zero means that no peak was found. An absorbance may be zero."""
    patches: tuple[Patch, ...] = ()
    """Any number in the sheet that lies in none of them is told as left over."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By heading, where they stand in a row of their own."""

    def __len__(self) -> int:
        return len(self.rows)

    def heading(self, *keys: str) -> str | None:
        """The heading that is the first of these, with or without a unit."""
        return next((self._headings[key] for key in keys if key in self._headings), None)

    @cached_property
    def _headings(self) -> dict[str, str]:
        return {heading_key(name): name for name in reversed(list(self.cells))}

    def get(self, *keys: str) -> Array:
        heading = self.heading(*keys)
        return self.cells[heading] if heading else constant(None, len(self))

    def unit_of(self, heading: str) -> str:
        """That of a column of concentrations, from its heading or the row below it."""
        unit = split_unit(heading)[1] or self.units.get(heading, "")
        return unit if UNIT.fullmatch(unit) else ""

    def adding(self, cells: Mapping[str, object]) -> "Export":
        """With further columns, each an array or one cell for all rows."""
        columns = {
            name: column if isinstance(column, np.ndarray) else constant(column, len(self))
            for name, column in cells.items()
        }
        return replace(self, cells={**self.cells, **columns})

    def covering(self, *patches: Patch) -> "Export":
        return replace(self, patches=(*self.patches, *patches))

    def take(self, selected: Array) -> "Export":
        cells = {name: column[selected] for name, column in self.cells.items()}
        return replace(self, cells=cells, rows=self.rows[selected])

    def without(self, dropped: Array, reason: str) -> "Export":
        """Leave rows out, on record."""
        if not dropped.any():
            return self
        entry = LeftOut(reason, tuple(np.unique(self.rows[dropped]).tolist()))
        return replace(self.take(~dropped), left_out=(*self.left_out, entry))


LayoutReader = Callable[[Worksheet], Export | None]
"""Gives None for a sheet that is not in its layout."""


def constant(cell: object, count: int) -> Array:
    return np.full(count, cell, dtype=object)


def only(selected: Array, cells: Array | str) -> Array:
    """The cells in the selected rows, and None in the others."""
    return np.where(selected, cells, constant(None, len(selected)))


def text_of(cell: object) -> str:
    return "" if cell is None else " ".join(str(as_label(cell)).split())


def ungrouped(cell: object) -> object:
    """A number from software that groups no thousands, whatever its decimal sign."""
    number = as_number(cell.replace(",", ".")) if isinstance(cell, str) else None
    return cell if number is None else number


def labels(cells: Array) -> Array:
    """Names as text, whether a file holds them as text or as numbers."""
    return mapped(cells, text_of)


def keys_of(row: Iterable[object]) -> list[str]:
    return ["" if cell is None else _key(cell) for cell in row]


@lru_cache(maxsize=2048, typed=True)
def _key(cell: object) -> str:
    return heading_key(text_of(cell))


def headers(sheet: Worksheet, test: Callable[[set[str]], object]) -> Iterator[int]:
    """The rows near the top whose headings pass the test."""
    for position in range(min(len(sheet), HEAD_ROWS)):
        cells = dict.fromkeys(sheet[position])
        words = [cell for cell in cells if isinstance(cell, str) and cell[0].isalpha()]
        if words and test(set(keys_of(words))):
            yield position


def _filled(columns: Iterable[Array], count: int, most: int) -> Array:
    """How many cells of each row hold something. Counting stops at `most`, to spare time."""
    filled, rows = np.zeros(count, dtype=int), np.arange(count)
    for cells in columns:
        filled[rows] += ~is_empty(cells[rows])
        rows = rows[filled[rows] < most]
    return filled


def table(
    sheet: Worksheet, headings: Sequence[object], rows: slice, columns: Sequence[int] | None = None
) -> Export:
    """The rows that are not empty, under the headings of the chosen columns, or of all."""
    body = sheet.take(rows)
    cells = body.cells if columns is None else body.cells[:, list(columns)]
    kept = _filled(list(cells.T), len(cells), 1) > 0
    positions = range(sheet.width) if columns is None else columns
    names = [text_of(headings[position]) for position in positions]
    shown = [n for n, name in enumerate(names) if name or not is_empty(cells[:, n]).all()]
    names = numbered([names[n] or f"column {positions[n] + 1}" for n in shown])
    chosen = slice(None) if kept.all() else kept
    found = {name: cells[chosen, n] for name, n in zip(names, shown, strict=True)}
    return Export(found, body.numbers[chosen], patches=(Patch(body.numbers, columns),))


def from_records(records: Sequence[Mapping[str, object]], rows: Sequence[int]) -> Export:
    names = dict.fromkeys(name for record in records for name in record)
    cells = {name: objects([record.get(name) for record in records]) for name in names}
    return Export(cells, np.array(rows, dtype=int))


def stacked(exports: Sequence[Export]) -> Export:
    """One below the other. A heading that one of them lacks is empty there."""
    names = dict.fromkeys(name for export in exports for name in export.cells)
    cells = {
        name: np.concatenate(
            [e.cells[name] if name in e.cells else constant(None, len(e)) for e in exports]
        )
        for name in names
    }
    reasons: dict[tuple[str, str], tuple[int, ...]] = {}
    for reason, rows, sheet in (entry for export in exports for entry in export.left_out):
        reasons[reason, sheet] = reasons.get((reason, sheet), ()) + rows
    return replace(
        exports[0],
        cells=cells,
        rows=np.concatenate([export.rows for export in exports]),
        left_out=tuple(LeftOut(why, rows, sheet) for (why, sheet), rows in reasons.items()),
        notes=tuple(dict.fromkeys(note for export in exports for note in export.notes)),
        patches=tuple({id(p): p for export in exports for p in export.patches}.values()),
    )


def without_units(export: Export) -> Export:
    first = {h: text_of(c[0]) for h, c in export.cells.items() if len(c) and c[0] is not None}
    # A heading that is merged over both rows stands in this one too.
    if not (first and all(is_unit(cell) or cell == name for name, cell in first.items())):
        return export
    units = {heading: unit.strip("()[] ") for heading, unit in first.items()}
    return replace(export.without(np.arange(len(export)) == 0, UNITS), units=units)


def tidied(export: Export) -> Export:
    """Without a row of units, a header that comes again, and lines of text among the rows."""
    export = without_units(export)
    echoes = np.zeros(len(export), dtype=int)
    for name, cells in export.cells.items():
        echoes += cells == name
    repeated, width = echoes > 1, len(export.cells)
    suspects = export.take(repeated)
    repeated[repeated] = 2 * echoes[repeated] > _filled(
        suspects.cells.values(), len(suspects), width
    )
    remarks = (_filled(export.cells.values(), len(export), 2) == 1) & (width > 2)
    export = export.without(repeated, "the header again")
    if remarks.any():
        first = next(
            c[0] for c in export.take(remarks[~repeated]).cells.values() if c[0] is not None
        )
        export = export.without(remarks[~repeated], "a single cell")
        note = f"Left out what stands alone in its row, such as {text_of(first)[:60]!r}."
        export = replace(export, notes=(*export.notes, note))
    return export
