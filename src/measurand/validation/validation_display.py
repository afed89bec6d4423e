"""A validation's summary."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from measurand.display.numbers import ABSENT, beside, nominal, number, percent, titled, with_unit
from measurand.display.summary import Block, Facts, Grid, Remarks, Summary
from measurand.errors.wording import listing, plural
from measurand.guidelines.checks import (
    deciding,
    limits_text,
    observed_text,
    outcome_of,
    verdict_text,
)
from measurand.guidelines.mass_fraction import is_by_volume
from measurand.guidelines.rules import EXPERIMENTS
from measurand.instruments.export import UNNAMED
from measurand.tolerance.methods import describe, promise
from measurand.tolerance.shortfalls import shortfall
from measurand.validation.acceptance import acceptance_text
from measurand.validation.criteria.evidence import Evidence, Sample, grouped
from measurand.validation.criteria.judging import Judged
from measurand.validation.profile_display import ranges_text
from measurand.validation.profile_figures import ProfileFigures
from measurand.validation.validation_figures import ValidationFigures

_LEGAL = {"decision_limit": "CCα", "detection_capability": "CCβ"}


class Level(NamedTuple):
    label: str
    reference: float
    n: int
    series: int
    mean: float
    recovery: float
    repeatability_cv: float
    intermediate_cv: float
    lower: float
    upper: float
    u: float

    @property
    def name(self) -> str:
        return self.label or nominal(self.reference)


def _headings(experiments: Sequence[str]) -> str:
    return ", ".join(EXPERIMENTS[name].lower() for name in dict.fromkeys(experiments))


def _losses(evidence: Evidence, doubts: Sequence[str]) -> str:
    words = {"no peak": "without a peak", "lost": "without a result"}
    fates = Counter(
        (
            "standard" if s.role == "standard" else "QC",
            "rejected" if s.is_rejected else words.get(s.state, s.state),
        )
        for s in evidence.samples
        if s.role in ("standard", "qc")
        and s.nominal > 0
        and s.series not in evidence.unfitted
        and (s.is_rejected or s.state != "read")
        and (s.state in ("excluded", "lost") or not s.experiment)
    )
    others = sum(
        s.state == "excluded"
        and s.role not in ("standard", "qc")
        and bool(s.experiment or s.role != "unknown")
        for s in evidence.samples
    )
    parts = [f"{plural(n, kind)} {fate}" for (kind, fate), n in fates.items()]
    parts += [f"{plural(others, 'other injection')} excluded"] if others else []
    parts += [f"series {listing(evidence.withdrawn)} excluded"] if evidence.withdrawn else []
    parts += [f"series {listing(evidence.rejected)} rejected"] if evidence.rejected else []
    return f", with {' and '.join([*parts, *doubts])}" if parts or doubts else ""


def _claims_loq(figures: ValidationFigures, loq: float) -> bool:
    """An assay has a range and no lower limit. Nor is there one below a level that fails."""
    kinds = {rule.kind for rule in figures.guideline.rules}
    is_assay = "range" in kinds and "limit_from_curve" not in kinds
    failed = (c for c in figures.checks if c.verdict == "fail")
    return not (is_assay or any(c.level > loq or c.experiment == "limits" for c in failed))


def _subjects(figures: ValidationFigures, verdict: str) -> list[str]:
    """What each check with that verdict is about."""
    order = list(EXPERIMENTS)
    own = (one for one in figures.judged if one.check.verdict == verdict)
    subjects = []
    for one in sorted(own, key=lambda one: order.index(one.check.experiment)):
        subject = _LEGAL.get(one.rule.kind) or _headings([one.check.experiment])
        is_in_matrix = one.check.condition in figures.evidence.each_matrix
        subjects.append(f"{subject} in {one.check.condition}" if is_in_matrix else subject)
    return subjects


def _legal_limits(figures: ValidationFigures) -> str:
    """A sentence, where they are what was asked for, or what fails."""
    if "limits" not in (figures.scope or ()) and not any(
        one.rule.kind in _LEGAL and one.check.verdict == "fail" for one in figures.judged
    ):
        return ""
    known = {name: figures.figure(kind) for kind, name in _LEGAL.items()}
    unit = figures.evidence.unit
    parts = [f"{name} is {with_unit(number(x), unit)}" for name, x in known.items() if x]
    return f" {', and '.join(parts)}." if parts else ""


def _verdict(figures: ValidationFigures, levels: Sequence[Level]) -> str:
    checks, title = deciding(figures.checks), figures.guideline.title
    failed, open_ = _subjects(figures, "fail"), _subjects(figures, "not assessed")
    what = listing(dict.fromkeys(open_), 14)
    unassessed = f"{len(open_)} {'is' if len(open_) == 1 else 'are'} not assessed ({what})"
    total = plural(len(checks), "check")
    if failed:
        verb = "fails" if len(failed) == 1 else "fail"
        opening = f"The method fails {title}: of {total}, {len(failed)} {verb}"
        opening += f" ({listing(dict.fromkeys(failed), 14)})" + (
            f" and {unassessed}" if open_ else ""
        )
    elif not checks:
        opening = f"The validation by {title} is incomplete: it has no figure that could fail"
    elif open_:
        opening = (
            f"The validation by {title} is incomplete: of {total}, none fails, but {unassessed}"
        )
    else:
        opening = f"The method passes {title} in {total}"
    if figures.scope is not None:
        opening += f", in a partial validation of {_headings(figures.scope)} only"
        if hidden := [
            one.check.experiment for one in figures.outside if one.check.verdict == "fail"
        ]:
            opening += f", outside which it fails on {_headings(hidden)}"
    sentence = opening + _losses(figures.evidence, figures.doubts)
    if unchecked := [EXPERIMENTS[name].lower() for name in figures.unchecked]:
        verb = "was" if len(unchecked) == 1 else "were"
        sentence += f"; {' and '.join(unchecked)} {verb} not checked"
    sentence += "." + _legal_limits(figures)
    if (loq := figures.loq) is None:
        return sentence
    label = next(level.label for level in levels if level.reference == loq)
    where = with_unit(number(loq) if label else nominal(loq), figures.evidence.unit)
    where = f"{label} ({where})" if label else where
    if not _claims_loq(figures, loq):
        return f"{sentence} The lowest level that passes is {where}."
    return f"{sentence} The lowest level that passes, and so the validated LOQ, is {where}."


def _cv(value: float) -> str:
    return percent(value, 2 if value < 0.01 else 1)


def _overview(figures: ValidationFigures) -> Grid:
    rows = []
    for name, own in figures.by_experiment.items():
        counts = Counter(c.verdict for c in own)
        numbers = (counts[verdict] or "" for verdict in ("pass", "fail", "not assessed"))
        outcome = verdict_text(outcome_of(own)) if deciding(own) else own[0].verdict
        rows.append([EXPERIMENTS[name], *numbers, outcome])
    return Grid(
        "Checks", ["experiment", "pass", "fail", "not assessed", "outcome"], rows, ["outcome"]
    )


def _short(name: str, heading: str) -> str:
    """Without the words that its table's heading has already."""
    rest = name.removeprefix(f"{heading}: ")
    return rest[:1].upper() + rest[1:]


def _criteria(experiment: str, own: Sequence[Judged], has_series: bool) -> Grid:
    checks, heading = [one.check for one in own], EXPERIMENTS[experiment]
    sections = listing(dict.fromkeys(c.section for c in checks if c.section))
    cells: dict[str, Sequence[object]] = {
        "criterion": [_short(c.criterion, heading) for c in checks],
        "series": ["" if c.series is None or not has_series else c.series for c in checks],
        "condition": [c.condition for c in checks],
        "level": [c.label or ("" if math.isnan(c.level) else nominal(c.level)) for c in checks],
        "observed": list(map(observed_text, checks)),
        "limit": list(map(limits_text, checks)),
        "verdict": [verdict_text(c.verdict) for c in checks],
        "from": [one.detail for one in own],
    }
    return Grid.of_filled(
        f"{heading} ({sections})" if sections else heading,
        cells,
        ["series", "condition", "verdict", "from"],
    )


def _lacking(judged: Sequence[Judged]) -> list[str]:
    """Each reason once, with the criteria that it holds up."""
    places: dict[tuple[str, str], list[Judged]] = {}
    for one in judged:
        if one.check.verdict == "not assessed":
            places.setdefault((one.check.experiment, one.lacking), []).append(one)
    lines = []
    for (experiment, why), own in places.items():
        is_whole = len(own) == sum(one.check.experiment == experiment for one in judged)
        names = dict.fromkeys(one.rule.name if one.rule.key else one.check.criterion for one in own)
        lines.append(f"{EXPERIMENTS[experiment] if is_whole else '; '.join(names)}: {why}.")
    return lines


def _not_applicable(figures: ValidationFigures) -> list[str]:
    """With the criteria that found nothing to look at, and so have no check."""
    idle = (one for one in figures.judged if one.check.verdict == "does not apply")
    lines = [f"{one.rule.name}: {one.detail}." for one in idle]
    seen = {one.rule.key for one in figures.judged}
    for rule in figures.guideline.rules:
        is_asked = figures.scope is None or rule.experiment in figures.scope
        if is_asked and rule.key not in seen and rule.if_absent != "not checked":
            what = "samples for it" if rule.if_absent == "does not apply" else "run of that kind"
            lines.append(f"{rule.name}: the study has no {what}.")
    return list(dict.fromkeys(lines))


def _levels(levels: Sequence[Level], unit: str) -> Grid:
    cells: dict[str, Sequence[object]] = {
        "level": [level.label for level in levels],
        "nominal": [nominal(level.reference) for level in levels],
        "n": [level.n for level in levels],
        "mean": [beside(x.mean, x.mean * x.repeatability_cv, 2) for x in levels],
        "recovery": [percent(level.recovery, 1) for level in levels],
        "repeatability": [_cv(level.repeatability_cv) for level in levels],
        "intermediate": [_cv(level.intermediate_cv) for level in levels],
        "tolerance limits": [
            ""
            if math.isnan(x.lower)
            else f"{100 * x.lower / x.reference:.1f} to {percent(x.upper / x.reference, 1)}"
            for x in levels
        ],
        "U without bias": [_cv(2 * level.u / level.reference) for level in levels],
    }
    return Grid.of_filled(titled("Results by level", unit), cells)


def individual_results(evidence: Evidence) -> list[Grid]:
    """What the means and CVs were made from, with a row for the replicates of each series."""
    qcs = [s for s in evidence.samples if s.role == "qc" and s.nominal > 0]
    qcs.sort(key=lambda s: (s.experiment, s.level))
    groups = grouped(qcs, lambda s: (s.experiment, s.level, s.condition, s.dilution, s.series))
    firsts = [own[0] for own in groups.values()]

    def each(spell: Callable[[Sample], str]) -> list[str]:
        return [
            "; ".join(spell(s) if s.state == "read" else s.state for s in own)
            for own in groups.values()
        ]

    cells: dict[str, Sequence[object]] = {
        "experiment": [s.experiment for s in firsts],
        "condition": [s.condition for s in firsts],
        "level": [s.label or nominal(s.level) for s in firsts],
        "dilution": ["" if s.dilution == 1 else nominal(s.dilution) for s in firsts],
        "series": [str(s.series) for s in firsts],
        titled("results", evidence.unit): each(lambda s: number(s.found * s.dilution)),
        "% of nominal": each(lambda s: f"{100 * s.recovery:.1f}"),
    }
    return [Grid.of_filled("Individual results", cells, list(cells))] if qcs else []


def key_figures(figures: ValidationFigures, levels: Sequence[Level]) -> list[dict[str, str]]:
    """A row for each level. What fails at no level of these is named in the first."""
    unit, loq, rows = figures.evidence.unit, figures.loq, list[dict[str, str]]()
    failed = [check for check in figures.checks if check.verdict == "fail"]
    references = {level.reference for level in levels}
    limit = nominal(loq) if loq is not None and _claims_loq(figures, loq) else ABSENT
    for level in levels:
        own: dict[str, str] = {}
        for check in failed:
            heading = _headings([check.experiment])
            if check.level == level.reference or (not rows and math.isnan(check.level)):
                own[heading] = heading
            elif not rows and check.level not in references:
                own.setdefault(heading, f"{heading} at another level")
        rows.append(
            {
                titled("LOQ", unit): "" if rows else limit,
                titled("level", unit): nominal(level.reference),
                "n": str(level.n),
                "recovery": percent(level.recovery, 1),
                "repeatability CV": _cv(level.repeatability_cv),
                "intermediate CV": _cv(level.intermediate_cv),
                "fails on": ", ".join(own.values()),
            }
        )
    return rows


def _profile_text(profile: ProfileFigures | None, is_judged: bool) -> str | None:
    if profile is None or not is_judged:
        return None
    limits, where = acceptance_text(profile.settings.acceptance, profile.unit), ranges_text(profile)
    return f"within {limits} {where or 'at no level'}"


def _approximate_limit(figures: ValidationFigures) -> list[str]:
    """The shares are the worst that were simulated, with up to ten replicates."""
    rules = (one.rule for one in figures.judged if not math.isnan(one.check.observed))
    if not any(r.kind == "intermediate_precision" and "confidence" in r.numbers for r in rules):
        return []
    series = len({s.series for s in figures.evidence.spiked("precision")})
    worst = {2: 28, 3: 19, 4: 16, 5: 14, 6: 13}.get(series, 12)
    return [
        "The confidence limit of the intermediate precision is Satterthwaite's approximation. If "
        f"the series differ more than their replicates do, a 95 % limit from {series} series is "
        f"too low in up to {worst} % of studies."
    ]


def _remarks(figures: ValidationFigures, profile: ProfileFigures | None) -> list[str]:
    evidence, rules = figures.evidence, figures.guideline.rules
    remarks = [*figures.guideline.remarks, *_approximate_limit(figures)]
    if profile is not None:
        remarks.append(
            f"Repeatability and intermediate precision are CVs. The tolerance limits "
            f"hold {promise(profile.settings.request)}. U is the expanded uncertainty (k = 2) of "
            "one result from the same data, without any bias (Feinberg and Rudaz 2024)."
        )
        studies = (batch.study for batch in profile.intervals.batches)
        remarks += shortfall(profile.settings.method, studies, profile.settings.request)
        remarks += profile.intervals.doubts
    if any(rule.bands for rule in rules) and is_by_volume(evidence.unit):
        remarks.append("For the limits by mass fraction, a litre is taken as a kilogram.")
    if repeated := [s for s in evidence.samples if s.parts]:
        count = sum(len(s.parts) for s in repeated)
        remarks.append(
            f"{count:,} injections or wells are repeats of {plural(len(repeated), 'sample')}, and "
            "the mean of each sample counts as one result."
        )
    elif len({(s.series, s.name) for s in evidence.qcs}) < len(evidence.qcs):
        remarks.append("QCs of one name count as results that were prepared apart.")
    if any(s.label and not math.isclose(s.nominal, s.level) for s in evidence.qcs):
        remarks.append(
            "The nominal values within a level differ slightly. The level is their mean, and each "
            "result is compared with its own."
        )
    for label, own in grouped(evidence.of("precision", "qc"), lambda s: s.label).items():
        remarks.append(
            f"The results of '{label}' have no nominal value, and serve precision only. Their "
            f"mean of {with_unit(number(own[0].level), evidence.unit)} stands in for it."
        )
    if evidence.supporting_runs:
        remarks.append(
            f"The few QCs of series {listing(sorted(evidence.supporting_runs, key=str))} only "
            "accept those runs, and do not count towards accuracy and precision."
        )
    if diluted := dict.fromkeys(s.series for s in evidence.run_dilution_qcs):
        remarks.append(
            f"The dilution QCs of series {listing(diluted)} decide only on the study samples "
            "beside them, and do not count towards the dilution experiment."
        )
    if len(evidence.study_runs - evidence.rejected.keys()) > 1 and evidence.tolerances:
        remarks.append(
            "Over all accepted study runs, the QCs' bias and CV should be within "
            f"{percent(evidence.tolerances.qc)} at each level. You are warned if they are not."
        )
    if evidence.each_matrix:
        remarks.append(
            f"Each matrix is judged on its own ({listing(evidence.each_matrix)}). The results by "
            "level, the tolerance limits and U are those of all together."
        )
    return remarks


def _unused(figures: ValidationFigures) -> list[str]:
    asked = {rule.experiment for rule in figures.guideline.rules}
    counts = Counter(
        s.experiment for s in figures.evidence.samples if s.experiment not in ("", *asked)
    )
    lines = [
        f"{plural(n, 'sample')} of the experiment '{name}', which the guideline does not judge."
        for name, n in counts.items()
    ]
    if again := [s for s in figures.evidence.of("reinjection", "other") if s.nominal > 0]:
        lines.append(
            f"{plural(len(again), 'reinjected standard')}: the series has its own standards. To "
            "read the reinjected QCs on these, make the reinjection a series of its own."
        )
    void = Counter(s.series for s in figures.evidence.void)
    return lines + [
        f"{plural(void[series], 'sample')} of series {series}, which is rejected: {why}."
        for series, why in figures.evidence.rejected.items()
    ]


def summarise(
    figures: ValidationFigures,
    levels: Sequence[Level],
    profile: ProfileFigures | None,
    *,
    is_profile_judged: bool,
) -> Summary:
    evidence, guideline = figures.evidence, figures.guideline
    series = len({s.series for s in evidence.samples})
    low, high = evidence.range
    facts = {
        "Analyte": None if figures.analyte == UNNAMED else figures.analyte,
        "Guideline": guideline.title,
        "Scope": None if figures.scope is None else _headings(figures.scope),
        "Calibration": f"{figures.model_text}, in each series" if figures.is_calibrated else None,
        "Model": None if figures.is_calibrated else figures.model_text,
        "Standards": with_unit(f"{nominal(low)} to {nominal(high)}", evidence.unit)
        if high > low
        else None,
        "Design": f"{plural(len(evidence.samples), 'sample')} in {plural(series, 'series')}",
        "Accuracy profile": _profile_text(profile, is_profile_judged),
    }
    blocks: list[Block] = [Facts("", facts), _overview(figures)]
    blocks += [_levels(levels, evidence.unit)] if levels else []
    for name in EXPERIMENTS:
        own = [one for one in figures.judged if one.check.experiment == name]
        if any(not math.isnan(one.check.observed) for one in own):
            blocks.append(_criteria(name, own, series > 1))
    if lacking := _lacking(figures.judged):
        blocks.append(Remarks("Not assessed", lacking))
    if idle := _not_applicable(figures):
        blocks.append(Remarks("Does not apply", idle))
    sources = [f"{guideline.source}."] if guideline.source else []
    if profile is not None:
        sources.append(describe(profile.settings.method, 1, profile.settings.request))
    return Summary(
        "Validation",
        blocks,
        _verdict(figures, levels),
        _remarks(figures, profile),
        sources,
        left_out=_unused(figures),
    )
