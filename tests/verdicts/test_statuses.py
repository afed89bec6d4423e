"""What a run marks stays marked, in every later step. All data are made up."""

import json

import numpy as np
import pandas as pd
import pytest

import measurand as ms

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")

LINE = ms.Calibration("response ~ nominal", weights="1/x^2")
SAMPLES = [("A", 10), ("B", 600), ("high", 1500), ("apart", 0.5), ("apart", 30)]


def batch(samples=SAMPLES, qc_error=1.0, series="R1"):
    """On the line response = nominal, but for 1 % of scatter among the standards."""
    rows = [("blank", "blank", None, None), ("zero", "zero", None, None)]
    levels = enumerate((1, 2, 5, 20, 100, 400, 800, 1000))
    rows += [(f"STD{x}", "standard", x, x * (1 + 0.01 * (-1) ** n)) for n, x in levels]
    qcs = [(f"QC{x}", "qc", x, x * qc_error) for x in (3, 400, 750)]
    rows += [*qcs, *((name, "unknown", None, x) for name, x in samples), *qcs]
    table = pd.DataFrame(rows, columns=["sample", "role", "nominal", "response"])
    return table.astype({"response": float}).assign(series=series, dilution=1.0)


def quantified(table, guideline="ich-m10", curve=LINE, **options):
    return ms.Quantification(curve, ms.read_run(table), guideline=guideline, **options).fit()


def cautions(fit):
    return fit.samples.query("role == 'unknown'").set_index("sample")["caution"].to_dict()


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
@pytest.mark.parametrize("column", ["result", "mean_result"])
def test_a_decision_on_an_export_is_about_its_reportable_samples(tmp_path, ending, column):
    table = pd.concat([batch(), batch([("A", 11)], 1.3, "R2")])
    path = tmp_path / f"results{ending}"
    ms.export(quantified(table, by="series"), path)
    data = ms.read_table(path, **({"sheet": "Table"} if ending == ".xlsx" else {}))
    decided = ms.Conformity(upper=5000).assess(column, "5 %", data=data)
    rows = decided.table.drop_duplicates(["series", "sample"], keep="last").fillna({"status": ""})
    assert rows[["sample", "accept", "status"]].values.tolist() == [
        ["A", True, ""],
        ["B", True, ""],
        ["high", False, "above range"],
        ["apart", False, "replicates disagree"],
        ["A", False, "run rejected"],
    ]
    assert len(decided.table) == 5 + (column == "result")
    assert ms.passed(decided) is False
    assert "A, R2" in str(decided.summary()) and "undecided" in decided.summary().verdict
    assert decided.plot() is not None


def test_the_command_decides_as_the_library_does(run, record):
    batch(qc_error=1.3).to_csv("batch.csv", index=False)
    run("quantify batch.csv --model 'response ~ nominal' --guideline ich-m10 --export out.csv")
    rows = record("conformity out.csv --value result --u 5% --upper 5000")["table"]
    assert {(row["accept"], row["status"]) for row in rows} == {(False, "run rejected")}
    run("conformity out.csv --value result --u 5% --upper 5000 --check", 1)


@pytest.mark.parametrize("table", ["samples", "injections", "table"])
def test_every_table_of_a_rejected_run_says_so(table):
    rows = getattr(quantified(batch(qc_error=1.3)), table)
    assert set(rows["run"]) == {"rejected"}
    assert not ms.Conformity(upper=5000).assess("result", 1.0, data=rows).accept.any()


def test_the_curve_of_a_rejected_run_says_so(tmp_path):
    curve = quantified(batch(qc_error=1.3)).calibration
    ms.save(curve, tmp_path / "curve.json")
    assert "is rejected" in ms.load(tmp_path / "curve.json").notes[0]
    assert quantified(batch()).calibration.notes == ()


def test_other_models_tell_of_rejected_results():
    table = pd.concat([batch(), batch(qc_error=1.3, series="R2")])
    rows = quantified(table, by="series").table.query("role == 'qc'")
    fit = ms.RandomEffects("accuracy ~ 1 + (1|series)", rows).fit()
    assert any("marked 'run rejected', yet they were used" in note for note in fit.notes)


def test_a_list_of_uncertainties_follows_its_rows():
    rows = quantified(batch()).samples
    decided = ms.Conformity(upper=5000).assess("result", np.arange(len(rows)) + 1.0, data=rows)
    assert decided.u[:2].tolist() == (rows.index[rows["sample"].isin(["A", "B"])] + 1).tolist()


def test_a_reading_outside_a_curve_is_marked_in_its_decision():
    line = ms.Calibration("y ~ x", {"x": [1, 2, 3, 4], "y": [2.1, 3.9, 6.2, 7.9]}).fit()
    found, specification = line.inverse([5, 12]), ms.Conformity(upper=10)
    for decided in (
        specification.assess(found),
        specification.assess(found, 0.1),
        specification.assess("value", "u", data=found.table),
    ):
        assert decided.table["caution"].tolist() == ["", "above range"] and decided.notes


@pytest.mark.parametrize("guideline", [None, "ich-m10-lba"])
def test_wells_on_both_sides_of_the_range_give_no_mean(guideline):
    table = batch()
    table["well"] = [f"{'ABCD'[n % 4]}{n // 4 + 1}" for n in range(len(table))]
    row = quantified(table, guideline).samples.set_index("sample").loc["apart"]
    assert np.isnan(row["result"]) and row["status"] == "replicates disagree"


def test_replicates_beyond_both_ends_disagree():
    rows = quantified(batch([("S", None), ("S", 1500)])).samples.set_index("sample")
    assert rows.loc["S", "status"] == "replicates disagree"


def test_a_plain_table_flags_a_mean_with_a_reading_outside():
    table = batch().query("role in ['standard', 'unknown']").drop(columns=["role", "dilution"])
    rows = ms.Quantification(LINE, table, sample="sample").fit().table
    assert rows.loc["apart", "flag"] == "a replicate below range"


def test_a_standard_beyond_the_asymptote_does_not_open_the_range():
    x = np.repeat([1, 10, 20, 40, 80, 160, 320, 640.0], 2)
    y = 0.1 + 3 * x**1.5 / (1000 + x**1.5) + np.tile([0.004, -0.004], 8)
    y[:2] = 0.06, 0.07
    names, roles = [*map(str, x), "S"], ["standard"] * 16 + ["unknown"]
    table = {"sample": names, "role": roles, "nominal": [*x, None], "response": [*y, 0.13]}
    curve = ms.Calibration("response ~ logistic4(nominal)")
    fit = quantified(table, None, curve)
    assert fit.calibration.params["bottom"] > 0.07
    assert (fit.range, fit.samples["status"].iloc[-1]) == ((10, 640), "below range")
    assert fit.calibration.inverse(0.13).flag == "below range"


@pytest.mark.parametrize("guideline", [None, "ich-m10"])
@pytest.mark.parametrize("istd", [1.0, np.nan, 0.001])
def test_a_suspect_blank_marks_the_samples_that_it_could_explain(guideline, istd):
    table = batch([("A", 10), ("B", 600)]).assign(istd=1.0)
    table.loc[0, ["response", "istd"]] = 39.9, istd
    fit = quantified(table, guideline, ms.Calibration("response/istd ~ nominal", weights="1/x^2"))
    assert cautions(fit) == {"A": "suspect blank", "B": ""}
    assert "injection 1 (blank)" in fit.notes[0] and "1 result in doubt" in fit.summary().verdict
    decided = ms.Conformity(upper=5000).assess("result", "u", data=fit.samples)
    assert "in doubt (suspect blank)" in decided.statement()[0]


def test_a_trace_of_internal_standard_makes_no_blank_suspect():
    table = batch([("A", 10)]).assign(istd=1.0)
    table.loc[0, ["response", "istd"]] = 0.02, 0.002
    assert (
        quantified(table, curve=ms.Calibration("response/istd ~ nominal", weights="1/x^2")).notes
        == ()
    )


def test_scattered_replicates_are_marked():
    assert cautions(quantified(batch([("A", 100), ("A", 160)]))) == {"A": "replicates scatter"}


@pytest.mark.parametrize(
    ("factors", "marked"), [((), "ABC"), ((10,), "AC"), ((2, 10), "C"), ((2, 50), "")]
)
def test_diluted_samples_are_marked_unless_qcs_cover_their_factor(factors, marked):
    table = batch([("A", 100), ("B", 100), ("C", 100), ("D", 100)])
    table.loc[table["role"] == "unknown", "dilution"] = 2, 10, 50, 1
    qcs = [
        {"sample": "DQC", "role": "qc", "nominal": 600 * n, "response": 600, "dilution": n}
        for n in factors
    ]
    fit = quantified(pd.concat([table, pd.DataFrame(qcs).assign(series="R1")]))
    assert "".join(name for name, mark in cautions(fit).items() if mark) == marked
    assert fit.valid and bool(fit.notes) == bool(marked)


def test_the_marks_reach_every_front(run, record):
    line = "quantify made_up_run.csv --model 'response/istd ~ nominal' --weights 1/x^2"
    done = run(f"{line} --guideline ich-m10 --format json --report r.html --save r.json")
    rows = json.loads(done.stdout)["table"]
    assert {row["sample"] for row in rows if row["caution"]} == {"P08"}
    assert "no dilution QCs" in done.stderr
    assert "no dilution QCs" in open("r.html", encoding="utf-8").read()  # noqa: SIM115
    assert "no dilution QCs" in ms.load("r.json", recompute=False).table["caution"].tolist()


def test_the_library_does_not_take_an_expanded_uncertainty_for_a_standard_one():
    specification, table = ms.Conformity(upper=10), {"value": [9.0], "U": [1.0]}
    with pytest.raises(ms.MeasurandError, match="may hold expanded uncertainties"):
        specification.assess("value", "u", data=table)
    assert specification.assess("value", "U", data=table).u.tolist() == [1]


@pytest.mark.parametrize("u", ["10 %", lambda x: 0.1 * x])
def test_a_relative_uncertainty_at_zero_is_told(u):
    decided = ms.Conformity(upper=10).assess([0.0, 5.0], u)
    assert decided.table["caution"].tolist() == ["no uncertainty", ""]
    assert any("absolute uncertainty" in note for note in decided.notes)
