"""A method, held against a guideline."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Generic

import numpy as np
from typing_extensions import TypeVar

from measurand.calibration.exhibits import curve_exhibits
from measurand.calibration.model import Calibration
from measurand.calibration.result import CalibrationFit
from measurand.display.overview import Verdict
from measurand.display.sketch import Exhibit, Picture, Sketch, draw_sketch
from measurand.display.summary import Summary
from measurand.guidelines.checks import COLUMNS, Outcome, check_columns, deciding, worst_of
from measurand.guidelines.rules import EXPERIMENTS
from measurand.modeling.model import AnyModel
from measurand.modeling.result import Result, Table, make_table, sketch_of
from measurand.modeling.warning import quietly
from measurand.numerics import Array
from measurand.quantification.injections import Injections
from measurand.quantification.run_fit import series_curve
from measurand.validation import validation_display, validation_plot
from measurand.validation.criteria.evidence import by_level
from measurand.validation.criteria.scatter import intermediate, scatter_of
from measurand.validation.profile import AnyProfile
from measurand.validation.profile_result import ProfileFit, figures_of
from measurand.validation.study_profile import StudyProfile
from measurand.validation.validation_display import Level
from measurand.validation.validation_figures import ValidationFigures

if TYPE_CHECKING:
    from matplotlib.axes import Axes

M = TypeVar("M", bound=AnyModel, covariant=True, default=AnyModel)
"""The type of the model, whose module imports this one."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ValidationFit(Result, Generic[M]):
    """One analyte's validation. Recoveries, biases, CVs and shares are fractions."""

    model: M
    _figures: ValidationFigures
    _profile: StudyProfile
    _curve: Calibration | None
    _curves: Mapping[Hashable, Injections]

    @property
    def outcome(self) -> Outcome:
        """It is "fail" if any check fails, "incomplete" if any is not assessed, or else "pass"."""
        return self._figures.outcome

    @property
    def valid(self) -> bool:
        """Whether every check passes."""
        return self.outcome == "pass"

    @property
    def loq(self) -> float | None:
        """The lowest level whose recovery and repeatability pass, and where nothing fails."""
        return self._figures.loq

    @property
    def cc_alpha(self) -> float | None:
        """The decision limit, if the guideline has one and nothing is lacking for it."""
        return self._figures.figure("decision_limit")

    @property
    def cc_beta(self) -> float | None:
        """The detection capability, likewise."""
        return self._figures.figure("detection_capability")

    @property
    def profile(self) -> ProfileFit[AnyProfile] | None:
        """The accuracy profile of the same results. None with a single series."""
        return self._profile.fit

    @cached_property
    def calibrations(self) -> Mapping[Hashable, CalibrationFit]:
        """Each series' curve, through the standards that were retained."""
        if (curve := self._curve) is None:
            return {}
        with quietly():
            return {
                series: curve.fit(own.run.take(own.used)) for series, own in self._curves.items()
            }

    def _flat_columns(self) -> Mapping[str, Array]:
        columns = check_columns(self._figures.checks, (*COLUMNS, "experiment", "condition"))
        numeric = ("level", "observed", "lower", "upper")
        return {
            name: np.array(cells, dtype=float if name in numeric else object)
            for name, cells in columns.items()
        }

    @property
    def checks(self) -> Table:
        """A row for each criterion, with its verdict. `detail` says what is lacking."""
        return make_table(self._flat_columns())

    @property
    def table(self) -> Table:
        """The same as `checks`."""
        return self.checks

    @cached_property
    def _levels(self) -> list[Level]:
        lower, upper, u = map(self._profile.column, ("lower", "upper", "u"))
        levels = []
        for x, own in by_level(self._figures.evidence.qcs).items():
            scatter = scatter_of(own)
            cvs = scatter.cv(scatter.repeatability), scatter.cv(intermediate(own).sd)
            profiled = (column.get(x, math.nan) for column in (lower, upper, u))
            levels.append(
                Level(
                    own[0].label,
                    x,
                    scatter.n,
                    scatter.series,
                    scatter.mean * x,
                    scatter.mean,
                    *cvs,
                    *profiled,
                )
            )
        return levels

    @property
    def levels(self) -> Table:
        """A row for each level of QCs: recovery and CVs, and the profile's limits and u."""
        return make_table(
            {name: [getattr(row, name) for row in self._levels] for name in Level._fields}
        )

    def _numbers(self) -> dict[str, object]:
        limits = {"cc_alpha": self.cc_alpha, "cc_beta": self.cc_beta}
        return {
            "valid": self.valid,
            "outcome": self.outcome,
            "loq": self.loq,
            **{name: value for name, value in limits.items() if value is not None},
            "levels": [level._asdict() for level in self._levels],
        }

    def _summary(self) -> Summary:
        profile = None if self.profile is None else figures_of(self.profile)
        return validation_display.summarise(
            self._figures, self._levels, profile, is_profile_judged=self._profile.has_acceptance
        )

    def _draw(self, ax: Axes) -> None:
        draw_sketch(ax, self._sketch())

    def _sketch(self) -> Sketch:
        return validation_plot.sketch(self._figures, self._levels)

    def _verdicts(self) -> Mapping[str, Verdict]:
        each = self._figures.by_experiment
        cells = {EXPERIMENTS[name]: worst_of(own) for name, own in each.items() if deciding(own)}
        return cells or {
            EXPERIMENTS[name]: "not assessed" for name in self._figures.scope or EXPERIMENTS
        }

    def _key_figures(self) -> Sequence[Mapping[str, str]]:
        return validation_display.key_figures(self._figures, self._levels)

    def _exhibits(self) -> Sequence[Exhibit]:
        curves = list(map(series_curve, self._curves.values()))
        exhibits = [*curve_exhibits(curves, self._figures.evidence.unit)] if curves else []
        if self._profile.has_acceptance and self.profile and (drawing := sketch_of(self.profile)):
            exhibits.insert(0, Picture("The accuracy profile", [drawing]))
        return [*exhibits, *validation_display.individual_results(self._figures.evidence)]
