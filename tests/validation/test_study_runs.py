"""Only accepted runs count. All data are made up."""

import pandas as pd
import pytest
from pytest import approx
from studies import CURVES, read, times

import measurand as ms

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")

LINE = ms.Calibration("response ~ nominal", weights="1/x^2")
CONTENTS = {"A": 10, "B": 50, "C": 200}


def batch(series, samples=CONTENTS, factor=1.0, qcs=1.0, experiment=None, lost=()):
    """Each series has its own slope. `factor` and `qcs` are the errors of samples and QCs."""
    rows = [("blank", "blank", None, 0, None)]
    levels = (1, 2, 5, 20, 100, 400, 800, 1000)
    rows += [(f"S{x}", "standard", x, 0 if x in lost else x, None) for x in levels]
    controls = [(f"Q{x}", "qc", x, x * qcs, None) for x in (3, 400, 750)]
    own = [(name, "unknown", None, x * factor, experiment) for name, x in samples.items()]
    columns = ["sample", "role", "nominal", "response", "experiment"]
    table = pd.DataFrame([*rows, *controls, *own, *controls], columns=columns)
    return table.assign(series=series, response=table["response"] * (10 + series))


def study(*batches, scope="reanalysis"):
    return ms.Validation(LINE, pd.concat(batches), guideline="ich-m10", scope=scope).fit()


def agreement(fit):
    return fit.checks.query("experiment == 'reanalysis'")[["observed", "verdict"]].values.tolist()


SPOILT = [{"qcs": 1.4}, {"lost": (2, 20, 400)}]


@pytest.mark.parametrize("fault", SPOILT)
def test_the_repeat_of_a_rejected_run_is_the_original(fault):
    fit = study(batch(1, factor=1.4, **fault), batch(2), batch(3, experiment="reanalysis"))
    assert agreement(fit) == [[1, "pass"]] and fit.valid
    assert fit.levels[["n", "recovery"]].to_numpy().ravel() == approx([4, 1] * 3)
    assert "series 1 rejected" in fit.summary().verdict


def test_values_that_agree_only_with_a_rejected_run_fail():
    again = batch(3, factor=1.4, experiment="reanalysis")
    assert agreement(study(batch(1, factor=1.4, qcs=1.4), batch(2), again)) == [[0, "fail"]]


@pytest.mark.parametrize("scope", ["reanalysis", None])
@pytest.mark.parametrize("fault", SPOILT)
@pytest.mark.parametrize("rejected", [0, 1])
def test_a_pair_needs_two_accepted_runs(fault, rejected, scope):
    first, second = (fault if n == rejected else {} for n in (0, 1))
    fit = study(batch(1, **first), batch(2, experiment="reanalysis", **second), scope=scope)
    assert [verdict for _, verdict in agreement(fit)] == ["not assessed"]


def test_a_run_that_quantification_rejects_for_its_design_does_not_count():
    second = batch(2, experiment="reanalysis").query("role != 'blank'")
    assert ms.Quantification(LINE, ms.read_run(second), guideline="ich-m10").fit().valid is False
    assert study(batch(1), second).outcome == "incomplete"


def test_a_result_below_a_narrowed_range_is_no_original():
    low = {"A": 1.5}
    assert agreement(study(batch(1, low, lost=[1]), batch(2, low, experiment="reanalysis"))) == [
        [0, "fail"]
    ]


def test_a_repeat_in_the_originals_run_shows_nothing():
    table = batch(1)
    repeats = table.query("role == 'unknown'").assign(experiment="reanalysis")
    fit = study(table.iloc[:-3], repeats, table.iloc[-3:])
    assert agreement(fit) == [[1, "not assessed"]] and "in another run" in fit.checks.detail[0]


def test_injections_of_one_repeat_are_one_repeat():
    many = {f"S{n}": 50 + n for n in range(30)}
    again = batch(2, {"S0": 50}, experiment="reanalysis")
    again = again.loc[again.index.repeat(1 + 2 * (again["role"] == "unknown"))]
    assert (
        "needs 3 repeats for 30 samples, and has 1" in study(batch(1, many), again).checks.detail[0]
    )


def test_an_experiment_in_a_rejected_run_must_be_done_again():
    whole, curve = read("made_up_lc_ms"), CURVES["ich-m10"]["line"]
    model = ms.Validation(curve, guideline="ich-m10", scope="stability")
    spoilt = times("series == 'Run 5' and role == 'qc' and experiment.isna()", 1.3)(whole.copy())
    assert model.fit(whole).valid and model.fit(spoilt).outcome == "incomplete"
    assert model.fit(spoilt.query("series == 'Run 5'")).outcome == "incomplete"
    again = whole.query("series == 'Run 5'").assign(series="Run 6", istd=lambda t: t.istd + 1)
    assert model.fit(pd.concat([spoilt, again])).valid
    half = model.fit(pd.concat([spoilt, again.query("condition != 'Bench top 24 h'")]))
    assert half.outcome == "incomplete"


def test_a_run_for_accuracy_keeps_its_failing_qcs():
    table = times("series == 'Run 1' and role == 'qc'", 1.3)(read("made_up_lc_ms"))
    fit = ms.Validation(CURVES["ich-m10"]["line"], table, guideline="ich-m10").fit()
    assert fit.levels["n"].tolist() == [15] * 4 and fit.outcome == "fail"


def test_a_run_without_qcs_is_told():
    runs = [batch(1), batch(2, experiment="reanalysis")]
    assert "no ordinary QCs" in study(*(b.query("role != 'qc'") for b in runs)).notes[0]
    assert study(runs[0], runs[1].query("role != 'qc'")).outcome == "incomplete"
