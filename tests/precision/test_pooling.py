"""Unlike things that are pooled, and results that are given twice, are told in every model."""

import numpy as np
import pandas as pd
import pytest

import measurand as ms
from measurand.errors import DataError
from measurand.precision.copies import copied

ROUNDS = {"result": [50.2, 49.9, 50.4, 49.5, 50.1, 50.3], "assigned": 50, "u_assigned": 0.1}
MODELS = {
    "chart": ms.ControlChart("result ~ day").fit,
    "singles": ms.ControlChart("result ~ 1").fit,
    "baseline": lambda d: ms.ControlChart(
        "result ~ day", {"day": 1, "result": [50]}, baseline=d
    ).fit(),
    "precision": ms.RandomEffects("result ~ 1 + (1|day)").fit,
    "tolerance": ms.ToleranceInterval("result ~ 1 + (1|day)").fit,
    "exact": ms.ToleranceInterval("result ~ 1", method="exact").fit,
    "homogeneity": ms.Homogeneity("result ~ day").fit,
    "interlaboratory": ms.Interlaboratory("result ~ day").fit,
    "top-down": lambda data: ms.top_down(data, proficiency=ROUNDS),
}
PROFICIENCY = {"proficiency": ms.Proficiency("result ~ day").fit}
pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")


@pytest.fixture
def clean(rng):
    day = np.arange(16).repeat(4)
    return pd.DataFrame(
        {
            "day": day,
            "name of day": [f"day {n}" for n in day],
            "analyst": np.where(day % 2, "Ann", "Bo"),
            "replicate": [1, 2, 3, 4] * 16,
            "result": (50 + rng.normal(0, 0.7, 16)[day] + rng.normal(0, 1, 64)).round(2),
        }
    )


def told(result, words):
    return sum(words in note for note in result.notes)


@pytest.mark.parametrize("name", MODELS | PROFICIENCY)
def test_clean_data_are_quiet(clean, name):
    scored = clean.assign(z=clean.result - 50, side=np.where(clean.result > 50, "high", "low"))
    scored["recovery"] = (2 * clean.result).round()
    assert (MODELS | PROFICIENCY)[name](scored).notes == ()


@pytest.mark.parametrize("name", MODELS | PROFICIENCY)
@pytest.mark.parametrize("heading", ["Control level", "Niveau"])
@pytest.mark.parametrize("codes", [[0, 1] * 32, [0] * 32 + [1] * 32], ids=["within", "between"])
def test_two_levels_are_told_under_any_heading(clean, name, heading, codes):
    codes = np.array(codes)
    data = clean.assign(**{heading: codes + 1}, result=clean.result - 45 * codes)
    result = (MODELS | PROFICIENCY)[name](data.drop(columns="name of day"))
    assert told(result, f"differ by {heading!r}") == 1


def test_the_advice_works_and_units_and_order_change_nothing(clean):
    data = clean.assign(Niveau=["low", "high"] * 32, result=clean.result + [0, 45] * 32)
    assert ms.ControlChart("result ~ day", data, by="Niveau").fit().notes == ()
    other = data.assign(result=data.result * 1e-9).sample(frac=1, random_state=1)
    assert told(MODELS["chart"](other), "by='Niveau'") == 1


def test_a_small_shift_counts_for_a_lot_but_not_for_an_analyst(clean):
    shifted = clean.assign(result=clean.result + 2.5 * (clean.analyst == "Bo"))
    assert MODELS["chart"](shifted).notes == ()
    assert told(MODELS["chart"](shifted.rename(columns={"analyst": "Lot no"})), "'Lot no'")


def test_recoveries_at_two_levels_differ_in_their_scatter(clean):
    data = clean.assign(Level=[1, 2] * 32, result=100 + (clean.result - 50) * ([8, 1] * 32))
    assert told(MODELS["chart"](data), "'Level' (SDs of")


def test_six_levels_are_no_rounded_copy(clean):
    amounts = np.resize([10, 20, 50, 100, 200, 500], 64)
    data = clean.assign(Gehalt=amounts, result=clean.result * amounts / 50)
    assert told(MODELS["chart"](data), "'Gehalt'")


def test_a_fixed_term_is_not_pooled(clean):
    data = clean.assign(batch=["a", "b"] * 32, lot=[7, 8] * 32, result=clean.result + [0, 9] * 32)
    assert ms.RandomEffects("result ~ batch + (1|day)", data).fit().notes == ()


def test_duplicates_of_two_things(clean):
    data = pd.DataFrame({"sample": clean.day, "Stoff": ["Cd", "Pb"] * 32})
    data["result"] = clean.result + [0, 20] * 32
    assert told(ms.top_down(1.0, duplicates=data), "differ by 'Stoff'")
    with pytest.raises(DataError, match="must not be pooled"):
        ms.top_down(1.0, duplicates=data.rename(columns={"Stoff": "Component"}))


COPIES = {
    "appended": lambda data: pd.concat([data, data]),
    "shuffled": lambda data: pd.concat([data, data]).sample(frac=1, random_state=0),
    "overlapping": lambda data: pd.concat([data[:40], data[28:]]),
    "renamed": lambda data: pd.concat([data, data[:12].assign(day=data.day[:12] + 16)]),
}
PROFILE = {"profile": lambda d: ms.AccuracyProfile("result ~ c", series="day").fit(d.assign(c=50))}


@pytest.mark.parametrize("name", MODELS | PROFILE)
@pytest.mark.parametrize("copy", COPIES)
def test_rows_given_twice(clean, name, copy):
    data = COPIES[copy](clean[["day", "result"]]).reset_index(drop=True)
    assert told((MODELS | PROFILE)[name](data), "repeat others") == 1


def test_evidence_on_bias_given_twice(rng):
    assigned = rng.uniform(10, 90, 7).round(1)
    rounds = pd.DataFrame({"assigned": assigned, "result": rng.normal(assigned).round(2), "u": 0.2})
    recoveries = rng.normal(1, 0.05, 8).round(3).tolist()
    assert told(ms.top_down(1.0, proficiency=pd.concat([rounds] * 2)), "repeat others")
    assert told(ms.top_down(0.1, recoveries=recoveries * 2, relative=True), "repeat others")


def test_a_screening_design_given_twice():
    data = pd.concat([ms.datasets.load("made_up_screening")] * 2)
    assert told(ms.Robustness("assay ~ ph + flow", data, sd=0.25).fit(), "repeat others")


@pytest.mark.parametrize("step", [0.1, 0.3, 1, 3])
def test_rounding_makes_no_copies(rng, step):
    for series, size in [(1, 8), (1, 200), (3, 6), (20, 2), (100, 1)]:
        codes = np.arange(series).repeat(size)
        for _ in range(20):
            values = 50 + rng.normal(0, 3, series)[codes] + rng.normal(size=len(codes))
            assert not copied((values / step).round() * step, codes).any()


def profile_data(seed):
    rng, conc = np.random.default_rng(seed), np.repeat([1, 5, 20], 12)
    series = np.tile(np.repeat([0, 1, 2], 4), 3)
    errors = rng.normal(0, 0.02, 3)[series] + rng.normal(0, 0.02, 36)
    found = conc * (np.repeat([1.1, 1.0, 0.95], 12) + errors)
    return pd.DataFrame({"conc": conc, "series": series, "found": found.round(3)})


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize("column", ["matrix", "experiment"])
def test_a_profile_of_unlike_things(column, scale):
    data = profile_data(0).assign(**{column: ["a", "b"] * 18})
    data["found"] *= np.where(data[column] == "a", 1, 0.85)
    data.loc[3, "found"] = np.nan
    with pytest.warns(ms.MeasurandWarning) as caught:
        ms.AccuracyProfile("found ~ conc", data, scale=scale).fit()
    assert any(f"differ by '{column}'" in str(one.message) for one in caught)


def test_a_profile_whose_other_columns_mean_nothing():
    for seed in range(30):
        data = profile_data(seed)
        data["QC level"] = data.conc.map({1: "low", 5: "mid", 20: "high"})
        data["recovery"], data["lot"] = (data.found / data.conc).round(1), ["a", "b"] * 18
        assert not ms.AccuracyProfile("found ~ conc", data).fit().notes


def test_two_days_whose_means_tie_show_no_difference_of_lots():
    data = {"day": [1, 1, 2, 2, 3, 3], "lot": list("AABBBB"), "y": [9.9, 9.5, 10.1, 9.7, 9.6, 10.2]}
    assert not ms.RandomEffects("y ~ 1 + (1|day)", data).fit().notes
