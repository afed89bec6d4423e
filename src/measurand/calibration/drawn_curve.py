"""Where curves that were drawn at random meet a reading, for Monte Carlo and the bootstrap."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from measurand.calibration.curve.fitted_curve import FittedCurve
from measurand.calibration.curve.shapes import LinearCurve, Values
from measurand.calibration.reading_noise import ReadingNoise
from measurand.numerics import Array, Numbers
from measurand.numerics.roots import Equations, first_crossings

_STEP = 1e-5


class Crossing(NamedTuple):
    """Where the fitted curve meets a response."""

    x: float
    slope: float
    ends: Array
    """Those of the curve's branch."""

    def redrawn(self, gap: Equations, count: int) -> Array:
        """The nearest root of each of so many gaps. It is infinite on the side that has none."""
        start = np.full(count, self.x)
        first = gap(start, np.arange(count))
        step, sign = -1.2 * first / self.slope, -np.sign(first)
        found = first_crossings(
            lambda trial, which: sign[which] * gap(trial, which),
            start,
            step,
            self.ends[(step > 0).astype(int)],
        )
        found = np.where(np.isnan(found), np.copysign(np.inf, step), found)
        return np.where(first == 0, start, found)


class DrawnCurve(NamedTuple):
    fitted: FittedCurve
    root: Array
    """L such that the parameters' covariance is L Lᵀ."""
    covariates: Values
    crossing: Crossing

    def _heights(self, x: Numbers, shifts: Array) -> Array:
        """The curve's error is taken as normal at each x, as its confidence band takes it.

        Normal parameters would give a nonlinear curve shapes that the standards rule out, and
        other ones for each way of writing it.
        """
        curve, params = self.fitted.curve, self.fitted.params
        values = self.fitted.at(x, self.covariates)
        if isinstance(curve, LinearCurve):
            return curve(params[:, None] + shifts, values)
        fitted = curve(params, values)
        moved = curve(params[:, None] + _STEP * shifts, values)
        return np.asarray(fitted + (moved - fitted) / _STEP)

    def solve(
        self,
        scores: Sequence[Numbers],
        responses: Array,
        scatter: Callable[[Array, Array], Numbers] | None = None,
    ) -> Array:
        """For each draw of the parameters' `scores`, the x of its response; not finite for none.

        `scatter` gives what is added to some of the responses if the concentration is x.
        """
        count, start = len(responses), self.crossing.x
        shifts = self.root @ np.array([np.broadcast_to(score, count) for score in scores])
        if self.fitted.curve.is_line and scatter is None:
            width = np.ptp(self.fitted.range) or self.fitted.range[1]
            height = self._heights(start, shifts)
            slope = (self._heights(start + width, shifts) - height) / width
            return np.asarray(start + (responses - height) / slope)

        def gap(x: Array, which: Array) -> Array:
            added = scatter(x, which) if scatter else 0.0
            return np.asarray(self._heights(x, shifts[:, which]) - responses[which] - added)

        return self.crossing.redrawn(gap, count)


class DrawnReading(NamedTuple):
    """A concentration from draws of its reading, the curve's scores and the standards."""

    curve: DrawnCurve
    response: float | None
    """None if the reading itself is drawn, and not a score for its error."""
    noise: ReadingNoise
    standards: Sequence[tuple[Numbers, float]]
    """Each one's value, and the concentration's slope by it."""
    is_stock: bool

    def draw(self, draws: Sequence[Numbers], count: int) -> Array:
        fitted = self.curve.fitted
        reading, end = np.broadcast_to(draws[0], count), 1 + len(fitted.params)
        scores, standards = draws[1:end], draws[end:]
        if self.response is None:
            found = self.curve.solve(scores, fitted.transformed(reading))
        elif self.noise.is_constant:
            error = np.sqrt(self.noise.variance[0]) * reading
            found = self.curve.solve(scores, self.response + error)
        else:
            found = self.curve.solve(
                scores,
                np.full(count, self.response),
                lambda x, which: np.sqrt(self.noise.at(x, 0)) * reading[which],
            )
        found = np.where(np.isfinite(found), found, np.nan)
        for drawn, (value, slope) in zip(standards, self.standards, strict=True):
            found = found * drawn / value if self.is_stock else found + slope * (drawn - value)
        return found
