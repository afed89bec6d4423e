"""A value on its limit passes, and neither order nor units change a figure."""

import numpy as np
import pandas as pd
import pytest
from studies import LINE, fitted, put, study

import measurand as ms
from measurand.guidelines.files import BUILT_IN

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")


@pytest.mark.parametrize("guideline", BUILT_IN)
def test_neither_row_order_nor_labels_nor_the_signals_unit_matter(guideline, rng):
    table = study(guideline)
    other = table.iloc[rng.permutation(len(table))].assign(
        series=lambda t: "x" + t.series.astype(str)
    )
    if guideline != "ich-q2":
        other = other.assign(response=other.response * 1000)
    first, second = (
        np.sort(fitted(guideline, t).checks.observed.to_numpy()) for t in (table, other)
    )
    assert second == pytest.approx(first, rel=1e-4, abs=1e-7)


def exact(rows, factor):
    """A line without error, at concentrations that binary numbers cannot hold."""
    standards = [(f"S{x}", "standard", x, x, None, None) for x in (1, 2, 5, 10, 50, 100, 500)]
    table = pd.DataFrame(
        standards + rows,
        columns=["sample", "role", "nominal", "response", "experiment", "condition"],
    )
    return table.assign(
        nominal=table.nominal * factor,
        response=table.response * 0.7,
        istd=1.1,
        retention_time=4.1,
        ion_ratio=0.3,
    )


def qcs(x, recoveries, *labels):
    return [(f"Q{n}", "qc", x, x * r, *(labels or (None, None))) for n, r in enumerate(recoveries)]


def scattered(cv):
    return [1 - cv, 1 - cv, 1, 1 + cv, 1 + cv]


def lots(share):
    return [(f"B{n}", "blank", None, share, "selectivity", f"Lot {n}") for n in range(6)]


def repeats(ratio):
    first = [(f"U{n}", "unknown", None, 9, None, None) for n in range(3)]
    return first + [
        (f"U{n}", "unknown", None, 9 * r, "reanalysis", None)
        for n, r in enumerate((ratio, ratio, 2))
    ]


TIES = [
    ("ich-m10", "Within-run accuracy", lambda d: qcs(3, [1.15 + d] * 5)),
    ("ich-m10", "Within-run accuracy", lambda d: qcs(1, [0.8 - d] * 5)),
    ("ich-m10", "Within-run precision", lambda d: qcs(3, scattered(0.15 + d))),
    ("ich-m10", "Within-run precision", lambda d: qcs(1, scattered(0.2 + d))),
    ("ich-m10", "Selectivity: interference with the analyte", lambda d: lots(0.2 + d)),
    (
        "ich-m10",
        "Carry-over of the analyte",
        lambda d: [("B", "blank", None, 0.2 + d, "carry-over", None)],
    ),
    (
        "ich-m10",
        "Stability",
        lambda d: [r for x in (3, 400) for r in qcs(x, [0.85 - d] * 3, "stability", "Frozen")],
    ),
    ("ich-m10", "Incurred", lambda d: repeats(11 / 9 + d)),
    ("sante", "Mean recovery", lambda d: qcs(3, [0.7 - d] * 5)),
    ("sante", "Mean recovery", lambda d: qcs(3, [1.2 + d] * 5)),
    ("sante", "Repeatability", lambda d: qcs(3, scattered(0.2 + d))),
    (
        "sante",
        "Specificity",
        lambda d: [*qcs(3, [1] * 5), ("B", "blank", None, 0.9 + d, None, None)],
    ),
    (
        "sante",
        "Matrix",
        lambda d: qcs(3, [1], "matrix", "solvent") + qcs(3, [0.8 - d], "matrix", "apple"),
    ),
]


@pytest.mark.parametrize("factor", [1, 0.1, 0.003])
@pytest.mark.parametrize(("guideline", "criterion", "rows"), TIES)
def test_a_value_on_its_limit_passes_and_one_just_past_it_fails(guideline, criterion, rows, factor):
    curve = ms.Calibration("response/istd ~ nominal", weights="1/x^2")
    for step, verdict in ((0, "pass"), (1e-6, "fail")):
        table = exact(rows(step), factor)
        # Repeats belong in a second run, which has another response and the same standards.
        is_repeat = table.experiment == "reanalysis"
        second = table[is_repeat | (table.role == "standard")].eval("response = 2 * response")
        table = pd.concat([table[~is_repeat].assign(series=1), second.assign(series=2)])
        checks = ms.Validation(curve, table, guideline=guideline).fit().checks
        assert set(checks[checks.criterion.str.startswith(criterion)].verdict) == {verdict}


@pytest.mark.parametrize(
    ("column", "value", "step"),
    [("retention_time", 4.2, 1e-6), ("retention_time", 4.0, -1e-6), ("ion_ratio", 0.39, 1e-6)],
)
def test_identification_on_its_limit(column, value, step):
    for extra, outcome in ((0, "pass"), (step, "fail")):
        table = put("sample == 'Q0'", value + extra, column)(exact(qcs(3, scattered(0.1)), 1))
        assert (
            ms.Validation(LINE, table, guideline="sante", scope=["identification"]).fit().outcome
            == outcome
        )
