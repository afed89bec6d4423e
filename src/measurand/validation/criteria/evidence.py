"""What a validation has to go on, as plain values, and what a criterion finds in it."""

import math
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias, TypeVar

from measurand.display.numbers import given, percent
from measurand.errors.wording import plural
from measurand.guidelines.guideline import Tolerances
from measurand.guidelines.rules import Limits, Rule
from measurand.instruments.preparations import stem
from measurand.numerics.ties import at_least, at_most, within

K = TypeVar("K", bound=Hashable)

State: TypeAlias = Literal["read", "no peak", "off the curve", "lost", "excluded"]

WEIGHING = 1.05
"""A level within this factor of an end of the range is at that end: each was weighed apart."""


class Sample(NamedTuple):
    """An injection, or the mean of a preparation's injections or of a sample's wells."""

    row: int
    series: Hashable
    name: str
    role: str
    experiment: str
    condition: str
    nominal: float
    level: float
    """The mean nominal value of its level."""
    label: str
    dilution: float
    found: float
    """In the measured solution. Infinite where the reading lies beyond the curve's reach."""
    state: State
    is_rejected: bool
    is_withheld: bool
    """Whether its run gives no result for it."""
    is_solvent_blank: bool
    response: float
    istd: float
    retention_time: float
    ion_ratio: float
    subtracted: float
    """The blank that was taken from its response."""
    is_marked: bool
    """Whether the data name its experiment, which is otherwise inferred."""
    matrix: str
    caution: str
    disagrees: bool
    """Whether its injections do."""
    parts: "tuple[Sample, ...]" = ()

    @property
    def injections(self) -> "tuple[Sample, ...]":
        return self.parts or (self,)

    @property
    def is_study_sample(self) -> bool:
        is_plain = self.role == "unknown" and not self.experiment and not self.nominal > 0
        return is_plain or (self.experiment == "reanalysis" and self.role not in ("blank", "zero"))

    @property
    def part(self) -> tuple[str, str, float, float] | None:
        """What it adds to an experiment, and must be done again if its run is rejected."""
        if self.role == "qc" and self.nominal > 0 and self.experiment not in ("", "reanalysis"):
            storage = stem(self.name) if self.experiment == "stability" else ""
            return self.experiment, self.condition or storage, self.level, self.dilution
        if self.experiment in ("selectivity", "carry-over"):
            return self.experiment, self.condition, 0, 1
        return None

    @property
    def recovery(self) -> float:
        return self.found * self.dilution / self.nominal

    @property
    def in_solution(self) -> float:
        return self.level / self.dilution


class Line(NamedTuple):
    """The figures of one series' curve."""

    series: Hashable
    levels: int
    r: float
    slope: float
    intercept: float
    middle: float
    """The response halfway along the range."""
    noise: float
    """The residual SD at the lowest standard, over the slope there."""
    is_straight: bool = True
    has_spare_level: bool = True
    is_circular: bool = False
    """Whether its points were read on this very line, which fixes its slope and intercept."""


class Legal(NamedTuple):
    limit: float | None = None
    is_prohibited: bool = False
    screening: float | None = None


class Promise(NamedTuple):
    """What the accuracy profile's limits hold, and those limits as recoveries, by level."""

    content: float
    confidence: float | None
    limits: Mapping[float, tuple[float, float]]


def grouped(samples: Iterable[Sample], key: Callable[[Sample], K]) -> dict[K, list[Sample]]:
    groups: dict[K, list[Sample]] = {}
    for sample in samples:
        groups.setdefault(key(sample), []).append(sample)
    return groups


def by_level(samples: Iterable[Sample]) -> dict[float, list[Sample]]:
    return dict(sorted(grouped(samples, lambda s: s.level).items()))


def were_read(samples: Iterable[Sample]) -> list[Sample]:
    return [sample for sample in samples if sample.state == "read"]


def is_solvent(sample: Sample) -> bool:
    return sample.condition.casefold() in ("solvent", "neat")


def is_replicated(samples: Iterable[Sample]) -> bool:
    return any(len(own) > 2 for own in by_level(samples).values())


def is_at(value: float, end: float) -> bool:
    return bool(within(value, end / WEIGHING, end * WEIGHING))


def levels_apart(levels: Iterable[float]) -> int:
    """Several weighings of one level cover no more of the range, however often each is injected."""
    count, last = 0, 0.0
    for level in sorted(levels):
        if at_least(level, WEIGHING * last):
            count, last = count + 1, level
    return count


@dataclass(frozen=True)
class Evidence:
    samples: Sequence[Sample]
    withdrawn: Sequence[Hashable]
    """The series that were excluded as a whole. Their samples are not among the above."""
    lines: Sequence[Line]
    unfitted: Mapping[Hashable, str]
    """The series that need a curve and have none, each with the reason."""
    tolerances: Tolerances | None
    full_run: int
    """The replicates of a run for accuracy and precision; 0 if every run is one."""
    unit: str
    legal: Legal
    experiments: frozenset[str]
    """Those that any row is marked for, even if it does not count."""
    has_copies: bool
    """Whether the QCs of one series repeat those of another."""
    rejected: Mapping[Hashable, str] = field(default_factory=dict)
    """The runs that are rejected, each with the reason."""
    void: Sequence[Sample] = ()
    """What does not count for that reason, and so is not among `samples`."""
    by_matrix: bool = False
    """Whether the guideline judges each matrix on its own."""

    @cached_property
    def _by_purpose(self) -> dict[tuple[str, str], list[Sample]]:
        return grouped(self.samples, lambda s: (s.experiment, s.role))

    def of(self, experiment: str, *roles: str) -> list[Sample]:
        return [s for role in roles for s in self._by_purpose.get((experiment, role), ())]

    @cached_property
    def standards(self) -> list[Sample]:
        return [s for s in self.of("", "standard") if s.nominal > 0]

    @cached_property
    def routine(self) -> list[Sample]:
        """The ordinary QCs."""
        return [s for s in self.of("", "qc") if s.nominal > 0]

    @cached_property
    def _replicates(self) -> dict[Hashable, int]:
        """The most ordinary QCs that each run has at one level.

        Study samples may need many QCs. Their run counts as a full one only if it has QCs at the
        LLOQ, as no routine run does.
        """
        void = (s for s in self.void if s.role == "qc" and not s.experiment and s.nominal > 0)
        qcs = [*self.routine, *void]
        lloq = min((s.in_solution for s in self.standards or qcs), default=math.nan)
        counts = {}
        for series, own in grouped(qcs, lambda s: s.series).items():
            counts[series] = max(map(len, by_level(own).values()))
            if self.full_run and series in self._with_study_samples:
                has_lloq = at_most(min(s.in_solution for s in own), WEIGHING * lloq)
                if not has_lloq or (not self.standards and len(by_level(own)) < 4):
                    counts[series] = min(counts[series], self.full_run - 1)
        return counts

    @cached_property
    def _with_study_samples(self) -> set[Hashable]:
        return {s.series for s in (*self.samples, *self.void) if s.is_study_sample}

    @property
    def _has_full_run(self) -> bool:
        return max(self._replicates.values(), default=0) >= self.full_run

    @cached_property
    def study_runs(self) -> set[Hashable]:
        """Those that hold study samples, and serve the validation in no other way."""
        usual = ("", "reanalysis", "carry-over", "dilution")
        others = {s.series for s in (*self.samples, *self.void) if s.experiment not in usual}
        runs = self._with_study_samples - others
        return {series for series in runs if self._replicates.get(series, 0) < self.full_run}

    @cached_property
    def checked_runs(self) -> set[Hashable]:
        """Those whose few QCs are there to accept the run."""
        samples = (*self.samples, *self.void)
        busy = {s.series for s in samples if s.experiment or s.role == "unknown"}
        short = {series for series, n in self._replicates.items() if n < self.full_run}
        pairs = {series for series in short if self._replicates[series] <= 2}
        return short & ((busy | pairs) if self._has_full_run else (busy & pairs) | self.study_runs)

    @cached_property
    def run_dilution_qcs(self) -> list[Sample]:
        """Those that decide on a run's study samples, and are no experiment of the validation."""
        runs = self.study_runs | (self.checked_runs & self._with_study_samples)
        qcs = (s for s in self.of("dilution", "qc") if s.series in runs)
        sets = grouped(qcs, lambda s: (s.series, s.dilution)).values()
        return [s for own in sets if len(own) < self.full_run or not own[0].is_marked for s in own]

    @cached_property
    def undone(self) -> list[Sample]:
        """The parts of an experiment that stand only in a rejected run."""
        aside = {s.row for s in self.run_dilution_qcs}
        done = {s.part for s in self.samples if s.row not in aside}
        void = (s for s in self.void if s.series not in self.study_runs)
        return [s for s in void if s.part and s.part not in done]

    @cached_property
    def matrices(self) -> dict[str, list[Sample]]:
        """The QCs for accuracy by their matrix, if they have several."""
        each = grouped((s for s in self.qcs if not is_solvent(s)), lambda s: s.matrix or "unnamed")
        return each if len(each) > 1 else {}

    @cached_property
    def each_matrix(self) -> "dict[str, Evidence]":
        """Empty unless they are judged apart. Single spikes in many matrices are one study."""
        if not (self.by_matrix and any(map(is_replicated, self.matrices.values()))):
            return {}
        parts = {}
        for name, own in self.matrices.items():
            others = {s.row for s in self.qcs} - {s.row for s in own}
            parts[name] = replace(self, samples=[s for s in self.samples if s.row not in others])
        return parts

    @cached_property
    def accuracy_runs(self) -> set[Hashable]:
        return self._replicates.keys() - self.checked_runs

    @cached_property
    def supporting_runs(self) -> set[Hashable]:
        """Those whose QCs do no more than that, since other runs are full."""
        return self.checked_runs if self._has_full_run else set()

    @cached_property
    def qcs(self) -> list[Sample]:
        """Those for accuracy and precision."""
        out = self.supporting_runs | (self.checked_runs & self.rejected.keys())
        return [s for s in self.routine if s.series not in out]

    def spiked(self, experiment: str) -> list[Sample]:
        if experiment in ("accuracy", "identification", "limits"):
            return self.qcs
        aside = {s.row for s in self.run_dilution_qcs}
        own = [s for s in self.of(experiment, "qc") if s.nominal > 0 and s.row not in aside]
        return [*self.qcs, *own] if experiment == "precision" else own

    @cached_property
    def range(self) -> tuple[float, float]:
        """From the LLOQ to the ULOQ as they were planned, in the measured solution."""
        levels = [s.in_solution for s in self.standards]
        lowest_qc = min((s.in_solution for s in self.qcs), default=math.nan)
        return (min(levels), max(levels)) if levels else (lowest_qc, math.nan)

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The levels with limits of their own. Without standards, the lowest and highest QCs."""
        if self.standards or not self.qcs:
            return self.range
        return self.range[0], max(s.in_solution for s in self.qcs)

    def is_outside(self, sample: Sample) -> bool:
        """One level of standards claims no range, and so has no outside."""
        low, high = self.range
        is_range = high > low * WEIGHING
        return is_range and not within(sample.in_solution, low / WEIGHING, high * WEIGHING)

    def scale(self, level: float) -> float:
        """A recovery carries the rounding error of the highest standard, enlarged by the fit."""
        return 16 * max(1.0, self.range[1] / level)


class Finding(NamedTuple):
    value: float
    detail: str = ""
    lacking: str = ""
    """Why it cannot pass."""
    at: Sample | None = None
    """A sample that gives its level."""
    series: Hashable = None
    condition: str = ""
    name: str = ""
    limits: Limits | None = None
    is_share: bool | None = None
    """These three take the place of the rule's own."""
    can_fail: bool = True
    """Whether a value beyond the limits is a failure even if something is lacking."""
    is_figure: bool = False
    """Whether it is only to be stated, since nothing limits it."""
    scale: float = 1.0
    applies: bool = True
    is_strict: bool = False
    """Whether it must lie below its upper limit, and not on it."""


Findings: TypeAlias = Iterator[Finding]

_HOW = {
    "calibration": "standards with a nominal value",
    "accuracy": "QCs with a nominal value",
    "precision": "QCs with a nominal value",
    "identification": "QCs with a nominal value",
    "limits": "QCs with a nominal value",
}


def absent(rule: Rule, what: str = "QCs") -> Finding:
    needed = _HOW.get(rule.experiment, f"{what} whose experiment is '{rule.experiment}'")
    return Finding(math.nan, lacking=f"needs {needed}")


def not_applicable(why: str) -> Finding:
    return Finding(math.nan, why, applies=False)


_UNUSUAL = re.compile(
    r"ha?emoly|lip(?:a?emi|id)|(?<![a-z])(?:ha?em|ha?emo|lip|lipo)(?![a-z])", re.I
)


def counted_sources(names: Iterable[str], rule: Rule, noun: str) -> str:
    """What is lacking in the number of lots. Haemolysed and lipaemic ones may come on top."""
    names = set(names)
    if rule.numbers.get("normal_lots") and (unusual := set(filter(_UNUSUAL.search, names))):
        beside = " beside the haemolysed and lipaemic ones"
        return too_few(len(names - unusual), rule.design.conditions, noun, beside)
    return too_few(len(names), rule.design.conditions, noun)


def lacking_ends(samples: Iterable[Sample], evidence: Evidence, rule: Rule) -> str:
    """A rule may ask for a level up to `low` times the LLOQ, and from `high` times the ULOQ."""
    if not rule.numbers.keys() & {"low", "high"}:
        return ""
    levels, (lloq, uloq) = {s.in_solution for s in samples}, evidence.ends
    low, high = rule.numbers.get("low"), rule.numbers.get("high")
    if math.isnan(lloq):
        return "needs standards or ordinary QCs, which show the range"
    places = []
    if low and not any(at_most(x, WEIGHING * low * lloq) for x in levels):
        places.append("at the LLOQ" if low == 1 else f"within {given(low)} times the LLOQ")
    if high and not any(at_least(WEIGHING * x, high * uloq) for x in levels):
        places.append(f"from {percent(high)} of the ULOQ")
    return f"needs a level {', and one '.join(places)}" if places else ""


def too_few(has: int, needs: int, noun: str, where: str = "") -> str:
    return f"needs {plural(needs, noun)}{where}, and has {has}" if has < needs else ""


def joined(*parts: str) -> str:
    return "; ".join(dict.fromkeys(part for part in parts if part))
