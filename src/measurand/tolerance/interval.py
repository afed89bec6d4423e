"""A tolerance interval for one set of results."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from measurand.display.numbers import beside, degrees, number, percent, span, titled, with_unit
from measurand.display.summary import Facts, Grid, Summary
from measurand.display.symbols import key
from measurand.errors import DataError, FormulaError, Option, OptionError
from measurand.errors.wording import identical
from measurand.formula.evaluation import Functions
from measurand.formula.terms import LinearFormula
from measurand.formula.tree import Name, label
from measurand.modeling import binding
from measurand.modeling.model import B, Model
from measurand.modeling.result import Result, Series, Table, make_series, make_table
from measurand.numerics import Array
from measurand.numerics.draws import to_arviz
from measurand.numerics.pinned import pinned
from measurand.numerics.roots import bracketed_roots
from measurand.numerics.ties import is_noise
from measurand.precision.anova import OneWay
from measurand.precision.pooling import sample_notes
from measurand.precision.study import ESTIMATORS, Estimator, Study, groupings_of, study_notes
from measurand.tables.columns import Columns
from measurand.tables.sources import Data
from measurand.tolerance import methods
from measurand.tolerance.bootstrap import first_pivots
from measurand.tolerance.interface import DEFAULT_DRAWS, Draws, Limits, Method, Request, Side
from measurand.tolerance.matched import TOO_NARROW, is_too_narrow
from measurand.tolerance.mee import prediction
from measurand.tolerance.pivotal import pivots
from measurand.tolerance.shortfalls import replicate_notes, shortfall
from measurand.tolerance.single_sample import normal_factor

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Workings(NamedTuple):
    """What an interval was computed from."""

    formula: LinearFormula
    functions: Functions
    request: Request
    study: Study
    limits: Limits
    codes: Array
    """Each result's group, or its series in the first random term."""
    labels: tuple[object, ...]
    unit: str

    @property
    def response_title(self) -> str:
        """A transformed response no longer has the unit of the results."""
        response = self.formula.response
        return titled(label(response.whole), "" if response.is_transformed else self.unit)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ToleranceIntervalFit(Result):
    """Numbers are on the scale of the formula's left side; for `y ~ group`, Series by group."""

    model: ToleranceInterval[str | Sequence[str] | None]
    mean: float | Series
    lower: float | Series
    upper: float | Series
    sd: float
    """Of a single result: all variance components together."""
    u: float | Series
    """s_TI: the standard deviation of a future result about the mean."""
    dof: float
    _workings: Workings

    _headline = ("mean", "lower", "upper", "sd", "u", "dof")

    def _original(self, end: int) -> float | Series:
        response, functions = self._workings.formula.response, self._workings.functions
        *ends, middle, above = (
            response.backward(np.asarray(value), functions, bracketed_roots)
            for value in (self.lower, self.upper, self.mean, self.mean + self.sd)
        )
        falling = np.all(above < middle)
        value = ends[end ^ bool(falling)]
        # A limit past the transformation's pole leaves that side open.
        value = np.where((value - middle) * (2 * end - 1) >= 0, value, (2 * end - 1) * np.inf)
        return make_series(value, self._workings.labels) if value.ndim else float(value)

    @property
    def original_lower(self) -> float | Series:
        """The lower limit with any transformation undone."""
        return self._original(0)

    @property
    def original_upper(self) -> float | Series:
        return self._original(1)

    @property
    def k(self) -> float | Series:
        """The distance from the mean to a limit, in units of `sd`; averaged if there are two."""
        reach = {
            "both": (self.upper - self.lower) / 2,
            "lower": self.mean - self.lower,
            "upper": self.upper - self.mean,
        }
        return reach[self.model.side] / (self.sd or 1)

    @cached_property
    def monte_carlo_error(self) -> tuple[float, float]:
        """The standard deviations of the two limits from seed to seed; zero if nothing is drawn."""
        workings = self._workings
        if not workings.limits.random:
            return 0.0, 0.0
        errors = methods.monte_carlo_errors(self.model.method, workings.study, workings.request)
        return float(errors[0, 0]), float(errors[1, 0])

    def to_arviz(self) -> Any:
        """The draws behind the limits. Listed resamples are replaced by drawn ones."""
        study, request = self._workings.study, self._workings.request
        if self.model.method == "gpq":
            return to_arviz({"half_width": next(pivots(study, request))})
        if self.model.method != "bootstrap":
            raise OptionError("Only ", Option("method", "bootstrap"), " and 'gpq' have draws.")
        drawn = request if self._workings.limits.random else request._replace(draws=DEFAULT_DRAWS)
        lower, upper, _, _ = first_pivots(study, drawn)
        return to_arviz({"T": lower} if lower is upper else {"k_lower": lower, "k_upper": upper})

    @property
    def table(self) -> Table:
        columns = {name: getattr(self, name) for name in (*self._headline, "k")}
        if self._workings.formula.response.is_transformed:
            columns |= {
                "original_lower": self.original_lower,
                "original_upper": self.original_upper,
            }
        codes = self._workings.codes
        if np.ndim(self.mean):
            return make_table({"n": np.bincount(codes), **columns}).rename_axis("group")
        return make_table({"n": len(codes), **columns})

    def _summary(self) -> Summary:
        model, workings, table = self.model, self._workings, self.table
        study, request, limits = workings.study, workings.request, workings.limits
        errors = " and ".join(number(error, 2) for error in self.monte_carlo_error if error)
        facts = {
            "Model": model.formula,
            "Design": study.describe(),
            "SD": f"{number(self.sd)}, with {degrees(self.dof)} degrees of freedom",
            "Draws": methods.draws_text(limits, request),
            "Monte Carlo error": (errors or "0") if limits.random else None,
        }
        cells = {
            name.replace("_", " "): [_cell(name, value, self.sd) for value in table[name]]
            for name in table.columns
            if name not in ("sd", "dof")
        }
        if np.ndim(self.mean):
            cells = {"group": list(map(str, workings.labels)), **cells}
            verdict = f"Each group's limits hold {methods.promise(request)}."
        else:
            prefix = "original_" if workings.formula.response.is_transformed else ""
            where = _range_text(table[f"{prefix}lower"].item(), table[f"{prefix}upper"].item())
            verdict = f"The range {with_unit(where, model.unit)} holds {methods.promise(request)}."
        grid = Grid("", list(cells), list(zip(*cells.values(), strict=True)))
        remarks = shortfall(model.method, [study], request)
        if limits.left_out is not None and (share := limits.left_out[0]):
            remarks.append(
                f"Resamples without any scatter were left out: {percent(float(f'{share:.2g}'))}."
            )
        remarks.append(
            key("n", u="the standard uncertainty of one future result", k=methods.FACTOR_MEANING)
        )
        sources = [methods.describe(model.method, len(study.groupings), request)]
        if study.groupings:
            sources.append(ESTIMATORS[model.estimator])
        return Summary("Tolerance interval", [Facts("", facts), grid], verdict, remarks, sources)

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        workings = self._workings
        ax.plot(workings.codes, workings.study.values[0], label="Results", **style.SINGLES)
        positions = np.arange(len(workings.labels))
        starts, ends = (
            (positions - 0.4, positions + 0.4)
            if np.ndim(self.mean)
            else (-0.6, len(positions) - 0.4)
        )
        ax.hlines(self.mean, starts, ends, label="Mean", **style.GUIDE)
        limits = [limit for limit in (self.lower, self.upper) if np.isfinite(limit).all()]
        for limit, name in zip(limits, ("Tolerance limit", ""), strict=False):
            ax.hlines(limit, starts, ends, label=name, **style.CURVE)
        style.label_axis(ax, workings.labels)
        names = workings.study.names
        groups = names[0] if names else "".join(workings.formula.predictors)
        title = f"Tolerance interval for {percent(self.model.content)} of results"
        style.finish(ax, groups, workings.response_title, title)


def workings_of(fit: ToleranceIntervalFit) -> Workings:
    return fit._workings  # noqa: SLF001


def _is_number(name: object) -> bool:
    try:
        return math.isfinite(float(str(name).replace(",", ".")))
    except ValueError:
        return False


def _cell(column: str, value: float, sd: float) -> str:
    if column == "n":
        return f"{value:g}"
    return beside(value, sd, 4) if column in ("mean", "lower", "upper") else number(value)


def _range_text(lower: float, upper: float) -> str:
    if math.isfinite(lower) and math.isfinite(upper):
        return f"from {span(lower, upper)}"
    limit = lower if math.isfinite(lower) else upper
    return f"{'above' if limit == lower else 'below'} {number(limit, 5)}"


@dataclass(frozen=True, eq=False)
class ToleranceInterval(Model[ToleranceIntervalFit, B]):
    """Limits that hold the fraction `content` of future results: on average, or with `confidence`.

    `method` is "mee", "matched", "hoffman-kringle", "mls", "gpq", "bootstrap" or a function; with
    no random term, "exact" or "wilks". `side` is "both", "lower" or "upper". `draws` is a number,
    "all" to list every resample, or None for all where that is quick and otherwise 100,000.
    """

    formula: str
    data: Data = None
    _: KW_ONLY
    content: float = 0.9
    confidence: float | None = None
    method: Method = "mee"
    side: Side = "both"
    estimator: Estimator = "anova"
    draws: Draws = None
    seed: int = 0
    functions: Functions | None = None

    @property
    def _parsed(self) -> LinearFormula:
        return binding.linear_formula(self.formula, self.functions)

    @cached_property
    def _request(self) -> Request:
        return methods.checked_request(
            content=self.content,
            confidence=self.confidence,
            estimator=self.estimator,
            draws=self.draws,
            seed=self.seed,
            side=self.side,
        )

    def _check(self) -> None:
        formula = self._parsed
        if () not in formula.terms or (
            formula.factors and (formula.random or self.method != "exact")
        ):
            raise FormulaError(
                "A tolerance interval takes a mean and random terms, as in 'y ~ 1 + (1|day)'. For "
                "an interval in each group use ",
                Option("by"),
                ", or 'y ~ group' with ",
                Option("method", "exact"),
                ".",
            )
        if formula.factors:
            binding.grouped_formula(self.formula, "y ~ group")
        methods.check_method(self.method, len(formula.random), self._request)

    def _fit(self, data: Columns) -> ToleranceIntervalFit:
        formula = self._parsed
        data, notes = data.complete(formula.columns)
        notes += methods.idle_draws([self.method], self.draws)
        values = binding.computed(formula.response.whole, data, self.functions)
        groupings, labels = groupings_of(formula.random, data)
        names = tuple(":".join(term) for term in formula.random)
        study = Study(values[None], groupings, names, self.estimator if names else "anova")
        if not names:
            return self._fit_independent(study, data, notes)
        has_ties = not study.repeatability[0]
        notes += sample_notes(data, values, groupings, self._used, tells_ties=has_ties)
        limits = methods.run(self.method, study, self._request)
        assert limits.mean is not None
        if self.method == "matched" and is_too_narrow(study, self._request, limits)[0]:
            notes.append(TOO_NARROW)
        u, _, dof = prediction(study)
        return ToleranceIntervalFit(
            model=self,
            mean=float(limits.mean[0]),
            lower=float(limits.lower[0]),
            upper=float(limits.upper[0]),
            sd=float(study.intermediate_precision[0]),
            u=float(u[0]),
            dof=float(dof[0]),
            notes=(*notes, *study_notes(study), *replicate_notes(self.method, study)),
            _workings=self._workings(study, limits, groupings[0], labels[0]),
        )

    def _workings(
        self, study: Study, limits: Limits, codes: Array, labels: tuple[object, ...]
    ) -> Workings:
        functions = {name: pinned(f).primed() for name, f in (self.functions or {}).items()}
        return Workings(
            self._parsed, functions, self._request, study, limits, codes, labels, self.unit
        )

    def _fit_independent(
        self, study: Study, data: Columns, notes: list[str]
    ) -> ToleranceIntervalFit:
        columns, request = self._parsed.predictors, self._request
        codes, labels = data.labels(columns[0]) if columns else (np.zeros(len(data), int), ("all",))
        if columns and isinstance(self._parsed.factors[0], Name) and all(map(_is_number, labels)):
            notes.append(
                f"The numbers in {columns[0]!r} were taken as the names of {len(labels)} groups, "
                f"and no line was fitted. If they are groups, write C({columns[0]}) to say so."
            )
        notes += sample_notes(data, study.values[0], [codes] if columns else [], self._used)
        counts, origin, means, within = OneWay.of(study.values[0], codes)
        if (dof := len(codes) - len(counts)) < 1:
            raise DataError("There are no replicates. At least 2 results of one group are needed.")
        if is_noise(sd := math.sqrt(within / dof), np.abs(study.values).max()):
            sd = 0.0
            notes.append(identical("results"))
        if columns:

            def pooled(study: Study, request: Request) -> Limits:
                factors = np.array([normal_factor(int(n), dof, *request[:3]) for n in counts])
                return Limits(origin + means - factors * sd, origin + means + factors * sd)

            study_of_means = replace(study, values=(origin + means)[:, None])
            limits = methods.run(pooled, study_of_means, request)
        else:
            limits = methods.run(self.method, study, request)

        def shaped(values: Array) -> float | Series:
            return make_series(values, labels) if columns else float(values[0])

        return ToleranceIntervalFit(
            model=self,
            mean=shaped(origin + means),
            lower=shaped(limits.lower),
            upper=shaped(limits.upper),
            u=shaped(sd * np.sqrt(1 + 1 / counts)),
            sd=sd,
            dof=float(dof),
            notes=tuple(notes),
            _workings=self._workings(study, limits, codes, labels),
        )
