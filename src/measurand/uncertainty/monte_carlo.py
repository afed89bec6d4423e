"""The propagation of distributions (JCGM 101:2008)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, cast

import numpy as np

from measurand.display.numbers import beside, number, percent, span, titled, with_unit
from measurand.display.statements import Digits
from measurand.display.summary import Block, Facts, Grid, Summary
from measurand.errors import FitError, OptionError, checks
from measurand.modeling.calls import recorded
from measurand.modeling.result import Table, make_table
from measurand.numerics import Array, ties
from measurand.numerics.draw_errors import independent_errors, replicated_errors
from measurand.numerics.draws import to_arviz
from measurand.numerics.pinned import CHANGED
from measurand.numerics.sobol import SCRAMBLINGS
from measurand.numerics.windows import central_window, shortest_window
from measurand.uncertainty.inputs import Inputs, scatter_notes
from measurand.uncertainty.model_function import Target
from measurand.uncertainty.model_output import M, ModelOutput, Owner
from measurand.uncertainty.monte_carlo_draws import Simulation
from measurand.uncertainty.monte_carlo_linear import FirstOrder, first_order
from measurand.uncertainty.monte_carlo_runs import (
    finite_part,
    is_rounding,
    mean_and_deviation,
    numerical_tolerance,
    run_adaptive,
    run_doubling,
    run_fixed,
)
from measurand.uncertainty.monte_carlo_sobol import SobolSimulation
from measurand.uncertainty.quantity.base import (
    data_notes,
    drawn_quantities,
    is_drawn_along_tangent,
    makeup_of,
    solution_of,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Sampler = Literal["random", "sobol"]

_NO_ROOT = (
    " If a drawn curve did not reach its reading, the interval is too narrow: compare it with "
    'inverse(interval="inversion").'
)


class LinearCheck(NamedTuple):
    """How far the ends of the first-order interval lie from those of the Monte Carlo one."""

    valid: bool
    lower_difference: float
    upper_difference: float
    tolerance: float

    def __bool__(self) -> bool:
        return self.valid


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MonteCarlo(ModelOutput[float, M]):
    """The distribution of a result. `value` is the mean of the draws and `u` their deviation."""

    draws: int
    seed: int
    non_finite: int
    """The draws in which the model was not a finite number. They are left out."""
    sampler: Sampler = "random"
    _values: Array
    _gradient: Array | None = None
    """That along which the Sobol points were turned."""

    _headline = ("value", "u", "draws", "seed", "non_finite")

    @property
    def samples(self) -> Array:
        """The finite draws of the result."""
        return finite_part(self._values) if self.non_finite else self._values

    def interval(self, coverage: float = 0.95, *, shortest: bool = False) -> tuple[float, float]:
        """The probabilistically symmetric coverage interval, or the shortest one."""
        coverage = checks.proportion("coverage", coverage)
        if ties.exceeds(coverage, 1 - 10 / len(self.samples)):
            needed = math.ceil(round(10 / (1 - coverage), 3))
            raise OptionError(
                f"{self.draws:,} draws are too few for a coverage of {coverage:g}. Take at least "
                f"{needed:,}, and better a thousand times as many."
            )
        return (shortest_window if shortest else central_window)(self.samples, coverage)

    @recorded()
    def with_coverage(self, coverage: float) -> Self:
        """The same draws, with the table, summary and plot for this coverage instead of 95 %."""
        self.interval(coverage)  # Refuses a coverage that the draws are too few for.
        return self._stated(float(coverage))

    def statement(
        self,
        *,
        coverage: float | None = None,
        shortest: bool = False,
        concise: bool = False,
        digits: Digits | None = None,
        relative: bool | None = None,
        interval: bool | None = None,
    ) -> str:
        """The mean and its coverage interval, rounded as a budget's statement is.

        Where the two sides differ, each is given: `1.13 +1.53/-0.76 mg/kg (95 % coverage)`.
        """
        style = self._styled(
            digits,
            is_expanded=coverage is not None or shortest,
            concise=concise,
            relative=relative,
            interval=interval,
        )
        if concise:
            return style.symmetric(self.value, self.u, self.unit)
        coverage = self._coverage if coverage is None else coverage
        lower, upper = self.interval(coverage, shortest=shortest)
        text = (
            style.symmetric(float(self.samples[0]), 0.0, self.unit)
            if is_rounding(lower, upper, self.u)
            else style.between(self.value, lower, upper, self.unit)
        )
        return f"{text} ({percent(coverage)} coverage{', shortest' if shortest else ''})"

    def _numbers(self) -> dict[str, object]:
        return {**super()._numbers(), "coverage": self._coverage}

    @cached_property
    def _linear(self) -> FirstOrder:
        return first_order(self._target, self._inputs)

    def check_linear(self, *, coverage: float = 0.95, digits: int = 2) -> LinearCheck:
        """Whether the first-order interval agrees to so many digits of u (JCGM 101:2008, 8)."""
        lower, upper = self.interval(coverage)
        linear = self._linear
        expanded = linear.expanded(coverage)
        gaps = abs(linear.value - expanded - lower), abs(linear.value + expanded - upper)
        tolerance = numerical_tolerance(linear.u or self.u, checks.count("digits", digits, most=6))
        # A tolerance finer than rounding is allowed for only where nothing varies.
        scale = linear.value if is_rounding(lower, upper, self.u) else 0.0
        agrees = bool(ties.at_most(max(gaps), tolerance, scale)) and not self._rests_on_tangent
        return LinearCheck(agrees, *gaps, tolerance)

    @property
    def _rests_on_tangent(self) -> bool:
        return any(map(is_drawn_along_tangent, drawn_quantities(*self._inputs.quantities)))

    def to_arviz(self) -> Any:
        """The draws as ArviZ data."""
        return to_arviz({self.name: self.samples})

    @property
    def table(self) -> Table:
        """One row, with the symmetric interval: for 95 %, unless `with_coverage` chose another."""
        lower, upper = self.interval(self._coverage)
        numbers = {"value": self.value, "u": self.u, "lower": lower, "upper": upper}
        counts = {"draws": self.draws, "non_finite": self.non_finite}
        return make_table({"output": self.name, **numbers, **counts}, "output")

    def _again(self, target: Target) -> Self:
        again = simulate(
            self.model, target, self._inputs, self.draws, 0, self.seed, self.sampler, self._gradient
        )
        return cast(Self, again)

    def _errors(self) -> list[float]:
        """Those of the value, u and the two ends of the interval."""
        tail = (1 - self._coverage) / 2
        if self.sampler == "sobol":
            return replicated_errors(self._values, SCRAMBLINGS, (tail, 1 - tail))
        return independent_errors(self.samples, (tail, 1 - tail))

    def _covariance_matrix(self) -> Array:
        values = np.array([_all_draws(result) for result in self.outputs.values()])
        return np.atleast_2d(np.cov(values[:, np.isfinite(values).all(axis=0)]))

    def _summary(self) -> Summary:
        lower, upper = self.interval(self._coverage)
        coverage, is_sobol = percent(self._coverage), self.sampler == "sobol"
        figures = [
            ("value", self.value),
            ("standard uncertainty", self.u),
            (f"lower {coverage} limit", lower),
            (f"upper {coverage} limit", upper),
        ]
        errors = self._errors()
        rows = [
            (name, beside(value, self.u, 4), number(error, 2))
            for (name, value), error in zip(figures, errors, strict=True)
        ]
        shortest = self.interval(self._coverage, shortest=True)
        facts = {
            "Model": self._target.program.text,
            "Draws": f"{self.draws:,}{' Sobol points' if is_sobol else ''} (seed {self.seed})",
            f"Shortest {coverage} interval": with_unit(span(*shortest), self.unit),
        }
        if self._style:
            facts["Result"] = self.statement()
        try:
            linear, check = self._linear, self.check_linear(coverage=self._coverage)
            facts["First-order budget"] = (
                f"{with_unit(beside(linear.value, self.u), self.unit)}, with a standard "
                f"uncertainty of {number(linear.u)}"
            )
            judgement = (
                f"The first-order interval {'agrees' if check else 'does not agree'}: its ends "
                f"are off by {number(check.lower_difference, 2)} and "
                f"{number(check.upper_difference, 2)}, and {check.tolerance:g} is allowed."
            )
            off = np.abs([check.lower_difference, check.upper_difference])
            doubt = 2 * np.array(errors[2:])
            is_close = (off - doubt).max() <= check.tolerance < (off + doubt).max()
            if is_close and not is_rounding(lower, upper, self.u):
                judgement += " The Monte Carlo error could reverse this, so use more draws."
            if self._rests_on_tangent:
                judgement = "Draws along a tangent cannot test the first-order interval."
        except FitError as error:
            if str(error) == CHANGED:
                raise
            judgement = "There is no first-order result to compare it with."
        header = ["", titled("estimate", self.unit), "Monte Carlo error"]
        blocks: list[Block] = [Facts("", facts), Grid("", header, rows)]
        verdict = (
            f"{self.name} lies within {with_unit(span(lower, upper), self.unit)} with a "
            f"probability of {coverage}. {judgement}"
        )
        origin = (
            f"from {SCRAMBLINGS} independent scramblings of the Sobol points"
            if is_sobol
            else "as in ArviZ"
        )
        sources = [
            "Propagation of distributions, and the check of the first order to two digits of the "
            f"standard uncertainty (JCGM 101:2008, clauses 7 and 8). "
            f"Monte Carlo errors {origin}."
        ]
        title = f"Monte Carlo uncertainty of {self.name}"
        return Summary(title, blocks, verdict, self._unit_remarks(), sources)

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        low, high = np.quantile(self.samples[:1_000_000], [0.0005, 0.9995])
        if ties.equal(low, high):
            low, high = low + np.array([-0.5, 0.5]) * (abs(low) / 100 or 1)
        counts, edges = np.histogram(self.samples, 100, (low, high))
        density = counts / np.diff(edges) / len(self.samples)
        ax.stairs(density, edges, fill=True, color=style.BLUE, alpha=0.35, label="Monte Carlo")
        labels = f"{percent(self._coverage)} interval", None
        for end, label in zip(self.interval(self._coverage), labels, strict=True):
            ax.axvline(end, label=label, **style.LIMIT)
        try:
            self._draw_linear(ax, np.linspace(low, high, 400))
        except FitError:
            ax.plot([], [], " ", label="No first-order result")
        ax.locator_params(axis="x", nbins=6)
        style.finish(ax, titled(self.name, self.unit), "Probability density", "Monte Carlo result")

    def _draw_linear(self, ax: Axes, grid: Array) -> None:
        from scipy import stats

        from measurand.display import style

        linear = self._linear
        if linear.u:
            density = stats.t.pdf(grid, min(linear.dof, 1e9), linear.value, linear.u)
            ax.plot(grid, density, color=style.INK, label="First order")
        else:
            ax.axvline(linear.value, color=style.INK, label="First order (no uncertainty)")


def _all_draws(result: MonteCarlo) -> Array:
    """With those that are not finite, so that they line up with another output's."""
    return result._values  # noqa: SLF001


def _earlier_scatter_notes(inputs: Inputs) -> list[str]:
    """Of the budgets' own warnings, the one that drawing through their models does not settle."""
    return [
        note
        for position in inputs.budgets
        for quantity in drawn_quantities(*inputs.budgets[position].inputs)
        for note in scatter_notes(inputs.names[position], quantity, makeup_of(quantity))
    ]


def simulate(
    model: Owner,
    target: Target,
    arranged: Inputs,
    count: int,
    digits: int,
    seed: int,
    sampler: Sampler,
    gradient: Array | None = None,
) -> MonteCarlo[Owner]:
    """With a `count` of 0 the run is adaptive."""
    simulation: Simulation
    if sampler == "sobol":
        simulation = SobolSimulation(target, arranged, seed, gradient)
        gradient, run_until_stable = simulation.gradient, run_doubling
    else:
        simulation, run_until_stable = Simulation(target, arranged, seed), run_adaptive
    values = run_fixed(simulation, count) if count else run_until_stable(simulation, digits)
    values.flags.writeable = False
    finite = finite_part(values)
    notes = [*arranged.notes, *simulation.notes]
    drawn = list(drawn_quantities(*arranged.quantities))
    notes += [*_earlier_scatter_notes(arranged), *data_notes(drawn)]
    if any(map(is_drawn_along_tangent, drawn)):
        notes.append(
            "An input from a curve was saved without that curve, so it is drawn along the tangent, "
            "and the interval misses the curve's bend. Fit the curve again, and take a new "
            "quantity()."
        )
    if lost := len(values) - len(finite):
        notes.append(
            f"The model is not finite in {lost:,} of {len(values):,} draws. They are left "
            "out, so the result holds only where the model is defined."
            + (_NO_ROOT if any(map(solution_of, drawn)) else "")
        )
    value, u = mean_and_deviation(finite)
    if u and max(finite.max() - value, value - finite.min()) / u > (0.1 * len(finite)) ** 0.5 + 3:
        notes.append(
            "One draw makes a tenth of the variance, so value and u have not settled and may "
            "not exist. Use the interval."
        )
    return MonteCarlo(
        model=model,
        value=value,
        u=u,
        draws=len(values),
        seed=seed,
        non_finite=lost,
        sampler=sampler,
        notes=tuple(dict.fromkeys(notes)),
        _inputs=arranged,
        _target=target.kept(arranged),
        _values=values,
        _gradient=gradient,
    )
