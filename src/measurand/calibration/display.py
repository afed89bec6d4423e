"""A calibration's summary and plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from measurand.calibration.curve.fitted_curve import FittedCurve, pick
from measurand.calibration.curve.shapes import LinearCurve, Values
from measurand.calibration.doubts import chi_squared_text, fails_chi_squared
from measurand.display.numbers import bare, beside, given, number, with_unit
from measurand.display.summary import Facts, Grid, Summary
from measurand.display.symbols import key
from measurand.errors.wording import plural
from measurand.formula.centring import Centre
from measurand.formula.tree import Call, label
from measurand.numerics import Array
from measurand.numerics.distributions import coverage_factor

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from measurand.display.style import Look

MOST_CURVES = 10


def standards_text(concentrations: Array, unit: str) -> str:
    levels = np.unique(concentrations)
    low, high = given(levels[0]), given(levels[-1])
    studied = with_unit(f"from {low} to {high}" if len(levels) > 1 else f"of {low}", unit)
    return f"{len(concentrations)} at {plural(len(levels), 'level')}, {studied}"


def _centre_text(call: Call, centre: Centre) -> str:
    divisor = f", over the SD {number(centre.sd, 6)}" if call.function == "scale" else ""
    return f"less the mean {number(centre.mean, 6)}{divisor}"


def _r_text(fitted: FittedCurve) -> str | None:
    lower, upper = fitted.r_interval(0.95)
    interval = "" if np.isnan(lower) else f" (95 % interval {lower:.5f} to {upper:.5f})"
    return None if np.isnan(fitted.r) else f"{fitted.r:.5f}{interval}"


def _scatter_facts(fitted: FittedCurve) -> dict[str, str]:
    if fitted.stated:
        outcome = "failed" if fails_chi_squared(fitted) else "passed"
        return {
            "Uncertainties": "as stated, with infinite degrees of freedom",
            "Test of fit": f"{outcome}: {chi_squared_text(fitted)}"
            if fitted.residual_dof
            else "not possible with as many parameters as standards",
        }
    at_weight = " at weight 1" if fitted.weighting else ""
    degrees = "degree" if fitted.dof == 1 else "degrees"
    sigma = number(fitted.sigma) + at_weight if fitted.dof else "unknown"
    return {"Residual SD": f"{sigma}, with {fitted.dof} {degrees} of freedom"}


def _method(fitted: FittedCurve) -> str:
    kind = "Linear" if isinstance(fitted.curve, LinearCurve) else "Nonlinear"
    if not fitted.stated:
        return f"{kind} least squares. The parameters' uncertainties come from the residual SD."
    how = "Generalised distance regression" if fitted.has_uncertain_x else f"{kind} least squares"
    return (
        f"{how} with stated uncertainties, as in ISO/TS 28037 and ISO 6143. The parameters' "
        "uncertainties come from those alone. The residuals are tested against them by "
        "chi-squared (χ²), at the 5 % level."
    )


def summarise(fitted: FittedCurve, model: str, standards: str) -> Summary:
    facts = {
        "Model": model,
        "Standards": standards,
        **{label(call): _centre_text(call, centre) for call, centre in fitted.centres.items()},
        **_scatter_facts(fitted),
        "R²": f"{fitted.rsquared:.5f}" if fitted.residual_dof else None,
        "Correlation r": _r_text(fitted),
        "AIC": f"{fitted.aic:.2f}" if fitted.residual_dof else None,
    }
    estimates = (column.tolist() for column in fitted.estimates().values())
    rows = [
        (bare(name), beside(value, u), number(u, 3), beside(lower, u), beside(upper, u))
        for name, value, u, lower, upper in zip(fitted.curve.names, *estimates, strict=True)
    ]
    header = ["parameter", "value", "u", "lower 95 %", "upper 95 %"]
    sources = [_method(fitted)]
    remarks = [key("u", "AIC") if fitted.residual_dof else key("u")]
    if not isinstance(fitted.curve, LinearCurve):
        remarks.append("The intervals of a nonlinear curve's parameters are only approximate.")
    if not np.isnan(fitted.r_interval(0.95)[0]):
        remarks.append("The interval of r supposes random levels, and is too wide for chosen ones.")
    return Summary("Calibration", (Facts("", facts), Grid("", header, rows)), "", remarks, sources)


def _settings(fitted: FittedCurve) -> list[tuple[str, Array, Values]]:
    """For each curve to draw: its legend, its standards and its covariates."""
    others = fitted.covariates
    codes = np.unique(
        np.column_stack([0 * fitted.x, *others.values()]), axis=0, return_inverse=True
    )[1].ravel()
    if codes.max() >= MOST_CURVES:
        return [("Curve, at the first standard's covariates", codes >= 0, pick(others, 0))]
    settings = []
    for code in range(codes.max() + 1):
        covariates = pick(others, int(np.argmax(codes == code)))
        names = (
            f"{name} "
            f"{fitted.categories[name][value] if name in fitted.categories else given(value)}"
            for name, value in covariates.items()
        )
        settings.append((", ".join(names) if codes.max() else "Curve", codes == code, covariates))
    return settings


def _suits_logarithm(fitted: FittedCurve) -> bool:
    """Not for lines and polynomials, whose bend a logarithmic axis would misrepresent."""
    low, high = fitted.range
    if fitted.curve.is_line or low <= 0:
        return False
    if not isinstance(fitted.curve, LinearCurve):
        return True
    places = np.array([low, np.sqrt(low * high), (low + high) / 2, high])
    first, geometric, arithmetic, last = fitted.mean(places, _settings(fitted)[0][2])
    halfway = (first + last) / 2
    return bool(abs(geometric - halfway) < abs(arithmetic - halfway))


def _points(position: int, curves: int) -> Look:
    from measurand.display import style

    return style.points(position) if curves > 1 else style.POINTS


def draw_curve(ax: Axes, fitted: FittedCurve, x_title: str) -> None:
    from measurand.display import style

    low, high = fitted.range
    logarithmic = _suits_logarithm(fitted) and style.spread_axis(ax, fitted.x)
    grid = (np.geomspace if logarithmic else np.linspace)(low if low < high else 0, high, 200)
    settings = _settings(fitted)
    for position, (name, rows, covariates) in enumerate(settings):
        mean = fitted.mean(grid, covariates)
        reach = coverage_factor(0.95, fitted.dof) * np.sqrt(fitted.variance(grid, covariates))
        band = "95 % confidence band" if position == 0 and fitted.dof else None
        look = style.curve(position)
        shade = style.BAND | {"color": look["color"]}
        ax.fill_between(grid, mean - reach, mean + reach, label=band, **shade)
        ax.plot(grid, mean, label=name if len(settings) == 1 else None, **look)
        points = _points(position, len(settings))
        legend = "Standards" if len(settings) == 1 else style.plain(name, 30)
        x, y = fitted.x[rows], fitted.observed[rows]
        if fitted.stated:
            u, u_x = fitted.stated.u[rows], fitted.stated.u_x[rows]
            ax.vlines(x, y - u, y + u, color=look["color"], linewidth=1)
            ax.hlines(y, x - u_x, x + u_x, color=look["color"], linewidth=1)
            legend += " ± u"
        ax.plot(x, y, label=legend, **points)
    style.finish(ax, x_title, label(fitted.response.whole), "Calibration")


def draw_residuals(ax: Axes, fitted: FittedCurve, x_title: str) -> None:
    from measurand.display import style

    scaled = np.sqrt(fitted.weights) * fitted.misfit / (fitted.sigma or 1)
    ax.axhline(0, **style.GUIDE)
    settings = _settings(fitted)
    for position, (_, rows, _) in enumerate(settings):
        ax.plot(fitted.x[rows], scaled[rows], **_points(position, len(settings)))
    style.finish(ax, x_title, "Residual / u" if fitted.stated else "Residual / SD")
