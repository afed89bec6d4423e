"""The concentrations of a validation: as given, or from each series' own curve."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from measurand.calibration.curve.blank_subtraction import absorbs_a_shift
from measurand.calibration.doubts import contradictions, shape_doubts, stated_doubts
from measurand.calibration.model import Calibration, specification_of
from measurand.errors import MeasurandError
from measurand.formula.terms import LinearFormula
from measurand.guidelines.checks import objections
from measurand.guidelines.guideline import Guideline, ValidationGuideline
from measurand.guidelines.run_criteria import QC_SHARES
from measurand.instruments import selection
from measurand.instruments.export import text_of
from measurand.modeling.binding import computed
from measurand.numerics import Array
from measurand.quantification.acceptance import judge_run
from measurand.quantification.cautions import cautions_of, marks_of
from measurand.quantification.injections import (
    Concentrations,
    Injections,
    as_reported,
    quantify,
    read_on,
)
from measurand.tables.cells import folded
from measurand.tables.columns import Column, Columns
from measurand.tables.worksheets import distinct


class Found(NamedTuple):
    run: Columns
    """With the roles that the rows have in a validation."""
    nominal: Array
    found: Array
    """In the measured solution."""
    status: Array
    """That of each row in its own run."""
    cautions: Array
    disagree: Array
    """Whether the injections of its preparation do."""
    curves: dict[Hashable, Injections]
    unfitted: dict[Hashable, str]
    as_routine: dict[Hashable, str]
    """Why a run with study samples would not be accepted as a routine one."""
    notes: list[str]
    left_out: list[str]


def texts(run: Columns, name: str) -> Array:
    """Empty where the run lacks the column. Spellings that differ in case are one."""
    if (known := run.find(name)) is None:
        return np.full(len(run), "", dtype=object)
    column, spellings = run[known], dict[str, str]()
    cells = (
        text_of(cell)
        for cell in np.where(column.missing, "", column.to_array().astype(object)).tolist()
    )
    return np.array([spellings.setdefault(folded(cell), cell) for cell in cells], dtype=object)


def _calibrates(run: Columns, nominal: Array) -> Array:
    """Which standards of an experiment make their series' curve all the same."""
    experiments, series = selection.experiments(run), run["series"].values
    is_standard = selection.with_role(run, "standard")
    is_plain = is_standard & (experiments == "")
    is_solvent = np.isin([folded(c) for c in texts(run, "condition")], ("solvent", "neat"))
    in_matrix = np.isin(series, series[is_standard & (experiments == "matrix") & ~is_solvent])
    stands_in = ~np.isin(series, series[is_plain]) & (
        np.isin(experiments, ("suitability", "reinjection"))
        | ((experiments == "matrix") & (is_solvent != in_matrix))
    )
    # The highest standard may be marked together with the blank that follows it.
    is_top = np.zeros(len(run), dtype=bool)
    for row in np.flatnonzero(is_standard & (experiments == "carry-over")):
        others = nominal[is_plain & (series == series[row])]
        is_top[row] = others.size > 0 and not (others >= nominal[row]).any()
    calibrates: Array = stands_in | is_top
    return calibrates


def _with_roles(run: Columns, nominal: Array) -> Columns:
    """What is spiked for an experiment is a QC, whatever the export calls it."""
    experiments, roles = selection.experiments(run), run["role"].to_array().copy()
    is_spiked = (nominal > 0) & ~np.isin(experiments, ("", "reanalysis", "suitability"))
    is_aside = (roles == "standard") & (experiments != "") & ~_calibrates(run, nominal)
    roles[is_aside] = "qc"
    roles[np.isin(roles, ("unknown", "other")) & is_spiked] = "qc"
    roles[is_aside & (experiments == "reinjection")] = "other"
    return replace(run, columns={**run.columns, "role": Column.coded(*distinct(roles))})


def is_withdrawn(run: Columns) -> Array:
    """The rows of a series that was excluded as a whole, standards and all."""
    series = run["series"].values
    has_standards = np.isin(series, series[selection.with_role(run, "standard")])
    withdrawn: Array = has_standards & ~np.isin(series, series[~selection.is_excluded(run)])
    return withdrawn


def _unread(run: Columns, nominal: Array) -> Found:
    found, status = np.full(len(run), np.nan), np.full(len(run), "", dtype=object)
    marks = status, status.copy(), np.zeros(len(run), dtype=bool)
    return Found(_with_roles(run, nominal), nominal, found, *marks, {}, {}, {}, [], [])


def _judge(
    result: Found, rows: Array, series: Hashable, own: Concentrations, criteria: Guideline | None
) -> list[str]:
    """Writes into `result` what a routine run would say of these rows, and gives its warnings."""
    acceptance = None
    if criteria and selection.with_role(own.run, "unknown").any():
        acceptance = judge_run(own, criteria)
        if why := objections(acceptance.checks):
            result.as_routine[series] = why
    cautions = cautions_of(own) + (acceptance.cautions if acceptance else [])
    result.status[rows], result.cautions[rows] = own.status, marks_of(cautions, len(own.run))
    result.disagree[rows] = own.disagree
    return [*own.notes, *(caution.note for caution in cautions)]


def _with_whole_blanks(own: Injections) -> Array:
    """What was found, with each blank as it was before the blanks' mean was taken from it."""
    run = own.run
    if "subtracted_blank" not in run.columns or absorbs_a_shift(own.fitted):
        return own.found
    whole = run.with_column("response", run.numbers("response") + run.numbers("subtracted_blank"))
    is_blank = np.isin(selection.experiments(run), ("selectivity", "carry-over"))
    is_blank = selection.with_role(run, "blank", "zero") | (is_blank & ~(own.levels > 0))
    return np.where(is_blank, read_on(own.fitted, whole)[0], own.found)


def given_concentrations(
    formula: LinearFormula, run: Columns, guideline: ValidationGuideline
) -> Found:
    has_real_samples = selection.is_for_precision(run).any()
    needed = (n for n in formula.columns if not (has_real_samples and run.find(n) == "nominal"))
    selection.require_columns(run, needed)
    results = computed(formula.response.whole, run, finite=False)
    found = np.where(selection.is_detected(run), results / run.numbers("dilution"), np.nan)
    # A result such as ">100" is just what an undiluted QC should give.
    is_above = selection.is_marked(run, "saturated") & (selection.experiments(run) == "dilution")
    found[is_above] = np.inf
    nominal = computed(formula.factors[0], run, finite=False)
    result = _unread(run, nominal)._replace(found=found)
    run, criteria = result.run, guideline.run if guideline.rejects_standards else None
    (codes, labels), levels = run.labels("series"), nominal / run.numbers("dilution")
    is_standard = selection.with_role(run, "standard")
    for code, series in enumerate(labels):
        rows, asked = codes == code, criteria
        own = as_reported(run.take(rows), levels[rows], found[rows], criteria)
        if criteria and not is_standard[rows].any():
            # A list of results shows neither the curve nor the order of its run.
            kinds = ("qc_levels", "qcs_per_sample", *QC_SHARES)
            asked = criteria._replace(
                criteria=tuple(c for c in criteria.criteria if c.kind in kinds)
            )
        where = f"In series {series}: " if len(labels) > 1 else ""
        result.notes.extend(where + note for note in _judge(result, rows, series, own, asked))
    # The data do not say which standards the other software rejected.
    result.status[is_standard] = ""
    return result


def calibrated(curve: Calibration, run: Columns, guideline: ValidationGuideline) -> Found:
    nominal = run.numbers(specification_of(curve).concentration_in(run))
    result = _unread(run, nominal)
    run, criteria = result.run, guideline.run if guideline.rejects_standards else None
    (codes, labels), errors = run.labels("series"), []
    needs_curve = selection.with_role(run, "standard", "qc") & (
        selection.experiments(run) != "suitability"
    )
    needs_curve |= selection.is_for_precision(run)
    needs_curve &= ~is_withdrawn(run)
    for code, series in enumerate(labels):
        rows = codes == code
        try:
            own = quantify(curve, run.take(rows), criteria)
        except MeasurandError as error:
            errors.append(error)
            if needs_curve[rows].any():
                result.unfitted[series] = (
                    "needs standards"
                    if not selection.with_role(run, "standard")[rows].any()
                    else f"could not be fitted: {error}".rstrip(".")
                )
            continue
        result.curves[series], result.found[rows] = own, _with_whole_blanks(own)
        notes = _judge(result, rows, series, own, criteria)
        doubts = shape_doubts(own.fitted) + (
            stated_doubts(own.fitted) if guideline.rejects_standards else contradictions(own.fitted)
        )
        where = f"In series {series}: " if len(labels) > 1 else ""
        result.notes.extend(where + note for note in (*notes, *doubts))
        is_unused = (
            selection.with_role(own.run, "standard", "anchor")
            & ~own.used
            & ~selection.is_excluded(own.run)
        )
        result.left_out.extend(
            where + line
            for line in selection.described(own.run, np.where(is_unused, own.reasons, ""))
        )
    if not result.curves:
        raise errors[0]
    return result
