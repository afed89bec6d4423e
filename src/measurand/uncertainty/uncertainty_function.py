"""u as a function of the concentration (Feinberg and Rudaz 2024, 7.5 and 7.6)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Protocol, TypeAlias, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from measurand.display.numbers import nominal, number, percent, titled, with_unit
from measurand.display.summary import Facts, Grid, Summary
from measurand.display.symbols import key
from measurand.errors import Argument, DataError, FitError, Option, OptionError, checks
from measurand.formula.tree import label
from measurand.modeling.binding import computed, simple_formula
from measurand.modeling.frozen import snapshot
from measurand.modeling.model import B, Model
from measurand.modeling.result import Result, Series, Table, make_series, make_table
from measurand.modeling.warning import warn
from measurand.numerics import Array, Numbers
from measurand.numerics.roots import bracketed_roots
from measurand.tables.columns import Columns
from measurand.tables.sources import Data
from measurand.uncertainty.parts import expanded_notes, u_of_mean
from measurand.uncertainty.quantity.base import Family, FromFit, given_by, join_family
from measurand.uncertainty.quantity.distributions import NO_U_AT_ZERO, Normal
from measurand.uncertainty.uncertainty_curve import (
    FORMS,
    Form,
    Function,
    UncertaintyCurve,
    fit_curve,
    own_curve,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Side = Literal["lower", "upper"]
One: TypeAlias = float | np.floating | np.integer
Many: TypeAlias = "Sequence[float] | Array | pd.Series"


class HasU(Protocol):
    """A budget, a distribution or any other result with a standard uncertainty."""

    @property
    def u(self) -> Numbers: ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class UncertaintyFunctionFit(Result):
    """Call it with concentrations to get their standard uncertainties."""

    model: UncertaintyFunction[str | Sequence[str] | None]
    _curve: UncertaintyCurve
    _meaning: str = ""
    """What u is, where the function was made from a particular SD."""
    _u: Array | None
    """What was observed at the levels. None if the function was given."""

    _headline = ("params",)
    _made_on_demand = ("_family",)

    @property
    def params(self) -> Series:
        names = "" if self._curve.function else FORMS[self.model.form][0]
        return make_series(
            [{"a": self._curve.a, "b": self._curve.b}[name] for name in names], names
        )

    @property
    def _equation(self) -> str:
        if (function := self._curve.function) is None:
            return FORMS[self.model.form][1]
        name = getattr(function, "__name__", type(function).__name__)
        return "your own" + (f" ({name})" if name.isidentifier() else "")

    @overload
    def __call__(self, x: One) -> float: ...
    @overload
    def __call__(self, x: Many) -> Array: ...
    def __call__(self, x: One | Many) -> Numbers:
        u, notes = self._curve.checked(checks.reals("The concentration", x))
        for note in notes:
            warn(note)
        return u

    @overload
    def quantity(
        self,
        x: One,
        *,
        series: int = 1,
        replicates: int = 1,
        repeatability: One | Function | None = None,
        u_bias: One | Function | None = None,
    ) -> Normal[float]: ...
    @overload
    def quantity(
        self,
        x: One | Many,
        *,
        series: int = 1,
        replicates: int = 1,
        repeatability: Uncertainty | None = None,
        u_bias: Uncertainty | None = None,
    ) -> Normal: ...
    def quantity(
        self,
        x: One | Many,
        *,
        series: int = 1,
        replicates: int = 1,
        repeatability: Uncertainty | None = None,
        u_bias: Uncertainty | None = None,
    ) -> Normal:
        """A result as an input for a budget or a decision.

        `x` may be the mean of so many `series` of so many `replicates`. Replicates shrink only the
        part of u that is the `repeatability` SD, and nothing shrinks the part `u_bias`. Each of
        these is a number or a function of the concentration.
        """
        at = checks.reals("The concentration", x)
        series, replicates = checks.count("series", series), checks.count("replicates", replicates)
        if replicates > 1 and repeatability is None:
            raise OptionError(
                "Replicates in one series shrink only the repeatability. Give that SD as ",
                Argument("repeatability"),
                ".",
            )
        if series > 1 and u_bias is None:
            raise OptionError(
                "More series do not shrink the uncertainty of a bias. Give that part of u as ",
                Argument("u_bias"),
                ", or 0 if there is none.",
            )
        u, notes = self._curve.checked(at)
        if np.any(u == 0):
            notes.append(NO_U_AT_ZERO)
        for note in notes:
            warn(note)
        within, shared = (_part(part, at) for part in (repeatability, u_bias))
        if repeatability is not None or u_bias is not None:
            u = u_of_mean(u, within, shared, series, replicates)
        result = Normal(x, u, self._curve.dof, unit=self.model.unit)
        join_family(result, self._family)
        if not (notes := [*self.notes, *notes]):
            return result
        options: dict[str, object] = {"x": x, "series": series, "replicates": replicates}
        options |= {"repeatability": repeatability, "u_bias": u_bias}
        return given_by(FromFit(self, snapshot(options)), result, notes)

    @cached_property
    def _family(self) -> Family:
        return Family(self._curve.dof)

    @overload
    def interval(self, x: One, *, k: float = 2.0) -> tuple[float, float]: ...
    @overload
    def interval(self, x: Many, *, k: float = 2.0) -> tuple[Array, Array]: ...
    def interval(self, x: One | Many, *, k: float = 2.0) -> tuple[Numbers, Numbers]:
        """The coverage interval x ± k·u."""
        x = checks.reals("The concentration", x)
        expanded = checks.positive("k", k) * self(x)
        return x - expanded, x + expanded

    def _root(self, equation: Callable[[Array], Array], near: float) -> float | None:
        grid = np.geomspace(
            min(near, self._curve.levels.max()) * 1e-12,
            max(near, self._curve.levels.max()) * 1e12,
            2000,
        )
        signs = np.sign(equation(grid))
        turns = np.flatnonzero((np.abs(np.diff(signs)) > 0) & (self._curve.at(grid[1:]) > 0))
        if not len(turns):
            return None
        turn = turns[[np.argmin(np.abs(np.log(grid[turns] / near)))]]
        return float(bracketed_roots(lambda x, _: equation(x), grid[turn], grid[turn + 1])[0])

    def _found(self, x: float | None, failure: str) -> float:
        if x is None:
            raise FitError(f"With this function {failure}. Choose another target or form.")
        for note in self._curve.range_note(x):
            warn(note)
        return x

    def concentration_at(self, relative: float, *, k: float = 2.0) -> float:
        """Where the relative expanded uncertainty k·u/x equals `relative`."""
        share = checks.proportion("relative", relative) / checks.positive("k", k)
        x = (
            self._root(lambda x: self._curve.at(x) / x - share, float(self._curve.levels.max()))
            if self.model.form != "proportional"
            else None
        )
        return self._found(x, f"the relative uncertainty never crosses {percent(relative)}")

    def result_for(self, limit: float, *, side: Side = "upper", k: float = 2.0) -> float:
        """The result whose "upper" or "lower" coverage bound is just at `limit`."""
        limit, k = checks.positive("limit", limit), checks.positive("k", k)
        sign = 1 if checks.choice("side", side, get_args(Side)) == "upper" else -1
        x = self._root(lambda x: x + sign * k * self._curve.at(x) - limit, limit)
        return self._found(x, f"no result has its {side} bound at {limit:g}")

    @property
    def table(self) -> Table:
        fitted = self._curve.at(self._curve.levels)
        return make_table(
            {
                "reference": self._curve.levels,
                "u": fitted if self._u is None else self._u,
                "fitted": fitted,
                "relative": fitted / np.where(self._curve.levels, self._curve.levels, np.nan),
            }
        )

    def _summary(self) -> Summary:
        curve, source = self._curve, FORMS[self.model.form][2]
        facts = {
            "Function": self._equation,
            "Meaning of u": self._meaning or None,
            **{str(name): number(value, 5) for name, value in self.params.items()},
        }
        studied = f"{nominal(curve.levels.min())} to {nominal(curve.levels.max())}"
        facts["Studied range"] = (
            with_unit(studied, self.model.unit) if curve.has_range else "not stated"
        )
        rows = [
            (nominal(level), number(u), number(fitted), percent(2 * relative, 1))
            for level, u, fitted, relative in self.table.to_numpy().tolist()
        ]
        grid = Grid("", ["concentration", "u", "fitted u", "fitted U (k = 2)"], rows)
        if self._u is None:
            source = "The function was given, not fitted."
            header = [titled("concentration", self.model.unit), "u", "U (k = 2)"]
            grid = Grid("", header, [(level, *rest) for level, _, *rest in rows])
        blocks = Facts("", facts), grid
        common = ["U"] if self._meaning else ["u", "U"]
        symbols = key(*common, "k", x="the concentration")
        return Summary("Uncertainty function", blocks, remarks=[symbols], sources=[source])

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        grid = (np.geomspace if style.spread_axis(ax, self._curve.levels) else np.linspace)(
            self._curve.levels.min(), self._curve.levels.max(), 200
        )
        ax.plot(grid, self._curve.at(grid), label=self._equation, **style.CURVE)
        if self._u is not None:
            ax.plot(self._curve.levels, self._u, label="Observed", **style.POINTS)
        if len(shown := self.table["u"].dropna().to_numpy()):
            style.spread_axis(ax, shown, "y")
        unit = self.model.unit
        style.finish(
            ax,
            titled("Concentration", unit),
            titled(self._meaning or "Standard uncertainty", unit),
            "Uncertainty function",
        )


@dataclass(frozen=True, eq=False)
class UncertaintyFunction(Model[UncertaintyFunctionFit, B]):
    """`"u ~ concentration"`, as a "constant", "proportional", "linear", "quadratic" or "power"."""

    formula: str
    data: Data = None
    _: KW_ONLY
    form: Form = "power"

    _follows_amount = True

    def _check(self) -> None:
        simple_formula(self.formula, "u ~ conc")
        checks.choice("form", self.form, get_args(Form))

    def _fit(self, data: Columns) -> UncertaintyFunctionFit:
        formula = simple_formula(self.formula, "")
        data, notes = data.complete(formula.columns)
        notes = [*notes, *expanded_notes(label(formula.response.whole), data)]
        u, x = computed(formula.response.whole, data), computed(formula.factors[0], data)
        # Only the forms that divide by u, or take its logarithm, need scatter at every level.
        is_mean = self.form in ("constant", "proportional") and u.any()
        bad = (u < 0 if is_mean else u <= 0) | (x < 0)
        if (bad := bad | ((x == 0) & (self.form in ("power", "proportional")))).any():
            raise DataError(f"The concentration and u must be above zero; see {data.where(bad)}.")
        if not u.all():
            notes = [
                *notes,
                f"u is 0 in {data.where(u == 0)}, which lowers the function. The scatter there "
                "may only be below the resolution.",
            ]
        if len(np.unique(x)) < len(FORMS[self.form][0]):
            raise DataError(
                f"A {self.form} function needs 2 levels. Use ",
                Option("form", "constant"),
                " or 'proportional'.",
            )
        order = np.lexsort((u, x))
        curve = fit_curve(self.form, x[order], u[order])
        return UncertaintyFunctionFit(model=self, notes=tuple(notes), _curve=curve, _u=u[order])


Uncertainty: TypeAlias = ArrayLike | HasU | Function
"""Whatever may stand for a standard uncertainty."""


def as_function(u: Function) -> UncertaintyFunctionFit:
    """The one way in for whatever gives u at a concentration.

    A result serves by being callable. Its `dof`, `notes` and `unit` come along, if it has them.
    """
    if isinstance(u, UncertaintyFunctionFit):
        return u
    return not_fitted(own_curve(u), getattr(u, "unit", ""), getattr(u, "notes", ()))


def not_fitted(
    curve: UncertaintyCurve, unit: str, notes: Sequence[str] = ()
) -> UncertaintyFunctionFit:
    model = UncertaintyFunction("u ~ x", form=curve.form, unit=unit)
    return UncertaintyFunctionFit(model=model, notes=tuple(notes), _curve=curve, _u=None)


def curve_of(u: Function) -> UncertaintyCurve:
    return as_function(u)._curve  # noqa: SLF001


@overload
def spread_at(u: float | Function, values: float) -> tuple[float, float, list[str]]: ...
@overload
def spread_at(u: Uncertainty, values: Numbers) -> tuple[Numbers, Numbers, list[str]]: ...
def spread_at(u: Uncertainty, values: Numbers) -> tuple[Numbers, Numbers, list[str]]:
    """u at the values, its degrees of freedom and any notes. A callable's own `u` is not used."""
    if callable(u):
        curve = curve_of(u)
        spread, notes = curve.checked(values)
        for note in notes:
            warn(note)
        inherited = getattr(u, "notes", ()) if curve.function else ()
        return spread, curve.dof, [*inherited, *notes]
    if hasattr(u, "u"):
        return checks.spread("u", u.u), getattr(u, "dof", math.inf), list(getattr(u, "notes", ()))
    return checks.spread("u", u), math.inf, []


def _part(u: Uncertainty | None, x: Numbers) -> Numbers:
    part = 0.0 if u is None else spread_at(u, x)[0]
    checks.same_length(x=x, u=part)
    return part
