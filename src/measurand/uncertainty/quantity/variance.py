"""The law of propagation of uncertainty (GUM 5.2.2) and effective degrees of freedom (GUM G.4).

Loadings are floats, or arrays for a batch; the same arithmetic serves both.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Generic, NamedTuple, Protocol, TypeVar, cast

import numpy as np

from measurand.errors import FitError
from measurand.numerics import Numbers, ties

_SMALLEST_VARIANCE = 1e-290


class HasDof(Protocol):
    """A source of uncertainty, or a family of them."""

    @property
    def dof(self) -> float: ...


S = TypeVar("S", bound=HasDof)


class Combined(NamedTuple, Generic[S]):
    u: Numbers
    dof: Numbers
    entangled: tuple[S, ...]
    """Correlated sources with finite degrees of freedom among them, which count as one term."""


def magnitude(numbers: Numbers) -> Numbers:
    """`abs`, whose result mypy loses for a union. Unlike NumPy's, it keeps a float a float."""
    return cast("Numbers", abs(numbers))


def net_sum(first: Numbers, second: Numbers) -> Numbers:
    """Exactly 0 where the two cancel but for rounding."""
    total = (first + second) * ties.exceeds(magnitude(first + second), 0.0, first)
    return total if isinstance(total, np.ndarray) else float(total)


def combine(
    loadings: Mapping[S, Numbers],
    correlations: Mapping[tuple[S, S], float],
    shares_of: Callable[[S], Iterable[tuple[HasDof, float]]],
) -> Combined[S]:
    """Each estimate of a variance is one term, however many sources it serves (Willink 2007).

    So are sources that are correlated.
    """
    variance: Numbers = 0.0
    terms: dict[HasDof, Numbers] = {}
    for source, loading in loadings.items():
        square = loading * loading
        variance = variance + square
        if source.dof != math.inf:
            for owner, share in shares_of(source):
                terms[owner] = terms.get(owner, 0.0) + share * square
    _check_range(variance, loadings)
    joint: list[tuple[Numbers, Numbers]] = []
    entangled: list[S] = []
    if correlations:
        crossed = {
            (a, b): term
            for (a, b), r in correlations.items()
            if np.any(term := 2 * r * loadings.get(a, 0.0) * loadings.get(b, 0.0))
        }
        variance = magnitude(net_sum(variance, sum(crossed.values())))
        for members in _connected(crossed):
            if any(source.dof != math.inf for source in members):
                joint.append(_joint_term(members, loadings, crossed))
                entangled += [source for source in loadings if source in members]
    dof: Numbers = math.inf
    if terms:
        joined = set(entangled)
        parts = [(term, owner.dof) for owner, term in terms.items() if owner not in joined]
        with np.errstate(divide="ignore", invalid="ignore"):
            inverse = sum(np.divide(term, variance) ** 2 / own for term, own in parts + joint)
            effective = np.where(variance > 0, np.divide(1.0, inverse), math.inf)
        dof = effective if effective.ndim else float(effective)
    return Combined(variance**0.5, dof, tuple(entangled))


def _connected(pairs: Iterable[tuple[S, S]]) -> list[set[S]]:
    """The sets of sources that are linked, directly or through others."""
    sets: dict[S, set[S]] = {}
    for a, b in pairs:
        if b not in sets.get(a, ()):
            merged = sets.get(a, {a}) | sets.get(b, {b})
            sets |= dict.fromkeys(merged, merged)
    return list({id(members): members for members in sets.values()}.values())


def _joint_term(
    members: set[S], loadings: Mapping[S, Numbers], crossed: Mapping[tuple[S, S], Numbers]
) -> tuple[Numbers, Numbers]:
    """Their variance with its covariances, and the fewest degrees of freedom of those that act."""
    own = {source: loading for source, loading in loadings.items() if source in members}
    variance = sum(loading * loading for loading in own.values())
    variance = variance + sum(term for (a, _), term in crossed.items() if a in members)
    dofs = (np.where(loading != 0, source.dof, math.inf) for source, loading in own.items())
    return variance, reduce(np.minimum, dofs)


def _check_range(variance: Numbers, loadings: Mapping[S, Numbers]) -> None:
    low, high = (
        (variance, variance)
        if type(variance) is float
        else (np.fmin.reduce(variance, None), np.fmax.reduce(variance, None))
    )
    if high == math.inf or (
        low < _SMALLEST_VARIANCE
        and any(np.any((variance == 0) & (loading != 0)) for loading in loadings.values())
    ):
        raise FitError(
            "The uncertainty is too large or too small to be squared. Express the model in "
            "units that bring it between 1e-140 and 1e140."
        )
