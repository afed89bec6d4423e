"""Find the table among a sheet's titles, units and notes."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from measurand.errors import DataError, Option
from measurand.tables.cells import MARKER, MISSING, folded
from measurand.tables.provenance import TITLES, LeftOut
from measurand.tables.shown import fraction_in
from measurand.tables.spellings import is_number
from measurand.tables.units import is_unit

Row = Sequence[object]
"""Cells, with None for an empty one."""

_SUMMARY = re.compile(
    r"(?:grand |overall |sub)?(?:(?:average|mean|median|mittelwert|moyenne)(?: .*)?|totals?|"
    r"sum(?:me)?|%? ?(?:cv|rsd|sd|st\.? ?dev\.?|std\.? ?dev\.?|standard deviation)(?: ?\(?%\)?)?|"
    r"min(?:imum)?|max(?:imum)?|count|[ul][cw]l|slope|intercept|r[2²])"
)


class Layout(NamedTuple):
    header: int
    first_data: int
    numeric: frozenset[int]
    """The columns that mostly hold numbers."""
    width: int
    """How many cells a row usually fills."""


def filled(row: Row) -> list[object]:
    return [cell for cell in row if cell is not None]


def numbered(names: Sequence[str]) -> list[str]:
    """The names made distinct: a second 'Area' becomes 'Area (2)'."""
    taken, counts = set(names), Counter[str]()
    result = []
    for name in names:
        counts[name] += 1
        while counts[name] > 1 and f"{name} ({counts[name]})" in taken:
            counts[name] += 1
        result.append(name if counts[name] == 1 else f"{name} ({counts[name]})")
    return result


def _is_value(cell: object) -> bool:
    return is_number(cell) or (
        isinstance(cell, str) and cell != "-" and (cell in MISSING or bool(MARKER.fullmatch(cell)))
    )


def _values_in(row: Row, columns: frozenset[int]) -> int:
    return sum(_is_value(row[column]) for column in columns if column < len(row))


def _has_per_cents(row: Row) -> bool:
    return any(fraction_in(cell) is not None for cell in row)


def find_layout(rows: Sequence[Row], header: int | None) -> Layout:
    sizes = [len(filled(row)) for row in rows]
    with_values = [size for size, row in zip(sizes, rows, strict=True) if any(map(_is_value, row))]
    counted = Counter(with_values or filter(None, sizes))
    if not counted or (header is not None and (header >= len(rows) or not sizes[header])):
        raise DataError(
            "There is no table there. Check the file, and ", Option("header"), " if it is given."
        )
    width = max(counted, key=lambda size: (counted[size] * size, size))
    wide = [row for size, row in zip(sizes, rows, strict=True) if size >= width]
    numeric = frozenset(
        column
        for column in range(max(map(len, wide)))
        if 2 * sum(_is_value(row[column]) for row in wide if column < len(row))
        >= max(len(wide) - 2, 1)
    )
    # Among nothing but words, a cell such as NA does not make a column of results.
    if not any(is_number(cell) for row in rows for cell in row):
        numeric = frozenset()
    occupied = [position for position, size in enumerate(sizes) if size]
    following = dict(pairwise(occupied))
    if header is not None:
        return Layout(header, header + 1, numeric, width)
    # A header may leave one column without a name, such as the corner of a square table.
    least = min(max(width - 1, 2), width)
    candidates = [p for p in occupied if sizes[p] >= least]
    header = _header(rows, candidates, numeric, following, width)
    below = following.get(header)
    has_units = below is not None and numeric and _is_units(rows[below], numeric)
    return Layout(header, (below if has_units and below else header) + 1, numeric, width)


def above_header(rows: Sequence[Row], numbers: Iterable[int], header: Row) -> list[LeftOut]:
    """The record of these rows. Those that could be results are told from mere titles."""
    reasons: dict[str, list[int]] = {}
    for number, row in zip(numbers, rows, strict=False):
        if cells := filled(row):
            count = sum(map(is_number, cells))
            is_data = count > 1 or (count and len(cells) >= len(filled(header)))
            reasons.setdefault(f"numbers {TITLES}" if is_data else TITLES, []).append(number)
    return [LeftOut(reason, tuple(own)) for reason, own in reasons.items()]


def too_many_cells(row: int) -> DataError:
    return DataError(
        f"Row {row} has more cells than the header. A comma in a number or a label needs quotes, "
        "or another separator (--separator)."
    )


def is_summary(cell: object) -> bool:
    return bool(_SUMMARY.fullmatch(folded(cell)[:100].rstrip(":")))


def _is_units(row: Row, numeric: frozenset[int]) -> bool:
    return not _values_in(row, numeric) and all(map(is_unit, filled(row)))


def _is_words(row: Row, numeric: frozenset[int]) -> bool:
    has_dash = any(cell == "-" for column, cell in enumerate(row) if column in numeric)
    return not (has_dash or _values_in(row, numeric) or _is_units(row, numeric))


def _header(
    rows: Sequence[Row],
    wide: list[int],
    numeric: frozenset[int],
    following: dict[int, int],
    width: int,
) -> int:
    """The last of the first run of full rows of words. Lines of metadata may precede it."""
    words = [p for p in wide if _is_words(rows[p], numeric)]
    full = [p for p in wide if len(filled(rows[p])) >= width]
    # Pairs such as "Operator, AB" are narrower than the table, however many there are.
    if full[0] in words:
        wide, words = wide[wide.index(full[0]) :], words[words.index(full[0]) :]
    if numeric and words and wide.index(words[0]) <= 2 and words[0] != wide[-1]:
        header = words[0]
        while (below := following.get(header, -1)) in words and len(filled(rows[below])) >= len(
            filled(rows[header])
        ):
            # Under a full row of headings, per cents are data and no further headings.
            if _has_per_cents(rows[below]) and len(filled(rows[header])) >= width:
                break
            header = below
        return header
    first = rows[wide[0]]
    numbers = [str(cell).removesuffix(".0") for cell in first if is_number(cell)]
    counts_up = len(numbers) > 1 and numbers == [str(n + 1) for n in range(len(numbers))]
    unnamed = sum(column >= len(first) or first[column] is None for column in numeric)
    values = _values_in(first, numeric)
    if values and values + unnamed == len(numeric) and not counts_up:
        above = rows[wide[0] - 1] if wide[0] else ()
        if len(filled(above)) > 1 and len(above) < len(first):
            raise too_many_cells(wide[0] + 1)
        raise DataError(
            f"Row {wide[0] + 1} holds numbers where the column names should be. Add a header, or "
            "give its row as ",
            Option("header", with_flag=True),
            ", with 0 and ",
            Option("names"),
            " if there is none.",
        )
    return wide[0]


def count_footer(rows: Sequence[Row], layout: Layout) -> int:
    """How many of the last rows are notes, totals or empty."""
    for count, row in enumerate(reversed(rows)):
        cells = filled(row)
        earlier = rows[: len(rows) - count - 1]
        apart = any(not filled(before) for before in earlier[-6:])
        short = len(cells) < layout.width
        is_text = layout.numeric and not (
            _values_in(row, layout.numeric) or _has_per_cents(row[1:])
        )
        is_note = is_text and (apart or (short and None not in row[: len(cells)]))
        is_total = cells and is_summary(cells[0]) and (apart or short)
        is_remark = cells and short and str(cells[0]).startswith(("#", "*"))
        if cells and not (is_note or is_total or is_remark):
            return count
    return len(rows)
