"""An uncertainty budget."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self, cast, overload

import numpy as np

from measurand.display import numbers
from measurand.display.statements import Digits
from measurand.display.summary import Summary
from measurand.errors import Argument, FitError, Option, OptionError, checks
from measurand.errors.wording import suggestion
from measurand.modeling.calls import recorded
from measurand.modeling.result import Table, checked_axes, figure_of, make_table
from measurand.numerics import Array, Numbers, ties
from measurand.numerics.distributions import coverage_factor
from measurand.numerics.pinned import CHANGED
from measurand.uncertainty import budget_display
from measurand.uncertainty.budget_display import Figures, Heading
from measurand.uncertainty.gum.propagation import Method, Order, Propagated, propagate
from measurand.uncertainty.gum.shares import (
    UNGROUPED,
    Term,
    group_variances,
    share,
    term_name,
    variance_terms,
)
from measurand.uncertainty.inputs import Inputs
from measurand.uncertainty.model_function import Target
from measurand.uncertainty.model_output import M, ModelOutput, Owner
from measurand.uncertainty.quantity.base import (
    Derivation,
    Makeup,
    N,
    Quantity,
    few_dof_remarks,
    makeup_of,
)
from measurand.uncertainty.quantity.combination import covariance
from measurand.uncertainty.units.naming import quotient

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NO_RESULT = "no result"
_GIVE_ONE = ("Give ", Argument("coverage"), " or ", Argument("k"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Budget(ModelOutput[N, M], Quantity[N]):  # type: ignore[override]
    """A value, its standard uncertainty and where that comes from. It can be another's input."""

    dof: N
    order: Order
    method: Method
    _totals: Propagated

    _headline = ("value", "u", "dof")

    @cached_property
    def _propagated(self) -> Propagated:
        if self._totals.slopes:
            return self._totals
        return propagate(self._target, self._inputs, self.order, self.method, detailed=True)

    def _factor(self, coverage: float | None, k: float | None) -> Numbers:
        if coverage is None and k is None:
            k = self._k
        if k is None:
            chosen = self._coverage if coverage is None else checks.proportion("coverage", coverage)
            return coverage_factor(chosen, self.dof)
        if coverage is not None:
            raise OptionError(*_GIVE_ONE, ", not both.")
        return checks.positive("k", k)

    @recorded()
    def with_coverage(self, coverage: float | None = None, *, k: float | None = None) -> Self:
        """The same budget, reported for this coverage probability or factor `k` instead of 95 %."""
        if (coverage is None) == (k is None):
            raise OptionError(*_GIVE_ONE, ", not both." if k else ".")
        if k is None:
            return self._stated(checks.proportion("coverage", coverage))
        return self._stated(self._coverage, checks.positive("k", k))

    def _numbers(self) -> dict[str, object]:
        stated = {"U": self.expanded(), "k": self._factor(None, None)}
        return {**super()._numbers(), **stated, "coverage": None if self._k else self._coverage}

    def expanded(self, *, coverage: float | None = None, k: float | None = None) -> N:
        """U, for a coverage probability (0.95 by default, through Student's t) or a factor `k`."""
        expanded = self._factor(coverage, k) * self.u
        return cast("N", expanded if self._inputs.batch else float(expanded))

    @overload
    def statement(
        self: Budget[float],
        *,
        coverage: float | None = None,
        k: float | None = None,
        concise: bool = False,
        digits: Digits | None = None,
        relative: bool | None = None,
        interval: bool | None = None,
    ) -> str: ...
    @overload
    def statement(
        self,
        *,
        coverage: float | None = None,
        k: float | None = None,
        concise: bool = False,
        digits: Digits | None = None,
        relative: bool | None = None,
        interval: bool | None = None,
    ) -> str | list[str]: ...
    def statement(
        self,
        *,
        coverage: float | None = None,
        k: float | None = None,
        concise: bool = False,
        digits: Digits | None = None,
        relative: bool | None = None,
        interval: bool | None = None,
    ) -> str | list[str]:
        """The result rounded by GUM 7.2.6: `1.234 ± 0.056 mg/kg (k = 2)`, or `1.234(28) mg/kg`.

        The uncertainty has 2 significant `digits` by default; "auto" gives it 1 if it begins with
        5 to 9. `relative` states it as a percentage, and `interval` gives the two ends.
        """
        style = self._styled(
            digits,
            is_expanded=(coverage, k) != (None, None),
            concise=bool(concise),
            relative=relative,
            interval=interval,
        )
        statements = [
            NO_RESULT
            if math.isnan(u)
            else style.symmetric(value, u, self.unit)
            if concise
            else f"{style.symmetric(value, factor * u, self.unit)} (k = {round(factor, 2):g})"
            for value, u, factor in np.broadcast(self.value, self.u, self._factor(coverage, k))
        ]
        return statements if self._inputs.batch else statements[0]

    @cached_property
    def _terms(self) -> list[Term]:
        higher = self._propagated.higher
        return variance_terms(
            self._inputs, self._propagated.slopes, higher.variance if higher else None
        )

    def _stacked(self, rows: Sequence[Mapping[str, Numbers | str]], index: str) -> Table:
        count = self._inputs.batch or 1
        columns = {
            name: np.stack([np.broadcast_to(row[name], count) for row in rows], axis=1).ravel()
            for name in rows[0]
        }
        if self._inputs.batch:
            columns = {"element": np.arange(count).repeat(len(rows)), **columns}
        return make_table(columns, index)

    def _row(self, term: Term) -> dict[str, Numbers | str]:
        row: dict[str, Numbers | str] = {
            "input": term_name(term, self._inputs.names),
            "value": math.nan,
            "u": math.nan,
            "distribution": "covariance" if term.inputs else "curvature",
            "dof": math.nan,
            "sensitivity": math.nan,
            "contribution": math.nan,
            "share": share(term.variance, self.u),
            "unit": "",
            "group": "",
            "description": "",
        }
        if len(term.inputs) == 1:
            quantity = self._inputs.quantities[term.inputs[0]]
            for name in ("value", "u", "dof", "unit", "group", "description"):
                row[name] = getattr(quantity, name)
            row["distribution"] = makeup_of(quantity).kind
            row["sensitivity"] = self._propagated.slopes[term.inputs[0]]
            row["contribution"] = term.variance**0.5
        if self._target.program.conversion:
            is_input = len(term.inputs) == 1
            row["sensitivity_unit"] = quotient(self.unit, str(row["unit"])) if is_input else ""
        return row

    @property
    def table(self) -> Table:
        """A row for each input. Rows for covariances and higher orders have only a share."""
        return self._stacked([self._row(term) for term in self._terms], "input")

    @property
    def _group_names(self) -> list[str]:
        return [quantity.group or UNGROUPED for quantity in self._inputs.quantities]

    @property
    def groups(self) -> Table:
        """The variance and share of each group of inputs. The shares add up to 1."""
        rows: list[dict[str, Numbers | str]] = [
            {"group": name, "variance": variance, "share": share(variance, self.u)}
            for name, variance in group_variances(self._terms, self._group_names).items()
        ]
        return self._stacked(rows, "group")

    def _require_single(self, what: str) -> None:
        if self._inputs.batch:
            raise OptionError(f"{what} needs a single budget. Propagate one element of the batch.")

    def required_u(self, name: str, *, target: float) -> float:
        """The largest u of one input with which the result's u is no more than `target`."""
        self._require_single("required_u()")
        target = checks.positive("target", target)
        names = self._inputs.names
        if name not in names:
            raise OptionError(f"{name!r} is not an input.{suggestion(name, names)}")
        position = names.index(name)
        slope = float(self._propagated.slopes[position])
        u, total = float(self._inputs.quantities[position].u), float(self.u)
        if self.order != 1 or slope == 0:
            raise OptionError(f"required_u() needs a first-order budget that depends on {name!r}.")
        own = [float(term.variance) for term in self._terms if position in term.inputs]
        rest = total**2 - sum(own)
        # The variance is c² + 2·pull·c + rest, in this input's contribution c.
        pull = sum(own[1:]) / (2 * abs(slope) * u) if u else 0.0
        room = pull**2 + target**2 - rest
        scale = max(total, target) ** 2
        if ties.exceeds(max(pull, 0.0) ** 2, room, scale):
            least = math.sqrt(max(rest - min(pull, 0) ** 2, 0))
            raise FitError(
                f"No u of {name!r} reaches {target:g}: the other inputs leave "
                f"{numbers.number(least)}. Improve one of them too."
            )
        if ties.equal(max(pull, 0.0) ** 2, room, scale):
            return float(max(-pull, 0.0) / abs(slope))
        return float((math.sqrt(room) - pull) / abs(slope))

    def plot_causes(self, *, ax: Axes | None = None) -> Figure:
        """A cause-and-effect diagram, with a branch for each group of inputs."""
        self._require_single("plot_causes()")
        groups = self._group_names
        ax = budget_display.causes_axes(len(set(groups))) if ax is None else checked_axes(ax)
        causes: dict[str, list[tuple[float, str]]] = {}
        for term in self._terms:
            if len(term.inputs) == 1:
                (position,) = term.inputs
                entry = float(share(term.variance, self.u)), self._inputs.names[position]
                causes.setdefault(groups[position], []).append(entry)
        variances = group_variances(self._terms, groups)
        totals = {group: float(share(variances[group], self.u)) for group in causes}
        budget_display.draw_causes(ax, self.name, causes, totals)
        return figure_of(ax)

    @property
    def _heading(self) -> Heading:
        text = self._target.program.text
        return Heading(self.name, self.unit, text, self.method, self.order, self._coverage, self._k)

    def _other_output(self, name: str) -> Figures | None:
        """None if it has no linear result."""
        try:
            other = self._result_for(name)
        except FitError as error:
            if str(error) == CHANGED:
                raise
            return None
        unit = other.unit if self._target.program.conversion else ""
        return Figures(float(other.value), float(other.u), float(other.dof), unit)

    def _summary(self) -> Summary:
        summary = self._tabulated()
        few = [] if self._k else few_dof_remarks(self._totals.loadings)
        return replace(summary, remarks=[*summary.remarks, *few, *self._unit_remarks()])

    def _tabulated(self) -> Summary:
        if self._inputs.batch:
            columns = map(np.asarray, (self.value, self.u, self.dof, self.expanded()))
            statements = self.statement() if self._style else ()
            return budget_display.summarise_batch(self._heading, *columns, statements=statements)
        higher = self._propagated.higher
        others = [name for name in self._output_names if name != self.name]
        return budget_display.summarise(
            self._heading,
            Figures(float(self.value), float(self.u), float(self.dof)),
            statement=str(self.statement()),
            shift=float(higher.shift) if higher else None,
            inputs=self.table,
            groups=None if set(self._group_names) == {UNGROUPED} else self.groups["share"],
            others={n: self._other_output(n) for n in others[: budget_display.MOST_OUTPUTS]},
            other_count=len(others),
        )

    def _draw(self, ax: Axes) -> None:
        if self._inputs.batch:
            budget_display.draw_batch(ax, self._heading, np.asarray(self.value), np.asarray(self.u))
        else:
            budget_display.draw_shares(ax, self.table["share"], f"{self.name} = {self.statement()}")

    def _again(self, target: Target) -> Self:
        return cast(Self, make_budget(self.model, target, self._inputs, self.order, self.method))

    def _covariance_matrix(self) -> Array:
        self._require_single("The covariance of the outputs")
        if self.order != 1:
            raise OptionError(
                "The outputs' covariance needs ", Option("order", 1), ", or monte_carlo()."
            )
        parts = [makeup_of(budget).loadings for budget in self.outputs.values()]
        correlations = self._inputs.correlations
        return np.array([[covariance(a, b, correlations) for a in parts] for b in parts])

    def _makeup(self) -> Makeup:
        inputs, propagated = self._inputs, self._propagated
        derivation = Derivation(
            inputs.quantities, propagated.slopes, self._target.evaluator, self.order, self.notes
        )
        return Makeup("budget", propagated.loadings, inputs.correlations, derivation)


def make_budget(
    model: Owner, target: Target, inputs: Inputs, order: Order, method: Method
) -> Budget[Numbers, Owner]:
    result = propagate(target, inputs, order, method)
    return Budget(
        model=model,
        value=result.value,
        u=result.u,
        dof=result.dof,
        order=order,
        method=method,
        notes=(*inputs.notes, *result.notes),
        _inputs=inputs,
        _target=target.kept(inputs),
        _totals=result,
    )
