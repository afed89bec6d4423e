"""Within-laboratory reproducibility from control results and duplicates (Nordtest TR 537, 5)."""

import math
import re
from collections.abc import Iterator, Sequence
from numbers import Real

import numpy as np

from measurand.display.numbers import given, percent
from measurand.errors import Argument, DataError, Option, OptionError, checks
from measurand.errors.wording import identical, listing, plural
from measurand.modeling.result import omitted_from
from measurand.numerics import Array, Numbers
from measurand.numerics.outlying import outlying
from measurand.numerics.ties import exceeds
from measurand.precision.copies import copy_notes
from measurand.precision.pooling import pooling_notes
from measurand.precision.unevenness import has_dominant_series
from measurand.quality.chart import ControlChartFit, charted_results, is_transformed
from measurand.quality.evidence import RESULT, RUN, Evidence, Record, as_pairs, bare_heading
from measurand.quality.limits import Phase, scattering_runs, sd_of_result
from measurand.quality.terms import Range, Term, known
from measurand.tables.cells import folded

_ADVISED = 8
_CONTROL = (
    "control",
    "material",
    "level",
    "nominal",
    "target",
    "certified",
    "control_sample",
    "qc",
)
_AS_CONTROLS = "If they are different samples, name them in a column 'control'."
_NUMBERING = re.compile(r"(?:\d+|(?<=_)[ab])$")
_SAMPLE = ("sample", "sample_id", "pair", "item", "specimen", "name", "id")


def given_term(option: str, value: object, span: Range, record: Record) -> Term | None:
    """The term of an SD that is given as a number."""
    if not (isinstance(value, Real) or getattr(value, "ndim", None) == 0):
        return None
    sd = (checks.proportion if span.is_relative else checks.positive)(option, value)
    if span.is_relative and sd > 0.4:
        record.notes.append(
            f"The precision is read as a fraction, {percent(sd)}. For {sd:g} %, give {sd / 100:g}."
        )
    return Term("control", "standard deviation as given", None, sd)


def controls_of(option: str, source: object, record: Record) -> dict[str, Phase]:
    """The results of each control sample, by its name."""
    items = source if isinstance(source, list | tuple) else [source]
    charts = [item for item in items if isinstance(item, ControlChartFit)]
    if charts and len(charts) == len(items):
        numbers = [""] if len(charts) == 1 else [f" {n + 1}" for n in range(len(charts))]
        return {
            f"control chart{n}": _charted(chart, f"Control chart{n}", record)
            for n, chart in zip(numbers, charts, strict=True)
        }
    table = Evidence(option, source, record, "result")
    group, run = table.first(_CONTROL), table.first(RUN)
    others = table.measured((*_CONTROL, *_SAMPLE))
    column = table.find(RESULT) or (others[0] if len(others) == 1 else None)
    column = column or (next(iter(table.data.columns)) if len(table.data.columns) == 1 else None)
    if column is None:
        raise table.lacking("name the column of the control results 'result'.")
    if not table.find(RESULT) and len(table.data.columns) > 1:
        table.remark(f"The results are read from the column {column!r}.")
    if not group and (name := table.first(_SAMPLE)):
        group = name if len(table.labels(name)[1]) < len(table.data) else None
    group = None if group == column else group
    table.keep_complete(column, group)
    values = table.numbers(column)
    codes, labels = table.labels(group) if group else (np.zeros(len(values)), ("",))
    used = {folded(name) for name in (column, group, run) if name}
    controls = {}
    for n, label in enumerate(labels):
        own, data = phase_of(table, values, codes == n, column), table.data.take(codes == n)
        pooled = pooling_notes(data, own.values, [own.codes], used, _AS_CONTROLS)
        for note in pooled or copy_notes(data, own.values, own.codes):
            table.note(note)
        _note_outlier(table, values, codes == n)
        controls[f"control {label}" if group else "control results"] = own
    return controls


def _note_outlier(table: Evidence, values: Array, rows: Array) -> None:
    """One slip of the keyboard can make up most of an SD. Grubbs's test at 0.1 % finds it."""
    if (n := int(rows.sum())) < _ADVISED:
        return
    own = values[rows]
    if not (found := outlying(np.full((n, 1), n**-0.5), own - own.mean(), 0.001, 1)):
        return
    is_farthest = np.arange(len(values)) == np.flatnonzero(rows)[found[0]]
    value, others = float(own[found[0]]), values[rows & ~is_farthest]
    if np.ptp(others):
        table.note(
            f"The result {value:g} in {table.data.where(is_farthest)} lies far from the others, "
            f"whose mean is {others.mean():.4g} and SD {others.std(ddof=1):.2g}. It was kept. "
            "If it is a mistake, correct it or leave its row out."
        )


def phase_of(table: Evidence, values: Array, rows: Array, column: str | None = None) -> Phase:
    """Some rows' results, from `column`, in their runs. A result without a run is one itself."""
    runs, run = np.arange(len(values)), table.first(RUN)
    if run and run != column:
        dated = table.labels(run)[0]
        runs = np.where(dated < 0, len(values) + runs, dated)
    labels, codes = np.unique(runs[rows], return_inverse=True)
    return Phase(values[rows], codes, tuple(labels))


def _charted(chart: ControlChartFit, name: str, record: Record) -> Phase:
    if is_transformed(chart):
        raise OptionError(
            f"{name} is of transformed results ({chart.model.formula!r}), so its SD is not that "
            "of a result. Give the control results themselves."
        )
    record.notes += [f"{name}: {note}" for note in chart.notes]
    record.left_out += omitted_from(chart).lines
    record.dropped += omitted_from(chart).results
    if not chart.valid:
        record.notes.append(
            f"{name} does not show the method to be in control, so its SD may not hold for "
            "later results."
        )
    if chart.model.unit and record.unit and chart.model.unit != record.unit:
        raise OptionError(
            f"{name} is in {chart.model.unit}, unlike ",
            Option("unit", record.unit),
            ". Give all results in one unit.",
        )
    record.unit = record.unit or chart.model.unit
    return charted_results(chart)


def control_term(option: str, name: str, results: Phase, span: Range, record: Record) -> Term:
    sd, mean, runs = sd_of_result(results), results.mean, len(results.runs)
    if sd is None:
        raise DataError(
            Argument(option),
            f" needs results from at least 2 runs, and has 1 for the {name}. Give more, or their "
            "SD as a number.",
        )
    if results.is_flat(sd**2):
        raise DataError(identical("control results"))
    if span.is_relative and not exceeds(mean, 0.0, np.abs(results.values).max()):
        raise DataError(
            f"The mean of the {name} is not above zero, so there is no relative SD. Leave ",
            Option("relative"),
            " out.",
        )
    if span.is_relative and sd > 0.4 * mean:
        record.notes.append(
            f"The CV of the {name} is {100 * sd / mean:.0f} %. Check that they are of one sample: "
            "a column 'control' tells several apart."
        )
    if runs < _ADVISED:
        record.notes.append(
            f"Too few runs of the {name}: {runs}, where at least {_ADVISED} are advised, and "
            "better 60 over a year."
        )
    u = sd / mean if span.is_relative else sd
    return Term("control", name, len(results.values), u, levels=(mean,))


def duplicate_terms(
    source: object, spans: Sequence[Range], record: Record
) -> Iterator[tuple[Range, Term]]:
    """The pooled SD, which for pairs is √(Σd²/2N) (Nordtest TR 537, 5.3)."""
    table = Evidence("duplicates", as_pairs(source), record)
    values, codes = _replicates(table)
    counts = np.bincount(codes)
    means = np.bincount(codes, values) / counts
    squares = np.bincount(codes, (values - means[codes]) ** 2)
    if not (counts > 1).any():
        raise table.lacking("no sample has two results. Give each under one name, or in one row.")
    if single := int((counts == 1).sum()):
        record.dropped += single
        table.note(f"Dropped the single result in {table.data.where(counts[codes] == 1)}.")
    for span in spans:
        if not (own := span.holds(means) & (counts > 1)).any():
            continue
        if span.is_relative and (means[own] <= 0).any():
            raise table.error("a mean is not above zero, so its difference cannot be relative.")
        scale = means[own] if span.is_relative else 1.0
        sd = math.sqrt(np.sum(squares[own] / scale**2) / np.sum(counts[own] - 1))
        if (count := int(own.sum())) < _ADVISED:
            table.note(f"Too few: {plural(count, 'sample')}, where {_ADVISED} or more are advised.")
        kept = np.unique(codes[own[codes]], return_inverse=True)[1]
        samples = Phase(values[own[codes]], kept, tuple(np.flatnonzero(own)))
        _note_dominant_sample(table, samples, scale)
        if not sd:
            table.note(identical("duplicates"))
        if sd > 0.5 * (1.0 if span.is_relative else np.abs(means[own]).mean()):
            table.note("Their SD is over half their size. Check that they are paired rightly.")
        yield span, Term("duplicates", "duplicates", count, sd, levels=known(means[own]))


def _note_dominant_sample(table: Evidence, samples: Phase, scales: Numbers) -> None:
    if has_dominant_series(samples.counts):
        table.note(
            f"One sample has {samples.counts.max()} of the {len(samples.values)} results, and so "
            "decides their SD. Give two results of each."
        )
        return
    if len(samples.runs) < _ADVISED or not (found := scattering_runs(samples, scales)):
        return
    # Over a wide range, the pairs at one end stand out on one scale without being mistakes.
    sizes = np.abs(samples.means)
    both = [scattering_runs(samples), scattering_runs(samples, np.where(sizes > 0, sizes, 1.0))]
    squares = samples.squares / scales**2
    if both == [found, found] or squares[found[0]] > 0.95 * squares.sum():
        results = listing(map(given, samples.values[samples.codes == found[0]]))
        table.note(
            f"The results {results} of one sample differ far more than the others do, and decide "
            "their SD. They were kept. If one is a mistake, correct it or leave the sample out."
        )


def _replicates(table: Evidence) -> tuple[Array, Array]:
    """The results, and the sample of each."""
    columns, sample, run = table.measured(_SAMPLE), table.first(_SAMPLE), table.first(RUN)
    stems = {name: _NUMBERING.sub("", bare_heading(name)) for name in columns}
    numbered = [name for name in columns if stems[name] != bare_heading(name)]
    result = table.find(RESULT)
    if len(numbered) > 1 and len({stems[name] for name in numbered}) == 1:
        columns = numbered
    elif (first := table.find(["first"])) and (second := table.find(["second"])):
        columns = [first, second]
    elif result and (repeat := table.find(["duplicate", "repeat"])) and not _counts(table, repeat):
        columns = [result, repeat]
    elif result or len(columns) != 2:
        result = result or (columns[0] if len(columns) == 1 else None)
        if not (result and (sample or run)):
            raise table.lacking("give two columns of results, or 'sample' and 'result'.")
        sample = sample or str(run)
        table.keep_complete(result, sample)
        codes = table.labels(sample)[0]
        if run and np.bincount(codes).max() > 2:
            # A sample's name may come again in another run.
            runs = table.labels(run)[0] + 1
            codes = np.unique(codes * (runs.max() + 1) + runs, return_inverse=True)[1]
        used = {folded(name) for name in (result, sample, run) if name}
        _note_pooling_within(table, table.numbers(result), codes, used)
        return table.numbers(result), codes
    else:
        whole = [name for name in columns if not np.nansum(table.numbers(name) % 1)]
        say = table.note if len(whole) == 1 else table.remark
        say(f"The columns {columns[0]!r} and {columns[1]!r} are read as a sample's two results.")
    table.keep_complete(*columns)
    table.note_copies(table.numbers(columns[0]))
    values = np.concatenate([table.numbers(name) for name in columns])
    return values, np.tile(np.arange(len(table.data)), len(columns))


def _note_pooling_within(table: Evidence, values: Array, codes: Array, used: set[str]) -> None:
    """Samples may differ as they like, but the results of one must be replicates."""
    deviations = values - (np.bincount(codes, values) / np.bincount(codes))[codes]
    remedy = "Give the rows of one of them."
    for note in pooling_notes(table.data, deviations, [codes], used, remedy, values):
        table.note(note)
    table.note_copies(values, codes)


def _counts(table: Evidence, column: str) -> bool:
    """Whether a column only tells the first result from the second."""
    return table.data.is_text(column) or set(table.labels(column)[1]) <= {0, 1, 2}
