"""Budgets, limits and diagnostics from a fitted curve."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.anova import anova_lm

import measurand as ms


@pytest.fixture
def data(rng):
    x = np.repeat([1.0, 2, 5, 10, 20], 3)
    return pd.DataFrame({"x": x, "y": (1 + 3 * x - 0.02 * x**2) * rng.normal(1, 0.02, 15)})


def test_a_sample_minus_its_blank(data):
    fit = ms.Calibration("y ~ x", data).fit()
    inputs = {"sample": fit.quantity(40), "blank": fit.quantity(6, replicates=2)}
    model = ms.MeasurementModel("net ~ sample - blank")
    budget, slope = model.propagate(inputs), fit.params["x"]
    # The intercept cancels: net = (y1 − y0)/slope.
    expected = np.sqrt(1.5 * fit.sigma**2 + (34 / slope * fit.bse["x"]) ** 2) / slope
    assert (budget.value, budget.u, budget.dof) == pytest.approx((34 / slope, expected, 13))
    assert budget.table["share"].sum() == pytest.approx(1)
    assert model.monte_carlo(inputs).interval() == pytest.approx(
        (budget.value - budget.expanded(), budget.value + budget.expanded()), abs=0.02 * budget.u
    )


def test_a_batch_of_readings(data):
    fit, model = ms.Calibration("y ~ poly(x, 2)", data).fit(), ms.MeasurementModel("c ~ 2*x")
    batch = model.propagate({"x": fit.quantity([10, 40])})
    assert batch.u == pytest.approx(2 * fit.inverse([10, 40]).u)
    assert batch.dof == pytest.approx([12, 12])


@pytest.mark.parametrize(
    ("formula", "options"),
    [("y ~ poly(x, 2)", {"weights": "1/x^2"}), ("y ~ a*x^b", {"start": {"a": 3, "b": 1}})],
)
def test_the_standards_uncertainty_against_refitting(formula, options, data):
    model = ms.Calibration(formula, **options)
    fit = model.fit(data)
    own = fit.inverse(25)
    stock = ms.Normal(1000, 5)
    assert fit.quantity(25, standards=stock).u == pytest.approx(np.hypot(own.u, 0.005 * own.value))
    dilute = ms.MeasurementModel("c ~ stock*ratio")
    levels = {
        x: dilute.propagate({"stock": stock, "ratio": ms.Normal(x / 1000, relative=0.01)})
        for x in data.x.unique()
    }
    slopes = [
        (
            model.fit(data.replace({"x": {x: x * 1.0001}})).inverse(25).value
            - model.fit(data.replace({"x": {x: x * 0.9999}})).inverse(25).value
        )
        / 2e-4
        for x in levels
    ]
    added = np.sum((0.01 * np.array(slopes)) ** 2) + (0.005 * own.value) ** 2
    assert fit.quantity(25, standards=levels).u ** 2 - own.u**2 == pytest.approx(added, rel=1e-5)


def test_weighted_limits_meet_their_definition(data):
    deviation = 0.05 + 0.05 * data.x
    fit = ms.Calibration("y ~ x", data, weights="1/(0.05 + 0.05*x)^2").fit()
    other = smf.wls("y ~ x", data, weights=deviation**-2).fit()
    limits, t = fit.limits(), stats.t.ppf(0.95, 13)

    def spread(x):
        return np.sqrt(other.scale * (0.05 + 0.05 * x) ** 2 + other.bse["Intercept"] ** 2)

    assert limits.decision == pytest.approx(t * spread(0) / other.params["x"])
    assert limits.detection == pytest.approx(
        limits.decision + t * spread(limits.detection) / other.params["x"]
    )


def test_limits_where_the_weights_fail_at_the_blank(data):
    fit = ms.Calibration("y ~ x", data, weights="1/x^2").fit()
    with pytest.warns(ms.MeasurandWarning, match="lowest other standard"):
        limits = fit.limits()
    assert limits.decision == pytest.approx(fit.limits(weight=1).decision)


def test_limits_of_a_falling_curve_mirror_those_of_a_rising_one():
    data = ms.datasets.load("elisa_il6")
    rising, falling = (
        ms.Calibration("od ~ logistic4(conc)", data.assign(od=s * data.od)).fit().limits()
        for s in (1, -1)
    )
    assert (falling.detection, falling.quantification) == pytest.approx(
        (rising.detection, rising.quantification)
    )
    assert falling.critical_response == pytest.approx(-rising.critical_response)


def test_limits_from_blanks_and_noise():
    assert ms.limits_from_blanks([9, 10, 11]).critical_response == 13
    limits = ms.limits_from_blanks([9, 10, 11], slope=2)
    assert (limits.detection, limits.quantification) == (1.5, 5)
    limits = ms.limits_from_noise(0.5, 25)
    assert (limits.detection, limits.quantification) == pytest.approx((0.06, 0.2))


def test_diagnostics_against_statsmodels(data):
    found = ms.Calibration("y ~ x", data, weights="1/x").fit().diagnostics()
    line, curve, cells = (
        smf.wls(f, data, weights=1 / data.x).fit() for f in ("y ~ x", "y ~ x + I(x**2)", "y ~ C(x)")
    )
    for name, larger in (("lack of fit", cells), ("Mandel", curve)):
        expected = anova_lm(line, larger).iloc[1]
        assert found.table.loc[name, ["statistic", "p_value"]].tolist() == pytest.approx(
            [expected["F"], expected["Pr(>F)"]]
        )
    assert found.table.loc["constant variance", "statistic"] == pytest.approx(
        15 * np.corrcoef(line.wresid**2, data.x)[0, 1] ** 2
    )
    plain = ms.Calibration("y ~ x", data).fit().diagnostics().standards
    other = smf.ols("y ~ x", data).fit()
    assert plain["cooks_distance"].tolist() == pytest.approx(
        list(other.get_influence().cooks_distance[0])
    )
    assert plain["relative_error"].tolist() == pytest.approx(
        list(other.resid / other.params["x"] / data.x)
    )


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_the_suggested_weighting_exponent(exponent):
    x = np.repeat([1.0, 10, 100], 2)
    y = x + np.tile([-0.01, 0.01], 3) * x ** (exponent / 2)
    assert ms.Calibration(
        "y ~ x", {"x": x, "y": y}
    ).fit().diagnostics().weighting_exponent == pytest.approx(exponent, abs=1e-6)


def test_aic_is_given_only_where_it_is_comparable(data):
    candidates = {
        "line": "y ~ x",
        "weighted": ms.Calibration("y ~ poly(x, 2)", weights="1/x^2"),
        "log": "log(y) ~ log(x)",
        "by signal": ms.Calibration("y ~ x", weights="1/y"),
        "too many": "y ~ poly(x, 7)",
    }
    with pytest.warns(ms.MeasurandWarning, match="too many"):
        comparison = ms.compare_calibrations(candidates, data)
    assert set(comparison.table["aic"].dropna().index) == {"line", "weighted"}
    assert comparison.table.index[0] == "weighted"
    assert list(comparison.failures) == ["too many"]


def test_a_blanks_own_signal_does_not_set_its_variance(data):
    data = pd.concat([data, pd.DataFrame({"x": 0, "y": [0.9, 1.1]})])
    fit = ms.Calibration("y ~ x", data, weights="1/y^2").fit()
    with pytest.warns(ms.MeasurandWarning, match="lowest"):
        assert fit.limits().decision == pytest.approx(
            fit.limits(weight=fit.predict(1) ** -2).decision
        )


def test_limits_need_scatter_and_warn_beyond_the_standards(data):
    with pytest.raises(ms.MeasurandError, match="real replicates"):
        ms.Calibration("y ~ x", data.assign(y=0.1 + 0.3 * data.x)).fit().limits()
    with pytest.warns(ms.MeasurandWarning, match="above the highest"):
        ms.Calibration("y ~ x", data).fit().limits(at=1000)
