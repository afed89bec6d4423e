"""References from a reference method are averaged just as the results are."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import measurand as ms
from measurand.errors import OptionError

COUNTS = np.array([10.0, 100, 20, 50, 10, 100])


def profile(found, reference, series, level=1, **options):
    data = pd.DataFrame({"found": found, "ref": reference, "series": series, "level": level})
    model = ms.AccuracyProfile("found ~ ref", level="level", reference_u="replicates", **options)
    return model.fit(data)


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize("series", [[1, 1, 2, 2, 3, 3], [1, 2, 1, 2, 2, 3]])
@pytest.mark.parametrize(
    "options", [{}, {"estimator": "reml"}, {"method": "matched"}, {"method": "gpq", "draws": 500}]
)
@pytest.mark.filterwarnings("ignore:.*(narrow|matched)")
def test_results_that_equal_their_references_are_fully_recovered(scale, series, options):
    table = profile(COUNTS, COUNTS, series, scale=scale, **options).table
    assert table["recovery"][0] == approx(1)


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_on_a_log_scale_the_reference_is_geometric_and_so_is_its_u(unit):
    series, logs = [1, 1, 2, 2, 3, 3], np.log10(COUNTS)
    row = profile(0.9 * unit * COUNTS, unit * COUNTS, series, scale="log").table.iloc[0]
    assert (row["reference"], row["recovery"]) == approx((unit * 1000**0.5, 0.9))
    # The series' means are equal, so all variance lies within them.
    within = np.mean(np.diff(logs.reshape(3, 2)) ** 2) / 2
    assert row["u_log10"] ** 2 == approx(within * (1 + 1 / 6) + within / 6)


def test_levels_rise_by_their_geometric_means():
    values = np.r_[COUNTS, 39, 41, 40, 42, 38, 40]
    fit = profile(values, values, [1, 1, 2, 2, 3, 3] * 2, ["a"] * 6 + ["b"] * 6, scale="log")
    assert list(fit.table["level"]) == ["a", "b"]
    assert list(fit.table["recovery"]) == approx([1, 1])
    assert list(fit.results["reference"][:6]) == approx([1000**0.5] * 6)


def test_logarithms_are_not_taken_twice():
    with pytest.raises(OptionError, match="takes the logarithms itself"):
        ms.AccuracyProfile("log10(found) ~ log10(ref)", scale="log", acceptance=ms.Absolute(0.3))


def test_a_ratio_of_logarithms_is_no_recovery():
    data = {"found": COUNTS, "ref": [30] * 6, "series": [1, 1, 2, 2, 3, 3]}
    fit = ms.AccuracyProfile("log10(found) ~ log10(ref)", data, acceptance=ms.Absolute(0.3)).fit()
    with pytest.warns(ms.MeasurandWarning, match="not those of the results"):
        fit.trueness()


def test_standards_are_no_validation_samples(rng):
    conc = np.tile([1.0, 1, 5, 5], 3)
    data = {"series": np.arange(3).repeat(4), "conc": conc, "y": rng.normal(conc, 0.02)}
    with pytest.warns(ms.MeasurandWarning, match="the standards themselves"):
        ms.AccuracyProfile(ms.Calibration("y ~ conc"), data, standards=data).fit()
