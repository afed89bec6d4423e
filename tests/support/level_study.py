"""The level study: how often an interval, alarm rule or test really misses, each tail apart.

Each module in tests/levels/cases has a list `CASES`. The tests run a case on `datasets` simulated
data sets, and tools/levels.py on ten times as many.
"""

import runpy
import warnings
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import measurand as ms

FOLDER = Path(__file__).parents[1] / "levels" / "cases"
STANDARD_ERRORS = 3.5
SUMMARIES_READ = 20


@dataclass(frozen=True)
class Case:
    method: str
    """What states the probability, in the manual's words. Its designs share a row of the table."""
    design: str
    stated: Mapping[str, float]
    """The stated probability of each way to miss, such as {"below": 0.025, "above": 0.025}."""
    trial: Callable[[np.random.Generator], tuple[Sequence[float], object] | None]
    """Simulates one data set, and calls the public API on it. It gives a number for each way to
    miss (whether it happened, or better its exact probability), and the result. It gives None if
    the package refused the data set."""
    datasets: int = 300
    allowance: float = 0.005
    """How far a real probability may lie from the stated one, beyond the Monte Carlo error."""
    at_most: bool = False
    """Whether the method promises only an upper bound, so that it may miss less often."""
    told: str = ""
    """For a method that misses by its nature on this design: words that its summary must hold.
    The allowance is then the size of that miss."""

    def __str__(self):
        return f"{self.method}: {self.design}"


@dataclass(frozen=True)
class Level:
    """What was found for one case. The arrays have an entry for each way to miss."""

    real: np.ndarray
    error: np.ndarray
    refused: float
    """The share of the data sets."""
    untold: int
    """How many of the summaries that were read lack the case's words."""


def all_cases():
    return [case for path in sorted(FOLDER.glob("*.py")) for case in runpy.run_path(path)["CASES"]]


def simulate(case, times=1):
    rng = np.random.default_rng([zlib.crc32(str(case).encode()), times])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.MeasurandWarning)
        misses, untold = [], 0
        for _ in range(case.datasets * times):
            outcome = case.trial(rng)
            if outcome is None:
                continue
            misses.append(outcome[0])
            if case.told and len(misses) <= SUMMARIES_READ:
                untold += case.told not in " ".join(str(outcome[1].summary()).split())
    misses = np.array(misses, dtype=float)
    stated = np.array(list(case.stated.values()))
    # A rare event may not occur at all, and its sample variance would then claim certainty.
    is_event = np.isin(misses, (0, 1)).all(axis=0)
    variance = np.where(is_event, stated * (1 - stated), misses.var(axis=0, ddof=1))
    refused = 1 - len(misses) / (case.datasets * times)
    return Level(misses.mean(axis=0), np.sqrt(variance / len(misses)), refused, untold)


def faults(case, level):
    """Each way in which the case does not keep its word, as a sentence."""
    found = []
    for (tail, stated), real, error in zip(
        case.stated.items(), level.real, level.error, strict=True
    ):
        miss = real - stated if case.at_most else abs(real - stated)
        if not miss <= case.allowance + STANDARD_ERRORS * error:
            found.append(f"{tail}: {real:.2%} ± {error:.2%}, where {stated:.2%} is stated")
    if level.untold:
        found.append(f"{level.untold} summaries do not say {case.told!r}")
    if level.refused > 0.1:
        found.append(f"{level.refused:.0%} of the data sets were refused")
    return found
