"""The summary and the variability chart of variance components."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from measurand.display.numbers import (
    ABSENT,
    bare,
    beside,
    degrees,
    number,
    percent,
    titled,
    with_unit,
)
from measurand.display.summary import Block, Facts, Grid, Summary
from measurand.display.symbols import key
from measurand.numerics.distributions import coverage_factor
from measurand.precision.study import ESTIMATORS, Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ESTIMATED = "A limit from a small study is exceeded more often."
LIMITS = (
    "Two results differ by less than the limit in 95 % of cases: r applies under repeatability "
    "conditions, and R when all else changes too. Each is 2.8 times its SD (ISO 5725-6). "
    f"{_ESTIMATED}"
)
_NO_CV = "There is no CV for a mean of zero, or a transformation but the logarithm."


class Figures(NamedTuple):
    mean: float
    u_mean: float
    repeatability: float
    repeatability_limit: float
    total: float
    total_limit: float
    reml_criterion: float | None
    confidence: float


class Component(NamedTuple):
    """A row of the table: one for each random term, then the residual and the total."""

    name: str
    variance: float
    sd: float
    cv: float
    share: float
    dof: float
    lower: float
    upper: float


class Expanded(NamedTuple):
    """A part of one result's uncertainty: a stage of sampling, the analysis, or all together."""

    component: str
    u: float
    U: float
    relative_U: float
    factor: float
    share: float


class FixedTerm(NamedTuple):
    name: str
    value: float
    u: float


def summarise(
    formula: str,
    unit: str,
    study: Study,
    figures: Figures,
    components: Sequence[Component],
    fixed_terms: Sequence[FixedTerm],
) -> Summary:
    mean, u_mean, criterion = figures.mean, figures.u_mean, figures.reml_criterion
    facts = {
        "Model": formula,
        "Design": study.describe(),
        "Mean": f"{with_unit(beside(mean, u_mean), unit)}, u = {number(u_mean, 3)}",
        "Repeatability": (
            f"SD {number(figures.repeatability)}, "
            f"limit r = {number(figures.repeatability_limit, 3)}"
        ),
        "All components": f"SD {number(figures.total)}, limit R = {number(figures.total_limit, 3)}",
        "REML criterion": None if criterion is None else f"{criterion:.4f}",
    }
    rows = [
        (
            row.name,
            number(row.variance),
            number(row.sd),
            percent(row.cv, 2),
            percent(row.share, 1),
            degrees(row.dof),
            f"{number(row.lower, 3)} to {number(row.upper, 3)}" if row.upper else ABSENT,
        )
        for row in components
    ]
    header = ["component", "variance", "SD", "CV", "share", "dof"]
    header.append(f"{percent(figures.confidence)} interval of SD")
    shown = -1 if study.estimator == "robust" else None
    blocks: list[Block] = [Facts("", facts), Grid("", header[:shown], [r[:shown] for r in rows])]
    if fixed_terms:
        terms = [(bare(name), beside(value, u), number(u, 3)) for name, value, u in fixed_terms]
        blocks.append(Grid("Fixed terms", ["term", "value", "u"], terms))
    why = (
        "REML's optimum lies on the boundary"
        if study.estimator == "reml"
        else "its groups differ no more than their results scatter"
    )
    remarks = [
        f"The variance of {row.name} is zero: {why}."
        for row in components[:-2]
        if row.variance == 0
    ]
    if any(row.upper == 0 for row in components):
        remarks.append(
            "A component that shows less scatter than chance would give has no interval."
        )
    if any(math.isnan(row.cv) for row in components):
        remarks.append(_NO_CV)
    remarks += [key("u", "dof"), LIMITS]
    sources = [
        ESTIMATORS[study.estimator],
        "Intervals: chi-squared for the residual and, with Satterthwaite's degrees of freedom, the "
        "total (CLSI EP05); Ting et al. (1990) for the others.",
    ]
    if study.estimator == "robust":
        del sources[1]
        remarks.append(
            "Robust estimates describe the bulk of the results, and play down outlying ones. They "
            "have no intervals, and are less certain than their degrees of freedom suggest."
        )
    else:
        remarks.append(
            "The interval of the total is approximate. With few or unequal series, the true SD can "
            "lie above it two or three times as often as stated."
        )
    return Summary("Precision", blocks, "", remarks, sources)


def with_sampling(summary: Summary, parts: Sequence[Expanded], unit: str) -> Summary:
    """The summary of a nested design, read as Eurachem's duplicate method."""
    *stages, _, whole = parts
    names = [f"Sampling ({row.component})" for row in stages] + ["Analysis", "Measurement"]
    is_logarithm = not math.isnan(whole.factor)
    last = "uncertainty factor" if is_logarithm else "relative U"
    rows = [
        (
            name,
            number(row.u),
            number(row.U),
            number(row.factor, 3) if is_logarithm else percent(row.relative_U, 1),
            percent(row.share, 1),
        )
        for name, row in zip(names, parts, strict=True)
    ]
    grid = Grid(
        "Standard (u) and expanded (U = 2u) uncertainty of one result",
        ["source", "u", "U", last, "share of all variance"],
        rows,
    )
    stated = (
        f"an uncertainty factor of {number(whole.factor, 3)}"
        if is_logarithm
        else f"U = {with_unit(number(whole.U, 3), unit)}"
        + ("" if math.isnan(whole.relative_U) else f", or {percent(whole.relative_U, 1)}")
    )
    remarks = [
        "The bias of sampling and of analysis is not included.",
        "To tell targets apart, measurement should cause at most 20 % of all variance.",
    ]
    if whole.relative_U > 0.4:
        remarks.append("With u above 20 %, results are seldom normal. Analyse their logarithms.")
    return replace(
        summary,
        blocks=[*summary.blocks, grid],
        verdict=f"Sampling and analysis together give {stated} (k = 2), and cause "
        f"{percent(whole.share, 1)} of all variance.",
        remarks=[*summary.remarks, *remarks],
        sources=[*summary.sources, "The duplicate method, for 8 targets or more (Eurachem 2019)."],
    )


def summarise_one_series(
    formula: str, unit: str, figures: Figures, row: Component, cv_limits: tuple[float, float]
) -> Summary:
    mean, u_mean = figures.mean, figures.u_mean
    reach = coverage_factor(figures.confidence, row.dof) * u_mean
    facts = {
        "Model": formula,
        "Design": f"{row.dof + 1:,.0f} results, taken as one series",
        "Standard uncertainty of the mean": with_unit(number(u_mean, 3), unit),
        "Repeatability limit r": with_unit(number(figures.repeatability_limit, 3), unit),
    }
    rows = [
        (titled("Mean", unit), *(beside(v, u_mean) for v in (mean, mean - reach, mean + reach))),
        (titled("SD", unit), number(row.sd), number(row.lower, 3), number(row.upper, 3)),
        ("CV", *(percent(cv, 2) for cv in (row.cv, *cv_limits))),
    ]
    cells = [
        (name, value, f"{low} to {high}" if row.sd and value != ABSENT else ABSENT)
        for name, value, low, high in rows
    ]
    header = ["figure", "value", f"{percent(figures.confidence)} interval"]
    remarks = ["A single series shows nothing of the variation between days or analysts."]
    sources = [
        "Intervals: Student's t for the mean and chi-squared for the SD. That of the CV follows "
        "from the SD's, with the mean taken as exact.",
        "The repeatability limit is 2.8 times the SD (ISO 5725-6). Two results differ by less in "
        f"95 % of cases. {_ESTIMATED}",
    ]
    blocks: list[Block] = [Facts("", facts), Grid("", header, cells)]
    return Summary("Repeatability", blocks, "", remarks + [_NO_CV] * math.isnan(row.cv), sources)


def draw_one_series(ax: Axes, study: Study, response: str, *, as_means: bool) -> None:
    from measurand.display import style

    values, mean, sd = study.values[0], float(study.mean[0]), float(study.repeatability[0])
    if as_means:
        ax.errorbar([0], [mean], [sd], label="Mean ± SD", **style.POINTS)
        style.label_axis(ax, [f"{len(values):,} results"])
    else:
        ax.plot(values, label="Results", **style.POINTS)
        ax.axhline(mean, label="Mean", **style.CURVE)
        ax.axhline(mean - sd, label="Mean ± SD", **style.GUIDE)
        ax.axhline(mean + sd, **style.GUIDE)
        style.label_axis(ax, range(1, len(values) + 1), most=20)
    style.finish(ax, "" if as_means else "Replicate", response, "Repeatability")


def draw_variability(
    ax: Axes, study: Study, labels: Sequence[Sequence[object]], response: str, *, as_means: bool
) -> None:
    """Results by the finest grouping, with the means of each term's groups."""
    from measurand.display import style

    values = study.values[0]
    by_size = sorted(range(len(study.groupings)), key=lambda term: study.groupings[term].max())
    cells, position = np.unique(
        np.column_stack([study.groupings[t] for t in by_size]), axis=0, return_inverse=True
    )
    position = position.ravel()
    counts = np.bincount(position)
    means = np.bincount(position, values) / counts
    if as_means:
        deviations = np.sqrt(
            np.bincount(position, (values - means[position]) ** 2) / np.maximum(counts - 1, 1)
        )
        ax.errorbar(range(len(means)), means, deviations, label="Mean ± SD", **style.POINTS)
    else:
        ax.plot(position, values, label="Results", **style.SINGLES)
    outer = study.groupings[by_size[0]]
    starts = np.flatnonzero(np.r_[True, np.diff(cells[:, 0]) != 0])
    ends = np.r_[starts[1:], len(cells)] - 1
    outer_means = np.bincount(outer, values) / np.bincount(outer)
    name = study.names[by_size[0]]
    ax.hlines(
        outer_means,
        starts - 0.35,
        ends + 0.35,
        label=style.plain(f"Mean by {name}", 30),
        **style.CURVE,
    )
    ax.axhline(float(study.mean[0]), label="Overall mean", **style.GUIDE)
    style.label_axis(ax, labels[by_size[0]], positions=(starts + ends) / 2)
    ax.set_xlim(-0.6, len(cells) - 0.4)
    style.finish(ax, name, response, "Variability chart")
