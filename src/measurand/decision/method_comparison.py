"""Two methods compared on the same samples."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from measurand.decision import paired
from measurand.display.numbers import beside, percent, span, titled
from measurand.display.summary import Facts, Grid, Summary
from measurand.errors import DataError, OptionError, checks
from measurand.formula.tree import label
from measurand.modeling.binding import computed, require_finite, simple_formula
from measurand.modeling.model import Model
from measurand.modeling.result import Result, Table, make_series, make_table
from measurand.numerics import Array
from measurand.tables.columns import Columns
from measurand.tables.sources import Data

_SOURCES = {
    "deming": "Deming regression, with jackknife intervals (Linnet 1993).",
    "passing-bablok": "Passing and Bablok (1983).",
    "bland-altman": "Bias and 95 % limits of agreement (Bland and Altman 1999).",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MethodComparisonFit(Result):
    model: "MethodComparison"
    _estimates: paired.Estimates
    _x: Array
    _y: Array

    @property
    def params(self) -> Any:
        return make_series([value for value, _, _ in self._estimates.values()], self._estimates)

    @property
    def table(self) -> Table:
        columns = dict(
            zip(
                ("value", "lower", "upper"), np.array(list(self._estimates.values())).T, strict=True
            )
        )
        return make_table({"parameter": list(self._estimates), **columns}, "parameter")

    def _summary(self) -> Summary:
        model = self.model
        rows = [
            (name.replace("_", " "), beside(v, high - low), span(low, high))
            for name, (v, low, high) in self._estimates.items()
        ]
        ideals = {
            "intercept": (0, "a constant difference"),
            "slope": (1, "a proportional difference"),
            "bias": (0, "a bias"),
        }
        shown = [
            text
            for name, (ideal, text) in ideals.items()
            if name in self._estimates
            and not self._estimates[name][1] <= ideal <= self._estimates[name][2]
        ]
        facts = {
            "Model": model.formula,
            "Samples": f"{len(self._x):,}",
            "Unit": model.unit or None,
            "Differences": "as fractions of the mean" if model.relative else None,
        }
        grid = Grid("", ["", "value", f"{percent(model.confidence)} interval"], rows)
        verdict = (
            f"The results show {' and '.join(shown) or 'no significant difference'} between "
            "the methods."
        )
        return Summary(
            "Method comparison", (Facts("", facts), grid), verdict, sources=[_SOURCES[model.method]]
        )

    def _draw(self, ax: Any) -> None:
        from measurand.display import style

        formula, unit = simple_formula(self.model.formula, ""), self.model.unit
        reference, new = label(formula.factors[0]), label(formula.response.whole)
        values = self.params.to_numpy()
        if self.model.method == "bland-altman":
            scale = 100 if self.model.relative else 1
            ax.plot(
                (self._x + self._y) / 2,
                scale * self.model._differences(self._x, self._y),
                **style.POINTS,
            )
            looks = (style.CURVE, style.LIMIT, style.LIMIT)
            for value, name, look in zip(
                values, ("Bias", "Limits of agreement", None), looks, strict=True
            ):
                ax.axhline(scale * value, label=name, **look)
            ax.axhline(0, **style.GUIDE)
            names = (
                titled("Mean of the methods", unit),
                titled(f"{new} − {reference}", "%" if scale > 1 else unit),
            )
        else:
            ends = np.array([self._x.min(), self._x.max()])
            ax.plot(ends, ends, label="Identity", **style.GUIDE)
            ax.plot(ends, values[0] + values[1] * ends, label="Fitted line", **style.CURVE)
            ax.plot(self._x, self._y, label="Samples", **style.POINTS)
            names = titled(reference, unit), titled(new, unit)
        style.finish(ax, *names, f"Method comparison ({self.model.method.title()})")


@dataclass(frozen=True, eq=False)
class MethodComparison(Model[MethodComparisonFit]):
    """`"new ~ reference"`, by "deming", "passing-bablok" or "bland-altman".

    `ratio` is Deming's: the new method's error variance over the reference method's. `relative`
    makes Bland and Altman's differences fractions of each sample's mean.
    """

    formula: str
    data: Data = None
    _: KW_ONLY
    method: str = "deming"
    confidence: float = 0.95
    ratio: float = 1.0
    relative: bool = False

    def _check(self) -> None:
        simple_formula(self.formula, "new ~ reference")
        checks.choice("method", self.method, _SOURCES)
        checks.proportion("confidence", self.confidence)
        if checks.positive("ratio", self.ratio) != 1 and self.method != "deming":
            raise OptionError('ratio belongs to method="deming".')
        if checks.flag("relative", self.relative) and self.method != "bland-altman":
            raise OptionError('relative belongs to method="bland-altman".')

    def _differences(self, x: Array, y: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray((y - x) / ((x + y) / 2 if self.relative else 1))

    def _fit(self, data: Columns) -> MethodComparisonFit:
        formula = simple_formula(self.formula, "")
        data, notes = data.complete(formula.columns)
        y, x = computed(formula.response.whole, data), computed(formula.factors[0], data)
        if len(x) < 3:
            raise DataError("A comparison needs at least 3 samples, and better 40.")
        if self.method == "deming":
            estimates = paired.deming(x, y, self.ratio, self.confidence)
        elif self.method == "passing-bablok":
            estimates = paired.passing_bablok(x, y, self.confidence)
        else:
            require_finite(differences := self._differences(x, y), "relative difference", data)
            estimates = paired.bland_altman(differences, self.confidence)
        return MethodComparisonFit(model=self, notes=tuple(notes), _estimates=estimates, _x=x, _y=y)
