"""Repeated injections of one preparation count as one result."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from measurand.errors.wording import listing, plural
from measurand.instruments import selection
from measurand.instruments.order import group_codes
from measurand.tables.columns import Array, Column, Columns

_APART = ("series", "analyte", "role", "nominal", "dilution", "experiment", "condition", "level")


def are_named(run: Columns) -> bool:
    return run.find("preparation") is not None and not run["preparation"].missing.all()


def preparation_codes(run: Columns, apart: Iterable[str] = ()) -> Array:
    """Equal for the injections of one preparation, and counted in order of appearance.

    Rows that differ in a column of `apart` are never joined. Nor are blanks, of which the worst
    counts, or the injections for system suitability, whose scatter is the point.
    """
    rows = np.arange(len(run))
    if not are_named(run):
        return rows
    is_single = run["preparation"].missing | selection.with_role(run, "blank", "zero")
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
    open_rows = ~selection.is_excluded(run)
    if are_named(run):
        open_rows &= run["preparation"].missing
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
