"""Thermo Chromeleon: summary tables whose header names a measure, unit, channel and component."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from measurand.errors import DataError
from measurand.instruments.export import (
    AFTER_DILUTION,
    Export,
    headers,
    keys_of,
    stacked,
    table,
    text_of,
)
from measurand.tables.spellings import is_number
from measurand.tables.worksheets import Worksheet, is_empty, tested

Component = tuple[tuple[str, str], Export]
"""Its name and channel, and its table."""

_NAMES = ("injection name", "sample name", "name")
_MEANINGS = {
    "sample": _NAMES,
    "order": ("no", "inj no", "sample no", "sample"),
    "time": ("inject time", "injection time"),
    "role": ("type", "injection type", "sample type"),
    "level": ("level", "calibration level"),
    "nominal": ("cal amount", "expected amount"),
    "response": ("area", "height"),
    "dilution": ("dilution", "dilution factor", "dil fac"),
    "reported": ("amount",),
    "retention_time": ("ret time", "retention time", "time"),
    AFTER_DILUTION: ("amount",),
}
_CHANNEL = re.compile(
    r"(?:E?CD|ED|UV|UV_VIS|FLD|RI|FID|TCD|CAD|Emission|\w*Detector)(?:_\d+(?:_Total)?)?", re.I
)
_MEASURES = {"area", "height", "amount"}


def _is_header(keys: set[str]) -> bool:
    return bool(keys & {*_NAMES} and keys & _MEASURES and keys & {*_MEANINGS["order"]})


def read(sheet: Worksheet) -> Export | None:
    first = next(headers(sheet, _is_header), None)
    if first is None:
        return None
    keys = keys_of(sheet[first])
    names = keys.index(next(key for key in _NAMES if key in keys))
    if first + 2 >= len(sheet) or sheet[first + 1][names] is not None:
        return None
    tops = np.flatnonzero(sheet.cells[:, names] == sheet[first][names]).tolist()
    found = []
    for top, end in pairwise([*tops, len(sheet)]):
        for columns in _blocks(keys_of(sheet[top])):
            found += _components(sheet, top, end, columns)
    if not found:
        return None
    found = _side_by_side(found)
    channels = Counter(component for component, _ in {key for key, _ in found})
    exports = [
        export.adding({"analyte": name if channels[name] == 1 else f"{name} ({channel})"})
        for (name, channel), export in found
    ]
    return replace(stacked(exports), meanings=_MEANINGS)


def _side_by_side(found: list[Component]) -> list[Component]:
    """A component's areas and amounts may stand in two tables of the same injections."""
    joined: list[Component] = []
    tables: dict[tuple[object, ...], int] = {}
    for owner, export in found:
        key = (owner, *export.get(*_MEANINGS["order"]), *export.get(*_NAMES))
        place = tables.setdefault(key, len(joined))
        other = joined[place][1] if place < len(joined) else None
        if other is None or any(other.heading(m) and export.heading(m) for m in _MEASURES):
            joined.append((owner, export))
        else:
            both = other.adding(export.cells).covering(*export.patches)
            joined[place] = owner, replace(both, left_out=(*other.left_out, *export.left_out))
    return joined


def _blocks(keys: list[str]) -> list[list[int]]:
    """The columns of each table in a row. One without numbers or names shares its neighbour's."""
    edges = [p for p, key in enumerate(keys) if not key or key in _MEANINGS["order"]]
    blocks = []
    for start, end in pairwise([0, *edges, len(keys)]):
        own = [p for p in range(start, end) if keys[p]]
        if _MEASURES.isdisjoint(keys[p] for p in own):
            continue
        marks = []
        for headings in (_MEANINGS["order"], _NAMES):
            places = [p for p, key in enumerate(keys) if key in headings]
            marks += [p for p in places if p < end][-1:] or places[:1]
        blocks.append(list(dict.fromkeys([*marks, *own])))
    return blocks


def _components(sheet: Worksheet, top: int, end: int, columns: list[int]) -> list[Component]:
    """The table of each component and channel in one block."""
    numbered = tested(sheet.cells[top:end, columns[0]], is_number)
    if not numbered.any():
        return []
    first = top + int(np.argmax(numbered))
    keys = keys_of(sheet[top])
    shared = {
        key for name in ("sample", "order", "time", "role", "level") for key in _MEANINGS[name]
    }
    owners: dict[tuple[str, str], list[int]] = {}
    for column in columns:
        is_own = keys[column] not in shared and first - top > 2
        name, channel = (text_of(sheet.cells[first - n, column]) if is_own else "" for n in (1, 2))
        if _CHANNEL.fullmatch(name) and channel and not _CHANNEL.fullmatch(channel):
            name, channel = channel, name
        owners.setdefault((name, channel if name else ""), []).append(column)
    common = owners.pop(("", ""), [])
    if not owners and all(keys.count(measure) < 2 for measure in _MEASURES):
        return []
    if not owners:
        raise DataError(
            f"The header in row {sheet.numbers[top]} does not name its components. Export the "
            "summary with all four header rows."
        )
    found = []
    for owner, own in owners.items():
        export = table(sheet, sheet[top], slice(first, end), [*common, *own])
        is_injection = tested(export.get(*_MEANINGS["order"]), lambda n: text_of(n).isdecimal())
        is_injection &= ~is_empty(export.get(*_NAMES))
        export = export.without(~is_injection, "statistics and titles")
        units = [sheet.cells[top + 1, c] for c in own if keys[c] == "amount" and first - top > 3]
        found.append((owner, export.adding({"unit": units[0]} if units else {})))
    return found
