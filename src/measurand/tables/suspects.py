"""Rows that may not belong to the table: further headers, titles and summaries."""

import re
from collections.abc import Sequence

import numpy as np

from measurand.errors import DataError, Option
from measurand.errors.wording import listing, shortened
from measurand.tables import spellings
from measurand.tables.cells import as_label, as_number, folded, is_doubtful
from measurand.tables.columns import Columns
from measurand.tables.layout import (
    Layout,
    Row,
    filled,
    is_summary,
)
from measurand.tables.sheets import Raw
from measurand.tables.shown import fraction_in

_TITLE = re.compile(r"(?:compound|component|analyte|name)\b[^:]{0,10}:", re.I)


def skipped_rows(
    skipped: Sequence[int], raw: list[Raw], last: int, layout: Layout, header: Row
) -> list[str]:
    """A skipped row is the user's choice, but may hide results or the start of a new block."""
    first = layout.first_data + 1
    cautions = []
    cells = {n: [_cell(column, n - first) for column in raw] for n in skipped if n >= first}
    headings = [folded(as_label(cell)) for cell in filled(header)]
    echoes = [n for n in cells if [folded(as_label(c)) for c in filled(cells[n])] == headings != []]
    results = [
        n
        for n in cells.keys() - echoes
        if any(spellings.is_number(cells[n][p]) for p in layout.numeric if p < len(raw))
    ]
    titles = [
        n
        for n in sorted(cells.keys() - {*echoes, *results})
        if first < n < last and any(isinstance(c, str) and not is_doubtful(c) for c in cells[n])
    ]
    if titles:
        cautions.append(
            f"The skipped row {titles[0]} ({listing(filled(cells[titles[0]]), 3)}) may begin "
            "another table, which is now pooled with the first. If so, save them apart, or "
            "name them in a column and give by= (--by)."
        )
    if echoes:
        cautions.append(
            f"The header ({listing(filled(header), 3)}) comes again in row "
            f"{listing(echoes)}, which was skipped, so the blocks of the file are pooled. If "
            "they are different compounds, read the file with read_run(), or name them in a "
            "column and give by= (--by)."
        )
    if results:
        cautions.append(
            f"Row {listing(sorted(results))} of the file holds numbers, and was left out with "
            "skip= (--skip). Record why, or read the file without it."
        )
    return cautions


def summaries(table: Columns, has_footer: bool) -> list[str]:
    """Rows such as Mean among the results, and a few named rows that stand apart below them."""
    found = np.zeros(len(table), dtype=bool)
    for position, (codes, cells) in enumerate(table.columns.values()):
        words = [n for n, cell in enumerate(cells.values if cells else ()) if isinstance(cell, str)]
        if not (cells and words):
            continue
        is_word = np.isin(codes, [n for n in words if not re.search("[0-9]", str(cells.values[n]))])
        is_odd = 2 * is_word.sum() < len(table) and (position == 0 or len(words) < 20)
        if is_odd or position == 0:
            named = [n for n in words[:1000] if is_summary(cells.values[n])]
            if is_odd or 2 * np.isin(codes, named).sum() < len(table):
                # A name as short as SD may be a sample's, unless a Mean stands near it.
                is_clear = is_odd or any(len(str(cells.values[n])) > 2 for n in named)
                found |= np.isin(codes, named) & is_clear
        apart = np.flatnonzero(np.diff(table.rows) > 1)[-1:] + 1
        if position == 0 and is_odd and len(apart) and not has_footer:
            is_below = np.arange(len(table)) >= apart[0]
            found |= is_below & (is_word == is_below).all()
    if not found.any() or (has_footer and found[np.argmax(found) :].all()):
        return []
    rows = table.rows[found].tolist()
    first = (column.to_array()[np.argmax(found)] for column in table.columns.values())
    word = shortened(next(cell for cell in first if isinstance(cell, str)), 40)
    remedy = f"skip={rows[:40]} (--skip)"
    if found[np.argmax(found) :].all():
        remedy = f"footer={len(rows)} (--footer), and otherwise footer=0"
    return [
        f"In {table.where(found)}, what looks like a summary, {word!r}, was read as data. If it "
        f"is none of the results, give {remedy}."
    ]


def titles(table: Columns) -> list[str]:
    """A line such as 'Compound 2: caffeine' among the rows."""
    first = next(iter(table.columns.values()))
    cells = first.cells.values if first.cells and len(table.columns) > 1 else ()
    codes = [code for code, cell in enumerate(cells) if _TITLE.match(str(cell))]
    if not codes:
        return []
    filled_cells = np.sum([~column.missing for column in table.columns.values()], axis=0)
    if (rows := np.isin(first.values, codes) & (filled_cells == 1)).any():
        return [
            f"{cells[first.values[rows][0]]!r} in {table.where(rows)} may begin another block, "
            "which is pooled with the first. Name the blocks in a column, and give by= (--by)."
        ]
    return []


def _is_word(cell: object) -> bool:
    is_value = is_doubtful(cell) or spellings.is_number(cell) or fraction_in(cell) is not None
    return isinstance(cell, str) and not is_value


def second_headers(table: Columns, numeric: list[str]) -> list[str]:
    """A row with words where the numbers stand is most likely the header of another table."""
    words, numbers = np.zeros((2, len(table)), dtype=int)
    if all(table.columns[name].cells is None for name in numeric):
        return []
    for column in (table.columns[name] for name in numeric):
        cells = column.cells.values if column.cells else ()
        is_word = list(map(_is_word, cells))
        here = np.array([*is_word, False])[column.values] if column.cells else False
        words += here
        numbers += ~column.missing & np.logical_not(here)
    headers = (words >= min(len(numeric), 2)) & (numbers == 0)
    # Words right under the header are units, and no table stands above them.
    headers[0] = False
    if headers.any():
        seen = filled([table.columns[name].to_array()[headers][0] for name in numeric])
        return [
            f"In {table.where(headers)}, words ({listing(seen, 3)}) stand under "
            f"{listing(map(repr, numeric), 3)}. If that is a second header, the rows below it "
            "are another table: save it apart, or leave it out with footer= (--footer)."
        ]
    return []


def check_rows(table: Columns, separator: str) -> None:
    """Refuse a header that comes again, and rows swallowed by a stray quotation mark."""
    echoes = np.zeros(len(table), dtype=int)
    for name, column in table.columns.items():
        for code, cell in enumerate(column.cells.values if column.cells else ()):
            if not isinstance(cell, str):
                continue
            if len(cell) == len(name) and folded(cell) == folded(name):
                echoes += column.values == code
            if (
                separator
                and "\n" in cell
                and cell.count(separator) >= max(len(table.columns) - 1, 2)
            ):
                raise DataError(
                    f"In {table.where(column.values == code)}, column {name!r}, a quotation "
                    f"mark runs over several rows: {shortened(cell, 40)!r}. Remove or close it."
                )
    if (suspects := echoes > 0).any():
        # Headings such as 1, 2 and 3 come again as numbers.
        for name, column in table.columns.items():
            if column.cells is None and (number := as_number(name)) is not None:
                echoes += suspects & (column.values == number)
    if (repeated := 2 * echoes > len(table.columns)).any():
        rows = table.rows[repeated].tolist()
        raise DataError(
            f"The header ({listing(table.columns, 3)}) comes again in {table.where(repeated)}. "
            "If each block is another compound, read the file with read_run() or name them "
            "in a column. If they are one table, give ",
            Option("skip", rows[:20], with_flag=True),
            ".",
        )


def _cell(column: Raw, position: int) -> object:
    if isinstance(column, np.ndarray):
        return None if column[position] != column[position] else column[position].item()
    codes, cells = column
    return None if codes[position] < 0 else cells[codes[position]]
