"""From a source to the sheets that are read together: a file, or each sheet that is a series."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from measurand.errors import DataError, Option, OptionError
from measurand.errors.wording import listing
from measurand.instruments.run import Run
from measurand.instruments.side_tables import holds_results, option_of
from measurand.tables.cells import folded
from measurand.tables.columns import Columns
from measurand.tables.files import File, read_bytes
from measurand.tables.marks import Mark
from measurand.tables.options import Options
from measurand.tables.per_cents import show_per_cents
from measurand.tables.provenance import HIDDEN, LeftOut, Reading, file_digest, source_name
from measurand.tables.reader import columns_in
from measurand.tables.sources import as_columns
from measurand.tables.spellings import is_number
from measurand.tables.vocabulary import suggests
from measurand.tables.workbook import is_workbook, sheet_names, unread_sheets
from measurand.tables.worksheets import Worksheet, from_frame, read_worksheets, tested

if TYPE_CHECKING:
    import pandas as pd

RunSource: TypeAlias = "File | pd.DataFrame | Mapping[str, object] | Run"

_ONE_TABLE = {"header", "footer", "names", "fill", "wide"}
"""The options that describe one plain table, which the table reader finds and reshapes."""


class Part(NamedTuple):
    name: str
    sheets: list[Worksheet]
    reading: Reading
    notes: list[str]
    sheet: str = ""
    """Its name, where each sheet is a series."""
    sides: Sequence[Worksheet] = ()
    """The workbook's sheets that describe the run, and hold no results."""


def sheet_pattern(options: Options) -> str | None:
    """No sheet can have a `*` in its name, so with one the option is a pattern."""
    return options.sheet if isinstance(options.sheet, str) and "*" in options.sheet else None


def is_named_like(pattern: str, sheet: str) -> bool:
    return bool(sheet) and fnmatchcase(folded(sheet), folded(pattern))


def series_names(sources: "Sequence[RunSource]") -> list[str]:
    """The files' names without their endings, with their folders if that tells them apart."""
    paths = [Path(s) if isinstance(s, str | os.PathLike) and s != "-" else None for s in sources]
    for spell in (
        lambda p: p.stem,
        lambda p: p.name,
        lambda p: f"{p.resolve().parent.name}/{p.stem}",
    ):
        names = [spell(path) if path else "run" for path in paths]
        if max(Counter(n for n, p in zip(names, paths, strict=True) if p).values(), default=1) == 1:
            break
    counts = Counter(names)
    return [f"{name} {n}" if counts[name] > 1 else name for n, name in enumerate(names, 1)]


def parts_of(source: RunSource, name: str, options: Options, *, is_alone: bool) -> list[Part]:
    import pandas as pd

    pattern = sheet_pattern(options)
    if pattern and (given := options.as_typed().keys() & _ONE_TABLE):
        raise OptionError(
            Option(min(given)), " describes one table, and cannot go with a pattern for the sheets."
        )
    if isinstance(source, Run | pd.DataFrame | Mapping):
        return [_of_table(source, name, options)]
    content = read_bytes(source)
    options = replace(options, sheet=None) if pattern else options
    sides = _side_sheets(content, options)
    if sides and options.sheet is None and options.as_typed().keys() & _ONE_TABLE:
        others = [n for n in sheet_names(content) if n not in {side.name for side in sides}]
        options = replace(options, sheet=others[0]) if len(others) == 1 else options
    whole = _of_file(content, source_name(source), name, options)
    named = {side.name for side in sides}
    sheets = [sheet for sheet in whole.sheets if sheet.name not in named]
    whole = whole._replace(sheets=sheets, sides=sides)
    if pattern is None:
        if is_workbook(content) and not options.as_typed().keys() & _ONE_TABLE:
            unread = unread_sheets(content, {*named, *(sheet.name for sheet in sheets)})
            reading = replace(whole.reading, left_out=(*whole.reading.left_out, *unread))
            whole = whole._replace(reading=reading, notes=[*whole.notes, *_describing(unread)])
        return [whole]
    parts = _by_sheet(whole, pattern, content)
    return [part._replace(name=part.sheet) for part in parts] if is_alone else parts


def _describing(sheets: Sequence[LeftOut]) -> list[str]:
    """Notes on unread sheets whose names say that they describe the samples."""
    return [
        f"The sheet {entry.sheet!r} was not read. If it describes this run, put what it says into "
        "a visible sheet named 'Samples', 'Levels' or 'Layout'."
        for entry in sheets
        if suggests(entry.sheet, "dilution") or (option_of(entry.sheet) and entry.reason == HIDDEN)
    ]


def _side_sheets(content: bytes, options: Options) -> list[Worksheet]:
    """Those named Samples, Levels or Layout, if the results stand in another."""
    if not (is_workbook(content) and any(map(option_of, sheet_names(content)))):
        return []
    sheets, _ = read_worksheets(content, None, None, options.separator)
    if options.sheet is not None:
        chosen = [s.name for s in read_worksheets(content, options.sheet, None, None)[0]]
    else:
        others = (sheet for sheet in sheets if not option_of(sheet.name))
        chosen = [s.name for s in others if tested(s.cells.ravel(), is_number).sum() > 1]
    results = [sheet for sheet in sheets if sheet.name in chosen]
    named = [s for s in sheets if option_of(s.name) and s.name not in chosen]
    sides = [sheet for sheet in named if not holds_results(sheet, results)]
    return sides if results or len(sides) < len(named) else []


def _by_sheet(whole: Part, pattern: str, content: bytes) -> list[Part]:
    fits = partial(is_named_like, pattern)
    if not (chosen := [sheet for sheet in whole.sheets if fits(sheet.name)]):
        has = listing(repr(s.name) for s in whole.sheets if s.name) or "none"
        raise OptionError(f"No sheet has a name like {pattern!r}. The file has {has}.")
    _refuse_copies(chosen)
    unread = unread_sheets(content, [sheet.name for sheet in (*chosen, *whole.sides)])
    hidden = [entry.sheet for entry in unread if entry.reason == HIDDEN and fits(entry.sheet)]
    others = [
        *(
            LeftOut(f"not named like {pattern!r}", (), s.name)
            for s in whole.sheets
            if not fits(s.name)
        ),
        *(LeftOut(HIDDEN, (), name) for name in hidden),
    ]
    notes = [
        f"The sheet {n!r} is hidden, and was not read. Unhide it if it counts." for n in hidden
    ]
    notes += _describing([entry for entry in unread if not fits(entry.sheet)])
    first, *rest = (
        Part(
            f"{whole.name} {sheet.name}",
            [sheet],
            replace(whole.reading, options={"sheet": repr(sheet.name)}),
            list(whole.notes),
            sheet.name,
            whole.sides,
        )
        for sheet in chosen
    )
    reading = replace(first.reading, left_out=(*first.reading.left_out, *others))
    return [first._replace(reading=reading, notes=[*first.notes, *notes]), *rest]


def _refuse_copies(sheets: Sequence[Worksheet]) -> None:
    """A copy would count as a further series that agrees perfectly with its original."""
    seen: dict[tuple[object, ...], str] = {}
    for sheet in sheets:
        if (
            first := seen.setdefault(tuple(sheet.cells.ravel().tolist()), sheet.name)
        ) != sheet.name:
            raise DataError(
                f"The sheet {sheet.name!r} is the same as {first!r}. Delete it, or give a pattern "
                "that leaves it out."
            )


def _of_table(
    source: "Run | pd.DataFrame | Mapping[str, object]", name: str, options: Options
) -> Part:
    import pandas as pd

    if unusable := options.as_typed().keys() - {"decimal", "missing", "text", "unused"}:
        raise OptionError(f"{listing(sorted(unusable))}: only for a file. Leave it out.")
    source = source.table if isinstance(source, Run) else source
    frame = source if isinstance(source, pd.DataFrame) else as_columns(source).to_frame()
    if frame.attrs and (table := as_columns(frame)).readings:
        return Part(name, [_as_read(from_frame(frame), table)], table.readings[0], [])
    return Part(name, [from_frame(frame)], Reading("a DataFrame"), [])


def _of_file(content: bytes, file: str, name: str, options: Options) -> Part:
    if options.as_typed().keys() & _ONE_TABLE:
        table = columns_in(content, file, options)
        sheet = _as_read(
            from_frame(table.to_frame().fillna(np.nan)), replace(table, file_rows=table.rows)
        )
        return Part(name, [sheet], table.readings[0], list(table.notes))
    sheets, notes = read_worksheets(content, options.sheet, options.encoding, options.separator)
    reading = Reading(file, file_digest(content))
    if options.skip:
        sheets = [sheet.take(~np.isin(sheet.numbers, options.skip)) for sheet in sheets]
        reading = replace(reading, left_out=(LeftOut("skipped on request", tuple(options.skip)),))
    return Part(name, sheets, reading, notes)


def _as_read(sheet: Worksheet, table: Columns) -> Worksheet:
    """A table's sheet, with the numbers of its rows and its merged cells as in the file."""
    show_per_cents(sheet.cells, table)
    if table.file_rows is None:
        return sheet
    merged = [
        (int(table.file_rows[row]), cells[row])
        for name in table.marks
        for cells in [table.columns[name].to_array()]
        for row in np.flatnonzero(table.marked(Mark.MERGED, [name]))
    ]
    numbers = np.r_[np.zeros(len(sheet) - len(table), dtype=int), table.file_rows]
    return replace(sheet, numbers=numbers, merged=tuple(merged))
