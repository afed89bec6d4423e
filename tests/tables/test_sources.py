"""A file saved in another way gives the clean file's result, or a message."""

import csv
import io

import pandas as pd
import pytest

import measurand as ms
from measurand.errors import DataError

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")

LEAD = ms.MeasurementModel(
    ["K = Ar8/Ar6/Rr*Rp", "Z = Ms*Cs/(Mp*Wa)*(K*As6 - As8)/(Ap8 - K*Ap6)"], unit="mg/kg"
)


def profile(data):
    options = {"role": "role", "series": "day", "by": "analyte"}
    return ms.AccuracyProfile(ms.Calibration("area ~ conc"), data, **options).fit()


def limits(data):
    return profile(data).table[["n", "lower", "upper"]].to_numpy().ravel().tolist()


def budget(data):
    result = LEAD.propagate(data)
    return [result.value, result.u]


def shipped(name):
    return ms.datasets.path(name).read_text("utf-8")


@pytest.fixture
def file(tmp_path):
    def file(content):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return file


@pytest.fixture(params=[("vitamin_b3", limits), ("lead_idms_inputs", budget)], ids=lambda p: p[0])
def case(request):
    """The text of a file, what to compute, and the result when pandas reads it."""
    name, compute = request.param
    clean = compute(pd.read_csv(ms.datasets.path(name)))
    return shipped(name), compute, pytest.approx(clean, rel=1e-12)


WAYS = {
    "continental": lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","),
    "unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "report": lambda text: f"Résultats\n\n{text}\nVérifié\n".encode("cp1252"),
    "padded": lambda text: text.replace(",", "\u00a0, ").replace("\n", ",,\r\r"),
}


@pytest.mark.parametrize("way", WAYS)
def test_text(file, case, way):
    text, compute, clean = case
    assert compute(file(WAYS[way](text))) == clean


def test_workbook(file, case, workbook):
    text, compute, clean = case
    rows = [[float(c) if c[0].isdigit() else c for c in r] for r in csv.reader(io.StringIO(text))]
    assert compute(file(workbook(Data=[["Report"], [], *rows]))) == clean


@pytest.mark.parametrize(
    "edits",
    [
        [("analyte,role,day,conc,area", " Analyte,ROLE ,Day,Conc,AREA", 1)],
        [("calibration", "STD", 5), ("calibration", "Cal 2", 5), ("calibration", "standards", 5)],
        [("validation", "QC", 5), ("validation", "Quality_Control", 5)],
        [("nicotinamide", " NICOTINAMIDE", 3), ("nicotinic acid", "Nicotinic\u00a0 acid", 3)],
        [
            ("n,1,", "n,14/03/2024,", 4),
            ("n,1,", "n,2024-03-14,", -1),
            ("n,2,", "n,15 Mar 2024,", -1),
            ("n,3,", "n,2/4/24,", -1),
        ],
    ],
    ids=["names", "standards", "samples", "labels", "dates"],
)
def test_spellings(file, vitamin, edits):
    text = shipped("vitamin_b3")
    for old, new, count in edits:
        assert old in text
        text = text.replace(old, new, count)
    assert limits(file(text)) == pytest.approx(limits(vitamin), rel=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("22.68", "", "Dropped 1 standard with a missing value in 'area': row 2"),
        ("22.68", "<LOQ", "'area' must hold numbers, but row 2 holds '<LOQ'"),
        ("n,1,", "n,#REF!,", "'day' holds the error '#REF!' in row 2"),
        ("analyte,", "Run 5\nanalyte,", "Left out 1 row above the header: 'Run 5'"),
        ("nicotinamide", "Nicotinamide", "'nicotinamide' and 'Nicotinamide' are taken as one"),
    ],
)
def test_the_result_says_what_happened(file, old, new, message):
    assert message in " ".join(profile(file(shipped("vitamin_b3").replace(old, new, 1))).notes)


@pytest.mark.parametrize(
    ("labels", "note"),
    [(("Co", "CO"), "taken as different"), (("Léa", "Le\u0301a"), "taken as one")],
)
def test_labels_that_are_nearly_alike(file, labels, note):
    rows = "".join(f"{label},{x}\n" for label in (*labels, "Zn") for x in (1.5, 2.5))
    fit = ms.ToleranceInterval(
        "x ~ 1", file("element,x\n" + rows), by="element", method="exact"
    ).fit()
    assert note in " ".join(fit.notes)
    assert len(fit.table) == (3 if "different" in note else 2)


def test_an_unknown_role(file):
    with pytest.raises(DataError, match="role 'blank' in row 2"):
        profile(file(shipped("vitamin_b3").replace("calibration", "blank", 1)))


def test_a_name_that_fits_two_columns(file):
    with pytest.raises(DataError, match="could mean 'Area' or 'AREA'"):
        ms.Calibration("area ~ conc", file("conc,Area,AREA\n1,2,3\n2,4,5\n3,6,8\n")).fit()


def test_a_lost_column_is_explained_by_what_was_left_out(file):
    path = file("conc,area\nfirst,run\n1,2\n2,4\n3,7\n")
    with pytest.raises(DataError, match="no column.*above the header: 'conc area'.*header="):
        ms.Calibration("area ~ conc", path).fit()


def test_a_marker_in_an_unused_column_is_no_obstacle(file):
    path = file("conc,area,other\n1,2.1,<LOQ\n2,3.9,4\n3,6.1,5\n4,8,6\n")
    assert "<LOQ" not in " ".join(ms.Calibration("area ~ conc", path).fit().notes)


def test_roles_with_numbers_and_levels(file):
    original = text = shipped("vitamin_b3")
    for role in ("LQC", "MQC", "HQC", "QC Low", "QC-LLOQ", "High_QC", "QC2 mid", "MQC-1"):
        text = text.replace("validation", role, 2)
    for role in ("Cal 1", "STD3", "Std-ULOQ"):
        text = text.replace("calibration", role, 2)
    expected = limits(file(original))
    assert limits(file(text)) == expected


@pytest.mark.parametrize("role", ["LLOQ", "Low", "QC rejected", "3"])
def test_a_role_that_could_be_either(file, role):
    with pytest.raises(DataError, match="Standards are marked"):
        profile(file(shipped("vitamin_b3").replace("calibration", role, 1)))


@pytest.mark.parametrize("role", ["Blank", "Double Blank"])
def test_the_advice_on_blanks_works(file, role):
    text = shipped("vitamin_b3")
    with pytest.raises(DataError, match="empty their role.*concentration of 0"):
        profile(file(text.replace("calibration", role, 1)))
    with pytest.warns(ms.MeasurandWarning, match="Dropped"):
        profile(file(text.replace("calibration", "", 1)))
