"""Readings turned into concentrations, with Wald and inversion intervals."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from measurand.calibration.curve.fitted_curve import FittedCurve, Solved, pick
from measurand.calibration.curve.shapes import Values
from measurand.calibration.drawn_curve import Crossing
from measurand.calibration.reading_noise import ReadingNoise, reading_noise
from measurand.calibration.unknowns import Unknowns, checked_replicates, unknown_weights
from measurand.numerics import Array, Numbers
from measurand.numerics.roots import first_crossings

InverseInterval: TypeAlias = Literal["wald", "inversion", "bootstrap"]

FLAGS = (
    "missing",
    "cannot be transformed",
    "below range",
    "above range",
    "no root",
    "two roots",
    "no weight",
    "no u",
    "unbounded",
    "impossible limit",
    "u unknown",
)


def flag_texts(conditions: dict[str, Array]) -> Array:
    codes = sum(conditions[name].astype(np.int64) << FLAGS.index(name) for name in conditions)
    texts = [
        ", ".join(name for bit, name in enumerate(FLAGS) if code >> bit & 1)
        for code in range(int(np.max(codes)) + 1)
    ]
    return np.asarray(np.array(texts, dtype=object)[codes])


class Inverted(NamedTuple):
    responses: Array
    covariates: Values
    solved: Solved
    x: Array
    """NaN where there is no root."""
    slope: Array
    noise: ReadingNoise
    curve_loadings: Array
    u: Array
    conditions: dict[str, Array]

    def crossing(self, row: int) -> Crossing:
        return Crossing(float(self.x[row]), float(self.slope[row]), self.solved.ends[:, row])


def invert(
    fitted: FittedCurve, measured: Unknowns, replicates: ArrayLike, weight: ArrayLike | None
) -> Inverted:
    counts = checked_replicates(replicates, len(measured.numbers))
    responses = fitted.transformed(measured.numbers)
    missing, unusable = np.isnan(measured.numbers), ~np.isfinite(responses)
    solved = fitted.solve(np.where(unusable, np.nan, responses), measured.covariates)
    x = np.where(np.isfinite(solved.x), solved.x, np.nan)
    needs_no_weight = not fitted.dof or np.all(counts == np.inf)
    weights = 1.0 if needs_no_weight else unknown_weights(fitted, measured, x, weight)
    slope, loadings = fitted.slope(x, measured.covariates), fitted.loadings(x, measured.covariates)
    with np.errstate(all="ignore"):
        noise = np.where(weights > 0, fitted.sigma**2 / (counts * weights), np.nan) + 0 * x
        u = np.sqrt(noise + np.einsum("ij,ij->i", loadings, loadings)) / np.abs(slope)
    below, above = fitted.outside(solved.x)
    lacking = "no u" if fitted.stated else "no weight" if fitted.dof else "u unknown"
    conditions = {
        "missing": missing,
        "cannot be transformed": unusable & ~missing,
        "below range": below,
        "above range": above,
        "no root": np.isnan(x) & ~unusable,
        "two roots": solved.ambiguous,
        lacking: np.isnan(noise) & ~np.isnan(x),
    }
    scatter = reading_noise(
        fitted, measured, noise, counts, bool(needs_no_weight) or weight is not None
    )
    return Inverted(
        responses, measured.covariates, solved, x, slope, scatter, loadings, u, conditions
    )


def effective_dof(fitted: FittedCurve, inverted: Inverted, reading_dof: Numbers) -> Numbers:
    """By Welch–Satterthwaite, where a reading on a known curve has degrees of freedom."""
    if np.all(np.isinf(reading_dof)):
        return float(fitted.dof)
    with np.errstate(all="ignore"):
        dof = reading_dof * ((inverted.u * inverted.slope) ** 2 / inverted.noise.variance) ** 2
    return np.where(np.isnan(dof), reading_dof, dof)


def inversion_limits(
    fitted: FittedCurve, inverted: Inverted, factor: Numbers
) -> tuple[Array, Array]:
    """The concentrations whose prediction interval holds the reading (Fieller 1954, for a line).

    With the limits come the ends of the gap, where a line's set is two rays, and otherwise NaN.
    """
    limits, gaps = np.full((2, 2, len(inverted.x)), np.nan)
    rows = np.flatnonzero(np.isfinite(inverted.u) & (inverted.u > 0))
    limits[:, inverted.u == 0] = inverted.x[inverted.u == 0]
    if not len(rows):
        return limits, gaps
    factors = np.broadcast_to(factor, inverted.x.shape)
    steps = 0.8 * factors * inverted.u

    def excess(trial: Array, chosen: Array) -> Array:
        covariates = pick(inverted.covariates, chosen)
        gap = np.abs(fitted.mean(trial, covariates) - inverted.responses[chosen])
        spread = np.sqrt(inverted.noise.at(trial, chosen) + fitted.variance(trial, covariates))
        return np.asarray(gap - factors[chosen] * spread)

    for side, sign in enumerate((-1, 1)):
        found = first_crossings(
            lambda trial, which: excess(trial, rows[which]),
            inverted.x[rows],
            sign * steps[rows],
            inverted.solved.ends[side, rows],
        )
        limits[side, rows] = np.where(np.isnan(found), sign * np.inf, found)
    if fitted.curve.is_line and len(rays := rows[np.isinf(limits[:, rows]).any(axis=0)]):
        # Growing steps may leap over the gap, so it is sought from where it is deepest.
        x, width = inverted.x[rays], (fitted.range[1] - fitted.range[0]) or 1.0
        covariates = pick(inverted.covariates, rays)
        before, at, after = (
            inverted.noise.at(x + n * width, rays) + fitted.variance(x + n * width, covariates)
            for n in (-1, 0, 1)
        )
        with np.errstate(all="ignore"):
            deepest = x - 4 * width * at / (after - before)
            is_split = np.isfinite(deepest) & (excess(deepest, rays) > 0)
        rays, deepest = rays[is_split], deepest[is_split]
        for side, sign in enumerate((-1, 1) if len(rays) else ()):
            gaps[side, rays] = first_crossings(
                lambda trial, which: -excess(trial, rays[which]),
                deepest,
                sign * np.abs(deepest - inverted.x[rays]),
                np.full(len(rays), sign * np.inf),
            )
        # The band holds the reading on both sides of the gap, so neither end is worth quoting.
        halves = np.isfinite(gaps).all(axis=0)
        gaps[:, ~halves], limits[:, halves] = np.nan, [[-np.inf], [np.inf]]
    return limits, gaps


def off_the_curve(fitted: FittedCurve, inverted: Inverted, limits: Array) -> Array:
    """Whether a limit lies where the curve is not defined, or past the point where it turns."""
    start, end = inverted.solved.ends
    beyond = (limits[0] < start) | (limits[1] > end)
    if fitted.curve.is_line:
        return np.asarray(beyond)
    undefined = np.isnan([fitted.mean(limit, inverted.covariates) for limit in limits]).any(axis=0)
    return np.asarray((beyond | undefined) & np.isfinite(limits).all(axis=0))
