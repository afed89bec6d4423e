"""Weights, which are inverse variances: an expression, a column or an array."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from types import ModuleType
from typing import Any

import numpy as np

from measurand.calibration.curve.replicate_scatter import ReplicateScatter
from measurand.errors import DataError, Option, OptionError
from measurand.formula.evaluation import Functions, evaluate
from measurand.formula.response import Response
from measurand.formula.tree import Name, Node, substitute, unparse, variables
from measurand.modeling.binding import computed
from measurand.numerics import Array
from measurand.numerics.compiled import float64
from measurand.tables.columns import Columns

ARRAY_COLUMN = "(weights)"
_READING = Name("(reading)")
REPLICATE_SD = Name("(s)")


@dataclass(frozen=True)
class Weighting:
    on_standards: Node
    """In terms of the data's columns."""
    on_unknowns: Node
    """In terms of the predictors and the reading, as far as it can be."""
    scatter: ReplicateScatter | None = None
    """What `s` stands for, once the standards are known."""

    @classmethod
    def resolved(
        cls, node: Node, response: Response, predictors: tuple[str, ...], x: str, data: Columns
    ) -> "Weighting":
        """Spell each column as the formula does.

        Unless they are columns, x and y are its sides, and s is the SD of the replicates.
        """
        spelling = {data.find(name): name for name in (*variables(response.whole), *predictors)}
        sides = {"x": Name(x), "y": response.reading, "s": REPLICATE_SD}
        replacements: dict[str, Node] = {}
        for name in variables(node):
            column = data.find(name)
            if column is None and name.lower() in sides:
                replacements[name] = sides[name.lower()]
            elif column is not None and column in spelling:
                replacements[name] = Name(spelling[column])
        return _respelt(node, response.reading, tuple(replacements.items()))

    @property
    def follows_reading(self) -> bool:
        return _READING.name in variables(self.on_unknowns)

    @property
    def follows_replicates(self) -> bool:
        return REPLICATE_SD.name in variables(self.on_standards)

    def follows_from(self, predictors: Iterable[str]) -> bool:
        """Whether an unknown's weight needs no other column than these and its reading."""
        return {*predictors, _READING.name, REPLICATE_SD.name} >= set(variables(self.on_unknowns))

    def follows_level(self, x: str) -> bool:
        return not {x, _READING.name, REPLICATE_SD.name}.isdisjoint(variables(self.on_unknowns))

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(name for name in variables(self.on_standards) if name != REPLICATE_SD.name)

    def of_standards(self, data: Columns, x: str, functions: Functions | None) -> Array:
        if self.scatter:
            data = data.with_column(REPLICATE_SD.name, self.scatter.at(data.numbers(x)))
        weights = computed(self.on_standards, data, functions, finite=False)
        written = unparse(substitute(self.on_standards, {REPLICATE_SD: Name("s")}))
        text = (
            "the weights" if self.on_standards == Name(ARRAY_COLUMN) else f"the weights {written!r}"
        )
        if (infinite := ~np.isfinite(weights)).any():
            raise DataError(
                f"In {data.where(infinite)} {text} are not finite: 1/x gives a blank an infinite "
                "weight. Leave the blanks out, or use weights such as '1/(x + 0.1)'."
            )
        if (low := weights <= 0).any():
            raise DataError(
                f"In {data.where(low)} {text} are zero or negative. Weights are inverse "
                "variances and must be positive; to leave a standard out, drop its row."
            )
        return weights

    def of_unknowns(
        self,
        values: Mapping[str, object],
        readings: object,
        functions: Functions,
        xp: ModuleType = np,
    ) -> Any:
        known = {**values, _READING.name: readings}
        if not known.keys() >= set(variables(self.on_unknowns)):
            raise OptionError(
                "The standards' weights do not follow from the concentration or the reading, so "
                "the unknown's is not known. Pass ",
                Option("weight"),
                ", on the same scale as theirs.",
            )
        with float64():
            return evaluate(self.on_unknowns, known, functions, xp)


@lru_cache(maxsize=64)
def _respelt(node: Node, reading: Node, names: tuple[tuple[str, Node], ...]) -> Weighting:
    node = substitute(node, {Name(name): meaning for name, meaning in names})
    return Weighting(node, substitute(node, {reading: _READING}))
