"""Rows within an export's table that are no results: totals, and small tables below it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from measurand.instruments.export import Export, constant
from measurand.tables.cells import means_no_number
from measurand.tables.columns import Array
from measurand.tables.layout import is_summary
from measurand.tables.provenance import LeftOut
from measurand.tables.roles import run_role
from measurand.tables.sheets import HEAD_ROWS
from measurand.tables.spellings import is_number
from measurand.tables.worksheets import Worksheet, is_empty, tested


def without_strays(export: Export, headings: Mapping[str, str], sheet: Worksheet) -> Export:
    """`headings` say which column holds what, and `sheet` is empty unless all rows stand in one."""
    cells = {
        name: export.cells[headings[name]] if name in headings else constant(None, len(export))
        for name in ("sample", "analyte", "role", "well", "response", "reported")
    }
    has_role = tested(cells["role"], run_role)
    is_total = np.zeros(len(export), dtype=bool)
    is_unlabelled = ~has_role & ("role" in headings)
    is_unlabelled |= ~has_role & is_empty(cells["analyte"]) & ("analyte" in headings)
    for column in (*list(export.cells.values())[:2], cells["sample"], cells["analyte"]):
        is_total[is_unlabelled] |= tested(column[is_unlabelled], is_summary)
    # Above the last result, a name as short as SD may be a sample's.
    is_above = is_total & (export.rows < export.rows[~is_total].max(initial=0))
    is_total[is_above] = ~tested(cells["sample"][is_above], lambda name: len(str(name)) < 4)
    is_result = has_role | (export.rows < export.rows.max(initial=0) - HEAD_ROWS)
    for name in ("response", "reported"):
        is_result[~is_result] = tested(cells[name][~is_result], _is_value)
    if "analyte" in headings:
        is_result &= has_role | ~is_empty(cells["analyte"])
    is_result |= ~is_empty(cells["well"])
    is_below = np.isin(export.rows, _below(export, is_result & ~is_total, sheet)) & ~is_total
    if is_below.any():
        place = LeftOut("", tuple(np.unique(export.rows[is_below]).tolist())).describe()
        note = (
            f"Did not read {place}, where something else stands below the results. If it "
            "describes the samples, save it as a file of its own. If not, leave it out with "
            "skip= (--skip)."
        )
        export = replace(export, notes=(*export.notes, note))
    export = export.without(is_below, "another table below the results")
    return export.without(is_total[~is_below], "statistics")


def _is_value(cell: object) -> bool:
    return is_number(cell) or means_no_number(cell) or str(cell)[0].isdecimal()


def _below(export: Export, is_result: Array, sheet: Worksheet) -> Array:
    """The rows after the last result and an empty line, unless the layout found a header there."""
    if is_result.all() or not is_result.any():
        return export.rows[:0]
    last = export.rows[is_result].max()
    rest = sheet.take(sheet.numbers > last)
    sizes = (~is_empty(rest.cells)).sum(axis=1)
    is_apart = rest.numbers - last > np.cumsum(sizes > 0)
    rows = rest.numbers[is_apart & (sizes > 0)]
    wide = rest.numbers[is_apart & (sizes > 1)]
    return np.asarray(rows if len(wide) and wide[0] in export.rows else rows[:0])
