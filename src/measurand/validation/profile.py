"""Accuracy profiles (Feinberg and Rudaz 2024) and uncertainty profiles (Saffaj et al. 2013)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, TypeAlias, get_args

import numpy as np

from measurand.calibration.quantifier import AnyQuantifier, Quantifier, steps_of
from measurand.errors import Argument, DataError, Option, OptionError, checks
from measurand.errors.wording import listing
from measurand.formula.terms import LinearFormula
from measurand.formula.tree import functions_in, variables
from measurand.instruments.dilution import with_reported
from measurand.instruments.selection import relabelled, unit_of
from measurand.modeling import oversights
from measurand.modeling.binding import computed, simple_formula
from measurand.modeling.frozen import FrozenDict
from measurand.modeling.model import B, Model, Selected
from measurand.modeling.result import Omitted
from measurand.numerics import Array
from measurand.numerics.distributions import coverage_factor
from measurand.numerics.ties import difference, equal, is_noise
from measurand.precision.copies import copy_notes
from measurand.precision.pooling import pooling_notes
from measurand.precision.study import Estimator
from measurand.tables.columns import Columns
from measurand.tables.roles import split_roles
from measurand.tables.sources import Data, as_columns
from measurand.tolerance.interface import Draws, Method, Request
from measurand.tolerance.methods import check_method, checked_request, idle_draws
from measurand.validation.acceptance import (
    Absolute,
    Acceptance,
    Relative,
    acceptance_limits,
    check_acceptance,
    for_levels,
    single_limits,
    valid_ranges,
)
from measurand.validation.concentrations import (
    Found,
    calibrate_each_series,
    given_results,
    own_standards,
)
from measurand.validation.correction import Correction, check_correction, correction_of
from measurand.validation.levels import Intervals, Results, batches_of, intervals_of, tail_risks
from measurand.validation.losses import Planned, losses_of, planned_results
from measurand.validation.profile_figures import ProfileFigures, ProfileKind, ProfileSettings
from measurand.validation.profile_result import ProfileFit

Scale: TypeAlias = Literal["linear", "log"]
AnyProfile: TypeAlias = "AccuracyProfile[str | Sequence[str] | None]"


@dataclass(frozen=True, eq=False)
class AccuracyProfile(Model[ProfileFit[AnyProfile], B]):
    """Whether a method's results stay within the acceptance limits, level by level.

    `calibration` is refitted to the `standards` of each `series`, or is `"found ~ reference"`.
    One table serves for both if its column `role` tells standards from samples. `acceptance` is
    a fraction, a (below, above) pair, an `Absolute`, or a dict of these by level. `correction` is
    "slope", "origin", "line", "level", a number or a quantity. `level` names a column that groups
    references which differ slightly. `reference_u` is a number, a column, a dict by level, or
    "replicates" where the references are results of a reference method.
    """

    calibration: str | AnyQuantifier
    data: Data = None
    _: KW_ONLY
    standards: Data = None
    role: str | None = None
    series: str = "series"
    level: str | None = None
    acceptance: Acceptance = 0.2
    content: float = 0.8
    confidence: float | None = None
    method: Method = "mee"
    estimator: Estimator = "anova"
    correction: Correction | None = None
    reference_u: float | str | Mapping[Any, float] | None = None
    scale: Scale = "linear"
    draws: Draws = None
    seed: int = 0

    _follows_amount = True
    _table_fields = ("data", "standards")
    _kind: ClassVar[ProfileKind] = ProfileKind(
        "Accuracy profile",
        "Tolerance",
        "Accuracy profile (Feinberg and Rudaz 2024, 5.2 and 7.2). The standard uncertainty is the "
        "SD of the tolerance interval, which joins the intermediate precision with the "
        "uncertainty of the mean.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.calibration, Quantifier) and not self.unit:
            object.__setattr__(self, "unit", self.calibration.unit)

    @cached_property
    def _source(self) -> LinearFormula | AnyQuantifier:
        """Of the concentrations: a formula where they are given, or else a calibration."""
        if isinstance(self.calibration, str):
            return simple_formula(self.calibration, "found ~ conc")
        return self.calibration

    @property
    def _is_transformed(self) -> bool:
        if not isinstance(source := self._source, LinearFormula):
            return False
        return bool(functions_in(source.response.whole, *source.factors) - {*"I+-*/"})

    @cached_property
    def _request(self) -> Request:
        return checked_request(
            content=self.content,
            confidence=self.confidence,
            estimator=self.estimator,
            draws=self.draws,
            seed=self.seed,
        )

    @cached_property
    def _settings(self) -> ProfileSettings:
        model = self.calibration
        return ProfileSettings(
            kind=self._kind,
            model_text=model if isinstance(model, str) else steps_of(model).text,
            is_calibrated=not isinstance(model, str),
            series=self.series,
            has_level_column=bool(self.level),
            is_logarithmic=self.scale == "log",
            is_transformed=self._is_transformed,
            acceptance=self.acceptance,
            correction=self.correction,
            method=self.method,
            estimator=self.estimator,
            request=self._request,
        )

    def _check(self) -> None:
        source = self._source
        if isinstance(self.calibration, str):
            if self.standards is not None or self.role is not None:
                raise OptionError(
                    "A formula says that the results are concentrations already. To calibrate on "
                    f"standards, pass Calibration({self.calibration!r}) in its place."
                )
        elif not isinstance(source, Quantifier) or source.by is not None:
            raise OptionError(
                "The first argument must be 'found ~ conc' or an unfitted Calibration without ",
                Option("by"),
                ".",
            )
        elif self.standards is not None and self.role is not None:
            raise OptionError(
                "Give the standards as ",
                Option("standards"),
                " or through ",
                Option("role"),
                ", not both.",
            )
        request = self._request
        curved = self._is_transformed
        if curved and not all(isinstance(one, Absolute) for one in single_limits(self.acceptance)):
            raise OptionError(
                "A percentage of a transformed result is no recovery. Write the formula without "
                "the transformation and pass ",
                Option("scale", "log"),
                ", or give ",
                Argument("acceptance"),
                " as Absolute.",
            )
        if curved and self.scale == "log":
            raise OptionError(
                Option("scale", "log"),
                " takes the logarithms itself. Write the formula without the transformation.",
            )
        for name in ("series", "role", "level"):
            checks.text(name, getattr(self, name) or "")
        checks.choice("scale", self.scale, get_args(Scale))
        check_method(self.method, 1, request)
        check_acceptance(self.acceptance)
        check_correction(self.correction)
        if self._has_reference_method and not self.level:
            raise OptionError(
                Option("reference_u", "replicates"),
                " needs ",
                Option("level"),
                ", the column of the materials.",
            )

    def _tables(self, data: Columns) -> dict[str, Columns]:
        if data.is_run and self.role not in (None, "role"):
            raise OptionError("A run has its own column 'role'. Leave ", Option("role"), " out.")
        if isinstance(self.calibration, str) or (data.is_run and self.standards is None):
            return {"data": data}
        standards = own_standards(self.calibration) if self.standards is None else self.standards
        if self.role:
            standards, samples, notes = split_roles(data, self.role)
            data = replace(samples, notes=tuple(notes))
        if standards is None:
            raise OptionError(
                "The calibration has no standards. Pass ",
                Option("standards"),
                ", or ",
                Option("role"),
                " if they are in the same table.",
            )
        tables = steps_of(self.calibration).tables(as_columns(standards))
        return {"data": data, "standards": tables["data"]}

    def _from_run(self, run: Columns) -> Selected:
        return Selected(run)

    def _oversights(self, data: Columns) -> list[str]:
        is_given = isinstance(self.calibration, str)
        diluted = [] if is_given else oversights.ignored_dilutions(data, self._used)
        return [*super()._oversights(data), *diluted]

    def _found(self, data: Columns, standards: Columns | None) -> tuple[Planned, Array, Found]:
        source, standards = self._source, data if standards is None else standards
        if isinstance(source, LinearFormula):
            references, measured = variables(source.factors[0]), source.columns
        else:
            measured = steps_of(source).sample_columns(standards)
            references = measured[:1]
        design = [self.series]
        if isinstance(self.reference_u, str) and not self._has_reference_method:
            design.append(self.reference_u)
        planned = planned_results(
            data, [*references, *filter(None, [self.level])], measured, design
        )
        read = planned.data.take(planned.is_read)
        if isinstance(source, LinearFormula):
            found = given_results(source.response.whole, read)
            reference = computed(source.factors[0], planned.data)
        else:
            reference = planned.data.numbers(references[0])
            solutions = with_reported(read, diluted=False)
            found = calibrate_each_series(source, standards, solutions, self.series)
            if not data.is_run and _are_the_standards(read, standards, measured):
                found.notes.append(
                    "The validation samples are the standards themselves, so an error of the "
                    "curve cannot show. Give samples that were prepared and measured apart."
                )
            if data.is_run:
                found = found._replace(values=found.values * read.numbers("dilution"))
        if (blank := (reference <= 0) & planned.is_read).any():
            raise DataError(
                f"The reference is zero or negative in {planned.data.where(blank)}, where a "
                "recovery has no meaning. Leave the blanks out of the validation samples."
            )
        values = np.full(len(reference), np.nan)
        values[planned.is_read] = found.values
        if self.scale == "log" and (unusable := values <= 0).any():
            values[unusable] = np.nan
            found.notes.append(
                f"The result in {planned.data.where(unusable)} is not positive and has no "
                'logarithm, so its level is not valid. Consider scale="linear".'
            )
        kept = reference > 0
        found = found._replace(values=values[kept], notes=planned.notes + found.notes)
        return planned.take(kept), reference[kept], found

    def _levels(
        self, planned: Planned, reference: Array, found: Array
    ) -> tuple[Results, tuple[object, ...], Array]:
        """Results by level in rising order, each aligned to its level's mean reference."""
        data, is_read = planned.data, planned.is_read
        series = np.zeros(len(data), dtype=int)
        series[is_read], series_labels = data.take(is_read).labels(self.series)
        labels: tuple[object, ...]
        if self.level is None:
            references = np.unique(reference)
            # Levels that differ by rounding alone, as 0.1 + 0.2 and 0.3 do, are one.
            references = references[np.r_[True, np.diff(references) > 1e-12 * references[1:]]]
            codes = references.searchsorted(reference, side="right") - 1
            labels = tuple(f"{x:.10g}" for x in references.tolist())
        else:
            codes, labels = data.labels(self.level)
            counted = is_read | (np.bincount(codes, is_read) == 0)[codes]
            first = reference[np.unique(codes, return_index=True)[1]]
            shifts = np.bincount(codes, (reference - first[codes]) * counted)
            means = first + shifts / np.bincount(codes, counted)
            order = np.argsort(means, kind="stable")
            codes, labels, references = (
                np.argsort(order)[codes],
                tuple(labels[n] for n in order),
                means[order],
            )
            if not self._has_reference_method:
                ratio = references[codes] / reference
                if (far := is_read & (np.abs(np.log(ratio)) > math.log(1.5))).any():
                    raise DataError(
                        f"The reference in {data.where(far)} is far from the others of its "
                        f"{self.level!r}. Check that column."
                    )
                found = found * ratio
        results = Results(
            data.rows, series, series_labels, codes, references[codes], found, planned.is_lost
        )
        return results, labels, references

    @property
    def _has_reference_method(self) -> bool:
        return isinstance(self.reference_u, str) and self.reference_u == "replicates"

    def _intervals(
        self, results: Results, labels: tuple[object, ...], method: Method | None = None
    ) -> Intervals:
        values = np.log10(results.found) if self.scale == "log" else results.found
        batches = list(batches_of(values, results, labels, self.series, self.estimator))
        request = self._request._replace(confidence=None) if method else self._request
        return intervals_of(batches, labels, method or self.method, request)

    def _of_reference_method(
        self, values: Array, results: Results, labels: tuple[object, ...], plain_means: Array
    ) -> tuple[Array, Array]:
        """Each level's reference and its u, averaged just as the results are."""
        intervals = self._intervals(results._replace(found=values), labels, "mee")
        means, u = intervals.figures["mean"].copy(), intervals.figures["u_mean"].copy()
        if isinstance(self.method, str) and self.method != "mee":
            for levels, study in intervals.batches:
                anova = study.one_way.unweighted()
                means[levels], u[levels] = anova.mean, np.sqrt(study.variances @ anova.of_mean)
        if self.scale == "log":
            means = 10**means
            u = u * means * math.log(10)
        is_new = ~np.isnan(means) & ~equal(means, plain_means)
        return np.where(is_new, means, plain_means), u

    def _u_references(
        self, planned: Planned, results: Results, labels: tuple[object, ...], references: Array
    ) -> Array:
        if self.reference_u is None:
            return np.zeros(len(labels))
        if isinstance(self.reference_u, str):
            read = planned.is_read
            each = checks.spread(
                self.reference_u, planned.data.take(read).numbers(self.reference_u)
            )
            counts = np.maximum(np.bincount(results.level, read), 1)
            return np.asarray(
                np.sqrt(np.bincount(results.level[read], each**2, len(labels)) / counts)
            )
        entries = for_levels("reference_u", self.reference_u, labels, references)
        return np.array(
            [checks.spread("reference_u", checks.real("reference_u", u)) for u in entries]
        )

    def _judged_limits(self, figures: Mapping[str, Array], added_u: Array) -> dict[str, Array]:
        return {
            "lower": figures["lower"],
            "upper": figures["upper"],
            "u": np.hypot(figures["u"], added_u),
        }

    def _fit(self, data: Columns, standards: Columns | None = None) -> ProfileFit[AnyProfile]:
        unit = self.unit or (unit_of(data) if data.is_run else "")
        planned, reference, found = self._found(data, standards)
        results, labels, references = self._levels(planned, reference, found.values)
        logarithmic, extra = self.scale == "log", {}
        if self._has_reference_method:
            read = np.where(planned.is_read, reference, np.nan)
            references, u_references = self._of_reference_method(read, results, labels, references)
            results, labels, references, u_references = _in_rising_order(
                results, labels, references, u_references
            )
        else:
            u_references = self._u_references(planned, results, labels, references)
        relative_u = np.zeros(len(labels))
        u_line: Array | float = 0.0
        if self.correction is not None:
            raw = self._intervals(results, labels, "mee")
            factors, relative_u, intercept, u_line = correction_of(
                self.correction, results, references, raw, logarithmic
            )
            results = results._replace(found=(results.found - intercept) * factors[results.level])
            extra = {"correction": factors}
            if isinstance(self.correction, str) and self.correction == "line":
                extra["intercept"] = np.full(len(labels), intercept)
        intervals = self._intervals(results, labels)
        intervals.notes.extend(_copies(planned.data, found.values, results))
        intervals.notes.extend(_pooled(planned.data, results, self._used))
        figures = intervals.figures
        if logarithmic:
            added_u = np.hypot(relative_u, u_references / references) / math.log(10)
        else:
            added_u = np.hypot(relative_u * figures["mean"] + u_line, u_references)
        limits = self._judged_limits(figures, added_u)
        entries: list[Relative | Absolute] = for_levels(
            "acceptance", self.acceptance, labels, references
        )
        low, high = acceptance_limits(entries, references, logarithmic)
        scale = 16 * np.maximum(np.abs(high), 1.0 * logarithmic)
        margins = np.array(
            [difference(limits["lower"], low, scale), difference(high, limits["upper"], scale)]
        )
        usable = losses_of(results).usable & ~np.isnan(margins).any(axis=0)
        columns = {
            name: figures[name]
            for name in ("mean", "repeatability", "intermediate_precision", "dof")
        }
        columns |= limits | {"acceptance_lower": low, "acceptance_upper": high} | extra
        below, above = tail_risks(figures, low, high, added_u)
        columns |= {"risk": below + above, "risk_below": below, "risk_above": above}
        columns["valid"] = usable & (margins >= 0).all(axis=0)
        notes = [*found.notes, *intervals.notes, *intervals.doubts]
        notes += idle_draws([self.method], self.draws)
        notes += relabelled(unit_of(data), unit) if data.is_run else []
        if (weak := columns["valid"] & (added_u > 0) & (columns["risk"] > 1 - self.content)).any():
            notes.append(
                f"At the level {listing(np.array(labels, dtype=object)[weak])} the limits are "
                "acceptable, but the uncertainty of the reference or of the correction raises the "
                "risk beyond what the content allows. Reduce that uncertainty."
            )
        positions = np.log10(references) if logarithmic else references
        ranges = valid_ranges(positions, margins, usable)
        if logarithmic:
            exact = dict(zip(positions.tolist(), references.tolist(), strict=True))
            ranges = [(exact.get(a, 10**a), exact.get(b, 10**b)) for a, b in ranges]
        return ProfileFit(
            model=self if unit == self.unit else replace(self, unit=unit),
            _omitted=Omitted((*planned.left_out, *found.left_out)),
            calibrations=FrozenDict(found.calibrations),
            _unused=found.unused,
            notes=tuple(notes),
            _figures=ProfileFigures(
                settings=self._settings,
                unit=unit,
                labels=labels,
                references=references,
                u_references=u_references,
                results=results,
                intervals=intervals,
                columns=columns,
                ranges=tuple(ranges),
                extrapolated=found.extrapolated,
                unplaced=planned.unplaced,
                curve_doubts=found.doubts,
            ),
        )


def _in_rising_order(
    results: Results, labels: tuple[object, ...], references: Array, u_references: Array
) -> tuple[Results, tuple[object, ...], Array, Array]:
    order = np.argsort(references, kind="stable")
    results = results._replace(
        level=np.argsort(order)[results.level], reference=references[results.level]
    )
    return results, tuple(labels[n] for n in order), references[order], u_references[order]


def _are_the_standards(samples: Columns, standards: Columns, columns: Sequence[str]) -> bool:
    def rows(table: Columns) -> set[tuple[object, ...]]:
        return set(zip(*(table[name].to_array().tolist() for name in columns), strict=True))

    return all(map(standards.find, columns)) and rows(samples) <= rows(standards)


def _copies(data: Columns, found: Array, results: Results) -> list[str]:
    known = ~np.isnan(found)
    return copy_notes(data.take(known), found[known], results.series[known], results.level[known])


def _pooled(data: Columns, results: Results, used: frozenset[str]) -> list[str]:
    """Each result is scored within its level, so a column that only names the levels is no sign."""
    known = ~np.isnan(results.found)
    if not known.any():
        return []
    found, recoveries = results.found[known], (results.found / results.reference)[known]
    series, levels, cells = (
        np.unique(codes[known], return_inverse=True)[1]
        for codes in (results.series, results.level, results.level * len(data) + results.series)
    )
    counts = np.bincount(levels)
    deviations = found - (np.bincount(levels, found) / counts)[levels]
    sd = np.sqrt(np.bincount(levels, deviations**2) / counts)[levels]
    scores = deviations / np.where(is_noise(sd, np.abs(found)), np.inf, sd)
    remedy = "The figures are recoveries. To keep them apart, give by={column!r} (--by)."
    return pooling_notes(
        data.take(known), scores, [series, cells], used, remedy, recoveries, only_kinds=True
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class UncertaintyProfile(AccuracyProfile[B]):
    """Like `AccuracyProfile`, but it judges mean ± 2u, with u from a β-content interval's width."""

    content: float = 0.667
    confidence: float | None = 0.9

    _kind = ProfileKind(
        "Uncertainty profile",
        "Uncertainty",
        "Uncertainty profile (Saffaj et al. 2013). The standard uncertainty u is half the width of "
        "the tolerance interval divided by Student's t, and the limits are the mean ± 2u.",
    )

    def _check(self) -> None:
        if self.confidence is None:
            raise OptionError("An uncertainty profile needs a confidence, such as 0.9.")
        super()._check()

    def _judged_limits(self, figures: Mapping[str, Array], added_u: Array) -> dict[str, Array]:
        assert self.confidence is not None
        width = figures["upper"] - figures["lower"]
        u = np.hypot(width / (2 * coverage_factor(self.confidence, figures["dof"])), added_u)
        return {
            "lower": figures["mean"] - 2 * u,
            "upper": figures["mean"] + 2 * u,
            "tolerance_lower": figures["lower"],
            "tolerance_upper": figures["upper"],
            "u": u,
        }
