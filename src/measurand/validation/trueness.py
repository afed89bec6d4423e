"""Bias, total error and the linearity of found on reference."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from measurand.display.numbers import (
    beside,
    nominal,
    number,
    percent,
    span,
    titled,
    with_unit,
)
from measurand.display.summary import Block, Grid, Summary
from measurand.errors.wording import listing
from measurand.modeling.result import Result, Table, make_table
from measurand.numerics import Array
from measurand.numerics.distributions import coverage_factor
from measurand.numerics.ties import difference, snapped
from measurand.validation.correction import Coefficient

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Level(NamedTuple):
    """A row of the table."""

    reference: float
    bias: float
    u: float
    dof: float
    lower: float
    upper: float
    recovery: float
    recovery_lower: float
    recovery_upper: float
    total_error: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trueness(Result):
    confidence: float
    k: float
    _columns: dict[str, Array]
    _line: list[Coefficient]
    _unit: str
    _lacking: str

    _headline = ("confidence", "k")

    @property
    def table(self) -> Table:
        """By level: the bias and recovery with their intervals, and the total error |bias| +
        k·s.
        """
        return make_table(self._columns)

    @property
    def linearity(self) -> Table:
        """The line of found on reference. A true method has the intercept 0 and the slope 1."""
        value, u, dof = np.array(self._line).reshape(-1, 3).T
        reach = coverage_factor(self.confidence, dof) * u
        numbers = np.array([value, value - reach, value + reach])
        sizes = (16 * self._columns["reference"].max(), 16.0)
        for ideal, (terms, size) in enumerate(zip(numbers.T, sizes, strict=False)):
            terms[:] = snapped(terms, [ideal], size)
        columns = {
            "value": numbers[0],
            "u": u,
            "dof": dof,
            "lower": numbers[1],
            "upper": numbers[2],
        }
        return make_table({"parameter": ["intercept", "slope"][: len(u)], **columns}, "parameter")

    def _summary(self) -> Summary:
        table, interval = self.table, f"{percent(self.confidence)} interval"
        rows = [
            (
                nominal(r.reference),
                beside(r.bias, r.u, 2),
                span(r.lower, r.upper),
                percent(r.recovery, 1),
                f"{100 * r.recovery_lower:.1f} to {percent(r.recovery_upper, 1)}",
                f"{number(r.total_error, 3)} ({percent(r.total_error / r.reference, 1)})",
            )
            for r in map(_Level._make, table.itertuples(index=False))
        ]
        header = ["reference", "bias", interval, "recovery", interval, "total error"]
        blocks: list[Block] = [Grid(titled("Levels", self._unit), header, rows)]
        if self._line:
            terms = [
                (name, beside(value, u, 2), span(lower, upper))
                for name, value, u, _, lower, upper in self.linearity.itertuples()
            ]
            blocks.append(Grid("Found on reference", ["", "value", interval], terms))
        biased = table["reference"][(table["lower"] > 0) | (table["upper"] < 0)]
        levels = with_unit(listing(map(nominal, biased), 20), self._unit)
        noun = "levels" if len(biased) > 1 else "level"
        where = f"the {noun} {levels}" if len(biased) else "no level"
        verdict = f"The bias is significant at {where}{self._lacking}."
        sources = [
            f"The total error is the size of the bias plus {self.k:g} times the intermediate "
            "precision SD (Feinberg and Rudaz 2024, 6.1 and 6.10)."
        ]
        remarks = [
            "With few series the intervals are wider than the confidence needs, so a bias that is "
            "not significant may well be real."
        ]
        return Summary("Trueness", blocks, verdict, remarks, sources)

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        x, recovery = self._columns["reference"], 100 * self._columns["recovery"]
        lower, upper = (100 * self._columns[f"recovery_{end}"] for end in ("lower", "upper"))
        ax.vlines(x, lower, upper, label=f"{percent(self.confidence)} interval", **style.CURVE)
        ax.plot(x, recovery, label="Mean recovery", **style.POINTS)
        ax.axhline(100, **style.GUIDE)
        style.spread_axis(ax, x)
        style.finish(ax, titled("Reference concentration", self._unit), "Recovery (%)", "Trueness")


def trueness_columns(
    references: Array,
    figures: dict[str, Array],
    u_reference: Array,
    series: Array,
    confidence: float,
    k: float,
) -> dict[str, Array]:
    """The mean's variance rests on the mean square between series, with its degrees of freedom."""
    bias, u_mean = difference(figures["mean"], references, 16 * references), figures["u_mean"]
    u = np.hypot(u_mean, u_reference)
    with np.errstate(divide="ignore", invalid="ignore"):
        dof = np.where(u_mean == 0, math.inf, (series - 1) * (u / u_mean) ** 4)
    reach = coverage_factor(confidence, dof) * u
    return {
        "reference": references,
        "bias": bias,
        "u": u,
        "dof": dof,
        "lower": bias - reach,
        "upper": bias + reach,
        "recovery": 1 + bias / references,
        "recovery_lower": 1 + (bias - reach) / references,
        "recovery_upper": 1 + (bias + reach) / references,
        "total_error": np.abs(bias) + k * figures["intermediate_precision"],
    }
