"""Check a model's inputs, and lay them out as a flat list."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from measurand.errors import MeasurandError, Option, OptionError, checks
from measurand.errors.wording import listing, suggestion
from measurand.modeling.warning import warn
from measurand.numerics import Array
from measurand.uncertainty.correlations import Declared, between_sources
from measurand.uncertainty.quantity.base import (
    Correlations,
    Derivation,
    Loadings,
    Makeup,
    Quantity,
    constant,
    estimated_together,
    makeup_of,
)
from measurand.uncertainty.quantity.combination import matrix_root
from measurand.uncertainty.quantity.distributions import NO_SCATTER, FromSciPy, Normal, TypeA

Layout = tuple[tuple[str, int], ...]
"""Each input's name, with its length if it is a vector and otherwise 0."""
PAIR_ADVICE = " For a value and its uncertainty, write Normal(value, u)."


@dataclass(frozen=True, eq=False, init=False)
class Vector:
    """One input with several elements: quantities, or numbers with `u` or a `covariance` matrix."""

    elements: tuple[Quantity, ...]

    def __init__(
        self,
        elements: Collection[object] | ArrayLike,
        u: ArrayLike | None = None,
        *,
        covariance: ArrayLike | None = None,
    ) -> None:
        if u is not None or covariance is not None:
            elements = _normal_elements(checks.array("elements", elements), u, covariance)
        if not isinstance(elements, Sized) or isinstance(elements, str) or not len(elements):
            raise OptionError("Vector takes a list of quantities, or numbers and their u.")
        named = {f"element {i}": item for i, item in enumerate(cast("Iterable[object]", elements))}
        object.__setattr__(self, "elements", tuple(map(as_quantity, named, named.values())))
        for note in pair_notes(named):
            warn(note)


def _normal_elements(
    values: Array, u: ArrayLike | None, covariance: ArrayLike | None
) -> Sequence[Quantity]:
    values = np.atleast_1d(values)
    if covariance is None:
        u = checks.spread("u", u)
        if np.shape(u) not in ((), values.shape):
            raise OptionError(f"u must be one number, or {len(values)} like the elements.")
        return [Normal(*pair) for pair in np.broadcast(values, u)]
    try:
        matrix = np.asarray(covariance, dtype=float)
    except (TypeError, ValueError):
        raise OptionError("covariance must be a square matrix of numbers.") from None
    if u is not None or matrix.shape != (len(values),) * 2 or not np.isfinite(matrix).all():
        raise OptionError(f"Give u, or else a {len(values)} × {len(values)} covariance matrix.")
    scale = np.sqrt(np.abs(matrix.diagonal()))
    divisor = np.where(scale > 0, scale, 1)
    scaled = matrix / divisor / divisor[:, None]
    if not np.allclose(scaled, scaled.T) or np.linalg.eigvalsh(scaled)[0] < -1e-10:
        raise OptionError("covariance must be symmetric and positive semi-definite.")
    return estimated_together(values, scale[:, None] * matrix_root(scaled), np.inf, "normal")


class FrozenDistribution(Protocol):
    """One of SciPy's, with its parameters set."""

    def ppf(self, q: float, /) -> object: ...


def as_quantity(name: str, supplied: object) -> Quantity:
    if isinstance(supplied, Quantity):
        return supplied
    try:
        if hasattr(supplied, "dist") and hasattr(supplied, "ppf"):
            return FromSciPy(supplied)
        if hasattr(supplied, "summary") or isinstance(supplied, tuple):
            raise OptionError(
                f"this {type(supplied).__name__} is not a quantity. Write Normal(value, u), or "
                "pass a Budget or the result of a fit's quantity()."
            )
        return constant(checks.reals("its value", supplied))
    except MeasurandError as error:
        raise OptionError(f"Input {name!r}: ", error) from None


def pair_notes(supplied: Mapping[str, object]) -> list[str]:
    """A list of two numbers is a batch, but is more often meant as a value and its u."""
    return [
        f"Input {name!r} is taken as a batch of 2 exact numbers. For a value "
        "and its uncertainty, write Normal(value, u). For a batch, give a NumPy array."
        for name, item in supplied.items()
        if isinstance(item, list) and len(item) == 2
    ]


class Inputs(NamedTuple):
    supplied: Mapping[str, object]
    """The inputs that the model uses, in the user's order."""
    layout: Layout
    names: list[str]
    quantities: list[Quantity]
    loadings: list[Loadings]
    correlations: Correlations
    batch: int
    """The number of budgets, or 0 for a single one."""
    budgets: Mapping[int, Derivation]
    """By position, the inputs that are results of earlier budgets."""
    notes: list[str]

    def display_order(self) -> list[int]:
        rank = {name: position for position, name in enumerate(self.supplied)}
        owners = [rank[name] for name, length in self.layout for _ in range(length or 1)]
        return sorted(range(len(owners)), key=owners.__getitem__)


def arrange(
    required: Sequence[str],
    optional: Sequence[str],
    supplied: Mapping[str, object],
    declared: Declared,
) -> Inputs:
    used = [*required, *filter(supplied.__contains__, optional)]
    notes = _check_names(used, supplied)
    layout, names = [], []
    quantities: list[Quantity] = []
    for name in used:
        item = supplied[name]
        if type(item) is Vector:
            layout.append((name, len(item.elements)))
            names += [f"{name}[{position}]" for position in range(len(item.elements))]
            quantities += item.elements
        else:
            layout.append((name, 0))
            names.append(name)
            quantities.append(item if type(item) is Normal else as_quantity(name, item))
    if len(set(quantities)) < len(quantities):
        uses = Counter(quantities)
        twins = [n for n, q in zip(names, quantities, strict=True) if uses[q] > 1]
        notes.append(
            f"The inputs {listing(twins)} repeat one object, so they count as one quantity, fully "
            "correlated; so does a copy. For independent inputs, make a distribution for each."
        )
    loadings: list[Loadings] = []
    inherited: list[Correlations] = []
    budgets = {}
    for position, quantity in enumerate(quantities):
        # The usual input has nothing to look into.
        if type(quantity) is Normal:
            loadings.append({quantity: quantity.u})
            continue
        makeup = makeup_of(quantity)
        loadings.append(makeup.loadings)
        if makeup.correlations:
            inherited.append(makeup.correlations)
        if makeup.derivation:
            budgets[position] = makeup.derivation
        notes += scatter_notes(names[position], quantity, makeup)
    correlations: Correlations = {}
    if inherited or declared:
        singles = [name for name, item in supplied.items() if type(item) is not Vector]
        by_name = dict(zip(names, quantities, strict=True))
        correlations = between_sources(by_name, declared, inherited, singles)
    kept = (
        {name: item for name, item in supplied.items() if name in used} if notes else dict(supplied)
    )
    batch = _batch_length(names, quantities)
    if batch == 2:
        notes += pair_notes(kept)
    return Inputs(
        kept, tuple(layout), names, quantities, loadings, correlations, batch, budgets, notes
    )


def require_at_most(count: int, most: int, what: str | Option) -> None:
    if count > most:
        raise OptionError(
            what,
            f" takes at most {most:,} inputs, counting a vector's elements and what lies "
            f"behind an input, but there are {count:,}. Use propagate() with its defaults, or "
            "combine several into one Normal.",
        )


def scatter_notes(name: str, quantity: Quantity, makeup: Makeup) -> list[str]:
    """If it rests on readings that are all equal. A budget has told that itself."""
    if makeup.derivation:
        return []
    is_flat = makeup.kind == "type A" and not quantity.u
    is_flat |= any(isinstance(source, TypeA) and not source.u for source in makeup.loadings)
    return [f"The readings behind {name!r} {NO_SCATTER}"] if is_flat else []


def _check_names(used: Sequence[str], supplied: Mapping[str, object]) -> list[str]:
    if supplied.keys() == set(used):
        return []
    unused = [name for name in supplied if name not in used]
    if missing := [name for name in used if name not in supplied]:
        guess = suggestion(missing[0], unused).replace("Did you mean", "Is it misspelt as")
        raise OptionError(
            f"The model needs {listing(map(repr, missing))}, which the inputs lack.{guess} "
            "Give each a distribution or a number."
        )
    return [f"The model does not use {listing(map(repr, unused))}. Check the equations."]


def _batch_length(names: Sequence[str], quantities: Sequence[Quantity]) -> int:
    lengths = {
        np.broadcast(quantity.value, quantity.u).size: name
        for name, quantity in zip(names, quantities, strict=True)
        if type(quantity.value) is np.ndarray or type(quantity.u) is np.ndarray
    }
    if len(lengths) > 1:
        sizes = listing(f"{name} has {length}" for length, name in lengths.items())
        raise OptionError(
            f"Arrays make a batch and must be equally long, but {sizes}. For one input with "
            f"several elements, use Vector.{PAIR_ADVICE if 2 in lengths else ''}"
        )
    return next(iter(lengths), 0)
