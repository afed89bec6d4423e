"""SCIEX OS and MultiQuant: a results table with a row for each injection and component."""

from dataclasses import replace

import numpy as np

from measurand.instruments.export import (
    AFTER_DILUTION,
    INTERNAL_STANDARD,
    KIND,
    PARTNER,
    QUALIFIER,
    Export,
    headers,
    labels,
    table,
    text_of,
    tidied,
)
from measurand.tables.cells import MISSING, folded
from measurand.tables.vocabulary import YES
from measurand.tables.worksheets import Worksheet, mapped, tested

_MEANINGS = {
    "sample": ("sample name",),
    "file": ("original filename", "sample id"),
    "identity": ("sample index",),
    "time": ("acquisition date & time",),
    "analyte": ("component name",),
    "role": ("sample type",),
    "nominal": ("actual concentration",),
    "response": ("area", "height"),
    "istd": ("is area", "is height"),
    "dilution": ("dilution factor",),
    "reported": ("calculated concentration",),
    "unit": ("conc units",),
    "retention_time": ("retention time",),
    "ion_ratio": ("ion ratio",),
    AFTER_DILUTION: ("calculated concentration",),
}
_OWN = {"actual concentration", "calculated concentration", "is area", "is name", "used", "is"}


def _is_header(keys: set[str]) -> bool:
    has_own = keys & (_OWN | {"sample index", "original filename", "component index"})
    return {"component name", "sample name"} <= keys and bool(has_own or "area" in keys)


def read(sheet: Worksheet) -> Export | None:
    header = next(headers(sheet, _is_header), None)
    if header is None:
        return None
    export = tidied(table(sheet, sheet[header], slice(header + 1, None)))
    kinds = export.get("component type")
    is_istd = tested(export.get("is"), lambda cell: folded(text_of(cell)) in YES)
    is_istd |= tested(kinds, lambda cell: folded(cell).startswith("internal standard"))
    is_qualifier = tested(kinds, lambda cell: folded(cell).startswith("qualifier"))
    kind = np.where(is_istd, INTERNAL_STANDARD, np.where(is_qualifier, QUALIFIER, ""))
    partners = mapped(
        labels(export.get("is name")),
        lambda name: None if name in MISSING or name in ("(No IS)", "0") else name,
    )
    export = export.adding({KIND: kind.astype(object), PARTNER: partners})
    return replace(export, meanings=_MEANINGS)
