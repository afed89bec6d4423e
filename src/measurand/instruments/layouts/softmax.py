"""Molecular Devices SoftMax Pro: Plate blocks with grids, and Group blocks that name the wells."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile, takewhile

import numpy as np

from measurand.errors import DataError
from measurand.errors.wording import listing
from measurand.instruments.export import (
    PLATE,
    REPORTED_DILUTION,
    Export,
    Patch,
    from_records,
    keys_of,
    stacked,
    text_of,
    ungrouped,
)
from measurand.instruments.layouts.plate import readings
from measurand.instruments.wells import (
    HEIGHTS,
    Layer,
    column_runs,
    positional_layer,
    well_name,
    well_position,
)
from measurand.tables.cells import as_number
from measurand.tables.roles import run_role
from measurand.tables.spellings import is_number
from measurand.tables.worksheets import Worksheet, tested

Record = dict[str, object]

_NOMINAL = ("conc", "concentration", "std conc", "standard value", "standardvalue")
_RESULT = ("result", "results", "backcalcconc", "calcconc")
_VALUES = ("od", "values", "value", "od values", "rfu", "rlu")
_NUMBERS = ("nominal", "dilution", "response", "reported")
_ASIDE = {
    "Plate": "a plate's settings, and readings that are given again further on",
    "Group": "SoftMax Pro's own statistics and formulas",
    "Note": "notes",
}
_DILUTION = ("dilution", "dilution factor", "dil factor", "dil")


def read(sheet: Worksheet) -> Export | None:
    first = [text_of(cell) for cell in sheet.cells[:, 0]] if _is_marked(sheet) else []
    plates: dict[str, list[Layer]] = {}
    wells: list[tuple[Record, int]] = []
    patches: list[Patch] = []
    groups: list[tuple[Worksheet, str]] = []
    for start, cell in enumerate(first):
        if cell.startswith(("Plate:", "Group:", "Note:")):
            if "~End" not in first[start:]:
                raise DataError(
                    f"The block that begins in row {sheet.numbers[start]} has no '~End', so the "
                    "file was cut short. Export it again."
                )
            block = sheet.take(slice(start, first.index("~End", start)))
            name = cell.partition(":")[2].strip() or text_of(block[0][1])
            patches.append(Patch(block.numbers, reason=_ASIDE[cell.partition(":")[0]]))
            if cell.startswith("Plate:"):
                if name in plates:
                    raise DataError(f"Two plates are called {name!r}. Give each its own name.")
                plates[name] = _grids(block)
            elif cell.startswith("Group:"):
                groups.append((block, name))
    has_standards = any(_role(name) == "standard" for _, name in groups)
    for block, name in groups:
        is_curve = not has_standards and _has_levels(block)
        wells += _group(
            block, name, _role(name) or ("standard" if is_curve else "unknown"), patches
        )
    if wells:
        return _grouped(wells, plates).covering(*patches)
    if first and not any(plates.values()):
        raise DataError(
            "This SoftMax Pro export has no single reading for each well. Export an endpoint "
            "plate, the reduced values of a kinetic or a spectrum, or the groups."
        )
    exports = [
        readings(layer).adding(
            {PLATE: name, "analyte": f"wavelength {n}" if len(grids) > 1 else None}
        )
        for name, grids in plates.items()
        for n, layer in enumerate(grids, 1)
    ]
    return stacked(exports).covering(*patches) if exports else None


def _is_marked(sheet: Worksheet) -> bool:
    top = [text_of(cell) for cell in sheet.cells[:300, 0]]
    has_blocks = "~End" in top and any(cell.startswith(("Plate:", "Group:")) for cell in top)
    return sheet.width > 1 and (has_blocks or any(cell.startswith("##BLOCKS") for cell in top))


def _grids(block: Worksheet) -> list[Layer]:
    """The last grids, which hold the reduced values if raw ones were exported too."""
    is_endpoint = {"kinetic", "spectrum", "well scan", "wellscan"}.isdisjoint(keys_of(block[0][2:]))
    grids: list[Layer] = []
    for top in range(1, len(block)):
        if found := _as_plate(block, top) or _as_columns(block, top):
            is_raw = any(key.startswith("temp") for key in keys_of(block[top][:2]))
            grids = found if is_endpoint or not is_raw else []
    return [g._replace(cells={w: ungrouped(c) for w, c in g.cells.items()}) for g in grids]


def _as_plate(block: Worksheet, top: int) -> list[Layer]:
    """Under a row of nothing but column numbers, a grid for each wavelength."""
    runs = column_runs(block[top])
    filled = sum(cell is not None for cell in block[top][2:])
    if filled > sum(len(numbers) for _, numbers in runs) or top + 1 == len(block):
        return []
    return [
        positional_layer(
            block,
            list(range(top + 1, min(top + 1 + HEIGHTS[len(numbers)], len(block)))),
            start,
            range(1, len(numbers) + 1),
        )
        for start, numbers in runs
        if numbers[0] == 1 and len(numbers) in HEIGHTS
    ]


def _as_columns(block: Worksheet, top: int) -> list[Layer]:
    """Under a row of wells, a row for each wavelength."""
    if block.width < 4 or not well_name(block.cells[top, 2]):
        return []
    wells = {p: well for p, cell in enumerate(block[top]) if (well := well_name(cell))}
    layers = []
    for position in range(top + 1, len(block)):
        cells = {well: block.cells[position, p] for p, well in wells.items()}
        if any(map(is_number, cells.values())):
            row = block.numbers[[position]]
            rows = dict.fromkeys(cells, int(row[0]))
            layers.append(Layer("", top, cells, rows, [Patch(row, list(wells))]))
    return layers


def _role(group: str) -> str | None:
    words = (group, *re.split(r"[^A-Za-z]+", group))
    roles = [role for role in map(run_role, words) if role]
    # In "Standard blank" and "QC samples", the more particular word counts.
    order = ("blank", "zero", "anchor", "other", "qc", "standard", "unknown")
    return next((role for role in order if role in roles), None)


def _header(block: Worksheet) -> int | None:
    return next((p for p, row in enumerate(block) if {"well", "wells"} & {*keys_of(row)}), None)


def _has_levels(block: Worksheet) -> bool:
    """A group of standards has several concentrations that were typed in, and no results."""
    if (header := _header(block)) is None:
        return False
    keys, formulas = keys_of(block[header]), _formulas(block)
    well = next(p for p, key in enumerate(keys) if key in ("well", "wells"))
    is_well = tested(block.cells[:, well], well_name)
    for column, key in enumerate(keys):
        is_typed = formulas[key].startswith("!") if key in formulas else column < well
        if is_typed and re.sub(r" \S*/\S*$", "", key) in _NOMINAL:
            levels = set(filter(is_number, block.cells[is_well, column]))
            return len(levels) > 2 and {"result", "results"}.isdisjoint(keys)
    return False


def _formulas(block: Worksheet) -> dict[str, str]:
    """The formula of each of a group's columns, which says more than its name."""
    rows = dropwhile(lambda row: row[0] != "Group Column", block if block.width > 2 else [])
    listed = takewhile(lambda row: row[0] != "Group Summaries", rows)
    return {keys_of(row[1:2])[0]: text_of(row[2]) for row in listed if is_number(row[0])}


def _group(
    block: Worksheet, name: str, role: str, patches: list[Patch]
) -> list[tuple[Record, int]]:
    """A record and a row for each well. `patches` gains the cells that they come from."""
    if (header := _header(block)) is None:
        return []
    keys, formulas = keys_of(block[header]), _formulas(block)

    def column(headings: Sequence[str], formula: str = "") -> int | None:
        """By its formula, or by its heading. A unit may follow the column's name."""
        names = [n for n, own in formulas.items() if formula and re.fullmatch(formula, own, re.I)]
        for wanted in (*names, *headings):
            for position, key in enumerate(keys):
                if key == wanted or re.fullmatch(rf"{re.escape(wanted)} \S*/\S*", key):
                    return position
        return None

    well = column(("wells", "well"), "!WellIDs") or 0
    is_known = role in ("standard", "qc", "anchor")
    # What was typed into the template is no result, and what the curve gives is no nominal value.
    typed = [n for n in _NOMINAL if "interp" not in formulas.get(n, "").lower()]
    found = [n for n in _NOMINAL if not (is_known or formulas.get(n, "").startswith("!"))]
    of_sample = {
        "sample": column(("sample", "sample name"), "!SampleNames"),
        "nominal": column(typed, "!Conc(entration)?") if is_known else None,
        "dilution": column(_DILUTION),
        PLATE: column(("wellplatename",), "!WellPlateName"),
    }
    results = column(_RESULT)
    of_well = {
        "response": column(_VALUES, "!WellValues"),
        "reported": column(found, r"InterpX\([^()]*\)") if results is None else results,
    }
    # A result is that of the well, unless its own formula takes the dilution in.
    formula = "" if results is None else formulas.get(keys[results], "")
    is_multiplied = re.search(r"\* *\W?(?:factor|dil)|(?:factor|dil\w*)\W? *\*", formula, re.I)
    records: list[tuple[Record, int]] = []
    carried: Record = {}
    for position in range(header + 1, len(block)):
        row = block[position]
        if row[0] in ("Group Column", "Group Summaries"):
            break
        if place := well_name(row[well]):
            said = {n: row[p] for n, p in of_sample.items() if p is not None and row[p] is not None}
            carried = said if "sample" in said else carried | said
            measured = {n: row[p] for n, p in of_well.items() if p is not None}
            record = {"sample": name, **carried, **measured, "well": place, "role": role}
            record |= {n: ungrouped(record[n]) for n in _NUMBERS if n in record}
            record[REPORTED_DILUTION] = as_number(record.get("dilution")) if is_multiplied else 1
            records.append((record | {"group": name}, int(block.numbers[position])))
    columns = [p for p in (*of_sample.values(), *of_well.values()) if p is not None]
    patches.append(Patch(np.array([row for _, row in records], dtype=int), columns))
    return records


def _grouped(wells: list[tuple[Record, int]], plates: dict[str, list[Layer]]) -> Export:
    groups: dict[object, set[object]] = {}
    for record, _ in wells:
        if PLATE not in record and len(plates) > 1:
            raise DataError(
                f"The group {record['group']!r} does not say on which of the plates "
                f"{listing(plates)} its wells lie. Add the column WellPlateName to it."
            )
        record[PLATE] = text_of(record.get(PLATE) or next(iter(plates), ""))
        groups.setdefault(record["sample"], set()).add(record["group"])
    for name, grids in plates.items():
        wells += _completed([r for r, _ in wells if r[PLATE] == name], grids, name)
    for record, _ in wells:
        if len(groups.get(record.get("sample"), ())) > 1:
            record["sample"] = f"{record['group']} {text_of(record['sample'])}"
        if record.get("response") == "Masked":
            record |= {"excluded": "Masked in SoftMax Pro", "response": None}
    wells.sort(key=lambda entry: well_position(entry[0]["well"]))
    export = from_records([record for record, _ in wells], [row for _, row in wells])
    curves = {(r[PLATE], r["group"]) for r, _ in wells if r.get("role") == "standard"}
    notes = []
    if len(curves) > len({plate for plate, _ in curves}):
        notes.append(
            f"The standards of the groups {listing(sorted({str(g) for _, g in curves}))} share a "
            "plate, and are taken as one curve. If they are two assays, export them apart."
        )
    return replace(export, has_peaks=False, notes=tuple(notes))


def _completed(records: list[Record], grids: list[Layer], plate: str) -> list[tuple[Record, int]]:
    """Fill in from the grid the readings that a group hides, and give the wells of no group."""
    if len(grids) != 1:
        return []
    (grid,) = grids
    shown = [r for r in records if is_number(r.get("response"))]
    pairs = np.array(
        [[as_number(r["response"]), as_number(grid.cells.get(str(r["well"])))] for r in shown],
        dtype=float,
    )
    # A group may show values after a reduction that the grid has not had.
    if not shown or np.mean(np.abs(np.diff(pairs)) <= 0.00101) > 0.5:
        for record in records:
            if not is_number(record.get("response")):
                if record.get("response") == "Masked":
                    record["excluded"] = "Masked in SoftMax Pro"
                record["response"] = grid.cells.get(str(record["well"]))
    named = {record["well"] for record in records}
    return [
        ({"well": well, "response": cell, PLATE: plate}, grid.rows[well])
        for well, cell in grid.cells.items()
        if well not in named
    ]
