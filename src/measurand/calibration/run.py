"""A routine run: standards and unknowns in one table."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from measurand.calibration.fit import CalibrationFit
from measurand.calibration.fitted import FittedCurve
from measurand.calibration.inverse import InversePrediction
from measurand.calibration.model import Calibration
from measurand.calibration.unknowns import unknown_weights, unknowns
from measurand.display.numbers import number, percent
from measurand.display.summary import Grid, Summary
from measurand.errors import DataError, OptionError
from measurand.errors.wording import listing
from measurand.formula.tree import variables
from measurand.modeling.model import Model
from measurand.modeling.result import Result, Table
from measurand.numerics import Array
from measurand.numerics.distributions import f_above
from measurand.tables.columns import Columns
from measurand.tables.roles import split_roles
from measurand.tables.sources import Data


def split_run(calibration: Calibration, data: Columns, role: str | None) -> tuple[Columns, Columns]:
    """The standards, with the table's notes, and the unknowns."""
    if role:
        standards, samples, notes = split_roles(data, role)
    else:
        unknown = data[calibration._x(data)].missing
        standards, samples, notes = data.take(~unknown), data.take(unknown), []
    if not len(standards):
        raise DataError("No row has a concentration, so there are no standards. Add them.")
    return replace(standards, notes=(*data.notes, *notes)), samples


def _discordant(fitted: FittedCurve, responses: Array, codes: Array, weights: Any) -> Array:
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QuantificationFit(Result):
    model: "Quantification"
    calibration: CalibrationFit
    _found: InversePrediction
    _names: tuple[object, ...]
    _counts: Any

    @property
    def table(self) -> Table:
        """A row for each sample, or for each row of the data if samples have no names."""
        table = self._found.table
        table.insert(0, "n", self._counts)
        return table.set_axis(list(self._names)).rename_axis(
            "sample" if self.model.sample else "row"
        )

    def _summary(self) -> Summary:
        curve, found = self.calibration._summary(), self._found._summary()
        facts, grid = found.blocks
        assert isinstance(grid, Grid)
        readings = np.atleast_1d(self._found.reading)
        # A single reading stands as it was given, and a mean to six digits at most.
        rows = [
            [name, n, text if n == 1 else min(str(text), number(reading, 6), key=len), *rest]
            for name, n, reading, (text, *rest) in zip(
                self._names, self._counts, readings, grid.rows, strict=False
            )
        ]
        grid = replace(grid, header=[self.model.sample or "row", "n", *grid.header], rows=rows)
        blocks = [*curve.blocks, replace(facts, heading="Unknowns"), grid]
        return Summary("Concentrations", blocks, sources=[*curve.sources, *found.sources])

    def _draw(self, ax: Any) -> None:
        from measurand.display import style

        found = self._found
        heights = self.calibration._fitted.transformed(found.reading)
        ax.plot(
            found.value,
            heights,
            label=f"Unknowns, {percent(found.confidence)} interval",
            **style.POINTS | {"marker": "D", "color": style.RED, "zorder": 3},
        )
        ax.hlines(heights, found.lower, found.upper, color=style.RED)
        self.calibration._draw(ax)
        ax.title.set_text("Concentrations")


@dataclass(frozen=True, eq=False)
class Quantification(Model[QuantificationFit]):
    """Calibrate on a table's standards and read its unknowns.

    The unknowns are the rows without a concentration, unless the column `role` tells them apart.
    Rows with the same name in the column `sample` are replicates.
    """

    calibration: Calibration
    data: Data = None
    _: KW_ONLY
    role: str | None = None
    sample: str | None = None
    confidence: float = 0.95
    interval: str = "wald"
    draws: int = 10_000
    seed: int = 0

    def _check(self) -> None:
        if not isinstance(self.calibration, Calibration) or self.calibration.by:
            raise OptionError("The first argument must be an unfitted Calibration without by=.")

    def _fit(self, data: Columns) -> QuantificationFit:
        standards, samples = split_run(self.calibration, data, self.role)
        if not len(samples):
            raise DataError(
                "There are no unknowns. Leave their concentration empty, or give role=."
            )
        fit = replace(self.calibration, unit=self.unit or self.calibration.unit).fit(standards)
        names, counts = tuple(samples.rows.tolist()), np.ones(len(samples), dtype=int)
        notes: list[str] = []
        readings: Any = samples
        covariates = weight = None
        if self.sample:
            samples, notes = samples.complete(
                [self.sample, *self.calibration._response.columns], "unknown"
            )
            codes, names = samples.labels(self.sample)
            fitted, counts = fit._fitted, np.bincount(codes)
            given = unknowns(fitted, samples, None, readings=True)
            # Replicates are averaged on the scale on which the curve takes their errors as normal.
            responses = fitted.transformed(given.numbers)
            readings = fitted.readings(np.bincount(codes, responses) / counts)
            names_used = variables(fitted.weighting.on_unknowns) if fitted.weighting else ()
            if any(name not in fitted.values and samples.find(name) for name in names_used):
                each = unknown_weights(fitted, given, fit.inverse(samples).value, None)
                weight = counts / np.bincount(codes, 1 / each)
            first = np.unique(codes, return_index=True)[1]
            covariates = {
                n: samples[n].to_array()[first] for n in given.covariates if samples.find(n)
            }
            if any(
                (samples[n].to_array() != values[codes]).any() for n, values in covariates.items()
            ):
                raise DataError(
                    f"Replicates of a {self.sample!r} differ in a covariate. Name them apart."
                )
        options: dict[str, Any] = {
            name: getattr(self, name) for name in ("confidence", "interval", "draws", "seed")
        }
        found = fit.inverse(
            readings, replicates=counts, weight=weight, covariates=covariates, **options
        )
        notes = [*fit.notes, *notes, *found.notes]
        if self.sample:
            means = unknowns(fitted, readings, covariates, readings=True)
            with np.errstate(all="ignore"):
                weights = unknown_weights(fitted, means, found.value, weight)
            if (apart := _discordant(fitted, responses, codes, weights)).any():
                notes.append(
                    f"The replicates of {listing(repr(names[n]) for n in np.flatnonzero(apart))} "
                    "differ by more than the standards' scatter explains, so the interval is too "
                    "narrow. Check those readings."
                )
        return QuantificationFit(
            model=self,
            calibration=fit,
            notes=tuple(notes),
            _found=found,
            _names=names,
            _counts=counts,
        )
