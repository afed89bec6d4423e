"""Where a control chart's limits come from, and what weakens them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from measurand.display.numbers import number, percent
from measurand.errors import DataError, Option
from measurand.errors.wording import listing, plural
from measurand.numerics import Array, Numbers
from measurand.numerics.distributions import f_above, t_below
from measurand.numerics.outlying import outlying
from measurand.numerics.ties import is_noise, levelled
from measurand.precision.anova import OneWay
from measurand.precision.scales import resolution
from measurand.precision.study import Estimator, Study
from measurand.precision.unevenness import has_dominant_series, has_few_replicates, is_uneven
from measurand.tolerance.interface import Request
from measurand.tolerance.methods import run
from measurand.tolerance.single_sample import normal_factor

LimitKind: TypeAlias = Literal["shewhart", "tolerance", "moving-range", "within-run"]
_MEAN_RANGE = 1.128
"""d₂: the mean range of two normal results, in standard deviations."""


@dataclass(frozen=True, eq=False)
class Phase:
    """Results in runs, which are numbered in their order."""

    values: Array
    codes: Array
    runs: tuple[object, ...]

    @property
    def counts(self) -> Array:
        return np.bincount(self.codes)

    @property
    def means(self) -> Array:
        _, origin, means, _ = OneWay.of(self.values, self.codes)
        return np.asarray(origin + means)

    @property
    def squares(self) -> Array:
        """The sum of squares within each run."""
        return np.bincount(self.codes, (self.values - self.means[self.codes]) ** 2)

    @property
    def has_replicates(self) -> bool:
        return len(self.runs) < len(self.codes)

    @cached_property
    def study(self) -> Study:
        """Where a few results would decide an ANOVA, as a rerun among singles does, by REML."""
        estimator: Estimator = "reml" if is_uneven(self.counts) else "anova"
        return Study(self.values[None], (self.codes,), estimator=estimator)

    @property
    def mean(self) -> float:
        return float(self.study.mean[0] if has_dominant_series(self.counts) else self.values.mean())

    @property
    def within(self) -> float:
        if is_uneven(self.counts):
            return float(self.study.variances[0, 1])
        repeats = len(self.codes) - len(self.runs)
        return float(OneWay.of(self.values, self.codes).within) / max(repeats, 1)

    def is_flat(self, variance: float) -> bool:
        return bool(is_noise(variance**0.5, np.abs(self.values).max()))


def _no_scatter(what: str) -> DataError:
    return DataError(
        f"The limits need {what} that differ. Give ",
        Option("baseline"),
        ", or ",
        Option("target"),
        " and ",
        Option("sd"),
        ".",
    )


def variances_of(
    first: Phase, kind: LimitKind, sd: float | None, repeatability: float | None
) -> tuple[float, float]:
    """Between and within runs. Without replicates, all counts as between."""
    if sd or kind == "within-run":
        # Replicates average out only the part of a given SD that they show.
        within = repeatability**2 if repeatability else first.within
        if sd:
            return max(sd**2 - within, 0.0), min(within, sd**2)
        if not repeatability and first.is_flat(within):
            raise _no_scatter("replicates")
        return 0.0, within
    if len(first.runs) < 2 or first.is_flat(first.values.var()):
        raise _no_scatter("at least 2 runs")
    if kind == "moving-range":
        of_mean = float(np.abs(np.diff(first.means)).mean() / _MEAN_RANGE) ** 2
        if first.is_flat(of_mean):
            raise _no_scatter("at least 2 runs")
        shrinking = float(np.mean(1 / first.counts))
        within = min(first.within, of_mean / shrinking)
        return max(of_mean - within * shrinking, 0.0), within
    if not first.has_replicates:
        return float(first.values.var(ddof=1)), 0.0
    between, within = first.study.variances[0].tolist()
    return between, within


def sd_of_result(results: Phase) -> float | None:
    """Between and within runs together. A single run does not show it."""
    if len(results.runs) < 2:
        return None
    if results.is_flat(results.values.var()):
        return 0.0
    return float(np.sqrt(sum(variances_of(results, "shewhart", None, None))))


def rounding_remarks(results: Phase, sd: float) -> list[str]:
    steps = np.diff(np.unique(levelled(results.values)))
    if len(steps) + 1 > len(results.values) / 2 or not len(steps) or steps.min() < sd / 3:
        return []
    return [
        f"The results come in steps of {number(steps.min(), 2)}, which is coarse beside their SD. "
        "One that lies exactly on a limit or the target breaks no rule, so alarms are rarer."
    ]


def tolerance_reaches(first: Phase, column: str) -> list[float]:
    """How far the warning and the control limits lie from the target."""
    requests = [Request(0.8, confidence, "both", None, 0) for confidence in (0.67, 0.99)]
    if has_few_replicates(first.counts):
        # Hoffman and Kringle's bound on so ill-known a repeatability would be the whole width.
        runs, sd = len(first.runs), float(first.study.intermediate_precision[0])
        return [sd * normal_factor(runs, runs - 1, *request[:3]) for request in requests]
    study = Study(first.values[None], (first.codes,), (column,))
    intervals = (run("hoffman-kringle", study, request) for request in requests)
    return [float(limits.upper[0] - limits.lower[0]) / 2 for limits in intervals]


def farthest_run(first: Phase, kind: LimitKind) -> float:
    """How far from their mean one of so many runs could lie, with the scatter that they show."""
    count = len(first.runs)
    if kind == "moving-range":
        return float(np.abs(np.diff(first.means)).sum() * (count - 1) / count)
    return float(first.means.std() * (count - 1) ** 0.5)


def false_alarm_remarks(first: Phase, kind: LimitKind, gives_target: bool) -> list[str]:
    """By Student's t, for limits that were estimated from a first phase."""
    runs = len(first.runs)
    # A mean moving range has about 0.62 of an SD's degrees of freedom.
    dof = {
        "shewhart": runs - 1.0,
        "moving-range": max(0.62 * (runs - 1), 1.0),
        "within-run": float(len(first.codes) - runs),
    }[kind]
    chance = 2 * t_below(-3 / (1 + gives_target / runs) ** 0.5, dof)
    return [
        f"The limits are estimated from {plural(runs, 'run')}, so a run that is in control "
        f"crosses a control limit in up to about {percent(chance, 1)} of cases, not 0.27 %."
    ]


def widening_runs(first: Phase) -> list[int]:
    """The runs that stand so far from the rest that limits drawn from all would hide them."""
    count = len(first.runs)
    floor = resolution(first.values) ** 2 / 12
    basis, means = np.full((count, 1), count**-0.5), first.means
    return sorted(outlying(basis, means - means.mean(), 0.001, min(count // 3 + 1, 20), floor))


def scattering_runs(first: Phase, scales: Numbers = 1.0) -> list[int]:
    """The run whose replicates differ far more than the others' do, by Cochran's test at 0.1 %.

    Each run's differences are taken relative to its entry of `scales`.
    """
    dof = first.counts - 1
    if np.count_nonzero(dof) < 3:
        return []
    squares = first.squares / scales**2
    floor = float(np.mean((resolution(first.values) / scales) ** 2)) / 12
    worst = int(np.argmax(squares / np.maximum(dof, 1)))
    left = dof.sum() - dof[worst]
    rest = max(np.delete(squares, worst).sum() / left, floor, 1e-150)
    chance = f_above(squares[worst] / max(dof[worst], 1) / rest, dof[worst], left)
    return [worst] if chance * np.count_nonzero(dof) < 0.001 else []


def widening_note(runs: Sequence[object], where: str) -> str:
    return (
        f"{plural(len(runs), 'run')} of {where} ({listing(runs)}) far from the others widened the "
        "limits. Find the cause, and take the limits from a baseline= without it, or from target= "
        "and sd=."
    )
