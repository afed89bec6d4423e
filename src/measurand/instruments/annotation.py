"""Add to a run what its export does not say: roles, and facts about samples."""

from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial

import numpy as np

from measurand.errors import Argument, DataError, Option, OptionError, checks
from measurand.errors.wording import listing, suggestion
from measurand.instruments.draft import (
    Draft,
    read_labels,
    spelling_in,
)
from measurand.instruments.export import UNNAMED, constant, text_of
from measurand.instruments.overriding import (
    Keys,
    is_described,
    last_match,
    matching_rows,
    narrowing_keys,
    note_unmatched,
    override,
    spelt,
)
from measurand.instruments.selection import experiment_named
from measurand.instruments.side_tables import (
    OwnSheet,
    Side,
    SideTable,
    from_pairs,
    side_table,
)
from measurand.tables.cells import folded
from measurand.tables.columns import Array
from measurand.tables.roles import RUN_ROLES, SOLVENTS, role_word, run_role
from measurand.tables.vocabulary import HEADINGS, heading_key
from measurand.tables.worksheets import distinct, is_empty, mapped, tested

KNOWN_ROLES = ("standard", "qc", "anchor")
"""The roles of samples whose concentration is known."""


def _name_analyte(draft: Draft, side: SideTable) -> None:
    """Where the export does not say what was measured, the table may."""
    if (heading := side.heading("analyte")) and (draft["analyte"] == UNNAMED).all():
        names = distinct(side.export.cells[heading])[1]
        if len(names) == 1:
            draft["analyte"][:] = text_of(names[0])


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
    keys = {"well": heading} | narrowing_keys(draft, side)
    matches = matching_rows(draft, side, keys)
    note_unmatched(draft, side, heading, np.array(matches), "well")
    for own in matches:
        override(draft, side, own, list(keys.values()))
    mapped_rows = last_match(matches) >= 0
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
    names, matches = set(map(spelt, distinct(draft["sample"])[1])), []
    for row, cell in enumerate(side.export.cells[heading].tolist()):
        pattern = str(spelt(cell))
        if pattern in names or {"*", "?"}.isdisjoint(pattern):
            continue
        fits = tested(draft["sample"], partial(_fits_pattern, pattern.replace("[", "[[]")))
        for name, key in narrowing.items():
            if wanted := spelt(side.export.cells[key][row]):
                fits &= mapped(draft[name], spelt) == wanted
        matches.append(np.where(fits & is_described(draft, side), row, -1))
    return matches


def apply_samples(draft: Draft, side: SideTable) -> None:
    """Every pattern that fits a sample applies, a later over an earlier, and its own name last."""
    heading = side.heading("sample") or next(iter(side.export.cells))
    _name_analyte(draft, side)
    narrowing = narrowing_keys(draft, side)
    each = _pattern_matches(draft, side, heading, narrowing)
    for column in ("sample", "file"):
        each += matching_rows(draft, side, {column: heading} | narrowing)
    note_unmatched(draft, side, heading, np.array(each), "sample")
    for own in each:
        override(draft, side, own, [heading, *narrowing.values()])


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


def _fits_pattern(pattern: str, cell: object) -> bool:
    return fnmatchcase(str(spelt(cell)), pattern)


def _is_named(pattern: str, cell: object) -> bool:
    return spelt(cell) == pattern or _fits_pattern(pattern, cell)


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
    own = {spelt(k): checks.choice("A role", role, RUN_ROLES) for k, role in (given or {}).items()}
    words = draft["role"]
    roles = mapped(words, lambda word: own.get(spelt(word)) or run_role(word))
    known_words = set(map(spelt, distinct(words)[1]))
    for key in (key for key in given or () if spelt(key) not in known_words):
        pattern = str(spelt(key))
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
    is_solvent = tested(words, lambda word: role_word(word) in SOLVENTS and spelt(word) not in own)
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
