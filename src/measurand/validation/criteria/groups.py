"""The groups of spiked samples that a criterion judges, and what each lacks."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from measurand.display.numbers import nominal
from measurand.errors.wording import plural
from measurand.guidelines.rules import Rule
from measurand.instruments.preparations import stem
from measurand.validation.criteria.evidence import (
    Evidence,
    Finding,
    Sample,
    counted_sources,
    grouped,
    is_replicated,
    is_solvent,
    joined,
    lacking_ends,
    levels_apart,
    too_few,
    were_read,
)


class Group(NamedTuple):
    samples: list[Sample]
    blank: Finding
    """What all its findings share: where they belong, what was lost, and what is lacking."""

    def finding(self, value: float, lacking: str = "") -> Finding:
        return self.blank._replace(value=value, lacking=joined(self.blank.lacking, lacking))

    @property
    def unread(self) -> int:
        """Results that count against the level."""
        return sum(s.state in ("no peak", "off the curve") for s in self.samples)


def counted(samples: Sequence[Sample]) -> str:
    states = Counter(s.state for s in samples)
    words = {"no peak": "without a peak", "lost": "without a result"}
    others = [f"{n} {words.get(state, state)}" for state, n in states.items() if state != "read"]
    return ", ".join([f"n = {states['read']}", *others])


def _own_lack(samples: list[Sample], rule: Rule, evidence: Evidence) -> str:
    design, read = rule.design, were_read(samples)
    if not read:
        return "no result was read"
    sizes = Counter(s.series for s in read).values()
    full = sum(size >= design.replicates for size in sizes)
    each = f" of {design.replicates} replicates" if design.replicates > 1 else ""
    if design.series > 1:
        short = too_few(full, design.series, "series", each)
    else:
        short = (
            too_few(max(sizes, default=0), design.replicates, "replicate", " in one series")
            if each
            else ""
        )
    return joined(
        short,
        too_few(len(read), design.results, "result"),
        "not every result was read"
        if any(s.state in ("no peak", "off the curve") for s in samples)
        else "",
        "the injections of a preparation disagree" if any(s.disagrees for s in read) else "",
        "over a third of its results are missing" if 3 * len(read) < 2 * len(samples) else "",
        "the level lies outside the standards" if any(map(evidence.is_outside, samples)) else "",
    )


def _few_conditions(samples: list[Sample], rule: Rule) -> str:
    """Undiluted samples show nothing of dilution, and those without a lot are no further lot."""
    read, needed = were_read(samples), rule.design.conditions
    if "dilution" in rule.per:
        return too_few(len({s.dilution for s in read} - {1}), needed, "dilution factor")
    noun = "lot" if rule.experiment == "matrix" else "condition"
    return counted_sources({s.condition for s in read} - {""}, rule, noun) if needed > 1 else ""


def unnamed_storages(samples: Sequence[Sample]) -> dict[str, list[Sample]]:
    """One level's stability QCs without a condition, by their names, if those differ."""
    unnamed = [s for s in samples if s.experiment == "stability" and not s.condition]
    each = grouped(unnamed, lambda s: s.name)
    if not all(map(is_replicated, each.values())):
        each = grouped(unnamed, lambda s: stem(s.name))
    return each if len(each) > 1 else {}


def _trials(samples: list[Sample], rule: Rule) -> Iterator[tuple[Hashable, str, list[Sample]]]:
    """One level's results by run and storage, so that a good trial hides no failed one.

    Each comes with its series and its name, where those tell it from the others.
    """
    runs = grouped(samples, lambda s: s.series)
    is_trial = rule.experiment in ("stability", "dilution", "matrix", "reinjection")
    # A ligand binding assay may have one dilution series on each plate.
    is_spread = rule.experiment == "dilution" and len(runs) == len(samples)
    if (
        not is_trial
        or rule.kind not in ("bias", "recovery", "cv")
        or is_spread
        or rule.design.series > 1
    ):
        yield None, "", samples
        return
    for series, own in runs.items():
        named = unnamed_storages(own)
        is_apart = len(named) < sum(map(len, named.values())) == len(own)
        for name, members in (named if is_apart else {"": own}).items():
            yield series if len(runs) > 1 else None, name, members


def groups_of(evidence: Evidence, rule: Rule) -> list[Group]:
    samples = [s for s in evidence.spiked(rule.experiment) if not is_solvent(s)]
    if rule.experiment == "dilution":
        samples = [s for s in samples if not is_hook_sample(s, evidence)]

    def place(s: Sample) -> tuple[Hashable, str]:
        parts = [
            s.condition if "condition" in rule.per else "",
            f"diluted {nominal(s.dilution)} times" if "dilution" in rule.per else "",
        ]
        return s.series if "series" in rule.per else None, ", ".join(filter(None, parts))

    places, few = grouped(samples, place), _few_conditions(samples, rule)
    groups = []
    for (series, condition), own in places.items():
        levels = sorted(grouped(own, lambda s: (s.level, s.experiment)).items())
        needed = 1 if rule.design.at_one_level else rule.design.levels
        narrow = too_few(levels_apart({s.level for s in own}), needed, "level")
        narrow = narrow or lacking_ends(own, evidence, rule)
        for run, name, members in (one for _, each in levels for one in _trials(each, rule)):
            lacking = joined(few, narrow, _own_lack(members, rule, evidence))
            first = members[0]
            blank = Finding(
                0.0,
                counted(members),
                lacking,
                first,
                series if run is None else run,
                condition or name,
                scale=evidence.scale(first.in_solution),
            )
            groups.append(Group(members, blank))
    return groups


def is_hook_sample(sample: Sample, evidence: Evidence) -> bool:
    """One that is above the range even as it was measured."""
    return evidence.is_outside(sample) and sample.in_solution > evidence.range[1]


def share_finding(passed: Sequence[bool], what: str = "") -> Finding:
    total = plural(len(passed), what) if what else len(passed)
    return Finding(sum(passed) / len(passed), f"{sum(passed)} of {total}")
