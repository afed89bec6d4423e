import numpy as np
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm

import measurand as ms


def test_diagnostics_against_statsmodels(narrow):
    found = ms.Calibration("y ~ x", narrow, weights="1/x").fit().diagnostics()
    line, curve, cells = (
        smf.wls(f, narrow, weights=1 / narrow.x).fit()
        for f in ("y ~ x", "y ~ x + I(x**2)", "y ~ C(x)")
    )
    for name, larger in (("lack of fit", cells), ("Mandel", curve)):
        expected = anova_lm(line, larger).iloc[1]
        assert found.table.loc[name, ["statistic", "p_value"]].tolist() == pytest.approx(
            [expected["F"], expected["Pr(>F)"]]
        )
    assert found.table.loc["constant variance", "statistic"] == pytest.approx(
        15 * np.corrcoef(line.wresid**2, narrow.x)[0, 1] ** 2
    )
    plain = ms.Calibration("y ~ x", narrow).fit().diagnostics().standards
    other = smf.ols("y ~ x", narrow).fit()
    assert plain["cooks_distance"].tolist() == pytest.approx(
        list(other.get_influence().cooks_distance[0])
    )
    assert plain["relative_error"].tolist() == pytest.approx(
        list(other.resid / other.params["x"] / narrow.x)
    )


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_the_suggested_weighting_exponent(exponent):
    x = np.repeat([1.0, 10, 100], 2)
    y = x + np.tile([-0.01, 0.01], 3) * x ** (exponent / 2)
    assert ms.Calibration(
        "y ~ x", {"x": x, "y": y}
    ).fit().diagnostics().weighting_exponent == pytest.approx(exponent, abs=1e-6)


def test_two_levels_cannot_show_that_a_line_is_straight():
    data = {"x": [1, 1, 1, 9, 9, 9], "y": [1.0, 1.1, 0.9, 9.1, 8.9, 9.0]}
    summary = ms.Calibration("y ~ x", data).fit().diagnostics().summary()
    assert "shape could not be tested" in summary.verdict
    ranked = ms.compare_calibrations(["y ~ x"], data).summary()
    assert "no sign of a good curve" in ranked.verdict


def test_residuals_that_the_design_sets_are_not_tested():
    fit = ms.Calibration("y ~ x", {"x": [1, 2, 9], "y": [1.0, 2.1, 9.0]}).fit()
    assert fit.diagnostics().summary().verdict == "No test could be made."


def test_a_column_of_expanded_uncertainties_is_told():
    data = {"x": [1, 2, 9], "y": [1.0, 2.1, 9.0], "U": [0.2, 0.3, 0.4]}
    for model in (ms.Calibration("y ~ x", data, u="u"), ms.UncertaintyFunction("U ~ x", data)):
        with pytest.warns(ms.MeasurandWarning, match="its name says expanded"):
            model.fit()
