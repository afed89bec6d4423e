"""Incurred sample reanalysis (ICH M10, 5)."""

import math
from collections.abc import Hashable, Iterable
from statistics import fmean
from typing import NamedTuple

from measurand.display.numbers import percent
from measurand.errors.wording import listing, plural
from measurand.guidelines.rules import Rule
from measurand.numerics.ties import at_most, within
from measurand.validation.criteria.evidence import (
    Evidence,
    Finding,
    Findings,
    Sample,
    absent,
    grouped,
    joined,
    too_few,
)
from measurand.validation.criteria.groups import share_finding


class _Reported(NamedTuple):
    series: Hashable
    value: float
    """NaN if the run withholds it."""
    dilution: float
    caution: str


def _is_reportable(sample: Sample, evidence: Evidence) -> bool:
    low, high = evidence.range
    is_inside = math.isnan(high) or within(sample.found, low, high, 16 * high)
    return sample.state == "read" and not sample.is_withheld and bool(is_inside)


def _results(samples: Iterable[Sample], evidence: Evidence) -> dict[str, list[_Reported]]:
    """By name, the mean of the replicates of each run and dilution."""
    kept = (s for s in samples if s.state != "excluded")
    results: dict[str, list[_Reported]] = {}
    for (name, series, dilution), own in grouped(
        kept, lambda s: (s.name, s.series, s.dilution)
    ).items():
        is_given = all(_is_reportable(one, evidence) for s in own for one in s.injections)
        value = dilution * fmean(s.found for s in own) if is_given else math.nan
        caution = next((s.caution for s in own if s.caution), "")
        results.setdefault(name, []).append(_Reported(series, value, dilution, caution))
    return results


def _first_given(results: list[_Reported]) -> _Reported:
    return next((one for one in results if not math.isnan(one.value)), results[0])


def _pairs(
    originals: dict[str, list[_Reported]], repeats: dict[str, list[_Reported]]
) -> list[tuple[str, _Reported, _Reported]]:
    """A sample has one repeat in each run. Without an original, its first repeat stands in."""
    pairs = []
    for name, own in repeats.items():
        runs = dict.fromkeys(one.series for one in own)
        each = [_first_given([one for one in own if one.series == series]) for series in runs]
        first = _first_given(originals[name]) if name in originals else each.pop(0)
        pairs += [(name, first, repeat) for repeat in each]
    return pairs


def reanalysis(evidence: Evidence, rule: Rule) -> Findings:
    """Each repeat against the first result of its name. One that cannot be reported disagrees."""
    originals = _results(evidence.of("", "unknown"), evidence)
    repeats = _results(evidence.of("reanalysis", "unknown", "qc", "other"), evidence)
    pairs, unmatched = _pairs(originals, repeats), ""
    repeated = {name for name, _, _ in pairs}
    if alone := [name for name in repeats if name not in repeated]:
        where = " in an accepted run" if evidence.rejected else ""
        unmatched = f"needs a first result{where} with the name of {listing(map(repr, alone), 3)}"
    if not pairs:
        if any(s.experiment == "reanalysis" for s in evidence.void):
            unmatched = joined(unmatched, "needs repeats in an accepted run")
        yield (
            Finding(math.nan, lacking=unmatched) if unmatched else absent(rule, "repeated samples")
        )
        return
    tolerance, agree = rule.numbers["tolerance"], []
    for _, first, repeat in pairs:
        mean = (first.value + repeat.value) / 2
        scale = 16 * max(repeat.value, evidence.range[1] * repeat.dilution)
        agree.append(bool(at_most(abs(repeat.value - first.value), tolerance * mean, scale)))
    # A bare list of results does not say which runs they came from.
    has_runs = bool(evidence.standards) or len({s.series for s in evidence.samples}) > 1
    same = [name for name, first, repeat in pairs if has_runs and first.series == repeat.series]
    void = {s.name for s in evidence.void if s.is_study_sample}
    total = len(originals.keys() | repeats.keys() | void)
    needed = -(-(2 * min(total, 1000) + max(total - 1000, 0)) // 20)
    finding = share_finding(agree)
    doubted = sum(bool(first.caution or repeat.caution) for _, first, repeat in pairs)
    doubts = f"{plural(doubted, 'pair')} with a result in doubt" if doubted else ""
    yield finding._replace(
        detail=joined(f"{finding.detail} within ±{percent(tolerance)}", doubts),
        lacking=joined(
            unmatched,
            too_few(len(repeated), needed, "repeat", f" for {total:,} samples"),
            f"needs {listing(map(repr, same), 3)} repeated in another run" if same else "",
        ),
        can_fail=False,
    )
