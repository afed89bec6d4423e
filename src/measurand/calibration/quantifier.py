"""What an accuracy profile needs of any way to turn signals into concentrations."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from measurand.calibration.run_standards import RunStandards, run_standards
from measurand.errors import Option
from measurand.instruments import preparations, selection
from measurand.modeling.model import B, Model, Selected
from measurand.modeling.result import Result
from measurand.numerics import Array
from measurand.tables.columns import Columns

R = TypeVar("R", bound=Result, covariant=True)
Grouping: TypeAlias = str | Sequence[str] | None
"""The type of `by`, for what takes a model with or without it."""


def require_one_series(run: Columns) -> None:
    remedy = "Each needs its own curve: give ", Option("by", ["series", "analyte"]), "."
    selection.require_one(run, "series", *remedy)


class Quantified(NamedTuple):
    fit: Result
    found: Array
    """Not finite where a reading has no concentration."""
    extrapolated: int


class Steps(NamedTuple):
    """The parts of a quantifier's work, for a model that is built on it."""

    text: str
    sample_columns: Callable[[Columns], tuple[str, ...]]
    tables: Callable[[Columns], dict[str, Columns]]
    from_run: Callable[[Columns], Selected]
    standards_of: Callable[[Columns], RunStandards]
    rows_in_use: Callable[[Columns], Columns]
    oversights: Callable[[Columns], list[str]]
    quantify: Callable[[Columns, Columns], Quantified]


@dataclass(frozen=True, eq=False, kw_only=True)
class Quantifier(Model[R, B]):
    _follows_amount = True

    @property
    @abstractmethod
    def _text(self) -> str:
        """The model in a line."""

    @abstractmethod
    def _sample_columns(self, standards: Columns) -> tuple[str, ...]:
        """The columns that a validation sample needs, its reference concentration first."""

    @abstractmethod
    def _quantify(self, standards: Columns, samples: Columns) -> Quantified:
        """Calibrate on one series' standards, and read that series' samples."""

    def _is_undefined(self, zeros: Columns) -> Array:
        """Which of these standards at 0 the model cannot take."""
        return np.zeros(len(zeros), dtype=bool)

    def _standards_of(self, run: Columns) -> RunStandards:
        return run_standards(run, self._sample_columns(run), self._is_undefined)

    def _from_run(self, run: Columns) -> Selected:
        if "series" not in self._used:
            require_one_series(run)
        table, usable, reasons, notes = self._standards_of(run)
        is_standard = selection.with_role(run, "standard", "anchor")
        unfitted = np.where(is_standard & ~selection.is_excluded(run), reasons, "")
        left_out = [
            *selection.exclusions(run.take(is_standard)),
            *selection.described(run, unfitted),
        ]
        standards = preparations.joined(table.take(usable), self._sample_columns(run)[:1])
        return Selected(standards, left_out, notes)

    def _rows_in_use(self, data: Columns) -> Columns:
        """Rows without a concentration are dropped, whatever their role."""
        x = data.find(self._sample_columns(data)[0])
        return data.take(~data[x].missing) if x else data

    _role_remedy = (
        "Keep only the standards, give role={column} (--role) where there are unknowns, or read "
        "the file with read_run()."
    )

    def _steps(self) -> Steps:
        return Steps(
            self._text,
            self._sample_columns,
            self._tables,
            self._from_run,
            self._standards_of,
            self._rows_in_use,
            self._oversights,
            self._quantify,
        )


AnyQuantifier = Quantifier[Result, Grouping]


def steps_of(quantifier: AnyQuantifier) -> Steps:
    return quantifier._steps()  # noqa: SLF001
