import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.anova import anova_lm

import measurand as ms


def test_slopes_of_two_lines():
    data = ms.datasets.load("standard_addition")
    result = ms.compare_slopes(
        *(ms.Calibration(f"{y} ~ added", data).fit() for y in ("solvent", "matrix"))
    )
    first, second = (stats.linregress(data.added, data[y]) for y in ("solvent", "matrix"))
    assert result.ratio == pytest.approx(1.3368, abs=5e-5)
    assert result.statistic == pytest.approx(
        (second.slope - first.slope) / np.hypot(first.stderr, second.stderr)
    )
    assert not result.valid


def test_djellouli_table_ii():
    solvent = {
        1: [4.1015, 4.1350, 4.0680, 4.0874, 4.1156],
        2: [4.0375, 4.0449, 4.0300, 4.0623, 4.0126],
        3: [4.1137, 4.1343, 4.0932, 4.1261, 4.1014],
    }
    matrix = {
        1: [4.1046, 4.1270, 4.0822, 4.0411, 4.1682],
        2: [4.0027, 3.9916, 4.0139, 4.0825, 3.9229],
        3: [4.1060, 4.1394, 4.0727, 4.0336, 4.1785],
    }
    result = ms.compare_slopes(solvent, matrix)
    # The slopes are printed to 4 decimals, which moves F in its fourth digit.
    assert result.anova["statistic"][:3].tolist() == pytest.approx(
        [0.77451, 15.0152, 0.57137], rel=2e-3
    )
    assert result.valid


def test_two_way_anova_of_fitted_lines_is_their_ancova(rng):
    data = pd.MultiIndex.from_product(
        [["s", "m"], [1, 2, 3], [1.0, 2, 4, 8]], names=["medium", "day", "x"]
    ).to_frame(index=False)
    data["y"] = data.x * (2 + 0.1 * data.day + 0.2 * (data.medium == "m")) + rng.normal(0, 0.2, 24)
    fits = [ms.Calibration("y ~ x", data[data.medium == m], by="day").fit() for m in "sm"]
    cells = "y ~ medium*C(day) + x"
    steps = [cells, cells + " + x:medium", cells + " + x:medium + x:C(day)", "y ~ medium*C(day)*x"]
    expected = anova_lm(*(smf.ols(step, data).fit() for step in steps))["F"][1:]
    assert ms.compare_slopes(*fits).anova["statistic"][:3].tolist() == pytest.approx(
        expected.tolist()
    )


def test_slopes_are_compared_on_one_scale():
    x = np.array([1.0, 2, 3, 4])
    data = {"x": x, "y": 2 * x + [0.01, -0.01, -0.01, 0.01]}

    def line(formula, **options):
        return ms.Calibration(formula, data, **options).fit()

    assert ms.compare_slopes(line("y ~ x"), line("y ~ scale(x)")).ratio == pytest.approx(1)
    with pytest.raises(ms.MeasurandError, match="different scales"):
        ms.compare_slopes(line("y ~ x"), line("sqrt(y) ~ x"))
    with pytest.raises(ms.MeasurandError, match="units differ"):
        ms.compare_slopes(line("y ~ x", unit="mg/L"), line("y ~ x", unit="µg/L"))
    with pytest.warns(ms.MeasurandWarning, match="logarithm hides it"):
        ms.compare_slopes(line("log(y) ~ x"), line("log(y) ~ x"))
