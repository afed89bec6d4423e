"""Small tables that describe a run: nominal values, facts about samples, and a plate's map."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from measurand.errors import Argument, DataError, Option, OptionError
from measurand.errors.wording import listing
from measurand.instruments.accounts import accounted
from measurand.instruments.export import Export, Patch, from_records, keys_of, table, without_units
from measurand.instruments.layouts.plate import describes_wells, holds_readings, is_map
from measurand.instruments.layouts.tables import Chosen
from measurand.instruments.numbers import Locale
from measurand.instruments.wells import bare_layer, find_layers
from measurand.tables.files import read_bytes
from measurand.tables.layout import filled
from measurand.tables.per_cents import show_per_cents
from measurand.tables.provenance import Reading, file_digest, source_name
from measurand.tables.sources import as_columns
from measurand.tables.vocabulary import HEADINGS, heading_key, is_amount, is_bookkeeping
from measurand.tables.workbook import unread_sheets
from measurand.tables.worksheets import Worksheet, from_frame, from_rows, read_worksheets

if TYPE_CHECKING:
    import pandas as pd

Side: TypeAlias = (
    "str | os.PathLike[str] | pd.DataFrame | Mapping[Any, object] | Sequence[Sequence[object]]"
)
"""A path, a DataFrame, a dict of columns or a list of rows. Keys may be any labels."""

_SHEETS = {
    "samples": ("samples", "sample list", "sample table"),
    "levels": ("levels", "nominal values"),
    "plate_map": ("plate map", "platemap", "map", "layout", "plate layout"),
}
"""What the sheet for each option is called, in a workbook that has several."""
_KEYS = {key for name in ("sample", "level", "well", "analyte") for key in HEADINGS[name]}


class UnfitError(DataError):
    """A table that does not describe this run at all."""


@dataclass(frozen=True)
class OwnSheet:
    """A sheet of an export's own workbook, and the parts of the run that it describes."""

    sheet: Worksheet
    reading: Reading
    sources: Sequence[int]


@dataclass(frozen=True)
class SideTable:
    option: str
    export: Export
    locale: Locale
    readings: tuple[Reading, ...] = ()
    sources: Sequence[int] | None = None
    """The parts of the run that it describes, unless it describes all."""
    sheet: str = ""
    chosen: Mapping[str, str] = field(default_factory=dict)
    """Its headings that the user has given a meaning."""

    def heading(self, name: str) -> str | None:
        known = self.export.heading(heading_key(name), *HEADINGS.get(name, ()))
        return self.chosen.get(name) or (None if known in self.chosen.values() else known)

    def told(self, columns: Chosen) -> "SideTable":
        """With those of the user's `columns=` that name its headings."""
        found = {n: self.export.heading(heading_key(h)) for n, h in columns.items() if h}
        return replace(self, chosen={name: h for name, h in found.items() if h})


def option_of(sheet: str) -> str:
    """The option that a sheet of this name is for, if any."""
    return next((option for option, own in _SHEETS.items() if heading_key(sheet) in own), "")


def holds_results(sheet: Worksheet, others: Sequence[Worksheet]) -> bool:
    """A sheet named Samples may as well hold their results, beside one named Standards."""
    if option_of(sheet.name) == "plate_map" or not len(sheet):
        return False
    keys = {*keys_of(sheet[_header(sheet)])}
    described = {key for name in HEADINGS.keys() - {"response"} for key in HEADINGS[name]}
    shared = {key for other in others if len(other) for key in keys_of(other[_header(other)])}
    measures = {
        key
        for key in keys & shared - described
        if key and not (is_bookkeeping(key) or is_amount(key))
    }
    is_levels = option_of(sheet.name) == "levels"
    return bool(keys & {*HEADINGS["response"]} or (measures and not is_levels))


def _named_sheet(option: str, sheets: Sequence[Worksheet]) -> Worksheet:
    named = [sheet for sheet in sheets if option_of(sheet.name) == option]
    if len(named) != 1:
        has = f"the sheets {listing(repr(s.name) for s in sheets)}" if sheets else "nothing in it"
        raise DataError(
            "The workbook for ",
            Option(option),
            f" has {has}. Name the one to be read {_SHEETS[option][0].capitalize()!r}, or save it "
            "as a file of its own.",
        )
    return named[0]


def _sheet(option: str, given: "Side | OwnSheet") -> tuple[Worksheet, Reading | None]:
    import pandas as pd

    if isinstance(given, OwnSheet):
        own = {"sheet": repr(given.sheet.name)}
        return given.sheet, Reading(given.reading.file, given.reading.sha256, own, option)
    if isinstance(given, str | os.PathLike):
        content = read_bytes(given)
        sheets, notes = read_worksheets(content, None, None, None)
        sheet = sheets[0] if len(sheets) == 1 else _named_sheet(option, sheets)
        chosen = {"sheet": repr(sheet.name)} if len(sheets) > 1 else {}
        others = tuple(unread_sheets(content, [sheet.name]) if sheet.name else ())
        reading = Reading(source_name(given), file_digest(content), chosen, option, others)
        return replace(sheet, notes=(*sheet.notes, *notes)), reading
    if isinstance(given, pd.DataFrame) and given.attrs and given.columns.is_unique and len(given):
        sheet = from_frame(given)
        show_per_cents(sheet.cells, as_columns(given))
        return sheet, None
    try:
        if isinstance(given, pd.DataFrame | Mapping):
            frame = pd.DataFrame(dict(given) if isinstance(given, Mapping) else given)
            return from_frame(frame), None
        return from_rows([list(row) for row in given]), None
    except (TypeError, ValueError) as error:
        raise OptionError(
            Argument(option),
            " must be a table: a path, a DataFrame, a dict of columns or a list of rows "
            f"({error}).",
        ) from None


def _header(sheet: Worksheet) -> int:
    """Titles may stand above it: single cells, or pairs such as 'Analyst:, AB'."""
    widest = max(len(filled(row)) for row in sheet[:20])

    def is_title(row: list[object]) -> bool:
        is_pair = len(filled(row)) == 2 < widest and row[0] is not None
        return len(filled(row)) < min(widest, 2) or (is_pair and not _KEYS & {*keys_of(row)})

    return next(position for position, row in enumerate(sheet) if not is_title(row))


def _headed(option: str, sheet: Worksheet) -> Export:
    if len(sheet) < 2 or (header := _header(sheet)) + 1 == len(sheet):
        raise UnfitError("The table for ", Option(option), " needs a header and at least one row.")
    export = table(sheet, sheet[header], slice(header + 1, None))
    return without_units(export).covering(Patch(sheet.numbers[[header]]))


def _accounted(
    option: str, given: "Side | OwnSheet", export: Export, sheet: Worksheet, reading: Reading | None
) -> SideTable:
    export = accounted(export, sheet, can_skip=False)
    notes = [*sheet.notes, *export.notes]
    export = replace(export, notes=tuple(f"In the table for {option}=: {note}" for note in notes))
    own = (entry._replace(sheet=sheet.name) for entry in export.left_out)
    readings = (replace(reading, left_out=(*reading.left_out, *own)),) if reading else ()
    sources = given.sources if isinstance(given, OwnSheet) else None
    return SideTable(option, export, Locale.of([sheet], None), readings, sources, sheet.name)


def side_table(option: str, given: "Side | OwnSheet") -> SideTable:
    sheet, reading = _sheet(option, given)
    return _accounted(option, given, _headed(option, sheet), sheet, reading)


def from_pairs(option: str, records: Sequence[Mapping[str, object]]) -> SideTable:
    export = from_records(records, range(1, len(records) + 1))
    return SideTable(option, export, Locale())


def plate_map_table(given: "Side | OwnSheet") -> SideTable:
    """A table of wells, from such a table or from grids titled sample, role, nominal and so on."""
    if isinstance(given, Mapping) and not any(np.ndim(np.array(v, object)) for v in given.values()):
        return from_pairs("plate_map", [{"well": w, "sample": s} for w, s in given.items()])
    sheet, reading = _sheet("plate_map", given)
    if len(sheet) and {*keys_of(sheet[_header(sheet)])} & {*HEADINGS["well"]}:
        return _accounted("plate_map", given, _headed("plate_map", sheet), sheet, reading)
    layers = found = find_layers(sheet) or [layer for layer in [bare_layer(sheet)] if layer]
    if not layers:
        raise UnfitError(
            Argument("plate_map"),
            " must be a grid with the rows A, B, C… and the columns 1, 2, 3…, or a table "
            "with a column 'well'.",
        )
    # The readings may stand in the same sheet, and then the names need no title.
    names = [g for g in layers if is_map(g) or not (holds_readings(g) or describes_wells(g))]
    if len(names) == 1 and not any(heading_key(g.label) in HEADINGS["sample"] for g in layers):
        layers = [g._replace(label="sample") if g is names[0] else g for g in layers]
        layers = [g for g in layers if heading_key(g.label) not in ("", *HEADINGS["response"])]
    is_names = len(layers) == 1 and not (describes_wells(layers[0]) and holds_readings(layers[0]))
    is_names |= len(layers) == 1 and is_map(layers[0])
    titles = ["sample"] if is_names else [layer.label for layer in layers]
    if "" in titles or len(set(titles)) < len(titles):
        raise DataError(
            f"The plate map has {len(layers)} grids. Title each with what it holds: sample, role, "
            "nominal or dilution."
        )
    records = [
        {"well": well} | {t: layer.cells.get(well) for t, layer in zip(titles, layers, strict=True)}
        for well in layers[0].cells
    ]
    export = from_records(records, list(layers[0].rows.values())).covering(
        *(patch for layer in layers for patch in layer.patches),
        *(patch._replace(reason="readings") for layer in found for patch in layer.patches),
    )
    return _accounted("plate_map", given, export, sheet, reading)


def unused_grids(sheets: Sequence[Worksheet], maps: Sequence[SideTable]) -> list[str]:
    """A note for each grid beside the readings that says what the plate's map does not."""
    return [
        f"The grid {grid.label!r} was not used. To use it, put it with the plate's map, and give "
        "that file as plate_map= (--plate-map)."
        for sheet in sheets
        for grid in find_layers(sheet)
        if describes_wells(grid)
        and not any(is_map(grid) or side.heading(grid.label) for side in maps)
    ]
