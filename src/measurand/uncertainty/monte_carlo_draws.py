"""Draw a model's inputs and evaluate it, in chunks (JCGM 101:2008, clauses 6 and 7)."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr

from measurand.errors import OptionError
from measurand.numerics import Array, Numbers
from measurand.numerics.distributions import chi2_above, chi2_quantile
from measurand.numerics.roots import bracketed_roots
from measurand.uncertainty.inputs import Inputs, require_at_most
from measurand.uncertainty.model_function import Target
from measurand.uncertainty.quantity.base import (
    Distribution,
    Evaluator,
    Quantity,
    drawn_quantities,
    family_of,
    makeup_of,
    shares_of,
    solution_of,
    sources_of,
)
from measurand.uncertainty.quantity.combination import correlation_matrix, matrix_root
from measurand.uncertainty.quantity.distributions import Normal, StudentT

CHUNK = 1 << 15
MOST_DRAWN_SOURCES = 4000
"""A chunk of their draws takes 1 GB."""
_SOURCES_IN_THREADS = 700

Draws: TypeAlias = dict[Distribution, Numbers]


def _model_sampler(
    evaluate: Evaluator, inputs: Sequence[Quantity]
) -> Callable[[Draws, int], Array]:
    samplers = [_sampler(quantity) for quantity in inputs]
    return lambda draws, count: evaluate([sampler(draws, count) for sampler in samplers], count)


def _sampler(quantity: Quantity) -> Callable[[Draws, int], Numbers]:
    """A function from so many draws of the sources to the quantity's own."""
    if isinstance(quantity, Distribution):
        return lambda draws, _: draws[quantity]
    if solution := solution_of(quantity):
        return _model_sampler(solution.evaluate, solution.inputs)
    makeup = makeup_of(quantity)
    if derivation := makeup.derivation:
        return _model_sampler(derivation.make_evaluator(), derivation.inputs)
    slopes = {s: loading / s.u for s, loading in makeup.loadings.items() if s.u}
    return lambda draws, _: (
        quantity.value
        + sum(slope * (draws[source] - source.value) for source, slope in slopes.items())
    )


def from_scores(source: Distribution, scores: Array) -> Numbers:
    if isinstance(source, Normal):
        normal: Normal = source
        return normal.value + normal.u * scores
    below: Array = ndtr(scores.clip(-8, 8))
    return source.quantile(below)


def variance_estimate(source: Distribution) -> Hashable | None:
    """The same for all sources whose variances are drawn together; None if it is known."""
    family = family_of(source)
    return shares_of(source)[0][0] if family and family.dof < np.inf else None


class _Widening:
    """Draws of one estimated SD over its estimate, for sources with any degrees of freedom."""

    def __init__(self, dof: float, generator: np.random.Generator) -> None:
        self._dof, self._squares = dof, generator.chisquare(dof, CHUNK)
        self._factors = {dof: np.sqrt(dof / self._squares)}

    def factors(self, dof: float) -> Array:
        if dof not in self._factors:
            below = (1 - chi2_above(self._squares, self._dof)).clip(1e-15, 1 - 1e-15)
            self._factors[dof] = np.sqrt(dof / chi2_quantile(below, dof))
        return self._factors[dof]


class Simulation:
    """Each chunk has its own random stream, so the result does not depend on the threads."""

    def __init__(self, target: Target, inputs: Inputs, seed: int) -> None:
        self.seed = seed
        self.notes: list[str] = []
        self.output = _model_sampler(target.evaluator(), inputs.quantities)
        sources = sources_of(*inputs.quantities)
        width = max(len(sources), len(inputs.quantities))
        require_at_most(width, MOST_DRAWN_SOURCES, "monte_carlo()")
        linked = {source for pair in inputs.correlations for source in pair if source.u}
        self.independent = [source for source in sources if source not in linked]
        self.correlated = [source for source in sources if source in linked]
        self.root = self._copula_root(inputs)
        # Users' code may not be safe to run on two threads.
        own_code = target.program.runs_user_code or bool(inputs.budgets)
        own_code |= any(not type(s).__module__.startswith("measurand.") for s in sources)
        solutions = map(solution_of, drawn_quantities(*inputs.quantities))
        own_code |= any(solution and solution.runs_user_code for solution in solutions)
        self.threads = (
            1 if own_code else min(os.cpu_count() or 1, 8, _SOURCES_IN_THREADS // width or 1)
        )
        if any((isinstance(s, StudentT) or family_of(s)) and s.dof <= 2 and s.u for s in sources):
            self.notes.append(
                "An input follows Student's t with at most 2 degrees of freedom, which has no "
                "variance: u will not settle however many draws are taken. Use the interval."
            )

        if any(isinstance(source, Normal) and source.dof < 20 for source in sources):
            self.notes.append(
                "A Normal input is drawn as normal, whatever its degrees of freedom. To allow for "
                "few of them, give it as StudentT."
            )

    def _copula_root(self, inputs: Inputs) -> Array:
        names = dict(zip(inputs.quantities, inputs.names, strict=True))
        normal = {
            (a, b): _normal_correlation(a, b, r, [names.get(s, "an earlier input") for s in (a, b)])
            for (a, b), r in inputs.correlations.items()
            if a.u and b.u
        }
        wanted = correlation_matrix(self.correlated, normal)
        root = matrix_root(wanted) if normal else wanted
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        if (error := np.abs(root @ root.T - wanted).max(initial=0)) > 0.005:
            self.notes.append(
                "These distributions cannot have exactly the correlations given; the draws' "
                f"correlations are off by up to about {error:.2f}."
            )
        return root

    def chunk(self, index: int) -> Array:
        generator = np.random.Generator(np.random.SFC64([self.seed, index]))
        draws: Draws = {}
        widening: dict[Hashable, _Widening] = {}
        for source in self.independent:
            draws[source] = source.sample(generator, CHUNK) if source.u else source.value
            if estimate := variance_estimate(source):
                if estimate not in widening:
                    widening[estimate] = _Widening(source.dof, generator)
                draws[source] *= widening[estimate].factors(source.dof)
        if self.correlated:
            scores = self.root @ generator.standard_normal((len(self.correlated), CHUNK))
            draws |= {
                s: from_scores(s, row) for s, row in zip(self.correlated, scores, strict=True)
            }
        return self.output(draws, CHUNK)

    def tasks(self) -> Iterator[Callable[[], Array]]:
        """The work for one chunk after another, which any thread may do."""
        return (partial(self.chunk, index) for index in itertools.count())

    def chunks(self, count: int) -> Iterator[Array]:
        with ThreadPoolExecutor(self.threads) as pool:
            waiting: deque[Future[Array]] = deque()
            for task in itertools.islice(self.tasks(), count):
                waiting.append(pool.submit(task))
                if len(waiting) > 2 * self.threads:
                    yield waiting.popleft().result()
            for future in waiting:
                yield future.result()


def _normal_correlation(
    first: Distribution, second: Distribution, wanted: float, names: Sequence[str]
) -> float:
    """The Gaussian copula's correlation that gives the wanted one (Cario and Nelson 1997)."""
    heavy = any(isinstance(s, StudentT) and s.dof <= 2 for s in (first, second))
    if heavy or (isinstance(first, Normal) and isinstance(second, Normal)):
        return wanted
    scores, weights = np.polynomial.hermite_e.hermegauss(120)
    weights = weights / weights.sum()

    def standardised(source: Distribution, at: Array) -> Numbers:
        marginal = from_scores(source, scores)
        mean = weights @ marginal
        deviation: float = np.sqrt(weights @ (marginal - mean) ** 2)
        return (from_scores(source, at) - float(mean)) / deviation

    weighted = weights * standardised(first, scores)

    def achieved(rho: float) -> float:
        mixed = rho * scores[:, None] + np.sqrt(max(1 - rho**2, 0)) * scores
        return float(weighted @ standardised(second, mixed) @ weights)

    end = float(np.sign(wanted))
    if abs(wanted) >= abs(achieved(end)):
        if abs(wanted - achieved(end)) < 0.005:
            return end
        raise OptionError(
            f"With their distributions, {names[0]} and {names[1]} cannot be correlated beyond "
            f"{achieved(end):.3f}, but {wanted:g} is given. Lower it, or give both the same shape."
        )
    (rho,) = bracketed_roots(
        lambda rho, _: np.array([achieved(rho[0]) - wanted]), np.array([-end]), np.array([end])
    )
    return float(rho)
