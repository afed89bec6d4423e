"""What a validation's criteria let pass, and a reader must still be told."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import NamedTuple

from measurand.display.numbers import nominal, percent
from measurand.errors.wording import listing, plural
from measurand.guidelines.guideline import Guideline, ValidationGuideline
from measurand.numerics.ties import exceeds
from measurand.validation.criteria.evidence import Evidence, by_level, grouped, were_read
from measurand.validation.criteria.groups import unnamed_storages
from measurand.validation.criteria.scatter import scatter_of


class Doubt(NamedTuple):
    note: str
    """A warning. It is empty where the run has given one."""
    clause: str = ""
    """For the verdict, after "with"."""


def _series(labels: Iterable[Hashable]) -> str:
    return listing(sorted(labels, key=str))


def _unaccepted_runs(
    evidence: Evidence, run: Guideline, as_routine: Mapping[Hashable, str]
) -> Iterator[Doubt]:
    """Those that count although nothing shows that they were acceptable."""
    used = (s for s in evidence.samples if s.experiment != "carry-over")
    busy = {s.series for s in used if s.is_study_sample or s.part}
    qcs = grouped(evidence.routine, lambda s: s.series)
    if bare := busy - qcs.keys() - {s.series for s in evidence.spiked("reinjection")}:
        one, several = ("has", "the run was", "its"), ("have", "those runs were", "their")
        has, it, its = one if len(bare) == 1 else several
        yield Doubt(
            f"Series {_series(bare)} {has} no ordinary QCs, so nothing shows that {it} "
            f"acceptable. {its.capitalize()} results count all the same. Add {its} QCs.",
            f"no QCs to accept series {_series(bare)}" if qcs else "",
        )
    needed = run.criterion("qc_levels")
    for series in (s for s in qcs if s in busy and s in evidence.checked_runs):
        sizes = map(len, by_level(qcs[series]).values())
        if needed and sum(size >= needed.replicates for size in sizes) < needed.lower:
            yield Doubt(
                f"Series {series} has {plural(len(qcs[series]), 'ordinary QC')}, and it takes "
                f"{needed.replicates} at each of {needed.lower:g} levels to show that a run was "
                "acceptable. Its results count all the same. Add its other QCs.",
                f"too few QCs to accept series {series}",
            )
        elif series in as_routine:
            yield Doubt(
                f"Series {series} would not be accepted as a routine run: {as_routine[series]}. "
                "Its study samples count all the same, since it is a run of the validation."
            )


def _study_qcs(evidence: Evidence, tolerance: float) -> Iterator[Doubt]:
    """Each run may pass while their QCs together do not (ICH M10, 3.3.2 and 4.3.2)."""
    levels = by_level(s for s in evidence.routine if s.series in evidence.study_runs)
    beyond = []
    for level, own in levels.items():
        scatter = scatter_of(own)
        bias, cv = scatter.mean - 1, scatter.cv(scatter.sd)
        if scatter.series > 1 and exceeds(max(abs(bias), cv), tolerance, evidence.scale(level)):
            beyond.append(f"at {nominal(level)}, bias {percent(bias, 1)} and CV {percent(cv, 1)}")
    if beyond:
        yield Doubt(
            f"Over all accepted study runs, the QCs are beyond {percent(tolerance)}: "
            f"{'; '.join(beyond)}. Investigate the cause.",
            f"the QCs over all study runs beyond {percent(tolerance)}",
        )


def _untested_dilutions(evidence: Evidence) -> Iterator[Doubt]:
    if not (tested := [s.dilution for s in were_read(evidence.spiked("dilution"))]):
        return
    samples = (s for s in were_read(evidence.samples) if s.is_study_sample)
    if beyond := [s for s in samples if exceeds(s.dilution, max(tested))]:
        names = listing(dict.fromkeys(repr(s.name) for s in beyond), 3)
        yield Doubt(
            f"{names}: diluted up to {nominal(max(s.dilution for s in beyond))} times, but the "
            f"dilution experiment goes only to {nominal(max(tested))}. Validate the higher factor.",
            f"{plural(len(beyond), 'study sample')} diluted beyond the validated factors",
        )


def _marked_results(evidence: Evidence) -> Iterator[Doubt]:
    if marks := [s.caution for s in evidence.samples if s.is_study_sample and s.caution]:
        reasons = dict.fromkeys(reason for mark in marks for reason in mark.split("; "))
        yield Doubt("", f"{plural(len(marks), 'study result')} in doubt ({', '.join(reasons)})")
    if count := sum(s.disagrees for s in evidence.samples):
        yield Doubt("", f"{plural(count, 'preparation')} whose injections disagree")


def _pooled(evidence: Evidence) -> Iterator[Doubt]:
    if evidence.matrices and not evidence.each_matrix:
        names = listing(evidence.matrices, 4)
        yield Doubt(
            f"The QCs of several matrices are pooled ({names}), so a poor one may be hidden. To "
            "judge each, validate it on its own, with enough replicates.",
            f"the matrices {names} pooled",
        )
    levels = grouped(evidence.spiked("stability"), lambda s: (s.series, s.level))
    if named := next(filter(None, map(unnamed_storages, levels.values())), None):
        yield Doubt(
            f"The stability QCs {listing(map(repr, named), 4)} have no condition, so only their "
            "names tell their storage. Give it in a column 'condition' of a table for samples= "
            "(--samples)."
        )


def doubts_of(
    evidence: Evidence, guideline: ValidationGuideline, as_routine: Mapping[Hashable, str]
) -> list[Doubt]:
    """`as_routine` says why a run with study samples would not be accepted as a routine one."""
    doubts = [*_pooled(evidence), *_marked_results(evidence)]
    if guideline.run and guideline.rejects_standards:
        doubts += _unaccepted_runs(evidence, guideline.run, as_routine)
        doubts += _untested_dilutions(evidence)
        doubts += _study_qcs(evidence, guideline.run.tolerances.qc)
    return doubts
