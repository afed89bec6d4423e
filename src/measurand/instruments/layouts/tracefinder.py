"""Thermo TraceFinder: a long table in which internal standards have rows of their own."""

import re
from dataclasses import replace

import numpy as np

from measurand.instruments.export import (
    AFTER_DILUTION,
    BEFORE_DILUTION,
    INTERNAL_STANDARD,
    KIND,
    QUALIFIER,
    Export,
    headers,
    table,
    tidied,
)
from measurand.tables.cells import folded
from measurand.tables.worksheets import Worksheet, tested

_MEANINGS = {
    "sample": ("sample name",),
    "file": ("filename", "file name", "sample raw file name"),
    "order": ("batch order", "sample order"),
    "time": ("acquisition date", "sample acquisition date"),
    "analyte": ("compound", "compound name"),
    "role": ("sample type",),
    "level": ("level",),
    "nominal": ("theoretical amt", "theoretical amount"),
    "response": ("area", "peak area", "total area", "height"),
    "istd": ("istd response", "istd area"),
    "ratio": ("response ratio",),
    "dilution": ("dilution factor", "conversion factor"),
    "reported": ("calculated amt", "calculated amount"),
    "unit": ("final units", "units"),
    "retention_time": ("actual rt",),
    "ion_ratio": ("ion ratio",),
    BEFORE_DILUTION: ("calculated amt", "calculated amount"),
    AFTER_DILUTION: ("sample amt", "sample amount"),
}


def _is_header(keys: set[str]) -> bool:
    own = {*_MEANINGS["nominal"], *_MEANINGS["reported"], "peak label", "batch order"}
    names = {*_MEANINGS["file"], *_MEANINGS["sample"]}
    return bool(keys & {*_MEANINGS["analyte"]} and keys & names and keys & own)


def read(sheet: Worksheet) -> Export | None:
    header = next(headers(sheet, _is_header), None)
    if header is None:
        return None
    export = tidied(table(sheet, sheet[header], slice(header + 1, None)))
    is_istd = tested(export.get("type", "compound type"), lambda cell: "internal" in folded(cell))
    # T1 is a target peak, and T1C1 the first that confirms it.
    confirms = tested(export.get("peak label"), lambda cell: re.match(r"T\d+ ?[CF]", str(cell)))
    kind = np.where(confirms, QUALIFIER, np.where(is_istd, INTERNAL_STANDARD, ""))
    return replace(export.adding({KIND: kind.astype(object)}), meanings=_MEANINGS)
