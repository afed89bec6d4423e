"""Mean squares and their expectations. Leading axes of the data run over data sets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from measurand.errors import DataError
from measurand.numerics import Array
from measurand.numerics.distributions import chi2_quantile, f_quantile, satterthwaite

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_CROSSED_ENTRIES = 50_000_000


class Anova(NamedTuple):
    """A mean square for each random term, and the residual one last."""

    mean: Array
    squares: Array
    dof: Array
    expectation: Array
    """The expected mean squares are `expectation @ variances`."""
    of_mean: Array
    """The variance of `mean` is `of_mean @ variances`."""

    def coefficients(self, combination: Array) -> Array:
        """Rewrite a combination of variances as one of mean squares."""
        return np.asarray(combination @ _inverse(self.expectation.tobytes()))

    def unbiased(self) -> Array:
        """The variances by the method of moments. They may be negative."""
        return np.asarray(self.squares @ _inverse(self.expectation.tobytes()).T)

    def effective_dof(self, combination: Array, variances: Array) -> Array:
        """Satterthwaite's degrees of freedom; with no scatter at all, as for pure repeatability."""
        variances = np.where(
            variances.any(axis=-1, keepdims=True), variances, np.eye(len(self.dof))[-1]
        )
        parts = self.coefficients(combination) * (variances @ self.expectation.T)
        return np.asarray(satterthwaite(parts, self.dof))


@lru_cache(maxsize=256)
def _inverse(square: bytes) -> Array:
    """Designs repeat, and a look-up is ten times quicker than even a tiny solve."""
    entries = np.frombuffer(square)
    return np.linalg.inv(entries.reshape(math.isqrt(len(entries)), -1))


class OneWay(NamedTuple):
    counts: Array
    origin: Array
    means: Array
    """Each series' mean, less the origin, which spares digits."""
    within: Array
    """The sum of squares within the series."""

    @classmethod
    def of(cls, values: Array, codes: Array) -> OneWay:
        counts = np.bincount(codes)
        starts = counts.cumsum() - counts
        ordered = values[..., np.argsort(codes, kind="stable")]
        firsts = ordered[..., starts]
        deviations = ordered - firsts.repeat(counts, axis=-1)
        offsets = np.add.reduceat(deviations, starts, axis=-1) / counts
        within = ((deviations - offsets.repeat(counts, axis=-1)) ** 2).sum(axis=-1)
        return cls(counts, firsts[..., 0], firsts - firsts[..., :1] + offsets, within)

    def _anova(self, centre: Array, between: Array, size: float, of_mean: list[float]) -> Anova:
        dof = np.array([len(self.counts) - 1.0, self.counts.sum() - len(self.counts)])
        squares = np.stack([between, self.within], axis=-1) / dof
        return Anova(
            self.origin + centre, squares, dof, np.array([[size, 1], [0, 1]]), np.array(of_mean)
        )

    def weighted(self) -> Anova:
        """The ordinary analysis (ISO 5725-2), about the grand mean."""
        total, squared = self.counts.sum(), self.counts @ self.counts
        centre = self.means @ self.counts / total
        between = (self.means - centre[..., None]) ** 2 @ self.counts
        size = (total - squared / total) / (len(self.counts) - 1)
        return self._anova(centre, between, size, [squared / total**2, 1 / total])

    def unweighted(self) -> Anova:
        """About the plain mean of the series, with their harmonic mean size (Thomas and
        Hultquist 1978).
        """
        series, size = len(self.counts), 1 / np.mean(1 / self.counts)
        between = size * series * self.means.var(axis=-1)
        return self._anova(
            self.means.mean(axis=-1), between, size, [1 / series, 1 / (series * size)]
        )


def indicators(codes: Array) -> csr_array:
    from scipy import sparse

    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))


def refines(fine: Array, coarse: Array) -> bool:
    """Whether each group of `fine` lies within one of `coarse`."""
    return len(np.unique(fine * (coarse.max() + 1) + coarse)) == int(fine.max()) + 1


class _Projection:
    """Onto the fixed terms and some groupings. The finest is absorbed by its group means."""

    def __init__(self, fixed: Array, groupings: Sequence[Array]) -> None:
        by_size = sorted(
            [*groupings, np.zeros(len(fixed), dtype=int)], key=lambda codes: -codes.max()
        )
        kept = [g for i, g in enumerate(by_size) if not any(refines(f, g) for f in by_size[:i])]
        if len(fixed) * sum(codes.max() + 1 for codes in kept[1:]) > MOST_CROSSED_ENTRIES:
            raise DataError(
                "The crossed factors have too many groups: the rows times the groups of all but "
                f"the largest may be {MOST_CROSSED_ENTRIES:,} at most. Fit the study in parts."
            )
        self.absorbed, self.counts = indicators(kept[0]), np.bincount(kept[0])
        others = np.column_stack([fixed, *(indicators(codes).toarray() for codes in kept[1:])])
        centred = others - others.mean(axis=0)
        norms = np.linalg.norm(centred, axis=0)
        varying = norms > 1e-14 * np.linalg.norm(others, axis=0)
        others = self._demeaned(centred * varying / np.where(varying, norms, 1))
        basis, singular, _ = np.linalg.svd(others, full_matrices=False)
        self.basis = basis[:, singular > 1e-9]
        self.rank = len(self.counts) + self.basis.shape[1]

    def _demeaned(self, columns: Array) -> Array:
        return np.asarray(
            columns - self.absorbed @ (self.absorbed.T @ columns / self.counts[:, None])
        )

    def residuals(self, columns: Array) -> Array:
        demeaned = self._demeaned(columns)
        return np.asarray(demeaned - self.basis @ (self.basis.T @ demeaned))

    def trace(self, groups: csr_array) -> float:
        shared = (self.absorbed.T @ groups).power(2).sum(axis=1)
        return float(np.sum(shared / self.counts) + np.sum((groups.T @ self.basis) ** 2))


def residual_squares(values: Array, groupings: Sequence[Array]) -> tuple[float, int]:
    """The sum of squares that a mean for each group leaves, and its degrees of freedom."""
    if len(groupings) > 1:
        projection = _Projection(np.ones((len(values), 1)), groupings)
        residuals = projection.residuals((values - values[0])[:, None])
        return float(np.sum(residuals**2)), len(values) - projection.rank
    one_way = OneWay.of(values, groupings[0] if groupings else np.zeros(len(values), dtype=int))
    return float(one_way.within), len(values) - len(one_way.counts)


def henderson(
    values: Array,
    fixed: Array,
    groupings: Sequence[Array],
    names: Sequence[str],
    terms: Sequence[int],
) -> Anova:
    """Henderson's (1953) method III: the fixed terms, then the random `terms` in their
    order, but each after those it nests in.
    """
    count, rows = len(groupings), len(fixed)
    order: list[int] = []
    for term in terms:
        codes = groupings[term]
        finer = (
            at
            for at, other in enumerate(order)
            if refines(groupings[other], codes) and not refines(codes, groupings[other])
        )
        order.insert(next(finer, len(order)), term)
    projections = [_Projection(fixed, [groupings[t] for t in order[:n]]) for n in range(count + 1)]
    dof = np.diff([*(projection.rank for projection in projections), rows])
    if not dof.all():
        raise _inseparable(int(np.argmin(dof)), order, fixed, groupings, names)
    columns = (values - values[:, :1]).T
    residuals = [*(projection.residuals(columns) for projection in projections), 0 * columns]
    sums = (np.diff(residuals, axis=0) ** 2).sum(axis=1).T
    sums[sums < 1e-26 * (columns**2).sum(axis=0)[:, None]] = 0
    matrices = [indicators(groupings[term]) for term in order]
    traces = np.array([[projection.trace(z) for z in matrices] for projection in projections])
    expectation = np.ones((count + 1, count + 1))
    expectation[:, :-1] = np.triu(np.diff(traces, axis=0, append=rows)) / dof[:, None]
    back = np.argsort([*order, count])
    of_mean = [*(np.sum(np.bincount(codes) ** 2) / rows**2 for codes in groupings), 1 / rows]
    squares = (sums / dof)[:, back]
    return Anova(
        values.mean(axis=1), squares, dof[back] * 1.0, expectation[back][:, back], np.array(of_mean)
    )


def _inseparable(
    step: int, order: list[int], fixed: Array, groupings: Sequence[Array], names: Sequence[str]
) -> DataError:
    if step == len(order):
        return DataError(
            f"The design cannot separate {names[order[-1]]!r} from 'Residual': no results are "
            "left as replicates. Add replicates, or leave that term out."
        )
    term = order[step]
    twins = [repr(names[t]) for t in order[:step] if refines(groupings[t], groupings[term])]
    alone = _Projection(fixed, [groupings[term]]).rank > _Projection(fixed, []).rank
    others = twins or [repr(names[t]) for t in order[:step] if alone] or ["the fixed terms"]
    return DataError(
        f"The design cannot separate {names[term]!r} from {' and '.join(others)}: they always "
        "change together. Leave one out, or vary them independently."
    )


def mls_limits(parts: Array, dof: Array, confidence: float) -> tuple[float, float]:
    """Limits for a signed sum of scaled mean squares (Ting et al. 1990), not below zero."""
    tail = (1 - confidence) / 2
    down, up = 1 - dof / chi2_quantile(1 - tail, dof), dof / chi2_quantile(tail, dof) - 1
    plus, minus = parts > 0, parts < 0
    limits = []
    for sign, own, other, p in ((-1, down, up, 1 - tail), (1, up, down, tail)):
        ratio = f_quantile(p, dof[plus, None], dof[minus])
        cross = ((ratio - 1) ** 2 - (own[plus, None] * ratio) ** 2 - other[minus] ** 2) / ratio
        spread = (
            np.sum((np.where(plus, own, other) * parts) ** 2) - parts[plus] @ cross @ parts[minus]
        )
        limits.append(max(float(parts.sum() + sign * np.sqrt(max(spread, 0))), 0.0))
    return limits[0], limits[1]
