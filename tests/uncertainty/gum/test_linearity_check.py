import numpy as np
import pytest

import measurand as ms
from measurand import MeasurementModel, Normal


@pytest.mark.parametrize(
    ("formula", "x", "z"),
    [
        ("y ~ x*z", 0, 0),
        ("y ~ x^3 + 0*z", 0, 0),
        ("y ~ x^2 - z^2", 0, 0),
        ("y ~ abs(x) + 0.01*z", 0.3, 0),
        ("y ~ sqrt(x) + z", 1, 0),
        ("y ~ z/x", 2, 5),
        ("y ~ exp(0.4*x) + 0*z", 1, 0),
        ("y ~ pmax(x, z)", 0.1, 0),
    ],
)
@pytest.mark.parametrize("method", ["autodiff", "kragten"])
def test_a_linear_result_that_cannot_be_trusted_warns(formula, x, z, method):
    with pytest.warns(ms.MeasurandWarning, match="cannot be trusted"):
        MeasurementModel(formula).propagate({"x": Normal(x, 1), "z": Normal(z, 1)}, method=method)


def test_one_bad_element_of_a_large_batch_is_found(budget):
    values = np.full(100_000, 50.0)
    values[77_777] = 0
    with pytest.warns(ms.MeasurandWarning, match="element 77777"):
        budget("y ~ x^2", x=Normal(values, 0.1))
    with pytest.raises(ms.MeasurandError, match="equally long"):
        budget("y ~ a*b", a=[1, 2], b=[1, 2, 3])


@pytest.mark.parametrize(
    ("formula", "x"), [("y ~ exp(1.5*x)", 0), ("y ~ abs(x)", 0.1), ("y ~ log(x)", 1)]
)
def test_a_second_order_that_cannot_be_trusted_warns(budget, formula, x):
    with pytest.warns(ms.MeasurandWarning, match="second-order result cannot"):
        budget(formula, order=2, x=Normal(x, 1))


KINKS = ["maximum(a, b)", "pmin(a, b)", "abs(a - b) + a", "where(a > b, a, b)"]


def test_the_second_order_tells_the_exact_u_at_a_kink():
    """The larger of two has the SD σ·√(1 − 1/π) = 0.0826."""
    parts = {"a": ms.Normal(1, 0.1), "b": ms.Normal(1, 0.1)}
    with pytest.warns(ms.MeasurandWarning, match="nearer to 0.08[23]"):
        ms.MeasurementModel("y ~ maximum(a, b)").propagate(parts, order=2)


@pytest.mark.parametrize("formula", KINKS)
@pytest.mark.parametrize("options", [{}, {"order": 2}, {"method": "kragten"}])
@pytest.mark.parametrize("others", range(4))
def test_a_kink_is_told_wherever_its_inputs_stand(formula, options, others):
    names = [f"z{n}" for n in range(others)]
    model = ms.MeasurementModel(f"y ~ {' + '.join([*names, formula])}")
    parts = {name: ms.Normal(0, 0.001) for name in names} | {"b": ms.Normal(1, 0.1)}
    batch = np.where(np.arange(100) == 37, 1.02, 3.0)
    for a in (1.02, batch):
        with pytest.warns(ms.MeasurandWarning, match="cannot be trusted"):
            model.propagate(parts | {"a": ms.Normal(a, 0.1)}, **options)
    assert not model.propagate(parts | {"a": ms.Normal(3, 0.1)}, **options).notes


@pytest.mark.parametrize("order", [1, 2])
def test_a_clipped_function_is_told(order):
    import jax.numpy as jnp

    model = ms.MeasurementModel(lambda x: jnp.clip(x, 0, 1))
    with pytest.warns(ms.MeasurandWarning, match="cannot be trusted"):
        model.propagate({"x": ms.Normal(0.87, 0.1)}, order=order)
