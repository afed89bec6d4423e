"""What the commands read and write, and their exit status."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import measurand as ms
from measurand.datasets.studies import STUDIES
from measurand.verification.cases import Check

OPTIONS = '--model "found ~ 1 + (1|day)" --content 66.7% --confidence 90%'
KESTOSE = f"tolerance kestose.csv {OPTIONS}"
LOWER = approx(0.229522, abs=5e-7)
VITAMIN = 'validate vitamin_b3.csv --model "area ~ conc" --series day --role role'
RESIDUE = 'calibrate residue_calibration.csv --model "response ~ conc"'
BUDGET = 'budget lead_idms_inputs.csv --model "y ~ Ms"'
MOISTURE = "conformity alfalfa_moisture.csv --value moisture --u 0.1"
PROFICIENCY = 'proficiency alfalfa_moisture.csv --model "moisture ~ lab"'
LEAD = 'precision lead_interlab.csv --model "lead ~ (1|lab)"'
ANALYSES = [
    f"{VITAMIN} --by analyte",
    BUDGET,
    'calibrate theophylline_series1.csv --model "response ~ conc" --role role',
    LEAD,
    KESTOSE,
    f"{MOISTURE} --upper 8.5",
    'chart albumin_qc.csv --model "polymer ~ date"',
    PROFICIENCY,
]


def test_three_formats(run, record):
    text = run(KESTOSE)
    assert "0.2295" in text.stdout
    assert text.stderr == ""
    assert record(KESTOSE)["table"][0]["lower"] == LOWER
    assert pd.read_csv(io.StringIO(run(f"{KESTOSE} --format csv").stdout)).lower[0] == LOWER


def test_warnings_go_to_standard_error(run):
    data = Path("kestose.csv").read_text() + "0.25,3,\n"
    done = run(f"tolerance - {OPTIONS} --format json", stdin=data)
    assert done.stderr.startswith("Warning: Dropped")
    assert json.loads(done.stdout)["lower"] == LOWER


def test_pooled_analytes_are_announced(run):
    assert "'analyte' are pooled" in run(VITAMIN).stderr
    assert "pooled" not in run(f"{VITAMIN} --by analyte").stderr


@pytest.mark.parametrize("line", ANALYSES, ids=lambda line: line.split()[0])
def test_a_saved_result_is_shown_again(run, record, line):
    first = run(f"{line} --save saved.json --export table.json").stdout
    assert run("show saved.json").stdout == first
    shown = record("show -", stdin=Path("saved.json").read_text())
    assert shown["table"] == json.loads(Path("table.json").read_text())["table"]


def test_every_output_at_once(run):
    run(f"{KESTOSE} --report r.html --export t.xlsx --plot p.png --save s.json")
    assert "0.2295" in Path("r.html").read_text("utf-8")
    assert pd.read_excel("t.xlsx", engine="openpyxl").lower[0] == LOWER
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert ms.load("s.json").lower == LOWER
    run("show s.json --plot p.PDF")
    assert Path("p.PDF").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("flag", ["--report", "--export", "--save"])
@pytest.mark.parametrize("name", ["kestose.csv", "./kestose.csv", "link.csv"])
def test_an_input_is_never_overwritten(run, flag, name):
    Path("link.csv").hardlink_to("kestose.csv")
    assert "is an input" in run(f"{KESTOSE} --plot p.svg {flag} {name}", 2).stderr
    assert Path(name).read_bytes() == ms.datasets.path("kestose").read_bytes()
    assert not Path("p.svg").exists()


def test_a_second_input_and_a_saved_result_are_not_overwritten(run):
    chart = 'chart albumin_qc.csv --model "polymer ~ date" --baseline albumin_preliminary.csv'
    assert "is an input" in run(f"{chart} --export albumin_preliminary.csv", 2).stderr
    run(f"{KESTOSE} --save s.json")
    assert "is an input" in run("show s.json --export s.json", 2).stderr


def test_several_results_are_refused_one_plot_before_anything_is_written(run, kestose):
    fit = ms.RandomEffects("found ~ (1|day)", kestose).fit()
    ms.save([fit, fit], "two.json")
    assert "--report" in run("show two.json --export t.json --plot p.png", 2).stderr
    assert not Path("t.json").exists()


def test_reading_options(record, kestose):
    with pd.ExcelWriter("book.xlsx") as book:
        kestose.assign(found=kestose.found * 2).to_excel(book, sheet_name="Old", index=False)
        kestose.to_excel(book, sheet_name="New", index=False)
    for sheet in ("New", "2"):
        assert record(f"tolerance book.xlsx {OPTIONS} --sheet {sheet}")["lower"] == LOWER
    rows = kestose.to_csv(sep="\t", decimal=",", index=False, header=False)
    Path("odd.txt").write_text(f"{rows}0,25\t3\t9\n0,25\t3\tlost\n0\t0\t0\n", "utf-16")
    result = record(
        f"tolerance odd.txt {OPTIONS} --encoding utf-16 --separator tab --decimal , --header 0 "
        "--names conc,day,found --skip 10 --missing lost --footer 1"
    )
    assert result["lower"] == LOWER
    wide = kestose.assign(n=[1, 2, 3] * 3).pivot(index="n", columns="day", values="found")
    wide.add_prefix("Day ").to_csv("wide.csv")
    result = record(f'tolerance wide.csv {OPTIONS} --wide "Day*" --names-to day --values-to found')
    assert result["lower"] == LOWER


@pytest.mark.parametrize(("flag", "first"), [("day", 2), ("month", 1)])
def test_order_of_dates(record, flag, first):
    data = "date,y\n01/02/2024,1\n02/01/2024,2\n"
    line = f'chart - --model "y ~ date" --target 1 --sd 1 --{flag}-first'
    row = record(line, stdin=data)["table"][0]
    assert (row["run"], row["mean"]) == ("2024-01-02", first)


@pytest.mark.parametrize(
    ("line", "status"),
    [
        (f"{VITAMIN} --by analyte --acceptance 50%", 1),
        (f"{VITAMIN} --by analyte --acceptance 70%", 0),
        (f"{MOISTURE} --upper 8.5", 1),
        (f"{MOISTURE} --upper 10", 0),
        (f"{PROFICIENCY} --sigma 0.1", 1),
        (PROFICIENCY, 0),
        ('chart albumin_qc.csv --model "polymer ~ date" --target 9', 1),
        ('chart albumin_qc.csv --model "polymer ~ date" --sd 5 --rules 1-3s', 0),
    ],
)
def test_only_check_turns_a_verdict_into_a_status(run, line, status):
    assert run(f"{line} --check", status).stdout == run(line).stdout


def test_check_fails_if_a_group_cannot_be_fitted(run, vitamin):
    vitamin.query("analyte == 'nicotinamide' or day == 1").to_csv("vitamin_b3.csv", index=False)
    assert "nicotinic acid" in run(f"{VITAMIN} --by analyte --acceptance 70% --check", 1).stderr


def test_check_judges_the_best_of_a_ranking(run, nicotinamide):
    nicotinamide.to_csv("vitamin_b3.csv", index=False)
    run(f"{VITAMIN} --rank --acceptance 70% --check")
    run(f"{VITAMIN} --rank --acceptance 1% --check", 1)


def test_verify_fails_on_a_wrong_number(run, monkeypatch):
    def case():
        """A source."""
        yield Check("mean", "1.00", 1.006)

    monkeypatch.setattr("measurand.verification.outcome.CASES", (case,))
    assert "Do not use this installation" in run("verify", 1).stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"tolerance kestos.csv {OPTIONS}", "kestose.csv"),
        (f"tolerance . {OPTIONS}", "Cannot read"),
        (f"tolerance - {OPTIONS}", "Error"),
        ('tolerance kestose.csv --model "fund ~ (1|day)"', "'found'"),
        ('tolerance kestose.csv --model "found ~ (1|day"', "Error"),
        ("tolerance kestose.csv", "--model"),
        (f"{KESTOSE} --content 90", "Write 90% or 0.9"),
        (f"{KESTOSE} --content most", "such as 0.2 or 20%"),
        (f"{KESTOSE} --content 120%", "content"),
        (f"{KESTOSE} --method foo", '--method "foo" is not known'),
        (f"{KESTOSE} --method gpq --draws many", "draws"),
        (f"{KESTOSE} --seed -1", "seed"),
        (f"{KESTOSE} --compare --method mls", "--compare"),
        (f"{KESTOSE} --sheet 2", "Leave --sheet out"),
        (f"{KESTOSE} --encoding klingon", '--encoding "klingon"'),
        (f"{KESTOSE} --format xml", '--format "xml"'),
        (f"{KESTOSE} --plot p.gif", ".png"),
        (f"{KESTOSE} --export t.doc", ".xlsx"),
        (f"{KESTOSE} --report -", "--format"),
        (f"{KESTOSE} --report ''", "--report"),
        (f"{KESTOSE} --report nowhere/r.html", "folder"),
        (f"{KESTOSE} --export a.json --save a.json", "same name"),
        (f"{VITAMIN} --acceptance 1", "Write 1%"),
        (f"{VITAMIN} --absolute", "--absolute"),
        (f"{VITAMIN} --candidate 'area ~ conc'", "must differ"),
        (f"{KESTOSE} --values-to y", "--values-to goes only"),
        (f"{VITAMIN} --start b", "b1=500"),
        (f"{VITAMIN} --start b=1 --start b=2", "twice"),
        ('validate kestose.csv --model "found ~ conc" --weights 1/x', "--role"),
        (f"{RESIDUE} --show limits --confidence 99%", "--confidence goes only"),
        (f"{RESIDUE} --at 0", "--at goes only"),
        (f"{RESIDUE} --show results", "no unknowns"),
        (f"{BUDGET} --draws 1000", "--draws goes only"),
        (f"{BUDGET} --method monte-carlo --order 2", "--order goes only"),
        (f"{BUDGET} --relative --interval", "--relative or --interval, not both"),
        ('budget lead_idms_inputs.csv --model ";"', "Error"),
        ('budget lead_idms_inputs.csv --model "y ~ Ms*nothing"', "nothing"),
        (f"{LEAD} --remove-outliers", "--interlaboratory"),
        (f"{LEAD} --interlaboratory --exclude nobody", "nobody"),
        (MOISTURE, "upper"),
        (f"{MOISTURE} --upper 9 --guard 2 --risk 1%", "--risk goes only"),
        (f"{PROFICIENCY} --assigned-u 0.1", "--assigned-u goes only"),
        ('chart albumin_qc.csv --model "polymer ~ date" --rules 9z', "9z"),
        ("show kestose.csv", "damaged"),
        ("example vitamin", "vitamin_b3"),
        ("example kestose", "exists already"),
        ("example pesticide", "pesticides"),
        ("example pesticides mine.toml", "several files"),
    ],
)
def test_bad_input_gets_a_message(run, line, message):
    done = run(line, 2)
    assert message in done.stderr
    assert done.stdout == ""


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        ("date,y\n1,1\n2,2\n3,lost\n", 'with --missing "lost".'),
        ("date,y\n01/02/2024,1\n02/01/2024,2\n", "with --day-first or --month-first."),
    ],
)
def test_advice_is_in_the_words_of_the_command(run, data, advice):
    assert advice in run('chart - --model "y ~ date"', 2, stdin=data).stderr


def test_standard_input_serves_once(run):
    data = Path("albumin_qc.csv").read_text()
    done = run('chart - --model "polymer ~ date" --baseline -', 2, stdin=data)
    assert "one file only" in done.stderr


def test_a_study_replaces_no_file_and_is_written_whole_or_not_at_all(run):
    Path("made_up_assay.csv").unlink()
    Path("made_up_robustness.csv").write_text("mine")
    assert "made_up_robustness.csv" in run("example hplc_assay", 2).stderr
    assert Path("made_up_robustness.csv").read_text() == "mine"
    assert not Path("hplc_assay.toml").exists() and not Path("made_up_assay.csv").exists()
    Path("made_up_robustness.csv").unlink()
    assert "Wrote hplc_assay.toml" in run("example hplc_assay").stderr
    assert "Wrote" not in run("example hplc_assay").stderr


def test_example(run):
    listed = [line.split()[0] for line in run("example").stdout.splitlines()]
    assert listed == [*ms.datasets.names(), *STUDIES]
    content = Path("kestose.csv").read_text()
    assert run("example kestose -").stdout == content
    Path("kestose.csv").unlink()
    done = run("example kestose")
    assert Path("kestose.csv").read_text() == content
    assert "Saffaj" in done.stderr
    assert done.stdout == ""
