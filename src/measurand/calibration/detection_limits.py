"""Decision, detection and quantification limits."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from measurand.calibration.curve.fitted_curve import FittedCurve
from measurand.calibration.curve.shapes import Values
from measurand.calibration.doubts import contradictions, shape_doubts
from measurand.display.numbers import beside, given, number, percent, titled, with_unit
from measurand.display.summary import Facts, Summary
from measurand.errors import Argument, Choice, DataError, FitError, Option, OptionError, checks
from measurand.modeling.calls import recorded
from measurand.modeling.result import Result, Table, make_table
from measurand.numerics import Array, Numbers
from measurand.numerics.distributions import t_quantile
from measurand.numerics.roots import bracketed_roots, first_crossing
from measurand.numerics.ties import is_noise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LimitMethod: TypeAlias = Literal["t", "noncentral", "intercept"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DetectionLimits(Result):
    """Concentrations, but for `critical_response`. A limit that the method lacks is None."""

    decision: float | None
    """A result above it is declared detected, or above the legal limit (CCα)."""
    detection: float | None
    """A sample with this much is declared so with probability 1 − β (CCβ)."""
    quantification: float | None
    critical_response: float | None
    _settings: dict[str, str]
    _source: str
    _unit: str = ""
    _is_regulatory: bool = False
    """Whether they lie at a level of interest, and so have the names of Regulation 2021/808."""

    _headline = ("decision", "detection", "quantification", "critical_response")

    @property
    def table(self) -> Table:
        return make_table(self._numbers())

    def _found(self) -> dict[str, float]:
        decision, detection = "Decision limit", "Detection limit"
        if self._is_regulatory:
            decision, detection = "Decision limit (CCα)", "Detection capability (CCβ)"
        limits = {
            decision: self.decision,
            detection: self.detection,
            "Quantification limit": self.quantification,
        }
        return {name: limit for name, limit in limits.items() if limit is not None}

    def _text(self, limit: float) -> str:
        """Three digits, or as many as set the decision and detection limits apart."""
        if self.decision is None or self.detection is None:
            return number(limit, 3)
        return beside(limit, min(abs(self.detection - self.decision), abs(limit)))

    def _summary(self) -> Summary:
        facts = {name: with_unit(self._text(x), self._unit) for name, x in self._found().items()}
        if self.critical_response is not None:
            facts["Critical response"] = number(self.critical_response, 5)
        return Summary("Limits", [Facts("", self._settings | facts)], sources=[self._source])

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        found, name = self._found(), titled("Concentration", self._unit)
        if not found and self.critical_response is not None:
            found, name = {"Critical response": self.critical_response}, "Signal"
        style.bars(ax, list(found), list(found.values()), list(map(self._text, found.values())))
        style.finish(ax, name, "", "Limits")


def risks_text(alpha: float, beta: float) -> str:
    return f"false positive (α) {percent(alpha)}, false negative (β) {percent(beta)}"


def checked_risks(alpha: object, beta: object) -> tuple[float, float]:
    risks = checks.proportion("alpha", alpha), checks.proportion("beta", beta)
    if risks[0] >= 0.5 or risks[1] > 0.5:
        raise OptionError(
            Argument("alpha"),
            " and ",
            Argument("beta"),
            " are the risks of error, such as 0.05, not 0.95.",
        )
    return risks


def noncentrality(alpha: float, beta: float, dof: float) -> float:
    """δ of ISO 11843-2: a noncentral t with it falls below t(1 − α) with probability β."""
    from scipy.special import nctdtr

    critical = t_quantile(1 - alpha, dof)
    if math.isinf(dof):
        return float(critical + t_quantile(1 - beta, dof))
    return first_crossing(lambda delta: beta - nctdtr(dof, delta, critical), 0.0, 1.0, np.inf)


def curve_limits(
    fitted: FittedCurve,
    covariates: Values,
    *,
    alpha: float,
    beta: float,
    replicates: float,
    at: float,
    k: float,
    method: LimitMethod,
    weight: float | None,
    unit: str,
) -> DetectionLimits:
    """ISO 11843-2 and DIN 32645, for any curve and with each concentration's own weight."""
    if not fitted.dof:
        raise FitError(
            "The curve passes through every standard, so its scatter is unknown and it has no "
            "limits. Add standards or replicates, or take the limits from blanks."
        )
    start = np.array([at])
    level = float(fitted.mean(start, covariates)[0])
    if fitted.is_exact or not math.isfinite(level):
        raise FitError(
            f"The curve has no value with an uncertainty at {at:g}. Choose ",
            Option("at"),
            " where it is defined, and calibrate with real replicates.",
        )
    floor = _weight_floor(fitted, covariates) if weight is None else -np.inf
    notes = [*shape_doubts(fitted), *contradictions(fitted)]
    if at < floor:
        notes.append(
            "The weights give a blank no credible variance, so that of the lowest other "
            "standard is used below it. The limits are on the safe side."
        )

    def noise(x: Array) -> Numbers:
        x = np.maximum(x, floor)
        weights = weight or fitted.weight(
            x, fitted.readings(fitted.mean(x, covariates)), covariates
        )
        return fitted.sigma**2 / (replicates * weights)

    branch = fitted.branch(covariates)
    curve_variance = fitted.variance(start, covariates)
    rise = t_quantile(1 - alpha, fitted.dof) * np.sqrt(noise(start) + curve_variance)
    critical = level + branch.direction * rise
    decision = float(fitted.solve(critical, covariates).x[0])
    if not at < decision < np.inf:
        raise FitError(
            f"The curve does not reach a critical response above {at:g}: it has no scatter, or "
            "levels off first. Calibrate with real replicates around this concentration."
        )
    needed: Numbers
    if method == "noncentral":
        needed, factor = 0.0, noncentrality(alpha, beta, fitted.dof)
    else:
        needed, factor = rise, t_quantile(1 - beta, fitted.dof)

    def margin(x: Array) -> Array:
        reached = branch.direction * (fitted.mean(x, covariates) - level)
        return np.asarray(reached - needed - factor * np.sqrt(noise(x) + curve_variance))

    def precision(x: Array) -> Array:
        spread = np.sqrt(noise(x) + fitted.variance(x, covariates))
        width = k * t_quantile(1 - alpha / 2, fitted.dof) * spread
        return np.asarray(x * np.abs(fitted.slope(x, covariates)) - width)

    found = {
        "detection": first_crossing(margin, at, decision - at, branch.x[-1]),
        "quantification": _lowest_root(precision, min(branch.x[-1], 1000 * fitted.range[1])),
    }
    for name, limit in found.items():
        if math.isnan(limit):
            notes.append(f"There is no {name} limit: the results scatter too much at every level.")
    if fitted.range[0] - at > 10 * (decision - at):
        notes.append("The limits lie far below the lowest standard. Calibrate nearer to them.")
    if decision > fitted.range[1]:
        notes.append("The limits lie above the highest standard. Calibrate around them.")
    elif not at and (beyond := [name for name, x in found.items() if x > fitted.range[1]]):
        notes.append(f"The {beyond[0]} limit lies above the highest standard. Calibrate up to it.")
    settings = {
        "At": with_unit(given(at), unit) if at else "the blank",
        "Risks": risks_text(alpha, beta),
        "Replicates": f"{replicates:g}",
    }
    how = "the noncentral t" if method == "noncentral" else "Student's t for each risk"
    if fitted.stated and fitted.stated.usual:
        settings["Stated u of a reading"], how = (
            given(fitted.stated.usual),
            "the normal quantile for each risk",
        )
    return DetectionLimits(
        decision=decision,
        detection=None if math.isnan(found["detection"]) else found["detection"],
        quantification=None if math.isnan(found["quantification"]) else found["quantification"],
        critical_response=float(fitted.readings(critical)[0]),
        notes=tuple(notes),
        _settings=settings,
        _unit=unit,
        _is_regulatory=bool(at),
        _source=f"ISO 11843-2 and DIN 32645, with {how}. At the quantification limit the "
        f"{percent(1 - alpha)} interval is ± 1/{k:g} of the result.",
    )


def intercept_limits(
    fitted: FittedCurve, covariates: Values, k_detection: float, k_quantification: float, unit: str
) -> DetectionLimits:
    """So many standard deviations of the intercept, over the slope."""
    zero = np.zeros(1)
    if not fitted.curve.is_line or fitted.response.is_transformed or not fitted.has_constant:
        raise OptionError(
            Choice("method", "intercept"),
            " needs a straight line with an intercept, on untransformed axes. Leave it out.",
        )
    deviation = math.sqrt(fitted.variance(zero, covariates)[0])
    if fitted.is_exact or not deviation:
        raise FitError("The intercept has no standard deviation. Calibrate with real replicates.")
    intercept = float(fitted.mean(zero, covariates)[0])
    slope = float(fitted.slope(zero, covariates)[0])
    detection, quantification = (
        k * deviation / abs(slope) for k in (k_detection, k_quantification)
    )
    notes = [*shape_doubts(fitted), *contradictions(fitted)]
    if fitted.range[0] > 10 * detection:
        notes.append("The limits lie far below the lowest standard. Calibrate nearer to them.")
    if quantification > fitted.range[1]:
        notes.append(
            "The quantification limit lies above the highest standard. Calibrate up to it."
        )
    return DetectionLimits(
        decision=None,
        detection=detection,
        quantification=quantification,
        critical_response=intercept + math.copysign(k_detection * deviation, slope),
        notes=tuple(notes),
        _settings={
            "Intercept": f"{number(intercept)}, SD {number(deviation)}",
            "Slope": number(slope),
        },
        _unit=unit,
        _source=f"{k_detection:g} and {k_quantification:g} standard deviations of the intercept "
        "(Feinberg and Rudaz 2024, 9.1.1). This leaves out the scatter of a sample's own reading.",
    )


def _weight_floor(fitted: FittedCurve, covariates: Values) -> float:
    """The concentration below which the weights are not followed."""
    if fitted.weighting is None:
        return -np.inf
    usable = not fitted.weighting.follows_reading and np.all(
        np.isfinite(at_zero := fitted.weight(np.zeros(1), None, covariates)) & (at_zero > 0)
    )
    return -np.inf if usable else float(fitted.x[fitted.x > 0].min(initial=fitted.range[1]))


def _lowest_root(function: Callable[[Array], Array], highest: float) -> float:
    grid = np.geomspace(highest * 1e-15, highest, 600)
    with np.errstate(all="ignore"):
        reached = function(grid) >= 0
    if not reached.any():
        return math.nan
    first = int(np.argmax(reached))
    if first == 0:
        return math.nan
    return float(bracketed_roots(lambda x, _: function(x), grid[[first - 1]], grid[[first]])[0])


@recorded()
def limits_from_blanks(
    blanks: ArrayLike,
    *,
    slope: float | None = None,
    k_detection: float = 3.0,
    k_quantification: float = 10.0,
) -> DetectionLimits:
    """Limits at so many standard deviations of the blank's signal, over the calibration's slope."""
    signals = checks.array("blanks", blanks)
    if signals.size < 2 or is_noise(signals.std(), np.abs(signals).max()):
        raise DataError("At least 2 blanks that differ are needed. Use a low spiked sample.")
    factors = (
        checks.positive("k_detection", k_detection),
        checks.positive("k_quantification", k_quantification),
    )
    if slope is not None and checks.real("slope", slope) == 0:
        raise OptionError(Argument("slope"), " must not be zero.")
    deviation = float(signals.std(ddof=1))
    detection, quantification = (k * deviation / abs(slope) if slope else None for k in factors)
    return DetectionLimits(
        decision=None,
        detection=detection,
        quantification=quantification,
        critical_response=float(signals.mean() + math.copysign(factors[0] * deviation, slope or 1)),
        _settings={
            "Blanks": f"{signals.size}, mean {number(signals.mean())}, SD {number(deviation)}"
        },
        _source=f"{factors[0]:g} and {factors[1]:g} standard deviations of the blank (Feinberg and "
        "Rudaz 2024, 9.1.1)." + ("" if slope else " Concentrations need slope=."),
    )


@recorded()
def limits_from_noise(
    concentration: float,
    signal_to_noise: float,
    *,
    k_detection: float = 3.0,
    k_quantification: float = 10.0,
) -> DetectionLimits:
    """The concentrations with so many times the noise, scaled from one low standard."""
    per_noise = checks.positive("concentration", concentration) / checks.positive(
        "signal_to_noise", signal_to_noise
    )
    return DetectionLimits(
        decision=None,
        detection=checks.positive("k_detection", k_detection) * per_noise,
        quantification=checks.positive("k_quantification", k_quantification) * per_noise,
        critical_response=None,
        _settings={"Signal to noise": f"{given(signal_to_noise)} at {given(concentration)}"},
        _source=f"Signal-to-noise ratios of {k_detection:g} and {k_quantification:g}, for a "
        "signal proportional to the concentration (Feinberg and Rudaz 2024, 9.1.3).",
    )
