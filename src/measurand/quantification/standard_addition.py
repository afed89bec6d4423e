"""The standard addition method (Feinberg and Rudaz 2024, 2.4.3 and 10.1)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from measurand.calibration.curve.fitted_curve import FittedCurve
from measurand.calibration.doubts import contradictions, uncertainty_doubts
from measurand.calibration.drawn_curve import Crossing, DrawnCurve
from measurand.calibration.model import Calibration
from measurand.calibration.quantifier import Grouping
from measurand.calibration.specification import CurveSpecification, specify
from measurand.display.numbers import beside, degrees, number, percent, titled, with_unit
from measurand.display.summary import Block, Facts, Grid, Summary
from measurand.errors import (
    Argument,
    DataError,
    FitError,
    FormulaError,
    Option,
    OptionError,
    checks,
)
from measurand.formula.tree import Call, Name, Node, Number, label, unwrapped
from measurand.modeling.binding import linear_formula, simple_formula
from measurand.modeling.model import B, Model
from measurand.modeling.result import Result, Table, make_table
from measurand.numerics import Array, Numbers
from measurand.numerics.distributions import coverage_factor, satterthwaite
from measurand.numerics.ties import at_most, snapped
from measurand.tables.columns import Columns
from measurand.tables.sources import Data
from measurand.uncertainty.quantity.base import (
    Estimate,
    Family,
    FromFit,
    Quantity,
    Solution,
    Source,
    constant,
    estimated_together,
    given_by,
)
from measurand.uncertainty.quantity.combination import linear_estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def straight_line(formula: str, weights: str | None = None) -> Calibration:
    """A calibration that must be a plain line with an intercept."""
    parsed = simple_formula(formula, "signal ~ added")
    if parsed.response.is_transformed or not isinstance(parsed.factors[0], Name):
        raise FormulaError("This method needs a plain straight line, as in 'signal ~ added'.")
    return Calibration(
        formula, weights=None if weights is None else checks.text("weights", weights)
    )


COEFFICIENTS = ("intercept", "slope", "quadratic", "cubic")
SKEWED_FROM = 0.05
"""The relative u from which the result's skew matters."""


def _powers(formula: str) -> list[int]:
    """The power of the addition in each term of a line, a quadratic or a cubic."""
    parsed = linear_formula(formula)
    added = Name(parsed.predictors[0] if parsed.predictors else "")
    known: dict[tuple[Node, ...], int] = {(): 0, (added,): 1}
    known |= {(Call("**", (added, Number(float(power)))),): power for power in (2, 3)}
    powers = [known.get(tuple(map(unwrapped, term)), -1) for term in parsed.terms]
    is_complete = len(powers) > 1 and sorted(powers) == list(range(len(powers)))
    if parsed.random or parsed.response.is_transformed or not is_complete:
        raise FormulaError(
            "This method needs a plain straight line, as in 'signal ~ added', or a quadratic or "
            "cubic with all its terms, as in 'signal ~ added + I(added^2)'."
        )
    return powers


def _curved_content(fitted: FittedCurve) -> float:
    """How far to the left the curve meets zero signal, without turning on the way."""
    branch = fitted.branch({})
    if branch.turning is not None or branch.direction < 0:
        raise DataError(
            "The curve does not rise over all the additions. Leave out those that saturate the "
            "detector, or dilute the sample."
        )
    root = float(fitted.solve(np.zeros(1), {}).x[0])
    if not math.isfinite(root):
        raise FitError(
            "The curve turns before it reaches zero signal, so it gives no concentration. Use a "
            "straight line, or larger additions."
        )
    return -root


class Line(NamedTuple):
    labels: dict[str, object]
    fitted: FittedCurve
    coefficients: dict[str, float]
    value: float
    u: float
    dof: float
    drawn: DrawnCurve


def _copy_notes(lines: Sequence[Line]) -> list[str]:
    scattering = [line.fitted for line in lines if line.fitted.dof and not line.fitted.is_exact]
    readings = {tuple(np.sort(fitted.observed).tolist()) for fitted in scattering}
    if len(readings) == len(scattering):
        return []
    return [
        "One line has the same readings as another, yet they count as independent, so u is too "
        "small. If they were entered twice, leave them out."
    ]


class _MeanOfLines(NamedTuple):
    """The result from draws of each line's scores, and last of the error between series."""

    curves: Sequence[DrawnCurve]
    weights: Sequence[float]

    def draw(self, draws: Sequence[Numbers], count: int) -> Array:
        remaining, total = iter(draws), np.zeros(count) + draws[-1]
        for curve, weight in zip(self.curves, self.weights, strict=True):
            scores = list(islice(remaining, len(curve.root)))
            total -= weight * curve.solve(scores, np.zeros(count))
        return np.where(np.isfinite(total), total, np.nan)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StandardAdditionFit(Result):
    model: StandardAddition[Grouping]
    value: float
    u: float
    dof: float
    uncorrected: float | None
    """The sample's signal read on the solvent line."""
    slope_ratio: float | None
    """The slope in the matrix over that in solvent."""
    _lines: tuple[Line, ...]
    _weights: tuple[float, ...]
    """That of each line in the mean."""
    _between: Estimate[float]
    """The error from the differences between series."""
    _model_text: str

    _headline = ("value", "u", "dof", "uncorrected", "slope_ratio", "recovery", "correction_factor")
    _made_on_demand = ("_quantity",)

    @property
    def recovery(self) -> float | None:
        """What the solvent line finds, over what is there."""
        return self.uncorrected and self.uncorrected / (self.value or math.nan)

    @property
    def correction_factor(self) -> float | None:
        """Multiplies a result from the solvent line, for samples of this matrix."""
        return self.uncorrected and self.value / self.uncorrected

    @property
    def table(self) -> Table:
        """A row for each line."""
        rows = [
            line.labels | line.coefficients | {"value": line.value, "u": line.u, "dof": line.dof}
            for line in self._lines
        ]
        return make_table({name: [row[name] for row in rows] for name in rows[0]})

    @cached_property
    def _quantity(self) -> Estimate:
        parts: list[Quantity] = []
        slopes: list[float] = []
        for line, weight in zip(self._lines, self._weights, strict=True):
            fitted, root, _, crossing = line.drawn
            by_params = fitted.curve.jacobian(fitted.params, fitted.at(np.array([crossing.x]), {}))
            family = Family(line.dof)
            parts += [Source(family) for _ in root]
            slopes += (weight * by_params[0] @ root / crossing.slope).tolist()
        estimate = linear_estimate(
            self.value,
            [*parts, self._between],
            [*slopes, 1.0],
            "standard addition",
            group="Calibration",
            notes=self.notes,
            is_curved=True,
        )
        mean = _MeanOfLines([line.drawn for line in self._lines], self._weights)
        solution = Solution([*parts, self._between], mean.draw)
        return given_by(FromFit(self, {}, solution=solution), estimate)

    def quantity(self) -> Estimate:
        """The extrapolated concentration as an input for a budget."""
        if math.isnan(self.u):
            raise FitError(
                "The result has no uncertainty. Add readings, or give ", Option("reading_u"), "."
            )
        return self._quantity

    def _summary(self) -> Summary:
        unit = self.model.unit
        facts = {
            "Model": self._model_text,
            "Concentration": with_unit(beside(self.value, self.u), unit),
            "Standard uncertainty": with_unit(number(self.u, 3), unit),
            "Degrees of freedom": degrees(self.dof),
        }
        if self.uncorrected is not None:
            facts["On the solvent line"] = with_unit(beside(self.uncorrected, self.u), unit)
            facts["Recovery"] = percent(self.recovery, 1)
            facts["Correction factor"] = number(self.correction_factor)
            facts["Slope ratio"] = number(self.slope_ratio)
        rows = [
            [
                *line.labels.values(),
                *map(number, line.coefficients.values()),
                beside(line.value, line.u),
                number(line.u, 3),
            ]
            for line in self._lines
        ]
        header = [*self._lines[0].labels, *self._lines[0].coefficients, "value"]
        header.append("standard uncertainty")
        blocks: list[Block] = [Facts("", facts), Grid("", header, rows)]
        section = "1.4.1" if "quadratic" in header else "2.4.3"
        sources = [f"Extrapolation to zero signal (Feinberg and Rudaz 2024, {section})."]
        if len(self._lines) > 1:
            sources.append("Lines are averaged as in the H-point form (the same, 10.7 and 10.11).")
        remarks = []
        if self.model.series:
            remarks.append(
                "The scatter of the series' means holds some repeatability too, so u errs high."
            )
        if self.u > SKEWED_FROM * abs(self.value):
            remarks.append(
                "The result is a ratio, so with this much scatter a symmetric interval misses more "
                "often on one side than on the other. Monte Carlo on its quantity allows for that."
            )
        return Summary("Standard addition", blocks, "", remarks, sources)

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        for position, line in enumerate(self._lines):
            count = 2 if line.fitted.curve.is_line else 100
            grid = np.linspace(-line.value, line.fitted.range[1], count)
            name = ", ".join(f"{key} {value}" for key, value in line.labels.items()) or "Readings"
            ax.plot(grid, line.fitted.mean(grid, {}), **style.curve(position))
            points = style.points(position) if len(self._lines) > 1 else style.POINTS
            legend = style.plain(name, 30) if len(self._lines) <= len(style.MARKERS) else ""
            ax.plot(line.fitted.x, line.fitted.observed, label=legend, **points)
        found = with_unit(beside(self.value, self.u, 2), self.model.unit)
        ax.plot(-self.value, 0, label=style.plain(f"Found: {found}"), **style.ALARMS)
        ax.axhline(0, **style.GUIDE)
        ax.axvline(0, **style.GUIDE)
        fitted = self._lines[0].fitted
        names = titled(fitted.curve.x, self.model.unit), label(fitted.response.whole)
        style.finish(ax, *names, "Standard addition")


@dataclass(frozen=True, eq=False)
class StandardAddition(Model[StandardAdditionFit, B]):
    """A sample's concentration from its signal with known amounts added: `"signal ~ added"`.

    Where the response bends, the formula may be a quadratic or a cubic, as `poly(added, 2)`.
    `wavelength` and `series` name columns that split the data into several lines. `solvent`
    names a column with the signal of the same additions without the matrix. `reading_u` is the
    standard uncertainty of a reading where it is known, as a single addition needs.
    """

    formula: str
    data: Data = None
    _: KW_ONLY
    weights: str | None = None
    wavelength: str | None = None
    series: str | None = None
    solvent: str | None = None
    reading_u: float | None = None

    _follows_amount = True

    @cached_property
    def _line(self) -> CurveSpecification:
        weights = None if self.weights is None else checks.text("weights", self.weights)
        return specify(self.formula, weights=weights)

    def _check(self) -> None:
        if len(_powers(self.formula)) > 2 and self.solvent:
            raise FormulaError(
                Option("solvent"), " compares slopes, so it needs a straight line. Leave it out."
            )
        _ = self._line
        if self.reading_u is not None:
            checks.positive("reading_u", self.reading_u)
            if self.weights is not None:
                raise OptionError(
                    Argument("reading_u"),
                    " holds for every reading alike. Leave ",
                    Argument("weights"),
                    " out.",
                )
        if self.solvent and (self.wavelength or self.series):
            raise FormulaError(
                Option("solvent"),
                " compares one pair of lines. For several, use ",
                Option("by"),
                ".",
            )

    def _extrapolate(self, labels: dict[str, object], data: Columns, notes: list[str]) -> Line:
        fitted, dropped = self._line.solve(data)
        notes += dropped
        order = np.argsort(_powers(self.formula))
        params, root = fitted.params[order], fitted.root[order]
        curve, size = Polynomial(params), np.abs(fitted.observed).max()
        if at_most(curve(fitted.range[1]) - curve(fitted.range[0]), 0.0, size):
            raise DataError("The signal does not rise with the additions. Check the columns.")
        is_line = len(params) == 2
        value = (
            float(snapped(params[0], [0], size) / params[1]) if is_line else _curved_content(fitted)
        )
        # The derivatives of the curve's height, and of its slope, by the parameters at the root.
        by_height = (-value) ** np.arange(len(params))
        by_slope = np.r_[0, np.arange(1, len(params)) * by_height[:-1]]
        slope = by_slope @ params
        sigma, dof = (self.reading_u, math.inf) if self.reading_u else (fitted.sigma, fitted.dof)
        notes += uncertainty_doubts(fitted) if 0 < dof < math.inf else contradictions(fitted)
        if dof and slope <= coverage_factor(0.95, dof) * sigma * np.linalg.norm(by_slope @ root):
            where = "with the additions" if is_line else "where the curve meets zero"
            notes.append(
                f"The signal does not rise significantly {where}, so the result has no "
                "upper limit, whatever its u. Add more analyte, or more readings."
            )
        if not is_line and value > np.ptp(fitted.x):
            notes.append(
                "The curve is extrapolated further than the additions reach, so the result rests "
                "on its shape more than u shows. Add more analyte, or dilute the sample."
            )
        if not dof:
            count = ("Two", "Three", "Four")[len(params) - 2]
            notes.append(
                f"{count} readings leave no residuals, so u is NaN. Add readings, or give the "
                "uncertainty of one as reading_u=."
            )
        u = sigma * np.linalg.norm(by_height @ root) / slope
        coefficients = dict(zip(COEFFICIENTS, params.tolist(), strict=False))
        ends = np.array([-np.inf, np.inf]) if is_line else fitted.branch({}).x[[0, -1]]
        drawn = DrawnCurve(fitted, sigma * fitted.root, {}, Crossing(-value, slope, ends))
        return Line(labels, fitted, coefficients, value, float(u), float(dof), drawn)

    def _fit(self, data: Columns) -> StandardAdditionFit:
        splits = {"series": self.series, "wavelength": self.wavelength}
        data, notes = data.complete(
            [self._line.concentration_in(data), *filter(None, splits.values())]
        )
        grid = [
            [
                self._extrapolate(
                    {
                        key: value
                        for key, value in zip(splits, (run, channel), strict=True)
                        if splits[key]
                    },
                    rows,
                    notes,
                )
                for channel, rows in (
                    part.split(self.wavelength) if self.wavelength else {0: part}
                ).items()
            ]
            for run, part in (data.split(self.series) if self.series else {0: data}).items()
        ]
        lines = [line for row in grid for line in row]
        notes += _copy_notes(lines)
        means = np.array([np.mean([line.value for line in row]) for row in grid])
        weights = [1 / len(row) / len(grid) for row in grid for _ in row]
        parts = [(weight * line.u) ** 2 for weight, line in zip(weights, lines, strict=True)]
        dofs = [line.dof or math.nan for line in lines]
        between = constant(0.0)
        if len(grid) > 1:
            parts, dofs = [*parts, means.var(ddof=1) / len(grid)], [*dofs, len(grid) - 1]
            (between,) = estimated_together(np.zeros(1), np.sqrt([parts[-1:]]), dofs[-1], "series")
        uncorrected = slope_ratio = None
        if self.solvent:
            formula = f"`{checks.text('solvent', self.solvent)}` ~ `{lines[0].fitted.curve.x}`"
            neat, dropped = specify(formula).solve(data)
            notes += [*dropped, *contradictions(neat)]
            uncorrected = float(neat.solve(lines[0].fitted.params[:1], {}).x[0])
            slope_ratio = float(lines[0].fitted.params[1] / neat.params[1])
        if means.mean() < 0:
            notes.append("The extrapolated concentration is negative. Check the blank correction.")
        single = len(parts) == 1 or not sum(parts)
        return StandardAdditionFit(
            model=self,
            value=float(means.mean()),
            u=math.sqrt(sum(parts)),
            dof=lines[0].dof if single else float(satterthwaite(np.array(parts), np.array(dofs))),
            uncorrected=uncorrected,
            slope_ratio=slope_ratio,
            notes=tuple(notes),
            _lines=tuple(lines),
            _weights=tuple(weights),
            _between=between,
            _model_text=self._line.text,
        )
