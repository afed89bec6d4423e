"""Designs in which a few results decide an analysis of variance. No balanced design is one."""

from collections.abc import Sequence

import numpy as np

from measurand.errors.wording import plural
from measurand.numerics import Array
from measurand.precision.anova import refines


def has_few_replicates(counts: Array) -> bool:
    """Whether there are fewer repeats than half the series.

    The total variance is never put below the repeatability, so those few can set it alone.
    """
    return bool(0 < 2 * (counts.sum() - len(counts)) < len(counts))


def has_dominant_series(counts: Array) -> bool:
    """Whether weighting by size halves the degrees of freedom between series."""
    effective_series = counts.sum() ** 2 / (counts @ counts)
    return bool(2 * (effective_series - 1) < len(counts) - 1)


def is_uneven(counts: Array) -> bool:
    return has_few_replicates(counts) or has_dominant_series(counts)


def uneven_terms(groupings: Sequence[Array], names: Sequence[str], dof: Array) -> list[str]:
    """A phrase for each such fault of a design. `dof` has the residual's last."""
    phrases = []
    for term, (name, codes) in enumerate(zip(names, groupings, strict=True)):
        counts = np.bincount(codes)
        if has_dominant_series(counts):
            phrases.append(f"one group of {name!r} has {counts.max()} of the {len(codes)} results")
        for inner, inner_codes in enumerate([*groupings, np.arange(len(codes))]):
            if 2 * dof[inner] <= dof[term] and refines(inner_codes, codes):
                what = f"variance of {names[inner]!r}" if inner < len(names) else "repeatability"
                phrases.append(
                    f"the {what} rests on {plural(int(dof[inner]), 'repeat')} among the "
                    f"{len(counts)} groups of {name!r}"
                )
    return phrases
