"""Comparisons of slopes, of methods and with a certified value, and global risks."""

from functools import partial

import numpy as np
from level_study import Case
from scipy.special import ndtr, ndtri

import measurand as ms

SIDES = ("below", "above")
LINE = {f"{name} {side}": 0.025 for name in ("intercept", "slope") for side in SIDES}
AGREEMENT = {f"{name} {side}": 0.025 for name in ("bias", "upper limit") for side in SIDES}
BIAS = {f"bias {side}": 0.025 for side in SIDES}
X = np.array([1.0, 2, 4, 6, 8, 10])


def slopes(rng):
    def line(x, sd):
        return ms.Calibration("y ~ x", {"x": x, "y": rng.normal(2 * x, sd)}).fit()

    found = ms.compare_slopes(line(X.repeat(2), 0.1), line(X, 0.3))
    return [found.p_value < 0.05 and (found.ratio > 1) == side for side in (False, True)], found


def slopes_by_day(rng):
    def days():
        return {day: rng.normal(2, 0.1, count) for day, count in enumerate((3, 2, 3))}

    found = ms.compare_slopes(days(), days())
    return (found.p_value < 0.05, *(found.anova["p_value"].iloc[:3] < 0.05)), found


def pairs(rng, count, cv=0.0, step=0.0):
    true = np.geomspace(5, 100, count)
    x, y = rng.normal(true, cv * true if cv else 1.0, (2, count))
    return {"x": x, "y": y} if not step else {"x": np.round(x / step), "y": np.round(y / step)}


def compared(rng, method, truths, at=None, **design):
    fit = ms.MethodComparison("y ~ x", pairs(rng, **design), method=method, at=at).fit()
    rows = fit.table.loc[list(truths)]
    true = list(truths.values())
    return np.column_stack([rows["upper"] < true, rows["lower"] > true]).ravel(), fit


def line(method, **design):
    return partial(compared, method=method, truths={"intercept": 0, "slope": 1}, **design)


def agreement(count, rng):
    """The mean difference is independent of the SD, so each width gives the chance of a miss."""
    fit = ms.MethodComparison("y ~ x", pairs(rng, count), method="bland-altman").fit()
    table, sd = fit.table, 2**0.5
    limits = table.loc[["bias", "upper_agreement"], ["upper", "lower"]] - table.value["bias"]
    distances = (limits.to_numpy() - [[0], [ndtri(0.975) * sd]]) * [-1, 1]
    return ndtr(distances.ravel() * count**0.5 / sd), fit


def certified(count, u, rng):
    found = ms.compare_to_certified(ms.TypeA(rng.normal(10, 1, count)), ms.Normal(10, u))
    return [ndtr(-found.k * found.u / np.hypot(count**-0.5, u))] * 2, found


SPECIFICATION = ms.Conformity(lower=8, upper=12, risk=0.2)
RISKS = SPECIFICATION.global_risks(ms.LogNormal(10, 1.2), lambda x: 0.05 * x)


def judged(rng):
    spread = np.log1p(0.12**2)
    true = rng.lognormal(np.log(10) - spread / 2, spread**0.5, 1000)
    results = rng.normal(true, 0.05 * true)
    accepted = SPECIFICATION.assess(results, 0.05 * results).accept
    conforms = (true >= 8) & (true <= 12)
    return (np.mean(accepted & ~conforms), np.mean(~accepted & conforms)), RISKS


SLOPES, DEMING, RANKS = "Comparison of slopes", "Deming regression", "Passing–Bablok regression"
ALTMAN, CERTIFIED = "Bland–Altman", "Comparison with a certified value"
APPROXIMATE, OUTER_END = "only approximate", "beyond the outer end more often"
TAILS = dict.fromkeys(SIDES, 0.025)
TERMS = dict.fromkeys(["t test", "medium", "series", "interaction"], 0.05)

CASES = [
    Case(SLOPES, "two lines of unequal scatter", TAILS, slopes, 800),
    Case(SLOPES, "three days, one slope lost", TERMS, slopes_by_day, 400, 0.02, told="only rough"),
    Case(DEMING, "40 samples", LINE, line("deming", count=40), 600),
    Case(DEMING, "10 samples, rounded to one SD", LINE, line("deming", count=10, step=1), 600),
    Case(DEMING, "weighted, 15 samples", LINE, line("weighted-deming", count=15, cv=0.05), 100),
    Case(
        RANKS,
        "40 samples, CV 5 %",
        LINE,
        line("passing-bablok", count=40, cv=0.05),
        600,
        0.025,
        told=APPROXIMATE,
    ),
    Case(
        RANKS,
        "40 samples, constant SD",
        LINE,
        line("passing-bablok", count=40),
        600,
        0.05,
        told=APPROXIMATE,
    ),
    Case(
        RANKS,
        "20 samples, rounded to one SD",
        LINE,
        line("passing-bablok", count=20, step=1),
        600,
        0.025,
        told=APPROXIMATE,
    ),
    Case(
        RANKS,
        "the bias at a decision point",
        BIAS,
        partial(compared, method="passing-bablok", truths={"bias at 30": 0}, at=30, count=20),
        40,
    ),
    Case(ALTMAN, "10 samples", AGREEMENT, partial(agreement, 10), 300, 0.045, told=OUTER_END),
    Case(ALTMAN, "40 samples", AGREEMENT, partial(agreement, 40), 300, 0.025, told=OUTER_END),
    Case(CERTIFIED, "6 results", TAILS, partial(certified, 6, 0.3), 1000),
    Case(
        CERTIFIED,
        "3 results",
        TAILS,
        partial(certified, 3, 0.3),
        1000,
        0.012,
        told="at most 2 degrees of freedom",
    ),
    Case(
        "Global risks",
        "a skewed process, a relative u",
        {"consumer": RISKS.consumer, "producer": RISKS.producer},
        judged,
        allowance=0.0,
    ),
]
