"""What an accuracy profile needs of any way to turn signals into concentrations."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from measurand.modeling.model import Model
from measurand.modeling.result import Result
from measurand.numerics import Array
from measurand.tables.columns import Columns

R = TypeVar("R", bound=Result)


class Quantified(NamedTuple):
    fit: Result
    found: Array
    """Not finite where a reading has no concentration."""
    extrapolated: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Quantifier(Model[R]):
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
