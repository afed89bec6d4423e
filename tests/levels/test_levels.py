"""Every stated probability, simulated quickly. tools/levels.py does so in full."""

import pytest
from level_study import Case, all_cases, faults, simulate

import measurand as ms


@pytest.mark.parametrize("case", all_cases(), ids=str)
def test_the_stated_probability_is_the_real_one(case):
    assert faults(case, simulate(case)) == []


def test_the_study_sees_an_interval_that_is_off_centre():
    def trial(rng):
        z = rng.normal()
        return (z < -2.6, z > 1.65), None

    case = Case("Shifted", "one draw", {"below": 0.025, "above": 0.025}, trial, datasets=5000)
    assert [fault.split(":")[0] for fault in faults(case, simulate(case))] == ["below", "above"]


def test_the_study_sees_a_miss_that_is_not_told():
    fit = ms.Calibration("y ~ x", {"x": [1, 2, 3], "y": [2.1, 3.9, 6.2]}).fit()
    case = Case("Mute", "a line", {"above": 0.5}, lambda _: ([0.5], fit), 20, told="too narrow")
    assert faults(case, simulate(case)) == ["20 summaries do not say 'too narrow'"]
