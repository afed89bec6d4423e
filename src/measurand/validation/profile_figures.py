"""What was asked of a profile and what came of it, as plain values for its result and display."""

from typing import NamedTuple

from measurand.numerics import Array
from measurand.precision.study import Estimator
from measurand.tolerance.interface import Method, Request
from measurand.validation.acceptance import Acceptance
from measurand.validation.correction import Correction
from measurand.validation.levels import Intervals, Results


class ProfileKind(NamedTuple):
    title: str
    judged: str
    """The name of the limits that are held against the acceptance limits."""
    source: str


class ProfileSettings(NamedTuple):
    """The same for every group of one model."""

    kind: ProfileKind
    model_text: str
    is_calibrated: bool
    series: str
    has_level_column: bool
    is_logarithmic: bool
    is_transformed: bool
    """Whether the formula itself takes a logarithm, a root or the like."""
    acceptance: Acceptance
    correction: Correction | None
    method: Method
    estimator: Estimator
    request: Request


class ProfileFigures(NamedTuple):
    settings: ProfileSettings
    unit: str
    labels: tuple[object, ...]
    references: Array
    u_references: Array
    results: Results
    intervals: Intervals
    columns: dict[str, Array]
    """The table's columns on the scale of the analysis."""
    ranges: tuple[tuple[float, float], ...]
    extrapolated: int
    unplaced: int
    curve_doubts: tuple[str, ...]

    @property
    def valid(self) -> bool:
        return bool(self.columns["valid"].all())

    @property
    def loq(self) -> float | None:
        return self.ranges[0][0] if self.ranges else None
