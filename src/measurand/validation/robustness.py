"""Whether small, deliberate changes of a procedure move its result."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np

from measurand.display.numbers import titled
from measurand.display.summary import Summary
from measurand.errors import FormulaError, Option, OptionError, checks
from measurand.errors.wording import listing, suggestion
from measurand.formula.terms import LinearFormula, declared_category
from measurand.formula.tree import Name, Node, label
from measurand.modeling import binding
from measurand.modeling.model import B, Model
from measurand.modeling.result import Result, Table, make_table
from measurand.numerics import Array
from measurand.numerics.ties import exceeds
from measurand.precision.copies import copy_notes
from measurand.precision.scales import oversized_sd
from measurand.tables.columns import Columns
from measurand.tables.sources import Data
from measurand.validation import robustness_effects as maths
from measurand.validation.robustness_display import Effect, Screening, draw_effects, summarise
from measurand.validation.robustness_runs import Runs
from measurand.validation.robustness_settings import factor_of, with_letters_apart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEAST_DOF = 2


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RobustnessFit(Result):
    model: Robustness[str | Sequence[str] | None]
    mean: float
    """Of the design's runs, without the centre points."""
    u_effect: float
    """An effect's standard error; by Lenth's method, the pseudo standard error (PSE)."""
    dof: float
    margin: float
    """What an effect must exceed to be significant. Where they differ, the largest."""
    simultaneous_margin: float
    """What no contrast exceeds, with the model's confidence, if none is real."""
    _screening: Screening
    _lacks_a_run: bool
    _is_inflated: bool

    _headline = ("mean", "u_effect", "dof", "margin", "simultaneous_margin", "valid")

    @property
    def valid(self) -> bool:
        """Whether no effect is significant, in a study that could have shown one."""
        return not self._obstacle and not any(row.significant for row in self._screening.effects)

    @property
    def _obstacle(self) -> str:
        """Why robustness is not shown, even if no effect is significant."""
        scatter = self._screening.scatter
        if self._lacks_a_run or self._omitted.is_too_much:
            return "the design is incomplete or unbalanced"
        if scatter.sd == 0:
            return "the results show no scatter to judge by"
        if scatter.dof < LEAST_DOF:
            return "the error rests on too few results"
        if self._is_inflated:
            return (
                "the runs scatter far more than the centre points, so the margin may hide effects"
            )
        if stray := [row.term for row in self._screening.unassigned if row.significant]:
            return f"an unassigned contrast ({listing(stray)}) exceeds the simultaneous margin"
        return ""

    @property
    def table(self) -> Table:
        """A row for each term. `effect` is the change of the result from `low` to `high`."""
        columns = zip(*self._screening.effects, strict=True)
        return make_table(dict(zip(Effect._fields, map(list, columns), strict=True)), "term")

    def _summary(self) -> Summary:
        return summarise(self._screening, self._obstacle)

    @property
    def _height(self) -> float:
        return max(4.2, 1.6 + 0.22 * len(self._screening.drawn))

    def _draw(self, ax: Axes) -> None:
        screening = self._screening
        draw_effects(ax, screening, titled(f"Effect on {screening.response}", screening.unit))


@dataclass(frozen=True, eq=False)
class Robustness(Model[RobustnessFit, B]):
    """The effects of a two-level screening design, `"assay ~ ph + temperature + flow"`.

    They are judged by `sd`, the SD of one result from another study, with its `dof`. Without it,
    they are judged by Lenth's margin, or by the replicates where the runs have them. `high` names a
    factor's high setting, as in `{"column": "new"}`, where that is not plain.
    """

    formula: str
    data: Data = None
    _: KW_ONLY
    sd: float | None = None
    dof: float | None = None
    confidence: float = 0.95
    high: Mapping[str, str | float] | None = None

    @property
    def _parsed(self) -> LinearFormula:
        return binding.linear_formula(self.formula)

    def _check(self) -> None:
        formula = self._parsed
        if formula.random or not formula.factors or formula.nesting or () not in formula.terms:
            raise _not_factors()
        names = list(map(_column, formula.factors))
        checks.proportion("confidence", self.confidence)
        if self.sd is not None:
            checks.positive("sd", self.sd)
        if self.dof is not None:
            checks.positive("dof", self.dof, infinite=True)
            if self.sd is None:
                raise OptionError(Option("dof"), " goes only with ", Option("sd"), ".")
        if not isinstance(self.high, Mapping | None):
            raise OptionError(
                "Give each high setting with its factor, as in ",
                Option("high", {"column": "new"}),
                ".",
            )
        for name in set(self.high or ()) - set(names):
            raise OptionError(
                Option("high"),
                f" names {name!r}, which is no factor of the formula.{suggestion(name, names)}",
            )

    def _fit(self, data: Columns) -> RobustnessFit:
        formula = self._parsed
        planned = with_letters_apart(data, formula.predictors)
        data, notes = planned.complete(formula.columns)
        results = binding.computed(formula.response.whole, data)
        high = self.high or {}
        factors = {name: factor_of(data, name, high.get(name)) for name in formula.predictors}
        terms = [tuple(map(_column, term)) for term in sorted(formula.terms, key=len) if term]
        runs = Runs(data, factors, terms, formula.columns)
        screening = self._screened(runs, results)
        notes += oversized_sd("sd", self.sd or 0.0, results)
        if screening.scatter.sd:
            alike = np.unique(runs.settings, axis=0, return_inverse=True)[1].ravel()
            notes += copy_notes(data, results, alike)
        return RobustnessFit(
            model=self,
            mean=screening.mean,
            u_effect=screening.u_effect,
            dof=screening.scatter.dof,
            margin=screening.margin,
            simultaneous_margin=screening.simultaneous_margin,
            notes=(*notes, *_doubts(runs, screening.scatter)),
            _screening=screening,
            _lacks_a_run=runs.lacks_a_run(planned),
            _is_inflated=runs.contradict(screening.scatter, results),
        )

    def _screened(self, runs: Runs, results: Array) -> Screening:
        response, centre, size = self._parsed.response, runs.centre, float(np.abs(results).max())
        effects = maths.effects_of(runs.columns, results[~centre])
        contrasts = maths.effects_of(runs.columns | runs.unassigned, results[~centre]).values
        if self.sd is None:
            scatter = runs.scatter(effects, contrasts, results)
        else:
            scatter = maths.Scatter("sd", float(self.sd), float(self.dof or math.inf))
        each, together = self.confidence, self.confidence ** (1 / len(contrasts))

        def judged(term: str, effect: float, spread: float, confidence: float = each) -> Effect:
            low, high, _ = runs.factors.get(term, ("", "", None))
            margin = scatter.margin(spread, confidence)
            is_large = bool(exceeds(abs(effect), margin, size))
            return Effect(term, low, high, float(effect), scatter.sd * spread, margin, is_large)

        rows = list(map(judged, runs.columns, effects.values, effects.spreads))
        widest = float(effects.spreads.max())
        spare = zip(runs.unassigned, contrasts[len(rows) :], strict=True)
        unassigned = tuple(judged(name, effect, widest, together) for name, effect in spare)
        if centre.any():
            bend, spread = maths.curvature(effects, runs.columns_in(centre), results[centre])
            rows.append(judged("(curvature)", bend, spread))
        return Screening(
            formula=self.formula,
            response=label(response.whole),
            unit="" if response.is_transformed else self.unit,
            mean=effects.mean,
            factors=len(runs.factors),
            runs=int(np.count_nonzero(~centre)),
            centre_points=int(np.count_nonzero(centre)),
            scatter=scatter,
            confidence=each,
            u_effect=scatter.sd * widest,
            margin=scatter.margin(widest, each),
            simultaneous_margin=scatter.margin(widest, together),
            effects=tuple(rows),
            unassigned=unassigned,
            is_mixed=maths.is_mixed_with_interactions(runs.coded, runs.columns),
        )


def _not_factors() -> FormulaError:
    return FormulaError(
        "The right side must name the factors' columns, as in 'assay ~ ph + temperature + flow', "
        "and any interactions, as in 'ph:flow'."
    )


def _column(factor: Node) -> str:
    name = factor.name if isinstance(factor, Name) else declared_category(factor)
    if name is None:
        raise _not_factors()
    return name


def _doubts(runs: Runs, scatter: maths.Scatter) -> list[str]:
    notes = []
    if not runs.is_orthogonal:
        notes.append(
            "The terms are not orthogonal in these runs, as happens when one is missing or a "
            "setting is mistyped. The effects are those of least squares, each with its own "
            "margin, and not differences of two means."
        )
    if others := runs.overlooked:
        notes.append(
            f"The data vary in {listing(map(repr, others))} as in a factor, which the formula does "
            "not name. Its effect is not judged, and may pass for error. If it is a factor, add it."
        )
    if scatter.sd == 0:
        notes.append(
            "The error comes out as zero, so any effect counts as significant. Report more digits, "
            f"or give the SD of one result as {Option('sd', with_flag=True)}."
        )
    elif scatter.dof < LEAST_DOF:
        notes.append(
            f"The error has fewer than {LEAST_DOF} degrees of freedom, so the margin can hide a "
            "large effect. Add runs, or take the SD of one result from a larger study, as "
            f"{Option('sd', with_flag=True)}."
        )
    return notes
