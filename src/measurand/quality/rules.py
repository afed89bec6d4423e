"""Run rules. Scores are 2 at a warning limit and 3 at a control limit."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from measurand.numerics import Array

Rule: TypeAlias = Literal["1-2s", "1-3s", "2-2s", "R-4s", "4-1s", "10x", "7x", "8T"]
RuleSet: TypeAlias = Literal["basic", "westgard"]


def _runs(condition: Array, length: int) -> Array:
    """Where the condition has held for so many points in a row."""
    positions = np.arange(len(condition))
    return np.asarray(
        positions - np.maximum.accumulate(np.where(condition, -1, positions)) >= length
    )


def _same_side(limit: float, length: int) -> Callable[[Array], Array]:
    return lambda scores: _runs(scores > limit, length) | _runs(scores < -limit, length)


def _trend(scores: Array) -> Array:
    return _same_side(0, 7)(np.diff(scores, prepend=scores[0]))


def _opposite(scores: Array) -> Array:
    sides = np.sign(scores) * (np.abs(scores) > 2)
    return np.asarray(sides * np.r_[0, sides[:-1]] < 0)


RULES: dict[Rule, tuple[Callable[[Array], Array], str]] = {
    "1-2s": (_same_side(2, 1), "beyond a warning limit"),
    "1-3s": (_same_side(3, 1), "beyond a control limit"),
    "2-2s": (_same_side(2, 2), "2 in a row beyond the same warning limit"),
    "R-4s": (_opposite, "results beyond both warning limits"),
    "4-1s": (_same_side(1, 4), "4 in a row more than 1 SD to the same side"),
    "10x": (_same_side(0, 10), "10 in a row on the same side of the target"),
    "7x": (_same_side(0, 7), "7 in a row on the same side of the target"),
    "8T": (_trend, "8 in a row rising, or falling"),
}
LEAST_RUNS: dict[Rule, int] = {"2-2s": 2, "4-1s": 4, "7x": 7, "8T": 8, "10x": 10}
"""Before which a rule cannot raise an alarm."""
RULE_SETS: dict[RuleSet, tuple[Rule, ...]] = {
    "basic": ("1-3s", "7x", "8T"),
    "westgard": ("1-3s", "2-2s", "R-4s", "4-1s", "10x"),
}
MEANINGS: dict[str, tuple[Rule, ...]] = dict(
    [*RULE_SETS.items(), *((rule, (rule,)) for rule in RULES)]
)
"""The rules that each name stands for."""
