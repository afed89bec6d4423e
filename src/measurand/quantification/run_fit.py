"""A quantified run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Generic, TypedDict, TypeVar

import numpy as np

from measurand.calibration.doubts import contradictions, shape_doubts, stated_doubts
from measurand.calibration.exhibits import Fate, SeriesCurve
from measurand.calibration.inverse_intervals import InverseInterval
from measurand.calibration.model import AnyCalibration, Calibration
from measurand.calibration.result import CalibrationFit, M
from measurand.calibration.run_standards import NO_PEAK
from measurand.calibration.unknowns import (
    own_scatter,
    stated_u,
    unknown_weights,
    unknowns,
)
from measurand.display.numbers import titled
from measurand.display.overview import Verdict
from measurand.display.summary import Summary
from measurand.formula.tree import label
from measurand.guidelines.checks import (
    COLUMNS,
    Check,
    Outcome,
    check_columns,
    deciding,
    outcome_of,
    worst_of,
)
from measurand.guidelines.guideline import Guideline
from measurand.instruments import preparations, selection
from measurand.modeling.model import AnyModel
from measurand.modeling.result import Result, Table, make_table
from measurand.modeling.warning import quietly
from measurand.numerics import Array
from measurand.quantification import run_plot, run_summary
from measurand.quantification.acceptance import Acceptance, judge_run
from measurand.quantification.cautions import Caution, cautions_of, marks_of
from measurand.quantification.injections import Injections, quantify
from measurand.quantification.replicates import (
    Replicates,
    counted_in_mean,
    replicates_of,
    stated_weights,
)
from measurand.quantification.vendor import vendor_column, vendor_means, vendor_remarks
from measurand.tables.columns import Columns
from measurand.tables.statuses import EXCLUDED, REJECTED, RUN_WORDS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

Owner = TypeVar("Owner", bound=AnyModel)
"""The type of the model that asks for a result, and that the result refers to."""


class IntervalOptions(TypedDict):
    """Keywords for `CalibrationFit.inverse`."""

    confidence: float
    interval: InverseInterval
    draws: int
    seed: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunFit(Result, Generic[M]):
    """One analyte in one run. `accuracy` and `cv` are fractions."""

    model: M
    _options: IntervalOptions
    _curve: Calibration
    _injections: Injections
    _guideline: Guideline | None
    _acceptance: Acceptance | None
    _cautions: list[Caution]

    _shown_whole = True

    @property
    def range(self) -> tuple[float, float]:
        """The lowest and the highest retained standard above zero."""
        return self._injections.range

    @property
    def outcome(self) -> Outcome | None:
        """ "fail" if any check fails, else "incomplete" if any is not assessed, else "pass"."""
        return outcome_of(self._acceptance.checks) if self._acceptance else None

    @property
    def valid(self) -> bool | None:
        """Whether the run is accepted. None without a guideline."""
        return self.outcome == "pass" if self._acceptance else None

    @property
    def checks(self) -> Table:
        """A row for each criterion of the guideline, with its verdict."""
        return make_table(check_columns(self._acceptance.checks if self._acceptance else []))

    @cached_property
    def calibration(self) -> CalibrationFit[AnyCalibration]:
        """The curve through the retained standards."""
        standards = self._injections.run.take(self._injections.used)
        if self.outcome and not self.valid:
            note = f"The run of this curve is {RUN_WORDS[self.outcome]}. Report nothing read on it."
            standards = replace(standards, notes=(note,))
        with quietly():
            return self._curve.fit(standards)

    def _run_column(self, count: int) -> dict[str, Array]:
        if self.outcome is None:
            return {}
        return {"run": np.full(count, RUN_WORDS[self.outcome], dtype=object)}

    def _closing_columns(self, count: int) -> dict[str, Array]:
        unit = {"unit": np.full(count, self._curve.unit, dtype=object)} if self._curve.unit else {}
        return self._run_column(count) | unit

    @cached_property
    def _replicates(self) -> Replicates:
        return replicates_of(self._injections)

    def _injection_columns(self) -> dict[str, Array]:
        each, run = self._injections, self._injections.run
        dilution = run.numbers("dilution")
        found = np.where(np.isfinite(each.found), each.found, np.nan)
        names = ["series", "injection", *(["well"] if "well" in run.columns else []), "sample"]
        columns = {name: run[name].to_array() for name in (*names, "role")}
        return (
            columns
            | preparations.label_columns(run)
            | {
                "nominal": run.numbers(each.fitted.curve.x),
                "dilution": dilution,
                "found": found,
                "result": np.where(each.status == "", found * dilution, np.nan),
                **vendor_column(each),
                "accuracy": found / np.where(each.levels > 0, each.levels, np.nan),
                "status": each.status,
                "reason": np.where(each.reasons == NO_PEAK, "", each.reasons),
                "caution": marks_of(self._cautions, len(run)),
            }
        )

    @property
    def injections(self) -> Table:
        """Every injection or well in run order.

        `found` is in the measured solution. `result` is that times the dilution, and is missing
        unless `status` is empty. `caution` marks a result that is given but doubtful, and `run`
        holds the run's verdict. If the export has concentrations, `vendor` holds them, on the
        basis of `result`.
        """
        return make_table(
            self._injection_columns() | self._closing_columns(len(self._injections.run))
        )

    def _sample_columns(self) -> dict[str, Array]:
        each, samples = self._injection_columns(), self._replicates
        columns = {n: each[n][samples.first] for n in ("sample", "role", "nominal", "dilution")}
        levels = self._injections.levels[samples.first]
        cautions = [c._replace(rows=np.bincount(samples.codes, c.rows) > 0) for c in self._cautions]
        return columns | {
            "n": samples.counts,
            "found": samples.means,
            "cv": samples.cv,
            "result": np.where(samples.status == "", samples.means * columns["dilution"], np.nan),
            **vendor_means(self._injections, samples.codes),
            "accuracy": samples.means / np.where(levels > 0, levels, np.nan),
            "status": samples.status,
            "caution": marks_of(cautions, len(levels)),
        }

    @cached_property
    def _uncertainties(self) -> dict[str, Array]:
        return self._uncertainties_of(self._replicates)

    @cached_property
    def _single_uncertainties(self) -> dict[str, Array]:
        """Of each injection's own result, which without replicates is that of its sample."""
        each, samples = self._injections, self._replicates
        columns = {name: own[samples.codes] for name, own in self._uncertainties.items()}
        is_alone = np.bincount(samples.codes)[samples.codes] == 1
        if is_alone.all():
            return columns
        rows = np.arange(len(each.run))
        status = np.where(is_alone, EXCLUDED, each.status)
        singles = Replicates(rows, rows, np.ones_like(rows), each.found, rows * np.nan, status)
        own = self._uncertainties_of(singles)
        return {name: np.where(is_alone, columns[name], own[name]) for name in columns}

    def _uncertainties_of(self, samples: Replicates) -> dict[str, Array]:
        """Of each result that may be reported, from the curve and the scatter of the readings."""
        each = self._injections
        fitted, first = each.fitted, samples.first
        columns = {name: np.full(len(first), np.nan) for name in ("u", "lower", "upper")}
        rows = np.flatnonzero((samples.status == "") & ~each.used[first])
        if not len(rows) or not fitted.dof:
            return columns
        table = each.run.take(first[rows])
        measured, means = unknowns(fitted, table, None, readings=True), samples.means[rows]
        readings = fitted.readings(fitted.mean(means, measured.covariates))
        if fitted.stated:
            counted = counted_in_mean(each) & np.isin(samples.codes, rows)
            singles = unknowns(fitted, each.run.take(counted), None, readings=True)
            weights = stated_weights(fitted, singles, rows.searchsorted(samples.codes[counted]))
        else:
            expected = measured._replace(numbers=readings)
            weights = np.asarray(unknown_weights(fitted, expected, means, None))
        usable = np.isfinite(weights) & (weights > 0)
        weight, u = own_scatter(fitted, readings, np.where(usable, weights, 1.0))
        if fitted.weighting and fitted.weighting.follows_from(fitted.values):
            # Left to the curve, it follows the concentration along the interval.
            weight = None
        with quietly():
            found = self.calibration.inverse(
                readings,
                replicates=samples.counts[rows],
                weight=weight,
                u=u,
                covariates={name: table[name].to_array() for name in measured.covariates},
                **self._options,
            )
        factors = np.where(usable, table.numbers("dilution"), np.nan)
        for name, values in (("u", found.u), ("lower", found.lower), ("upper", found.upper)):
            columns[name][rows] = values * factors
        return columns

    @property
    def samples(self) -> Table:
        """A row for each sample and dilution: the mean and CV of its replicates, and the result.

        `u` and the interval are the calibration's share of the result's uncertainty.
        """
        verdict = self._closing_columns(len(self._replicates.first))
        return make_table(self._sample_columns() | self._uncertainties | verdict)

    def _flat_columns(self) -> Mapping[str, Array]:
        samples, codes = self._sample_columns(), self._replicates.codes
        columns = self._injection_columns()
        columns |= {"n": samples["n"][codes], "mean_result": samples["result"][codes]}
        columns |= {"cv": samples["cv"][codes], "mean_status": samples["status"][codes]}
        columns |= self._run_column(len(codes))
        own, of_mean = (
            np.array(run_summary.bounds(source, self.range), dtype=object)
            for source in (columns, samples)
        )
        columns |= {"unit": np.full(len(codes), self._curve.unit, dtype=object)}
        columns |= self._single_uncertainties | {"statement": own}
        means = self._uncertainties | {"statement": of_mean}
        return columns | {f"mean_{name}": values[codes] for name, values in means.items()}

    @property
    def table(self) -> Table:
        """`injections`, with the mean result of the replicates, their CV and the mean's status.

        `u`, `lower` and `upper` are the calibration's share of the uncertainty of `result`, in
        `unit`, and `statement` is the "< 10" of one outside the range. With `mean_` in front,
        they belong to `mean_result`.
        """
        return make_table(self._flat_columns())

    def _numbers(self) -> dict[str, object]:
        own = self._acceptance.checks if self._acceptance else []
        checks = [{name: getattr(c, name) for name in COLUMNS if name != "detail"} for c in own]
        fitted = self._injections.fitted
        return {
            "valid": self.valid,
            "outcome": self.outcome,
            "range": self.range,
            "parameters": dict(zip(fitted.curve.names, fitted.params.tolist(), strict=True)),
            "checks": checks,
            "unit": self._curve.unit,
            "confidence": self._options["confidence"],
        }

    def _summary(self) -> Summary:
        summary = run_summary.summarise(
            self.calibration.summary(),
            self._injection_columns(),
            self._sample_columns() | self._uncertainties,
            self._injections,
            self._acceptance,
            self._guideline,
            self._curve.unit,
            self._options["confidence"],
            self._options["interval"] == "wald"
            and not (self._injections.fitted.curve.is_line and self._curve.weights is None),
        )
        remarks = vendor_remarks(self._injections, self._curve)
        return replace(summary, remarks=[*remarks, *summary.remarks])

    def _verdicts(self) -> Mapping[str, Verdict]:
        found: dict[str, list[Check]] = {}
        for check in deciding(self._acceptance.checks if self._acceptance else []):
            found.setdefault(check.criterion, []).append(check)
        return {criterion: worst_of(checks) for criterion, checks in found.items()}

    def _axes(self) -> tuple[str, str]:
        return titled("Concentration", self._curve.unit), label(
            self._injections.fitted.response.whole
        )

    def _draw(self, ax: "Axes") -> None:
        run_plot.draw_curve(ax, self._injections, *self._axes(), self.outcome)

    @property
    def _height(self) -> float:
        return sum(run_plot.panel_heights(self._injections)) + 0.4

    def _draw_whole(self, figure: "Figure | SubFigure") -> "Axes":
        each = self._injections
        return run_plot.draw_run(figure, each, self._acceptance, *self._axes(), self.outcome)


def series_curve(injections: Injections) -> SeriesCurve:
    """A run's curve with the standards that it left out, for `curve_exhibits`."""
    run = injections.run
    out = selection.with_role(run, "standard", "anchor") & ~injections.used
    words: dict[str, Fate] = {REJECTED: "rejected", EXCLUDED: "excluded"}
    fates = [words.get(status, "not fitted") for status in injections.status[out]]
    series, reasons = run["series"].to_array()[0], injections.reasons[out].tolist()
    return SeriesCurve(series, injections.fitted, run.take(out), fates, reasons)


def _without_u(injections: Injections) -> list[str]:
    run, fitted = injections.run, injections.fitted
    if not fitted.stated or not fitted.stated.column:
        return []
    rows = np.flatnonzero(selection.with_role(run, "qc", "unknown") & (injections.status == ""))
    if not len(rows):
        return []
    u = stated_u(fitted, unknowns(fitted, run.take(rows), None, readings=True))
    if not len(lacking := rows[~(np.asarray(u) > 0)]):
        return []
    return [
        f"There is no uncertainty in {fitted.stated.column!r} for {run.where(lacking)}, so those "
        "results have no u and no interval. Fill it in."
    ]


def quantify_run(
    model: Owner,
    curve: Calibration,
    run: Columns,
    guideline: Guideline | None,
    options: IntervalOptions,
) -> RunFit[Owner]:
    is_asked = guideline is not None and guideline.has_extraction
    injections = quantify(curve, selection.with_extraction_named(run, is_asked=is_asked), guideline)
    acceptance = judge_run(injections, guideline) if guideline else None
    cautions = cautions_of(injections)
    cautions += acceptance.cautions if acceptance else []
    # A guideline has judged each standard already.
    doubts = shape_doubts(injections.fitted) + (
        stated_doubts(injections.fitted) if guideline else contradictions(injections.fitted)
    )
    return RunFit(
        model=model,
        notes=(*injections.notes, *doubts, *_without_u(injections), *(c.note for c in cautions)),
        _cautions=cautions,
        _options=options,
        _curve=curve,
        _injections=injections,
        _guideline=guideline,
        _acceptance=acceptance,
    )
