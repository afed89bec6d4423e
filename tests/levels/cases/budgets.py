"""Coverage intervals of budgets and Monte Carlo runs, and the methods that end in one."""

from functools import partial

import numpy as np
from level_study import Case
from scipy.special import ndtr, ndtri

import measurand as ms

TAILS = {"below": 0.025, "above": 0.025}
SAME, MEAN = ms.MeasurementModel("y ~ a"), ms.MeasurementModel("y ~ (a + b)/2")
DIFFERENCE = ms.MeasurementModel("y ~ a - b")
LEVELS = np.array([0.0, 2, 4, 6, 8]).repeat(2)


def misses(budget, true):
    reach = budget.expanded()
    return (np.mean(budget.value + reach < true), np.mean(budget.value - reach > true)), budget


def chances(budget, sd):
    """Where the result's error is normal, and independent of its estimated uncertainty."""
    return [ndtr(-budget.expanded() / sd)] * 2, budget


def drawn_misses(rng, model, inputs, true):
    drawn = model.monte_carlo(inputs, draws=4000, seed=int(rng.integers(2**31)))
    lower, upper = drawn.interval()
    return (upper < true, lower > true), drawn


def readings(counts, rng):
    sds = np.array([1.0, 0.7])
    a, b = (ms.TypeA(rng.normal(0, sd, n)) for sd, n in zip(sds, counts, strict=True))
    return chances(DIFFERENCE.propagate({"a": a, "b": b}), np.sqrt(np.sum(sds**2 / counts)))


def precision(rng, sizes):
    day = np.arange(len(sizes)).repeat(sizes)
    y = rng.normal(0, 1, len(sizes))[day] + rng.normal(0, 1, len(day))
    return ms.RandomEffects("y ~ 1 + (1|day)", {"day": day, "y": y}).fit()


def used_twice(sizes, rng):
    fit = precision(rng, sizes)
    mean = MEAN.propagate({"a": fit.quantity(), "b": fit.quantity(replicates=2)})
    return chances(mean, np.sqrt(2 + 1.5) / 2)


def drawn_twice(rng):
    fit = precision(rng, [2] * 6)
    inputs = {"a": fit.quantity(), "b": fit.quantity()}
    drawn = MEAN.monte_carlo(inputs, draws=30_000, seed=int(rng.integers(2**31)))
    return ndtr(np.array([-1, 1]) * drawn.interval()[::-1]), drawn


def stratified(rng, mean, sd, count=200):
    return rng.permutation(mean + sd * ndtri((np.arange(count) + rng.random()) / count))


def sample_less_blank(rng):
    fit = ms.Calibration("y ~ x", {"x": LEVELS, "y": rng.normal(1 + 2 * LEVELS, 0.2)}).fit()
    a, b = (fit.quantity(stratified(rng, 1 + 2 * x, 0.2)) for x in (6, 2))
    return misses(DIFFERENCE.propagate({"a": a, "b": b}), 4)


def weighted_reading(rng):
    x = np.array([1.0, 3, 10, 30, 100]).repeat(2)
    data = {"x": x, "y": rng.normal(2 * x, 0.2 * x)}
    fit = ms.Calibration("y ~ x", data, weights="1/x^2").fit()
    return drawn_misses(rng, SAME, {"a": fit.quantity(rng.normal(40, 4))}, 20)


def addition(rng, sd=0.3, series=1, between=0.0):
    run, added = np.arange(series).repeat(len(LEVELS)), np.tile(LEVELS, series)
    content = rng.normal(4, between, series)[run]
    data = {"run": run, "added": added, "y": rng.normal(2 * (content + added), sd)}
    options = {"series": "run"} if series > 1 else {}
    return ms.StandardAddition("y ~ added", data, **options).fit()


def added(rng, **design):
    fit = addition(rng, **design)
    return misses(SAME.propagate({"a": fit.quantity()}), 4)[0], fit


def added_and_drawn(rng):
    return drawn_misses(rng, SAME, {"a": addition(rng, sd=1.5).quantity()}, 4)


def native(approach, rng):
    added = np.tile(LEVELS * 2, 2)
    medium = np.repeat(["solvent", "matrix"], len(LEVELS))
    y = rng.normal(2 * (added + 3 * (medium == "matrix")), 0.2)
    data = {"added": added, "medium": medium, "y": y}
    fit = ms.NativeContent("y ~ added", data, approach=approach).fit()
    return misses(fit.quantity(stratified(rng, 2 * (3 + 5), 0.2)), 5)


def response_factor(rng):
    ratio = np.array([0.25, 0.5, 1, 2, 4, 8])
    fit = ms.ResponseFactor("a ~ c", {"c": ratio, "a": ratio * rng.normal(0.9, 0.02, 6)}).fit()
    found = ms.one_point(0.9, 1.0, response_factor=fit.quantity())
    return (*misses(found, 1)[0], fit.trend_p_value < 0.05), fit


def isotopes(rng):
    natural, labelled = np.array([[0.9, 0.09, 0.01, 0, 0], [0.01, 0.04, 0.85, 0.08, 0.02]])
    data = {"n": natural, "l": labelled, "y": rng.normal(0.4 * natural + 0.6 * labelled, 0.003)}
    return misses(ms.IsotopePattern("y ~ n + l", data, calibrant=3.0).fit().budget, 2)


BUDGET, DRAWN = "A budget's coverage interval", "Monte Carlo interval"
ADDITION, WITHIN = "Standard addition", "Calibrants within the sample"

CASES = [
    Case(BUDGET, "means of 6 and 4 readings", TAILS, partial(readings, [6, 4]), 1000),
    Case(
        BUDGET,
        "means of 2 and 10 readings",
        TAILS,
        partial(readings, [2, 10]),
        1000,
        0.035,
        told="at most 2 degrees of freedom",
    ),
    Case(BUDGET, "a precision of 6 × 2, used twice", TAILS, partial(used_twice, [2] * 6)),
    Case(BUDGET, "a precision of 3 × 3, used twice", TAILS, partial(used_twice, [3] * 3)),
    Case(BUDGET, "a precision with lost results", TAILS, partial(used_twice, [3, 1, 2, 3, 1, 2])),
    Case(BUDGET, "two readings on one curve", TAILS, sample_less_blank, 200),
    Case(DRAWN, "a precision of 6 × 2, used twice", TAILS, drawn_twice, 200),
    Case(DRAWN, "a reading with weights 1/x²", TAILS, weighted_reading, 120),
    Case(DRAWN, "a noisy standard addition", TAILS, added_and_drawn, 400),
    Case(ADDITION, "five additions in duplicate", TAILS, added, 800),
    Case(
        ADDITION,
        "a noisy line",
        TAILS,
        partial(added, sd=1.5),
        800,
        0.015,
        told="misses more often on one side",
    ),
    Case(ADDITION, "three series", TAILS, partial(added, series=3, between=0.3), 400),
    *(
        Case("Native content", approach, TAILS, partial(native, approach), 120)
        for approach in (
            "subtract-measured",
            "subtract-spiked",
            "slope-ratio",
            "standard-addition",
            "matrix-intercept",
        )
    ),
    Case(WITHIN, "a response factor", TAILS | {"trend": 0.05}, response_factor, 600),
    Case(WITHIN, "an isotope pattern", TAILS, isotopes, 600),
]
