"""Sources of error for variance components, which are sums and differences of mean squares."""

from collections.abc import Sequence

from measurand.numerics import Array
from measurand.uncertainty.quantity.base import Family, Source


def component_sources(
    variances: Array, parts: Array, mean_squares: Sequence[Family], dof: float
) -> list[Source]:
    """A new source for each variance, whose row of `parts` splits it among the mean squares.

    However such sources are combined, the degrees of freedom are then Satterthwaite's (1946).
    A Monte Carlo run draws them with `dof`, those of their sum.
    """
    # A variance of zero was estimated too, but its source has no loading to carry that.
    is_zero, parts = variances == 0, parts.copy()
    parts[variances.argmax()] += parts[is_zero].sum(axis=0)
    family = Family(dof)
    shares = parts / (variances + is_zero)[:, None]
    return [Source(family, list(zip(mean_squares, row, strict=True))) for row in shares.tolist()]
