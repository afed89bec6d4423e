"""A series that was given twice would count as a further one that agrees perfectly."""

import math
from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from measurand.errors import DataError
from measurand.instruments import selection
from measurand.instruments.order import group_codes, occurrences
from measurand.tables.columns import Array, Columns

_BEYOND_CHANCE = 5
"""So many different readings do not come twice by chance."""
_NO_ACCIDENT = math.log(1e-9)


def fingerprint(columns: Iterable[Array]) -> bytes:
    """Of rows of numbers, to seven digits and in any order. The readings are the last column.

    It is empty where they are too few to tell a copy.
    """
    *others, readings = columns
    rows = np.nan_to_num(np.array([*others, readings])[:, ~np.isnan(readings)])
    if len(set(rows[-1].tolist())) < _BEYOND_CHANCE:
        return b""
    fractions, exponents = np.frexp(rows)
    rows = np.ldexp(fractions.astype(np.float32).astype(float), exponents)
    return bytes(rows[:, np.lexsort(rows)].tobytes())


def _numbers(run: Columns) -> list[Array]:
    is_measured = not run["response"].missing.all()
    names = ("nominal", "istd", "response") if is_measured else ("nominal", "reported")
    return [run.numbers(name) for name in names]


def copied_series(run: Columns, rows: Array) -> Iterator[tuple[Hashable, Hashable]]:
    """Each of one analyte's series whose chosen rows repeat an earlier one's, after that one."""
    codes, labels = run.labels("series")
    columns = _numbers(run)
    readings = columns[-1]
    rows = rows & ~selection.is_excluded(run) & ~np.isnan(readings)
    # This is asked of every analyte, and the sums alone almost always settle it.
    sums = np.sort(np.bincount(codes[rows], readings[rows]))
    if not (np.diff(sums) <= 1e-6 * np.abs(sums[1:])).any():
        return
    seen: dict[bytes, Hashable] = {}
    for code, label in enumerate(labels):
        own = fingerprint(column[rows & (codes == code)] for column in columns)
        if own and seen.setdefault(own, label) != label:
            yield seen[own], label


def _last_digits(readings: Array) -> Array:
    """The place value of each reading's last digit that is not zero."""
    with np.errstate(all="ignore"):
        first = 10 ** np.floor(np.log10(np.abs(readings)))
        steps = first * 1e-9
        for digits in range(8, -1, -1):
            step = first / 10**digits
            counts = readings / step
            steps = np.where(np.abs(counts - np.round(counts)) < 1e-6, step, steps)
    return np.asarray(steps)


def _is_no_accident(readings: Array, steps: Array, levels: Array, agree: Array) -> bool:
    """A match by chance is no likelier than a last digit times the peak of a normal density."""
    count, matches = len(agree), int(agree.sum())
    log_chance = math.log(math.comb(count, matches))
    for level in np.unique(levels[agree]):
        own = readings[levels == level]
        if len(own) > 1 and (scatter := 1.5 * np.median(np.abs(own - np.median(own)))) > 0:
            chances = steps[agree & (levels == level)] / (scatter * math.sqrt(2 * math.pi))
            log_chance += np.log(np.minimum(chances, 1)).sum()
    return bool(log_chance < _NO_ACCIDENT)


def _nearly_copied(run: Columns) -> Iterator[tuple[Hashable, Hashable]]:
    """Series most of whose QCs repeat an earlier one's, to the digits that both have.

    The replicates of a level are paired in the order of the run, and in that of their names.
    """
    nominal, *_, readings = _numbers(run)
    (codes, labels), rows = run.labels("series"), np.flatnonzero(selection.is_routine_qc(run))
    if len(labels) < 2 or not len(rows):
        return
    readings = np.where(selection.is_excluded(run), np.nan, readings)
    by_name = rows[np.argsort(run["sample"].values[rows], kind="stable")]
    for order in (rows, by_name):
        levels = group_codes(nominal[order])
        slots = group_codes(levels, occurrences(group_codes(codes[order], levels)))
        table = np.full((len(labels), slots.max() + 1), np.nan)
        table[codes[order], slots] = readings[order]
        levels, steps = levels[np.unique(slots, return_index=True)[1]], _last_digits(table)
        for later in range(1, len(labels)):
            coarser = np.maximum(steps[:later], steps[later])
            agree = np.abs(table[:later] - table[later]) <= 0.501 * coarser
            shared = ~np.isnan(table[:later] + table[later])
            for earlier in np.flatnonzero(2 * agree.sum(axis=1) > shared.sum(axis=1)):
                both = shared[earlier]
                columns = (table[earlier], coarser[earlier], levels, agree[earlier])
                if _is_no_accident(*(column[both] for column in columns)):
                    yield labels[earlier], labels[later]
                    break


def copied_qcs(run: Columns) -> list[str]:
    """For a model that counts its series: a note on each one whose QCs repeat another's.

    One that has nothing of its own is refused.
    """
    if "response" not in run.columns:
        return []  # A validation made this table for its profile, and has looked at its own.
    everything = np.ones(len(run), dtype=bool)
    pairs = [*copied_series(run, everything), *copied_series(run, selection.is_routine_qc(run))]
    for first, second in pairs:
        readings, series = _numbers(run)[-1], run["series"].to_array()
        one, other = (set(readings[(series == s) & ~np.isnan(readings)]) for s in (first, second))
        if one <= other or other <= one:
            raise DataError(
                f"The series {second!r} has the very readings of {first!r}, so it is a copy and "
                "no further series. Give each run once."
            )
    exact = {second: first for first, second in pairs}
    near = {second: first for first, second in _nearly_copied(run)}
    return [
        f"The QCs of series {second!r} have {'' if second in exact else 'almost '}the very "
        f"readings of {first!r}, so they show nothing of the scatter between series. Give each "
        "run its own."
        for second, first in (near | exact).items()
    ]
