"""Columns that a model was not told about, though they change what the rows mean."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache

import numpy as np

from measurand.errors.wording import listing
from measurand.instruments.order import group_codes
from measurand.tables import statuses, vocabulary
from measurand.tables.cells import as_number, folded
from measurand.tables.columns import Array, Column, Columns
from measurand.tables.roles import run_role
from measurand.tables.units import UNIT, is_unit, unit_key
from measurand.tables.unused import doubt_about, recorded
from measurand.tables.vocabulary import heading_key, split_unit

_NAME = re.compile(r"`([^`]*)`|([\w.]+)")
_TOLD_APART = {
    *vocabulary.HEADINGS["analyte"],
    *vocabulary.EXCLUSION_HEADINGS,
    *("preparation", "item", "unit", "caution", "mean status"),
}
"""Other warnings speak of these."""
REMEDIES = {
    "dilution": "To apply it, put it in the formula, or read the file with read_run().",
    "istd": "To use it, divide by it in the formula.",
    "analyte": "To keep them apart, give by={column} (--by).",
    "replicates": "To use them all, read the file with wide=[{stem}] (--wide), and put 'value' in "
    "the formula.",
}


def names_in(texts: Iterable[str]) -> frozenset[str]:
    """Each column that formulas and options may name, folded."""
    texts = list(texts)
    words = (quoted or bare for text in texts for quoted, bare in _NAME.findall(text))
    return frozenset(map(folded, (*texts, *words)))


def _present(column: Column) -> list[object]:
    values = np.unique(column.values[~column.missing]).tolist()
    return [column.cells.values[code] for code in values] if column.cells else values


def _rows_with(column: Column, cells: Collection[object]) -> Array:
    return np.array([cell in cells for cell in column.to_array().tolist()])


def _unused(data: Columns, used: Collection[str], keys: tuple[str, ...]) -> list[str]:
    names = (name for name in _headed(tuple(data.columns), keys) if folded(name) not in used)
    return [name for name in names if name not in recorded(data.readings)]


@lru_cache(maxsize=64)
def _headed(names: tuple[str, ...], keys: tuple[str, ...]) -> tuple[str, ...]:
    """It is asked anew for each group of a table."""
    return tuple(name for name in names if heading_key(name) in keys)


def _settings(data: Columns, used: Collection[str]) -> dict[str, Array]:
    """The model's columns whose values come again. The others are its results."""
    named = {name: column.values for name, column in data.columns.items() if folded(name) in used}
    return {name: own for name, own in named.items() if 2 * len(np.unique(own)) <= len(data)}


def pooled_analytes(data: Columns, used: Collection[str]) -> list[str]:
    return [
        f"The groups of {name!r} are pooled ({listing(present, 4)}). To keep them apart, give "
        f"by={name!r} (--by)."
        for name in _unused(data, used, vocabulary.HEADINGS["analyte"])
        if data.is_text(name) or heading_key(name) in ("analyte", "compound")
        if len(set(map(folded, present := _present(data.columns[name])))) > 1
    ]


def ignored_exclusions(data: Columns, used: Collection[str]) -> list[str]:
    notes = []
    for name in _unused(data, used, vocabulary.EXCLUSION_HEADINGS):
        column = data.columns[name]
        if marks := [c for c in _present(column) if vocabulary.marks_exclusion(name, c)]:
            notes.append(
                f"Column {name!r} says {marks[0]!r} in {data.where(_rows_with(column, marks))}, "
                "yet those rows were used. Read the file with read_run(), which honours "
                "exclusions, or drop them."
            )
    return notes


def mixed_units(data: Columns, used: Collection[str]) -> list[str]:
    """In a column of units, or in the headings of results and their nominal values."""
    stated = [_present(data.columns[n]) for n in _unused(data, used, vocabulary.HEADINGS["unit"])]
    named = [name for name in data.columns if "/" in name and folded(name) in used]
    if any(vocabulary.suggests(name, "reported") for name in named):
        stated.append([u for n in named if "/" in (u := split_unit(n)[1]) and UNIT.fullmatch(u)])
    return [
        f"The data are in {listing(units)}, and nothing was converted. Give them all in one unit."
        for units in stated
        if len(set(map(unit_key, units))) > 1 and all(map(is_unit, units))
    ]


def mixed_roles(data: Columns, used: Collection[str], remedy: str) -> list[str]:
    notes = []
    for name in _unused(data, used, vocabulary.HEADINGS["role"]):
        roles = {run_role(cell) or cell: cell for cell in _present(data.columns[name])}
        is_plain = heading_key(name) in ("sample type", "sampletype")
        if len(roles) > 1 and (is_plain or roles.keys() & {"standard", "blank"}):
            notes.append(
                f"Column {name!r} tells {listing(map(repr, roles.values()))} apart, yet they were "
                f"all used alike. {remedy.format(column=repr(name))}"
            )
    return notes


def ignored_preparations(data: Columns, used: Collection[str]) -> list[str]:
    if (name := data.find("preparation")) is None or "preparation" in used:
        return []
    codes = group_codes(data[name].values, *_settings(data, used).values())
    again = (np.bincount(codes)[codes] > 1) & ~data[name].missing
    if not again.any() or len(_present(data[name])) < 2:
        return []
    return [
        f"Rows of one {name!r} count as independent results ({data.where(again)}). If they are "
        "repeated injections, give their mean in one row, or read the file with read_run()."
    ]


def ignored_statuses(data: Columns) -> list[str]:
    """What a run marked in its results must not be used unawares."""
    if not (data.find("run") or data.find("caution")):
        return []
    marks = statuses.of_unaccepted_runs(data)
    marks = np.where(marks == "", statuses.texts_in(data, "caution"), marks)
    disagree = statuses.texts_in(data, "mean_status", [statuses.DISAGREE])
    marks = np.where(marks == "", disagree, marks)
    return [
        f"The results in {data.where(marks == mark)} are marked {mark!r}, yet they were used. "
        "Drop those rows, unless they are meant to count."
        for mark in dict.fromkeys(marks[marks != ""].tolist())
    ]


def ignored_blank(run: Columns, used: Collection[str]) -> list[str]:
    if "subtracted_blank" not in run.columns or "response" in used:
        return []
    return [
        "The blank was subtracted from the column 'response', which this model does not use. So "
        "the results are not corrected for it."
    ]


def ignored_dilutions(data: Columns, used: Collection[str]) -> list[str]:
    return [
        f"Column {name!r} was not used: no result is multiplied by it, and replicates are "
        "averaged whatever their dilution. Read the file with read_run(), which applies it."
        for name in _unused(data, used, vocabulary.HEADINGS["dilution"])
        if any(as_number(cell) != 1 for cell in _present(data.columns[name]))
    ]


def unused_columns(data: Columns, used: Collection[str]) -> dict[str, str]:
    """Those of a file's table that a model does not name, each with what it may hold.

    The formula says which numbers count, so numbers that merely vary are in no doubt.
    """
    named = [name for name in data.columns if folded(name) in used]
    known = recorded(data.readings)
    others = [n for n in data.columns if n not in named and not data.columns[n].missing.all()]
    if not (data.readings and others and named):
        return {}
    settings = _settings(data, used)
    design = group_codes(np.zeros(len(data)), *settings.values())
    results = [name for name in named if name not in settings]
    doubts: dict[str, str] = {}
    for name in others:
        is_told = name in known or heading_key(name) in _TOLD_APART
        doubt = "" if is_told else doubt_about(name, data.columns[name].to_array(), design, results)
        is_guess = doubt == "analyte" and not (settings or vocabulary.suggests(name, "analyte"))
        doubts[name] = "" if doubt in ("numbers", "nominal") or is_guess else doubt
    return doubts
