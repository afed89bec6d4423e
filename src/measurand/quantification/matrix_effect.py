"""Whether a matrix changes the slope of a calibration line."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from measurand.calibration.doubts import contradictions
from measurand.calibration.result import CalibrationFit, fitted_curve_of
from measurand.display.numbers import beside, degrees, number, p_value, percent
from measurand.display.summary import Block, Facts, Grid, Summary
from measurand.errors import DataError, Option, OptionError, checks
from measurand.errors.wording import listing
from measurand.formula.tree import functions_in, unwrapped
from measurand.modeling.calls import recorded
from measurand.modeling.result import Result, Table, make_table
from measurand.numerics import Array
from measurand.numerics.distributions import chi2_above, f_above, satterthwaite
from measurand.numerics.ties import at_most, is_noise
from measurand.uncertainty.units.labels import require_one_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEDIA = ("solvent", "matrix")

OneLine: TypeAlias = CalibrationFit | ArrayLike
"""A fitted line, or the slopes of its replicates."""


class Slope(NamedTuple):
    value: float
    information: float
    """The slope's variance is `squares / dof / information`; with infinite dof, its last part."""
    squares: float
    dof: float

    @property
    def variance(self) -> float:
        if math.isinf(self.dof):
            return 1 / self.information
        return self.squares / self.dof / self.information if self.dof else np.nan


def _slope(line: OneLine) -> Slope:
    if isinstance(line, CalibrationFit):
        fitted = fitted_curve_of(line)
        if not fitted.curve.is_line or len(set(fitted.curve.names) - {"Intercept"}) != 1:
            raise OptionError("Slopes can be compared between straight lines only.")
        # By the concentration itself, since a term may be scaled, as scale(conc) is.
        ends = np.array([0.0, np.abs(fitted.x).max()])
        start, end = fitted.curve.jacobian(fitted.params, fitted.at(ends, {}))
        by_params = (end - start) / ends[1]
        information = 1 / np.sum((by_params @ fitted.root) ** 2)
        squares = 0.0 if fitted.is_exact else fitted.squares
        return Slope(by_params @ fitted.params, information, squares, fitted.dof)
    values = checks.array("A series' slopes", line).reshape(-1)
    variance = 0.0 if is_noise(values.std(), np.abs(values).max()) else values.var()
    return Slope(values.mean(), len(values), variance * len(values), len(values) - 1)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SlopeComparison(Result):
    ratio: float
    """The slope in the matrix over that in solvent, each averaged over the series."""
    statistic: float
    dof: float
    p_value: float
    acceptance: float
    _series: tuple[object, ...]
    _failed: tuple[object, ...]
    """The series that could be fitted in neither medium."""
    _slopes: tuple[tuple[Slope, ...], ...]

    _headline = ("ratio", "statistic", "dof", "p_value", "acceptance", "valid")

    @property
    def valid(self) -> bool:
        """Whether the slopes agree within the acceptance limit."""
        return not self._failed and bool(at_most(abs(self.ratio - 1), self.acceptance, 16.0))

    @property
    def table(self) -> Table:
        columns = {}
        for medium, slopes in zip(MEDIA, self._slopes, strict=True):
            columns[medium] = np.array([slope.value for slope in slopes])
            columns[f"u_{medium}"] = np.sqrt([slope.variance for slope in slopes])
        columns["ratio"] = columns["matrix"] / columns["solvent"]
        return make_table({"series": self._series, **columns}, "series")

    @property
    def _has_stated_u(self) -> bool:
        return any(math.isinf(slope.dof) for row in self._slopes for slope in row)

    @property
    def anova(self) -> Table:
        """The slopes by medium and series, against the pooled scatter (Djellouli et al. 2025)."""
        from statsmodels.regression.linear_model import WLS

        count = len(self._series)
        if count < 2:
            raise OptionError(
                "The two-way ANOVA needs several series. Fit with ", Option("by", "day"), "."
            )
        if self._has_stated_u:
            raise OptionError(
                "The ANOVA pools the residuals, which stated uncertainties set aside. Use "
                "p_value, or fit the lines without ",
                Option("u"),
                ".",
            )
        slopes = [slope for row in self._slopes for slope in row]
        values, information, squares, dof = np.array(slopes).T
        medium, series = np.repeat(np.eye(2), count, axis=0), np.tile(np.eye(count), (2, 1))

        def left_by(design: Array) -> float:
            return float(WLS(values, design, information).fit().ssr)

        additive = left_by(np.column_stack([medium[:, 0], series]))
        sums = np.array(
            [left_by(series) - additive, left_by(medium) - additive, additive, squares.sum()]
        )
        dofs = np.array([1, count - 1, count - 1, dof.sum()])
        ratios = np.r_[(sums / dofs)[:3] / (sums[3] / dofs[3]), np.nan]
        columns = {"dof": dofs, "sum_of_squares": sums, "mean_square": sums / dofs}
        columns |= {"statistic": ratios, "p_value": f_above(ratios, dofs, dofs[3])}
        return make_table(
            {"term": ["medium", "series", "interaction", "Residual"], **columns}, "term"
        )

    def _summary(self) -> Summary:
        facts = {
            "Slope ratio": f"{number(self.ratio)} (matrix over solvent)",
            "Test of equal slopes": f"t = {number(self.statistic, 3)} with {degrees(self.dof)} "
            f"degrees of freedom, p {'' if self.p_value < 1e-4 else '= '}{p_value(self.p_value)}",
        }
        table = self.table
        rows = [
            (
                series,
                *(beside(solvent, u_solvent), number(u_solvent, 3)),
                *(beside(matrix, u_matrix), number(u_matrix, 3)),
                number(ratio),
            )
            for series, (solvent, u_solvent, matrix, u_matrix, ratio) in zip(
                table.index, table.to_numpy(), strict=True
            )
        ]
        header = ["series", "slope in solvent", "standard error", "in matrix", "standard error"]
        header.append("ratio")
        blocks: list[Block] = [Facts("", facts), Grid("", header, rows)]
        if len(self._series) > 1 and not np.isnan(self.p_value) and not self._has_stated_u:
            anova = self.anova
            terms = [
                (term, f"{dof:g}", number(mean_square), number(statistic, 3), p_value(p))
                for term, (dof, _, mean_square, statistic, p) in zip(
                    anova.index, anova.to_numpy(), strict=True
                )
            ]
            header = ["term", "degrees of freedom", "mean square", "F", "p value"]
            blocks.append(Grid("Two-way ANOVA", header, terms))
        side = "within" if replace(self, _failed=()).valid else "outside"
        test = f"{'' if self.p_value < 0.05 else 'not '}significant at the 5 % level"
        lacking = (
            f", but series {listing(self._failed)} could not be fitted" if self._failed else ""
        )
        verdict = (
            f"The matrix changes the slope by {percent(self.ratio - 1, 1)}, which is {side} "
            f"±{percent(self.acceptance)} and "
            f"{'cannot be tested' if np.isnan(self.p_value) else test}{lacking}."
        )
        sources = ["Welch's t test of the slopes; two-way ANOVA as in Djellouli et al. (2025)."]
        remarks = []
        if any(0 < slope.dof <= 2 for row in self._slopes for slope in row):
            remarks.append(
                "With so few replicates of a slope, the p of Welch's test is only rough."
            )
        return Summary("Matrix effect", blocks, verdict, remarks, sources)

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        table = self.table
        spread = np.hypot(
            table["u_solvent"] / table["solvent"], table["u_matrix"] / table["matrix"]
        )
        ratios = 100 * table["ratio"]
        ax.errorbar(
            range(len(table)), ratios, abs(2 * ratios * spread), label="Ratio ± 2u", **style.POINTS
        )
        ax.axhline(100, **style.GUIDE)
        for sign, name in ((-1, "Acceptance limits"), (1, None)):
            ax.axhline(100 * (1 + sign * self.acceptance), label=name, **style.LIMIT)
        style.label_axis(ax, self._series)
        style.finish(ax, "Series", "Slope in matrix over slope in solvent (%)", "Matrix effect")


def _scale_notes(sides: Sequence[Mapping[str, object]]) -> list[str]:
    """Slopes can be compared only on one scale of the signal and of the concentration."""
    fits = {
        f"the line in {medium}" + (f" of {series}" if len(side) > 1 else ""): line
        for medium, side in zip(MEDIA, sides, strict=True)
        for series, line in side.items()
        if isinstance(line, CalibrationFit)
    }
    responses = [fitted_curve_of(fit).response for fit in fits.values()]
    if len({unwrapped(response.transformation) for response in responses}) > 1:
        raise OptionError(
            "The lines transform their signals differently, so their slopes are on different "
            "scales. Give them the same left side."
        )
    notes = require_one_unit({name: fit.model.unit for name, fit in fits.items()})
    if responses and functions_in(responses[0].transformation) - {"I", "*", "/", "+", "-"}:
        notes.append(
            "The signal is transformed, so the slopes understate a change in sensitivity, and a "
            "logarithm hides it altogether. Compare lines of the signal itself, with weights."
        )
    return notes


@recorded()
def compare_slopes(
    solvent: OneLine | Mapping[Any, OneLine],
    matrix: OneLine | Mapping[Any, OneLine],
    *,
    acceptance: float = 0.15,
) -> SlopeComparison:
    """Compare two fitted lines, or two sets fitted with `by=` a series.

    A dict that gives each series' replicate slopes serves in place of a set of fits.
    """
    acceptance = checks.proportion("acceptance", acceptance)
    sides = [side if isinstance(side, Mapping) else {"all": side} for side in (solvent, matrix)]
    if set(sides[0]) != set(sides[1]):
        raise DataError(
            f"Both media need the same series, but they have {listing(sides[0])} and "
            f"{listing(sides[1])}."
        )
    scale_notes = _scale_notes(sides)
    slopes = tuple(tuple(_slope(side[series]) for series in sides[0]) for side in sides)
    means = [np.mean([slope.value for slope in row]) for row in slopes]
    parts = np.array([slope.variance for row in slopes for slope in row]) / len(sides[0]) ** 2
    if not means[0]:
        raise DataError("The slope in solvent is zero, so there is no ratio. Check that line.")
    dof = float(satterthwaite(parts, np.array([slope.dof for row in slopes for slope in row])))
    statistic = float((means[1] - means[0]) / (np.sqrt(parts.sum()) or np.nan))
    notes = [
        f"In {medium}: {note}"
        for medium, side in zip(MEDIA, sides, strict=True)
        for fit in side.values()
        if isinstance(fit, CalibrationFit)
        for note in contradictions(fitted_curve_of(fit))
    ]
    if np.isnan(statistic):
        notes.append("Slopes without scatter cannot be tested. Add standards or replicates.")
    elif not parts.all():
        notes.append(
            "A slope shows no scatter, so the test counts it as exact. Report more digits."
        )
    return SlopeComparison(
        ratio=float(means[1] / means[0]),
        statistic=statistic,
        dof=dof,
        p_value=float(
            chi2_above(statistic**2, 1) if math.isinf(dof) else f_above(statistic**2, 1, dof)
        ),
        acceptance=acceptance,
        notes=(*scale_notes, *notes),
        _series=tuple(sides[0]),
        _failed=tuple(getattr(solvent, "failures", ())),
        _slopes=slopes,
    )
