"""Three jobs by one command each, from made-up files under a laboratory's own headings."""

import csv
import math
import re
import statistics
from pathlib import Path

import pytest
from workbooks import write_xlsx

import measurand as ms


def workbook(path, **sheets):
    write_xlsx(path, sheets)


def rows_of(report):
    rows = re.findall(r"<tr>(.*?)</tr>", Path(report).read_text(encoding="utf-8"))
    return [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in rows]


# Each pesticide's recovery, its signal in matrix over that in solvent, and its highest standard.
PESTICIDES = {"Boscalid": (0.9, 0.85, 1), "Cyromazine": (0.45, 0.6, 1), "Dodine": (1, 1, 0.65)}
SCATTER = (0.98, 0.99, 1.0, 1.01, 1.02)
SAMPLES = """sample,role,nominal,experiment,condition
Spk 10 ppb*,qc,10,,
Spk 100 ppb*,qc,100,,
MM*,,,,cucumber
MM 50 end,other,,,
Solv 50,,50,matrix,solvent
"""
VALIDATE = (
    "validate day1.csv day2.csv --model 'response ~ nominal' --weights 1/x^2 --guideline sante"
)


@pytest.fixture
def exports(folder):
    """As MassHunter writes them. The spikes are plain samples there, without a nominal value."""
    injections = [("Solv 50", "Sample", 50, 1), ("Cucumber", "MatrixBlank", 0, 1)]
    injections += [(f"MM {c}", "Cal", c, 1) for c in (5, 10, 20, 50, 100, 200)]
    injections += [
        (f"Spk {c} ppb_{n}", "Sample", c, e) for c in (10, 100) for n, e in enumerate(SCATTER)
    ]
    injections += [("MM 50 end", "CC", 50, 1)]
    rows = [["Sample", ""], ["Name", "Type"]]
    for name in PESTICIDES:
        rows[0] += [f"{name} Method", f"{name} Results"]
        rows[1] += ["Exp. Conc.", "Resp."]
    for sample, kind, c, error in injections:
        rows.append([sample, kind])
        for recovery, matrix, top in PESTICIDES.values():
            factor = {"Spk": recovery, "Sol": 1 / matrix}.get(sample[:3], top if c == 200 else 1)
            rows[-1] += [c if kind in ("Cal", "CC") else "", 1000 * c * factor * error or ""]
    for day in (1, 2):
        # The second day has twice the response, which its own curve makes up for.
        for row in rows[2:]:
            row[3::2] = [day * area for area in row[3::2]]
        with open(f"day{day}.csv", "w", newline="") as file:
            csv.writer(file).writerows([*rows[:2], *rows[2:][:: 1 if day == 1 else -1]])
    Path("samples.csv").write_text(SAMPLES)


@pytest.mark.usefixtures("exports")
def test_pesticides_from_exports_and_a_short_list_of_samples(run):
    options = "--limits retention_time=off --limits ion_ratio=off --unit µg/kg"
    done = run(f"{VALIDATE} --samples samples.csv {options} --report r.html --detail overview")
    assert "Of 3 analytes, 2 fail and 1 passes." in done.stdout
    assert re.search(r"Matrix effect +cucumber +-15\.0 %", done.stdout)
    assert "-40.0 % against solvent, which the calibration makes up for" in done.stdout
    rows, cv = rows_of("r.html"), f"{100 * statistics.stdev(SCATTER):.1f} %"
    assert ["Boscalid", "10", "10", "10", "90.0 %", cv, cv, ""] in rows
    assert ["Cyromazine", "", "100", "10", "45.0 %", cv, cv, "accuracy"] in rows
    # Its spikes pass, but on a curve that fails, which leaves it without an LOQ.
    bent = next(row for row in rows if row[:3] == ["Dodine", "–", "10"])
    assert bent[-1] == "calibration at another level"


@pytest.mark.usefixtures("exports")
def test_what_the_samples_lack_is_said(run):
    done = run(f"{VALIDATE} --levels 'Spk 10 ppb_0=10'")
    assert "'Spk 10 ppb_0'" in done.stderr
    assert "give them the role 'qc'" in done.stderr
    Path("samples.csv").write_text(SAMPLES.replace("cucumber", ""))
    assert "beside the rows in solvent" in run(f"{VALIDATE} --samples samples.csv").stdout


CONTROLS = [198.0, 203.1, 201.4, 196.2, 200.5, 204.0, 199.3, 197.7, 202.2, 200.9]
PAIRS = [(c, c * (1 + 0.01 * (n % 4))) for n, c in enumerate(range(40, 440, 50))]
ROUNDS = [(81, 83, 10, 31), (73, 75, 7, 36), (264, 269, 8, 32)] * 2
FILES = "top-down --relative --precision qc.xlsx --duplicates qc.xlsx --proficiency qc.xlsx"
SHEETS = "--sheets precision=Chart --sheets duplicates=Pairs --sheets proficiency=PT"


def quality_workbook(controls):
    workbook(
        "qc.xlsx",
        Chart=[["Control sample"], ["Batch no.", "NH4-N (µg/L)"], *enumerate(controls)],
        Pairs=[
            ["Sample ID", "Result 1 (µg/L)", "Result 2 (µg/L)", "Mean", "Range"],
            *([n, a, b, (a + b) / 2, b - a] for n, (a, b) in enumerate(PAIRS)),
        ],
        PT=[["Assigned value (µg/L)", "Our result (µg/L)", "sR (%)", "No. of labs"], *ROUNDS],
    )


def test_nordtest_from_the_sheets_of_one_workbook(record):
    quality_workbook(CONTROLS)
    found, mean = record(f"{FILES} {SHEETS} --report r.html"), statistics.mean
    variances = [
        statistics.variance(CONTROLS) / mean(CONTROLS) ** 2,
        mean((2 * (a - b) / (a + b)) ** 2 / 2 for a, b in PAIRS),
        mean((ours / assigned - 1) ** 2 for assigned, ours, _, _ in ROUNDS),
        mean(sd / 100 / math.sqrt(labs) for _, _, sd, labs in ROUNDS) ** 2,
    ]
    assert found["u"] == pytest.approx(math.sqrt(sum(variances)))
    assert found["notes"] == []
    rows = rows_of("r.html")
    assert ["level (µg/L)", "bias", "u(assigned value)"] in rows
    assert ["81", "2.47 %", "1.80 %"] in rows


def test_a_workbook_says_what_it_needs(run):
    quality_workbook([*CONTROLS[:4], 250.0, *CONTROLS[4:]])
    message = run(f"{FILES} --sheets precision=Chart", status=2).stderr
    assert "'Chart', 'Pairs', 'PT'" in message
    assert "--sheets duplicates=SHEET" in message
    assert "has no file" in run(f"{FILES} {SHEETS} --sheets recoveries=PT", status=2).stderr
    assert "The result 250 in row 7 lies far" in run(f"{FILES} {SHEETS}").stderr
    assert "lies far" not in run(f"{FILES} {SHEETS} --skip 7").stderr


BUDGET = "budget b.xlsx --model 'c = m*P/(V*(1 + g*dT))' --unit mg/L --convert-units --k 2"


def budget_workbook(flask=("Triangular", "√6"), degrees="K"):
    rows = [
        ["Symbol", "Source", "Value", "Unit", "Uncertainty (±)", "Distribution", "Divisor", "Note"],
        ["m", "Mass of metal", 100.28, "mg", 0.1, "Normal (k=2)", 2, "From the certificate"],
        ["P", "Purity", 99.99, "%", 0.02, "Rectangular", "2*sqrt(3)"],
        ["V", "Flask", 100, "mL", 0.1, *flask],
        ["dT", "Temperature difference", 0, degrees, 4, "Rectangular", 1.73],
        ["g", "Expansion of water", 2.1e-4, "1/°C", None, "Constant"],
    ]
    workbook("b.xlsx", Budget=rows)


def test_a_budget_with_divisors(record):
    budget_workbook()
    found = record(BUDGET)
    relative = (0.05 / 100.28, 0.01 / 99.99 / 3**0.5, 0.001 / 6**0.5, 4 * 2.1e-4 / 3**0.5)
    assert found["value"] == pytest.approx(1002.8 * 0.9999)
    assert found["u"] == pytest.approx(1002.8 * 0.9999 * math.hypot(*relative))
    assert found["notes"] == []
    assert found["table"][-1]["description"] == "Expansion of water"


def test_a_difference_in_degrees_is_sent_back_for_kelvin(run):
    budget_workbook(degrees="°C")
    assert "Give it in K" in run(BUDGET, status=2).stderr


@pytest.mark.parametrize(
    ("flask", "message"),
    [
        (("Triangular", "√3"), "has the divisor √6"),
        (("Normal, k=2", 1), "says k = 2"),
        (("Normal", None), "no divisor"),
        (("Normal", 0.5), "1 or more"),
    ],
)
def test_a_divisor_must_suit_its_distribution(run, flask, message):
    budget_workbook(flask)
    assert re.search(f"'V' in row 4.*{message}", run(BUDGET, status=2).stderr)


def test_headings_in_words(folder):
    model = ms.MeasurementModel("y = 2*x")
    Path("a.csv").write_text("Quantity,Estimate,Expanded uncertainty,Coverage factor\nx,5,0.4,2\n")
    assert model.propagate("a.csv").u == pytest.approx(0.4)
    Path("c.csv").write_text("Quantity,Estimate,Standard uncertainty,Distribution\nx,5,1,uniform\n")
    assert model.propagate("c.csv").u == pytest.approx(2)
    Path("b.csv").write_text("Quantity,Estimate,Uncertainty\nx,5,0.4\n")
    with pytest.raises(ms.MeasurandError, match="no column of uncertainties"):
        model.propagate("b.csv")
