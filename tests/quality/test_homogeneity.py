import numpy as np
import pytest
from scipy import stats

import measurand as ms


def test_homogeneity_and_stability():
    data = ms.datasets.load("copper_flour")
    assert not ms.Homogeneity("copper ~ sample", data).fit().valid
    fit = ms.Homogeneity("copper ~ sample", data, sigma=0.4).fit()
    # ISO 13528, Table B.1: F1 = 1.59 and F2 = 0.57 for 20 items.
    assert fit.valid
    assert fit.expanded_limit**2 == pytest.approx(1.59 * 0.12**2 + 0.57 * 0.01675, rel=0.005)
    before, after = [10, 10.2, 10.1], [9.8, 9.9, 9.7]
    stable = ms.compare_stability(before, after, sigma=0.5)
    assert not stable.valid
    assert stable.expanded_limit == pytest.approx(
        0.15 + 2 * np.hypot(stats.sem(before), stats.sem(after))
    )


@pytest.mark.parametrize("sigma", [None, 0.8])
@pytest.mark.parametrize(("step", "valid"), [(0.12, False), (0.0, True)])
def test_one_wild_pair_hides_no_difference_between_items(sigma, step, valid):
    """Means that are 0.12 apart have an SD of 0.36, and the wild pair makes that within 0.54."""
    halves = [0.02, 0.05, 0.01, 0.03, 1.2, 0.04, 0.02, 0.06, 0.01, 0.03]
    results = [10 + step * n + sign * half for n, half in enumerate(halves) for sign in (-1, 1)]
    data = {"item": [n // 2 for n in range(20)], "y": results}
    with pytest.warns(ms.MeasurandWarning) as caught:
        fit = ms.Homogeneity("y ~ item", data, sigma=sigma).fit()
    assert any("of one item differ far more" in str(one.message) for one in caught)
    assert (fit.between, fit.valid) == (0, valid)
