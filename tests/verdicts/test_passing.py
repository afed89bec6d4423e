"""One function says whether any result passed."""

from pathlib import Path

import pytest

import measurand as ms

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")

SAVED = sorted((Path(__file__).parents[1] / "reporting" / "saved").glob("*.json"))
GOOD, BAD = (ms.Conformity(upper=10).assess(value, 0.1) for value in (9.0, 11.0))
BUDGET = ms.MeasurementModel("y ~ 2*x").propagate({"x": ms.Normal(1, 0.1)})


@pytest.mark.parametrize(
    ("results", "answer"),
    [(GOOD, True), (BAD, False), (BUDGET, None), ([GOOD, BUDGET], True), ([GOOD, BAD], False)],
)
def test_results_and_lists(results, answer):
    assert ms.passed(results) is answer


def test_a_group_that_could_not_be_fitted_is_no_pass():
    table = {"g": [1, 1, 1, 2], "x": [1, 2, 3, 1], "y": [2.1, 3.9, 6.2, 2]}
    assert ms.passed(ms.Calibration("y ~ x", table, by="g").fit()) is False


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_a_result_as_it_was_saved_gives_the_same_answer(path):
    result = ms.load(path)
    answer = ms.passed(result)
    assert ms.passed(ms.load(path, recompute=False)) is answer
    assert getattr(result, "valid", answer) == answer


def test_a_model_is_no_result():
    with pytest.raises(ms.MeasurandError, match="is not a result"):
        ms.passed(ms.Conformity(upper=10))
