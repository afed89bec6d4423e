"""What came of a validation, as plain values for its result and its display."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from measurand.guidelines.checks import Check, Outcome, outcome_of
from measurand.guidelines.guideline import ValidationGuideline
from measurand.guidelines.rules import EXPERIMENTS
from measurand.numerics.ties import at_most
from measurand.validation.criteria.evidence import WEIGHING, Evidence, Sample, by_level, is_at
from measurand.validation.criteria.judging import Judged

_BASIC = ("calibration", "accuracy", "precision")


class ValidationFigures(NamedTuple):
    guideline: ValidationGuideline
    model_text: str
    is_calibrated: bool
    analyte: str
    evidence: Evidence
    judged: list[Judged]
    outside: list[Judged]
    """Those that a partial validation leaves out."""
    scope: tuple[str, ...] | None
    doubts: list[str]
    """What the verdict must say beside its checks, as clauses."""

    @property
    def checks(self) -> list[Check]:
        return [check for own in self.by_experiment.values() for check in own]

    @property
    def by_experiment(self) -> dict[str, list[Check]]:
        # CCα and CCβ have attributes of their own, and so are no checks unless they are limited.
        checks = [
            one.check
            for one in self.judged
            if one.check.verdict != "stated" or one.rule.experiment != "limits"
        ]
        each = {name: [c for c in checks if c.experiment == name] for name in EXPERIMENTS}
        return {name: own for name, own in each.items() if own}

    @property
    def unchecked(self) -> list[str]:
        """The experiments that the guideline asks for without a limit, and that were not done."""
        asked = (r.experiment for r in self.guideline.rules if r.if_absent == "not checked")
        shown = (one for one in self.judged if not (one.lacking and one.check.verdict == "stated"))
        done = {one.check.experiment for one in shown}
        return [name for name in dict.fromkeys(asked) if name not in done and self.scope is None]

    @property
    def outcome(self) -> Outcome:
        return outcome_of(self.checks)

    @property
    def loq(self) -> float | None:
        failed = [c for c in self.checks if c.verdict == "fail"]
        if any(math.isnan(c.level) and c.experiment in _BASIC for c in failed):
            return None
        true = self._passing_levels("accuracy", "bias", "recovery")
        repeatable = self._passing_levels("precision", "repeatability", "cv")
        # An interval that reaches past its limit has not shown what the mean alone suggests.
        doubted = {
            one.check.level
            for one in self.judged
            if "confidence" in one.rule.numbers
            and one.rule.kind != "intermediate_precision"
            and one.check.verdict != "pass"
        }
        good, levels = (true & repeatable) - doubted, by_level(self.evidence.qcs)
        return next(
            (x for x in levels if x in good and not self._is_ruled_out(levels, x, failed)), None
        )

    def _is_ruled_out(
        self, levels: Mapping[float, Sequence[Sample]], level: float, failed: Sequence[Check]
    ) -> bool:
        """A curve that fails bends every level below, as it stands in the measured solution."""
        bent = {c.level for c in failed if c.experiment == "calibration"}
        floor = max((s.in_solution for s in self.evidence.standards if s.level in bent), default=0)
        lowest = min(s.in_solution for s in levels[level])
        # Another experiment's level is the same one, even if it was weighed a little differently.
        others = (c.level for c in failed if c.experiment != "calibration")
        return bool(at_most(lowest, WEIGHING * floor)) or any(
            x == level or (x not in levels and is_at(x, level)) for x in others
        )

    def _passing_levels(self, experiment: str, *kinds: str) -> set[float]:
        """Those that pass in every matrix."""
        own = (one for one in self.judged if one.rule.kind in kinds)
        passed = [
            o.check for o in own if o.rule.experiment == experiment and o.check.verdict == "pass"
        ]
        levels = {check.level for check in passed}
        for matrix in self.evidence.each_matrix:
            levels &= {check.level for check in passed if check.condition == matrix}
        return levels

    def figure(self, kind: str) -> float | None:
        """That of a criterion, once nothing is lacking. Of several matrices, the highest."""
        own = [one for one in self.judged if one.rule.kind == kind]
        if any(one.lacking for one in own):
            return None
        return max((one.check.observed for one in own), default=None)
