"""The variance of a reading, which follows the concentration wherever the weights do."""

from typing import NamedTuple

import numpy as np

from measurand.calibration.curve.fitted_curve import FittedCurve, pick
from measurand.calibration.curve.shapes import Values
from measurand.calibration.unknowns import Unknowns, stated_u
from measurand.formula.tree import variables
from measurand.numerics import Array, Numbers


class ReadingNoise(NamedTuple):
    """On the scale of the fit, for the mean of each unknown's replicates."""

    fitted: FittedCurve
    variance: Array
    """At the concentration that was found."""
    is_constant: bool
    counts: Array
    columns: Values
    """The unknowns' covariates, and any other columns that the weights use."""
    stated_u: Array | None

    def at(self, x: Array, rows: int | Array) -> Numbers:
        """If the concentration of these unknowns were x, as the prediction band has it.

        It is 0 where the weights give none, as 1/x does below zero.
        """
        if self.is_constant:
            return self.variance[rows]
        fitted, columns = self.fitted, pick(self.columns, rows)
        expected = x
        if fitted.stated or (fitted.weighting and fitted.weighting.follows_reading):
            expected = fitted.readings(fitted.mean(x, columns))
        with np.errstate(all="ignore"):
            if self.stated_u is None:
                weights = fitted.weight(x, expected, columns)
            else:
                weights = fitted.stated_weight(expected, self.stated_u[rows])
            return np.where(weights >= 0, fitted.sigma**2 / (self.counts[rows] * weights), 0.0)


def reading_noise(
    fitted: FittedCurve, measured: Unknowns, variance: Array, counts: Numbers, has_weight: bool
) -> ReadingNoise:
    """With `has_weight`, the caller has settled each reading's weight for every concentration."""
    is_constant = has_weight or not fitted.has_varying_scatter
    columns, table, u = dict(measured.covariates), measured.table, None
    if not is_constant and fitted.weighting and table is not None:
        names = set(variables(fitted.weighting.on_unknowns)) - fitted.values.keys()
        columns |= {name: table.numbers(name) for name in names if table.find(name)}
    if not is_constant and (own := stated_u(fitted, measured)) is not None:
        u = np.broadcast_to(own, variance.shape)
    return ReadingNoise(
        fitted, variance, is_constant, np.broadcast_to(counts, variance.shape), columns, u
    )
