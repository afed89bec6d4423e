"""CCα and CCβ from reproducibility and trueness, and their levels (Regulation (EU) 2021/808)."""

import math

from measurand.display.numbers import given, nominal, number, percent, with_unit
from measurand.guidelines.rules import Limits, Rule
from measurand.numerics.ties import at_most, exceeds
from measurand.validation.criteria.design import filled_places
from measurand.validation.criteria.evidence import (
    WEIGHING,
    Evidence,
    Finding,
    Findings,
    absent,
    is_at,
    joined,
)
from measurand.validation.criteria.groups import groups_of
from measurand.validation.criteria.scatter import intermediate, scatter_of

_UNKNOWN = "needs the legal limit, or to be told that the substance is prohibited"


def _above(evidence: Evidence, rule: Rule, level: float | None, factor: float) -> Finding:
    """A level, by default the lowest, plus so many combined standard uncertainties there."""
    groups = groups_of(evidence, rule)
    group = next((g for g in groups if level is None or is_at(g.samples[0].level, level)), None)
    if group is None:
        return Finding(math.nan, lacking="needs QCs" + (f" at {nominal(level)}" if level else ""))
    level = level or group.samples[0].level
    sd, bias = intermediate(group.samples).sd, scatter_of(group.samples).mean - 1
    u = level * math.hypot(sd, bias)
    finding = group.finding(
        level + factor * u,
        "needs 2 series or more" if math.isnan(u) and not group.blank.lacking else "",
    )
    detail = with_unit(f"{nominal(level)} + {given(factor)} × {number(u)}", evidence.unit)
    detail += f" (SD {percent(sd, 1)}, bias {percent(bias, 1)})"
    return finding._replace(detail="" if math.isnan(u) else detail, at=None, scale=16 * level)


def _against(finding: Finding, limit: float | None, evidence: Evidence, rule: Rule) -> Finding:
    legal = evidence.legal
    if legal.limit is None and not legal.is_prohibited:
        return finding._replace(lacking=joined(finding.lacking, _UNKNOWN), can_fail=False)
    if limit is not None and not rule.limits.are_set:
        return finding._replace(limits=Limits(upper=limit))
    return finding._replace(is_figure=not (finding.lacking or rule.limits.are_set))


def decision_limit(evidence: Evidence, rule: Rule) -> Findings:
    """For a prohibited substance it must not exceed the reference point for action."""
    legal = evidence.legal
    if legal.limit is not None and not legal.is_prohibited:
        yield _against(
            _above(evidence, rule, legal.limit, rule.numbers["factor"]), None, evidence, rule
        )
    else:
        yield _against(
            _above(evidence, rule, None, rule.numbers["prohibited_factor"]),
            legal.limit,
            evidence,
            rule,
        )


def detection_capability(evidence: Evidence, rule: Rule) -> Findings:
    """It is a criterion only for a screening method, which names its target concentration."""
    legal = evidence.legal
    finding = _above(evidence, rule, legal.screening, rule.numbers["factor"])
    limit = legal.limit if legal.screening else None
    if limit is not None and not rule.limits.are_set:
        finding = finding._replace(is_strict=True)
    yield _against(finding, limit, evidence, rule)


def legal_levels(evidence: Evidence, rule: Rule) -> Findings:
    """The spikes must lie around the legal limit, or else start at the lowest calibrated level.

    For an MRL the regulation asks for 0.1 times it, and allows up to 0.5 times in some cases.
    """
    limit, levels = evidence.legal.limit, {s.level for s in evidence.qcs if s.state != "excluded"}
    if not levels:
        yield absent(rule)
    elif limit is None and not evidence.legal.is_prohibited:
        yield Finding(math.nan, lacking=_UNKNOWN)
    else:
        base, multiples = (limit, (1, 1.5)) if limit else (min(levels), (1, 2, 3))
        places = {
            f"at {nominal(n * base)}": any(is_at(x, n * base) for x in levels) for n in multiples
        }
        detail = f"1, 2 and 3 times the lowest, {nominal(base)}"
        if limit:
            has_low = bool(at_most(min(levels), WEIGHING * limit / 2))
            places = {f"at {nominal(limit / 2)} or below": has_low} | places
            detail = f"around {nominal(limit)}"
            if not evidence.legal.is_prohibited and exceeds(min(levels), WEIGHING * limit / 10):
                detail += f"; give a reason for having none at {nominal(limit / 10)}"
        yield filled_places(places, detail)
