"""Shimadzu LabSolutions: the Quant Browser's blocks by compound, and ASCII output by injection."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from measurand.errors import DataError
from measurand.instruments.export import (
    INTERNAL_STANDARD,
    KIND,
    PARTNER,
    PLACE,
    Export,
    Patch,
    from_records,
    labels,
    only,
    stacked,
    table,
    text_of,
    tidied,
)
from measurand.tables.cells import folded
from measurand.tables.columns import Array
from measurand.tables.worksheets import Worksheet, distinct, is_empty, mapped, tested

_MEANINGS = {
    "sample": ("sample name",),
    "file": ("data filename", "data file name"),
    "time": ("date acquired", "acquired"),
    "role": ("sample type",),
    "level": ("level#", "level"),
    "nominal": ("std conc",),
    "response": ("area", "height"),
    "istd": ("istd area", "istd height"),
    "dilution": ("dilution factor",),
    "reported": ("conc",),
    "unit": ("unit",),
    "retention_time": ("ret time", "r time"),
    "ion_ratio": ("ref 1 act%", "ref ion ratio"),
}
_STATISTICS = {"average", "%rsd", "maximum", "minimum", "std. dev."}
_RESULTS = re.compile(r"\[(?:Compound Results|MS Quantitative Results) ?(?:\((.*)\))?\]")
_PEAKS = re.compile(r"\[Peak Table ?(?:\((.*)\))?\]")
_SAMPLE_FIELDS = (
    "Data File Name",
    "Acquired",
    "Sample Type",
    "Level",
    "Sample Name",
    "Sample ID",
    "Sample Amount",
    "Dilution Factor",
    "Vial#",
    "Injection Volume",
)


def read(sheet: Worksheet) -> Export | None:
    if sheet.width < 2:
        return None
    first = sheet.cells[:, 0]

    def blocks(starts: Array) -> list[Worksheet]:
        edges = [*np.flatnonzero(starts).tolist(), len(sheet)]
        return [sheet.take(slice(a, b)) for a, b in pairwise(edges)]

    if {"[Header]", "[Sample Information]"} & {*first[:300].tolist()}:
        opening = "[Header]" if (first == "[Header]").any() else "[Sample Information]"
        exports = _injections(blocks(first == opening))
    elif ("ID#", "Name") in pairwise(first[:50].tolist()):
        compounds = blocks((first[:-1] == "ID#") & (first[1:] == "Name"))
        exports = [export for block in compounds for export in _compound(block)]
    else:
        return None
    return replace(_named_by_detector(stacked(exports)), meanings=_MEANINGS) if exports else None


def _compound(block: Worksheet) -> list[Export]:
    if len(block) < 3:
        return []
    export = table(block, block[2], slice(3, None))
    export = export.covering(Patch(block.numbers[:1], reason="the compound's number"))
    is_summary = np.zeros(len(export), dtype=bool)
    for cells in list(export.cells.values())[:2]:
        is_summary |= tested(cells, lambda cell: folded(cell) in _STATISTICS)
    export = export.without(is_summary & is_empty(export.get("sample type")), "statistics")
    return [tidied(export).adding({"analyte": text_of(block[1][1])})]


def _injections(blocks: list[Worksheet]) -> list[Export]:
    """A compound that an injection does not list has no peak there."""
    for title in (_RESULTS, _PEAKS):
        tables = [_tables(block, title) for block in blocks]
        if compounds := dict.fromkeys(key for own in tables for e in own for key in _listed(e)):
            break
    else:
        if any(map(_fields, blocks)):
            raise DataError(
                "This LabSolutions output names no compound. Process the data with a compound "
                "table, and export it with its Compound Results."
            )
        return []
    exports = []
    for block, own in zip(blocks, tables, strict=True):
        listed = {key for export in own for key in _listed(export)}
        absent = [{"analyte": n, "Detector": d} for n, d in compounds if (n, d) not in listed]
        own += [from_records(absent, [int(block.numbers[0])] * len(absent))] if absent else []
        fields, patches = _fields(block) | {PLACE: int(block.numbers[0])}, _patches(block)
        exports += [export.adding(fields).covering(*patches) for export in own]
    return exports


def _patches(block: Worksheet) -> list[Patch]:
    """The sample's fields are read. The other sections are known by their brackets."""
    is_field = tested(block.cells[:, 0], _SAMPLE_FIELDS.__contains__)
    is_field &= np.isin(block.numbers, [n for part in _heads(block) for n in part.numbers])
    return [
        Patch(block.numbers[is_field], [0, 1]),
        Patch(block.numbers, reason="settings, signals and other tables of LabSolutions"),
    ]


def _listed(export: Export) -> list[tuple[object, object]]:
    return list(zip(export.cells["analyte"], export.cells["Detector"], strict=True))


def _sections(block: Worksheet) -> list[Worksheet]:
    starts = np.flatnonzero(tested(block.cells[:, 0], lambda cell: str(cell).startswith("[")))
    return [block.take(slice(a, b)) for a, b in pairwise([*starts.tolist(), len(block)])]


def _heads(block: Worksheet) -> list[Worksheet]:
    return [s for s in _sections(block) if s[0][0] in ("[Header]", "[Sample Information]")]


def _fields(block: Worksheet) -> dict[str, object]:
    rows = (row for part in _heads(block) for row in part)
    fields = {str(row[0]): row[1] for row in rows if row[0] in _SAMPLE_FIELDS}
    if path := fields.get("Data File Name"):
        fields["Data File Name"] = re.split(r"[\\/]", str(path))[-1]
    return fields


def _tables(block: Worksheet, title: re.Pattern[str]) -> list[Export]:
    exports = []
    for section in _sections(block):
        first = section.cells[:, 0]
        if match := title.fullmatch(first[0]):
            for header in np.flatnonzero((first == "ID#") | (first == "Peak#"))[:1].tolist():
                export = table(section, section[header], slice(header + 1, None))
                export = export.without(is_empty(export.get("name")), "peaks without a name")
                known = {"analyte": labels(export.get("name")), "Detector": match[1]}
                exports.append(_with_internal_standards(export.adding(known)))
    return exports


def _with_internal_standards(export: Export) -> Export:
    """A target belongs to the internal standard of its group."""
    is_istd = tested(export.get("type"), lambda kind: "istd" in folded(kind))
    groups = labels(export.get("istd group#"))
    names = dict(zip(groups[is_istd], export.cells["analyte"][is_istd], strict=True))
    partners = only(~is_istd, mapped(groups, names.get))
    return export.adding({KIND: only(is_istd, INTERNAL_STANDARD), PARTNER: partners})


def _named_by_detector(export: Export) -> Export:
    """A compound that two detectors measure is two analytes."""
    if "Detector" not in export.cells:
        return export
    names, detectors = export.cells["analyte"].copy(), export.cells["Detector"]
    for name in distinct(names)[1]:
        if len(set(detectors[rows := names == name].tolist())) > 1:
            names[rows] = [f"{name} ({detector})" for detector in detectors[rows]]
    return export.adding({"analyte": names})
