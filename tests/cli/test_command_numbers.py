"""Each command gives the published values, and each option reaches the calculation."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

VITAMIN = 'vitamin_b3.csv --model "area ~ conc" --series day --role role --by analyte'
THEOPHYLLINE = 'theophylline_found.csv --model "found ~ conc"'
KESTOSE = 'kestose.csv --model "found ~ 1 + (1|day)"'
LEAD = (
    'lead_idms_inputs.csv --model "K = Ar8/Ar6/Rr*Rp" '
    '--model "Z = Ms*Cs/(Mp*Wa)*(K*As6 - As8)/(Ap8 - K*Ap6)"'
)
RESIDUE = 'residue_calibration.csv --model "response ~ conc"'
VITAMIN_LIMITS = [
    *(0.196255, 0.356205, 1.697038, 1.979717, 3.528905, 4.012669),
    *(0.07475, 0.138644, 0.946829, 1.218487, 1.859687, 2.29051),
]


def cells(result, *names):
    return [row[name] for row in result["table"] for name in names]


def pick(result, *names):
    return [result[name] for name in names]


@pytest.mark.parametrize("content", ["90%", "0.9", "'90 %'"])
def test_validate_from_raw_areas(record, content):
    result = record(f"validate {VITAMIN} --content {content}")
    assert cells(result, "lower", "upper") == approx(VITAMIN_LIMITS, abs=5e-7)


def test_validate_with_standards_in_a_second_file(record, vitamin):
    for role, rows in vitamin.groupby("role"):
        rows.to_csv(f"{role}.csv", index=False)
    result = record(
        'validate validation.csv --standards calibration.csv --model "area ~ conc" --series day '
        "--by analyte --content 90%"
    )
    assert cells(result, "lower", "upper") == approx(VITAMIN_LIMITS, abs=5e-7)


def test_validate_found_concentrations(record):
    assert record(f"validate {THEOPHYLLINE} --acceptance 25%")["loq"] == approx(0.12917, abs=5e-6)
    result = record(f"validate {THEOPHYLLINE} --method hoffman-kringle --confidence 95%")
    assert pick(result["table"][1], "lower", "upper") == approx([0.080915, 0.142085], abs=5e-7)


@pytest.mark.parametrize(
    ("acceptance", "limits"),
    [
        ("0.25", [7.5, 12.5]),
        ("30%:20%", [7, 12]),
        ("2 --absolute", [8, 12]),
        ("1:3 --absolute", [9, 13]),
    ],
)
def test_acceptance_limits(record, acceptance, limits):
    top = record(f"validate {THEOPHYLLINE} --acceptance {acceptance}")["table"][-1]
    assert pick(top, "acceptance_lower", "acceptance_upper") == approx(limits)


@pytest.mark.parametrize(("how", "slope"), [("slope", 0.517599), ("origin", 0.523306), (2, 0.5)])
def test_correction(record, how, slope):
    row = record(f"validate {VITAMIN} --correction {how}")["table"][-1]
    assert 1 / row["correction"] == approx(slope, abs=5e-7)


def test_reference_uncertainty(record):
    row = record(f"validate {THEOPHYLLINE} --reference-u 0.3")["table"][-1]
    assert row["u"] == approx(math.hypot(0.509292, 0.3), abs=5e-7)


def test_uncertainty_profile(record):
    result = record(
        'validate kestose.csv --model "found ~ conc" --series day --profile uncertainty'
    )
    assert cells(result, "u", "lower", "upper") == approx([0.00441821, 0.228941, 0.246614], 3e-6)


def test_ranking(record, nicotinamide):
    nicotinamide.to_csv("one.csv", index=False)
    line = 'validate one.csv --model "area ~ conc" --series day --role role'
    assert {"line", "log-log", "through zero"} <= set(cells(record(f"{line} --rank"), "model"))
    two = record(f'{line} --candidate "area ~ 0 + conc"')
    assert sorted(cells(two, "model")) == ["area ~ 0 + conc", "area ~ conc"]


def test_budget(record):
    result = record(f"budget {LEAD}")
    assert pick(result, "value", "u") == approx([1.9999825054, 0.0298485], abs=5e-8)
    assert result["table"][1]["sensitivity"] == approx(4.819816, abs=5e-7)
    assert record(f"budget {LEAD} --method kragten")["u"] == approx(0.0297823, abs=5e-8)


def test_budget_with_correlation_output_and_order(record):
    Path("in.csv").write_text("name,value,u,distribution,half_width\na,1,3,,\nb,2,4,,\n")
    Path("r.csv").write_text("first,second,r\na,b,0.5\n")
    line = 'budget in.csv --model "s = a + b; p = a*b"'
    assert record(f"{line} --output s --correlation r.csv")["u"] == approx(37**0.5)
    assert record(f"{line} --order 2")["u"] == approx((36 + 16 + 144) ** 0.5)


def test_monte_carlo(record):
    Path("in.csv").write_text("name,value,distribution,half_width\na,1,rectangular,3\n")
    line = 'budget in.csv --model "y ~ 2*a" --method monte-carlo --draws 1e5'
    first = record(line)
    assert first["u"] == approx(6 / 3**0.5, rel=0.005)
    assert first["draws"] == 100_000
    assert record(line) == first
    assert record(f"{line} --seed 1")["u"] != first["u"]


def test_calibrate_unknowns(record):
    line = (
        'calibrate theophylline_series1.csv --role role --model "response ~ conc + I(conc^2)" '
        "--weights 1/x^2 --confidence 99%"
    )
    rows = {row["reading"]: row for row in record(line)["table"]}
    assert [rows[1.307]["value"], rows[126.487]["value"]] == approx([0.077283, 10.829211], abs=5e-7)
    row = rows[1.307]
    assert row["upper"] - row["value"] == approx(stats.t.ppf(0.995, 7) * row["u"])


def test_calibrate_replicates_without_a_concentration(record):
    x, y = np.arange(1.0, 6), np.array([2.1, 3.9, 6.2, 7.8, 10.1])
    standards = "".join(f"S,{a},{b}\n" for a, b in zip(x, y, strict=True))
    Path("run.csv").write_text(f"name,x,y\n{standards}A,,4.9\nA,,5.1\n")
    (row,) = record('calibrate run.csv --model "y ~ x" --sample name')["table"]
    slope, intercept = np.polyfit(x, y, 1)
    s = (((y - intercept - slope * x) ** 2).sum() / 3) ** 0.5
    value = (5 - intercept) / slope
    u = s / slope * (1 / 2 + 1 / 5 + (value - 3) ** 2 / 10) ** 0.5
    assert pick(row, "n", "value", "u") == approx([2, value, u])


def test_calibrate_a_nonlinear_curve(record):
    Path("run.csv").write_text(Path("elisa_il6.csv").read_text() + ",1.4\n")
    result = record(
        'calibrate run.csv --model "od ~ top + (bottom - top)/(1 + (conc/mid)^b)" '
        "--start top=3 --start bottom=0.3 --start mid=200 --start b=1"
    )
    assert cells(result, "value") == approx([121.746], abs=5e-4)


def test_detection_limits(record):
    line = f"calibrate {RESIDUE} --show limits --at 200 --replicates 2"
    assert pick(record(line), "decision", "detection") == approx([215.40, 230.80], abs=0.005)
    strict = record(f"{line} --alpha 1% --beta 0.1")
    t = stats.t(6).ppf
    step = 15.40 / t(0.95)
    expected = [200 + step * t(0.99), 200 + step * (t(0.99) + t(0.9))]
    assert pick(strict, "decision", "detection") == approx(expected, abs=0.02)


@pytest.mark.parametrize("show", ["curve", "diagnostics", "limits"])
def test_dropped_standards_are_announced(run, show):
    Path("gap.csv").write_text(Path("residue_calibration.csv").read_text() + "100,\n")
    assert "Dropped" in run(f'calibrate gap.csv --model "response ~ conc" --show {show}').stderr


def test_precision(record):
    line = 'precision lead_interlab.csv --model "lead ~ 1 + (1|lab)"'
    result = record(line)
    assert result["mean"] == approx(2.047273, abs=5e-7)
    assert cells(result, "variance")[:2] == approx([0.019449, 0.007512], abs=5e-7)
    study = record(f"{line} --interlaboratory")
    assert study["reproducibility"] ** 2 == approx(0.019449 + 0.007512, abs=1e-6)
    fewer = record(f'{line} --interlaboratory --exclude "Lab 04"')
    assert set(cells(study, "lab")) - set(cells(fewer, "lab")) == {"Lab 04"}


def test_precision_from_means(record):
    means = pd.read_csv("lead_interlab.csv").groupby("lab").lead.agg(["mean", "std", "count"])
    means.to_csv("means.csv")
    result = record('precision means.csv --model "mean ~ (1|lab)" --sd std --count count')
    assert cells(result, "variance")[:2] == approx([0.019449, 0.007512], abs=5e-7)


@pytest.mark.parametrize(
    ("options", "limits"),
    [
        ("--content 66.7% --confidence 90%", [0.229522, 0.246033]),
        ("--content 0.667 --confidence 0.9 --method mls", [0.230887, 0.244669]),
        ("--method bootstrap --draws all", [0.230688, 0.245255]),
    ],
)
def test_tolerance(record, options, limits):
    result = record(f"tolerance {KESTOSE} {options}")
    assert pick(result, "lower", "upper") == approx(limits, abs=5e-7)


def test_tolerance_on_one_side(record, kestose):
    result = record('tolerance kestose.csv --model "found ~ 1" --method exact --side upper')
    upper = kestose.found.mean() + stats.t.ppf(0.9, 8) * kestose.found.std() * (10 / 9) ** 0.5
    assert pick(result, "lower", "upper") == ["-Infinity", approx(upper)]


def test_tolerance_methods_side_by_side(record):
    result = record(f"tolerance {KESTOSE} --content 66.7% --confidence 90% --compare")
    assert cells(result, "lower")[:3] == approx([0.229522, 0.230282, 0.230887], abs=5e-7)


@pytest.mark.parametrize(
    ("options", "probability", "accept"),
    [
        ("", stats.norm.cdf(2), True),
        ("--u 1", stats.norm.cdf(1), False),
        ("--u 10%", stats.norm.cdf(1 / 0.9), False),
        ("--dof 3", stats.t.cdf(2, 3), False),
        ("--risk 1%", stats.norm.cdf(2), False),
        ("--guard 3", stats.norm.cdf(2), False),
        ("--lower 8.5 --rule simple", stats.norm.cdf(2) - stats.norm.cdf(-1), True),
    ],
)
def test_conformity(record, options, probability, accept):
    result = record(f"conformity - --upper 10 {options}", stdin="sample,value,u\nA,9,0.5\n")
    assert cells(result, "probability", "accept") == [approx(probability), accept]


def test_conformity_tells_of_unused_degrees_of_freedom(run):
    assert "--dof" in run("conformity - --upper 10", stdin="value,u,dof\n9,0.5,3\n").stderr


def test_chart(record):
    result = record(
        'chart albumin_qc.csv --model "polymer ~ date" --baseline albumin_preliminary.csv '
        "--limits tolerance"
    )
    limits = pick(result["table"][0], "lower_control", "lower_warning", "upper_control")
    assert limits == approx([3.261, 3.689, 5.805], abs=5e-4)
    result = record(
        'chart - --model "y ~ 1" --target 10 --sd 1 --rules 1-3s,2-2s',
        stdin="y\n10\n12.5\n12.5\n6\n",
    )
    assert cells(result, "alarms") == ["", "", "2-2s", "1-3s"]


def test_proficiency(record):
    result = record('proficiency alfalfa_moisture.csv --model "moisture ~ lab"')
    assert pick(result, "assigned", "sigma", "u") == approx([8.13211, 0.18944, 0.03947], abs=5e-6)
    result = record(
        'proficiency - --model "y ~ lab" --assigned 10 --assigned-u 0.3 --sigma 2 --u u --k 4',
        stdin="lab,y,u\nA,11,0.4\nB,10,0.4\nC,9,0.4\n",
    )
    assert pick(result["table"][0], "z", "zeta", "en") == approx([0.5, 2, 0.5])


@pytest.mark.parametrize(
    ("flags", "k", "coverage", "verdict"),
    [
        ("", 2.228139, 0.95, "y = 2.00 ± 0.45 (k = 2.23), for a coverage of 95 %."),
        ("--coverage 99%", 3.169273, 0.99, "y = 2.00 ± 0.63 (k = 3.17), for a coverage of 99 %."),
        ("--k 2", 2, None, "y = 2.00 ± 0.40 (k = 2)."),
    ],
)
def test_budget_coverage(record, flags, k, coverage, verdict):
    """The factors are those of a t table at 10 degrees of freedom."""
    Path("in.csv").write_text("name,value,u,dof\na,1,0.1,10\n")
    result = record(f'budget in.csv --model "y ~ 2*a" {flags} --save y.json --report y.html')
    assert pick(result, "k", "U") == approx([k, 0.2 * k], abs=5e-7)
    assert (result["coverage"], result["verdict"]) == (coverage, verdict)
    assert record("show y.json") == result
    assert verdict in Path("y.html").read_text("utf-8")


def test_monte_carlo_coverage(run, record):
    Path("in.csv").write_text("name,value,distribution,half_width\na,0,rectangular,1\n")
    line = 'budget in.csv --model "y ~ a" --method monte-carlo --draws 1e5'
    result = record(f"{line} --coverage 0.8 --save y.json")
    assert pick(result["table"][0], "lower", "upper") == approx([-0.8, 0.8], abs=0.01)
    assert result["coverage"] == 0.8
    shown = run("show y.json").stdout
    assert "80 %" in shown
    assert "95 %" not in shown


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--k 2 --coverage 95%", "not both"),
        ("--k 0", "k must"),
        ("--coverage 95", "Write 95%"),
        ("--k 2 --method monte-carlo", "--k goes only"),
    ],
)
def test_budget_refuses_a_wrong_coverage(run, flags, message):
    assert message in run(f"budget {LEAD} {flags}", status=2).stderr
