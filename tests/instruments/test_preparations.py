"""Repeated injections count once, and a copy of a series not at all. All data are made up."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from studies import GIVEN, RATIO, batch, qcs, row, spikes, standards, subjects

import measurand as ms
from measurand.instruments.copies import _nearly_copied
from measurand.tables.sources import as_columns

LINE = ms.Calibration("response ~ nominal")
LIMITS = {"repeatability": 0.02, "suitability": 0.02, "recovery": 0.03}


@pytest.fixture
def twice(rng):
    """Three days of five standards and three preparations at each of two levels, injected twice."""
    rows = [(f"L{x}", "standard", x) for x in (50, 75, 100, 125, 150)]
    rows += [(f"P{x}-{n}", "qc", x) for x in (80, 100) for n in (1, 2, 3)]
    table = pd.DataFrame(
        [(day, *row) for day in (1, 2, 3) for row in rows],
        columns=["series", "sample", "role", "nominal"],
    )
    table["response"] = 20 * table["nominal"] * rng.normal(1, 0.005, len(table))
    table = table.loc[table.index.repeat(2)].reset_index(drop=True)
    return table.assign(response=table["response"] * rng.normal(1, 0.002, len(table)))


def averaged(table):
    keys = ["series", "sample", "role", "nominal"]
    return table.groupby(keys, sort=False, as_index=False)["response"].mean()


def validated(run):
    return ms.Validation(LINE, run, guideline="ich-q2", limits=LIMITS).fit()


WAYS = {
    "the option": lambda t: ms.read_run(t, preparation="sample"),
    "a column": lambda t: ms.read_run(t.assign(Preparation=t["sample"])),
    "another heading": lambda t: ms.read_run(t.assign(Vial=t["sample"]), preparation="Vial"),
    "labels that levels share": lambda t: ms.read_run(
        t.assign(preparation=t["sample"].str[-1], sample=[f"inj {n}" for n in t.index])
    ),
    "the table of samples": lambda t: ms.read_run(
        t, samples={name: {"preparation": name} for name in t["sample"]}
    ),
    "shuffled rows": lambda t: ms.read_run(t.sample(frac=1, random_state=1), preparation="sample"),
}


@pytest.mark.parametrize("way", WAYS)
def test_every_model_sees_the_means(twice, way):
    run, means = WAYS[way](twice), ms.read_run(averaged(twice))
    for model, columns in (
        (ms.Validation(LINE, guideline="ich-q2", limits=LIMITS), ["observed"]),
        (ms.AccuracyProfile(LINE), ["n", "lower", "upper"]),
        (ms.Calibration("response ~ nominal", by="series"), ["value", "u"]),
        (ms.RandomEffects("response/nominal ~ 1 + (1|series)", by="role"), ["variance"]),
    ):
        found, wanted = (np.sort(model.fit(data).table[columns], axis=0) for data in (run, means))
        assert found == approx(wanted, nan_ok=True)


def test_three_preparations_are_not_six_results(twice):
    day = twice.query("series == 1 and not sample.str.startswith('P80')", engine="python")
    with pytest.warns(ms.MeasurandWarning, match="'P100-1'.*preparation='sample'"):
        assert validated(ms.read_run(day)).levels["n"].tolist() == [6]
    fit = validated(ms.read_run(day, preparation="sample"))
    assert fit.levels["n"].tolist() == [3]
    assert set(fit.checks.query("experiment == 'precision'")["verdict"]) == {"not assessed"}


def test_a_profile_tells_of_repeated_names(twice):
    with pytest.warns(ms.MeasurandWarning, match="stands more than once"):
        ms.AccuracyProfile(LINE, ms.read_run(twice)).fit()


@pytest.mark.parametrize(
    "model",
    [
        ms.AccuracyProfile(LINE, role="role"),
        ms.RandomEffects("response ~ 1 + (1|series)", by="nominal"),
    ],
)
def test_a_plain_table_tells_of_its_column_of_preparations(twice, model):
    table = twice if isinstance(model, ms.AccuracyProfile) else twice.query("role == 'qc'")
    with pytest.warns(ms.MeasurandWarning, match="Rows of one 'preparation' count as independent"):
        model.fit(table.assign(preparation=table["sample"].str[-1]))
    assert model.fit(averaged(table).assign(preparation=lambda t: t["sample"].str[-1])).notes == ()


def test_a_name_that_a_whole_level_shares_is_only_remarked_on(twice):
    table = averaged(twice).assign(sample=lambda t: t["sample"].str.partition("-")[0])
    assert "prepared apart" in " ".join(validated(ms.read_run(table)).summary().remarks)


def test_suitability_keeps_its_injections(twice):
    areas = [1000, 1004, 998, 1002, 996, 1001]
    sst = pd.DataFrame({"series": 1, "sample": "SST", "response": areas, "role": "other"})
    table = pd.concat([twice, sst.assign(experiment="suitability")])
    checks = validated(ms.read_run(table, preparation="sample")).checks
    (cv,) = checks.query("experiment == 'suitability'")["observed"]
    assert cv == approx(np.std(areas, ddof=1) / np.mean(areas))


def test_a_samples_mean_is_that_of_its_preparations():
    standards = {"sample": list("abc"), "role": "standard", "nominal": [1, 5, 9.0]}
    sample = {
        "sample": "S",
        "role": "unknown",
        "response": [2, 2.2, 2.4, 4],
        "preparation": [1, 1, 1, 2],
    }
    table = pd.concat([pd.DataFrame(standards).eval("response = nominal"), pd.DataFrame(sample)])
    mean = ms.Quantification(LINE, ms.read_run(table)).fit().samples.iloc[-1]
    assert (mean["n"], mean["result"], mean["cv"]) == approx((2, 3.1, 1.8 / 2**0.5 / 3.1))


def test_an_excluded_injection_leaves_the_other_to_stand(twice):
    run = ms.read_run(twice, preparation="sample").exclude(
        "P80-1", "Bubble", series=1, injection=11
    )
    means = ms.read_run(averaged(twice.drop(10)))
    for model in (ms.AccuracyProfile(LINE), ms.Validation(LINE, guideline="ich-q2")):
        name = "mean" if isinstance(model, ms.AccuracyProfile) else "observed"
        assert model.fit(run).table[name].tolist() == approx(
            model.fit(means).table[name].tolist(), nan_ok=True
        )
        assert "Bubble" in str(model.fit(run).summary())


def test_the_command_has_the_short_way(twice, record):
    twice.to_csv("twice.csv", index=False)
    line = "validate twice.csv --model 'response ~ nominal' --guideline ich-q2 --preparation sample"
    assert [level["n"] for level in record(line)["groups"]["analyte"]["levels"]] == [9, 9]


def test_a_column_that_is_not_there_is_refused(twice):
    with pytest.raises(ms.MeasurandError, match="no column of the run.*preparation='sample'"):
        ms.read_run(twice, preparation="Vial")


@pytest.mark.parametrize(
    "model", [ms.Validation(LINE, guideline="ich-q2"), ms.AccuracyProfile(LINE)]
)
@pytest.mark.parametrize("rows", [slice(None), slice(1, None)])
def test_a_series_that_is_given_again_is_refused(twice, model, rows):
    day = averaged(twice).query("series == 1")
    again = day.iloc[rows].iloc[::-1].assign(series=2, sample=lambda t: t["sample"] + "b")
    with pytest.raises(ms.MeasurandError, match="series 2 has the very readings of 1"):
        model.fit(ms.read_run(pd.concat([day, again])))


def test_copied_qcs_beside_new_standards_do_not_pass(twice):
    table = averaged(twice)
    is_qc = table["role"] == "qc"
    table.loc[is_qc, "response"] = np.tile(table.loc[is_qc, "response"].iloc[:6], 3)
    with pytest.warns(ms.MeasurandWarning, match="The QCs of series [23] have the very readings"):
        checks = validated(ms.read_run(table)).checks
    assert "needs QCs of its own in each series" in checks["detail"].tolist()


@pytest.mark.parametrize("options", [{"lineterminator": "\r\n"}, {"sep": ";", "decimal": ","}])
def test_the_same_file_saved_again_is_refused(twice, tmp_path, options):
    day = twice.query("series == 1").drop(columns="series")
    day.to_csv(tmp_path / "one.csv", index=False)
    day.to_csv(tmp_path / "two.csv", index=False, **options)
    with pytest.raises(ms.MeasurandError, match="'two' has the very readings of 'one'"):
        ms.read_run([tmp_path / "one.csv", tmp_path / "two.csv"])


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.assign(reported=[float(f"{x:.3g}") for x in t.reported]),
        lambda t: t.assign(reported=t.reported.round(2)).iloc[::-1],
        lambda t: t.assign(reported=t.reported * np.where(t.index % 7, 1, 1.02)),
    ],
    ids=["fewer digits", "and reversed", "reintegrated"],
)
def test_a_copy_that_was_changed_a_little_does_not_pass(change):
    day = spikes((2, 20, 200), days=1, n=7)
    model = ms.Validation(GIVEN, guideline="sante", scope="precision")
    with pytest.warns(ms.MeasurandWarning, match="series 1 have almost the very readings of 0"):
        assert model.fit(pd.concat([day, change(day).assign(series=1)])).outcome == "incomplete"


@pytest.mark.parametrize("sd", [0.03, 0.1, 0.3, 2])
def test_coarse_results_that_agree_by_chance_are_no_copies(rng, sd):
    table = spikes((50, 100, 150), days=40, n=3)
    table["reported"] = (table.nominal + rng.normal(0, sd, len(table))).round(1)
    assert not list(_nearly_copied(as_columns(ms.read_run(table))))


@pytest.mark.parametrize("label", ["PPT", "QuEChERS", "EN 15662", "dilute and shoot", "2025-03-01"])
def test_the_name_of_a_method_joins_no_rows(label):
    table = spikes((1, 10), days=1, n=5, Preparation=label)
    model = ms.Validation(GIVEN, guideline="sante", scope="accuracy")
    with pytest.warns(ms.MeasurandWarning, match="seems to name no single solution"):
        assert model.fit(table).levels["n"].tolist() == [5, 5]
    assert model.fit(ms.read_run(table, preparation="Preparation")).levels["n"].tolist() == [1, 1]


@pytest.mark.parametrize(
    "labels", [[1], [1, 2], ["A", "B"], ["Prep 1"], ["Stock A", "Stock B"], ["first", "second"]]
)
def test_labels_that_count_may_serve_every_level(labels):
    table = spikes((1, 10), days=1, n=4).assign(preparation=np.resize(labels, 8))
    fit = ms.Validation(GIVEN, table, guideline="sante").fit()
    assert fit.levels["n"].tolist() == [len(labels)] * 2


def quantified(table, guideline):
    run = ms.read_run(table, preparation="sample")
    return ms.Quantification(RATIO, run, guideline=guideline).fit()


@pytest.mark.parametrize("guideline", ["sante", "ich-m10", "ich-m10-lba", None])
@pytest.mark.parametrize("role", ["standard", "qc"])
def test_injections_that_disagree_do_not_pass_by_their_mean(guideline, role):
    table = batch("A", subjects())
    own = table.query("role == @role")
    table.loc[own.index, "response"] *= 1.3
    table = pd.concat([table, own.assign(response=0.7 * own.response)])
    with pytest.warns(ms.MeasurandWarning) as warned:
        fit = quantified(table, guideline)
    assert any("repeated injections of" in str(one.message) for one in warned)
    assert not fit.valid and f"of {len(own)} preparations disagree" in fit.summary().verdict


def test_one_standard_whose_injections_disagree_is_rejected_alone():
    table = batch("A", [*subjects(), row("S20", "standard", 20, 1.2)])
    table.loc[5, "response"] *= 0.8
    with pytest.warns(ms.MeasurandWarning, match="injections of 'S20' disagree"):
        fit = quantified(table, "ich-m10")
    assert fit.valid and set(fit.injections.query("status == 'rejected'")["sample"]) == {"S20"}


def test_injections_within_their_tolerance_agree():
    assert quantified(batch("A", standards(1.1) + qcs("QA", 1.15)), "ich-m10").valid


def test_a_profile_tells_of_injections_that_disagree(twice):
    twice.loc[[10, 11], "response"] *= [1.3, 0.7]
    with pytest.warns(ms.MeasurandWarning, match="injections of 'P80-1' disagree"):
        ms.AccuracyProfile(LINE, ms.read_run(twice, preparation="sample")).fit()
