"""Each series' calibration, and the share of standards or QCs within their tolerances."""

import math
from collections.abc import Callable, Hashable

from measurand.display.numbers import nominal
from measurand.errors.wording import listing
from measurand.guidelines.rules import Rule
from measurand.numerics.ties import at_least, at_most
from measurand.validation.criteria.evidence import (
    Evidence,
    Finding,
    Findings,
    Line,
    Sample,
    absent,
    by_level,
    counted_sources,
    grouped,
    is_at,
    joined,
    lacking_ends,
    not_applicable,
    too_few,
)
from measurand.validation.criteria.groups import share_finding

_CIRCULAR = "needs the standards' responses, since their concentrations were read on this line"


def _tolerance(sample: Sample, evidence: Evidence, ends: tuple[float, float]) -> float:
    given = evidence.tolerances
    assert given is not None
    if sample.role == "standard":
        at_end = {ends[1]: given.uloq, ends[0]: given.lloq}
        return at_end.get(sample.in_solution, given.standard)
    is_lloq = bool(sample.experiment) and is_at(sample.in_solution, ends[0])
    return given.lloq if is_lloq else given.qc


def passes(samples: list[Sample], evidence: Evidence, ends: tuple[float, float]) -> list[bool]:
    """One that was excluded, rejected or not read fails, as does one whose injections disagree."""
    return [
        s.state == "read"
        and not (s.is_rejected or s.disagrees)
        and bool(
            at_most(
                abs(s.recovery - 1), _tolerance(s, evidence, ends), evidence.scale(s.in_solution)
            )
        )
        for s in samples
    ]


def _ends(standards: list[Sample]) -> tuple[float, float]:
    return min(s.in_solution for s in standards), max(s.in_solution for s in standards)


def _curves(evidence: Evidence) -> dict[Hashable, list[Sample]]:
    each = grouped(evidence.standards, lambda s: s.series)
    return {series: own for series, own in each.items() if series not in evidence.unfitted}


def _untestable(evidence: Evidence, series: Hashable) -> str:
    is_met = any(line.series == series and not line.has_spare_level for line in evidence.lines)
    return "needs more levels than the curve has parameters" if is_met else ""


def passing(evidence: Evidence, rule: Rule) -> Findings:
    if rule.experiment == "accuracy":
        samples = [s for s in evidence.routine if s.series in evidence.checked_runs]
        if not evidence.routine:
            yield absent(rule)
    else:
        curves = _curves(evidence)
        samples = (
            [s for own in curves.values() for s in own]
            if rule.experiment == "calibration"
            else evidence.spiked(rule.experiment)
        )
        if not samples:
            yield absent(rule)
    design, by_series, has_levels = rule.design, "series" in rule.per, "level" in rule.per
    narrow = too_few(len(by_level(samples)), design.levels, "level")
    narrow = narrow or lacking_ends(samples, evidence, rule)
    groups = grouped(
        samples, lambda s: (s.series if by_series else None, s.level if has_levels else 0)
    )
    for (series, _), own in groups.items():
        if len(own) < design.replicates:
            continue
        ends = (
            _ends(curves[series])
            if rule.experiment == "calibration" and by_series
            else evidence.range
        )
        yield share_finding(passes(own, evidence, ends))._replace(
            lacking=joined(
                narrow,
                _untestable(evidence, series) if rule.experiment == "calibration" else "",
                counted_sources((s.condition or s.name for s in own), rule, "source"),
                too_few(len(own), design.results, "result"),
            ),
            at=own[0] if has_levels else None,
            series=series,
            can_fail=False,
        )


def _passing_levels(standards: list[Sample], evidence: Evidence) -> set[float]:
    passed = passes(standards, evidence, _ends(standards))
    return {s.in_solution for s, is_good in zip(standards, passed, strict=True) if is_good}


def levels_passing(evidence: Evidence, rule: Rule) -> Findings:
    if not (curves := _curves(evidence)):
        yield absent(rule)
    for series, own in curves.items():
        planned, passed = len({s.in_solution for s in own}), len(_passing_levels(own, evidence))
        lacking = too_few(planned, int(rule.limits.lower), "level") if rule.limits.lower > 0 else ""
        yield Finding(passed, f"{passed} of {planned}", lacking, series=series, can_fail=False)


def ends_passing(evidence: Evidence, rule: Rule) -> Findings:
    """With `replicates`, only in the runs for accuracy and precision."""
    if not (curves := _curves(evidence)):
        yield absent(rule)
    chosen = evidence.accuracy_runs if rule.design.replicates > 1 else curves.keys()
    for series, own in curves.items():
        if series in chosen and series not in evidence.study_runs:
            lost = [end for end in _ends(own) if end not in _passing_levels(own, evidence)]
            detail = f"no standard passes at {listing(map(nominal, lost))}" if lost else ""
            yield Finding(2 - len(lost), detail, _untestable(evidence, series), series=series)


def _for_linearity(evidence: Evidence) -> list[Line]:
    """Beside a true curve, a series on one or two levels of standards says nothing of it."""
    return [line for line in evidence.lines if line.levels > 2] or list(evidence.lines)


def _few_levels(line: Line, rule: Rule) -> str:
    """A curve with a parameter for each level passes through them all."""
    needed = max(rule.design.levels, 3, 0 if line.has_spare_level else line.levels + 1)
    return too_few(line.levels, needed, "level")


def back_calculated(evidence: Evidence, rule: Rule) -> Findings:
    """The worst standard of each series, and of each other level that is beyond the limits."""
    curves = _curves(evidence)
    if not (lines := [line for line in _for_linearity(evidence) if line.series in curves]):
        yield absent(rule)
    for line in lines:
        findings = []
        for own in by_level(curves[line.series]).values():
            # A standard without a peak was found to be nothing.
            errors = [
                -1.0 if s.state == "no peak" else s.recovery - 1
                for one in own
                for s in (one.injections if one.disagrees else [one])
                if s.state not in ("excluded", "lost")
            ]
            lacking = joined(
                _few_levels(line, rule),
                "a standard has no result" if any(s.state == "lost" for s in own) else "",
            )
            if errors or lacking:
                worst = max(errors, key=abs, default=math.nan)
                findings.append(
                    Finding(
                        worst,
                        "",
                        lacking,
                        own[0],
                        line.series,
                        scale=evidence.scale(own[0].in_solution),
                    )
                )
        low, high = rule.limits
        odd = [
            f
            for f in findings
            if "no result" in f.lacking
            or not (
                (math.isnan(low) or at_least(f.value, low, f.scale))
                and (math.isnan(high) or at_most(f.value, high, f.scale))
            )
        ]
        yield from odd or [
            f._replace(detail=f"the worst of {len(curves[line.series])}")
            for f in sorted(findings, key=lambda f: abs(f.value))[-1:]
        ]


def line_figure(
    figure: Callable[[Line, Rule], float], *, if_straight: bool = False
) -> Callable[[Evidence, Rule], Findings]:
    def findings(evidence: Evidence, rule: Rule) -> Findings:
        if not (lines := _for_linearity(evidence)):
            yield Finding(math.nan, lacking="needs standards with a nominal value")
        if if_straight and not all(line.is_straight for line in lines):
            yield not_applicable("the curve is not a straight line")
            return
        for line in lines:
            is_circular = if_straight and line.is_circular
            yield Finding(
                figure(line, rule),
                evidence.unit if rule.experiment == "limits" else "",
                joined(_few_levels(line, rule), _CIRCULAR if is_circular else ""),
                series=line.series,
                scale=16 * figure(line, rule) if rule.kind != "intercept" else 16,
            )

    return findings
