"""The first-order result that a Monte Carlo run is compared with."""

from typing import NamedTuple

import numpy as np

from measurand.formula.equations import Equations
from measurand.formula.tree import functions_in
from measurand.numerics import Array, Numbers, ties
from measurand.numerics.distributions import coverage_factor
from measurand.uncertainty.gum.propagation import propagate
from measurand.uncertainty.inputs import Inputs
from measurand.uncertainty.model_function import Target
from measurand.uncertainty.quantity.base import shares_of
from measurand.uncertainty.quantity.combination import weighted_sum
from measurand.uncertainty.quantity.variance import combine

_ANALYTIC = frozenset(
    [
        "+",
        "-",
        "*",
        "/",
        "**",
        "I",
        "exp",
        "ln",
        "log",
        "log10",
        "sqrt",
        "square",
        "cos",
        "sin",
        "tan",
    ]
)
_MOST_INPUTS = 500


class FirstOrder(NamedTuple):
    value: float
    u: float
    dof: float

    def expanded(self, coverage: float) -> float:
        return float(coverage_factor(coverage, self.dof)) * self.u


def first_order(target: Target, inputs: Inputs) -> FirstOrder:
    """The figures of the budget. Plain arithmetic is spared the seconds that JAX takes to load."""
    if found := _by_complex_steps(target, inputs):
        return found
    result = propagate(target, inputs, 1, "autodiff" if target.is_traceable else "kragten")
    return FirstOrder(float(result.value), float(result.u), float(result.dof))


def _is_analytic(target: Target) -> bool:
    source = target.program.source
    return (
        isinstance(source, Equations)
        and not target.program.runs_user_code
        and not any(length for _, length in target.layout)
        and functions_in(*source.steps.values()) <= _ANALYTIC
    )


def _by_complex_steps(target: Target, inputs: Inputs) -> FirstOrder | None:
    """With derivatives that are exact to rounding (Squire and Trapp 1998), or else None."""
    count = len(inputs.quantities)
    if count > _MOST_INPUTS or not _is_analytic(target):
        return None
    evaluate = target.evaluator()
    values = np.array([quantity.value for quantity in inputs.quantities], dtype=float)
    sizes = np.array([q.u or abs(q.value) or 1.0 for q in inputs.quantities], dtype=float)
    value = float(evaluate(list(values), 1)[0])

    def slopes_at(shifts: Numbers, steps: Array) -> Array:
        points = values[:, None] + np.diag(shifts + 1j * steps)
        return np.asarray(evaluate(list(points), count).imag / steps)

    with np.errstate(all="ignore"):
        slopes = slopes_at(0.0, sizes * 2.0**-70)
        # At a pole, a kink or a branch cut, the slope depends on the side or on the step.
        near = np.maximum(sizes * 2.0**-20, np.abs(values) * 2.0**-40)
        beside = np.array([slopes_at(side * near, sizes * 2.0**-80) for side in (-1, 1)])
        is_smooth = (np.abs(beside - slopes) <= 1e-3 * np.abs(slopes)).all()
    if not (is_smooth and np.isfinite([value, *slopes]).all()):
        return None
    loadings = weighted_sum(inputs.loadings, slopes.tolist())
    u, dof, _ = combine(loadings, inputs.correlations, shares_of)
    return None if ties.at_most(u, 0.0, value) else FirstOrder(value, float(u), float(dof))
