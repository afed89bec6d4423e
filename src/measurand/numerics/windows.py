"""Intervals that hold a given share of a set of draws. On a CPU, NumPy sorts faster than JAX."""

import math

import numpy as np

from measurand.numerics import Array

_SHARE_TOLERANCE = 1e-11
_WIDTH_TOLERANCE = 1e-9


def needed(share: float, count: int) -> int:
    """⌈share × count⌉, unmoved by the rounding of the product."""
    return max(math.ceil(share * count * (1 - _SHARE_TOLERANCE)), 1)


def lowest_shortest(lower: Array, upper: Array) -> tuple[float, float]:
    """Of windows in rising order, the first of the shortest."""
    widths = upper - lower
    first = int(np.argmax(widths <= widths.min() * (1 + _WIDTH_TOLERANCE)))
    return float(lower[first]), float(upper[first])


def quantile(draws: Array, share: float, weights: Array | None = None) -> float:
    """The smallest draw with at least `share` of the weight at or below it."""
    if weights is None:
        rank = needed(share, len(draws)) - 1
        return float(np.partition(draws, rank)[rank])
    order = np.argsort(draws)
    total = np.cumsum(weights[order])
    return float(draws[order[total.searchsorted(share * total[-1] * (1 - _SHARE_TOLERANCE))]])


def central_window(draws: Array, share: float) -> tuple[float, float]:
    """The probabilistically symmetric interval of JCGM 101:2008, 7.7.1."""
    inside = min(int(share * len(draws) + 0.5), len(draws) - 1)
    first = (len(draws) - inside + 1) // 2 - 1
    parted = np.partition(draws, first)
    rest = parted[first:]
    lower = float(rest[0])
    rest.partition(inside)
    return lower, float(rest[inside])


def _tail(draws: Array, count: int, side: int) -> Array:
    """The positions of at least the `count` lowest (side -1) or highest (side 1) draws.

    A threshold from a sample takes a tenth of the time of a partition, and is checked.
    """
    sample = np.sort(side * draws[:: max(len(draws) // 2000, 1)])
    expected = count / len(draws) * len(sample)
    threshold = side * sample[-min(int(expected + 2.5 * math.sqrt(expected)) + 2, len(sample))]
    positions = np.flatnonzero(draws >= threshold if side > 0 else draws <= threshold)
    if len(positions) < count:
        return np.argpartition(-side * draws, count - 1)[:count]
    return positions


def shortest_window(
    draws: Array, share: float, weights: Array | None = None
) -> tuple[float, float]:
    """The shortest closed interval that holds at least `share` of the weight."""
    if weights is None:
        starts = len(draws) - needed(share, len(draws)) + 1
        if 2 * starts > len(draws):
            ordered = np.sort(draws)
            return lowest_shortest(ordered[:starts], ordered[-starts:])
        # Only the two tails can hold an end, so only they are sorted.
        lower, upper = (np.sort(draws[_tail(draws, starts, side)]) for side in (-1, 1))
        return lowest_shortest(lower[:starts], upper[-starts:])
    order = np.argsort(draws)
    ordered, total = draws[order], np.cumsum(weights[order])
    targets = np.r_[0.0, total[:-1]] + share * total[-1] * (1 - _SHARE_TOLERANCE)
    ends = total.searchsorted(targets[: targets.searchsorted(total[-1], side="right")])
    return lowest_shortest(ordered[: len(ends)], ordered[ends])


def shortest_enclosure(
    lower: Array, upper: Array, share: float, weights: Array | None = None
) -> tuple[float, float]:
    """The shortest interval that wholly encloses at least `share` of the intervals given."""
    if weights is None:
        spare: float = len(lower) - needed(share, len(lower))
        # No other interval can be given up, or set an end.
        count = int(spare) + 1
        by_lower, by_upper = _tail(lower, count, -1), _tail(upper, count, 1)
        by_lower = by_lower[np.argsort(lower[by_lower])[:count]]
        by_upper = by_upper[np.argsort(-upper[by_upper])[:count]]
    else:
        spare = weights.sum() * (1 - share * (1 - _SHARE_TOLERANCE))
        by_lower, by_upper = np.argsort(lower), np.argsort(-upper)
        by_lower = by_lower[: np.cumsum(weights[by_lower]).searchsorted(spare, side="right") + 1]
        by_upper = by_upper[: np.cumsum(weights[by_upper]).searchsorted(spare, side="right") + 1]
    dropped_above = _staircase(by_lower, by_upper, weights, len(lower), spare)
    return lowest_shortest(lower[by_lower], upper[by_upper[dropped_above]])


def _staircase(
    by_lower: Array, by_upper: Array, weights: Array | None, total: int, spare: float
) -> Array:
    """For each number of intervals given up from below, how many more may go from above.

    Giving up an interval twice costs its weight once. Which intervals those are depends on the
    answer, so the two are solved in turn; each turn settles a longer prefix, and few are needed.
    """
    rank_above = np.full(total, len(by_upper), dtype=np.int32)
    rank_above[by_upper] = np.arange(len(by_upper))
    ranks = rank_above[by_lower]
    cost_below, cost_above = (
        np.ones(len(by)) if weights is None else weights[by] for by in (by_lower, by_upper)
    )
    twice = np.zeros(len(by_lower), dtype=bool)
    while True:
        # Counted against the upper end from the start, such an interval is free from below; once
        # it is given up from below, keeping it from above wins nothing back.
        paid = np.r_[0.0, np.cumsum(np.where(twice, 0.0, cost_below))[:-1]]
        refunds = np.append(cost_above, 0.0)
        refunds[ranks[twice]] = 0.0
        room = spare - cost_below[twice].sum() - paid
        dropped = np.minimum(np.cumsum(refunds).searchsorted(room, side="right"), len(by_upper) - 1)
        updated = ranks < dropped
        if (updated == twice).all():
            return np.asarray(dropped)
        twice = updated
