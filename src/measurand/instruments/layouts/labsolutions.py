"""Shimadzu LabSolutions: the Quant Browser's blocks by compound, and ASCII output by injection."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from measurand.errors import DataError
from measurand.instruments.export import (
    AFTER_DILUTION,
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
    ungrouped,
)
from measurand.tables.cells import as_number, folded, means_no_number
from measurand.tables.columns import Array
from measurand.tables.provenance import LeftOut
from measurand.tables.roles import run_role
from measurand.tables.spellings import is_number
from measurand.tables.worksheets import Worksheet, distinct, is_empty, mapped, objects, tested

_MEANINGS = {
    "sample": ("sample name",),
    "file": ("data filename", "data file name"),
    "time": ("date acquired", "acquired", "acquired date"),
    "role": ("sample type",),
    "level": ("level#", "level"),
    "nominal": ("std conc",),
    "response": ("area", "height"),
    "istd": ("istd area", "istd height"),
    "dilution": ("dilution factor", "dil factor"),
    "reported": ("conc",),
    "unit": ("unit",),
    "retention_time": ("ret time", "r time", "found rt"),
    "ion_ratio": ("ref 1 act%", "ref ion ratio", "ref 1 actual ratio"),
    AFTER_DILUTION: ("conc",),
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
    elif any(b == "Name" and _is_number(a) for a, b in pairwise(first[:50].tolist())):
        compounds = blocks(tested(first[:-1], _is_number) & (first[1:] == "Name"))
        compounds = [block for block in compounds if len(block) > 2]
        numbers = [text_of(block[0][1] or block[0][0]).lstrip("#") for block in compounds]
        names = _told_apart([text_of(block[1][1]) for block in compounds], numbers, "ID")
        exports = list(map(_compound, compounds, names))
    else:
        return None
    return replace(_named_by_detector(stacked(exports)), meanings=_MEANINGS) if exports else None


def _is_number(cell: object) -> bool:
    """A compound's block opens with 'ID#' and its number, or with '#1'."""
    return bool(re.fullmatch(r"ID#|#[0-9]+", str(cell)))


def _told_apart(names: list[str], marks: list[str], word: str) -> list[str]:
    """Two compounds of a method may have one name."""
    pairs = list(zip(names, marks, strict=True))
    counts = Counter(name for name, _ in set(pairs))
    return [name if counts[name] == 1 else f"{name} ({word} {mark})" for name, mark in pairs]


def _compound(block: Worksheet, name: str) -> Export:
    export = table(block, block[2], slice(3, None))
    export = export.covering(Patch(block.numbers[:1], reason="the compound's number"))
    is_summary = np.zeros(len(export), dtype=bool)
    for cells in list(export.cells.values())[:2]:
        is_summary |= tested(cells, lambda cell: folded(cell) in _STATISTICS)
    export = export.without(is_summary & is_empty(export.get("sample type")), "statistics")
    export = _identified(tidied(export))
    known = {KIND: only(_is_istd(export), INTERNAL_STANDARD), "analyte": name}
    is_unused = tested(export.get("cal point"), lambda cell: folded(cell) in ("no", "false"))
    is_unused &= tested(export.get("sample type"), lambda word: run_role(word) == "standard")
    if is_unused.any():
        known["excluded"] = only(is_unused, "Cal Point is No in the export")
    return export.adding({**known, PARTNER: mapped(export.get("istd name"), _partner)})


def _partner(name: object) -> str | None:
    return None if means_no_number(name) else text_of(name)


def _identified(export: Export) -> Export:
    """An area without a retention time and a concentration is noise in the compound's window."""
    is_noise = tested(export.get(*_MEANINGS["retention_time"]), means_no_number)
    is_noise &= tested(export.get(*_MEANINGS["response"]), is_number)
    is_noise &= ~tested(export.get("conc"), is_number)
    if not is_noise.any():
        return export
    entry = LeftOut(
        "areas of peaks that were not identified", tuple(export.rows[is_noise].tolist())
    )
    export = export.adding({"detected": only(is_noise, "no")})
    return replace(export, left_out=(*export.left_out, entry))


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
    exports, is_cut = [], _is_cut(blocks, title)
    for block, own in zip(blocks, tables, strict=True):
        listed = {key for export in own for key in _listed(export)}
        absent = [{"analyte": n, "Detector": d} for n, d in compounds if (n, d) not in listed]
        absent = [] if is_cut and block is blocks[-1] else absent
        own += [from_records(absent, [int(block.numbers[0])] * len(absent))] if absent else []
        fields, patches = _fields(block) | {PLACE: int(block.numbers[0])}, _patches(block)
        exports += [export.adding(fields).covering(*patches) for export in own]
    if is_cut:
        note = (
            f"The injection that begins in row {blocks[-1].numbers[0]} lacks all or part of its "
            "results, so the file seems to have been cut short. Export it again."
        )
        exports[0] = replace(exports[0], notes=(note,)).covering(*_patches(blocks[-1]))
    return exports


def _is_cut(blocks: list[Worksheet], title: re.Pattern[str]) -> bool:
    """Whether the last injection lacks a table that all others have, or the end of its last."""
    *others, last = ([s for s in _sections(b) if title.fullmatch(str(s[0][0]))] for b in blocks)
    if len(last) < min(map(len, others), default=0):
        return True
    if not last or last[-1].numbers[-1] != blocks[-1].numbers[-1]:
        return False
    final = last[-1]
    numbers = [n for cell in final.cells[:, 0] if (n := as_number(cell)) is not None]
    stated = [as_number(row[1]) for row in final if str(row[0]).startswith("# of ")]
    if stated:
        return stated[0] is None or max([len(numbers), *numbers]) < stated[0]
    # Compound Results list every compound, found or not, and a peak table only what was found.
    earlier = (own[-1].cells[:, 0] for own in others if own and title is _RESULTS)
    return len(numbers) < min((int(tested(ids, is_number).sum()) for ids in earlier), default=1)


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
                gaps = np.flatnonzero(is_empty(section.cells[header:]).all(axis=1)) + header
                end = min(gaps, default=None)
                export = table(section, section[header], slice(header + 1, end))
                export = export.without(is_empty(export.get("name")), "peaks without a name")
                names = labels(export.get("name")).tolist()
                for word, key in (("m/z", "mass"), ("m/z", "m/z"), ("ID", "id#")):
                    marks = [text_of(ungrouped(cell)) for cell in export.get(key)]
                    names = _told_apart(names, marks, word) if title is _RESULTS else names
                known = {"analyte": objects(names), "Detector": match[1]}
                exports.append(_with_internal_standards(_identified(export.adding(known))))
    return exports


def _is_istd(export: Export) -> Array:
    return tested(export.get("type"), lambda kind: "istd" in folded(kind))


def _with_internal_standards(export: Export) -> Export:
    """A target belongs to the internal standard of its group."""
    is_istd = _is_istd(export)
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
