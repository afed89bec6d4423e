"""Thermo Qtegra, for ICP-OES and ICP-MS: header rows for the measure, run, line and unit."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from measurand.errors import DataError
from measurand.instruments.export import (
    AFTER_DILUTION,
    BEFORE_DILUTION,
    PLACE,
    Export,
    Patch,
    only,
    stacked,
    text_of,
)
from measurand.tables.cells import folded
from measurand.tables.layout import numbered
from measurand.tables.spellings import is_number
from measurand.tables.vocabulary import heading_key
from measurand.tables.worksheets import Worksheet, is_empty, mapped, tested

_AFTER = ("extcal average", "intcal average", "stdadd average")
_BEFORE = ("measuredconcentration average",)
_STANDARD, _CHECK = "extcal standardconcentration", "extcal qc referenceamount"
_MEANINGS = {
    "sample": ("label",),
    "time": ("starttime", "start time"),
    "role": ("sample type",),
    "response": ("raw average", "raw rawintensityaverage", "iscorrectedintensity average"),
    "dilution": ("total dilution factor", "dilution factor"),
    "reported": (*_AFTER, *_BEFORE),
    AFTER_DILUTION: _AFTER,
    BEFORE_DILUTION: _BEFORE,
}
_RESULTS = (*_MEANINGS["response"], *_MEANINGS["reported"])
_MEASURE = re.compile(r"(?:Raw|ExtCal|IntCal|StdAdd|MeasuredConcentration)\.[A-Z.]+", re.I)
_UNIT = re.compile(r"Y(?: ?\(.*\))?", re.I)
_ROLES = {"average blk": "BLK", "zero std": "BLK", "update calib": "other"}
_DETAILS = "single runs, spectra, survey scans and other details of Qtegra"


def read(sheet: Worksheet) -> Export | None:
    for top in range(min(len(sheet), 30)):
        column = next((p for p, c in enumerate(sheet[top]) if _is_measure(c)), None)
        if column is not None:
            break
    else:
        return None
    below = sheet.cells[top : top + 5, column].tolist()
    depth = next((n for n, c in enumerate(below) if n > 1 and _UNIT.fullmatch(text_of(c))), None)
    if depth is None:
        return None
    tops = np.flatnonzero(tested(sheet.cells[:, column], _is_measure)).tolist()
    blocks = (sheet.take(slice(a, b)) for a, b in pairwise([*tops, len(sheet)]))
    exports = [export for block in blocks for export in _lines(block, depth + 1)]
    return replace(stacked(exports), meanings=_MEANINGS, has_peaks=False)


def _is_measure(cell: object) -> bool:
    return isinstance(cell, str) and bool(_MEASURE.fullmatch(cell))


def _is_detail(measure: str, head: list[str]) -> bool:
    """The reference amount of a spike, unlike that of a check standard, is no nominal value."""
    is_spike = heading_key(measure) == _CHECK and "calibration" not in folded(head[1])
    return is_spike or "survey" in folded(measure) or not _UNIT.fullmatch(head[-1])


def _lines(block: Worksheet, depth: int) -> list[Export]:
    """A table for each line or isotope that has a mean intensity or concentration."""
    heads = [[text_of(cell) for cell in column] for column in block.cells[:depth].T]
    fields: dict[int, str] = {}
    lines: dict[str, dict[str, int]] = {}
    details, measure = [], ""
    for column, head in enumerate(heads if len(block) >= depth else []):
        measure = head[0] or (measure if any(head) else "")
        if not measure or folded(measure) == "samplelist":
            fields[column] = next((c for c in head[:0:-1] if c and not is_number(c)), "")
        elif _is_detail(measure, head):
            details.append(column)
        elif lines.setdefault(head[-2], {}).setdefault(measure, column) != column:
            # A further run is a detail. A second mean is not, and stays to be told.
            details += [] if heading_key(measure) in _RESULTS else [column]
    body = block.take(slice(depth, None))
    body = body.take(np.asarray(~is_empty(body.cells).all(axis=1)))
    shared = _samples(body, fields)
    exports = []
    for name, columns in lines.items():
        keys = {heading_key(measure): column for measure, column in columns.items()}
        if keys.keys().isdisjoint(_RESULTS):
            details += columns.values()
            continue
        reported = next((keys[key] for key in _MEANINGS["reported"] if key in keys), None)
        unit = "" if reported is None else heads[reported][-1][1:].strip(" ()")
        export = shared.adding({measure: body.cells[:, p] for measure, p in columns.items()})
        export = _with_nominals(export.adding({"analyte": name, "unit": unit or None}))
        is_read = np.any([~is_empty(export.get(key)) for key in _RESULTS], axis=0)
        export = export.covering(Patch(body.numbers, [*columns.values()]))
        exports.append(export.without(~is_read, f"{name} was not measured"))
    if not exports or not shared.heading("label"):
        raise DataError(
            f"The Qtegra table in row {block.numbers[0]} lacks the samples' labels, or has "
            "neither Raw.Average nor ExtCal.Average. Export it with the labels, and with the "
            "average intensities or concentrations."
        )
    patches = (
        Patch(block.numbers[:depth], reason="the header"),
        Patch(body.numbers, details, _DETAILS),
    )
    return [export.covering(*patches) for export in exports]


def _samples(body: Worksheet, fields: dict[int, str]) -> Export:
    """The first columns have no headings, and hold a number and the label."""
    bare = [p for p, name in fields.items() if not name and not is_empty(body.cells[:, p]).all()]
    if bare and "label" not in map(folded, fields.values()):
        fields = fields | dict(zip(bare[:2][::-1], ("Label", "No."), strict=False))
    columns = [p for p, name in fields.items() if name]
    names = numbered([fields[p] for p in columns])
    cells = {name: body.cells[:, p] for name, p in zip(names, columns, strict=True)}
    export = Export(cells, body.numbers, patches=(Patch(body.numbers, [*columns, *bare[:2]]),))
    return export.adding({PLACE: body.numbers.astype(object)})


def _with_nominals(export: Export) -> Export:
    """Without a column of types, a standard or a QC shows by its known concentration."""
    standards, checks = export.get(_STANDARD), export.get(_CHECK)
    is_standard, is_check = tested(standards, is_number), tested(checks, is_number)
    heading = export.heading("sample type")
    if heading:
        roles = mapped(export.cells[heading], lambda word: _ROLES.get(folded(word), word))
    else:
        roles = np.where(is_standard, "standard", only(is_check, "qc"))
    nominals = np.where(is_standard, standards, only(is_check, checks))
    return export.adding({heading or "role": roles, "nominal": nominals})
