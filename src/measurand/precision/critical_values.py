"""Critical values of the outlier tests of ISO 5725-2, computed for any number of laboratories.

Tests of means are two-sided at the level `alpha`; tests of variances are one-sided.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from measurand.numerics import Array
from measurand.numerics.distributions import f_quantile, t_quantile


def cochran(alpha: float, labs: int, replicates: int) -> float:
    return mandel_k(alpha / labs, labs, replicates) ** 2 / labs


def mandel_k(alpha: float, labs: int, replicates: int) -> float:
    ratio = f_quantile(1 - alpha, replicates - 1, (labs - 1) * (replicates - 1))
    return math.sqrt(labs / (1 + (labs - 1) / ratio))


def mandel_h(alpha: float, labs: int) -> float:
    t = float(t_quantile(1 - alpha / 2, labs - 2))
    return (labs - 1) * t / math.sqrt(labs * (t**2 + labs - 2))


def grubbs(alpha: float, count: int) -> float:
    return mandel_h(alpha / count, count)


@lru_cache(maxsize=16)
def _largest_deviation(count: int) -> tuple[Array, Array]:
    """The distribution of (largest − mean)/√(sum of squares), by Grubbs's (1950) recursion."""
    points, below = np.array([math.sqrt(0.5) - 1e-12, math.sqrt(0.5)]), np.array([0.0, 1.0])
    edges = np.linspace(0, math.pi / 2, 6001)
    angles = (edges[1:] + edges[:-1]) / 2
    for size in range(3, count + 1):
        shrink = math.sqrt((size - 1) / size)
        density = np.interp(np.tan(angles) / shrink, points, below) * np.cos(angles) ** (size - 3)
        points, below = shrink * np.sin(edges), np.r_[0.0, density.cumsum() / density.sum()]
    return (points[1:] + points[:-1]) / 2, np.diff(below)


@lru_cache(maxsize=256)
def double_grubbs(alpha: float, count: int) -> float:
    """For the sum of squares without the two most extreme values, over that of all."""
    from scipy.optimize import brentq

    rest = count - 2
    largest, mass = _largest_deviation(rest)
    largest, mass = largest[mass > 1e-12, None], mass[mass > 1e-12]
    # The pair's half-difference and its distance from the rest, in polar coordinates.
    along = math.sqrt(count / (2 * rest))
    widest = math.atan(along * math.sqrt(2))
    angles = (np.arange(300) + 0.5) / 300 * widest
    lead = along * np.cos(angles) - np.sin(angles) / math.sqrt(2)
    still_extreme = (lead**2 / (lead**2 + largest**2)) ** ((rest - 1) / 2)

    def excess(ratio: float) -> float:
        inner = np.minimum(ratio ** ((rest - 1) / 2), still_extreme).mean(axis=1) * widest / math.pi
        return float(math.comb(count, 2) * (mass @ inner) - alpha / 2)

    return float(brentq(excess, 0, 1, xtol=1e-12))


def dixon_form(count: int) -> tuple[int, int]:
    """How many values Dixon's (1953) gap spans, and how many at the far end its range leaves
    out.
    """
    return (1, 0) if count <= 7 else (1, 1) if count <= 12 else (2, 2)


@lru_cache(maxsize=256)
def dixon(alpha: float, count: int) -> float:
    from scipy.optimize import brentq

    gap, skipped = dixon_form(count)
    inner = count - skipped - 2
    nodes, weights = np.polynomial.legendre.leggauss(120)
    low, width = 7 * nodes[:, None], 6 * (nodes + 1)
    span = special.ndtr(low + width) - special.ndtr(low)
    density = (
        special.ndtr(low) ** skipped * span**inner * np.exp(-(low**2 + (low + width) ** 2) / 2)
    )
    density *= np.outer(weights, weights)

    def excess(ratio: float) -> float:
        in_gap = special.ndtr(low + width) - special.ndtr(low + (1 - ratio) * width)
        few_in_gap = special.bdtr(gap - 1, inner, (in_gap / (span + 1e-300)).clip(0, 1))
        return float((density * few_in_gap).sum() / density.sum() - alpha / 2)

    return float(brentq(excess, 0, 1))
