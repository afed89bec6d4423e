"""u(bias) from reference materials, proficiency tests and recoveries (Nordtest TR 537, 6)."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from measurand.errors import Argument, DataError, Option, OptionError
from measurand.errors.wording import plural
from measurand.numerics import Array
from measurand.precision.unevenness import has_dominant_series
from measurand.quality.evidence import RESULT, Evidence, Figures, Record
from measurand.quality.limits import Phase
from measurand.quality.precision_terms import phase_of
from measurand.quality.terms import Comparison, Range, Term, bias_parts, known

_ADVISED = 6
_REFERENCE = tuple(
    f"{name}{end}"
    for name in ("assigned", "certified", "reference", "ref", "cref", "nominal", "target", "true")
    for end in ("", "_value")
)
_SD = ("sd", "s", "stdev", "std", "standard_deviation", "cv", "rsd", "relative_sd", "sd_relative")
_ROUND_SD = (
    *(*_SD, "s_r", "sr", "cv_r", "rsd_r", "robust_sd", "sd_robust"),
    *("sr_relative", "s_r_relative", "relative_sr", "relative_s_r"),
)
_LABS = (
    *(
        f"{count}{noun}"
        for noun in ("labs", "laboratories", "participants")
        for count in ("", "n_", "no_", "no_of_", "nr_of_", "number_of_")
    ),
    *("n", "p"),
)
_BIAS = ("bias", "difference", "relative_bias", "bias_relative")


class _Comparisons(NamedTuple):
    """A table's results against their reference values."""

    table: Evidence
    level: str | None
    levels: Array
    """NaN where only a bias was given."""
    bias: Figures

    def scaled(self, figures: Figures, span: Range, of: Array | None = None) -> Array:
        """Absolute or relative, as the range has them. `of` replaces the reference values."""
        values, is_fraction = figures
        levels = self.levels if of is None else of
        if is_fraction == span.is_relative:
            return values
        if self.level is None:
            if span.is_relative:
                return values
            if span.limit is None:
                raise DataError(
                    Argument(self.table.option),
                    " has relative figures, without the concentrations that they are of. Add "
                    "those, or give ",
                    Option("relative", True),
                    ".",
                )
        if is_fraction:
            return values * np.abs(levels)
        self.table.require(
            str(self.level), ~span.holds(self.levels) | (levels > 0), "above zero to be relative"
        )
        return values / np.where(levels > 0, levels, np.nan)

    def checked(self, column: str, figures: Figures, spans: Sequence[Range]) -> Figures:
        """Without reference values, plain figures of a relative estimate are fractions."""
        if self.level is None and spans[0].is_relative and not figures.is_fraction:
            if spans[0].limit is not None:
                raise self.table.error(
                    f"column {column!r} could be absolute or relative. Add the reference values, "
                    "or 'relative' to its heading."
                )
            return Figures(self.table.fractions(column, figures.values), True)
        return figures

    def spread(self, column: str, spans: Sequence[Range]) -> Figures:
        figures = self.table.figures(column, self.level)
        self.table.require(column, ~(figures.values < 0), "zero or more")
        return self.checked(column, figures, spans)

    def uncertainty(self, spans: Sequence[Range]) -> Figures | None:
        found = self.table.uncertainty(self.level)
        return self.checked(*found, spans) if found else None


def _compared(
    table: Evidence, result: str | None, name: str, spans: Sequence[Range]
) -> _Comparisons:
    level, bias = table.find(_REFERENCE), table.find(_BIAS)
    if level and result:
        table.keep_complete(result, level)
        levels = table.numbers(level)
        table.note_copies(table.numbers(result), table.labels(level)[0])
        return _Comparisons(table, level, levels, Figures(table.numbers(result) - levels, False))
    if not bias:
        raise table.lacking(f"give the columns 'result' and {name!r}, or 'bias'.")
    table.keep_complete(bias, level)
    levels = table.numbers(level) if level else np.full(len(table.data), np.nan)
    found = _Comparisons(table, level, levels, table.figures(bias, level))
    table.note_copies(found.bias.values)
    return found._replace(bias=found.checked(bias, found.bias, spans))


def _counts(table: Evidence, column: str) -> Array:
    counts = table.numbers(column)
    is_whole = (counts >= 1) & (counts == np.round(counts))
    table.require(column, is_whole | np.isnan(counts), "a whole number above zero")
    return counts


def _rms_term(source: str, levels: Array, biases: Array, u: Array, of: str) -> Term:
    rms, u_reference = bias_parts(biases, u)
    parts = (("root mean square bias", rms), (f"u({of})", u_reference))
    each = tuple(map(Comparison, levels.tolist(), biases.tolist(), u.tolist()))
    return Term(
        "bias", source, len(biases), math.hypot(rms, u_reference), parts, known(levels), each
    )


def _advise(table: Evidence, count: int, noun: str, span: Range) -> None:
    if count < _ADVISED:
        side = "from" if span.is_relative else "below"
        where = "" if span.limit is None else f" {side} {span.limit:g}"
        table.note(f"Only {plural(count, noun)}{where}; at least {_ADVISED} are advised.")


def proficiency_terms(
    source: object, spans: Sequence[Range], record: Record
) -> Iterator[tuple[Range, Term]]:
    """A round without a stated u has s_R/√labs, and 1.25 times that for a robust s_R (6.2)."""
    table = Evidence("proficiency", source, record)
    rounds = _compared(table, table.find(RESULT), "assigned", spans)
    stated, from_sd = rounds.uncertainty(spans), None
    if stated is None or np.isnan(stated.values).any():
        sd, labs, robust = table.find(_ROUND_SD), table.first(_LABS), table.find(["robust"])
        if sd and labs:
            is_robust = table.is_yes(robust) if robust else "robust" in sd.casefold()
            values, is_fraction = rounds.spread(sd, spans)
            factor = np.where(is_robust, 1.25, 1.0) / np.sqrt(_counts(table, labs))
            from_sd = Figures(factor * values, is_fraction)
            robustly = ", times 1.25 for a robust SD" if np.any(is_robust) else ""
            table.remark(
                f"Where none is stated, the uncertainty of an assigned value is {sd!r} divided by "
                f"the square root of {labs!r}{robustly}."
            )
    for span in spans:
        u = np.full(len(table.data), np.nan)
        for figures in filter(None, (stated, from_sd)):
            u = np.where(np.isnan(u), rounds.scaled(figures, span), u)
        own = span.holds(rounds.levels)
        if (lacking := own & np.isnan(u)).any():
            raise table.lacking(
                f"the assigned value has no uncertainty in {table.data.where(lacking)}. Give "
                "'u_assigned', or 'U_assigned' and 'k', or 'sd' and 'labs'."
            )
        if own.any():
            _advise(table, int(own.sum()), "round", span)
            biases = rounds.scaled(rounds.bias, span)[own]
            yield (
                span,
                _rms_term(
                    "proficiency tests", rounds.levels[own], biases, u[own], "assigned value"
                ),
            )


def material_terms(
    source: object, spans: Sequence[Range], record: Record
) -> Iterator[tuple[Range, Term]]:
    """One material adds the scatter of its mean; several give an RMS bias (6.1)."""
    table = Evidence("reference_materials", source, record)
    mean = table.find(["mean", "average", "mean_result"])
    rows = _compared(table, table.find(RESULT) or mean, "certified", spans)
    if (stated := rows.uncertainty(spans)) is None or np.isnan(stated.values).any():
        raise table.lacking("give 'u_certified', or 'U_certified' and 'k', in every row.")
    sd, n = table.find(_SD), table.find(["n", "count", "replicates"])
    if n and n.strip().casefold() == "replicate":
        n = None
    counts = _counts(table, n) if n else np.full(len(table.data), np.nan)
    codes = _materials(rows)
    for span in spans:
        present = np.unique(codes[span.holds(rows.levels)])
        if not len(materials := [codes == code for code in present]):
            continue
        biases, u = rows.scaled(rows.bias, span), rows.scaled(stated, span)
        if any(own.sum() > 1 and (counts[own] > 1).any() for own in materials):
            raise table.error(
                "give each material as one row with its 'n', or a row for each result."
            )
        is_summed = bool(n or sd or mean or rows.level is None)
        sizes = [counts[own][0] if is_summed and own.sum() == 1 else own.sum() for own in materials]
        if stated_sizes := [size for size in sizes if size > 0]:
            _advise(table, int(min(stated_sizes)), "result", span)
        in_runs = [phase_of(table, biases, own) for own in materials]
        if len(materials) > 1:
            levels, mean_u = (
                np.array([x[own].mean() for own in materials]) for x in (rows.levels, u)
            )
            mean_biases = np.array([results.mean for results in in_runs])
            yield (
                span,
                _rms_term("reference materials", levels, mean_biases, mean_u, "certified value"),
            )
            continue
        own, count, scatter = materials[0], float(sizes[0]), math.nan
        found = rows.levels + rows.bias.values * (rows.levels if rows.bias.is_fraction else 1)
        if own.sum() > 1:
            # The handbook takes this SD relative to the mean found, not to the certified value.
            centre = np.full(len(own), found[own].mean())
            scatter = float(rows.scaled(Figures(found, False), span, centre)[own].std(ddof=1))
        elif sd:
            scatter = float(rows.scaled(rows.spread(sd, spans), span, found)[own][0])
        if not (count > 1 and scatter >= 0):
            raise table.lacking(
                "a single material needs at least 2 results, or their 'mean', 'sd' and 'n'."
            )
        parts = (
            ("bias", in_runs[0].mean),
            ("u(mean)", scatter * _error_of_mean(table, in_runs[0], count)),
            ("u(certified value)", float(u[own].mean())),
        )
        total = math.hypot(*(part for _, part in parts))
        yield (
            span,
            Term("bias", "reference material", int(count), total, parts, known(rows.levels[own])),
        )


def _error_of_mean(table: Evidence, results: Phase, count: float) -> float:
    """In SDs of all results: 1/√n, unless one run has so many that it would decide the mean."""
    runs = len(results.runs)
    if runs < _ADVISED <= len(results.values):
        table.note(
            f"The {len(results.values)} results are from only {plural(runs, 'run')}, so their "
            f"mean is less certain than s/√n says. Measure in at least {_ADVISED}."
        )
    if not (has_dominant_series(results.counts) and np.ptp(results.values)):
        return 1 / math.sqrt(count)
    table.remark("One run has most of the results, so each run is weighted by what it shows.")
    between, within = results.study.variances[0]
    variance = 1 / np.sum(1 / (between + within / results.counts))
    return math.sqrt(variance / results.values.var(ddof=1))


def _materials(rows: _Comparisons) -> Array:
    """Rows are of one material if they share their certified value, and their name if any."""
    table = rows.table
    if rows.level is None:
        return np.arange(len(table.data))
    codes = table.labels(rows.level)[0]
    if name := table.first(["material", "crm", "reference_material", "name"]):
        table.data, notes = table.data.respelt([name])
        for note in notes:
            table.note(note)
        names = table.labels(name)[0]
        if (names < 0).any():
            table.require(name, names >= 0, "filled in")
        codes = codes * len(codes) + names
    return codes


def recovery_terms(
    source: object, u_added: float | None, spans: Sequence[Range], record: Record
) -> Iterator[tuple[Range, Term]]:
    """The RMS distance from full recovery, and the uncertainty of what was added (6.3)."""
    table = Evidence("recoveries", source, record, "recovery")
    column, result = table.find(["recovery", "recoveries", "rec"]), table.find(RESULT)
    added = table.find(["added", "spike", "amount_added", "nominal"])
    native = table.find(["native", "unspiked", "original", "background", "blank", "before"])
    result = result or table.find(["spiked", "after"])
    if not column and len(table.data.columns) == 1:
        column = next(iter(table.data.columns))
    if column:
        table.keep_complete(column, added)
    elif result and added:
        table.keep_complete(result, added, native)
    else:
        raise table.lacking("give 'recovery', or 'found' and 'added' with any 'native' content.")
    levels = table.numbers(added) if added else np.full(len(table.data), np.nan)
    table.require(str(added), ~(levels <= 0), "above zero")
    if column:
        recoveries = _recoveries(table, column)
    else:
        recoveries = (
            table.numbers(str(result)) - (table.numbers(native) if native else 0)
        ) / levels
    if (far := np.abs(recoveries - 1) > 0.7).any():
        table.note(
            f"The recovery is very far from 100 % in {table.data.where(far)}. Check its scale, and "
            "that the sample's own content was taken off."
        )
    table.note_copies(recoveries)
    rows = _Comparisons(table, added, levels, Figures(recoveries - 1, True))
    stated = rows.uncertainty([Range(True)])
    if stated and u_added is not None:
        raise OptionError("Give ", Option("u_added"), " or a column of it, not both.")
    if stated is None and u_added is None:
        table.note(
            "The amount added is taken as exact. Give its relative uncertainty as "
            f"{Option('u_added', with_flag=True)}."
        )
    stated = stated or Figures(np.full(len(levels), u_added or 0.0), True)
    table.require("u_added", ~np.isnan(stated.values), "filled in")
    if not column and not native:
        table.remark("There is no column 'native', so the spiked samples are taken as blanks.")
    contents = levels + (np.nan_to_num(table.numbers(native)) if native else 0)
    for span in spans:
        if (own := span.holds(contents)).any():
            _advise(table, int(own.sum()), "result", span)
            biases, u = (rows.scaled(figures, span)[own] for figures in (rows.bias, stated))
            yield span, _rms_term("recoveries", contents[own], biases, u, "amount added")


def _recoveries(table: Evidence, column: str) -> Array:
    """As fractions. No method recovers five times what was added."""
    if (fractions := table.per_cents(column)) is not None:
        if (fractions <= 0.02).all():
            raise table.error(f"column {column!r} says per cent, but holds fractions. Mend either.")
        return fractions
    values = table.numbers(column)
    if (values > 5).all():
        table.note(
            "They are read as per cent. Give fractions, or add % to the heading, to confirm it."
        )
        return values / 100
    if (values > 5).any():
        raise table.error("some look like fractions and some like per cent. Write all alike.")
    return values
