"""Shewhart control charts (Feinberg and Rudaz 2024, 4.4 and 7.3)."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, get_args

import numpy as np

from measurand.display.numbers import beside, degrees, number, percent, titled, with_unit
from measurand.display.overview import ONLY_COLUMN, Verdict
from measurand.display.summary import MOST_ROWS, Block, Facts, Grid, Summary
from measurand.errors import Argument, Option, OptionError, checks
from measurand.errors.wording import listing, plural
from measurand.formula.tree import label
from measurand.modeling.binding import computed, grouped_formula, linear_formula
from measurand.modeling.model import B, Model
from measurand.modeling.result import Result, Table, make_table
from measurand.numerics import Array, Numbers
from measurand.numerics.ties import at_most, exceeds, levelled, snapped
from measurand.precision.pooling import sample_notes
from measurand.precision.scales import oversized_sd, unit_on_scale
from measurand.precision.unevenness import has_few_replicates, is_uneven
from measurand.quality.limits import (
    LimitKind,
    Phase,
    false_alarm_remarks,
    farthest_run,
    rounding_remarks,
    scattering_runs,
    sd_of_result,
    tolerance_reaches,
    variances_of,
    widening_note,
    widening_runs,
)
from measurand.quality.rules import LEAST_RUNS, MEANINGS, RULES, Rule, RuleSet
from measurand.quality.run_order import ordered_runs
from measurand.tables.columns import Columns
from measurand.tables.sources import Data, as_columns
from measurand.tolerance.mee import prediction

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LIMITS = ("lower_control", "lower_warning", "target", "upper_warning", "upper_control")
FEW_RUNS = 10
"""None of n values lies more than (n − 1)/√n of their own SD from their mean: 2.85 for ten."""
MOST_RERUNS = 4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ControlChartFit(Result):
    model: ControlChart[str | Sequence[str] | None]
    target: float
    u: float | None
    """The uncertainty of one result (s_TI), from all the charted ones; None for a single run."""
    dof: float | None
    _charted: Phase
    _limits: Array
    _alarms: dict[Rule, Array]
    _basis: str
    _doubt: str
    """Why the lack of an alarm would not show the method to be in control."""
    _remarks: tuple[str, ...]

    _headline = ("target", "u", "dof", "valid")

    @property
    def sd(self) -> float | None:
        """The SD of one charted result, between and within runs; None for a single run."""
        return sd_of_result(self._charted)

    @property
    def cv(self) -> float | None:
        """`sd` as a fraction of the charted results' mean.

        None unless that is above zero, and for results that the formula transforms.
        """
        if is_transformed(self):
            return None
        sd, mean = self.sd, self._charted.mean
        is_positive = exceeds(mean, 0.0, np.abs(self._charted.values).max())
        return sd / mean if sd is not None and is_positive else None

    @property
    def valid(self) -> bool:
        """Whether there is no alarm, on a chart that could have raised one, and no great loss."""
        return not (self._has_alarm or self._doubt or self._omitted.is_too_much)

    @property
    def _has_alarm(self) -> bool:
        return any(raised.any() for raised in self._alarms.values())

    @property
    def _unit(self) -> str:
        return unit_on_scale(linear_formula(self.model.formula).response, self.model.unit)

    def _verdicts(self) -> Mapping[str, Verdict]:
        if self._has_alarm or self._omitted.is_too_much:
            return {ONLY_COLUMN: "fail"}
        return {ONLY_COLUMN: "not assessed" if self._doubt else "pass"}

    @property
    def table(self) -> Table:
        """A row for each run, with its limits and the rules that it broke."""
        alarms = [
            ", ".join(rule for rule, raised in self._alarms.items() if raised[n])
            for n in range(len(self._charted.runs))
        ]
        limits = dict(zip(LIMITS, self._limits, strict=True))
        return make_table(
            {
                "run": list(self._charted.runs),
                "n": self._charted.counts,
                "mean": self._charted.means,
                **limits,
                "alarms": alarms,
            }
        )

    def _summary(self) -> Summary:
        counts, unit = self._charted.counts, self._unit
        limits = self._limits[:, np.argmax(counts == np.bincount(counts).argmax())]
        shown = [beside(limit, limits[3] - limits[2]) for limit in limits]
        facts = {
            "Model": self.model.formula,
            "Runs": f"{len(counts):,}, with {plural(int(counts.sum()), 'result')}",
            "Target": with_unit(shown[2], unit),
            "Warning limits": f"{shown[1]} to {shown[3]}",
            "Control limits": f"{shown[0]} to {shown[4]}",
            "Limits from": self._basis,
            "Rules": "; ".join(f"{rule}: {RULES[rule][1]}" for rule in self._alarms),
            "Standard deviation (SD)": None
            if self.sd is None
            else with_unit(number(self.sd), unit),
            "Coefficient of variation": None if self.cv is None else percent(self.cv, 2),
            "Standard uncertainty": None
            if self.u is None
            else f"{with_unit(number(self.u), unit)} for one result, with "
            f"{degrees(self.dof or 0)} degrees of freedom",
        }
        table = self.table
        raised = table[table["alarms"] != ""]
        head = raised.head(MOST_ROWS)
        rows = [
            (run, beside(mean, limits[3] - limits[2]), rules)
            for run, mean, rules in zip(head["run"], head["mean"], head["alarms"], strict=True)
        ]
        blocks: list[Block] = [Facts("", facts)]
        if rows:
            blocks.append(Grid("Alarms", ["run", "mean", "rules"], rows, ["rules"], len(raised)))
        verdict = (
            f"The method was out of control in {len(raised):,} of {plural(len(table), 'run')}."
            if rows
            else f"No rule raised an alarm, but {self._doubt}."
            if self._doubt
            else "The method is not shown to be in control."
            if self._omitted.is_too_much
            else "The method is in control."
        )
        remarks = list(self._remarks)
        if np.ptp(self._limits, axis=1).any():
            remarks.append("The limits shown are for the usual number of results in a run.")
        sources = [
            "Shewhart chart of means (Feinberg and Rudaz 2024, 4.4 and 7.3; Westgard et al. 1981)."
        ]
        return Summary("Control chart", blocks, verdict, remarks, sources)

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        runs, means = self._charted.runs, self._charted.means
        dated = all(isinstance(run, datetime.date) for run in runs)
        x = np.array(runs, dtype="datetime64[s]") if dated else np.arange(len(runs))
        looks = (style.LIMIT, style.CAUTION, style.GUIDE, style.CAUTION, style.LIMIT)
        names = ("Control limits", "Warning limits", "Target", None, None)
        for limit, look, name in zip(self._limits, looks, names, strict=True):
            if np.ptp(limit):
                ax.step(x, limit, where="mid", label=name, **look)
            else:
                ax.axhline(limit[0], label=name, **look)
        look = style.POINTS | {"linestyle": "-", "linewidth": 0.8}
        ax.plot(x, means, label="Run mean", **look)
        broken = {rule: raised for rule, raised in self._alarms.items() if raised.any()}
        for position, (rule, raised) in enumerate(broken.items()):
            # Open shapes of growing size, so that one run can show several rules.
            look = style.ALARMS | {"markerfacecolor": "none", "markeredgewidth": 1.3}
            look |= {"marker": "sDo^vphP"[position % 8], "markersize": 8 + 1.5 * position}
            ax.plot(x[raised], means[raised], label=f"Alarm: {rule}", **look)
        ax.margins(y=0.08)
        if dated:
            style.date_axis(ax)
        else:
            style.label_axis(ax, runs, most=14)
        formula = linear_formula(self.model.formula)
        style.finish(
            ax,
            _run_column(self.model.formula) or "Run",
            titled(label(formula.response.whole), self._unit),
            "Control chart",
        )


@dataclass(frozen=True, eq=False)
class ControlChart(Model[ControlChartFit, B]):
    """The mean of each run, `"result ~ date"`, or single results in their order, `"result ~ 1"`.

    The limits come from `baseline`, a first phase with the same columns; from a given `target`
    and `sd` of one result; or else from the data themselves. `limits` is "shewhart", for 2 and 3
    SD, "moving-range", "within-run" or "tolerance". `repeatability` is the part of `sd` that
    replicates average out. `rules` is "basic", "westgard" or a list of rules.
    """

    formula: str
    data: Data = None
    _: KW_ONLY
    baseline: Data = None
    target: float | None = None
    sd: float | None = None
    limits: LimitKind = "shewhart"
    rules: RuleSet | Rule | Sequence[RuleSet | Rule] = "basic"
    repeatability: float | None = None

    _table_fields = ("data", "baseline")

    @property
    def _column(self) -> str | None:
        return _run_column(self.formula)

    @property
    def _rule_names(self) -> list[Rule]:
        chosen = self.rules if isinstance(self.rules, tuple) else [self.rules]
        names = [checks.choice("rules", name, MEANINGS) for name in chosen]
        return list(dict.fromkeys(rule for name in names for rule in MEANINGS[name]))

    def _check(self) -> None:
        if not self._rule_names:
            raise OptionError(
                Argument("rules"), f" must name at least one of {listing(MEANINGS, 20)}."
            )
        if self.sd is not None:
            checks.positive("sd", self.sd)
        if checks.choice("limits", self.limits, get_args(LimitKind)) != "shewhart" and self.sd:
            raise OptionError(
                Option("limits", self.limits),
                " come from the data, and take no ",
                Option("sd"),
                ".",
            )
        if self.limits in ("tolerance", "within-run") and not self._column:
            raise OptionError(Option("limits", self.limits), " needs runs with replicates.")
        if self.repeatability is not None:
            repeatability = checks.positive("repeatability", self.repeatability)
            if self.limits != "within-run" and not at_most(repeatability, self.sd or 0.0):
                raise OptionError(
                    Argument("repeatability"),
                    " is a part of ",
                    Argument("sd"),
                    ". Give an ",
                    Option("sd"),
                    " at least as large.",
                )
        if self.target is not None:
            checks.real("target", self.target)

    def _tables(self, data: Columns) -> dict[str, Columns]:
        if self.baseline is None:
            return {"data": data}
        return {"data": data, "baseline": as_columns(self.baseline)}

    def _runs(self, data: Columns, notes: list[str], column: str | None) -> Phase:
        formula = linear_formula(self.formula)
        data, dropped = data.complete([*formula.response.columns, *filter(None, [column])])
        notes += dropped
        values = computed(formula.response.whole, data)
        notes += sample_notes(data, values, [data.labels(column)[0]] if column else [], self._used)
        return Phase(values, *ordered_runs(data, column, notes))

    def _baseline_column(self, baseline: Columns) -> str | None:
        """A first phase may call its runs by another name, if it has just one other column."""
        if self._column is None or baseline.find(self._column):
            return self._column
        measured = [
            baseline.find(name)
            for name in (*linear_formula(self.formula).response.columns, *self._by)
        ]
        others = [name for name in baseline.columns if name not in measured]
        return others[0] if len(others) == 1 else self._column

    def _fit(self, data: Columns, baseline: Columns | None = None) -> ControlChartFit:
        notes: list[str] = []
        charted = first = self._runs(data, notes, self._column)
        basis = "the data themselves"
        if baseline is not None:
            column = self._baseline_column(baseline)
            first, basis = self._runs(baseline, notes, column), "the first phase"
            basis += f" (its runs are in {column!r})" if column != self._column else ""
            if np.array_equal(np.sort(first.values), np.sort(charted.values)):
                first, basis = charted, "the data themselves"
        target = float(first.mean if self.target is None else self.target)
        between, within = variances_of(first, self.limits, self.sd, self.repeatability)
        warning, control = self._reaches(first, charted.counts, between, within)
        sd = float(np.sqrt(between + within))
        alarms = self._alarms(charted, first, target, between, within)
        notes += self._given_sd_notes(charted, first) if self.sd else []
        where = "the chart" if first is charted else "the first phase"
        reach = float((warning if "1-2s" in alarms else control).min())
        doubt = self._outlier_doubt(first, where, notes)
        doubt = doubt or self._design_doubt(charted, first, reach, notes)
        u, dof = _uncertainty(charted)
        return ControlChartFit(
            model=self,
            target=target,
            u=u,
            dof=dof,
            notes=tuple(notes),
            _charted=charted,
            _limits=target + np.array([-control, -warning, 0 * warning, warning, control]),
            _alarms=alarms,
            _basis=self._basis(basis),
            _doubt=doubt,
            _remarks=(*self._remarks(charted, first), *rounding_remarks(charted, sd)),
        )

    def _basis(self, source: str) -> str:
        if self.sd or self.repeatability:
            names = {"SD": self.sd, "repeatability": self.repeatability}
            return f"the {' and '.join(name for name in names if names[name])} given"
        return {
            "shewhart": source,
            "moving-range": f"the moving ranges of {source}",
            "within-run": f"the scatter within the runs of {source}",
            "tolerance": f"Hoffman–Kringle intervals of {source}: 80 % content, with 67 % and "
            "99 % confidence",
        }[self.limits]

    def _reaches(self, first: Phase, counts: Array, between: float, within: float) -> Array:
        """From the target to the warning and control limits, for runs of so many results."""
        if self.limits == "tolerance":
            return np.outer(tolerance_reaches(first, str(self._column)), np.ones(len(counts)))
        return np.outer([1, 1.5], 2 * np.sqrt(between + within / counts))

    def _broken(
        self, charted: Phase, target: float, reaches: Array, sd: float
    ) -> dict[Rule, Array]:
        values, codes = charted.values, charted.codes
        size = max(abs(target), np.abs(values).max())
        scores = _scores(charted.means, target, reaches[0], reaches[1], size)
        alarms = {rule: RULES[rule][0](scores) for rule in self._rule_names}
        if "R-4s" in alarms and charted.has_replicates:
            high, low = (exceeds(sign * (values - target), 2 * sd, size) for sign in (1, -1))
            alarms["R-4s"] = np.bincount(codes, high) * np.bincount(codes, low) > 0
        return alarms

    def _alarms(
        self, charted: Phase, first: Phase, target: float, between: float, within: float
    ) -> dict[Rule, Array]:
        sd = float(np.sqrt(between + within))

        def broken(phase: Phase) -> dict[Rule, Array]:
            reaches = self._reaches(first, phase.counts, between, within)
            return self._broken(phase, target, reaches, sd)

        alarms = broken(charted)
        if charted.counts.max() == _usual_count(charted):
            return alarms
        for phase in _without_reruns(charted):
            for rule, raised in broken(phase).items():
                alarms[rule] |= raised
        warning, control = self._reaches(first, np.ones(1), between, within)
        size, repeated = max(abs(target), np.abs(charted.values).max()), _repeated_runs(charted)
        singly = _scores(charted.values, target, warning, control, size)
        for rule in alarms.keys() & {"1-2s", "1-3s"}:
            alarms[rule] |= repeated & (np.bincount(charted.codes, RULES[rule][0](singly)) > 0)
        return alarms

    def _outlier_doubt(self, first: Phase, where: str, notes: list[str]) -> str:
        if self.sd or self.repeatability:
            return ""
        widening = scattering_runs(first)
        if not widening and self.limits != "within-run":
            widening = widening_runs(first)
        if not widening:
            return ""
        notes.append(widening_note([first.runs[n] for n in widening], where))
        return f"an outlier in {where} has widened the limits"

    def _design_doubt(self, charted: Phase, first: Phase, reach: float, notes: list[str]) -> str:
        """Why the lack of an alarm shows nothing. `reach` is that of the nearest judged limit."""
        count, rules = len(charted.runs), self._rule_names
        is_centred = self.target is None and first is charted
        least_runs = LEAST_RUNS | {"R-4s": 1 if charted.has_replicates else 2}
        # Not all runs can lie on one side of their own mean.
        needed = min(least_runs.get(rule, 1) + (is_centred and rule != "8T") for rule in rules)
        if count < needed:
            notes.append(
                f"With {plural(count, 'run')}, none of the rules could raise an alarm. Chart more "
                "runs, or give target= and the rule '1-3s'."
            )
            return "there are too few runs for any to do so"
        if self.sd or self.repeatability:
            return ""
        if self.limits == "within-run":
            if not has_few_replicates(first.counts):
                return ""
            notes.append(
                f"The limits rest on {plural(len(first.codes) - len(first.runs), 'repeat')} among "
                f"{len(first.runs)} runs. Give repeatability=, or choose other limits."
            )
            return "the limits rest on too few replicates"
        if is_centred and count <= FEW_RUNS and at_most(farthest_run(first, self.limits), reach):
            notes.append(
                f"Limits from {count} runs of the chart itself are so wide that no run could "
                "cross them. Give baseline=, or target= and sd=."
            )
            return "no run could have crossed these limits"
        return ""

    def _given_sd_notes(self, charted: Phase, first: Phase) -> list[str]:
        notes = []
        if first is charted and charted.has_replicates and not self.repeatability:
            notes.append(
                "The part of sd= that lies within runs is estimated from the charted data, so a "
                "later run moves the earlier limits. To fix them, give repeatability= too."
            )
        return notes + oversized_sd("sd", self.sd or 0.0, charted.values)

    def _remarks(self, charted: Phase, first: Phase) -> Iterator[str]:
        if is_uneven(charted.counts) or is_uneven(first.counts):
            yield (
                "The runs differ much in size, so the SDs are by restricted maximum likelihood "
                "(REML), which keeps a few results from deciding them."
            )
        if self.limits == "tolerance" and has_few_replicates(first.counts):
            yield "So few runs have replicates that the intervals are those of single results."
        if _repeated_runs(charted).any():
            yield (
                "Where a run has more results than usual, each is also held against the limits "
                "for a single result, and the rules are also applied without the extra results. "
                "So a rerun cannot cancel an alarm."
            )
        if self.limits == "tolerance":
            yield (
                "These control limits need hold only 80 % of results, so with many runs behind "
                "them up to 20 % of single results cross them by chance."
            )
        elif first is not charted and not (self.sd or self.repeatability):
            yield from false_alarm_remarks(first, self.limits, self.target is None)


def _scores(values: Array, target: float, warning: Numbers, control: Numbers, size: float) -> Array:
    """2 at a warning limit and 3 at a control limit."""
    distance = np.abs(values - target)
    scores = np.sign(values - target) * np.where(
        distance <= warning,
        2 * distance / warning,
        2 + (distance - warning) / (control - warning),
    )
    scale = 2 * size / np.min(warning)
    return snapped(levelled(scores, scale), range(-3, 4), scale)


def _usual_count(charted: Phase) -> int:
    frequencies = np.bincount(charted.counts)
    return int(np.flatnonzero(frequencies == frequencies.max())[-1])


def _repeated_runs(charted: Phase) -> Array:
    """Those with a few more results than is usual. Among many, one would stray by chance."""
    counts, usual = charted.counts, _usual_count(charted)
    return np.asarray((counts > usual) & (counts <= usual + MOST_RERUNS))


def _without_reruns(charted: Phase) -> Iterator[Phase]:
    """With each larger run's first results, then its last: a table may have the newest first."""
    order = np.argsort(charted.codes, kind="stable")
    values, codes, counts = charted.values[order], charted.codes[order], charted.counts
    before = np.arange(len(codes)) - (counts.cumsum() - counts)[codes]
    for place in (before, counts[codes] - 1 - before):
        kept = place < _usual_count(charted)
        yield Phase(values[kept], codes[kept], charted.runs)


def is_transformed(chart: ControlChartFit) -> bool:
    return linear_formula(chart.model.formula).response.is_transformed


def charted_results(chart: ControlChartFit) -> Phase:
    return chart._charted  # noqa: SLF001


def _run_column(text: str) -> str | None:
    formula = linear_formula(text)
    return grouped_formula(text, "result ~ date")[1] if formula.factors or formula.random else None


def _uncertainty(charted: Phase) -> tuple[float | None, float | None]:
    values = charted.values
    if len(charted.runs) == 1:
        return None, None
    if not charted.has_replicates:
        return float(values.std(ddof=1) * np.sqrt(1 + 1 / len(values))), len(values) - 1.0
    u, _, dof = prediction(charted.study)
    return float(u[0]), float(dof[0])
