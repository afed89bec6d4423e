"""A profile's summary."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from measurand.display.numbers import (
    beside,
    degrees,
    given,
    nominal,
    number,
    percent,
    probability,
    with_unit,
)
from measurand.display.overview import Verdict
from measurand.display.summary import Block, Facts, Grid, Summary
from measurand.display.symbols import key
from measurand.errors.wording import listing, plural
from measurand.numerics import Array
from measurand.precision.study import ESTIMATORS
from measurand.tolerance import methods
from measurand.tolerance.shortfalls import shortfall
from measurand.validation.acceptance import acceptance_text
from measurand.validation.correction import CORRECTIONS
from measurand.validation.losses import losses_of
from measurand.validation.profile_figures import ProfileFigures

TRANSFORMED = (
    "All figures are of the transformed values, so the recoveries and other percentages are not "
    'those of the results. For those, leave the transformation out and give scale="log".'
)


class _Level(NamedTuple):
    """What is shown of a row of the table."""

    reference: float
    n: int
    mean: float
    recovery: float
    repeatability: float
    intermediate_precision: float
    lower: float
    upper: float
    u: float
    dof: float
    risk: float
    valid: bool


def own_labels(profile: ProfileFigures) -> list[str]:
    """The levels' own names. There are none if they only repeat the references."""
    names = [given(x) if isinstance(x, float) else str(x) for x in profile.labels]
    is_named = profile.settings.has_level_column and names != list(map(nominal, profile.references))
    return names if is_named else []


def level_names(profile: ProfileFigures) -> list[str]:
    """For a sentence or a heading. A bare number must not be taken for a concentration."""
    if not (labels := own_labels(profile)):
        return list(map(nominal, profile.references))
    pairs = zip(labels, profile.labels, strict=True)
    return [text if isinstance(label, str) else f"level {text}" for text, label in pairs]


def level_verdicts(profile: ProfileFigures) -> dict[str, Verdict]:
    names = level_names(profile)
    if not own_labels(profile):
        names = [with_unit(name, profile.unit) for name in names]
    if len(set(names)) < len(names):
        names = [f"{name} ({position})" for position, name in enumerate(names, 1)]
    is_open = np.isnan(profile.columns["lower"]) & (losses_of(profile.results).unquantified == 0)
    return {
        name: "pass" if valid else "not assessed" if lacks else "fail"
        for name, valid, lacks in zip(names, profile.columns["valid"], is_open, strict=True)
    }


def end_text(profile: ProfileFigures, value: float) -> str:
    if value not in profile.references:
        return number(value)
    # A named level's reference is a mean, whose last digits come from the weighings.
    is_mean = own_labels(profile) and float(f"{value:.5g}") != float(f"{value:.12g}")
    return number(value) if is_mean else nominal(value)


def ranges_text(profile: ProfileFigures) -> str:
    ends = [(end_text(profile, low), end_text(profile, high)) for low, high in profile.ranges]
    spans = [f"at {low}" if low == high else f"from {low} to {high}" for low, high in ends]
    return with_unit(" and ".join(spans), profile.unit) if spans else ""


def lacking(profile: ProfileFigures) -> str:
    """What the results do not show, in brackets for a verdict's own sentence."""
    losses, figures, parts = losses_of(profile.results), profile.intervals.figures, []
    for level, name in enumerate(level_names(profile)):
        texts = [losses.describe(level)]
        if figures["intermediate_precision"][level] == 0:
            texts.append("results without any scatter")
        elif np.isnan(figures["mean"][level]) and not texts[0]:
            texts.append("too few series or replicates")
        if any(texts):
            parts.append(f"at {name}, {' and '.join(filter(None, texts))}")
    if profile.unplaced:
        parts.append(f"{plural(profile.unplaced, 'result')} without a reference value left out")
    return f" ({'; '.join(parts)})" if parts else ""


def _verdict(profile: ProfileFigures, limits: str) -> str:
    judged, unit, gaps = profile.settings.kind.judged.lower(), profile.unit, lacking(profile)
    if profile.loq is None:
        why = f" Its {judged} limits are nowhere within {limits}." if not gaps else ""
        return f"The method is not valid at any level{gaps}.{why}"
    names, where = np.array(level_names(profile), dtype=object), ranges_text(profile)
    failed = listing(names[~profile.columns["valid"]])
    if own_labels(profile):
        where += f" (at {listing(names[profile.columns['valid']])})"
    opening = (
        f"The method is valid {where}{gaps}"
        if profile.valid
        else f"The method is valid only {where}, and not at {failed}{gaps}"
    )
    lowest = ", the lowest level studied" if profile.loq == profile.references[0] else ""
    loq = with_unit(end_text(profile, profile.loq), unit)
    return (
        f"{opening}. Where it is valid, its {judged} limits are within {limits}. The limit of "
        f"quantification is {loq}{lowest}."
    )


def _grids(table: Mapping[str, Array], judged: str, labels: list[str]) -> list[Block]:
    figures, limits = [], []
    for row in map(_Level, *(table[name].tolist() for name in _Level._fields)):
        spread = row.intermediate_precision
        level = beside(row.reference, spread) if labels else nominal(row.reference)
        recoveries = (
            f"{100 * row.lower / row.reference:.1f} to {percent(row.upper / row.reference, 1)}"
        )
        precision = [
            f"{number(sd, 3)} ({percent(sd / abs(row.mean or np.nan), 1)})"
            for sd in (row.repeatability, spread)
        ]
        figures.append(
            [level, row.n, beside(row.mean, spread), percent(row.recovery, 1), *precision]
        )
        limits.append(
            [
                level,
                beside(row.lower, spread),
                beside(row.upper, spread),
                recoveries.replace("nan to ", ""),
                number(row.u, 3),
                degrees(row.dof),
                probability(row.risk),
                "yes" if row.valid else "NO",
            ]
        )
    header = ["reference", "n", "mean", "recovery", "repeatability SD (CV)", "intermediate SD (CV)"]
    if labels:
        header = ["level", *header]
        figures = [[label, *cells] for label, cells in zip(labels, figures, strict=True)]
        limits = [[label, *cells[1:]] for label, cells in zip(labels, limits, strict=True)]
    return [
        Grid("Trueness and precision", header, figures),
        Grid(
            f"{judged} limits",
            [header[0], "lower", "upper", "as recovery", "u", "dof", "risk", "valid"],
            limits,
        ),
        _uncertainty_grid(table, labels),
    ]


def _uncertainty_grid(table: Mapping[str, Array], labels: list[str]) -> Grid:
    names = ("U", "relative_U", "risk_below", "risk_above", "variance_ratio", "efficiency")
    levels = labels or map(nominal, table["reference"].tolist())
    rows = [
        [
            level,
            f"{number(expanded, 3)} ({percent(relative, 1)})",
            probability(below),
            probability(above),
            number(ratio, 3),
            percent(efficiency, 0),
        ]
        for level, expanded, relative, below, above, ratio, efficiency in zip(
            levels, *(table[name].tolist() for name in names), strict=True
        )
    ]
    header = ["U = 2u (% of reference)", "risk below", "risk above", "variance ratio", "efficiency"]
    return Grid("Uncertainty and design", ["level" if labels else "reference", *header], rows)


def _monte_carlo_error(profile: ProfileFigures) -> str | None:
    shares = [
        methods.monte_carlo_errors(profile.settings.method, study, profile.settings.request)
        / np.where(width > 0, width, 1)
        for (_, study), limits in zip(
            profile.intervals.batches, profile.intervals.limits, strict=True
        )
        if limits.random and (width := limits.upper - limits.lower) is not None
    ]
    return (
        f"at most {percent(max(s.max() for s in shares), 2)} of an interval's width"
        if shares
        else None
    )


def summarise(profile: ProfileFigures, table: Mapping[str, Array]) -> Summary:
    settings, results = profile.settings, profile.results
    kind, request = settings.kind, settings.request
    limits = acceptance_text(
        settings.acceptance, "log10" if settings.is_logarithmic else profile.unit
    )
    draws = dict.fromkeys(
        filter(None, (methods.draws_text(d, request) for d in profile.intervals.limits))
    )
    correction = None
    if settings.correction is not None:
        factors = listing(dict.fromkeys(map(number, profile.columns["correction"])), 15)
        how = (
            CORRECTIONS[settings.correction] if isinstance(settings.correction, str) else "as given"
        )
        correction = f"× {factors} ({how})"
        if (intercepts := profile.columns.get("intercept")) is not None:
            shift = f"{'+' if intercepts[0] < 0 else '-'} {number(abs(intercepts[0]))}"
            correction = f"(found {shift}) {correction}"
    facts = {
        "Calibration": f"{settings.model_text}, in each series" if settings.is_calibrated else None,
        "Model": None if settings.is_calibrated else settings.model_text,
        "Design": f"{plural(int((~results.lost).sum()), 'result')} at "
        f"{plural(len(profile.labels), 'level')}, "
        f"in {len(results.series_labels)} series ({settings.series})",
        "Unit": profile.unit or None,
        "Scale": "logarithmic; means are geometric" if settings.is_logarithmic else None,
        "Acceptance": limits,
        "Interval": f"holds {methods.promise(request)}",
        "Correction": correction,
        "Draws": "; ".join(draws) or None,
        "Monte Carlo error": _monte_carlo_error(profile),
    }
    remarks = [
        key("n", "u", "U", "dof"),
        "The risk is the chance that one result falls outside the acceptance limits.",
        "The variance ratio is the variance between series divided by that within them. The "
        "efficiency is dof as a share of n − 1, and is low where the series differ much.",
    ]
    if profile.extrapolated:
        count = plural(profile.extrapolated, "result")
        facts["Beyond the standards"] = f"{count}, extrapolated"
    if settings.is_logarithmic:
        remarks.append(
            "The SDs and u are those of the logarithms, times the mean and ln 10. The result ± U "
            "serves only while U is small: the limits are factors, and not symmetric."
        )
    if settings.is_transformed:
        remarks.append(TRANSFORMED)
    if np.any(profile.u_references):
        remarks.append("u includes the uncertainty of the reference values.")
    if isinstance(settings.correction, str):
        remarks.append("The correction comes from these same data; u includes its uncertainty.")
    if left_out := max(
        (d.left_out.max() for d in profile.intervals.limits if d.left_out is not None), default=0
    ):
        remarks.append(
            "Resamples without any scatter were left out: at most "
            f"{percent(float(f'{left_out:.2g}'))}."
        )
    remarks += shortfall(settings.method, (s for _, s in profile.intervals.batches), request)
    sources = [
        kind.source,
        methods.describe(settings.method, 1, request),
        ESTIMATORS[settings.estimator],
    ]
    return Summary(
        kind.title,
        [Facts("", facts), *_grids(table, kind.judged, own_labels(profile))],
        _verdict(profile, limits),
        remarks,
        sources,
    )
