"""Uncertainty from a laboratory's own quality data (Nordtest TR 537; ISO 11352)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias, overload

import numpy as np

from measurand.display.numbers import ABSENT, given, number, titled, with_unit
from measurand.display.sketch import Exhibit
from measurand.display.summary import MOST_ROWS, Block, Facts, Grid, Summary
from measurand.display.symbols import key
from measurand.errors import DataError, Option, OptionError, checks
from measurand.modeling.calls import recorded
from measurand.modeling.result import Omitted, Result, Table, make_table
from measurand.modeling.warning import warn
from measurand.numerics import Array, Numbers
from measurand.quality.bias_terms import material_terms, proficiency_terms, recovery_terms
from measurand.quality.chart import ControlChartFit
from measurand.quality.evidence import Record
from measurand.quality.precision_terms import (
    control_term,
    controls_of,
    duplicate_terms,
    given_term,
)
from measurand.quality.terms import Estimate, Range, Term
from measurand.tables.sources import Data

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from measurand.uncertainty.uncertainty_function import Many, One

Rows: TypeAlias = "Data | Sequence[Mapping[str, object]]"
Controls: TypeAlias = "ArrayLike | Rows | ControlChartFit | Sequence[ControlChartFit]"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TopDown(Result):
    """Call it with concentrations to get their standard uncertainties, in the results' unit."""

    u: float
    """The combined standard uncertainty. Like its two parts, it is a fraction if `relative`."""
    u_precision: float
    u_bias: float
    relative: bool
    unit: str
    _estimates: tuple[Estimate, ...]
    """The main range, then any absolute range below it."""
    _remarks: tuple[str, ...]
    """How the tables were read."""

    _headline = ("u", "u_precision", "u_bias", "relative")

    @property
    def dof(self) -> float:
        """Infinite, as the handbook's fixed coverage factor supposes."""
        return math.inf

    def expanded(self, *, k: float = 2.0) -> float:
        """U = k·u, which is a fraction if `relative`."""
        return checks.positive("k", k) * self.u

    @overload
    def __call__(self, x: One) -> float: ...
    @overload
    def __call__(self, x: Many) -> Array: ...
    def __call__(self, x: One | Many) -> Numbers:
        at = np.asarray(checks.reals("The concentration", x))
        u = self.u * (np.abs(at) if self.relative else np.ones_like(at))
        for low in self._estimates[1:]:
            u = np.where(low.range.holds(at), low.u, u)
        if np.any(u == 0):
            warn(
                "A relative uncertainty is zero at a result of 0, which no result's is. Give "
                f"{Option('absolute_below', with_flag=True)} for results near zero."
            )
        return np.asarray(u) if at.ndim else float(u)

    @property
    def table(self) -> Table:
        """A row for each source of evidence in each range. `used` marks the largest of its kind."""
        rows = [(e, term) for e in self._estimates[::-1] for term in e.terms]
        return make_table(
            {
                "component": [_component(term) for _, term in rows],
                "source": [term.source for _, term in rows],
                "n": [term.n or math.nan for _, term in rows],
                "u": [term.u for _, term in rows],
                "relative": [e.range.is_relative for e, _ in rows],
                "used": [term is e.used(term.kind) for e, term in rows],
            }
        )

    def _text(self, value: float, span: Range, digits: int = 3) -> str:
        if span.is_relative:
            return f"{number(100 * value, digits)} %"
        return with_unit(number(value, digits), self.unit)

    def _where(self, span: Range) -> str:
        if span.limit is None:
            return ""
        limit = with_unit(given(span.limit), self.unit)
        return f"from {limit} upwards" if span.is_relative else f"below {limit}"

    def _blocks(self, estimate: Estimate) -> list[Block]:
        span, where = estimate.range, self._where(estimate.range)
        rows = [
            (
                _component(term),
                term.source,
                _extent(term.levels),
                f"{term.n:,}" if term.n else "",
                self._text(term.u, span),
                "yes" if term is estimate.used(term.kind) else "no",
            )
            for term in estimate.terms
        ]
        facts = {
            term.source.capitalize(): ", ".join(f"{n} {self._text(v, span)}" for n, v in term.parts)
            for term in estimate.terms
            if term.parts
        }
        facts |= {
            "Within-laboratory reproducibility, u(Rw)": self._text(estimate.u_precision, span),
            "Uncertainty from bias, u(bias)": self._text(estimate.u_bias, span)
            if estimate.used("bias")
            else "not assessed",
            "Combined standard uncertainty, u": self._text(estimate.u, span),
        }
        header = ["component", "source", titled("level", self.unit), "n", "u", "used"]
        return [
            Grid(f"Evidence {where}".strip(), header, rows, ["source", "used"]),
            Facts("", facts),
        ]

    def _exhibits(self) -> Sequence[Exhibit]:
        """Each bias behind an RMS, so that an assessor can follow the sum."""
        return [
            Grid(
                f"Bias in the {term.source} {self._where(e.range)}".strip(),
                [titled("level", self.unit), "bias", term.parts[1][0]],
                [
                    (
                        ABSENT if math.isnan(level) else given(level),
                        self._text(bias, e.range),
                        self._text(u, e.range),
                    )
                    for level, bias, u in term.comparisons[:MOST_ROWS]
                ],
                total=len(term.comparisons),
            )
            for e in self._estimates[::-1]
            for term in e.terms
            if term.comparisons
        ]

    def _summary(self) -> Summary:
        estimates = self._estimates[::-1]
        statements = (
            f"U = {self._text(2 * e.u, e.range, 2)} (k = 2) {self._where(e.range)}".strip()
            for e in estimates
        )
        main = self._estimates[0]
        gaps = [] if main.used("bias") else ["bias"]
        gaps += [] if main.used("control") else ["the variation between runs"]
        lacking = f", without {' or '.join(gaps)}, for which there is no evidence" if gaps else ""
        if gaps and len(estimates) > 1:
            lacking += " there"
        remarks = [
            key("u", "U", "k", n="the number of results, pairs or rounds"),
            "Results are taken as reported, without a correction for bias.",
            "U covers 95 % only if it rests on ample evidence. Where a bias from 6 rounds is most "
            "of it, it covers about 92 %.",
            *self._remarks,
        ]
        if main.range.is_relative and "%" in self.unit:
            remarks.append("The relative figures are per cent of the result, not in its unit.")
        if not self.table["used"].all():
            remarks.append("Where several sources estimate the same thing, the largest is used.")
        if any(term.source.endswith(_CARRIED) for term in estimates[0].terms):
            remarks.append(
                "What has no evidence in the low range keeps the size that it has at the limit."
            )
        return Summary(
            "Top-down uncertainty",
            [block for estimate in estimates for block in self._blocks(estimate)],
            f"{', and '.join(statements)}{lacking}.",
            remarks,
            [_METHOD, *([_RMS] if any(t.comparisons for e in estimates for t in e.terms) else [])],
        )

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        labels, lengths, captions, unused = [], [], [], []
        limit = self._estimates[0].range.limit
        for estimate in self._estimates[::-1]:
            span = estimate.range
            side = "" if limit is None else f"{'≥' if span.is_relative else '<'} {given(limit)}: "
            bars = [(t.source, t.u, t is estimate.used(t.kind)) for t in estimate.terms]
            for name, u, is_used in (*bars, ("combined", estimate.u, True)):
                labels.append(side + name.removesuffix(_CARRIED))
                lengths.append(100 * u if span.is_relative else 100 * u / limit if limit else u)
                captions.append(self._text(u, span) + ("" if is_used else ", not used"))
                unused.append(not is_used)
        style.bars(ax, labels, lengths, captions)
        for bar, label, is_unused in zip(ax.patches[-len(labels) :], labels, unused, strict=True):
            if is_unused or label.endswith("combined"):
                bar.set_facecolor("0.8" if is_unused else "0.3")
        of = "%"
        if limit is not None:
            of = f"% of the result, or of {with_unit(given(limit), self.unit)} below that"
        axis = titled("Standard uncertainty", of if self.relative else self.unit)
        style.finish(ax, axis, "", "Top-down uncertainty", legend=False)


_CARRIED = ", at the limit"
_METHOD = (
    "Within-laboratory reproducibility and bias, by Nordtest TR 537 (2017): "
    "u = √(u(Rw)² + u(bias)²), and the expanded uncertainty U is 2u."
)
_RMS = (
    "For u(bias), the root mean square of the biases and the mean uncertainty of the reference "
    "values add as squares."
)


def _extent(levels: Sequence[float]) -> str:
    ends = (min(levels), max(levels)) if levels else ()
    return " to ".join(dict.fromkeys(number(end, 3) for end in ends))


def _component(term: Term) -> str:
    return "bias" if term.kind == "bias" else "precision"


@recorded(
    paths=[
        "precision",
        "duplicates",
        "reference_materials",
        "proficiency",
        "recoveries",
        "precision_below",
    ]
)
def top_down(
    precision: Controls = None,
    *,
    duplicates: ArrayLike | Rows = None,
    reference_materials: Rows = None,
    proficiency: Rows = None,
    recoveries: ArrayLike | Rows = None,
    u_added: float | None = None,
    relative: bool = False,
    absolute_below: float | None = None,
    precision_below: Controls = None,
    unit: str = "",
) -> TopDown:
    """A method's uncertainty from its precision and its bias (Nordtest TR 537; ISO 11352).

    `precision` is an SD (a fraction if `relative`), control results or a fitted chart, to which
    routine `duplicates` add. Of the bias by `reference_materials`, `proficiency` rounds and
    `recoveries`, the largest is used. `u_added` is the relative uncertainty of a spike. Evidence
    under `absolute_below` gives an absolute uncertainty there, as does `precision_below`.
    """
    relative, record = checks.flag("relative", relative), Record(checks.text("unit", unit))
    spans = _ranges(relative, absolute_below, precision_below is not None)
    if precision is None and duplicates is None:
        raise OptionError(
            "Give the precision as ", Option("precision"), ": an SD, or control results."
        )
    if u_added is not None:
        if recoveries is None:
            raise OptionError(Option("u_added"), " goes only with ", Option("recoveries"), ".")
        u_added = checks.real("u_added", u_added) and checks.proportion("u_added", u_added)
        if u_added > 0.2:
            record.notes.append(f"The u of the amount added is read as {100 * u_added:g} %.")
    found = [
        *_control_terms("precision", precision, spans, record),
        *_control_terms("precision_below", precision_below, spans[1:], record),
    ]
    if duplicates is not None:
        found += duplicate_terms(duplicates, spans, record)
    if reference_materials is not None:
        found += material_terms(reference_materials, spans, record)
    if proficiency is not None:
        found += proficiency_terms(proficiency, spans, record)
    if recoveries is not None:
        found += recovery_terms(recoveries, u_added, spans, record)
    if not all(span.is_relative for span in spans):
        record.require_one_unit()
    else:
        record.note_other_unit()
    record.note_analytes()
    for table in record.tables:
        table.tell_unused()
    main, *low = (Estimate(s, tuple(term for own, term in found if own == s)) for s in spans)
    if not main.u_precision:
        raise DataError(
            "Nothing shows any scatter" + (" in the relative range" if low else "") + ". Give ",
            Option("precision"),
            " for it.",
        )
    notes = (*record.notes, *_doubts(main, low))
    return TopDown(
        u=main.u,
        u_precision=main.u_precision,
        u_bias=main.u_bias,
        relative=relative,
        unit=record.stated_unit,
        notes=tuple(dict.fromkeys(notes)),
        _omitted=Omitted(tuple(dict.fromkeys(record.left_out)), record.dropped),
        _estimates=(main, *(_completed(own, main) for own in low)),
        _remarks=tuple(record.remarks),
    )


def _ranges(relative: bool, limit: float | None, has_low_precision: bool) -> list[Range]:
    if limit is None:
        if has_low_precision:
            raise OptionError(
                Option("precision_below"), " goes only with ", Option("absolute_below"), "."
            )
        return [Range(relative)]
    if not relative:
        raise OptionError(
            Option("absolute_below"), " goes only with ", Option("relative", True), "."
        )
    limit = checks.positive("absolute_below", limit)
    return [Range(True, limit), Range(False, limit)]


def _control_terms(
    option: str, source: object, spans: Sequence[Range], record: Record
) -> Iterator[tuple[Range, Term]]:
    """Each control sample belongs to the range that holds its mean."""
    if source is None:
        return
    if term := given_term(option, source, spans[0], record):
        yield spans[0], term
        return
    for name, results in controls_of(option, source, record).items():
        mean = np.asarray(results.values.mean())
        span = next((span for span in spans if span.holds(mean)), spans[0])
        yield span, control_term(option, name, results, span, record)


def _completed(low: Estimate, main: Estimate) -> Estimate:
    """What the low range has no evidence of is not zero: it keeps its size at the limit."""
    terms: list[Term] = []
    for kind in ("control", "duplicates", "bias"):
        terms += [term for term in low.terms if term.kind == kind]
        if not low.used(kind) and (term := main.used(kind)):
            u = term.u * (low.range.limit or 0.0)
            terms.append(Term(kind, term.source + _CARRIED, term.n, u, levels=term.levels))
    return Estimate(low.range, tuple(terms))


def _doubts(main: Estimate, low: Sequence[Estimate]) -> Iterator[str]:
    where = " in the relative range" if low else ""
    if not main.used("bias"):
        yield (
            f"There is no evidence on bias{where}, so the uncertainty is too small. Add reference "
            "materials, proficiency tests or recoveries."
        )
    if not main.used("control"):
        yield (
            f"Duplicates alone miss the variation between runs{where}, so the uncertainty is too "
            "small. Add control results."
        )
    if low and low[0].used("duplicates") and not main.used("duplicates"):
        yield "No duplicates lie in the relative range, so its precision is the control's alone."
    if main.u_bias > 20 * main.u_precision:
        yield (
            "The uncertainty from bias is over 20 times the precision. Check that both are in one "
            f"unit, and that a relative SD goes with {Option('relative', True, with_flag=True)}."
        )
