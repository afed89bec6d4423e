import numpy as np
import pytest
from scipy import stats

import measurand as ms


def test_trueness(found):
    fit = ms.AccuracyProfile("found ~ conc", found).fit()
    row, means = (
        fit.trueness(k=2).table.iloc[3],
        found[found.conc == 1].groupby("series").found.mean(),
    )
    assert (row["recovery_lower"], row["recovery_upper"]) == pytest.approx(
        stats.ttest_1samp(means, 1).confidence_interval()
    )
    assert row["total_error"] == pytest.approx(
        abs(means.mean() - 1) + 2 * fit.table["intermediate_precision"][3]
    )
    assert fit.trueness().linearity["value"].tolist() == pytest.approx(
        np.polyfit(found.conc, found.found, 1)[::-1]
    )


def test_trueness_of_unequal_series(rng):
    series = np.repeat([0, 1, 2], [10, 2, 2])
    data = {"series": series, "conc": 50, "found": rng.normal(50 + 4 * series)}
    with pytest.warns(ms.MeasurandWarning, match="10 of the 14 results"):
        fit = ms.AccuracyProfile("found ~ conc", data).fit()
    within, total = fit.table.loc[0, ["repeatability", "intermediate_precision"]] ** 2
    with pytest.warns(ms.MeasurandWarning, match="very uneven"):
        u = fit.trueness().table["u"][0]
    assert u**2 == pytest.approx((total - within) * 108 / 196 + within / 14)
