"""PerkinElmer Syngistix, for ICP-OES and ICP-MS: a sheet for each measure, a column for each line.

The header comes again wherever the lines or their units change.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from measurand.errors import DataError
from measurand.errors.wording import listing
from measurand.instruments.export import (
    AFTER_DILUTION,
    BEFORE_DILUTION,
    INTERNAL_STANDARD,
    KIND,
    PLACE,
    Export,
    Patch,
    headers,
    keys_of,
    labels,
    only,
    stacked,
    table,
    text_of,
)
from measurand.instruments.numbers import Locale, read_numbers
from measurand.instruments.order import group_codes, occurrences
from measurand.tables.cells import folded
from measurand.tables.columns import Array
from measurand.tables.provenance import LeftOut
from measurand.tables.units import UNIT, unit_key
from measurand.tables.vocabulary import heading_key, split_unit
from measurand.tables.worksheets import Worksheet, is_empty, objects, tested

_MEANINGS = {
    "sample": ("sample id",),
    "time": ("acquisition time",),
    "dilution": ("dilution factor",),
}
_OWN = {"qc status", "dataset file", "method file", "a/s loc"}
_LINE = re.compile(r"[A-Z][a-z]?(?:-[0-9]+)? ?[0-9]{1,3}(?:[.,][0-9]+)?(?:\b.*)?", re.I)
_ISTD = re.compile(r" ?\(IS\)", re.I)
_INDEX = "Row Index Number"
_INTENSITIES = ("raw intens", "corrected intens", "intens")
"""Best first. Net intensities lack the blank in all rows but its own."""
_BEFORE = re.compile("unfactored|calib")
_ASIDE = re.compile(r"internal standards?|calibration curves?|qc.*")
_SPREAD = re.compile(r"\b(?:rsd|sd)s?\b")


def read(sheet: Worksheet) -> Export | None:
    first = next(headers(sheet, lambda keys: "sample id" in keys and keys & _OWN), None)
    if first is None or _ASIDE.fullmatch(folded(sheet.name)):
        return None
    names = keys_of(sheet[first]).index("sample id")
    tops = np.flatnonzero(sheet.cells[:, names] == sheet[first][names]).tolist()
    blocks = [sheet.take(slice(a, b)) for a, b in pairwise([*tops, len(sheet)])]
    lines = [_lines(block[0]) for block in blocks]
    measure = _measure(sheet.name, {unit for own in lines for _, unit in own.values()})
    if not measure or not any(lines):
        return None
    pairs = zip(blocks, lines, strict=True)
    export = stacked([e for block, own in pairs for e in _block(block, own, measure)])
    is_read = np.isin(export.rows, export.rows[~is_empty(export.cells[measure])])
    export = export.without(~is_read, "no reading of any line")
    export = export.take(~is_empty(export.cells[measure]))
    return replace(export, meanings=_meanings([measure]) | {"measure": (measure,)}, has_peaks=False)


def _lines(header: list[object]) -> dict[int, tuple[str, str]]:
    """The name and the unit of each line, by its column."""
    found = {}
    for column, heading in enumerate(map(text_of, header)):
        name, unit = split_unit(heading)
        if not (folded(unit) == "cps" or UNIT.fullmatch(unit) or "/" in unit):
            name, unit = heading, ""
        if _LINE.fullmatch(name) or folded(unit) == "cps" or "/" in unit:
            found[column] = name, unit
    return found


def _measure(name: str, units: set[str]) -> str:
    """The sheet's name says it, and in a file that was saved as text the units do."""
    if re.search("intens|conc", folded(name)) or _SPREAD.search(folded(name)):
        return text_of(name)
    kinds = {"Intensity" if folded(unit) == "cps" else "Concentration" for unit in units if unit}
    return kinds.pop() if len(kinds) == 1 else ""


def _block(block: Worksheet, lines: dict[int, tuple[str, str]], measure: str) -> list[Export]:
    headings = block[0]
    fields = [p for p, cell in enumerate(headings) if p not in lines and (cell or p == 0)]
    headings[0] = headings[0] or _INDEX
    shared = table(block, headings, slice(1, None), fields)
    shared = shared.without(
        tested(shared.get("sample id"), lambda name: folded(name) == "calibration curves"),
        "Syngistix's mark for a new curve",
    )
    body = block.take(np.isin(block.numbers, shared.rows))
    shared = shared.adding({PLACE: shared.rows.astype(object), measure: None})
    shared = shared.covering(Patch(body.numbers, [*lines]))
    return [
        shared.adding(
            {
                measure: body.cells[:, column],
                "analyte": _ISTD.sub("", name),
                KIND: INTERNAL_STANDARD if _ISTD.search(name) else None,
                "unit": unit if unit and folded(unit) != "cps" else None,
            }
        )
        for column, (name, unit) in lines.items()
    ]


def _meanings(measures: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """A concentration in the calibration's units comes first, as the standards have one too."""
    keys = [key for key in map(heading_key, measures) if not _SPREAD.search(key)]
    amounts = [key for key in keys if "conc" in key]
    before = tuple(filter(_BEFORE.search, amounts))
    after = tuple(key for key in amounts if key not in (*before, "concentration"))
    return _MEANINGS | {
        "response": tuple(key for word in _INTENSITIES for key in keys if word in key),
        "reported": (*before, *after, *amounts),
        BEFORE_DILUTION: before,
        AFTER_DILUTION: after,
    }


def _keys(export: Export) -> list[tuple[object, ...]]:
    """What tells each row's injection and line in every sheet."""
    marks = [labels(export.get(key)) for key in (heading_key(_INDEX), "acquisition time")]
    if any(is_empty(cells).any() for cells in marks):
        marks = [marks[1], labels(export.get("sample id"))]
    marks.append(export.cells["analyte"])
    return list(zip(*marks, occurrences(group_codes(*marks)).tolist(), strict=True))


def joined(exports: Mapping[str, Export], sheets: Sequence[Worksheet]) -> Export | None:
    """The sheets' measures side by side, or None if they are of different runs."""
    filled = sorted(filter(len, exports.values()), key=len, reverse=True)
    if not filled:
        return None
    parts = {export.meanings["measure"][0]: export for export in filled}
    meanings = _meanings([*parts])
    by_key = {heading_key(measure): measure for measure in parts}
    results = [by_key[key] for key in (*meanings["response"], *meanings["reported"])]
    if not results:
        raise DataError(
            f"The sheet {listing(map(repr, exports))} holds only the scatter of the readings. Read "
            "the whole workbook, with its intensities or concentrations."
        )
    if len(parts) < len(filled):
        return None
    whole, units = parts[results[0]], {}
    keys, notes = _keys(whole), list(whole.notes)
    for measure, part in parts.items():
        own = {key: row for row, key in enumerate(_keys(part))}
        rows = np.array([own.pop(key, -1) for key in keys], dtype=int)
        if (rows < 0).all():
            return None
        cells, units[measure] = (np.append(part.cells[n], [None])[rows] for n in (measure, "unit"))
        whole, notes = whole.adding({measure: cells}), [*notes, *part.notes]
        if own and measure in results:
            notes.append(
                f"Did not read row {listing(np.unique(part.rows[[*own.values()]]))} of the sheet "
                f"{measure!r} in full, since {results[0]!r} has no such reading. Export the run "
                "again, or read that sheet alone with sheet= (--sheet)."
            )
    whole = replace(whole, meanings=meanings, notes=tuple(dict.fromkeys(notes)))
    before, after = (whole.heading(*meanings[basis]) for basis in (BEFORE_DILUTION, AFTER_DILUTION))
    if before and after and not whole.heading(*_MEANINGS["dilution"]):
        whole = _with_factors(whole, before, after, units, Locale.of(sheets, None))
    if reported := whole.heading(*meanings["reported"]):
        whole = whole.adding({"unit": units[reported]})
    return _with_other_sheets(whole, exports, sheets)


def _with_factors(
    export: Export, before: str, after: str, units: Mapping[str, Array], locale: Locale
) -> Export:
    """A sample's mass, volume and dilution show only as the ratio of its two concentrations."""
    measured, final = (read_numbers(export.cells[h], locale).values for h in (before, after))
    has_both = (np.abs(measured) > 0) & (np.abs(final) > 0)
    pairs = zip(units[before], units[after], strict=True)
    is_alike = np.array([unit_key(one) == unit_key(other) for one, other in pairs], dtype=bool)
    places, factors = group_codes(export.cells[PLACE]), objects([None] * len(export))
    for place in np.unique(places[has_both & is_alike]).tolist():
        rows = np.flatnonzero((places == place) & has_both & is_alike)
        # The largest figure has lost least to rounding.
        row = rows[np.abs(measured[rows]).argmax()]
        factors[places == place] = float(f"{final[row] / measured[row]:.9g}")
    notes = []
    if (lost := has_both & is_empty(factors)).any():
        notes.append(
            f"The sheet {after!r} is in {units[after][lost][0]}, and {before!r} in "
            f"{units[before][lost][0]}. Units are not converted, so the results are those of the "
            "measured solutions. Give any factors in a column 'dilution' with samples= (--samples)."
        )
    return replace(export.adding({"Dilution Factor": factors}), notes=(*export.notes, *notes))


def _with_other_sheets(
    whole: Export, exports: Mapping[str, Export], sheets: Sequence[Worksheet]
) -> Export:
    """The internal standards are named on a sheet of their own."""
    aside = [sheet for sheet in sheets if _ASIDE.fullmatch(folded(sheet.name))]
    tops = (row for s in aside if "internal" in folded(s.name) for row in s[:3])
    named = {_ISTD.sub("", name) for row in tops for name, _ in _lines(row).values()}
    is_istd = tested(whole.cells["analyte"], named.__contains__)
    if not is_istd.all():
        is_istd |= ~is_empty(whole.cells[KIND])
        whole = whole.adding({KIND: only(is_istd, INTERNAL_STANDARD)})
    left_out = [
        *(e._replace(sheet=name) for name, part in exports.items() for e in part.left_out),
        *(LeftOut("Syngistix's own curves and checks", (), sheet.name) for sheet in aside),
    ]
    return replace(whole, left_out=tuple(left_out))
