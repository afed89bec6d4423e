import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import measurand as ms


@pytest.fixture
def pairs(rng):
    true = rng.uniform(1, 20, 25)
    return pd.DataFrame({"x": rng.normal(true, 0.5), "y": rng.normal(1 + 1.2 * true, 1)})


def test_deming_minimises_its_criterion_and_jackknifes(pairs):
    def line(data):
        x, y = data.x - data.x.mean(), data.y - data.y.mean()
        return optimize.minimize_scalar(
            lambda b: ((y - b * x) ** 2).sum() / (4 + b**2), (1, 1.5), tol=1e-12
        ).x

    row = ms.MethodComparison("y ~ x", pairs, ratio=4).fit().table.loc["slope"]
    error = np.std([line(pairs.drop(n)) for n in pairs.index]) * np.sqrt(24)
    assert row.tolist() == pytest.approx(
        [line(pairs), *stats.t.interval(0.95, 23, line(pairs), error)], rel=1e-6
    )


def test_passing_bablok(pairs):
    def table(formula, data):
        return ms.MethodComparison(formula, data, method="passing-bablok").fit().table

    assert table("y ~ x", pairs)["value"]["slope"] == pytest.approx(
        1 / table("x ~ y", pairs)["value"]["slope"], rel=1e-4
    )
    # With no slope below −1 there is no shift, and the estimate is Theil and Sen's.
    ordered = pd.DataFrame(np.sort(pairs, axis=0), columns=["x", "y"])
    expected = stats.theilslopes(ordered.y, ordered.x)
    assert table("y ~ x", ordered).loc["slope"].tolist() == pytest.approx(
        [expected.slope, expected.low_slope, expected.high_slope]
    )


def test_bland_altman(pairs):
    table, differences = (
        ms.MethodComparison("y ~ x", pairs, method="bland-altman").fit().table,
        pairs.y - pairs.x,
    )
    assert table.loc["bias", ["lower", "upper"]].tolist() == pytest.approx(
        stats.ttest_rel(pairs.y, pairs.x).confidence_interval()
    )
    assert table["value"].iloc[1:].tolist() == pytest.approx(
        stats.norm.interval(0.95, differences.mean(), differences.std())
    )


@pytest.fixture
def proportional(rng):
    true = np.geomspace(1, 100, 12)
    return pd.DataFrame(
        {"x": rng.normal(true, 0.04 * true), "y": rng.normal(1.1 * true, 0.08 * true)}
    )


def linnet(data, ratio):
    """Fit the line and every true value by least squares, and renew the weights from them."""
    x, y = data.x.to_numpy(), data.y.to_numpy()

    def residuals(p, levels):
        return np.r_[(x - p[2:]) / levels, (y - p[0] - p[1] * p[2:]) / levels / ratio**0.5]

    p = np.r_[0, 1, x]
    for _ in range(7):
        levels = (p[2:] + (p[0] + p[1] * p[2:]) / ratio) / (1 + 1 / ratio)
        p = optimize.least_squares(
            residuals, p, args=[levels], method="lm", ftol=1e-15, xtol=1e-15
        ).x
    return p[:2]


def test_weighted_deming_and_its_bias(proportional):
    def figures(data):
        intercept, slope = linnet(data, 4)
        return np.array([intercept, slope, intercept + 30 * slope - 30])

    whole = figures(proportional)
    pseudo = [12 * whole - 11 * figures(proportional.drop(n)) for n in proportional.index]
    expected = np.c_[whole, *stats.t.interval(0.95, 10, whole, stats.sem(pseudo))]
    fit = ms.MethodComparison("y ~ x", proportional, method="weighted-deming", ratio=4, at=30).fit()
    assert fit.table.index.tolist() == ["intercept", "slope", "bias at 30"]
    assert fit.table.to_numpy() == pytest.approx(expected, abs=1e-5)
    assert fit.bias_at(30).loc[30].tolist() == pytest.approx(
        [*expected[2], *expected[2] / 30], abs=1e-5
    )


def test_demings_bias_is_the_intercept_from_that_point(pairs):
    moved = ms.MethodComparison("y ~ x", pairs - 12, ratio=4).fit().table.loc["intercept"]
    fit = ms.MethodComparison("y ~ x", pairs, ratio=4, at=[12]).fit()
    assert fit.table.loc["bias at 12"].tolist() == pytest.approx(moved.tolist())
    assert "a bias at 12" in fit.summary().verdict


def test_passing_babloks_bias_is_that_of_a_plain_bootstrap(proportional):
    x, y = proportional.sort_values("x").to_numpy().T

    def bias(rows):
        slopes = sorted((y[j] - y[i]) / (x[j] - x[i]) for i in rows for j in rows if i < j)
        slope = np.median(slopes[2 * sum(s < -1 for s in slopes) :])
        return np.median(y[rows] - slope * x[rows]) + 30 * (slope - 1)

    draws = np.random.default_rng(3).multinomial(12, np.full(12, 1 / 12), 1999)
    biases = sorted(bias(np.arange(12).repeat(times)) for times in draws)
    fit = ms.MethodComparison("y ~ x", proportional, method="passing-bablok", seed=3).fit()
    assert fit.bias_at(30).iloc[0, :3].tolist() == pytest.approx(
        [bias(np.arange(12)), biases[49], biases[-50]]
    )


@pytest.mark.parametrize("method", ["deming", "weighted-deming", "passing-bablok"])
def test_the_bias_ignores_units_and_order_and_is_saved(proportional, method, tmp_path):
    fit = ms.MethodComparison("y ~ x", proportional, method=method, at=[5, 30]).fit()
    other = ms.MethodComparison("y ~ x", proportional[::-1] * 1e-9, method=method).fit()
    assert other.bias_at(3e-8).iloc[0, 3:].tolist() == pytest.approx(
        fit.bias_at(30).iloc[0, 3:].tolist()
    )
    ms.save(fit, tmp_path / "fit.json")
    pd.testing.assert_frame_equal(ms.load(tmp_path / "fit.json").table, fit.table)
    with pytest.warns(ms.MeasurandWarning, match="bias at 500 is extrapolated"):
        fit.bias_at(500)


def test_what_has_no_weights_or_no_line(proportional):
    with pytest.raises(ms.MeasurandError, match="above zero"):
        ms.MethodComparison("y ~ x", proportional - 2, method="weighted-deming").fit()
    with pytest.raises(ms.MeasurandError, match="fit a line"):
        ms.MethodComparison("y ~ x", method="bland-altman", at=5)


def test_a_constant_difference_that_only_the_narrow_interval_shows_is_told():
    x = np.geomspace(0.01, 1000, 21)
    y = x + np.random.default_rng(2).normal(0, 1, 21)
    shifted = ({"x": x, "y": y + shift} for shift in np.linspace(-1, 1, 21))
    fits = [ms.MethodComparison("y ~ x", data, method="passing-bablok").fit() for data in shifted]
    doubted = [fit for fit in fits if "is in doubt" in fit.summary().verdict]
    assert doubted
    assert all(fit.table.loc["intercept", ["lower", "upper"]].prod() > 0 for fit in doubted)
