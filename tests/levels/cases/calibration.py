"""Calibration: its intervals, limits and tests."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from level_study import Case
from scipy.special import ndtr, ndtri

import measurand as ms

TAILS = {"below": 0.025, "above": 0.025}
APPROXIMATE = "only approximate"
ONE_SIDE = "misses more often on one side"


def unchanged(values):
    return values


@dataclass(frozen=True)
class Design:
    """The truth behind the standards. `mean` and `sd` are on the scale of the fit."""

    name: str
    x: np.ndarray
    at: float
    mean: Callable = lambda x: 0.5 + 2 * x
    sd: Callable = lambda x: 0.3 + 0 * x
    formula: str = "y ~ x"
    options: dict = field(default_factory=dict)
    to_reading: Callable = unchanged
    to_response: Callable = unchanged
    lost: int = 0

    def data(self, rng):
        x = rng.permutation(self.x)[self.lost :]
        return {"x": x, "y": self.to_reading(rng.normal(self.mean(x), self.sd(x)))}

    def fit(self, rng):
        return ms.Calibration(self.formula, self.data(rng), **self.options).fit()

    def readings(self, rng, count=400, replicates=1):
        """New readings at `at`, one from each equally likely stretch."""
        scores = ndtri((np.arange(count) + rng.random()) / count)
        return self.to_reading(self.mean(self.at) + self.sd(self.at) / replicates**0.5 * scores)

    def below(self, reading, x, replicates=1):
        """The chance that a new reading at x is below this one."""
        return ndtr((self.to_response(reading) - self.mean(x)) * replicates**0.5 / self.sd(x))


EVEN, WIDE = np.array([1.0, 2, 4, 6, 8, 10]), np.array([1.0, 3, 10, 30, 100, 300])
TIDY = Design("six levels in duplicate", EVEN.repeat(2), 5.0)
SINGLES = Design("one replicated level among singles", np.r_[EVEN, 4, 4, 4], 9.0)
LOST = replace(TIDY, name="three standards lost", lost=3)
ROUNDED = replace(TIDY, name="a last digit of one SD", to_reading=lambda y: 0.3 * np.round(y / 0.3))
WEIGHTED = Design(
    "weights 1/x², CV 10 %",
    WIDE.repeat(2),
    20.0,
    sd=lambda x: 0.2 * x,
    options={"weights": "1/x^2"},
)
BY_READING = replace(
    WEIGHTED,
    name="weights 1/y², CV 3 %",
    sd=lambda x: 0.03 * (0.5 + 2 * x),
    options={"weights": "1/y^2"},
)
BY_REPLICATES = replace(
    WEIGHTED, name="weights 1/s² from triplicates", x=WIDE.repeat(3), options={"weights": "1/s^2"}
)
LOGARITHMIC = Design(
    "a log scale",
    WIDE.repeat(2),
    20.0,
    mean=lambda x: 1 + 0.9 * np.log(x),
    sd=lambda x: 0.1 + 0 * x,
    formula="log(y) ~ log(x)",
    to_reading=np.exp,
    to_response=np.log,
)
LOGISTIC = Design(
    "a 4PL, near its plateau",
    np.geomspace(8, 1000, 8).repeat(2),
    500.0,
    mean=lambda x: 0.3 + 3.2 / (1 + (200 / x) ** 1.3),
    sd=lambda x: 0.04 + 0 * x,
    formula="y ~ logistic4(x)",
)
STATED = replace(TIDY, name="stated uncertainties", options={"u": 0.3})


def cases(method, trial, designs, stated=TAILS, **options):
    return [Case(method, d.name, stated, partial(trial, d), **options) for d in designs]


def error_of_line(design, x, combination):
    """The true SD of a combination of a line's intercept and slope."""
    rows = np.column_stack([np.ones_like(x), x]) / design.sd(x)[:, None]
    return np.sqrt(combination @ np.linalg.inv(rows.T @ rows) @ combination)


def slope_and_band(design, rng):
    """A line's error is independent of its residuals, so each width gives the chance of a miss."""
    data = design.data(rng)
    fit = ms.Calibration("y ~ x", data, **design.options).fit()
    rows = fit.table.iloc[1], fit.predict(design.at, interval="confidence").iloc[0]
    misses = []
    for row, combination in zip(rows, np.array([[0, 1], [1, design.at]]), strict=True):
        reach = np.array([row.upper - row.value, row.value - row.lower])
        misses += list(ndtr(-reach / error_of_line(design, data["x"], combination)))
    return misses, fit


def midpoint_and_band(design, rng):
    fit, height = design.fit(rng), design.mean(design.at)
    midpoint, band = (
        fit.table.loc["midpoint"],
        fit.predict(design.at, interval="confidence").iloc[0],
    )
    return (
        midpoint.upper < 200,
        midpoint.lower > 200,
        band.upper < height,
        band.lower > height,
    ), fit


def prediction(design, rng):
    fit = design.fit(rng)
    band, readings = fit.predict(design.at, interval="prediction").iloc[0], design.readings(rng)
    return (np.mean(readings < band.lower), np.mean(readings > band.upper)), fit


def misses_of(found, true):
    return (np.mean(found.upper < true), np.mean(found.lower > true)), found


def inverse(interval, design, rng):
    found = design.fit(rng).inverse(design.readings(rng, 200), interval=interval)
    return misses_of(found, design.at)


def bootstrap(design, rng):
    readings, seed = design.readings(rng, 20), int(rng.integers(2**31))
    found = design.fit(rng).inverse(readings, interval="bootstrap", draws=400, seed=seed)
    return misses_of(found, design.at)


def reverse(design, rng):
    fit = ms.ReverseCalibration("x ~ y", design.data(rng)).fit()
    return misses_of(fit.inverse(design.readings(rng)), design.at)


def limits(design, rng, **options):
    found = design.fit(rng).limits(**options)
    if found.detection is None:
        return None
    below = partial(design.below, found.critical_response, replicates=options.get("replicates", 1))
    return (1 - below(options.get("at", 0.0)), below(found.detection)), found


def true_detection_limit(design, rng):
    """ISO 11843-2's β holds at the limit that the true SD and slope give."""
    fit = design.fit(rng)
    found = fit.limits(method="noncentral")
    limit = found.detection * fit.params["x"] / 2 * design.sd(0) / fit.sigma
    below = partial(design.below, found.critical_response)
    return (1 - below(0.0), below(limit)), found


def regulatory(rng):
    """A screening target at the decision limit, with u from six results."""
    u = rng.normal(0, 5, 6).std(ddof=1)
    found = ms.limits_from_uncertainty(u, at=100, dof=5)
    return ndtr(np.array([100 - found.decision, found.decision - found.detection]) / 5), found


def diagnostics(tests, design, rng):
    found = design.fit(rng).diagnostics()
    return found.table["p_value"].reindex(tests).to_numpy() < 0.05, found


def alarms(designs, *tests, **options):
    stated = dict.fromkeys(tests, 0.05)
    trial = partial(diagnostics, list(tests))
    return cases("Calibration diagnostics", trial, designs, stated, datasets=400, **options)


def contradiction(design, rng):
    fit = design.fit(rng)
    return [any("contradicts" in note for note in fit.notes)], fit


def correlation(design, rng):
    fit, signal = design.fit(rng), design.mean(design.x).var()
    true, (lower, upper) = np.sqrt(signal / (signal + design.sd(0) ** 2)), fit.r_interval()
    return (upper < true, lower > true), fit


BOTH = {f"{what} {side}": 0.025 for what in ("parameter", "band") for side in TAILS}
RISKS = {"α": 0.05, "β": 0.05}
CURVE, PREDICTION = "A curve's parameters and confidence band", "Prediction band"
WALD, INVERSION = "Concentration by Wald's interval", "Concentration by inversion"
LIMITS = "Decision and detection limits from a curve"
NOISY = replace(WEIGHTED, name="weights 1/x², CV 25 %", sd=lambda x: 0.5 * x)

CASES = [
    *cases(CURVE, slope_and_band, [SINGLES, LOST, WEIGHTED], BOTH, datasets=200),
    *cases(
        CURVE, midpoint_and_band, [LOGISTIC], BOTH, datasets=150, allowance=0.01, told=APPROXIMATE
    ),
    *cases(PREDICTION, prediction, [ROUNDED, WEIGHTED, BY_READING, LOGARITHMIC], datasets=200),
    *cases(PREDICTION, prediction, [LOGISTIC], datasets=100),
    *cases(PREDICTION, prediction, [BY_REPLICATES], allowance=0.035, told="are too narrow"),
    *cases(WALD, partial(inverse, "wald"), [TIDY, SINGLES, ROUNDED, STATED]),
    *cases(WALD, partial(inverse, "wald"), [WEIGHTED], allowance=0.025, told=ONE_SIDE),
    *cases(WALD, partial(inverse, "wald"), [LOGARITHMIC], allowance=0.015, told=ONE_SIDE),
    *cases(
        WALD, partial(inverse, "wald"), [LOGISTIC], allowance=0.015, told=ONE_SIDE, datasets=100
    ),
    *cases(
        INVERSION,
        partial(inverse, "inversion"),
        [LOST, WEIGHTED, NOISY, BY_READING, LOGARITHMIC],
        datasets=150,
    ),
    *cases(INVERSION, partial(inverse, "inversion"), [LOGISTIC], datasets=80),
    *cases("Concentration by the bootstrap", bootstrap, [WEIGHTED, LOGISTIC], datasets=50),
    *cases("Reverse calibration", reverse, [TIDY, SINGLES]),
    *cases(LIMITS, limits, [TIDY, LOST], RISKS, datasets=200),
    *cases(LIMITS, partial(limits, at=20.0, replicates=2), [WEIGHTED], RISKS, datasets=200),
    Case(LIMITS, "the noncentral t", RISKS, partial(true_detection_limit, TIDY), datasets=200),
    Case("CCα and CCβ from the uncertainty", "u from six results", RISKS, regulatory, 2000),
    *alarms([SINGLES, ROUNDED], "lack of fit", "Mandel", "constant variance"),
    *alarms([WEIGHTED], "lack of fit", "Mandel"),
    *alarms(
        [replace(WEIGHTED, name="weights 1/x² over 2.5 decades")],
        "constant variance",
        allowance=0.02,
        told=APPROXIMATE,
    ),
    *alarms([STATED], "chi-squared", "lack of fit", "Mandel"),
    *alarms([BY_REPLICATES], "lack of fit", "Mandel", allowance=0.17, told="too many false alarms"),
    *cases(
        "A standard that contradicts the others",
        contradiction,
        [NOISY],
        {"alarm": 0.002},
        datasets=1500,
        allowance=0.0015,
        at_most=True,
    ),
    *cases(
        "The interval of r",
        correlation,
        [TIDY],
        datasets=600,
        allowance=0.025,
        told="too wide for chosen ones",
    ),
]
