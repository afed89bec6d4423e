"""Draw a model's inputs from scrambled Sobol points (randomised quasi-Monte Carlo)."""

from collections.abc import Callable, Hashable, Iterator
from functools import cache, partial

import numpy as np
from scipy.special import ndtr

from measurand.numerics import Array
from measurand.numerics.distributions import chi2_quantile
from measurand.numerics.sobol import scrambled_points, turned_scores
from measurand.uncertainty.inputs import Inputs, require_at_most
from measurand.uncertainty.model_function import Target
from measurand.uncertainty.monte_carlo_draws import (
    CHUNK,
    Draws,
    Simulation,
    from_scores,
    variance_estimate,
)

MOST_DIMENSIONS = 1000
"""The points, scores and draws in hand then take over 1 GB."""


class SobolSimulation(Simulation):
    """The model as a function of normal scores: one for each source and each shared variance.

    Outputs of one run must share their draws of the inputs, so they share one `gradient`.
    """

    def __init__(self, target: Target, inputs: Inputs, seed: int, gradient: Array | None) -> None:
        super().__init__(target, inputs, seed)
        self.varying = [source for source in self.independent if source.u]
        self.variances = list(filter(None, dict.fromkeys(map(variance_estimate, self.varying))))
        self.dimensions = max(len(self.varying) + len(self.correlated) + len(self.variances), 1)
        require_at_most(self.dimensions, MOST_DIMENSIONS, "The Sobol sampler")
        self.gradient = self._gradient() if gradient is None else gradient

    def _at(self, scores: Array) -> Array:
        ends = np.cumsum([len(self.varying), len(self.correlated), len(self.variances)])
        own, linked, shared, _ = np.split(scores, ends)
        below = dict(zip(self.variances, ndtr(shared.clip(-8, 8)), strict=True))

        @cache
        def widening(estimate: Hashable, dof: float) -> Array:
            return np.asarray(np.sqrt(dof / chi2_quantile(below[estimate], dof)))

        draws: Draws = {source: source.value for source in self.independent}
        for source, row in zip(self.varying, own, strict=True):
            draws[source] = from_scores(source, row)
            if estimate := variance_estimate(source):
                draws[source] = draws[source] * widening(estimate, source.dof)
        for source, row in zip(self.correlated, self.root @ linked, strict=True):
            draws[source] = from_scores(source, row)
        return self.output(draws, scores.shape[1])

    def _gradient(self) -> Array:
        """By differences over ± 1 score, which any model allows, and 0 where it is not defined."""
        steps = np.eye(self.dimensions)
        up, down = self._at(np.hstack([steps, -steps])).reshape(2, -1)
        with np.errstate(all="ignore"):
            slopes = up - down
            is_real = np.abs(slopes) > 1e-14 * np.abs(up)
        return np.where(np.isfinite(slopes) & is_real, slopes, 0.0)

    def _evaluated(self, points: Array) -> Array:
        return self._at(turned_scores(points, self.gradient))

    def tasks(self) -> Iterator[Callable[[], Array]]:
        for points in scrambled_points(self.dimensions, CHUNK, self.seed):
            yield partial(self._evaluated, points)
