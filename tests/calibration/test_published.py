import math

import numpy as np
import pytest
from scipy import stats

import measurand as ms


def test_arsenic(reference):
    case, table = reference("calibration/arsenic")
    fit, expected = ms.Calibration("measured ~ actual", table).fit(), case["expected"]
    for interval in ("wald", "inversion"):
        r = fit.inverse(case["data"]["y0"], confidence=case["data"]["level"], interval=interval)
        assert [r.value, r.u, r.lower, r.upper] == pytest.approx(
            [expected["x"], expected["se"], *expected[interval]], abs=5e-5
        )


def test_crystal(reference, printed):
    case, table = reference("calibration/crystal")
    fit = ms.Calibration("weight ~ time", table).fit()
    for expected, tolerance in zip(case["expected"], (5e-5, 5e-3, 0), strict=True):
        replicates = math.inf if expected["mean_response"] else 1
        r = fit.inverse(
            expected["y0"],
            replicates=replicates,
            confidence=expected.get("level", 0.95),
            interval="inversion",
        )
        if "x" in expected:
            assert [r.value, r.lower, r.upper] == pytest.approx(
                [expected["x"], *expected["inversion"]], abs=tolerance
            )
        if "wald_se" in expected:
            assert r.u == printed(expected["wald_se"], 7)


@pytest.mark.parametrize("name", ["massart_unweighted", "massart_weighted"])
def test_massart(name, reference, printed):
    case, table = reference(f"calibration/{name}")
    weights = case["data"]["weights"] if name == "massart_weighted" else None
    fit = ms.Calibration(
        "y ~ x", table.groupby("x", as_index=False).y.mean(), weights=weights
    ).fit()
    for row in case["expected"]:
        r = fit.inverse(
            row["y0"], replicates=row.get("replicates", 1), weight=row.get("sample_weight")
        )
        assert [r.value, r.u, r.upper - r.value] == [printed(v, 7) for v in row["chemcal"].values()]


def test_din_32645(reference, printed):
    case, table = reference("calibration/din32645")
    given, expected = case["data"], case["expected"]
    fit = ms.Calibration("y ~ x", table).fit()
    limits = fit.limits(alpha=given["alpha"], beta=given["beta"], k=given["k"])
    assert limits.decision == printed(expected["chemcal"]["decision_limit"], 6)
    assert limits.critical_response == printed(expected["chemcal"]["critical_response"], 7)
    assert limits.detection == printed(expected["standard"]["detection_limit"], 2)

    def half_width(y):
        r = fit.inverse(y, confidence=1 - given["alpha"])
        return r.upper - r.value

    assert half_width(given["y0"]) == printed(expected["dintest"]["half_width_99_at_y0"], 4)
    # The published limit stops after one step from k times the decision limit; ours is the root.
    one_step = given["k"] * half_width(fit.predict(given["k"] * limits.decision))
    assert one_step == printed(expected["dintest"]["quantification_limit"], 4)
    assert limits.quantification == pytest.approx(
        given["k"] * half_width(fit.predict(limits.quantification))
    )
    assert limits.quantification == pytest.approx(one_step, rel=1e-3)


def test_nasturtium(reference):
    case, table = reference("calibration/nasturtium")
    given, expected = case["data"], case["expected"]
    formula = "weight ~ theta1/(1 + exp(theta2 + theta3*log(conc)))"
    fit = ms.Calibration(formula, table, start=given["start"]).fit()
    # The source takes t with 2 more degrees of freedom, which is a slightly lower confidence here.
    confidence = 2 * stats.t.cdf(stats.t.ppf(0.975, fit.df_resid + 2), fit.df_resid) - 1
    for interval in ("wald", "inversion"):
        r = fit.inverse(
            np.mean(given["y0"]), replicates=3, confidence=confidence, interval=interval
        )
        assert [r.value, r.u, r.lower, r.upper] == pytest.approx(
            [expected["x"], expected["se"], *expected[interval]], abs=5e-5
        )


@pytest.mark.filterwarnings("ignore:The first-order result cannot be trusted")
def test_ryegrass(reference, printed):
    case, table = reference("calibration/ryegrass_4pl")
    expected, fit = case["expected"], ms.Calibration("rootl ~ logistic4(conc)", table).fit()
    names = {"b": "slope", "c": "bottom", "d": "top", "e": "midpoint"}
    for theirs, ours in names.items():
        assert abs(fit.params[ours]) == pytest.approx(expected["parameters"][theirs], abs=5e-5)
        # The source uses the full Hessian, which its note puts at up to 1.5 % from JᵀJ.
        assert fit.bse[ours] == pytest.approx(expected["standard_errors"][theirs], rel=0.015)
    assert (fit.sigma, fit.df_resid) == (printed(expected["residual_sd"], 7), expected["df"])
    inputs = {name: fit.quantities()[name] for name in ("midpoint", "slope")}
    for percent, dose in expected["effective_doses"].items():
        model = ms.MeasurementModel(f"dose ~ midpoint*({percent}/(100 - {percent}))^(-1/slope)")
        budget = model.propagate(inputs)
        assert budget.value == pytest.approx(dose["value"], abs=5e-5)
        assert budget.dof == pytest.approx(expected["df"])


@pytest.mark.parametrize("name", ["Misra1a", "Chwirut2", "DanWood", "Rat42", "Rat43", "BoxBOD"])
@pytest.mark.parametrize("start", ["start1", "start2"])
def test_nist_nonlinear(name, start, reference):
    case, table = reference(f"nist/{name}")
    fit = ms.Calibration(case["model"].replace("=", "~"), table, start=case["data"][start]).fit()
    assert fit.params.to_dict() == pytest.approx(case["expected"]["parameters"], rel=1e-8, abs=0)
    assert fit.bse.to_dict() == pytest.approx(case["expected"]["standard_errors"], rel=1e-7, abs=0)


def test_gum_h3(reference, printed):
    case, table = reference("gum/gum_h3_thermometer")
    expected = case["expected"]
    first, second = ms.Calibration("b ~ I(t - 20)", table).fit().quantities().values()
    model = ms.MeasurementModel(["y1 = p", "y2 = q", "b_at_30 = y1 + y2*(30 - 20)"])
    budget = model.propagate({"p": first, "q": second})
    for name, output in budget.outputs.items():
        assert output.u == printed(expected[name]["u"], 2)
        assert output.value == printed(expected[name]["value"], 3 if name == "y2" else 4)
    assert budget.correlation.loc["y1", "y2"] == printed(expected["correlation"], 2)
    assert budget.dof == pytest.approx(len(table) - 2)


def test_quam_a5(reference, printed):
    case, table = reference("gum/quam_a5_cadmium_release")
    given, expected = case["data"], case["expected"]
    fit = ms.Calibration("absorbance ~ concentration", table).fit()
    for column in ("value", "u"):
        assert fit.table[column].tolist() == pytest.approx(
            [expected[b][column] for b in ("B0", "B1")], abs=5e-5
        )
    c0 = fit.quantity(np.mean(given["sample_absorbances"]), replicates=2)
    assert (c0.value, c0.u) == (
        printed(expected["c0"]["value"], 2),
        printed(expected["c0"]["u"], 2),
    )
    model = ms.MeasurementModel(case["model"].split(";")[1])
    inputs = {name: ms.Normal(**numbers) for name, numbers in given["inputs"].items()}
    budget = model.propagate(inputs, method="kragten")
    assert (budget.value, budget.u) == pytest.approx(
        (expected["r"]["value"], expected["r"]["kragten_u"]), abs=5e-7
    )
    assert model.propagate(inputs | {"c0": c0}).expanded(k=2) == printed(expected["r"]["U"], 1)
