"""Merged cells, formulas without values, and the marks that remember them."""

import io
import json
import re
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from odf import opendocument, table, text

import measurand as ms
from measurand.errors import DataError
from measurand.modeling.binding import merged_results
from measurand.tables.marks import marks_from_json, marks_to_json
from measurand.tables.sources import as_columns

ROWS = [["sample", "nominal", "area"], ["Std 1", 1, 10.5], ["Std 1", 1, 10.7], ["Std 2", 2, 20.1]]


def sheet_of(kind, rows, merged=None):
    """`merged` is the column whose first two cells of data are one."""
    stream = io.BytesIO()
    cells = [(r, c, v) for r, row in enumerate(rows) for c, v in enumerate(row)]
    cells = [(r, c, None if (r, c) == (2, merged) else v) for r, c, v in cells]
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for r, c, value in cells:
            book.active.cell(r + 1, c + 1, value)
        if merged is not None:
            book.active.merge_cells(None, 2, merged + 1, 3, merged + 1)
    elif kind == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("S")
        for r, c, value in cells:
            sheet.write(r, c, xlwt.Formula(value[1:]) if str(value)[0] == "=" else value)
        sheet.merged_ranges.extend([(1, 2, merged, merged)] * (merged is not None))
    else:
        book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="S")
        for r, c, value in cells:
            if c == 0:
                sheet.addElement(line := table.TableRow())
            if value is None:
                line.addElement(table.CoveredTableCell())
            elif str(value)[0] == "=":
                line.addElement(table.TableCell(formula=value))
            else:
                height = 1 + ((r, c) == (1, merged))
                line.addElement(cell := table.TableCell(numberrowsspanned=height))
                cell.addElement(text.P(text=str(value)))
        book.spreadsheet.addElement(sheet)
    book.save(stream)
    return io.BytesIO(stream.getvalue())


@pytest.fixture(params=["xlsx", "xls", "ods"])
def kind(request):
    return request.param


@pytest.mark.parametrize("column", [0, 1])
def test_merged_labels_and_levels_are_quiet(kind, column):
    frame = ms.read_table(sheet_of(kind, ROWS, column))
    assert frame.to_numpy().tolist() == ROWS[1:]
    assert not merged_results(["area ~ nominal"], as_columns(frame))
    assert not ms.read_run(sheet_of(kind, ROWS, column), columns={"response": "area"}).notes


def test_a_merged_result_is_announced(kind):
    frame = ms.read_table(sheet_of(kind, ROWS, 2))
    for data in (frame, frame[::-1], frame[::-1].reset_index(drop=True)):
        (note,) = merged_results(["log(Area) ~ nominal", None], as_columns(data))
        assert "merged" in note
    for source in (sheet_of(kind, ROWS, 2), frame):
        with pytest.warns(ms.MeasurandWarning, match="row 3 only repeats.*merged"):
            ms.read_run(source, columns={"response": "area"})


def test_an_uncalculated_formula_is_announced(kind):
    rows = [*ROWS, ["Std 2", 2, "=C4"], ["Std 3", 3, 30.2]]
    with pytest.warns(ms.MeasurandWarning, match="in C5.*never calculated.*save it again"):
        frame = ms.read_table(sheet_of(kind, rows))
    assert (
        "In row 5 of the file, the cell holds a formula"
        in (as_columns(frame).complete(["area"])[1][0])
    )
    with pytest.warns(ms.MeasurandWarning, match="never calculated"):
        ms.read_run(sheet_of(kind, rows), columns={"response": "area"})


def test_a_zero_that_stands_in_for_a_formula(noted):
    stream = io.BytesIO()
    source = zipfile.ZipFile(sheet_of("xlsx", [*ROWS, ["Std 2", 2, "=C4"]]))
    with zipfile.ZipFile(stream, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", source.read(name)))
    columns, notes = noted(stream.getvalue())
    assert columns["area"][-1] is None and "never calculated" in notes


@pytest.mark.parametrize(
    "change",
    [lambda f: f[1:], lambda f: f[1:].reset_index(drop=True), lambda f: f.assign(x=f.x * 1000)],
)
def test_messages_give_the_row_of_the_file(change):
    frame = ms.read_table(io.StringIO("x,y\n1,2\n\n2,3\n3,oops\n4,5\n"))
    with pytest.raises(DataError, match="row 5 of the file holds 'oops'"):
        as_columns(change(frame)).numbers("y")


@given(st.lists(st.integers(0, 63), min_size=1))
def test_marks_survive_json(values):
    saved = json.loads(json.dumps(marks_to_json({"y": np.array(values, dtype=np.uint8)})))
    assert list(marks_from_json(saved, len(values)).get("y", [0] * len(values))) == values


@pytest.mark.parametrize("saved", [[], {"y": 1}, {"y": {"odd": []}}, {"y": {"merged": [-1]}}])
def test_damaged_marks_are_refused(saved):
    with pytest.raises(ValueError, match="mark"):
        marks_from_json(saved, 3)
