"""Skyline: a report with a row for each replicate and precursor, light or heavy."""

import re
from dataclasses import replace

import numpy as np

from measurand.errors import DataError
from measurand.instruments.export import (
    INTERNAL_STANDARD,
    KIND,
    PARTNER,
    Export,
    headers,
    keys_of,
    labels,
    only,
    table,
    tidied,
)
from measurand.tables.cells import folded, means_no_number
from measurand.tables.worksheets import Worksheet, is_empty, mapped, objects, tested

_COMPOUNDS = ("molecule", "molecule name", "peptide modified sequence", "peptide")
_MEANINGS = {
    "sample": ("replicate name", "replicate"),
    "file": ("file name",),
    "time": ("acquired time",),
    "series": ("batch name",),
    "role": ("sample type",),
    "nominal": ("explicit analyte concentration", "analyte concentration"),
    "multiplier": ("concentration multiplier",),
    "response": ("total area", "light total area", "total area fragment", "total area ms1", "area"),
    "istd": ("heavy total area",),
    "dilution": ("sample dilution factor",),
    "reported": ("calculated concentration", "quantification"),
    "retention_time": ("best retention time", "molecule retention time", "peptide retention time"),
}
_OWN = {
    *("total area", "light total area", "total area fragment", "total area ms1", "quantification"),
    *("ratiolighttoheavy", "explicit analyte concentration", "isotope label type", "fragment ion"),
}


def _spaced(heading: object) -> object:
    """Skyline's invariant language writes its headings without spaces."""
    is_joined = isinstance(heading, str) and heading.isalpha() and not heading.startswith("Ratio")
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", str(heading)) if is_joined else heading


def _is_header(row: list[object]) -> bool:
    keys = set(keys_of(map(_spaced, row)))
    names = {*_MEANINGS["sample"], *_MEANINGS["file"]}
    return bool(keys & {*_COMPOUNDS} and keys & names and keys & _OWN)


def read(sheet: Worksheet) -> Export | None:
    rows = headers(sheet, lambda keys: any(k.startswith(("molecule", "peptide")) for k in keys))
    header = next((row for row in rows if _is_header(sheet[row])), None)
    if header is None:
        return None
    export = tidied(table(sheet, list(map(_spaced, sheet[header])), slice(header + 1, None)))
    names = labels(export.get(*_COMPOUNDS))
    is_heavy = tested(export.get("isotope label type"), lambda cell: folded(cell) != "light")
    is_heavy |= tested(export.get("precursor"), lambda cell: "(heavy" in folded(cell))
    heavy = mapped(names, lambda name: f"{name} (heavy)")
    with_heavy = set(names[is_heavy].tolist())
    partners = only(tested(names, with_heavy.__contains__), heavy)
    by_key = dict(zip(export.get("in chi key", "inchikey").tolist(), names.tolist(), strict=True))
    surrogates = mapped(export.get("normalization method"), lambda m: _surrogate(m, by_key))
    partners = np.where(is_empty(surrogates), partners, surrogates)
    is_istd = is_heavy | tested(export.get("standard type"), lambda c: "standard" in folded(c))
    export = export.adding(
        {
            "analyte": np.where(is_heavy, heavy, names),
            KIND: np.where(is_istd, INTERNAL_STANDARD, "").astype(object),
            PARTNER: only(~is_istd, partners),
        }
    )
    if heading := export.heading(*_MEANINGS["reported"]):
        # Without a curve, Skyline puts a ratio where the concentration would be.
        cells = mapped(export.cells[heading], lambda c: None if ": " in str(c) else c)
        export = export.adding({heading: cells})
    return replace(_one_row_each(_with_nominals(export)), meanings=_MEANINGS)


def _with_nominals(export: Export) -> Export:
    """An explicit concentration overrides the replicate's, and is not multiplied."""
    explicit = export.heading("explicit analyte concentration")
    if explicit is None:
        return export
    cells = export.cells[explicit]
    is_given = tested(cells, lambda cell: not means_no_number(cell))
    changed = {explicit: np.where(is_given, cells, export.get("analyte concentration"))}
    if multiplier := export.heading(*_MEANINGS["multiplier"]):
        changed[multiplier] = only(~is_given, export.cells[multiplier])
    return export.adding(changed)


def _surrogate(method: object, by_key: dict[object, object]) -> str | None:
    """Skyline names a molecule by its InChIKey if it has one."""
    match = re.fullmatch(r"Ratio to surrogate (.+?)( \(heavy\))?", str(method), re.I)
    return f"{by_key.get(match[1], match[1])}{' (heavy)' if match[2] else ''}" if match else None


def _one_row_each(export: Export) -> Export:
    """A report of transitions repeats each precursor's total on all of its rows."""
    parts = [export.get(*_MEANINGS["sample"]), export.get("file name"), export.cells["analyte"]]
    first: dict[object, int] = {}
    keys = zip(*(part.tolist() for part in parts), strict=True)
    origin = np.array([first.setdefault(key, row) for row, key in enumerate(keys)], dtype=int)
    again = origin != np.arange(len(export))
    areas = objects(export.get(*_MEANINGS["response"]).tolist())
    if (differing := again & (areas != areas[origin])).any():
        row = int(np.argmax(differing))
        raise DataError(
            f"Rows {export.rows[origin[row]]} and {export.rows[row]} give {parts[2][row]!r} two "
            "areas in one replicate. Export Total Area for one precursor of each molecule and "
            "label, with the column Precursor or Isotope Label Type."
        )
    return export.without(again, "further transitions of a precursor, whose total is read once")
