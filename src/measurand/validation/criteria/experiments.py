"""The matrix effect, the hook effect, extraction recovery, suitability and identification."""

import math
from collections.abc import Callable, Hashable, Iterator
from statistics import fmean

from measurand.display.numbers import percent
from measurand.errors.wording import plural
from measurand.guidelines.rules import Limits, Rule
from measurand.instruments.selection import when_spiked
from measurand.numerics.ties import exceeds, within
from measurand.validation.criteria.evidence import (
    Evidence,
    Finding,
    Findings,
    Sample,
    absent,
    by_level,
    grouped,
    is_solvent,
    joined,
    not_applicable,
    too_few,
    were_read,
)
from measurand.validation.criteria.groups import (
    Group,
    groups_of,
    is_hook_sample,
    share_finding,
)
from measurand.validation.criteria.scatter import plain_cv


def _has_istd(samples: list[Sample]) -> bool:
    return any(s.istd > 0 for s in samples)


def _signal(sample: Sample, *, over_istd: bool) -> float:
    """An area and a ratio cannot be compared, so one that lost its internal standard has none."""
    if sample.state == "no peak":
        return 0.0
    if math.isnan(sample.response):
        return sample.found
    if not over_istd:
        return sample.response
    return sample.response / sample.istd if sample.istd > 0 else math.nan


def _sensitivities(samples: list[Sample], *, over_istd: bool) -> list[float]:
    """The signals that are known: for each unit of concentration, if all have a nominal value."""
    kept = [s for s in samples if s.state != "excluded"]
    has_nominals = all(s.nominal > 0 for s in kept)
    signals = (
        _signal(s, over_istd=over_istd) * (s.dilution / s.nominal if has_nominals else 1)
        for s in kept
    )
    return [x for x in signals if math.isfinite(x)]


def _effect(group: Group, solvent: list[Sample], rule: Rule) -> Finding:
    read = [
        0.0 if s.state == "no peak" else s.recovery
        for s in group.samples
        if s.state in ("read", "no peak")
    ]
    left = fmean(read) - 1 if read else math.nan
    finding = group.finding(left)._replace(detail=f"{group.blank.detail}, against the calibration")
    if not solvent:
        return finding
    over_istd = _has_istd(group.samples) and _has_istd(solvent)
    in_matrix = _sensitivities(group.samples, over_istd=over_istd)
    in_solvent = _sensitivities(solvent, over_istd=over_istd)
    if not in_matrix or sum(in_solvent) <= 0:
        return finding._replace(
            lacking=joined(finding.lacking, "needs a peak in solvent" if in_matrix else "")
        )
    effect = fmean(in_matrix) / fmean(in_solvent) - 1
    if not within(effect, *rule.limits, finding.scale) and within(
        left, *rule.limits, finding.scale
    ):
        detail = f"{percent(effect, 1)} against solvent, which the calibration makes up for"
        return finding._replace(name=f"{rule.name} left after calibration", detail=detail)
    return finding._replace(value=effect, detail=f"{group.blank.detail}, against solvent")


def _matched_standards(
    evidence: Evidence, solvent: list[Sample]
) -> Iterator[tuple[Group, list[Sample]]]:
    """Standards that name their matrix, with the solvent rows of the same series and levels."""
    in_solvent = grouped(were_read(solvent), lambda s: (s.series, s.level))
    matched = (
        s
        for s in were_read(evidence.standards)
        if s.condition and not is_solvent(s) and (s.series, s.level) in in_solvent
    )
    for condition, own in grouped(matched, lambda s: s.condition).items():
        places = dict.fromkeys((s.series, s.level) for s in own)
        blank = Finding(0.0, plural(len(own), "standard"), condition=condition)
        yield Group(own, blank), [s for place in places for s in in_solvent[place]]


def matrix_effect(evidence: Evidence, rule: Rule) -> Findings:
    """Each lot against solvent at the same level, or else against the calibration."""
    solvent = [s for s in evidence.of("matrix", "qc", "standard") if is_solvent(s)]
    at_level = by_level(solvent)
    pairs = [
        (group, at_level.get(group.samples[0].level, []))
        for group in groups_of(evidence, rule._replace(per=("condition",)))
    ] or list(_matched_standards(evidence, solvent))
    if solvent and not pairs:
        yield Finding(
            math.nan,
            lacking="needs, beside the rows in solvent, QCs or standards of the same level whose "
            "condition names the matrix",
        )
    elif not pairs:
        yield absent(rule)
    for group, own in pairs:
        yield _effect(group, own, rule)


def matrix_factor(evidence: Evidence, rule: Rule) -> Findings:
    """The CV between lots. The solvent's signal divides every lot alike, and so drops out."""
    if not (groups := groups_of(evidence, rule)):
        yield absent(rule)
    for group in groups:
        lots = grouped(were_read(group.samples), lambda s: s.condition or s.name)
        cv = plain_cv([fmean(s.recovery for s in own) for own in lots.values()])
        yield group.finding(cv, too_few(len(lots), max(rule.design.conditions, 2), "lot"))


def hook(evidence: Evidence, rule: Rule) -> Findings:
    own = [
        s
        for s in evidence.spiked("dilution")
        if is_hook_sample(s, evidence) and s.state != "excluded"
    ]
    if not own:
        yield absent(rule, "undiluted QCs above the ULOQ")
        return
    is_above = [bool(exceeds(s.found, evidence.range[1])) for s in own if s.state != "lost"]
    finding = share_finding(is_above) if is_above else Finding(math.nan)
    yield finding._replace(lacking="a QC has no result" if len(is_above) < len(own) else "")


def extraction_recovery(evidence: Evidence, rule: Rule) -> Findings:
    """The analyte's response when spiked before extraction, over that when spiked after."""
    kept = [s for s in evidence.spiked(rule.experiment) if s.state != "excluded"]
    if not (levels := by_level(kept)):
        yield absent(rule)
    narrow = too_few(len(levels), rule.design.levels, "level")
    for own in levels.values():
        sets = grouped(own, lambda s: when_spiked(s.condition, s.name))
        before, after = (
            _sensitivities(sets.get(n, []), over_istd=False) for n in ("before", "after")
        )
        if "" in sets or not before or not sum(after) > 0:
            lacking = (
                "needs samples with the conditions 'before' and 'after' extraction, and no others"
            )
            yield Finding(math.nan, lacking=lacking, at=own[0])
            continue
        few = too_few(min(len(before), len(after)), rule.design.results, "result", " of each kind")
        detail = f"{len(before)} before and {len(after)} after extraction"
        yield Finding(fmean(before) / fmean(after), detail, joined(narrow, few), own[0])


def suitability(evidence: Evidence, rule: Rule) -> Findings:
    own = [
        s
        for s in evidence.samples
        if s.experiment == "suitability" and s.role not in ("blank", "zero")
    ]
    if not own:
        yield absent(rule, "injections")
    for (series, condition), each in grouped(own, lambda s: (s.series, s.condition)).items():
        kept = [s for s in each if s.state != "excluded"]
        known = _sensitivities(kept, over_istd=_has_istd(kept))
        lacking = joined(
            too_few(len(known), max(rule.design.results, 2), "injection"),
            "an injection has no result" if len(known) < len(kept) else "",
        )
        yield Finding(
            plain_cv(known), f"n = {len(known)}", lacking, series=series, condition=condition
        )


def identification(
    column: str, deviation: Callable[[float, float], float]
) -> Callable[[Evidence, Rule], Findings]:
    """The QC of each level that is farthest from the mean of its series' standards."""

    def findings(evidence: Evidence, rule: Rule) -> Findings:
        if all(math.isnan(getattr(s, column)) for s in evidence.samples):
            if evidence.legal.screening:
                yield not_applicable("a screening method need not identify the substance")
            else:
                yield Finding(math.nan, lacking=f"needs the column {column!r}")
            return
        read = were_read(one for s in evidence.standards for one in s.injections)
        standards = grouped((s for s in read if getattr(s, column) > 0), lambda s: s.series)
        usual: dict[Hashable, float] = {
            series: fmean(getattr(s, column) for s in own) for series, own in standards.items()
        }
        if not (levels := by_level(evidence.qcs)):
            yield absent(rule)
        for own in levels.values():
            injections = (one for s in own for one in s.injections)
            peaks = [s for s in injections if s.state not in ("excluded", "no peak")]
            pairs = [
                (getattr(s, column), usual[s.series])
                for s in peaks
                if s.series in usual and not math.isnan(getattr(s, column))
            ]
            share = rule.numbers.get("relative", math.inf)

            def limit(reference: float, share: float = share) -> float:
                return min(share * reference, rule.limits.upper)

            is_relative = math.isfinite(share)
            value, reference = max(
                pairs,
                key=lambda p: abs(deviation(*p)) / (limit(p[1]) if is_relative else 1),
                default=(math.nan, math.nan),
            )
            gaps = len(peaks) - len(pairs)
            why = "standards with" if any(s.series not in usual for s in peaks) else "each QC's"
            yield Finding(
                deviation(value, reference),
                f"the worst of {len(pairs)}",
                f"needs {why} {column.replace('_', ' ')}" if gaps or not pairs else "",
                own[0],
                limits=Limits(upper=limit(reference)) if is_relative and pairs else None,
                scale=max(reference, 1.0) if pairs else 1.0,
                is_strict=bool(exceeds(rule.limits.upper, share * reference)),
            )

    return findings
