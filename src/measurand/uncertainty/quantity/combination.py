"""Weighted sums of quantities, and the covariances between them.

Loadings are floats, or arrays for a batch; the same arithmetic serves both.
"""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from measurand.numerics import Array, Numbers
from measurand.uncertainty.quantity.base import (
    Correlations,
    Distribution,
    Estimate,
    Loadings,
    Quantity,
    makeup_of,
)
from measurand.uncertainty.quantity.variance import net_sum

Value = TypeVar("Value", bound=Numbers)


def weighted_sum(
    parts: Sequence[Loadings], weights: Sequence[Numbers]
) -> dict[Distribution, Numbers]:
    total: dict[Distribution, Numbers] = {}
    for part, weight in zip(parts, weights, strict=True):
        for source, loading in part.items():
            term = weight * loading
            total[source] = net_sum(total[source], term) if source in total else term
    return total


def linear_estimate(
    value: Value,
    parts: Sequence[Quantity],
    slopes: Sequence[Numbers],
    kind: str,
    *,
    unit: str = "",
    group: str = "",
    notes: Sequence[str] = (),
    extrapolated: bool | Array = False,
    is_curved: bool = False,
) -> Estimate[Value]:
    """A quantity that depends on others through known slopes."""
    makeups = [makeup_of(part) for part in parts]
    loadings = weighted_sum([makeup.loadings for makeup in makeups], slopes)
    pairs = {pair: r for makeup in makeups for pair, r in makeup.correlations.items()}
    return Estimate(
        value,
        tuple(loadings),
        tuple(loadings.values()),
        kind,
        unit=unit,
        group=group,
        correlations=tuple((first, second, r) for (first, second), r in pairs.items()),
        notes=notes,
        extrapolated=extrapolated,
        is_curved=is_curved,
    )


def covariance(first: Loadings, second: Loadings, correlations: Correlations) -> Numbers:
    total: Numbers = sum(
        loading * second[source] for source, loading in first.items() if source in second
    )
    for (a, b), r in correlations.items():
        if (a in first and b in second) or (b in first and a in second):
            total = total + r * (
                first.get(a, 0.0) * second.get(b, 0.0) + first.get(b, 0.0) * second.get(a, 0.0)
            )
    return total


def correlation_matrix(sources: Sequence[Distribution], correlations: Correlations) -> Array:
    position = {source: index for index, source in enumerate(sources)}
    matrix = np.eye(len(sources))
    for (a, b), r in correlations.items():
        if a in position and b in position:
            matrix[position[a], position[b]] = matrix[position[b], position[a]] = r
    return matrix


def matrix_root(matrix: Array) -> Array:
    """The symmetric square root, which unlike Cholesky's also exists when r = ±1."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.sqrt(np.where(values > 1e-14, values, 0))) @ vectors.T)


def at_elements(numbers: Numbers, elements: int | list[int] | Array) -> Numbers:
    """Of a batch. A single number stands for every element."""
    return numbers[elements] if isinstance(numbers, np.ndarray) and numbers.ndim else numbers


def whitened(
    parts: Sequence[Loadings], correlations: Correlations, elements: list[int] | Array
) -> tuple[list[Distribution], Array]:
    """Sources, and for each chosen element of the batch A such that inputs = values + A z.

    The entries of z are uncorrelated, with unit variance.
    """
    sources = list(dict.fromkeys(source for part in parts for source in part))
    position = {source: index for index, source in enumerate(sources)}
    matrix = np.zeros((len(elements), len(parts), len(sources)))
    for row, part in enumerate(parts):
        for source, loading in part.items():
            matrix[:, row, position[source]] = at_elements(loading, elements)
    if correlations:
        matrix = matrix @ matrix_root(correlation_matrix(sources, correlations))
    return sources, matrix
