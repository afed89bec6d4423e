"""The figures of linearity in each series of a validation."""

import math
from collections.abc import Hashable, Iterator

import numpy as np

from measurand.calibration.curve.fitted_curve import FittedCurve, pick
from measurand.calibration.doubts import fails_chi_squared
from measurand.numerics import Array
from measurand.validation.criteria.evidence import Line, Sample, grouped, were_read
from measurand.validation.study_data import Found


def _correlation(x: Array, y: Array) -> float:
    x, y = x - x.mean(), y - y.mean()
    spread = math.sqrt((x @ x) * (y @ y))
    return min(abs(float(x @ y)) / spread, 1.0) if spread else math.nan


def _free_line(x: Array, y: Array, weights: Array) -> tuple[float, float]:
    """The intercept and the slope, by least squares."""
    if x.min() == x.max():
        return math.nan, math.nan
    centre, height = (np.average(column, weights=weights) for column in (x, y))
    slope = float(weights @ ((x - centre) * (y - height)) / (weights @ (x - centre) ** 2))
    return float(height - slope * centre), slope


def _line_of(series: Hashable, fitted: FittedCurve, levels: int) -> Line:
    lowest = int(np.where(fitted.x > 0, fitted.x, np.inf).argmin())
    held = {
        name: value for name, value in pick(fitted.values, lowest).items() if name != fitted.curve.x
    }
    with np.errstate(all="ignore"):
        slope = float(fitted.slope(fitted.x[[lowest]], held)[0])
        intercept, middle = fitted.mean(
            np.array([0.0, (fitted.x[lowest] + fitted.x.max()) / 2]), held
        ).tolist()
        noise = float(np.divide(fitted.sigma, math.sqrt(fitted.weights[lowest]) * abs(slope)))
    if fails_chi_squared(fitted):
        # A limit cannot rest on a stated uncertainty that the standards refute.
        noise = math.nan
    r = abs(fitted.r)
    if fitted.curve.is_line and not fitted.has_constant:
        # A line that is forced through zero cannot show an intercept.
        intercept, slope = _free_line(fitted.x, fitted.observed, fitted.weights)
        middle = intercept + slope * (fitted.x[lowest] + fitted.x.max()) / 2
    figures = r, slope, intercept, middle or math.nan, noise
    return Line(series, levels, *figures, fitted.curve.is_line, fitted.spare_levels > 0)


def _is_circular(nominal: Array, found: Array) -> bool:
    """Concentrations that were read on the standards' own line have no line left to show."""
    errors = found - nominal
    for weights in (nominal**0, 1 / nominal, 1 / nominal**2):
        intercept, slope = _free_line(nominal, errors, weights)
        if weights @ (intercept + slope * nominal) ** 2 < 0.05**2 * (weights @ errors**2):
            return True
    return False


def _line_through(series: Hashable, samples: list[Sample]) -> Line:
    """Of given concentrations against the nominal ones."""
    x, y = np.array([[s.nominal, s.found * s.dilution] for s in samples]).T
    levels = len({s.level for s in samples})
    if levels < 2:
        return Line(series, levels, math.nan, math.nan, math.nan, math.nan, math.nan)
    intercept, slope = _free_line(x, y, np.ones(len(x)))
    squares = float(((y - intercept - slope * x) ** 2).sum())
    noise = math.sqrt(squares / (len(x) - 2)) / abs(slope) if len(x) > 2 and slope else math.nan
    middle = intercept + slope * (x.min() + x.max()) / 2
    return Line(
        series,
        levels,
        _correlation(x, y) if len(x) > 2 else math.nan,
        slope,
        intercept,
        middle or math.nan,
        noise,
        is_circular=samples[0].role == "standard" and _is_circular(x, y),
    )


def lines_of(data: Found, samples: list[Sample]) -> Iterator[Line]:
    """Where the concentrations are given and there are no standards, the QCs make the line."""
    known = [s for s in were_read(samples) if s.nominal > 0 and not s.is_rejected]
    standards = grouped((s for s in known if s.role == "standard"), lambda s: s.series)
    if data.curves:
        for series, own in data.curves.items():
            yield _line_of(series, own.fitted, len({s.level for s in standards.get(series, ())}))
        return
    qcs = (s for s in known if s.role == "qc" and not s.experiment)
    for series, members in (standards or grouped(qcs, lambda s: s.series)).items():
        yield _line_through(series, members)
