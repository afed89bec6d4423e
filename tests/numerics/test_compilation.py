"""Compile time is the user's time, and threads must not change a result."""

import os

import jax
import numpy as np
import pandas as pd
import pytest

import measurand as ms


def study(rng):
    return pd.DataFrame({"day": np.repeat(list("abcd"), 3), "y": rng.normal(10, 1, 12)})


def bootstrap(rng, draws):
    ms.ToleranceInterval("y ~ (1|day)", study(rng), method="bootstrap", draws=draws).fit()


def double_bootstrap(rng, draws):
    options = {"content": 0.8, "confidence": 0.9, "method": "bootstrap", "draws": draws}
    ms.ToleranceInterval("y ~ (1|day)", study(rng), **options).fit()


def inputs(rng, size=None):
    return {"a": ms.Normal(rng.uniform(1, 2, size), 0.01), "b": ms.Normal(rng.uniform(1, 2), 0.01)}


def budget(rng, _):
    assert ms.MeasurementModel("y ~ a * exp(b / 7)").propagate(inputs(rng)).u > 0


def budgets(rng, _):
    model = ms.MeasurementModel("y ~ a * exp(b / 11)")
    assert model.propagate(inputs(rng, 500)).u.min() > 0


def growth(a, b):
    return a * jax.numpy.exp(b / 13)


def monte_carlo(rng, draws):
    ms.MeasurementModel(growth).monte_carlo(inputs(rng), draws=draws)


def refits(rng, draws):
    x = np.repeat([1.0, 3, 10, 30, 100, 300], 2)
    data = {"x": x, "y": 0.1 + 2 * x / (x + 20) + rng.normal(0, 0.01, 12)}
    fit = ms.Calibration("y ~ logistic4(x)", data).fit()
    fit.inverse(1.0, interval="bootstrap", draws=draws // 50)


@pytest.fixture(scope="module")
def compilations():
    events = []

    def listen(name, *_, **__):
        if name.endswith("backend_compile_duration"):
            events.append(name)

    jax.monitoring.register_event_duration_secs_listener(listen)
    jax.jit(lambda x: x + 1)(1)
    assert events, "The listener must hear a compilation."
    return events


@pytest.mark.parametrize("job", [bootstrap, double_bootstrap, budget, budgets, monte_carlo, refits])
def test_new_data_draws_and_model_objects_do_not_recompile(job, rng, compilations):
    job(rng, 20_000)
    compilations.clear()
    job(rng, 70_000)
    assert compilations == []


def test_monte_carlo_does_not_depend_on_the_threads(rng, monkeypatch):
    given, samples = inputs(rng), []
    for threads in (1, 5):
        monkeypatch.setattr(os, "cpu_count", lambda threads=threads: threads)
        samples.append(ms.MeasurementModel("y ~ a / b").monte_carlo(given, draws=200_000).samples)
    assert np.array_equal(*samples)
