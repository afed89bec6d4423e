"""The vendor's figures are made here with NumPy, in a way that the summary must find out."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import measurand as ms

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")
X = np.array([1, 2, 5, 20, 100, 400, 800, 1000.0])
TRUE = np.r_[X * [1.05, 0.94, 1.06, 0.97, 1.04, 0.95, 1.03, 0.98], 3, 50, 300, 700]
ISTD = 1e4 * np.array([1, 1.02, 0.97, 1.03, 0.99, 1.01, 0.96, 1.04, 0.9, 1.1, 1.05, 0.95]) + 0.123
AREA = (TRUE * (1 - 5e-5 * TRUE) + 0.3) * ISTD / 100


def vendors(signal=AREA, power=2, degree=1, kept=slice(None)):
    x = X[kept]
    curve = np.polynomial.Polynomial.fit(x, signal[:8][kept], degree, w=x ** (-power / 2)).convert()
    return np.array([min((curve - y).roots(), key=abs) for y in signal])


def fitted(reported, area=AREA, guideline=None, left="response", **columns):
    table = pd.DataFrame(
        {
            "sample": [*(f"STD{n}" for n in range(1, 9)), *"ABCD"],
            "role": ["standard"] * 8 + ["unknown"] * 4,
            "nominal": [*X, *[None] * 4],
            "response": area,
            "istd": ISTD,
            "reported": [float(f"{value:.5g}") for value in reported],
            **columns,
        }
    )
    curve = ms.Calibration(f"{left} ~ nominal", weights="1/x^2")
    return ms.Quantification(curve, ms.read_run(table), guideline=guideline).fit()


def remark(fit):
    assert not [note for note in fit.notes if "vendor" in note]
    return " ".join(line for line in fit.summary().remarks if "vendor" in line)


def test_rounding_is_no_difference():
    for figures in (vendors(), vendors().round(1), [float(f"{v:.3g}") for v in vendors()]):
        assert "agree with ours" in remark(fitted(figures))


def test_without_the_vendors_figures_nothing_is_added():
    fit = fitted([np.nan] * 12)
    assert "vendor" not in str(fit.summary())
    assert "vendor" not in fit.table


ON_SAMPLES = np.r_[np.zeros(8), np.ones(4)]
REASONS = {
    "if it used weights 1/x.": vendors(power=1),
    "if it used a quadratic.": vendors(degree=2),
    "if it used a quadratic and no weights.": vendors(degree=2, power=0),
    "if it used the ratio to the internal standard.": vendors(AREA / ISTD),
    "if it left out STD3 (injection 3), fitted here.": vendors(kept=X != 5),
    "if it left out STD2 (injection 2), STD6 (injection 6), fitted here.": vendors(
        kept=~np.isin(X, [2, 400])
    ),
    "are 1000 times ours throughout": 1000 * vendors(),
    "are all 1.500 lower in the measured solution": vendors() - 1.5 * ON_SAMPLES,
    "For B (injection 10) its figure is ours times 2.00": vendors() * np.where(TRUE == 50, 2, 1),
    "None of the usual curves": vendors() ** 1.05,
}


@pytest.mark.parametrize("reason", REASONS)
def test_the_reason_is_found(reason):
    assert reason in remark(fitted(REASONS[reason]))


def test_an_internal_standard_that_only_we_used():
    assert "without an internal standard." in remark(fitted(vendors(), left="response/istd"))


def test_a_curve_that_the_vendor_forced_through_the_blank():
    net = AREA - AREA[8]
    figures = net * (X @ X) / (X @ net[:8])
    fit = fitted(figures, role=["standard"] * 8 + ["blank"] + ["unknown"] * 3)
    assert "used the ratio" not in remark(fit)
    assert "the response less the blank and a line through the origin and no weights." in remark(
        fit
    )


@pytest.mark.parametrize("figures", [np.zeros(12), np.full(12, 7.0), -TRUE, np.r_[X, [0] * 4]])
def test_figures_that_follow_no_curve_do_no_harm(figures):
    assert "agree" not in remark(fitted(figures))


def test_a_standard_that_we_rejected_and_the_vendor_kept():
    area = AREA * np.where(np.arange(12) == 3, 1.4, 1)
    fit = fitted(vendors(area), area, "ich-m10")
    assert "if it kept STD4 (injection 4), rejected here." in remark(fit)


@pytest.mark.parametrize("is_after", [True, False])
def test_in_a_plain_table_the_data_show_the_basis(is_after):
    dilution = np.where(TRUE == 50, 10, 1)
    fit = fitted(vendors() * (dilution if is_after else 1), dilution=dilution)
    for table in (fit.injections, fit.samples, fit.table):
        assert table.vendor.to_numpy() == pytest.approx(vendors() * dilution, rel=5e-5)
    assert "agree with ours" in remark(fit)
    assert ("measured solutions" in remark(fit)) != is_after


@pytest.mark.usefixtures("reference")
@pytest.mark.parametrize(
    ("name", "formula", "options", "words"),
    [
        ("xcalibur_long_PFAS10.XLS", "nominal", {}, "agree with ours"),
        ("xcalibur_long_PFAS10.XLS", "nominal", {"guideline": "ich-m10"}, "rejected here."),
        ("softmax_elisa.txt", "nominal", {}, "used a four-parameter logistic curve"),
        ("gen5_bca.txt", "nominal", {}, "agree with ours"),
        ("softmax_elisa.txt", "logistic4(nominal)", {}, "kept St1 (well A2), left out here."),
    ],
)
def test_real_exports(name, formula, options, words):
    run = ms.read_run(Path(os.environ["MEASURAND_REFERENCE"], "instruments", name))
    curve = ms.Calibration(f"response ~ {formula}", weights="1/x^2" if "xcal" in name else None)
    fit = ms.Quantification(curve, run, **options).fit()
    assert words in remark(fit)
    if options:
        line = next(line for line in str(fit.summary()).splitlines() if "88.78" in line)
        assert "76.26" in line
