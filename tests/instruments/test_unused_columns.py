"""Columns that nothing uses, in runs, side tables, plain tables and top-down evidence."""

import ast
import re

import pandas as pd
import pytest

import measurand as ms
from measurand.errors import DataError, OptionError

RUN = {
    "Sample": ["S1", "S2", "S3", "S4", "U1", "U2"],
    "Type": ["Standard"] * 4 + ["Unknown"] * 2,
    "Nominal": [1, 2, 4, 8, None, None],
    "Area": [10.1, 19.8, 40.3, 79.9, 30.0, 50.0],
}
VARYING = [101.5, 99.2, 100.4, 98.7, 102.3, 97.9]


@pytest.fixture
def saved(tmp_path):
    def save(columns, name="run.csv"):
        pd.DataFrame(columns).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return save


def advice(note):
    """The options that a note spells out: those that use the column, and those that dismiss it."""
    found = re.findall(r"(\w+)=(\{.*?\}|\[.*?\]|'\w+')", note)
    options = {name: ast.literal_eval(value) for name, value in found}
    return options, {"unused": options.pop("unused")}


def warning_of(call):
    with pytest.warns(ms.MeasurandWarning) as caught:
        call()
    (note,) = {str(warning.message) for warning in caught if "unused=" in str(warning.message)}
    return note


@pytest.mark.parametrize(
    ("heading", "cells", "meaning", "expected"),
    [
        ("Diluted by", [1, 1, 1, 1, 10, 10], "dilution", [1, 1, 1, 1, 10, 10]),
        ("Verd.", [None] * 4 + [10, 10], "dilution", [1, 1, 1, 1, 10, 10]),
        ("Treatment", [None] * 4 + ["1:10", "1:20"], "dilution", [1, 1, 1, 1, 10, 20]),
        ("Diluted", [None] * 4 + ["1+9", "1 to 5"], "dilution", [1, 1, 1, 1, 10, 5]),
        ("IS peak", VARYING, "istd", VARYING),
    ],
)
def test_the_advice_on_a_column_works(saved, heading, cells, meaning, expected):
    path = saved(RUN | {heading: cells})
    use, dismiss = advice(warning_of(lambda: ms.read_run(path)))
    assert ms.read_run(path, **use).table[meaning].tolist() == expected
    quiet = ms.read_run(path, **dismiss)
    assert f"Columns not used: {heading!r}." in quiet.summary().left_out


@pytest.mark.parametrize("heading", ["Korrektur", "Zz", "T (°C)"])
def test_numbers_that_vary_are_told_under_any_heading(saved, heading):
    assert f"{heading!r} was not used" in warning_of(
        lambda: ms.read_run(saved(RUN | {heading: VARYING}))
    )


def test_labels_that_may_be_analytes_are_told_under_any_heading(saved):
    path = saved({name: cells * 2 for name, cells in RUN.items()} | {"Zz": ["Pb"] * 6 + ["Cd"] * 6})
    use, _ = advice(warning_of(lambda: ms.read_run(path)))
    assert set(ms.read_run(path, **use).table["analyte"]) == {"Pb", "Cd"}


def test_further_replicates_are_told(saved):
    columns = {"Abs 1": RUN["Area"], "Abs 2": VARYING}
    path = saved({name: RUN[name] for name in ("Sample", "Type", "Nominal")} | columns)
    use, _ = advice(warning_of(lambda: ms.read_run(path, columns={"response": "Abs 1"})))
    assert sorted(ms.read_run(path, **use).table["response"]) == sorted(RUN["Area"] + VARYING)


def test_masses_volumes_and_bookkeeping_are_only_listed(saved, tmp_path):
    others = {
        "Weight (mg)": VARYING,
        "Final volume": [50, 50, 50, 50, 25, 25],
        "Vial": [3, 9, 4, 1, 7, 8],
        "Operator": ["AB", "CD"] * 3,
        "Wavelength": [254] * 6,
    }
    run = ms.read_run(saved(RUN | others))
    fit = ms.Quantification(ms.Calibration("response ~ nominal"), run).fit()
    line = "Columns not used: 'Weight (mg)', 'Final volume', 'Vial', 'Operator', 'Wavelength'."
    ms.save(fit, tmp_path / "fit.json")
    for summary in (run.summary(), fit.summary(), ms.load(tmp_path / "fit.json").summary()):
        assert line in summary.left_out
    ms.report(fit, tmp_path / "run.html")
    html = (tmp_path / "run.html").read_text(encoding="utf-8")
    assert "Columns not used" in html
    assert "Some data were left out" not in html


def test_a_column_that_the_formula_names_is_used(saved):
    with pytest.warns(ms.MeasurandWarning):
        run = ms.read_run(saved(RUN | {"Zz": VARYING}))
    fit = ms.Quantification(ms.Calibration("response/Zz ~ nominal"), run).fit()
    assert not fit.notes
    assert not fit.summary().left_out


def test_a_column_in_use_cannot_be_dismissed(saved):
    path = saved(RUN | {"Dilution": [1, 1, 1, 1, 10, 10]})
    with pytest.raises(OptionError, match=r"columns=\{'dilution': ''\}"):
        ms.read_run(path, unused=["Dilution"])
    run = ms.read_run(path, unused=["Dilution"], columns={"dilution": ""})
    assert set(run.table["dilution"]) == {1}


def test_a_side_table_is_accounted_for(saved):
    path, samples = saved(RUN), saved({"Sample": ["U1", "U2"], "Diluted by": [10, 5]}, "s.csv")
    use, dismiss = advice(warning_of(lambda: ms.read_run(path, samples=samples)))
    run = ms.read_run(path, samples=samples, **use)
    assert run.table["dilution"].tolist() == [1, 1, 1, 1, 10, 5]
    assert not ms.read_run(path, samples=samples, **dismiss).notes
    path = saved({name: RUN[name] for name in ("Sample", "Type", "Area")})
    levels = {"Level": ["S1", "S2"], "Nominal": [1, 2], "Purity": [0.9, 0.8]}
    assert "'Purity'" in warning_of(lambda: ms.read_run(path, levels=levels))


TABLE = {"conc": [1, 1, 2, 2, 4, 4, 8, 8], "Rep 1": [1.1, 0.9, 2.1, 1.8, 4.2, 3.9, 8.1, 7.8]}


@pytest.mark.parametrize(
    "extra",
    [
        {"Diluted by": [1] * 6 + [10] * 2},
        {"Rep 2": [1.0, 1.2, 2.0, 1.9, 4.1, 3.8, 8.3, 7.7]},
        {"ISTD": [*VARYING, 99, 98]},
        {"Vitamin": ["niacin", "thiamine"] * 4},
    ],
)
def test_a_formula_on_a_file_tells_what_could_change_its_result(saved, extra):
    path, model = saved(TABLE | extra), ms.Calibration("`Rep 1` ~ conc")
    _, dismiss = advice(warning_of(lambda: model.fit(path)))
    assert dismiss == {"unused": list(extra)}
    fit = model.fit(ms.read_table(path, **dismiss))
    assert fit.summary().left_out == (f"Columns not used: {next(iter(extra))!r}.",)


@pytest.mark.parametrize("heading", ["Component", "Determinand", "Substance", "Compound name"])
def test_every_reader_knows_the_same_headings_for_analytes(saved, heading):
    analytes = {heading: ["Pb"] * 6 + ["Cd"] * 6}
    path = saved({name: cells * 2 for name, cells in RUN.items()} | analytes)
    assert set(ms.read_run(path).table["analyte"]) == {"Pb", "Cd"}
    with pytest.warns(ms.MeasurandWarning) as caught:
        ms.Calibration("Area ~ Nominal", path).fit()
    assert any(f"The groups of {heading!r} are pooled" in str(w.message) for w in caught)
    pairs = {"first": VARYING * 2, "second": VARYING[::-1] * 2} | analytes
    with pytest.raises(DataError, match="must not be pooled"):
        ms.top_down(0.02, duplicates=pairs, relative=True)


def test_top_down_tells_a_column_that_it_passes_over(saved):
    rounds = {"Result": VARYING, "Assigned": [100] * 6, "u": [1] * 6, "z": [1, -1, 0, -1, 2, -2]}
    estimate = ms.top_down(0.02, proficiency=ms.read_table(saved(rounds)), relative=True)
    assert "Proficiency: Columns not used: 'z'." in estimate.summary().left_out
    path = saved(rounds | {"Blank": [0.5, 0.7, 0.2, 0.4, 0.9, 0.1]})
    note = warning_of(lambda: ms.top_down(0.02, proficiency=path, relative=True))
    assert "'Blank' was not used" in note
    table = ms.read_table(path, **advice(note)[1])
    assert not ms.top_down(0.02, proficiency=table, relative=True).notes


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Diluted", ["1+9", "1+4"]),
        ("Comment", [None, "1:10"]),
        ("Notes", ["diluted 10x", "clear"]),
        ("Weight factor", [10, 5]),
        ("Ratio", [10, 5]),
    ],
)
def test_a_dilution_is_suspected_however_it_is_written(saved, heading, cells):
    path = saved(RUN | {heading: [None] * 4 + cells})
    assert "may hold dilution factors" in warning_of(lambda: ms.read_run(path))


@pytest.mark.parametrize(
    ("heading", "labels", "meaning"),
    [
        ("Toxin", ["B1", "B2"], "analyte"),
        ("Mass", [63, 65], "analyte"),
        ("Date", ["2031-03-04", "2031-03-05"], "series"),
    ],
)
def test_a_column_that_parts_whole_sets_of_standards_is_told(saved, heading, labels, meaning):
    twice = {name: cells * 2 for name, cells in RUN.items()} | {"Area": RUN["Area"] + VARYING}
    path = saved(twice | {heading: [label for label in labels for _ in range(6)]})
    use, _ = advice(warning_of(lambda: ms.read_run(path)))
    assert ms.read_run(path, **use).table[meaning].nunique() == 2


def test_rounds_of_two_analytes_are_told_under_any_heading(saved):
    rounds = {"Result": VARYING, "Assigned": [100] * 6, "u": [1] * 6}
    path = saved(rounds | {"Test": ["Nitrate", "Chloride"] * 3})
    assert "pooled" in warning_of(lambda: ms.top_down(0.02, proficiency=path, relative=True))


def test_only_some_files_need_the_column_of_dilutions(saved):
    other = RUN | {"Area": VARYING, "Diluted by": [1, 1, 1, 1, 10, 10]}
    paths = [saved(RUN), saved(other, "other.csv")]
    assert ms.read_run(paths, columns={"dilution": "Diluted by"}).table["dilution"].sum() == 30
    with pytest.raises(DataError, match="'Dilutet', which no export has"):
        ms.read_run(paths, columns={"dilution": "Dilutet"})


def test_the_unit_of_a_weight_is_not_that_of_the_results(saved):
    assert "unit" not in ms.read_run(saved(RUN | {"Weight": VARYING, "Unit": ["g"] * 6})).table
    with pytest.warns(ms.MeasurandWarning, match="mg/kg is given for samples alone"):
        ms.read_run(saved(RUN), samples={"Sample": ["U1"], "Unit": ["mg/kg"]})


@pytest.mark.parametrize(
    "columns",
    [
        {"Found": TABLE["Rep 1"], "Nominal": TABLE["conc"], "Unit": ["mg/L", "µg/L"] * 4},
        {"Found (µg/L)": TABLE["Rep 1"], "Nominal (mg/L)": TABLE["conc"]},
    ],
)
def test_mixed_units_in_a_plain_table_are_told(columns):
    found, nominal = list(columns)[:2]
    with pytest.warns(ms.MeasurandWarning, match="nothing was converted"):
        ms.Calibration(f"`{found}` ~ `{nominal}`", columns).fit()


def test_a_column_that_may_mark_outliers_is_told(saved):
    marks = [None, "x", None, None, None, None]
    assert "not to count" in warning_of(lambda: ms.read_run(saved(RUN | {"Outlier": marks})))
    assert ms.read_run(saved(RUN | {"Exclude": marks})).table["excluded"][1]
