"""Find out which layout a file has, and read its sheets in that layout."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import numpy as np

from measurand.errors import DataError, FileError, Option, OptionError, checks
from measurand.errors.wording import listing, shortened
from measurand.instruments.accounts import accounted
from measurand.instruments.export import PLATE, Export, LayoutReader, Patch, stacked, table, text_of
from measurand.instruments.layouts import JOINS, VENDORS, Vendor, tables
from measurand.instruments.layouts.tables import Chosen
from measurand.tables.layout import filled
from measurand.tables.provenance import LeftOut
from measurand.tables.sheets import HEAD_ROWS
from measurand.tables.spellings import is_number
from measurand.tables.worksheets import Worksheet, distinct, from_frame, is_empty, tested

if TYPE_CHECKING:
    import pandas as pd

OwnLayout: TypeAlias = Callable[
    [Sequence[list[object]]], "pd.DataFrame | Mapping[str, Sequence[object]] | Export | None"
]
"""From the rows of a sheet to a long table with a run's headings, or None for another layout."""

General: TypeAlias = Literal["long", "wide"]
LayoutName: TypeAlias = Literal["auto", Vendor, General]
GENERAL = get_args(General)
_BARE = ("plate", *GENERAL)
_UNKNOWN = "The layout of the file is not known."
_OWN_FUNCTION = " For any other layout, pass your own function as layout=."


def _own(function: OwnLayout, chosen: Chosen, sheet: Worksheet) -> Export | None:
    import pandas as pd

    found = function(sheet)
    # What a user's function took cannot be told from what it gives.
    whole = (Patch(sheet.numbers),)
    if found is None or isinstance(found, Export):
        return None if found is None else replace(found, patches=whole)
    try:
        rows = from_frame(pd.DataFrame(found))
    except (TypeError, ValueError) as error:
        raise OptionError(
            f"A layout function must give a DataFrame, a dict of columns or None ({error})."
        ) from None
    export = tables.read_long(rows, chosen, certain=True) or table(rows, rows[0], slice(1, None))
    return replace(export, patches=whole)


def _candidates(layout: str | OwnLayout | None, chosen: Chosen) -> list[dict[str, LayoutReader]]:
    """Ranks of layouts. A sheet of a later rank is passed over if another fits an earlier one."""
    if callable(layout):
        return [{getattr(layout, "__name__", "your own"): partial(_own, layout, chosen)}]
    name = checks.choice("layout", layout or "auto", get_args(LayoutName))
    general: dict[str, LayoutReader] = {
        "long": partial(tables.read_long, chosen=chosen, certain=name == "long"),
        "wide": partial(tables.read_wide, chosen=chosen, certain=name == "wide"),
    }
    vendors: dict[str, LayoutReader] = dict(VENDORS.items())
    if name != "auto":
        return [{name: (vendors | general)[name]}]

    def own(sheet: Worksheet) -> Export | None:
        return general["long"](sheet) if tables.is_own(sheet) else None

    plate = vendors.pop("plate")
    return [{"long": own, **vendors}, {"plate": plate}, general]


def detect(
    sheets: Sequence[Worksheet], layout: str | OwnLayout | None, chosen: Chosen
) -> tuple[str, Export]:
    """The layout's name, and all that the sheets hold in it."""
    is_guess = layout in (None, "auto") and not chosen
    for rank in _candidates(layout, chosen):
        found: dict[str, tuple[str, Export]] = {}
        scraps: list[tuple[Worksheet, str]] = []
        for sheet in sheets:
            if is_guess and "wide" in rank and _sections(sheet):
                scraps.append((sheet, ""))
                continue
            exports = ((name, read(sheet)) for name, read in rank.items())
            if first := next((pair for pair in exports if pair[1] is not None), None):
                assert first[1] is not None
                if is_guess and first[0] in _BARE and _is_a_scrap(first[1], sheet):
                    scraps.append((sheet, first[0]))
                else:
                    found[sheet.name] = first[0], accounted(first[1], sheet)
        if found:
            return next(iter(found.values()))[0], _merged(found, sheets)
        if scraps:
            raise _only_in_part(*scraps[0])
    raise _unknown(sheets, layout)


def _count(sheet: Worksheet) -> int:
    """The numbers in rows that have several. A lone one is a setting."""
    counts = tested(sheet.cells.ravel(), is_number).reshape(sheet.cells.shape).sum(axis=1)
    return int(counts[counts > 1].sum())


def _is_a_scrap(export: Export, sheet: Worksheet) -> bool:
    """Whether a bare grid or table holds less than a quarter of its sheet's numbers."""
    rows = [export.rows, *(patch.rows for patch in export.patches)]
    is_taken = np.isin(sheet.numbers, np.concatenate(rows))
    others = _count(sheet.take(~is_taken))
    return others > 3 * len(export) and others > 3 * _count(sheet.take(is_taken))


def _sections(sheet: Worksheet) -> list[str]:
    """Titles such as [Results], where several have a table below them."""

    def is_title(cell: object) -> bool:
        return isinstance(cell, str) and cell[0] + cell[-1] == "[]"

    if not any(map(is_title, sheet.cells[:HEAD_ROWS, 0])):
        return []
    rows = np.flatnonzero(tested(sheet.cells[:, 0], is_title))
    starts = rows[is_empty(sheet.cells[rows, 1:]).all(axis=1)].tolist()
    parts = (sheet.take(slice(a, b)) for a, b in pairwise([*starts, len(sheet)]))
    titles = [str(part[0][0]) for part in parts if _count(part.take(slice(HEAD_ROWS))) > 3]
    return titles if len(titles) > 1 else []


def _merged(found: dict[str, tuple[str, Export]], sheets: Sequence[Worksheet]) -> Export:
    """All that was found as one export, which says what sheets were passed over."""
    first, *further = {name for name, _ in found.values()}
    parts = {name: export for name, (_, export) in found.items()}
    export = JOINS[first](parts, sheets) if first in JOINS and not further else None
    export = _stacked(found) if export is None else export
    known = {*found, *(entry.sheet for entry in export.left_out)}
    if others := [sheet.name for sheet in sheets if sheet.name not in known]:
        note = (
            f"Read the sheet {listing(map(repr, found))}, and not {listing(map(repr, others))}. If "
            "that is wrong, give sheet= (--sheet)."
        )
        passed = [LeftOut("not in this layout", (), name) for name in others]
        export = replace(export, notes=(*export.notes, note), left_out=(*export.left_out, *passed))
    return export


def _stacked(found: dict[str, tuple[str, Export]]) -> Export:
    """Sheets are one run if each has other compounds or plates. Otherwise the user must choose."""
    seen: Counter[object] = Counter()
    for _, export in found.values() if len(found) > 1 else ():
        names = export.cells.get("analyte", export.get(*export.meanings.get("analyte", ())))
        plates = distinct(export.cells.get(PLATE, export.get("series")))[1] or [None]
        seen.update({(plate, name) for plate in plates for name in distinct(names)[1] or [None]})
    if max(seen.values(), default=0) > 1 or len({name for name, _ in found.values()}) > 1:
        stems = {name.rstrip("0123456789 ") for name in found}
        raise FileError(
            f"The workbook has results in the sheets {listing(map(repr, found), 12)}, which do not "
            "make one run. Choose one with ",
            Option("sheet", with_flag=True),
            ". If each is a series, such as a day, give a pattern for their names, as in ",
            Option("sheet", f"{stems.pop()}*" if len(stems) == 1 else "*", with_flag=True),
            ".",
        )
    exports = [
        replace(e, left_out=tuple(entry._replace(sheet=name) for entry in e.left_out))
        if len(found) > 1
        else e
        for name, (_, e) in found.items()
    ]
    return exports[0] if len(exports) == 1 else stacked(exports)


def _only_in_part(sheet: Worksheet, layout: str) -> DataError:
    """`layout` fits a small part of the sheet, or is empty for one in sections."""
    if not layout:
        return DataError(
            f"{_UNKNOWN} It has tables in the sections {listing(_sections(sheet))}. Save the one "
            f"with the results as a file of its own.{_OWN_FUNCTION}"
        )
    return DataError(
        f"{_UNKNOWN} It has a {'grid' if layout == 'plate' else 'table'}, but most of its numbers "
        "lie outside that. If it is all that you need, give ",
        Option("layout", layout, with_flag=True),
        f".{_OWN_FUNCTION}",
    )


class _Gap:
    """What the user is to fill in, in an example of an option."""

    def __repr__(self) -> str:
        return "..."


def _unknown(sheets: Sequence[Worksheet], layout: str | OwnLayout | None) -> DataError:
    rows = [tuple(map(text_of, filled(row))) for sheet in sheets[:1] for row in sheet[:300]]
    if not any(rows):
        return DataError("The file is empty. Export the run again.")
    wordiest = max(dict.fromkeys(rows), key=lambda row: sum(not is_number(cell) for cell in row))
    shown = f"Its likeliest headings are {listing(map(repr, wordiest), 20)}."
    advice: tuple[str | Option, ...] = (
        "For a table with a row for each result, say which heading holds what, as in ",
        Option("columns", {"sample": shortened(wordiest[0]), "response": _Gap()}, with_flag=True),
        ".",
    )
    repeats = [(count, row) for row, count in Counter(rows).items() if len(row) > 2 and count > 1]
    if repeats and not any(map(is_number, max(repeats)[1])):
        shown = f"The header {listing(map(repr, max(repeats)[1]))} stands over several blocks."
        advice = (
            "It looks like a printed report with a block for each sample or compound. Export one "
            "table in its place and name its headings with ",
            Option("columns", with_flag=True),
            ".",
        )
    if isinstance(layout, str) and layout != "auto":
        return DataError(
            f"The file is not in the layout {layout!r}. {shown} Leave ", Option("layout"), " out."
        )
    return DataError(f"{_UNKNOWN} {shown} ", *advice, _OWN_FUNCTION)
