import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import measurand as ms


def test_response_factor_and_its_uses():
    factors = np.array([0.66, 0.69, 0.65, 0.68])
    mixtures = {
        "c": [1, 2, 4, 8],
        "c_sil": [2] * 4,
        "a": factors * [50, 100, 200, 400],
        "a_sil": [100] * 4,
    }
    fit = ms.ResponseFactor("I(a/a_sil) ~ I(c/c_sil)", mixtures).fit()
    assert (fit.value, fit.u, fit.dof) == pytest.approx((0.67, stats.sem(factors), 3))
    budget = ms.one_point(
        ms.Normal(1.34, relative=0.01),
        ms.Normal(5, relative=0.02),
        response_factor=fit.quantity(),
        purity=0.98,
    )
    assert budget.value == pytest.approx(9.8)
    assert budget.u == pytest.approx(9.8 * np.linalg.norm([0.01, 0.02, fit.u / 0.67]))
    line = ms.Calibration("y ~ x", {"x": [1, 2, 3, 4], "y": [3.1, 4.9, 7.1, 8.9]}).fit()
    assert fit.surrogate(line, 6).value == pytest.approx(2.5 / 0.67)


def test_isotope_pattern_deconvolution(rng):
    data = pd.DataFrame({"natural": [0.8, 0.15, 0.04, 0.01], "labelled": [0.01, 0.05, 0.8, 0.14]})
    data["mixture"] = data @ [0.6, 0.4] + rng.normal(0, 0.002, 4)
    fit = ms.IsotopePattern(
        "mixture ~ natural + labelled", data, calibrant=ms.Normal(10, 0.1)
    ).fit()
    other = smf.ols("mixture ~ 0 + natural + labelled", data).fit()
    gradient = np.array([1, -1]) / other.params
    assert fit.value == pytest.approx(10 * other.params.iloc[0] / other.params.iloc[1])
    assert fit.u / fit.value == pytest.approx(
        np.sqrt(gradient @ other.cov_params() @ gradient + 1e-4)
    )


def test_a_doubt_about_the_factor_goes_with_it():
    mixtures = {"c": [1, 2, 4, 8], "a": [1.0, 2.1, 4.6, 10.9]}
    with pytest.warns(ms.MeasurandWarning, match="changes with"):
        factor = ms.ResponseFactor("a ~ c", mixtures).fit()
    with pytest.warns(ms.MeasurandWarning, match="changes with"):
        ms.one_point(1.0, 5.0, response_factor=factor.quantity())
