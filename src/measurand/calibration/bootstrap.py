"""The parametric bootstrap of a calibration, with every resample refitted in compiled code.

Each resample's errors are scaled by σ·√(ν/χ²), so that the percentile interval allows for σ
being estimated, as Student's t does. Stated uncertainties are left as they are.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from measurand.calibration.curve.fitted_curve import FittedCurve, pick
from measurand.calibration.curve.shapes import Curve, Values
from measurand.calibration.inverse_intervals import Inverted
from measurand.errors import FitError, Option, OptionError
from measurand.numerics import Array
from measurand.numerics.compiled import Kernel, in_chunks, load_jax
from measurand.numerics.refitting import Optimum, levenberg_marquardt
from measurand.numerics.windows import central_window

if TYPE_CHECKING:
    from jax import Array as Traced

MOST_ROOTS = 20_000_000
DEFAULT_REFITS = 10_000
MOST_REFITS = 1_000_000
_REFITS_AT_ONCE = 2048
_BY_INVERSION = Option("interval", "inversion")


@lru_cache(maxsize=64)
def _refit_kernel(curve: Curve, state: Hashable) -> Kernel:
    jax = load_jax()

    def refit(near: Optimum, values: Values, factor: Traced, target: Traced) -> object:
        def predict(params: Traced) -> Traced:
            heights: Traced = curve.function(params, values, jax.numpy)
            return factor * heights

        return levenberg_marquardt(predict, near, target)

    return Kernel(jax.vmap(refit, (None, None, None, 0)))


def refit(fitted: FittedCurve, errors: Array) -> tuple[Array, Array]:
    """The parameters for each row of standardised errors, and whether its fit converged."""
    curve, params = fitted.curve, fitted.params
    factor, root = np.sqrt(fitted.weights) / fitted.sigma, fitted.sigma * fitted.root
    known = (factor[:, None] * curve.jacobian(params, fitted.values) @ root).T
    bounds = (
        np.tile([-np.inf, np.inf], (len(params), 1)) if fitted.bounds is None else fitted.bounds
    )
    kernel = _refit_kernel(curve, curve.state(params, fitted.values))
    targets = factor * curve(params, fitted.values) + errors
    fixed = (Optimum(params, root, bounds, known), dict(fitted.values), factor)
    refitted, converged = in_chunks(kernel, fixed, targets, _REFITS_AT_ONCE)
    return refitted, converged


def bootstrap_limits(
    fitted: FittedCurve, inverted: Inverted, confidence: float, draws: int, seed: int
) -> tuple[Array, list[str]]:
    if fitted.has_uncertain_x:
        raise OptionError(
            "The bootstrap takes the concentrations as exact. With ",
            Option("u_x"),
            ", use ",
            _BY_INVERSION,
            ".",
        )
    rows = np.flatnonzero(np.isfinite(inverted.u))
    if len(rows) * draws > MOST_ROOTS:
        raise OptionError(
            f"{len(rows):,} readings times {draws:,} draws is past the limit of {MOST_ROOTS:,}. "
            "Take fewer draws, or use ",
            _BY_INVERSION,
            ".",
        )
    limits = np.full((2, len(inverted.x)), np.nan)
    if fitted.is_exact:
        limits[:, rows] = inverted.x[rows]
        return limits, []
    generator = np.random.default_rng(seed)
    widening = (
        np.ones(draws)
        if fitted.stated
        else np.sqrt(fitted.dof / generator.chisquare(fitted.dof, draws))
    )
    reading_errors = widening * generator.standard_normal(draws)
    # Errors are dealt out in order of concentration, so that the order of rows does not matter.
    order = np.lexsort((fitted.weights, *fitted.values.values()))
    errors = np.empty((draws, len(order)))
    errors[:, order] = widening[:, None] * generator.standard_normal(errors.shape)
    params, converged = refit(fitted, errors)
    if (failed := int((~converged).sum())) > 0.1 * draws:
        raise FitError(
            f"{failed:,} of {draws:,} bootstrap fits did not converge: the standards hardly "
            "identify the curve. Use fewer parameters, or ",
            _BY_INVERSION,
            ".",
        )
    params, reading_errors = params[converged].T, reading_errors[converged]
    for row in rows:
        found = _redrawn(fitted, inverted, int(row), params, reading_errors)
        limits[:, row] = central_window(found, confidence)
    notes = [f"{failed:,} of {draws:,} bootstrap fits did not converge and were left out."]
    return limits, notes if failed > 0.001 * draws else []


def _redrawn(
    fitted: FittedCurve, inverted: Inverted, row: int, params: Array, errors: Array
) -> Array:
    """One reading's concentration on each refitted curve; infinite where there is no root."""
    covariates = pick(inverted.covariates, row)

    def gap(x: Array, which: Array) -> Array:
        heights = fitted.curve(params[:, which], fitted.at(x, covariates))
        error = np.sqrt(inverted.noise.at(x, row)) * errors[which]
        return np.asarray(heights - inverted.responses[row] - error)

    return inverted.crossing(row).redrawn(gap, len(errors))
