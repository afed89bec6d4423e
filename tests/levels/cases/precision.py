"""Intervals of a precision study, and the tests of an interlaboratory one."""

import numpy as np
from level_study import Case
from scipy import special
from series_designs import (
    LARGE,
    LOST,
    MEAN,
    NESTED,
    RERUN,
    SINGLES,
    SMALL,
    TIDY,
    TWO,
    Design,
    tails,
)

import measurand as ms

LABS = Design("12 laboratories with 3 results", (3,) * 12)
ONE_LARGE_LAB = Design("", (5, 2, 2))
UNEQUAL_LABS = Design("12 laboratories with 2 to 6 results", (6,) * 8 + (2,) * 4, 0.2)
OUTLIERS = "Outlier tests of laboratories"
BUDGET = ms.MeasurementModel("c ~ found")


def fitted(sample, estimator="anova"):
    if sample.design is SINGLES:
        return ms.RandomEffects("y ~ 1", {"y": sample.values}).fit()
    if sample.design is NESTED:
        data = sample.data | {"run": NESTED.pairs}
        return ms.RandomEffects("y ~ 1 + (1|series/run)", data, estimator=estimator).fit()
    return ms.RandomEffects("y ~ 1 + (1|series)", sample.data, estimator=estimator).fit()


def described(design, estimator):
    return design.text + ", REML" * (estimator == "reml")


def sd_interval(component, design, estimator="anova", **case):
    name, sd = {
        "Residual": ("repeatability", design.repeatability),
        "series": ("between series", design.share**0.5),
        "Total": ("total", 1.0),
    }[component]

    def trial(rng):
        fit = fitted(sample := design.draw(rng), estimator)
        row = fit.table.loc[component]
        return sample.sd_outside(sd, row["lower"], row["upper"]), fit

    text = f"{name}, {described(design, estimator)}"
    return Case("Interval of an SD", text, tails(0.025), trial, **{"datasets": 200} | case)


def rounded_sd(rng):
    fit = ms.RandomEffects("y ~ 1", {"y": (2 * rng.normal(MEAN, 1, 10)).round() / 2}).fit()
    row = fit.table.loc["Residual"]
    return (row["lower"] > 1, row["upper"] < 1), fit


def mean_of_one_series(rng):
    fit = fitted(sample := SINGLES.draw(rng))
    line = next(line for line in str(fit.summary()).splitlines() if line.startswith("Mean"))
    lower, _, upper = line.split()[-3:]
    return sample.outside(float(lower), float(upper), 0.0), fit


def routine(design, estimator="anova", *, replicates=1, **case):
    """The interval of a budget that holds one routine result."""
    sd = (1 - design.repeatability**2 * (1 - 1 / replicates)) ** 0.5

    def trial(rng):
        fit = fitted(sample := design.draw(rng), estimator)
        budget = BUDGET.propagate({"found": fit.quantity(replicates=replicates)})
        reach = budget.expanded() / sample.radius * sample.dof**0.5
        return [special.stdtr(sample.dof, -reach / sd)] * 2, fit

    text = described(design, estimator) + ", mean of duplicates" * (replicates > 1)
    return Case("Precision in a budget", text, tails(0.025), trial, datasets=100, **case)


def limit(name, design, **case):
    sd = design.repeatability if name == "r" else 1.0

    def trial(rng):
        fit = fitted(sample := design.draw(rng))
        reach = fit.repeatability_limit if name == "r" else fit.reproducibility_limit
        reach *= sample.dof**0.5 / sample.radius
        return [2 * special.stdtr(sample.dof, -reach / (2**0.5 * sd))], fit

    return Case("Limits r and R", f"{name}, {design.text}", {"beyond": 0.05}, trial, 60, **case)


def laboratories(design, rng, step):
    values = design.draw(rng).values
    values = (values / step).round() * step if step else values
    return ms.Interlaboratory("y ~ series", {"series": design.series, "y": values}).fit()


def outlier_tests(design, step=0.0, **case):
    stated = {"Cochran": 0.05, "Grubbs low": 0.025, "Grubbs high": 0.025}
    stated |= {"double Grubbs low": 0.025, "double Grubbs high": 0.025}

    def trial(rng):
        fit = laboratories(design, rng, step)
        tests = fit.tests
        flagged = set(tests["test"][tests["verdict"] != ""])
        return [name in flagged for name in stated], fit

    text = design.text + ", rounded to half an SD" * bool(step)
    return Case(OUTLIERS, text, stated, trial, 300, **case)


def dixon(rng):
    """Only the first laboratory has enough results to be tested."""
    fit = laboratories(ONE_LARGE_LAB, rng, 0.0)
    tests = fit.tests
    return [tests["verdict"][tests["test"] == "Dixon"].item() != ""], fit


def mandel(design, **case):
    def trial(rng):
        fit = laboratories(design, rng, 0.0)
        table, limits = fit.table, fit.critical_values()
        h, k = table["h"].to_numpy(), table["k"].to_numpy()
        return np.mean([h < -limits["h"], h > limits["h"], k > limits["k"]], axis=1), fit

    stated = {"h below": 0.025, "h above": 0.025, "k above": 0.05}
    return Case("Mandel's h and k", design.text, stated, trial, 100, **case)


TOTAL = "interval of the total is approximate"
SMALL_STUDY = "exceeded more often"
UNEQUAL = "more often than stated"

CASES = [
    sd_interval("Residual", SINGLES, datasets=5),
    *(sd_interval("Residual", design) for design in (TIDY, LOST)),
    *(sd_interval("Residual", design, "reml") for design in (LOST, RERUN)),
    *(sd_interval("series", design) for design in (TIDY, TWO, LOST, NESTED)),
    *(sd_interval("series", d, told="very uneven", allowance=0.015) for d in (RERUN, LARGE)),
    *(sd_interval("Total", d, told=TOTAL, allowance=0.013) for d in (TIDY, SMALL, LOST, NESTED)),
    sd_interval("Total", LOST, "reml", told=TOTAL, allowance=0.01),
    sd_interval("Total", TWO, told=TOTAL, allowance=0.026),
    sd_interval("Total", RERUN, told="very uneven", allowance=0.07),
    sd_interval("Total", RERUN, "reml"),
    *(sd_interval("Total", LARGE, e, told=TOTAL, allowance=0.05) for e in ("anova", "reml")),
    Case("Interval of an SD", "10 results, rounded to half an SD", tails(0.025), rounded_sd, 400),
    Case("Interval of a mean", "one series of 10", tails(0.025), mean_of_one_series, 10),
    *(routine(design) for design in (TIDY, SMALL, TWO, LOST, RERUN, NESTED)),
    routine(RERUN, "reml"),
    routine(TIDY, replicates=2),
    *(limit(name, TIDY, told=SMALL_STUDY, allowance=0.02) for name in "rR"),
    *(limit("r", design, told=SMALL_STUDY, allowance=0.035) for design in (SINGLES, TWO)),
    limit("R", TWO, told=SMALL_STUDY, allowance=0.07),
    outlier_tests(LABS),
    outlier_tests(LABS, 0.5),
    outlier_tests(UNEQUAL_LABS, told=UNEQUAL, allowance=0.25),
    Case(OUTLIERS, "Dixon, in a laboratory with 5 results", {"Dixon": 0.05}, dixon, 400),
    mandel(LABS),
    mandel(UNEQUAL_LABS, told=UNEQUAL, allowance=0.04),
]
