"""What can enter a budget.

Every uncertain quantity is, to first order, a sum of elementary sources of unit variance, each
with a loading. Quantities that load on the same source are correlated, whatever path led there.
"""

from __future__ import annotations

import math
import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import TypeVar

from measurand.errors import checks
from measurand.numerics import Array, Numbers
from measurand.uncertainty.quantity.identity import Unique
from measurand.uncertainty.quantity.variance import Combined, combine, magnitude

if TYPE_CHECKING:
    from measurand.modeling.result import Result

N = TypeVar("N", bound=Numbers, covariant=True, default=Numbers)
"""The type of a value and its u: `float` where that cannot be a batch."""

V = TypeVar("V", bound=Numbers)
Loadings: TypeAlias = Mapping["Distribution", Numbers]
Correlations: TypeAlias = Mapping[tuple["Distribution", "Distribution"], float]
Evaluator: TypeAlias = Callable[[Sequence[Numbers], int], Array]
"""From the values of a model's inputs at so many points to its output there."""


class Derivation(NamedTuple):
    """How a budget follows from its own inputs, for when it is the input of another."""

    inputs: Sequence[Quantity]
    slopes: Sequence[Numbers]
    make_evaluator: Callable[[], Evaluator]
    order: int
    notes: Sequence[str]


class Makeup(NamedTuple):
    """What a quantity is made of."""

    kind: str
    """Its entry in a budget's `distribution` column."""
    loadings: Loadings
    correlations: Correlations
    """Those that were declared between its sources."""
    derivation: Derivation | None = None


class Solution(NamedTuple):
    """How an estimate that is not linear in its errors follows from them."""

    inputs: Sequence[Quantity]
    evaluate: Evaluator
    runs_user_code: bool = False


class FromFit(NamedTuple):
    """The call that gave a quantity: `fit.quantity(**options)`, or one of `fit.quantities()`."""

    fit: Result
    options: Mapping[str, object]
    name: str | None = None
    solution: Solution | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """A fit that holds a lambda is left behind, and the quantity goes without its curve."""
        try:
            pickle.dumps(getattr(self.fit, "model", None))
        except (pickle.PicklingError, AttributeError, TypeError):
            return type(None), ()
        return FromFit, tuple(self)


class Quantity(ABC, Generic[N]):
    """A value with a standard uncertainty. One object is one quantity, wherever it is used."""

    unit: str = ""
    description: str = ""
    group: str = ""
    _from_fit: FromFit | None = None

    if TYPE_CHECKING:
        # Read-only. Most subclasses store them, which a real property would prevent.
        @property
        def value(self) -> N: ...
        @property
        def u(self) -> N: ...
        @property
        def dof(self) -> N | float: ...

    @abstractmethod
    def _makeup(self) -> Makeup: ...


def makeup_of(quantity: Quantity) -> Makeup:
    return quantity._makeup()  # noqa: SLF001


Q = TypeVar("Q", bound=Quantity)


def given_by(call: FromFit, quantity: Q, notes: Sequence[str] = ()) -> Q:
    """Record where a new quantity comes from, and for a distribution what is doubtful about it."""
    vars(quantity)["_from_fit"] = call
    if notes:
        vars(quantity)["notes"] = tuple(notes)
    return quantity


def from_fit(quantity: Quantity) -> FromFit | None:
    return quantity._from_fit  # noqa: SLF001


def solution_of(quantity: Quantity) -> Solution | None:
    call = from_fit(quantity)
    return call.solution if call else None


def data_notes(quantities: Iterable[Quantity]) -> list[str]:
    """What is doubtful about the data behind those that were estimated."""
    notes: list[str] = []
    for quantity in quantities:
        if type(quantity) is Estimate or quantity._from_fit:  # noqa: SLF001
            notes += [note for note in getattr(quantity, "notes", ()) if note not in notes]
    return notes


def size_of(quantity: Quantity) -> Numbers:
    """That of the numbers which its value was computed from, and so of its rounding error."""
    size = magnitude(quantity.value)
    if derivation := makeup_of(quantity).derivation:
        parts = zip(derivation.slopes, derivation.inputs, strict=True)
        return size + sum(magnitude(slope) * size_of(part) for slope, part in parts)
    return size


def drawn_quantities(*quantities: Quantity) -> Iterator[Quantity]:
    """Each of them, and all that a Monte Carlo run computes it from."""
    for quantity in quantities:
        yield quantity
        if steps := solution_of(quantity) or makeup_of(quantity).derivation:
            yield from drawn_quantities(*steps.inputs)


def sources_of(*quantities: Quantity) -> list[Distribution]:
    """What a Monte Carlo run draws for them."""
    sources: dict[Distribution, None] = {}
    for quantity in drawn_quantities(*quantities):
        makeup = makeup_of(quantity)
        if not (makeup.derivation or solution_of(quantity)):
            sources |= dict.fromkeys(makeup.loadings)
    return list(sources)


@dataclass(frozen=True, eq=False)
class Family(Unique):
    """Sources that share one variance estimate, and so its degrees of freedom."""

    dof: float


Shares: TypeAlias = Sequence[tuple[Family, float]]
"""The independent mean squares that a variance was estimated from, each with its part of it."""


class Distribution(Unique, Quantity[N]):
    """An input given by its probability distribution.

    To add one, subclass this: pass the mean and the standard deviation to `__init__`, and define
    `quantile`. Define `sample` too if there is a faster way to draw.
    """

    value: N
    u: N
    dof: float

    _shares: Shares = ()
    _fields: ClassVar[tuple[str, ...]] = ()
    """For a built-in distribution, the attributes that build it again as keyword arguments."""

    def __init__(
        self,
        value: ArrayLike,
        u: ArrayLike,
        dof: float = math.inf,
        *,
        unit: str = "",
        description: str = "",
        group: str = "",
    ) -> None:
        # Budgets are built by the thousand, so the usual case is spared every call and store,
        # that of __setattr__ included.
        if not (type(value) is type(u) is float and 0 <= u + 0 * value < math.inf):
            value, u = checks.reals("value", value), checks.spread("u", u)
            checks.same_length(value=value, u=u)
        fields = self.__dict__
        fields["value"], fields["u"] = value, u
        fields["dof"] = dof if dof is math.inf else checks.positive("dof", dof, infinite=True)
        if not unit == description == group == "":
            for name, label in (("unit", unit), ("description", description), ("group", group)):
                fields[name] = checks.text(name, label)

    def __setattr__(self, name: str, value: object) -> None:
        if name in self.__dict__ or name in ("unit", "description", "group"):
            raise AttributeError(f"{name} cannot be changed. Make a new {type(self).__name__}.")
        self.__dict__[name] = value

    @abstractmethod
    def quantile(self, p: Numbers) -> Numbers:
        """The value with probability `p` below it, for an array of `p`."""

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        """`size` independent draws."""
        return np.asarray(self.quantile(np.maximum(generator.random(size), 1e-17)))

    def moments(self) -> tuple[Numbers, Numbers]:
        """Skewness, and kurtosis (3 for a normal distribution)."""
        from scipy.special import ndtr

        scores, step = np.linspace(-8, 8, 8001, retstep=True)
        weights = np.exp(-(scores**2) / 2) * step / math.sqrt(2 * math.pi)
        p = ndtr(scores).reshape(-1, *[1] * np.broadcast(self.value, self.u).ndim)
        standard = (self.quantile(p) - self.value) / np.where(self.u > 0, self.u, 1)
        return weights @ standard**3, weights @ standard**4

    @property
    def _kind(self) -> str:
        return type(self).__name__.lower()

    def _makeup(self) -> Makeup:
        return Makeup(self._kind, {self: self.u}, {})

    def _arguments(self) -> dict[str, object]:
        names = (*self._fields, "unit", "description", "group")
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} value={self.value}, u={self.u}, dof={self.dof:g}>"


def saved_arguments(distribution: Distribution) -> dict[str, object]:
    """The keyword arguments that build a built-in distribution, or a `Source`, again."""
    return distribution._arguments()  # noqa: SLF001


class Source(Distribution[float]):
    """An anonymous standard normal source. In a family, a Monte Carlo run makes it Student's t."""

    def __init__(self, family: Family | None = None, shares: Shares = ()) -> None:
        super().__init__(0.0, 1.0, family.dof if family else math.inf)
        self.family = family
        self._shares = shares

    def quantile(self, p: Numbers) -> Numbers:
        from scipy.special import ndtri

        return ndtri(p)

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        return generator.standard_normal(size)

    def moments(self) -> tuple[Numbers, Numbers]:
        return 0.0, 3.0

    def _arguments(self) -> dict[str, object]:
        return {"family": self.family} | ({"shares": self._shares} if self._shares else {})


def family_of(source: Distribution) -> Family | None:
    return source.family if type(source) is Source else None


def shares_of(source: Distribution) -> Sequence[tuple[Family | Distribution, float]]:
    """The estimates that its variance comes from. Sources that have one in common share it."""
    return source._shares or [(family_of(source) or source, 1.0)]  # noqa: SLF001


def few_dof_remarks(loadings: Loadings) -> list[str]:
    """Where one of several estimates is too rough for the effective degrees of freedom."""
    acting = (source for source, loading in loadings.items() if np.any(loading))
    dofs = {estimate: estimate.dof for source in acting for estimate, _ in shares_of(source)}
    if len(dofs) < 2 or min(dofs.values()) > 2:
        return []
    return [
        "One part of u rests on at most 2 degrees of freedom. If it came out small by chance, the "
        "Welch–Satterthwaite formula does not allow for that, and the interval is too narrow."
    ]


def join_family(distribution: Distribution, family: Family) -> None:
    """For a new distribution whose u comes from the same estimate as that of others."""
    vars(distribution)["_shares"] = [(family, 1.0)]


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Unique, Quantity[N]):
    """A quantity that was estimated from data, perhaps together with others."""

    value: N
    sources: tuple[Distribution, ...]
    loadings: tuple[Numbers, ...]
    kind: str
    unit: str = ""
    description: str = ""
    group: str = ""
    correlations: tuple[tuple[Distribution, Distribution, float], ...] = ()
    notes: Sequence[str] = ()
    """What is doubtful about the data behind it."""
    extrapolated: bool | Array = False
    """Whether it was read outside the calibrated range."""
    is_curved: bool = False
    """Whether its loadings are only the tangent of a curve."""

    @cached_property
    def _combined(self) -> Combined[Distribution]:
        makeup = self._makeup()
        return combine(makeup.loadings, makeup.correlations, shares_of)

    @property
    def u(self) -> N:
        return cast("N", self._combined.u)

    @property
    def dof(self) -> N:
        return cast("N", self._combined.dof)

    def _makeup(self) -> Makeup:
        loadings = dict(zip(self.sources, self.loadings, strict=True))
        return Makeup(self.kind, loadings, {(a, b): r for a, b, r in self.correlations})

    def __repr__(self) -> str:
        return f"<{self.kind} estimate value={self.value}, u={self.u}, dof={self.dof}>"


def is_drawn_along_tangent(quantity: Quantity) -> bool:
    """Whether it was read from a curve that it no longer knows."""
    is_curved = type(quantity) is Estimate and quantity.is_curved
    return is_curved and solution_of(quantity) is None


def constant(value: V) -> Estimate[V]:
    return Estimate(value, (), (), "constant")


def estimated_together(
    values: Array, root: Array, dof: float, kind: str, group: str = "", notes: Sequence[str] = ()
) -> list[Estimate[float]]:
    """Estimates with the covariance matrix `root @ root.T` and shared degrees of freedom."""
    family = Family(dof)
    sources = tuple(Source(family) for _ in range(root.shape[1]))
    return [
        Estimate(value, sources, tuple(row), kind, group=group, notes=notes)
        for value, row in zip(values.tolist(), root.tolist(), strict=True)
    ]
