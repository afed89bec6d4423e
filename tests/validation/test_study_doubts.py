"""Unlike things are judged apart, and what a run doubts reaches the verdict. Data are made up."""

import pandas as pd
import pytest
from pytest import approx
from studies import (
    GIVEN,
    RATIO,
    accuracy_runs,
    batch,
    by_m10,
    diluted,
    qcs,
    row,
    spikes,
    stored,
    subjects,
)

import measurand as ms

told = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")
routes = pytest.mark.parametrize("model", [RATIO, GIVEN], ids=["curve", "given"])
BASIC = ["accuracy", "precision"]
LEGAL = {"guideline": "eu-2021-808", "unit": "µg/kg"}


def observed(fit, criterion):
    return fit.checks.query("criterion == @criterion").observed.tolist()


def verdict(fit):
    return fit.summary().verdict


@routes
def test_each_run_of_a_storage_is_judged(model):
    runs = batch("A", stored("LT", 0.76)), batch("B", stored("LT"))
    fit = by_m10(*runs, scope="stability", model=model)
    assert observed(fit, "Stability: bias") == approx([-0.24, 0] * 2, abs=0.005)
    assert fit.outcome == "fail" and fit.checks.series.tolist() == ["A", "B"] * 2


@pytest.mark.parametrize("is_numbered", [True, False])
def test_storages_without_a_condition_are_told_apart_by_name(is_numbered):
    rows = [r for name, x in (("FT", 1), ("BT", 1), ("LT", 0.65)) for r in stored(None, x, name)]
    if not is_numbered:
        rows = [r | {"sample": f"Stored {24 * (1 + n // 6)}h"} for n, r in enumerate(rows)]
    with pytest.warns(ms.MeasurandWarning) as warned:
        fit = by_m10(batch("A", rows), scope="stability")
    assert any("have no condition" in str(one.message) for one in warned)
    assert observed(fit, "Stability: bias") == approx([0, 0, -0.35] * 2, abs=0.005)


def test_one_storage_needs_no_condition():
    assert by_m10(batch("A", stored(None, name="FT")), scope="stability").valid


@pytest.mark.parametrize(
    ("samples", "more", "wanted"),
    [(subjects(), diluted(), [-0.2]), ([], diluted(experiment="dilution"), [-0.2, 0])],
)
def test_good_dilution_qcs_elsewhere_hide_no_failure(samples, more, wanted):
    first = batch("A", diluted(0.8, experiment="dilution"))
    fit = by_m10(first, batch("B", samples + more), scope="dilution")
    assert observed(fit, "Dilution: bias") == approx(wanted, abs=0.005) and fit.outcome == "fail"


@pytest.mark.parametrize("mark", [None, "dilution"])
def test_a_study_runs_dilution_qcs_are_no_experiment(mark):
    study = batch("S", subjects(times=5) + diluted(n=2, times=5, experiment=mark))
    assert by_m10(batch("A", diluted(experiment="dilution")), study, scope="dilution").valid
    assert by_m10(study, scope="dilution").outcome == "incomplete"


def test_a_dilution_experiment_may_share_its_run_with_samples():
    assert by_m10(batch("S", subjects() + diluted(experiment="dilution")), scope="dilution").valid


def test_a_dilution_beyond_the_validated_factors_is_told():
    study = batch("S", subjects(times=50) + diluted(n=2, times=50))
    with pytest.warns(ms.MeasurandWarning, match="up to 50 times.*only to 10"):
        fit = by_m10(batch("A", diluted(experiment="dilution")), study, scope="dilution")
    assert "6 study samples diluted beyond the validated factors" in verdict(fit)


@routes
def test_a_runs_cautions_reach_the_validation(model):
    first = batch("A", [row("After ULOQ", "blank", content=399), *subjects()])
    again = batch("B", subjects(experiment="reanalysis"))
    with pytest.warns(ms.MeasurandWarning, match="In series A: The blank .*After ULOQ"):
        fit = by_m10(first, again, scope="reanalysis", model=model)
    assert "6 study results in doubt (suspect blank)" in verdict(fit)
    assert "6 pairs with a result in doubt" in fit.checks.detail[0]


def test_a_zero_sample_that_reads_high_is_told():
    with pytest.warns(ms.MeasurandWarning, match="reads up to 39"):
        by_m10(batch("A", [row("Zero 2", "zero", content=395)]), scope=BASIC)


@told
@routes
@pytest.mark.parametrize(
    ("repeats", "outcome"),
    [
        (
            batch("B", qcs("Q", levels=[400]) + subjects(1, 10, experiment="reanalysis"), None),
            "incomplete",
        ),
        (batch("B", subjects(1, 10, experiment="reanalysis") + diluted(1.5, n=2)), "fail"),
        (batch("B", subjects(1, 10, experiment="reanalysis") + diluted(n=2)), "pass"),
    ],
)
def test_both_routes_accept_a_run_alike(model, repeats, outcome):
    first = batch("A", subjects(times=10) + diluted(n=2))
    assert by_m10(first, repeats, scope="reanalysis", model=model).outcome == outcome


def test_a_run_with_one_qc_is_told():
    with pytest.warns(ms.MeasurandWarning, match="Series A has 1 ordinary QC"):
        fit = by_m10(batch("A", qcs("Q", levels=[400]) + stored("FT"), None), scope="stability")
    assert "too few QCs to accept series A" in verdict(fit)


def test_several_runs_without_qcs_are_plural():
    with pytest.warns(ms.MeasurandWarning, match="Series A, B have no .* Their results"):
        by_m10(*(batch(name, stored(name), None) for name in "AB"), scope="stability")


@pytest.mark.parametrize("experiment", ["selectivity", "carry-over"])
def test_blanks_need_an_accepted_run(experiment):
    blanks = [row(f"B{n}", "blank", experiment=experiment, condition=f"Lot {n}") for n in range(6)]

    def run(name, controls):
        table = batch(name, blanks, controls)
        return table.assign(istd=table.istd.where(table.role != "blank"))

    assert by_m10(run("A", 1.5), scope=experiment).outcome == "incomplete"
    assert by_m10(run("A", 1.5), run("B", 1), scope=experiment).valid


@routes
@pytest.mark.parametrize(("usual", "last"), [(1.5, 1.5), (1, 1.9)])
def test_a_study_runs_many_qcs_stay_out_of_the_figures(model, usual, last):
    study = batch("S", subjects() + qcs("QC", usual, n=2) + qcs("QD", last), usual)
    fit = by_m10(study, scope=BASIC, model=model)
    assert fit.valid and fit.levels.n.tolist() == [15] * 4
    assert ("series S rejected" in verdict(fit)) == (usual != 1)


def test_a_rejected_run_fails_the_method_until_it_is_done_again():
    rejected, scope = batch("A", stored("FT", 0.6), 0.6), [*BASIC, "stability"]
    fit = by_m10(rejected, batch("B", stored("FT")), scope=scope)
    assert fit.valid and "series A rejected" in verdict(fit)
    assert by_m10(rejected, batch("B", stored("BT")), scope=scope).outcome == "fail"


def test_the_qcs_of_all_study_runs_are_looked_at():
    def run(name):
        return batch(
            name, [*qcs("QA"), *subjects(), *qcs("QB", 1.6, [3]), *qcs("QB", 1, [400, 750])], None
        )

    runs = run("A"), run("B")
    bias = 100 * (pd.concat(runs).query("nominal == 3").reported.mean() / 3 - 1)
    with pytest.warns(ms.MeasurandWarning, match=f"accepted study runs.*at 3, bias {bias:.1f} %"):
        fit = by_m10(*runs, scope=BASIC)
    assert "QCs over all study runs beyond 15 %" in verdict(fit)


@routes
def test_injections_that_disagree_show_no_accuracy(model):
    twice = [r for x in (1.3, 0.7) for r in qcs("QC", x, (1, 3, 400, 750), 5)]
    with pytest.warns(ms.MeasurandWarning, match="repeated injections of .* disagree"):
        fit = by_m10(batch("A", twice, None), scope=BASIC, model=model, preparation="sample")
    assert fit.outcome == "incomplete" and "20 preparations whose injections" in verdict(fit)


@pytest.mark.parametrize("column", ["condition", "matrix", "Commodity"])
@pytest.mark.parametrize("guideline", ["sante", "eu-2021-808", "aoac"])
def test_each_commodity_is_judged(guideline, column):
    table = pd.concat(
        spikes((50, 100, 150), x, n=7, **{column: name})
        for name, x in (("apple", 0.99), ("tea", 0.64))
    )
    fit = ms.Validation(GIVEN, table, guideline=guideline, unit="µg/kg", scope=BASIC).fit()
    failed = fit.checks.query("verdict == 'fail'")
    assert failed.condition.tolist() == ["tea"] * 3 and failed.observed.to_numpy() % 1 == approx(
        0.64
    )
    assert "accuracy in tea" in verdict(fit) and fit.loq is None


def test_the_loq_holds_in_every_commodity():
    table = pd.concat([spikes((1, 5), matrix="apple"), spikes((5, 10), 0.9, matrix="tea")])
    assert ms.Validation(GIVEN, table, guideline="sante", scope=BASIC).fit().loq == 5


def test_lots_of_one_matrix_are_pooled_without_a_word():
    table = spikes((1, 5), days=2).assign(condition=lambda t: "Lot " + (t.index % 2).astype(str))
    fit = ms.Validation(GIVEN, table, guideline="sante", scope=BASIC).fit()
    assert fit.valid and set(fit.checks.condition) == {""}


def test_single_spikes_in_many_matrices_are_pooled_and_told():
    table = spikes((1, 5), days=2).assign(matrix=lambda t: "crop " + (t.index % 6).astype(str))
    with pytest.warns(ms.MeasurandWarning, match="several matrices are pooled"):
        fit = ms.Validation(GIVEN, table, guideline="sante", scope=BASIC).fit()
    assert "pooled" in verdict(fit)


@pytest.mark.parametrize("by", [None, "analyte"])
@pytest.mark.parametrize("option", ["legal_limit", "screening"])
def test_a_limit_for_no_analyte_is_told(option, by):
    table = spikes((0.2, 0.4, 0.6), analyte="Chloramphenicol")
    with pytest.warns(ms.MeasurandWarning, match=f"{option}.* names 'CAP'"):
        ms.Validation(
            GIVEN, table, **LEGAL, prohibited=True, by=by, **{option: {"CAP": 0.15}}
        ).fit()


def test_a_failing_decision_limit_is_named_and_leaves_no_validated_loq():
    fit = ms.Validation(
        GIVEN, spikes((0.2, 0.4, 0.6)), **LEGAL, prohibited=True, legal_limit=0.15
    ).fit()
    assert "1 fails (CCα)" in verdict(fit) and "validated LOQ" not in verdict(fit)


def test_a_scope_without_a_check_gives_its_figure_and_no_pass():
    table = spikes((10, 100, 150))
    table["reported"] = table.nominal * (1.03 + 1e-5 * (table.reported / table.nominal - 1))
    fit = ms.Validation(GIVEN, table, **LEGAL, legal_limit=100, scope="limits").fit()
    assert (ms.passed(fit), fit.valid, fit.outcome) == (False, False, "incomplete")
    assert "CCα is 104.9 µg/kg" in verdict(fit) and "()" not in verdict(fit)  # 100 + 1.64 × 3


@pytest.mark.parametrize(("days", "outcome"), [(1, "incomplete"), (3, "pass")])
def test_trueness_needs_three_occasions(days, outcome):
    table = spikes((10, 100, 150), days=days)
    fit = ms.Validation(GIVEN, table, **LEGAL, legal_limit=100, scope="accuracy").fit()
    assert fit.outcome == outcome


def test_a_real_sample_alone_gives_its_cv():
    found = pd.Series([99.8, 100.3, 100.1, 99.6, 100.4, 99.9])
    table = {
        "sample": list("abcdef"),
        "role": "unknown",
        "experiment": "precision",
        "reported": found,
    }
    limits = {"repeatability": 0.02, "intermediate_precision": False}
    fit = ms.Validation(GIVEN, table, guideline="ich-q2", limits=limits, scope="precision").fit()
    assert fit.valid and fit.checks.observed[0] == approx(found.std() / found.mean())


def test_duplicates_on_several_days_are_counted_as_degrees_of_freedom():
    fit = ms.Validation(
        GIVEN, spikes((1, 10, 100), days=4, n=2), guideline="aoac", unit="mg/kg"
    ).fit()
    assert "or else 6 degrees of freedom, and its 4 series give 4" in fit.checks.detail.iloc[-1]


def test_levels_that_pass_are_counted_in_full():
    fit = ms.Validation(RATIO, pd.concat(accuracy_runs()), guideline="ich-m10").fit()
    assert set(fit.checks.query("criterion == 'Levels of standards that pass'").detail) == {
        "8 of 8"
    }
