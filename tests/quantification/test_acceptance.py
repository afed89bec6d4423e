"""The rules of ICH M10 (3.3.1, 3.3.2, 4.3.1 and 4.3.2) for one run."""

import numpy as np
import pandas as pd
import pytest
import studies

import measurand as ms

pytestmark = pytest.mark.filterwarnings("ignore::measurand.MeasurandWarning")


def failing(fit):
    return fit.checks.query("verdict != 'pass'")["criterion"].tolist()


def status(fit):
    return fit.injections.set_index("sample")["status"]


def test_a_faultless_run_is_accepted(table, judged):
    fit = judged(table())
    assert (fit.valid, fit.outcome, fit.range) == (True, "pass", (1, 1000))
    assert {"criterion", "section", "series", "level", "observed", "lower", "upper"} < {*fit.checks}
    assert "accepted" in fit.summary().verdict


@pytest.mark.parametrize(
    ("changes", "valid"),
    [
        ({"QC3a": 4, "QC400b": 300}, True),
        ({"QC3a": 4, "QC3b": 4}, False),
        ({"QC3a": 4, "QC400b": 300, "QC750a": 1}, False),
        ({"QC3a": None, "QC400b": None}, True),
        ({"QC3a": None, "QC3b": 4}, False),
        ({"QC3a": 3.45, "QC3b": 2.55, "QC400a": 460, "QC400b": 340}, True),
        ({"QC3a": 3.4501, "QC3b": 2.5499}, False),
    ],
)
def test_two_thirds_of_the_qcs_and_half_at_each_level(table, judged, changes, valid):
    fit = judged(table(changes))
    assert fit.valid is valid
    assert ("must not be reported" in fit.summary().verdict) is not valid


def test_excluding_a_failed_qc_does_not_save_a_run(table, judged):
    run = ms.read_run(table({"QC3a": 4, "QC3b": 4})).exclude("QC3a", reason="Looks high")
    assert not judged(run).valid


def test_a_failing_standard_is_rejected_and_the_curve_refitted(table, judged):
    fit = judged(table({"STD4": 40}))
    assert status(fit)["STD4"] == "rejected"
    assert fit.calibration.params.tolist() == pytest.approx([0, 1], abs=1e-12)
    assert fit.valid
    assert "STD4 (injection 6): Rejected" in str(fit.summary())
    assert "1 standard rejected" in fit.summary().verdict


def test_rejections_follow_a_plain_loop(table, judged, rng):
    for _ in range(40):
        data = table()
        is_standard = (data["role"] == "standard").to_numpy()
        data.loc[is_standard, "response"] *= rng.normal(1, 0.13, 8)
        x, y = (data[name].to_numpy()[is_standard] for name in ("nominal", "response"))
        kept = list(range(8))
        while len(kept) > 3:
            slope, intercept = np.polyfit(x[kept], y[kept], 1, w=1 / x[kept])
            badness = np.abs((y - intercept) / slope / x - 1) / np.where(x == 1, 0.2, 0.15)
            if badness[kept].max() <= 1:
                break
            kept.remove(max(kept, key=badness.__getitem__))
        found = judged(data).injections[is_standard]
        assert np.flatnonzero(found["status"] == "").tolist() == kept


def test_the_range_narrows_and_its_new_end_keeps_15_percent(table, judged):
    fit = judged(table({"STD1": None}, unknowns=(1.5, 600)))
    assert (fit.range, fit.valid) == ((2, 1000), True)
    assert status(fit)["S1"] == "below range"
    assert "< 2.0" in str(fit.summary())
    # Through zero and unweighted, the low standards have no say in the slope.
    options = {"formula": "response ~ 0 + nominal", "weights": None}
    assert judged(table({"STD1": 1.18}), **options).range == (1, 1000)
    assert judged(table({"STD1": None, "STD2": 2.36}), **options).range == (5, 1000)


def test_the_range_must_still_cover_the_qcs(table, judged):
    assert failing(judged(table({"STD1": None, "STD2": None}))) == ["QC levels outside the range"]


def test_six_standards_leave_none_to_spare(table, judged):
    fit = judged(table({"STD3": 40}, levels=(1, 5, 20, 100, 400, 1000)))
    assert failing(fit) == ["Levels of standards that pass"]


def test_three_quarters_of_the_standards_must_pass(table, judged):
    levels = (1, 2, 5, 10, 20, 100, 400, 800, 900, 1000)
    fit = judged(table({"STD3": 9, "STD5": None, "STD6": 50}, levels=levels))
    assert failing(fit) == ["Standards that pass"]


@pytest.mark.parametrize(
    ("dropped", "criterion"),
    [
        (["blank"], "Blanks"),
        (["zero"], "Zero samples"),
        (["QC3b"], "QC levels with 2 or more QCs"),
    ],
)
def test_what_a_run_must_hold(table, judged, dropped, criterion):
    assert failing(judged(table().assign(istd=1.0).query("sample not in @dropped"))) == [criterion]


def test_a_standard_at_zero_serves_as_a_blank(table, judged):
    assert judged(table(levels=(0, 1, 2, 5, 20, 100, 1000)).query("role != 'blank'")).valid


def test_qcs_must_bracket_the_samples_and_be_a_twentieth_of_them(table, judged):
    data = table()
    late = pd.concat([data.query("sample != 'S1'"), data.query("sample == 'S1'")])
    assert failing(judged(late)) == ["Samples not bracketed by QCs"]
    assert judged(table(unknowns=[50] * 120)).valid
    assert failing(judged(table(unknowns=[50] * 121))) == ["QCs for each sample"]


def test_a_run_without_qcs_is_not_accepted(table, judged):
    assert judged(table(qcs=())).valid is False


def test_dilution_qcs_decide_on_diluted_samples_alone(table, judged):
    data = table(unknowns=(10, 600))
    data.loc[data["sample"] == "S2", "dilution"] = 10
    extra = {"sample": "DQC", "role": "qc", "nominal": 5000, "dilution": 10, "analyte": "drug"}
    for response, result in ((500, 6000), (300, np.nan)):
        fit = judged(pd.concat([data, pd.DataFrame([extra | {"response": response}] * 2)]))
        results = fit.injections.query("role == 'unknown'")["result"].tolist()
        assert fit.valid
        assert results == pytest.approx([10, result], nan_ok=True)


def test_ligand_binding_judges_the_mean_of_wells_and_leaves_anchors_alone(table, judged):
    data = table().query("role != 'zero'").reset_index(drop=True)
    data = data.loc[data.index.repeat(2)].reset_index(drop=True)
    data.loc[data["sample"].str.startswith("QC3"), "response"] = [2.1, 3.9, 2.1, 3.9]
    anchor = {"sample": "A", "role": "anchor", "nominal": 0.1, "response": 0.3, "dilution": 1}
    data = pd.concat([pd.DataFrame([anchor | {"analyte": "drug"}]), data])
    fit = judged(data, "ich-m10-lba", "response ~ 0 + nominal", None)
    assert (fit.valid, fit.range, fit.calibration.nobs) == (True, (1, 1000), 17)
    assert "QCs that pass" in failing(judged(data, "ich-m10", "response ~ 0 + nominal", None))


def test_only_a_known_experiment_takes_a_qc_out_of_the_count(table, judged):
    data = table({"QC3a": 5, "QC3b": 5})
    assert not judged(data.assign(Experiment="Study 12")).valid
    assert judged(table().assign(Experiment="Study 12")).valid
    extra = data.query("sample == 'QC3a'").assign(sample="old", Experiment="Stability")
    fit = judged(pd.concat([table(), extra, extra, extra]))
    assert fit.valid
    assert "belong to an experiment" in " ".join(str(fit.summary()).split())


def test_a_well_without_a_reading_fails_its_mean_unless_it_is_excluded(table, judged):
    data = table().loc[lambda rows: rows.index.repeat(2)].reset_index(drop=True)
    data.loc[data.index[data["sample"] == "STD4"][0], "response"] = None
    run = ms.read_run(data)
    assert status(judged(run, "ich-m10-lba"))["STD4"].tolist() == ["not detected", "rejected"]
    fit = judged(run.exclude("STD4", reason="Dry", injection=11), "ich-m10-lba")
    assert status(fit)["STD4"].tolist() == ["excluded", ""]
    assert "1 standard excluded" in fit.summary().verdict


def test_a_lost_internal_standard_is_never_passed_over(table, judged):
    data = table({"S1": None}).assign(istd=1.0)
    data.loc[data["sample"].isin(["zero", "S1", "QC3a"]), "istd"] = None
    fit = judged(data, formula="response/istd ~ nominal")
    assert failing(fit) == ["Zero samples"]
    assert "(QC3a), 14 (S1), so nothing can be reported" in fit.notes[0]
    fit = judged(
        data.assign(istd=data["istd"].mask(data.index == 1, 1)), formula=fit._curve.formula
    )
    assert "1 QC without internal standard" in fit.summary().verdict


def test_a_dilution_qc_outside_the_range_fails(table, judged):
    data = table(unknowns=(10, 2000))
    data.loc[data["sample"] == "S2", "dilution"] = 2
    extra = {"role": "qc", "nominal": 5000, "response": 2500, "dilution": 2, "analyte": "drug"}
    fit = judged(pd.concat([data, pd.DataFrame([extra | {"sample": "DQC"}])]))
    assert status(fit)["S2"] == "rejected"
    assert "1 diluted result withheld" in fit.summary().verdict


@pytest.mark.parametrize("factor", [1e-9, 0.001, 0.7, 1e6])
def test_units_row_order_and_labels_change_no_verdict(table, judged, rng, factor):
    for changes in ({"QC3a": 3.45, "QC3b": 2.55}, {"STD4": 40, "STD1": 2, "QC750a": 1}):
        data = table(changes).assign(injection=range(1, 19))
        other = data.assign(nominal=data["nominal"] * factor, response=data["response"] / factor)
        other = other.assign(sample="x" + data["sample"]).sample(frac=1, random_state=rng)
        first, second = judged(data), judged(other)
        assert first.checks["verdict"].equals(second.checks["verdict"])
        assert first.injections["status"].equals(second.injections["status"])


@pytest.mark.parametrize("name", ["run_cortisone", "run_cortisol"])
def test_the_published_steroid_runs(reference, judged, name):
    (case,) = (case for case in reference("guidelines")[0]["cases"] if case["id"] == name)
    parts = [
        pd.DataFrame(case["inputs"][part]).assign(role="standard" if n == 0 else "qc")
        for n, part in enumerate(("standards", "low_qc", "high_qc"))
    ]
    data, derived = pd.concat(parts, ignore_index=True), case["derived"]
    curve = {"formula": "response/istd ~ nominal + I(nominal**2)", "weights": "1/x"}
    deviations = [derived[f"{part}_deviation_pct"] for part in ("standards", "low_qc", "high_qc")]
    first = 100 * (judged(data, None, **curve).injections["accuracy"] - 1)
    assert first.tolist() == pytest.approx(np.concatenate(deviations), abs=0.00501)
    fit = judged(data, **curve)
    shares = fit.checks[fit.checks["criterion"].str.endswith("that pass")]
    assert (shares["verdict"] == "pass").all() == (name == "run_cortisone")
    assert not fit.valid


@pytest.mark.parametrize(("recovery", "is_said"), [(0.65, True), (0.85, False), (1.3, True)])
def test_a_recovery_that_calls_for_a_correction_stands_in_the_verdict(recovery, is_said):
    table = studies.batch("A", studies.subjects() + studies.standards(), recovery)
    fit = ms.Quantification(studies.RATIO, ms.read_run(table), guideline="sante").fit()
    assert fit.valid and ("no result is corrected" in fit.summary().verdict) == is_said
