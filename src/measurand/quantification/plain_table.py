"""Quantification in a plain table that holds standards and unknowns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Generic, NamedTuple

import numpy as np

from measurand.calibration.curve.fitted_curve import FittedCurve
from measurand.calibration.inverse_prediction import InversePrediction, flag_gap
from measurand.calibration.model import AnyCalibration, Calibration, specification_of
from measurand.calibration.quantifier import steps_of
from measurand.calibration.result import CalibrationFit, M, fitted_curve_of
from measurand.calibration.unknowns import own_scatter, unknown_weights, unknowns
from measurand.display.numbers import number, percent
from measurand.display.summary import Grid, Summary
from measurand.errors import DataError, Option
from measurand.errors.wording import listing
from measurand.formula.tree import variables
from measurand.modeling.result import Result, Table
from measurand.numerics import Array
from measurand.quantification.replicates import (
    beyond_stated,
    discordant,
    stated_weights,
    yardstick,
)
from measurand.quantification.run_fit import IntervalOptions, Owner
from measurand.tables.columns import Columns
from measurand.tables.roles import split_roles
from measurand.tables.statuses import ABOVE, BELOW

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def split_table(
    calibration: AnyCalibration, data: Columns, role: str | None
) -> tuple[Columns, Columns]:
    """The standards, with the table's notes, and the unknowns."""
    if role:
        standards, samples, notes = split_roles(data, role)
    else:
        unknown = data[specification_of(calibration).concentration_in(data)].missing
        standards, samples, notes = data.take(~unknown), data.take(unknown), []
    if not len(standards):
        raise DataError("No row has a concentration, so there are no standards. Add them.")
    return replace(standards, notes=(*data.notes, *notes)), samples


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QuantificationFit(Result, Generic[M]):
    model: M
    calibration: CalibrationFit[AnyCalibration]
    _found: InversePrediction[Array, Array]
    _names: tuple[object, ...]
    _counts: Array
    _sample: str | None
    """The column that names the samples."""

    @property
    def table(self) -> Table:
        """A row for each sample, or for each row of the data if samples have no names."""
        table = self._found.table
        table.insert(0, "n", self._counts)
        return table.set_axis(list(self._names)).rename_axis("sample" if self._sample else "row")

    def _summary(self) -> Summary:
        curve, found = self.calibration.summary(), self._found.summary()
        facts, grid = found.blocks
        assert isinstance(grid, Grid)
        readings = self._found.reading
        # A single reading stands as it was given, and a mean to six digits at most.
        rows = [
            [name, n, text if n == 1 else min(str(text), number(reading, 6), key=len), *rest]
            for name, n, reading, (text, *rest) in zip(
                self._names, self._counts, readings, grid.rows, strict=False
            )
        ]
        grid = replace(grid, header=[self._sample or "row", "n", *grid.header], rows=rows)
        blocks = [*curve.blocks, replace(facts, heading="Unknowns"), grid]
        remarks, sources = [*found.remarks, *curve.remarks], [*curve.sources, *found.sources]
        return Summary("Concentrations", blocks, "", remarks, sources)

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        found, fitted = self._found, fitted_curve_of(self.calibration)
        heights = fitted.transformed(found.reading)
        look = style.POINTS | {"marker": "D", "color": style.RED}
        name = f"Unknowns, {percent(found.confidence)} interval" if fitted.dof else "Unknowns"
        ax.plot([], [], label=name, **look)
        self.calibration.plot(ax=ax)
        # The standards set the axes, so that a saturated reading cannot flatten them.
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
        style.held_points(ax, np.clip(found.value, *ax.get_xlim()), heights, "", look)
        ax.hlines(heights, found.lower, found.upper, color=style.RED)
        ax.title.set_text("Concentrations")


def _readable(fitted: FittedCurve, samples: Columns, column: str) -> tuple[Columns, list[str]]:
    """Without replicates that have no place on the curve, unless a sample has no others."""
    bad = ~np.isfinite(fitted.transformed(unknowns(fitted, samples, None, readings=True).numbers))
    if not bad.any():
        return samples, []
    codes = samples.labels(column)[0]
    note = (
        f"The reading in {samples.where(bad)} cannot be used: a ratio or a logarithm has met a "
        "zero or a negative value. Its sample has a result only if it has other replicates."
    )
    return samples.take(~bad | (np.bincount(codes, ~bad) == 0)[codes]), [note]


class _Means(NamedTuple):
    """An entry for each sample, and for `codes` and `responses` one for each replicate."""

    names: tuple[object, ...]
    counts: Array
    readings: Array
    covariates: dict[str, Array]
    weight: Array | None
    codes: Array
    responses: Array


def _means(fit: CalibrationFit, samples: Columns, column: str) -> _Means:
    fitted = fitted_curve_of(fit)
    codes, names = samples.labels(column)
    counts, weight = np.bincount(codes), None
    measured = unknowns(fitted, samples, None, readings=True)
    # Replicates are averaged on the scale on which the curve takes their errors as normal.
    responses = fitted.transformed(measured.numbers)
    readings = fitted.readings(np.bincount(codes, responses) / counts)
    unreadable = ~np.isfinite(responses)
    readings[codes[unreadable]] = measured.numbers[unreadable]
    names_used = variables(fitted.weighting.on_unknowns) if fitted.weighting else ()
    if fitted.stated:
        weight = stated_weights(fitted, measured, codes)
    elif any(name not in fitted.values and samples.find(name) for name in names_used):
        each = unknown_weights(fitted, measured, fit.inverse(samples).value, None)
        weight = counts / np.bincount(codes, 1 / each)
    first = np.unique(codes, return_index=True)[1]
    covariates = {n: samples[n].to_array()[first] for n in measured.covariates if samples.find(n)}
    if any((samples[n].to_array() != values[codes]).any() for n, values in covariates.items()):
        raise DataError(f"Replicates of a {column!r} differ in a covariate. Name them apart.")
    return _Means(names, counts, readings, covariates, weight, codes, responses)


def _disagreements(fitted: FittedCurve, samples: Columns, means: _Means, found: Array) -> list[str]:
    if fitted.stated:
        apart = beyond_stated(fitted, unknowns(fitted, samples, None, readings=True), means.codes)
    else:
        measured = unknowns(fitted, means.readings, means.covariates, readings=True)
        with np.errstate(all="ignore"):
            weights = unknown_weights(fitted, measured, found, means.weight)
        apart = discordant(fitted, means.responses, means.codes, weights)
    if not apart.any():
        return []
    return [
        f"The replicates of {listing(repr(means.names[n]) for n in np.flatnonzero(apart))} "
        f"differ by more than {yardstick(fitted)} explains, so the interval is too "
        "narrow. Check those readings."
    ]


def _with_outlying_replicates(
    found: InversePrediction[Array, Array], fitted: FittedCurve, samples: Columns, means: _Means
) -> InversePrediction[Array, Array]:
    """A mean within the range is flagged if one of its replicates is not."""
    if means.counts.max() < 2:
        return found
    covariates = unknowns(fitted, samples, None, readings=True).covariates
    sides = fitted.outside(fitted.solve(means.responses, covariates).x)
    flags = np.array(found.flag, dtype=object)
    for side, rows in zip((BELOW, ABOVE), sides, strict=True):
        flags[(np.bincount(means.codes, rows) > 0) & (flags == "")] = f"a replicate {side}"
    if not len(changed := np.flatnonzero(flags != found.flag)):
        return found
    note = (
        f"The mean of {listing(repr(means.names[n]) for n in changed)} includes a reading outside "
        "the standards, and is flagged. Measure it again at another dilution."
    )
    return replace(found, flag=flags, notes=(*found.notes, note))


def quantify_table(
    model: Owner,
    curve: Calibration,
    data: Columns,
    role: str | None,
    sample: str | None,
    options: IntervalOptions,
) -> QuantificationFit[Owner]:
    standards, samples = split_table(curve, data, role)
    if not len(samples):
        raise DataError(
            "There are no unknowns. Leave their concentration empty, or give ", Option("role"), "."
        )
    fit = curve.fit(standards)
    fitted, overlooked = fitted_curve_of(fit), steps_of(curve).oversights(standards)
    notes = [note for note in fit.notes if note not in overlooked]
    disagreements: list[str] = []
    if sample:
        samples, dropped = samples.complete([sample, *fitted.response.columns], "unknown")
        samples, doubts = _readable(fitted, samples, sample)
        notes += [*dropped, *doubts]
        means = _means(fit, samples, sample)
        names, counts = means.names, means.counts
        weight, u = own_scatter(fitted, means.readings, means.weight)
        found = fit.inverse(
            means.readings,
            replicates=counts,
            weight=weight,
            u=u,
            covariates=means.covariates,
            **options,
        )
        disagreements = _disagreements(fitted, samples, means, found.value)
        found = _with_outlying_replicates(found, fitted, samples, means)
    else:
        names, counts = tuple(samples.rows.tolist()), np.ones(len(samples), dtype=int)
        found = fit.inverse(samples, replicates=counts, **options)
    found = flag_gap(found, fitted, 1.0)
    return QuantificationFit(
        model=model,
        calibration=fit,
        notes=tuple(dict.fromkeys([*notes, *found.notes, *disagreements])),
        _found=found,
        _names=names,
        _counts=counts,
        _sample=sample,
    )
