"""Add to a run what its export does not say: roles, nominal values, and facts about samples."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial, reduce

import numpy as np

from measurand.errors import Argument, DataError, Option, OptionError, checks
from measurand.errors.wording import listing, suggestion
from measurand.instruments.draft import (
    COLUMNS,
    NUMBERS,
    Draft,
    kept,
    note_unused,
    own_reason,
    read_flags,
    read_labels,
    seen,
    spelling_in,
)
from measurand.instruments.export import UNNAMED, UNORDERED, constant, only, stacked, text_of
from measurand.instruments.numbers import mixed_per_cents, read_numbers, refuse_words
from measurand.instruments.order import group_codes
from measurand.instruments.selection import experiment_named
from measurand.instruments.side_tables import (
    OwnSheet,
    Side,
    SideTable,
    UnfitError,
    from_pairs,
    side_table,
)
from measurand.tables.cells import as_number, folded
from measurand.tables.columns import Array
from measurand.tables.roles import RUN_ROLES, SOLVENTS, role_word, run_role
from measurand.tables.units import unit_key
from measurand.tables.vocabulary import CONCENTRATIONS, HEADINGS, heading_key, split_unit
from measurand.tables.worksheets import distinct, is_empty, mapped, tested

KNOWN_ROLES = ("standard", "qc", "anchor")
"""The roles of samples whose concentration is known."""
_INNER = "(inner key)"
"""Of a dict of dicts. Only the run's own analytes show whether it is the level or the analyte."""
Keys = Mapping[str, str]
"""From the run's columns to a table's headings."""


def _spelt(cell: object) -> object:
    """One spelling for A and a, and for 1, '1' and '1.0'."""
    text = folded(text_of(cell))
    return text.removesuffix(".0") if as_number(text) is not None else text


def _matches(draft: Draft, side: SideTable, keys: Keys) -> list[Array]:
    """For each row of the run, the rows of the table with the same keys, or -1.

    An empty cell in a further key holds for all. Such rows come first, and the particular last.
    """
    first = next(iter(keys))
    theirs = [mapped(side.export.cells[heading], _spelt).tolist() for heading in keys.values()]
    index: dict[tuple[object, ...], int] = {}
    for row, key in enumerate(zip(*theirs, strict=True)):
        before = index.setdefault(key, row)
        if key[0] and any(
            _spelt(cells[before]) != _spelt(cells[row]) for cells in side.export.cells.values()
        ):
            raise DataError(
                Option(side.option),
                f" describes {side.export.cells[keys[first]][row]!r} twice, and "
                "differently. Keep one row.",
            )
    codes = group_codes(*(draft[name] for name in keys))
    found = []
    for row in np.unique(codes, return_index=True)[1].tolist():
        key = tuple(_spelt(draft[name][row]) or None for name in keys)
        general = [(key[0], *rest) for rest in reversed(_widenings(key[1:]))]
        found.append([index.get(k, -1) if key[0] else -1 for k in general])
    return [np.where(_is_described(draft, side), own[codes], -1) for own in np.array(found).T]


def _is_described(draft: Draft, side: SideTable) -> Array:
    return np.isin(draft["source"], side.sources or ()) | (side.sources is None)


def _last(matches: Sequence[Array]) -> Array:
    return reduce(lambda earlier, later: np.where(later >= 0, later, earlier), matches)


def _widenings(key: tuple[object, ...]) -> list[tuple[object, ...]]:
    if not key:
        return [()]
    return [(cell, *rest) for cell in (key[0], None) for rest in _widenings(key[1:])]


def _name_analyte(draft: Draft, side: SideTable) -> None:
    """Where the export does not say what was measured, the table may."""
    if (heading := side.heading("analyte")) and (draft["analyte"] == UNNAMED).all():
        names = distinct(side.export.cells[heading])[1]
        if len(names) == 1:
            draft["analyte"][:] = text_of(names[0])


def _narrowing(draft: Draft, side: SideTable) -> dict[str, str]:
    """The analyte narrows a row of the table, and so does a series that the run already has."""
    keys = {"analyte": heading} if (heading := side.heading("analyte")) else {}
    if heading := side.heading("series"):
        known = set(map(_spelt, distinct(draft["series"])[1]))
        if len(known) > 1 and known & set(map(_spelt, distinct(side.export.cells[heading])[1])):
            keys["series"] = heading
    return keys


def _note_unused(draft: Draft, side: SideTable, heading: str, matches: Array, what: str) -> None:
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


def _override(draft: Draft, side: SideTable, matches: Array, keys: Sequence[str]) -> None:
    """Copy the table's other columns to the matching rows. An empty cell changes nothing."""
    names = {side.heading(name): name for name in reversed(COLUMNS)}
    for heading, cells in side.export.cells.items():
        if heading in keys:
            continue
        name = names.get(heading, heading)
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


def apply_plate_map(draft: Draft, side: SideTable) -> None:
    heading = side.heading("well") or ""
    if is_empty(draft["well"]).all():
        raise OptionError(Option("plate_map"), " is for a plate, and this export names no wells.")
    side = replace(
        side, export=side.export.adding({heading: read_labels("well", side.export.cells[heading])})
    )
    described = [~is_empty(c) for name, c in side.export.cells.items() if name != heading]
    if not described:
        raise DataError("The plate map has only wells. Add a column such as 'sample' or 'role'.")
    side = replace(side, export=side.export.take(np.any(described, axis=0)))
    _name_analyte(draft, side)
    keys = {"well": heading} | _narrowing(draft, side)
    matches = _matches(draft, side, keys)
    _note_unused(draft, side, heading, np.array(matches), "well")
    for own in matches:
        _override(draft, side, own, list(keys.values()))
    mapped_rows = _last(matches) >= 0
    if not side.heading("role"):
        # A map's names are all that tells its standards and blanks from its samples.
        roles = mapped(draft["sample"], lambda name: name if run_role(name) else "unknown")
        draft.columns["role"] = np.where(
            mapped_rows & is_empty(draft["role"]), roles, draft["role"]
        )
    unnamed = mapped_rows & is_empty(draft["sample"])
    draft["sample"][unnamed] = draft["well"][unnamed]


def sample_table(given: "Side | OwnSheet") -> SideTable:
    if isinstance(given, Mapping) and given and all(isinstance(v, Mapping) for v in given.values()):
        return from_pairs("samples", [{"sample": k, **v} for k, v in given.items()])  # type: ignore[dict-item]
    return side_table("samples", given)


def _pattern_matches(draft: Draft, side: SideTable, heading: str, narrowing: Keys) -> list[Array]:
    """For each name with a `*` or a `?`, in the table's order: its row where it fits, or -1."""
    names, matches = set(map(_spelt, distinct(draft["sample"])[1])), []
    for row, cell in enumerate(side.export.cells[heading].tolist()):
        pattern = str(_spelt(cell))
        if pattern in names or {"*", "?"}.isdisjoint(pattern):
            continue
        fits = tested(draft["sample"], partial(_fits_pattern, pattern.replace("[", "[[]")))
        for name, key in narrowing.items():
            if wanted := _spelt(side.export.cells[key][row]):
                fits &= mapped(draft[name], _spelt) == wanted
        matches.append(np.where(fits & _is_described(draft, side), row, -1))
    return matches


def apply_samples(draft: Draft, side: SideTable) -> None:
    """Every pattern that fits a sample applies, a later over an earlier, and its own name last."""
    heading = side.heading("sample") or next(iter(side.export.cells))
    _name_analyte(draft, side)
    narrowing = _narrowing(draft, side)
    each = _pattern_matches(draft, side, heading, narrowing)
    for column in ("sample", "file"):
        each += _matches(draft, side, {column: heading} | narrowing)
    _note_unused(draft, side, heading, np.array(each), "sample")
    for own in each:
        _override(draft, side, own, [heading, *narrowing.values()])


def name_preparations(draft: Draft, heading: str) -> None:
    """Take each row's preparation from another of the run's columns."""
    own = {name: draft[name] for name in ("sample", "level", "well")}
    known = {folded(name): cells for name, cells in (draft.others | own).items()}
    wanted = "sample" if heading_key(heading) in HEADINGS["sample"] else folded(heading)
    if is_empty(labels := known.get(folded(heading), known.get(wanted, constant(None, 1)))).all():
        raise DataError(
            Option("preparation"),
            f" names {heading!r}, which is no column of the run.{suggestion(heading, known)} For "
            "rows of one name, give ",
            Option("preparation", "sample"),
            ".",
        )
    draft.others[spelling_in(draft.others, "preparation", ())] = labels
    draft.unused.pop(spelling_in(draft.unused, heading, ()), None)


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
    analytes = set(map(_spelt, distinct(draft["analyte"])[1]))
    if _INNER in given.export.cells:
        outer, inner, nominals = given.export.cells.values()
        is_swapped = ~is_empty(inner) & (not analytes.isdisjoint(map(_spelt, outer)))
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
    by_analyte = not analytes.isdisjoint(map(_spelt, export.cells[key]))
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
    narrowing = _narrowing(draft, side)
    if has_roles and "role" in side.export.cells:
        roles = mapped(side.export.cells["role"], run_role)
        side, narrowing["role"] = replace(side, export=side.export.adding({"role": roles})), "role"
    is_known = tested(draft["role"], KNOWN_ROLES.__contains__) | (not has_roles)
    by_level, by_file, by_name = (
        _last(_matches(draft, side, {column: "level"} | narrowing))
        for column in ("level", "file", "sample")
    )
    by_level = np.where(is_known, by_level, -1)
    # QCs often count their levels apart, so a standard's level says nothing of theirs.
    is_shared = np.isin(by_level, by_level[(draft["role"] == "standard") & (by_level >= 0)])
    is_shared &= draft["role"] == "qc"
    matches = _last([np.where(is_shared, -1, by_level), by_file, by_name])
    _note_unused(draft, side, "level", matches, "level or sample")
    if (lacking := is_shared & (matches < 0) & ~(draft["nominal"] > 0)).any():
        draft.notes.append(
            f"The QCs {listing(map(repr, distinct(draft['sample'][lacking])[1]))} share their "
            "level with a standard, which need not mean one concentration, so they have no "
            "nominal value. Give theirs by sample name in levels= (--levels)."
        )
    before = draft["nominal"].copy()
    _override(draft, side, matches, ["level", "analyte", "series", "role"])
    if (changed := (before > 0) & (before != draft["nominal"])).any():
        draft.notes.append(
            "levels= replaced the export's own nominal value of "
            f"{listing(map(repr, distinct(draft['sample'][changed])[1]))}."
        )
    if not has_roles:
        roles = mapped(draft["sample"], lambda name: run_role(name) or "unknown")
        draft["role"][matches >= 0] = roles[matches >= 0]


def _fits_pattern(pattern: str, cell: object) -> bool:
    return fnmatchcase(str(_spelt(cell)), pattern)


def _is_named(pattern: str, cell: object) -> bool:
    return _spelt(cell) == pattern or _fits_pattern(pattern, cell)


def settle_roles(draft: Draft, given: Mapping[str, str] | None) -> bool:
    """Put a run's roles in place of the vendor's words. Say whether there were any."""
    if not isinstance(given, Mapping | None):
        raise OptionError(Argument("roles"), " must be a dict such as {'Kalibrator': 'standard'}.")
    for role in (given or {}).values():
        if role not in RUN_ROLES and (experiment := experiment_named(role)):
            raise OptionError(
                f"{role!r} is an experiment, not a role. Write {experiment!r} in a column "
                "'experiment' of the table for ",
                Option("samples", with_flag=True),
                ".",
            )
    own = {_spelt(k): checks.choice("A role", role, RUN_ROLES) for k, role in (given or {}).items()}
    words = draft["role"]
    roles = mapped(words, lambda word: own.get(_spelt(word)) or run_role(word))
    known_words = set(map(_spelt, distinct(words)[1]))
    for key in (key for key in given or () if _spelt(key) not in known_words):
        pattern = str(_spelt(key))
        rows = tested(draft["sample"], partial(_is_named, pattern))
        if not rows.any():
            rows = tested(words, partial(_fits_pattern, pattern))
        roles[rows] = own[pattern]
        if not rows.any():
            draft.notes.append(f"roles= names {key!r}, which is neither a role nor a sample here.")
    if (strange := is_empty(roles) & ~is_empty(words)).any():
        unknown = distinct(words[strange])[1]
        raise DataError(
            f"The role {listing(map(repr, unknown))} (row {draft['row'][strange][0]}) is not "
            "known. Say what it means, as in ",
            Option("roles", {unknown[0]: "standard"}, with_flag=True),
            f". A run's roles are {listing(RUN_ROLES)}.",
        )
    is_solvent = tested(words, lambda word: role_word(word) in SOLVENTS and _spelt(word) not in own)
    if is_solvent.any():
        draft.others["solvent"] = np.where(is_solvent, "yes", constant(None, len(draft)))
    has_roles = not is_empty(roles).all()
    doubtful = is_empty(roles) & (draft["nominal"] > 0)
    for name, cells in draft.others.items():
        if folded(name) == "experiment":
            doubtful &= ~tested(cells, experiment_named)
    if has_roles and doubtful.any():
        draft.notes.append(
            f"{listing(map(repr, distinct(draft['sample'][doubtful])[1]))}: a nominal value and no "
            "role, so taken as unknown. Give the role with roles= (--roles)."
        )
    draft.columns["role"] = np.where(is_empty(roles), "unknown", roles)
    return has_roles
