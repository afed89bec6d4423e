"""A fitted calibration."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, get_args, overload

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import TypeVar

from measurand.calibration import display
from measurand.calibration.bootstrap import DEFAULT_REFITS, MOST_REFITS, bootstrap_limits
from measurand.calibration.curve.fitted_curve import FittedCurve
from measurand.calibration.curve.shapes import LinearCurve
from measurand.calibration.detection_limits import (
    DetectionLimits,
    LimitMethod,
    checked_risks,
    curve_limits,
    intercept_limits,
)
from measurand.calibration.diagnostics import Diagnostics, diagnose
from measurand.calibration.doubts import shape_doubts, uncertainty_doubts
from measurand.calibration.drawn_curve import DrawnCurve, DrawnReading
from measurand.calibration.forward_prediction import PredictInterval, extrapolation, predicted
from measurand.calibration.inverse_intervals import (
    InverseInterval,
    effective_dof,
    flag_texts,
    inversion_limits,
    invert,
    off_the_curve,
)
from measurand.calibration.inverse_prediction import (
    LOPSIDED,
    InversePrediction,
    flag_gap,
    in_gap,
    prediction,
)
from measurand.calibration.standard_uncertainty import Standards, standard_effects
from measurand.calibration.unknowns import (
    Covariates,
    ManyValues,
    OneValue,
    Unknowns,
    checked_replicates,
    checked_u,
    held,
    refuse_run,
    unknown_weights,
    unknowns,
)
from measurand.display.numbers import titled
from measurand.display.summary import Summary
from measurand.errors import Argument, Choice, FitError, Option, OptionError, checks
from measurand.formula.tree import label
from measurand.modeling.calls import recorded
from measurand.modeling.frozen import snapshot
from measurand.modeling.model import AnyModel
from measurand.modeling.result import Result, Series, Table, make_series, make_table
from measurand.modeling.warning import warn
from measurand.numerics import Array, Numbers
from measurand.numerics.distributions import coverage_factor
from measurand.uncertainty.model_output import is_extrapolated
from measurand.uncertainty.quantity.base import (
    Estimate,
    Family,
    FromFit,
    Quantity,
    Solution,
    Source,
    given_by,
)
from measurand.uncertainty.quantity.combination import linear_estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

M = TypeVar("M", bound=AnyModel, covariant=True, default=AnyModel)
"""The type of the model, which imports this module and so cannot be named here."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CalibrationFit(Result, Generic[M]):
    """A calibration curve. The regression's attributes have statsmodels' names and meanings."""

    model: M
    _fitted: FittedCurve
    _model_text: str

    _headline = ("sigma", "df_resid", "aic", "rsquared")
    _lower_panel = 0.35
    _made_on_demand = ("_sources",)

    def _numbers(self) -> dict[str, object]:
        names = ("chi_squared", "df_resid", "chi_squared_p_value", "aic", "rsquared")
        return {n: getattr(self, n) for n in (names if self._fitted.stated else self._headline)}

    @property
    def params(self) -> Series:
        return make_series(self._fitted.params, self._fitted.curve.names)

    @property
    def bse(self) -> Series:
        return make_series(self._fitted.standard_errors, self._fitted.curve.names)

    def cov_params(self) -> Table:
        root, names = self.sigma * self._fitted.root, self._fitted.curve.names
        return make_table(dict(zip(names, root @ root.T, strict=True))).set_axis(list(names))

    @property
    def nobs(self) -> int:
        return len(self._fitted.observed)

    @property
    def df_resid(self) -> int:
        return self._fitted.residual_dof

    @property
    def sigma(self) -> float:
        """The standard deviation of a response of weight 1. With stated uncertainties it is 1."""
        return self._fitted.sigma

    @property
    def chi_squared(self) -> float:
        """The sum of the squared residuals in units of their stated uncertainties; else NaN."""
        return self._fitted.squares if self._fitted.stated else math.nan

    @property
    def chi_squared_p_value(self) -> float:
        """Of `chi_squared`, with `df_resid` degrees of freedom. Below 0.05 the fit fails."""
        return self._fitted.p_value

    @property
    def aic(self) -> float:
        """Counted as statsmodels does. R counts σ as a parameter too, and gets 2 more."""
        return self._fitted.aic

    @property
    def rsquared(self) -> float:
        """About the mean; for a linear curve through the origin, about zero."""
        return self._fitted.rsquared

    @property
    def r(self) -> float:
        """The weighted correlation coefficient; for a curve, that of fitted and observed."""
        return self._fitted.r

    def r_interval(self, *, confidence: float = 0.95) -> tuple[float, float]:
        """The limits of `r`, by Fisher's z. NaN with fewer than 4 standards."""
        return self._fitted.r_interval(checks.proportion("confidence", confidence))

    @property
    def resid(self) -> Series:
        """Unweighted, on the scale of the formula's left side."""
        return make_series(self._fitted.residuals, self._fitted.standards.rows)

    @property
    def fittedvalues(self) -> Series:
        fitted = self._fitted
        return make_series(fitted.observed - fitted.residuals, fitted.standards.rows)

    @property
    def table(self) -> Table:
        """The parameters, with their standard errors and 95 % intervals."""
        columns = self._fitted.estimates()
        return make_table({"parameter": self._fitted.curve.names, **columns}, "parameter")

    def to_statsmodels(self) -> Any:
        """The same linear fit as a statsmodels result."""
        from statsmodels.regression.linear_model import OLS, WLS

        fitted = self._fitted
        if not isinstance(fitted.curve, LinearCurve):
            raise OptionError(
                "statsmodels has no nonlinear fits. Use params, bse and cov_params()."
            )
        if fitted.has_uncertain_x:
            raise OptionError(
                "statsmodels takes concentrations as exact. Use params, bse and cov_params()."
            )
        matrix = fitted.curve.jacobian(fitted.params, fitted.values)
        design = make_table(dict(zip(fitted.curve.names, matrix.T, strict=True)))
        design = design.set_axis(list(fitted.standards.rows))
        response = make_series(fitted.observed, fitted.standards.rows).rename(
            label(fitted.response.whole)
        )
        kind = partial(WLS, weights=fitted.weights) if fitted.weighting or fitted.stated else OLS
        model = kind(response, design, hasconst=fitted.has_constant)
        # statsmodels' own estimate of the rank fails in very large or small units.
        model.df_model, model.df_resid = len(fitted.params) - model.k_constant, self.df_resid
        if fitted.stated:
            return model.fit(method="qr", cov_type="fixed scale", use_t=False)
        return model.fit(method="qr")

    def _readings(
        self,
        y: OneValue | ManyValues | Quantity,
        covariates: Covariates | None,
        replicates: ArrayLike,
        weight: ArrayLike | None,
        u: ArrayLike | None,
    ) -> Unknowns:
        if isinstance(y, Quantity):
            if u is not None or not np.array_equal(replicates, 1):
                raise OptionError(
                    "A quantity has its whole uncertainty with it. Leave ",
                    Option("replicates" if u is None else "u"),
                    " out.",
                )
            values, u = np.broadcast_arrays(y.value, y.u)
            y = values if values.ndim else float(values)
        measured = unknowns(self._fitted, y, covariates, readings=True)
        refuse_run(measured)
        return measured._replace(u=checked_u(self._fitted, u, weight, len(measured.numbers)))

    @overload
    def inverse(
        self,
        y: OneValue | Quantity[float],
        *,
        replicates: ArrayLike = 1,
        weight: ArrayLike | None = None,
        u: ArrayLike | None = None,
        confidence: float = 0.95,
        interval: InverseInterval = "wald",
        covariates: Covariates | None = None,
        draws: int = DEFAULT_REFITS,
        seed: int = 0,
    ) -> InversePrediction[float, str]: ...
    @overload
    def inverse(
        self,
        y: ManyValues,
        *,
        replicates: ArrayLike = 1,
        weight: ArrayLike | None = None,
        u: ArrayLike | None = None,
        confidence: float = 0.95,
        interval: InverseInterval = "wald",
        covariates: Covariates | None = None,
        draws: int = DEFAULT_REFITS,
        seed: int = 0,
    ) -> InversePrediction[Array, Array]: ...
    @overload
    def inverse(
        self,
        y: Quantity,
        *,
        confidence: float = 0.95,
        interval: InverseInterval = "wald",
        covariates: Covariates | None = None,
        draws: int = DEFAULT_REFITS,
        seed: int = 0,
    ) -> InversePrediction: ...
    @recorded(tables=["y"])
    def inverse(
        self,
        y: OneValue | ManyValues | Quantity,
        *,
        replicates: ArrayLike = 1,
        weight: ArrayLike | None = None,
        u: ArrayLike | None = None,
        confidence: float = 0.95,
        interval: InverseInterval = "wald",
        covariates: Covariates | None = None,
        draws: int = DEFAULT_REFITS,
        seed: int = 0,
    ) -> InversePrediction:
        """The concentration for each reading `y`, which is the mean of so many `replicates`.

        `y` is what the instrument gave, before any transformation in the formula, or a table
        with the formula's columns. `interval` is "wald", "inversion" or "bootstrap".
        On a curve with stated uncertainties, `u` is that of one reading, or `y` is a quantity.
        """
        confidence = checks.proportion("confidence", confidence)
        checks.choice("interval", interval, get_args(InverseInterval))
        fitted = self._fitted
        measured = self._readings(y, covariates, replicates, weight, u)
        inverted = invert(fitted, measured, replicates, weight)
        dof = effective_dof(fitted, inverted, y.dof if isinstance(y, Quantity) else math.inf)
        factor = coverage_factor(confidence, dof)
        notes, drawn = list(measured.table.notes) if measured.table else [], ""
        notes += uncertainty_doubts(fitted)
        if interval != "bootstrap" and draws != DEFAULT_REFITS:
            notes.append(f'draws= has no effect on interval="{interval}". Leave it out.')
        conditions, gaps = inverted.conditions, None
        if interval == "wald":
            limits = inverted.x + np.array([[-1], [1]]) * factor * inverted.u
            conditions["impossible limit"] = off_the_curve(fitted, inverted, limits)
        elif interval == "inversion":
            limits, gaps = inversion_limits(fitted, inverted, factor)
        elif fitted.stated and np.isfinite(dof).any():
            raise OptionError(
                "The bootstrap takes a reading's uncertainty as known, but this one has degrees "
                "of freedom. Use ",
                Option("interval", "inversion"),
                ".",
            )
        else:
            least = math.ceil(10 / (1 - confidence) - 1e-6)
            draws, seed = (
                checks.count("draws", draws, least=least, most=MOST_REFITS),
                checks.seed(seed),
            )
            limits, failures = bootstrap_limits(fitted, inverted, confidence, draws, seed)
            notes, drawn = notes + failures, f"{draws:,} (seed {seed})" if fitted.dof else ""
        numbers = {"reading": measured.numbers, "value": inverted.x, "u": inverted.u}
        numbers |= {"dof": np.array(dof), "lower": limits[0], "upper": limits[1]}
        is_even = fitted.curve.is_line and inverted.noise.is_constant
        found = prediction(
            numbers,
            conditions,
            measured.single,
            notes,
            confidence=confidence,
            interval=interval,
            axes=(label(fitted.response.reading), titled("found", self.model.unit)),
            drawn=drawn,
            gaps=gaps,
            remarks=[LOPSIDED] if interval == "wald" and fitted.dof and not is_even else [],
        )
        return flag_gap(found, fitted, 0.5)

    @overload
    def predict(self, x: OneValue, *, covariates: Covariates | None = None) -> float: ...
    @overload
    def predict(self, x: ManyValues, *, covariates: Covariates | None = None) -> Array: ...
    @overload
    def predict(
        self,
        x: OneValue | ManyValues,
        *,
        covariates: Covariates | None = None,
        interval: PredictInterval,
        confidence: float = 0.95,
        replicates: ArrayLike = 1,
        weight: ArrayLike | None = None,
        u: ArrayLike | None = None,
    ) -> Table: ...
    def predict(
        self,
        x: OneValue | ManyValues,
        *,
        covariates: Covariates | None = None,
        interval: PredictInterval | None = None,
        confidence: float = 0.95,
        replicates: ArrayLike = 1,
        weight: ArrayLike | None = None,
        u: ArrayLike | None = None,
    ) -> Numbers | Table:
        """The reading expected at each concentration, so that `inverse` undoes it.

        With an `interval` it is a table of `concentration`, `value`, `u`, `lower` and `upper`:
        "confidence" is for the curve, and "prediction" for the mean of so many new `replicates`.
        """
        fitted = self._fitted
        if interval is None:
            _require_idle(Option("interval"), confidence=confidence != 0.95)
        else:
            checks.choice("interval", interval, get_args(PredictInterval))
        if interval != "prediction":
            _require_idle(
                Choice("interval", "prediction"),
                replicates=not np.array_equal(replicates, 1),
                weight=weight is not None,
                u=u is not None,
            )
        measured = unknowns(fitted, x, covariates, readings=False)
        levels = measured.numbers
        readings = fitted.readings(fitted.mean(levels, measured.covariates))
        if undefined := int(np.isnan(readings).sum()):
            warn(f"The curve is not defined at {undefined:,} of the concentrations; they give NaN.")
        if interval is None:
            return float(readings[0]) if measured.single else readings
        notes = [*uncertainty_doubts(fitted), *extrapolation(fitted, levels)]
        noise: Numbers = 0.0
        if interval == "prediction":
            counts = checked_replicates(replicates, len(levels))
            own = checked_u(fitted, u, weight, len(levels))
            expected = measured._replace(numbers=readings, u=own)
            weights = unknown_weights(fitted, expected, levels, weight)
            usable = (np.isfinite(weights) | bool(fitted.stated)) & (weights > 0)
            noise = fitted.sigma**2 / (counts * np.where(usable, weights, np.nan))
            if lacking := int(np.sum(~usable & ~np.isnan(readings))):
                notes.append(
                    f"The weights give a reading no variance at {lacking:,} of the "
                    "concentrations, so the interval is NaN there. Pass "
                    f"{'u' if fitted.stated else 'weight'}=."
                )
        confidence = checks.proportion("confidence", confidence)
        columns = predicted(fitted, levels, measured.covariates, noise, confidence)
        for note in notes:
            warn(note)
        return make_table({"concentration": levels, **columns})

    @cached_property
    def _family(self) -> Family | None:
        return None if self._fitted.stated else Family(self.df_resid)

    @cached_property
    def _sources(self) -> list[Source]:
        return [Source(self._family) for _ in self._fitted.params]

    @cached_property
    def _doubts(self) -> tuple[str, ...]:
        """What goes with every quantity from this curve."""
        fitted = self._fitted
        return tuple(dict.fromkeys([*uncertainty_doubts(fitted), *shape_doubts(fitted)]))

    def quantity(
        self,
        y: OneValue | ManyValues | Quantity,
        *,
        replicates: ArrayLike = 1,
        weight: ArrayLike | None = None,
        u: ArrayLike | None = None,
        covariates: Covariates | None = None,
        standards: Standards | None = None,
    ) -> Estimate:
        """A reading's concentration as an input for a budget. Those from one fit stay correlated.

        `standards` adds the uncertainty of the standards' concentrations: it is the stock
        solution's quantity, or a dict with a quantity for each level. On a curve with stated
        uncertainties, `u` is that of one reading, or `y` is a quantity and keeps its correlations.
        """
        fitted = self._fitted
        if not fitted.dof:
            raise FitError(
                "The curve passes through every standard, so nothing is known of its uncertainty. "
                "Add standards or replicates; inverse() gives the value alone."
            )
        measured = self._readings(y, covariates, replicates, weight, u)
        inverted = invert(fitted, measured, replicates, weight)
        inverted.conditions["below range"] |= in_gap(fitted, inverted.x)
        flags = flag_texts(inverted.conditions)
        if (lost := ~np.isfinite(inverted.u)).any():
            raise FitError(
                f"The reading {measured.numbers[lost][0]:g} has no concentration with an "
                f"uncertainty ({flags[lost][0] or 'the curve is flat there'}). Look at it with "
                "inverse()."
            )
        doubts = list(self._doubts)
        if (flagged := flags != "").any():
            first = measured.numbers[flagged][0]
            doubts.insert(0, f"The reading {first:g} is flagged: {flags[flagged][0]}.")
        for note in doubts:
            warn(note)
        quantities, effects = standard_effects(fitted, standards)
        moved = (
            fitted.curve.jacobian(fitted.params, fitted.at(inverted.x, measured.covariates))
            @ effects
        )
        reading: Quantity = Source(self._family)
        own = np.sqrt(inverted.noise.variance)
        if isinstance(y, Quantity):
            reading, own = y, fitted.response_slope(measured.numbers, y.u)
        slopes = np.vstack([own, -inverted.curve_loadings.T, -moved.T]) / inverted.slope
        parts = [reading, *self._sources, *quantities]
        outside = inverted.conditions["below range"] | inverted.conditions["above range"]
        for earlier in (reading, *quantities):
            doubts += getattr(earlier, "notes", ())
            outside = outside | is_extrapolated(earlier)
        estimate = linear_estimate(
            float(inverted.x[0]) if measured.single else inverted.x,
            parts,
            slopes[:, 0].tolist() if measured.single else list(slopes),
            "calibration",
            unit=self.model.unit,
            group="Calibration",
            notes=doubts,
            extrapolated=bool(outside.any()) if measured.single else outside,
            is_curved=True,
        )
        root, by_standards = fitted.sigma * fitted.root, slopes[1 + len(self._sources) :, 0]
        drawn = DrawnReading(
            DrawnCurve(fitted, root, measured.covariates, inverted.crossing(0)),
            None if isinstance(y, Quantity) else float(inverted.responses[0]),
            inverted.noise,
            [(q.value, slope) for q, slope in zip(quantities, by_standards, strict=True)],
            is_stock=not isinstance(standards, Mapping),
        )
        options = {
            "y": y if measured.table is None else measured.table,
            "replicates": replicates,
            "weight": weight,
            "u": u,
            "covariates": covariates,
            "standards": standards,
        }
        solution = Solution(parts, drawn.draw, bool(fitted.functions))
        return given_by(FromFit(self, snapshot(options), solution=solution), estimate)

    def quantities(self, *, standards: Standards | None = None) -> dict[str, Estimate]:
        """The parameters as correlated inputs for a budget."""
        fitted = self._fitted
        if not fitted.dof:
            raise FitError("The parameters have no uncertainty yet. Add standards or replicates.")
        for note in (doubts := self._doubts):
            warn(note)
        quantities, effects = standard_effects(fitted, standards)
        slopes = np.hstack([fitted.sigma * fitted.root, effects]).tolist()
        parts = [*self._sources, *quantities]
        options = snapshot({"standards": standards})
        estimates: dict[str, Estimate] = {}
        for name, value, row in zip(fitted.curve.names, fitted.params, slopes, strict=True):
            estimate = linear_estimate(
                float(value), parts, row, "calibration", group="Calibration", notes=doubts
            )
            estimates[name] = given_by(FromFit(self, options, name), estimate)
        return estimates

    @recorded()
    def limits(
        self,
        *,
        alpha: float = 0.05,
        beta: float = 0.05,
        replicates: int = 1,
        at: float = 0.0,
        k: float = 3.0,
        method: LimitMethod = "t",
        weight: float | None = None,
        u: float | None = None,
        covariates: Covariates | None = None,
        k_detection: float = 3.0,
        k_quantification: float = 10.0,
    ) -> DetectionLimits:
        """Decision, detection and quantification limits, at the blank or `at` a legal limit.

        `method` is "t", for t(α) + t(β) as in DIN 32645, or ISO 11843-2's "noncentral". At the
        quantification limit the confidence interval is ± 1/`k` of the result. "intercept" takes
        `k_detection` and `k_quantification` standard deviations of a line's intercept instead.
        On a curve with stated uncertainties, `u` is that of one reading near the limits.
        """
        alpha, beta = checked_risks(alpha, beta)
        checks.choice("method", method, get_args(LimitMethod))
        if method == "intercept":
            _require_idle(
                Choice("method", "t"),
                alpha=alpha != 0.05,
                beta=beta != 0.05,
                replicates=replicates != 1,
                at=at != 0,
                k=k != 3,
                weight=weight is not None,
                u=u is not None,
            )
            return intercept_limits(
                self._fitted,
                held(self._fitted, covariates, 1),
                checks.positive("k_detection", k_detection),
                checks.positive("k_quantification", k_quantification),
                self.model.unit,
            )
        _require_idle(
            Choice("method", "intercept"),
            k_detection=k_detection != 3,
            k_quantification=k_quantification != 10,
        )
        fitted = self._fitted
        if checked_u(fitted, u, weight, 1) is not None and fitted.stated:
            fitted = replace(fitted, stated=fitted.stated._replace(usual=checks.positive("u", u)))
        return curve_limits(
            fitted,
            held(self._fitted, covariates, 1),
            alpha=alpha,
            beta=beta,
            replicates=checks.count("replicates", replicates),
            at=checks.real("at", at),
            k=checks.positive("k", k),
            method=method,
            weight=None if weight is None else checks.positive("weight", weight),
            unit=self.model.unit,
        )

    @recorded()
    def diagnostics(self) -> Diagnostics:
        """Tests of the curve and the weights, and each standard's error and influence."""
        return diagnose(self._fitted, self._x_title)

    @property
    def _x_title(self) -> str:
        return titled(self._fitted.curve.x, self.model.unit)

    def _summary(self) -> Summary:
        standards = display.standards_text(self._fitted.x, self.model.unit)
        return display.summarise(self._fitted, self._model_text, standards)

    def _draw(self, ax: Axes) -> None:
        display.draw_curve(ax, self._fitted, self._x_title)

    def _draw_lower(self, ax: Axes) -> None:
        display.draw_residuals(ax, self._fitted, self._x_title)


def _require_idle(needed: Option, **is_given: bool) -> None:
    """Refuse options that would have no effect without the `needed` one."""
    for name in filter(is_given.get, is_given):
        raise OptionError(Argument(name), " has no effect without ", needed, ". Leave it out.")


def fitted_curve_of(fit: CalibrationFit) -> FittedCurve:
    return fit._fitted  # noqa: SLF001


def scatter_family(fit: CalibrationFit) -> Family | None:
    """That of every source whose variance comes from this fit's residuals."""
    return fit._family  # noqa: SLF001
