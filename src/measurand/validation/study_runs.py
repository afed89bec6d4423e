"""Which runs of a validation are rejected. What they measured counts for nothing later.

A run for accuracy and precision keeps its failing QCs, since they are what it is to show.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace

import numpy as np

from measurand.guidelines.checks import check
from measurand.guidelines.guideline import Guideline, ValidationGuideline
from measurand.guidelines.run_criteria import QC_SHARES, Judged
from measurand.validation.criteria.curves import passes
from measurand.validation.criteria.evidence import Evidence, Sample, grouped, is_at
from measurand.validation.criteria.judging import judged_by

_OF_THE_CURVE = ("passing", "levels_passing", "ends_passing")


def _failed_curves(evidence: Evidence, guideline: ValidationGuideline) -> dict[Hashable, str]:
    rules = (
        r for r in guideline.rules if r.experiment == "calibration" and r.kind in _OF_THE_CURVE
    )
    checks = (one.check for rule in rules for one in judged_by(rule, evidence))
    failed = (c.series for c in checks if c.verdict == "fail" and c.series is not None)
    return dict.fromkeys(failed, "too few of its standards pass")


def _failed_qcs(evidence: Evidence, run: Guideline) -> dict[Hashable, str]:
    """By the rule for a routine run, which has no QCs at the ends of the range."""
    failed = {}
    for series, qcs in grouped(evidence.routine, lambda s: s.series).items():
        if series not in evidence.checked_runs:
            qcs = [s for s in qcs if not any(is_at(s.in_solution, x) for x in evidence.range)]
        passed = np.array(passes(qcs, evidence, evidence.range), dtype=bool)
        judged = Judged(np.array([s.level for s in qcs]), passed, np.zeros_like(passed))
        rules = (rule for rule in run.criteria if rule.kind in QC_SHARES)
        checks = [check(r, seen, series) for r in rules for seen in QC_SHARES[r.kind](judged)]
        if words := [c.words for c in checks if c.verdict == "fail"]:
            failed[series] = words[0]
    return failed


def _needs_an_accepted_run(sample: Sample) -> bool:
    is_spiked = sample.role == "qc" and bool(sample.experiment)
    return sample.is_study_sample or is_spiked or sample.part is not None


def _without(evidence: Evidence, void: Callable[[Sample], bool]) -> Evidence:
    samples = [s for s in evidence.samples if not void(s)]
    left = {s.series for s in samples}
    return replace(
        evidence,
        samples=samples,
        void=[*evidence.void, *filter(void, evidence.samples)],
        lines=[line for line in evidence.lines if line.series in left],
    )


def with_accepted_runs(
    evidence: Evidence, guideline: ValidationGuideline, as_routine: Mapping[Hashable, str]
) -> Evidence:
    """Without what rests on a rejected run.

    `as_routine` says why a run with study samples would not be accepted as a routine one.
    """
    if guideline.run is None or not guideline.rejects_standards:
        return evidence
    busy = {s.series for s in evidence.samples if _needs_an_accepted_run(s)}
    studies, checked = evidence.study_runs, evidence.checked_runs
    curves = _failed_curves(evidence, guideline)
    rejected = {s: why for s, why in _failed_qcs(evidence, guideline.run).items() if s in busy}
    if studies & {s.series for s in evidence.routine}:
        rejected = {s: why for s, why in as_routine.items() if s in studies} | rejected
    if not (rejected := rejected | curves):
        return evidence

    def is_void(sample: Sample) -> bool:
        if sample.series not in rejected:
            return False
        is_for_accuracy = sample.role == "qc" and sample.series not in checked
        return (
            sample.series in studies
            or _needs_an_accepted_run(sample)
            or (is_for_accuracy and sample.series in curves)
        )

    accuracy_runs = evidence.accuracy_runs
    evidence = replace(_without(evidence, is_void), rejected=rejected)
    # A rejected run counts against the method until its experiments have been done again.
    redone = {s.series for s in evidence.void if s.part and s.experiment != "carry-over"}
    redone -= accuracy_runs | {s.series for s in evidence.undone}
    return _without(evidence, lambda s: s.series in redone) if redone else evidence
