"""Quantities from one fit have errors of their own, and one estimate of their variance."""

import copy
import pickle

import numpy as np
import pytest
from scipy import stats

import measurand as ms

MEAN = ms.MeasurementModel("y ~ (a + b)/2")
SAME = ms.MeasurementModel("y ~ a")
FORMULA = "found ~ 1 + (1|series)"
DOF = 5.688
"""Of theophylline at 1 µg/L (Feinberg and Rudaz 2024)."""


@pytest.fixture
def found():
    return ms.datasets.load("theophylline_found")


@pytest.fixture
def fit(found):
    return ms.RandomEffects(FORMULA, found[found.conc == 1]).fit()


def satterthwaite(found, between, within):
    """Of so much of each variance, from the mean squares of 6 series in duplicate."""
    days = found[found.conc == 1].groupby("series").found
    parts = np.array([between * days.mean().var(), (within - between / 2) * days.var().mean()])
    return parts.sum() ** 2 / (parts**2 / [5, 6]).sum()


def reloaded(result, folder):
    ms.save(result, folder / "saved.json")
    return ms.load(folder / "saved.json")


def test_two_results_have_the_degrees_of_freedom_of_their_study(fit):
    mean = MEAN.propagate({"a": fit.quantity(1.0), "b": fit.quantity(1.0)})
    assert mean.dof == pytest.approx(DOF, abs=5e-4)
    assert mean.u == pytest.approx(fit.intermediate_precision / 2**0.5)


def test_results_of_different_formats_share_the_mean_squares(fit, found):
    mean = MEAN.propagate({"a": fit.quantity(1.0), "b": fit.quantity(1.0, series=2, replicates=3)})
    assert mean.dof == pytest.approx(satterthwaite(found, 1 + 1 / 2, 1 + 1 / 6))


def test_components_have_their_own_degrees_of_freedom(fit, found):
    first, second = fit.quantities(), fit.quantities()
    assert first["Residual"].dof == pytest.approx(6)
    parts = {"day": first["series"], "a": first["Residual"], "b": second["Residual"]}
    mean = ms.MeasurementModel("y ~ day + (a + b)/2").propagate(parts)
    assert mean.dof == pytest.approx(satterthwaite(found, 1, 1 / 2))


def test_a_component_of_zero_still_counts():
    data = {"day": list("aabbcc"), "y": [1.0, 3, 1.1, 3, 1, 3.1]}
    fit = ms.RandomEffects("y ~ 1 + (1|day)", data).fit()
    assert fit.quantity().dof == pytest.approx(1 / (0.25 / 2 + 0.25 / 3))


def test_two_studies_stay_apart(fit):
    other = fit.model.fit()
    mean = MEAN.propagate({"a": fit.quantity(1.0), "b": other.quantity(1.0)})
    assert mean.dof == pytest.approx(2 * DOF, abs=1e-3)


@pytest.mark.parametrize(
    "twin", [copy.copy, copy.deepcopy, lambda f: pickle.loads(pickle.dumps(f))]
)
def test_a_copy_of_a_fit_is_the_same_estimate(fit, twin):
    mean = MEAN.propagate({"a": twin(fit).quantity(1.0), "b": twin(fit.quantity(1.0))})
    assert mean.dof == pytest.approx(DOF, abs=5e-4)


def test_a_group_picked_twice_is_one_estimate(found):
    fits = ms.RandomEffects(FORMULA, found, by="conc").fit()
    mean = MEAN.propagate({"a": fits[1].quantity(1.0), "b": fits[1].quantity(1.0)})
    assert mean.dof == pytest.approx(DOF, abs=5e-4)


def test_budgets_batches_and_comparisons_keep_it(fit):
    a, b = (SAME.propagate({"a": fit.quantity(1.0)}) for _ in range(2))
    batch = ms.MeasurementModel("y ~ k*(a + b)").propagate({"a": a, "b": b, "k": np.arange(1, 4)})
    assert batch.dof == pytest.approx([DOF] * 3, abs=5e-4)
    assert ms.compare_to_certified(a, b).dof == pytest.approx(DOF, abs=5e-4)


@pytest.mark.parametrize("order", [1, -1])
def test_a_loaded_budget_shares_it_with_the_fit_in_its_file(fit, tmp_path, order):
    budget, again = reloaded([SAME.propagate({"a": fit.quantity(1.0)}), fit][::order], tmp_path)[
        ::order
    ]
    mean = MEAN.propagate({"a": budget, "b": again.quantity(1.0)})
    assert mean.dof == pytest.approx(DOF, abs=5e-4)


@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_monte_carlo_draws_the_variance_once(fit, tmp_path, sampler):
    parts = {"a": fit.quantity(1.0), "b": fit.quantity(1.0)}
    drawn = MEAN.monte_carlo(parts, draws=2**18, sampler=sampler)
    scaled = (drawn.samples - 1) / (fit.intermediate_precision / 2**0.5)
    assert stats.kstest(scaled, stats.t(DOF).cdf).statistic < 0.003
    assert reloaded(drawn, tmp_path).interval() == drawn.interval()


@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_each_format_is_drawn_with_its_own_degrees_of_freedom(fit, found, sampler):
    parts = {"a": fit.quantity(), "b": fit.quantity(replicates=9)}
    drawn = ms.MeasurementModel("y ~ 0*a + b").monte_carlo(parts, draws=2**18, sampler=sampler)
    expected = stats.t(satterthwaite(found, 1, 1 / 9), scale=parts["b"].u)
    assert stats.kstest(drawn.samples, expected.cdf).statistic < 0.003


def test_an_uncertainty_function_is_one_estimate():
    def u(x):
        return 0.1 * x

    u.dof = 4
    function = ms.uncertainty_function(u)
    mean = MEAN.propagate({"a": function.quantity(1.0), "b": function.quantity(2.0)})
    assert mean.dof == pytest.approx(4)
