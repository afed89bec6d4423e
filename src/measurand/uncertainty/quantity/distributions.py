"""The distributions of GUM 4.2 and 4.3 and of JCGM 101:2008, 6.4.

Their overloads tell an editor that single numbers give a `float`, and arrays a batch.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Generic,
    ParamSpec,
    TypedDict,
    TypeVar,
    Unpack,
    overload,
)

import numpy as np
from numpy.typing import ArrayLike

from measurand.errors import DataError, OptionError, checks
from measurand.modeling.warning import warn
from measurand.numerics import Array, Numbers, ties
from measurand.numerics.distributions import normal_quantile, t_quantile
from measurand.tables.sources import Data, as_columns
from measurand.uncertainty.quantity.base import Distribution, Estimate, N, estimated_together
from measurand.uncertainty.quantity.identity import known_as, token_of
from measurand.uncertainty.quantity.variance import magnitude

P = ParamSpec("P")
T = TypeVar("T")
_LIMITS = "a value with half_width=, or else lower= and upper="
NO_SCATTER = (
    "are all equal, so their u is 0, which shows only that the scatter is below the resolution. "
    "Unless the model has it, add Resolution(step=...) as an input (GUM F.2.2.1)."
)
NO_U_AT_ZERO = (
    "A relative uncertainty makes a value of 0 exact, which no measured value is. Give an absolute "
    "u near zero."
)


class Labels(TypedDict, total=False):
    """Passed on to `Distribution`, which refuses any other keyword."""

    unit: str
    description: str
    group: str


class Limits(Labels, Generic[T], total=False):
    """The keywords of a distribution that lies between two limits."""

    half_width: T | None
    lower: T | None
    upper: T | None
    dof: float


def _width_by_name(usage: str) -> Callable[[Callable[P, None]], Callable[P, None]]:
    """Refuse a second unnamed number, which could be u, a half-width or a limit, with advice."""

    def decorate(initialise: Callable[P, None]) -> Callable[P, None]:
        @functools.wraps(initialise)
        def checked(*arguments: P.args, **options: P.kwargs) -> None:
            if len(arguments) > 2:
                raise OptionError(
                    f"{type(arguments[0]).__name__} takes {usage}. Name every number but the value."
                )
            initialise(*arguments, **options)

        return checked

    return decorate


def _standard_u(
    value: ArrayLike,
    u: ArrayLike | None,
    expanded: ArrayLike | None,
    k: float | None,
    relative: ArrayLike | None,
) -> Numbers:
    if (
        u is not None
        or (expanded is None) == (relative is None)
        or (expanded is None) != (k is None)
    ):
        raise OptionError("Normal takes one of u, U together with k, or relative.")
    if expanded is not None:
        width: Numbers = checks.spread("U", expanded)
        return width / checks.positive("k", k)
    fraction: Numbers = checks.spread("relative", relative)
    if ties.exceeds(largest := np.max(fraction), 1.0):
        checks.proportion("relative", largest)
    checks.same_length(value=value, relative=fraction)
    size = magnitude(checks.reals("value", value))
    if np.any((size == 0) & (fraction > 0)):
        warn(NO_U_AT_ZERO, stacklevel=4)
    return fraction * size


class Normal(Distribution[N]):
    """From a standard uncertainty `u`, an expanded one `U` with its `k`, or a `relative` one."""

    _fields = ("value", "u", "dof")

    @overload
    def __init__(
        self: Normal[float],
        value: float,
        u: float | None = None,
        dof: float = ...,
        *,
        U: float | None = None,
        k: float | None = None,
        relative: float | None = None,
        **labels: Unpack[Labels],
    ) -> None: ...
    @overload
    def __init__(
        self: Normal[Numbers],
        value: ArrayLike,
        u: ArrayLike | None = None,
        dof: float = ...,
        *,
        U: ArrayLike | None = None,
        k: float | None = None,
        relative: ArrayLike | None = None,
        **labels: Unpack[Labels],
    ) -> None: ...
    def __init__(
        self,
        value: ArrayLike,
        u: ArrayLike | None = None,
        dof: float = math.inf,
        *,
        U: ArrayLike | None = None,
        k: float | None = None,
        relative: ArrayLike | None = None,
        **labels: Unpack[Labels],
    ) -> None:
        if u is None or not (U is k is relative is None):
            u = _standard_u(value, u, U, k, relative)
        Distribution.__init__(self, value, u, dof, **labels)

    def quantile(self, p: Numbers) -> Numbers:
        return self.value + self.u * normal_quantile(p)

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        draws = generator.standard_normal(size)
        draws *= self.u
        draws += self.value
        return draws

    def moments(self) -> tuple[Numbers, Numbers]:
        return 0.0, 3.0


class Trapezoidal(Distribution[N]):
    """Between limits, with a flat top that takes the fraction `plateau` of the base."""

    _fields: ClassVar[tuple[str, ...]] = ("value", "half_width", "plateau", "dof")

    @overload
    def __init__(
        self: Trapezoidal[float],
        value: float | None = None,
        *,
        plateau: float,
        **limits: Unpack[Limits[float]],
    ) -> None: ...
    @overload
    def __init__(
        self: Trapezoidal[Numbers],
        value: ArrayLike | None = None,
        *,
        plateau: float,
        **limits: Unpack[Limits[ArrayLike]],
    ) -> None: ...
    @_width_by_name(_LIMITS)
    def __init__(
        self,
        value: ArrayLike | None = None,
        *,
        plateau: float,
        half_width: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        dof: float = math.inf,
        **labels: Unpack[Labels],
    ) -> None:
        self.plateau = checks.real("plateau", plateau)
        if not 0 <= self.plateau <= 1:
            raise OptionError("plateau is the top's width as a fraction of the base: 0 to 1.")
        value, self.half_width = _centred(self, value, half_width, lower, upper)
        u = self.half_width * math.sqrt((1 + self.plateau**2) / 6)
        super().__init__(value, u, dof, **labels)

    def quantile(self, p: Numbers) -> Numbers:
        top, tail = self.plateau, np.minimum(p, 1 - p)
        on_slope, on_top = 1 - np.sqrt(2 * tail * (1 - top**2)), (1 + top) * (0.5 - tail)
        distance = np.where(on_top > top, on_slope, on_top)
        return self.value + self.half_width * np.sign(p - 0.5) * distance

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        """As the sum of two rectangular variables (JCGM 101:2008, 6.4.4.4)."""
        draws = (1 + self.plateau) * generator.random(size)
        if self.plateau < 1:
            draws += (1 - self.plateau) * generator.random(size)
        return self.value + self.half_width * (draws - 1)

    def moments(self) -> tuple[Numbers, Numbers]:
        wide, narrow = (1 + self.plateau) ** 2, (1 - self.plateau) ** 2
        return 0.0, 3 - 1.2 * (wide**2 + narrow**2) / (wide + narrow) ** 2


class _Bounded(Trapezoidal[N]):
    _fields: ClassVar[tuple[str, ...]] = ("value", "half_width", "dof")
    _plateau: float

    @_width_by_name(_LIMITS)
    def __init__(
        self,
        value: ArrayLike | None = None,
        *,
        half_width: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        dof: float = math.inf,
        **labels: Unpack[Labels],
    ) -> None:
        super().__init__(
            value,
            plateau=self._plateau,
            half_width=half_width,
            lower=lower,
            upper=upper,
            dof=dof,
            **labels,
        )


class Rectangular(_Bounded[N]):
    """Equally likely anywhere within `value` ± `half_width`, or from `lower` to `upper`."""

    _plateau = 1.0

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: Rectangular[float], value: float | None = None, **limits: Unpack[Limits[float]]
        ) -> None: ...
        @overload
        def __init__(
            self: Rectangular[Numbers],
            value: ArrayLike | None = None,
            **limits: Unpack[Limits[ArrayLike]],
        ) -> None: ...
        def __init__(self, value: ArrayLike | None = None, **limits: object) -> None: ...


class Triangular(_Bounded[N]):
    """Most likely at the centre of `value` ± `half_width`, or of `lower` to `upper`."""

    _plateau = 0.0

    if TYPE_CHECKING:

        @overload
        def __init__(
            self: Triangular[float], value: float | None = None, **limits: Unpack[Limits[float]]
        ) -> None: ...
        @overload
        def __init__(
            self: Triangular[Numbers],
            value: ArrayLike | None = None,
            **limits: Unpack[Limits[ArrayLike]],
        ) -> None: ...
        def __init__(self, value: ArrayLike | None = None, **limits: object) -> None: ...


class Resolution(Rectangular[N]):
    """A reading from a display whose last digit moves by `step` (GUM F.2.2.1)."""

    _fields = ("value", "step")

    @overload
    def __init__(
        self: Resolution[float], value: float = 0.0, *, step: float, **labels: Unpack[Labels]
    ) -> None: ...
    @overload
    def __init__(
        self: Resolution[Numbers],
        value: ArrayLike = 0.0,
        *,
        step: ArrayLike,
        **labels: Unpack[Labels],
    ) -> None: ...
    @_width_by_name("a value with step=")
    def __init__(
        self, value: ArrayLike = 0.0, *, step: ArrayLike, **labels: Unpack[Labels]
    ) -> None:
        self.step = checks.spread("step", step)
        super().__init__(value, half_width=self.step / 2, **labels)


class Arcsine(Distribution[N]):
    """U-shaped: a quantity that cycles between its limits, such as a thermostat's temperature."""

    _fields = ("value", "half_width", "dof")

    @overload
    def __init__(
        self: Arcsine[float], value: float | None = None, **limits: Unpack[Limits[float]]
    ) -> None: ...
    @overload
    def __init__(
        self: Arcsine[Numbers], value: ArrayLike | None = None, **limits: Unpack[Limits[ArrayLike]]
    ) -> None: ...
    @_width_by_name(_LIMITS)
    def __init__(
        self,
        value: ArrayLike | None = None,
        *,
        half_width: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        dof: float = math.inf,
        **labels: Unpack[Labels],
    ) -> None:
        value, self.half_width = _centred(self, value, half_width, lower, upper)
        super().__init__(value, self.half_width / math.sqrt(2), dof, **labels)

    def quantile(self, p: Numbers) -> Numbers:
        return self.value - self.half_width * np.cos(np.pi * p)

    def moments(self) -> tuple[Numbers, Numbers]:
        return 0.0, 1.5


class LogNormal(Distribution[N]):
    """Positive and skewed, with mean `value` and standard deviation `u`."""

    _fields = ("value", "u", "dof")

    @overload
    def __init__(
        self: LogNormal[float], value: float, u: float, dof: float = ..., **labels: Unpack[Labels]
    ) -> None: ...
    @overload
    def __init__(
        self: LogNormal[Numbers],
        value: ArrayLike,
        u: ArrayLike,
        dof: float = ...,
        **labels: Unpack[Labels],
    ) -> None: ...
    def __init__(
        self, value: ArrayLike, u: ArrayLike, dof: float = math.inf, **labels: Unpack[Labels]
    ) -> None:
        super().__init__(value, u, dof, **labels)
        if np.min(self.value) <= 0:
            raise OptionError("The value of a LogNormal must be above zero.")

    @property
    def _relative(self) -> Numbers:
        value: Numbers = self.value
        return self.u / value

    def quantile(self, p: Numbers) -> Numbers:
        log_variance = np.log1p(self._relative**2)
        factor: Numbers = np.exp(np.sqrt(log_variance) * normal_quantile(p) - log_variance / 2)
        return self.value * factor

    def moments(self) -> tuple[Numbers, Numbers]:
        relative = self._relative
        spread = 1 + relative**2
        return (spread + 2) * relative, spread**4 + 2 * spread**3 + 3 * spread**2 - 3


class StudentT(Distribution[N]):
    """Student's t, scaled by `u` as in JCGM 101:2008, 6.4.9. Its draws spread wider than `u`."""

    _fields: ClassVar[tuple[str, ...]] = ("value", "u", "dof")

    @overload
    def __init__(
        self: StudentT[float], value: float, u: float, dof: float, **labels: Unpack[Labels]
    ) -> None: ...
    @overload
    def __init__(
        self: StudentT[Numbers],
        value: ArrayLike,
        u: ArrayLike,
        dof: float,
        **labels: Unpack[Labels],
    ) -> None: ...
    def __init__(
        self, value: ArrayLike, u: ArrayLike, dof: float, **labels: Unpack[Labels]
    ) -> None:
        super().__init__(value, u, checks.positive("dof", dof), **labels)

    def quantile(self, p: Numbers) -> Numbers:
        return self.value + self.u * t_quantile(p, self.dof)

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        return self.value + self.u * generator.standard_t(self.dof, size)

    def moments(self) -> tuple[Numbers, Numbers]:
        return 0.0, 3 + 6 / (self.dof - 4) if self.dof > 4 else math.inf

    @property
    def _kind(self) -> str:
        return "t"


def _shifted(readings: Array) -> Array:
    """Each column less its first reading: zeros, if its readings differ by rounding alone."""
    varies = ~np.asarray(ties.equal(readings.min(axis=0), readings.max(axis=0)))
    return np.asarray((readings - readings[0]) * varies)


class TypeA(StudentT[float]):
    """The mean of repeated readings (GUM 4.2)."""

    _fields = ("readings",)

    def __init__(self, readings: ArrayLike, **labels: Unpack[Labels]) -> None:
        self.readings = checks.array("readings", readings)
        count = self.readings.size
        if count < 2:
            raise DataError("TypeA needs at least 2 readings. For one, give its u with Normal.")
        u = _shifted(self.readings).std(ddof=1) / math.sqrt(count)
        if not u:
            warn(f"The readings {NO_SCATTER}")
        super().__init__(self.readings.mean(), u, count - 1, **labels)

    @property
    def _kind(self) -> str:
        return "type A"

    @staticmethod
    def together(data: Data, *, group: str = "") -> dict[str, Estimate[float]]:
        """The means of simultaneous readings, a column each, with their covariance (GUM 5.2.3)."""
        table = as_columns(data)
        complete, notes = table.complete(table.columns)
        for note in (*table.notes, *notes):
            warn(note)
        count = len(complete)
        if count < 2:
            raise DataError("TypeA.together needs at least 2 rows of readings.")
        readings = np.column_stack([complete.numbers(name) for name in table.columns])
        shifted = _shifted(readings)
        for name, column in zip(table.columns, shifted.T, strict=True):
            if not column.any():
                warn(f"The readings of {name!r} {NO_SCATTER}")
        triangle = np.asarray(np.linalg.qr(shifted - shifted.mean(axis=0), mode="r"))
        root = triangle.T / math.sqrt(count * (count - 1))
        estimates = estimated_together(readings.mean(axis=0), root, count - 1, "type A", group)
        return dict(zip(table.columns, estimates, strict=True))


class FromSciPy(Distribution):
    """A frozen SciPy distribution. Wrappers of the same object are the same quantity."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        mean, deviation = frozen.mean(), frozen.std()
        if not np.isfinite(mean + deviation).all():
            raise OptionError(
                "The distribution has no finite mean and variance. For Student's t use StudentT."
            )
        super().__init__(mean, deviation)

    def quantile(self, p: Numbers) -> Numbers:
        values: Numbers = self.frozen.ppf(p)
        return values

    def sample(self, generator: np.random.Generator, size: int) -> Array:
        return np.asarray(self.frozen.rvs(size=size, random_state=generator), dtype=float)

    def moments(self) -> tuple[Numbers, Numbers]:
        skewness, excess = self.frozen.stats("sk")
        return skewness, excess + 3

    @property
    def _kind(self) -> str:
        return str(self.frozen.dist.name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FromSciPy) and other.frozen is self.frozen

    def __hash__(self) -> int:
        return id(self.frozen)

    def __reduce__(self) -> tuple[object, ...]:
        return _wrapped_again, (token_of(self.frozen), self.frozen)


def _wrapped_again(token: str, frozen: object) -> FromSciPy:
    return FromSciPy(known_as(token, frozen))


def _centred(
    owner: object,
    value: ArrayLike | None,
    half_width: ArrayLike | None,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
) -> tuple[ArrayLike, Numbers]:
    absent = (value is None, half_width is None, lower is None, upper is None)
    if value is not None and absent == (False, False, True, True):
        return value, checks.spread("half_width", half_width)
    if absent != (True, True, False, False):
        raise OptionError(f"{type(owner).__name__} takes {_LIMITS}.")
    low, high = checks.reals("lower", lower), checks.reals("upper", upper)
    checks.same_length(lower=low, upper=high)
    if np.any(ties.exceeds(low, high)):
        raise OptionError("lower lies above upper. Swap them.")
    return (low + high) / 2, magnitude(high - low) / 2
