"""Waters TargetLynx and QuanLynx: a summary with a block for each compound, or for each sample."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise, takewhile

import numpy as np

from measurand.errors import DataError
from measurand.instruments.export import (
    AFTER_DILUTION,
    PLACE,
    Export,
    headers,
    keys_of,
    labels,
    stacked,
    table,
    text_of,
    tidied,
)
from measurand.instruments.order import group_codes, occurrences
from measurand.tables.cells import folded
from measurand.tables.units import UNIT
from measurand.tables.worksheets import Worksheet, is_empty, tested

_COMPOUND = re.compile(r"Compound \d+:.*", re.I)
_SAMPLE = re.compile(r"Sample Name:.*", re.I)
_PAGE = re.compile(r"Quantify .*Report|Printed .*|Dataset:.*|Last Altered:.*", re.I)
_MEANINGS = {
    "sample": ("name",),
    "file": ("sample text", "id"),
    "identity": ("#",),
    "date": ("acq date",),
    "time": ("acq time",),
    "role": ("type",),
    "nominal": ("std conc",),
    "response": ("area", "height", "response"),
    "istd": ("is area", "is height"),
    "reported": ("conc",),
    "retention_time": ("rt", "found rt"),
    "ion_ratio": ("1º ratio", "1° ratio", "ion ratio"),
    AFTER_DILUTION: ("conc",),
}


def read(sheet: Worksheet) -> Export | None:
    top = [text_of(cell) for cell in sheet.cells[:50, 0]]
    title = next((t for t in (_COMPOUND, _SAMPLE) if any(map(t.fullmatch, top))), None)
    if title is None or (
        title is _SAMPLE and not any(folded(c).startswith("quantify") for c in top)
    ):
        return None
    sheet = sheet.take(~tested(sheet.cells[:, 0], lambda cell: _PAGE.fullmatch(text_of(cell))))
    starts = np.flatnonzero(tested(sheet.cells[:, 0], lambda c: title.fullmatch(text_of(c))))
    blocks = [sheet.take(slice(a, b)) for a, b in pairwise([*starts.tolist(), len(sheet)])]
    meanings: dict[str, tuple[str, ...]] = dict(_MEANINGS)
    if title is _SAMPLE:
        export = stacked([_sample(block) for block in blocks])
        meanings["identity"] = ()
    else:
        export = _placed(stacked(_compounds(blocks)))
    if not export.heading("area", "height"):
        # Response is already divided by the internal standard.
        meanings["istd"] = ()
    return replace(export, meanings=meanings)


def _title(block: Worksheet) -> str:
    """A comma in a name splits it when text is opened as CSV. Notes further right are not in it."""
    return ",".join(map(text_of, takewhile(lambda cell: cell is not None, block[0])))


def _compounds(blocks: list[Worksheet]) -> list[Export]:
    """Two compounds of a method may have one name. A block that goes on repeats its number."""
    titles = [_title(block).partition(":") for block in blocks]
    counts = Counter(name for _, _, name in set(titles))
    return [
        _table(block).adding(
            {"analyte": name.strip() if counts[name] == 1 else f"{name.strip()} ({number})"}
        )
        for block, (number, _, name) in zip(blocks, titles, strict=True)
    ]


def _placed(export: Export) -> Export:
    """Where the names tell the injections apart, the Sample Text may differ between blocks."""
    names = labels(export.get("name"))
    if not len(export) or is_empty(names).any():
        return export
    if occurrences(group_codes(export.cells["analyte"], names)).any():
        return export
    marks = (labels(export.get(key)) for key in ("#", "acq time"))
    return export.adding({PLACE: group_codes(names, *marks).astype(object)})


def _sample(block: Worksheet) -> Export:
    export = _table(block)
    name = re.split("(?i)sample id:", _title(block).partition(":")[2])[0].strip(" ,")
    return export.adding(
        {"analyte": labels(export.get("name")), "sample": name, PLACE: int(block.numbers[0])}
    )


def _table(block: Worksheet) -> Export:
    header = next(headers(block, lambda keys: keys & {"name", "sample text", "area"}), None)
    if header is None:
        raise DataError(
            f"The block {_title(block)!r} in row {block.numbers[0]} has no header with Name or "
            "Area. Export the compound summary with these columns."
        )
    headings = block[header]
    unit = next(
        (h for h in headings if isinstance(h, str) and UNIT.fullmatch(h) and h != "%"), None
    )
    if unit and "conc" not in keys_of(headings):
        headings[headings.index(unit)] = "Conc."
    export = tidied(table(block, headings, slice(header + 1, None)))
    if export.heading("name", "sample text"):
        marks = [export.get(key) for key in ("column 1", "#", "name", "sample text", "type")]
        is_nameless = np.logical_and.reduce([is_empty(cells) for cells in marks])
        export = export.without(is_nameless, "neither a number nor a name")
    return export.adding({"unit": unit} if unit else {})
