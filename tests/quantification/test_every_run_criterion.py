"""Every criterion for a run can fail, with each curve, and none passes without its evidence."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from measurand.guidelines.files import built_in_text

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")

LINES = {"line": "nominal", "quadratic": "nominal + I(nominal^2)"}
CURVES = {
    "ich-m10": LINES,
    "ich-m10-lba": {"4PL": "logistic4(nominal)", "5PL": "logistic5(nominal)"},
    "sante": LINES | {"through zero": "0 + nominal"},
}
LOST = dict.fromkeys(["STD3", "STD5", "STD6"])
# For each: its name, how to spoil the run, and the rows that it needs.
CRITERIA = {
    "blanks": ("Blanks", {"drop": "role == 'blank'"}, None),
    "zeros": ("Zero samples", {"drop": "role == 'zero'"}, "istd"),
    "standard_share": ("Standards that pass", {"changes": LOST}, "levels"),
    "standard_levels": ("Levels of standards that pass", {"changes": LOST}, None),
    "qc_levels": ("QC levels with 2 or more QCs", {"drop": "sample == 'QC3b'"}, None),
    "qcs_per_sample": ("QCs for each sample", {"unknowns": [50] * 121}, "unknown"),
    "unbracketed_samples": (
        "Samples not bracketed by QCs",
        {"drop": "sample.str.endswith('b')"},
        "unknown",
    ),
    "qc_levels_outside_range": ("QC levels outside the range", {"qcs": (0.5, 400, 750)}, "qc"),
    "qc_share": ("QCs that pass", {"changes": {"QC3a": 9, "QC400a": 90, "QC750a": 90}}, "qc"),
    "qc_share_by_level": ("QCs that pass", {"changes": {"QC3a": 9, "QC3b": 9}}, "qc"),
}
CASES = [
    (guideline, curve, key)
    for guideline, curves in CURVES.items()
    for curve in curves
    for key in tomllib.loads(built_in_text(guideline))["run"]["criteria"]
]


@pytest.fixture
def verdicts(table, judged):
    def verdicts(guideline, curve, key, drop="role == ''", istd=1.0, **options):
        data = table(**options).assign(istd=istd)
        data = data.drop(data.query(drop, engine="python").index)
        if "PL" in curve:
            data["response"] = 0.05 + 3 * data["response"] / (300 + data["response"])
        fit = judged(data, guideline, f"response ~ {CURVES[guideline][curve]}", "1/x")
        rows = fit.checks[fit.checks["criterion"].str.startswith(CRITERIA[key][0])]
        if key.startswith("qc_share"):
            is_whole = (rows["criterion"] == "QCs that pass") & rows["level"].isna()
            rows = rows[is_whole == (key == "qc_share")]
        return set(rows["verdict"]), fit

    return verdicts


@pytest.mark.parametrize(("guideline", "curve", "key"), CASES)
def test_it_passes_and_a_planted_fault_fails_it(verdicts, guideline, curve, key):
    assert verdicts(guideline, curve, key)[0] == {"pass"}
    found, fit = verdicts(guideline, curve, key, **CRITERIA[key][1])
    assert "fail" in found and fit.outcome == "fail"


@pytest.mark.parametrize(("guideline", "curve", "key"), [c for c in CASES if CRITERIA[c[2]][2]])
def test_it_does_not_pass_without_its_evidence(verdicts, guideline, curve, key):
    parameters = {"through zero": 1, "line": 2, "quadratic": 3, "4PL": 4, "5PL": 5}[curve]
    options = {
        "istd": {"drop": "role == 'zero'", "istd": np.nan},
        "levels": {"levels": (1000, 1, 100, 20, 400)[:parameters]},
        "unknown": {"unknowns": ()},
        "qc": {"qcs": ()},
    }[CRITERIA[key][2]]
    found, _ = verdicts(guideline, curve, key, **options)
    assert found == {
        "does not apply" if CRITERIA[key][2] in ("istd", "unknown") else "not assessed"
    }


def test_a_method_without_internal_standard_needs_no_zero_sample(table, judged):
    assert judged(table().query("role != 'zero'")).valid


def test_two_standards_in_duplicate_still_fail_if_they_disagree(table, judged):
    data = pd.concat([table(levels=(1, 1000)), table({"STD2": 2000}, levels=(1, 1000)).iloc[2:4]])
    assert judged(data, "sante").outcome == "fail"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"qcs": ()}, "not accepted under SANTE/11312/2021: it has no QCs."),
        ({"qcs": (3,), "changes": {"QC3a": 9, "QC3b": 9}}, ": 0 of 2 QCs pass."),
        ({"levels": (1, 1000)}, ": its standards are at too few levels to test the curve."),
    ],
)
def test_the_verdict_says_why_in_plain_words(table, judged, options, words):
    assert words in judged(table(**options), "sante").summary().verdict


def test_a_run_without_closing_standards_says_so(table, judged):
    fit = judged(table(), "sante")
    assert fit.valid and "drift was not checked" in fit.summary().verdict.partition(". ")[0]
    assert "at the end of the sequence" in fit.notes[0]
    closed = judged(pd.concat([table(), table().query("role == 'standard'")]), "sante")
    assert closed.notes == () and "drift" not in closed.summary().verdict


def test_a_standard_at_zero_that_counts_as_the_blank_is_not_fitted(table, judged):
    data = table({"STD1": 0.5}, levels=(0, 1, 2, 5, 20, 100, 1000)).query("role != 'blank'")
    fit = judged(data, weights=None)
    assert fit.valid and fit.calibration.nobs == 6
    assert fit.calibration.params.tolist() == pytest.approx([0, 1], abs=1e-12)
    assert judged(data, None, weights=None).calibration.nobs == 7
