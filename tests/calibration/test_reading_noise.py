"""An interval by inversion ends where the fit's own prediction band meets the reading."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import measurand as ms

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")


@pytest.fixture
def theophylline():
    series = ms.datasets.load("theophylline_series1")
    return ms.Calibration("response ~ conc", series[series.role == "calibration"], weights="1/x^2")


def fieller(fit, reading, confidence=0.95):
    """For a line with weights 1/x², the roots of (a + b·x − y)² = t²·(σ²x² + var(a + b·x))."""
    (a, b), cov = fit.params, fit.cov_params().to_numpy()
    t2, a = stats.t.ppf((1 + confidence) / 2, fit.df_resid) ** 2, a - reading
    square = b * b - t2 * (cov[1, 1] + fit.sigma**2)
    return sorted(np.roots([square, 2 * (a * b - t2 * cov[0, 1]), a * a - t2 * cov[0, 0]]))


def test_the_variance_follows_the_concentration(theophylline):
    fit = theophylline.fit()
    found = fit.inverse(15, interval="inversion")
    assert (found.lower, found.upper) == pytest.approx((0.645, 2.375), abs=5e-4)
    assert (found.lower, found.upper) == pytest.approx(fieller(fit, 15))
    refitted = fit.inverse(15, interval="bootstrap", draws=50_000)
    assert (refitted.lower, refitted.upper) == pytest.approx((0.645, 2.375), rel=0.03)


def test_a_band_that_opens_faster_than_the_line_rises_has_two_halves(theophylline):
    fit = theophylline.fit()
    found = fit.inverse(15, interval="inversion", confidence=0.999)
    low, high = fieller(fit, 15, 0.999)
    assert (found.lower, found.upper) == (-np.inf, np.inf)
    assert f"up to {low:.4g}, and from {high:.4g}" in found.summary().remarks[0]


@pytest.mark.parametrize("weights", ["1/x", "1/x^2", "1/y", "1/y^2", "1/s^2", "1/(x + 1)^1.5"])
@pytest.mark.parametrize("formula", ["y ~ x", "y ~ x + I(x^2)", "sqrt(y) ~ sqrt(x)"])
def test_the_band_meets_the_reading_at_both_limits(data, formula, weights):
    fit = ms.Calibration(formula, data, weights=weights).fit()
    readings, counts = [4.0, 30, 120], [1, 3, 2]
    found = fit.inverse(readings, interval="inversion", replicates=counts)
    for limits, edge in ((found.lower, "upper"), (found.upper, "lower")):
        band = fit.predict(limits, interval="prediction", replicates=counts)
        assert band[edge].tolist() == pytest.approx(readings)


@pytest.mark.parametrize(
    ("formula", "stated", "own"),
    [
        ("od ~ logistic4(conc)", {"weights": "1/y^2"}, {}),
        ("od ~ logistic4(conc)", {"weights": "1/y^2"}, {"weight": 0.3}),
        ("log(od) ~ logistic4(conc)", {"u": 0.05}, {"u": 0.1}),
    ],
)
def test_so_it_does_on_a_logistic_curve(formula, stated, own):
    fit = ms.Calibration(formula, ms.datasets.load("elisa_il6"), **stated).fit()
    found = fit.inverse(1.4, interval="inversion", **own)
    band = fit.predict([found.lower, found.upper], interval="prediction", **own)
    assert [band.upper[0], band.lower[1]] == pytest.approx([1.4, 1.4])


def test_units_and_the_order_of_rows_change_nothing(data):
    fit = ms.Calibration("y ~ x", data, weights="1/y^2").fit()
    other = ms.Calibration("y ~ x", data[::-1] * [1e-6, 1e3, 1, 1], weights="1/y^2").fit()
    found, scaled = fit.inverse(30, interval="inversion"), other.inverse(3e4, interval="inversion")
    assert (1e6 * scaled.lower, 1e6 * scaled.upper) == pytest.approx((found.lower, found.upper))


def test_a_run_and_a_table_get_the_same_limits(theophylline, tmp_path):
    standards = ms.datasets.load("theophylline_series1").query("role == 'calibration'")
    rows = pd.concat([standards, pd.DataFrame({"response": [15.0]})], ignore_index=True)
    rows = rows.assign(sample=[f"S{n}" for n in rows.index]).drop(columns="role")
    curve = ms.Calibration("response ~ conc", weights="1/x^2")
    table = ms.Quantification(curve, rows, sample="sample", interval="inversion").fit().table
    rows = rows.assign(role=np.where(rows.conc.isna(), "unknown", "standard"))
    rows.rename(columns={"conc": "nominal"}).to_csv(tmp_path / "run.csv", index=False)
    curve = ms.Calibration("response ~ nominal", weights="1/x^2")
    run = ms.Quantification(curve, ms.read_run(tmp_path / "run.csv"), interval="inversion").fit()
    for found in (table, run.samples):
        limits = found[["lower", "upper"]].iloc[-1].tolist()
        assert limits == pytest.approx(fieller(theophylline.fit(), 15))
