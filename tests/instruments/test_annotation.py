"""What the user adds to a run. All numbers are made up."""

import io

import pandas as pd
import pytest

import measurand as ms
from measurand.errors import DataError, OptionError


def test_roles_by_sample_name(exports):
    run = exports.read(exports.bare_table, istd="IS", roles={"std*": "standard"})
    assert exports.values(run, "role") == ["standard"] * 4 + ["unknown"] * 2


def test_roles_override_a_vendors_word(exports):
    table = exports.read(exports.multiquant().rows, roles={"Blank": "zero"}).table
    assert set(table.role[table["sample"] == "Blank 1"]) == {"zero"}


def test_a_role_that_names_nothing_is_warned_of(exports):
    with pytest.warns(ms.MeasurandWarning, match="roles= names 'Cal\\*'"):
        ms.read_run(io.StringIO(exports.bare_table), roles={"Cal*": "standard"})


@pytest.mark.parametrize(
    "levels",
    [
        {"X": {"A": 1, "B": 2}, "Y": {"A": 3, "B": 6}},
        {"Std 1": {"X": 1, "Y": 3}, "Std 2": {"X": 2, "Y": 6}},
        pd.DataFrame({"level": ["A", "B"], "X": [1, 2], "Y": [3, 6]}),
        [[None, "Std 1", "Std 2"], ["x", 1, 2], ["y", 3, 6]],
        {"level": [*"ABAB"], "analyte": [*"XXYY"], "nominal": [1, 2, 3, 6]},
    ],
)
def test_levels(exports, levels):
    run = exports.read(exports.bare_table, istd="IS", levels=levels)
    assert exports.values(run, "nominal") == [1, 3, 2, 6, -1, -1]
    assert exports.values(run, "role") == ["standard"] * 4 + ["unknown"] * 2
    assert not run.notes


def test_a_level_that_standards_and_qcs_share_is_the_standards(exports):
    text = "Sample,Type,Level,Area\ns,Cal,1,5\nq,QC,1,9\n"
    run = exports.read(text, levels={1: 0.5})
    assert exports.values(run, "nominal") == [0.5, -1]
    assert "The QCs 'q' share their level" in run.notes[0]
    by_role = [["Level", "Type", "Nominal"], [1, "Cal", 0.5], [1, "QC", 2]]
    for levels in ({1: 0.5, "q": 2}, by_role):
        run = exports.read(text, levels=levels)
        assert (exports.values(run, "nominal"), run.notes) == ([0.5, 2], ())


def test_samples_add_and_override(exports, tmp_path):
    path = tmp_path / "samples.csv"
    path.write_text("sample;dilution;role;subject\nserum;2,5;QC;P7\n")
    run = exports.read(exports.bare_table, istd="IS", samples=path)
    assert exports.values(run, "dilution") == [1] * 4 + [2.5] * 2
    assert exports.values(run, "role") == ["unknown"] * 4 + ["qc"] * 2
    assert run.table.subject.dropna().tolist() == ["P7"] * 2
    assert "samples.csv" in str(run.summary())


def test_internal_standards(exports):
    run = exports.read(exports.bare_table, istd="IS")
    assert exports.values(run, "istd") == [100, 100, 110, 110, 120, 120]
    assert exports.values(exports.read(exports.bare_table, istd={"Y": "is"}), "istd") == [
        -1,
        100,
        -1,
        110,
        -1,
        120,
    ]


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"istd": "Z"}, DataError, "'Z'.*'X', 'Y'"),
        ({"istd": {"X": "Y", "Y": "IS"}}, OptionError, "only one"),
        ({"levels": {"Z": 1}}, DataError, "no such level"),
        ({"samples": {"Plasma": {"dilution": 2}}}, DataError, "no such sample"),
        ({"columns": {"response": "Area", "nominal": "Soll"}}, DataError, "'Soll'.*'Level'"),
        ({"columns": {"area": "Area"}}, OptionError, "response"),
        ({"roles": {"Serum": "patient"}}, OptionError, "unknown"),
        ({"layout": "sciex"}, DataError, "not in the layout 'sciex'"),
        ({"layout": "skylin"}, OptionError, "skyline"),
        ({"layout": lambda rows: None}, DataError, "not known"),
        ({"plate_map": {"A1": "s"}}, OptionError, "no wells"),
    ],
)
def test_options_that_do_not_fit(exports, options, kind, message):
    with pytest.raises(kind, match=message):
        exports.read(exports.bare_table, **options)


@pytest.mark.parametrize(
    "plate_map",
    [
        [[None, 1, 2, 3], ["A", "Blank", "Std 1", "Serum"], ["B", "Blank", "Std 1", "Serum"]],
        dict(
            zip(["a01", "A2", "A3", "B1", "B2", "B3"], ["Blank", "Std 1", "Serum"] * 2, strict=True)
        ),
    ],
)
def test_plate_maps(exports, plate_map):
    run = exports.read(exports.small_plate, plate_map=plate_map, levels={"Std 1": 5})
    assert exports.values(run, "role") == ["blank", "standard", "unknown"] * 2
    assert exports.values(run, "nominal") == [-1, 5, -1] * 2
