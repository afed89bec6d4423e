"""Columns that a model does not use, though their groups explain its results."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from measurand.display.numbers import number
from measurand.errors.wording import listing
from measurand.numerics import Array
from measurand.numerics.distributions import f_above
from measurand.numerics.ties import is_noise
from measurand.precision.anova import MOST_CROSSED_ENTRIES, refines, residual_squares
from measurand.precision.copies import copy_notes
from measurand.tables import vocabulary
from measurand.tables.cells import as_label, folded
from measurand.tables.columns import Column, Columns

_MOST_GROUPS = 30
_LEAST_FOR_SD = 6
_KIND = re.compile(
    r"\b(?:level|lot|material|matrix|nominal|target|certified|control|qc|experiment)s?\b"
)
"""Headings that name what was measured."""
_BY = "To keep them apart, give by={column!r} (--by)."
_REPEATS = " If each group is one preparation that was measured repeatedly, give its mean."


class _Threshold(NamedTuple):
    share: float
    """Of the sum of squares, that the groups must explain."""
    alpha: float


_OF_ANY_COLUMN = _Threshold(0.75, 0.0001)
"""Two groups must lie 3.5 SD apart, as analysts or instruments seldom do."""
_OF_A_KIND = _Threshold(0.0, 0.001)
_OF_THE_SCATTER = _Threshold(0.2, 0.0001)


def _explains(
    values: Array, groupings: Sequence[Array], codes: Array, threshold: _Threshold
) -> bool:
    """By an F test of the groups `codes`, after the groupings."""
    before, dof_before = residual_squares(values, groupings)
    after, dof = residual_squares(values, [*groupings, codes])
    size = np.abs(values).max()
    if not 0 < dof < dof_before or is_noise(before**0.5, 64 * size):
        return False
    if is_noise(after**0.5, 64 * size):
        # Under an ordinary heading it was made from the results, as a score or a recovery is.
        # And the means of very few series can tie by rounding alone.
        return threshold is _OF_A_KIND and dof > 2
    ratio = (before - after) / (dof_before - dof) / (after / dof)
    is_large = before - after >= threshold.share * before
    return is_large and f_above(ratio, dof_before - dof, dof) < threshold.alpha


def _is_kind(heading: str) -> bool:
    return bool(_KIND.search(vocabulary.heading_key(heading)))


def _means(values: Array, codes: Array) -> Array:
    return np.asarray(np.bincount(codes, values) / np.bincount(codes))


def _combined(groupings: Sequence[Array]) -> Array:
    return np.unique(np.array(groupings), axis=1, return_inverse=True)[1].ravel()


def _tells_apart(
    values: Array, groupings: Sequence[Array], codes: Array, threshold: _Threshold
) -> bool:
    """Within the model's groups, or between them. Those are then the independent units."""
    holding = [grouping for grouping in groupings if refines(grouping, codes)]
    groups = sorted(int(grouping.max()) + 1 for grouping in [*groupings, codes])
    is_affordable = len(values) * sum(groups[:-1]) <= MOST_CROSSED_ENTRIES / 10
    if not holding and is_affordable and _explains(values, groupings, codes, threshold):
        return True
    if not groupings:
        return False
    units = min(holding, key=np.max) if holding else _combined([*groupings, codes])
    first_rows = np.unique(units, return_index=True)[1]
    return _explains(_means(values, units), [], codes[first_rows], threshold)


def _candidates(data: Columns, used: Collection[str]) -> Iterator[tuple[str, Array]]:
    """The unused columns that sort the rows into a few groups. Empty cells are one of them."""
    for name, column in data.columns.items():
        is_analyte = vocabulary.heading_key(name) in vocabulary.HEADINGS["analyte"]
        # The pooling of analytes is told whatever their results.
        if folded(name) in used or name in data.repeated or (is_analyte and data.is_text(name)):
            continue
        codes = np.unique(column.values, return_inverse=True)[1]
        counts = np.bincount(codes)
        if len(counts) <= _MOST_GROUPS and 2 * len(counts) <= len(data) and len(counts) > 1:
            yield name, codes


def _is_rounded_copy(column: Column, values: Array) -> bool:
    """Whether it is the results on another scale, to fewer digits, as a recovery may be."""
    numbers = column.values if column.cells is None else column.cells.numbers[column.values]
    if not np.isfinite(numbers).all() or not np.ptp(values):
        return False
    distinct, codes = np.unique(numbers, return_inverse=True)
    steps = np.diff(distinct)
    if len(steps) < 2 or np.median(steps) > 2 * steps.min():
        return False
    step, centred = steps.min(), values - values.mean()
    slope = centred @ numbers / (centred @ centred)
    errors = (numbers - numbers.mean() - slope * centred) / step
    # Rounding leaves errors within half a step, and an SD of 0.29 steps within each group.
    squares, dof = residual_squares(errors, [codes])
    return bool(np.abs(errors).max() < 0.75 and squares > 0.17**2 * dof)


def _difference(
    values: Array, groupings: Sequence[Array], codes: Array, is_kind: bool
) -> Literal["means", "SDs", ""]:
    """In what the groups differ. Their SDs are compared by Levene's test."""
    if not is_kind:
        if np.count_nonzero(np.bincount(codes) > 1) < 2:
            return ""
        return "means" if _tells_apart(values, groupings, codes, _OF_ANY_COLUMN) else ""
    if _tells_apart(values, groupings, codes, _OF_A_KIND):
        return "means"
    if np.bincount(codes).min() < _LEAST_FOR_SD:
        return ""
    distances = np.abs(values - _means(values, codes)[codes])
    return "SDs" if _tells_apart(distances, groupings, codes, _OF_THE_SCATTER) else ""


def _figures(column: Column, codes: Array, values: Array, what: str) -> str:
    cells = column.to_array()[np.unique(codes, return_index=True)[1]].tolist()
    figures = _means(values, codes)
    if what == "SDs":
        squares = np.bincount(codes, (values - figures[codes]) ** 2)
        figures = np.sqrt(squares / (np.bincount(codes) - 1))
    labels = ("empty cells" if label is None else label for label in map(as_label, cells))
    each = (f"{number(x)} for {label}" for label, x in zip(labels, figures, strict=True))
    return f"{what} of {listing(each, 4)}"


def pooling_notes(
    data: Columns,
    values: Array,
    groupings: Sequence[Array],
    used: Collection[str],
    remedy: str = _BY,
    shown: Array | None = None,
    *,
    only_kinds: bool = False,
) -> list[str]:
    """`used` are folded names. The figures that a note quotes are of `shown`, or of the values.

    With `only_kinds`, a column counts only if its heading names what was measured.
    """
    notes: list[str] = []
    told: list[Array] = []
    # The plainest column that explains a difference is named, and none that only splits it further.
    candidates = sorted(_candidates(data, used), key=lambda c: (c[1].max(), not _is_kind(c[0])))
    for name, codes in candidates:
        is_kind = _is_kind(name)
        if (only_kinds and not is_kind) or any(refines(codes, earlier) for earlier in told):
            continue
        what = _difference(values, groupings, codes, is_kind)
        if what and (is_kind or not _is_rounded_copy(data.columns[name], values)):
            told.append(codes)
            figures = _figures(data.columns[name], codes, values if shown is None else shown, what)
            notes.append(
                f"The results differ by {name!r} ({figures}), yet they are pooled. "
                f"{remedy.format(column=name)}{'' if is_kind else _REPEATS}"
            )
    return notes


def sample_notes(
    data: Columns,
    values: Array,
    groupings: Sequence[Array],
    used: Collection[str],
    *,
    tells_ties: bool = False,
) -> list[str]:
    """Signs that the rows are not independent results on one material.

    `tells_ties` is whether the caller has a note on identical replicates already.
    """
    cells = _combined(groupings) if len(groupings) > 1 else next(iter(groupings), None)
    pooled = pooling_notes(data, values, groupings, used)
    return pooled if pooled or tells_ties else copy_notes(data, values, cells)
