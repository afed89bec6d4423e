"""Every layout gives the truth from which it was written, however it was saved."""

import os
import warnings
from pathlib import Path

import pytest

import measurand as ms
from measurand.errors import DataError, FileError, MeasurandError

TEXTS = {
    "tabs, BOM, CRLF": {"encoding": "utf-8-sig", "end": "\r\n"},
    "UTF-16, decimal comma": {"encoding": "utf-16", "decimal": ","},
    "European Excel": {"separator": ";", "decimal": ",", "encoding": "cp1252", "padded": True},
    "quoted decimal comma": {"separator": ",", "decimal": ",", "padded": True},
}


@pytest.mark.parametrize("saved", TEXTS)
def test_text(made, exports, saved):
    run = exports.read(exports.as_text(made.rows, **TEXTS[saved]), **made.options)
    exports.check(run, made.expected())
    assert run.layout == made.layout
    notes = [note for note in run.notes if "not UTF-8" not in note]
    assert [made.note in note for note in notes] == [True] * bool(made.note)


@pytest.mark.parametrize("saved", [{"offset": 2}, {"numbers_as_text": True}], ids=str)
def test_pasted_into_a_workbook(made, exports, saved):
    run = exports.read(exports.as_workbook(made.rows, **saved), **made.options)
    exports.check(run, made.expected())


def test_pasted_into_one_column(made, exports):
    lines = exports.as_text(made.rows, separator=";").decode().splitlines()
    run = exports.read(exports.as_workbook([[line] for line in lines]), **made.options)
    exports.check(run, made.expected())


@pytest.mark.parametrize("spell", [str.upper, str.lower])
def test_other_case_reads_the_same_or_is_refused(made, exports, spell):
    def spelt(cell):
        # The case of a unit and of a peak's flags is part of their meaning.
        is_word = isinstance(cell, str) and not cell.endswith(("uM", "bbX"))
        return spell(cell) if is_word else cell

    try:
        run = exports.read([list(map(spelt, row)) for row in made.rows], **made.options)
    except DataError:
        assert made.layout in ("labsolutions", "softmax", "gen5", "skyline")
    else:
        expected = made.expected()
        for name in ("sample", "analyte"):
            assert run.table[name].str.lower().tolist() == expected[name].str.lower().tolist()
            expected[name] = run.table[name]
        exports.check(run, expected)


def test_named_layout_without_empty_rows_and_its_table_again(made, exports):
    options = {"layout": made.layout} | made.options
    table = exports.read([row for row in made.rows if row], **options).table
    exports.check(ms.read_run(table), made.expected())
    exports.check(exports.read(table.to_csv(index=False)), made.expected())


@pytest.mark.parametrize("name", ["sciex", "multiquant", "tracefinder", "skyline"])
def test_columns_in_another_order(exports, name):
    made = getattr(exports, name)()
    exports.check(exports.read([row[::-1] for row in made.rows]), made.expected())


@pytest.mark.parametrize(
    ("name", "heading", "lost"),
    [
        ("sciex", "IS Area", ()),
        ("sciex", "IS Name", ()),
        ("sciex", "Sample Index", ()),
        ("sciex", "Used", ("excluded",)),
        ("sciex", "Sample Type", ("role",)),
        ("sciex", "Actual Concentration", ("nominal",)),
        ("sciex", "Dilution Factor", ("dilution",)),
        ("sciex", "Calculated Concentration", ("reported",)),
        ("multiquant", "IS", ()),
        ("tracefinder", "Filename", ()),
        ("tracefinder", "Peak Label", ()),
        ("tracefinder", "Response Ratio", ("istd",)),
        ("skyline", "Quantification", ("reported",)),
        ("skyline", "Exclude From Calibration", ("excluded",)),
    ],
)
def test_a_missing_column_loses_only_what_it_held(exports, name, heading, lost):
    made = getattr(exports, name)()
    column = made.rows[0].index(heading)
    made.lacks += lost
    run = exports.read([row[:column] + row[column + 1 :] for row in made.rows])
    exports.check(run, made.expected())


def test_xcalibur_without_roles(exports):
    made = exports.xcalibur()
    made.lacks = ("role", "nominal")
    exports.check(
        exports.read([row[:1] + row[2:6] + row[7:] for row in made.rows]), made.expected()
    )


def test_a_sheet_for_each_compound(exports):
    made = exports.xcalibur()
    half = len(made.rows) // 2
    sheets = {"Alph": made.rows[:half], "Beta": made.rows[half:], "Notes": [["Made up"]]}
    run = exports.read(exports.as_workbook(**sheets))
    exports.check(run, made.expected())
    assert "not 'Notes'" in run.notes[0]


def test_sheets_with_the_same_compounds_need_a_choice(exports):
    made = exports.sciex()
    book = exports.as_workbook(First=made.rows[:7], Second=made.rows)
    with pytest.raises(FileError, match="'First', 'Second'.*sheet="):
        exports.read(book)
    exports.check(exports.read(book, sheet="Second"), made.expected())


REFUSED = {
    "chromeleon_summary.xlsx": "sheet=",
    "icp_limstest.csv": "a block for each sample",
}


def test_real_exports_read_or_say_why_not():
    folder = os.environ.get("MEASURAND_REFERENCE")
    if not folder:
        pytest.skip("MEASURAND_REFERENCE does not name the folder of real exports")
    paths = [
        p for p in Path(folder, "instruments").iterdir() if p.suffix not in (".md", ".json", "")
    ]
    assert paths
    for path in paths:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ms.MeasurandWarning)
            if path.name in REFUSED:
                with pytest.raises(MeasurandError, match=REFUSED[path.name]):
                    ms.read_run(path)
            else:
                table = ms.read_run(path).table
                assert table.detected.any(), path.name
                assert not table.duplicated(["series", "injection", "analyte"]).any(), path.name


@pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")
def test_a_report_without_an_order_shows_no_bracketing(reference):
    path = Path(os.environ["MEASURAND_REFERENCE"], "instruments", "xcalibur_short_PFAS41.XLS")
    curve = ms.Calibration("response ~ nominal", weights="1/x")
    model = ms.Quantification(curve, by="analyte", guideline="ich-m10")

    def verdicts(run):
        fit = next(iter(model.fit(run).values()))
        return fit.checks.set_index("criterion")["verdict"]

    run = ms.read_run(path)
    assert verdicts(run)["Samples not bracketed by QCs"] == "not assessed"
    assert verdicts(run)["Zero samples"] == "does not apply"
    order = run.table[["sample", "injection"]].drop_duplicates("sample")
    assert verdicts(ms.read_run(path, samples=order))["Samples not bracketed by QCs"] == "fail"


@pytest.mark.parametrize("name", ["labsolutions_ascii", "chemstation", "softmax", "gen5"])
def test_a_file_that_ends_inside_a_block_is_refused_or_told(exports, name):
    made = getattr(exports, name)()
    whole = exports.read(made.rows).table
    absent = set(whole.loc[~whole.detected, ["sample", "analyte"]].itertuples(index=False))
    closing = {
        "labsolutions_ascii": lambda row: row[:1] == [4],
        "chemstation": lambda row: "End of Report" in row[0],
        "softmax": lambda row: row == ["~End"],
        "gen5": lambda row: False,
    }[name]
    for end in (n for n, row in enumerate(made.rows[:-1], 1) if row and not closing(row)):
        try:
            run = exports.read(made.rows[:end])
        except MeasurandError:
            continue
        lost = run.table.loc[~run.table.detected, ["sample", "analyte"]]
        assert set(lost.itertuples(index=False)) <= absent, end
        assert run.notes, end


def test_a_grid_among_many_other_numbers_is_an_unknown_layout(exports):
    rows = [[None, *range(1, 13)], ["A", *range(101, 113)], *[[None, *range(201, 213)]] * 9]
    with pytest.raises(DataError, match=r"^The layout of the file is not known.*layout='plate'"):
        exports.read(rows)
    assert exports.read(rows, layout="plate").table.response.tolist() == list(range(101, 113))


def test_a_file_with_tables_in_sections_is_an_unknown_layout(exports):
    results = [["Sample", "Area"], ["a", 10], ["b", 20]]
    curves = [["Well", "Cycle", "Signal"], [1, 1, 0.5], [1, 2, 0.75]]
    results = [[*row, cell] for row, cell in zip(results, ("RT", 2.5, 2.6), strict=True)]
    with pytest.raises(DataError, match=r"^The layout of the file is not known.*\[Results\]"):
        exports.read([["[Curves]"], *curves, ["[Results]"], *results])
    for rows in (results, [["[Settings]"], ["Volume", 5], ["[Results]"], *results]):
        assert exports.read(rows).table.response.tolist() == [10, 20]
