import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import measurand as ms
from measurand.formula.terms import parse_linear


@pytest.mark.parametrize("term", ["I(x^2)", "I(x**2)", "I(x*x)"])
def test_a_power_of_integers_is_arithmetic(term):
    fit = ms.Calibration(f"y ~ 0 + {term}", {"x": [1, 2, 3, 4], "y": [1, 4, 9, 16.1]}).fit()
    assert fit.to_statsmodels().model.exog.ravel().tolist() == [1, 4, 9, 16]


@pytest.mark.parametrize(
    ("right", "advice"),
    [
        ("x**2", r"I\(x\*\*2\)"),
        ("x + x^2", r"I\(x\*\*2\)"),
        ("x*x", "I\\("),
        ("x:x", "I\\("),
        ("1/x", "I\\("),
        ("2*x", "I\\("),
        ("x - 20", "I\\("),
        ("x - z", "I\\("),
        ("x/z", "I\\("),
        ("log(x)^2", "I\\("),
        ("poly(x, 2.5)", "whole degree"),
        ("log(x, 10)", "log10"),
        ("lgo(x)", "Did you mean 'log'"),
    ],
)
def test_a_formula_that_would_fit_something_else_is_refused(right, advice):
    data = {"x": [1, 2, 3, 4, 5], "z": [2, 1, 4, 3, 7], "y": [1, 4, 9, 16, 26]}
    with pytest.raises(ms.MeasurandError, match=advice):
        ms.Calibration(f"y ~ {right}", data).fit()


@pytest.mark.parametrize(
    "formula", ["`Peak Area` ~ C + Q + I", "Q('Peak Area') ~ I(C) + Q(\"Q\") + `I`"]
)
def test_awkward_column_names(formula, rng):
    data = pd.DataFrame(rng.random((9, 3)), columns=["C", "Q", "I"])
    data["Peak Area"] = 1 + data @ [20, 3, 4] + 1e-9 * rng.random(9)
    assert ms.Calibration(formula, data).fit().params.tolist() == pytest.approx([1, 20, 3, 4])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("poly(x, 3, raw=TRUE)", "x + I(x**2) + I(x**3)"),
        ("x - 1", "x - 1"),
        ("-1 + x", "0 + x"),
        ("x * g", "x * g"),
        ("0 + g/x", "0 + g/x"),
        ("x + g*factor(day)", "x + g*C(day)"),
        ("(x + g + C(day))^2", "(x + g + C(day))**2"),
    ],
)
def test_terms_are_coded_as_statsmodels_codes_them(ours, theirs, rng):
    data = pd.DataFrame(
        {"x": rng.random(54), "g": list("abc") * 18, "day": np.repeat([1, 2, 3], 18)}
    )
    data["y"] = 50 * data.x + rng.normal(size=54)
    expected = smf.ols(f"y ~ {theirs}", data).fit().params
    assert ms.Calibration(f"y ~ {ours}", data).fit().params.to_dict() == pytest.approx(
        expected.to_dict()
    )


@pytest.mark.parametrize(
    ("right", "terms"),
    [
        ("1 + (1|day)", [("day",)]),
        ("(1|lab/day/run)", [("lab",), ("lab", "day"), ("lab", "day", "run")]),
        ("(1|day) + (1|operator)", [("day",), ("operator",)]),
        ("x + (1|a:b)", [("a", "b")]),
    ],
)
def test_random_terms(right, terms):
    assert list(parse_linear(f"y ~ {right}").random) == terms


@pytest.mark.parametrize("right", ["(x|day)", "x:(1|day)", "(1|day) + (1|day)", "(1|log(day))"])
def test_unsupported_random_terms(right):
    with pytest.raises(ms.MeasurandError, match="random"):
        parse_linear(f"y ~ {right}")


@pytest.mark.parametrize("function", [np.sqrt, lambda x: x**0.5])
def test_own_function_whether_or_not_jax_can_trace_it(function, rng):
    x = np.arange(1.0, 10)
    data = {"x": x, "y": np.sqrt(x) + rng.normal(0, 0.01, 9)}
    own = ms.Calibration("y ~ f(x)", data, functions={"f": function}).fit().inverse(2.0)
    built_in = ms.Calibration("y ~ sqrt(x)", data).fit().inverse(2.0)
    assert (own.value, own.u) == pytest.approx((built_in.value, built_in.u))
