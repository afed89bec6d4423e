"""A private, immutable copy of the user's table, on plain arrays so that slicing it is cheap."""

import datetime
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from measurand.errors import DataError, Option
from measurand.errors.wording import listing, plural, shortened, suggestion
from measurand.tables.cells import (
    ERROR_CELL,
    as_label,
    as_number,
    folded,
    is_doubtful,
    natural_order,
    remedy,
    says_no_peak,
)
from measurand.tables.marks import CALCULATE, Mark, Marks, bits
from measurand.tables.provenance import Reading

if TYPE_CHECKING:
    import pandas as pd

Array = NDArray[Any]
"""As in `numerics`, which this layer does not import. A column may hold cells of any type."""

_SECOND_HEADER = (
    "That row looks like a second header, with another table below it. Save each table as a file "
    "of its own, or leave the rest out with ",
    Option("footer", with_flag=True),
    ".",
)


@dataclass(frozen=True, eq=False)
class Cells:
    """The distinct cells of a column that is not purely numeric, in natural order."""

    values: tuple[object, ...]
    categorical: bool = False

    @cached_property
    def numbers(self) -> Array:
        """Each cell as a number, or NaN; one more NaN stands last, for the missing code."""
        return np.array([*map(as_number, self.values), None], dtype=float)

    @cached_property
    def errors(self) -> list[int]:
        """The positions of a spreadsheet's error cells, such as #REF!."""
        cells = enumerate(() if self.categorical else self.values)
        return [p for p, cell in cells if isinstance(cell, str) and ERROR_CELL.fullmatch(cell)]

    @cached_property
    def twins(self) -> list[list[int]]:
        """The positions of labels that differ only in case or spacing."""
        alike: dict[str, list[int]] = {}
        for position, cell in enumerate(() if self.categorical else self.values):
            alike.setdefault(folded(cell), []).append(position)
        return [positions for positions in alike.values() if len(positions) > 1]


class Column(NamedTuple):
    values: Array
    """Numbers with NaN for missing, or positions in `cells` with -1 for missing."""
    cells: Cells | None = None

    @classmethod
    def coded(cls, codes: Array, cells: Iterable[object], categorical: bool = False) -> "Column":
        """From codes into `cells`, which may repeat, be in any order and hold None for missing."""
        labels = [as_label(cell) for cell in cells]
        distinct = sorted({label for label in labels if label is not None}, key=natural_order)
        position = {label: index for index, label in enumerate(distinct)}
        recoded = np.array([*(position.get(label, -1) for label in labels), -1])[codes]
        return cls(recoded, Cells(tuple(distinct), categorical))

    @property
    def missing(self) -> Array:
        return self.values < 0 if self.cells else self.values != self.values

    def to_array(self) -> Array:
        if self.cells is None:
            return self.values.copy()
        cells = np.empty(len(self.cells.values) + 1, dtype=object)
        cells[:-1] = self.cells.values
        return cells[self.values]


def repeated_heading(where: str) -> DataError:
    return DataError(
        where, " Rename one, or give all names as ", Option("names", with_flag=True), "."
    )


@lru_cache(maxsize=16)
def _spellings(names: tuple[str, ...]) -> dict[str, list[str]]:
    spellings: dict[str, list[str]] = {}
    for name in names:
        spellings.setdefault(folded(name), []).append(name)
    return spellings


@dataclass(frozen=True, eq=False, repr=False)
class Columns:
    columns: Mapping[str, Column]
    rows: Array
    """What messages call each row: its number in the file, or its index label."""
    notes: tuple[str, ...] = field(default=())
    """What the reader assumed or left out."""
    readings: tuple[Reading, ...] = ()
    """The files that the table came from."""
    is_run: bool = False
    """Whether the columns are those of a run, and mean what they do there."""
    repeated: Mapping[str, str] = field(default_factory=dict)
    """Headings that stand over several columns, each with a sentence on where they are."""
    file_rows: Array | None = None
    """Each row's number in the file, where `rows` holds the index of a DataFrame read from it."""
    marks: Marks = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<{plural(len(self), 'row')} of {listing(self.columns)}>"

    def find(self, name: str) -> str | None:
        """The column's own spelling; case and stray spaces do not matter if only one fits."""
        if name in self.columns:
            return name
        matches = _spellings(tuple(self.columns)).get(folded(name), ())
        if len(matches) > 1:
            raise DataError(
                f"The name {name!r} could mean {' or '.join(map(repr, matches))}. Spell it exactly."
            )
        return matches[0] if matches else None

    def __getitem__(self, name: str) -> Column:
        known = self.find(name)
        if known is None:
            raise DataError(
                f"The data have no column {shortened(name)!r}.{suggestion(name, self.columns)} "
                + " ".join(
                    [f"The columns are {listing(map(repr, self.columns), 20)}.", *self.notes]
                )
            )
        if known in self.repeated:
            raise repeated_heading(self.repeated[known])
        return self.columns[known]

    def where(self, selected: Array) -> str:
        """'row 3' or 'rows 3, 8', for a mask."""
        rows = (self.rows if self.file_rows is None else self.file_rows)[selected]
        if self.is_run:
            places, names = (self[name].to_array()[selected] for name in ("injection", "sample"))
            named = (f"{place} ({name})" for place, name in zip(places, names, strict=True))
            return f"injection{'s' if len(rows) > 1 else ''} {listing(named)}"
        of_file = "" if self.file_rows is None else " of the file"
        return f"row{'s' if len(rows) > 1 else ''} {listing(rows)}{of_file}"

    def numbers(self, name: str) -> Array:
        column = self[name]
        if column.cells is None:
            numbers = column.values.astype(float, copy=False)
        else:
            numbers = column.cells.numbers[column.values]
            if (text := np.isnan(numbers) & ~column.missing).any():
                first = int(np.argmax(text))
                cell = column.cells.values[column.values[first]]
                others = int(text.sum()) - 1
                raise DataError(
                    f"Column {name!r} must hold numbers, but "
                    f"{self.where(np.array([first]))} holds {shortened(str(cell))!r}"
                    + (f" (and {plural(others, 'more row')} hold text)" if others else "")
                    + ". ",
                    *(_SECOND_HEADER if self._is_header(first) else remedy(cell)),
                )
        if np.count_nonzero(infinite := np.isinf(numbers)):
            raise DataError(
                f"Column {name!r} is infinite in {self.where(infinite)}. Correct or empty the cell."
            )
        return numbers

    def _is_header(self, row: int) -> bool:
        """Whether a row below the first has a word in every column, where several hold numbers."""
        cells = [
            c.cells and c.values[row] >= 0 and c.cells.values[c.values[row]]
            for c in self.columns.values()
        ]
        is_words = all(isinstance(cell, str) and not is_doubtful(cell) for cell in cells)
        return (
            row > 0
            and is_words
            and sum(not self.is_text(n) for n in self.columns if n not in self.repeated) > 1
        )

    def labels(self, name: str) -> tuple[Array, tuple[object, ...]]:
        """A code for each row, and the labels that occur, in natural order."""
        column = self[name]
        if (missing := column.missing).any():
            raise DataError(f"Column {name!r} is empty in {self.where(missing)}. Fill it in.")
        present = np.array(sorted(set(column.values.tolist())), dtype=column.values.dtype)
        codes = present.searchsorted(column.values)
        if column.cells is None:
            return codes, tuple(map(as_label, present.tolist()))
        for code in column.cells.errors:
            if code in present:
                cell = column.cells.values[code]
                raise DataError(
                    f"Column {name!r} holds the error {cell!r} in "
                    f"{self.where(column.values == code)}. ",
                    *remedy(cell),
                )
        return codes, tuple(column.cells.values[code] for code in present.tolist())

    def is_text(self, name: str) -> bool:
        """Whether the column holds categories. One number among the cells makes it numeric."""
        cells = self[name].cells
        return cells is not None and (cells.categorical or bool(np.isnan(cells.numbers).all()))

    def take(self, selected: Array) -> "Columns":
        columns = {name: Column(c.values[selected], c.cells) for name, c in self.columns.items()}
        file_rows = None if self.file_rows is None else self.file_rows[selected]
        marks = {name: own[selected] for name, own in self.marks.items()}
        rows = self.rows[selected]
        return Columns(
            columns, rows, (), self.readings, self.is_run, self.repeated, file_rows, marks
        )

    def with_column(self, name: str, values: Array) -> "Columns":
        return replace(self, columns={**self.columns, name: Column(values)})

    def marked(self, mark: Mark, names: Iterable[str]) -> Array:
        """Whether each row has the mark in any of the named columns."""
        found = np.zeros(len(self), dtype=bool)
        for name in names if self.marks else ():
            if (own := self.marks.get(self.find(name) or "")) is not None:
                found |= own & mark > 0
        return found

    def with_no_peaks_missing(self, names: Iterable[str]) -> "Columns":
        """As if every cell of these columns that says 'no peak' had been declared missing."""
        for name in names:
            codes, cells = self[name]
            words = [
                p for p, cell in enumerate(cells.values if cells else ()) if says_no_peak(cell)
            ]
            if (rows := np.isin(codes, words) if words else None) is not None and rows.any():
                name = str(self.find(name))
                column = Column(np.where(rows, -1, codes), cells)
                own = bits(rows, Mark.NO_PEAK) | self.marks.get(name, np.uint8(0))
                self = replace(
                    self, columns={**self.columns, name: column}, marks={**self.marks, name: own}
                )
        return self

    def merged_results(self, names: Iterable[str]) -> list[str]:
        """A note for each of these columns of results in which a merged cell counts again."""
        return [
            f"In column {name!r}, the result in {self.where(rows)} only repeats a cell that "
            "is merged with it, and counts as a further replicate. If it was measured once, "
            "unmerge the cell or leave the row out."
            for name in (dict.fromkeys(names) if self.marks else ())
            if self.find(name)
            and (rows := self.marked(Mark.MERGED, [name]) & ~self[name].missing).any()
        ]

    def _why_missing(self, names: Iterable[str]) -> str:
        reasons = {
            Mark.NO_PEAK: "the cell says that no peak was found, or that the result was out of "
            "range. Such results are not missing by chance, so leaving them out biases the rest.",
            Mark.UNCALCULATED: f"the cell holds a formula that was never calculated. {CALCULATE}",
        }
        return "".join(
            f" In {self.where(rows)}, {reason}"
            for mark, reason in reasons.items()
            if (rows := self.marked(mark, names)).any()
        )

    def gaps(self, names: Iterable[str]) -> Array:
        """Whether each row lacks a value in any of the named columns."""
        return np.asarray(np.logical_or.reduce([self[name].missing for name in names]))

    def complete(self, names: Iterable[str], what: str = "row") -> tuple["Columns", list[str]]:
        """The rows that have a value in all the named columns, with one spelling for each label.

        The notes say what was dropped or respelt.
        """
        gaps = {name: self[name].missing for name in names}
        self, notes = self.respelt(gaps)
        dropped = np.logical_or.reduce(list(gaps.values()))
        if not dropped.any():
            return self, notes
        columns = listing(repr(name) for name, missing in gaps.items() if missing.any())
        why = self._why_missing(gaps)
        if dropped.all():
            raise DataError(f"No {what} is complete: values are missing in {columns}.{why}")
        note = (
            f"Dropped {plural(int(dropped.sum()), what)} with a missing value in {columns}: "
            f"{self.where(dropped)}.{why}"
        )
        return self.take(~dropped), [*notes, note]

    def respelt(self, names: Iterable[str]) -> tuple["Columns", list[str]]:
        """With one spelling for labels that differ only in case or spacing, and notes on them."""
        notes = []
        for name in names:
            if (cells := self[name].cells) and cells.twins:
                self, more = self._respelt(name)
                notes += more
        return self, notes

    def _respelt(self, name: str) -> tuple["Columns", list[str]]:
        codes, cells = self[name].values.copy(), self[name].cells
        assert cells is not None
        counts, notes = np.bincount(codes[codes >= 0], minlength=len(cells.values)), []
        for twins in cells.twins:
            present = sorted((code for code in twins if counts[code]), key=lambda c: -counts[c])
            spelt = " and ".join(repr(cells.values[code]) for code in present)
            # In a label as short as Co and CO, the case may be the whole difference.
            if len(present) > 1 and len(str(cells.values[present[0]])) < 3:
                notes.append(
                    f"In column {name!r}, {spelt} are taken as different. Respell them if not."
                )
            elif len(present) > 1:
                codes[np.isin(codes, present)] = present[0]
                notes.append(
                    f"In column {name!r}, {spelt} are taken as one. To keep them apart, make the "
                    f"column categorical, or read the file with text=[{name!r}] (--text)."
                )
        columns = {**self.columns, str(self.find(name)): Column(codes, cells)}
        return replace(self, columns=columns), notes

    def split(self, name: str, *others: str) -> dict[Hashable, "Columns"]:
        """A table for each label. With several columns, a key is a tuple of labels."""
        codes, labels = self.labels(name)
        if others:
            parts = [(codes, labels), *map(self.labels, others)]
            keys, codes = np.unique([part[0] for part in parts], axis=1, return_inverse=True)
            labels = tuple(
                tuple(part[1][code] for part, code in zip(parts, key, strict=True))
                for key in keys.T
            )
            codes = codes.ravel()
        order = np.argsort(codes, kind="stable")
        pieces = (order[a:b] for a, b in pairwise([0, *np.bincount(codes).cumsum().tolist()]))
        return {label: self.take(piece) for label, piece in zip(labels, pieces, strict=True)}

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        arrays: dict[str, Array | pd.api.extensions.ExtensionArray] = {}
        for name, (values, cells) in self.columns.items():
            if cells is None:
                arrays[name] = values.copy()
                continue
            # pandas tells the type from the distinct cells, which is quicker than from all.
            distinct = pd.Series(
                [*cells.values, None], dtype="category" if cells.categorical else None
            )
            if all(isinstance(cell, datetime.date) for cell in cells.values):
                distinct = pd.to_datetime(distinct)
            arrays[name] = distinct.array.take(values)
        return pd.DataFrame(arrays, copy=False)
