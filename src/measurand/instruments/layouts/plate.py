"""A bare grid of readings. Several grids in one sheet are several analytes."""

import re
from dataclasses import replace

from measurand.instruments.export import Export, from_records, stacked
from measurand.instruments.wells import Layer, bare_layer, find_layers, well_position
from measurand.tables.cells import means_no_number
from measurand.tables.layout import numbered
from measurand.tables.spellings import is_number
from measurand.tables.vocabulary import HEADINGS, heading_key
from measurand.tables.worksheets import Worksheet

_MAP = "no readings, but a grid that describes the wells"


def holds_readings(layer: Layer) -> bool:
    cells = [c for c in layer.cells.values() if c is not None and not means_no_number(c)]
    return 2 * sum(map(is_number, cells)) > len(cells)


def is_map(layer: Layer) -> bool:
    """Whether its title says that it names the wells, as numbers may do too."""
    return bool(re.fullmatch(r"(?:plate |sample )?(?:layout|map):?", heading_key(layer.label)))


def describes_wells(layer: Layer) -> bool:
    """Whether its title makes it part of the plate's map."""
    titles = (*HEADINGS["dilution"], *HEADINGS["nominal"], *HEADINGS["role"], "level")
    return heading_key(layer.label) in titles or is_map(layer)


def _is_headed(layer: Layer) -> bool:
    """A table may have the shape of a plate, but its first row is words."""
    first = [c for well, c in layer.cells.items() if well_position(well)[0] == 0 and c is not None]
    return sum(not (is_number(cell) or means_no_number(cell)) for cell in first) > 2


def readings(layer: Layer) -> Export:
    records = [{"well": well, "response": cell} for well, cell in layer.cells.items()]
    export = from_records(records, list(layer.rows.values()))
    return replace(export, has_peaks=False).covering(*layer.patches)


def read(sheet: Worksheet) -> Export | None:
    found = find_layers(sheet) or [
        layer for layer in [bare_layer(sheet)] if layer and not _is_headed(layer)
    ]
    layers = [layer for layer in found if holds_readings(layer) and not describes_wells(layer)]
    if not layers:
        return None
    maps = [p._replace(reason=_MAP) for g in found if describes_wells(g) for p in g.patches]
    if len(layers) == 1:
        return readings(layers[0]).covering(*maps)
    names = numbered([layer.label or "grid" for layer in layers])
    note = f"The file has {len(layers)} grids, and each was read as an analyte."
    exports = [readings(g).adding({"analyte": n}) for g, n in zip(layers, names, strict=True)]
    return replace(stacked(exports), notes=(note,)).covering(*maps)
