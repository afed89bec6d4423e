"""Workbooks that LibreOffice wrote, against their CSV files. See tools/libreoffice_files.py."""

import math
import warnings
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

import measurand as ms
from measurand.errors import FileError
from measurand.tables.options import Options
from measurand.tables.reader import read_columns
from measurand.tables.worksheets import read_worksheets

FOLDER = Path(__file__).parent / "libreoffice"


@pytest.fixture(params=["xlsx", "xls", "ods"])
def book(request):
    return FOLDER / f"lab.{request.param}"


@pytest.fixture(params=["xlsx", "xls", "ods", "csv"])
def source(request):
    """Gives a sheet's file, and the options that choose it."""

    def source(sheet):
        if request.param == "csv":
            return FOLDER / f"lab-{sheet}.csv", {}
        return FOLDER / f"lab.{request.param}", {"sheet": sheet}

    return source


@pytest.fixture(params=["file", "frame"])
def table(request, source):
    """Gives a sheet as a command reads it, or as the DataFrame that a program passes on."""

    def table(sheet):
        path, options = source(sheet)
        if request.param == "frame":
            return ms.read_table(path, **options)
        return read_columns(path, Options(**options))

    return table


def test_a_run(source):
    path, options = source("Run")
    run = ms.read_run(path, unused=["Moisture"], **options).table.sort_values(
        ["series", "injection"]
    )
    assert run["sample"].tolist() == ["001", "002", "1E3", "001", "002", "S07"]
    assert run["series"].tolist() == ["1.1"] * 3 + ["1.10"] * 3
    np.testing.assert_array_equal(run["nominal"], [80, 120, np.nan] * 2)
    np.testing.assert_array_equal(run["response"], [801, 1199, 950.5, 790, 1185, np.nan])
    assert run["dilution"].tolist() == [1, 1, 10, 1, 1, 5]
    assert set(run["unit"].dropna()) == {"%"}
    moisture = ["7.0%", "12.5%"] if path.suffix == ".csv" else [0.07, 0.125]
    assert run["Moisture"].dropna().tolist() == moisture


def test_a_run_by_way_of_a_table(book):
    options = {"sheet": "Run", "header": 2, "missing": ["<LOQ"], "unused": ["Moisture"]}
    with pytest.warns(ms.MeasurandWarning, match="dilution factor is below 1"):
        runs = ms.read_run(book, **options), ms.read_run(ms.read_table(book, **options))
    for run in runs:
        assert run.table["nominal"].dropna().tolist() == [80, 120] * 2
        assert set(run.table["series"]) == {"1.1", "1.10"}


def test_a_plate_with_merged_wells_in_its_map(book):
    for readings, options in ((book, {"sheet": "Plate"}), (FOLDER / "lab-Plate.csv", {})):
        # Beside a CSV file, nothing says what the workbook's other sheets are for.
        with nullcontext() if options else pytest.warns(ms.MeasurandWarning, match="and not 'Run'"):
            run = ms.read_run(readings, plate_map=book, **options)
        wells = run.table.set_index("well").sort_index()
        assert wells["sample"].tolist() == [
            *("Std 1", "Std 1", "Std 2", "Std 2"),
            *["P1"] * 4,
            *["P2", "P2", "P3", "P4"] * 2,
        ]
        assert wells["dilution"].tolist() == [1] * 4 + [10] * 4 + [20, 20, 5, 2] * 2
        assert wells["response"]["B3"] == 0.73


def test_a_validation_table(table):
    data = table("Validation")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.MeasurandWarning)
        fit = ms.AccuracyProfile("Found ~ Level", data, series="Run").fit()
        by_run = ms.Calibration("Found ~ Level", data, by="Run").fit()
    assert fit.table["mean"].tolist() == pytest.approx([0.8 + 0.002 / 3, 1.2 + 0.002 / 3])
    intercepts = {run: own.params.iloc[0] for run, own in by_run.items()}
    assert intercepts == pytest.approx({"1.1": 0.004, "1.2": -0.003, "1.10": 0.001})


def test_top_down(table):
    found = ms.top_down(table("Controls"), proficiency=table("Rounds"), relative=True)
    precision = math.sqrt(12 * 0.2 / 59) / 10
    rms_bias = math.sqrt((3 * 0.02**2 + 3 * 0.04**2) / 6)
    assert found.u == pytest.approx(math.hypot(precision, rms_bias, 0.12 / math.sqrt(16)))


def test_a_budget(table):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The value of 'P' is in per cent, and is read as")
        budget = ms.MeasurementModel("y ~ m*P*f/V").propagate(table("Budget"))
    assert budget.value == pytest.approx(8)
    assert budget.u == pytest.approx(8 * math.hypot(0.02, 0.016 / 0.8, 0.01, 0.04))


def test_what_the_cells_show(book):
    (sheet,), _ = read_worksheets(book.read_bytes(), "Looks", None, None)
    assert dict(sheet[1:]) == {
        "footnote": "12¹",
        "power": "10⁻³",
        "lowered": "12₅",
        "formula": "NO3",
        "corrected": "25",
        "struck": 7.5,
        "mass": "2.345 mg",
        "thousands": 1234567,
        "bound": "<0.05",
        "digits": "12.3456%",
        "negative": "-7%",
        "exponent": 12345.6,
        "money": -1234.5,
        "dash": 0,
    }
    struck, scaled = sheet.notes
    assert "struck out in B6, B7" in struck and "B9 in thousands" in scaled


def test_read_table_gives_the_fraction(book):
    assert ms.read_table(book, sheet="Rounds")["sR (%)"].tolist() == [0.12] * 6


@pytest.mark.parametrize(("name", "cause"), [("web", "HTML"), ("excel2003", "Excel 2003")])
def test_a_refused_file_is_read_once_it_is_saved_as_advised(name, cause):
    with pytest.raises(FileError, match=f"{cause}.*spreadsheet program, and save it as xlsx"):
        ms.read_table(FOLDER / f"{name}.xls")
    assert ms.read_table(FOLDER / f"{name}.xlsx").to_dict("list") == {"conc": [1], "area": [10.5]}
