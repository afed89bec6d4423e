"""Small designs, losses and options. All data are made up."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import measurand as ms

GIVEN = "reported ~ nominal"
RUNS = ms.datasets.path("made_up_lc_ms")
CURVE = ms.Calibration("response/istd ~ nominal", weights="1/x^2")
FIVE = [0.91, 0.95, 0.88, 0.97, 0.93]


def spikes(levels, recoveries=FIVE, days=(1,), **columns):
    rows = [
        (day, f"Q{x}-{n}", "qc", x, x * r * (1 + 0.03 * k))
        for k, day in enumerate(days)
        for x in levels
        for n, r in enumerate(recoveries)
    ]
    return pd.DataFrame(rows, columns=["series", "sample", "role", "nominal", "reported"]).assign(
        **columns
    )


def rows_of(fit, criterion):
    return fit.checks[fit.checks.criterion.str.contains(criterion, regex=False)]


def test_one_day_of_five_replicates():
    fit = ms.Validation(GIVEN, ms.read_run(spikes([0.01, 0.1])), guideline="sante").fit()
    assert (fit.outcome, fit.valid, fit.loq, fit.profile) == ("incomplete", False, 0.01, None)
    assert rows_of(fit, "Mean recovery").observed.tolist() == approx([np.mean(FIVE)] * 2)
    assert rows_of(fit, "RSDr").observed.tolist() == approx([stats.variation(FIVE, ddof=1)] * 2)
    assert set(rows_of(fit, "RSDwR").detail) == {"n = 5; needs 2 series, and has 1"}
    assert "incomplete" in fit.summary().verdict


def test_too_few_replicates_show_their_figures_and_never_pass():
    fit = ms.Validation(GIVEN, spikes([0.01, 0.1], FIVE[:4]), guideline="sante").fit()
    own = rows_of(fit, "Mean recovery")
    assert set(own.verdict) == {"not assessed"} and fit.loq is None
    assert own.observed.tolist() == approx([np.mean(FIVE[:4])] * 2)


def test_six_results_at_one_level():
    six = [0.998, 1.004, 0.991, 1.007, 1.001, 0.995]
    model = ms.Validation(
        GIVEN,
        spikes([100], six),
        guideline="ich-q2",
        limits={"repeatability": 0.02, "recovery": 0.02},
    )
    fit, cv = model.fit(), stats.variation(six, ddof=1)
    assert rows_of(fit, "Repeatability").observed.tolist() == approx(
        [cv, cv * math.sqrt(5 / stats.chi2.ppf(0.05, 5))]
    )
    assert set(rows_of(fit, "Repeatability").verdict) == {"pass"}
    interval = stats.ttest_1samp(six, 1).confidence_interval(0.95)
    assert rows_of(fit, "(recovery)").observed.tolist() == approx([np.mean(six), *interval])
    reach = stats.t.ppf(0.975, 5) * np.std(six, ddof=1) * math.sqrt(7 / 6)
    assert rows_of(fit, "Combined").observed.tolist() == approx(
        np.mean(six) - 1 + np.array([-reach, reach])
    )
    assert set(rows_of(model.fit(spikes([100], six[:5])), "Repeatability").verdict) == {
        "not assessed"
    }


def test_three_levels_of_three_without_limits():
    x = np.array([50, 75, 100, 125, 150.0])
    y = np.array([1012, 1495, 2021, 2490, 3008.0])
    standards = pd.DataFrame(
        {"series": 1, "sample": x.astype(str), "role": "standard", "nominal": x, "response": y}
    )
    qcs = spikes([80, 100, 120], [0.99, 1.0, 1.004]).eval("response = 20 * reported")
    fit = ms.Validation(
        ms.Calibration("response ~ nominal"), pd.concat([standards, qcs]), guideline="ich-q2"
    ).fit()
    line = stats.linregress(x, y)
    sigma = math.sqrt(np.sum((y - line.intercept - line.slope * x) ** 2) / 3)
    expected = {
        "coefficient r": line.rvalue,
        ": slope": line.slope,
        "intercept": line.intercept / (line.intercept + 100 * line.slope),
        "3.3 SD": 3.3 * sigma / line.slope,
        "10 SD": 10 * sigma / line.slope,
    }
    for name, value in expected.items():
        assert rows_of(fit, name)[["observed", "verdict"]].values.tolist() == [
            [approx(value), "not assessed"]
        ]
    assert set(rows_of(fit, "Repeatability").detail.str.rpartition("; ")[2]) == {"no limit is set"}


def test_reproducibility_and_decision_limits_follow_the_anova():
    six = [*FIVE, 0.9]
    table = spikes([10, 100, 150], six, days=(1, 2, 3))
    days = table.query("nominal == 100").groupby("series").reported
    within, between = days.var().mean(), days.mean().var() - days.var().mean() / 6
    sd = math.sqrt(within + between)
    fit = ms.Validation(GIVEN, table, guideline="eu-2021-808", unit="ug/kg", legal_limit=100).fit()
    assert rows_of(fit, "reproducibility").observed.tolist() == approx(
        [sd / days.mean().mean()] * 3
    )
    u = math.hypot(sd, days.mean().mean() - 100)
    assert (fit.cc_alpha, fit.cc_beta) == approx((100 + 1.64 * u, 10 + 0.164 * u))
    banned = ms.Validation(
        GIVEN, table, guideline="eu-2021-808", unit="ug/kg", prohibited=True
    ).fit()
    assert banned.cc_alpha == approx(10 + 0.233 * u)
    untold = ms.Validation(GIVEN, table, guideline="eu-2021-808", unit="ug/kg").fit()
    assert untold.cc_alpha is None and set(rows_of(untold, "CCα").verdict) == {"not assessed"}


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        ("µg/kg", 1),
        ("mg/kg", 1e-3),
        ("ng/g", 1),
        ("ppm", 1e-3),
        ("g/100 g", 1e-7),
        ("mg L-1", 1e-3),
    ],
)
def test_limits_by_mass_fraction(unit, factor):
    table = spikes(np.array([1, 5, 10, 120, 1000, 1001]) * factor)
    eu = ms.Validation(GIVEN, table, guideline="eu-2021-808", unit=unit).fit()
    assert rows_of(eu, "Trueness").lower.tolist() == [-0.5, -0.3, -0.2, -0.2, -0.2, -0.2]
    assert rows_of(eu, "reproducibility").upper.tolist() == [0.3, 0.3, 0.25, 0.25, 0.22, 0.16]
    aoac = ms.Validation(
        GIVEN, spikes(10.0 ** np.arange(10) * factor), guideline="aoac", unit=unit
    ).fit()
    assert rows_of(aoac, "recovery").lower.tolist() == [
        0.4,
        0.6,
        0.8,
        0.8,
        0.8,
        0.9,
        0.95,
        0.97,
        0.98,
        0.98,
    ]
    assert rows_of(aoac, "RSDr").upper.tolist() == [
        0.3,
        0.21,
        0.15,
        0.11,
        0.073,
        0.053,
        0.037,
        0.027,
        0.019,
        0.013,
    ]


@pytest.mark.parametrize("unit", ["", "ppt", "nmol/L"])
def test_a_unit_that_is_no_mass_fraction_leaves_them_open(unit):
    fit = ms.Validation(GIVEN, spikes([1]), guideline="aoac", unit=unit).fit()
    assert fit.outcome == "incomplete" and fit.checks.detail.str.contains("mass fraction").all()


def test_a_missing_peak_counts_against_its_level():
    table = spikes([0.01, 0.1], [*FIVE, 0.9]).astype({"reported": object})
    table.loc[0, "reported"] = "N/F"
    fit = ms.Validation(GIVEN, table, guideline="sante").fit()
    assert (fit.outcome, fit.loq) == ("fail", 0.1)
    assert "1 QC without a peak" in fit.summary().verdict


def test_exclusions_are_on_record_and_shrink_the_design():
    run = ms.read_run(RUNS).exclude("QC Low 1", reason="Vial broke", series="Run 1")
    fit = ms.Validation(CURVE, run, guideline="ich-m10").fit()
    assert fit.outcome == "incomplete" and "1 QC excluded" in fit.summary().verdict
    assert "Vial broke" in str(fit.summary())


def test_a_series_without_standards_is_never_passed_over():
    table = pd.read_csv(RUNS).query("not (series == 'Run 5' and role == 'standard')")
    fit = ms.Validation(CURVE, table, guideline="ich-m10", scope=["accuracy", "precision"]).fit()
    assert not fit.valid and rows_of(fit, "Calibration curve").series.tolist() == ["Run 5"]


def test_a_partial_validation_says_so_and_hides_no_failure():
    table = pd.read_csv(RUNS).query("experiment != 'reanalysis'").astype({"response": float})
    table.loc[table.experiment == "dilution", "response"] *= 2
    fit = ms.Validation(CURVE, table, guideline="ich-m10", scope=["Stability", "carry over"]).fit()
    assert fit.valid and set(fit.checks.experiment) == {"stability", "carry-over"}
    assert (
        "partial validation of carry-over, stability only, outside which it fails on dilution"
        in fit.summary().verdict
    )


def test_the_profile_is_that_of_the_same_data():
    run = ms.read_run(pd.read_csv(RUNS).query("series <= 'Run 3'"))
    fit = ms.Validation(CURVE, run, guideline="ich-m10").fit()
    alone = ms.AccuracyProfile(CURVE, run, acceptance=0.15).fit()
    pd.testing.assert_frame_equal(fit.profile.table, alone.table)
    assert fit.levels.u.tolist() == approx(alone.table.u.tolist())
    assert fit.calibrations["Run 2"].params.tolist() == approx(
        alone.calibrations["Run 2"].params.tolist()
    )


def test_the_summary_names_the_interval_and_its_doubts():
    table = pd.concat(spikes([0.01, 0.1]).assign(series=day) for day in "ABC")
    table["reported"] *= np.repeat([1, 1.0001, 1.0002], 10)
    options = {"guideline": "sante", "confidence": 0.9}
    usual = ms.Validation(GIVEN, table, **options).fit().summary()
    assert usual.sources[-1].startswith("β-content tolerance interval by Mee (1984).")
    own = ms.Validation(GIVEN, table, method="matched", **options).fit().summary()
    assert "not a published one" in " ".join(own.sources)
    assert "At the level 0.01, 0.1: The series agree unusually well" in " ".join(own.remarks)


def test_levels_that_were_weighed_apart_keep_their_label():
    table = spikes([0.4], level="80 %").assign(nominal=[0.4001, 0.3998, 0.4003, 0.3999, 0.400004])
    fit = ms.Validation(GIVEN, table, guideline="sante").fit()
    assert rows_of(fit, "Mean recovery").observed.tolist() == approx(
        [(table.reported / table.nominal).mean()]
    )
    assert "is 80 % (" in fit.summary().verdict


def test_a_misspelt_experiment_is_announced():
    with pytest.warns(
        ms.MeasurandWarning, match="'stabilty' is not known.*Did you mean 'stability'"
    ):
        ms.Validation(GIVEN, spikes([1], experiment="stabilty"), guideline="sante").fit()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scope": ["stabilty"]}, "Did you mean 'stability'"),
        ({"scope": []}, "scope is empty"),
        ({"limits": {"stabilty": 0.1}}, "Did you mean 'stability'"),
        ({"limits": {"stability": 15}}, "is a fraction"),
        ({"legal_limit": 100}, "serves CCα"),
        ({"guideline": "ich-q2", "limits": {"recovery": 0.98}}, "takes a pair"),
        ({"guideline": "ich-m11"}, "is not known"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ms.MeasurandError, match=message):
        ms.Validation(CURVE, **{"guideline": "ich-m10", **options})
