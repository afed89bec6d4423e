"""The probabilities that a validation, a run and a decision state. All data are made up."""

import numpy as np
from level_study import Case
from scipy import stats

import measurand as ms

GIVEN = "reported ~ nominal"
TAILS = {"below": 0.025, "above": 0.025}
DESIGNS = {
    "one series": ((6,), 0, None),
    "3 series of 3": ((3, 3, 3), 1, None),
    "two series": ((6, 6), 1, None),
    "lost results": ((3, 1, 3, 2), 1, None),
    "one replicated run among singles": ((6, 1, 1, 1), 1, None),
    "a rounded last digit": ((3, 3, 3), 1, 0),
}
"""The size of each series, the SD between them, and the decimals. The SD within them is 1."""


def spikes(rng, sizes, between, decimals, mean=100.0):
    series = np.repeat(np.arange(len(sizes)), sizes)
    found = mean + between * rng.normal(size=len(sizes))[series] + rng.normal(size=len(series))
    return {
        "series": series,
        "sample": [f"Q{n}" for n in range(len(series))],
        "role": "qc",
        "nominal": 100.0,
        "reported": found if decimals is None else found.round(decimals),
    }


def only(kind, **settings):
    return {"validation": {"criteria": {kind: settings}}}


def observed(rng, design, guideline):
    fit = ms.Validation(GIVEN, spikes(rng, *design), guideline=guideline).fit()
    return fit.checks["observed"].tolist(), fit


def recovery(design):
    def trial(rng):
        (_, lower, upper), fit = observed(rng, design, only("recovery", confidence=0.95))
        return (upper < 1, lower > 1), fit

    return trial


def upper_limit(kind, design):
    true = np.hypot(1, design[1] * (kind != "repeatability")) / 100

    def trial(rng):
        (_, upper), fit = observed(rng, design, only(kind, confidence=0.95))
        return [upper < true], fit

    return trial


def prediction(rng):
    (lower, upper), fit = observed(rng, DESIGNS["one series"], only("tolerance_limits"))
    return (stats.norm.cdf(100 * lower), stats.norm.sf(100 * upper)), fit


def legal_limit(name, bias, **options):
    """The share of results at the limit that are judged wrongly, on the regulation's design."""

    def trial(rng):
        table = spikes(rng, (6, 6, 6), 0.5, None, 100 + bias)
        model = ms.Validation(GIVEN, table, guideline="eu-2021-808", scope="limits", **options)
        fit = model.fit()
        sd, limit = np.hypot(1, 0.5), getattr(fit, name)
        if name == "cc_alpha":
            return [stats.norm.sf(limit, 100 + bias, sd)], fit
        return [stats.norm.cdf(100, limit * (1 + bias / 100), sd)], fit

    return trial


LEVELS = np.array([1, 2, 5, 20, 100, 400, 800, 1000.0])
WEIGHTED = ms.Calibration("response ~ nominal", weights="1/x^2")


def run_of(rng, injections, own_error):
    """Eight standards, and a sample at 500 that was diluted ten times and prepared twice."""
    true = np.r_[LEVELS, 50, 50]
    prepared = np.repeat(true * (1 + own_error * rng.normal(size=len(true))), injections)
    table = {
        "sample": np.repeat([*map(str, LEVELS), "S", "S"], injections),
        "role": np.repeat(["standard"] * 8 + ["unknown"] * 2, injections),
        "nominal": np.repeat([*LEVELS, np.nan, np.nan], injections),
        "dilution": np.repeat([1] * 8 + [10] * 2, injections),
        "preparation": np.repeat(np.arange(10), injections),
        "response": prepared * (1 + 0.005 * rng.normal(size=len(prepared))),
    }
    return ms.Quantification(WEIGHTED, ms.read_run(table)).fit()


def sample_interval(injections, own_error):
    def trial(rng):
        fit = run_of(rng, injections, own_error)
        row = fit.samples.iloc[-1]
        return (row["upper"] < 500, row["lower"] > 500), fit

    return trial


def scattered(injections, own_error):
    def trial(rng):
        fit = run_of(rng, injections, own_error)
        return [fit.samples["caution"].iloc[-1] != ""], fit

    return trial


def decision(rule, readings):
    """An item just on the limit, measured so many times."""

    def trial(rng):
        results = rng.normal(10, 0.3, (500, readings))
        u = results.std(axis=1, ddof=1) / np.sqrt(readings)
        specification = ms.Conformity(upper=10, rule=rule)
        decided = specification.assess(results.mean(axis=1), u, dof=readings - 1)
        is_wrong = decided.accept if rule == "guarded-acceptance" else ~decided.accept
        return [is_wrong.mean()], decided

    return trial


CC = "are estimated from few results"
INTERMEDIATE = "Upper limit of the intermediate precision"
CASES = [
    *(
        Case("Confidence limits of a recovery", name, TAILS, recovery(design), 200, at_most=True)
        for name, design in DESIGNS.items()
    ),
    *(
        Case(
            "Upper limit of the repeatability",
            name,
            {"below": 0.05},
            upper_limit("repeatability", DESIGNS[name]),
            200,
            at_most="rounded" in name,
        )
        for name in ("one series", "lost results", "a rounded last digit")
    ),
    *(
        Case(
            INTERMEDIATE,
            name,
            {"below": 0.05},
            upper_limit("intermediate_precision", DESIGNS[name]),
            200,
            0.01,
            at_most=True,
        )
        for name in DESIGNS
        if name not in ("one series", "two series")
    ),
    *(
        Case(
            INTERMEDIATE,
            name,
            {"below": 0.05},
            upper_limit("intermediate_precision", (sizes, 2, None)),
            200,
            worst / 100 - 0.05,
            told=f"too low in up to {worst} % of studies",
        )
        for name, sizes, worst in (
            ("two series that differ", (6, 6), 28),
            ("three series that differ", (6, 6, 6), 19),
        )
    ),
    Case("Combined approach", "one series", {"below": 0.1, "above": 0.1}, prediction, 200),
    *(
        Case(
            "CCα by Regulation 2021/808",
            design,
            {"false positive": risk},
            legal_limit("cc_alpha", bias, **options),
            60,
            allowance,
            told=CC,
        )
        for design, risk, bias, options, allowance in (
            ("no bias", 0.05, 0, {"legal_limit": 100}, 0.005),
            ("a bias of 0.8 SD", 0.05, 0.9, {"legal_limit": 100}, 0.07),
            ("prohibited, a bias of 0.5 SD", 0.01, 0.55, {"prohibited": True}, 0.02),
        )
    ),
    *(
        Case(
            "CCβ by Regulation 2021/808",
            design,
            {"false negative": 0.05},
            legal_limit("cc_beta", bias, legal_limit=200, screening=100),
            60,
            0.07,
            told=CC,
        )
        for design, bias in (("no bias", 0), ("a bias of 0.8 SD", -0.9))
    ),
    Case(
        "A sample's interval in a run", "weights, a dilution", TAILS, sample_interval(1, 0.0), 200
    ),
    Case(
        "A sample's interval in a run", "repeated injections", TAILS, sample_interval(3, 0.02), 200
    ),
    Case("Replicates that scatter", "weights", {"alarm": 0.001}, scattered(1, 0.0), 200, 0.001),
    Case(
        "Replicates that scatter",
        "repeated injections",
        {"alarm": 0.001},
        scattered(3, 0.02),
        200,
        0.001,
        at_most=True,
    ),
    *(
        Case(
            "A guarded decision on the limit",
            f"{rule.replace('-', ' ')}, {n} readings",
            {"wrong": 0.05},
            decision(rule, n),
            40,
            0.001,
        )
        for rule in ("guarded-acceptance", "guarded-rejection")
        for n in (2, 6)
    ),
]
