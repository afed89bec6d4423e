"""Results as xlsx, CSV and JSON. A label stays text, whatever it begins with."""

import io
import json
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from measurand.display.summary import printable, summary_text
from measurand.errors import OptionError
from measurand.modeling.result import Result
from measurand.reporting.file_kinds import ENDINGS
from measurand.reporting.json_types import Json
from measurand.reporting.records import headline_of, lines_of, record_of
from measurand.reporting.writing import Results, checked_path, checked_results, write_whole
from measurand.tables.files import FilePath

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet.worksheet import Worksheet

MOST_SHEET_ROWS = 1_048_575

_FORMULA_SIGNS = ("=", "+", "-", "@")
_CHARACTER_CODE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
"""A spreadsheet reads _x0041_ as A, unless its first underscore is written as such a code."""


def json_text(results: list[Result], *, as_list: bool = False) -> str:
    records = [record_of(result) for result in results]
    content = records if as_list or len(records) > 1 else records[0]
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def _defused(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running a label as a formula."""
    if not isinstance(cell, str) or cell == "-Infinity":
        return cell
    return f"'{printable(cell)}" if cell.lstrip().startswith(_FORMULA_SIGNS) else printable(cell)


def _field(cell: object) -> str:
    """Quoted too where a spreadsheet that parts cells by semicolons or tabs would split it."""
    text = "" if cell is None else str(_defused(cell))
    return '"{}"'.format(text.replace('"', '""')) if re.search('[,;\t"]', str(cell)) else text


def csv_text(results: list[Result]) -> str:
    if len(results) > 1:
        raise OptionError("A CSV file holds one result. Use .xlsx or .json for several.")
    # An empty line would be passed over by a reader.
    return "".join((",".join(map(_field, line)) or '""') + "\n" for line in lines_of(results[0]))


def _leaves(value: Json, names: tuple[str, ...]) -> Iterator[list[Json]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, (*names, name))
    else:
        yield [" / ".join(names), value]


def _packed(book: "Workbook") -> bytes:
    """Without openpyxl's temporary files, which on a full disk fail in ways of their own."""
    from openpyxl.writer.excel import ExcelWriter, WorksheetWriter

    def write_worksheet(sheet: "Worksheet") -> None:
        (of_sheet := WorksheetWriter(sheet, io.BytesIO())).write()
        archive.writestr(sheet.path[1:], of_sheet.read())
        writer.manifest.append(sheet)

    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        writer = ExcelWriter(book, archive)
        writer.write_worksheet = write_worksheet
        writer.write_data()
    return buffer.getvalue()


def _workbook(results: list[Result]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    def add_sheet(title: str, rows: list[list[Json]]) -> "Worksheet":
        if len(rows) > MOST_SHEET_ROWS:
            raise OptionError(f"A sheet holds at most {MOST_SHEET_ROWS:,} rows. Use .csv.")
        sheet = book.create_sheet(title)
        for number, row in enumerate(rows, 1):
            for position, value in enumerate(row, 1):
                cell = sheet.cell(number, position)
                # A spreadsheet keeps 15 digits, and shows 11 unless it is told otherwise.
                if isinstance(value, list | dict) or (type(value) is int and abs(value) >= 1e15):
                    value = json.dumps(value)
                if isinstance(value, str):
                    cell.value = _CHARACTER_CODE.sub("_x005F_", printable(value))[:32767]
                    cell.data_type, cell.quotePrefix = "s", value.startswith(_FORMULA_SIGNS)
                else:
                    cell.value = value
                    if value and 1e11 <= abs(value) < 1e15 and value % 1 == 0:
                        cell.number_format = "0"
                        sheet.column_dimensions[cell.column_letter].width = 18
        return sheet

    book = Workbook()
    book.remove(book.active)
    for number, result in enumerate(results, 1):
        suffix = f" {number}" if len(results) > 1 else ""
        sheet = add_sheet(f"Table{suffix}", lines_of(result))
        sheet.freeze_panes = "A2"
        for cell in sheet[1]:
            cell.font = Font(bold=True)
            column = sheet.column_dimensions[cell.column_letter]
            column.width = max(14, column.width, len(cell.value or "") + 3)
        sheet = add_sheet(
            f"Summary{suffix}", [[line] for line in summary_text(result.summary()).splitlines()]
        )
        sheet.column_dimensions["A"].width = 130
        for (cell,) in sheet.iter_rows():
            cell.font = Font(name="Courier New", size=10)
        if numbers := list(_leaves(headline_of(result), ())):
            sheet = add_sheet(f"Numbers{suffix}", numbers)
            sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 45, 22
    return _packed(book)


def checked_suffix(path: FilePath) -> str:
    checked_path(path, "export")
    suffix = Path(path).suffix.lower()
    if suffix not in ENDINGS["export"]:
        raise OptionError(f"The name {str(path)!r} must end in .xlsx, .csv or .json.")
    return suffix


def export(results: Results, path: FilePath) -> None:
    """Write the table of a result, or of each in a list, as .xlsx, .csv or .json."""
    as_list = not isinstance(results, Result)
    results, suffix = checked_results(results), checked_suffix(path)
    if suffix == ".xlsx":
        content = _workbook(results)
    elif suffix == ".csv":
        # Without the mark, Excel takes a CSV file for the local code page.
        content = csv_text(results).encode("utf-8-sig")
    else:
        content = json_text(results, as_list=as_list).encode()
    write_whole(path, content, "export")
