"""Whatever the vendor's concentration holds already, a dilution is applied exactly once."""

import pytest

import measurand as ms

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")
BEFORE, AFTER = "Calc. Conc.", "Final Conc."


def batch(exports, heading, stated=10, **options):
    """Three days with a QC of 500, diluted tenfold. The export gives that factor as `stated`."""
    runs = []
    for day in range(3):
        rows = [["Sample", None, None, "Drug Method", "Drug Results"]]
        rows += [["Name", "Type", "Dil.", "Exp. Conc.", "Area", heading]]
        rows += [[f"S{x}", "Cal", 1, x, 7 * x, x] for x in (10, 40, 70, 100)]
        for found in (49 - day, 51 + day):
            figure = found * (stated if heading == AFTER else 1)
            rows.append(["QC", "QC", stated, 500, 7 * found, figure])
        runs.append(rows)
    book = exports.as_workbook(**{f"Day {n}": rows for n, rows in enumerate(runs)})
    return exports.read(book, sheet="Day*", **options)


@pytest.fixture(params=[(h, stated) for h in (BEFORE, AFTER) for stated in (10, 1)], ids=str)
def run(request, exports):
    """Where the vendor's software was not told of the dilution, the user supplies it."""
    return batch(exports, *request.param, samples={"QC": {"dilution": 10}})


def test_the_run_keeps_the_vendors_own_figures(exports):
    assert batch(exports, BEFORE).table.reported.tolist()[4:6] == [49, 51]
    assert batch(exports, AFTER).table.reported.tolist()[4:6] == [490, 510]


@pytest.mark.parametrize(
    "source",
    ["reported ~ nominal", *(ms.Calibration(f"{y} ~ nominal") for y in ("reported", "response"))],
    ids=["results", "curve of results", "curve of responses"],
)
def test_in_a_profile_and_a_validation(run, source):
    for data in (run, ms.read_run(run.table)):
        assert ms.AccuracyProfile(source, data).fit().table["mean"].tolist() == pytest.approx([500])
    checks = ms.Validation(source, run, guideline="ich-m10").fit().checks
    bias = checks.set_index("criterion").observed["Between-run accuracy (bias)"]
    assert bias == pytest.approx(0, abs=1e-12)


def test_a_formula_that_applies_it_is_left_alone(exports):
    fit = ms.AccuracyProfile("reported*dilution ~ nominal", batch(exports, BEFORE)).fit()
    assert fit.table["mean"].tolist() == pytest.approx([500])


def test_a_plain_table_may_say_that_its_figures_are_undiluted(exports):
    table = batch(exports, BEFORE).table.drop(columns="reported_dilution")
    model = ms.AccuracyProfile("reported ~ nominal")
    for data, mean in ((table, 50), (table.assign(reported_dilution=1), 500)):
        assert model.fit(ms.read_run(data)).table["mean"].tolist() == pytest.approx([mean])


@pytest.mark.parametrize("signal", ["response", "reported"])
def test_in_a_run(run, signal):
    fits = ms.Quantification(ms.Calibration(f"{signal} ~ nominal"), run, by="series").fit()
    qcs = fits["Day 0"].injections.query("role == 'qc'")
    assert qcs.result.tolist() == pytest.approx([490, 510])
    assert qcs.vendor.tolist() == pytest.approx([490, 510])


@pytest.mark.parametrize(
    ("name", "held"),
    [
        *((name, 1) for name in ("gen5", "softmax")),
        *((name, 10) for name in ("masshunter", "masshunter_icp", "sciex", "analyst", "xcalibur")),
        *((name, 10) for name in ("labsolutions_ascii", "skyline", "qtegra", "chemstation")),
    ],
)
def test_each_layout_says_what_its_figures_hold(exports, name, held):
    made = getattr(exports, name)()
    table = exports.read(made.rows, **made.options).table
    assert set(table.reported_dilution[table.dilution > 1]) == {held}
