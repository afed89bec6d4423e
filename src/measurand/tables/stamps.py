"""Let a DataFrame from `read_table` remember its file, whatever pandas does to it afterwards."""

from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np

from measurand.tables.columns import Array, Column, Columns
from measurand.tables.marks import Mark, Marks, bits, in_missing_values
from measurand.tables.provenance import LeftOut

if TYPE_CHECKING:
    import pandas as pd

_KEY = "read_from"


class _Stamp(str):
    """pandas copies `attrs` at every step and writes them as JSON, so this is text to it."""

    table: Columns

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


def stamped(table: Columns) -> "pd.DataFrame":
    columns = {
        name: Column(in_missing_values(values, table.marks[name]))
        for name, (values, _) in table.columns.items()
        if name in table.marks and values.dtype == float
    }
    frame = replace(table, columns={**table.columns, **columns}).to_frame()
    stamp = _Stamp(f"{table.readings[0].file} (SHA-256 {table.readings[0].sha256})")
    stamp.table = table
    frame.attrs[_KEY] = stamp
    return frame


def with_record(table: Columns, frame: "pd.DataFrame") -> Columns:
    """Give a frame's columns the record of its reading, and what has happened to it since."""
    stamp = frame.attrs.get(_KEY)
    if not isinstance(stamp, _Stamp):
        return table
    table = _with_rows(table, stamp.table)
    return replace(table, marks=_with_per_cents(table, stamp.table))


def _with_per_cents(table: Columns, original: Columns) -> Marks:
    """A number still stands for a per cent if its column holds only numbers that were read.

    So the mark outlasts sorting, stacking and new headings, and goes once a column is multiplied.
    """
    both = np.uint8(Mark.PER_CENT | Mark.PER_CENT_SIGN)
    read: dict[str, dict[object, int]] = {}
    for name, own in original.marks.items():
        if (own & both).any():
            cells = original.columns[name].to_array().tolist()
            read[name] = dict(zip(cells, (own & both).tolist(), strict=True))
    marks = dict(table.marks)
    for name, column in table.columns.items() if read else ():
        cells = column.to_array()[~column.missing].tolist()
        gone = [old for old in read if old not in table.columns and name not in original.columns]
        known = read.get(name) or {c: mark for old in gone for c, mark in read[old].items()}
        if all(cell in known for cell in cells):
            own = np.zeros(len(table), dtype=np.uint8)
            own[~column.missing] = [known[cell] for cell in cells]
            marks[name] = own | marks.get(name, np.uint8(0))
    return marks


def _with_rows(table: Columns, original: Columns) -> Columns:
    (reading,) = original.readings
    if not _is_selection(table, original):
        table = replace(table, readings=(replace(reading, changed=True),))
        return _traced(table, original)
    left_out = reading.left_out
    if len(removed := np.setdiff1d(original.rows, original.rows[table.rows])):
        left_out += (LeftOut("removed from the table after reading", tuple(removed.tolist())),)
    changed = not table.columns.keys() <= original.columns.keys()
    reading = replace(reading, left_out=left_out, changed=changed)
    marks = _merged(table, original, table.rows)
    return replace(table, readings=(reading,), file_rows=original.rows[table.rows], marks=marks)


def _merged(table: Columns, original: Columns, places: Array) -> Marks:
    merged = {
        name: bits(original.marked(Mark.MERGED, [name])[places], Mark.MERGED)
        for name in original.marks.keys() & table.columns.keys()
    }
    others = {name: own | merged.get(name, np.uint8(0)) for name, own in table.marks.items()}
    return merged | others


def _keys(table: Columns, original: Columns) -> tuple[Array, Array] | None:
    """A code for each row of both, by the columns that hold nothing but cells that were read."""
    import pandas as pd

    keys, count = None, len(original)
    for name in (name for name in original.columns if name in table.columns):
        cells = np.concatenate([t.columns[name].to_array() for t in (original, table)])
        codes = pd.factorize(cells)[0] + 1
        if codes[count:].max() <= codes[:count].max():
            keys = codes if keys is None else pd.factorize(keys * (codes.max() + 1) + codes)[0]
    return None if keys is None else (keys[count:], keys[:count])


def _traced(table: Columns, original: Columns) -> Columns:
    """With what marks and rows of the file can be told once cells or the index have changed."""
    if (keys := _keys(table, original)) is None:
        if not np.array_equal(table.rows, np.arange(len(original))):
            return table
        keys = table.rows, table.rows
    (now, then), index = keys, table.rows
    counts = np.bincount(then, minlength=now.max() + 1)
    is_inside = index.dtype.kind == "i" and index.min() >= 0 and index.max() < len(original)
    is_renumbered = len(index) < len(original) and np.array_equal(index, np.arange(len(index)))
    if is_inside and not is_renumbered and (then[index] == now).all():
        places = index
    elif (counts[now] == np.bincount(now)[now]).all():
        # Rows that are alike are all still there, and are matched in their order.
        places = np.empty(len(now), dtype=int)
        there = np.flatnonzero(np.isin(then, now))
        places[np.argsort(now, kind="stable")] = there[np.argsort(then[there], kind="stable")]
    else:
        return table
    marks = _merged(table, original, places)
    return replace(table, file_rows=original.rows[places], marks=marks)


def _is_selection(table: Columns, original: Columns) -> bool:
    """Whether the index still points at the rows that were read, and their cells are the same."""
    index, shared = table.rows, table.columns.keys() & original.columns.keys()
    if index.dtype.kind != "i" or not shared or index.min() < 0 or index.max() >= len(original):
        return False
    chosen = original.take(index)
    for name in shared:
        now, then = table[name], chosen[name]
        if (now.missing != then.missing).any():
            return False
        if (now.to_array() != then.to_array())[~now.missing].any():
            return False
    return True
