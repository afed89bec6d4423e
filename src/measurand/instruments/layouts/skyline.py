"""Skyline: a report with a row for each replicate and precursor, light or heavy.

A pivoted report has the replicates side by side.
"""

import re
from dataclasses import replace

import numpy as np

from measurand.errors import DataError
from measurand.instruments.export import (
    AFTER_DILUTION,
    INTERNAL_STANDARD,
    KIND,
    PARTNER,
    Export,
    headers,
    keys_of,
    labels,
    only,
    stacked,
    table,
    text_of,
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
    "retention_time": (
        *("best retention time", "molecule retention time", "peptide retention time"),
        "retention time",
    ),
    AFTER_DILUTION: ("calculated concentration", "quantification"),
}
_OWN = {
    *("total area", "light total area", "total area fragment", "total area ms1", "quantification"),
    *("ratiolighttoheavy", "explicit analyte concentration", "isotope label type", "fragment ion"),
}
_TARGETS = {
    *("protein", "protein name", "molecule list", "molecule list name", "precursor"),
    *("precursor mz", "precursor charge", "product mz", "fragment ion", "isotope label type"),
}
_PIVOTED = re.compile(
    r"(.+?)[ .]((?:(?:light|heavy)[ .])?"
    r"(?:(?:total|normalized)[ .]?)?area(?:[ .]?(?:fragment|ms1))?)",
    re.I,
)
_NO_REPLICATE = re.compile(r"(?:light|heavy|total|normalized|peak|is|istd|mean|cv|[ .])+", re.I)


def _spaced(heading: object) -> object:
    """Skyline's invariant language writes its headings without spaces."""
    is_joined = isinstance(heading, str) and heading.isalpha() and not heading.startswith("Ratio")
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", str(heading)) if is_joined else heading


def _is_header(row: list[object]) -> bool:
    keys = set(keys_of(map(_spaced, row)))
    names = {*_MEANINGS["sample"], *_MEANINGS["file"]}
    return bool(keys & {*_COMPOUNDS} and keys & names and keys & _OWN)


def _replicates(row: list[object]) -> list[str]:
    """In a pivoted report, each replicate's name stands before the headings of its results."""
    keys = set(keys_of(map(_spaced, row)))
    matches = [match for cell in row if (match := _PIVOTED.fullmatch(text_of(cell)))]
    names = [m[1] for m in matches if not _NO_REPLICATE.fullmatch(m[1])]
    is_own = keys & _TARGETS or any("total" in folded(match[2]) for match in matches)
    is_pivoted = is_own and keys & {*_COMPOUNDS} and keys.isdisjoint(("sample", "sample name"))
    return list(dict.fromkeys(names)) if is_pivoted else []


def _unpivoted(export: Export, replicates: list[str]) -> Export:
    own: dict[str, dict[str, object]] = {name: {} for name in replicates}
    shared, longest = {}, sorted(replicates, key=len, reverse=True)
    for heading, cells in export.cells.items():
        name = next((n for n in longest if heading.startswith((f"{n} ", f"{n}."))), None)
        if name is None:
            shared[heading] = cells
        else:
            own[name][str(_spaced(heading[len(name) + 1 :]))] = cells
    parts = [replace(export, cells=shared).adding(cells) for cells in own.values()]
    parts = [
        part if part.heading(*_MEANINGS["sample"]) else part.adding({"Replicate Name": name})
        for part, name in zip(parts, own, strict=True)
    ]
    return replace(stacked(parts), left_out=export.left_out)


def read(sheet: Worksheet) -> Export | None:
    rows = headers(sheet, lambda keys: any(k.startswith(("molecule", "peptide")) for k in keys))
    header = next((row for row in rows if _is_header(sheet[row]) or _replicates(sheet[row])), None)
    if header is None:
        return None
    export = tidied(table(sheet, list(map(_spaced, sheet[header])), slice(header + 1, None)))
    if not _is_header(sheet[header]):
        export = _unpivoted(export, _replicates(sheet[header]))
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
