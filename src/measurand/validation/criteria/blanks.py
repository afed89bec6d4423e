"""Selectivity and carry-over: what is seen where nothing should be."""

import math
from statistics import fmean

from measurand.guidelines.rules import Rule
from measurand.numerics.ties import at_most, exceeds
from measurand.validation.criteria.evidence import (
    Evidence,
    Finding,
    Findings,
    Sample,
    absent,
    by_level,
    counted_sources,
    grouped,
    is_at,
    joined,
    not_applicable,
)
from measurand.validation.criteria.groups import share_finding

_TRACE = 0.05
"""Below this share of the standards' internal standard, none was added to a blank."""


def _blanks(evidence: Evidence, experiment: str) -> list[Sample]:
    """Vendors export a blank matrix as an unknown too, and the experiment then tells what it is."""
    roles = ("blank", "zero", "unknown", "other") if experiment else ("blank", "zero")
    own = [
        *evidence.of(experiment, *roles),
        *(s for s in evidence.of(experiment, "qc") if s.nominal == 0),
    ]
    return [s for s in own if s.state != "excluded"]


def _source(sample: Sample) -> str:
    return sample.condition or sample.name


def _few(blanks: list[Sample], rule: Rule) -> str:
    return counted_sources(map(_source, blanks), rule, "source")


def _at_the_lloq(evidence: Evidence, blank: Sample) -> list[Sample]:
    """The same lot spiked at the LLOQ, or else its series' lowest standards, or else QCs."""
    lot = [s for s in evidence.spiked(blank.experiment) if s.condition == blank.condition]
    for candidates in (lot, evidence.standards, evidence.qcs):
        own = [
            s
            for s in candidates
            if s.series == blank.series
            and s.state == "read"
            and not s.is_rejected
            and is_at(s.in_solution, evidence.range[0])
        ]
        if own:
            return own
    return []


def _as_measured(sample: Sample) -> float:
    """A blank from which the blanks' mean was taken could hardly fail."""
    return sample.response + sample.subtracted


def _share_of_lloq(evidence: Evidence, blank: Sample, signal: str) -> float:
    if blank.state == "no peak" if signal == "response" else math.isnan(blank.istd):
        return 0.0
    own, *usual = (
        s.istd if signal == "istd" else _as_measured(s)
        for s in (blank, *_at_the_lloq(evidence, blank))
    )
    if usual and fmean(usual) > 0:
        return own / fmean(usual)
    has_responses = any(s.response > 0 for s in evidence.samples)
    return (
        math.nan if has_responses or signal == "istd" else max(blank.found, 0) / evidence.range[0]
    )


def interference(evidence: Evidence, rule: Rule) -> Findings:
    """A blank's signal against that at the LLOQ: the worst of each source or series."""
    blanks, signal = _blanks(evidence, rule.experiment), "response"
    if rule.kind == "istd_interference":
        if not any(s.istd > 0 for s in evidence.samples):
            yield not_applicable("no internal standard")
            return
        blanks, signal = [s for s in blanks if s.role != "zero"], "istd"
    if not blanks:
        yield absent(rule, "blanks without internal standard" if signal == "istd" else "blanks")
    is_by_source = rule.experiment == "selectivity"
    lloq = next(
        (
            s
            for s in (*evidence.qcs, *evidence.standards)
            if is_at(s.in_solution, evidence.range[0])
        ),
        None,
    )
    for key, own in grouped(blanks, lambda s: _source(s) if is_by_source else s.series).items():
        shares = [_share_of_lloq(evidence, blank, signal) for blank in own]
        known = [share for share in shares if not math.isnan(share)]
        yield Finding(
            max(known, default=math.nan),
            f"the worst of {len(own)}" if len(own) > 1 else "",
            joined(
                _few(blanks, rule),
                "needs a peak at the LLOQ in the blank's series" if len(known) < len(own) else "",
            ),
            lloq,
            None if is_by_source else key,
            str(key) if is_by_source else "",
        )


def blanks_below(evidence: Evidence, rule: Rule) -> Findings:
    if not (blanks := _blanks(evidence, rule.experiment)):
        yield absent(rule, "blanks")
        return
    lloq = evidence.range[0]
    sources = grouped(blanks, _source if rule.experiment == "selectivity" else lambda s: str(s.row))
    below = [
        all(
            s.state == "no peak" or exceeds(lloq, s.found, lloq * evidence.scale(lloq)) for s in own
        )
        for own in sources.values()
    ]
    unread = "a blank has no result" if any(s.state == "lost" for s in blanks) else ""
    yield share_finding(below)._replace(lacking=joined(_few(blanks, rule), unread), can_fail=False)


def _without_trace(blank: Sample, evidence: Evidence) -> Sample:
    """A ratio to a mere trace of internal standard means nothing."""
    usual = [s.istd for s in evidence.standards if s.series == blank.series and s.istd > 0]
    is_trace = bool(usual) and _as_measured(blank) > 0 and 0 < blank.istd < _TRACE * fmean(usual)
    return blank._replace(found=math.nan) if is_trace else blank


def _content(blank: Sample, lowest: list[Sample]) -> float:
    """In the sample. A blank without internal standard is read against the lowest level's peaks."""
    if blank.state == "no peak":
        return 0.0
    if not math.isnan(blank.found):
        return max(blank.found, 0) * max(blank.dilution, min(s.dilution for s in lowest))
    peaks = [s for s in lowest if s.series == blank.series and s.response > 0]
    usual = [_as_measured(s) / s.nominal for s in peaks]
    return _as_measured(blank) / fmean(usual) if usual else math.nan


def blank(evidence: Evidence, rule: Rule) -> Findings:
    """The highest blank against the lowest level, and against each next one while it fails."""
    blanks, levels = (
        [*_blanks(evidence, "selectivity"), *_blanks(evidence, "")],
        list(by_level(evidence.qcs).values()),
    )
    if not blanks or not levels:
        yield Finding(
            math.nan, lacking="needs QCs with a nominal value" if blanks else "needs blanks"
        )
        return
    contents = (_content(_without_trace(s, evidence), levels[0]) for s in blanks)
    known = [x for x in contents if not math.isnan(x)]
    lacking = joined(
        _few(blanks, rule), "a blank has no result" if len(known) < len(blanks) else ""
    )
    for first, *_ in levels:
        share, scale = max(known, default=math.nan) / first.level, evidence.scale(first.in_solution)
        yield Finding(share, f"the highest of {len(blanks)}", lacking, first, scale=scale)
        if not share > rule.limits.upper or at_most(share, rule.limits.upper, scale):
            return
