"""A cell means what it shows: per cents, units, merged cells, fonts, and names like numbers."""

import io
import math
import warnings

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

import measurand as ms
from measurand.app.work import _fits_grid
from measurand.errors import DataError
from measurand.tables.reader import read_columns


@pytest.fixture
def xlsx(tmp_path):
    """A cell is a value, a value with its number format or font, or a list of pieces of text."""

    def xlsx(rows, merged=(), name="book"):
        book = openpyxl.Workbook()
        for row, cells in enumerate(rows, 1):
            for column, given in enumerate(cells, 1):
                value, look = given if isinstance(given, tuple) else (given, "General")
                value = CellRichText(*value) if isinstance(value, list) else value
                cell = book.active.cell(row, column, value)
                setattr(cell, "font" if isinstance(look, Font) else "number_format", look)
        for cells in merged:
            book.active.merge_cells(cells)
        book.save(path := tmp_path / f"{name}.xlsx")
        return path

    return xlsx


def pc(fraction):
    return fraction, "0%"


def raised(text):
    return TextBlock(InlineFont(vertAlign="superscript"), text)


def told(match):
    return pytest.warns(ms.MeasurandWarning, match=match)


def interval(data):
    return ms.ToleranceInterval("y ~ 1", data, method="exact").fit()


def rounds(sr, heading="sR (%)"):
    return [["Assigned", "Result", heading, "Labs"], *([10, 10.4, cell, 16] for cell in sr)]


def top_down(rounds):
    return ms.top_down(0.02, proficiency=rounds, relative=True).u


TOP_DOWN = math.hypot(0.02, 0.04, 0.12 / 4)


@pytest.mark.parametrize("heading", ["sR (%)", "sR", "CV"])
@pytest.mark.parametrize("cell", [pc(0.12), (12, '0"%"'), (12, r"0.0\ \%"), "12 %"])
def test_a_per_cent_in_quality_data(xlsx, heading, cell):
    path = xlsx(rounds([cell] * 6, heading))
    assert top_down(path) == pytest.approx(TOP_DOWN)
    assert top_down(ms.read_table(path)) == pytest.approx(TOP_DOWN)


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame[::-1].reset_index(drop=True),
        lambda frame: frame.assign(sR=100 * frame["sR"]),
        lambda frame: frame.assign(Result=frame["Result"] * 2, Assigned=20),
    ],
)
def test_a_frame_remembers_per_cents_until_they_are_changed(xlsx, change):
    frame = change(ms.read_table(xlsx(rounds([pc(0.12)] * 6, "sR"))))
    assert top_down(frame.rename(columns={"sR": "sR (%)"})) == pytest.approx(TOP_DOWN)


def test_results_that_are_in_per_cent_themselves(xlsx):
    def table(heading, cell):
        return xlsx(
            [["Assigned", "Result", heading, "Labs"], *[[pc(0.1), pc(0.104), cell, 16]] * 6]
        )

    with told("is read as 0.1"):
        with told("both show per cent, and are read on one scale"):
            assert top_down(table("sR", pc(0.012))) == pytest.approx(TOP_DOWN)
        assert top_down(table("sR relative", pc(0.12))) == pytest.approx(TOP_DOWN)
    with pytest.raises(DataError, match="could be in its unit or relative"):
        top_down(table("sR (%)", 1.2))


def test_a_code_for_missing_in_a_format(xlsx):
    path = xlsx([["Sample", "Area"], ["a", (-999, '0" mg"')], ["b", (2, '0" mg"')]])
    assert ms.read_run(path, missing=["-999"]).table["response"].dropna().tolist() == [2]


def test_per_cents_among_plain_numbers(xlsx):
    with pytest.raises(DataError, match="per cent in rows 2.*not in row 7. Write all"):
        top_down(xlsx(rounds([pc(0.12)] * 5 + [12])))
    with told("mixes per cent .*plain numbers .row 4"):
        interval(xlsx([["y"], [pc(0.98)], [pc(0.99)], [97]]))
    rows = [["Sample", "Nominal", "Area"], ["a", pc(0.8), 8], ["b", 1, 10]]
    with told("mixes per cent .row 2. with plain numbers .row 3"):
        ms.read_run(xlsx(rows))


def test_a_model_says_on_which_scale_it_works(xlsx, tmp_path):
    (csv := tmp_path / "twin.csv").write_text("y\n98%\n99%\n97%\n")
    book = xlsx([["y"], [pc(0.98)], [pc(0.99)], [pc(0.97)]])
    for path in (book, csv):
        with told("98% is read as 0.98.*without the % sign"):
            assert interval(path).mean == pytest.approx(0.98)
    assert not interval(ms.read_table(book)).notes
    assert interval(xlsx([["y"], [98], [99], [97]])).mean == 98


def test_per_cents_are_saved_with_a_result(xlsx, tmp_path):
    ms.save(
        ms.top_down(0.02, proficiency=xlsx(rounds([pc(0.12)] * 6)), relative=True),
        saved := tmp_path / "a.json",
    )
    assert ms.load(saved).u == pytest.approx(TOP_DOWN)


def test_an_uncertainty_in_per_cent_is_a_share_of_its_value(xlsx):
    path = xlsx([["value", "u"], [50, pc(0.02)], [20, 0.3]])
    assert ms.Conformity(upper=60).assess("value", "u", data=path).u.tolist() == [1, 0.3]
    rows = [["x", "y", "u"], *([x, y, pc(0.01)] for x, y in ((1, 10), (2, 21), (4, 39)))]
    plain = {"x": [1, 2, 4], "y": [10, 21, 39], "u": [0.1, 0.21, 0.39]}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?!.*per cent)")
        fits = [ms.Calibration("y ~ x", data, u="u").fit() for data in (xlsx(rows), plain)]
    assert fits[0].bse.tolist() == pytest.approx(fits[1].bse.tolist())


def budget(xlsx, **row):
    found = ms.MeasurementModel("y ~ x").propagate(xlsx([["name", *row], ["x", *row.values()]]))
    return found.value, found.u


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({"value": -50, "u": pc(0.02)}, (-50, 1)),
        ({"value": 50, "U": "4%", "k": 2}, (50, 1)),
        ({"value": 50, "relative": (2, '0"%"')}, (50, 1)),
        ({"value": 50, "half_width": pc(0.06), "distribution": "rectangular"}, (50, 3**0.5)),
        ({"value": 50, "uncertainty": pc(0.04), "divisor": 2}, (50, 1)),
        ({"value": 0, "u": pc(0.02)}, (0, 0.02)),
        ({"value": pc(0.8), "u": pc(0.02)}, (0.8, 0.02)),
        ({"value": pc(0.8), "u": pc(0.02), "unit": "%"}, (80, 2)),
        ({"value": "80%", "u": 2, "unit": "%"}, (80, 2)),
        ({"value": 80, "u": 2, "unit": "%"}, (80, 2)),
        ({"value": (80, '0"%"'), "u": (2, '0"%"')}, (80, 2)),
        ({"value": (50.25, '0.0" mg"'), "u": (0.125, '0.0" mg"')}, (50.25, 0.125)),
    ],
)
def test_per_cents_in_a_budget(xlsx, row, expected):
    assert budget(xlsx, **row) == pytest.approx(expected)


def test_the_page_does_not_flatten_per_cents_into_its_grid(xlsx):
    for heading, fits in (("u", False), ("relative", True)):
        table = read_columns(xlsx([["name", "value", heading], ["x", 50, pc(0.02)]]))
        assert _fits_grid(table) == fits


def test_per_cents_that_a_budget_doubts(xlsx):
    with pytest.raises(DataError, match="in that unit or relative"):
        budget(xlsx, value=80, u=pc(0.02), unit="%")
    with pytest.raises(DataError, match="no value to take that of.*in mg"):
        budget(xlsx, value=0, u=pc(0.02), unit="mg")
    with pytest.raises(DataError, match="its k is in per cent"):
        budget(xlsx, value=5, U=1, k=pc(0.95))
    with pytest.raises(DataError, match="lower, upper is in per cent, and its value is not"):
        budget(xlsx, value=5, lower=pc(-0.1), upper=pc(0.1), distribution="rectangular")
    with told("both are read as fractions"):
        assert budget(xlsx, value=pc(0.8), u=0.02) == (0.8, 0.02)
    with told("read as a fraction"):
        assert budget(xlsx, value="80%", u="2%") == (0.8, 0.02)


def test_rows_of_per_cents_are_neither_headings_nor_notes(read):
    text = "name,value,u,unit\nP,99%,1%,%\nm,5,0.1,g\nV,2,0.1,L\nR,80%,2%,\n"
    assert read(text)["name"] == ["P", "m", "V", "R"]
    assert list(read("day,80%,100%\nMon,1,2\nTue,3,4\n")) == ["day", "80%", "100%"]


RUN = {"sample": ["a", "b"], "role": ["standard", "unknown"], "response": [1.5, 2.5]}


@pytest.mark.parametrize("cells", [(pc(0.1), pc(0.3)), ("10%", "30%")])
def test_a_further_column_of_a_run(xlsx, cells):
    samples = xlsx([["Sample", "Water"], *zip("ab", cells, strict=True)])
    run = ms.read_run(RUN | {"role": "unknown"}, samples=samples, unused=["Water"])
    with told("10% is read as 0.1"):
        fit = ms.ToleranceInterval("Water ~ 1", run, method="exact").fit()
    assert fit.mean == pytest.approx(0.2)


def test_side_tables_show_per_cents_too(xlsx):
    levels = xlsx([["Level", "Nominal"], ["a", pc(0.8)]])
    for given in (levels, ms.read_table(levels)):
        assert ms.read_run(RUN, levels=given).table["nominal"][0] == 80
    samples = xlsx([["Sample", "Dilution"], ["b", pc(0.5)]])
    for given in (samples, ms.read_table(samples), [["Sample", "Dilution"], ["b", "50%"]]):
        with pytest.raises(DataError, match="'Dilution' must hold numbers.*'50%'"):
            ms.read_run(RUN, samples=given)


def test_a_shown_number_has_no_doubtful_decimal_sign(xlsx):
    rows = [["Sample", "Nominal", "Area", "Mass"], ["a", pc(0.01234), "2,5", (1.234, '0.0" g"')]]
    run = ms.read_run(xlsx(rows), decimal=",").table
    assert run[["nominal", "response", "Mass"]].to_numpy().tolist() == [[1.234, 2.5, 1.234]]


def test_units_in_formats(xlsx):
    rows = [["Sample", "Nominal", "Area"], ["a", (2.55, '0.0" ng/mL"'), (1, '0" mg"')]]
    run = ms.read_run(xlsx(rows)).table
    assert run[["nominal", "unit"]].to_numpy().tolist() == [[2.55, "ng/mL"]]
    path = xlsx([*rows, ["b", None, (2, '0" g"')]])
    with told("column C show 'mg', 'g'"):
        assert ms.read_table(path)["Area"].tolist() == [1, 2]
    with pytest.raises(DataError, match="numbers in g, mg"):
        ms.read_run(path)


def test_merged_titles_and_headings_stand_once(xlsx):
    rows = [["Report"], [None, "Day 1"], ["Level", "Rep 1", "Rep 2"], [1, 1.1, 1.2], [2, 2.1]]
    with told("Left out 2 rows above the header: 'Report', 'Day 1'"):
        table = ms.read_table(xlsx(rows, ["A1:C1", "B2:C2", "B5:C5"]), wide=["Rep*"])
    assert table["value"].dropna().tolist() == [1.1, 1.2, 2.1]


def test_a_number_merged_across_analytes(xlsx):
    run = {"sample": ["a", "a"], "analyte": ["Pb", "Cd"], "role": "standard", "response": [1, 2]}
    levels = xlsx([["Level", "Pb", "Cd"], ["a", 5]], ["B2:C2"])
    assert ms.read_run(run, levels=levels).table["nominal"].tolist() == [5, 5]


def test_a_cell_that_is_merely_wide(xlsx):
    rows = [["Made", "by", "me"], ["Sample", "Area", None, "Type"], ["a", 5, None, "Standard"]]
    run = ms.read_run(xlsx(rows, ["B2:C2", "B3:C3"]))
    assert run.table["response"].tolist() == [5] and "column 3" not in run.table


def test_merged_wells(xlsx):
    plate = [[None, *range(1, 13)], *([row, *range(n, n + 12)] for n, row in enumerate("ABCDEFGH"))]
    bare = [[f"S{row}", *[None] * 11] for row in range(8)]
    bare[7] = []
    names = xlsx(bare, [*(f"A{n}:L{n}" for n in range(1, 7)), "A7:L8"], "map")
    run = ms.read_run(xlsx(plate), plate_map=names).table
    assert run["sample"].value_counts().to_dict() == {f"S{n}": 12 for n in range(6)} | {"S6": 24}
    with told("row 3 only repeats a cell that is merged"):
        ms.read_run(xlsx(plate, ["B3:C3"]))


@pytest.mark.parametrize(
    "cell", [["12", raised("1")], ["10", raised("3")], [raised("1"), "12"], ["12 ", raised("345")]]
)
def test_a_raised_digit_never_joins_a_number(xlsx, cell):
    path = xlsx([["Sample", "Area"], ["a", 11], ["b", cell], ["c", 13]])
    for read in (ms.read_table, ms.read_run):
        with pytest.raises(DataError, match="row 3 holds '.*[¹³]"):
            read(path)


def test_raised_digits_in_words(xlsx):
    rows = [[["R", raised("2")], "y"], [["Day 1", raised("2")], 1], [[raised("13"), "C"], 2]]
    assert ms.read_table(xlsx(rows))["R2"].tolist() == ["Day 1²", "13C"]


def test_what_is_struck_out_is_told(xlsx):
    struck = 10, Font(strike=True)
    with told("struck out in B2"):
        ms.read_run(RUN, samples=xlsx([["Sample", "Dilution"], ["b", struck]]))
    with told("struck out in A3"):
        interval(xlsx([["y"], [9], [struck], [11]]))
    assert not interval(xlsx([["y"], [9], [10], [11]])).notes


def test_escapes(xlsx):
    rows = [["c (_x03BC_g)", "y"], ["_xD835__xDEFC_", 1], ["_x005F_x0041_", 2]]
    assert ms.read_table(xlsx(rows))["c (μg)"].tolist() == ["𝛼", "_x0041_"]


@pytest.mark.parametrize(
    "names", [["1.1", "1.2", "1.10"], ["7", "007", "8"], ["1E3", "2", "3"], ["1,1", "1,10", "2,1"]]
)
def test_names_that_look_like_numbers(xlsx, names):
    text = "Run;y\n" + "".join(f"{name};1\n" for name in names)
    for source in (xlsx([["Run", "y"], *([name, 1] for name in names)]), io.StringIO(text)):
        assert ms.read_table(source)["Run"].tolist() == names


def test_a_name_that_comes_late_in_a_long_file():
    text = "run,y\n" + "1.1,5\n" * 400 + "1.10,6\n"
    assert ms.read_table(io.StringIO(text))["run"].nunique() == 2


def test_names_under_an_unknown_heading():
    text = "Lauf,y\n" + "1.1,5\n1.10,6\n" * 2
    with told("'1.1' and '1.10' are one number.*two labels.*text="):
        assert ms.read_table(io.StringIO(text))["Lauf"].nunique() == 2
    assert ms.read_table(io.StringIO(text), text=["Lauf"])["Lauf"].nunique() == 2
    with told("'0,5' and '0,50' are one number.*one label"):
        table = ms.read_table(io.StringIO("Konz;y\n" + "0,5;5\n0,50;6\n" * 2))
    assert table["Konz"].tolist() == [0.5] * 4


def test_amounts_stay_numbers_however_they_are_spelt(read, xlsx):
    assert read("day,level\n1,0.5\n1.0,0.50\n") == {"day": [1, 1], "level": [0.5, 0.5]}
    path = xlsx([["day", "level"], [(1, "00"), 0.5], [(2, "00"), (0.5, "0.000")]])
    assert read(path.read_bytes(), decimal=",") == {"day": [1, 2], "level": [0.5, 0.5]}


def test_preparations_that_look_like_numbers():
    run = ms.read_run(RUN | {"preparation": ["1.1", "1.10"]})
    assert run.table["preparation"].tolist() == ["1.1", "1.10"]
