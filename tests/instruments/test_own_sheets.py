"""Sheets named Layout, Samples and Levels describe the results in their own workbook."""

import pytest

import measurand as ms
from measurand.errors import DataError, FileError

PLATE = [[None, 1, 2, 3], ["A", 0.1, 0.2, 0.15], ["B", 0.11, 0.21, 0.16]]
LEVELS = [["Made up"], [], ["Level", "Nominal"], ["STD1", 1], ["STD2", 2]]
RESULTS = [["Sample", "Area"], ["U1", 10.5], ["U2", 20.5]]


def layout(name):
    return [[None, 1, 2, 3], *([row, "STD1", "STD2", name] for row in "AB")]


@pytest.fixture
def book(exports, tmp_path):
    def save(name="run.xlsx", **sheets):
        (tmp_path / name).write_bytes(exports.as_workbook(**sheets))
        return tmp_path / name

    return save


@pytest.mark.parametrize("options", [{}, {"sheet": "Plate"}, {"sheet": "Pl*"}])
def test_they_are_used_without_naming_the_file_again(book, options):
    samples = [["Sample", "Dilution"], ["Serum", 10]]
    path = book(Layout=layout("Serum"), Plate=PLATE, Samples=samples, Levels=LEVELS)
    table = ms.read_run(path, **options).table
    assert table["sample"].tolist() == ["STD1", "STD2", "Serum"] * 2
    assert table["dilution"].tolist() == [1, 1, 10] * 2
    assert table["nominal"].fillna(0).tolist() == [1, 2, 0] * 2
    named = ms.read_run(path, plate_map=path, samples=path, levels=path, **options)
    assert named.table.equals(table)


def test_each_workbook_has_its_own(book):
    later = [PLATE[0], *([row[0], *(cell + 0.01 for cell in row[1:])] for row in PLATE[1:])]
    paths = [
        book("a.xlsx", Plate=PLATE, Layout=layout("Serum")),
        book("b.xlsx", Plate=later, Layout=layout("Urine")),
    ]
    table = ms.read_run(paths).table
    assert table["sample"][table["well"] == "A3"].tolist() == ["Serum", "Urine"]


def test_a_sheet_named_samples_may_hold_the_results(book):
    path = book(Samples=RESULTS, Notes=[["Made up"]])
    with pytest.warns(ms.MeasurandWarning, match="Read the sheet 'Samples'"):
        assert ms.read_run(path).table["response"].tolist() == [10.5, 20.5]
    with pytest.raises(FileError, match="results in the sheets 'Standards', 'Samples'"):
        ms.read_run(book(Standards=RESULTS, Samples=RESULTS))


def test_a_sheet_about_something_else_is_told(book):
    path = book(Results=RESULTS, Samples=[["Sample", "Customer"], ["X9", "Made up"]])
    with pytest.warns(ms.MeasurandWarning, match="The sheet 'Samples' was not used"):
        assert len(ms.read_run(path).table) == 2


def test_a_bad_cell_in_such_a_sheet_is_refused(book):
    path = book(Results=RESULTS, Samples=[["Sample", "Dilution"], ["U1", "ten"]])
    with pytest.raises(DataError, match="In the sheet 'Samples': Column 'Dilution'"):
        ms.read_run(path)


def test_a_sheet_beside_the_plate_map_is_told(book):
    dilutions = [[None, 1, 2, 3], ["A", 1, 1, 10], ["B", 1, 1, 10]]
    plate_map = book("map.xlsx", Layout=layout("Serum"), Dilutions=dilutions)
    with pytest.warns(ms.MeasurandWarning, match="and not 'Dilutions'"):
        ms.read_run(book(Plate=PLATE), plate_map=plate_map)


def test_a_type_or_a_unit_in_such_a_sheet_may_be_something_else(book):
    samples = [["Sample", "Type", "Unit"], ["U1", "Serum", "ICU"], ["U2", "Urine", "Ward 3"]]
    table = ms.read_run(book(Results=RESULTS, Samples=samples)).table
    assert table["Type"].tolist() == ["Serum", "Urine"]
    assert "unit" not in table


def test_a_sheet_of_dilutions_is_told_beside_the_chosen_sheet(book):
    path = book(Results=RESULTS, Dilutions=[["Sample", "Dilution"], ["U1", 10]])
    with pytest.warns(ms.MeasurandWarning, match="The sheet 'Dilutions' was not read"):
        ms.read_run(path, sheet="Results")
