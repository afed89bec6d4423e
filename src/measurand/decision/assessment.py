"""The decision on one result or a table of them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, overload

import numpy as np
from typing_extensions import TypeVar

from measurand.decision.rule import SOURCE, DecisionRule
from measurand.display.numbers import ABSENT, plus_minus, probability, titled
from measurand.display.overview import ONLY_COLUMN, Verdict
from measurand.display.statements import Digits, Style
from measurand.display.summary import MOST_ROWS, Facts, Grid, Summary
from measurand.display.symbols import key
from measurand.modeling.result import Result, Table, make_table
from measurand.numerics import Array, Mask
from measurand.numerics.distributions import coverage_factor
from measurand.numerics.ties import within
from measurand.tables.cells import as_label
from measurand.tables.columns import Column, Columns
from measurand.tables.vocabulary import heading_key
from measurand.uncertainty.quantity.base import N

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = ("item", "sample", "sample name", "sample id")

C = TypeVar("C", covariant=True, default=object)
"""The type of the model, `Conformity`, which imports this module."""


def _as_names(column: Column) -> Array:
    """Beside an empty cell, names that are numbers are held as floats."""
    names = ["" if math.isnan(cell) else as_label(cell) for cell in column.values.tolist()]
    return np.array(names, dtype=object)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment(Result, Generic[N, C]):
    """Numbers for one result, arrays for several."""

    model: C
    value: N
    u: N
    dof: N
    probability: N
    """That the true value conforms."""
    accept: bool | Mask
    _rule: DecisionRule
    _data: Columns | None
    _withheld: Array
    """Why there is no result to decide on. Empty where there is."""
    _cautions: Array

    @property
    def _factor(self) -> Array:
        return np.where(np.isinf(self.dof), 2.0, coverage_factor(0.95, self.dof))

    @overload
    def statement(
        self: Assessment[float],
        *,
        digits: Digits = 2,
        relative: bool = False,
        interval: bool = False,
    ) -> str: ...
    @overload
    def statement(
        self: Assessment[Array],
        *,
        digits: Digits = 2,
        relative: bool = False,
        interval: bool = False,
    ) -> list[str]: ...
    @overload
    def statement(
        self, *, digits: Digits = 2, relative: bool = False, interval: bool = False
    ) -> str | list[str]: ...
    def statement(
        self, *, digits: Digits = 2, relative: bool = False, interval: bool = False
    ) -> str | list[str]:
        """A sentence for the test report, or a list of them. The options are a budget's."""
        style = Style().changed(digits, relative=relative, interval=interval)
        rule, sentences = self._rule, []
        figures = self.value, self.u, self._factor, self.probability, self.accept
        for value, u, k, chance, accept, withheld, caution in np.broadcast(
            *figures, self._withheld, self._cautions
        ):
            if withheld:
                sentences.append(f"There is no result ({withheld}), and so no decision.")
                continue
            outcome = {
                (True, True): "conforms to",
                (True, False): "is not shown to fail",
                (False, True): "is not shown to conform to",
                (False, False): "does not conform to",
            }[bool(accept), bool(within(value, *rule.limits))]
            sentences.append(
                f"The result {style.symmetric(value, k * u, rule.unit)} (k = "
                f"{round(k, 2):g}) "
                f"{outcome} the specification of {rule.specification}, and is "
                f"{'accepted' if accept else 'rejected'} under {rule.wording}. The probability of "
                f"conformity is {probability(chance)}."
                + (f" The result is in doubt ({caution})." if caution else "")
            )
        return sentences if np.ndim(self.value) else sentences[0]

    @property
    def _labels(self) -> dict[str, Array]:
        """The data's columns of text, which name the samples."""
        columns = self._data.columns if self._data else {}
        taken = ("value", "u", "dof", "probability", "accept", "statement")
        return {
            n: _as_names(c) if c.values.dtype.kind == "f" else c.to_array()
            for n, c in columns.items()
            if n not in taken
            and (c.cells or c.values.dtype.kind == "i" or heading_key(n) in (*_NAMES, "lot"))
        }

    @property
    def table(self) -> Table:
        columns = {
            name: getattr(self, name) for name in ("value", "u", "dof", "probability", "accept")
        }
        for name, marks in (("status", self._withheld), ("caution", self._cautions)):
            if (marks != "").any():
                columns[name] = marks[()]
        return make_table(self._labels | columns | {"statement": self.statement()})

    @property
    def _names(self) -> tuple[str, Array]:
        """The column that names the results. A sample's name gains what else tells it apart."""
        labels = self._labels
        if (name := next((n for n in labels if heading_key(n) in _NAMES), None)) is None:
            return next(iter(labels.items()), ("result", np.arange(1, np.size(self.value) + 1)))
        others = [n for n in ("series", "analyte") if len(set(labels.get(n, ()))) > 1]
        cells = zip(*(labels[n] for n in (name, *others)), strict=True)
        return ", ".join([name, *others]), np.array([", ".join(map(str, own)) for own in cells])

    @property
    def _is_decided(self) -> Array:
        return np.atleast_1d(self._withheld == "")

    def _verdicts(self) -> Mapping[str, Verdict]:
        if not np.all(self.accept | ~self._is_decided):
            return {ONLY_COLUMN: "fail"}
        is_open = self._omitted.results or not self._is_decided.all()
        return {ONLY_COLUMN: "not assessed" if is_open else "pass"}

    def _summary(self) -> Summary:
        facts = Facts("", {"Specification": self._rule.specification, "Rule": self._rule.wording})
        if not np.ndim(self.value):
            return Summary("Conformity", [facts], str(self.statement()), [key("k")], [SOURCE])
        heading, names = self._names
        value, u, chance, accept = map(
            np.asarray, (self.value, self.u, self.probability, self.accept)
        )
        rows = []
        for n, k in enumerate(self._factor[:MOST_ROWS]):
            if self._withheld[n]:
                rows.append((names[n], ABSENT, ABSENT, f"undecided ({self._withheld[n]})"))
                continue
            decision = "accept" if accept[n] else "REJECT"
            decision += f" ({self._cautions[n]})" if self._cautions[n] else ""
            rows.append(
                (names[n], plus_minus(value[n], k * u[n]), probability(chance[n]), decision)
            )
        header = [heading, "value ± U (95 %)", "probability of conformity", "decision"]
        grid = Grid("", header, rows, ["decision"], total=len(names))
        verdict = f"{int(accept.sum()):,} of {len(names):,} results are accepted"
        if doubtful := int((accept & (self._cautions != "")).sum()):
            verdict += f" ({doubtful:,} of them in doubt)"
        if undecided := int((~self._is_decided).sum()):
            verdict += f", and {undecided:,} {'is' if undecided == 1 else 'are'} undecided"
        verdict += "."
        return Summary("Conformity", (facts, grid), verdict, [key("U")], [SOURCE])

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        value, reach, accept = map(np.atleast_1d, (self.value, self._factor * self.u, self.accept))
        for chosen, name, look in (
            (accept, "Accepted, with 95 % interval", style.POINTS),
            (~accept & self._is_decided, "Rejected, with 95 % interval", style.ALARMS),
        ):
            if chosen.any():
                ax.errorbar(
                    np.flatnonzero(chosen), value[chosen], reach[chosen], label=name, **look
                )
        if len(undecided := np.flatnonzero(~self._is_decided)):
            height = ax.get_xaxis_transform()
            ax.vlines(undecided, 0, 1, transform=height, label="Undecided", **style.CAUTION)
        for limit, legend in zip(
            filter(math.isfinite, self._rule.limits), ("Specification", None), strict=False
        ):
            ax.axhline(limit, label=legend, **style.LIMIT)
        style.label_axis(ax, list(self._names[1]))
        style.finish(ax, self._names[0], titled("Value", self._rule.unit), "Conformity")
