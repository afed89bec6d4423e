"""Tolerance intervals, and the profiles that rest on them."""

import numpy as np
from level_study import Case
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
    outside,
    tails,
)

import measurand as ms

FORMULA = "y ~ 1 + (1|series)"
NAMES = {
    "mee": "Mee's tolerance interval",
    "matched": "Matched tolerance interval",
    "hoffman-kringle": "Hoffman–Kringle tolerance interval",
    "mls": "Modified large-sample tolerance interval",
    "gpq": "Generalised pivotal tolerance interval",
    "bootstrap": "Bootstrap tolerance interval",
    "exact": "Exact and Wilks's tolerance intervals",
    "wilks": "Exact and Wilks's tolerance intervals",
}
BIAS = "Interval of a bias"
THIRTY_NINE = Design("39 independent results, by Wilks", (1,) * 39, 0.0)


def interval(method, design, *, confidence=None, side="both", estimator="anova", **case):
    formula = {0.0: "y ~ 1", NESTED.share: "y ~ 1 + (1|series/run)"}.get(design.share, FORMULA)
    share = 0.8 if confidence else 0.9
    model = ms.ToleranceInterval(
        formula,
        method=method,
        content=share,
        confidence=confidence,
        side=side,
        estimator=estimator,
        draws=2000 if method in ("gpq", "bootstrap") else None,
    )

    def trial(rng):
        sample = design.draw(rng)
        fit = model.fit(sample.data | ({"run": design.pairs} if design is NESTED else {}))
        if confidence:
            return [sample.short_of(share, fit.lower, fit.upper)], fit
        return sample.outside(fit.lower, fit.upper)[side == "upper" :], fit

    stated = tails(0.05) if side == "both" else {"above": 0.1}
    words = [design.text, "β-content" if confidence else "β-expectation"]
    words += ["one-sided"] * (side != "both") + ["REML"] * (estimator == "reml")
    return Case(
        NAMES[method],
        ", ".join(words),
        {"too narrow": 1 - confidence} if confidence else stated,
        trial,
        **{"datasets": 200} | case,
    )


def rounded(method, **case):
    model = ms.ToleranceInterval(FORMULA, method=method)

    def trial(rng):
        fit = model.fit({"series": TIDY.series, "y": (2 * TIDY.draw(rng).values).round() / 2})
        return outside(fit.lower, fit.upper), fit

    return Case(NAMES[method], "8 series of 3, rounded to half an SD", tails(0.05), trial, **case)


def profile(design, *, scale="linear", **case):
    """On a log scale, the results scatter by a factor of 2."""
    model = ms.AccuracyProfile("y ~ conc", scale=scale)

    def trial(rng):
        sample = design.draw(rng)
        found = MEAN * 2 ** (sample.values - MEAN) if scale == "log" else sample.values
        fit = model.fit({"series": design.series, "y": found, "conc": np.full(len(found), MEAN)})
        limits = fit.table[["lower", "upper"]].to_numpy()[0]
        return sample.outside(*(MEAN + np.log2(limits / MEAN) if scale == "log" else limits)), fit

    text = design.text + (", log scale" if scale == "log" else "")
    return Case("Limits and risk of a profile", text, tails(0.1), trial, datasets=100, **case)


def risk(design, method, **case):
    """The acceptance limits are put where the risk should be 5 %, and its real size is taken."""

    def trial(rng):
        sample = design.draw(rng)
        limits = ms.ToleranceInterval(FORMULA, sample.data, method=method).fit()
        if not limits.lower < MEAN < limits.upper:
            return None
        acceptance = ms.Absolute(MEAN - limits.lower, limits.upper - MEAN)
        data = sample.data | {"conc": np.full(len(sample.values), MEAN)}
        model = ms.AccuracyProfile("y ~ conc", acceptance=acceptance, method=method, content=0.9)
        fit = model.fit(data)
        reported = fit.table[["risk_below", "risk_above"]].to_numpy()[0]
        return sample.outside(limits.lower, limits.upper) + 0.05 - reported, fit

    text = f"{design.text}, risk by {method}"
    return Case("Limits and risk of a profile", text, tails(0.05), trial, datasets=100, **case)


def trueness(design, *, u_reference=0.0, estimator="anova", **case):
    model = ms.AccuracyProfile("y ~ conc", reference_u=u_reference, estimator=estimator)

    def trial(rng):
        sample = design.draw(rng)
        data = sample.data | {"conc": np.full(len(sample.values), MEAN)}
        result = model.fit(data).trueness()
        lower, upper = MEAN + result.table[["lower", "upper"]].to_numpy()[0]
        if u_reference:
            return outside(lower, upper, u_reference), result
        return sample.outside(lower, upper, 0.0), result

    text = (
        design.text + ", uncertain reference" * bool(u_reference) + ", REML" * (estimator == "reml")
    )
    return Case(BIAS, text, tails(0.025), trial, **{"datasets": 100} | case)


def slope(rng):
    conc, series = np.tile(np.repeat([1.0, 5, 20, 100], 2), 4), np.arange(4).repeat(8)
    found = conc * (1 + rng.normal(0, 0.02, 4)[series] + rng.normal(0, 0.02, 32))
    data = {"series": series, "conc": conc, "y": found}
    result = ms.AccuracyProfile("y ~ conc", data).fit().trueness()
    lower, upper = result.linearity.loc["slope", ["lower", "upper"]]
    return (upper < 1, lower > 1), result


LEVEL = "real mean coverage of"
CONFIDENCE = "real confidence of"
UNEVEN = "very uneven"
TOO_WIDE = "far too wide"
SEVERAL = "wider than needed"
SHORT = "fell short by up to"
FEW = "wider than the confidence needs"


def content(method, design, **options):
    return interval(method, design, confidence=0.9, **options)


CASES = [
    *(interval("mee", design) for design in (TIDY, SMALL, LOST, NESTED)),
    interval("mee", TIDY, side="upper"),
    interval("mee", TWO, told=LEVEL, allowance=0.01),
    interval("mee", RERUN, told=UNEVEN, allowance=0.006),
    interval("mee", LARGE, told=UNEVEN, allowance=0.01),
    *(interval("mee", design, estimator="reml") for design in (RERUN, LARGE)),
    *(content("mee", design, told=CONFIDENCE, allowance=0.025) for design in (TIDY, LOST)),
    content("mee", TIDY, side="upper", told=CONFIDENCE, allowance=0.03),
    content("mee", TWO, told=CONFIDENCE, allowance=0.05),
    *(content("mee", design, told=UNEVEN, allowance=0.02) for design in (RERUN, LARGE)),
    rounded("mee"),
    *(interval("matched", design) for design in (SMALL, TWO, LOST, RERUN, LARGE)),
    interval("matched", SMALL, side="upper"),
    *(content("matched", design) for design in (SMALL, TWO, LOST, RERUN, LARGE)),
    content("matched", SMALL, side="upper"),
    rounded("matched"),
    *(
        content(method, design, told=CONFIDENCE, allowance=0.025)
        for method in ("hoffman-kringle", "mls")
        for design in (TIDY, TWO, LOST)
    ),
    *(content(m, RERUN, told=TOO_WIDE, allowance=0.05) for m in ("hoffman-kringle", "mls")),
    *(content(m, NESTED, told=SEVERAL, allowance=0.045) for m in ("hoffman-kringle", "mls")),
    *(content("gpq", design, told=CONFIDENCE, allowance=0.035) for design in (TIDY, LOST)),
    content("gpq", TIDY, side="upper", told=CONFIDENCE, allowance=0.015),
    content("gpq", TWO, told=CONFIDENCE, allowance=0.055),
    content("gpq", RERUN, told=TOO_WIDE, allowance=0.07),
    content("gpq", NESTED, told=SEVERAL, allowance=0.06),
    interval("gpq", TIDY),
    interval("gpq", TIDY, side="upper"),
    interval("gpq", LOST, told=LEVEL, allowance=0.007),
    interval("gpq", TWO, told=LEVEL, allowance=0.026),
    interval("gpq", RERUN, told=TOO_WIDE, allowance=0.016),
    interval("gpq", NESTED, told=SEVERAL, allowance=0.015),
    *(interval("bootstrap", design, told=SHORT, allowance=0.01) for design in (TIDY, LOST, RERUN)),
    interval("bootstrap", TWO, told=SHORT, allowance=0.025),
    interval("bootstrap", TIDY, side="upper"),
    content("bootstrap", TIDY, at_most=True),
    content("bootstrap", TIDY, side="upper"),
    content("bootstrap", LOST, told="fall further short", allowance=0.045),
    content("bootstrap", RERUN, told="fall further short", allowance=0.075),
    *(interval("exact", SINGLES, side=side, datasets=5) for side in ("both", "upper")),
    *(content("exact", SINGLES, side=side, datasets=5) for side in ("both", "upper")),
    *(interval("wilks", THIRTY_NINE, side=side) for side in ("both", "upper")),
    *(content("wilks", THIRTY_NINE, side=side, at_most=True) for side in ("both", "upper")),
    *(profile(design) for design in (TIDY, LOST)),
    profile(TIDY, scale="log"),
    profile(TWO, told=LEVEL, allowance=0.01),
    risk(TIDY, "mee"),
    risk(SMALL, "matched"),
    *(trueness(design) for design in (TIDY, LOST, RERUN, LARGE)),
    trueness(LARGE, estimator="reml", told=FEW, allowance=0.008),
    trueness(SMALL, told=FEW, allowance=0.018),
    trueness(TWO, told=FEW, allowance=0.025),
    trueness(SMALL, u_reference=0.3, datasets=300),
    Case(BIAS, "slope through 4 levels in 4 series", tails(0.025), slope, 400, 0.015, told=FEW),
]
