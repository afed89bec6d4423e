"""The samples of a validation, each with its experiment, its level and its fate."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from measurand.display.numbers import number
from measurand.errors import DataError, Option
from measurand.instruments import preparations, selection
from measurand.instruments.export import text_of
from measurand.instruments.order import group_codes
from measurand.numerics import Array
from measurand.numerics.ties import at_most, exceeds, levelled
from measurand.tables.cells import folded
from measurand.tables.columns import Columns
from measurand.tables.statuses import REJECTED
from measurand.validation.criteria.evidence import WEIGHING, Sample, State, grouped, were_read
from measurand.validation.study_data import Found, texts

_ONE_LEVEL = 1.1
"""Nominal values within this factor, with one label, are one level that was weighed apart."""
_LOTS = ("lot", "batch", "source", "blank", "day", "analyst")


def _levels(data: Found, experiments: Array, level: str | None) -> tuple[Array, Array]:
    """Each row's level, and its label where that says more than a number would."""
    run, nominal = data.run, data.nominal
    levels, labels = nominal.copy(), np.full(len(run), "", dtype=object)
    if (known := nominal > 0).any():
        levels[known] = levelled(nominal[known])
    if level:
        run[level]
    names = texts(run, level or "level")
    if not (rows := np.flatnonzero(known & (names != ""))).size:
        return levels, labels
    codes = group_codes(
        names[rows], experiments[rows], run["role"].values[rows], run["dilution"].values[rows]
    )
    for own in (rows[codes == code] for code in range(codes.max() + 1)):
        low, high, name = levels[own].min(), levels[own].max(), names[own[0]]
        if level and high > 1.5 * low:
            raise DataError(
                f"The nominal values of the level {name!r} run from {low:g} to {high:g}. Check "
                "that column, or leave ",
                Option("level"),
                " out.",
            )
        if level or at_most(high, _ONE_LEVEL * low):
            levels[own] = low if low == high else math.fsum(nominal[own]) / len(own)
            labels[own] = name if level or low < high or not name.replace(".", "").isdigit() else ""
    return levels, labels


def _weighed_apart(qcs: list[Sample]) -> Iterator[list[Sample]]:
    """Unlabelled QCs whose nominal values differ slightly, and are not levels of their own."""
    qcs = sorted(qcs, key=lambda s: s.level)
    gaps = [n for n in range(1, len(qcs)) if exceeds(qcs[n].level, WEIGHING * qcs[n - 1].level)]
    for start, end in pairwise([0, *gaps, len(qcs)]):
        own = qcs[start:end]
        sizes = Counter((s.series, s.level) for s in own)
        replicated = Counter(series for (series, _), n in sizes.items() if n > 2)
        low, high = own[0].level, own[-1].level
        is_close = low < high and at_most(high, _ONE_LEVEL * low)
        if is_close and not any(s.label for s in own) and max(replicated.values(), default=0) < 2:
            yield own


def _with_weighed_levels(samples: list[Sample]) -> list[Sample]:
    qcs = (s for s in samples if s.role == "qc" and s.nominal > 0)
    changed: dict[int, Sample] = {}
    for alike in grouped(qcs, lambda s: (s.experiment, s.dilution)).values():
        for own in _weighed_apart(alike):
            level = math.fsum(s.nominal for s in own) / len(own)
            label = f"about {number(level, 3)}"
            changed |= {s.row: s._replace(level=level, label=label) for s in own}
    return [changed.get(s.row, s) for s in samples]


def _with_real_samples(samples: list[Sample], data: Found, level: str | None) -> list[Sample]:
    """Preparations of a real sample have no nominal value, so their mean stands in for it."""
    marked, names = selection.is_for_precision(data.run), texts(data.run, level or "level")
    real = (
        s
        for s in samples
        if marked[s.row]
        and s.role in ("qc", "unknown", "other")
        and (math.isnan(s.nominal) or s.nominal == 0)
    )
    changed: dict[int, Sample] = {}
    for label, own in grouped(real, lambda s: names[s.row] or "real sample").items():
        results = [s.found * s.dilution for s in were_read(own)]
        mean = math.fsum(results) / len(results) if results else math.nan
        if not mean > 0 and all(s.nominal == 0 for s in own):
            continue  # Nothing was added and nothing found, so these are blanks.
        # Without a mean they lack a nominal value, and the validation says so.
        mean = mean if mean > 0 else math.nan
        changed |= {
            s.row: s._replace(
                role="qc", experiment="precision", nominal=mean, level=mean, label=label
            )
            for s in own
        }
    return [changed.get(s.row, s) for s in samples]


def _state(found: float, is_detected: bool, is_excluded: bool) -> State:
    if is_excluded or not is_detected:
        return "excluded" if is_excluded else "no peak"
    return "lost" if math.isnan(found) else "off the curve" if math.isinf(found) else "read"


def _mean_of(replicates: list[Sample]) -> Sample:
    """One that is excluded is left out of the mean, and one without a reading spoils it."""
    if len(replicates) == 1:
        return replicates[0]
    kept = [one for one in replicates if one.state != "excluded"] or replicates
    worst = next((one for one in kept if one.state != "read"), kept[0])
    found, response, istd = (
        sum(getattr(one, name) for one in kept) / len(kept)
        for name in ("found", "response", "istd")
    )
    return worst._replace(
        name=replicates[0].name,
        found=found,
        response=response,
        istd=istd,
        is_rejected=any(one.is_rejected for one in kept),
        disagrees=any(one.disagrees for one in kept),
        caution=next((one.caution for one in kept if one.caution), ""),
        parts=tuple(part for one in kept for part in one.injections),
    )


def _matrices(run: Columns, *, by_matrix: bool) -> Array:
    """A column of that name, or else the condition, where "Lot 1" and "Lot 2" are one matrix."""
    for heading in preparations.MATRIX_HEADINGS:
        if ((names := texts(run, heading)) != "").any():
            return names
    conditions = texts(run, "condition").tolist() if by_matrix else [""] * len(run)
    stems = {name: preparations.stem(name) for name in set(conditions)}
    named = {name: "" if folded(own) in _LOTS else own for name, own in stems.items()}
    return np.array([named[name] for name in conditions], dtype=object)


def samples_of(data: Found, level: str | None, *, by_mean: bool, by_matrix: bool) -> list[Sample]:
    run, absent = data.run, np.full(len(data.run), np.nan)
    experiments, roles, dilution = (
        selection.experiments(run),
        run["role"].to_array(),
        run.numbers("dilution"),
    )
    experiments[(roles == "standard") & (experiments != "suitability")] = ""
    is_marked = experiments != ""
    top = np.max(
        data.nominal / dilution, where=(roles == "standard") & (data.nominal > 0), initial=-np.inf
    )
    routine = (roles == "qc") & (experiments == "") & (data.nominal > 0)
    if routine.any() and top > 0:
        plain = dilution[routine].min()
        experiments[routine & (dilution > plain) & (data.nominal > top * plain)] = "dilution"
    states = map(
        _state,
        data.found.tolist(),
        selection.is_detected(run).tolist(),
        selection.is_excluded(run).tolist(),
    )
    levels, labels = _levels(data, experiments, level)
    columns = (
        np.arange(len(run)),
        run["series"].to_array(),
        np.array([text_of(name) for name in run["sample"].to_array().tolist()], dtype=object),
        roles,
        experiments,
        texts(run, "condition"),
        data.nominal,
        levels,
        labels,
        dilution,
        data.found,
        np.array(list(states), dtype=object),
        data.status == REJECTED,
        data.status != "",
        selection.is_marked(run, "solvent"),
        *(
            run.numbers(n) if n in run.columns else absent
            for n in ("response", "istd", "retention_time", "ion_ratio")
        ),
        run.numbers("subtracted_blank")
        if "subtracted_blank" in run.columns
        else np.zeros(len(run)),
        is_marked,
        _matrices(run, by_matrix=by_matrix),
        data.cautions,
        data.disagree,
    )
    samples = [
        Sample(*cells) for cells in zip(*(column.tolist() for column in columns), strict=True)
    ]
    if preparations.are_named(run):
        codes = preparations.preparation_codes(run.with_column("nominal", data.nominal))
        samples = list(map(_mean_of, grouped(samples, lambda s: codes[s.row]).values()))
    samples = _with_real_samples(_with_weighed_levels(samples), data, level)
    if not by_mean:
        return samples
    prepared = np.where(preparations.is_labelled(run), texts(run, "preparation"), "")

    def sample_of(s: Sample) -> tuple[object, ...]:
        purpose = s.role, s.experiment, s.condition, s.matrix
        return s.series, s.name, *purpose, str(s.nominal), s.dilution, prepared[s.row]

    return list(map(_mean_of, grouped(samples, sample_of).values()))
