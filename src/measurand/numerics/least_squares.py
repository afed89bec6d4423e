"""Linear least squares through statsmodels, scaled so that no digit is lost needlessly."""

from typing import Any, NamedTuple

import numpy as np

from measurand.numerics import Array

RANK_TOLERANCE = 1e-12


class RankError(ArithmeticError):
    """A column that the columns before it already span."""

    def __init__(self, column: int) -> None:
        self.column = column


class Solution(NamedTuple):
    coefficients: Array
    root: Array
    """L such that L Lᵀ = (XᵀWX)⁻¹. Variances taken through it cannot come out negative."""


def least_squares(matrix: Array, response: Array, weights: Any = 1.0) -> Solution:
    from statsmodels.regression.linear_model import OLS

    root_weights = np.sqrt(weights)
    whitened = (matrix.T * root_weights).T
    # Powers of two scale without rounding.
    scale = np.ldexp(1.0, -np.frexp(np.abs(whitened).max(axis=0))[1])
    whitened = whitened * scale
    triangle: Any = np.linalg.qr(whitened, mode="r")
    pivots = np.zeros(matrix.shape[1])
    pivots[: len(triangle)] = np.abs(triangle.diagonal())
    dependent = pivots <= RANK_TOLERANCE * np.sqrt((whitened**2).sum(axis=0))
    if dependent.any():
        raise RankError(int(np.argmax(dependent)))
    coefficients = OLS(response * root_weights, whitened, hasconst=False).fit(method="qr").params
    return Solution(coefficients * scale, np.linalg.inv(triangle) * scale[:, None])
