"""Match a side table's rows with a run's, and copy its cells to them."""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from measurand.errors import DataError, Option
from measurand.errors.wording import listing, suggestion
from measurand.instruments.draft import (
    COLUMNS,
    NUMBERS,
    Draft,
    follows_amount,
    kept,
    own_reason,
    read_flags,
    read_labels,
    spelling_in,
)
from measurand.instruments.export import UNORDERED, constant, only, text_of
from measurand.instruments.further_columns import note_unused
from measurand.instruments.numbers import mixed_per_cents, read_numbers, refuse_words
from measurand.instruments.order import group_codes
from measurand.instruments.side_tables import (
    SideTable,
    UnfitError,
)
from measurand.tables.cells import as_number, folded
from measurand.tables.columns import Array
from measurand.tables.roles import run_role
from measurand.tables.units import is_unit, unit_key
from measurand.tables.worksheets import distinct, is_empty, mapped

Keys = Mapping[str, str]
"""From the run's columns to a table's headings."""


def spelt(cell: object) -> object:
    """One spelling for A and a, and for 1, '1' and '1.0'."""
    text = folded(text_of(cell))
    return text.removesuffix(".0") if as_number(text) is not None else text


def matching_rows(draft: Draft, side: SideTable, keys: Keys) -> list[Array]:
    """For each row of the run, the rows of the table with the same keys, or -1.

    An empty cell in a further key holds for all. Such rows come first, and the particular last.
    """
    first = next(iter(keys))
    theirs = [mapped(side.export.cells[heading], spelt).tolist() for heading in keys.values()]
    index: dict[tuple[object, ...], int] = {}
    for row, key in enumerate(zip(*theirs, strict=True)):
        before = index.setdefault(key, row)
        if key[0] and any(
            spelt(cells[before]) != spelt(cells[row]) for cells in side.export.cells.values()
        ):
            raise DataError(
                Option(side.option),
                f" describes {side.export.cells[keys[first]][row]!r} twice, and "
                "differently. Keep one row.",
            )
    codes = group_codes(*(draft[name] for name in keys))
    found = []
    for row in np.unique(codes, return_index=True)[1].tolist():
        key = tuple(spelt(draft[name][row]) or None for name in keys)
        general = [(key[0], *rest) for rest in reversed(_widenings(key[1:]))]
        found.append([index.get(k, -1) if key[0] else -1 for k in general])
    return [np.where(is_described(draft, side), own[codes], -1) for own in np.array(found).T]


def is_described(draft: Draft, side: SideTable) -> Array:
    return np.isin(draft["source"], side.sources or ()) | (side.sources is None)


def last_match(matches: Sequence[Array]) -> Array:
    return reduce(lambda earlier, later: np.where(later >= 0, later, earlier), matches)


def _widenings(key: tuple[object, ...]) -> list[tuple[object, ...]]:
    if not key:
        return [()]
    return [(cell, *rest) for cell in (key[0], None) for rest in _widenings(key[1:])]


def narrowing_keys(draft: Draft, side: SideTable) -> dict[str, str]:
    """The analyte narrows a row of the table, and so does a series that the run already has."""
    keys = {"analyte": heading} if (heading := side.heading("analyte")) else {}
    if heading := side.heading("series"):
        known = set(map(spelt, distinct(draft["series"])[1]))
        if len(known) > 1 and known & set(map(spelt, distinct(side.export.cells[heading])[1])):
            keys["series"] = heading
    return keys


def note_unmatched(draft: Draft, side: SideTable, heading: str, matches: Array, what: str) -> None:
    """`matches` are the rows of the table that were used, in any shape."""
    names = side.export.cells[heading]
    unused = np.ones(len(names), dtype=bool)
    unused[matches[matches >= 0]] = False
    if unused.all():
        known = distinct(draft["well" if what == "well" else "sample"])[1]
        raise UnfitError(
            Option(side.option),
            f" names {listing(map(repr, distinct(names)[1]), 3)}, and the run has no "
            f"such {what}.{suggestion(names[0], known)} It has {listing(map(repr, known))}.",
        )
    if lost := distinct(names[unused])[1]:
        draft.notes.append(
            f"{side.option}= names {listing(map(repr, lost))}, for which the run has no {what}. "
            "Check the spelling, also of the analyte."
        )


def override(draft: Draft, side: SideTable, matches: Array, keys: Sequence[str]) -> None:
    """Copy the table's other columns to the matching rows. An empty cell changes nothing."""
    names = {side.heading(name): name for name in reversed(COLUMNS)}
    if (own := side.heading("unit")) and follows_amount(side.export, own):
        del names[own]
    if side.sources is not None:
        # In a sheet that nobody named, a Type may be serum, and a Unit a hospital's.
        for name, is_known in (("role", run_role), ("unit", is_unit)):
            own = side.heading(name)
            if own in names and own and not any(map(is_known, distinct(side.export.cells[own])[1])):
                del names[own]
    for heading, cells in side.export.cells.items():
        if heading in keys:
            continue
        name = names.get(heading, f"{heading} in the table" if heading in COLUMNS else heading)
        if name in NUMBERS or name == "injection":
            numbers = read_numbers(cells, side.locale, factors=name == "dilution")
            refuse_words(numbers, numbers.unreadable, heading, side.export.rows)
            values = numbers.values
            draft.notes += mixed_per_cents(numbers, heading, side.export.rows)
        elif name in ("detected", "saturated"):
            values = read_flags(name, cells)
        elif name == "excluded":
            values = mapped(cells, lambda cell: own_reason(cell) or "")
        else:
            is_label = name in COLUMNS
            values = read_labels(name, cells) if is_label else kept(cells, side.locale, heading)
        rows = (matches >= 0) & ~is_empty(values)[matches]
        if name == "injection" and UNORDERED in draft.others:
            draft.others[UNORDERED][rows] = None
        if name == "nominal":
            units = constant(side.export.unit_of(heading) or None, len(cells))
            if numbers.units is not None:
                units = np.where(is_empty(numbers.units), units, numbers.units)
            _relabel(draft, only(rows, units[matches]))
        if name in COLUMNS:
            draft[name][rows] = values[matches[rows]]
        else:
            name = spelling_in(draft.others, name, side.export.cells)
            # A plate's readings may stand in the sheet of its map.
            if 2 * np.sum(values[matches[rows]] == draft["response"][rows]) <= rows.sum():
                note_unused(draft, {name: values}, np.arange(len(values)), ())
            column = draft.others.get(name, np.full(len(draft), np.nan))
            draft.others[name] = np.where(rows, values[matches], column)


def _relabel(draft: Draft, units: Array) -> None:
    """Results come in the unit of the nominal values, whatever the export said of its own."""
    for unit in distinct(units)[1]:
        own = np.isin(group_codes(draft["analyte"]), group_codes(draft["analyte"])[units == unit])
        stale = own & is_empty(units) & ~(draft["nominal"] > 0)
        others = [u for u in distinct(draft["unit"][own])[1] if unit_key(u) != unit_key(unit)]
        if others and not (draft["nominal"][own & is_empty(units)] > 0).any():
            draft["unit"][stale] = None
            draft.notes.append(
                f"The nominal values that you gave are in {unit}, and the export's own "
                f"concentrations in {others[0]}. Units are not converted, so the results are in "
                f"{unit}. Do not compare the two."
            )
    draft.columns["unit"] = np.where(is_empty(units), draft["unit"], units)
