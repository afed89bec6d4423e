"""BioTek Gen5: for each plate a Layout grid and Results grids, labelled at the right."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from measurand.errors import DataError
from measurand.instruments.export import (
    BEFORE_DILUTION,
    PLATE,
    Export,
    Patch,
    only,
    stacked,
    text_of,
)
from measurand.instruments.layouts.plate import holds_readings, readings
from measurand.instruments.wells import HEIGHTS, Layer, find_layers, well_position
from measurand.tables.layout import numbered
from measurand.tables.roles import run_role
from measurand.tables.worksheets import Worksheet, is_empty, mapped, objects, tested

_MEANINGS = {"share": ("conc/dil",), BEFORE_DILUTION: ("reported",)}
_MARKS = {"Software Version", "Procedure Details", "Layout", "Plate Number"}
_LAYOUT = ("Well ID", "Layout", "Conc/Dil", "Name")
_DERIVED = re.compile(
    r"\[.*|(?:Blank|Mean|Std Dev|CV|Count|Delta|Corrected|Norm|Ratio|Conc(?:entration)?)\b.*"
)
_READ = re.compile(r"(?:.*:)?(?:[0-9]{3}[0-9/,]*|Lum)(?: ?\[[0-9]+\]| \([0-9]+\))?")
"""A reading is named for its wavelengths. What is worked out from it may have any name."""
_CONCENTRATION = re.compile(r"\[?Conc(?!.*Dil).*")
_CURVE = re.compile(r".*(?:Fitting Results|Curve Name|Interpolations|Actual Temperature:?)")
_OWN_CURVE = "Gen5's own curve and records"
_MASKED = re.compile(r"\*(.+)\*")


def read(sheet: Worksheet) -> Export | None:
    first = sheet.cells[:, 0]
    if sheet.width < 2 or _MARKS.isdisjoint(first[:300].tolist()):
        return None
    if _MARKS & {*first[:300].tolist()} == {"Layout"} and not _has_own_words(sheet):
        return None
    starts = np.flatnonzero(first == "Plate Number").tolist()
    plates = [sheet.take(slice(a, b)) for a, b in pairwise([0, *starts[1:], len(sheet)])]
    names = [next((text_of(r[1]) for r in p if r[0] == "Plate Number"), p.name) for p in plates]
    exports = [e for p, name in zip(plates, numbered(names), strict=True) for e in _plate(p, name)]
    if not exports and "Procedure Details" in first.tolist():
        raise DataError(
            "This Gen5 export has no grid of results. Export the endpoint readings as a matrix."
        )
    if not exports:
        return None
    export = replace(stacked(exports), meanings=_MEANINGS)
    if _is_cut(plates[-1]):
        note = (
            f"The plate that begins in row {plates[-1].numbers[0]} lacks all or part of its "
            "results, so the file seems to have been cut short. Export it again."
        )
        return replace(export, notes=(note,))
    return export


def _is_cut(plate: Worksheet) -> bool:
    """Whether it has no readings, or ends inside a grid."""
    layers = find_layers(plate)
    if not any(g.label not in _LAYOUT and holds_readings(g) for g in layers):
        return True
    last = [layer for layer in layers if layer.top == layers[-1].top]
    if max(row for layer in last for row in layer.rows.values()) < plate.numbers[-1]:
        return False
    row, column = well_position([*last[-1].cells][-1])
    return row + 1 < HEIGHTS.get(column + 1, 0) or len(last[-1].cells) < len(last[0].cells)


def _has_own_words(sheet: Worksheet) -> bool:
    """A laboratory's own sheet may have a grid that is titled Layout too."""
    return "Results" in sheet.cells[:, 0].tolist() or bool((sheet.cells[:300] == "Well ID").any())


def _plate(sheet: Worksheet, name: str) -> list[Export]:
    found = find_layers(sheet)
    layers = dict(zip(numbered([g.label or "grid" for g in found]), found, strict=True))
    results = {n: g for n, g in layers.items() if n not in _LAYOUT and holds_readings(g)}
    reads = [name for name in results if not _DERIVED.fullmatch(name)]
    reads = [name for name in reads if _READ.fullmatch(name)] or reads
    reads = reads or [name for name in results if not name.startswith(("[", "Conc"))]
    exports = []
    for label in reads:
        export = readings(layers[label])
        wells, cells = export.cells["well"], export.cells["response"]
        others = {n: _at(g, wells) for n, g in layers.items() if n not in (*reads, *_LAYOUT)}
        reported = next(filter(_CONCENTRATION.fullmatch, others), None)
        if reported and len(reads) == 1:
            others["reported"] = mapped(others.pop(reported), _unmasked)
        is_masked = tested(cells, lambda cell: _MASKED.fullmatch(str(cell)))
        known = {
            "analyte": label,
            PLATE: name,
            "response": mapped(cells, _unmasked),
            "excluded": only(is_masked, "Masked in Gen5"),
        }
        exports.append(_laid_out(export.adding({**others, **known}), layers))
    return [export.covering(*_patches(sheet, layers, exports[0])) for export in exports]


def _patches(sheet: Worksheet, layers: dict[str, Layer], export: Export) -> list[Patch]:
    is_laid_out = "Well ID" in export.cells
    grids = (g for name, g in layers.items() if is_laid_out or name not in _LAYOUT)
    patches = [patch for grid in grids for patch in grid.patches]
    patches.append(Patch(sheet.numbers[: min(g.top for g in layers.values())], reason="settings"))
    first = sheet.cells[:, 0]
    for start in np.flatnonzero(tested(first, lambda cell: _CURVE.fullmatch(str(cell)))).tolist():
        ends = np.flatnonzero(is_empty(sheet.cells[start + 2 :]).all(axis=1)) + start + 2
        patches.append(Patch(sheet.numbers[start : min(ends, default=None)], reason=_OWN_CURVE))
    return patches


def _at(layer: Layer | None, wells: np.ndarray) -> np.ndarray:
    return objects([layer.cells.get(well) if layer else None for well in wells])


def _unmasked(cell: object) -> object:
    return match[1] if (match := _MASKED.fullmatch(str(cell))) else cell


def _laid_out(export: Export, layers: dict[str, Layer]) -> Export:
    """Conc/Dil is the concentration of a standard or a control, and the dilution of a sample."""
    wells = export.cells["well"]
    identities = _at(layers.get("Well ID") or layers.get("Layout"), wells)
    if is_empty(identities).all():
        return export
    amounts, names = _at(layers.get("Conc/Dil"), wells), _at(layers.get("Name"), wells)
    is_known = tested(identities, lambda word: run_role(word) in ("standard", "qc"))
    cells = {
        "sample": np.where(is_empty(names), identities, names),
        "role": identities,
        "Well ID": identities,
        "nominal": only(is_known, amounts),
        "Conc/Dil": only(~is_known, amounts),
    }
    return export.adding(cells)
