"""First derivatives of a model: exact ones from JAX, and Kragten's (1994) differences."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from measurand.errors import FitError
from measurand.numerics import Array, Numbers
from measurand.numerics.compiled import Kernel, load_jax
from measurand.uncertainty.conversion import Operand
from measurand.uncertainty.inputs import Inputs, require_at_most
from measurand.uncertainty.model_function import Target, require_finite_result
from measurand.uncertainty.quantity.base import Evaluator

if TYPE_CHECKING:
    from jax import Array as JaxArray


class Linearisation(NamedTuple):
    value: Numbers
    slopes: Sequence[Numbers]
    remainder: Numbers
    """The most by which the tangent plane missed the model at a few probe points."""


def probe_steps(count: int, pairs: int = 2) -> Array:
    """For each element, so many pairs of unrelated steps of about 2u, one up and one down."""
    generator = np.random.default_rng(1994)
    signs = generator.choice([-1.0, 1.0], (pairs, count)).repeat(2, axis=0)
    signs[1::2] *= -1
    return np.asarray(signs * generator.uniform(1.5, 2.5, signs.shape))


def _linearise(
    function: Callable[[list[JaxArray]], Operand],
    values: list[JaxArray],
    spreads: list[JaxArray],
    probes: Iterable[Iterable[Numbers]],
) -> tuple[JaxArray, list[JaxArray], Operand]:
    jax = load_jax()
    jnp = jax.numpy
    value, slopes = jax.value_and_grad(function)(values)
    remainder = 0.0
    for probe in probes:
        steps = [u * step for u, step in zip(spreads, probe, strict=True)]
        moved = function([x + step for x, step in zip(values, steps, strict=True)])
        tangent = sum(jnp.sum(slope * step) for slope, step in zip(slopes, steps, strict=True))
        remainder = jnp.maximum(remainder, jnp.abs(moved - value - tangent))
    return value, slopes, remainder


@lru_cache(maxsize=128)
def _single_kernel(target: Target) -> Kernel:
    """Packed into one array each way, because every array costs microseconds to hand over."""
    jnp = load_jax().numpy

    def packed(numbers: JaxArray) -> JaxArray:
        values, spreads = numbers.reshape(2, -1)
        probes = probe_steps(len(values))[:, None]
        value, (slopes,), remainder = _linearise(
            lambda flat: target(target.split(flat[0])), [values], [spreads], probes
        )
        joined: JaxArray = jnp.concatenate([jnp.stack([value, remainder]), slopes])
        return joined

    return Kernel(packed)


@lru_cache(maxsize=128)
def _batch_kernel(target: Target, summed: bool = False) -> Kernel:
    """With `summed`, the root sum of squares of the contributions stands in for the slopes."""
    jax = load_jax()
    lengths = [length for _, length in target.layout]
    probes = [target.grouped(row) for row in probe_steps(sum(n or 1 for n in lengths))]

    def one(
        values: list[JaxArray], spreads: list[JaxArray]
    ) -> tuple[JaxArray, JaxArray | list[JaxArray], Operand]:
        value, slopes, remainder = _linearise(target, values, spreads, probes)
        squares = (((slope * u) ** 2).sum() for slope, u in zip(slopes, spreads, strict=True))
        return value, jax.numpy.sqrt(sum(squares)) if summed else slopes, remainder

    def batched(values: list[JaxArray], spreads: list[JaxArray]) -> object:
        axes = [
            [0 if part.ndim > bool(n) else None for part, n in zip(parts, lengths, strict=True)]
            for parts in (values, spreads)
        ]
        return jax.vmap(one, axes)(values, spreads)

    return Kernel(batched)


def independent_totals(target: Target, inputs: Inputs) -> tuple[Array, Array, Array]:
    """A batch's values, u and remainders. Writing out every slope would take three times as
    long.
    """
    parts = ([getattr(q, name) for q in inputs.quantities] for name in ("value", "u"))
    value, u, remainder = map(np.asarray, _batch_kernel(target, True)(*map(target.grouped, parts)))
    return value, u, remainder


def differentiate(target: Target, inputs: Inputs) -> Linearisation:
    values = [quantity.value for quantity in inputs.quantities]
    spreads = [quantity.u for quantity in inputs.quantities]
    if inputs.batch:
        kernel = _batch_kernel(target)
        value, parts, remainder = kernel(target.grouped(values), target.grouped(spreads))
        value, remainder = np.asarray(value), np.asarray(remainder)
        slopes = [row for part in parts for row in np.atleast_2d(np.asarray(part).T)]
        suspect = not np.isfinite(remainder).all()
    else:
        packed = _single_kernel(target)(np.array(values + spreads))
        value, remainder, *slopes = np.asarray(packed).tolist()
        suspect = not math.isfinite(remainder)
    if suspect:
        require_finite_result(value)
        slopes = _mended(target, inputs, value, slopes)
    linear = Linearisation(value, slopes, remainder)
    return _flagged(linear) if suspect and inputs.batch else linear


def _flagged(linear: Linearisation) -> Linearisation:
    """A batch with NaN throughout each element whose value or slopes are not finite."""
    sound = np.isfinite(linear.value) & np.isfinite(np.array(linear.slopes)).all(axis=0)
    if not sound.any():
        raise FitError("No element of the batch has finite derivatives. Use monte_carlo().")
    value, *slopes = (np.where(sound, part, np.nan) for part in (linear.value, *linear.slopes))
    return Linearisation(value, slopes, linear.remainder)


def _mended(
    target: Target, inputs: Inputs, value: Numbers, slopes: Sequence[Numbers]
) -> list[Numbers]:
    """A slope that is not finite counts as 0 if moving the input by its u changes nothing."""
    mended = []
    for position, slope in enumerate(slopes):
        if (broken := ~np.isfinite(slope)).any():
            unmoved, moved = (_shifted(target.evaluator(), inputs, position, k) for k in (0, 1))
            if (lost := broken & (moved != unmoved)).all():
                raise FitError(
                    f"The model has no finite derivative with respect to "
                    f"{inputs.names[position]!r} at its value, so the law of propagation does not "
                    "apply. Use monte_carlo()."
                )
            slope = np.where(broken & ~lost, 0.0, slope) if inputs.batch else 0.0
        mended.append(slope)
    return mended


def _shifted(evaluate: Evaluator, inputs: Inputs, position: int, steps: int) -> Numbers:
    values = [quantity.value for quantity in inputs.quantities]
    values[position] = values[position] + steps * inputs.quantities[position].u
    result = evaluate(values, inputs.batch or 1)
    return result if inputs.batch else float(result[0])


def kragten(target: Target, inputs: Inputs) -> Linearisation:
    """Step each input by +u, as spreadsheets do."""
    require_at_most(len(inputs.quantities), 4000, "Kragten's method")
    evaluate = target.evaluator()
    value = _shifted(evaluate, inputs, 0, 0)
    require_finite_result(value)
    slopes = []
    for position, quantity in enumerate(inputs.quantities):
        with np.errstate(invalid="ignore"):
            change = _shifted(evaluate, inputs, position, 1) - value
        if not np.isfinite(change).any():
            raise FitError(
                f"The model is not finite when {inputs.names[position]!r} is raised by its u. "
                "Use monte_carlo()."
            )
        slopes.append(change / (quantity.u + (quantity.u == 0)))
    # There are no probes here, so the closer look is always taken.
    linear = Linearisation(value, slopes, np.abs(value) * np.nan)
    return _flagged(linear) if inputs.batch else linear
