"""What could not have failed has not passed."""

import numpy as np
import pytest

import measurand as ms
from measurand.errors import DataError, OptionError

EIGHT = [10.1, 9.9, 10.0, 10.2, 9.8, 10.15, 9.95, 10.05]
KNOWN = {"target": 10, "sd": 0.2}


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (EIGHT, {}),
        (EIGHT, {"baseline": {"y": EIGHT[::-1]}}),
        (EIGHT[:4], {"limits": "moving-range"}),
        (EIGHT[:1], {"sd": 0.2}),
        (EIGHT, KNOWN | {"rules": "10x"}),
        (EIGHT[:7], {"sd": 0.2, "rules": ["7x", "8T"]}),
        (EIGHT[:1], KNOWN | {"rules": "R-4s"}),
    ],
)
def test_a_chart_that_could_raise_no_alarm(values, options):
    with pytest.warns(ms.MeasurandWarning, match="could (cross|raise)"):
        fit = ms.ControlChart("y ~ 1", {"y": values}, **options).fit()
    assert not fit.valid
    assert fit.summary().verdict.startswith("No rule raised an alarm, but")


@pytest.mark.filterwarnings("ignore:.*widened the limits")
@pytest.mark.parametrize(
    ("values", "options"),
    [(EIGHT[:1], KNOWN), (EIGHT, {"rules": "1-2s"}), (EIGHT[:5], {"limits": "moving-range"})],
)
def test_a_short_chart_that_could(values, options):
    model = ms.ControlChart("y ~ 1", **options)
    assert model.fit({"y": values}).valid
    planted = [*np.linspace(10, 10.001, len(values) - 1), 10.7]
    assert model.fit({"y": planted}).table["alarms"].iloc[-1]


def test_an_sd_on_another_scale():
    with pytest.warns(ms.MeasurandWarning, match="sd=0.2 is over 10 times"):
        fit = ms.ControlChart("log(y) ~ 1", {"y": EIGHT}, sd=0.2, unit="mg/L").fit()
    assert "mg/L" not in str(fit.summary())
    with pytest.warns(ms.MeasurandWarning, match="sd=25 is over 10 times"):
        ms.Robustness(
            "assay ~ ph + flow + temperature + column", ms.datasets.load("made_up_screening"), sd=25
        ).fit()


@pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")
@pytest.mark.parametrize("assigned", ["algorithm-a", "median", "mean", 10.0])
@pytest.mark.parametrize("sigma", ["algorithm-a", "made", "niqr", 0.2])
@pytest.mark.parametrize("labs", [3, 4, 5, 8])
def test_a_round_passes_only_if_an_outlier_would_fail_it(assigned, sigma, labs):
    model = ms.Proficiency("y ~ lab", assigned=assigned, sigma=sigma)
    values = np.linspace(9.9, 10.1, labs)
    planted = model.fit({"lab": range(labs), "y": [*values[:-1], 60]})
    is_seen = planted.table["signal"].iloc[-1] == "action"
    assert model.fit({"lab": range(labs), "y": values}).valid == is_seen


def test_the_guards_of_a_proficiency_test():
    data = {"lab": range(8), "y": EIGHT, "U": [0.2] * 8}
    given = {"assigned": 10.0, "sigma": 0.2}
    with pytest.raises(OptionError, match="expanded"):
        ms.Proficiency("y ~ lab", data, u="u", **given).fit()
    assert ms.Proficiency("y ~ lab", data, u="U", **given).fit().table["zeta"][0] == pytest.approx(
        0.5
    )
    with pytest.warns(ms.MeasurandWarning, match="divide them by their coverage factor"):
        ms.Proficiency("y ~ lab", data | {"U (k=2)": data["U"]}, u="U (k=2)", **given).fit()
    with pytest.warns(ms.MeasurandWarning, match="k= has no effect"):
        ms.Proficiency("y ~ lab", data, k=3, **given).fit()


def test_logarithms_are_no_concentrations():
    with pytest.raises(OptionError, match="transformation"):
        ms.Proficiency("log10(y) ~ lab", sigma="horwitz", unit="mg/kg")
    with pytest.raises(OptionError, match="not concentrations"):
        ms.Interlaboratory("log(y) ~ lab", by="material").uncertainty_function()
    data = {"lab": range(8), "y": EIGHT}
    fit = ms.Proficiency("log10(y) ~ lab", data, assigned=1.0, sigma=0.01, unit="mg/kg").fit()
    assert fit.table["relative_difference"].isna().all()
    assert "mg/kg" not in str(fit.summary())


def test_results_without_scatter_show_nothing():
    with pytest.warns(ms.MeasurandWarning, match="identical"):
        fit = ms.Homogeneity("y ~ item", {"item": [1, 2, 3] * 2, "y": [5.0] * 6}, sigma=0.1).fit()
    assert not fit.valid
    with pytest.warns(ms.MeasurandWarning, match="identical"):
        assert not ms.compare_stability([5, 5], [5, 5], sigma=0.1).valid


def test_stability_of_the_same_results_or_of_noise():
    with pytest.warns(ms.MeasurandWarning, match="the same ones"):
        assert not ms.compare_stability(EIGHT, EIGHT, sigma=1).valid
    with pytest.warns(ms.MeasurandWarning, match="chance decides"):
        ms.compare_stability([9, 11], [8, 12], sigma=0.5)


@pytest.mark.parametrize("remove_outliers", [False, True])
def test_outliers_that_stay_count_against_a_study(remove_outliers):
    data = {"lab": [1, 1, 2, 2, 3, 3], "y": [10.0, 10.1, 10.1, 10.3, 10.2, 29.0]}
    with pytest.warns(ms.MeasurandWarning, match="more than 2/9"):
        fit = ms.Interlaboratory("y ~ lab", data, remove_outliers=remove_outliers).fit()
    assert not fit.valid
    assert "not valid" in fit.summary().verdict


def test_nothing_is_relative_to_zero():
    blanks = [0.1, 0.2, -0.3, 0.4, -0.1, -0.3]
    with pytest.warns(ms.MeasurandWarning, match="mean is zero"):
        assert ms.RandomEffects("y ~ 1", {"y": blanks}).fit().table["cv"].isna().all()
    with pytest.raises(DataError, match="not above zero"):
        ms.top_down(blanks, relative=True)
    rounds = ms.datasets.load("made_up_rounds")
    with pytest.warns(ms.MeasurandWarning, match="zero at a result of 0"):
        ms.top_down(0.02, proficiency=rounds, relative=True)([0, 5])
    assert ms.top_down(0.02, proficiency=rounds, relative=True, absolute_below=1)(0) > 0
