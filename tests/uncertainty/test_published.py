import numpy as np
import pytest

import measurand as ms

FAMILIES = {"rectangular": ms.Rectangular, "triangular": ms.Triangular, "normal": ms.Normal}


def components(case):
    described = case["data"]["components"]
    return {name: FAMILIES[d.pop("distribution")](**d) for name, d in described.items()}


def test_gum_h2(reference, printed):
    case, table = reference("gum/gum_h2_impedance")
    expected, inputs = case["expected"], ms.TypeA.together(table)
    model = ms.MeasurementModel(case["model"].split(";"))
    budget = model.propagate(inputs)
    for name, numbers in expected["inputs"].items():
        assert inputs[name].u == printed(numbers["u"], 2)
    for name, numbers in expected["outputs"].items():
        output = budget.outputs[name]
        assert output.value == pytest.approx(numbers["value"], abs=5e-4)
        assert output.u == pytest.approx(numbers["u"], abs=1e-3 if name == "X" else 5e-4)
        assert output.dof == pytest.approx(len(table) - 1)
    drawn = model.monte_carlo(inputs).correlation
    for pair, r in expected["output_correlations"].items():
        assert budget.correlation.loc[tuple(pair.split(","))] == pytest.approx(r, abs=5e-4)
        assert drawn.loc[tuple(pair.split(","))] == pytest.approx(r, abs=0.02)


def test_quam_a1(reference, printed):
    case, _ = reference("gum/quam_a1_cadmium_standard")
    expected = case["expected"]
    inputs = {name: ms.Normal(**given) for name, given in case["data"]["inputs"].items()}
    budget = ms.MeasurementModel("c ~ 1000*m*P/V").propagate(inputs, method="kragten")
    steps = (budget.table["sensitivity"] * budget.table["u"]).to_dict()
    assert steps == pytest.approx(expected["kragten_contributions"], abs=5e-6)
    assert (budget.value, budget.u) == (printed(expected["value"], 9), printed(expected["u"], 1))
    budget = ms.MeasurementModel(["V = V_flask + V_rep + V_temp", "c = 1000*m*P/V"]).propagate(
        components(case)
    )
    expected = expected["from_components"]
    assert budget.u == printed(expected["u"], 6)
    assert budget.table["contribution"].to_dict() == {
        n: printed(c, 6) for n, c in expected["contributions"].items()
    }


def test_quam_a2(reference, printed):
    case, _ = reference("gum/quam_a2_naoh")
    expected = case["expected"]
    main, parts = case["model"].split("; with components")
    inputs = {name: ms.Normal(**given) for name, given in case["data"]["inputs"].items()}
    budget = ms.MeasurementModel(main).propagate(inputs, method="kragten")
    steps = (budget.table["sensitivity"] * budget.table["u"]).to_dict()
    assert steps == pytest.approx(expected["kragten_contributions"], abs=5e-7)
    assert (budget.value, budget.u) == pytest.approx((expected["value"], expected["u"]), abs=5e-7)
    inputs, expected = components(case), expected["from_components"]
    whole = ms.MeasurementModel([*parts.split(","), main]).propagate(inputs)
    chained = ms.MeasurementModel(main).propagate(
        {n: whole.outputs[n] for n in "mMV"} | {n: inputs[n] for n in ("P", "rep")}
    )
    for budget in (whole, chained):
        assert (budget.value, budget.u) == pytest.approx(
            (expected["value"], expected["u"]), rel=1e-11, abs=0
        )
    assert chained.table["contribution"].to_dict() == {
        n: printed(c, 6) for n, c in expected["contributions"].items()
    }


@pytest.mark.parametrize("name", ["normal", "rectangular", "dominant_rectangular"])
def test_jcgm_101_additive(name, reference, printed):
    case, _ = reference("gum/jcgm101_additive")
    expected, model = case["expected"][name], ms.MeasurementModel(case["model"])
    inputs = {
        key: ms.Normal(0, d["u"])
        if name == "normal"
        else ms.Rectangular(0, half_width=d["u"] * 3**0.5)
        for key, d in case["data"][name].items()
    }
    assert model.propagate(inputs).expanded() == printed(expected["first_order"]["interval"][1], 3)
    drawn = model.monte_carlo(inputs)
    assert drawn.interval() == pytest.approx(
        expected["monte_carlo"]["interval"], abs=0.06 if "dominant" in name else 0.02
    )
    for key, digits in (
        ("first_order_validated_2_digits", 2),
        ("first_order_validated_1_digit", 1),
    ):
        if key in expected:
            assert drawn.check_linear(digits=digits).valid == expected[key]


@pytest.mark.parametrize("position", range(6))
def test_jcgm_101_comparison_loss(position, reference, recwarn):
    case, _ = reference("gum/jcgm101_comparison_loss")
    row, unit = case["expected"]["cases"][position], case["expected"]["unit"]
    model = ms.MeasurementModel(case["model"])
    inputs = {
        "X1": ms.Normal(row["x1"], case["data"]["u1"]),
        "X2": ms.Normal(0, case["data"]["u2"]),
    }
    options = {"correlation": {("X1", "X2"): row["correlation"]}}
    first, expected = model.propagate(inputs, **options), row["monte_carlo"]
    assert first.u / unit == pytest.approx(row["first_order_u"], abs=0.5)
    assert bool(first.notes) == (expected["u"] > 1.05 * row["first_order_u"])
    second = model.propagate(inputs, order=2, **options)
    assert second.u / unit == pytest.approx(
        row.get("higher_order_u", expected["u"]), abs=0.5 if "higher_order_u" in row else 2
    )
    drawn = model.monte_carlo(inputs, **options)
    assert [drawn.value / unit, drawn.u / unit] == pytest.approx(
        [expected["value"], expected["u"]], abs=2
    )
    interval = np.array(drawn.interval(shortest=True)) / unit
    assert interval == pytest.approx(
        expected["shortest_interval"], abs=25 if position % 3 == 2 else 3
    )
