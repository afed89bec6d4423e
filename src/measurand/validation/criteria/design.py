"""Whether the study is as large as the guideline asks. A smaller one is not a failed one."""

import math
from collections.abc import Hashable, Mapping

import numpy as np

from measurand.display.numbers import given, nominal, percent
from measurand.guidelines.rules import Limits, Rule
from measurand.numerics.ties import at_least, at_most
from measurand.quantification.acceptance import blanks_and_zeros
from measurand.validation.criteria.evidence import (
    Evidence,
    Finding,
    Findings,
    Sample,
    absent,
    by_level,
    grouped,
    is_at,
    levels_apart,
    not_applicable,
)


def _is_level_zero(sample: Sample) -> bool:
    is_blank = sample.role in ("blank", "zero") or (
        sample.role == "standard" and sample.nominal == 0
    )
    return is_blank and sample.state != "excluded"


def _blanks(samples: list[Sample]) -> tuple[int, int]:
    """How many blanks and zero samples one series has."""
    roles = np.array([s.role for s in samples])
    are_empty = np.array([_is_level_zero(s) and not s.is_solvent_blank for s in samples])
    blanks, zeros = blanks_and_zeros(
        are_empty & (roles != "zero"),
        are_empty & (roles == "zero"),
        np.array([s.istd for s in samples]),
        (roles == "standard") & np.array([s.state == "read" for s in samples]),
    )
    return int(blanks.sum()), int(zeros.sum())


def count(evidence: Evidence, rule: Rule) -> Findings:
    curves = grouped(evidence.standards, lambda s: s.series)
    runs = grouped(evidence.samples, lambda s: s.series)
    counts: dict[Hashable, int]
    has_istd = any(s.istd > 0 or s.role == "zero" for s in evidence.samples)
    if rule.of == "zeros" and not has_istd:
        yield not_applicable("no internal standard")
        return
    if rule.of == "curves":
        # A run that was injected again is no further one.
        again = {s.series for s in evidence.spiked("reinjection")}
        again -= {s.series for s in evidence.routine}
        counts = {None: len(curves.keys() - evidence.unfitted.keys() - again)}
    elif rule.of == "levels" and rule.experiment != "calibration":
        counts = {None: levels_apart({s.level for s in evidence.qcs if s.state != "excluded"})}
    elif rule.of == "levels":
        counts = {
            series: len(by_level(s for s in own if s.state == "read"))
            + any(map(_is_level_zero, runs[series]))
            for series, own in curves.items()
        }
    else:
        counts = {series: _blanks(runs[series])[rule.of == "zeros"] for series in curves}
    if not counts:
        yield absent(rule)
    for series, has in counts.items():
        lacking = (
            f"needs {given(rule.limits.lower)}, and has {has}" if has < rule.limits.lower else ""
        )
        yield Finding(has, lacking=lacking, series=series, can_fail=False)


def placement(evidence: Evidence, rule: Rule) -> Findings:
    (lloq, uloq), low, high = evidence.range, rule.numbers["low"], rule.numbers["high"]
    if not evidence.qcs or math.isnan(uloq):
        yield Finding(math.nan, lacking="needs QCs and standards with nominal values")
        return
    levels = {s.in_solution for s in evidence.qcs if s.state != "excluded"}
    wants_uloq = bool(rule.numbers.get("at_uloq"))
    inner = [x for x in levels if not (is_at(x, lloq) or (wants_uloq and is_at(x, uloq)))]
    places = {
        "at the LLOQ": any(is_at(x, lloq) for x in levels),
        f"within {given(low)} times the LLOQ": any(at_most(x, low * lloq) for x in inner),
        "in the middle": any(
            not (at_most(x, low * lloq) or at_least(x, high * uloq)) for x in inner
        ),
        f"from {percent(high)} of the ULOQ": any(at_least(x, high * uloq) for x in inner),
    } | ({"at the ULOQ": any(is_at(x, uloq) for x in levels)} if wants_uloq else {})
    yield filled_places(places, f"range {nominal(lloq)} to {nominal(uloq)}")


def filled_places(places: Mapping[str, bool], detail: str) -> Finding:
    empty = [place for place, is_filled in places.items() if not is_filled]
    return Finding(
        len(places) - len(empty),
        detail,
        f"needs a QC {', and one '.join(empty)}" if empty else "",
        limits=Limits(lower=len(places)),
        is_share=False,
        can_fail=False,
    )


def reached_range(evidence: Evidence, rule: Rule) -> Findings:
    """The levels studied must reach the ends that the laboratory claims."""
    if not (levels := [s.level for s in evidence.qcs if s.state == "read"]):
        yield absent(rule)
        return
    claimed = rule.limits
    for end, value, limits in (
        ("lowest", min(levels), Limits(upper=claimed.lower)),
        ("highest", max(levels), Limits(lower=claimed.upper)),
    ):
        if limits.are_set or not claimed.are_set:
            yield Finding(
                value, evidence.unit, name=f"{rule.name}: {end} level studied", limits=limits
            )
