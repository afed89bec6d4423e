"""Intervals from generalised pivotal quantities (Lin and Liao 2006; Liao, Lin and Iyer 2005)."""

from collections.abc import Iterator

import numpy as np

from measurand.numerics import Array
from measurand.numerics.distributions import normal_quantile
from measurand.numerics.windows import quantile
from measurand.precision.study import Study
from measurand.tolerance.interface import DEFAULT_DRAWS, Limits, Request, around, pivotal_anova


def pivots(study: Study, request: Request) -> Iterator[Array]:
    """For each data set, draws of the distance from the mean to a limit."""
    anova, total, of_mean = pivotal_anova(study)
    draws = int(request.draws or DEFAULT_DRAWS)
    generator = np.random.default_rng(request.seed)
    scales = np.array([dof / generator.chisquare(dof, draws) for dof in anova.dof])
    normal = generator.standard_normal(draws)
    z = normal_quantile(request.quantile)
    for own_total, own_mean in zip(total, of_mean, strict=True):
        if request.confidence is not None and request.side != "both":
            yield normal * _root(own_mean @ scales) + z * _root(own_total @ scales)
            continue
        spread = _root((own_total + own_mean) @ scales)
        if request.confidence is not None:
            yield z * spread
        else:
            yield spread * (np.abs(normal) if request.side == "both" else normal)


def _root(variances: Array) -> Array:
    return np.sqrt(np.maximum(variances, 0))


def gpq(study: Study, request: Request) -> Limits:
    share = request.confidence or request.content
    half_widths = np.array([quantile(draws, share) for draws in pivots(study, request)])
    mean = pivotal_anova(study)[0].mean
    return around(mean, half_widths, draws=int(request.draws or DEFAULT_DRAWS), random=True)
