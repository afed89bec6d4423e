"""Every criterion of every built-in guideline can fail, and none passes without its evidence."""

import pandas as pd
import pytest
from studies import CURVES, OPTIONS, criteria, fitted, put, study, times, without

import measurand as ms
from measurand.guidelines.files import BUILT_IN
from measurand.guidelines.rules import KINDS
from measurand.validation.criteria.judging import MEASURES

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")

QC = "role == 'qc' and experiment.isna()"
RUN_1, PLATE_1 = "series == 'Run 1'", "series == 'Plate 1'"
STANDARD = "role == 'standard'"
REINJECTED = "experiment == 'reinjection' and role == 'qc'"
WELLS = [0.7, 0.7, 1.3, 1.3]
M10 = {
    "curves": without("series in ['Run 3', 'Run 4', 'Run 5']"),
    "blanks": without("series == 'Run 2' and role == 'blank'"),
    "zeros": without("series == 'Run 2' and role == 'zero'"),
    "standards": times(f"{RUN_1} and {STANDARD} and nominal in [5, 20, 200]", [1.4, 0.6, 1.4]),
    "replicate_standards": lambda t: pd.concat(
        [
            t,
            t.query(f"{RUN_1} and {STANDARD} and nominal == 20")
            .pipe(lambda r: pd.concat([r, r]))
            .eval("response = 1.4 * response"),
        ],
        ignore_index=True,
    ),
    "standard_levels": times(
        f"{RUN_1} and {STANDARD} and nominal in [5, 20, 200]", [1.4, 0.6, 1.4]
    ),
    "end_levels": put(f"{RUN_1} and {STANDARD} and nominal == 1", 0),
    "qc_levels": without(f"{QC} and nominal == 200"),
    "qc_placement": without(f"{QC} and nominal == 400"),
    "within_run_accuracy": times(f"{RUN_1} and {QC} and nominal == 3", 1.17),
    "between_run_accuracy": times(f"{QC} and nominal == 200", 0.83),
    "other_runs": times(f"series == 'Run 4' and {QC}", [1.3, 1]),
    "other_runs_by_level": times(f"series == 'Run 4' and {QC} and nominal == 3", 1.3),
    "within_run_precision": times(f"{RUN_1} and {QC} and nominal == 3", [0.8, 1.2]),
    "between_run_precision": times(f"{QC} and nominal == 200", [0.8, 1.2]),
    "selectivity": times("sample == 'Blank Lot C'", 6),
    "selectivity_istd": times("sample == 'Blank Lot C'", 30, "istd"),
    "carry_over": times(f"{RUN_1} and experiment == 'carry-over'", 3),
    "carry_over_istd": times(f"{RUN_1} and experiment == 'carry-over'", 30, "istd"),
    "matrix_bias": times("experiment == 'matrix' and condition == 'Lot B' and nominal == 3", 0.8),
    "matrix_cv": times(
        "experiment == 'matrix' and condition == 'Lot B' and nominal == 3", [0.8, 1, 1.2]
    ),
    "dilution_bias": times("experiment == 'dilution'", 1.2),
    "dilution_cv": times("experiment == 'dilution'", [0.8, 1.2]),
    "stability": times("condition == 'Bench top 24 h' and nominal == 400", 0.8),
    "reinjection_bias": times(f"{REINJECTED} and nominal == 3", 0.8),
    "reinjection_cv": times(f"{REINJECTED} and nominal == 3", [0.8, 1.2]),
    "reinjection": times(REINJECTED, [0.7, 1]),
    "reinjection_by_level": times(f"{REINJECTED} and nominal == 3", 0.7),
    "extraction_recovery": times("condition == 'before extraction' and nominal == 3", 0.8),
    "reanalysis": times("experiment == 'reanalysis'", [0.7, 1]),
}
LBA = {
    "curves": without("series in ['Plate 5', 'Plate 6']"),
    "blanks": without("series == 'Plate 5' and role == 'blank'"),
    "standards": put(f"{PLATE_1} and {STANDARD} and nominal in [62.5, 250]", "Bubble", "excluded"),
    "standard_levels": put(
        f"{PLATE_1} and {STANDARD} and nominal in [62.5, 250]", "Bubble", "excluded"
    ),
    "end_levels": put(f"{PLATE_1} and {STANDARD} and nominal == 1000", "Bubble", "excluded"),
    "qc_levels": without(f"{QC} and nominal == 125"),
    "qc_placement": without(f"{QC} and nominal == 1000"),
    "within_run_accuracy": times(f"{PLATE_1} and {QC} and nominal == 125", 1.3),
    "between_run_accuracy": times(f"{QC} and nominal == 125", 1.3),
    "total_error": times(f"{QC} and nominal == 125", [0.98, 0.98, 1.27, 1.27]),
    "other_runs": times(f"series == 'Plate 7' and {QC}", [0.6, 0.6, 1, 1]),
    "other_runs_by_level": times(f"series == 'Plate 7' and {QC} and nominal == 125", 0.6),
    "within_run_precision": times(f"{PLATE_1} and {QC} and nominal == 125", WELLS),
    "between_run_precision": times(f"{QC} and nominal == 125", WELLS),
    "selectivity": put("role == 'blank' and condition in ['Serum 1', 'Serum 2', 'Serum 3']", 0.3),
    "selectivity_spikes": times(
        "nominal == 750 and condition in ['Serum 1', 'Serum 2', 'Serum 3']", 0.7
    ),
    "carry_over": put(f"{PLATE_1} and experiment == 'carry-over'", 0.3),
    "dilution_bias": times("dilution == 50", 0.7),
    "dilution_cv": times("dilution == 50", WELLS),
    "hook_effect": put("experiment == 'dilution' and dilution == 1", 1.0),
    "stability": times("condition == 'Bench top 24 h' and nominal == 40", 0.7),
    "extraction_recovery": times("condition == 'before'", 0.8),
    "reanalysis": times("experiment == 'reanalysis'", [0.6, 0.6, 1, 1]),
}
BENT = times(f"series == 'Day 1' and {STANDARD} and nominal == 0.5", 1.06)
Q2 = {
    "correlation": BENT,
    "slope": times("series == 'Day 1'", 0.5),
    "intercept": lambda t: t.assign(response=t.response + 6e4),
    "residuals": BENT,
    "range": without("level == '120 %'"),
    "accuracy_levels": without("level == '100 %'"),
    "recovery": times("level == '80 %'", 0.985),
    "combined": times("level == '80 %'", 0.975),
    "repeatability": times("level == '80 %'", [0.985, 1, 1.015]),
    "intermediate_precision": times("level == '80 %' and series == 'Day 2'", 1.04),
    "specificity": put("role == 'blank'", 4e4),
    "suitability": times("experiment == 'suitability'", [0.985, 1.015]),
    "detection_limit": BENT,
    "quantitation_limit": BENT,
}
SANTE = {
    "standards": times(f"series == 'Day 1' and {STANDARD} and nominal == 0.02", 1.35),
    "spike_levels": without(f"{QC} and nominal == 0.1"),
    "recovery": times(f"{QC} and nominal == 0.01", 0.7),
    "repeatability": times(f"{QC} and nominal == 0.01", [0.75, 1.25]),
    "reproducibility": times(f"{QC} and nominal == 0.01 and series == 'Day 1'", 1.5),
    "blank": put("role == 'blank' and series == 'Day 1'", 15_000),
    "matrix_effect": times("condition == 'tomato'", 0.7),
    "retention_time": times("sample == 'Spike 0.01 1'", 1.04, "retention_time"),
    "ion_ratio": times("sample == 'Spike 0.01 1'", 1.5, "ion_ratio"),
}
EU = {
    "calibration_levels": without(f"{STANDARD} and nominal in [20, 50]"),
    "spike_levels": without(f"{QC} and nominal == 150"),
    "spike_placement": put(f"{QC} and nominal == 150", 170, "nominal"),
    "trueness": times(f"{QC} and nominal == 10", 0.79),
    "repeatability": times(f"{QC} and nominal == 150", [0.78, 1.22]),
    "reproducibility": times(f"{QC} and nominal == 150 and series == 1", 1.5),
    "cc_alpha": times(f"{QC} and nominal == 100", 1.19),
    "cc_beta": times(f"{QC} and nominal == 10", 0.8),
    "matrix_effect": times("experiment == 'matrix'", [0.7, 1.3]),
    "retention_time": put("sample == 'Q10-1'", 4.11, "retention_time"),
    "ion_ratio": put("sample == 'Q10-1'", 0.71, "ion_ratio"),
}
AOAC = {
    "recovery": times(f"{QC} and nominal == 100", 1.11),
    "repeatability": times(f"{QC} and nominal == 100", [0.86, 1.14]),
}
PLANTS = dict(zip(BUILT_IN, (M10, LBA, Q2, SANTE, EU, AOAC), strict=True))


LIMITS = {"eu-2021-808": {"cc_alpha": 110, "cc_beta": 12}}
"""Where the regulation only states a figure, a laboratory may limit it."""
OF_SIZE = ("count", "placement", "legal_levels")
"""A study that is too small has not failed, so these kinds are then not assessed."""
CURVE_CASES = [(guideline, curve) for guideline in BUILT_IN for curve in CURVES[guideline]]
CASES = [(g, curve, key) for g, curve in CURVE_CASES for key in PLANTS[g]]


def verdicts(guideline, curve, key, table):
    limits = OPTIONS[guideline].get("limits", {}) | LIMITS.get(guideline, {})
    fit = fitted(guideline, table, curve, limits=limits)
    return {one.check.verdict for one in fit._figures.judged if one.rule.key == key}, fit


def test_every_kind_is_measured_and_every_criterion_has_a_plant():
    assert MEASURES.keys() | {"tolerance_limits"} == KINDS.keys()
    assert {name: list(own) for name, own in PLANTS.items()} == {
        name: list(criteria(name)) for name in BUILT_IN
    }


@pytest.mark.parametrize(("guideline", "curve"), CURVE_CASES)
def test_the_clean_study_passes_without_a_warning(guideline, curve):
    _, fit = verdicts(guideline, curve, "", study(guideline))
    assert set(fit.checks.verdict) == {"pass"} and fit.valid and fit.outcome == "pass"
    assert fit.notes == ()


@pytest.mark.parametrize(("guideline", "curve", "key"), CASES)
def test_a_planted_fault_is_found(guideline, curve, key):
    found, fit = verdicts(guideline, curve, key, PLANTS[guideline][key](study(guideline).copy()))
    assert ("not assessed" if criteria(guideline)[key]["kind"] in OF_SIZE else "fail") in found
    assert not fit.valid and ms.passed(fit) is False


def without_its_evidence(table, rule, curve):
    kind = rule["kind"]
    experiment = rule.get("experiment", KINDS[kind].experiments[0])
    if kind in ("retention_time", "ion_ratio"):
        return table.drop(columns=kind)
    if kind == "blank":
        return table.query("role != 'blank'")
    if rule.get("of") in ("blanks", "zeros"):
        return table.query("role not in ['blank', 'zero']")
    if experiment == "calibration" or kind == "limit_from_curve":
        # A curve needs standards, so one series keeps a few.
        fewest = {"through zero": 1, "line": 2, "quadratic": 3}.get(curve, 0)
        standards = table.query(STANDARD)
        levels = sorted(set(standards.nominal))[-fewest:] if fewest else []
        kept = standards[
            standards.nominal.isin(levels) & (standards.series == table.series.iloc[0])
        ]
        return table.drop(standards.index.difference(kept.index))
    if experiment in ("accuracy", "precision", "limits"):
        return without(QC)(table)
    return table[~table.experiment.fillna("").isin([experiment, experiment.split()[-1]])]


@pytest.mark.parametrize(("guideline", "curve", "key"), CASES)
def test_nothing_passes_without_its_evidence(guideline, curve, key):
    rule = criteria(guideline)[key]
    table = without_its_evidence(study(guideline), rule, curve)
    try:
        found, fit = verdicts(guideline, curve, key, table)
    except ms.MeasurandError as error:
        assert "The run has no standards" in str(error) or "The run has no QCs" in str(error)
        return
    is_idle = f"- {rule['name']}: the study has no" in str(fit.summary())
    assert found <= {"not assessed", "does not apply"}
    assert found or is_idle
    assert fit.outcome != "pass" or is_idle or found == {"does not apply"}
