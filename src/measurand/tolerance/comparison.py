"""Every suitable interval method on the same data."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from measurand.display.numbers import beside, number
from measurand.display.summary import Facts, Grid, Summary
from measurand.display.symbols import key
from measurand.errors import FormulaError
from measurand.modeling.binding import linear_formula
from measurand.modeling.calls import recorded
from measurand.modeling.frozen import FrozenDict
from measurand.modeling.model import fit_each
from measurand.modeling.result import Result, Table, make_table
from measurand.precision.study import Estimator
from measurand.tables.sources import Data, as_columns
from measurand.tolerance.interface import Draws, Method, Request, Side
from measurand.tolerance.interval import ToleranceInterval, ToleranceIntervalFit, workings_of
from measurand.tolerance.methods import (
    FACTOR_MEANING,
    default_methods,
    draws_text,
    idle_draws,
    named_methods,
    promise,
)
from measurand.tolerance.shortfalls import shortfall

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IntervalComparison(Result):
    fits: Mapping[str, ToleranceIntervalFit]
    failures: Mapping[str, str]

    _headline = ("failures",)

    @property
    def table(self) -> Table:
        columns = {
            n: np.array([getattr(fit, n) for fit in self.fits.values()])
            for n in ("mean", "lower", "upper", "k")
        }
        return make_table(
            {"method": list(self.fits), **columns, "width": columns["upper"] - columns["lower"]},
            "method",
        )

    def _summary(self) -> Summary:
        first = next(iter(self.fits.values()))
        study, request = workings_of(first).study, workings_of(first).request
        table = self.table
        figures = zip(self.fits.items(), table["lower"], table["upper"], table["k"], strict=True)
        rows = [
            (
                name,
                beside(lower, fit.sd, 4),
                beside(upper, fit.sd, 4),
                number(k),
                draws_text(workings_of(fit).limits, request) or "",
            )
            for (name, fit), lower, upper, k in figures
        ]
        facts = {
            "Model": first.model.formula,
            "Design": study.describe(),
            "To hold": promise(request),
        }
        remarks = [
            text
            for fit in self.fits.values()
            for text in shortfall(fit.model.method, [study], request)
        ]
        remarks = list(dict.fromkeys(remarks))
        remarks.append(key(k=FACTOR_MEANING))
        grid = Grid("", ["method", "lower", "upper", "k", "draws"], rows, ["draws"])
        return Summary("Tolerance intervals compared", (Facts("", facts), grid), "", remarks)

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        first, table = next(iter(self.fits.values())), self.table
        workings = workings_of(first)
        values, positions = workings.study.values[0], np.arange(1, len(table) + 1)
        ax.plot(0 * values, values, label="Results", **style.SINGLES)
        lower, upper = (
            np.where(np.isfinite(table[end]), table[end], table["mean"])
            for end in ("lower", "upper")
        )
        bounded = np.isfinite(table[["lower", "upper"]].to_numpy()[0]).all()
        legend = "Tolerance interval" if bounded else "From the mean to the one-sided limit"
        ax.vlines(positions, lower, upper, label=legend, **style.CURVE).set_linewidth(4)
        ax.plot(positions, table["mean"], label="Mean", **style.POINTS)
        style.label_axis(ax, ["data", *self.fits])
        style.finish(ax, "Method", workings.response_title, "Tolerance intervals compared")


@recorded(tables=["data"])
def compare_intervals(
    formula: str,
    data: Data,
    *,
    content: float = 0.9,
    confidence: float | None = None,
    methods: Method | Collection[Method] | None = None,
    side: Side = "both",
    estimator: Estimator = "anova",
    draws: Draws = None,
    seed: int = 0,
    unit: str = "",
) -> IntervalComparison:
    """The intervals of the given methods, or of all the published ones that suit the request."""
    parsed = linear_formula(formula)
    if parsed.factors:
        raise FormulaError("Methods are compared on one set of results, as in 'y ~ 1 + (1|day)'.")
    if methods is None:
        request = Request(content, confidence, side, draws, seed)
        methods = default_methods(len(parsed.random), request)
    models = {
        name: ToleranceInterval(
            formula,
            content=content,
            confidence=confidence,
            method=method,
            side=side,
            estimator=estimator,
            draws=None if idle_draws([method], draws) else draws,
            seed=seed,
            unit=unit,
        )
        for name, method in named_methods(methods).items()
    }
    fits, failures, notes = fit_each(models, as_columns(data))
    return IntervalComparison(
        fits=FrozenDict(fits),
        failures=FrozenDict(failures),
        notes=(*notes, *idle_draws(named_methods(methods).values(), draws)),
    )
