import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import measurand as ms


def test_a_sample_minus_its_blank(narrow):
    fit = ms.Calibration("y ~ x", narrow).fit()
    inputs = {"sample": fit.quantity(40), "blank": fit.quantity(6, replicates=2)}
    model = ms.MeasurementModel("net ~ sample - blank")
    budget, slope = model.propagate(inputs), fit.params["x"]
    # The intercept cancels: net = (y1 − y0)/slope.
    expected = np.sqrt(1.5 * fit.sigma**2 + (34 / slope * fit.bse["x"]) ** 2) / slope
    assert (budget.value, budget.u, budget.dof) == pytest.approx((34 / slope, expected, 13))
    assert budget.table["share"].sum() == pytest.approx(1)
    # Fieller's limits of that ratio, with t(0.975; 13) = 2.16037.
    square = slope**2 - (2.16037 * fit.bse["x"]) ** 2
    limits = np.roots([square, -2 * 34 * slope, 34**2 - 1.5 * (2.16037 * fit.sigma) ** 2])
    drawn = model.monte_carlo(inputs)
    assert drawn.interval() == pytest.approx(sorted(limits), abs=0.02 * budget.u)


def test_a_batch_of_readings(narrow):
    fit, model = ms.Calibration("y ~ poly(x, 2)", narrow).fit(), ms.MeasurementModel("c ~ 2*x")
    batch = model.propagate({"x": fit.quantity([10, 40])})
    assert batch.u == pytest.approx(2 * fit.inverse([10, 40]).u)
    assert batch.dof == pytest.approx([12, 12])


@pytest.mark.parametrize("weights", ["1/x^2", "1/y", "1/sqrt(istd)"])
def test_regression_matches_statsmodels(weights, data):
    fit = ms.Calibration("y ~ x + I(x**2)", data, weights=weights).fit()
    values = {"1/x^2": data.x**-2, "1/y": 1 / data.y, "1/sqrt(istd)": data.istd**-0.5}[weights]
    other = smf.wls("y ~ x + I(x**2)", data, weights=values).fit()
    for name in ("params", "bse", "resid", "fittedvalues", "aic", "rsquared", "df_resid"):
        np.testing.assert_allclose(getattr(fit, name), getattr(other, name), rtol=1e-8)
    np.testing.assert_allclose(fit.cov_params(), other.cov_params(), rtol=1e-8)
    np.testing.assert_allclose(fit.table[["lower", "upper"]], other.conf_int(), rtol=1e-8)
    assert fit.to_statsmodels().aic == pytest.approx(other.aic)


def test_a_logit_takes_and_gives_the_reading_itself(rng):
    x = np.geomspace(1, 100, 9)
    fit = ms.Calibration(
        "log(B/(1 - B)) ~ log(x)", {"x": x, "B": rng.normal(1 / (1 + x / 8), 1e-9)}
    ).fit()
    assert (fit.inverse(0.5).value, fit.predict(8)) == pytest.approx((8, 0.5))


@pytest.mark.filterwarnings("ignore:.*rank")
def test_statsmodels_keeps_the_rank_in_extreme_units(data):
    fit = ms.Calibration("y ~ poly(x, 2)", data.assign(x=1e-11 * data.x)).fit()
    assert fit.to_statsmodels().df_resid == 12
    assert fit.to_statsmodels().aic == pytest.approx(
        ms.Calibration("y ~ poly(x, 2)", data).fit().aic
    )


def test_gum_h3(reference, printed):
    case, table = reference("gum/gum_h3_thermometer")
    expected = case["expected"]
    first, second = ms.Calibration("b ~ I(t - 20)", table).fit().quantities().values()
    model = ms.MeasurementModel(["y1 = p", "y2 = q", "b_at_30 = y1 + y2*(30 - 20)"])
    budget = model.propagate({"p": first, "q": second})
    for name, output in budget.outputs.items():
        assert output.u == printed(expected[name]["u"], 2)
        assert output.value == printed(expected[name]["value"], 3 if name == "y2" else 4)
    assert budget.correlation.loc["y1", "y2"] == printed(expected["correlation"], 2)
    assert budget.dof == pytest.approx(len(table) - 2)


def test_quam_a5(reference, printed):
    case, table = reference("gum/quam_a5_cadmium_release")
    given, expected = case["data"], case["expected"]
    fit = ms.Calibration("absorbance ~ concentration", table).fit()
    for column in ("value", "u"):
        assert fit.table[column].tolist() == pytest.approx(
            [expected[b][column] for b in ("B0", "B1")], abs=5e-5
        )
    c0 = fit.quantity(np.mean(given["sample_absorbances"]), replicates=2)
    assert (c0.value, c0.u) == (
        printed(expected["c0"]["value"], 2),
        printed(expected["c0"]["u"], 2),
    )
    model = ms.MeasurementModel(case["model"].split(";")[1])
    inputs = {name: ms.Normal(**numbers) for name, numbers in given["inputs"].items()}
    budget = model.propagate(inputs, method="kragten")
    assert (budget.value, budget.u) == pytest.approx(
        (expected["r"]["value"], expected["r"]["kragten_u"]), abs=5e-7
    )
    assert model.propagate(inputs | {"c0": c0}).expanded(k=2) == printed(expected["r"]["U"], 1)


def test_r_and_its_interval_are_the_published_ones():
    """Feinberg and Rudaz 2024, 2.4.2.1."""
    standards = ms.datasets.load("theophylline_series1").query("role == 'calibration'")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.MeasurandWarning)
        line = ms.Calibration("response ~ conc", standards).fit()
        bent = ms.Calibration("response ~ poly(conc, 2)", standards).fit()
    assert line.r == pytest.approx(0.997257, abs=5e-7)
    assert line.r_interval() == pytest.approx((0.9880, 0.9994), abs=5e-5)
    assert bent.r_interval() == pytest.approx((0.9883, 0.9994), abs=5e-5)


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ 0 + x"])
def test_r_is_pearsons_also_for_a_falling_line(narrow, formula):
    from scipy.stats import pearsonr

    fit, peer = (
        ms.Calibration(formula, narrow.assign(y=-narrow.y)).fit(),
        pearsonr(narrow.x, -narrow.y),
    )
    assert fit.r == pytest.approx(peer.statistic)
    assert fit.r_interval(confidence=0.9) == pytest.approx(tuple(peer.confidence_interval(0.9)))


@pytest.mark.parametrize("interval", ["wald", "inversion", "bootstrap"])
@pytest.mark.parametrize(
    ("formula", "x", "y", "value"),
    [("y ~ 0 + x", [10], [250], 8), ("y ~ x", [2, 10], [100, 300], 6)],
)
def test_one_or_two_points_give_a_value_and_no_u(formula, x, y, value, interval):
    table = {"x": [*x, None], "y": [*y, 200]}
    with pytest.warns(ms.MeasurandWarning) as caught:
        found = ms.Quantification(ms.Calibration(formula), table, interval=interval).fit()
    assert sum("uncertainty is unknown" in str(w.message) for w in caught) == 1
    row = found.table.iloc[0]
    assert row["value"] == pytest.approx(value)
    assert row[["u", "lower", "upper"]].isna().all()
    assert row["flag"].endswith("u unknown")
    assert np.isnan(found.calibration.r)
    with pytest.raises(ms.MeasurandError, match="nothing is known"):
        found.calibration.quantity(200)


def test_a_study_on_two_point_curves_says_that_their_u_is_unknown(rng):
    rows = [
        (series, role, x, 3 * x * rng.normal(1, 0.02))
        for series in "abc"
        for role, levels in (("standard", [1.0, 20]), ("qc", [2.0, 15] * 3))
        for x in levels
    ]
    table = pd.DataFrame(rows, columns=["series", "role", "nominal", "response"])
    run = ms.read_run(table.assign(sample=[f"S{n}" for n in range(len(table))]))
    curve = ms.Calibration("response ~ nominal")
    with pytest.warns(ms.MeasurandWarning):
        batch = ms.Quantification(curve, run, by="series").fit()["a"]
    with pytest.warns(ms.MeasurandWarning):
        profile = ms.AccuracyProfile(curve, run).fit()
    with pytest.warns(ms.MeasurandWarning):
        study = ms.Validation(curve, run, guideline="ich-q2").fit()
    for result in (batch, profile, study):
        assert any("uncertainty is unknown" in note for note in result.notes)
    assert batch.samples["result"].notna().all()
    assert batch.samples["u"].isna().all()
    linearity = study.checks[study.checks["criterion"].str.startswith("Linearity")]
    assert set(linearity["verdict"]) == {"not assessed"}


def test_a_budget_knows_that_its_reading_was_extrapolated():
    fit = ms.Calibration("y ~ x", {"x": [1, 2, 3, 4], "y": [1.1, 2, 3.1, 4]}).fit()
    with pytest.warns(ms.MeasurandWarning, match="above range"):
        budget = ms.MeasurementModel("c ~ x").propagate({"x": fit.quantity(9.0)})
    assert budget.notes == ("The reading 9 is flagged: above range.",)
