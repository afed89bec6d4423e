"""Neither less nor more than each guideline asks. All data are made up."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from studies import CURVES, GIVEN, LINE, fitted, put, read, residues, study, times, without

import measurand as ms

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")


def rows_of(fit, words):
    return fit.checks[fit.checks.criterion.str.contains(words, regex=False)]


def m10(table, **options):
    return ms.Validation(CURVES["ich-m10"]["line"], table, guideline="ich-m10", **options).fit()


X, AREAS = np.linspace(0.4, 0.6, 5), np.array([1020000, 1140500, 1259600, 1380300, 1499800])
STANDARDS = {"sample": list("abcde"), "role": "standard", "nominal": X, "response": AREAS}


@pytest.mark.parametrize("weights", [None, "1/x^2"])
def test_linearity_is_judged_on_a_free_line(weights):
    curve = ms.Calibration("response ~ 0 + nominal", weights=weights)
    fit = ms.Validation(curve, STANDARDS, guideline="ich-q2", limits={"intercept": 0.02}).fit()
    slope, intercept = np.polyfit(X, AREAS, 1, w=1 / X if weights else None)
    (row,) = rows_of(fit, "intercept").itertuples()
    assert (row.observed, row.verdict) == (approx(intercept / (intercept + slope / 2)), "fail")
    assert row.observed == approx(0.048, abs=5e-4)
    assert rows_of(fit, ": slope").observed.item() == approx(slope)


def test_concentrations_that_were_read_on_their_own_line_show_no_intercept():
    slope, intercept = np.polyfit(X, AREAS, 1)
    table = STANDARDS | {"reported": (AREAS - intercept) / slope}
    fit = ms.Validation(GIVEN, table, guideline="ich-q2", limits={"intercept": 0.02}).fit()
    assert rows_of(fit, "intercept").verdict.item() == "not assessed"


def test_a_bent_curve_has_no_slope_or_intercept():
    curve = ms.Calibration("response ~ nominal + I(nominal^2)")
    fit = ms.Validation(curve, STANDARDS, guideline="ich-q2", limits={"intercept": 0.02}).fit()
    assert rows_of(fit, "intercept").verdict.item() == "does not apply"


@pytest.mark.parametrize("limit", [1, "100 %", (None, 1), (-1, 1)])
@pytest.mark.parametrize("name", ["repeatability", "intercept"])
def test_a_limit_of_1_is_not_taken_for_100_per_cent(name, limit):
    with pytest.raises(ms.MeasurandError, match="fraction|from 0"):
        ms.Validation(GIVEN, guideline="ich-q2", limits={name: limit})


def test_a_tolerance_of_1_is_refused_too():
    with pytest.raises(ms.MeasurandError, match="write 0.01"):
        ms.Quantification(LINE, guideline={"extends": "sante", "run": {"tolerances": {"qc": 1}}})


def test_the_interval_of_a_recovery_rests_on_the_series():
    found = np.array([99.0, 101.0, 100.0, 99.5, 101.5, 100.5])
    table = {"series": [1] * 3 + [2] * 3, "role": "qc", "nominal": 100, "reported": found}
    fit = ms.Validation(GIVEN, table, guideline="ich-q2").fit()
    interval = stats.ttest_1samp([1.0, 1.005], 1).confidence_interval()
    assert rows_of(fit, "(recovery),").observed.tolist() == approx(list(interval))


def eu(table, **options):
    options = {"unit": "µg/kg", "legal_limit": 100} | options
    return ms.Validation(LINE, table, guideline="eu-2021-808", **options).fit()


def test_the_decision_limit_includes_trueness():
    table = times("role == 'qc' and nominal == 100", 1.19)(residues())
    # Each of the three days has the same six recoveries, so only the SD within a day counts.
    sd = 119 * np.std([0.98, 1.02, 0.99, 1.01, 0.97, 1.03], ddof=1)
    assert eu(table).cc_alpha == approx(100 + 1.64 * math.hypot(19, sd))


def test_the_detection_capability_must_lie_below_the_limit():
    limit = eu(residues(), screening=10).cc_beta
    for factor, verdict in ((1, "fail"), (1.0001, "pass")):
        fit = eu(residues(), screening=10, legal_limit=factor * limit)
        assert rows_of(fit, "CCβ").verdict.item() == verdict


@pytest.mark.parametrize(
    ("levels", "options", "outcome"),
    [
        ((10, 100, 150), {}, "pass"),
        ((50, 100, 150), {}, "pass"),
        ((20, 100, 200), {}, "incomplete"),
        ((100, 150, 200), {}, "incomplete"),
        ((50, 100, 150), {"prohibited": True}, "pass"),
        ((10, 20, 30), {"prohibited": True, "legal_limit": None}, "pass"),
        ((10, 100, 150), {"prohibited": True, "legal_limit": None}, "incomplete"),
    ],
)
def test_the_spikes_must_lie_around_the_limit(levels, options, outcome):
    assert eu(residues(levels), **options).outcome == outcome


@pytest.mark.parametrize("column", ["retention_time", "ion_ratio"])
def test_only_a_screening_method_may_lack_identification(column):
    table = residues().drop(columns=column)
    assert (eu(table).outcome, eu(table, screening=10).outcome) == ("incomplete", "pass")
    assert fitted("sante", study("sante").drop(columns=column)).outcome == "incomplete"


def test_an_early_peak_must_shift_by_less_than_5_per_cent():
    table = residues().assign(retention_time=1.0)
    for time, outcome in ((1.049, "pass"), (1.05, "fail")):
        assert eu(put("sample == 'Q10-1'", time, "retention_time")(table)).outcome == outcome


@pytest.mark.parametrize(
    ("levels", "n", "outcome"),
    [
        ((1, 5, 20), 7, "pass"),
        ((1, 5, 20), 6, "incomplete"),
        ((1, 5), 7, "incomplete"),
        ((1,), 2, "incomplete"),
        ((100, 101, 102), 7, "incomplete"),
    ],
)
def test_aoac_asks_for_seven_results_at_three_levels(levels, n, outcome):
    rows = [(x, x * (1 + 0.002 * k)) for x in levels for k in range(n)]
    table = pd.DataFrame(rows, columns=["nominal", "reported"]).assign(role="qc")
    assert ms.Validation(GIVEN, table, guideline="aoac", unit="mg/kg").fit().outcome == outcome


@pytest.mark.parametrize(
    ("guideline", "experiment", "old", "new"),
    [
        ("ich-m10", "matrix", 3, 200),
        ("ich-m10", "stability", 3, 200),
        ("ich-m10", "stability", 400, 200),
        ("ich-m10", "reinjection", 3, 20),
        ("ich-m10-lba", "stability", 40, 125),
        ("ich-m10-lba", "selectivity", 15.625, 40),
    ],
)
def test_the_experiments_need_a_low_and_a_high_level(guideline, experiment, old, new):
    rows = f"experiment == '{experiment}' and role == 'qc' and nominal == {old}"
    factor = (
        new / old
        if guideline == "ich-m10"
        else (0.05 + 3.2 * new / (600 + new)) / (0.05 + 3.2 * old / (600 + old))
    )
    fit = fitted(guideline, put(rows, new, "nominal")(times(rows, factor)(study(guideline).copy())))
    open_ = fit.checks.query("verdict != 'pass'")
    assert fit.outcome == "incomplete" and set(open_.experiment) == {experiment}
    assert open_.detail.str.contains("needs a level").all()


@pytest.mark.parametrize(
    "name", ["Haemolysed", "hemolyzed lot", "Lipaemic", "Hyperlipidemic", "LIP 1"]
)
def test_haemolysed_and_lipaemic_lots_come_on_top(name):
    fit = m10(read("made_up_lc_ms").replace({"condition": {"Lot F": name}}))
    assert set(fit.checks.query("verdict != 'pass'").experiment) == {"selectivity", "matrix"}


def test_a_validation_needs_no_reanalysis_unless_it_is_asked_for():
    table = without("experiment == 'reanalysis'")(read("made_up_lc_ms"))
    assert m10(table).outcome == "pass"
    assert m10(table, scope=["stability", "reanalysis"]).outcome == "incomplete"


def test_the_verdict_names_the_experiments_that_were_not_done():
    verdict = m10(read("made_up_lc_ms")).summary().verdict.partition(". ")[0]
    assert verdict.endswith("reinjection and extraction recovery were not checked")
    assert "not checked" not in m10(study("ich-m10")).summary().verdict


def test_a_method_without_internal_standard_can_pass():
    table = read("made_up_lc_ms").query("role != 'zero'")
    table = table.assign(response=table.response / table.istd.where(table.role != "blank", 2e5))
    curve = ms.Calibration("response ~ nominal", weights="1/x^2")
    fit = ms.Validation(curve, table.drop(columns="istd"), guideline="ich-m10").fit()
    assert fit.valid and (fit.checks.verdict == "does not apply").sum() == 3


def test_extraction_recovery_is_an_experiment_of_its_own():
    fit, plain = m10(study("ich-m10")), m10(read("made_up_lc_ms"))
    assert fit.valid and fit.levels.equals(plain.levels)
    rows = rows_of(fit, "Extraction")
    assert rows.observed.tolist() == approx([0.8] * 3) and set(rows.verdict) == {"stated"}
    run = ms.read_run(study("ich-m10").query("series <= 'Run 3'"))
    profile = ms.AccuracyProfile(CURVES["ich-m10"]["line"], run).fit()
    assert profile.table["n"].tolist() == [15] * 4


def test_recovery_samples_that_cannot_be_paired_are_told_and_stay_apart():
    table = without("condition == 'after extraction'")(study("ich-m10"))
    fit = m10(table)
    assert fit.valid and "'before' and 'after'" in fit.notes[0]
    assert "extraction recovery was not checked" in fit.summary().verdict
    run = ms.read_run(table.query("series == 'Run 3'"))
    checks = ms.Quantification(CURVES["ich-m10"]["line"], run, guideline="ich-m10").fit().checks
    assert "20 QCs at 4 levels" in checks.detail.tolist()


def test_under_sante_recovery_is_accuracy():
    table = put("role == 'qc' and experiment.isna()", "recovery", "experiment")(
        study("sante").copy()
    )
    assert fitted("sante", table).checks.equals(fitted("sante").checks)


def blanked(formula):
    """A sample that holds only the blank's 0.3, beside standards that hold none of it."""
    rows = [("B", "blank", None, 3.0), ("S", "unknown", None, 3.0)]
    rows += [(f"L{x}", "standard", x, 10.0 * x) for x in (0.1, 1, 2, 5, 10)]
    table = pd.DataFrame(rows, columns=["sample", "role", "nominal", "response"])
    run = ms.read_run(table.assign(reported=table.response / 10)).subtract_blank()
    return ms.Quantification(ms.Calibration(formula), run).fit()


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("response ~ nominal", "intercept cancels it"),
        ("response ~ nominal + I(nominal^2)", "intercept cancels it"),
        ("reported ~ nominal", "does not use"),
    ],
)
def test_a_subtraction_that_does_nothing_is_told(formula, words):
    fit = blanked(formula)
    assert fit.injections["found"][1] == approx(0.3)
    assert any(words in note for note in fit.notes)


def test_a_subtraction_that_works_is_not():
    fit = blanked("response ~ 0 + nominal")
    assert fit.injections["found"][1] == approx(0) and not any(
        "cancels" in note for note in fit.notes
    )


@pytest.mark.parametrize("formula", ["response ~ nominal", "response ~ 0 + nominal"])
def test_a_blank_still_fails_after_it_was_subtracted(formula):
    run = ms.read_run(put("role == 'blank'", 60.0)(residues())).subtract_blank()
    fit = ms.Validation(ms.Calibration(formula), run, guideline="sante").fit()
    assert rows_of(fit, "Specificity").verdict.iloc[0] == "fail"
