"""The summary and the plot of a screening design's effects."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from measurand.display.numbers import beside, degrees, given, number, percent, with_unit
from measurand.display.summary import Block, Facts, Grid, Summary
from measurand.errors.wording import listing, plural
from measurand.validation.robustness_effects import Scatter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_DRAWN = 32


class Effect(NamedTuple):
    term: str
    low: str
    high: str
    effect: float
    u: float
    margin: float
    significant: bool


class Screening(NamedTuple):
    formula: str
    response: str
    unit: str
    mean: float
    factors: int
    runs: int
    centre_points: int
    scatter: Scatter
    confidence: float
    u_effect: float
    margin: float
    simultaneous_margin: float
    effects: tuple[Effect, ...]
    unassigned: tuple[Effect, ...]
    """Contrasts that are no term of the formula. They are judged by the simultaneous margin."""
    is_mixed: bool
    """Whether the effects are mixed with interactions of two factors."""

    @property
    def drawn(self) -> list[Effect]:
        """The largest first: the terms, and the unassigned contrasts for which there is room."""
        terms, rest = (
            sorted(rows, key=lambda row: -abs(row.effect))
            for rows in (self.effects, self.unassigned)
        )
        return [*terms, *rest][:MOST_DRAWN]


def _error(screening: Screening) -> str:
    source, sd, dof = screening.scatter
    freedom = f"{degrees(dof)} degree{'' if dof == 1 else 's'} of freedom"
    if source == "lenth":
        terms = len(screening.effects) - bool(screening.centre_points)
        spare = len(screening.unassigned)
        basis = plural(terms, "effect")
        basis += f" and {plural(spare, 'unassigned contrast')}" if spare else ""
        error = number(screening.u_effect, 3)
        return f"Lenth's pseudo standard error {error}, from {basis}; {freedom}"
    if source == "sd":
        return f"SD {given(sd)}, from outside; {'taken as exact' if dof == math.inf else freedom}"
    return f"SD {number(sd, 3)}, from the {source}; {freedom}"


def _verdict(screening: Screening, obstacle: str) -> str:
    found = [row.term for row in screening.effects if row.significant]
    if found:
        verb = "has a significant effect" if len(found) == 1 else "have significant effects"
        also = f" Besides, {obstacle}." if obstacle else ""
        return f"Robustness is not shown: {listing(found)} {verb}.{also}"
    if obstacle:
        return f"Robustness is not shown: no effect is significant, but {obstacle}."
    margin = with_unit(number(screening.margin, 3), screening.unit)
    return f"No effect exceeds the margin of {margin}."


def _remarks(screening: Screening) -> list[str]:
    remarks = {
        "An effect is the change of the result from the low setting to the high one. One within "
        "the margin may still be real: check that a change of that size would not matter.": True,
        "The curvature is how far the centre points lie above what the other runs predict.": (
            screening.centre_points > 0
        ),
        "This design mixes the effects with interactions of two factors, which are taken to be "
        "small.": screening.is_mixed,
        "Lenth's method assumes that most contrasts are noise. Many real effects, or one wrong "
        "result, widen the margin, and only an SD from outside can show that. Its margin is also "
        "wider than the confidence needs: at 95 %, chance exceeds it in about 2 % of cases.": (
            screening.scatter.source == "lenth"
        ),
        "Rows with the same settings count as independent runs. If they are only injections of one "
        "solution, give their mean instead.": screening.scatter.source == "replicates",
        "A large unassigned contrast points to an interaction, a factor that is not in the "
        "formula, or a wrong result.": any(row.significant for row in screening.unassigned),
    }
    return [remark for remark, applies in remarks.items() if applies]


def summarise(screening: Screening, obstacle: str) -> Summary:
    unit, mean = screening.unit, screening.mean
    design = f"{plural(screening.factors, 'factor')} in {plural(screening.runs, 'run')}"
    if screening.centre_points:
        design += f", and {plural(screening.centre_points, 'centre point')}"
    facts = {
        "Model": screening.formula,
        "Design": design,
        "Mean": with_unit(beside(mean, screening.u_effect), unit),
        "Error": _error(screening),
        "Margin": f"{with_unit(number(screening.margin, 3), unit)} for one effect, with "
        f"{percent(screening.confidence)} confidence",
        "Simultaneous margin": f"{with_unit(number(screening.simultaneous_margin, 3), unit)} for "
        "all contrasts together",
    }

    def size(row: Effect) -> str:
        step = 10.0 ** (math.floor(math.log10(screening.margin or 1)) - 2)
        effect = round(row.effect / step) * step if screening.margin else row.effect
        return beside(effect, screening.margin) if effect else "0"

    header = ["term", "low", "high", "effect", "margin", "significant"]
    rows = [
        (*row[:3], size(row), number(row.margin, 3), "yes" if row.significant else "no")
        for row in screening.effects
    ]
    blocks: list[Block] = [Facts("", facts), Grid("", header, rows, ["low", "high"])]
    if screening.unassigned:
        spare = [(row.term, size(row)) for row in screening.unassigned]
        blocks.append(Grid("Unassigned contrasts", ["contrast", "effect"], spare))
    source = (
        "Pseudo standard error and margins by Lenth (1989)."
        if screening.scatter.source == "lenth"
        else "A margin is Student's t times the effect's standard error. The simultaneous one "
        "shares the risk among all contrasts, as in Lenth (1989)."
    )
    verdict = _verdict(screening, obstacle)
    return Summary("Robustness", blocks, verdict, _remarks(screening), [source])


def draw_effects(ax: Axes, screening: Screening, axis_title: str) -> None:
    from measurand.display import style

    rows = screening.drawn
    places, sizes = np.arange(len(rows)), np.array([row.effect for row in rows])
    is_term = places < len(screening.effects)
    is_large = np.array([row.significant for row in rows])
    ax.hlines(places, 0, sizes, color=style.GREY, linewidth=1)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    for chosen, name, look in (
        (is_term & is_large, "Significant", style.ALARMS),
        (is_term & ~is_large, "Not significant", style.POINTS | {"markersize": 6}),
        (~is_term, "Unassigned", style.SINGLES | {"markersize": 6}),
    ):
        if chosen.any():
            ax.plot(sizes[chosen], places[chosen], label=name, **look)
    # A term may have a margin of its own, so the line runs in steps.
    margins = np.where(is_term, [row.margin for row in rows], screening.margin).repeat(2)
    edges = (places[:, None] + [-0.5, 0.5]).ravel()
    for side in (-1, 1):
        ax.plot(side * margins, edges, label="Margin" if side > 0 else "", **style.LIMIT)
        name = "Simultaneous margin" if side > 0 else ""
        ax.axvline(side * screening.simultaneous_margin, label=name, **style.GUIDE)
    names = [
        f"{style.plain(row.term, 22)} ({style.plain(row.low, 10)} to {style.plain(row.high, 10)})"
        if row.high
        else style.plain(row.term, 36)
        for row in rows
    ]
    ax.set_yticks(places, names, fontsize=9)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    is_cut = len(screening.effects) > len(rows)
    style.finish(ax, axis_title, "", f"The {len(rows)} largest effects" if is_cut else "Robustness")
