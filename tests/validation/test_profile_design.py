"""Expected values are Feinberg and Rudaz's (2024), for theophylline."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import measurand as ms
from measurand.errors import OptionError


def fitted(data, **options):
    return ms.AccuracyProfile("found ~ conc", data, acceptance=0.25, **options).fit()


def test_table_7_3(found):
    fit = fitted(found)
    assert list(fit.table["U"]) == approx([0.023, 0.026, 0.070, 0.172, 0.550, 1.019], abs=5e-4)
    relative = [0.468, 0.260, 0.140, 0.172, 0.220, 0.102]
    assert list(fit.table["relative_U"]) == approx(relative, abs=5e-4)
    assert list(fit.expanded()["relative_U"]) == approx(relative, abs=5e-4)
    np.testing.assert_allclose(fit.expanded(k=3)["U"], 3 * fit.table["u"])
    # The book's interpolated t is larger by up to 0.006.
    exact = fit.expanded(coverage=0.95)
    assert list(exact["k"]) == approx([2.36, 2.24, 2.36, 2.49, 2.20, 2.25], abs=0.011)
    assert list(exact["relative_U"]) == approx([0.553, 0.292, 0.166, 0.214, 0.242, 0.115], abs=1e-3)
    with pytest.raises(OptionError, match="not both"):
        fit.expanded(coverage=0.95, k=2)


def test_tables_5_10_and_5_13(found):
    table = fitted(found).table
    assert list(table["variance_ratio"]) == approx([1.95, 0.41, 1.93, 6.78, 0, 0.53], abs=5e-3)
    assert list(table["efficiency"]) == approx([0.64, 0.87, 0.64, 0.52, 0.99, 0.84], abs=5e-3)
    assert list(table["k_tolerance"]) == approx([1.41, 1.38, 1.41, 1.45, 1.36, 1.38], abs=5e-3)
    # Interpolation adds up to 0.02 points to the book's.
    assert list(100 * table["risk_below"]) == approx([5.65, 0.97, 0.22, 1.44, 1.99, 0.02], abs=0.02)
    above = [37.63, 16.23, 0.98, 1.49, 2.45, 0.11]
    assert list(100 * table["risk_above"]) == approx(above, abs=0.02)


def test_table_5_11(found):
    more = fitted(found).forecast(2)
    assert list(more["series"]) == [8] * 6
    assert list(more["dof"]) == approx([9.79, 13.30, 9.81, 7.96, 14.93, 12.81], abs=5e-3)
    assert list(more["k_tolerance"]) == approx([1.37, 1.35, 1.37, 1.40, 1.34, 1.35], abs=5e-3)


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize(
    "options", [{}, {"confidence": 0.9}, {"confidence": 0.9, "method": "hoffman-kringle"}]
)
def test_the_forecast_is_the_fit_of_a_larger_study_with_the_same_mean_squares(
    found, options, scale
):
    values = np.log(found.found) if scale == "log" else found.found
    grand = values.groupby(found.conc).transform("mean")
    own = values.groupby([found.conc, found.series]).transform("mean")
    # Twice the six series have 11 degrees of freedom between them, not 10.
    values = values + (np.sqrt(11 / 10) - 1) * (own - grand)
    half = found.assign(found=np.exp(values) if scale == "log" else values)
    larger = pd.concat([half, half.assign(series=half.series + 6)], ignore_index=True)
    with pytest.warns(ms.MeasurandWarning, match="repeat others"):
        expected = fitted(larger, scale=scale, **options).table
    more = fitted(found, scale=scale, **options).forecast(6)
    np.testing.assert_allclose(
        more[["dof", "k_tolerance", "tolerance_lower", "tolerance_upper"]],
        expected[["dof", "k_tolerance", "lower", "upper"]],
    )


@pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")
def test_a_forecast_with_gaps(found):
    data = found[(found.conc > 0.05) | (found.series == 1)].iloc[:-1]
    more = fitted(data).forecast(2)
    assert more.iloc[0].drop("reference").isna().all()
    assert more["width_change"][1:].between(-0.1, 0).all()


def test_what_cannot_be_foreseen(found):
    with pytest.raises(OptionError, match="plan_study"):
        fitted(found, method="bootstrap", draws=2000).forecast(2)
    with pytest.raises(OptionError, match="more_series"):
        fitted(found).forecast(-1)


def test_units_and_row_order_change_nothing(found):
    one, other = fitted(found), fitted((found * 1000).sample(frac=1, random_state=1))
    names = ["relative_U", "risk_below", "risk_above", "k_tolerance", "efficiency"]
    np.testing.assert_allclose(one.table[names], other.table[names])
    np.testing.assert_allclose(*(fit.forecast(3)["width_change"] for fit in (one, other)))


def test_the_lod_follows_the_loq(found):
    assert fitted(found).lod == approx(0.129 * 3 / 10, abs=2e-4)
    assert fitted(found.assign(found=2 * found.found)).lod is None
