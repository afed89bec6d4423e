"""What vendors' exports do besides the usual. All files are made up."""

import pytest

from measurand.errors import DataError, FileError


@pytest.fixture
def sheets(exports):
    def measured(p):
        return 2.5 * p.injection

    def final(p):
        return None if p.role == "standard" else measured(p) * p.dilution

    return {
        "Corrected Intensities": exports.syngistix().rows,
        "Corrected Intensities RSDs": exports.syngistix("", lambda p: 0.01).rows,
        "Conc. in Calib Units": exports.syngistix("mg/L", measured).rows,
        "Conc. in Sample Units": exports.syngistix("mg/L", final).rows,
        "Internal Standards": [["Row Index Number"], [1], [2]],
    }


@pytest.mark.parametrize("step", [1, -1])
def test_the_sheets_are_one_run_and_show_the_dilution(exports, sheets, step):
    run = exports.read(exports.as_workbook(**dict(list(sheets.items())[::step])))
    expected = exports.syngistix().expected()
    expected["reported"] = 2.5 * expected.injection
    expected["dilution"] = [10 if n == 4 else 1 for n in expected.injection]
    exports.check(run, expected)
    assert (set(run.table.unit), run.notes) == ({"mg/L"}, ())


def test_a_factor_between_two_units_is_told_and_not_applied(exports, sheets):
    sheets["Conc. in Sample Units"] = exports.syngistix("mg/kg", lambda p: 500.5).rows
    book = exports.as_workbook(**sheets)
    run = exports.read(book)
    assert set(run.table.dilution) == {1}
    assert "is in mg/kg" in run.notes[0]
    assert exports.read(book, samples={"Café 7": {"dilution": 50}}).table.dilution.max() == 50


def test_rows_that_only_another_sheet_has_are_told(exports, sheets):
    sheets["Corrected Intensities"].pop()
    book = exports.as_workbook(**sheets)
    assert "row 11 of the sheet 'Conc. in Calib Units'" in exports.read(book).notes[0]
    table = exports.read(book, sheet="Conc. in Calib Units").table
    assert (len(table), table.detected.all()) == (16, True)


def test_an_empty_sheet_of_concentrations_is_passed_over(exports, sheets):
    sheets["Conc. in Calib Units"] = exports.syngistix("mg/L", lambda p: None).rows
    table = exports.read(exports.as_workbook(**sheets)).table
    assert table.query("injection == 4").reported.tolist() == [100, 100]


def test_sheets_of_one_measure_need_a_choice(exports):
    rows = exports.syngistix().rows
    with pytest.raises(FileError, match="do not make one run"):
        exports.read(exports.as_workbook(Monday=rows, Tuesday=rows))


def test_the_scatter_alone_is_refused(exports, sheets):
    with pytest.raises(DataError, match="only the scatter"):
        exports.read(exports.as_workbook(**sheets), sheet="Corrected Intensities RSDs")


def test_an_internal_standard_serves_only_what_was_measured_with_it(exports):
    header = [None, "Sample Id", "Method File"]
    rows = [[*header, "Cu 63\n(cps)", "In 115 (IS)\n(cps)"], [1, "a", "m", 10, 500]]
    rows += [[*header, "Ce 140\n(cps)"], [2, "b", "n", "S"]]
    book = exports.as_workbook(rows)
    with pytest.raises(DataError, match="'In 115' to 'Ce 140', but no injection"):
        exports.read(book, istd="In 115")
    run = exports.read(book, istd={"Cu 63": "In 115"})
    assert exports.values(run, "istd") == [500, -1]
    assert run.table.saturated.tolist() == [False, True]
