"""One set of words for no peak, no reading, roles and units, wherever they are read."""

import io

import pytest

import measurand as ms
from measurand.tables.units import unit_key

STANDARDS = "Sample,Type,Nominal,Area\nS1,Std,1,10.1\nS2,Std,2,19.8\nS3,Std,4,40.3\nS4,Std,8,79.9\n"
LINE = ms.Calibration("response ~ nominal")


@pytest.mark.parametrize("word", ["undetected", "not identified", "N/F", "no signal", "below LOQ"])
def test_no_peak_is_the_same_in_a_run_and_in_a_table(exports, word):
    text = f"{STANDARDS}U,Unknown,3,{word}\n"
    assert exports.values(exports.read(text), "detected") == [True] * 4 + [False]
    table = ms.read_table(io.StringIO(text), missing=[word])
    with pytest.warns(ms.MeasurandWarning) as caught:
        ms.Calibration("Area ~ Nominal", table).fit()
    assert any("no peak was found" in str(warning.message) for warning in caught)


def plate(exports, blank, sample):
    grid = (
        f"\t1\t2\t3\t4\t5\nA\t0.20\t0.31\t0.39\t0.61\t{sample}\nB\t{blank}\t0.29\t0.41\t0.59\t0.5\n"
    )
    names = ["Blank", "STD1", "STD2", "STD3", "Serum"]
    wells = {f"{row}{n}": name for row in "AB" for n, name in enumerate(names, 1)}
    return exports.read(grid, plate_map=wells, levels={"STD1": 1, "STD2": 2, "STD3": 4})


@pytest.mark.parametrize("word", ["", "Masked", "?????", "#Low"])
def test_a_well_without_a_reading_is_no_zero_and_no_absence(exports, word):
    run = plate(exports, word, word)
    assert set(run.subtract_blank().table["subtracted_blank"]) == {0.20}
    table = ms.Quantification(LINE, run).fit().table.set_index("well")
    assert table.loc["A5", "status"] == "no reading"
    assert table.loc["B5", "result"] == pytest.approx(3, abs=0.01)


def test_a_blank_without_a_peak_counts_as_zero(exports):
    assert set(plate(exports, "n.d.", 0.5).subtract_blank().table["subtracted_blank"]) == {0.10}


def test_a_well_is_excluded_in_any_spelling(exports):
    table = plate(exports, 0.2, 0.5).exclude("A05", "Bubble").table
    assert table["well"][table["excluded"] != ""].tolist() == ["A5"]


def test_the_roles_of_environmental_and_screening_methods(exports):
    text = "Sample,Type,Area\na,POS,1\nb,NEG,2\nc,LFB,3\nd,LRB,4\n"
    assert exports.values(exports.read(text), "role") == ["qc", "qc", "qc", "blank"]


@pytest.mark.parametrize(
    "labels",
    [
        ("µg/L", "ng/mL", "ug/l", "μg / L", "mcg/L"),
        ("mg/kg", "µg/g"),
        ("mM", "mmol/L", "µmol/mL"),
        ("mg/dL", "mg/100 mL"),
        ("ppm", "PPM"),
    ],
)
def test_labels_of_one_unit(labels):
    assert len(set(map(unit_key, labels))) == 1


@pytest.mark.parametrize(
    "labels", [("mg/L", "mg/kg", "mg/mL", "mmol/L", "ppm"), ("mV", "MV"), ("mM", "mm", "M", "m")]
)
def test_labels_of_different_units(labels):
    assert len(set(map(unit_key, labels))) == len(labels)


@pytest.mark.parametrize(
    "levels",
    [
        {f"S{n + 1}": f"{2**n} µg/mL" for n in range(4)},
        {"Level": ["S1", "S2", "S3", "S4"], "Nominal (µg/mL)": [1, 2, 4, 8]},
        {"Level": ["S1", "S2", "S3", "S4"], "Conc": [1, 2, 4, 8], "Unit": ["µg/mL"] * 4},
    ],
)
def test_the_unit_of_the_levels_is_kept(exports, levels):
    text = "Sample,Type,Area\nS1,Std,10.1\nS2,Std,19.8\nS3,Std,40.3\nS4,Std,79.9\n"
    run = exports.read(text, levels=levels)
    with pytest.warns(ms.MeasurandWarning, match="data are in µg/mL, but .* labelled ng/mL"):
        ms.Quantification(LINE, run, unit="ng/mL").fit()
    assert not ms.Quantification(LINE, run, unit="mg/L").fit().notes


@pytest.mark.parametrize("time", ["112/4/19 15:39", "31/31/2025 15:39", "later"])
def test_an_odd_time_gives_the_order_of_the_rows(exports, time):
    run = exports.read(f"Sample,Acquired,Area\na,3/4/2025 17:00,1\nb,{time},2\nc,3/4/2025 9:00,3\n")
    assert exports.values(run, "sample") == ["a", "b", "c"]
    assert f"one is {time!r}" in run.notes[0]
