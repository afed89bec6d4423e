"""Two methods compared on the same samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from measurand.decision import paired
from measurand.display.numbers import beside, given, nominal, percent, span, titled
from measurand.display.summary import Block, Facts, Grid, Summary
from measurand.errors import Argument, DataError, Option, OptionError, checks
from measurand.formula.tree import label
from measurand.modeling.binding import computed, simple_formula
from measurand.modeling.model import B, Model
from measurand.modeling.result import Result, Series, Table, make_series, make_table, with_notes
from measurand.modeling.warning import warn
from measurand.numerics import Array
from measurand.numerics.ties import equal, snapped, within
from measurand.tables.columns import Columns
from measurand.tables.sources import Data

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

Comparison = Literal["deming", "weighted-deming", "passing-bablok", "bland-altman"]

_Biases = dict[float, tuple[float, float, float]]
"""By decision point: the bias, and its lower and upper confidence limit."""

_IDEALS = {
    "intercept": (0, "a constant difference"),
    "slope": (1, "a proportional difference"),
    "bias": (0, "a bias"),
}
_SOURCES: dict[Comparison, str] = {
    "deming": "Deming regression, with jackknife intervals (Linnet 1993).",
    "weighted-deming": "Weighted Deming regression, with jackknife intervals (Linnet 1990, 1993).",
    "passing-bablok": "Passing and Bablok (1983).",
    "bland-altman": "Bias and 95 % limits of agreement (Bland and Altman 1999).",
}
_SHORTFALLS: dict[Comparison, str] = {
    "passing-bablok": "These intervals are only approximate. That of the slope is too narrow if "
    "the scatter grows with the level, and too wide if the results have few digits. That of the "
    "intercept is too narrow if the scatter is constant.",
    "bland-altman": "The intervals of the limits of agreement are symmetric, as published, so a "
    "true limit lies beyond the outer end more often than stated, and seldom inside the inner one.",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MethodComparisonFit(Result):
    model: MethodComparison[str | Sequence[str] | None]
    _estimates: paired.Estimates
    _x: Array
    _y: Array
    _jackknife: paired.Lines | None

    @property
    def params(self) -> Series:
        return make_series([value for value, _, _ in self._estimates.values()], self._estimates)

    @property
    def table(self) -> Table:
        estimates = self._estimates | {
            f"bias at {point:.15g}": self._bias(point) for point in _points(self.model.at)
        }
        values, lower, upper = np.array(list(estimates.values())).T
        columns = {"parameter": list(estimates), "value": values, "lower": lower, "upper": upper}
        return make_table(columns, "parameter")

    def bias_at(self, at: ArrayLike) -> Table:
        """New less reference by the line, at these values of the reference, with its interval.

        The `relative` columns are fractions of those values.
        """
        _require_line(self.model.method)
        points = _points(at)
        for note in _bias_notes(_biases(self, points), self._x, self.model.method):
            warn(note)
        bias, lower, upper = np.reshape([self._bias(point) for point in points], (-1, 3)).T
        sizes = np.array([abs(point) or np.nan for point in points])
        columns = {"at": points, "bias": bias, "lower": lower, "upper": upper}
        relative = {
            "relative": bias / sizes,
            "relative_lower": lower / sizes,
            "relative_upper": upper / sizes,
        }
        return make_table(columns | relative, "at")

    @cached_property
    def _lines(self) -> paired.Lines | paired.Resampled:
        return self._jackknife or paired.resampled_passing_bablok(self._x, self._y, self.model.seed)

    def _bias(self, at: float) -> tuple[float, float, float]:
        found = np.array(self._lines.bias(at, self.model.confidence))
        size = max(np.abs(self._x).max(), np.abs(self._y).max(), abs(at))
        bias, lower, upper = snapped(found, (0,), size * _leverage(self._x)).tolist()
        return bias, lower, upper

    def _summary(self) -> Summary:
        model = self.model
        rows = [
            (name.replace("_", " "), beside(v, high - low), span(low, high))
            for name, (v, low, high) in self._estimates.items()
        ]
        shown = [
            text
            for name, (ideal, text) in _IDEALS.items()
            if name in self._estimates
            and not self._estimates[name][1] <= ideal <= self._estimates[name][2]
        ]
        biases = _biases(self, _points(model.at))
        if biased := [given(p) for p, (_, low, high) in biases.items() if not low <= 0 <= high]:
            shown.append("a bias at " + " and at ".join(biased))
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
        if self._rests_on_narrow_intercept:
            verdict += (
                " The constant difference is in doubt: the published interval of the intercept "
                "leaves out the scatter about the line, and with that it includes 0."
            )
        blocks: list[Block] = [Facts("", facts), grid]
        sources = [_SOURCES[model.method]]
        if biases:
            lines = [
                (
                    given(p),
                    beside(v, high - low),
                    span(low, high),
                    percent(v / (abs(p) or np.nan), 1),
                )
                for p, (v, low, high) in biases.items()
            ]
            header = ["at", "bias", f"{percent(model.confidence)} interval", "relative"]
            blocks.append(Grid("Bias at the decision points", header, lines))
        if biases and self._jackknife is None:
            sources.append(
                f"Intervals of the bias from {paired.RESAMPLES:,} bootstrap resamples, with seed "
                f"{model.seed}."
            )
        remarks = self._intercept_remarks()
        if model.method in _SHORTFALLS:
            remarks.append(_SHORTFALLS[model.method])
        return Summary("Method comparison", blocks, verdict, remarks, sources)

    @property
    def _rests_on_narrow_intercept(self) -> bool:
        if self.model.method != "passing-bablok":
            return False
        slope, (_, low, high) = self._estimates["slope"], self._estimates["intercept"]
        _, *full = paired.full_intercept(self._x, self._y, slope, self.model.confidence)
        return bool(within(0.0, *full) and not within(0.0, low, high))

    def _intercept_remarks(self) -> list[str]:
        if self.model.method != "passing-bablok":
            return []
        x, y, (_, low, high) = self._x, self._y, self._estimates["intercept"]
        if x.min() < 0 < x.max():
            return [
                "Zero lies among the samples, where the published interval of the intercept is too "
                "narrow. This one also allows for the scatter about the line."
            ]
        _, *full = paired.full_intercept(x, y, self._estimates["slope"], self.model.confidence)
        remark = (
            "The published interval of the intercept allows only for the slope's uncertainty. With "
            f"the scatter about the line, it would be {span(*full)}."
        )
        return [remark] if high - low < 0.8 * (full[1] - full[0]) else []

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        formula, unit = simple_formula(self.model.formula, ""), self.model.unit
        reference, new = label(formula.factors[0]), label(formula.response.whole)
        values = self.params.tolist()
        if self.model.method == "bland-altman":
            scale = 100 if self.model.relative else 1
            ax.plot(
                (self._x + self._y) / 2,
                scale * paired.differences(self._x, self._y, self.model.relative),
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
        method = self.model.method.title().replace("Weighted-", "weighted ")
        style.finish(ax, *names, f"Method comparison ({method})")


def _points(at: ArrayLike | None) -> list[float]:
    return [] if at is None else list(map(float, np.ravel(checks.reals("at", at))))


def _require_line(method: Comparison) -> None:
    if method == "bland-altman":
        raise OptionError(
            "Bland and Altman's bias is the same at every level. For that at a decision point, "
            "fit a line, as with ",
            Option("method", "deming"),
            ".",
        )


def _biases(fit: MethodComparisonFit, points: Sequence[float]) -> _Biases:
    return {point: fit._bias(point) for point in points}  # noqa: SLF001


def _bias_notes(biases: _Biases, x: Array, method: Comparison) -> list[str]:
    notes = []
    if beyond := [given(point) for point in biases if not within(point, x.min(), x.max())]:
        notes.append(
            f"The samples reach from {nominal(x.min())} to {nominal(x.max())}, so the bias at "
            f"{' and at '.join(beyond)} is extrapolated."
        )
    widths = np.array([high - low for _, low, high in biases.values()])
    if np.isinf(widths).any():
        notes.append("There are too few distinct samples to bound the bias. Add more.")
    elif biases and method == "passing-bablok" and len(x) < 10:
        notes.append(
            "Resampling so few samples gives only a rough interval for the bias. Add more."
        )
    if equal(widths, 0.0, np.abs(x).max() * _leverage(x) if biases else 0.0).any():
        notes.append(
            "So many results lie on one line that the bias has an interval of no width. Report "
            "more digits."
        )
    return notes


def _leverage(x: Array) -> float:
    """A slope's rounding error is that of the results over their distances."""
    return float(np.abs(x).max() / np.diff(np.unique(x)).mean())


@dataclass(frozen=True, eq=False)
class MethodComparison(Model[MethodComparisonFit, B]):
    """`"new ~ reference"`, by "deming", "weighted-deming", "passing-bablok" or "bland-altman".

    `ratio` is Deming's: the new method's error variance over the reference method's. `relative`
    makes Bland and Altman's differences fractions of each sample's mean. `at` gives the decision
    points, as values of the reference, at which a line's bias is reported. Passing–Bablok
    resamples for its interval, from `seed`.
    """

    formula: str
    data: Data = None
    _: KW_ONLY
    method: Comparison = "deming"
    confidence: float = 0.95
    ratio: float = 1.0
    relative: bool = False
    at: float | Sequence[float] | None = None
    seed: int = 0

    _follows_amount = True

    def _check(self) -> None:
        simple_formula(self.formula, "new ~ reference")
        checks.choice("method", self.method, get_args(Comparison))
        checks.proportion("confidence", self.confidence)
        checks.seed(self.seed)
        if _points(self.at):
            _require_line(self.method)
        if checks.positive("ratio", self.ratio) != 1 and not self.method.endswith("deming"):
            raise OptionError(Argument("ratio"), " belongs to ", Option("method", "deming"), ".")
        if checks.flag("relative", self.relative) and self.method != "bland-altman":
            raise OptionError(
                Argument("relative"), " belongs to ", Option("method", "bland-altman"), "."
            )

    def _fit(self, data: Columns) -> MethodComparisonFit:
        formula = simple_formula(self.formula, "")
        data, notes = data.complete(formula.columns)
        y, x = computed(formula.response.whole, data), computed(formula.factors[0], data)
        if self.relative and (undefined := equal(x, -y)).any():
            notes.append(
                f"The mean of the methods is zero in {data.where(undefined)}, so there is no "
                "relative difference. That was left out."
            )
            x, y = x[~undefined], y[~undefined]
        if len(x) < 3:
            raise DataError("A comparison needs at least 3 samples, and better 40.")
        if self.method == "weighted-deming" and (bad := (x <= 0) | (y <= 0)).any():
            raise DataError(
                f"Weights for a constant CV need results above zero; see {data.where(bad)}. Use ",
                Option("method", "passing-bablok"),
                ".",
            )
        lines = None
        if self.method.endswith("deming"):
            regression = paired.deming if self.method == "deming" else paired.weighted_deming
            lines = regression(x, y, self.ratio)
            estimates = lines.estimates(self.confidence)
        elif self.method == "passing-bablok":
            estimates = paired.passing_bablok(x, y, self.confidence)
        else:
            estimates = paired.bland_altman(
                paired.differences(x, y, self.relative), self.confidence
            )
        size = 1.0 if self.relative else max(np.abs(x).max(), np.abs(y).max())
        leverage = _leverage(x) if "slope" in estimates else 1.0
        scales = {"slope": leverage, "intercept": size * leverage}
        for name in estimates.keys() & _IDEALS.keys():
            numbers = snapped(np.array(estimates[name]), _IDEALS[name][:1], scales.get(name, size))
            estimates[name] = tuple(numbers.tolist())
        name = "slope" if "slope" in estimates else "bias"
        if equal(*estimates[name][1:], scales.get(name, size)):
            notes.append(
                "The results show no scatter, so the intervals have no width. Report more digits, "
                "or allow for the resolution of the readings."
            )
        fit = MethodComparisonFit(
            model=self, notes=tuple(notes), _estimates=estimates, _x=x, _y=y, _jackknife=lines
        )
        return with_notes(fit, after=_bias_notes(_biases(fit, _points(self.at)), x, self.method))
