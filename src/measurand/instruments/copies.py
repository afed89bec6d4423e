"""A series that was given twice would count as a further one that agrees perfectly."""

from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from measurand.errors import DataError
from measurand.instruments import selection
from measurand.tables.columns import Array, Columns

_BEYOND_CHANCE = 5
"""So many different readings do not come twice by chance."""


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
    return [
        f"The QCs of series {second!r} have the very readings of {first!r}, so they show nothing "
        "of the scatter between series. Give each run its own."
        for first, second in pairs
    ]
