"""Homogeneity and stability of a material (ISO 13528, annex B), and sampling uncertainty."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np

from measurand.display.numbers import beside, given, number, with_unit
from measurand.display.summary import Facts, Summary
from measurand.errors import checks
from measurand.errors.wording import identical, listing
from measurand.formula.tree import Name, label, unparse
from measurand.modeling.binding import grouped_formula
from measurand.modeling.calls import recorded
from measurand.modeling.model import B, Model
from measurand.modeling.result import Result, Table, make_table
from measurand.numerics import Array
from measurand.numerics.distributions import chi2_quantile, f_quantile
from measurand.numerics.ties import at_most, exceeds, is_noise
from measurand.precision.copies import copied
from measurand.precision.random_effects import (
    RandomEffects,
    RandomEffectsFit,
    fit_components,
    study_of,
)
from measurand.precision.scales import is_rescaled, oversized_sd, unit_on_scale
from measurand.precision.study import ESTIMATORS, Estimator
from measurand.precision.unevenness import has_few_replicates, is_uneven
from measurand.quality.limits import Phase, scattering_runs
from measurand.tables.columns import Columns
from measurand.tables.sources import Data
from measurand.tolerance.mee import prediction
from measurand.uncertainty.quantity.distributions import TypeA

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

_OF_SIGMA = "0.3 of σ, the standard deviation for assessment"
_EXPANDED = "allows for this check's own scatter"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HomogeneityFit(Result):
    model: Homogeneity[str | Sequence[str] | None]
    mean: float
    between: float
    """The standard deviation between items, which is the uncertainty from sampling one."""
    repeatability: float
    u: float
    """Of one result on one item (s_TI): sampling and analysis together."""
    limit: float
    expanded_limit: float
    """The limit with an allowance for the check's own sampling error."""
    _components: RandomEffectsFit
    _obstacle: str
    """Why homogeneity is not shown, even by an SD within the limit."""

    _headline = ("mean", "between", "repeatability", "u", "limit", "expanded_limit", "valid")

    @property
    def valid(self) -> bool:
        return self._holds(self.limit) and not (self._obstacle or self._omitted.is_too_much)

    def _holds(self, limit: float) -> bool:
        spread = self.between + self.repeatability
        return bool(at_most(self.between**2, limit**2, self.mean * spread / 16))

    @property
    def table(self) -> Table:
        return make_table(self._numbers())

    def _summary(self) -> Summary:
        response = grouped_formula(self.model.formula, "")[0].response
        facts = {
            "Design": study_of(self._components).describe(),
            "Scale": f"{label(response.whole)}, for σ too" if is_rescaled(response) else None,
            "Mean": with_unit(beside(self.mean, self.u), unit_on_scale(response, self.model.unit)),
            "Standard deviation (SD) between items": number(self.between),
            "SD within items": number(self.repeatability),
            "Standard uncertainty of a result": f"{number(self.u)} (sampling and analysis)",
            "Limit": (
                f"{number(self.limit)} "
                f"({_OF_SIGMA if self.model.sigma else 'half the SD within items'})"
            ),
            "Expanded limit": f"{number(self.expanded_limit)} ({_EXPANDED})",
        }
        verdict = "The material is sufficiently homogeneous."
        if self._obstacle:
            verdict = f"The material is not shown to be homogeneous: {self._obstacle}."
        elif self._omitted.is_too_much:
            verdict = "The material is not shown to be homogeneous."
        if not self._holds(self.limit):
            verdict = (
                "The material is not shown to be homogeneous: the SD between items "
                "exceeds the limit, "
            )
            verdict += (
                "though not the expanded one."
                if self._holds(self.expanded_limit)
                else "and the expanded one."
            )
        sources = ["ISO 13528, annex B; Feinberg and Rudaz (2024), 8.3.2."]
        if study_of(self._components).estimator == "reml":
            sources.append(ESTIMATORS["reml"])
        return Summary("Homogeneity", [Facts("", facts)], verdict, sources=sources)

    def _draw(self, ax: Axes) -> None:
        self._components.plot(ax=ax)
        ax.title.set_text("Homogeneity")


@dataclass(frozen=True, eq=False)
class Homogeneity(Model[HomogeneityFit, B]):
    """Replicate results on several items, `"result ~ item"`.

    The SD between items may be 0.3 `sigma`, the SD for proficiency assessment; without one, half
    the SD within items.
    """

    formula: str
    data: Data = None
    _: KW_ONLY
    sigma: float | None = None

    def _check(self) -> None:
        self._components()
        if self.sigma is not None:
            checks.positive("sigma", self.sigma)

    def _components(self, estimator: Estimator = "anova") -> RandomEffects:
        formula, column = grouped_formula(self.formula, "result ~ item")
        text = f"{unparse(formula.response.whole)} ~ 1 + (1|{unparse(Name(column))})"
        return RandomEffects(text, estimator=estimator, unit=self.unit)

    def _limit(self, within: float) -> float:
        return 0.3 * self.sigma if self.sigma else 0.5 * math.sqrt(within)

    def _outlier_obstacle(self, values: Array, codes: Array, notes: list[str]) -> str:
        """One item's replicates can raise the SD within items until it hides that between them."""
        if not (found := scattering_runs(_items(values, codes))):
            return ""
        own = codes == found[0]
        notes.append(
            f"The results {listing(map(given, values[own]))} of one item differ far more than the "
            "others do, and decide the SD within items. They were kept. Find the cause, and check "
            "again without that item."
        )
        between, within = _items(values[~own], codes[~own]).study.variances[0]
        if exceeds(math.sqrt(between), self._limit(within), np.abs(values).max()):
            return "one item's replicates differ so much that they hide the differences of the rest"
        return ""

    def _fit(self, data: Columns) -> HomogeneityFit:
        fit = fit_components(self._components(), data)
        if is_uneven(study_of(fit).one_way.counts):
            fit = fit_components(self._components("reml"), data)
        study = study_of(fit)
        anova, (between, within) = study.anova, study.variances[0]
        limit = self._limit(within)
        widening = chi2_quantile(0.95, anova.dof[0]) / anova.dof[0]
        allowance = (f_quantile(0.95, *anova.dof) - 1) / anova.expectation[0, 0]
        notes = list(fit.notes)
        obstacle = "" if between or within else "the results show no scatter to judge by"
        if has_few_replicates(study.one_way.counts):
            obstacle = "too few items have replicates"
            notes.append(
                "So few items have replicates that these decide the check, and can hide a real "
                "difference between items. Measure every item at least twice."
            )
        obstacle = obstacle or self._outlier_obstacle(study.values[0], study.groupings[0], notes)
        if is_rescaled(grouped_formula(self.formula, "")[0].response):
            notes += oversized_sd("sigma", self.sigma or 0.0, study.values[0], 30)
        if self.sigma and exceeds(fit.repeatability, 0.5 * self.sigma, fit.mean):
            notes.append(
                "The SD within items is over half of σ, so this check can miss a real difference "
                "between items. Use a more precise method, or more replicates."
            )
        return HomogeneityFit(
            model=self,
            mean=fit.mean,
            between=math.sqrt(between),
            repeatability=fit.repeatability,
            u=float(prediction(study).u[0]),
            limit=limit,
            expanded_limit=math.sqrt(widening * limit**2 + allowance * within),
            notes=tuple(notes),
            _components=fit,
            _obstacle=obstacle,
        )


def _items(values: Array, codes: Array) -> Phase:
    labels, codes = np.unique(codes, return_inverse=True)
    return Phase(values, codes, tuple(labels))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stability(Result):
    difference: float
    u: float
    limit: float
    _before: TypeA
    _after: TypeA
    _obstacle: str

    _headline = ("difference", "u", "limit", "expanded_limit", "valid")

    @property
    def expanded_limit(self) -> float:
        return self.limit + 2 * self.u

    @property
    def valid(self) -> bool:
        is_within = at_most(abs(self.difference), self.limit, self._before.value)
        return bool(is_within) and not self._obstacle

    @property
    def table(self) -> Table:
        return make_table(self._numbers())

    def _summary(self) -> Summary:
        facts = {
            "Change of the mean": beside(self.difference, self.u),
            "Its standard uncertainty": number(self.u, 3),
            "Limit": f"{number(self.limit)} ({_OF_SIGMA})",
            "Expanded limit": f"{number(self.expanded_limit)} ({_EXPANDED})",
        }
        verdict = f"The material is {'sufficiently' if self.valid else 'not shown to be'} stable."
        if self._obstacle:
            verdict = f"The material is not shown to be stable: {self._obstacle}."
        remarks = [
            "The expanded limit adds 2u. With few results, chance takes a change on the limit "
            "beyond it in more than the 2.3 % of cases that this suggests."
        ]
        return Summary("Stability", [Facts("", facts)], verdict, remarks, ["ISO 13528, annex B."])

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        for position, mean in enumerate((self._before, self._after)):
            is_later = position == 1
            ax.plot(
                position + 0 * mean.readings,
                mean.readings,
                label="Results" if is_later else "",
                **style.SINGLES,
            )
            ax.hlines(
                mean.value,
                position - 0.2,
                position + 0.2,
                label="Mean" if is_later else "",
                **style.CURVE,
            )
            ax.axhline(
                self._before.value + (2 * position - 1) * self.limit,
                label="Limits of the later mean" if is_later else "",
                **style.LIMIT,
            )
        style.label_axis(ax, ["before", "after"])
        style.finish(ax, "", "Result", "Stability")


def _are_copies(before: Array, after: Array) -> bool:
    """Three different values hardly come again in the same order."""
    if np.array_equal(before, after) and len(np.unique(before)) >= 3:
        return True
    return bool(copied(np.r_[before, after])[len(before) :].all())


@recorded()
def compare_stability(before: ArrayLike, after: ArrayLike, *, sigma: float) -> Stability:
    """Whether the mean of the results moved by more than 0.3 `sigma` during a round."""
    first, second = TypeA(before), TypeA(after)
    difference, u = second.value - first.value, math.hypot(first.u, second.u)
    limit = 0.3 * checks.positive("sigma", sigma)
    notes, obstacle = [], ""
    if is_noise(u, abs(first.value)):
        notes.append(identical("results of each set"))
        if is_noise(abs(difference), abs(first.value)):
            obstacle = "the results show no scatter to judge by"
    elif _are_copies(first.readings, second.readings):
        obstacle = "the same results were given twice"
        notes.append("The results before and after are the same ones. Give those of each time.")
    if exceeds(u, limit):
        notes.append(
            "The uncertainty of the change exceeds the limit, so chance decides this check. Use a "
            "more precise method, or more results."
        )
    return Stability(
        notes=tuple(notes),
        difference=difference,
        u=u,
        limit=limit,
        _obstacle=obstacle,
        _before=first,
        _after=second,
    )
