"""The made-up exports as fixtures, and the means to save, read and check them."""

import csv
import io
import re
import warnings
from types import SimpleNamespace

import pandas as pd
import pytest
from made_exports import CHECKED, WELLS, WRITERS

import measurand as ms

_NUMBER = re.compile(r"[*<]?[0-9]+\.[0-9]+(?:e-[0-9]+|\*| uM)?")


def as_text(rows, separator="\t", decimal=".", encoding="utf-8", end="\n", padded=False):
    width = max(map(len, rows)) + 2 if padded else 0
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator=end).writerows(
        [str(c).replace(".", decimal) if _NUMBER.fullmatch(str(c)) else c for c in row]
        + [None] * (width - len(row))
        for row in rows
    )
    return stream.getvalue().encode(encoding)


def as_workbook(rows=None, offset=0, numbers_as_text=False, **sheets):
    import openpyxl

    book, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, lines in (sheets or {"Made up": rows}).items():
        sheet = book.create_sheet(name)
        for row in [[]] * offset + lines:
            if numbers_as_text:
                row = [None if cell is None else str(cell) for cell in row]
            else:
                row = [{"True": True, "False": False}.get(cell, cell) for cell in row]
            sheet.append([None] * offset + row)
    book.save(stream)
    return stream.getvalue()


def read(content, **options):
    """Rows, text or bytes as a run. What it would warn of stays in its notes."""
    if isinstance(content, list):
        content = as_text(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.MeasurandWarning)
        return ms.read_run(
            io.BytesIO(content.encode() if isinstance(content, str) else content), **options
        )


def check(run, expected):
    table = run.table[CHECKED].assign(excluded=run.table.excluded != "")
    numbers = dict.fromkeys(["nominal", "response", "istd", "dilution", "reported"], float)
    kinds = numbers | dict.fromkeys(["sample", "analyte", "role"], str)
    pd.testing.assert_frame_equal(
        table.astype(kinds), expected.astype(kinds), check_dtype=False, rtol=1e-12, atol=0
    )


BARE_TABLE = (
    "Sample,Level,Compound,Area\n"
    "Std 1,A,X,10\nStd 1,A,Y,30\nStd 1,A,IS,100\n"
    "Std 2,B,X,20\nStd 2,B,Y,60\nStd 2,B,IS,110\n"
    "Serum,,X,15\nSerum,,Y,45\nSerum,,IS,120\n"
)
SMALL_PLATE = "\t1\t2\t3\nA\t0.1\t1.1\t0.6\nB\t0.3\t1.3\t0.8\n"


def values(run, name):
    return run.table[name].fillna(-1).tolist()


@pytest.fixture(params=WRITERS)
def made(request):
    """Each layout's made-up export in turn."""
    return WRITERS[request.param]()


@pytest.fixture(scope="session")
def exports():
    """The writers by name, and the means to save, read and check what they write."""
    return SimpleNamespace(
        **WRITERS,
        as_text=as_text,
        as_workbook=as_workbook,
        read=read,
        check=check,
        wells=WELLS,
        bare_table=BARE_TABLE,
        small_plate=SMALL_PLATE,
        values=values,
    )
