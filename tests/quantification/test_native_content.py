import numpy as np
import pandas as pd
import pytest

import measurand as ms
from measurand.quantification.native_content import APPROACHES

NATIVE, SLOPE = 1.1, 4.0


def plasma(effect=1.0, noise=0.0, rng=None):
    levels = {"solvent": [0.5, 1, 1.5, 2, 2.5, 3], "matrix": [0, 0.5, 2], "sample": [0.75, 1.5]}
    rows = [(day, medium, x) for day in (1, 2, 3) for medium in levels for x in levels[medium] * 3]
    data = pd.DataFrame(rows, columns=["day", "medium", "added"])
    data["y"] = SLOPE * np.where(
        data.medium == "solvent", data.added, effect * (data.added + NATIVE)
    )
    data["y"] += rng.normal(0, noise, len(data)) if noise else 0
    return data[data.medium != "sample"], data[data.medium == "sample"]


@pytest.mark.parametrize("approach", APPROACHES)
@pytest.mark.parametrize(("effect", "prior"), [(1, NATIVE), (1, NATIVE + 0.2), (0.8, NATIVE)])
@pytest.mark.filterwarnings("ignore:.*exactly on the curve")
def test_native_content_moves_as_its_equation_says(approach, effect, prior):
    standards, _ = plasma(effect)
    fit = ms.NativeContent("y ~ added", standards, approach=approach, native=prior).fit()
    native = {
        "subtract-known": prior,
        "subtract-spiked": effect * NATIVE + (effect - 1) * 2.5 / 3,
        "standard-addition": NATIVE,
    }.get(approach, effect * NATIVE)
    found = 1.5 if approach == "standard-addition" else effect * (1.5 + NATIVE) - native
    assert (fit.native, fit.found(SLOPE * effect * (1.5 + NATIVE))) == pytest.approx(
        (native, found)
    )


@pytest.mark.parametrize("approach", ["subtract-measured", "subtract-spiked", "standard-addition"])
def test_the_uncertainty_of_native_content_against_simulation(approach, rng):
    model = ms.NativeContent("y ~ added", approach=approach)
    standards = plasma()[0]
    fits = [model.fit(standards.assign(y=rng.normal(standards.y, 0.05))) for _ in range(300)]
    assert np.mean([fit.quantity().u for fit in fits[:30]]) == pytest.approx(
        np.std([fit.native for fit in fits]), rel=0.12
    )


def test_one_call_compares_the_approaches(rng):
    standards, samples = plasma(0.8, 0.02, rng)
    model = ms.NativeContent("y ~ added", native=NATIVE)
    comparison = ms.compare_profiles(
        ms.AccuracyProfile(model, samples, standards=standards, series="day", acceptance=0.05)
    )
    assert set(comparison.fits) == set(APPROACHES)
    assert comparison.best == "standard-addition"


def test_a_reading_beyond_the_standards_is_told():
    media = ms.datasets.load("standard_addition").melt("added", None, "medium", "signal")
    fit = ms.NativeContent("signal ~ added", media, approach="standard-addition").fit()
    assert not fit.quantity(10.0).notes
    with pytest.warns(ms.MeasurandWarning, match="extrapolated"):
        fit.quantity(100.0)
