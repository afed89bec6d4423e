"""What makes a fitted curve doubtful, and whatever is built on it."""

import numpy as np

from measurand.calibration.curve.fitted_curve import FittedCurve, pick
from measurand.calibration.curve.shapes import LinearCurve
from measurand.display.numbers import given, number, p_value
from measurand.errors import FitError
from measurand.errors.wording import listing
from measurand.numerics.distributions import chi2_quantile, coverage_factor
from measurand.numerics.outlying import outlying
from measurand.numerics.ties import exceeds

OUTLIER_RISK = 0.002
MATERIAL = 0.3
"""A standard that is read back more closely than this is no cause for doubt."""

NO_SCATTER = (
    "The standards lie exactly on the curve, which hides their scatter, so the uncertainty comes "
    "out as zero. Report more digits, or allow for the resolution of the readings."
)
U_UNKNOWN = (
    "There are as many parameters as standards, so the curve has no residuals and its "
    "uncertainty is unknown: u and the intervals from it are NaN. Add standards or replicates."
)
ENOUGH_REPLICATES = 10
LEAST_COPIED = 4


def chi_squared_text(fitted: FittedCurve) -> str:
    dof, p = fitted.residual_dof, p_value(fitted.p_value)
    return (
        f"χ² = {number(fitted.squares, 3)} with {dof} degree{'' if dof == 1 else 's'} of "
        f"freedom, p {p if p.startswith('<') else f'= {p}'}"
    )


def fails_chi_squared(fitted: FittedCurve) -> bool:
    """Whether χ² exceeds its 95 % quantile (ISO/TS 28037)."""
    if not (fitted.stated and fitted.residual_dof):
        return False
    limit = chi2_quantile(0.95, fitted.residual_dof)
    return bool(exceeds(fitted.squares, limit, limit))


def stated_doubts(fitted: FittedCurve) -> list[str]:
    """Where the standards do not bear out the uncertainties that were stated for them."""
    if not fitted.stated:
        return []
    notes = []
    if fails_chi_squared(fitted):
        distances = np.sqrt(fitted.weights) * np.abs(fitted.misfit)
        worst = np.argmax(distances, keepdims=True)
        notes.append(
            f"The curve fails the test of fit ({chi_squared_text(fitted)}), so uncertainties from "
            f"it are not reliable. The standard at {given(fitted.x[worst[0]])} in "
            f"{fitted.standards.where(worst)} is farthest off, by {distances.max():.1f} u. Check "
            "the standards, the stated uncertainties and the curve's shape."
        )
    levels, counts = np.unique(fitted.x[fitted.stated.u_x > 0], return_counts=True)
    if (counts > 1).any():
        notes.append(
            f"The rows at {listing(map(given, levels[counts > 1]))} count as standards with "
            "independent errors in the concentration. If they are readings of one standard, the "
            "uncertainties are too small: give their mean in one row."
        )
    return notes


def contradictions(fitted: FittedCurve) -> list[str]:
    """A note for each standard that the others contradict, or else on stated uncertainties."""
    if fitted.stated:
        return stated_doubts(fitted)
    if fitted.dof < 2:
        return []
    factor, jacobian = np.sqrt(fitted.weights), fitted.curve.jacobian(fitted.params, fitted.values)
    basis = factor[:, None] * jacobian @ fitted.root
    # A profile checks every series' curve, so a linear one's formula is not evaluated twice.
    is_linear = isinstance(fitted.curve, LinearCurve)
    residuals = factor * (
        fitted.observed - jacobian @ fitted.params if is_linear else fitted.residuals
    )
    rows = np.array(outlying(basis, residuals, OUTLIER_RISK, 3 if fitted.dof > 8 else 2), int)
    if not len(rows) or fitted.is_exact:
        return []
    # Their residuals from the curve through the others.
    own = np.linalg.lstsq(np.eye(len(rows)) - basis[rows] @ basis[rows].T, residuals[rows], None)[0]
    expected = fitted.observed[rows] - own / factor[rows]
    covariates = pick(fitted.covariates, rows)
    x, sizes = fitted.x[rows], np.abs(fitted.x)
    step = MATERIAL * np.maximum(np.abs(x), sizes[sizes > 0].min(initial=np.inf))
    allowed = np.abs(fitted.mean(x + step, covariates) - fitted.mean(x, covariates))
    readings, due = fitted.readings(fitted.observed[rows]), fitted.readings(expected)
    return [
        f"The standard at {given(x[n])} in {fitted.standards.where(rows[n : n + 1])} contradicts "
        f"the others: it reads {number(readings[n])}, where they lead to {number(due[n])}. Check "
        "it, and exclude it if it is wrong."
        for n in np.argsort(rows).tolist()
        if abs(fitted.observed[rows[n]] - expected[n]) > allowed[n]
    ]


def weight_doubts(fitted: FittedCurve) -> list[str]:
    """Intervals take the weights as known, which those from a few replicates are not."""
    scatter = fitted.weighting.scatter if fitted.weighting else None
    if scatter is None or scatter.least_dof >= ENOUGH_REPLICATES - 1:
        return []
    return [
        f"The weights rest on as few as {scatter.least_dof + 1} replicates at a level, so the "
        f"curve's intervals and limits are too narrow. Measure {ENOUGH_REPLICATES} at each, or "
        "use weights such as '1/x**2'."
    ]


def copy_doubts(fitted: FittedCurve) -> list[str]:
    """Replicates that agree at every level add degrees of freedom, but nothing on the scatter."""
    levels, counts = np.unique(fitted.x, return_counts=True)
    if fitted.stated or fitted.standards.is_run or np.count_nonzero(counts > 1) < LEAST_COPIED:
        return []
    if len(set(zip(fitted.x.tolist(), fitted.observed.tolist(), strict=True))) > len(levels):
        return []
    return [
        "The replicates of every standard are identical, yet they count as independent, so the "
        "curve's intervals are too narrow. Give each reading once, or report more digits."
    ]


def uncertainty_doubts(fitted: FittedCurve) -> list[str]:
    """For a result whose uncertainty comes from this curve."""
    if not fitted.dof:
        return [U_UNKNOWN]
    if fitted.is_exact:
        return [NO_SCATTER]
    return [*weight_doubts(fitted), *contradictions(fitted), *copy_doubts(fitted)]


def shape_doubts(fitted: FittedCurve) -> list[str]:
    notes = weight_doubts(fitted)
    if fitted.bounds is not None:
        at_bound = (fitted.params[:, None] == fitted.bounds).any(axis=1)
        notes += [
            f"{name} ended at its bound, where its standard error is only a rough guide."
            for name in np.array(fitted.curve.names)[at_bound]
        ]
    covariates = pick(fitted.covariates, 0)
    low, high = fitted.range
    try:
        turning = None if fitted.curve.is_line else fitted.branch(covariates).turning
    except FitError as error:
        return [*notes, str(error)]
    if turning is not None:
        notes.append(
            f"The curve turns back at {number(turning)}, within the standards. Readings are "
            "inverted on its longer branch; shorten the range or choose another curve."
        )
    if not fitted.dof:
        notes.append(U_UNKNOWN)
    elif turning is None and low < high:
        ends = np.array([low, high])
        rise = np.diff(fitted.mean(ends, covariates))[0]
        error_of_rise = np.linalg.norm(np.diff(fitted.loadings(ends, covariates), axis=0))
        if abs(rise) <= coverage_factor(0.95, fitted.dof) * error_of_rise:
            notes.append(
                "The signal does not change significantly across the standards, so "
                "concentrations read from this curve mean little."
            )
    return notes
