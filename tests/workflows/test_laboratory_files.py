"""Whole jobs by one command, from made-up files as a laboratory keeps them, with planted faults."""

import csv
import datetime
import json
import re
import zipfile
from pathlib import Path

import docx
import numpy as np
import pytest
from typer.testing import CliRunner
from workbooks import write_xlsx

import measurand as ms
from measurand.cli import app

pytestmark = pytest.mark.usefixtures("folder")


def command(*words):
    done = CliRunner().invoke(app, list(words))
    assert done.exit_code == 0, done.output
    return done.stdout


def rows_of(*words):
    return json.loads(command(*words, "--format", "json"))["table"]


STANDARDS = [0.25, 0.4, 0.5, 0.6, 0.75]
WEIGHED = {80: [0.398, 0.401, 0.404], 100: [0.497, 0.5, 0.504], 120: [0.596, 0.601, 0.603]}
RECOVERED = {80: [0.999, 1.001, 1.003], 100: [0.998, 1, 1.002], 120: [0.968, 0.97, 0.972]}
TABLETS = np.array(
    [[0.495, 0.497, 0.494, 0.498, 0.496, 0.493], [0.5, 0.502, 0.499, 0.503, 0.498, 0.501]]
)
ASSAY = ("validate", "assay.xlsx", "--model", "response ~ nominal", "--guideline", "ich-q2")
READING = ("--sheet", "Day*", "--samples", "assay.xlsx", "--columns", "nominal=Conc.")


def write_assay():
    """The standards lie on their line, so every concentration is found as it was planted."""
    sheets = {}
    for day, slope in enumerate([2.4e6, 2.3e6]):
        rows = [("Placebo", None, 0), *(("SST", 0.5, 0.5 + n / 5000) for n in range(6))]
        rows += [(f"Lin {n}", x, x) for n, x in enumerate(STANDARDS, 1)]
        for level in WEIGHED if day == 0 else ():
            pairs = enumerate(zip(WEIGHED[level], RECOVERED[level], strict=True), 1)
            rows += [(f"Acc {level}%-{n}", x, x * share) for n, (x, share) in pairs]
        rows += [(f"Prec-{n}", None, x) for n, x in enumerate(TABLETS[day], 1)]
        sheets[f"Day {day + 1}"] = [
            ["Assay validation"],
            ["Sample Name", "Conc. (mg/mL)", "Peak Area"],
            *([name, x, slope * found] for name, x, found in rows),
        ]
    sheets["Samples"] = [
        ["sample", "role", "experiment", "analyte"],
        ["Placebo", "blank", None, "ibuprofen"],
        ["SST", None, "suitability"],
        ["Lin*", "standard"],
        ["Acc*", "qc"],
        ["Prec*", None, "precision"],
    ]
    write_xlsx("assay.xlsx", sheets | {"Notes": [["Column 7 was new."]]})


def test_an_assay_from_a_workbook_with_a_sheet_for_each_day():
    write_assay()
    limits = ("--limits", "recovery=98%:102%", "--limits", "intermediate_precision=2%")
    checks = rows_of(*ASSAY, *READING, *limits, "--report", "assay.html")

    def named(criterion):
        return [check for check in checks if check["criterion"] == criterion]

    assert {check["analyte"] for check in checks} == {"ibuprofen"}
    recoveries = named("Accuracy (recovery)")
    assert [c["observed"] for c in recoveries] == pytest.approx([1.001, 1, 0.97])
    assert [c["verdict"] for c in recoveries] == ["pass", "pass", "fail"]
    within = TABLETS.var(axis=1, ddof=1).mean()
    between = TABLETS.mean(axis=1).var(ddof=1) - within / 6
    (tablets,) = named("Intermediate precision (CV)")
    assert tablets["observed"] == pytest.approx(np.sqrt(within + between) / TABLETS.mean())
    assert [c["series"] for c in named("System suitability (CV)")] == ["Day 1", "Day 2"]
    page = Path("assay.html").read_text(encoding="utf-8")
    assert "Table 1: from assay.xlsx" in page
    assert "96.8; 97.0; 97.2" in page and "0.4950; 0.4970; 0.4940" in page
    assert "Notes" in page and "serve precision only" in page


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ((), '--sheet "Day*"'),
        (("--sheet", "Tag*"), "The file has 'Day 1', 'Day 2'"),
        (("--sheet", "Day*", "--header", "2"), "describes one table"),
        (("--sheet", "Day*", "--roles", "Prec*=stability"), "an experiment, not a role"),
        (("--sheet", "Day*", "--levels", "assay.xlsx"), "Name the one to be read 'Levels'"),
        (READING[:4], "--columns nominal=Conc"),
    ],
)
def test_a_first_attempt_at_the_assay_is_told_the_next_step(options, remedy):
    write_assay()
    done = CliRunner().invoke(app, [*ASSAY, *options])
    assert done.exit_code == 2
    assert remedy in " ".join(done.output.split())


def test_close_levels_that_each_have_replicates_stay_apart():
    run = {
        "sample": list("ABCDEF"),
        "role": "qc",
        "nominal": [100] * 3 + [104] * 3,
        "reported": [99, 100, 101, 103, 104, 105],
    }
    fit = ms.Validation("reported ~ nominal", ms.read_run(run), guideline="ich-q2").fit()
    assert fit.levels["reference"].tolist() == [100, 104]


QCS = {"LLOQ": 10, "LQC": 30, "MQC": 1600, "HQC": 3200}
SCATTER = [0.98, 1, 1.02, 0.99, 1.01]
M10 = ("validate", "PA1.csv", "PA2.csv", "PA3.csv", "STAB.csv", "--guideline", "ich-m10")
M10 += ("--model", "response/istd ~ nominal", "--weights", "1/x^2")


def write_export(name, samples):
    """In MassHunter's layout. A sample is its name, type, nominal and true concentration."""
    rows = [("DB", "DoubleBlank", "", 0), ("Zero", "Blank", "", 0)]
    rows += [(f"CS{x}", "Cal", x, x) for x in (10, 20, 50, 200, 1000, 2000, 4000)]
    with open(name, "w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["Sample", "", "", "Drug Method", "Drug Results", "Drug-d8 (ISTD) Results"])
        writer.writerow(["Name", "Data File", "Type", "Exp. Conc.", "Resp.", "Resp."])
        for n, (sample, kind, nominal, true) in enumerate([*rows, *samples]):
            istd = "" if kind == "DoubleBlank" else 200_000
            writer.writerow([sample, f"{name}{n}.d", kind, nominal, 800 * true or "", istd])


def write_validation():
    qcs = [(f"{q}-{n}", "QC", x, x * f) for q, x in QCS.items() for n, f in enumerate(SCATTER)]
    for run in (1, 2, 3):
        write_export(f"PA{run}.csv", [("Carryover", "DoubleBlank", "", run), *qcs])
    stored = [
        (f"{storage} {q}-{n}", "QC", QCS[q], QCS[q] * left * f)
        for storage, left in (("FT3", 0.97), ("BT24h", 0.78))
        for q in ("LQC", "HQC")
        for n, f in enumerate(SCATTER[:3])
    ]
    write_export("STAB.csv", [*qcs, *stored])


def test_an_lc_ms_validation_from_several_exports_and_a_few_patterns():
    write_validation()
    Path("samples.csv").write_text(
        "sample,experiment,condition\nCarry*,carry-over,\n* ?QC-?,stability,frozen\nBT24h*,,bench\n"
    )
    checks = rows_of(*M10, "--samples", "samples.csv")
    failed = [c for c in checks if c["verdict"] == "fail"]
    assert [(c["experiment"], c["series"] or c["condition"]) for c in failed] == [
        ("carry-over", "PA3"),
        ("stability", "bench"),
        ("stability", "bench"),
    ]
    assert [c["observed"] for c in failed] == pytest.approx([0.3, -0.22, -0.22])
    frozen = [c["observed"] for c in checks if c["condition"] == "frozen"]
    assert frozen == pytest.approx([-0.03, -0.03])
    assert "validated LOQ" not in " ".join(command(*M10, "--samples", "samples.csv").split())


def test_stability_samples_that_nobody_marked_are_pointed_out():
    write_validation()
    assert "named like samples of the experiment 'stability'" in " ".join(command(*M10).split())


def test_a_name_overrides_a_pattern_and_a_pattern_that_fits_nothing_is_announced():
    run = {"sample": ["A1", "A2", "B[1]x"], "response": [1, 2, 3]}
    table = {"sample": ["A2", "a*", "B[1]*", "C*"], "dilution": [5, 2, 3, 4]}
    with pytest.warns(ms.MeasurandWarning, match=r"'C\*', for which the run has no sample"):
        assert ms.read_run(run, samples=table).table["dilution"].tolist() == [2, 5, 3]


def absorbance(x):
    return 0.05 + 3 * x / (x + 450)


def plate_grids():
    """Duplicates stand side by side. The second low QC reads 30 % high."""
    samples = [(f"S{n}", 1000 / 2**n, 1) for n in range(7)] + [("Blank", 0, 1)]
    samples += [("QC-L 1", 45, 1), ("QC-M 1", 200, 1), ("QC-H 1", 750, 1)]
    samples += [(f"M{n} 1:{d}", 200 * n, d) for n in range(17, 0, -1) for d in (20, 5)]
    samples += [("QC-L 2", 58.5, 1), ("QC-M 2", 200, 1), ("QC-H 2", 750, 1)]

    def grid(title, cell):
        rows = [[cell(*samples[8 * (c // 2) + r]) for c in range(12)] for r in range(8)]
        lettered = [[letter, *row] for letter, row in zip("ABCDEFGH", rows, strict=True)]
        return [[title, *range(1, 13)], *lettered, []]

    Path("samples.csv").write_text(
        "sample,role,nominal\nQC-L*,,45\nQC-M*,,200\nQC-H*,,750\n"
        + "".join(f"S{n},standard,{1000 / 2**n}\n" for n in range(7))
    )
    return (
        grid("OD450", lambda _, x, d: round(absorbance(x / d), 4)),
        grid("Layout", lambda name, *_: name),
        grid("Dilution", lambda _, x, d: d),
    )


PLATE = ("quantify", "plate.xlsx", "--plate-map", "plate.xlsx", "--samples", "samples.csv")
PLATE += ("--model", "response ~ logistic4(nominal)", "--guideline", "ich-m10-lba")


@pytest.mark.parametrize("is_one_sheet", [True, False])
def test_a_plate_whose_workbook_holds_its_map_and_dilutions(is_one_sheet):
    readings, names, dilutions = plate_grids()
    apart = {"Readings": readings, "Layout": names + dilutions}
    write_xlsx("plate.xlsx", {"Plate": readings + names + dilutions} if is_one_sheet else apart)
    text = command(*PLATE)
    assert "The run is accepted" in text and "analyte: analyte" not in text
    means = text.partition("Means of replicates")[2].partition("\nWells")[0].splitlines()
    sera = [line.split() for line in means if line.startswith("M")]
    assert [row[:2] for row in sera[:3]] == [["M1", "1:5"], ["M1", "1:20"], ["M2", "1:5"]]
    assert [float(row[4]) for row in sera[2:]] == pytest.approx(
        [200 * n for n in range(2, 18) for _ in range(2)], rel=0.005
    )
    assert [line[:6] for line in means if "FAILS" in line] == ["QC-L 2"]


def test_a_dilution_that_stands_only_in_the_name_is_pointed_out():
    readings, names, _ = plate_grids()
    write_xlsx("plate.xlsx", {"Readings": readings, "Layout": names})
    with pytest.warns(ms.MeasurandWarning, match="no dilution factor was applied"):
        ms.read_run("plate.xlsx", plate_map="plate.xlsx")


def test_a_word_report_has_nothing_of_its_template():
    write_assay()
    command(*ASSAY, *READING, "--detail", "overview", "--report", "assay.docx")
    assert (
        docx.Document("assay.docx").core_properties.created.year >= datetime.date.today().year - 1
    )
    with zipfile.ZipFile("assay.docx") as archive:
        assert not [name for name in archive.namelist() if "thumbnail" in name]


def test_a_repeated_flag_takes_the_last_value_and_says_so():
    write_assay()
    done = CliRunner().invoke(app, [*ASSAY, "--sheet", "Day 1", *READING])
    assert done.exit_code == 0 and "in 2 series" in done.stdout
    assert "--sheet takes one value, and was given 2. Only the last, 'Day*'" in done.stderr


@pytest.mark.parametrize("reader", [ms.read_table, ms.read_run])
@pytest.mark.parametrize(("above", "is_data"), [("Assay of day,14", False), ("S0,0.5,4", True)])
def test_titles_are_on_record_without_an_alarm(reader, above, is_data):
    rows = "".join(f"S{x},{x},{10 * x + x % 2},standard\n" for x in range(1, 7))
    Path("curve.csv").write_text(f"{above}\nsample,nominal,response,role\n{rows}")
    fits = ms.Calibration("response ~ nominal", reader("curve.csv", header=2)).fit()
    ms.report([fits, fits], "curve.html")
    page = Path("curve.html").read_text(encoding="utf-8")
    assert "above the header" in page
    assert ("Some data were left out" in page) == is_data


def test_a_lone_analyte_without_a_name_is_not_called_analyte():
    readings, names, dilutions = plate_grids()
    write_xlsx("plate.xlsx", {"Plate": readings + names + dilutions})
    text = command(*PLATE, "--report", "plate.html", "--save", "plate.json")
    assert not re.search(r"analyte +The run|'analyte'", text)
    command("show", "plate.json", "--as-saved", "--report", "saved.html")
    for name in ("plate.html", "saved.html"):
        page = Path(name).read_text(encoding="utf-8")
        assert page.count(">analyte<") <= 1  # The heading of the overview's first column.
        assert "(analyte" not in page
    assert list(ms.load("plate.json")) == ["analyte"]


def test_a_plate_map_is_read_as_a_table_without_its_separator():
    table = ms.read_table(ms.datasets.path("made_up_plate_map"), header=1)
    assert table.shape == (8, 13)
    assert table.iloc[0].tolist()[:4] == ["A", "Blank", "Blank", "QC low 1"]
