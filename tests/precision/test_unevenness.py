"""A few rows must not carry an estimate, in any model."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import measurand as ms
from measurand.precision.unevenness import is_uneven

ROUNDS = {"result": [50.2, 49.9, 50.4, 49.5, 50.1, 50.3], "assigned": 50, "u_assigned": 0.1}
LIMITS = ["shewhart", "moving-range", "within-run", "tolerance"]


def with_rerun(first=54.2, second=50.3):
    values = np.random.default_rng(1).normal(50, 0.9, 100).round(1)
    values[60] = first
    return pd.DataFrame({"day": [*range(100), 60], "result": [*values, second]})


def with_large_run():
    rng, day = np.random.default_rng(4), np.arange(21).repeat([2] * 20 + [60])
    effects = np.r_[rng.normal(0, 1, 20), 2.0]
    return pd.DataFrame({"day": day, "result": 50 + effects[day] + rng.normal(0, 0.3, 100)})


def dense_reml(data):
    """The mean, its u and the total SD, from the whole covariance matrix."""
    y, same = data.result.to_numpy(), np.equal.outer(*[data.day.to_numpy()] * 2)

    def solved(logs):
        inverse = np.linalg.inv(np.exp(logs[0]) * same + np.exp(logs[1]) * np.eye(len(y)))
        mean = inverse.sum(axis=0) @ y / inverse.sum()
        deviance = np.log(inverse.sum()) - np.linalg.slogdet(inverse)[1]
        return deviance + (y - mean) @ inverse @ (y - mean), mean, inverse.sum() ** -0.5

    options = {"xatol": 1e-7, "fatol": 1e-11}
    best = optimize.minimize(lambda x: solved(x)[0], [0, 0], method="Nelder-Mead", options=options)
    return *solved(best.x)[1:], np.exp(best.x).sum() ** 0.5


@pytest.mark.parametrize("limits", ["shewhart", "moving-range", "tolerance"])
@pytest.mark.parametrize(("first", "second"), [(54.2, 50.3), (53.4, 49.2), (53.4, 53.4)])
def test_a_rerun_neither_widens_the_limits_nor_cancels_the_alarm(limits, first, second):
    data = with_rerun(first, second)
    fit = ms.ControlChart("result ~ day", data, limits=limits, rules="1-3s").fit()
    assert (fit.sd, fit.u) == approx((data.result.std(),) * 2, rel=0.07)
    assert fit.table["upper_control"].max() - fit.target < 3.3 * data.result.std()
    assert fit.table["alarms"][60] == "1-3s"
    assert not fit.valid


def test_a_rerun_against_a_baseline_and_in_it():
    data, later = with_rerun(), {"day": [1, 2, 2, 3], "result": [50.1, 53.5, 49.0, 49.7]}
    fit = ms.ControlChart("result ~ day", later, baseline=data).fit()
    assert list(fit.table["alarms"]) == ["", "1-3s", ""]


def test_a_rerun_of_duplicates():
    data = {
        "day": [1, 1, 2, 2, 2, 2, 3, 3],
        "result": [50, 49.8, 53.9, 53.7, 50.3, 50.1, 49.5, 49.9],
    }
    fit = ms.ControlChart("result ~ day", data, target=50, sd=1, repeatability=0.3).fit()
    assert list(fit.table["alarms"]) == ["", "1-3s", ""]


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("rule", "results", "reruns"),
    [
        ("2-2s", [50.2, 52.4, 52.5], {2: [50.1]}),
        ("R-4s", [50.2, 52.4, 47.5], {2: [50.1]}),
        ("R-4s", [50.2, 52.4, 47.5], {0: [50.1]}),
        ("R-4s", [50.2, 52.4, 47.5], {0: [50.1, 49.7, 50.4, 49.2, 50.6, 49.9]}),
        ("4-1s", [51.4, 51.2, 51.6, 51.3], {3: [49.6]}),
        ("7x", [50.4, 50.2, 51.6, 50.3, 50.9, 51.1, 50.5], {6: [49.1]}),
        ("8T", [48.7, 49.1, 49.4, 49.8, 50.2, 50.5, 50.9, 51.2], {7: [49.6]}),
    ],
)
def test_a_rerun_cancels_no_rule(rule, results, reruns, newest_first):
    rows = [*enumerate(results), *((day, x) for day in reruns for x in reruns[day])]
    data = pd.DataFrame(rows[::-1] if newest_first else rows, columns=["day", "result"])
    chart = ms.ControlChart("result ~ day", data, target=50, sd=1, repeatability=0.8, rules=rule)
    assert list(chart.fit().table["alarms"]) == [""] * (len(results) - 1) + [rule]


def test_a_rerun_of_duplicates_whose_mean_alone_was_out():
    """52.55 is beyond 50 + 3/√2, though neither result is beyond 53, nor all four beyond 51.5."""
    data = {
        "day": [1, 1, 2, 2, 2, 2, 3, 3],
        "result": [50, 49.8, 52.6, 52.5, 50.3, 49.6, 49.5, 49.9],
    }
    fit = ms.ControlChart("result ~ day", data, target=50, sd=1, repeatability=1).fit()
    assert list(fit.table["alarms"]) == ["", "1-3s", ""]


def test_limits_within_runs_from_one_rerun_show_nothing():
    with pytest.warns(ms.MeasurandWarning, match="rest on 1 repeat among 100 runs"):
        fit = ms.ControlChart("result ~ day", with_rerun(50.9), limits="within-run").fit()
    assert not fit.valid


def test_top_down_with_a_rerun():
    data = with_rerun()
    with pytest.warns(ms.MeasurandWarning, match="54.2"):
        assert ms.top_down(data, proficiency=ROUNDS).u_precision == approx(data.result.std(), 0.01)


def test_one_large_run_decides_neither_target_nor_sd():
    data = with_large_run()
    mean, u_mean, sd = dense_reml(data)
    chart = ms.ControlChart("result ~ day", data).fit()
    assert (chart.target, chart.sd) == approx((mean, sd), rel=1e-5)
    material = data.assign(certified=50, u_certified=0.1)
    result = ms.top_down(data, reference_materials=material)
    assert result.u_precision == approx(sd, rel=1e-5)
    assert result.u_bias == approx(np.linalg.norm([mean - 50, u_mean, 0.1]), rel=1e-5)
    check = ms.Homogeneity("result ~ day", data, sigma=5).fit()
    assert np.hypot(check.between, check.repeatability) == approx(sd, rel=1e-5)


@pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")
@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("make", [with_rerun, with_large_run])
def test_units_and_order_change_nothing(make, limits):
    data = make()
    other = data.assign(result=1e-3 * data.result + 7, day=3 * data.day).sample(
        frac=1, random_state=0
    )
    fit, moved = (ms.ControlChart("result ~ day", d, limits=limits).fit() for d in (data, other))
    assert list(1e3 * (moved.table["upper_control"] - 7)) == approx(
        list(fit.table["upper_control"])
    )
    assert list(moved.table["alarms"]) == list(fit.table["alarms"])


def test_anova_is_kept_and_told():
    data = with_rerun()
    with pytest.warns(ms.MeasurandWarning, match="rests on 1 repeat among the 100 groups"):
        fit = ms.RandomEffects("result ~ 1 + (1|day)", data).fit()
    assert fit.intermediate_precision == approx(3.9 / 2**0.5)
    advised = ms.RandomEffects("result ~ 1 + (1|day)", data, estimator="reml").fit()
    assert advised.intermediate_precision == approx(data.result.std(), rel=0.01)
    limits = 3.9 / 2**0.5 / stats.chi2.ppf([0.975, 0.025], 1) ** 0.5
    assert list(advised.table.loc["Residual", ["lower", "upper"]]) == approx(limits)


@pytest.mark.parametrize(
    "model",
    [
        ms.ToleranceInterval("result ~ 1 + (1|day)"),
        ms.AccuracyProfile("result ~ conc", series="day"),
        ms.Interlaboratory("result ~ day"),
    ],
)
@pytest.mark.parametrize("make", [with_rerun, with_large_run])
def test_models_with_an_estimator_tell(model, make):
    data = pd.concat([make(), pd.DataFrame({"day": [3], "result": [50.5]})]).assign(conc=50)
    with pytest.warns(ms.MeasurandWarning, match="very uneven.*reml"):
        model.fit(data)


@pytest.mark.parametrize("method", ["hoffman-kringle", "mls", "gpq"])
def test_intervals_that_reml_cannot_help(method):
    model = ms.ToleranceInterval(
        "result ~ (1|day)", method=method, confidence=0.9, estimator="reml"
    )
    with pytest.warns(ms.MeasurandWarning, match="far too wide"):
        model.fit(with_rerun())


def test_one_day_with_two_runs(rng):
    data = {
        "day": np.r_[0, 0:8].repeat(2),
        "run": np.arange(9).repeat(2),
        "y": rng.normal(9, 1, 18),
    }
    with pytest.warns(ms.MeasurandWarning, match="variance of 'day:run' rests on 1 repeat"):
        ms.RandomEffects("y ~ 1 + (1|day/run)", data).fit()


def test_one_repeated_item_shows_no_homogeneity():
    with pytest.warns(ms.MeasurandWarning, match="few items have replicates"):
        fit = ms.Homogeneity("result ~ day", with_rerun(), sigma=30).fit()
    assert not fit.valid
    assert "not shown" in fit.summary().verdict


def test_a_laboratory_with_few_results_that_is_removed(rng):
    data = {"lab": np.arange(9).repeat([6] * 8 + [2]), "y": [*rng.normal(10, 0.1, 48), 9.7, 10.3]}
    with pytest.warns(ms.MeasurandWarning, match="limits are for 6 results.*that 8 deserved"):
        ms.Interlaboratory("y ~ lab", data, remove_outliers=True).fit()


def test_balanced_designs_and_a_lost_result_are_even():
    for series in range(2, 30):
        for size in range(1, 8):
            counts = np.full(series, size)
            assert not is_uneven(counts)
            assert size == 1 or not is_uneven(np.r_[counts[1:], size - 1])


def test_a_staggered_design_is_even(rng):
    data = {"lab": np.arange(8).repeat(3), "day": [1, 1, 2] * 8, "y": rng.normal(9, 1, 24)}
    assert not ms.RandomEffects("y ~ 1 + (1|lab/day)", data).fit().notes


def test_one_sample_among_the_duplicates(rng):
    pairs = rng.normal(50, 0.3, (12, 2)).round(2)
    pairs[4] = 50.1, 55.2
    with pytest.warns(ms.MeasurandWarning, match="50.1, 55.2 of one sample"):
        ms.top_down(0.3, duplicates=pairs, proficiency=ROUNDS)
    many = with_large_run().rename(columns={"day": "sample"})
    with pytest.warns(ms.MeasurandWarning, match="60 of the 100 results"):
        ms.top_down(0.3, duplicates=many, proficiency=ROUNDS)


def test_a_reference_material_in_one_run(rng):
    material = {"day": 1, "result": rng.normal(50, 1, 8), "certified": 50, "u_certified": 0.2}
    with pytest.warns(ms.MeasurandWarning, match="8 results are from only 1 run"):
        ms.top_down(1.0, reference_materials=material)
