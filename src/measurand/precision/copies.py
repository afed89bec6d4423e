"""Results that were given twice, told from those that agree by chance in their last digit."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import bdtrc

from measurand.numerics import Array
from measurand.precision.scales import resolution
from measurand.tables.columns import Columns

_BY_CHANCE = 1e-5
"""How unlikely an agreement must be, to count as a copy."""
_LEAST_COPIES = 3
_LEAST_DOUBLED = 5
"""So many different values, beyond one for each series, hardly all come twice by rounding."""


def _first_in_series(values: Array, series: Array) -> Array:
    """Whether each result is the first with its value in its series."""
    order = np.lexsort((values, series))
    is_first = np.ones(len(values), dtype=bool)
    is_first[order[1:]] = (np.diff(values[order]) != 0) | (np.diff(series[order]) != 0)
    return is_first


def _widths_and_gaps(values: Array, series: Array) -> tuple[Array, Array]:
    """Within the series whose results differ: interquartile ranges, and gaps between neighbours."""
    order = np.lexsort((values, series))
    ordered, counts = values[order], np.unique(series, return_counts=True)[1]
    ends, quarters = counts.cumsum() - 1, (counts - 1) // 4
    starts = ends - counts + 1
    widths = ordered[ends - quarters] - ordered[starts + quarters]
    gaps = np.diff(ordered)[np.diff(series[order]) == 0]
    return widths[ordered[ends] > ordered[starts]], gaps[gaps > 0]


def _chance_of_tie(values: Array, series: Array) -> float:
    """That of two results at one level, or more, from their last digit and their scatter."""
    widths, gaps = _widths_and_gaps(values, series)
    if len(widths) < 2:
        widths, gaps = _widths_and_gaps(values, np.zeros_like(series))
    if not len(widths):
        return 1.0
    # Results that were computed, or read in steps of 2 or 5, have no last digit that tells.
    steps_wide = float(np.median(widths)) / max(resolution(values), float(gaps.min()))
    # Normal results would give about 1/(2.6 steps). Other shapes show in their own ties.
    expected = 1 / (1.5 * steps_wide) if steps_wide > 1.5 else 1.0
    counts, count = np.unique(values, return_counts=True)[1], len(values)
    return max(expected, float(counts @ (counts - 1) - 2 * count) / (count * (count - 1)))


def _tied_in_series(values: Array, series: Array, chance: float) -> Array:
    is_copy, counts = ~_first_in_series(values, series), np.bincount(series)
    repeats, copies = len(values) - int(np.count_nonzero(counts)), int(is_copy.sum())
    if copies < _LEAST_COPIES:
        return np.zeros_like(is_copy)
    times = np.diff(np.flatnonzero(~is_copy[np.lexsort((values, series))]), append=len(values))
    is_varied = len(times) - np.count_nonzero(counts) >= _LEAST_DOUBLED and times.mean() <= 8
    if is_varied and np.gcd.reduce(times) > 1:
        return is_copy
    each = min(chance * float(counts @ (counts - 1)) / (2 * repeats), 1.0)
    return np.asarray(is_copy & (bdtrc(copies - 1, repeats, each) < _BY_CHANCE))


def _repeated_stretches(values: Array, chance: float) -> Array:
    """Whether each result is in a stretch that repeats an earlier one, and is too long for luck."""
    count, is_copy = len(values), np.zeros(len(values), dtype=bool)
    for length in range(_LEAST_COPIES, min(count // 2, 60) + 1):
        if math.comb(count - 2 * length + 2, 2) * chance**length < _BY_CHANCE:
            break
    else:
        return is_copy
    _, kinds, times = np.unique(values, return_inverse=True, return_counts=True)
    stretches = sliding_window_view(values, length)
    first_starts: dict[bytes, int] = {}
    for start in np.flatnonzero(sliding_window_view(times[kinds] > 1, length).all(axis=1)).tolist():
        stretch = stretches[start]
        earlier = first_starts.setdefault(stretch.tobytes(), start)
        if earlier + length <= start and len(set(stretch)) >= max(_LEAST_COPIES, length / 2):
            is_copy[start : start + length] = True
    return is_copy


def _agreeing(values: Array, series: Array, cells: Array, chance: float) -> Array:
    is_copy = _tied_in_series(values, cells, chance) | _repeated_stretches(values, chance)
    if (np.diff(series) < 0).any():
        order = np.argsort(series, kind="stable")
        is_copy[order] |= _repeated_stretches(values[order], chance)
    return np.asarray(is_copy)


def copied(values: Array, series: Array | None = None, levels: Array | None = None) -> Array:
    """Whether each result repeats another, within its series or in a stretch of the table."""
    if len(values) - len(np.unique(values)) < _LEAST_COPIES:
        return np.zeros(len(values), dtype=bool)
    series = np.zeros(len(values), dtype=int) if series is None else series
    levels = np.zeros(len(values), dtype=int) if levels is None else levels
    cells = series * (levels.max() + 1) + levels
    chances = [_chance_of_tie(values[levels == n], series[levels == n]) for n in np.unique(levels)]
    return _agreeing(values, series, cells, float(np.mean(chances)))


def copy_notes(
    data: Columns, values: Array, series: Array | None = None, levels: Array | None = None
) -> list[str]:
    if not (is_copy := copied(values, series, levels)).any():
        return []
    return [
        f"The results in {data.where(is_copy)} repeat others to the last digit, more than chance "
        "explains, yet they count as independent. If they were entered twice, leave them out."
    ]
