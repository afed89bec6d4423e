import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import measurand as ms


def function(relative):
    return ms.UncertaintyFunction(
        "u ~ x", {"x": [1, 20], "u": [relative, 20 * relative]}, form="proportional"
    ).fit()


def test_both_tails_count():
    result = ms.Conformity(lower=0, upper=3.6).assess(1.8, 1)
    assert result.probability == pytest.approx(2 * stats.norm.cdf(1.8) - 1)
    assert result.accept is False
    assert "is not shown to conform" in result.statement()


@pytest.mark.parametrize(
    ("options", "accepted"),
    [({}, 1), ({"rule": "simple"}, 3), ({"rule": "guarded-rejection"}, 4), ({"guard": 0.5}, 2)],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_rules_and_their_acceptance_limits(options, accepted, sign):
    rule = ms.Conformity(**{"upper" if sign > 0 else "lower": 10 * sign}, **options)
    values = sign * np.array([8.3, 8.4, 10, 11.6, 11.7])
    assert rule.assess(values, 1).accept.tolist() == [True] * accepted + [False] * (5 - accepted)
    edge = {1: 10 - stats.norm.ppf(0.95), 2: 9.5, 3: 10, 4: 10 + stats.norm.ppf(0.95)}[accepted]
    assert rule.acceptance_limits(1) == pytest.approx(sorted([sign * edge, -sign * np.inf]))


def test_u_as_a_budget_a_function_or_a_column():
    rule = ms.Conformity(upper=10, unit="mg/kg")
    budget = ms.MeasurementModel("y ~ 2*x").propagate({"x": ms.Normal(4.5, 0.25, dof=4)})
    assert (
        rule.assess(budget).probability
        == rule.assess(9, budget).probability
        == pytest.approx(stats.t.cdf(2, 4))
    )
    assert rule.assess(8, function(0.125)).probability == pytest.approx(stats.norm.cdf(2))
    assert ms.Conformity(upper=5, guard=2).acceptance_limits(function(0.2))[1] == pytest.approx(
        3.57, abs=0.005
    )
    table = rule.assess(
        "lead", "u", data={"sample": ["a", "b"], "lead": [8.0, 11], "u": [0.5, 0.5]}
    ).table
    assert table[["sample", "accept"]].to_numpy().tolist() == [["a", True], ["b", False]]
    assert table["statement"][0].startswith("The result 8.0 ± 1.0 mg/kg (k = 2) conforms")
    assert rule.assess([10, 10.1], 0).probability.tolist() == [1, 0]
    with pytest.warns(ms.MeasurandWarning, match="extrapolated"):
        rule.assess(0.1, function(0.1))


def test_global_risks_against_the_bivariate_normal():
    risks = ms.Conformity(lower=1499.8, upper=1500.2, guard=0.5).global_risks(
        ms.Normal(1500, 0.12), 0.04
    )
    joint = stats.multivariate_normal([0, 0], [[0.0144, 0.0144], [0.0144, 0.016]])
    both = joint.cdf([0.2, 0.18], lower_limit=[-0.2, -0.18])
    accepted, conforming = 2 * stats.norm.cdf([0.18, 0.2], 0, [0.016**0.5, 0.12]) - 1
    assert (risks.consumer, risks.producer) == pytest.approx(
        (accepted - both, conforming - both), abs=2e-5
    )


def test_global_risks_of_a_skewed_process(rng):
    process = stats.gamma(4, scale=0.25)
    risks = ms.Conformity(upper=2, rule="simple").global_risks(process, 0.25)
    true = process.rvs(1_000_000, random_state=rng)
    passed = rng.normal(true, 0.25) <= 2
    assert (risks.consumer, risks.producer) == pytest.approx(
        (np.mean(passed & (true > 2)), np.mean(~passed & (true <= 2))), abs=4e-4
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give lower"),
        ({"lower": 2, "upper": 1}, "below"),
        ({"upper": 1, "risk": 0.95}, "not 0.95"),
    ],
)
def test_bad_specifications(options, message):
    with pytest.raises(ms.MeasurandError, match=message):
        ms.Conformity(**options)


def test_cc_alpha_and_cc_beta():
    limits, z = ms.limits_from_uncertainty(function(0.1), at=10), stats.norm.ppf(0.95)
    assert (limits.decision, limits.detection) == pytest.approx(
        (10 * (1 + 0.1 * z), 10 * (1 + 0.1 * z) ** 2)
    )
    assert ms.limits_from_uncertainty(1, at=5, alpha=0.01, screening=3).detection == pytest.approx(
        3 + z
    )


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


def test_a_certified_value():
    result = ms.compare_to_certified(ms.Normal(10.5, 0.15), ms.Normal(10, U=0.4, k=2))
    assert (result.en, result.recovery, result.valid) == (
        pytest.approx(1),
        pytest.approx(1.05),
        True,
    )
    assert ms.compare_to_certified(ms.TypeA([10.1, 10.3, 10.2]), 10).k == pytest.approx(
        4.303, abs=5e-4
    )


def test_methods_by_their_uncertainty_functions():
    profile = ms.AccuracyProfile("found ~ conc", ms.datasets.load("theophylline_found")).fit()
    result = ms.compare_methods({"old": profile, "new": function(0.02)})
    assert result.table["reference"].unique().tolist() == [1, 2.5, 10]
    assert result.table["u"][0] == pytest.approx(0.090653, abs=5e-7)
    assert "new has the smallest" in str(result.summary())


def test_a_results_own_distribution_is_used():
    skewed, expected = ms.LogNormal(1, 1), stats.lognorm(np.log(2) ** 0.5, scale=0.5**0.5).cdf(2.7)
    for result in (skewed, ms.MeasurementModel("y ~ x").monte_carlo({"x": skewed})):
        assessed = ms.Conformity(upper=2.7).assess(result)
        assert (assessed.probability, assessed.accept) == (pytest.approx(expected, abs=7e-4), False)
    assert ms.Conformity(upper=10).assess(ms.Rectangular(9, half_width=1)).probability == 1


def test_acceptance_limits_where_u_vanishes_at_a_limit():
    f = ms.UncertaintyFunction("u ~ x", {"x": [1, 32], "u": [0.5, 1]}).fit()
    low, high = ms.Conformity(lower=0, upper=10).acceptance_limits(f)
    assert (low / (0.5 * low**0.2), (10 - high) / (0.5 * high**0.2)) == pytest.approx(
        [stats.norm.ppf(0.95)] * 2
    )
