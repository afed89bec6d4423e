"""Hold the evidence against each of a guideline's rules."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from measurand.errors.wording import listing
from measurand.guidelines.checks import Check, Criterion, Observation, check
from measurand.guidelines.mass_fraction import mass_fraction
from measurand.guidelines.rules import KINDS, OWN_LIMITS, Limits, Rule
from measurand.numerics.ties import equal
from measurand.validation.criteria import (
    blanks,
    curves,
    design,
    experiments,
    legal_limits,
    reanalysis,
    results,
)
from measurand.validation.criteria.evidence import (
    Evidence,
    Finding,
    Findings,
    Promise,
    Sample,
    grouped,
    is_at,
    is_replicated,
    joined,
)

Measure = Callable[[Evidence, Rule], Findings]

MEASURES: dict[str, Measure] = {
    "count": design.count,
    "placement": design.placement,
    "legal_levels": legal_limits.legal_levels,
    "range": design.reached_range,
    "passing": curves.passing,
    "levels_passing": curves.levels_passing,
    "ends_passing": curves.ends_passing,
    "back_calculated": curves.back_calculated,
    "correlation": curves.line_figure(lambda line, _: line.r),
    "slope": curves.line_figure(lambda line, _: line.slope, if_straight=True),
    "intercept": curves.line_figure(lambda line, _: line.intercept / line.middle, if_straight=True),
    "limit_from_curve": curves.line_figure(lambda line, rule: rule.numbers["factor"] * line.noise),
    "decision_limit": legal_limits.decision_limit,
    "detection_capability": legal_limits.detection_capability,
    "bias": results.trueness,
    "recovery": results.trueness,
    "cv": results.cv,
    "repeatability": results.repeatability,
    "intermediate_precision": results.intermediate_precision,
    "total_error": results.total_error,
    "interference": blanks.interference,
    "istd_interference": blanks.interference,
    "blanks_below": blanks.blanks_below,
    "blank": blanks.blank,
    "matrix_effect": experiments.matrix_effect,
    "matrix_factor": experiments.matrix_factor,
    "hook": experiments.hook,
    "reanalysis": reanalysis.reanalysis,
    "extraction_recovery": experiments.extraction_recovery,
    "suitability": experiments.suitability,
    "retention_time": experiments.identification("retention_time", lambda x, usual: abs(x - usual)),
    "ion_ratio": experiments.identification("ion_ratio", lambda x, usual: x / usual - 1),
}
"""All kinds but the tolerance limits, which need the profile too."""
_OF_ALL_MATRICES = ("tolerance_limits", "limit_from_curve", "passing")


class Judged(NamedTuple):
    rule: Rule
    check: Check
    detail: str
    lacking: str
    """The two parts of the check's own detail."""


def _limits(rule: Rule, finding: Finding, evidence: Evidence) -> tuple[Limits, str]:
    """Those that hold at the finding's level, or what is lacking to know them."""
    if finding.limits is not None:
        return finding.limits, ""
    if finding.at is not None:
        for end, own in zip(evidence.ends, (rule.lloq, rule.uloq), strict=True):
            if own is not None and not finding.at.experiment and is_at(finding.at.in_solution, end):
                return own, ""
    if not rule.bands:
        return rule.limits, ""
    if (unit := mass_fraction(evidence.unit)) is None:
        known = f", not {evidence.unit}" if evidence.unit else ""
        return Limits(), f"needs a unit of mass fraction, such as mg/kg{known}"
    level = (
        max((s.level for s in evidence.qcs), default=0) if finding.at is None else finding.at.level
    )
    limits = next(band.limits for band in rule.bands if band.holds(level * unit))
    return (Limits() if finding.at is None and math.isnan(finding.value) else limits), ""


def _judged(rule: Rule, finding: Finding, evidence: Evidence) -> Judged:
    limits, unknown = _limits(rule, finding, evidence)
    has_limits = limits.are_set or bool(rule.bands)
    is_figure = finding.is_figure or (rule.is_stated and not has_limits)
    needs_limits = rule.kind not in (*OWN_LIMITS, "decision_limit", "detection_capability")
    unset = "no limit is set" if needs_limits and not (has_limits or is_figure) else ""
    lacking = joined(finding.lacking, unknown, unset) if finding.applies else ""
    is_tie = finding.is_strict and equal(finding.value, limits.upper, finding.scale)
    detail = joined(finding.detail, "it must lie below the limit" if is_tie else "")
    seen = Observation(
        finding.name or rule.name,
        finding.value,
        joined(detail, lacking),
        math.nan if finding.at is None else finding.at.level,
        KINDS[rule.kind].scale.is_share if finding.is_share is None else finding.is_share,
        finding.scale,
        applies=finding.applies,
    )
    own = check(Criterion(rule.kind, rule.section, *limits), seen, finding.series)
    if is_tie:
        own = own._replace(verdict="fail")
    if is_figure:
        own = own._replace(verdict="stated")
    elif lacking and not (own.verdict == "fail" and finding.can_fail):
        own = own._replace(verdict="not assessed")
    label = "" if finding.at is None else finding.at.label
    own = own._replace(experiment=rule.experiment, condition=finding.condition, label=label)
    return Judged(rule, own, detail, lacking)


def _lacks_nominal(sample: Sample) -> bool:
    is_spiked = sample.role in ("qc", "standard") or (
        sample.role == "unknown" and sample.experiment in ("dilution", "stability")
    )
    return (
        is_spiked
        and math.isnan(sample.nominal)
        and sample.state != "excluded"
        and sample.experiment not in ("suitability", "reanalysis")
    )


def _served_by(sample: Sample) -> str:
    return sample.experiment or ("accuracy" if sample.role == "qc" else "calibration")


def _not_made_up_for(evidence: Evidence) -> list[tuple[str, Finding]]:
    findings = []
    for experiment, own in grouped(evidence.undone, lambda s: s.experiment).items():
        series = listing(dict.fromkeys(s.series for s in own))
        lacking = f"needs the samples of the rejected series {series} again"
        findings.append((experiment, Finding(math.nan, lacking=lacking, name="Accepted runs")))
    return findings


def _of_the_data(evidence: Evidence, like: Rule) -> list[Judged]:
    """What no rule would look at, and so would otherwise count in the method's favour."""
    findings = [
        ("calibration", Finding(math.nan, lacking=why, series=series, name="Calibration curve"))
        for series, why in evidence.unfitted.items()
    ]
    findings += _not_made_up_for(evidence)
    if evidence.has_copies:
        copied = Finding(math.nan, lacking="needs QCs of its own in each series", name="Series")
        findings += [("accuracy", copied), ("precision", copied)]
    unknown = (s for s in evidence.samples if _lacks_nominal(s))
    for experiment, (first, *_) in grouped(unknown, _served_by).items():
        lacking = f"needs the nominal value of {first.name!r}"
        findings.append(
            (experiment, Finding(math.nan, lacking=lacking, name="Samples that can be judged"))
        )
    rules = [
        like._replace(
            kind="placement", key="", section="", experiment=experiment, bands=(), is_stated=False
        )
        for experiment, _ in findings
    ]
    return [
        _judged(rule, f._replace(limits=Limits()), evidence)
        for rule, (_, f) in zip(rules, findings, strict=True)
    ]


def judged_by(rule: Rule, evidence: Evidence, measure: Measure | None = None) -> list[Judged]:
    measure = measure or MEASURES[rule.kind]
    is_of_qcs = rule.experiment in ("accuracy", "precision", "limits")
    if not (is_of_qcs and evidence.each_matrix) or rule.kind in _OF_ALL_MATRICES:
        return [_judged(rule, finding, evidence) for finding in measure(evidence, rule)]
    return [
        _judged(
            rule, f._replace(condition=name, can_fail=f.can_fail and is_replicated(own.qcs)), own
        )
        for name, own in evidence.each_matrix.items()
        for f in measure(own, rule)
    ]


def judge(
    evidence: Evidence,
    rules: tuple[Rule, ...],
    promise: Callable[[], Promise],
) -> list[Judged]:
    judged = _of_the_data(evidence, rules[0])
    for rule in rules:
        if rule.if_absent == "not assessed" or rule.experiment in evidence.experiments:
            measure = MEASURES.get(rule.kind) or partial(
                results.tolerance_limits, promise=promise()
            )
            judged += judged_by(rule, evidence, measure)
    return judged
