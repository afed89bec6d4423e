"""Control charts, proficiency tests, top-down uncertainty and robustness."""

import math

import numpy as np
from level_study import Case
from scipy import special
from series_designs import LARGE, MEAN, RERUN, Design, outside, tails

import measurand as ms

BEYOND = {sds: float(special.ndtr(-sds)) for sds in (1, 2, 3)}
# The chance of an alarm at one run of a long chart. R-4s is that of two successive singles.
RULES = {
    "1-2s": 2 * BEYOND[2],
    "1-3s": 2 * BEYOND[3],
    "2-2s": 2 * BEYOND[2] ** 2,
    "R-4s": 2 * BEYOND[2] ** 2,
    "4-1s": 2 * BEYOND[1] ** 4,
    "7x": 2 / 2**7,
    "10x": 2 / 2**10,
    "8T": 2 / math.factorial(8),
}
RARE = 0.0005
"""The allowance where the stated probability is itself a few tenths of a point."""
TWENTY = Design("20 single results", (1,) * 20)
DUPLICATES = Design("20 runs of 2", (2,) * 20)
YEAR = Design("one rerun among 200 singles", (2,) + (1,) * 199)
LOST_DUPLICATE = Design("20 runs of 2, with 2 results lost", (2,) * 18 + (1, 1))


def rules(text, *, step=0.0, log=False, known=True, **case):
    def trial(rng):
        values = rng.normal(MEAN, 1, 2000)
        values = (values / step).round() * step if step else values
        fit = ms.ControlChart(
            "log(y) ~ 1" if log else "y ~ 1",
            {"y": np.exp(values) if log else values},
            rules=list(RULES),
            **{"target": MEAN, "sd": 1} if known else {},
        ).fit()
        raised = ", ".join(fit.table["alarms"][10:]).split(", ")
        return [raised.count(rule) / 1990 for rule in RULES], fit

    return Case("Alarm rules of a chart", text, RULES, trial, 30, **{"allowance": RARE} | case)


def control_limits(design, limits="shewhart", *, size=1, stated=BEYOND[3], **case):
    """For a later run of so many results, with the design as the first phase."""
    sd = (design.share + design.repeatability**2 / size) ** 0.5
    later = {"series": [0] * size, "y": MEAN + np.arange(size) / 10}

    def trial(rng):
        sample = design.draw(rng)
        fit = ms.ControlChart("y ~ series", later, baseline=sample.data, limits=limits).fit()
        lower, upper = fit.table[["lower_control", "upper_control"]].to_numpy()[0]
        return sample.outside(lower, upper, sd), fit

    case = {"allowance": RARE, "datasets": 60} | case
    return Case("Control limits", f"{limits}, from {design.text}", tails(stated), trial, **case)


def known_limits(rng):
    options = {"target": MEAN, "sd": 1, "repeatability": DUPLICATES.repeatability}
    fit = ms.ControlChart("y ~ series", DUPLICATES.draw(rng).data, **options).fit()
    return outside(*fit.table[["lower_control", "upper_control"]].to_numpy()[0], 0.75**0.5), fit


def scores(text, labs, options, *, score="signal", **case):
    """σ is the true SD of the laboratories."""

    def trial(rng):
        data = {"lab": np.arange(labs), "y": rng.normal(MEAN, 1, labs), "u": np.ones(labs)}
        fit = ms.Proficiency("y ~ lab", data, u="u", **options).fit()
        table = fit.table
        is_flagged = table["signal"] != "" if score == "signal" else table[score].abs() > 2
        return [np.mean(is_flagged & (side * table["z"] > 0)) for side in (-1, 1)], fit

    return Case("Proficiency scores", text, tails(BEYOND[2]), trial, 150, **case)


def homogeneity(design, **case):
    """The SD between items is on the limit, and the expanded limit may be exceeded in 5 %."""

    def trial(rng):
        data, sigma = design.draw(rng).data, design.share**0.5 / 0.3
        fit = ms.Homogeneity("y ~ series", data, sigma=sigma).fit()
        return [fit.between > fit.expanded_limit], fit

    name = "Expanded limits of homogeneity and stability"
    return Case(name, design.text, {"beyond": 0.05}, trial, 400, at_most=True, **case)


def stability(before, after, **case):
    """The change is on the limit. The chance is over the error of the change."""

    def trial(rng):
        result = ms.compare_stability(rng.normal(size=before), rng.normal(size=after), sigma=3)
        spread = (1 / before + 1 / after) ** 0.5
        return [special.ndtr((result.limit - result.expanded_limit) / spread)], result

    name, text = "Expanded limits of homogeneity and stability", f"{before} and {after} results"
    return Case(name, text, {"beyond": BEYOND[2]}, trial, 300, **case)


def top_down(design, rounds, *, bias=1.0, **case):
    """Each sample has a bias of its own, with this SD, which the rounds show."""

    def trial(rng):
        controls = {"run": design.series, "result": design.draw(rng).values}
        errors = rng.normal(0, np.hypot(1, bias), rounds) + rng.normal(0, 0.3, rounds)
        evidence = {"result": MEAN + errors, "assigned": MEAN, "u_assigned": 0.3}
        result = ms.top_down(controls, proficiency=evidence)
        return [special.ndtr(-result.expanded() / np.hypot(1, bias))] * 2, result

    text = f"{design.text}, {rounds} rounds" + ", large bias" * (bias > 1)
    return Case("Top-down U", text, tails(BEYOND[2]), trial, 150, at_most=True, **case)


def robustness(text, runs, factors, *, copies=1, lost=0, outside_dof=None, **case):
    """No factor has an effect. Each margin is held against the true error of an effect."""
    names = list("abcdefg")[:factors]
    plan = ms.plan_robustness(dict.fromkeys(names, (-1, 1)), runs=runs).table
    settings = {name: np.tile(plan[name], copies)[lost:] for name in plan if name != "run"}
    formula = "y ~ " + " + ".join(names)

    def trial(rng):
        options = {}
        if outside_dof:
            options = {"sd": (rng.chisquare(outside_dof) / outside_dof) ** 0.5, "dof": outside_dof}
        data = settings | {"y": rng.normal(MEAN, 1, runs * copies - lost)}
        fit = ms.Robustness(formula, data, **options).fit()
        table = fit.table
        effects, is_large = table["effect"].to_numpy(), table["significant"].to_numpy()
        is_any = np.abs(effects).max() > fit.simultaneous_margin
        return [*np.mean([is_large & (effects < 0), is_large & (effects > 0)], axis=1), is_any], fit

    stated = tails(0.025) | {"any effect": 0.05}
    return Case("Margins of robustness", text, stated, trial, 200, **case)


ESTIMATED = "not 0.27 %"
CONSENSUS = "In a consensus of so few"
LENTH = "wider than the confidence needs"
ALIKE = Design("20 runs of 2 that do not differ", (2,) * 20, 0.0)

CASES = [
    rules("known limits"),
    rules("known limits, log scale", log=True),
    rules("limits from the 2,000 results", known=False),
    rules("known limits, rounded to half an SD", step=0.5, told="are rarer", allowance=0.022),
    Case("Control limits", "known, runs of 2", tails(BEYOND[3]), known_limits, 3, RARE),
    control_limits(YEAR),
    *(control_limits(design, told=ESTIMATED, allowance=0.003) for design in (TWENTY, RERUN)),
    *(
        control_limits(design, size=2, told=ESTIMATED, allowance=0.0035)
        for design in (DUPLICATES, LOST_DUPLICATE)
    ),
    control_limits(LARGE, told=ESTIMATED, allowance=0.0055),
    control_limits(TWENTY, "moving-range", told=ESTIMATED, allowance=0.0045),
    control_limits(ALIKE, "within-run", size=2, told=ESTIMATED, allowance=0.0035),
    *(control_limits(d, "tolerance", stated=0.1, at_most=True) for d in (DUPLICATES, RERUN)),
    scores("z, with a given value and σ", 30, {"assigned": MEAN, "sigma": 1}),
    scores("ζ, with a given value", 30, {"assigned": MEAN, "sigma": 1}, score="zeta"),
    scores("Algorithm A, 30 laboratories", 30, {}),
    scores("mean and SD, 30 laboratories", 30, {"assigned": "mean"}),
    scores("Algorithm A, 12 laboratories", 12, {}, told=CONSENSUS, allowance=0.01),
    scores("given σ, 12 laboratories", 12, {"sigma": 1}, told=CONSENSUS, allowance=0.01),
    scores("median, 12 laboratories", 12, {"assigned": "median"}, told=CONSENSUS, allowance=0.014),
    homogeneity(Design("10 items in duplicate", (2,) * 10, 0.3)),
    homogeneity(Design("10 items in duplicate, with 2 results lost", (2,) * 8 + (1, 1), 0.3)),
    stability(20, 6, told="With few results", allowance=0.015),
    stability(3, 3, told="With few results", allowance=0.038),
    *(top_down(design, 6) for design in (TWENTY, RERUN, LARGE)),
    top_down(TWENTY, 6, bias=4, told="about 92 %", allowance=0.018),
    robustness("Lenth, 7 factors in 8 runs", 8, 7, told=LENTH, allowance=0.038),
    robustness("Lenth, 7 factors in 12 runs", 12, 7, told=LENTH, allowance=0.038),
    robustness("an SD from outside", 8, 7, outside_dof=10),
    robustness("8 runs in duplicate", 8, 7, copies=2),
    robustness("4 factors in 12 runs, one lost", 12, 4, lost=1),
]
