"""Conformity with a specification, given the measurement uncertainty (JCGM 106:2012)."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sized
from dataclasses import KW_ONLY, dataclass
from typing import Self, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from measurand.calibration.inverse_prediction import InversePrediction
from measurand.decision.assessment import Assessment
from measurand.decision.result_table import result_table, units_in
from measurand.decision.risks import GlobalRisks, global_risks
from measurand.decision.rule import DecisionRule, Rule
from measurand.display.numbers import number
from measurand.errors import Argument, FitError, OptionError, checks
from measurand.modeling.calls import recorded
from measurand.modeling.result import Omitted, Result, with_notes
from measurand.modeling.warning import warn
from measurand.numerics import Array, Numbers
from measurand.numerics.distributions import outside
from measurand.numerics.roots import first_crossing
from measurand.numerics.ties import at_most, equal, within
from measurand.tables.per_cents import as_fractions, in_unit_of
from measurand.tables.sources import Data, as_columns
from measurand.tables.statuses import out_of_range
from measurand.uncertainty.inputs import FrozenDistribution, as_quantity
from measurand.uncertainty.model_output import is_extrapolated
from measurand.uncertainty.monte_carlo import MonteCarlo
from measurand.uncertainty.quantity.base import Distribution, Quantity, makeup_of, size_of
from measurand.uncertainty.quantity.distributions import Normal, StudentT
from measurand.uncertainty.uncertainty_curve import Function
from measurand.uncertainty.uncertainty_function import (
    Many,
    One,
    Uncertainty,
    curve_of,
    spread_at,
)
from measurand.uncertainty.units.labels import label_of, require_one_unit

_NO_UNCERTAINTY = (
    "A result of 0 has an uncertainty of 0, as a relative one gives there, so its decision looks "
    "certain. Near zero, give an absolute uncertainty."
)


def _share_in(u: object) -> float | None:
    """That of a text such as "5 %"."""
    match = (
        re.fullmatch(r"\s*([0-9]*\.?[0-9]+(?:e-?[0-9]+)?)\s*%\s*", u)
        if isinstance(u, str)
        else None
    )
    return float(match[1]) / 100 if match else None


def _for_rows(u: Uncertainty | None, rows: Array, count: int) -> Uncertainty | None:
    """Numbers for all `count` rows of a table, narrowed to those that are assessed."""
    is_listed = isinstance(u, Sized) and not isinstance(u, str | Mapping) and len(u) == count
    return np.asarray(u)[rows] if is_listed else u


def _draws_of(result: object) -> Array | None:
    """Values that stand for a result's own distribution, where that is neither normal nor t."""
    if isinstance(result, MonteCarlo):
        return result.samples
    if not isinstance(result, Distribution) or isinstance(result, Normal | StudentT):
        return None
    checks.real(f"A {makeup_of(result).kind} result", result.value + result.u)
    return np.asarray(result.quantile((np.arange(1_000_000) + 0.5) / 1_000_000))


def _spread(u: Uncertainty, typical: Numbers) -> Callable[[Numbers], Numbers]:
    """u as a function of the value, without warnings."""
    return curve_of(u).at if callable(u) else lambda _: typical


def _refuse_gaps(
    margin: Callable[[Array], Array],
    u_at: Callable[[Numbers], Numbers],
    limits: list[float],
    typical: float,
) -> None:
    """A user's function may jump, so that the accepted results are not one stretch."""
    steps = typical * np.geomspace(0.01, 100, 1000)
    near = np.add.outer(limits, np.r_[-steps, steps])
    values = np.unique(np.r_[near.ravel(), np.linspace(limits[0], limits[-1], 1000)])
    values = values[~np.isnan(u_at(values))]
    accepted = np.flatnonzero(margin(values) >= 0)
    if len(gaps := np.flatnonzero(np.diff(accepted) > 1)):
        rejected = values[accepted[gaps[0] : gaps[0] + 2].sum() // 2]
        raise FitError(
            f"With this function the rule does not accept {number(rejected)}, but accepts results "
            "on both sides of it, so no pair of limits describes it. Judge each result with "
            "assess(), or use a function without a jump."
        )


@dataclass(frozen=True, eq=False)
class Conformity:
    """A specification with one or two limits, and the rule that decides on a result.

    "guarded-acceptance" accepts when the chance of non-conformity is at most `risk`;
    "guarded-rejection" rejects when the chance of conformity is; "simple" ignores the
    uncertainty. `guard` sets a guard band of so many u in place of `risk`.
    """

    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None
    risk: float = 0.05
    rule: Rule = "guarded-acceptance"
    guard: float | None = None
    unit: str = ""

    def __post_init__(self) -> None:
        for name in ("lower", "upper"):
            if getattr(self, name) is not None:
                limit = checks.real(name, getattr(self, name), infinite=True)
                object.__setattr__(self, name, limit)
        low, high = self._decision_rule.limits
        if not low < high or (math.isinf(low) and math.isinf(high)):
            lower, upper = Argument("lower"), Argument("upper")
            raise OptionError(
                "Give ", lower, ", ", upper, ", or both with ", lower, " below ", upper, "."
            )
        if checks.proportion("risk", self.risk) > 0.5:
            raise OptionError(
                Argument("risk"), " is the chance of a wrong decision, such as 0.05, not 0.95."
            )
        checks.text("unit", self.unit)
        if checks.choice("rule", self.rule, get_args(Rule)) == "simple" and self.guard is not None:
            raise OptionError(
                "Simple acceptance has no guard band. Leave ", Argument("guard"), " out."
            )
        if self.guard is not None:
            checks.positive("guard", self.guard)

    @property
    def _decision_rule(self) -> DecisionRule:
        low = -math.inf if self.lower is None else self.lower
        high = math.inf if self.upper is None else self.upper
        return DecisionRule((low, high), self.rule, self.risk, self.guard, self.unit)

    def _unit_notes(self, **compared: object) -> list[str]:
        labels = {f"the {name}": label_of(source) for name, source in compared.items()}
        return require_one_unit({"the specification": self.unit, **labels})

    @overload
    def assess(
        self,
        value: One | Quantity[float] | MonteCarlo,
        u: One | Quantity[float] | MonteCarlo | Function | None = None,
        *,
        dof: float | None = None,
        data: None = None,
    ) -> Assessment[float, Self]: ...
    @overload
    def assess(
        self,
        value: str | Many,
        u: Uncertainty | None = None,
        *,
        dof: float | None = None,
        data: Data = None,
    ) -> Assessment[Array, Self]: ...
    @overload
    def assess(
        self,
        value: One | Quantity | Result,
        u: Uncertainty | None = None,
        *,
        dof: float | None = None,
        data: Data = None,
    ) -> Assessment[Numbers, Self]: ...
    @recorded(tables=["data"])
    def assess(
        self,
        value: ArrayLike | Quantity | Result,
        u: Uncertainty | None = None,
        *,
        dof: float | None = None,
        data: Data = None,
    ) -> Assessment[Numbers, Self]:
        """Decide on one result or many.

        `value` is numbers, or a budget or another result that brings its own u. `u` is numbers, a
        percentage such as "5 %", a budget or any function of the concentration. With `data`,
        either may name one of its columns. In a run's table only the samples are assessed, and one
        that is out of range or from a rejected run is undecided.
        """
        notes = self._unit_notes(result=value, uncertainty=u)
        rows = None
        if data is None:
            figures, doubts = self._figures(value, u, dof)
            withheld = cautions = np.array("")
            if isinstance(value, InversePrediction):
                cautions, doubts = out_of_range(value.flag), [*doubts, *value.notes]
            elif np.any(is_outside := is_extrapolated(value)):
                cautions = np.where(is_outside, "outside the calibrated range", "")
        else:
            column, whole = checks.text("With data=, value", value), as_columns(data)
            is_named = isinstance(u, str) and (whole.find(u) or _share_in(u) is None)
            whole, per_cents = as_fractions(whole, [column])
            notes += per_cents
            if is_named:
                whole = in_unit_of(whole, str(u), column)
            rows = result_table(
                whole, column, str(u) if is_named else None, has_dof=dof is not None
            )
            withheld, cautions, decided = rows.withheld, rows.cautions, rows.withheld == ""
            notes += rows.notes
            stated = {"the specification": self.unit, "the uncertainty": label_of(u)}
            each = (require_one_unit(stated | {"the table": own}) for own in units_in(rows.rows))
            notes += [note for own in each for note in own][:1]
            figures, doubts = [*np.full((4, len(decided)), np.nan), np.zeros_like(decided)], []
            if len(table := rows.rows.take(decided)):
                u = (
                    table.numbers(str(u))
                    if is_named
                    else _for_rows(u, rows.positions[decided], len(whole))
                )
                own, doubts = self._figures(table.numbers(column), u, dof)
                for whole_column, part in zip(figures, own, strict=True):
                    whole_column[decided] = part
        if np.any(is_certain := (figures[0] == 0) & (figures[1] == 0)):
            doubts.append(_NO_UNCERTAINTY)
            cautions = np.where(is_certain & (cautions == ""), "no uncertainty", cautions)
        values, spread, degrees, probability, accept = (
            n.copy() if n.ndim else n.item() for n in figures
        )
        return Assessment(
            model=self,
            value=values,
            u=spread,
            dof=degrees,
            probability=probability,
            accept=accept,
            notes=tuple(dict.fromkeys([*notes, *doubts])),
            _rule=self._decision_rule,
            _data=rows.rows if rows else None,
            _withheld=np.broadcast_to(withheld, np.shape(values)),
            _cautions=np.broadcast_to(cautions, np.shape(values)),
            _omitted=rows.omitted if rows else Omitted(),
        )

    def _figures(
        self, value: ArrayLike | Quantity | Result, u: Uncertainty | None, dof: float | None
    ) -> tuple[list[Array], list[str]]:
        """The values, u, dof, probabilities and decisions in one shape, and notes on them."""
        draws = _draws_of(value) if u is None else None
        size = size_of(value) if isinstance(value, Quantity) else 0.0
        if hasattr(value, "u") and hasattr(value, "value"):
            value, u = value.value, value if u is None else u
        if u is None:
            raise OptionError(
                "A decision needs the result's uncertainty. Pass ", Argument("u"), ", or a budget."
            )
        values: Numbers = checks.reals("value", value)
        if (share := _share_in(u)) is not None:
            u = share * np.abs(values)
        spread, own_dof, doubts = spread_at(u, values)
        degrees = own_dof if dof is None else checks.positive("dof", dof, infinite=True)
        checks.same_length(value=values, u=spread)
        rule = self._decision_rule
        low, high = rule.limits
        band = (self.guard or 0) * spread
        for limit in filter(math.isfinite, (low, high)) if np.any(size) else ():
            for mark in (limit, limit - band, limit + band):
                values = np.where(equal(values, mark, size), mark, values)
        failing = (
            outside(low, high, values, spread, degrees)
            if draws is None
            else float(np.mean(~within(draws, low, high)))
        )
        accepted = rule.margin(values, spread, failing) >= 0
        if self.rule != "simple":
            accepted &= ~np.isnan(spread)
        return list(np.broadcast_arrays(values, spread, degrees, 1 - failing, accepted)), doubts

    def acceptance_limits(self, u: Uncertainty, *, dof: float | None = None) -> tuple[float, float]:
        """The lowest and highest result that the rule accepts, for a u or an uncertainty
        function.
        """
        for note in self._unit_notes(uncertainty=u):
            warn(note)
        rule = self._decision_rule
        low, high = rule.limits
        finite = [limit for limit in (low, high) if math.isfinite(limit)]
        at_limit, own_dof, _ = spread_at(u, finite[-1])
        degrees = own_dof if dof is None else checks.positive("dof", dof, infinite=True)
        typical = 0.0 if self.rule == "simple" else checks.real("u", at_limit)
        if callable(u) and self.rule != "simple":
            typical = typical or spread_at(u, finite[0])[0]
        if not typical:
            return low, high
        if self.guard is not None and not callable(u):
            band = self.guard * typical * (-1 if self.rule == "guarded-rejection" else 1)
            if at_most(low + band, high - band, band):
                return low + band, max(high - band, low + band)

        u_at = _spread(u, typical)

        def margin(value: Array) -> Array:
            spread = u_at(value)
            room = rule.margin(value, spread, outside(low, high, value, spread, degrees))
            return np.where(np.isnan(spread), -1.0, room)

        if callable(u) and curve_of(u).function is not None:
            _refuse_gaps(margin, u_at, finite, float(typical))
        inwards = finite[0] + np.sign(
            high - finite[0] - (math.isinf(low))
        ) * typical * np.geomspace(0.01, 1e4, 400)
        candidates = np.linspace(low, high, 401)[1:-1] if len(finite) == 2 else inwards
        accepted = candidates[margin(candidates) >= 0]
        if not len(accepted):
            raise FitError(
                "The uncertainty is so large that this rule accepts no result. Reduce it."
            )
        ends = [
            first_crossing(
                lambda value: -margin(value),
                accepted[len(accepted) // 2],
                sign * typical / 4,
                sign * np.inf,
            )
            if math.isfinite(limit)
            else limit
            for limit, sign in ((low, -1), (high, 1))
        ]
        lowest, highest = (
            sign * math.inf if math.isnan(end) else end
            for end, sign in zip(ends, (-1, 1), strict=True)
        )
        return lowest, highest

    @recorded()
    def global_risks(
        self, process: Distribution | FrozenDistribution, u: Uncertainty
    ) -> GlobalRisks[Self]:
        """How often items from a `process`, a distribution of true values, are judged wrongly."""
        items = as_quantity("process", process)
        if not isinstance(items, Distribution) or np.ndim(items.value + items.u) or not items.u:
            raise OptionError("process must be one distribution, such as Normal(mean, sd).")
        notes = self._unit_notes(process=items, uncertainty=u)
        typical, dof, doubts = spread_at(u, items.value)
        accepted = self.acceptance_limits(u)
        risks = global_risks(self, self._decision_rule, items, _spread(u, typical), dof, accepted)
        return with_notes(risks, after=[*notes, *doubts])
