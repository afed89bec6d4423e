"""The plot of a quantified run: its curve, and its QCs and internal standard in run order."""

from typing import TYPE_CHECKING

import numpy as np

from measurand.calibration.curve.fitted_curve import pick
from measurand.calibration.unknowns import unknowns
from measurand.display.numbers import nominal
from measurand.guidelines.checks import Outcome
from measurand.instruments import selection
from measurand.numerics import Array
from measurand.quantification.acceptance import Acceptance
from measurand.quantification.injections import Injections
from measurand.tables.statuses import EXCLUDED, REJECTED, RUN_WORDS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure


def draw_curve(
    ax: "Axes", injections: Injections, x_title: str, y_title: str, outcome: Outcome | None
) -> None:
    from measurand.display import style

    run, fitted, levels = injections.run, injections.fitted, injections.levels
    heights = fitted.transformed(unknowns(fitted, run, None, readings=True).numbers)
    is_standard = selection.with_role(run, "standard", "anchor") & ~np.isnan(levels)
    positive = levels[is_standard & (levels > 0)]
    is_log = style.spread_axis(ax, positive)
    if is_log:
        is_standard &= levels > 0
    low, high = levels[is_standard].min(), levels[is_standard].max()
    grid = (np.geomspace if is_log else np.linspace)(low, high, 200)
    line = np.broadcast_to(fitted.mean(grid, pick(fitted.covariates, 0)), grid.shape)
    retained = is_standard & injections.used
    if is_log and not fitted.response.is_transformed:
        style.spread_axis(ax, heights[retained], "y")
    ax.axvspan(*injections.range, color=style.GREEN, alpha=0.08, linewidth=0, label="Range")
    ax.plot(levels[retained], heights[retained], label="Standards", zorder=3, **style.POINTS)
    visible = np.r_[heights[retained], line[np.isfinite(line)]]
    if ax.get_yscale() == "log":
        visible = visible[visible > heights[retained].min() / 30]
    style.frame(ax, visible, "y")
    ax.plot(grid, line, label="Curve", **style.CURVE)
    for status, name, look in (
        (REJECTED, "Rejected", style.ALARMS),
        (EXCLUDED, "Excluded", style.SINGLES | {"marker": "s", "markersize": 7}),
    ):
        rows = is_standard & (injections.status == status)
        style.held_points(ax, levels[rows], heights[rows], name, look)
    samples = selection.with_role(run, "unknown") & (injections.status == "")
    if samples.any():
        look = style.SINGLES | {"marker": "D", "color": style.ORANGE}
        ax.plot(injections.found[samples], heights[samples], label="Samples in range", **look)
    style.finish(ax, x_title, y_title, f"Run {RUN_WORDS[outcome]}" if outcome else "Run")


def _draw_qcs(
    ax: "Axes", injections: Injections, acceptance: Acceptance | None, rows: Array
) -> None:
    from measurand.display import style

    places, levels = injections.run["injection"].values, injections.levels
    accuracy = 100 * injections.found / np.where(rows, levels, np.nan)
    reach = 100 * np.nanmax(acceptance.tolerances[rows]) if acceptance else 10.0
    near = accuracy[np.abs(accuracy - 100) < 75]
    style.frame(ax, np.r_[near, 100 - 1.5 * reach, 100 + 1.5 * reach], "y")
    ax.axhline(100, **style.GUIDE)
    for position, level in enumerate(distinct := np.unique(levels[rows]).tolist()):
        chosen = rows & (levels == level)
        name = f"QC {nominal(level)}" if len(distinct) <= 6 else "" if position else "QCs"
        look = style.points(position) if len(distinct) <= 6 else style.POINTS
        style.held_points(ax, places[chosen], accuracy[chosen], name, look)
    if (lost := rows & (np.isnan(accuracy) | (injections.status == EXCLUDED))).any():
        height = ax.get_xaxis_transform()
        ax.vlines(places[lost], 0, 1, transform=height, label="Lost", **style.CAUTION)
    for sign in (-1, 1) if acceptance else ():
        ax.axhline(100 + sign * reach, label="Limits" if sign > 0 else None, **style.LIMIT)
    style.finish(ax, "", "QC accuracy (%)")


def _draw_istd(ax: "Axes", injections: Injections, rows: Array) -> None:
    from measurand.display import style

    run = injections.run
    places, istd = run["injection"].values, np.nan_to_num(run.numbers("istd"))
    is_known = selection.with_role(run, "standard", "qc", "anchor")
    shares = 100 * istd / np.median(istd[rows & (istd > 0)])
    style.frame(ax, np.r_[shares[rows & (shares < 300)], 50, 150], "y")
    ax.axhline(100, **style.GUIDE)
    for chosen, name, look in (
        (rows & is_known, "Standards and QCs", style.POINTS),
        (rows & ~is_known, "Samples", style.SINGLES),
    ):
        style.held_points(ax, places[chosen], shares[chosen], name, look)
    style.finish(ax, "", "")
    ax.set_ylabel("Internal standard\n(% of median)")


def _panel_rows(injections: Injections) -> tuple[Array, Array]:
    """The rows for the panel of QCs, and for that of the internal standard."""
    run = injections.run
    spiked = ~selection.with_role(run, "blank", "other")
    has_istd = (spiked & ~run["istd"].missing).any()
    return selection.with_role(run, "qc") & (injections.levels > 0), spiked & has_istd


def panel_heights(injections: Injections) -> list[float]:
    return [3.8, *(2.1 for rows in _panel_rows(injections) if rows.any())]


def draw_run(
    figure: "Figure | SubFigure",
    injections: Injections,
    acceptance: Acceptance | None,
    x_title: str,
    y_title: str,
    outcome: Outcome | None,
) -> "Axes":
    """Gives the panel of the curve."""
    from matplotlib.ticker import MaxNLocator

    run = injections.run
    qcs, spiked = _panel_rows(injections)
    heights = panel_heights(injections)
    top, *lower = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    draw_curve(top, injections, x_title, y_title, outcome)
    if qcs.any():
        _draw_qcs(lower[0], injections, acceptance, qcs)
    if spiked.any():
        _draw_istd(lower[-1], injections, spiked)
    places = run["injection"].values
    for ax in lower:
        ax.set_xlim(places.min() - 1, places.max() + 1)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_xlabel("Well, counted by rows" if "well" in run.columns else "Injection")
    curve_panel: Axes = top
    return curve_panel
