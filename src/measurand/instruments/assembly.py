"""From a draft with all its facts to the finished table of a run, in the order of injection."""

import re
from collections.abc import Mapping

import numpy as np

from measurand.errors import DataError
from measurand.errors.wording import listing
from measurand.instruments.annotation import KNOWN_ROLES
from measurand.instruments.draft import ALWAYS, Draft
from measurand.instruments.export import PARTNER, REPORTED_DILUTION
from measurand.instruments.order import group_codes, injection_numbers
from measurand.tables.cells import as_number
from measurand.tables.columns import Array, Column, Columns
from measurand.tables.per_cents import marks_of
from measurand.tables.shown import Shown, stored
from measurand.tables.units import unit_key
from measurand.tables.worksheets import distinct, is_empty, mapped, objects, tested

_IF_FILLED = ("retention_time", "ion_ratio", "level", "well", "unit", "internal_standard")
_DILUTED = re.compile(r"[ _(]1 ?(?::|in) ?(?!1\)?$)[0-9]+\)?$")


def _samples(draft: Draft, rows: Array) -> str:
    return listing(map(repr, distinct(draft["sample"][rows])[1]))


def _settle_numbers(draft: Draft) -> None:
    nominal, dilution = draft["nominal"], draft["dilution"]
    if (wrong := (dilution < 0) | (nominal < 0)).any():
        raise DataError(
            f"{_samples(draft, wrong)}: a dilution factor or a nominal value is negative. "
            "Correct it."
        )
    if (doubtful := (dilution >= 0) & (dilution < 1)).any():
        draft.notes.append(
            f"{_samples(draft, doubtful)}: the dilution factor is below 1. Results are multiplied "
            "by it, and 0 counts as none. For a tenfold dilution, write 10."
        )
    draft.columns["dilution"] = np.where(dilution > 0, dilution, 1.0)
    named = (draft["dilution"] == 1) & tested(draft["sample"], lambda n: _DILUTED.search(str(n)))
    if named.any():
        draft.notes.append(
            f"{_samples(draft, named)}: the name seems to give a dilution, but no dilution factor "
            "was applied. Give it in a column 'dilution' with samples= (--samples), where a name "
            "such as *1:10 stands for all that end so."
        )
    # Vendors write 0 for a sample whose concentration nobody knows.
    nominal[
        (nominal == 0) & ~tested(draft["role"], (*KNOWN_ROLES, "blank", "zero").__contains__)
    ] = np.nan


def _settle_units(draft: Draft, analytes: Array) -> None:
    """One unit for each analyte, on all its rows."""
    rows = np.flatnonzero(~is_empty(draft["unit"]))
    units: list[object] = [None] * (analytes.max() + 1)
    kinds = group_codes(analytes[rows], draft["unit"][rows]) if len(rows) else rows
    for row in rows[np.unique(kinds, return_index=True)[1]].tolist():
        known = units[analytes[row]] = units[analytes[row]] or draft["unit"][row]
        if unit_key(known) != unit_key(draft["unit"][row]):
            raise DataError(
                f"The concentrations of {draft['analyte'][row]!r} are in {known} and in "
                f"{draft['unit'][row]} (row {draft['row'][row]}). Units are not converted, so "
                "give them all in one."
            )
    has_unit, is_known = ~is_empty(draft["unit"]), draft["nominal"] > 0
    if has_unit.any() and is_known.any() and not (has_unit & is_known).any():
        draft.notes.append(
            f"The unit {draft['unit'][has_unit][0]} is given for samples alone, yet results come "
            "in the unit of the standards. Give it for the standards too, or remove it."
        )
    draft.columns["unit"] = objects(units)[analytes]


def _note_gaps(draft: Draft, series: Array, analytes: Array) -> None:
    """An export that has no row for a missing peak would hide a failed standard or QC."""
    known = np.flatnonzero(tested(draft["role"], KNOWN_ROLES.__contains__))
    lacking = []
    for code in np.unique(series[known]).tolist():
        rows = known[series[known] == code]
        counts = np.bincount(analytes[rows])
        total = len(np.unique(draft["place"][rows]))
        short = np.flatnonzero((counts < total) & (2 * counts > total))
        lacking += distinct(draft["analyte"][rows[np.isin(analytes[rows], short)]])[1]
    if lacking:
        draft.notes.append(
            f"The export has no row of {listing(map(repr, dict.fromkeys(lacking)))} for some "
            "standards or QCs that other analytes have. If no peak was found there, add those "
            "rows with an empty response, so that they count."
        )


def _column(values: Array) -> Column:
    if values.dtype != object:
        return Column(values.astype(np.int64) if values.dtype == bool else values)
    return Column.coded(*distinct(values))


def _stored(cells: Array) -> Array:
    """A further column holds 0.12 for a workbook's 12%, as a plain table does."""
    values = mapped(cells, stored)
    has_words = tested(values, lambda cell: not isinstance(cell, int | float)).any()
    return values if has_words else values.astype(float)


def _as_numbers(labels: Array) -> Array:
    """Series called 1, 2 and 3 are numbers, as they would be in any table."""
    names = distinct(labels)[1]
    is_plain = all(
        isinstance(n, str) and n.isascii() and n.isdecimal() and n == str(int(n[:15]))
        for n in names
    )
    return mapped(labels, as_number) if is_plain else labels


def _others(draft: Draft) -> Mapping[str, Array]:
    """The factor in `reported` says nothing in a run without dilutions."""
    factors = draft.others.get(REPORTED_DILUTION, draft["dilution"])
    is_idle = (draft["dilution"] == 1).all() and (is_empty(factors) | (factors == 1)).all()
    is_idle = is_idle or np.isnan(draft["reported"]).all()
    return {n: c for n, c in draft.others.items() if n != REPORTED_DILUTION or not is_idle}


def assemble(draft: Draft) -> Columns:
    series, analytes = group_codes(draft["series"]), group_codes(draft["analyte"])
    _settle_numbers(draft)
    _settle_units(draft, analytes)
    _note_gaps(draft, series, analytes)
    own = draft["injection"]
    numbers = injection_numbers(series, analytes, draft["place"], draft["order"])
    columns: dict[str, Array] = {
        **draft.columns,
        "series": _as_numbers(draft["series"]),
        "injection": numbers if np.isnan(own).any() else own.astype(np.int64),
        "excluded": np.where(is_empty(draft["excluded"]), "", draft["excluded"]),
        "internal_standard": draft[PARTNER],
    }
    names = [*ALWAYS, *(name for name in _IF_FILLED if not is_empty(columns[name]).all())]
    names += ["saturated"] if draft["saturated"].any() else []
    table: Mapping[str, Array] = {name: columns[name] for name in names}
    table = {**table, **{name: c for name, c in _others(draft).items() if name not in table}}
    order = np.lexsort((analytes, columns["injection"], series))
    shown = [
        name for name, c in draft.others.items() if c.dtype == object and Shown in map(type, c)
    ]
    marks = {name: marks_of(table[name][order]) for name in shown}
    table = {**table, **{name: _stored(table[name]) for name in shown}}
    whole = Columns({name: _column(values) for name, values in table.items()}, order, is_run=True)
    return Columns(whole.take(order).columns, np.arange(len(order)), is_run=True, marks=marks)
