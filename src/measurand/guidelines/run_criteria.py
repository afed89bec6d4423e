"""The kinds of criterion that decide one run. Each measures one thing on plain arrays.

Whatever was injected counts in a share's denominator. So a standard or QC that was excluded, or
has no peak, counts as one that failed.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from measurand.display.numbers import nominal
from measurand.errors.wording import listing, plural
from measurand.guidelines.checks import Criterion, Observation
from measurand.numerics import Array
from measurand.numerics.ties import equal, within


class Judged(NamedTuple):
    """Standards or QCs, each an injection or the mean of its wells."""

    levels: Array
    """Nominal, in the measured solution."""
    passed: Array
    lost: Array
    """Excluded, or without a concentration."""


class RunFacts(NamedTuple):
    blanks: int
    zeros: int | None
    """None for a method without internal standard, which has no use for them."""
    standards: Judged
    qcs: Judged
    samples: int
    unbracketed: int | None
    """None where the order of the run is unknown."""
    full_range: tuple[float, float]
    """That of all standards, before any was left out."""
    range: tuple[float, float]
    has_spare_level: bool
    """Whether the curve has fewer parameters than levels, so that it can miss one."""


Measure = Callable[[RunFacts, Criterion], Iterator[Observation]]


def _share(noun: str, judged: Judged, rows: Array | slice, level: float = math.nan) -> Observation:
    passed, lost = judged.passed[rows], int(judged.lost[rows].sum())
    what = f"{noun[0].upper()}{noun[1:]}s that pass"
    if not len(passed):
        words = f"it has no {noun}s"
        return Observation(what, math.nan, "the run has none", is_share=True, words=words)
    count = int(passed.sum())
    detail = f"{count} of {len(passed)}" + (f", with {lost} lost" if lost else "")
    where = "" if math.isnan(level) else f" at {nominal(level)}"
    words = f"{count} of {plural(len(passed), noun)}{where} pass{'es' * (count == 1)}"
    return Observation(what, count / len(passed), detail, level, is_share=True, words=words)


def _levels(judged: Judged) -> list[float]:
    return sorted(set(judged.levels.tolist()))


def _having(count: int, noun: str) -> str:
    return f"it has {plural(count, noun)}" if count else f"it has no {noun}"


def _blanks(run: RunFacts, _: Criterion) -> Iterator[Observation]:
    yield Observation("Blanks", run.blanks, words=_having(run.blanks, "blank"))


def _zeros(run: RunFacts, _: Criterion) -> Iterator[Observation]:
    if run.zeros is None:
        yield Observation("Zero samples", math.nan, "no internal standard", applies=False)
    else:
        yield Observation("Zero samples", run.zeros, words=_having(run.zeros, "zero sample"))


def _standard_share(run: RunFacts, _: Criterion) -> Iterator[Observation]:
    seen = _share("standard", run.standards, slice(None))
    if not run.has_spare_level:
        seen = seen._replace(detail=f"{seen.detail}; needs a further level", can_pass=False)
        if seen.value == 1:
            seen = seen._replace(words="its standards are at too few levels to test the curve")
    yield seen


def _standard_levels(run: RunFacts, _: Criterion) -> Iterator[Observation]:
    count = len(set(run.standards.levels[run.standards.passed].tolist()))
    words = f"standards pass at {plural(count, 'level')}"
    yield Observation("Levels of standards that pass", count, words=words)


def _qc_levels(run: RunFacts, criterion: Criterion) -> Iterator[Observation]:
    levels, least = run.qcs.levels.tolist(), criterion.replicates
    enough = sum(levels.count(level) >= least for level in set(levels))
    detail = f"{plural(len(levels), 'QC')} at {plural(len(set(levels)), 'level')}"
    words = f"{_having(enough, 'level')} with {least} or more QCs" if levels else "it has no QCs"
    yield Observation(f"QC levels with {least} or more QCs", enough, detail, words=words)


def _qcs_per_sample(run: RunFacts, _: Criterion) -> Iterator[Observation]:
    what, count = "QCs for each sample", len(run.qcs.levels)
    if not run.samples:
        yield Observation(what, math.nan, "no samples", is_share=True, applies=False)
        return
    samples = plural(run.samples, "sample")
    words = f"{_having(count, 'QC')} for {samples}" if count else "it has no QCs"
    yield Observation(
        what, count / run.samples, f"{count} for {samples}", is_share=True, words=words
    )


def _unbracketed_samples(run: RunFacts, _: Criterion) -> Iterator[Observation]:
    what = "Samples not bracketed by QCs"
    if not run.samples:
        yield Observation(what, math.nan, "no samples", applies=False)
    elif run.unbracketed is None:
        words = "the export does not give the order of injection, which bracketing needs"
        yield Observation(what, math.nan, "needs the order of injection", words=words)
    else:
        words = f"QCs do not bracket {plural(run.unbracketed, 'sample')}"
        yield Observation(what, run.unbracketed, words=words)


def _qc_levels_outside_range(run: RunFacts, criterion: Criterion) -> Iterator[Observation]:
    """A QC at the first LLOQ or ULOQ may drop out with it, if so many `levels` remain."""
    what, levels = "QC levels outside the range", np.array(_levels(run.qcs))
    if not len(levels):
        yield Observation(what, math.nan, "the run has none", words="it has no QCs")
        return
    outside = ~within(levels, *run.range)
    if outside.any() and (~outside).sum() >= criterion.levels:
        outside &= ~(equal(levels, run.full_range[0]) | equal(levels, run.full_range[1]))
    detail = listing(map(nominal, levels[outside]))
    words = f"its range does not reach the QCs at {detail}"
    yield Observation(what, int(outside.sum()), detail, words=words)


def _qc_share(qcs: Judged) -> Iterator[Observation]:
    yield _share("QC", qcs, slice(None))


def _qc_share_by_level(qcs: Judged) -> Iterator[Observation]:
    for level in _levels(qcs):
        yield _share("QC", qcs, qcs.levels == level, level)
    if not len(qcs.levels):
        yield _share("QC", qcs, slice(None))._replace(what="QCs that pass at each level")


MEASURES: dict[str, Measure] = {
    "blanks": _blanks,
    "zeros": _zeros,
    "standard_share": _standard_share,
    "standard_levels": _standard_levels,
    "qc_levels": _qc_levels,
    "qcs_per_sample": _qcs_per_sample,
    "unbracketed_samples": _unbracketed_samples,
    "qc_levels_outside_range": _qc_levels_outside_range,
    "qc_share": lambda run, _: _qc_share(run.qcs),
    "qc_share_by_level": lambda run, _: _qc_share_by_level(run.qcs),
}
QC_SHARES = {"qc_share": _qc_share, "qc_share_by_level": _qc_share_by_level}
"""The kinds that need nothing but the QCs, and so serve for any set of them."""
SHARES = ("standard_share", "qc_share", "qc_share_by_level")
"""The kinds whose limits are fractions."""
SETTINGS = {"qc_levels": ("replicates",), "qc_levels_outside_range": ("levels",)}
