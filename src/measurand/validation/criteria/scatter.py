"""The mean and scatter of one level's recoveries."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from measurand.numerics.distributions import coverage_factor
from measurand.numerics.ties import is_noise
from measurand.precision.study import Study
from measurand.validation.criteria.evidence import Sample, grouped, were_read


class Scatter(NamedTuple):
    """Standard deviations are relative to the nominal value, and NaN where the design has none."""

    n: int
    series: int
    mean: float
    sd: float
    """Of all results, whatever their series."""
    repeatability: float
    within_dof: int

    def cv(self, sd: float) -> float:
        """A mean of zero or less has no CV that could pass."""
        return sd / self.mean if self.mean > 0 else math.inf if sd == sd else math.nan


def _sd(squares: float, dof: int, size: float) -> float:
    sd = math.sqrt(squares / dof) if dof > 0 else math.nan
    return 0.0 if is_noise(sd, size) else sd


def _squares(values: Sequence[float]) -> float:
    mean = math.fsum(values) / len(values)
    return math.fsum((value - mean) ** 2 for value in values)


def plain_cv(values: Sequence[float]) -> float:
    if len(values) < 2:
        return math.nan
    mean = math.fsum(values) / len(values)
    return _sd(_squares(values), len(values) - 1, mean) / mean if mean > 0 else math.inf


def scatter_of(samples: Sequence[Sample]) -> Scatter:
    if not (read := were_read(samples)):
        return Scatter(0, 0, math.nan, math.nan, math.nan, 0)
    each = [[s.recovery for s in own] for own in grouped(read, lambda s: s.series).values()]
    values = [value for own in each for value in own]
    n, mean = len(values), math.fsum(values) / len(values)
    within = _sd(math.fsum(map(_squares, each)), n - len(each), abs(mean))
    return Scatter(
        n, len(each), mean, _sd(_squares(values), n - 1, abs(mean)), within, n - len(each)
    )


class Spread(NamedTuple):
    sd: float
    dof: float


def _study(samples: Sequence[Sample]) -> Study:
    read = were_read(samples)
    codes = {series: code for code, series in enumerate(dict.fromkeys(s.series for s in read))}
    return Study(
        np.array([[s.recovery for s in read]]), (np.array([codes[s.series] for s in read]),)
    )


def intermediate(samples: Sequence[Sample]) -> Spread:
    """Within and between series together, by ANOVA (ISO 5725-2), with Satterthwaite's dof."""
    own = scatter_of(samples)
    if own.series < 2:
        return Spread(math.nan, math.nan)
    if not own.within_dof:
        return Spread(own.sd, own.n - 1)
    study = _study(samples)
    dof = study.anova.effective_dof(np.ones(2), study.variances[0])
    return Spread(float(study.intermediate_precision[0]), float(dof))


def _interval(values: Sequence[float], confidence: float) -> tuple[float, float]:
    n, mean = len(values), math.fsum(values) / len(values)
    reach = coverage_factor(confidence, n - 1) * _sd(_squares(values), n - 1, abs(mean)) / n**0.5
    return mean - reach, mean + reach


def limits_of_the_mean(samples: Sequence[Sample], confidence: float) -> tuple[float, float]:
    """Student's interval on the means of the series, which holds however much those differ.

    It is widened to that on all results, so that series which agree by chance do not narrow it.
    """
    if len(read := were_read(samples)) < 2:
        return math.nan, math.nan
    each = [[s.recovery for s in own] for own in grouped(read, lambda s: s.series).values()]
    ends = [*_interval([value for own in each for value in own], confidence)]
    if len(each) > 1:
        ends += _interval([math.fsum(own) / len(own) for own in each], confidence)
    return min(ends), max(ends)
