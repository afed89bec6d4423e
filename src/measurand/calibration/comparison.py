"""Candidate curves side by side on the same standards."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeGuard

import numpy as np

from measurand.calibration.curve.fitted_curve import FittedCurve
from measurand.calibration.diagnostics import back_calculated, chi_squared, lack_of_fit
from measurand.calibration.model import AnyCalibration, Calibration
from measurand.calibration.quantifier import AnyQuantifier, Quantifier, steps_of
from measurand.calibration.result import CalibrationFit, fitted_curve_of
from measurand.display.numbers import ABSENT, p_value, percent
from measurand.display.summary import Grid, Summary
from measurand.display.symbols import key
from measurand.errors import Argument, Option, OptionError
from measurand.formula.tree import unwrapped
from measurand.modeling.calls import recorded
from measurand.modeling.frozen import FrozenDict
from measurand.modeling.model import fit_each
from measurand.modeling.result import Result, Table, make_table
from measurand.tables.sources import Data

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _is_ungrouped(model: object) -> TypeGuard[Quantifier[Result]]:
    return isinstance(model, Quantifier) and model.by is None


def named_candidates(
    candidates: Collection[str | AnyQuantifier] | Mapping[str, str | AnyQuantifier],
) -> dict[str, Quantifier[Result]]:
    """From a list of models or formulas, or a dict of them by name."""
    if isinstance(candidates, str) or not hasattr(candidates, "__len__") or not len(candidates):
        raise OptionError(
            Argument("candidates"), " must be a list of calibrations, or a dict of them by name."
        )
    items = candidates.values() if isinstance(candidates, Mapping) else candidates
    offered = [Calibration(item) if isinstance(item, str) else item for item in items]
    models = list(filter(_is_ungrouped, offered))
    if len(models) < len(offered):
        raise OptionError(
            "Each candidate must be a formula or an unfitted calibration without ",
            Option("by"),
            ".",
        )
    is_named = isinstance(candidates, Mapping)
    names = list(map(str, candidates)) if is_named else [steps_of(m).text for m in models]
    if len(set(names)) < len(names):
        raise OptionError("Two candidates have the same name. Give them as a dict by name.")
    return dict(zip(names, models, strict=True))


def _statement(fitted: FittedCurve) -> list[float]:
    return [*fitted.stated.u, *fitted.stated.u_x] if fitted.stated else []


class _Merits(NamedTuple):
    model: str
    parameters: int
    rms_error: float
    largest_error: float
    lack_of_fit_p: float
    aic: float
    aic_note: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CalibrationComparison(Result):
    fits: Mapping[str, CalibrationFit[AnyCalibration]]
    failures: Mapping[str, str]

    _headline = ("failures",)

    def _why_no_aic(self, fitted: FittedCurve) -> str:
        first = fitted_curve_of(next(iter(self.fits.values())))
        if fitted.weighting and (fitted.weighting.follows_reading or fitted.weighting.scatter):
            return "weights depend on the signal"
        if unwrapped(fitted.response.whole) != unwrapped(first.response.whole):
            return "another response scale"
        if not np.array_equal(fitted.observed, first.observed):
            return "other standards"
        if _statement(fitted) != _statement(first):
            return "other stated uncertainties"
        return "" if fitted.dof else "no residuals"

    @cached_property
    def _merits(self) -> list[_Merits]:
        rows: list[_Merits] = []
        for name, fit in self.fits.items():
            fitted = fitted_curve_of(fit)
            errors = np.nan_to_num(back_calculated(fitted)[1][fitted.x != 0], nan=np.inf)
            test, reason = chi_squared(fitted) or lack_of_fit(fitted), self._why_no_aic(fitted)
            rows.append(
                _Merits(
                    model=name,
                    parameters=len(fitted.params),
                    rms_error=math.sqrt(np.mean(errors**2)),
                    largest_error=np.abs(errors).max(),
                    lack_of_fit_p=test.p_value if test else math.nan,
                    aic=math.nan if reason else fit.aic,
                    aic_note=reason,
                )
            )
        return sorted(rows, key=lambda row: round(row.rms_error, 12))

    @property
    def table(self) -> Table:
        """The candidates by their root-mean-square relative error, smallest first."""
        columns = map(list, zip(*self._merits, strict=True))
        return make_table(dict(zip(_Merits._fields, columns, strict=True)), "model")

    def _summary(self) -> Summary:
        table = self.table
        rows = [
            (
                *(row.model, percent(row.rms_error, 1), percent(row.largest_error, 1)),
                *(p_value(row.lack_of_fit_p), ABSENT if row.aic_note else f"{row.aic:.2f}"),
            )
            for row in self._merits
        ]
        remarks = [f"No AIC for {name}: {why}." for name, why in table["aic_note"].items() if why]
        if table["lack_of_fit_p"].isna().any():
            remarks.append("Lack of fit needs replicates, and more levels than parameters.")
        if any(fitted_curve_of(fit).stated for fit in self.fits.values()):
            remarks.append("With stated uncertainties, lack of fit is a chi-squared test.")
        if np.isinf(table["rms_error"]).any():
            remarks.append("A curve on which some standard has no root has no finite error.")
        remarks.append(key("RMS", "p", "AIC"))
        header = ["model", "RMS error", "largest error", "lack of fit p", "AIC"]
        verdict = f"The standards are read back best by {table.index[0]}."
        best = fitted_curve_of(self.fits[self._merits[0].model])
        if len(np.unique(best.x)) <= len(best.params):
            verdict += " It has a parameter for each level, so that is no sign of a good curve."
        return Summary("Candidate calibrations", [Grid("", header, rows)], verdict, remarks)

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        errors = self.table["rms_error"]
        captions = [percent(error, 1) for error in errors]
        style.bars(ax, list(errors.index), np.nan_to_num(100 * errors, posinf=0), captions)
        style.finish(ax, "RMS relative error of the standards (%)", "", "Candidate calibrations")


@recorded(tables=["data"])
def compare_calibrations(
    candidates: Collection[str | Calibration] | Mapping[str, str | Calibration], data: Data = None
) -> CalibrationComparison:
    """Fit each candidate. AIC is given only for those comparable with the first."""
    models = named_candidates(candidates)
    curves = {name: model for name, model in models.items() if isinstance(model, Calibration)}
    if len(curves) < len(models):
        raise OptionError("Only a Calibration can be compared here. Use compare_profiles().")
    fits, failures, notes = fit_each(curves, data)
    return CalibrationComparison(
        fits=FrozenDict(fits), failures=FrozenDict(failures), notes=tuple(notes)
    )
