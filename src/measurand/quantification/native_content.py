"""Matrices that already hold the analyte: the models of Djellouli et al. (2025)."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import (
    TYPE_CHECKING,
    Literal,
    NamedTuple,
    TypeAlias,
    get_args,
    overload,
)

import numpy as np

from measurand.calibration.curve.fitted_curve import FittedCurve
from measurand.calibration.doubts import NO_SCATTER
from measurand.calibration.model import Calibration, fit_standards, specification_of
from measurand.calibration.quantifier import Grouping, Quantified, Quantifier
from measurand.calibration.result import CalibrationFit, fitted_curve_of, scatter_family
from measurand.calibration.unknowns import (
    ManyValues,
    OneValue,
    checked_replicates,
    unknown_weights,
    unknowns,
)
from measurand.display.numbers import beside, number, titled, with_unit
from measurand.display.summary import Facts, Summary
from measurand.errors import DataError, Option, OptionError, checks
from measurand.errors.wording import listing
from measurand.formula.evaluation import evaluate
from measurand.formula.parser import parse_expression
from measurand.formula.tree import label, variables
from measurand.modeling.binding import computed
from measurand.modeling.model import B
from measurand.modeling.result import Result, Table, make_table
from measurand.numerics import Array, Numbers
from measurand.quantification.standard_addition import straight_line
from measurand.tables.cells import folded
from measurand.tables.columns import Columns
from measurand.tables.sources import Data
from measurand.uncertainty.budget import Budget
from measurand.uncertainty.inputs import as_quantity
from measurand.uncertainty.model import MeasurementModel, required_inputs
from measurand.uncertainty.quantity.base import Estimate, Quantity, Source
from measurand.uncertainty.quantity.combination import linear_estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


ApproachName: TypeAlias = Literal[
    "subtract-measured",
    "subtract-known",
    "subtract-spiked",
    "slope-ratio",
    "standard-addition",
    "matrix-intercept",
]


class Approach(NamedTuple):
    name: str
    native: str
    found: str = "(reading - intercept)/slope - native"


# The matrix line passes through the mean of its points, which gives equations 3 to 11 this form.
APPROACHES: dict[ApproachName, Approach] = {
    "subtract-measured": Approach("A-1", "(unspiked - intercept)/slope"),
    "subtract-known": Approach("A-2", "known"),
    "subtract-spiked": Approach(
        "B", "(matrix_intercept + matrix_slope*mean_added - intercept)/slope - mean_added"
    ),
    "slope-ratio": Approach("C", "(matrix_intercept - intercept)/slope"),
    "standard-addition": Approach(
        "D", "matrix_intercept/matrix_slope", "(reading - matrix_intercept)/matrix_slope"
    ),
    "matrix-intercept": Approach("E", "(matrix_intercept + solvent_residual)/slope"),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NativeContentFit(Result):
    model: NativeContent[Grouping]
    _solvent: CalibrationFit
    _matrix: CalibrationFit | None
    _unspiked: Array
    _model_text: str

    _headline = ("native",)
    _made_on_demand = ("_inputs",)

    @property
    def _approach(self) -> Approach:
        return APPROACHES[self.model.approach]

    @cached_property
    def _values(self) -> dict[str, Numbers]:
        solvent = fitted_curve_of(self._solvent)
        values = dict(zip(("intercept", "slope"), solvent.params, strict=True))
        if self.model.native is not None:
            values["known"] = as_quantity("native", self.model.native).value
        if len(self._unspiked):
            values["unspiked"] = self._unspiked.mean()
        if self._matrix:
            matrix = fitted_curve_of(self._matrix)
            values |= dict(zip(("matrix_intercept", "matrix_slope"), matrix.params, strict=True))
            alike = [solvent.residuals[solvent.x == added] for added in matrix.x]
            values["solvent_residual"] = np.mean([r.mean() if len(r) else 0.0 for r in alike])
            values["mean_added"] = matrix.x.mean()
        return values

    @property
    def native(self) -> float:
        """The concentration that the matrix holds by itself."""
        return float(evaluate(parse_expression(self._approach.native), self._values, {}))

    @overload
    def found(self, y: OneValue) -> float: ...
    @overload
    def found(self, y: ManyValues) -> Array: ...
    def found(self, y: OneValue | ManyValues) -> Numbers:
        """The added concentration that each reading of spiked matrix stands for."""
        measured = unknowns(fitted_curve_of(self._solvent), y, None, readings=True)
        values = self._values | {"native": self.native, "reading": measured.numbers}
        found: Array = evaluate(parse_expression(self._approach.found), values, {})
        return float(found[0]) if measured.single else found

    def _reading(self, y: OneValue | ManyValues, replicates: int) -> Estimate:
        fit = self._matrix if self._matrix and self._approach.name == "D" else self._solvent
        fitted = fitted_curve_of(fit)
        measured = unknowns(fitted, y, None, readings=True)
        x = fitted.solve(measured.numbers, {}).x
        weight = unknown_weights(fitted, measured, x, None)
        if not np.all(weight > 0):
            raise DataError("A reading lies where the weights are not positive. Use no weights.")
        u = fitted.sigma / np.sqrt(weight * checked_replicates(replicates)) + 0 * measured.numbers
        value, slope = (
            (float(measured.numbers[0]), float(u[0])) if measured.single else (measured.numbers, u)
        )
        outside = np.logical_or(*fitted.outside(x))
        notes = [
            f"The reading {reading:g} lies outside the standards, so its result is extrapolated. "
            "Extend their range."
            for reading in measured.numbers[outside][:1]
        ]
        return linear_estimate(
            value,
            [Source(scatter_family(fit))],
            [slope],
            "reading",
            notes=notes,
            extrapolated=bool(outside[0]) if measured.single else outside,
        )

    @cached_property
    def _inputs(self) -> dict[str, Quantity | Numbers]:
        inputs: dict[str, Quantity | Numbers] = {**self._values}
        if self.model.native is not None:
            inputs["known"] = self.model.native
        inputs |= zip(("intercept", "slope"), self._solvent.quantities().values(), strict=True)
        if self._matrix:
            names = ("matrix_intercept", "matrix_slope")
            inputs |= zip(names, self._matrix.quantities().values(), strict=True)
        if len(self._unspiked):
            inputs["unspiked"] = self._reading(self._unspiked.mean(), len(self._unspiked))
        return inputs

    def quantity(self, y: OneValue | ManyValues | None = None, *, replicates: int = 1) -> Budget:
        """The budget of the concentration found for reading `y`, or without it of the native
        one.
        """
        equations, inputs = [f"native = {self._approach.native}"], self._inputs
        if y is not None:
            equations.append(f"found = {self._approach.found}")
            inputs = inputs | {"reading": self._reading(y, replicates)}
        model = MeasurementModel(equations, unit=self.model.unit)
        return model.propagate({name: inputs[name] for name in required_inputs(model)})

    @property
    def table(self) -> Table:
        exact = any(fit and not fit.df_resid for fit in (self._solvent, self._matrix))
        u, dof = (math.nan, 0.0) if exact else ((budget := self.quantity()).u, budget.dof)
        return make_table(
            {"approach": self.model.approach, "native": self.native, "u": u, "dof": dof}
        )

    def _summary(self) -> Summary:
        u = self.table["u"].iloc[0]
        facts = {
            "Model": self._model_text,
            "Native content": with_unit(beside(self.native, u), self.model.unit),
            "Standard uncertainty": with_unit(number(u, 3), self.model.unit),
            "Slope in solvent": number(float(self._values["slope"])),
            "Slope in matrix": number(float(self._values["matrix_slope"]))
            if self._matrix
            else None,
        }
        remarks = ["A line through two readings leaves u unknown."] if math.isnan(u) else []
        if self._approach.name in "DE":
            remarks.append("This approach counts any signal of the blank as native content.")
        sources = [f"Model {self._approach.name} of Djellouli et al. (2025)."]
        return Summary("Native content", [Facts("", facts)], "", remarks, sources)

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        for position, (fit, name) in enumerate(
            [(self._solvent, "Solvent"), (self._matrix, "Matrix")]
        ):
            if fit:
                fitted = fitted_curve_of(fit)
                ends = np.array([0, fitted.range[1]])
                ax.plot(ends, fitted.mean(ends, {}), **style.curve(position))
                ax.plot(fitted.x, fitted.observed, label=name, **style.points(position))
        if len(self._unspiked):
            ax.plot(0 * self._unspiked, self._unspiked, label="Unspiked matrix", **style.SINGLES)
        solvent = fitted_curve_of(self._solvent)
        signal = label(solvent.response.whole)
        added = titled(solvent.curve.x, self.model.unit)
        found = with_unit(number(self.native), self.model.unit)
        style.finish(ax, added, signal, f"Native content: {found}")


@dataclass(frozen=True, eq=False)
class NativeContent(Quantifier[NativeContentFit, B]):
    """A calibration `"signal ~ added"` for a matrix that already holds some of the analyte.

    The column `medium` marks each standard as "solvent" or "matrix". `approach` says how the
    native content is taken out; "subtract-known" needs it as `native`. `weights` apply to the
    solvent line.
    """

    formula: str
    data: Data = None
    _: KW_ONLY
    approach: ApproachName = "slope-ratio"
    medium: str = "medium"
    native: Quantity | float | None = None
    weights: str | None = None

    @cached_property
    def _line(self) -> Calibration:
        return straight_line(self.formula, self.weights)

    def _check(self) -> None:
        _ = self._line
        checks.choice("approach", self.approach, get_args(ApproachName))
        if self.native is not None:
            as_quantity("native", self.native)
        elif self.approach == "subtract-known":
            raise OptionError(
                Option("approach", self.approach),
                " needs the native content as ",
                Option("native"),
                ".",
            )

    @property
    def _text(self) -> str:
        line = specification_of(self._line).text
        return f"{line}, {self.approach} ({APPROACHES[self.approach].name})"

    def _fit(self, data: Columns) -> NativeContentFit:
        return self._fit_lines(data)[0]

    def _fit_lines(self, data: Columns) -> tuple[NativeContentFit, FittedCurve]:
        """The result, and the solvent's line."""
        data, notes = data.complete([self.medium, *self._sample_columns(data)], "standard")
        codes, labels = data.labels(self.medium)
        media = np.array([folded(medium) for medium in labels])[codes]
        if set(media) - {"solvent", "matrix"} or "solvent" not in media:
            raise DataError(
                f"Column {self.medium!r} must mark the standards as 'solvent' or 'matrix', but "
                f"holds {listing(map(repr, labels))}."
            )
        solvent = fit_standards(self._line, data.take(media == "solvent"))
        rows = data.take(media == "matrix")
        added = rows.numbers(fitted_curve_of(solvent).curve.x)
        needed = variables(parse_expression(APPROACHES[self.approach].native))
        matrix, unspiked = None, np.empty(0)
        if "unspiked" in needed:
            unspiked = computed(specification_of(self._line).response.whole, rows)[added == 0]
            if not len(unspiked):
                raise DataError(f"{self.approach!r} needs matrix rows with nothing added.")
        if "matrix_intercept" in needed:
            if len(np.unique(added)) < 2:
                raise DataError(f"{self.approach!r} needs matrix rows with 2 different additions.")
            matrix = fit_standards(Calibration(self.formula), rows)
        fits = [fit for fit in (solvent, matrix) if fit]
        notes += [note for fit in fits for note in fit.notes]
        notes += (
            [NO_SCATTER] if all(f.df_resid and fitted_curve_of(f).is_exact for f in fits) else []
        )
        result = NativeContentFit(
            model=self,
            notes=tuple(notes),
            _solvent=solvent,
            _matrix=matrix,
            _unspiked=unspiked,
            _model_text=self._text,
        )
        return result, fitted_curve_of(solvent)

    def _sample_columns(self, standards: Columns) -> tuple[str, ...]:
        return specification_of(self._line).columns(standards)

    def _quantify(self, standards: Columns, samples: Columns) -> Quantified:
        fit, solvent = self._fit_lines(standards)
        found = fit.found(samples)
        outside = np.logical_or(*solvent.outside(found + fit.native))
        fit = replace(fit, notes=tuple(note for note in fit.notes if note != NO_SCATTER))
        return Quantified(fit, found, int(np.count_nonzero(outside)))
