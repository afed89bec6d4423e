"""The ways in which laboratories lay out a study. All data are made up."""

import numpy as np
import pandas as pd
import pytest

import measurand as ms

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")

RATIO = ms.Calibration("response/istd ~ nominal", weights="1/x^2")
GIVEN = "reported ~ nominal"


def rows(role, nominal, n=1, *, found=None, **columns):
    """Their mean is the true one, and each unit gives 100 counts beside 1000 of the istd."""
    steps = np.arange(n) - (n - 1) / 2
    values = (nominal if found is None else found) * (1 + 0.01 * steps)
    own = {
        "series": "A",
        "sample": [f"{role} {nominal} {i}" for i in range(n)],
        "role": role,
        "nominal": nominal,
        "reported": values,
        "response": 100 * values,
        "istd": 1000.0,
    }
    return pd.DataFrame(own | columns)


def day(series="A"):
    standards = [rows("standard", x) for x in (1, 2, 5, 10, 50, 100)]
    blanks = [rows("blank", np.nan, found=0, istd=0.0), rows("zero", np.nan, found=0)]
    qcs = [rows("qc", x, 5) for x in (1, 3, 40, 80)]
    table = pd.concat([*blanks, *standards, *qcs]).assign(series=series)
    # Each day has its own sensitivity and its own small bias, and so is no copy of another.
    step = ord(series) - ord("A")
    return table.assign(response=(1 + step) * table.response, reported=table.reported + step / 1e3)


def fitted(*parts, guideline="ich-m10", model=RATIO, **options):
    run = ms.read_run(pd.concat(parts, ignore_index=True))
    return ms.Validation(model, run, guideline=guideline, **options).fit()


def named(fit, start):
    return fit.checks[fit.checks.criterion.str.startswith(start)]


def stored(role, condition, share=1.0):
    own = [rows(role, x, 3, found=share * x) for x in (3, 80)]
    return pd.concat(own).assign(experiment="stability", condition=condition)


@pytest.mark.parametrize("role", ["unknown", "other"])
def test_a_spiked_sample_is_judged_whatever_its_role(role):
    fit = fitted(day(), stored("qc", "bench"), stored(role, "frozen", 0.7), scope=["stability"])
    assert list(fit.checks.observed) == pytest.approx([0, 0, -0.3, -0.3], abs=1e-9)
    assert fit.outcome == "fail"


def test_a_stored_sample_without_a_nominal_value_is_asked_for():
    frozen = stored("unknown", "frozen", 0.7).assign(nominal=np.nan)
    assert fitted(day(), stored("qc", "bench"), frozen, scope=["stability"]).outcome == "incomplete"


def test_a_spiked_unknown_is_not_taken_for_a_blank():
    marked = [rows("unknown", 100), rows("blank", np.nan, found=0.1, istd=0.0)]
    fit = fitted(day(), pd.concat(marked).assign(experiment="carry-over"))
    assert named(fit, "Carry-over of the analyte").observed.item() == pytest.approx(0.1)


def test_the_highest_standard_stays_in_the_curve_when_it_is_marked_for_carry_over():
    table = day()
    fit = fitted(table.assign(experiment=np.where(table.nominal == 100, "carry-over", "")))
    assert named(fit, "Levels of standards").observed.item() == 6


@pytest.mark.parametrize("model", [RATIO, GIVEN])
def test_a_run_that_is_excluded_as_a_whole_leaves_the_others_to_be_judged(model):
    lost = day("D").assign(excluded="Pump failure")
    options = {"model": model, "scope": ["calibration", "accuracy", "precision"]}
    fit = fitted(day("A"), day("B"), day("C"), lost, **options)
    assert fit.outcome == "pass"
    text = " ".join(str(fit.summary()).split())
    assert "series D excluded" in text
    assert "Pump failure" in text
    assert fitted(day("A"), day("B"), lost, **options).outcome == "incomplete"


def test_without_standards_the_highest_qc_takes_the_limits_of_the_uloq():
    qcs = [rows("qc", x, 3, found=1.22 * x) for x in (1, 10, 100)]
    fit = fitted(*qcs, guideline="ich-m10-lba", model=GIVEN)
    assert list(named(fit, "Within-run accuracy").upper) == [0.25, 0.2, 0.25]


def test_suitability_does_not_mix_an_area_with_ratios():
    injections = rows("other", 50, 4, experiment="suitability", istd=[1000, 1000, 1000, np.nan])
    fit = fitted(day(), injections, guideline="ich-q2", limits={"suitability": 0.02})
    check = named(fit, "System").iloc[0]
    assert check.observed == pytest.approx(0.01 / 0.995)
    assert check.verdict == "not assessed"


def test_suitability_allows_for_solutions_that_were_weighed_apart():
    injections = pd.concat([rows("other", x, 3, experiment="suitability") for x in (50, 53)])
    check = named(fitted(day(), injections, guideline="ich-q2"), "System")
    assert check.observed.item() == pytest.approx(np.std([0.99, 1, 1.01] * 2, ddof=1))


@pytest.mark.parametrize("istd", [[1000, np.nan, 1000], np.nan])
def test_the_matrix_effect_does_not_mix_an_area_with_ratios(istd):
    lot = rows("qc", 10, 3, found=9, experiment="matrix", condition="Apple")
    solvent = rows("qc", 10, 3, experiment="matrix", condition="solvent", istd=istd)
    check = named(fitted(day(), lot, solvent, guideline="sante"), "Matrix")
    assert (check.criterion.item(), check.observed.item()) == ("Matrix effect", pytest.approx(-0.1))


def test_solvent_without_a_peak_gives_no_pass():
    lot = rows("qc", 10, 3, experiment="matrix", condition="Apple")
    solvent = lot.assign(condition="solvent", response=np.nan, reported=np.nan)
    check = named(fitted(day(), lot, solvent, guideline="sante"), "Matrix")
    assert check.verdict.item() == "not assessed"


def test_a_trace_of_internal_standard_does_not_enlarge_a_blank():
    blank = rows("blank", np.nan, found=0.1, istd=2.0)
    check = named(fitted(day(), blank, guideline="sante"), "Specificity")
    assert check.observed.item() == pytest.approx(0.1, rel=1e-3)


def test_an_excluded_repeat_does_not_disagree():
    first = rows("unknown", np.nan, 3, found=20)
    repeats = first.assign(experiment="reanalysis", excluded=["", "Clot", "Clot"])
    assert named(fitted(day(), first, repeats), "Incurred").observed.item() == 1


def test_an_undiluted_qc_without_a_result_shows_no_hook_effect():
    hook = rows("qc", 500, 3, experiment="dilution", reported=[500, 500, np.nan])
    fit = fitted(day(), hook, guideline="ich-m10-lba", model=GIVEN)
    assert named(fit, "Dilution: undiluted").verdict.item() == "not assessed"


def test_an_undiluted_qc_may_be_reported_as_above_the_range():
    hook = rows("qc", 500, 3, experiment="dilution", reported=">100")
    table = pd.concat([day(), hook]).drop(columns=["response", "istd"])
    fit = fitted(table, guideline="ich-m10-lba", model=GIVEN)
    assert named(fit, "Dilution: undiluted").verdict.item() == "pass"


def test_undiluted_qcs_do_not_validate_dilution():
    fit = fitted(day(), rows("qc", 50, 5, experiment="dilution"), scope=["dilution"])
    assert fit.outcome == "incomplete"
    assert "needs 1 dilution factor" in fit.checks.detail.iloc[0]


def test_qcs_without_a_lot_are_no_further_lot():
    lots = [
        rows("qc", x, 3, experiment="matrix", condition=lot)
        for lot in [*"abcde", ""]
        for x in (3, 80)
    ]
    assert "needs 6 lots, and has 5" in fitted(day(), *lots, scope=["matrix"]).checks.detail.iloc[0]


def test_q2_takes_intermediate_precision_at_one_level():
    first = [rows("qc", 80, 3), rows("qc", 100, 6), rows("qc", 120, 3)]
    limits = {"repeatability": 0.05, "intermediate_precision": 0.05}
    second = rows("qc", 100, 6, found=100.5, series="B")
    fit = fitted(
        *first, second, guideline="ich-q2", model=GIVEN, limits=limits, scope=["precision"]
    )
    assert list(named(fit, "Intermediate").level) == [100, 100]
    assert fit.outcome == "pass"
