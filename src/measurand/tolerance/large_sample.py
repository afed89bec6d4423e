"""β-content intervals from a modified large-sample bound on a sum of mean squares."""

import numpy as np

from measurand.numerics import Array
from measurand.numerics.distributions import chi2_quantile, normal_quantile
from measurand.precision.study import Study
from measurand.tolerance.interface import Limits, Request, around, pivotal_anova


def _margin(parts: Array, dof: Array, request: Request) -> Array:
    """What lifts the sum to its upper confidence bound (Graybill and Wang 1980)."""
    assert request.confidence is not None
    tails = np.where(parts < 0, request.confidence, 1 - request.confidence)
    return np.asarray(
        np.hypot.reduce(np.abs(parts * (dof / chi2_quantile(tails, dof) - 1)), axis=1)
    )


def hoffman_kringle(study: Study, request: Request) -> Limits:
    """Hoffman and Kringle (2005), with negative variances set to zero in the total."""
    anova, total, of_mean = pivotal_anova(study)
    sums = total.sum(axis=1)
    inflation = 1 + np.maximum(of_mean.sum(axis=1), 0) / np.where(sums > 0, sums, 1)
    bound = np.maximum(anova.unbiased(), 0).sum(axis=1) + _margin(total, anova.dof, request)
    return around(anova.mean, normal_quantile(request.quantile) * np.sqrt(inflation * bound))


def mls(study: Study, request: Request) -> Limits:
    """Krishnamoorthy and Lian (2012)."""
    anova, total, of_mean = pivotal_anova(study)
    parts = total + of_mean
    bound = parts.sum(axis=1) + _margin(parts, anova.dof, request)
    return around(anova.mean, normal_quantile(request.quantile) * np.sqrt(bound))
