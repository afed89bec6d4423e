"""The second-order terms of the variance (the note to GUM 5.1.2)."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from measurand.errors import FitError, Option, OptionError
from measurand.numerics import Array, Numbers
from measurand.numerics.compiled import Kernel, float64, load_jax
from measurand.uncertainty.conversion import Operand
from measurand.uncertainty.inputs import Inputs, require_at_most
from measurand.uncertainty.model_function import Target
from measurand.uncertainty.quantity.base import Distribution, Quantity, makeup_of, solution_of
from measurand.uncertainty.quantity.combination import covariance, whitened

if TYPE_CHECKING:
    from jax import Array as JaxArray

SECOND_ORDER = Option("order", 2)
MOST_NAMES = 60
MOST_COMPILED = 12
"""For more separate inputs, compiling takes far more time and memory than it saves."""
MOST_SECOND_ORDER_SOURCES = 500
MOST_DERIVATIVES = 20_000_000
DERIVATIVES_AT_ONCE = 1_000_000
BEND_LIMIT = 0.1
"""By how many u a curve may leave its tangent, 2 u from the value."""


class SecondOrder(NamedTuple):
    variance: Numbers
    """What the higher terms add; it may be negative."""
    shift: Numbers
    notes: list[str]


@lru_cache(maxsize=64)
def _derivative_kernel(
    target: Target, uncertain: tuple[bool, ...]
) -> Callable[[Array, Array], tuple[JaxArray, ...]]:
    jax = load_jax()

    def derivatives(values: JaxArray, matrix: JaxArray) -> tuple[JaxArray, ...]:
        def model(z: JaxArray) -> Operand:
            # Exact inputs stay out of the derivative, which may not exist for them.
            choices = zip(target.split(values + matrix @ z), target.split(values), strict=True)
            return target([pair[not moves] for pair, moves in zip(choices, uncertain, strict=True)])

        origin = jax.numpy.zeros(matrix.shape[1])

        def along(axis: JaxArray) -> tuple[JaxArray, JaxArray]:
            second, third = jax.jvp(
                lambda z: jax.jvp(jax.grad(model), (z,), (axis,))[1], (origin,), (axis,)
            )
            return second, third

        return jax.grad(model)(origin), *jax.vmap(along)(jax.numpy.eye(len(origin)))

    batched: Callable[[Array, Array], tuple[JaxArray, ...]] = jax.vmap(derivatives)
    return Kernel(batched) if len(uncertain) <= MOST_COMPILED else batched


def _width(inputs: Inputs) -> int:
    return max(len({s for part in inputs.loadings for s in part}), len(inputs.quantities))


def require_affordable(inputs: Inputs) -> None:
    require_at_most(width := _width(inputs), MOST_SECOND_ORDER_SOURCES, SECOND_ORDER)
    if len(inputs.layout) > MOST_NAMES:
        raise OptionError(
            SECOND_ORDER,
            f" takes at most {MOST_NAMES} separate inputs, but there are "
            f"{len(inputs.layout):,}. Join like ones in a Vector, or use monte_carlo().",
        )
    if inputs.batch > (most := MOST_DERIVATIVES // width**2 // (1 + width // 100)):
        raise OptionError(
            f"With {width} inputs ",
            SECOND_ORDER,
            f" takes a batch of at most {most:,}, not {inputs.batch:,}. Split the batch, or use ",
            Option("order", 1),
            ".",
        )


def _terms(target: Target, inputs: Inputs, elements: Array) -> tuple[Array, Array, Array, Array]:
    """For these elements: the variance for normal sources, the factors of each source's skewness
    and excess kurtosis, and the shift of the mean.
    """
    _, matrix = whitened(inputs.loadings, inputs.correlations, elements)
    count = inputs.batch or 1
    values = np.column_stack([np.broadcast_to(q.value, count)[elements] for q in inputs.quantities])
    moves = [any(map(np.any, part.values())) for part in inputs.loadings]
    kernel = _derivative_kernel(target, tuple(bool(np.any(p)) for p in target.grouped(moves)))
    with float64():
        first, second, third = map(np.asarray, kernel(values, matrix))
    own_second, own_third = second.diagonal(0, 1, 2), third.diagonal(0, 1, 2)
    return (
        (second**2).sum(axis=(1, 2)) / 2 + np.einsum("bi,bji->b", first, third),
        first * own_second,
        own_second**2 / 4 + first * own_third / 3,
        own_second.sum(axis=1) / 2,
    )


def second_order(target: Target, inputs: Inputs) -> SecondOrder:
    """With each source's own skewness and kurtosis. NaN for an element of a batch that has none."""
    if not any(np.any(loading) for part in inputs.loadings for loading in part.values()):
        return SecondOrder(0.0, 0.0, [])
    count = inputs.batch or 1
    sources = list(dict.fromkeys(source for part in inputs.loadings for source in part))
    skewness, kurtosis, notes = _moments(sources, inputs, count)
    variance, shift = np.empty((2, count))
    size = min(count, DERIVATIVES_AT_ONCE // _width(inputs) ** 2)
    for start in range(0, count, size):
        rows = np.arange(size) + min(start, count - size)
        with np.errstate(invalid="ignore"):
            normal, skewed, peaked, shift[rows] = _terms(target, inputs, rows)
            shaped = skewed * skewness[rows] + peaked * (kurtosis[rows] - 3)
            variance[rows] = normal + shaped.sum(axis=1)
    if not (finite := np.isfinite(variance)).any():
        raise FitError(
            "The model has no finite second or third derivatives here. Use monte_carlo()."
        )
    variance[~finite] = np.nan
    if inputs.budgets:
        notes.append(
            "An input that is itself a budget enters the second order as linear in its own "
            "inputs. Write both steps as one model, or use monte_carlo()."
        )
    if not inputs.batch and any(map(_bends, inputs.quantities)):
        notes.append(
            "An input that was read from a curve enters the second order along that curve's "
            "tangent. To allow for the curve too, use monte_carlo()."
        )
    if inputs.batch:
        return SecondOrder(variance, shift, notes)
    return SecondOrder(float(variance[0]), float(shift[0]), notes)


def _bends(quantity: Quantity) -> bool:
    """Whether it was read from a curve that leaves its tangent within the uncertainty."""
    if (solution := solution_of(quantity)) is None or not quantity.u:
        return False
    own, steps = makeup_of(quantity).loadings, np.array([-2.0, 2.0]) / quantity.u
    points = [
        part.value + steps * covariance(makeup_of(part).loadings, own, {})
        for part in solution.inputs
    ]
    bend = solution.evaluate(points, 2).mean() - quantity.value
    return not np.abs(bend) <= BEND_LIMIT * quantity.u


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
                f"A {makeup_of(source).kind} input has no finite fourth moment, so the "
                "second order takes it as normal. Check the result with monte_carlo()."
            )
        elif source not in correlated:
            skewness[:, position], kurtosis[:, position] = third, fourth
        elif np.any(third) or np.any(fourth != 3):
            notes.append(
                "The second order takes correlated inputs as jointly normal. Check the result "
                "with monte_carlo()."
            )
    return skewness, kurtosis, list(dict.fromkeys(notes))
