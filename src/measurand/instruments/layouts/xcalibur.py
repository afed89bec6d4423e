"""Thermo Xcalibur Quan Browser: the long and the short report, with a sheet for each compound."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from measurand.instruments.export import (
    AFTER_DILUTION,
    UNORDERED,
    Export,
    Patch,
    headers,
    stacked,
    table,
    text_of,
    tidied,
)
from measurand.tables.cells import folded
from measurand.tables.worksheets import Worksheet, tested

_MEANINGS = {
    "sample": ("sample name",),
    "file": ("filename",),
    "time": ("acq date",),
    "role": ("sample type",),
    "level": ("level",),
    "nominal": ("exp amt", "specified amount"),
    "response": ("area", "height"),
    "istd": ("istd area", "istd ht"),
    "dilution": ("dilution factor",),
    "reported": ("calc amt", "calculated amount"),
    "unit": ("units",),
    "retention_time": ("rt",),
    AFTER_DILUTION: ("calc amt", "calculated amount"),
}
_CURVE = {"curve index", "weighting index", "origin index"}
_UNORDERED = (
    "The report has no times, and Xcalibur lists injections by type. So the order of the run "
    "is unknown. Use the long report where it matters."
)


def read(sheet: Worksheet) -> Export | None:
    if next(headers(sheet, lambda keys: "component name" in keys and keys & _CURVE), None) is None:
        return None
    starts = _rows_of(sheet, "component name")
    blocks = [_block(sheet.take(slice(a, b))) for a, b in pairwise([*starts, len(sheet)])]
    exports = [export for export in blocks if export]
    return replace(stacked(exports), meanings=_MEANINGS) if exports else None


def _rows_of(sheet: Worksheet, title: str) -> list[int]:
    return np.flatnonzero(tested(sheet.cells[:, 0], lambda cell: folded(cell) == title)).tolist()


def _block(block: Worksheet) -> Export | None:
    header = next(
        headers(block, lambda keys: keys & {"filename", "sample type", "sample name"}), None
    )
    if header is None or header < 2:
        return None
    headings = block[header]
    if block[header - 1][0] is None:
        pairs = zip(block[header - 1], headings, strict=True)
        headings = [f"{text_of(above)} {text_of(below)}".strip() for above, below in pairs]
    end = next(iter(_rows_of(block, "created by:")), len(block))
    export = tidied(table(block, headings, slice(header + 1, end)))
    export = export.covering(Patch(block.numbers[:header], reason="Xcalibur's own curve"))
    if not export.heading("acq date"):
        export = replace(export, notes=(*export.notes, _UNORDERED)).adding({UNORDERED: "yes"})
    return export.adding({"analyte": text_of(block[1][0]) or block.name})
