"""Validation results sorted into levels, and the tolerance interval of each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from measurand.errors import DataError, Option
from measurand.errors.wording import listing
from measurand.numerics import Array
from measurand.numerics.distributions import outside, t_quantile
from measurand.precision.study import Estimator, Study, design_notes, study_notes
from measurand.tolerance.interface import Limits, Method, Request
from measurand.tolerance.matched import TOO_NARROW, is_too_narrow, matched
from measurand.tolerance.mee import prediction
from measurand.tolerance.methods import run
from measurand.tolerance.shortfalls import replicate_notes

FIGURES = (
    "mean",
    "repeatability",
    "intermediate_precision",
    "dof",
    "lower",
    "upper",
    "u",
    "u_mean",
    "risk_scale",
)


class Results(NamedTuple):
    """An entry for each validation result."""

    rows: Array
    series: Array
    series_labels: tuple[object, ...]
    level: Array
    reference: Array
    found: Array
    """NaN where a reading has no concentration, and where a result is lost."""
    lost: Array
    """Whether the result is missing or excluded, which says nothing of its size."""


class Batch(NamedTuple):
    """Levels that share a design, and so are computed together."""

    levels: list[int]
    study: Study


class Intervals(NamedTuple):
    figures: dict[str, Array]
    """Each of FIGURES by level; NaN for a level with too few usable results."""
    batches: list[Batch]
    limits: list[Limits]
    """Those of each batch."""
    notes: list[str]
    doubts: list[str]
    """About the limits alone, and not the means or the variances."""


def batches_of(
    values: Array, results: Results, labels: Sequence[object], series: str, estimator: Estimator
) -> Iterator[Batch]:
    usable = ~np.isnan(values)
    order = np.lexsort((results.series, results.level))
    order = order[usable[order]]
    ends = np.bincount(results.level[order], minlength=len(labels)).cumsum().tolist()
    designs: dict[bytes, tuple[Array, list[int], list[Array]]] = {}
    hopeless = []
    for level, (start, end) in enumerate(zip([0, *ends], ends, strict=False)):
        rows = order[start:end]
        runs = results.series[rows]
        codes = (runs != runs[np.maximum(np.arange(len(runs)) - 1, 0)]).cumsum()
        if len(rows) and 0 < codes[-1] < len(rows) - 1:
            _, levels, data = designs.setdefault(codes.tobytes(), (codes, [], []))
            levels.append(level)
            data.append(values[rows])
        elif usable[results.level == level].all():
            hopeless.append((level, codes))
    # One such level is just not valid. Where most are, the table is not what the model expects.
    if 2 * len(hopeless) > len(labels):
        advice = (
            " If the references differ slightly within a level, group them with ",
            Option("level"),
            ".",
        )
        try:
            Study(np.zeros((1, len(hopeless[0][1]))), (hopeless[0][1],), (series,))
        except DataError as error:
            raise DataError(
                f"At the level {listing(labels[n] for n, _ in hopeless)}: ",
                error,
                *(advice if 2 * len(labels) > len(values) else ()),
            ) from None
    for codes, levels, data in designs.values():
        yield Batch(levels, Study(np.array(data), (codes,), (series,), estimator))


def _matched_scale(study: Study, request: Request, dof: Array) -> Array:
    """That of the t distribution which leaves 1 − β outside the matched β-expectation limits."""
    limits = matched(study, request._replace(confidence=None))
    return np.asarray((limits.upper - limits.lower) / (2 * t_quantile(request.quantile, dof)))


def tail_risks(
    figures: Mapping[str, Array], low: Array, high: Array, added_u: Array
) -> tuple[Array, Array]:
    """By level, the chances that one result falls below `low` and above `high`."""
    future = figures["mean"], np.hypot(figures["risk_scale"], added_u), figures["dof"]
    nowhere = np.full(len(low), np.inf)
    below, above = outside(np.array([low, -nowhere]), np.array([nowhere, high]), *future)
    return below, above


def intervals_of(
    batches: list[Batch], labels: Sequence[object], method: Method, request: Request
) -> Intervals:
    table = np.full((len(FIGURES), len(labels)), np.nan)
    notes, doubts, of_batches = [], [], []
    is_narrow = np.zeros(len(labels), dtype=bool)
    for levels, study in batches:
        try:
            limits = run(method, study, request)
        except DataError as error:
            raise DataError(f"At the level {listing(labels[n] for n in levels)}: ", error) from None
        u, u_mean, dof = prediction(study)
        precision = study.repeatability, study.intermediate_precision
        scale = _matched_scale(study, request, dof) if method == "matched" else u
        table[:, levels] = np.array(
            [limits.mean, *precision, dof, limits.lower, limits.upper, u, u_mean, scale]
        )
        of_batches.append(limits)
        where = f"At the level {listing(labels[n] for n in levels)}"
        doubts += [f"{where}: {note}" for note in replicate_notes(method, study)]
        if method == "matched":
            is_narrow[levels] = is_too_narrow(study, request, limits)
        if not precision[0].all() or design_notes(study):
            notes += [
                f"At the level {labels[level]}: {note}"
                for row, level in enumerate(levels)
                for note in study_notes(study, row)
            ]
    if lacking := np.flatnonzero(np.isnan(table[0])).tolist():
        notes.append(
            f"At the level {listing(labels[n] for n in lacking)} there is no interval, so it is "
            "not valid. A level needs results in 2 series, and replicates in one of them."
        )
    narrow = [labels[n] for n in np.flatnonzero(is_narrow).tolist()]
    doubts += [f"At the level {listing(narrow)}: {TOO_NARROW}"] if narrow else []
    return Intervals(dict(zip(FIGURES, table, strict=True)), batches, of_batches, notes, doubts)
