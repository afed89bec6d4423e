"""A chart never runs backwards in silence. All data are made up."""

import datetime

import pandas as pd
import pytest

import measurand as ms

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")

DAYS = [datetime.date(2025, 1, 20) + datetime.timedelta(9 * n) for n in range(12)]
RESULTS = [50 + n / 10 for n in range(12)]


def charted(labels, tmp_path, *, step=-1, formula="result ~ date", name="chart.csv", **reading):
    table, path = pd.DataFrame({"date": labels, "result": RESULTS})[::step], tmp_path / name
    (table.to_csv if name.endswith("csv") else table.to_excel)(path, index=False)
    return ms.ControlChart(formula, ms.read_table(path, **reading), target=50, sd=1).fit()


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("form", "bad"),
    [
        ("%d/%m/%Y", "31/02/2025"),
        ("%d/%m/%Y", "02/25/2025"),
        ("%m/%d/%Y", "02/31/2025"),
        ("%d.%m.%y", "25.02.202"),
        ("%Y-%m-%d", "2025-02-30"),
        ("%Y-%m-%d %H:%M", "?"),
        ("%d %b %Y", "25 Fbe 2025"),
        (None, "31/02/2025"),
        (None, 45713),
    ],
)
def test_a_bad_date_is_told_with_its_row(tmp_path, form, bad, step):
    labels = [day.strftime(form) if form else day for day in DAYS]
    labels[4] = bad
    chart = charted(labels, tmp_path, step=step, name="a.csv" if form else "a.xlsx")
    assert chart.table["mean"].tolist() == RESULTS
    (note,) = chart.notes
    assert f"row {6 if step == 1 else 9} " in note and str(bad) in note
    assert chart.plot() and chart.summary()


def test_the_corrected_file_is_quiet(tmp_path):
    chart = charted([day.strftime("%d/%m/%Y") for day in DAYS], tmp_path)
    assert chart.table["run"].tolist() == DAYS and chart.notes == ()


@pytest.mark.parametrize("reading", [{}, {"day_first": True}])
def test_a_bad_date_does_not_settle_the_order_of_day_and_month(tmp_path, reading):
    labels = [f"{1 + n % 4:02}/{1 + n // 4:02}/2025" for n in range(12)]
    labels[7] = "31/02/2025"
    with pytest.raises(ms.MeasurandError, match=r"no valid date in row 6\b"):
        charted(labels, tmp_path, **reading)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("form", ["%a %d/%m/%Y", "%Y-%m-%d early", "Batch %d %b %Y"])
def test_a_date_among_words_is_found(tmp_path, form, step):
    chart = charted([day.strftime(form) for day in DAYS], tmp_path, step=step)
    assert chart.table["mean"].tolist() == RESULTS and chart.notes == ()


def test_months_are_sorted(tmp_path):
    months = [datetime.date(2025, month, 1).strftime("%b %Y") for month in range(1, 13)]
    assert charted(months, tmp_path).table["run"].tolist() == months


def test_dates_that_cannot_be_read_are_told(tmp_path):
    labels = [f"{day.year}年{day.month}月{day.day}日" for day in DAYS]
    assert "order of the rows" in charted(labels, tmp_path).notes[0]


def test_single_results_beside_falling_dates_are_told(tmp_path):
    assert "go backwards" in charted(DAYS, tmp_path, formula="result ~ 1").notes[0]
    assert charted(DAYS, tmp_path, formula="result ~ 1", step=1).notes == ()
    assert charted(DAYS, tmp_path).notes == ()


def test_dates_that_rise_with_the_month_first_are_quiet(tmp_path):
    labels = [f"{1 + n:02}/{12 - n:02}/2025" for n in range(12)]
    assert charted(labels, tmp_path, formula="result ~ 1", step=1).notes == ()


def test_other_names_keep_the_order_of_the_table(tmp_path):
    chart = charted([f"run {n}" for n in range(12)], tmp_path)
    assert chart.table["mean"].tolist() == RESULTS[::-1] and chart.notes == ()
