"""A fitted curve and what follows from it, on arrays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from measurand.calibration.curve.monotone_range import Branch, find_branch, flat_curve, solve_on
from measurand.calibration.curve.shapes import Curve, LinearCurve, Values
from measurand.calibration.curve.stated import Stated, response_slope
from measurand.calibration.curve.weights import REPLICATE_SD, Weighting
from measurand.errors import Option, OptionError
from measurand.formula.centring import Centre
from measurand.formula.design import Contrast
from measurand.formula.evaluation import Functions
from measurand.formula.response import Response
from measurand.formula.tree import Call
from measurand.numerics import Array, Numbers
from measurand.numerics.compiled import float64
from measurand.numerics.distributions import chi2_above, coverage_factor
from measurand.numerics.roots import bracketed_roots
from measurand.tables.columns import Columns


class Solved(NamedTuple):
    x: Array
    """-inf or inf where there is no root, on the side where the reading lies."""
    ends: Array
    """Where each reading's branch begins and ends."""
    ambiguous: Array


@dataclass(frozen=True, eq=False)
class FittedCurve:
    curve: Curve
    response: Response
    weighting: Weighting | None
    categories: Mapping[str, tuple[object, ...]]
    standards: Columns
    values: Values
    observed: Array
    """The standards' responses on the scale of the fit."""
    weights: Array
    params: Array
    root: Array
    """L such that the parameters' covariance is σ² L Lᵀ."""
    bounds: Array | None = None
    centres: Mapping[Call, Centre] = field(default_factory=dict)
    """What each center() and scale() found in the standards."""
    stated: Stated | None = None
    """With it, the weights are the inverse variances themselves, and σ is 1."""

    @property
    def functions(self) -> Functions:
        return dict(self.curve.functions)

    @property
    def x(self) -> Array:
        return np.asarray(self.values[self.curve.x])

    @property
    def covariates(self) -> Values:
        """The standards' other predictors."""
        return {name: values for name, values in self.values.items() if name != self.curve.x}

    @cached_property
    def range(self) -> tuple[float, float]:
        return float(self.x.min()), float(self.x.max())

    @cached_property
    def residuals(self) -> Array:
        return np.asarray(self.observed - self.curve(self.params, self.values))

    @property
    def has_uncertain_x(self) -> bool:
        return self.stated is not None and bool(self.stated.u_x.any())

    @property
    def has_varying_scatter(self) -> bool:
        """Whether a new reading's variance, on the scale of the fit, depends on its level."""
        if self.stated:
            return self.response.is_transformed
        return self.weighting is not None and self.weighting.follows_level(self.curve.x)

    @property
    def misfit(self) -> Array:
        """The residuals that the weights belong to."""
        return self.stated.misfit if self.stated else self.residuals

    @property
    def adjusted(self) -> Values:
        """The predictors at which the curve comes nearest to each standard."""
        return self.at(self.stated.adjusted, self.covariates) if self.stated else self.values

    @property
    def residual_dof(self) -> int:
        return len(self.observed) - len(self.params)

    @property
    def spare_levels(self) -> int:
        """How many more levels there are than parameters. With none, the curve meets them all."""
        columns = (np.asarray(column).tolist() for column in self.values.values())
        return len(set(zip(*columns, strict=True))) - len(self.params)

    @property
    def dof(self) -> float:
        """Those of σ, and so of every uncertainty."""
        return math.inf if self.stated else self.residual_dof

    @cached_property
    def squares(self) -> float:
        return float(self.weights @ self.misfit**2)

    @property
    def sigma(self) -> float:
        if self.stated:
            return 1.0
        return math.sqrt(self.squares / self.dof) if self.dof else math.nan

    @property
    def p_value(self) -> float:
        """Of the χ² test of fit, which needs stated uncertainties and a standard to spare."""
        if not (self.stated and self.residual_dof):
            return math.nan
        return float(chi2_above(self.squares, self.residual_dof))

    @property
    def is_exact(self) -> bool:
        """Whether the curve hides the scatter, by passing through every standard."""
        if self.stated:
            return False
        return not self.dof or bool(self.squares <= 1e-26 * (self.weights @ self.observed**2))

    @property
    def has_constant(self) -> bool:
        return not isinstance(self.curve, LinearCurve) or any(
            all(isinstance(part, Contrast) for part in parts)
            for parts in self.curve.design.products
        )

    @property
    def aic(self) -> float:
        count = len(self.observed)
        if self.stated:
            constant = np.log(2 * math.pi * self.stated.u**2).sum()
            return float(self.squares + constant + 2 * len(self.params))
        with np.errstate(divide="ignore"):
            deviance = count * (np.log(2 * math.pi * self.squares / count) + 1)
        return float(deviance - np.log(self.weights).sum() + 2 * len(self.params))

    @property
    def rsquared(self) -> float:
        centre = np.average(self.observed, weights=self.weights) if self.has_constant else 0.0
        return float(1 - self.squares / (self.weights @ (self.observed - centre) ** 2))

    @property
    def r(self) -> float:
        """The weighted correlation of the responses with the curve; negative if that falls."""
        if not self.residual_dof or self.range[0] == self.range[1]:
            return math.nan
        heights, observed = (
            column - np.average(column, weights=self.weights)
            for column in (self.observed - self.residuals, self.observed)
        )
        spread = math.sqrt((self.weights @ heights**2) * (self.weights @ observed**2))
        if not spread:
            return math.nan
        size = min(abs(float(self.weights @ (heights * observed))) / spread, 1.0)
        start, end = self.mean(np.array(self.range), pick(self.covariates, 0))
        # A line forced through zero can rise through standards that fall.
        return math.copysign(size, (end - start) * (self.weights @ (heights * observed)))

    def r_interval(self, confidence: float) -> tuple[float, float]:
        """By Fisher's z (Feinberg and Rudaz 2024, 2.4.2.1)."""
        if (count := len(self.observed)) <= 3:
            return math.nan, math.nan
        reach = coverage_factor(confidence, math.inf) / math.sqrt(count - 3)
        with np.errstate(divide="ignore"):
            z = np.arctanh(self.r)
        return math.tanh(z - reach), math.tanh(z + reach)

    @property
    def standard_errors(self) -> Array:
        return np.asarray(self.sigma * np.linalg.norm(self.root, axis=1))

    def estimates(self) -> dict[str, Array]:
        """Columns of the parameters, with their standard errors and 95 % intervals."""
        value, u = self.params, self.standard_errors
        reach = coverage_factor(0.95, self.dof) * u
        return {"value": value, "u": u, "lower": value - reach, "upper": value + reach}

    def transformed(self, readings: Numbers) -> Array:
        with float64():
            return np.asarray(self.response.forward(readings, self.functions), dtype=float)

    def readings(self, responses: Array) -> Array:
        return self.response.backward(responses, self.functions, bracketed_roots)

    def at(self, x: Numbers, covariates: Values) -> Values:
        return {**covariates, self.curve.x: x}

    def mean(self, x: Numbers, covariates: Values) -> Array:
        return self.curve(self.params, self.at(x, covariates))

    def loadings(self, x: Array, covariates: Values) -> Array:
        """The curve's error at each x, as a combination of independent unit errors."""
        with np.errstate(all="ignore"):
            jacobian = self.curve.jacobian(self.params, self.at(x, covariates))
            return np.asarray(jacobian @ (self.sigma * self.root))

    def variance(self, x: Array, covariates: Values) -> Array:
        loadings = self.loadings(x, covariates)
        return np.asarray(np.einsum("ij,ij->i", loadings, loadings))

    def _chord(self, covariates: Values) -> tuple[float, Array, Array]:
        """A point on a straight line and its slope, from the ends of the range for accuracy."""
        low, high = self.range
        low = 0.0 if low == high else low
        start, end = self.mean(np.array([[low], [high]]), covariates)
        if (np.abs(end - start) <= 1e-12 * np.abs(start)).any():
            raise flat_curve()
        return low, start, (end - start) / (high - low)

    def slope(self, x: Array, covariates: Values) -> Array:
        if self.curve.is_line:
            return np.broadcast_to(self._chord(covariates)[2], x.shape)
        return self.curve.slope(self.params, self.at(x, covariates))

    def branch(self, covariates: Values) -> Branch:
        return find_branch(lambda x: self.mean(x, covariates), *self.range)

    def solve(self, responses: Array, covariates: Values) -> Solved:
        count = len(responses)
        solved = Solved(np.empty(count), np.empty((2, count)), np.zeros(count, dtype=bool))
        if self.curve.is_line:
            low, start, slope = self._chord(covariates)
            solved.x[:], solved.ends[:] = low + (responses - start) / slope, [[-np.inf], [np.inf]]
            return solved
        for rows, held in _distinct(covariates, count):
            branch = self.branch(held)
            solved.x[rows] = solve_on(branch, partial(self.mean, covariates=held), responses[rows])
            solved.ends[:, rows] = branch.x[[0, -1], None]
            if branch.turning is not None:
                grid = np.linspace(*self.range, 257)
                elsewhere = np.r_[
                    grid[(grid < branch.x[0]) | (grid > branch.x[-1])], branch.turning
                ]
                heights = self.mean(elsewhere, held)
                solved.ambiguous[rows] = (heights.min() <= responses[rows]) & (
                    responses[rows] <= heights.max()
                )
        return solved

    @cached_property
    def _readable_range(self) -> tuple[float, float]:
        """Without a level at either end that has a reading beyond the curve's reach."""
        low, high = self.range
        if self.curve.is_line:
            return low, high
        unread = self.x[~np.isfinite(self.solve(self.observed, self.covariates).x)]
        levels = np.unique(self.x[self.x > 0])
        if not len(read := np.setdiff1d(levels, unread)):
            return low, high
        return low if read[0] == levels[0] else float(read[0]), float(read[-1])

    def outside(self, x: Array) -> tuple[Array, Array]:
        """Whether each concentration is below, or above, the standards that can be read."""
        low, high = self._readable_range
        margin = 1e-9 * ((high - low) or abs(high))
        return x < low - margin, x > high + margin

    def response_slope(self, readings: Array, u: Numbers) -> Array:
        return response_slope(self.response, self.functions, readings, u)

    def stated_weight(self, readings: Array, u: Numbers | None = None) -> Array:
        """Of readings with this uncertainty, or else with the one that the standards share."""
        if u is None and (u := self.stated.usual if self.stated else None) is None:
            raise OptionError(
                "The standards differ in their uncertainty, so that of a new reading is not "
                "known. Give it to this call as u= in Python, or calibrate with one number for ",
                Option("u"),
                ".",
            )
        with np.errstate(all="ignore"):
            return np.asarray(1 / (u * self.response_slope(readings, u)) ** 2)

    def weight(self, x: Array, readings: Array | None, covariates: Values) -> Numbers:
        if self.stated and readings is not None:
            return self.stated_weight(readings)
        if self.weighting is None:
            return 1.0
        values = self.at(x, covariates)
        if self.weighting.scatter:
            values = {**values, REPLICATE_SD.name: self.weighting.scatter.at(x)}
        weights: Numbers = self.weighting.of_unknowns(values, readings, self.functions)
        return weights


def pick(values: Values, rows: int | Array) -> Values:
    return {name: value[rows] if np.ndim(value) else value for name, value in values.items()}


def _distinct(covariates: Values, count: int) -> list[tuple[slice | Array, Values]]:
    """The rows that share their covariates, and so their branch."""
    varying = [value for value in covariates.values() if np.ndim(value)]
    if not varying:
        return [(slice(None), covariates)]
    codes = np.unique(np.column_stack(varying), axis=0, return_inverse=True)[1].reshape(count)
    pieces = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return [(rows, pick(covariates, rows[0])) for rows in pieces]
