"""A fitted accuracy or uncertainty profile."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Generic, get_args

import numpy as np
from typing_extensions import TypeVar

from measurand.calibration.run_standards import RunStandards
from measurand.display.overview import Verdict
from measurand.display.sketch import Exhibit, Sketch, draw_sketch
from measurand.display.summary import Summary
from measurand.errors import Option, OptionError, checks
from measurand.errors.wording import listing
from measurand.modeling.calls import recorded
from measurand.modeling.model import AnyModel
from measurand.modeling.result import Result, Table, checked_axes, figure_of, make_table
from measurand.modeling.warning import quietly
from measurand.numerics import Array
from measurand.numerics.distributions import coverage_factor
from measurand.uncertainty.uncertainty_curve import Form
from measurand.uncertainty.uncertainty_function import (
    UncertaintyFunction,
    UncertaintyFunctionFit,
)
from measurand.validation import profile_display, profile_plot
from measurand.validation.correction import line_through
from measurand.validation.profile_curves import calibration_exhibits
from measurand.validation.profile_design import design_columns, forecast
from measurand.validation.profile_figures import ProfileFigures
from measurand.validation.profile_plot import PlotKind
from measurand.validation.trueness import Trueness, trueness_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


M = TypeVar("M", bound=AnyModel, covariant=True, default=AnyModel)
"""The type of the model, whose module imports this one."""

LOCATIONS = (
    "mean",
    "lower",
    "upper",
    "acceptance_lower",
    "acceptance_upper",
    "tolerance_lower",
    "tolerance_upper",
)
SPREADS = ("repeatability", "intermediate_precision", "u")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProfileFit(Result, Generic[M]):
    model: M
    calibrations: Mapping[Hashable, Result]
    """The calibration of each series."""
    _figures: ProfileFigures
    _unused: Mapping[Hashable, RunStandards]
    """The standards that each series of a run left out."""

    _headline = ("valid", "valid_ranges", "loq")

    @property
    def valid(self) -> bool:
        """Whether every level is."""
        return self._figures.valid

    @property
    def valid_ranges(self) -> list[tuple[float, float]]:
        return list(self._figures.ranges)

    @property
    def loq(self) -> float | None:
        """The lower end of the lowest valid range."""
        return self._figures.loq

    @property
    def lod(self) -> float | None:
        """3/10 of the LOQ: a convention, not a measurement (Feinberg and Rudaz 2024, 9.2)."""
        return None if self.loq is None else 0.3 * self.loq

    @property
    def table(self) -> Table:
        """A row for each level, in concentration units or as fractions. `U` is 2u."""
        return make_table(self._flat_columns())

    def _flat_columns(self) -> Mapping[str, Array]:
        profile = self._figures
        columns = dict(profile.columns)
        if profile.settings.is_logarithmic:
            columns["u_log10"] = columns["u"]
            columns |= {name: 10 ** columns[name] for name in LOCATIONS if name in columns}
            columns |= {name: columns[name] * columns["mean"] * math.log(10) for name in SPREADS}
        mean, references = columns.pop("mean"), profile.references
        counts = np.bincount(profile.results.level, ~np.isnan(profile.results.found)).astype(int)
        leading = (
            {"level": np.array(profile.labels, dtype=object)}
            if profile.settings.has_level_column
            else {}
        )
        return {
            **leading,
            "reference": references,
            "n": counts,
            "mean": mean,
            "bias": mean - references,
            "recovery": mean / references,
            **columns,
            "U": 2 * columns["u"],
            "relative_U": 2 * columns["u"] / references,
            **design_columns(profile.intervals.figures, counts),
        }

    def expanded(self, *, coverage: float | None = None, k: float | None = None) -> Table:
        """U by level, for a factor `k` (2 by default) or, through Student's t, a `coverage`."""
        table = self._flat_columns()
        if coverage is None:
            factor = np.full(len(table["u"]), checks.positive("k", 2.0 if k is None else k))
        elif k is None:
            factor = coverage_factor(checks.proportion("coverage", coverage), table["dof"])
        else:
            raise OptionError("Give ", Option("coverage"), " or ", Option("k"), ", not both.")
        expanded = factor * table["u"]
        columns = {name: table[name] for name in ("level", "reference", "u") if name in table}
        return make_table(
            columns | {"k": factor, "U": expanded, "relative_U": expanded / table["reference"]}
        )

    def forecast(self, more_series: int) -> Table:
        """The tolerance limits after so many more series, if the means and variances stayed."""
        count = checks.count("more_series", more_series, least=1, most=1000)
        columns = forecast(self._figures, count)
        if self._figures.settings.is_logarithmic:
            columns |= {name: 10 ** columns[name] for name in LOCATIONS if name in columns}
        table = self._flat_columns()
        return make_table({n: table[n] for n in ("level", "reference") if n in table} | columns)

    @property
    def results(self) -> Table:
        """Each validation result as it was judged: after any alignment and correction."""
        results = self._figures.results
        series = [results.series_labels[code] for code in results.series]
        columns = {"row": results.rows, "series": series, "reference": results.reference}
        columns |= {"found": results.found, "recovery": results.found / results.reference}
        return make_table(columns, "row")[~results.lost]

    @recorded()
    def uncertainty_function(self, form: Form = "power") -> UncertaintyFunctionFit:
        """u as a function of the concentration, through the levels of this profile."""
        data = self.table[["reference", "u"]]
        fit = UncertaintyFunction("u ~ reference", data, form=form, unit=self._figures.unit).fit()
        inherited = (*self._figures.curve_doubts, *self._figures.intervals.notes)
        return replace(fit, notes=(*inherited, *fit.notes))

    @recorded()
    def trueness(self, *, confidence: float = 0.95, k: float = 1.65) -> Trueness:
        """Bias and recovery with intervals, the total error |bias| + k·s, and linearity."""
        profile = self._figures
        if profile.settings.is_logarithmic:
            raise OptionError(
                "Trueness is judged on the linear scale. Fit with ", Option("scale", "linear"), "."
            )
        confidence, k = checks.proportion("confidence", confidence), checks.positive("k", k)
        figures, results = profile.intervals.figures, profile.results
        series = np.array(
            [
                len(set(results.series[(results.level == n) & ~np.isnan(results.found)]))
                for n in range(len(profile.labels))
            ]
        )
        columns = trueness_columns(
            profile.references, figures, profile.u_references, series, confidence, k
        )
        line = (
            line_through(results, figures["u_mean"], series - 1.0, True) if len(series) > 1 else []
        )
        notes = [profile_display.TRANSFORMED] if profile.settings.is_transformed else []
        if isinstance(profile.settings.correction, str):
            notes.append(
                "The recovery was corrected with these same data, so little bias can show."
            )
        return Trueness(
            confidence=confidence,
            k=k,
            notes=(*profile.curve_doubts, *profile.intervals.notes, *notes),
            _columns=columns,
            _line=line,
            _unit=profile.unit,
            _lacking=profile_display.lacking(profile),
        )

    def _summary(self) -> Summary:
        return profile_display.summarise(self._figures, self._flat_columns())

    def _draw(self, ax: Axes) -> None:
        draw_sketch(ax, self._sketch())

    def _sketch(self) -> Sketch:
        return profile_plot.sketch(self._figures)

    def plot(
        self,
        *,
        ax: Axes | None = None,
        kind: PlotKind = "recovery",
        overlay: ProfileFit | Sequence[ProfileFit] | Mapping[str, ProfileFit] = (),
    ) -> Figure:
        """The profile as recoveries or in "absolute" units, or the "linearity" of found on
        reference. `overlay` adds the limits of other fitted profiles; a dict names them.
        """
        from measurand.display.style import DRAWING, new_figure

        checks.choice("kind", kind, get_args(PlotKind))
        name, others = self._overlaid(overlay)
        if kind != "linearity":
            drawing = profile_plot.sketch(
                self._figures, is_absolute=kind == "absolute", name=name, others=others
            )
        elif others:
            raise OptionError(
                Option("kind", "linearity"), " shows no limits. Leave ", Option("overlay"), " out."
            )
        else:
            drawing = profile_plot.linearity_sketch(self._figures)
        with DRAWING, quietly():
            ax = new_figure(height=self._height).subplots() if ax is None else checked_axes(ax)
            draw_sketch(ax, drawing)
        return figure_of(ax)

    def _overlaid(self, overlay: object) -> tuple[str, dict[str, ProfileFigures]]:
        """Its own name in the legend, and the others by theirs."""
        if isinstance(overlay, Mapping):
            fits = list(overlay.values())
        else:
            fits = list(overlay) if isinstance(overlay, Sequence) else [overlay]
        if not all(isinstance(fit, ProfileFit) for fit in fits):
            raise OptionError(
                Option("overlay"), " takes fitted profiles: one, a list, or a dict by name."
            )
        profiles = [self._figures, *(figures_of(fit) for fit in fits if fit is not self)]
        if len(units := {profile.unit for profile in profiles} - {""}) > 1:
            raise OptionError(
                f"The profiles have different units ({listing(sorted(units))}). Fit them in one."
            )
        own, *names = profile_plot.telling_names(profiles)
        if isinstance(overlay, Mapping):
            own = next((str(name) for name, fit in overlay.items() if fit is self), own)
            names = [str(name) for name, fit in overlay.items() if fit is not self]
        return own, dict(zip(names, profiles[1:], strict=True))

    def _verdicts(self) -> Mapping[str, Verdict]:
        return profile_display.level_verdicts(self._figures)

    def _exhibits(self) -> Sequence[Exhibit]:
        return calibration_exhibits(self.calibrations, self._unused, self._figures.unit)


def figures_of(fit: ProfileFit) -> ProfileFigures:
    return fit._figures  # noqa: SLF001


def where_valid(fit: ProfileFit) -> str:
    """As in a sentence: from 1 to 5 mg/L. Empty if it is valid nowhere."""
    return profile_display.ranges_text(figures_of(fit))
