"""Whether a curve and its weights suit the standards."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from measurand.calibration.curve.fitted_curve import FittedCurve
from measurand.calibration.curve.shapes import LinearCurve
from measurand.calibration.doubts import contradictions, weight_doubts
from measurand.display.numbers import given, number, p_value, percent
from measurand.display.summary import MOST_ROWS, Block, Facts, Grid, Summary
from measurand.errors import FitError
from measurand.errors.wording import listing
from measurand.modeling.result import Result, Table, make_table
from measurand.numerics import Array
from measurand.numerics.distributions import chi2_above, f_above
from measurand.numerics.ties import exceeds, is_noise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIGNIFICANCE = 0.05
WIDEST_ERROR = 0.2
FEWEST_FOR_VARIANCE = 3
"""With fewer degrees of freedom, the design and not the scatter sets the residuals' pattern."""


class Test(NamedTuple):
    statistic: float
    dof: float
    dof_error: float
    p_value: float


def _cells(fitted: FittedCurve) -> Array:
    """A code for each set of replicates."""
    settings = np.column_stack(list(fitted.values.values()))
    return np.unique(settings, axis=0, return_inverse=True)[1].ravel()


def _pure_errors(fitted: FittedCurve, cells: Array) -> Array:
    means = np.bincount(cells, fitted.weights * fitted.observed) / np.bincount(
        cells, fitted.weights
    )
    return np.asarray(fitted.observed - means[cells])


def _f_test(gain: float, dof: int, error: float, dof_error: int) -> Test | None:
    if dof < 1 or dof_error < 1 or error <= 1e-24 * gain or error == 0:
        return None
    statistic = max(gain, 0) / dof / (error / dof_error)
    return Test(statistic, dof, dof_error, float(f_above(statistic, dof, dof_error)))


def _chi_squared_test(squares: float, dof: int) -> Test | None:
    """Against stated uncertainties, which have infinite degrees of freedom."""
    squares = max(squares, 0.0)
    return Test(squares, dof, math.inf, float(chi2_above(squares, dof))) if dof > 0 else None


def chi_squared(fitted: FittedCurve) -> Test | None:
    return _chi_squared_test(fitted.squares, fitted.residual_dof) if fitted.stated else None


def lack_of_fit(fitted: FittedCurve) -> Test | None:
    cells = _cells(fitted)
    pure = float(fitted.weights @ _pure_errors(fitted, cells) ** 2)
    if is_noise(pure**0.5, float(np.linalg.norm(np.sqrt(fitted.weights) * fitted.observed))):
        pure = 0.0
    pure_dof = len(cells) - int(cells.max()) - 1
    gain, dof = fitted.squares - pure, fitted.residual_dof - pure_dof
    if fitted.stated:
        return _chi_squared_test(gain, dof) if pure_dof and not fitted.has_uncertain_x else None
    return _f_test(gain, dof, pure, pure_dof)


def mandel(fitted: FittedCurve) -> Test | None:
    """A line against a parabola, in whatever scale the formula has (Mandel 1964; ISO 8466-1)."""
    from statsmodels.regression.linear_model import WLS

    curve = fitted.curve
    if not isinstance(curve, LinearCurve) or len(set(curve.names) - {"Intercept"}) != 1:
        return None
    if len(np.unique(fitted.x)) <= len(curve.names) or fitted.dof < 2:
        return None
    matrix = curve.jacobian(fitted.params, fitted.adjusted)
    matrix = matrix / np.abs(matrix).max(axis=0)
    bent = WLS(fitted.misfit, np.column_stack([matrix, matrix[:, -1] ** 2]), fitted.weights)
    error = float(bent.fit().ssr)
    if fitted.stated:
        return _chi_squared_test(fitted.squares - error, 1)
    if error <= 1e-24 * (fitted.weights @ fitted.observed**2):
        return Test(math.inf, 1, fitted.residual_dof - 1, 0.0)
    return _f_test(fitted.squares - error, 1, error, fitted.residual_dof - 1)


def constant_variance(fitted: FittedCurve) -> Test | None:
    """Koenker's (1981) form of the Breusch–Pagan test, on the weighted residuals."""
    from statsmodels.stats.diagnostic import het_breuschpagan

    if fitted.weighting and fitted.weighting.scatter:
        # These weights even out the scatter by construction.
        return None
    if fitted.residual_dof < FEWEST_FOR_VARIANCE:
        return None
    residuals = np.sqrt(fitted.weights) * fitted.misfit / fitted.sigma
    if np.ptp(fitted.x) == 0 or np.ptp(residuals**2) < 1e-9:
        return None
    position = (fitted.x - fitted.x.mean()) / np.ptp(fitted.x)
    statistic, p, _, _ = het_breuschpagan(
        residuals, np.column_stack([np.ones_like(position), position])
    )
    return Test(float(statistic), 1, math.inf, float(p))


def weighting_exponent(fitted: FittedCurve) -> float | None:
    """k in variance ∝ x^k, from the replicates at each level, or else from the residuals."""
    cells = _cells(fitted)
    counts = np.bincount(cells)
    x, dof = np.bincount(cells, fitted.x) / counts, counts - 1.0
    deviations = fitted.observed - (np.bincount(cells, fitted.observed) / counts)[cells]
    variances = np.bincount(cells, deviations**2) / np.maximum(dof, 1)
    if np.count_nonzero(dof) < 2:
        x, dof, variances = fitted.x, np.ones(len(cells)), fitted.residuals**2
    usable = (x > 0) & (dof > 0) & (variances > 1e-26 * np.max(fitted.observed**2))
    if len(np.unique(x[usable])) < 2:
        return None
    logs = np.log(x[usable]), np.log(variances[usable])
    return float(np.polyfit(*logs, 1, w=np.sqrt(dof[usable]))[0])


def back_calculated(fitted: FittedCurve) -> tuple[Array, Array]:
    """Each standard read on the curve, and its relative error; NaN with no root or for a blank."""
    found = fitted.solve(fitted.observed, fitted.covariates).x
    found = np.where(np.isfinite(found), found, np.nan)
    return found, found / np.where(fitted.x == 0, np.nan, fitted.x) - 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Diagnostics(Result):
    weighting_exponent: float | None
    """k such that the weights 1/x**k would even out the scatter."""
    _tests: dict[str, Test]
    _fitted: FittedCurve
    _x_title: str

    _headline = ("weighting_exponent",)

    @property
    def table(self) -> Table:
        """A row for each test that the design allows."""
        columns = {
            name: [getattr(test, name) for test in self._tests.values()] for name in Test._fields
        }
        return make_table({"test": list(self._tests), **columns}, "test")

    @property
    def standards(self) -> Table:
        """Each standard back-calculated, with its influence on the fit."""
        from statsmodels.regression.linear_model import OLS

        fitted = self._fitted
        root_weights = np.sqrt(fitted.weights)
        basis = (
            root_weights[:, None]
            * fitted.curve.jacobian(fitted.params, fitted.adjusted)
            @ fitted.root
        )
        residuals = root_weights * fitted.misfit
        influence = OLS(residuals, basis, hasconst=False).fit().get_influence()
        found, error = back_calculated(fitted)
        with np.errstate(all="ignore"):
            columns = {
                "row": fitted.standards.rows,
                "reference": fitted.x,
                "reading": fitted.readings(fitted.observed),
                "found": found,
                "relative_error": error,
                "leverage": influence.hat_matrix_diag,
                "studentized_residual": influence.resid_studentized_internal,
                "cooks_distance": influence.cooks_distance[0],
            }
            if fitted.stated:
                leverage = influence.hat_matrix_diag
                columns["studentized_residual"] = scaled = residuals / np.sqrt(1 - leverage)
                columns["cooks_distance"] = scaled**2 * leverage / (1 - leverage) / basis.shape[1]
        return make_table(columns, "row")

    @property
    def _tests_shape(self) -> bool:
        """Whether any of the tests could show that the curve has the wrong shape."""
        has_spare_level = _cells(self._fitted).max() + 1 > len(self._fitted.params)
        return bool(has_spare_level and self._tests.keys() - {"constant variance"})

    def _summary(self) -> Summary:
        tests = [
            (
                name,
                number(t.statistic, 3),
                f"{t.dof:g}, {t.dof_error:g}" if t.dof_error < math.inf else f"{t.dof:g}",
                p_value(t.p_value),
            )
            for name, t in self._tests.items()
        ]
        table = self.standards
        shown = table.head(MOST_ROWS)
        rows = [
            (row, given(reference), number(found), percent(error, 1), *(number(v, 2) for v in rest))
            for row, (reference, _, found, error, *rest) in zip(
                shown.index, shown.to_numpy(), strict=True
            )
        ]
        header = ["row", "reference", "found", "error", "leverage", "residual", "Cook's D"]
        exponent = self.weighting_exponent
        suggestion = None if exponent is None else f"1/x**k with k near {exponent:.1f}"
        blocks: list[Block] = [
            Facts("", {"Weights that the scatter suggests": suggestion or "cannot be told"}),
            Grid("Tests", ["test", "statistic", "degrees of freedom", "p value"], tests),
            Grid("Standards", header, rows, total=len(table)),
        ]
        findings = {
            "lack of fit": "the curve misses the levels by more than the replicates scatter",
            "Mandel": "a parabola fits better than the line",
            "constant variance": "the weighted residuals do not scatter evenly",
        }
        if self._fitted.stated:
            findings["lack of fit"] = "the curve misses the levels by more than their uncertainty"
            findings["chi-squared"] = "the residuals exceed the stated uncertainties"
        found = [findings[name] for name, t in self._tests.items() if t.p_value < SIGNIFICANCE]
        faults = [f"At the 5 % level, {'; '.join(found)}."] if found else []
        faults += self.notes
        errors = table["relative_error"].fillna(np.inf).abs()[table["reference"] != 0]
        if not self.notes and (far := exceeds(errors.to_numpy(), WIDEST_ERROR, 1.0)).any():
            levels = listing(
                map(given, np.unique(table["reference"][table["reference"] != 0][far]))
            )
            faults.append(
                f"A standard at {levels} is not read back within {percent(WIDEST_ERROR)}."
            )
        verdict = " ".join(faults) or (
            "At the 5 % level, no test finds a fault." if self._tests else "No test could be made."
        )
        if self._tests and weight_doubts(self._fitted):
            verdict += (
                " With weights from so few replicates, the tests raise too many false alarms."
            )
        if self._tests and not self._tests_shape:
            verdict += " The curve's shape could not be tested: add levels or replicates."
        remarks = [
            f"The {name} test does not apply to this curve and design."
            for name in findings
            if name not in self._tests
        ]
        if "constant variance" in self._tests:
            remarks.append("With few standards, the p of constant variance is only approximate.")
        if table["relative_error"].isna().any():
            remarks.append("A blank, or a standard with no root, has no relative error.")
        sources = [
            "Lack of fit against pure error; Mandel's (1964) test; constant variance by Breusch "
            "and Pagan as studentized by Koenker (1981). Residuals are internally studentized."
        ]
        if self._fitted.stated:
            sources = [
                "The whole fit, lack of fit and Mandel's (1964) parabola are tested by χ² against "
                "the stated uncertainties, which also scale the residuals. Constant variance by "
                "Breusch and Pagan as studentized by Koenker (1981)."
            ]
        return Summary("Calibration diagnostics", blocks, verdict, remarks, sources)

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        x, error = self._fitted.x, back_calculated(self._fitted)[1]
        ax.axhline(0, **style.GUIDE)
        ax.plot(x[x != 0], 100 * error[x != 0], **style.POINTS)
        style.spread_axis(ax, x[x != 0])
        style.finish(ax, self._x_title, "Relative error (%)", "Back-calculated standards")


def diagnose(fitted: FittedCurve, x_title: str) -> Diagnostics:
    if fitted.is_exact or not fitted.residual_dof:
        raise FitError("The curve passes through every standard, so there is nothing to test.")
    tests = {
        "chi-squared": chi_squared(fitted),
        "lack of fit": lack_of_fit(fitted),
        "Mandel": mandel(fitted),
        "constant variance": constant_variance(fitted),
    }
    return Diagnostics(
        weighting_exponent=weighting_exponent(fitted),
        notes=tuple(contradictions(fitted)),
        _tests={name: test for name, test in tests.items() if test},
        _fitted=fitted,
        _x_title=x_title,
    )
