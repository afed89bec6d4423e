"""One analyte in one run: its curve, the rejection of standards, and each injection's status."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from measurand.calibration.curve.fitted_curve import FittedCurve
from measurand.calibration.model import Calibration, specification_of
from measurand.calibration.quantifier import steps_of
from measurand.calibration.run_standards import NO_ISTD, NO_PEAK, NOT_READ, SATURATED, RunStandards
from measurand.calibration.unknowns import unknowns
from measurand.display.numbers import percent
from measurand.errors import DataError, MeasurandError
from measurand.guidelines.guideline import Guideline
from measurand.instruments import preparations, selection
from measurand.instruments.order import group_codes
from measurand.numerics import Array
from measurand.numerics.ties import at_least, at_most
from measurand.tables.columns import Columns
from measurand.tables.statuses import (
    ABOVE,
    BELOW,
    EXCLUDED,
    REJECTED,
    UNDETECTED,
    UNREAD,
    WITHOUT_ISTD,
)

_COUNTS_AS_BLANK = "At 0, it counts as a blank, and is not fitted"
_THROUGH_A_FIT = 16.0
"""A found value carries the rounding error of the highest standard, enlarged by the fit."""


@dataclass(frozen=True, eq=False)
class Concentrations:
    """An entry for each row of the run, whoever read it on a curve."""

    run: Columns
    levels: Array
    """The nominal value in the measured solution."""
    found: Array
    """In the measured solution. -inf or inf where the reading lies beyond the curve's reach."""
    status: Array
    reasons: Array
    used: Array
    """Whether the row is among the standards of the curve."""
    samples: Array
    """Equal for the replicates of one sample at one dilution."""
    preparations: Array
    """Equal for repeated injections, which count as one result."""
    units: Array
    """Equal for rows that are judged together, by their mean."""
    by_mean: bool
    range: tuple[float, float]
    notes: list[str]
    disagree: Array
    """Whether it is a standard or QC whose repeated injections are too far apart to pass."""

    @property
    def has_spare_level(self) -> bool:
        return True

    @property
    def scale(self) -> float:
        return _THROUGH_A_FIT * self.range[1]

    def side(self, found: Array) -> Array:
        """Where values lie against the range; empty within it, and for NaN."""
        low, high = self.range
        is_number = ~np.isnan(found)
        sides = np.full(len(found), "", dtype=object)
        sides[is_number & ~at_least(found, low, self.scale)] = BELOW
        sides[is_number & ~at_most(found, high, self.scale)] = ABOVE
        return sides


@dataclass(frozen=True, eq=False)
class Injections(Concentrations):
    fitted: FittedCurve

    @property
    def has_spare_level(self) -> bool:
        return self.fitted.spare_levels > 0


class Verdicts(NamedTuple):
    """An entry for each judged injection, or mean of wells."""

    units: Array
    levels: Array
    means: Array
    tolerances: Array
    passed: Array


def _sample_codes(run: Columns, levels: Array, prepared: Array) -> Array:
    """Equal for rows with one name, purpose, nominal value and dilution.

    A preparation goes by the name of its first injection.
    """
    first = np.unique(prepared, return_index=True)[1]
    others = [n for n in ("role", "dilution", "experiment", "condition") if run.find(n)]
    names = run["sample"].values[first][prepared]
    return group_codes(names, *(run[name].values for name in others), levels)


def judge(
    units: Array, levels: Array, found: Array, counted: Array, tolerances: Array, scale: float
) -> Verdicts:
    """Hold the mean of each unit's `counted` rows against its level. Without any, it fails."""
    means = np.where(counted, found, np.nan)
    if np.count_nonzero(units[1:] <= units[:-1]):
        units, first, codes = np.unique(units, return_index=True, return_inverse=True)
        with np.errstate(invalid="ignore", divide="ignore"):
            means = np.bincount(codes, np.where(counted, found, 0)) / np.bincount(codes, counted)
        levels, tolerances = levels[first], tolerances[first]
    passed = at_most(np.abs(means - levels), levels * tolerances, scale)
    return Verdicts(units, levels, means, tolerances, passed)


def standard_tolerances(levels: Array, is_standard: Array, guideline: Guideline) -> Array:
    """The planned ends of the range keep their wider limits, and pass them to no other level."""
    planned, limits = levels[is_standard], guideline.tolerances
    tolerances = np.full(len(levels), limits.standard)
    tolerances[levels == planned.max()] = limits.uloq
    tolerances[levels == planned.min()] = limits.lloq
    return tolerances


def _units(
    run: Columns, levels: Array, prepared: Array, guideline: Guideline | None
) -> tuple[Array, Array, bool]:
    """The codes of the samples, those of what is judged together, and whether that is a mean."""
    samples = _sample_codes(run, levels, prepared)
    if guideline is None or guideline.replicates != "mean":
        return samples, prepared, False
    labelled = np.where(preparations.is_labelled(run), prepared, -1)
    return samples, group_codes(samples, labelled), True


def disagreeing(
    run: Columns, prepared: Array, found: Array, levels: Array, guideline: Guideline | None
) -> Array:
    if prepared.max() + 1 == len(run):
        return np.zeros(len(run), dtype=bool)
    tolerances = np.full(
        len(run), guideline.tolerances.qc if guideline else preparations.USUAL_TOLERANCE
    )
    if guideline and (is_standard := selection.with_role(run, "standard") & (levels > 0)).any():
        own = standard_tolerances(levels, is_standard, guideline)
        is_end = np.isin(levels, (levels[is_standard].min(), levels[is_standard].max()))
        tolerances = np.where(is_standard, own, np.fmax(tolerances, own * is_end))
    return preparations.disagreeing(run, prepared, found, levels, tolerances)


def as_reported(
    run: Columns, levels: Array, found: Array, guideline: Guideline | None
) -> Concentrations:
    """Concentrations that other software gave. A standard that fails holds up no range."""
    prepared = preparations.preparation_codes(run)
    samples, units, by_mean = _units(run, levels, prepared, guideline)
    disagree, kept = (
        disagreeing(run, prepared, found, levels, guideline),
        ~selection.is_excluded(run),
    )
    planned = selection.with_role(run, "standard") & (levels > 0)
    used = planned & kept & np.isfinite(found)
    if guideline and used.any():
        tolerances = standard_tolerances(levels, planned, guideline)
        scale = _THROUGH_A_FIT * levels[planned].max()
        judged = judge(units, levels, found, used & ~disagree, tolerances, scale)
        used &= np.isin(units, judged.units[judged.passed])
    ends = levels[used] if used.any() else np.r_[0.0, found[np.isfinite(found)]]
    span = float(ends.min()), float(ends.max())
    status, reasons = np.full((2, len(run)), "", dtype=object)
    parts = (levels, found, status, reasons, used, samples, prepared, units, by_mean, span)
    result = Concentrations(run, *parts, [], disagree)
    status[:] = np.where(used, "", result.side(found))
    status[planned & ~used], status[np.isnan(found)], status[~kept] = REJECTED, UNDETECTED, EXCLUDED
    return result


def read_on(fitted: FittedCurve, table: Columns) -> tuple[Array, Array]:
    """The concentrations, and whether the curve offers a second one."""
    readings, covariates, *_ = unknowns(fitted, table, None, readings=True)
    responses = fitted.transformed(readings)
    undefined = ~np.isfinite(responses)
    solved = fitted.solve(np.where(undefined, np.nan, responses), covariates)
    if (beyond := undefined & np.isfinite(readings)).any():
        # Such as a negative reading under a logarithm.
        own = fitted.readings(fitted.observed)
        is_high = readings[beyond] > np.median(own)
        solved.x[beyond] = np.where(is_high == _rises(fitted), np.inf, -np.inf)
    return solved.x, solved.ambiguous


def _rises(fitted: FittedCurve) -> bool:
    readings = fitted.readings(fitted.observed)
    return bool(readings[fitted.x.argmax()] > readings[fitted.x.argmin()])


class _Calibrated(NamedTuple):
    fitted: FittedCurve
    notes: list[str]
    used: Array
    found: Array
    ambiguous: Array


def _calibrate(curve: Calibration, table: Columns, used: Array) -> _Calibrated:
    specification = specification_of(curve)
    standards = preparations.joined(table.take(used), specification.predictors)
    fitted, notes = specification.solve(standards)
    return _Calibrated(fitted, notes, used, *read_on(fitted, table))


def _reject_failing(
    curve: Calibration,
    standards: RunStandards,
    levels: Array,
    prepared: Array,
    units: Array,
    guideline: Guideline,
) -> _Calibrated:
    """Reject the worst against its own tolerance, refit, and go on while a curve is left.

    Each rejection is written into `standards.reasons`.
    """
    table = standards.table
    is_standard = selection.with_role(table, "standard") & (levels > 0)
    tolerances = standard_tolerances(levels, is_standard, guideline)
    now = _calibrate(curve, table, standards.usable)
    scale = _THROUGH_A_FIT * levels[is_standard].max()
    # A well without a reading spoils the mean that it belongs to, unless it was excluded.
    unread = is_standard & ~standards.usable & ~selection.is_excluded(table)
    spoilt = np.isin(units, units[unread]) if unread.any() else unread
    for turn in range(1, len(table)):
        used = now.used
        rows = used & is_standard
        disagree = disagreeing(table, prepared, now.found, levels, guideline)
        found = np.where(spoilt | disagree, np.nan, now.found)[rows]
        judged = judge(units[rows], levels[rows], found, used[rows], tolerances[rows], scale)
        if judged.passed.all():
            break
        errors = judged.means / judged.levels - 1
        badness = np.where(judged.passed, 0, np.fmin(np.abs(errors), 1e9)) / judged.tolerances
        # Of two that are equally bad the lower goes first, in whatever order they were injected.
        ties = np.flatnonzero(at_least(badness, badness.max(), 1e3))
        worst = ties[np.lexsort((judged.means[ties], judged.levels[ties]))[0]]
        rest = used & (units != judged.units[worst])
        if len(set(levels[rest].tolist())) <= len(now.fitted.params) or not rest[is_standard].any():
            break
        try:
            now = _calibrate(curve, table, rest)
        except MeasurandError:
            break
        how = (
            f"{percent(abs(errors[worst]), 1)} {'above' if errors[worst] > 0 else 'below'} nominal"
            if np.isfinite(errors[worst])
            else "a reading has no concentration"
        )
        how = "its injections disagree" if disagree[used & ~rest].any() else how
        limit = percent(judged.tolerances[worst])
        standards.reasons[used & ~rest] = f"Rejected in fit {turn}: {how}, against ±{limit}"
    return now


def _range(levels: Array, retained: Array, found: Array) -> tuple[tuple[float, float], Array]:
    """From the lowest to the highest level that the curve can read, and the standards outside."""
    readable = levels[retained]
    if (unread := retained & ~np.isfinite(found)).any():
        readable = np.setdiff1d(readable, levels[unread])
    if not len(readable):
        raise DataError("The curve reaches the readings at no level. Choose another curve.")
    low, high = float(readable.min()), float(readable.max())
    return (low, high), retained & ((levels < low) | (levels > high))


def quantify(curve: Calibration, run: Columns, guideline: Guideline | None) -> Injections:
    standards = steps_of(curve).standards_of(run)
    table, reasons = standards.table, standards.reasons
    levels = table.numbers(specification_of(curve).concentration_in(table))
    is_standard = selection.with_role(run, "standard") & (levels > 0)
    if not (is_standard & standards.usable).any():
        raise DataError("No standard above zero is left, so there is no range. Check the export.")
    if guideline and guideline.criterion("blanks"):
        is_blank = selection.with_role(run, "standard") & (levels == 0) & standards.usable
        standards.usable[is_blank], reasons[is_blank] = False, _COUNTS_AS_BLANK
    prepared = preparations.preparation_codes(run, specification_of(curve).predictors)
    samples, units, by_mean = _units(run, levels, prepared, guideline)
    fitted, notes, used, found, ambiguous = (
        _reject_failing(curve, standards, levels, prepared, units, guideline)
        if guideline
        else _calibrate(curve, table, standards.usable)
    )
    found[reasons == NO_PEAK] = np.nan
    if (saturated := selection.is_marked(run, "saturated")).any():
        found[saturated] = np.inf if _rises(fitted) else -np.inf
    notes = [*standards.notes, *notes]
    if (ambiguous := ambiguous & ~used).any():
        notes.append(f"The reading in {run.where(ambiguous)} could mean two concentrations.")
    span, beyond = _range(levels, used & is_standard, found)
    if beyond.any():
        notes.append(
            f"The standards in {run.where(beyond)} do not count towards the range, since the "
            "curve does not reach every reading at their level. Check them, or choose another "
            "curve."
        )
    status = np.empty(len(run), dtype=object)
    parts = (levels, found, status, reasons, used, samples, prepared, units, by_mean, span, notes)
    result = Injections(run, *parts, disagreeing(run, prepared, found, levels, guideline), fitted)
    status[:] = result.side(np.where(beyond, levels, found))
    status[used & is_standard & ~beyond] = ""
    status[(reasons != "") & (reasons != SATURATED)] = EXCLUDED
    status[reasons == NO_ISTD] = WITHOUT_ISTD
    status[reasons == NO_PEAK] = UNDETECTED
    status[reasons == NOT_READ] = UNREAD
    status[standards.usable & ~used] = REJECTED
    status[selection.is_excluded(run)] = EXCLUDED
    lost = status == WITHOUT_ISTD
    if "istd" in map(run.find, fitted.response.columns):
        lost |= (status == UNDETECTED) & run["istd"].missing
    if (lost := lost & selection.with_role(run, "qc", "unknown")).any():
        reasons[lost] = NO_ISTD
        notes.append(
            f"The internal standard has no peak in {run.where(lost)}, so nothing can be reported, "
            "not even that the analyte is absent. Repeat the injection."
        )
    return result
