"""Normal results in series, and the exact chance that a limit from them misses.

A limit that moves and stretches with the results is their weighted mean plus a multiple of their
radius. Given the results' pattern, that mean is normal and the radius is χ, and the multiple is
fixed. So both integrate out, and a few data sets give a level to a tenth of a point.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

MEAN = 100.0
"""The true SD of one result is 1."""
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(24)


@dataclass(frozen=True)
class Design:
    text: str
    sizes: tuple[int, ...]
    share: float = 0.5
    """Of the variance, between series."""
    inner_share: float = 0.0
    """Of the variance, between the pairs that a series is made of."""

    @cached_property
    def series(self):
        return np.arange(len(self.sizes)).repeat(self.sizes)

    @cached_property
    def pairs(self):
        return np.arange(len(self.series)) // 2

    @property
    def repeatability(self):
        return (1 - self.share - self.inner_share) ** 0.5

    @cached_property
    def root(self):
        """Of the results' covariance."""
        covariance = self.repeatability**2 * np.eye(len(self.series))
        for share, codes in ((self.share, self.series), (self.inner_share, self.pairs)):
            covariance += share * (codes[:, None] == codes)
        return np.linalg.cholesky(covariance)

    @cached_property
    def whitened_ones(self):
        return np.linalg.solve(self.root, np.ones(len(self.series)))

    def draw(self, rng):
        normal, ones = rng.normal(size=len(self.series)), self.whitened_ones
        error = normal @ ones / (ones @ ones)
        radius = np.linalg.norm(normal - error * ones)
        return Sample(self, MEAN + self.root @ normal, MEAN + error, (ones @ ones) ** -0.5, radius)


@dataclass(frozen=True)
class Sample:
    design: Design
    values: np.ndarray
    centre: float
    u_centre: float
    radius: float

    @property
    def dof(self):
        return len(self.values) - 1

    @property
    def data(self):
        return {"series": self.design.series, "y": self.values}

    def outside(self, lower, upper, sd=1.0):
        """The chances that a new value with this SD falls below and above. 0 is the true mean."""
        scale = self.radius * np.hypot(sd, self.u_centre) / self.dof**0.5
        return special.stdtr(self.dof, np.array([lower - self.centre, self.centre - upper]) / scale)

    def short_of(self, content, lower, upper):
        """The chance that the limits hold less than the content."""
        errors = self.u_centre * _NODES
        down, up = (self.centre - lower) / self.radius, (upper - self.centre) / self.radius
        low, high = np.full(len(errors), 1e-9), np.full(len(errors), 10 * self.dof**0.5 + 10)
        for _ in range(20):
            radii = (low + high) / 2
            held = special.ndtr(errors + up * radii) - special.ndtr(errors - down * radii)
            low, high = np.where(held < content, [radii, high], [low, radii])
        return special.chdtr(self.dof, low**2) @ _WEIGHTS / _WEIGHTS.sum()

    def sd_outside(self, sd, lower, upper):
        """The chances that the limits of an SD lie above and below the true one."""
        with np.errstate(divide="ignore"):
            squares = (sd * self.radius / np.array([lower, upper])) ** 2
        return special.chdtrc(self.dof, squares[0]), special.chdtr(self.dof, squares[1])


def tails(probability):
    return {"below": probability, "above": probability}


def outside(lower, upper, sd=1.0):
    """For limits that do not stretch with the results, as those from rounded ones."""
    return special.ndtr(np.array([lower - MEAN, MEAN - upper]) / sd)


TIDY = Design("8 series of 3", (3,) * 8)
SMALL = Design("3 series of 3", (3, 3, 3))
TWO = Design("two series of 5", (5, 5))
LOST = Design("6 series of 3, with 3 results lost", (3, 3, 3, 3, 2, 1))
RERUN = Design("one rerun among 20 singles", (2,) + (1,) * 19)
LARGE = Design("one series of 20 among 6 of 2", (20,) + (2,) * 6)
NESTED = Design("5 days of 2 runs of 2", (4,) * 5, 0.4, 0.3)
SINGLES = Design("10 independent results", (1,) * 10, 0.0)
