"""Replicates of a sample: their mean, their CV, and whether they agree."""

from typing import NamedTuple

import numpy as np

from measurand.calibration.curve.fitted_curve import FittedCurve
from measurand.calibration.unknowns import Unknowns, stated_u
from measurand.instruments import selection
from measurand.numerics import Array, Numbers
from measurand.numerics.distributions import chi2_above, f_above
from measurand.quantification.injections import Injections
from measurand.tables.statuses import (
    ABOVE,
    BELOW,
    DISAGREE,
    EXCLUDED,
    REJECTED,
    UNDETECTED,
    WITHOUT_ISTD,
)


class Replicates(NamedTuple):
    codes: Array
    """For each injection, its sample. The rest has an entry for each sample."""
    first: Array
    counts: Array
    means: Array
    cv: Array
    status: Array


def _stands(status: Array) -> Array:
    return np.asarray((status != EXCLUDED) & (status != REJECTED) & (status != WITHOUT_ISTD))


def counted_in_mean(injections: Injections) -> Array:
    return np.asarray(_stands(injections.status) & np.isfinite(injections.found))


def replicates_of(injections: Injections) -> Replicates:
    """An injection that failed is passed over. One without a peak, or out of range, is not.

    The mean, the CV and the count are those of the preparations.
    """
    run, codes, prepared = injections.run, injections.samples, injections.preparations
    first = np.unique(codes, return_index=True)[1]
    found, status = injections.found, injections.status
    stands, counted = _stands(status), counted_in_mean(injections)
    with np.errstate(invalid="ignore", divide="ignore"):
        sizes = np.bincount(prepared, counted)
        results = np.nan_to_num(np.bincount(prepared, np.where(counted, found, 0)) / sizes)
        owners = codes[np.unique(prepared, return_index=True)[1]]
        counts = np.bincount(owners, sizes > 0).astype(int)
        means = np.bincount(owners, results) / counts
        squares = np.bincount(owners, np.where(sizes > 0, results - means[owners], 0) ** 2)
        cv = np.where(counts > 1, np.sqrt(squares / (counts - 1)) / np.abs(means), np.nan)

    def any_of(rows: Array) -> Array:
        return np.bincount(codes, rows) > 0

    overall = injections.side(means)
    is_standard = injections.used & selection.with_role(run, "standard") & (injections.levels > 0)
    overall[codes[is_standard]] = status[is_standard]
    odd = stands & ((status != "") | ~counted)
    if injections.by_mean or "well" in run.columns:
        # A QC at an end of the range has wells on both sides of it, and is judged by their mean.
        odd &= ~(counted & selection.with_role(run, "qc", "anchor"))
    overall[any_of(odd) & (overall == "")] = DISAGREE
    for rows in (counts[codes] == 0, (counts[codes] == 0) & stands):
        overall[codes[rows]] = status[rows]
    overall[any_of(status == ABOVE) & any_of((status == BELOW) | (status == UNDETECTED))] = DISAGREE
    return Replicates(codes, first, counts, means, cv, overall)


def stated_weights(fitted: FittedCurve, measured: Unknowns, codes: Array) -> Array:
    """For each sample, the inverse of the mean of its replicates' stated variances."""
    each = fitted.stated_weight(measured.numbers, stated_u(fitted, measured))
    with np.errstate(all="ignore"):
        return np.asarray(np.bincount(codes) / np.bincount(codes, 1 / each))


def beyond_stated(fitted: FittedCurve, measured: Unknowns, codes: Array) -> Array:
    """The samples whose replicates differ by more than their stated uncertainties allow.

    A χ² test for each, at 0.1 % for the whole run.
    """
    each = fitted.stated_weight(measured.numbers, stated_u(fitted, measured))
    responses, dof = fitted.transformed(measured.numbers), np.bincount(codes) - 1
    with np.errstate(all="ignore"):
        means = np.bincount(codes, each * responses) / np.bincount(codes, each)
        squares = np.bincount(codes, each * (responses - means[codes]) ** 2)
    return np.asarray((dof > 0) & (chi2_above(squares, dof) * np.count_nonzero(dof) < 0.001))


def yardstick(fitted: FittedCurve) -> str:
    return "their stated uncertainty" if fitted.stated else "the standards' scatter"


def discordant(fitted: FittedCurve, responses: Array, codes: Array, weights: Numbers) -> Array:
    """The samples whose replicates scatter more than the standards do.

    An F test for each, at 0.1 % for the whole run. `weights` are those of one reading of each.
    """
    counts = np.bincount(codes)
    replicated = counts > 1
    if fitted.is_exact or not replicated.any():
        return np.zeros(len(counts), dtype=bool)
    dof = np.maximum(counts - 1, 1)
    with np.errstate(all="ignore"):
        deviations = responses - (np.bincount(codes, responses) / counts)[codes]
        ratio = weights * np.bincount(codes, deviations**2) / dof / fitted.sigma**2
    return np.asarray(replicated & (f_above(ratio, dof, fitted.dof) < 0.001 / replicated.sum()))
