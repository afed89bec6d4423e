"""Variance components of nested and crossed designs."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, get_args

import numpy as np

from measurand.display.numbers import titled
from measurand.display.summary import Summary
from measurand.errors import DataError, FormulaError, Option, OptionError, checks
from measurand.errors.wording import identical
from measurand.formula.evaluation import Functions
from measurand.formula.response import Response
from measurand.formula.terms import LinearFormula
from measurand.formula.tree import Name, functions_in, label, unparse
from measurand.modeling import binding
from measurand.modeling.frozen import snapshot
from measurand.modeling.model import B, Model
from measurand.modeling.result import Result, Series, Table, make_series, make_table
from measurand.numerics import Array
from measurand.numerics.distributions import chi2_quantile
from measurand.numerics.least_squares import RankError, least_squares
from measurand.numerics.ties import is_noise
from measurand.precision.anova import mls_limits
from measurand.precision.components_display import (
    Component,
    Expanded,
    Figures,
    FixedTerm,
    draw_one_series,
    draw_variability,
    summarise,
    summarise_one_series,
    with_sampling,
)
from measurand.precision.pooling import sample_notes
from measurand.precision.reml import MixedModel, MixedSolution
from measurand.precision.robust_anova import nesting
from measurand.precision.routine_format import SeriesCounts, averaging_factors
from measurand.precision.scales import is_rescaled
from measurand.precision.study import ComponentEstimator, Study, groupings_of, study_notes
from measurand.precision.unevenness import uneven_terms
from measurand.tables.cells import folded
from measurand.tables.columns import Columns
from measurand.tables.sources import Data
from measurand.tables.vocabulary import heading_key
from measurand.uncertainty.quantity.base import Estimate, Family, FromFit, given_by
from measurand.uncertainty.quantity.components import component_sources

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LIMIT_FACTOR = 2.8
"""Two results differ by less than this many standard deviations, 19 times in 20 (ISO 5725-6)."""

_ONE_SERIES = (
    "This precision is repeatability alone. The variation between series is unknown, and is not "
    "included."
)
_SERIES_HEADINGS = ("series", "day", "date", "analyst", "operator", "lab", "laboratory")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RandomEffectsFit(Result):
    model: RandomEffects[str | Sequence[str] | None]
    mean: float
    repeatability: float
    intermediate_precision: float
    """The standard deviation of all components together; between laboratories, reproducibility.
    NaN without a random term."""
    _study: Study
    _response: Response
    _labels: tuple[tuple[object, ...], ...]
    _fixed_names: tuple[str, ...]

    _headline = (
        "mean",
        "u_mean",
        "repeatability",
        "intermediate_precision",
        "dof",
        "repeatability_limit",
        "reproducibility_limit",
    )
    _made_on_demand = ("_mean_squares",)

    @property
    def _names(self) -> list[str]:
        return [*self._study.names, "Residual"]

    @property
    def _variances(self) -> Array:
        return np.asarray(self._study.variances[0])

    @property
    def _unit(self) -> str:
        """A transformed response no longer has the unit of the results."""
        return "" if self._response.is_transformed else self.model.unit

    @property
    def _is_mixed(self) -> bool:
        """Whether its fixed terms come from the mixed-model equations."""
        return bool(self._study.groupings) and self._study.estimator != "robust"

    @property
    def variances(self) -> Series:
        return make_series(self._variances, self._names)

    @property
    def repeatability_limit(self) -> float:
        return LIMIT_FACTOR * self.repeatability

    @property
    def reproducibility_limit(self) -> float:
        return LIMIT_FACTOR * self.intermediate_precision

    def _dof_of(self, combination: Array) -> float:
        return float(self._study.anova.effective_dof(combination, self._variances))

    @property
    def dof(self) -> float:
        """Satterthwaite's degrees of freedom of the total variance (CLSI EP05)."""
        return self._dof_of(np.ones(len(self._names)))

    @cached_property
    def _solution(self) -> tuple[MixedSolution, float]:
        """The mixed-model equations at the estimates, and the residual variance they assume."""
        study = self._study
        residual = max(self._variances[-1], 1e-10 * self._variances.sum())
        model = MixedModel(study.values[0], study.design, study.groupings)
        with np.errstate(divide="ignore", invalid="ignore"):
            return model.solve(self._variances[:-1] / (residual or 1)), residual

    @property
    def u_mean(self) -> float:
        """The standard uncertainty of `mean`."""
        if self._study.estimator != "reml":
            return math.sqrt(self._study.anova.of_mean @ self._variances)
        (solution, residual), average = self._solution, self._study.design.mean(axis=0)
        return math.sqrt(residual * average @ solution.covariance @ average)

    @property
    def params(self) -> Series:
        """The fixed terms, by generalised least squares at the estimated variances."""
        values = self._solution[0].coefficients if self._is_mixed else [self.mean]
        return make_series(values, self._fixed_names)

    @property
    def bse(self) -> Series:
        if not self._is_mixed:
            return make_series([self.u_mean], self._fixed_names)
        solution, residual = self._solution
        return make_series(np.sqrt(residual * solution.covariance.diagonal()), self._fixed_names)

    @property
    def reml_criterion(self) -> float | None:
        """Minus twice the restricted log-likelihood, as lme4 prints it; None for other
        estimators.
        """
        exists = self._study.estimator == "reml" and self.repeatability > 0
        return float(self._solution[0].deviance) if exists else None

    @property
    def effects(self) -> Table:
        """Each group's predicted deviation from the mean (its best linear unbiased predictor)."""
        terms = [
            name for name, labels in zip(self._names, self._labels, strict=False) for _ in labels
        ]
        groups = [group for labels in self._labels for group in labels]
        effects = np.concatenate(self._solution[0].effects) if groups else np.empty(0)
        return make_table({"term": terms, "group": groups, "effect": effects})

    @property
    def anova(self) -> Table:
        """The sequential analysis of variance."""
        dof, squares = self._study.anova.dof, self._study.anova.squares[0]
        columns = {"dof": dof, "sum_of_squares": squares * dof, "mean_square": squares}
        return make_table({"term": self._names, **columns}, "term")

    @property
    def table(self) -> Table:
        """Each component, and the total of several. `lower` and `upper` bound the SD, with the
        model's confidence.
        """
        anova, count, confidence = self._study.anova, len(self._names), self.model.confidence
        combinations = np.vstack([np.eye(count), np.ones(count)])
        variance = combinations @ self._variances
        dof = np.array([self._dof_of(row) for row in combinations])
        limits = [
            mls_limits(anova.coefficients(row) * anova.squares[0], anova.dof, confidence)
            for row in combinations[:-2]
        ]
        dof[-2] = anova.dof[-1]
        tails = np.array([1 + confidence, 1 - confidence]) / 2
        centres = variance[-2:].copy()
        if uneven_terms(self._study.groupings, self._study.names, anova.dof):
            # Another estimate of the repeatability would not have the few replicates' χ².
            centres[0] = anova.squares[0, -1]
        limits += [
            tuple(v * d / chi2_quantile(tails, d)) for v, d in zip(centres, dof[-2:], strict=True)
        ]
        lower, upper = np.sqrt(limits).T
        if self._study.estimator == "robust":
            lower[:] = upper[:] = np.nan
        columns = {
            "component": [*self._names, "Total"],
            "variance": variance,
            "sd": np.sqrt(variance),
            "cv": self._cv(variance),
            "share": variance / (variance[-1] or 1),
            "dof": dof.round(12),
            "lower": lower,
            "upper": upper,
        }
        table = make_table(columns, "component")
        return table if self._study.groupings else table.drop(index="Total")

    @property
    def _log_of_base(self) -> float:
        """NaN unless the response is a logarithm. A factor, as in 100*log(y), changes its base."""
        called = functions_in(self._response.transformation) - {"I", "*", "/"}
        if len(called) != 1 or not called <= {"log", "ln", "log10", "log2"}:
            return math.nan
        steps = np.diff(self._response.forward(np.exp([1.0, 2.0, 3.0]), {}))
        return float(1 / abs(steps[0])) if math.isclose(*steps) else math.nan

    def _cv(self, variance: Array) -> Array:
        """Of the results themselves: lognormal for a logarithm, NaN for another transformation."""
        if not is_rescaled(self._response):
            return np.sqrt(variance) / (math.nan if _has_zero_mean(self._study) else abs(self.mean))
        with np.errstate(over="ignore"):
            return np.asarray(np.sqrt(np.expm1(variance * self._log_of_base**2)))

    def _within_targets(self, k: float) -> list[Expanded]:
        order = nesting(self._study.groupings)
        if order is None or len(order) < 2:
            raise OptionError(
                "The uncertainty of sampling needs samples that are nested in targets, as in "
                "'y ~ 1 + (1|target/sample)'. For other designs, use quantity()."
            )
        names = [*(self._names[term] for term in order[1:]), "Residual", "Measurement"]
        parts = self._variances[[*order[1:], -1]]
        variances = np.r_[parts, parts.sum()]
        u, is_logarithm = np.sqrt(variances), not math.isnan(self._log_of_base)
        with np.errstate(over="ignore"):
            factors = np.exp(k * u * self._log_of_base)
        relative = np.full(len(u), np.nan) if is_logarithm else k * self._cv(variances)
        shares = variances / (self._variances.sum() or math.nan)
        return list(map(Expanded, names, u, k * u, relative, factors, shares))

    def expanded(self, *, k: float = 2.0) -> Table:
        """The uncertainty of one result by the duplicate method (Eurachem 2019).

        There is a row for sampling, for analysis (the residual) and for both, with u, U, the
        relative U and the share of all variance. For a logarithm, `factor` takes the place of
        the relative U: the value lies between the result over it and the result times it.
        """
        rows = self._within_targets(checks.positive("k", k))
        return make_table(
            {n: [getattr(row, n) for row in rows] for n in Expanded._fields}, "component"
        )

    @property
    def _is_about_sampling(self) -> bool:
        study = self._study
        is_named = re.search("target|sampl", " ".join(study.names).casefold())
        is_nested = len(study.names) > 1 and nesting(study.groupings) is not None
        return is_nested and bool(is_named or study.estimator == "robust")

    @cached_property
    def _mean_squares(self) -> list[Family]:
        """Every quantity has errors of its own, but all take their variance from these."""
        return [Family(float(dof)) for dof in self._study.anova.dof]

    def _components(self, series: SeriesCounts, replicates: int) -> list[Estimate[float]]:
        factors = averaging_factors(self._study.names, series, replicates)
        anova, variances = self._study.anova, factors * self._variances
        parts = anova.coefficients(np.diag(factors)) * (anova.expectation @ self._variances)
        sources = component_sources(variances, parts, self._mean_squares, self._dof_of(factors))
        notes = study_notes(self._study) if self._study.groupings else [*self.notes, _ONE_SERIES]
        return [
            Estimate(0.0, (source,), (u,), "precision", group="Precision", notes=notes)
            for source, u in zip(sources, np.sqrt(variances).tolist(), strict=True)
        ]

    def quantities(
        self, *, series: SeriesCounts = 1, replicates: int = 1
    ) -> dict[str, Estimate[float]]:
        """Each component's effect on a routine result, as inputs of value zero for a budget.

        The result is the mean of so many `series` of so many `replicates`. `series` may be a dict
        with the number of groups of each term. Effects are on the scale of the formula's left side.
        """
        options = snapshot({"series": series, "replicates": replicates})
        return {
            name: given_by(FromFit(self, options, name), part)
            for name, part in zip(self._names, self._components(series, replicates), strict=True)
        }

    def quantity(
        self, value: float = 0.0, *, series: SeriesCounts = 1, replicates: int = 1
    ) -> Estimate[float]:
        """A routine result with all components together, as one input for a budget.

        With a transformed left side it is an effect of value zero on that scale.
        """
        parts = self._components(series, replicates)
        loadings = tuple(part.loadings[0] for part in parts)
        value = checks.real("value", value)
        response = self._response
        if value and response.is_transformed:
            raise OptionError(
                f"This precision is that of {label(response.whole)}, not of a result. Leave the "
                "value out, and apply the effect in the model: for a natural logarithm, "
                "'c ~ result*exp(effect)'."
            )
        whole = Estimate(
            value,
            tuple(part.sources[0] for part in parts),
            loadings,
            "precision",
            self._unit,
            group="Precision",
            notes=parts[0].notes,
        )
        options = snapshot({"value": value, "series": series, "replicates": replicates})
        return given_by(FromFit(self, options), whole)

    def _summary(self) -> Summary:
        figures = Figures(
            mean=self.mean,
            u_mean=self.u_mean,
            repeatability=self.repeatability,
            repeatability_limit=self.repeatability_limit,
            total=self.intermediate_precision,
            total_limit=self.reproducibility_limit,
            reml_criterion=self.reml_criterion,
            confidence=self.model.confidence,
        )
        components = list(map(Component._make, self.table.itertuples()))
        if not self._study.groupings:
            (only,) = components
            low, high = self._cv(np.array([only.lower, only.upper]) ** 2)
            return summarise_one_series(self.model.formula, self._unit, figures, only, (low, high))
        terms = []
        if self._study.fixed is not None:
            terms = list(map(FixedTerm, self._fixed_names, self.params, self.bse))
        summary = summarise(self.model.formula, self._unit, self._study, figures, components, terms)
        if self._is_about_sampling:
            return with_sampling(summary, self._within_targets(2.0), self._unit)
        return summary

    def _draw(self, ax: Axes) -> None:
        response = titled(label(self._response.whole), self._unit)
        as_means = bool(self.model.sd)
        if self._study.groupings:
            draw_variability(ax, self._study, self._labels, response, as_means=as_means)
        else:
            draw_one_series(ax, self._study, response, as_means=as_means)


@dataclass(frozen=True, eq=False)
class RandomEffects(Model[RandomEffectsFit, B]):
    """Precision from a formula such as `"y ~ 1 + (1|day)"` or `"y ~ batch + (1|lab/day)"`.

    `"y ~ 1"` gives the repeatability of a single series. `estimator` is "anova", "reml", "sfstp"
    or, for a balanced nested design, "robust". `confidence` is that of the limits of each SD. Where
    each row is a series' mean, `sd` names the column of its standard deviation and `count` that of
    its number of results.
    """

    formula: str
    data: Data = None
    _: KW_ONLY
    estimator: ComponentEstimator = "anova"
    sd: str | None = None
    count: str | None = None
    functions: Functions | None = None
    confidence: float = 0.95

    @property
    def _parsed(self) -> LinearFormula:
        return binding.linear_formula(self.formula, self.functions, centring=True)

    def _check(self) -> None:
        checks.choice("estimator", self.estimator, get_args(ComponentEstimator))
        checks.proportion("confidence", self.confidence)
        formula = self._parsed
        if () not in formula.terms or (formula.factors and not formula.random):
            raise FormulaError(
                "The formula needs a mean and a random term, as in 'y ~ 1 + (1|day)'. For the "
                "repeatability of a single series, write 'y ~ 1'."
            )
        if self.estimator == "robust" and (formula.factors or not formula.random or self.sd):
            raise OptionError(
                Option("estimator", "robust"),
                " needs single results and random terms alone, as in 'y ~ 1 + (1|target/sample)'.",
            )
        if (self.sd, self.count) != (None, None):
            if None in (self.sd, self.count) or self._parsed.response.is_transformed:
                raise OptionError(
                    "Series' means need both ",
                    Option("sd"),
                    " and ",
                    Option("count"),
                    ", and no transformation.",
                )
            checks.text("sd", self.sd)
            checks.text("count", self.count)

    def _fit(self, data: Columns) -> RandomEffectsFit:
        formula = self._parsed
        data, notes = data.complete([*formula.columns, *filter(None, [self.count])])
        values = binding.computed(formula.response.whole, data, self.functions)
        if self.sd and self.count:
            if len(data) > 1 and not formula.random:
                raise DataError(
                    "The rows are the means of several series. Name their column in the formula, "
                    "as in 'y ~ 1 + (1|day)'."
                )
            data, values = _expanded(data, values, self.sd, self.count)
        if not formula.random:
            if len(values) < 2:
                raise DataError("One result has no scatter. Measure at least 2, and better 6.")
            notes += map(_pooled_note, _pooled_series(data))
        fixed, fixed_names = self._fixed(formula, data, values)
        groupings, labels = groupings_of(formula.random, data)
        names = tuple(":".join(term) for term in formula.random)
        # Without a random term, every estimator gives the plain variance.
        study = Study(values[None], groupings, names, self.estimator if names else "anova", fixed)
        if not names and study.repeatability[0] == 0:
            notes.append(identical("results"))
        if not self.sd:
            told = () if names else map(folded, _pooled_series(data))
            net, used = _net(values, fixed), {*self._used, *told}
            notes += sample_notes(data, net, groupings, used, tells_ties=not study.repeatability[0])
        if _has_zero_mean(study) and not is_rescaled(formula.response):
            notes.append("The mean is zero, so there is no CV or relative U. Report the SDs.")
        return RandomEffectsFit(
            model=self,
            mean=float(study.mean[0]),
            repeatability=float(study.repeatability[0]),
            intermediate_precision=float(study.intermediate_precision[0]) if names else math.nan,
            notes=(*notes, *study_notes(study)),
            _study=study,
            _response=formula.response,
            _labels=labels,
            _fixed_names=fixed_names,
        )

    def _fixed(
        self, formula: LinearFormula, data: Columns, values: Array
    ) -> tuple[Array | None, tuple[str, ...]]:
        if not formula.factors:
            return None, ("Intercept",)
        categories = binding.categories_of(formula, data)
        design = binding.design_for(formula, categories)
        design = design.rewritten(binding.Centring(data, self.functions))
        predictors = binding.predictor_values(formula.predictors, categories, data)
        matrix = binding.design_matrix(design, predictors, data, self.functions)
        try:
            least_squares(matrix, values)
        except RankError as error:
            raise DataError(
                f"The fixed term {design.names[error.column]!r} cannot be told apart from those "
                "before it. Leave it out."
            ) from None
        return matrix, design.names


def _has_zero_mean(study: Study) -> bool:
    return bool(is_noise(abs(study.mean[0]), np.abs(study.values).max()))


def _net(values: Array, fixed: Array | None) -> Array:
    """As if the fixed terms had no effect."""
    if fixed is None:
        return values
    return np.asarray(values - (fixed - fixed.mean(axis=0)) @ least_squares(fixed, values)[0])


def _pooled_note(name: str) -> str:
    return (
        f"The results differ in {name!r}, so their SD may be more than repeatability. To tell the "
        f"two apart, add (1|{unparse(Name(name))}) to the formula."
    )


def _pooled_series(data: Columns) -> list[str]:
    return [
        name
        for name, column in data.columns.items()
        if heading_key(name) in _SERIES_HEADINGS
        if len(np.unique(column.values[~column.missing])) > 1
    ]


def _expanded(data: Columns, means: Array, sd: str, count: str) -> tuple[Columns, Array]:
    """Stand-in results with each row's mean and SD, which is all that the estimates depend on."""
    counts, deviations = data.numbers(count), data.numbers(sd)
    deviations = np.where(counts == 1, 0, deviations)
    if (bad := (counts < 1) | (counts % 1 != 0) | ~(deviations >= 0)).any() or counts.sum() > 1e7:
        where = f"; see {data.where(bad)}" if bad.any() else ""
        raise DataError(
            f"Each row needs a whole {count!r} of at least 1 (10 million in all at most) and an "
            f"{sd!r} that is not negative{where}."
        )
    rows = np.arange(len(data)).repeat(counts.astype(int))
    ramp = np.arange(len(rows)) - (counts.cumsum() - (counts + 1) / 2)[rows]
    step = deviations / np.sqrt(counts * (counts + 1) / 12)
    return data.take(rows), means[rows] + step[rows] * ramp


def study_of(fit: RandomEffectsFit) -> Study:
    """The results and mean squares behind a fit. Its one data set is row 0."""
    return fit._study  # noqa: SLF001


def fit_components(model: RandomEffects[None], data: Columns) -> RandomEffectsFit:
    """For another model, which has chosen the rows and keeps the record itself."""
    return model._fit(data)  # noqa: SLF001
