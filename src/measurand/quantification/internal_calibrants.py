"""Quantification against a calibrant within the sample (Feinberg and Rudaz 2024, 1.3 to 1.5)."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from measurand.calibration.doubts import MATERIAL, OUTLIER_RISK
from measurand.calibration.model import Calibration, specification_of
from measurand.calibration.quantifier import Grouping
from measurand.calibration.result import CalibrationFit, fitted_curve_of
from measurand.calibration.unknowns import ManyValues, OneValue
from measurand.display.numbers import (
    bare,
    beside,
    degrees,
    given,
    number,
    p_value,
    percent,
    with_unit,
)
from measurand.display.summary import Facts, Grid, Summary
from measurand.errors import DataError, FormulaError
from measurand.errors.wording import identical
from measurand.formula.terms import LinearFormula
from measurand.formula.tree import Name, label
from measurand.modeling.binding import computed, linear_formula, require_finite, simple_formula
from measurand.modeling.model import B, Model
from measurand.modeling.result import Result, Table, make_table
from measurand.modeling.warning import quietly
from measurand.numerics import Array
from measurand.numerics.outlying import outlying
from measurand.numerics.ties import at_most, is_noise, within
from measurand.tables.columns import Columns
from measurand.tables.sources import Data
from measurand.uncertainty.budget import Budget
from measurand.uncertainty.inputs import as_quantity
from measurand.uncertainty.model import MeasurementModel
from measurand.uncertainty.quantity.base import FromFit, Quantity, given_by
from measurand.uncertainty.quantity.distributions import TypeA

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ResponseFactorFit(Result):
    model: ResponseFactor[Grouping]
    value: float
    u: float
    dof: float
    trend_p_value: float | None
    """Tests whether the factor is constant over the concentration ratios."""
    _ratios: Array
    _factors: Array

    _headline = ("value", "u", "dof", "trend_p_value")
    _made_on_demand = ("_quantity",)

    @property
    def table(self) -> Table:
        return make_table({"concentration_ratio": self._ratios, "response_factor": self._factors})

    @cached_property
    def _quantity(self) -> TypeA:
        return given_by(FromFit(self, {}), TypeA(self._factors, group="Calibration"), self.notes)

    def quantity(self) -> TypeA:
        """The mean response factor as an input for a budget."""
        return self._quantity

    def surrogate(
        self, calibration: CalibrationFit, y: OneValue | ManyValues, *, replicates: int = 1
    ) -> Budget:
        """The analyte's concentration from its reading `y` on the surrogate's line (1.3)."""
        inputs = {
            "on_surrogate_line": calibration.quantity(y, replicates=replicates),
            "response_factor": self.quantity(),
        }
        formula = "concentration ~ on_surrogate_line / response_factor"
        return MeasurementModel(formula, unit=calibration.model.unit).propagate(inputs)

    def _summary(self) -> Summary:
        facts = {
            "Model": self.model.formula,
            "Response factor": f"{beside(self.value, self.u)}, u = {number(self.u, 3)}",
            "Degrees of freedom": degrees(self.dof),
            "p of a trend": None if self.trend_p_value is None else p_value(self.trend_p_value),
        }
        side = "within" if within(self.value, 0.85, 1.15) else "outside"
        verdict = f"The factor differs from 1 by {percent(self.value - 1, 1)}, {side} ±15 %."
        sources = ["The mean of the mixtures' factors (Feinberg and Rudaz 2024, equation 1.2)."]
        return Summary("Response factor", [Facts("", facts)], verdict, sources=sources)

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        ax.plot(self._ratios, self._factors, label="Mixtures", **style.POINTS)
        ax.axhline(self.value, label="Mean", **style.CURVE)
        style.spread_axis(ax, self._ratios)
        style.finish(ax, "Concentration ratio", "Response factor", "Response factor")


@dataclass(frozen=True, eq=False)
class ResponseFactor(Model[ResponseFactorFit, B]):
    """An analyte's response over a surrogate's, from mixtures of both.

    The formula is `"I(area/surrogate_area) ~ I(conc/surrogate_conc)"`.
    """

    formula: str
    data: Data = None

    def _parsed(self) -> LinearFormula:
        return simple_formula(self.formula, "I(area/sil_area) ~ I(conc/sil_conc)")

    def _check(self) -> None:
        self._parsed()

    def _fit(self, data: Columns) -> ResponseFactorFit:
        from scipy.stats import linregress

        formula = self._parsed()
        data, notes = data.complete(formula.columns)
        ratios = computed(formula.factors[0], data)
        with np.errstate(all="ignore"):
            factors = computed(formula.response.whole, data) / ratios
        require_finite(factors, "response factor", data)
        if len(factors) < 2:
            raise DataError("A response factor needs at least 2 mixtures to have an uncertainty.")
        trend = None
        if len(factors) > 2 and np.ptp(ratios) and np.ptp(factors) > 1e-12 * abs(factors.mean()):
            trend = float(linregress(ratios, factors).pvalue)
            if trend < 0.05:
                notes.append(
                    "The response factor changes with the concentration ratio, so one factor "
                    "does not serve the whole range."
                )
        if is_noise(factors.std(), np.abs(factors).max()):
            notes.append(identical("response factors"))
        basis, spread = np.full((len(factors), 1), len(factors) ** -0.5), factors - factors.mean()
        for row in outlying(basis, spread, OUTLIER_RISK, 2):
            if abs(factors[row] - (usual := np.median(factors))) > MATERIAL * abs(usual):
                notes.append(
                    f"The standard at {given(ratios[row])} in {data.where(np.array([row]))} "
                    f"contradicts the others: its factor is {number(factors[row])}, and theirs "
                    f"{number(usual)}. Check it, and exclude it if it is wrong."
                )
        with quietly():
            mean = TypeA(factors)
        return ResponseFactorFit(
            model=self,
            value=mean.value,
            u=mean.u,
            dof=mean.dof,
            trend_p_value=trend,
            notes=tuple(notes),
            _ratios=ratios,
            _factors=factors,
        )


def one_point(
    ratio: Quantity | ArrayLike,
    calibrant: Quantity | ArrayLike,
    *,
    response_factor: Quantity | ArrayLike = 1.0,
    purity: Quantity | ArrayLike = 1.0,
    enrichment: Quantity | ArrayLike = 1.0,
    molar_mass_ratio: Quantity | ArrayLike = 1.0,
    unit: str = "",
) -> Budget:
    """A concentration from the signal `ratio` of analyte to one labelled `calibrant` (1.8).

    Each argument is a quantity or a number. `molar_mass_ratio` is analyte over calibrant.
    """
    formula = "concentration ~ ratio*calibrant*purity*enrichment*molar_mass_ratio/response_factor"
    inputs = {"ratio": ratio, "calibrant": calibrant, "response_factor": response_factor}
    inputs |= {"purity": purity, "enrichment": enrichment, "molar_mass_ratio": molar_mass_ratio}
    return MeasurementModel(formula, unit=unit).propagate(inputs)


class _Fill(TypedDict, total=False):
    color: str
    hatch: str
    edgecolor: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IsotopePatternFit(Result):
    model: IsotopePattern[Grouping]
    budget: Budget
    """The concentration's budget, which can be an input of another."""
    _regression: CalibrationFit

    _headline = ("value", "u", "dof")

    @property
    def value(self) -> float:
        return float(self.budget.value)

    @property
    def u(self) -> float:
        return float(self.budget.u)

    @property
    def dof(self) -> float:
        return float(self.budget.dof)

    @property
    def table(self) -> Table:
        """The molar fractions of the natural and the labelled compound."""
        return self._regression.table

    def _summary(self) -> Summary:
        facts = {
            "Model": self.model.formula,
            "Concentration": with_unit(beside(self.value, self.u), self.model.unit),
            "Standard uncertainty": with_unit(number(self.u, 3), self.model.unit),
            "Degrees of freedom": degrees(self.dof),
        }
        table = self.table
        rows = [
            (bare(name), beside(value, u), number(u, 3))
            for name, value, u in zip(table.index, table["value"], table["u"], strict=True)
        ]
        blocks = (
            Facts("", facts),
            Grid("", ["pattern", "molar fraction", "standard uncertainty"], rows),
        )
        sources = ["Least-squares deconvolution (Feinberg and Rudaz 2024, equations 1.5 to 1.7)."]
        return Summary("Isotope pattern deconvolution", blocks, sources=sources)

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        fitted = fitted_curve_of(self._regression)
        positions, base = np.arange(len(fitted.observed)), 0.0
        looks: tuple[_Fill, _Fill] = (
            {"color": style.BLUE},
            {"color": style.ORANGE, "hatch": "//", "edgecolor": "white"},
        )
        for (name, pattern), fraction, look in zip(
            fitted.values.items(), fitted.params, looks, strict=True
        ):
            ax.bar(positions, fraction * pattern, 0.6, base, label=style.plain(name), **look)
            base = fraction * pattern
        ax.plot(positions, fitted.observed, label="Measured", **style.POINTS)
        style.label_axis(ax, list(fitted.standards.rows))
        style.finish(ax, "Isotopologue (row)", "Abundance", "Isotope pattern deconvolution")


@dataclass(frozen=True, eq=False)
class IsotopePattern(Model[IsotopePatternFit, B]):
    """`"mixture ~ natural + labelled"`, with a row of abundances for each isotopologue.

    `calibrant` is the labelled compound's concentration in the sample: a quantity or a number.
    """

    formula: str
    data: Data = None
    _: KW_ONLY
    calibrant: Quantity | float

    @cached_property
    def _regression(self) -> Calibration:
        return Calibration(self.formula + " - 1")

    def _check(self) -> None:
        parsed = linear_formula(self.formula)
        are_names = all(isinstance(factor, Name) for factor in parsed.factors)
        if parsed.random or not are_names or [len(t) for t in parsed.terms if t] != [1, 1]:
            raise FormulaError("The formula must read 'mixture ~ natural + labelled'.")
        as_quantity("calibrant", self.calibrant)
        _ = self._regression

    def _fit(self, data: Columns) -> IsotopePatternFit:
        fitted, notes = specification_of(self._regression).solve(data)
        if not fitted.dof:
            raise DataError("At least 3 isotopologues are needed for an uncertainty.")
        regression = CalibrationFit(
            model=self._regression, _fitted=fitted, _model_text=self.formula
        )
        natural, labelled = regression.quantities().values()
        if at_most(labelled.value, 0.0, natural.value):
            raise DataError(f"No labelled compound shows in {label(fitted.response.whole)!r}.")
        model = MeasurementModel("concentration ~ calibrant * natural / labelled", unit=self.unit)
        budget = model.propagate(
            {"calibrant": self.calibrant, "natural": natural, "labelled": labelled}
        )
        return IsotopePatternFit(
            model=self, budget=budget, notes=(*notes, *budget.notes), _regression=regression
        )
