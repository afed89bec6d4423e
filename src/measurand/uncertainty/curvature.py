"""Where a model is not linear: the check behind the warning, and the second-order variance."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from measurand.display.numbers import number
from measurand.errors import FitError
from measurand.numerics import Array
from measurand.numerics.compiled import Kernel, load_jax
from measurand.numerics.distributions import normal_quantile
from measurand.uncertainty.combination import whitened
from measurand.uncertainty.distributions import StudentT
from measurand.uncertainty.inputs import Inputs
from measurand.uncertainty.programs import Target
from measurand.uncertainty.quantities import Distribution
from measurand.uncertainty.sensitivities import Linearisation

PROBE_LIMIT = 0.2
"""A remainder at the probes, in units of u, above which the model gets a closer look."""
SPREAD_LIMIT = 0.05
SHIFT_LIMIT = 0.25
POINTS = 1024
MOST_ELEMENTS = 12


def linearity_notes(
    target: Target, inputs: Inputs, linear: Linearisation, u: Any, second_u: Any = None
) -> list[str]:
    """Compare the model over the inputs' spread with its tangent plane, or with `second_u`."""
    if not inputs.batch and linear.remainder <= PROBE_LIMIT * u:
        return []
    suspects = np.flatnonzero(~np.atleast_1d(linear.remainder <= PROBE_LIMIT * u))
    if len(suspects) > MOST_ELEMENTS:
        with np.errstate(all="ignore"):
            excess = np.nan_to_num(linear.remainder[suspects] / u[suspects], nan=np.inf)
        worst = np.argsort(-excess, kind="stable")[: MOST_ELEMENTS // 2]
        spaced = np.linspace(0, len(suspects) - 1, MOST_ELEMENTS // 2).astype(int)
        suspects = suspects[np.r_[worst, spaced]]
    for element in suspects:
        if finding := _finding(target, inputs, linear, int(element), second_u):
            where = f" for element {element} of the batch, and perhaps others" * bool(inputs.batch)
            order, remedy = ("first", "order=2 or ") if second_u is None else ("second", "")
            return [
                f"The {order}-order result cannot be trusted{where}: {finding}. "
                f"Use {remedy}monte_carlo()."
            ]
    return []


def _at(numbers: Any, element: Any) -> Any:
    return numbers[element] if np.ndim(numbers) else numbers


@lru_cache(maxsize=8)
def _scores(count: int) -> Array:
    """Normal scores in a Latin hypercube, in mirrored pairs."""
    strata = normal_quantile((np.arange(POINTS // 2) + 0.5) / (POINTS // 2))
    half = np.random.default_rng(101).permuted(np.tile(strata, (count, 1)), axis=1)
    return np.hstack([half, -half])


def _finding(
    target: Target, inputs: Inputs, linear: Linearisation, element: int, second_u: Any
) -> str:
    sources, matrix = whitened(inputs.loadings, inputs.correlations, [element])
    points, tangent, size = [], np.zeros(POINTS), 0.0
    steps = matrix[0] @ _scores(len(sources))
    for quantity, step, slope in zip(inputs.quantities, steps, linear.slopes, strict=True):
        centre, slope = _at(quantity.value, element), _at(slope, element)
        point = centre + step
        is_shaped = isinstance(quantity, Distribution) and not isinstance(quantity, StudentT)
        if isinstance(quantity, Distribution) and is_shaped and not inputs.batch and quantity.u:
            point = quantity.quantile(ndtr(step / quantity.u))
        elif isinstance(quantity, Distribution) and np.any(step):
            point = point.clip(
                *(_at(quantity.quantile(np.array(p)), element) for p in (1e-4, 0.9999))
            )
        points.append(point)
        tangent += slope * (point - centre)
        size += abs(slope) * np.abs(point).max()
    value = _at(linear.value, element)
    actual = target.evaluator()(points, POINTS) - value
    if not np.isfinite(actual).all():
        return "the model is not defined over all of the inputs' spread"
    rounding = 1e-13 * (size + abs(value))
    if second_u is not None:
        # The points' own scatter does not cancel here, so the limit is wider.
        claimed = _at(second_u, element)
        if abs(actual.std() - claimed) <= 4 * SPREAD_LIMIT * claimed + rounding:
            return ""
        return f"the result's standard deviation is nearer to {number(actual.std(), 2)}"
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


class SecondOrder(NamedTuple):
    variance: Any
    """What the higher terms add; it may be negative."""
    shift: Any
    notes: list[str]


@lru_cache(maxsize=64)
def _derivative_kernel(target: Target, uncertain: tuple[bool, ...]) -> Kernel:
    jax = load_jax()

    def derivatives(values: Any, matrix: Any) -> Any:
        def model(z: Any) -> Any:
            # Exact inputs stay out of the derivative, which may not exist for them.
            choices = zip(target.split(values + matrix @ z), target.split(values), strict=True)
            return target([pair[not moves] for pair, moves in zip(choices, uncertain, strict=True)])

        origin = jax.numpy.zeros(matrix.shape[1])

        def along(axis: Any) -> Any:
            def curvature(z: Any) -> Any:
                return jax.jvp(jax.grad(model), (z,), (axis,))[1]

            return jax.jvp(curvature, (origin,), (axis,))

        return jax.grad(model)(origin), *jax.vmap(along)(jax.numpy.eye(len(origin)))

    return Kernel(jax.vmap(derivatives))


def second_order(target: Target, inputs: Inputs) -> SecondOrder:
    """The terms of the note to GUM 5.1.2, with each source's own skewness and kurtosis."""
    count = inputs.batch or 1
    sources, matrix = whitened(inputs.loadings, inputs.correlations, np.arange(count))
    if not matrix.any():
        return SecondOrder(0.0, 0.0, [])
    values = np.column_stack([np.broadcast_to(q.value, count) for q in inputs.quantities])
    uncertain = tuple(
        bool(part.any()) for part in target.grouped([row.any() for row in matrix.swapaxes(0, 1)])
    )
    kernel = _derivative_kernel(target, uncertain)
    first, second, third = map(np.asarray, kernel(values, matrix))
    skewness, kurtosis, notes = _moments(sources, inputs, count)
    own_second, own_third = second.diagonal(0, 1, 2), third.diagonal(0, 1, 2)
    variance = (
        (second**2).sum(axis=(1, 2)) / 2
        + np.einsum("bi,bji->b", first, third)
        + (first * own_second * skewness).sum(axis=1)
        + ((own_second**2 / 4 + first * own_third / 3) * (kurtosis - 3)).sum(axis=1)
    )
    if not np.isfinite(variance).all():
        raise FitError(
            "The model has no finite second or third derivatives here. Use monte_carlo()."
        )
    if inputs.budgets:
        notes.append(
            "An input that is itself a budget enters the second order as linear in its own "
            "inputs. Write both steps as one model, or use monte_carlo()."
        )
    shift = own_second.sum(axis=1) / 2
    if inputs.batch:
        return SecondOrder(variance, shift, notes)
    return SecondOrder(float(variance[0]), float(shift[0]), notes)


def _moments(
    sources: list[Distribution], inputs: Inputs, count: int
) -> tuple[Array, Array, list[str]]:
    correlated = {source for pair in inputs.correlations for source in pair}
    skewness, kurtosis = np.zeros((count, len(sources))), np.full((count, len(sources)), 3.0)
    notes = []
    for position, source in enumerate(sources):
        third, fourth = source.moments()
        if not np.isfinite(third + fourth).all():
            notes.append(
                f"A {source._kind} input has no finite fourth moment, so the second order takes "
                "it as normal. Check the result with monte_carlo()."
            )
        elif source not in correlated:
            skewness[:, position], kurtosis[:, position] = third, fourth
        elif np.any(third) or np.any(fourth != 3):
            notes.append(
                "The second order takes correlated inputs as jointly normal. Check the result "
                "with monte_carlo()."
            )
    return skewness, kurtosis, list(dict.fromkeys(notes))
