"""What a calibration's formula and options mean, and the curve that they give on standards."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from measurand.calibration.curve.blank_subtraction import cancelled_blank
from measurand.calibration.curve.distance_regression import Nearest, fit_distances
from measurand.calibration.curve.fitted_curve import FittedCurve
from measurand.calibration.curve.logistic import PARAMETERS, Logistic
from measurand.calibration.curve.nonlinear_fit import fit_nonlinear
from measurand.calibration.curve.replicate_scatter import replicate_scatter
from measurand.calibration.curve.restarts import sound_fit
from measurand.calibration.curve.shapes import (
    Curve,
    FormulaCurve,
    LinearCurve,
    Values,
    is_straight,
    pinned_functions,
)
from measurand.calibration.curve.stated import (
    Stated,
    check_statement,
    of_standards,
    response_slope,
    statement_text,
)
from measurand.calibration.curve.weights import ARRAY_COLUMN, REPLICATE_SD, Weighting
from measurand.display.numbers import given
from measurand.errors import Argument, DataError, FormulaError, Option, OptionError, checks
from measurand.errors.wording import listing, plural, suggestion
from measurand.formula.centring import CENTRING, written_out
from measurand.formula.evaluation import Functions, check_expression, checked_functions
from measurand.formula.parser import parse_expression, parse_sides
from measurand.formula.response import Response, split_response
from measurand.formula.terms import LinearFormula, declared_category
from measurand.formula.tree import Call, Name, Node, Number, label, substitute, variables, walk
from measurand.modeling import binding
from measurand.numerics import Array
from measurand.numerics.least_squares import RankError, Solution, least_squares
from measurand.tables.columns import Columns
from measurand.uncertainty.parts import expanded_notes

Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]]


@dataclass(frozen=True, eq=False)
class CurveSpecification:
    text: str
    """The formula and the weights in a line."""
    response: Response
    right: Node
    linear: LinearFormula | None
    parameters: tuple[str, ...]
    """Those of a nonlinear curve."""
    predictors: tuple[str, ...]
    concentration: str | None
    weights: Node | None
    start: Mapping[str, float]
    bounds: Array
    """A row for each of `parameters`, infinite where it is open."""
    is_bounded: bool
    functions: Functions | None
    u: str | float | None = None
    u_x: str | float | None = None

    @property
    def has_listed_weights(self) -> bool:
        """Whether they were given as an array, which joins the data as a column."""
        return self.weights == Name(ARRAY_COLUMN)

    def concentration_in(self, data: Columns) -> str:
        """The name of the predictor to solve for."""
        if self.concentration or len(self.predictors) == 1:
            return self.concentration or self.predictors[0]
        categories = (
            binding.categories_of(self.linear, data.complete(self.predictors)[0])
            if self.linear
            else {}
        )
        return next((n for n in self.predictors if n not in categories), self.predictors[0])

    def columns(self, data: Columns) -> tuple[str, ...]:
        """Those that the formula names, the concentration first."""
        return (self.concentration_in(data), *self.response.columns, *self.predictors)

    def weighting(self, x: str, data: Columns) -> Weighting | None:
        if self.weights is None:
            return None
        return Weighting.resolved(self.weights, self.response, self.predictors, x, data)

    def is_undefined(self, zeros: Columns) -> Array:
        """Which of these standards at 0 the formula or the weights cannot take."""
        numeric = [f for f in (self.linear.factors if self.linear else ()) if isinstance(f, Call)]
        nodes = [self.response.whole, *(f for f in numeric if declared_category(f) is None)]
        nodes = [written_out(node, self.functions or {}, _one_if_finite) for node in nodes]
        values = [binding.computed(node, zeros, self.functions, finite=False) for node in nodes]
        if weighting := self.weighting(self.concentration_in(zeros), zeros):
            node = substitute(weighting.on_standards, {REPLICATE_SD: Number(1.0)})
            weights = binding.computed(node, zeros, self.functions, finite=False)
            values.append(np.where(weights > 0, weights, np.nan))
        return np.asarray(~np.isfinite(values).all(axis=0))

    def solve(self, data: Columns) -> tuple[FittedCurve, list[str]]:
        """The curve through these standards, and the notes that arose on the way."""
        x = self.concentration_in(data)
        columns = [*self.response.columns, *self.predictors]
        for name in self.predictors if self.start else ():
            if data.find(name) is None:
                raise FormulaError(
                    f"{name!r} is neither a column nor in ",
                    Option("start"),
                    f".{suggestion(name, data.columns)}",
                )
        if weighting := self.weighting(x, data):
            columns += weighting.columns
        data, notes = data.complete(columns, "standard")
        data.numbers(x)
        categories = binding.categories_of(self.linear, data) if self.linear else {}
        if x in categories:
            raise FormulaError(f"The concentration {x!r} must enter the formula as a number.")
        values = binding.predictor_values(self.predictors, categories, data)
        observed = binding.computed(self.response.whole, data, self.functions)
        if weighting and weighting.follows_replicates:
            scatter = replicate_scatter(values, x, observed)
            weighting = replace(weighting, scatter=scatter)
            if scatter.lacking:
                notes.append(
                    f"At {listing(map(given, scatter.lacking))} there are no replicates that "
                    "differ, so the weights take s from the nearest levels that have them."
                )
        weights = (
            weighting.of_standards(data, x, self.functions) if weighting else np.ones(len(data))
        )
        if self.u is not None:
            u = self._response_u(self.u, data)
            weights = 1 / u**2
        if weighting and weighting.follows_reading:
            readings = binding.computed(self.response.reading, data, self.functions)
            if (erratic := _erratic_weights(values, readings, weights)).any():
                notes.append(
                    f"The weights in {data.where(erratic)} come from readings that are mostly "
                    "noise, which can distort the curve and every interval. Do not subtract the "
                    "blank, or use weights with a floor, such as '1/(y**2 + 0.01)'."
                )
        centred = binding.Centring(data, self.functions)
        if self.functions:
            parts_used = (self.response.whole, *(self.linear.factors if self.linear else ()))
            binding.require_elementwise(map(centred, parts_used), data, self.functions)
        curve: Curve
        if self.linear:
            design = binding.design_for(self.linear, categories).rewritten(centred)
            functions = pinned_functions(self.functions)
            curve = LinearCurve(design.names, x, functions, design, is_straight(design, x))
            matrix = binding.design_matrix(design, values, data, self.functions)
            try:
                solution = least_squares(matrix, observed, weights)
            except RankError as error:
                _require_levels(curve, values)
                raise DataError(
                    f"The term {design.names[error.column]!r} cannot be told apart from those "
                    "before it with these standards. Leave it out, or add levels."
                ) from None
        else:
            curve, solution, doubts = self._solve_nonlinear(
                centred(self.right), x, values, observed, weights
            )
            notes += doubts
        if observed.min() == observed.max() and values[x].min() < values[x].max():
            raise DataError(
                f"{label(self.response.whole)!r} is the same for every standard, so it says "
                "nothing of the concentration. Check that the formula names the right column."
            )
        bounds, stated = self.bounds if self.is_bounded else None, None
        if self.u is not None:
            u_x, params = self._concentration_u(x, data), solution.coefficients
            near = Nearest(values[x], observed - curve(params, values), weights)
            if u_x.any():
                solution, near = fit_distances(curve, values, observed, u, u_x, params, bounds)
            own, weights = of_standards("u", self.u, data), near.weights
            column = self.u if isinstance(self.u, str) else None
            usual = None if np.ptp(own) else float(own[0])
            for heading in (self.u, self.u_x):
                notes += expanded_notes(heading, data) if isinstance(heading, str) else []
            stated = Stated(u, u_x, column, usual, near.x, near.misfit)
        parts = (curve, self.response, weighting, categories, data, values, observed, weights)
        fitted = FittedCurve(*parts, *solution, bounds, centred.centres, stated)
        return fitted, [*notes, *cancelled_blank(fitted)]

    def _response_u(self, stated: str | float, data: Columns) -> Array:
        u = of_standards("u", stated, data)
        readings = binding.computed(self.response.reading, data, self.functions)
        u = u * np.abs(response_slope(self.response, self.functions or {}, readings, u))
        if (lost := ~(np.isfinite(u) & (u > 0))).any():
            raise DataError(
                f"In {data.where(lost)}, the reading's uncertainty cannot be carried through "
                f"{label(self.response.whole)!r}. Leave that standard out, or do not transform."
            )
        return u

    def _concentration_u(self, x: str, data: Columns) -> Array:
        u_x = of_standards("u_x", 0.0 if self.u_x is None else self.u_x, data)
        if u_x.any() and x in self.response.columns:
            raise FormulaError("With ", Option("u_x"), f", keep {x!r} off the formula's left side.")
        # A run's nominal values were divided likewise.
        return u_x / data.numbers("dilution") if data.is_run else u_x

    def _solve_nonlinear(
        self, right: Node, x: str, values: Values, observed: Array, weights: Array
    ) -> tuple[Curve, Solution, list[str]]:
        functions = pinned_functions(self.functions)
        curve = FormulaCurve(self.parameters, x, functions, right)
        _require_levels(curve, values)
        if not (isinstance(right, Call) and right.function in PARAMETERS):
            start = np.array(list(self.start.values()), dtype=float)
            found = fit_nonlinear(curve, values, observed, weights, [start], self.bounds)
            return curve, *sound_fit(curve, values, observed, weights, self.bounds, found, start)
        logistic = Logistic(self.parameters, x, functions, right.arguments[0])
        if not (logistic.doses(values) >= 0).all():
            raise DataError(
                f"{right.function}() takes concentrations of zero or more, not their logarithms."
            )
        starts = [
            np.array(list(map(self.start.get, self.parameters, guess)), dtype=float)
            for guess in logistic.starts(values, observed, weights)
        ]
        return logistic, fit_nonlinear(logistic, values, observed, weights, starts, self.bounds), []


def specify(
    formula: str,
    *,
    weights: object = None,
    start: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    functions: Functions | None = None,
    concentration: str | None = None,
    u: str | float | None = None,
    u_x: str | float | None = None,
) -> CurveSpecification:
    """Read a calibration's arguments, and refuse those that no data could make right."""
    extra = dict.fromkeys(checked_functions(functions or {}))
    left, right = parse_sides(checks.text("The formula", formula))
    built_in = PARAMETERS.get(right.function, ()) if isinstance(right, Call) else ()
    response, linear = split_response(left), None
    if built_in or start is not None:
        check_expression(left, extra)
        shape = {right.function: 1} if isinstance(right, Call) and built_in else {}
        check_expression(right, {**CENTRING, **extra, **shape})
        names = variables(right)
        _require_parameters("start", start, built_in or names)
        parameters = built_in or tuple(start or ())
        _require_parameters("bounds", bounds, parameters)
        predictors = tuple(name for name in names if built_in or name not in parameters)
        for part in walk(right):
            is_centring = isinstance(part, Call) and part.function in CENTRING.keys() - extra.keys()
            if is_centring and not set(variables(part)) <= set(predictors):
                raise FormulaError(
                    f"{label(part)!r} may hold columns only. Move the parameter out."
                )
    else:
        linear = binding.linear_formula(formula, functions, centring=True)
        if linear.random or bounds is not None:
            raise FormulaError(
                "A linear calibration takes no random terms and no bounds. For a curve in "
                "each series use ",
                Option("by"),
                "; for bounds, name the parameters and give ",
                Option("start"),
                ".",
            )
        parameters, predictors = (), linear.predictors
    ends = _checked_bounds(parameters, bounds or {}, start or {})
    if set(predictors) <= set(variables(response.reading)):
        raise FormulaError("The right side of the formula must name the concentration.")
    if concentration is not None:
        checks.choice("concentration", concentration, predictors)
    text, weights_node = formula, None
    if isinstance(weights, str):
        text, weights_node = f"{formula}, weights {weights}", parse_expression(weights)
        check_expression(weights_node, extra)
    elif weights is not None:
        text, weights_node = f"{formula}, weights as given", Name(ARRAY_COLUMN)
    check_statement(u, u_x, weights)
    if u is not None:
        text = f"{formula}, {statement_text(u, u_x)}"
    return CurveSpecification(
        text=text,
        response=response,
        right=right,
        linear=linear,
        parameters=parameters,
        predictors=predictors,
        concentration=concentration,
        weights=weights_node,
        start=start or {},
        bounds=ends,
        is_bounded=bool(bounds),
        functions=functions,
        u=u,
        u_x=u_x,
    )


def _one_if_finite(_: Call, argument: Node) -> Node:
    """Stands in for center() and scale() while it is still open which standards are fitted."""
    return Call("+", (Call("*", (Number(0.0), argument)), Number(1.0)))


def _require_parameters(option: str, by_name: object, known: tuple[str, ...]) -> None:
    if by_name is None:
        return
    if not (isinstance(by_name, Mapping) and by_name):
        raise OptionError(Argument(option), " must be a dict with the parameters' names as keys.")
    for name in set(by_name) - set(known):
        raise OptionError(
            Argument(option),
            f" names {name!r}, which is not a parameter of the formula.{suggestion(name, known)}",
        )


def _checked_bounds(
    parameters: tuple[str, ...], bounds: Bounds, start: Mapping[str, float]
) -> Array:
    rows = []
    for name in parameters:
        pair = bounds.get(name, (None, None))
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise OptionError(f"The bounds of {name} must be (lower, upper); None is open.")
        lower, upper = (
            open_end if bound is None else checks.real("A bound", bound, infinite=True)
            for bound, open_end in zip(pair, (-np.inf, np.inf), strict=True)
        )
        if lower >= upper:
            raise OptionError(f"The lower bound of {name} must lie below its upper bound.")
        rows.append((lower, upper))
    for name, (lower, upper) in zip(parameters, rows, strict=True):
        if name in start and not lower <= checks.real(f"The start of {name}", start[name]) <= upper:
            raise OptionError(f"The start of {name} lies outside its bounds.")
    return np.array(rows)


def _require_levels(curve: Curve, values: Values) -> None:
    levels = len(np.unique(np.column_stack(list(values.values())), axis=0))
    if levels < len(curve.names):
        raise DataError(
            f"The curve has {plural(len(curve.names), 'parameter')} ({listing(curve.names)}), but "
            f"the standards have only {plural(levels, 'level')}. Add levels, or use a "
            "simpler curve"
            + (f", such as a line through zero: '~ 0 + {curve.x}'." if levels == 1 else ".")
        )


def _erratic_weights(values: Values, readings: Array, weights: Array) -> Array:
    """Standards that outweigh a replicate tenfold, or read around zero and outweigh the rest."""
    levels = np.unique(np.column_stack(list(values.values())), axis=0, return_inverse=True)[1]
    levels = levels.ravel()
    least = np.full(levels.max() + 1, np.inf)
    np.minimum.at(least, levels, weights)
    mixed = np.bincount(levels, readings > 0) * np.bincount(levels, readings < 0) > 0
    others = weights[~mixed[levels]].max(initial=0)
    return np.asarray((weights > 10 * least[levels]) | (mixed[levels] & (weights > 10 * others)))
