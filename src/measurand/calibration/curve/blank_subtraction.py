"""A blank that is subtracted from the standards too only moves a curve's intercept."""

import numpy as np

from measurand.calibration.curve.fitted_curve import FittedCurve, pick


def absorbs_a_shift(fitted: FittedCurve) -> bool:
    """Whether the parameters can move the whole curve up or down."""
    if fitted.response.is_transformed:
        return False
    grid = fitted.range[1] * np.geomspace(0.02, 1, 12 + len(fitted.params))
    with np.errstate(all="ignore"):
        slopes = fitted.curve.jacobian(fitted.params, fitted.at(grid, pick(fitted.covariates, 0)))
    slopes = np.nan_to_num(slopes, posinf=0, neginf=0)
    slopes = slopes / np.maximum(np.abs(slopes).max(axis=0), np.finfo(float).tiny)
    shift = slopes @ np.linalg.lstsq(slopes, np.ones(len(grid)))[0]
    return bool(np.abs(shift - 1).max() < 1e-9)


def cancelled_blank(fitted: FittedCurve) -> list[str]:
    standards = fitted.standards
    if not standards.is_run or "subtracted_blank" not in standards.columns:
        return []
    is_used = "response" in map(standards.find, fitted.response.columns)
    if not (is_used and standards.numbers("subtracted_blank").any() and absorbs_a_shift(fitted)):
        return []
    return [
        "The blank was subtracted from the standards too, so the curve's intercept cancels it, "
        "and the results are not corrected for it. If only the samples hold the blank, subtract "
        "its concentration from theirs. If the standards hold it too, it needs no subtracting."
    ]
