"""Hold a quantified run against a guideline's criteria."""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from measurand.display.numbers import nominal, percent
from measurand.errors.wording import listing, plural
from measurand.guidelines.checks import Check, Criterion, Observation, check
from measurand.guidelines.guideline import Guideline
from measurand.guidelines.run_criteria import MEASURES, QC_SHARES, Judged, RunFacts
from measurand.instruments import selection
from measurand.instruments.export import NO_READING, UNORDERED
from measurand.instruments.wells import well_name, well_position
from measurand.numerics import Array
from measurand.numerics.ties import within
from measurand.quantification.cautions import TRACE, Caution
from measurand.quantification.injections import Concentrations, judge, standard_tolerances
from measurand.tables.statuses import REJECTED

DILUTION_FAILS = "The dilution QCs fail"


class Acceptance(NamedTuple):
    checks: list[Check]
    passed: Array
    """For each row: 1 if it is a standard or QC within its tolerance, 0 if not, else NaN."""
    tolerances: Array
    remarks: list[str]
    cautions: list[Caution]
    unchecked: str
    """What the guideline asks of the run and it lacks, as a clause."""


def blanks_and_zeros(
    blanks: Array, zeros: Array, istd: Array, standards: Array
) -> tuple[Array, Array]:
    """Vendors call a zero sample a blank, so beside a double blank it is told by its peak."""
    if not (no_istd := np.isnan(istd)).all():
        zeros = zeros & ~no_istd
    if not zeros.any() and blanks.sum() > 1 and standards.any():
        istd = np.nan_to_num(istd)
        spiked = blanks & (istd > TRACE * median(istd[standards].tolist()))
        if (blanks & ~spiked).any():
            return blanks & ~spiked, spiked
    return blanks, zeros


class _Judge:
    def __init__(self, injections: Concentrations, guideline: Guideline) -> None:
        self.injections, self.guideline, self.run = injections, guideline, injections.run
        self.kept = ~selection.is_excluded(self.run)
        self.series = self.run["series"].to_array()[0]
        self.passed, self.tolerances = np.full((2, len(self.run)), np.nan)
        self.is_ordered = not selection.is_marked(self.run, UNORDERED).any()
        self.remarks: list[str] = []
        self.cautions: list[Caution] = []

    def judged(self, rows: Array, counted: Array) -> Judged:
        each = self.injections
        units = each.units[rows]
        verdicts = judge(
            units,
            each.levels[rows],
            np.where(each.disagree, np.nan, each.found)[rows],
            counted[rows],
            self.tolerances[rows],
            each.scale,
        )
        codes = verdicts.units.searchsorted(units)
        self.passed[rows] = verdicts.passed[codes]
        was_read = np.bincount(codes, self.kept[rows] & np.isfinite(each.found[rows])) > 0
        return Judged(verdicts.levels, verdicts.passed, ~was_read)

    def count(self, rows: Array) -> int:
        return len(set(self.injections.units[rows].tolist()))

    def count_blanks_and_zeros(self) -> tuple[int, int | None]:
        run = self.run
        blanks = selection.with_role(run, "blank") & ~selection.is_marked(run, "solvent")
        blanks |= selection.with_role(run, "standard") & (self.injections.levels == 0)
        zeros = selection.with_role(run, "zero")
        read = self.kept & ~selection.is_marked(run, NO_READING)
        blanks, zeros = blanks_and_zeros(
            blanks & read, zeros & read, run.numbers("istd"), self.injections.used
        )
        has_istd = not run["istd"].missing.all() or selection.with_role(run, "zero").any()
        return self.count(blanks), self.count(zeros) if has_istd else None

    def unbracketed(self, samples: Array, qcs: Array) -> int | None:
        """A plate may have been filled by rows or by columns, and either order will do."""
        if not self.is_ordered and qcs.any():
            return None
        orders = [self.run["injection"].values]
        if "well" in self.run.columns and all(map(well_name, wells := self.run["well"].to_array())):
            places = np.array([well_position(well) for well in wells])
            orders += [places @ (100, 1), places @ (1, 100)]
        if not qcs.any():
            return self.count(samples)
        outside = ((order < order[qcs].min()) | (order > order[qcs].max()) for order in orders)
        return min(self.count(samples & rows) for rows in outside)

    def unjudged(self, what: str, rows: Array) -> list[Check]:
        if not rows.any():
            return []
        names = listing(dict.fromkeys(self.run["sample"].to_array()[rows].tolist()), 3)
        lack = f"no nominal value for {names}"
        seen = Observation(what, math.nan, lack, words=f"there is {lack}")
        return [check(Criterion(""), seen, self.series)]

    def diluted_samples(self, samples: Array, qcs: Array, usual: float) -> None:
        """Dilution QCs decide on the diluted samples alone, by the rule for all QCs."""
        each, dilution = self.injections, self.run.numbers("dilution")
        rules = [rule for rule in self.guideline.criteria if rule.kind in QC_SHARES]
        holds = {}
        for factor in sorted(set(dilution[qcs].tolist())):
            judged = self.judged(qcs & (dilution == factor), self.kept & (each.status == ""))
            checks = [check(r, seen, None) for r in rules for seen in QC_SHARES[r.kind](judged)]
            holds[factor] = all(c.verdict == "pass" for c in checks)
        diluted = samples & (dilution > usual)
        if failed := [factor for factor, good in holds.items() if not good]:
            lost = diluted & ~np.isin(dilution, [f for f, good in holds.items() if good])
            lost &= self.kept & ~np.isnan(each.found)
            each.status[lost], each.reasons[lost] = REJECTED, DILUTION_FAILS
            each.notes.append(
                f"The QCs diluted {_factors(failed)} times fail, so the results of "
                "diluted samples are withheld. Dilute and measure those samples again."
            )
        elif holds:
            self.remarks.append(f"The QCs diluted {listing(map(nominal, holds))} times pass.")
        if diluted.any():
            factors = _factors(dilution[diluted].tolist())
            self.remarks.append(
                f"Samples were diluted {factors} times. The validation must cover that."
            )
        span = min(holds, default=math.inf), max(holds, default=0.0)
        unchecked = diluted & (each.status == "") & ~within(dilution, *span)
        if self.guideline.dilution_qcs and unchecked.any():
            note = (
                f"The run has no dilution QCs that cover the factor "
                f"{_factors(dilution[unchecked].tolist())}, so the dilution in "
                f"{self.run.where(unchecked)} was not checked. Add QCs at the lowest and the "
                "highest factor that is used."
            )
            self.cautions.append(Caution("no dilution QCs", unchecked, note))

    def closing_standards(self, samples: Array, standards: Array) -> str:
        """Whatever keeps the standards from showing a drift, as a clause."""
        if not self.guideline.closing_standards or not samples.any():
            return ""
        open_ = self.unbracketed(samples, standards)
        if open_ == 0:
            return ""
        clause = "the order of injection is unknown"
        if open_ is not None:
            clause = f"no opening and closing standards bracket {plural(open_, 'sample')}"
        self.injections.notes.append(
            f"{clause.capitalize()}, so nothing shows that the response did not drift. Inject "
            "standards at the start and at the end of the sequence."
        )
        return f"{clause}, so that drift was not checked"

    def uncorrected(self, samples: Array, qcs: Array) -> str:
        """A recovery that passes may still call for a correction, as a clause."""
        each, limit = self.injections, self.guideline.correct_beyond
        qcs = qcs & np.isfinite(each.found)
        if limit is None or not (samples.any() and qcs.any()):
            return ""
        recovery = float(np.mean(each.found[qcs] / each.levels[qcs]))
        if within(recovery, 1 - limit, 1 + limit, 1e3):
            return ""
        self.remarks.append(
            f"Results are to be corrected if the method's mean recovery is outside "
            f"{100 * (1 - limit):g} to {percent(1 + limit)}. These are not corrected."
        )
        return f"its QCs recover {percent(recovery, 1)} and no result is corrected for that"


def _factors(factors: list[float]) -> str:
    text = listing(map(nominal, sorted(set(factors))))
    return text if text.endswith("more") else " or ".join(text.rsplit(", ", 1))


def _span_remark(injections: Concentrations, samples: Array, qcs: Judged) -> list[str]:
    found = injections.found[samples & (injections.status == "")]
    if len(found) < 2 or not len(qcs.levels):
        return []
    inside = qcs.levels[within(qcs.levels, found.min(), found.max(), injections.scale)]
    remark = (
        "Fewer than two QC levels lie within the span of this run's samples. If that holds for "
        "the whole study, add or move QC levels."
    )
    return [remark] if len(set(inside.tolist())) < 2 else []


def _merged_sets_remark(injections: Concentrations, qcs: Array) -> list[str]:
    units = injections.units[qcs]
    merged = np.bincount(units)[units] > 3
    names = dict.fromkeys(injections.run["sample"].to_array()[qcs][merged].tolist())
    remark = (
        f"The wells of {listing(names)} count as one QC for each name. If they are separate sets, "
        "give the later wells names of their own with plate_map= (--plate-map)."
    )
    return [remark] if names else []


def judge_run(injections: Concentrations, guideline: Guideline) -> Acceptance:
    """Marks the diluted samples whose dilution QCs fail as rejected, in `injections`."""
    run, levels, judging = injections.run, injections.levels, _Judge(injections, guideline)
    is_standard, is_qc = selection.with_role(run, "standard"), selection.with_role(run, "qc")
    planned, routine = is_standard & (levels > 0), selection.is_routine_qc(run)
    full_range = injections.range
    if planned.any():
        judging.tolerances[planned] = standard_tolerances(levels, planned, guideline)[planned]
        full_range = levels[planned].min(), levels[planned].max()
    judging.tolerances[is_qc & (levels > 0)] = guideline.tolerances.qc
    dilution = run.numbers("dilution")
    usual = dilution[routine].min() if routine.any() else 1.0
    diluted_qcs = is_qc & (dilution > usual)
    own = routine & ~diluted_qcs & (levels > 0)
    samples = selection.with_role(run, "unknown")
    standards = judging.judged(planned, judging.kept & (injections.status != REJECTED))
    qcs = judging.judged(own, judging.kept)
    facts = RunFacts(
        *judging.count_blanks_and_zeros(),
        standards,
        qcs,
        judging.count(samples),
        judging.unbracketed(samples & judging.kept, own & judging.kept),
        full_range,
        injections.range,
        injections.has_spare_level,
    )
    checks = [
        check(criterion, seen, judging.series)
        for criterion in guideline.criteria
        for seen in MEASURES[criterion.kind](facts, criterion)
    ]
    if stuck := judging.count(injections.used & (judging.passed == 0)):
        seen = Observation(
            "Failing standards left in the curve",
            stuck,
            "too few to refit",
            words=f"too few levels are left to reject {plural(stuck, 'failing standard')}",
        )
        checks.append(check(Criterion("", upper=0.0), seen, judging.series))
    checks += judging.unjudged("Standards that can be judged", is_standard & np.isnan(levels))
    checks += judging.unjudged("QCs that can be judged", routine & ~diluted_qcs & ~(levels > 0))
    judging.diluted_samples(samples, diluted_qcs, usual)
    clauses = (
        judging.closing_standards(samples & judging.kept, planned & judging.kept),
        judging.uncorrected(samples & judging.kept, own & judging.kept),
    )
    unchecked = ", and although ".join(filter(None, clauses))
    remarks = [
        _tolerance_remark(guideline),
        *judging.remarks,
        *_span_remark(injections, samples, qcs),
        *guideline.remarks,
    ]
    if injections.by_mean and any(c.verdict == "fail" for c in checks):
        remarks += _merged_sets_remark(injections, own)
    if (aside := is_qc & ~routine & ~diluted_qcs).any():
        remarks += [f"The QCs in {run.where(aside)} belong to an experiment, and do not count."]
    return Acceptance(
        checks, judging.passed, judging.tolerances, remarks, judging.cautions, unchecked
    )


def _tolerance_remark(guideline: Guideline) -> str:
    limits = guideline.tolerances
    ends = [
        f"±{percent(limit)} at the {name}"
        for name, limit in (("lowest", limits.lloq), ("highest", limits.uloq))
        if limit != limits.standard
    ]
    how, lost = "", "One that was excluded or has no peak counts as failed."
    if guideline.replicates == "mean":
        how = "Wells with one name and dilution are one sample, judged by their mean. "
        lost = "An excluded well is left out of the mean, and one without a reading fails it."
    if len(ends) == 2 and limits.lloq == limits.uloq:
        ends[1] = "highest"
    others = f" ({' and '.join(ends)} level)" if ends else ""
    return (
        f"{how}A standard passes within ±{percent(limits.standard)}{others}, and a QC within "
        f"±{percent(limits.qc)}. {lost}"
    )
