"""Tables of quality data, under the headings that laboratories give them.

A heading tells u from U, and per cent from the results' unit. Where it does not, it is refused.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from measurand.errors import Argument, DataError
from measurand.errors.wording import listing
from measurand.instruments.selection import relabelled
from measurand.numerics import Array
from measurand.precision.copies import copy_notes
from measurand.tables import vocabulary
from measurand.tables.columns import Columns
from measurand.tables.per_cents import as_fractions, fractions_in
from measurand.tables.provenance import omissions
from measurand.tables.sources import as_columns
from measurand.tables.units import unit_key
from measurand.tables.unused import doubt_about, recorded, unused_lines, unused_notes
from measurand.uncertainty.quantity.base import Quantity

RESULT, RUN = vocabulary.RESULTS, vocabulary.SERIES
_BOOKKEEPING = (*RUN, *vocabulary.COUNTERS)
_REMEDIES = {
    **dict.fromkeys(
        ("istd", "nominal", "numbers"), "To use it, give it one of the headings in help(top_down)."
    ),
    "dilution": "Give the results as they are after it was applied.",
    "replicates": "To use them all, read the file with wide=[{stem}] (--wide).",
    "analyte": "Give the rows of one.",
}
_PER_CENT = re.compile(r"%|(?<![a-z])(?:pct|per[ _]?cent)(?![a-z])", re.IGNORECASE)
_BRACKETS = re.compile(r"\([^)]*\)|\[[^\]]*\]")
_COVERAGE = re.compile(r"(?<![0-9])9[59](?:[.,][0-9]+)?\s*%")
_UNIT = re.compile(r"(?:\b\w?g )?[^\s(\[,]+/(?:\d+ )?[^\s)\],]+(?=[^(\[]*[)\]])")
_FACTOR = re.compile(r"(?<![a-z])k\s*=\s*([1-9](?:[.,][0-9]+)?)", re.IGNORECASE)
_TITLE = re.compile(r"(Left out [123] rows? above the header: .*) If that is wrong, .*")
_OF = "(?:assigned|certified|reference|ref|cref|added|spike)(?:_value)?"
_RELATIVE = "(?:rel|relative)"
_MEANINGFUL = re.compile(rf"\b(?:{_OF}|{_RELATIVE}|standard|expanded)\b", re.IGNORECASE)
_U = re.compile(
    rf"(?:{_RELATIVE}_)?(?:{_OF}_)?(?:(standard|expanded)_)?(u|uncertainty)"
    rf"(?:_(standard|expanded))?(?:_{_OF})?(?:_{_RELATIVE})?"
)


def bare_heading(heading: str) -> str:
    """A heading without its unit, case and punctuation. u(assigned) keeps its subject."""
    heading = _COVERAGE.sub(" ", heading)
    bare = _BRACKETS.sub(lambda inner: " ".join(["", *_MEANINGFUL.findall(inner[0]), ""]), heading)
    words = re.findall(r"[^\W_]+", _PER_CENT.sub(" ", _FACTOR.sub(" ", bare)))
    return "_".join(words).casefold()


def names_expanded(heading: str) -> bool:
    """Whether it has a capital U, outside any brackets."""
    return bool(re.search(r"(?<![A-Za-z])U(?![A-Za-z])", _BRACKETS.sub("", heading)))


class Figures(NamedTuple):
    values: Array
    is_fraction: bool
    """Whether they are known to be relative. Otherwise they are in the results' unit."""


@dataclass
class Record:
    """What was doubtful or left out, over all the tables of one estimate."""

    unit: str
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    dropped: int = 0
    remarks: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    """Each unit that a table states, with the option that gave the table."""
    analytes: dict[str, str] = field(default_factory=dict)
    """The same for the analytes."""
    tables: list["Evidence"] = field(default_factory=list)

    def require_one_unit(self) -> None:
        stated = {unit: f"{option} in {unit}" for unit, option in self.units.items()}
        if self.unit and stated:
            stated.setdefault(self.unit, f"the uncertainty in {self.unit}")
        if len(set(map(unit_key, stated))) > 1:
            raise DataError(
                f"The units differ: {listing(stated.values())}. Nothing is converted, so give all "
                "in one unit, written alike."
            )

    def note_other_unit(self) -> None:
        """A relative uncertainty holds in any unit, but its levels would be mislabelled."""
        if unit_key(self.unit) not in map(unit_key, self.units):
            self.notes += relabelled(listing(self.units) if self.units else "", self.unit)

    @property
    def stated_unit(self) -> str:
        """The one that was given, or else the one in which all tables agree."""
        is_agreed = len(set(map(unit_key, self.units))) == 1
        return self.unit or (next(iter(self.units)) if is_agreed else "")

    def note_analytes(self) -> None:
        if len({name.casefold() for name in self.analytes}) > 1:
            named = listing(f"{name} in {option}" for name, option in self.analytes.items())
            self.notes.append(f"The tables name different analytes: {named}.")


class Evidence:
    """The table that was given for one option."""

    def __init__(self, option: str, source: object, record: Record, plain: str = "") -> None:
        """`plain` is the heading of a bare list of numbers, where the option takes one."""
        self.option, self.record = option, record
        self._units: dict[str, str] = {}
        self._read: set[str] = set()
        self._are_controls = plain == "result"
        self.data = self._columns(source, plain)
        record.tables.append(self)
        cautions = (caution for reading in self.data.readings for caution in reading.cautions)
        for note in (*self.data.notes, *cautions):
            # The headings that are needed below show that the header was found.
            if title := _TITLE.fullmatch(note):
                self.remark(title[1])
            else:
                self.note(note)
        record.left_out += map(self._named, omissions(self.data.readings))
        for name in (*vocabulary.HEADINGS["analyte"], "role", "unit"):
            found = self.labels(column)[1] if (column := self.find([name])) else ()
            if found and name != "role":
                stated = record.units if name == "unit" else record.analytes
                stated.setdefault(str(found[0]), option)
            if len(found) > 1:
                raise self.error(
                    f"column {column!r} holds {listing(found)}, which must not be pooled. Give "
                    "the rows of one."
                )
        if (column := self.find(["excluded"])) and self.is_yes(column, unless_no=True).any():
            raise self.error(f"column {column!r} excludes some rows. Give the table without them.")

    def _columns(self, source: object, plain: str) -> Columns:
        if isinstance(source, Columns) or hasattr(source, "columns"):
            return as_columns(source)
        if isinstance(source, Mapping):
            if source and all(isinstance(row, Mapping) for row in source.values()):
                return self._stacked([{"material": key, **row} for key, row in source.items()])
            return self._stacked([source])
        items = _items(source)
        if items and all(isinstance(item, Mapping) for item in items):
            return self._stacked([item for item in items if isinstance(item, Mapping)])
        if items and plain and all(_items(item) is None for item in items):
            return self._stacked([{plain: items}])
        raise self.error(
            "give a table, a path, a dict of columns or a list of dicts"
            + (", or a list of numbers." if plain else ".")
        )

    def _stacked(self, parts: Sequence[Mapping[str, object]]) -> Columns:
        """A single value goes with each item of the lists beside it."""
        rows: list[dict[str, object]] = []
        for part in parts:
            cells = {str(name): cell for name, cell in part.items()}
            for name, cell in list(cells.items()):
                if isinstance(cell, Quantity):
                    cells |= {name: cell.value, f"u_{name}": cell.u}
            lists = {name: own for name in cells if (own := _items(cells[name])) is not None}
            lengths = {len(own) for own in lists.values()} or {1}
            if len(lengths) > 1 or 0 in lengths or not cells:
                raise self.error("its lists must be equally long, and not empty.")
            rows += [
                cells | {name: own[n] for name, own in lists.items()} for n in range(max(lengths))
            ]
        names = dict.fromkeys(name for row in rows for name in row)
        return as_columns({name: [row.get(name) for row in rows] for name in names})

    def error(self, text: str) -> DataError:
        return DataError("In ", Argument(self.option), ", ", text)

    def lacking(self, text: str) -> DataError:
        return self.error(f"{text} The columns are {listing(map(repr, self.data.columns), 20)}.")

    def _named(self, text: str) -> str:
        return f"{self.option.replace('_', ' ').capitalize()}: {text}"

    def note(self, text: str) -> None:
        self.record.notes.append(self._named(text))

    def note_copies(self, values: Array, series: Array | None = None) -> None:
        for note in copy_notes(self.data, values, series):
            self.note(note)

    def remark(self, text: str) -> None:
        self.record.remarks.append(self._named(text))

    def find(self, names: Collection[str]) -> str | None:
        """The one column with any of these headings, in the singular or the plural."""
        names = {name.replace(" ", "_") for name in names}
        keys = {heading: bare_heading(heading) for heading in self.data.columns}
        found = [h for h, key in keys.items() if key in names or key.removesuffix("s") in names]
        # Beside a column Result, an instrument's Calc. Conc. is no rival.
        own = [h for h in found if not keys[h].startswith(("calc", "final"))]
        return self._only(own or found)

    def _only(self, found: Sequence[str]) -> str | None:
        if len(found) > 1:
            raise self.error(
                f"columns {listing(map(repr, found))} could mean the same. Keep or name only one."
            )
        self._read.update(found)
        return found[0] if found else None

    def first(self, names: Sequence[str]) -> str | None:
        return next(filter(None, (self.find([name]) for name in names)), None)

    def measured(self, labels: Collection[str]) -> list[str]:
        """The numeric columns that neither number nor name the rows."""
        known = {*_BOOKKEEPING, *labels}
        return [
            heading
            for heading in self.data.columns
            if bare_heading(heading) not in known
            and bare_heading(heading).rpartition("_")[2] not in ("id", "no", "nr", "number")
            and not self.data.is_text(heading)
        ]

    def keep_complete(self, *names: str | None) -> None:
        before = len(self.data)
        columns = [name for name in names if name]
        self._read.update(columns)
        self.data, notes = self.data.complete(columns)
        self.record.dropped += before - len(self.data)
        for note in (*notes, *self.data.merged_results(columns[:1])):
            self.note(note)

    def tell_unused(self) -> None:
        """Once all has been read: list the other columns, and warn of those that may matter."""
        data, known = self.data, recorded(self.data.readings)
        # Whether labels part control results is judged by the results themselves.
        design = np.arange(len(data)) if self._are_controls else None
        doubts = {
            name: "" if name in known else doubt_about(name, column.to_array(), design, self._read)
            for name, column in data.columns.items()
            if name not in self._read and not column.missing.all()
        }
        self.record.left_out += map(self._named, unused_lines(doubts) if data.readings else ())
        for note in unused_notes(doubts, _REMEDIES):
            self.note(note)

    def labels(self, column: str) -> tuple[Array, tuple[object, ...]]:
        """Empty cells have the code -1."""
        codes, present = np.full(len(self.data), -1), ~self.data[column].missing
        codes[present], labels = self.data.take(present).labels(column)
        return codes, labels

    def is_yes(self, column: str, *, unless_no: bool = False) -> Array:
        codes, labels = self.labels(column)
        words = [str(label).casefold() for label in labels]
        is_no = [word in ("false", "no", "n", "0", "") for word in words]
        for word, no in zip(words, is_no, strict=True):
            if not (unless_no or no or word in ("true", "yes", "y", "1")):
                raise self.error(f"column {column!r} must hold yes or no, not {word!r}.")
        return np.asarray(~np.array([*is_no, True])[codes])

    def numbers(self, column: str) -> Array:
        """Nothing is converted, so the units that headings give in brackets must agree."""
        if unit := _UNIT.search(column):
            self._units.setdefault(unit_key(unit[0]), column)
            self.record.units.setdefault(unit[0], self.option)
            if len(self._units) > 1:
                raise self.error(
                    f"columns {listing(map(repr, self._units.values()))} are in different units. "
                    "Give all in one."
                )
        data, notes = as_fractions(self.data, [column])
        for note in notes:
            if self._named(note) not in self.record.notes:
                self.note(note)
        try:
            return data.numbers(column)
        except DataError as error:
            raise DataError("In ", Argument(self.option), ": ", error) from None

    def require(self, column: str, is_good: Array, what: str) -> None:
        if not is_good.all():
            raise self.error(
                f"column {column!r} must be {what}, and is not in {self.data.where(~is_good)}."
            )

    def per_cents(self, column: str) -> Array | None:
        """As fractions, if the heading or every cell says per cent."""
        fractions = fractions_in(self.data, column)
        if (is_shown := ~np.isnan(fractions)).any():
            if (plain := ~is_shown & ~self.data[column].missing).any():
                raise self.error(
                    f"column {column!r} shows per cent in {self.data.where(is_shown)}, and not in "
                    f"{self.data.where(plain)}. Write all its cells alike."
                )
            return fractions
        if not _PER_CENT.search(_COVERAGE.sub("", column)):
            return None
        numbers = self.numbers(column)
        if not self.data.readings and 0 < np.nanmax(np.abs(numbers), initial=0) < 0.3:
            self.remark(
                f"Column {column!r} is read in per cent, so {np.nanmax(np.abs(numbers)):g} is less "
                "than one per cent. If its cells are fractions, multiply them by 100."
            )
        return numbers / 100

    def _shows_per_cent(self, column: str) -> bool:
        return not np.isnan(fractions_in(self.data, column)).all()

    def figures(self, column: str, level: str | None) -> Figures:
        """A bias, an SD or an uncertainty. `level` is the column of the values that it is of."""
        is_named = bool({"cv", "rsd", "rel", "relative"} & set(bare_heading(column).split("_")))
        if (fractions := self.per_cents(column)) is not None:
            units = f"{self.record.unit} {level} {self.find(RESULT)}"
            if level and not is_named and self._shows_per_cent(level):
                if not self._shows_per_cent(column):
                    raise self.error(
                        f"column {level!r} shows per cent, so column {column!r} could be in its "
                        "unit or relative. Write both alike, or add 'relative' to the heading."
                    )
                self.note(
                    f"Columns {level!r} and {column!r} both show per cent, and are read on one "
                    f"scale. If {column!r} is a share of the other, add 'relative' to its heading."
                )
                return Figures(fractions, False)
            if not is_named and level and _PER_CENT.search(units):
                raise self.error(
                    f"the results are in per cent themselves, so column {column!r} could be in "
                    "their unit or relative. Take the % away, or add 'relative' to the heading."
                )
            return Figures(fractions, True)
        values = self.numbers(column)
        return Figures(self.fractions(column, values) if is_named else values, is_named)

    def fractions(self, column: str, values: Array) -> Array:
        """Relative figures that do not say per cent."""
        if (np.abs(values) >= 1).any():
            raise self.error(
                f"column {column!r} is relative, and too large for a fraction. If it is in per "
                "cent, add % to its heading."
            )
        if (np.abs(values) > 0.4).any():
            self.note(
                f"Column {column!r} is read as fractions, up to {100 * np.nanmax(abs(values)):.0f} "
                "%. If it is in per cent, add % to its heading."
            )
        return values

    def uncertainty(self, level: str | None) -> tuple[str, Figures] | None:
        """The standard uncertainty of the reference values, from u or from U and k."""
        kinds: dict[str, list[str]] = {"standard": [], "expanded": [], "": []}
        for heading in self.data.columns:
            if match := _U.fullmatch(bare_heading(heading)):
                is_capital = names_expanded(heading)
                by_letter = "" if match[2] != "u" else "expanded" if is_capital else "standard"
                by_letter = "expanded" if _COVERAGE.search(heading) else by_letter
                kinds[match[1] or match[3] or by_letter].append(heading)
        standard, expanded = self._only(kinds["standard"]), self._only(kinds["expanded"])
        if (column := standard or expanded or self._only(kinds[""])) is None:
            return None
        k_column, in_heading = self.find(["k", "coverage_factor"]), _FACTOR.search(column)
        k = self.numbers(k_column) if k_column else None
        if in_heading:
            k = np.full(len(self.data), float(in_heading[1].replace(",", ".")))
        if standard:
            if k is not None and (in_heading or not expanded) and (k > 1).any():
                raise self.error(
                    f"{column!r} names a standard uncertainty, yet there is a k. Write U for an "
                    "expanded one, or take k away."
                )
            k = np.ones(len(self.data))
        elif k is None:
            raise self.error(
                f"column {column!r} {'is' if expanded else 'may be'} an expanded uncertainty, and "
                "has no coverage factor. Add a column 'k', or name a standard uncertainty with a "
                "small u."
            )
        values, is_fraction = self.figures(column, level)
        self.require(column, ~(values < 0), "zero or more")
        self.require(k_column or column, (k >= 1) | np.isnan(values), "a factor of 1 or more")
        return column, Figures(values / k, is_fraction)


def _items(value: object) -> list[object] | None:
    """Those of a list, an array or a Series. None for anything else."""
    if isinstance(value, list | tuple | range):
        return list(value)
    return list(np.asarray(value)) if getattr(value, "ndim", 0) else None


def as_pairs(source: object) -> object:
    """Pairs, or two lists side by side, as a dict of two columns. Other things are passed on."""
    rows = [] if hasattr(source, "columns") else [_items(row) for row in _items(source) or ()]
    if not rows or not all(rows):
        return source
    lists = [row for row in rows if row]
    if all(len(row) == 2 for row in lists):
        return {"first": [row[0] for row in lists], "second": [row[1] for row in lists]}
    return {"first": lists[0], "second": lists[1]} if len(lists) == 2 else source
