"""SCIEX Analyst: a results table with units in its headings, perhaps below each peak's curve."""

from dataclasses import replace

from measurand.instruments.export import (
    AFTER_DILUTION,
    PARTNER,
    Export,
    headers,
    labels,
    table,
    tidied,
)
from measurand.tables.cells import MISSING
from measurand.tables.worksheets import Worksheet, mapped

_MEANINGS = {
    "sample": ("sample name",),
    "file": ("file name", "filename"),
    "time": ("acquisition date", "date of acq"),
    "analyte": ("analyte peak name", "peak name"),
    "role": ("sample type", "filetype"),
    "nominal": ("analyte concentration", "conc"),
    "response": ("analyte peak area", "area", "analyte peak height", "height"),
    "istd": ("is peak area", "is area", "is peak height", "is height"),
    "dilution": ("dilution factor", "dil factor"),
    "reported": ("calculated concentration", "calc conc"),
    "unit": ("analyte units", "units"),
    "retention_time": ("analyte retention time", "r t"),
    AFTER_DILUTION: ("calculated concentration", "calc conc"),
}


def _is_header(keys: set[str]) -> bool:
    """Skyline has an Analyte Concentration too. Some reports shorten all their headings."""
    has_peaks = keys & {"analyte peak area", "analyte peak height", "analyte peak name"}
    has_results = {"analyte concentration", "use record"} <= keys
    short = {"filetype", "use record", "is peak name", "analyte/is area", "date of acq"}
    is_short = keys & short and len(keys & {*short, "peak name", "calc conc", "dil factor"}) > 2
    names = {*_MEANINGS["sample"], *_MEANINGS["file"]}
    return bool(keys & names and (has_peaks or has_results or is_short))


def read(sheet: Worksheet) -> Export | None:
    header = next(headers(sheet, _is_header), None)
    if header is None:
        return None
    export = tidied(table(sheet, sheet[header], slice(header + 1, None)))
    partners = mapped(labels(export.get("is peak name")), lambda n: None if n in MISSING else n)
    return replace(export.adding({PARTNER: partners}), meanings=_MEANINGS)
