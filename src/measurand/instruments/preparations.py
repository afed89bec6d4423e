"""Repeated injections of one preparation count as one result."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from measurand.errors.wording import listing, plural
from measurand.instruments import selection
from measurand.instruments.order import group_codes
from measurand.numerics.ties import exceeds
from measurand.tables.columns import Array, Column, Columns

MATRIX_HEADINGS = ("matrix", "commodity")
_APART = (
    "series",
    "analyte",
    "role",
    "nominal",
    "dilution",
    "experiment",
    "condition",
    "level",
    *MATRIX_HEADINGS,
)
_OF_A_METHOD = "preparation_is_method"
"""Marks the rows whose label says how they were prepared, and not which solution they are."""
_COUNTER = re.compile(r"[\W_]*(?:\d+[a-z]?|(?<![a-z])(?:[a-z]|ii|iii|iv))[\W_]*$", re.IGNORECASE)
_COUNTED = re.compile(
    r"|[a-z]|prep\w*|rep\w*|weigh\w*|sol\w*n|extract|aliquot|vial|sample|set|no|first|second|third"
)
_METHODS = re.compile(r"quechers|quppe|ppt|spe|lle|sle|.*(?:precipitation|digestion|extraction)")
USUAL_TOLERANCE = 0.2
"""Without a guideline, it says which repeated injections disagree."""
_WIDEST = 0.25
"""However wide a tolerance is, injections that differ by twice this much disagree."""


def stem(label: str) -> str:
    """Without the number or letter at its end, which counts replicates or lots."""
    return _COUNTER.sub("", label[:200])


def is_labelled(run: Columns) -> Array:
    if run.find("preparation") is None:
        return np.zeros(len(run), dtype=bool)
    return np.asarray(~run["preparation"].missing & ~selection.is_marked(run, _OF_A_METHOD))


def are_named(run: Columns) -> bool:
    return bool(is_labelled(run).any())


def _method_rows(run: Columns) -> Array:
    """A method's name is a word that serves several levels. Labels such as 1, 2, 3 may too."""
    codes = np.where(is_labelled(run), group_codes(run["preparation"].values), -1)
    first = np.unique(codes, return_index=True)[1]
    first = first[codes[first] >= 0]
    labels = [str(cell).casefold() for cell in run["preparation"].to_array()[first].tolist()]
    stems = Counter(map(stem, labels))
    is_item = selection.with_role(run, "unknown", "other") & run["nominal"].missing
    items = np.where(is_item, run["item" if run.find("item") else "sample"].values, -1)
    places = group_codes(run["role"].values, run["nominal"].values, items)
    within = group_codes(run["series"].values, run["analyte"].values, codes)
    each = np.unique(group_codes(within, places), return_index=True)[1]
    spanning = set(codes[np.bincount(within[each])[within] > 1].tolist())
    methods = []
    for code, label in zip(codes[first].tolist(), labels, strict=True):
        word = stem(label).strip("0123456789.-_ ")
        counts = stems[stem(label)] > 1 or _COUNTED.fullmatch(word)
        is_date = re.match(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}", label)
        if _METHODS.fullmatch(label) or (code in spanning and (is_date or not counts)):
            methods.append(code)
    return np.isin(codes, methods)


def as_read(run: Columns, *, is_declared: bool) -> tuple[Columns, list[str]]:
    """A column of that heading may say how the samples were prepared, and then joins no rows."""
    run = replace(run, columns={n: c for n, c in run.columns.items() if n != _OF_A_METHOD})
    if is_declared or not are_named(run):
        return run, []
    codes, rows = preparation_codes(run), _method_rows(run)
    if not (np.bincount(codes)[codes] > 1)[rows].any():
        return run, []
    labels = dict.fromkeys(map(str, run["preparation"].to_array()[rows].tolist()))
    heading = run.find("preparation")
    note = (
        f"In the column {heading!r}, {listing(map(repr, labels), 3)} seems to name no single "
        "solution, so each row counts as a result. If rows with one label are repeated "
        f"injections, give preparation={heading!r} (--preparation)."
    )
    return run.with_column(_OF_A_METHOD, rows.astype(np.int64)), [note]


def preparation_codes(run: Columns, apart: Iterable[str] = ()) -> Array:
    """Equal for the injections of one preparation, and counted in order of appearance.

    Rows that differ in a column of `apart` are never joined. Nor are blanks, of which the worst
    counts, or the injections for system suitability, whose scatter is the point.
    """
    rows = np.arange(len(run))
    if not are_named(run):
        return rows
    is_single = ~is_labelled(run) | selection.with_role(run, "blank", "zero")
    is_single |= selection.experiments(run) == "suitability"
    is_item = selection.with_role(run, "unknown", "other") & run["nominal"].missing
    is_item &= ~selection.is_for_precision(run)
    has_item = ~run["item"].missing if run.find("item") else np.zeros(len(run), dtype=bool)
    names = [name for name in ("preparation", "item", *_APART, *apart) if run.find(name)]
    return group_codes(
        np.where(is_single, rows, -1),
        np.where(is_item & ~has_item, run["sample"].values, -1),
        *(run[name].values for name in names),
    )


def joined(run: Columns, apart: Collection[str] = ()) -> Columns:
    """A row for each preparation, with the mean of its numbers. One gap among them leaves a gap.

    An excluded injection gives way to the others.
    """
    if not are_named(run):
        return run
    codes, kept = preparation_codes(run, apart), ~selection.is_excluded(run)
    run = run.take(kept | (np.bincount(codes, kept) == 0)[codes])
    codes = preparation_codes(run, apart)
    first, counts = np.unique(codes, return_index=True, return_counts=True)[1:]
    table = run.take(first)
    columns = dict(table.columns)
    for name, (values, cells) in run.columns.items():
        if cells is None and values.dtype.kind == "f":
            # Equal numbers keep their last digit.
            shifts = np.bincount(codes, values - values[first][codes])
            columns[name] = Column(values[first] + shifts / counts)
    is_detected = np.bincount(codes, selection.is_detected(run)) == counts
    columns["detected"] = Column(is_detected.astype(np.int64))
    if "saturated" in columns:
        is_saturated = np.bincount(codes, selection.is_marked(run, "saturated")) > 0
        columns["saturated"] = Column(is_saturated.astype(np.int64))
    return replace(table, columns=columns)


def disagreeing(
    run: Columns, codes: Array, found: Array, levels: Array, tolerances: Array
) -> Array:
    """The standards and QCs whose injections lie too far apart for both to be within tolerance.

    Their mean may be right by accident, as when the response drifts through the run.
    """
    is_read = np.isfinite(found) & ~selection.is_excluded(run)
    is_read &= selection.with_role(run, "standard", "qc") & (levels > 0)
    lowest, highest = np.full(len(run), np.inf), np.full(len(run), -np.inf)
    np.minimum.at(lowest, codes[is_read], found[is_read])
    np.maximum.at(highest, codes[is_read], found[is_read])
    spread = np.where(is_read, (highest - lowest)[codes], 0)
    allowed = 2 * np.fmin(tolerances, _WIDEST) * levels
    return np.asarray(is_read & exceeds(spread, allowed, 1e3 * levels))


def disagreement(run: Columns, rows: Array) -> str:
    names = dict.fromkeys(run["sample"].to_array()[rows].tolist())
    return (
        f"The repeated injections of {listing(map(repr, names), 4)} disagree, so their mean "
        "shows nothing. Look for a drift, or a failed injection."
    )


def disagreeing_readings(run: Columns, used: Collection[str]) -> list[str]:
    """A note for a model that takes the means before it has concentrations."""
    names = set(map(run.find, used))
    if not are_named(run) or not names & {"response", "reported"}:
        return []
    codes = preparation_codes(run)
    with np.errstate(all="ignore"):
        readings = run.numbers("response" if "response" in names else "reported")
        readings = readings / run.numbers("istd") if "istd" in names else readings
        means = np.bincount(codes, np.nan_to_num(readings)) / np.bincount(codes)
    sizes = np.where(run.numbers("nominal") > 0, means[codes], np.nan)
    rows = disagreeing(run, codes, readings, sizes, np.full(len(run), USUAL_TOLERANCE))
    return [disagreement(run, rows)] if rows.any() else []


def label_columns(run: Columns) -> dict[str, Array]:
    """For a table of results, so that a later step can tell which rows are one preparation."""
    if not are_named(run):
        return {}
    labels = {
        "preparation": np.where(is_labelled(run), run["preparation"].to_array().astype(object), "")
    }
    if run.find("item"):
        names = run["sample"].to_array().astype(object)
        labels["item"] = np.where(run["item"].missing, names, run["item"].to_array())
    return labels


def counted_once(run: Columns) -> list[str]:
    """A sentence on how many injections were joined."""
    counts = np.bincount(preparation_codes(run))
    if not (repeated := counts[counts > 1]).size:
        return []
    return [
        f"{plural(int(repeated.sum()), 'injection')} are of {plural(len(repeated), 'preparation')}"
        ", and the mean of each preparation counts as one result."
    ]


def repeated_names(run: Columns) -> list[str]:
    """A note where a level's replicates have names of their own, and one of these comes again.

    `run` holds the rows that count as results. A name that a whole level shares says nothing.
    """
    if len(run) < 3 or len(set(run["sample"].values.tolist())) == len(run):
        return []
    open_rows = ~selection.is_excluded(run) & ~is_labelled(run)
    keys = [run[name].values for name in _APART if run.find(name) and name != "nominal"]
    nominal = run.numbers("nominal")
    names = group_codes(*keys, nominal, run["sample"].values)
    again = open_rows & (np.bincount(names, open_rows)[names] > 1)
    if not again.any():
        return []
    # Preparations that were weighed one by one differ slightly in their nominal value.
    values = np.unique(nominal)
    steps = np.cumsum(np.r_[False, ~(values[1:] <= 1.05 * values[:-1])])
    levels = group_codes(*keys, steps[values.searchsorted(nominal)])
    first = np.unique(names, return_index=True)[1]
    again &= np.bincount(levels[first])[levels] > 1
    if not again.any():
        return []
    repeated = dict.fromkeys(run["sample"].to_array()[again].tolist())
    return [
        f"{listing(map(repr, repeated), 3)}: the name stands more than once in a series, and each "
        "row counts as an independent result. If these are repeated injections of one "
        "preparation, give preparation='sample' (--preparation) when reading. If they were "
        "prepared apart, name them apart."
    ]
