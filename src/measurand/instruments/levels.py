"""Nominal values from a table or a dict, by level or by sample name."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from measurand.errors import Argument, Option, OptionError
from measurand.errors.wording import listing
from measurand.instruments.annotation import KNOWN_ROLES
from measurand.instruments.draft import (
    Draft,
    seen,
)
from measurand.instruments.export import stacked
from measurand.instruments.further_columns import note_unused
from measurand.instruments.overriding import (
    last_match,
    matching_rows,
    narrowing_keys,
    note_unmatched,
    override,
    spelt,
)
from measurand.instruments.side_tables import (
    OwnSheet,
    Side,
    SideTable,
    UnfitError,
    from_pairs,
    side_table,
)
from measurand.tables.roles import run_role
from measurand.tables.vocabulary import CONCENTRATIONS, split_unit
from measurand.tables.worksheets import distinct, is_empty, mapped, tested

_INNER = "(inner key)"
"""Of a dict of dicts. Only the run's own analytes show whether it is the level or the analyte."""


def level_table(given: "Side | OwnSheet") -> SideTable:
    if not isinstance(given, Mapping) or any(
        isinstance(value, list | tuple | np.ndarray) for value in given.values()
    ):
        return side_table("levels", given)
    records = [
        {"level": outer, _INNER: inner, "nominal": nominal}
        for outer, value in given.items()
        for inner, nominal in (value.items() if isinstance(value, Mapping) else [(None, value)])
    ]
    if not records:
        raise OptionError(
            Argument("levels"), " is empty. Give each level's nominal value, as in {'A': 0.5}."
        )
    return from_pairs("levels", records)


def _by_level(given: SideTable, draft: Draft) -> SideTable:
    """A table with the columns level, nominal, and perhaps analyte."""
    analytes = set(map(spelt, distinct(draft["analyte"])[1]))
    if _INNER in given.export.cells:
        outer, inner, nominals = given.export.cells.values()
        is_swapped = ~is_empty(inner) & (not analytes.isdisjoint(map(spelt, outer)))
        levels, names = np.where(is_swapped, [inner, outer], [outer, inner])
        pairs = {"level": levels, "analyte": names, "nominal": nominals}
        return replace(given, export=replace(given.export, cells=pairs))
    side, export = given, given.export
    key = side.heading("level") or side.heading("sample") or next(iter(export.cells))
    nominal = side.heading("nominal") or export.heading(*CONCENTRATIONS)
    shared = {name: h for name in ("series", "unit") if (h := side.heading(name)) and h != key}
    side = replace(side, chosen={})
    if nominal:
        shared |= {"level": key, "nominal": nominal}
        shared |= {name: h for name in ("analyte", "role") if (h := given.heading(name))}
        others = {h: cells for h, cells in export.cells.items() if h not in shared.values()}
        note_unused(draft, others, np.arange(len(export)), (), are_kept=False)
        cells = {name: export.cells[heading] for name, heading in shared.items()}
        units = {"nominal": export.unit_of(nominal)}
        return replace(side, export=replace(export, cells=cells, units=units))
    by_analyte = not analytes.isdisjoint(map(spelt, export.cells[key]))
    down, across = ("analyte", "level") if by_analyte else ("level", "analyte")
    parts = [
        replace(export, cells={n: export.cells[h] for n, h in (shared | own).items()}).adding(
            {across: split_unit(name)[0] if unit else name} | ({"unit": unit} if unit else {})
        )
        for name in export.cells
        if name not in (key, *shared.values())
        for own, unit in [({down: key, "nominal": name}, export.unit_of(name))]
    ]
    if not parts:
        raise UnfitError(
            "The table for ",
            Option("levels"),
            f" has only {seen(export)}. Add a column 'nominal', or one for each analyte.",
        )
    return replace(side, export=stacked(parts))


def apply_levels(draft: Draft, given: SideTable, has_roles: bool) -> None:
    """A sample's name comes before its level. Only standards and QCs have a level that counts."""
    side = _by_level(given, draft)
    narrowing = narrowing_keys(draft, side)
    if has_roles and "role" in side.export.cells:
        roles = mapped(side.export.cells["role"], run_role)
        side, narrowing["role"] = replace(side, export=side.export.adding({"role": roles})), "role"
    is_known = tested(draft["role"], KNOWN_ROLES.__contains__) | (not has_roles)
    by_level, by_file, by_name = (
        last_match(matching_rows(draft, side, {column: "level"} | narrowing))
        for column in ("level", "file", "sample")
    )
    by_level = np.where(is_known, by_level, -1)
    # QCs often count their levels apart, so a standard's level says nothing of theirs.
    is_shared = np.isin(by_level, by_level[(draft["role"] == "standard") & (by_level >= 0)])
    is_shared &= draft["role"] == "qc"
    matches = last_match([np.where(is_shared, -1, by_level), by_file, by_name])
    note_unmatched(draft, side, "level", matches, "level or sample")
    if (lacking := is_shared & (matches < 0) & ~(draft["nominal"] > 0)).any():
        draft.notes.append(
            f"The QCs {listing(map(repr, distinct(draft['sample'][lacking])[1]))} share their "
            "level with a standard, which need not mean one concentration, so they have no "
            "nominal value. Give theirs by sample name in levels= (--levels)."
        )
    before = draft["nominal"].copy()
    override(draft, side, matches, ["level", "analyte", "series", "role"])
    if (changed := (before > 0) & (before != draft["nominal"])).any():
        draft.notes.append(
            "levels= replaced the export's own nominal value of "
            f"{listing(map(repr, distinct(draft['sample'][changed])[1]))}."
        )
    if not has_roles:
        roles = mapped(draft["sample"], lambda name: run_role(name) or "unknown")
        draft["role"][matches >= 0] = roles[matches >= 0]
