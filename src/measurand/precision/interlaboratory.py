"""An interlaboratory study of one material, by ISO 5725-2 or the robust way of ISO 5725-5."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias, cast, get_args

import numpy as np

from measurand.display.numbers import beside, given, number, titled, with_unit
from measurand.display.summary import Block, Facts, Grid, Remarks, Summary
from measurand.display.symbols import key
from measurand.errors import Argument, DataError, Option, OptionError, checks
from measurand.errors.wording import identical, listing, suggestion
from measurand.formula.tree import label
from measurand.modeling.binding import computed, grouped_formula
from measurand.modeling.calls import recorded
from measurand.modeling.groups import GroupedResult, group_name
from measurand.modeling.model import B, Model
from measurand.modeling.result import (
    Result,
    Table,
    checked_axes,
    figure_of,
    make_table,
    omitted_from,
)
from measurand.numerics.ties import levelled
from measurand.precision import critical_values, outliers
from measurand.precision.components_display import LIMITS
from measurand.precision.pooling import sample_notes
from measurand.precision.random_effects import LIMIT_FACTOR
from measurand.precision.robust import algorithm_a, algorithm_s
from measurand.precision.scales import is_rescaled, unit_on_scale
from measurand.precision.study import ESTIMATORS, Estimator, Study, design_notes
from measurand.precision.unevenness import has_few_replicates
from measurand.tables.columns import Columns
from measurand.tables.sources import Data
from measurand.uncertainty.uncertainty_curve import Form
from measurand.uncertainty.uncertainty_function import UncertaintyFunction, UncertaintyFunctionFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LabEstimator: TypeAlias = Literal["anova", "reml", "robust"]
Deviation: TypeAlias = Literal["reproducibility", "repeatability"]

_SOURCES: dict[LabEstimator, str] = {
    "anova": ESTIMATORS["anova"],
    "reml": ESTIMATORS["reml"],
    "robust": "Algorithms A and S (ISO 5725-5).",
}


class _Lab(NamedTuple):
    """A row of the table."""

    name: Hashable
    n: int
    mean: float
    sd: float
    h: float
    k: float
    u: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InterlaboratoryFit(Result):
    model: Interlaboratory[str | Sequence[str] | None]
    mean: float
    u_mean: float
    repeatability: float
    reproducibility: float
    valid: bool
    """Whether no more than 2/9 of the laboratories were removed, or are outliers that stayed."""
    _cells: outliers.Cells
    _removed: tuple[outliers.Removal, ...]
    _submitted: outliers.Cells
    """All results, with those that were removed."""

    _headline = (
        "mean",
        "u_mean",
        "repeatability",
        "reproducibility",
        "repeatability_limit",
        "reproducibility_limit",
        "u",
        "valid",
    )
    _lower_panel = 0.8

    @property
    def _unit(self) -> str:
        return unit_on_scale(grouped_formula(self.model.formula, "")[0].response, self.model.unit)

    @property
    def repeatability_limit(self) -> float:
        return LIMIT_FACTOR * self.repeatability

    @property
    def reproducibility_limit(self) -> float:
        return LIMIT_FACTOR * self.reproducibility

    @property
    def u(self) -> float:
        """Of one result by this method in any laboratory (ISO 21748)."""
        return math.hypot(self.reproducibility, self.u_mean)

    @property
    def table(self) -> Table:
        """Each laboratory that was kept. One with a single result has no `sd`, `k` or `u`."""
        cells, known = self._cells, outliers.cell_variances(self._cells)
        means = np.array([cell.mean() for cell in cells.values()])
        variances = np.array([known.get(lab, math.nan) for lab in cells])
        columns = {
            "lab": list(cells),
            "n": [len(cell) for cell in cells.values()],
            "mean": means,
            "sd": np.sqrt(variances),
            "h": (means - means.mean()) / means.std(ddof=1)
            if outliers.varies(means)
            else 0 * means,
            "k": np.sqrt(variances / (np.nanmean(variances) or 1)),
            "u": np.sqrt(variances + self.reproducibility**2 - self.repeatability**2),
        }
        return make_table(columns, "lab")

    @property
    def tests(self) -> Table:
        """Cochran's, Grubbs's and Dixon's tests on the results that were kept."""
        findings = outliers.all_tests(self._cells)
        columns = {
            name: [getattr(f, name) for f in findings]
            for name in (*outliers.Finding._fields, "verdict")
        }
        return make_table(columns | {"labs": list(map(_labs_text, findings))})

    @property
    def removed(self) -> Table:
        """What was left out, and why. `result` is None for a whole laboratory."""
        return make_table(
            {name: [getattr(r, name) for r in self._removed] for name in outliers.Removal._fields}
        )

    def critical_values(self, alpha: float = 0.05) -> dict[str, float]:
        """The limits of Mandel's h and k and of the outlier tests, for this study's size."""
        alpha, labs = checks.proportion("alpha", alpha), len(self._cells)
        sizes = len(outliers.cell_variances(self._cells)), outliers.usual_size(self._cells)
        limits = {
            "h": critical_values.mandel_h(alpha, labs),
            "k": critical_values.mandel_k(alpha, *sizes),
            "cochran": critical_values.cochran(alpha, *sizes),
            "grubbs": critical_values.grubbs(alpha, labs),
        }
        return limits | (
            {"double_grubbs": critical_values.double_grubbs(alpha, labs)} if labs > 3 else {}
        )

    def _summary(self) -> Summary:
        unit, spread = self._unit, self.reproducibility
        facts = {
            "Laboratories": (
                f"{len(self._cells)}, with {sum(map(len, self._cells.values()))} results"
            ),
            "Mean": (
                f"{with_unit(beside(self.mean, self.u_mean), unit)}, u = {number(self.u_mean, 3)}"
            ),
            "Repeatability": (
                f"SD {number(self.repeatability)}, limit r = {number(self.repeatability_limit, 3)}"
            ),
            "Reproducibility": (
                f"SD {number(spread)}, limit R = {number(self.reproducibility_limit, 3)}"
            ),
            "u of a result": with_unit(number(self.u), unit),
        }
        labs = [
            (
                r.name,
                r.n,
                beside(r.mean, spread),
                number(r.sd, 3),
                f"{r.h:.2f}",
                number(round(r.k, 2), 2 + (r.k >= 1)),
            )
            for r in map(_Lab._make, self.table.itertuples())
        ]
        tests = [
            (
                r.test,
                _labs_text(r),
                *map(number, (r.statistic, r.critical_5, r.critical_1)),
                r.verdict,
            )
            for r in outliers.all_tests(self._cells)
        ]
        blocks: list[Block] = [
            Facts("", facts),
            Grid("", ["lab", "n", "mean", "SD", "h", "k"], labs),
            Grid(
                "Tests",
                ["test", "labs", "statistic", "5 % limit", "1 % limit", ""],
                tests,
                ["labs", ""],
            ),
        ]
        if self._removed:
            blocks.append(Remarks("Removed", _removal_texts(self)))
        pending = () if self.model.remove_outliers else outliers.removal_sequence(self._cells)[1]
        if pending:
            blocks.append(
                Remarks(
                    "Kept, but would go with remove_outliers", [_removal_text(r) for r in pending]
                )
            )
        gone = sum(removal.result is None for removal in self._removed)
        verdict = "Nothing was removed." + (" The figures include outliers." if pending else "")
        is_within = 9 * gone <= 2 * len(self._submitted)
        if self._removed:
            share = f"{gone} of {len(self._submitted)} laboratories were removed"
            verdict = f"{share}, which is {'within' if is_within else 'more than'} the 2/9 allowed."
        if is_within and not self.valid:
            verdict = f"The study is not valid: too many laboratories are outliers. {verdict}"
        sources = [_SOURCES[self.model.estimator], "Tests by ISO 5725-2; uncertainty by ISO 21748."]
        mandel = {
            "h": "Mandel's measure of how far a laboratory's mean lies from the others",
            "k": "Mandel's ratio of its SD to the pooled one",
        }
        remarks = [key("n", "u", **mandel), LIMITS]
        if len({len(cell) for cell in self._cells.values()}) > 1:
            remarks.append(
                "The laboratories differ in their number of results. Cochran's test and Mandel's k "
                f"use the limits for the most common one, {outliers.usual_size(self._cells)}. "
                "All tests then flag a laboratory with few results more often than stated."
            )
        return Summary("Interlaboratory study", blocks, verdict, remarks, sources)

    def plot_results(self, *, ax: Axes | None = None) -> Figure:
        """Each laboratory's results, and its mean ± 2u. Those that were removed are crosses."""
        from measurand.display import style

        with style.DRAWING:
            ax = style.new_figure().subplots() if ax is None else checked_axes(ax)
            self._draw_results(ax)
        return figure_of(ax)

    def _draw_results(self, ax: Axes) -> None:
        from measurand.display import style

        places, table = {lab: n for n, lab in enumerate(self._submitted)}, self.table
        kept = [(places[lab], value) for lab, cell in self._cells.items() for value in cell]
        gone = [
            (places[lab], value)
            for lab, cell in self._submitted.items()
            for value in (Counter(cell) - Counter(self._cells.get(lab, ()))).elements()
        ]
        ax.axhline(self.mean, label="Mean of the study", **style.GUIDE)
        for points, name, look in (
            (kept, "Results", style.SINGLES),
            (gone, "Removed", style.ALARMS),
        ):
            if points:
                x, y = np.transpose(points)
                ax.plot(x - 0.12, y, label=name, **look)
        ax.errorbar(
            [places[lab] + 0.12 for lab in self._cells],
            table["mean"].to_numpy(),
            2 * table["u"].to_numpy(),
            fmt="_",
            markersize=10,
            color=style.BLUE,
            label="Laboratory mean ± 2u",
        )
        style.label_axis(ax, list(places))
        response = label(grouped_formula(self.model.formula, "")[0].response.whole)
        style.finish(ax, "Laboratory", titled(response, self._unit), "Results by laboratory")

    def _draw_mandel(self, ax: Axes, statistic: str, signs: Sequence[int], title: str) -> None:
        from measurand.display import style

        ax.bar(range(len(self._cells)), self.table[statistic], 0.6, color=style.BLUE)
        for alpha, look in ((0.05, style.CAUTION), (0.01, style.LIMIT)):
            for sign in signs:
                name = f"{100 * alpha:g} % limit" if sign > 0 else None
                ax.axhline(sign * self.critical_values(alpha)[statistic], label=name, **look)
        style.label_axis(ax, list(self._cells))
        style.finish(ax, "Laboratory", f"Mandel's {statistic}", title, legend=bool(title))

    def _draw(self, ax: Axes) -> None:
        self._draw_mandel(ax, "h", (-1, 1), "Consistency of the laboratories")

    def _draw_lower(self, ax: Axes) -> None:
        self._draw_mandel(ax, "k", (1,), "")


def _labs_text(finding: outliers.Finding) -> str:
    return ", ".join(map(str, finding.labs))


def _removal_text(removal: outliers.Removal) -> str:
    what = "all results" if removal.result is None else f"the result {given(removal.result)}"
    return f"{removal.lab}: {what} ({removal.reason})"


def _removal_texts(fit: InterlaboratoryFit) -> list[str]:
    return [_removal_text(removal) for removal in fit._removed]  # noqa: SLF001


@dataclass(frozen=True, eq=False)
class Interlaboratory(Model[InterlaboratoryFit, B]):
    """Repeatability and reproducibility from `"result ~ lab"`. Use `by=` for several materials.

    `estimator` is "anova", "reml" or "robust". Nothing is removed but the laboratories in
    `exclude` and, with `remove_outliers=True`, what the standard's sequence of tests rejects.
    """

    formula: str
    data: Data = None
    _: KW_ONLY
    estimator: LabEstimator = "anova"
    exclude: Collection[Hashable] = ()
    remove_outliers: bool = False

    def _check(self) -> None:
        grouped_formula(self.formula, "result ~ lab")
        checks.choice("estimator", self.estimator, get_args(LabEstimator))
        checks.flag("remove_outliers", self.remove_outliers)
        if isinstance(self.exclude, str) or not hasattr(self.exclude, "__len__"):
            raise OptionError(
                Argument("exclude"), " must be a list of laboratories, such as ['Lab 04']."
            )

    @recorded()
    def uncertainty_function(
        self, form: Form = "power", *, of: Deviation = "reproducibility"
    ) -> UncertaintyFunctionFit:
        """The reproducibility or repeatability SD against the level, over the materials of `by`.

        ISO 5725-2's four relations are "proportional", "linear", "quadratic" and "power".
        """
        checks.choice("of", of, get_args(Deviation))
        if is_rescaled(grouped_formula(self.formula, "")[0].response):
            raise OptionError(
                f"The means and SDs of {self.formula!r} are not concentrations, so they give no "
                "function of the level. Write the formula without the transformation."
            )
        if len(self._by) != 1:
            raise OptionError(
                "A function of the level needs several materials of one analyte. Name their "
                "column, and no other, as in ",
                Option("by", "material"),
                ".",
            )
        studies = cast("GroupedResult[InterlaboratoryFit]", self.fit())
        notes = list(studies.notes)
        omitted = omitted_from(studies)
        lines = list(omitted.lines)
        for group, study in studies.items():
            name = group_name(studies.by, group)
            if study.mean <= 0 or not getattr(study, of):
                raise DataError(f"The mean and {of} of {name} must be above zero. Leave it out.")
            lines += [f"{name}: {line}" for line in omitted_from(study).lines]
            lines += [f"{name}, {text}" for text in _removal_texts(study)]
            if self.estimator != "robust" and "outlier" in set(study.tests["verdict"]):
                notes.append(f"{name}: The figures include outliers.")
        levels = {name: [getattr(s, name) for s in studies.values()] for name in ("mean", of)}
        fit = UncertaintyFunction(f"{of} ~ mean", levels, form=form, unit=self.unit).fit()
        return replace(
            fit,
            notes=(*notes, *fit.notes),
            _omitted=replace(omitted, lines=tuple(lines)),
            _meaning=f"{of.capitalize()} SD",
        )

    def _tables(self, data: Columns) -> dict[str, Columns]:
        column = grouped_formula(self.formula, "")[1]
        known = [str(lab) for lab in data.complete([column])[0].labels(column)[1]]
        for lab in set(map(str, self.exclude)) - set(known):
            raise OptionError(
                Argument("exclude"),
                f" names {lab!r}, which is not among {listing(known)}.{suggestion(lab, known)}",
            )
        return {"data": data}

    def _fit(self, data: Columns) -> InterlaboratoryFit:
        formula, column = grouped_formula(self.formula, "")
        data, notes = data.complete(formula.columns)
        cells = {
            lab: np.sort(computed(formula.response.whole, rows))
            for lab, rows in data.split(column).items()
        }
        excluded = [lab for lab in cells if str(lab) in map(str, self.exclude)]
        removed = [outliers.Removal(lab, None, "excluded on request") for lab in excluded]
        kept = {lab: cell for lab, cell in cells.items() if lab not in excluded}
        if len(kept) < 3 or len(outliers.cell_variances(kept)) < 2:
            raise DataError("A study needs at least 3 laboratories, 2 of them with replicates.")
        if self.remove_outliers:
            kept, rejected = outliers.removal_sequence(kept)
            removed += rejected
            usual = outliers.usual_size(cells)
            if short := [r.lab for r in rejected if r.result is None and len(cells[r.lab]) < usual]:
                notes.append(
                    f"The tests' limits are for {usual} results, and chance crosses them far more "
                    f"often with fewer. Check that {listing(short)} deserved to be removed."
                )
        valid = 9 * (len(cells) - len(kept)) <= 2 * len(cells)
        if not valid:
            notes.append("More than 2/9 of the laboratories were removed: the study is not valid.")
        elif self.estimator != "robust":
            remaining = outliers.outlying_labs(kept)
            valid = 9 * (len(cells) - len(kept) + len(remaining)) <= 2 * len(cells)
            if not valid:
                notes.append(
                    f"The outliers that were kept ({listing(remaining)}) bring those among the "
                    f"{len(cells)} laboratories to more than 2/9: the study is not valid. Find "
                    "the cause, or add laboratories."
                )
        mean, variance_of_mean, between, within = self._estimates(kept, column)
        sizes = np.array([len(cell) for cell in kept.values()])
        # The robust estimates weigh all laboratories alike, but they too need replicates.
        if self.estimator != "robust" or has_few_replicates(sizes):
            notes += design_notes(self._study(kept, column))
        values, labs = computed(formula.response.whole, data), data.labels(column)[0]
        notes += sample_notes(data, values, [labs], self._used, tells_ties=not within)
        if not within:
            what = "replicates within each laboratory" if between else "results"
            notes.append(identical(what, "Most" if self.estimator == "robust" else "All"))
        return InterlaboratoryFit(
            model=self,
            mean=mean,
            u_mean=math.sqrt(variance_of_mean),
            repeatability=math.sqrt(within),
            reproducibility=math.sqrt(between + within),
            valid=valid,
            notes=tuple(notes),
            _cells=kept,
            _submitted=cells,
            _removed=tuple(removed),
        )

    def _study(self, cells: outliers.Cells, column: str) -> Study:
        codes = np.arange(len(cells)).repeat([len(cell) for cell in cells.values()])
        estimator: Estimator = "reml" if self.estimator == "reml" else "anova"
        return Study(np.concatenate(list(cells.values()))[None], (codes,), (column,), estimator)

    def _estimates(self, cells: outliers.Cells, column: str) -> tuple[float, float, float, float]:
        counts = np.array([len(cell) for cell in cells.values()])
        if self.estimator == "robust":
            mean, spread = algorithm_a(levelled(np.array([cell.mean() for cell in cells.values()])))
            deviations = np.sqrt(list(outliers.cell_variances(cells).values()))
            within = algorithm_s(deviations, outliers.usual_size(cells) - 1) ** 2
            between = max(spread**2 - within * float(np.mean(1 / counts)), 0.0)
            return mean, (1.25 * spread) ** 2 / len(cells), between, within
        study = self._study(cells, column)
        between, within = study.variances[0].tolist()
        of_mean = study.anova.of_mean @ study.variances[0]
        if self.estimator == "reml" and of_mean:
            of_mean = 1 / np.sum(1 / (between + within / counts))
        return float(study.mean[0]), float(of_mean), between, within
