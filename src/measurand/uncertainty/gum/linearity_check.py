"""Where a model is not linear: the check behind the warning."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from measurand.display.numbers import number
from measurand.numerics import Array, Numbers
from measurand.numerics.distributions import normal_quantile
from measurand.uncertainty.gum.second_order import SecondOrder
from measurand.uncertainty.gum.sensitivities import Linearisation, probe_steps
from measurand.uncertainty.inputs import Inputs
from measurand.uncertainty.model_function import Target
from measurand.uncertainty.quantity.base import Distribution
from measurand.uncertainty.quantity.combination import at_elements, whitened
from measurand.uncertainty.quantity.distributions import StudentT

PROBE_LIMIT = 0.2
"""A remainder at the probes, in units of u, above which the model gets a closer look."""
SPREAD_LIMIT = 0.05
SHIFT_LIMIT = 0.25
POINTS = 1024
SECOND_ORDER_POINTS = 8192
SCREENING_PAIRS = 8
MOST_CHECKED_ELEMENTS = 12
MOST_CHECKED_SOURCES = 2000


def linearity_notes(
    target: Target,
    inputs: Inputs,
    linear: Linearisation,
    u: Numbers,
    higher: SecondOrder | None = None,
) -> list[str]:
    """Compare the model over the inputs' spread with its tangent plane, and any `higher` terms."""
    remainder = linear.remainder
    if not inputs.batch and remainder <= PROBE_LIMIT * u and not target.may_have_kinks:
        return []
    width = max(len({source for part in inputs.loadings for source in part}), len(inputs.names))
    if width <= MOST_CHECKED_SOURCES and (target.may_have_kinks or np.isnan(remainder).all()):
        remainder = _screened(target, inputs, linear) if inputs.batch else np.inf
    computed = ~np.isnan(u if higher is None else u + higher.variance)
    suspects = np.flatnonzero(~np.atleast_1d(remainder <= PROBE_LIMIT * u) & computed)
    if len(suspects) and width > MOST_CHECKED_SOURCES:
        return [
            "The model may be too curved for the first-order result, and has too many inputs to "
            "check that. Combine several into one Normal."
        ]
    if len(suspects) > MOST_CHECKED_ELEMENTS:
        with np.errstate(all="ignore"):
            excess = np.nan_to_num(np.divide(remainder, u)[suspects], nan=np.inf)
        worst = np.argsort(-excess, kind="stable")[: MOST_CHECKED_ELEMENTS // 2]
        spaced = np.linspace(0, len(suspects) - 1, MOST_CHECKED_ELEMENTS // 2).astype(int)
        suspects = suspects[np.r_[worst, spaced]]
    for element in suspects:
        if finding := _finding(target, inputs, linear, int(element), higher):
            where = (
                f" for element {element} of the batch, and perhaps others" if inputs.batch else ""
            )
            order = "first" if higher is None else "second"
            remedy = "order=2 or " if higher is None and not target.may_have_kinks else ""
            return [
                f"The {order}-order result cannot be trusted{where}: {finding}. "
                f"Use {remedy}monte_carlo()."
            ]
    return []


def _screened(target: Target, inputs: Inputs, linear: Linearisation) -> Array:
    """A batch's remainders from more probes, since few of its elements get a closer look."""
    evaluate, remainder = target.evaluator(), np.zeros(inputs.batch)
    for probe in probe_steps(len(inputs.quantities), SCREENING_PAIRS):
        points, tangent = [], linear.value
        for quantity, step, slope in zip(inputs.quantities, probe, linear.slopes, strict=True):
            points.append(quantity.value + step * quantity.u)
            tangent = tangent + slope * step * quantity.u
        with np.errstate(invalid="ignore"):
            remainder = np.maximum(remainder, np.abs(evaluate(points, inputs.batch) - tangent))
    return remainder


@lru_cache(maxsize=8)
def _scores(sources: int, count: int) -> Array:
    """So many normal scores for each source, in a Latin hypercube and in mirrored pairs."""
    strata = normal_quantile((np.arange(count // 2) + 0.5) / (count // 2))
    half = np.random.default_rng(101).permuted(np.tile(strata, (sources, 1)), axis=1)
    return np.hstack([half, -half])


def _finding(
    target: Target, inputs: Inputs, linear: Linearisation, element: int, higher: SecondOrder | None
) -> str:
    sources, matrix = whitened(inputs.loadings, inputs.correlations, [element])
    count = POINTS if higher is None else SECOND_ORDER_POINTS
    points, tangent, size = [], np.zeros(count), 0.0
    steps = matrix[0] @ _scores(len(sources), count)
    for quantity, step, slope in zip(inputs.quantities, steps, linear.slopes, strict=True):
        centre, slope = at_elements(quantity.value, element), at_elements(slope, element)
        point = centre + step
        is_shaped = isinstance(quantity, Distribution) and not isinstance(quantity, StudentT)
        if isinstance(quantity, Distribution) and is_shaped and not inputs.batch and quantity.u:
            point = quantity.quantile(ndtr(step / quantity.u))
        elif isinstance(quantity, Distribution) and np.any(step):
            point = point.clip(
                *(at_elements(quantity.quantile(np.array(p)), element) for p in (1e-4, 0.9999))
            )
        points.append(point)
        tangent += slope * (point - centre)
        size += abs(slope) * np.abs(point).max()
    value = at_elements(linear.value, element)
    actual = target.evaluator()(points, count) - value
    if not np.isfinite(actual).all():
        return "the model is not defined over all of the inputs' spread"
    rounding = 1e-13 * (size + np.abs(value))
    if higher is not None:
        added, shift = (at_elements(part, element) for part in (higher.variance, higher.shift))
        claimed, moved = np.sqrt(max(tangent.var() + added, 0.0)), actual.mean() - tangent.mean()
        # The points' own scatter cancels only in the first order, so the rest gets a wider limit.
        curved_share = min(np.abs(added) / (claimed**2 or 1.0), 1.0)
        if abs(actual.std() - claimed) > (1 + 3 * curved_share) * SPREAD_LIMIT * claimed + rounding:
            return f"the result's standard deviation is nearer to {number(actual.std(), 2)}"
        if abs(moved - shift) > SHIFT_LIMIT * claimed + rounding:
            return f"the result's mean moves by about {number(moved, 2)}"
        return ""
    if abs(actual.std() - tangent.std()) > SPREAD_LIMIT * tangent.std() + rounding:
        if tangent.std() <= rounding:
            return "the sensitivities vanish here, yet the result varies with the inputs"
        return (
            "the model is so curved that the result's standard deviation is about "
            f"{number(actual.std() / tangent.std(), 3)} times the linear one"
        )
    if abs(shift := actual.mean() - tangent.mean()) > SHIFT_LIMIT * tangent.std() + rounding:
        return f"the model is so curved that the result's mean moves by about {number(shift, 2)}"
    return ""
