"""Monte Carlo goes through the curve, and what is known of a reading goes with it."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import measurand as ms
from measurand.modeling.warning import quietly
from measurand.reporting.encoding import digest
from measurand.uncertainty.model_output import is_extrapolated

SAME = ms.MeasurementModel("c ~ x")


def drawn(quantity, **options):
    return SAME.monte_carlo({"x": quantity}, **{"draws": 2**16, "sampler": "sobol"} | options)


def reloaded(result, folder, **options):
    ms.save(result, folder / "saved.json")
    return ms.load(folder / "saved.json", **options)


@pytest.fixture(scope="module")
def elisa():
    return ms.Calibration("od ~ logistic4(conc)", ms.datasets.load("elisa_il6")).fit()


def test_an_elisa_is_drawn_through_its_curve(elisa, tmp_path):
    result = drawn(elisa.quantity(2.75))
    assert result.interval() == pytest.approx((449, 523), abs=1)
    assert "does not agree" in result.summary().verdict
    assert reloaded(result, tmp_path).interval() == result.interval()
    budget = SAME.propagate({"x": elisa.quantity(2.75)})
    for twin in (budget, reloaded(budget, tmp_path), pickle.loads(pickle.dumps(budget))):
        assert drawn(twin).interval() == result.interval()


@pytest.mark.parametrize(
    ("formula", "weights"),
    [
        ("y ~ x", None),
        ("y ~ x", "1/x^2"),
        ("y ~ x + I(x^2)", "1/y"),
        ("log(y) ~ log(x)", None),
        ("log(y) ~ x", None),
    ],
)
@pytest.mark.filterwarnings("ignore:.*contradicts the others")
def test_the_limits_are_where_the_prediction_band_holds_the_reading(narrow, formula, weights):
    fit = ms.Calibration(formula, narrow, weights=weights).fit()
    lower, upper = drawn(fit.quantity(40, replicates=2)).interval()
    with quietly():
        band = fit.predict([lower, upper], interval="prediction", replicates=2)
    assert [band.upper[0], band.lower[1]] == pytest.approx([40, 40], abs=0.02 * band.u.max())


def test_readings_of_one_line_share_it_exactly(narrow):
    fit = ms.Calibration("y ~ x", narrow).fit()
    parts = {
        name: fit.quantity(y, replicates=np.inf)
        for name, y in zip("abc", (10, 20, 50), strict=True)
    }
    ratio = ms.MeasurementModel("r ~ (c - a)/(b - a)").monte_carlo(parts, draws=1000)
    assert ratio.samples == pytest.approx(4)


def test_a_stock_solution_scales_the_result(narrow):
    fit, stock = ms.Calibration("y ~ x + I(x^2)", narrow).fit(), ms.Normal(100, 10)
    parts = {
        "a": fit.quantity(30, replicates=np.inf, standards=stock),
        "b": fit.quantity(30, replicates=np.inf),
        "stock": stock,
    }
    ratio = ms.MeasurementModel("r ~ a/b/stock").monte_carlo(parts, draws=1000)
    assert ratio.samples == pytest.approx(0.01)


def test_a_reading_with_its_own_distribution_is_transformed():
    x = np.array([1.0, 2, 3])
    fit = ms.Calibration("log(y) ~ x", {"x": x, "y": np.exp(x)}, u=1e-6).fit()
    found = drawn(fit.quantity(ms.Rectangular(lower=5, upper=15)))
    assert found.interval() == pytest.approx(np.log([5.25, 14.75]), abs=1e-3)


def test_standard_addition_gives_fiellers_limits(tmp_path):
    data = ms.datasets.load("standard_addition")
    (b, a), cov = np.polyfit(data.added, data.matrix, 1, cov=True)
    t2 = stats.t.ppf(0.975, len(data) - 2) ** 2
    limits = np.roots(
        [b * b - t2 * cov[0, 0], -2 * (a * b - t2 * cov[0, 1]), a * a - t2 * cov[1, 1]]
    )
    result = drawn(ms.StandardAddition("matrix ~ added", data).fit().quantity())
    assert result.interval() == pytest.approx(sorted(limits), abs=0.5)
    assert reloaded(result, tmp_path).interval() == result.interval()


def test_a_loaded_budget_shares_the_curve_in_its_file(narrow, tmp_path):
    fit = ms.Calibration("y ~ x", narrow).fit()
    budget = SAME.propagate({"x": fit.quantity(30, replicates=np.inf)})
    budget, fit = reloaded([budget, fit], tmp_path)
    parts = {"a": budget, "b": fit.quantity(30, replicates=np.inf)}
    assert ms.MeasurementModel("d ~ a - b").propagate(parts).u == 0


def test_a_curve_with_a_function_is_saved_only_for_draws(narrow, tmp_path):
    functions = {"f": lambda x: x**0.9}
    fit = ms.Calibration("y ~ f(x)", narrow, functions=functions).fit()
    result = drawn(fit.quantity(30))
    assert reloaded(result, tmp_path, functions=functions).interval() == result.interval()
    budget = reloaded(SAME.propagate({"x": fit.quantity(30)}), tmp_path)
    with pytest.warns(ms.MeasurandWarning, match="along the tangent"):
        result = drawn(budget)
    assert not result.check_linear()
    assert "agrees" not in result.summary().verdict


def test_a_reading_from_an_earlier_release_is_told_to_be_a_tangent(narrow, tmp_path):
    fit = ms.Calibration("y ~ f(x)", narrow, functions={"f": lambda x: x**0.9}).fit()
    ms.save(SAME.propagate({"x": fit.quantity(30)}), path := tmp_path / "old.json")
    document = json.loads(path.read_text())
    for entry in document["objects"]:
        for name in ("is_curved", "extrapolated"):
            entry["options"].pop(name, None)
    del document["sha256"]
    path.write_text(json.dumps(document | {"sha256": digest(document)}))
    with pytest.warns(ms.MeasurandWarning, match="along the tangent"):
        drawn(ms.load(path))


def test_the_second_order_tells_that_it_leaves_out_the_curve(elisa, narrow):
    with pytest.warns(ms.MeasurandWarning, match="along that curve's tangent"):
        SAME.propagate({"x": elisa.quantity(2.75)}, order=2)
    line = ms.Calibration("y ~ x", narrow).fit()
    assert not SAME.propagate({"x": line.quantity(30)}, order=2).notes


@pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")
@pytest.mark.parametrize(("reading", "is_outside"), [(30, False), (90, True), (1, True)])
def test_a_reading_outside_the_range_stays_marked(narrow, tmp_path, reading, is_outside):
    quantity = ms.Calibration("y ~ x", narrow).fit().quantity(reading)
    chained = SAME.propagate({"x": SAME.propagate({"x": quantity})})
    results = [chained, drawn(chained)]
    for result in [quantity, *results, *reloaded(results, tmp_path)]:
        assert is_extrapolated(result) == is_outside
        assert any("flagged" in note for note in result.notes) == is_outside
    assert bool(ms.compare_to_certified(chained, 10).notes) == is_outside


@pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")
def test_each_element_of_a_batch_has_its_mark_and_a_blank_opens_no_range():
    data = {"x": [0, 10, 20, 30], "y": [0.1, 9.9, 20.2, 29.9]}
    batch = SAME.propagate({"x": ms.Calibration("y ~ x", data).fit().quantity([1, 15, 40])})
    assert is_extrapolated(batch).tolist() == [True, False, True]


def test_a_flat_curve_is_told_by_what_is_built_on_it():
    with pytest.warns(ms.MeasurandWarning):
        fit = ms.Calibration("y ~ x", {"x": [1, 2, 3, 4], "y": [1, 3, 2, 3]}).fit()
    with pytest.warns(ms.MeasurandWarning, match="does not change significantly"):
        fit.quantity(2.2)


def test_a_quantity_is_pickled_though_its_curve_cannot_be():
    data = {"x": [1, 2, 3, 4, 5], "y": [1.1, 3.9, 9.2, 15.8, 25.1]}
    fit = ms.Calibration("y ~ square(x)", data, functions={"square": lambda x: x * x}).fit()
    plain = ms.Calibration("y ~ I(x^2)", data).fit().quantity(10)
    for original in (fit.quantity(10), SAME.propagate({"x": fit.quantity(10)})):
        twin = pickle.loads(pickle.dumps(original))
        assert (twin.value, twin.u) == pytest.approx((plain.value, plain.u))
    assert pickle.loads(pickle.dumps(fit.quantities())).keys() == fit.quantities().keys()
