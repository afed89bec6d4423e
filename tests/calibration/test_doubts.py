import numpy as np
import pandas as pd
import pytest

import measurand as ms

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")
X = np.array([1, 2, 5, 20, 100, 400, 800, 1000])
ERRORS = np.array([1.01, 0.98, 1.02, 1, 0.99, 1.01, 0.98, 1.02])
LINE = ms.Calibration("y ~ x", weights="1/x**2")


def named(result):
    return [note.split(" at ")[1].split()[0] for note in result.notes if "contradicts" in note]


def spoilt(position=3, factor=2.0):
    y = X * ERRORS
    y[position] *= factor
    return pd.DataFrame({"x": X, "y": y})


@pytest.mark.parametrize("position", range(8))
@pytest.mark.parametrize(
    "curve",
    [
        LINE,
        ms.Calibration("log(y) ~ log(x)"),
        ms.Calibration("y ~ a*x^b", start={"a": 1, "b": 1}, weights="1/x**2"),
    ],
)
def test_a_standard_that_contradicts_the_others_is_named(curve, position):
    assert named(curve.fit(spoilt(position))) == [str(X[position])]


def test_one_such_standard_does_not_hide_another():
    assert named(LINE.fit(spoilt([3, 5]))) == ["20", "400"]


def test_it_is_named_in_whatever_is_built_on_the_curve():
    fit = LINE.fit(spoilt())
    samples = pd.DataFrame({"x": [10, 10, 50, 50] * 2, "series": np.repeat([1, 2], 4)})
    samples["y"] = samples["x"] * ERRORS
    standards = pd.concat([spoilt().assign(series=1), spoilt(factor=1).assign(series=2)])
    profile = ms.AccuracyProfile(LINE, samples, standards=standards).fit()
    built = [fit.diagnostics(), fit.inverse(50), fit.limits(), profile, profile.trueness()]
    built += [profile.uncertainty_function(), ms.compare_slopes(fit, LINE.fit(spoilt(factor=1)))]
    built += [ms.StandardAddition("y ~ x", spoilt(), weights="1/x**2").fit()]
    assert [named(result) for result in built] == [["20"]] * 8
    assert "standard at 20" in fit.diagnostics().summary().verdict
    with pytest.warns(ms.MeasurandWarning, match="standard at 20"):
        fit.quantity(50)


@pytest.mark.parametrize("weights", [None, "1/x", "1/x**2"])
def test_sound_standards_are_seldom_accused(weights, rng):
    curve = ms.Calibration("y ~ x", weights=weights)
    fits = (curve.fit({"x": X, "y": X * rng.normal(1, 0.04, 8)}) for _ in range(500))
    assert np.mean([bool(named(fit)) for fit in fits]) < 0.015


def test_a_start_that_leads_to_a_pole_is_replaced():
    # Treloar's (1974) treated cells, with the optimum of Bates and Watts (1988).
    rates = [76, 47, 97, 107, 123, 139, 159, 152, 191, 201, 207, 200]
    data = {"x": np.repeat([0.02, 0.06, 0.11, 0.22, 0.56, 1.1], 2), "y": rates}
    for start in ({"a": 1, "b": 2}, {"a": 10, "b": -0.04}, {"a": 1, "b": -0.3}):
        fit = ms.Calibration("y ~ a*x/(b + x)", data, start=start).fit()
        assert fit.params.tolist() == pytest.approx([212.68, 0.06412], rel=1e-4)


def test_an_impossible_limit_is_flagged():
    data = {"copies": 10.0 ** np.arange(1, 7), "ct": [36.9, 32.1, 30.8, 25.7, 24.1, 19.6]}
    fit = ms.Calibration("ct ~ log10(copies)", data).fit()
    found = fit.inverse(31)
    assert found.lower < 0
    assert found.flag == "impossible limit"
    assert any('interval="inversion"' in note for note in found.notes)
    assert fit.inverse(31, interval="inversion").flag == ""


def test_names_are_shown_without_backticks():
    fit = ms.Calibration("`Peak Area` ~ `Std Conc`", {"Std Conc": X, "Peak Area": X * ERRORS}).fit()
    assert "\nStd Conc " in str(fit.summary())


def test_standards_that_were_given_twice():
    once = pd.DataFrame({"x": X, "y": X * ERRORS})
    assert "identical" in LINE.fit(pd.concat([once, once])).inverse(50).notes[0]
    assert not LINE.fit(once).inverse(50).notes
    assert not LINE.fit(pd.concat([once, once.assign(y=X * ERRORS[::-1])])).inverse(50).notes


def test_additions_that_were_given_twice():
    once = pd.DataFrame({"x": [0, 1, 2, 3], "y": [2.02, 2.97, 4.04, 4.98], "day": 1})
    model = ms.StandardAddition("y ~ x", series="day")
    assert "same readings" in model.fit(pd.concat([once, once.assign(day=2)])).notes[0]
    assert not model.fit(pd.concat([once, once.assign(day=2, y=[2.01, 3, 4.04, 4.98])])).notes
