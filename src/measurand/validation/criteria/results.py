"""Accuracy and precision: of the QCs, or of the samples of another experiment."""

import math
from collections.abc import Callable

from measurand.display.numbers import percent
from measurand.guidelines.rules import Limits, Rule
from measurand.numerics.distributions import chi2_quantile
from measurand.tolerance.single_sample import normal_factor
from measurand.validation.criteria.evidence import (
    Evidence,
    Finding,
    Findings,
    Promise,
    absent,
    joined,
    too_few,
)
from measurand.validation.criteria.groups import Group, groups_of
from measurand.validation.criteria.scatter import (
    Spread,
    intermediate,
    limits_of_the_mean,
    scatter_of,
)

_ONE = "needs 2 results or more"


def _for_each_group(
    measure: Callable[[Group, Rule], Findings],
) -> Callable[[Evidence, Rule], Findings]:
    def findings(evidence: Evidence, rule: Rule) -> Findings:
        if not (groups := groups_of(evidence, rule)):
            yield absent(
                rule, "QCs diluted into the range" if rule.experiment == "dilution" else "QCs"
            )
        for group in groups:
            yield from measure(group, rule)

    return findings


def _known(group: Group, value: float, otherwise: str = _ONE) -> Finding:
    return group.finding(value, otherwise if math.isnan(value) and not group.blank.lacking else "")


@_for_each_group
def trueness(group: Group, rule: Rule) -> Findings:
    """As a recovery, or as a bias. A confidence interval must lie within the limits too."""
    value = scatter_of(group.samples).mean - (rule.kind == "bias")
    yield group.finding(value)
    if confidence := rule.numbers.get("confidence"):
        ends = limits_of_the_mean(group.samples, confidence)
        for side, end in zip(("lower", "upper"), ends, strict=True):
            name = f"{rule.name}, {side} {percent(confidence)} confidence limit"
            yield _known(group, end - (rule.kind == "bias"))._replace(name=name, can_fail=False)
    if group.unread and "series" not in rule.per:
        yield group.blank._replace(
            value=group.unread,
            lacking="",
            name="Results without a peak or a concentration",
            limits=Limits(upper=0),
            is_share=False,
        )


@_for_each_group
def cv(group: Group, rule: Rule) -> Findings:
    own = scatter_of(group.samples)
    yield _known(group, own.cv(own.sd))


@_for_each_group
def total_error(group: Group, rule: Rule) -> Findings:
    own = scatter_of(group.samples)
    yield _known(group, abs(own.mean - 1) + own.cv(own.sd))


def _upper_limit(finding: Finding, spread: Spread, rule: Rule) -> Finding:
    """One-sided, by χ²."""
    confidence, (sd, dof) = rule.numbers["confidence"], spread
    limit = sd * math.sqrt(dof / chi2_quantile(1 - confidence, dof)) if dof > 0 else math.nan
    name = f"{rule.name}, upper {percent(confidence)} confidence limit"
    return finding._replace(value=limit, name=name, can_fail=False)


def intermediate_precision(evidence: Evidence, rule: Rule) -> Findings:
    """If one level will do, and has its series, the levels of a single series are passed over."""
    if not (groups := groups_of(evidence, rule)):
        yield absent(rule)
    each = [scatter_of(group.samples) for group in groups]
    if any(own.series > 1 and own.n >= rule.design.at_one_level > 0 for own in each):
        groups = [group for group in groups if len({s.series for s in group.samples}) > 1]
    for group in groups:
        sd, dof = intermediate(group.samples)
        finding = _known(group, scatter_of(group.samples).cv(sd), "needs 2 series or more")
        yield finding
        if "confidence" in rule.numbers:
            yield _upper_limit(finding, Spread(finding.value, dof), rule)


def repeatability(evidence: Evidence, rule: Rule) -> Findings:
    """Pooled over the series. Its confidence limit is pooled over the levels too."""
    if not (groups := groups_of(evidence, rule)):
        yield absent(rule)
        return
    design, each = rule.design, [scatter_of(group.samples) for group in groups]
    needed, few = max(design.results - 1, 1), ""
    full = sum(own.within_dof >= needed for own in each)
    if full < design.levels and design.at_one_level > 1 + max(own.within_dof for own in each):
        few = f"needs {design.levels} levels of {design.results} replicates"
        few += f", or {design.at_one_level} at one"
    findings = []
    for group, own in zip(groups, each, strict=True):
        short = too_few(own.within_dof + 1, needed + 1, "replicate", " within a series")
        if short and own.series > 1 and own.within_dof:
            short = (
                f"needs {needed + 1} replicates within a series, or else {needed} degrees of "
                f"freedom, and its {own.series} series give {own.within_dof}"
            )
        findings.append(
            group.finding(
                own.cv(own.repeatability), joined(few, "" if group.blank.lacking else short)
            )
        )
    yield from findings
    if "confidence" in rule.numbers:
        known = [
            (f.value, own.within_dof)
            for f, own in zip(findings, each, strict=True)
            if own.within_dof
        ]
        dof = sum(own for _, own in known)
        pooled = math.sqrt(sum(own * value**2 for value, own in known) / dof) if dof else math.nan
        whole = (
            findings[0]
            if len(groups) == 1
            else Finding(
                pooled,
                f"pooled over the levels: {percent(pooled, 2)}",
                joined(*(f.lacking for f in findings)),
            )
        )
        yield _upper_limit(whole, Spread(pooled, dof), rule)


def tolerance_limits(evidence: Evidence, rule: Rule, promise: Promise) -> Findings:
    """Where future results will lie: by the profile, or else by one series' own interval."""
    content, confidence, limits = promise
    if not (groups := groups_of(evidence, rule)):
        yield absent(rule)
    for group in groups:
        own, level = scatter_of(group.samples), group.samples[0].level
        ends, detail = limits.get(level, (math.nan, math.nan)), group.blank.detail
        if own.series == 1 and own.n > 1:
            reach = normal_factor(own.n, own.n - 1, content, confidence, "both") * own.sd
            ends, detail = (own.mean - reach, own.mean + reach), f"{detail}, within one series"
        for side, end in zip(("lower", "upper"), ends, strict=True):
            name = f"{rule.name}, {side} limit of {percent(content)} of results"
            finding = _known(group, end - 1, "needs replicates within a series")
            yield finding._replace(name=name, detail=detail, can_fail=False)
