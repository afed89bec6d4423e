import math
import pickle

import numpy as np
import pytest
from scipy import stats

import measurand as ms
from measurand.errors import FitError, OptionError


def theophylline(**options):
    return ms.uncertainty_function("power", a=0.1813, b=-0.222, relative=True, k=2, **options)


def plain(x):
    return 0.1813 / 2 * math.pow(x, 0.778)


@pytest.mark.parametrize(
    "function",
    [
        theophylline(),
        ms.uncertainty_function(plain),
        ms.uncertainty_function(lambda x: 0.1813 * x**-0.222, relative=True, k=2),
    ],
)
def test_the_published_intervals(function):
    # Feinberg and Rudaz (2024), Resources N and O.
    lower, upper = function.interval([0.05, 1.5, 8])
    assert lower == pytest.approx([0.03237227, 1.25145971, 7.08588294], abs=5e-9)
    assert upper == pytest.approx([0.06762773, 1.74854029, 8.91411706], abs=5e-9)
    assert function.concentration_at(0.35) == pytest.approx(0.0517, abs=5e-5)
    assert function.result_for(1.74854029) == pytest.approx(1.5)
    assert "given, not fitted" in str(function.summary())


@pytest.mark.parametrize(
    ("form", "options", "at_four"),
    [
        ("constant", {"a": 0.6, "k": 2}, 0.3),
        ("constant", {"a": 0.1, "k": 2, "relative": True}, 0.2),
        ("proportional", {"b": 0.1}, 0.4),
        ("linear", {"a": 0.2, "b": 0.1, "k": 2}, 0.3),
        ("quadratic", {"a": 0.6, "b": 0.2, "k": 2}, 0.5),
        ("power", {"a": 0.1, "b": 0.5}, 0.2),
    ],
)
def test_each_form(form, options, at_four):
    assert ms.uncertainty_function(form, **options)(4) == pytest.approx(at_four)


@pytest.mark.parametrize(
    ("form", "options", "message"),
    [
        ("power", {"a": 1}, "Give a and b"),
        ("proportional", {"a": 1}, "Give b alone"),
        ("power", {"a": -1, "b": 1}, "above zero"),
        ("constant", {"a": 5, "relative": True}, "not a percentage"),
        ("linear", {"a": 1, "b": 1, "relative": True}, "relative already"),
        ("constant", {"a": 1, "range": (2, 1)}, "lowest and highest"),
        (plain, {"a": 1}, "no coefficients"),
    ],
)
def test_bad_options(form, options, message):
    with pytest.raises(OptionError, match=message):
        ms.uncertainty_function(form, **options)


def test_a_range_is_warned_about():
    with pytest.warns(ms.MeasurandWarning, match="outside the studied range, 0.05 to 10"):
        theophylline(range=(0.05, 10))(20)


@pytest.mark.parametrize("u", [lambda x: 0.05 * x, ms.uncertainty_function("proportional", b=0.05)])
def test_any_function_serves_in_decisions(u):
    z = stats.norm.ppf(0.95)
    rule = ms.Conformity(upper=5)
    assert rule.assess([4, 4.9], u).probability == pytest.approx(stats.norm.cdf([5, 0.1 / 0.245]))
    assert rule.acceptance_limits(u) == pytest.approx((-math.inf, 5 / (1 + 0.05 * z)))
    guarded = ms.Conformity(lower=2, upper=5, guard=2)
    assert guarded.acceptance_limits(u) == pytest.approx((2 / 0.9, 5 / 1.1))
    assert ms.limits_from_uncertainty(u, at=5).detection == pytest.approx(5 * (1 + 0.05 * z) ** 2)
    true = np.linspace(5, 8, 30_001)
    accepted = stats.norm.cdf(5 / (1 + 0.05 * z), true, 0.05 * true)
    consumer = np.mean(accepted * stats.norm.pdf(true, 4.5, 0.4)) * 3
    assert rule.global_risks(ms.Normal(4.5, 0.4), u).consumer == pytest.approx(consumer, rel=2e-3)
    table = ms.compare_methods({"own": u, "book": theophylline(range=(1, 10))}).table
    assert table["u"].tolist() == pytest.approx([0.05, 0.1, 0.25, 0.5, *map(plain, (1, 2, 5, 10))])


def test_a_callable_result_brings_its_dof_and_notes_but_not_its_u():
    class Relative:
        u, dof, notes = 0.05, 4, ("Few rounds.",)

        def __call__(self, x):
            return self.u * x

    with pytest.warns(ms.MeasurandWarning, match="Few rounds"):
        decision = ms.Conformity(upper=5).assess(4, Relative())
    assert (decision.u, decision.dof) == pytest.approx((0.2, 4))


def test_where_a_function_gives_no_u_nothing_is_accepted():
    with pytest.warns(ms.MeasurandWarning, match="no valid u at -1"):
        decision = ms.Conformity(upper=5, rule="guarded-rejection").assess([-1, 1], plain)
    assert decision.accept.tolist() == [False, True]
    with pytest.raises(FitError, match="no valid u at -1"):
        ms.Conformity(upper=5).assess(-1, lambda x: 0.05 * x)
    with pytest.raises(FitError, match="the process can reach"):
        ms.Conformity(upper=5).global_risks(ms.Normal(3, 2), plain)
    with pytest.raises(OptionError, match="must be a number"):
        ms.Conformity(upper=5).assess(1, lambda x: (x, x))
    with pytest.raises(OptionError, match="No function has a range"):
        ms.compare_methods({"a": plain, "b": theophylline()})


def test_it_is_saved_pickled_and_reported(tmp_path):
    results = [theophylline(), theophylline(range=(0, 10)), ms.uncertainty_function(plain)]
    results += [ms.Conformity(upper=5).assess(4, u) for u in (results[0], plain)]
    ms.save(results, tmp_path / "u.json")
    loaded = ms.load(tmp_path / "u.json", functions={"plain": plain})
    for copies in (loaded, pickle.loads(pickle.dumps(results))):
        assert [str(r.summary()) for r in copies] == [str(r.summary()) for r in results]
    ms.report(results, tmp_path / "u.html")
    assert "your own (plain)" in (tmp_path / "u.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("x", "words"), [(50, "outside the studied range"), (0, "of 0 exact")])
def test_a_doubt_goes_with_the_quantity(x, words, tmp_path):
    function = ms.uncertainty_function("proportional", b=0.1, range=(0, 10))
    with pytest.warns(ms.MeasurandWarning, match=words):
        result = function.quantity(x)
    with pytest.warns(ms.MeasurandWarning, match=words):
        ms.save(ms.MeasurementModel("y ~ 2*x").propagate({"x": result}), tmp_path / "saved.json")
    with pytest.warns(ms.MeasurandWarning, match=words):
        ms.load(tmp_path / "saved.json")


def test_a_relative_u_of_zero_is_told():
    with pytest.warns(ms.MeasurandWarning, match="of 0 exact"):
        ms.Normal(0, relative=0.1)
