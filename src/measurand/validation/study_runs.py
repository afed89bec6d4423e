"""Which runs of a validation are rejected. What they measured counts for nothing later.

A run for accuracy and precision keeps its failing QCs, since they are what it is to show.
"""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np

from measurand.errors.wording import listing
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
    return sample.is_study_sample or (sample.role == "qc" and bool(sample.experiment))


def with_accepted_runs(
    evidence: Evidence, guideline: ValidationGuideline, as_routine: Mapping[Hashable, str]
) -> tuple[Evidence, list[str]]:
    """Without what rests on a rejected run, and notes on the runs that could not be judged.

    `as_routine` says why a run with study samples would not be accepted as a routine one.
    """
    if guideline.run is None or not guideline.rejects_standards:
        return evidence, []
    busy = {s.series for s in evidence.samples if _needs_an_accepted_run(s)}
    with_qcs, studies = {s.series for s in evidence.routine}, evidence.study_runs
    curves = _failed_curves(evidence, guideline)
    rejected = {s: why for s, why in _failed_qcs(evidence, guideline.run).items() if s in busy}
    if studies & with_qcs:
        rejected = {s: why for s, why in as_routine.items() if s in studies} | rejected
    rejected |= curves
    notes = []
    again = {s.series for s in evidence.spiked("reinjection")}
    if unjudged := sorted(busy - with_qcs - again - rejected.keys(), key=str):
        notes.append(
            f"Series {listing(unjudged)} has no ordinary QCs, so nothing shows that the run was "
            "acceptable. Its results count all the same. Add its QCs."
        )
    notes += [
        f"Series {series} would not be accepted as a routine run: {why}. Its study samples count "
        "all the same, since it is a run of the validation."
        for series, why in as_routine.items()
        if series in (evidence.checked_runs & with_qcs) - rejected.keys()
    ]

    def is_void(sample: Sample) -> bool:
        if sample.series not in rejected:
            return False
        is_for_accuracy = sample.role == "qc" and sample.series not in evidence.checked_runs
        return (
            sample.series in studies
            or _needs_an_accepted_run(sample)
            or (is_for_accuracy and sample.series in curves)
        )

    if rejected:
        evidence = replace(
            evidence,
            samples=[s for s in evidence.samples if not is_void(s)],
            void=[s for s in evidence.samples if is_void(s)],
            lines=[one for one in evidence.lines if one.series not in studies & rejected.keys()],
            rejected=rejected,
        )
    return evidence, notes
