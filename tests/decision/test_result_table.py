"""A decision on a run's table knows its preparations and its unit. All data are made up."""

import pytest
from pytest import approx
from studies import RATIO, batch, row, subjects

import measurand as ms

AT_MOST = ms.Conformity(upper=100, rule="simple")


def quantified(rows, **options):
    return ms.Quantification(RATIO, ms.read_run(batch("A", rows)), **options).fit()


@pytest.fixture(params=["S", "S again"])
def twice(request):
    each = (("S", 97), (request.param, 102))
    rows = [row(name, "unknown", content=x, preparation="a", item="S") for name, x in each]
    return quantified([*rows, row("T", "unknown", content=50)], guideline="ich-m10")


def test_a_preparation_has_one_decision(twice):
    decided = AT_MOST.assess("mean_result", "5 %", data=twice.table)
    assert decided.value == approx([99.5, 50], rel=0.005) and decided.accept.all()


def test_decisions_on_single_injections_are_told(twice):
    with pytest.warns(ms.MeasurandWarning, match="are repeated injections.*'mean_result'"):
        AT_MOST.assess("result", "5 %", data=twice.injections)


@pytest.mark.parametrize("name", ["samples", "injections"])
def test_the_unit_of_a_table_is_held_against_the_specification(name):
    table = getattr(quantified(subjects(), unit="ng/mL"), name)
    with pytest.raises(ms.MeasurandError, match="specification in µg/mL, the table in ng/mL"):
        ms.Conformity(upper=1, unit="µg/mL").assess("result", "5 %", data=table)
    assert ms.Conformity(upper=1, unit="µg/L").assess("result", "5 %", data=table).notes == ()


def test_a_column_that_numbers_the_units_of_a_batch_is_no_unit():
    table = {"unit": [1, 2], "content": [98.0, 99.0]}
    assert ms.Conformity(upper=100, unit="mg").assess("content", 0.1, data=table).notes == ()
