"""The one reader behind every path. Nothing is guessed in silence."""

import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING

from measurand.errors import DataError, MeasurandWarning, Option, OptionError
from measurand.tables.cells import Unsettled, is_doubtful
from measurand.tables.columns import Columns, repeated_heading
from measurand.tables.delimited import Delimited
from measurand.tables.endings import cut_in
from measurand.tables.extraction import Extraction
from measurand.tables.files import File, decode, read_bytes
from measurand.tables.foreign import refuse_foreign
from measurand.tables.marks import CALCULATE
from measurand.tables.options import DecimalSign, Options
from measurand.tables.provenance import LeftOut, Reading, file_digest, source_name
from measurand.tables.reshaping import filled_down, lengthened
from measurand.tables.sheets import Sheet
from measurand.tables.stamps import stamped
from measurand.tables.workbook import Workbook, is_workbook, unread_sheets

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Options", "columns_in", "read_columns", "read_table"]


def read_table(
    source: File,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: DecimalSign | None = None,
    header: int | None = None,
    footer: int | None = None,
    skip: Sequence[int] = (),
    names: Sequence[str] = (),
    missing: Sequence[str] = (),
    text: Sequence[str] = (),
    day_first: bool | None = None,
    fill: Sequence[str] = (),
    wide: Sequence[str] = (),
    names_to: Sequence[str] = ("replicate",),
    values_to: str = "value",
    unused: Sequence[str] = (),
) -> "pd.DataFrame":
    """A DataFrame from CSV, TSV, text, xlsx, xls or ods: a path, an open file, or "-" for stdin.

    Rows and sheets count from 1. `header` is the row of the column names, `footer` the number of
    rows to leave out at the end, and `skip` any other rows. `names` replaces the column names.
    `missing` lists cells that stand for no value, `text` the columns to keep as written, and
    `fill` those whose empty cells repeat the one above. `wide` names or matches (`"Rep*"`) columns
    to stack into `values_to`, with their headings in `names_to`. `unused` names columns that are
    known not to matter, so that no model warns of them.
    """
    options = Options(
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        header=header,
        footer=footer,
        skip=skip,
        names=names,
        missing=missing,
        text=text,
        day_first=day_first,
        fill=fill,
        wide=wide,
        names_to=names_to,
        values_to=values_to,
        unused=unused,
    )
    table = read_columns(source, options)
    notes = list(table.notes)
    for name, where in table.repeated.items():
        if table.columns[name].cells is None and not table.columns[name].missing.all():
            raise repeated_heading(where)
        notes.append(f"Several columns are named {name!r}, so the later ones were numbered.")
    table = replace(table, repeated={})
    for name, column in table.columns.items():
        if column.cells and not column.cells.categorical:
            cells = column.cells.values
            numeric = sum(isinstance(cell, int | float) or is_doubtful(cell) for cell in cells)
            has_numbers = any(isinstance(cell, int | float | Unsettled) for cell in cells)
            if has_numbers and any(map(is_doubtful, cells)) and 2 * numeric > len(cells):
                table.numbers(name)
    for note in notes:
        warnings.warn(note, MeasurandWarning, stacklevel=2)
    return stamped(table)


def read_columns(source: File, options: Options | None = None) -> Columns:
    """Like `read_table`, but a doubtful cell is an error only once its column is used."""
    return columns_in(read_bytes(source), source_name(source), options or Options())


def columns_in(content: bytes, name: str, options: Options) -> Columns:
    # Hashing a large file takes a sixth of pandas' time, and can go on while it is parsed.
    with ThreadPoolExecutor(1) as pool:
        digest = pool.submit(file_digest, content)
        table = _columns_in(content, name, options)
        return replace(table, readings=(replace(table.readings[0], sha256=digest.result()),))


def _columns_in(content: bytes, name: str, options: Options) -> Columns:
    sheet: Sheet
    notes: list[str]
    sheets: list[LeftOut] = []
    if is_workbook(content):
        sheet = Workbook(content, options.sheet)
        notes = sheet.notes
        sheets = unread_sheets(content, [sheet.name]) if options.sheet is None else []
    elif options.sheet is not None:
        raise OptionError("The file is text, so it has no sheets. Leave ", Option("sheet"), " out.")
    else:
        refuse_foreign(content)
        text, notes = decode(content, options.encoding)
        sheet = Delimited(text, options.separator, options.skip)
    try:
        reader = Extraction(sheet, options, notes)
        table = reader.table()
    except DataError as error:
        # Formulas without values may be why there is no table.
        raise DataError(error, *(f" {note}" for note in notes if CALCULATE in note)) from None
    if isinstance(sheet, Delimited) and not reader.footer:
        cut = cut_in(sheet.text, sheet.separator)
        table = replace(table, notes=(*table.notes, cut.describe(table.rows[-1]))) if cut else table
    reading = Reading(
        name,
        options=options.as_typed(),
        left_out=(*reader.left_out, *sheets),
        cautions=tuple(reader.cautions),
        unused=dict.fromkeys(filter(options.dismisses, table.columns), ""),
    )
    table = replace(table, readings=(reading,))
    if options.fill:
        table = filled_down(table, options.fill)
    if options.wide:
        table = lengthened(
            table, options.wide, options.names_to, options.values_to, options.decimal
        )
    return table
