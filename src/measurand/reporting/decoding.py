"""Rebuild what `encoding` wrote. A file can name only this package's models and calls."""

import datetime
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from measurand.modeling.calls import RECORDED
from measurand.modeling.groups import GroupedResult
from measurand.modeling.model import Model, table_fields
from measurand.modeling.result import Result
from measurand.numerics import Array
from measurand.reporting.json_types import Entry, Json
from measurand.tables.cells import Unsettled
from measurand.tables.columns import Column, Columns
from measurand.tables.marks import marks_from_json
from measurand.tables.provenance import LeftOut, Reading
from measurand.uncertainty.model_output import ModelOutput, output_named
from measurand.uncertainty.quantity.base import Distribution, Estimate, Family, Source

_INTERNAL = {kind.__name__: kind for kind in (Estimate, Family, Source)}
_CURVED_KINDS = ("calibration", "standard addition")


class ForbiddenError(ValueError):
    """What no version of `save` writes."""


def _public(name: str) -> object:
    package = import_module("measurand")
    if name not in package.__all__:
        raise ValueError(f"{name!r} is not known")
    return getattr(package, name)


def vet(entry: Entry) -> None:
    """Refuse an object that would read a file or call anything else, without building it.

    A name that is merely unknown passes, since a later version may have written it.
    """
    if "scipy" in entry:
        from scipy import stats

        family = getattr(stats, entry["scipy"], None)
        if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
            raise ForbiddenError(f"{entry['scipy']!r} is not a distribution")
    name = entry.get("call", entry.get("type"))
    if name is None:
        return
    if not name.isidentifier() or name.startswith("_") or hasattr(Result, name):
        raise ForbiddenError(f"{name!r} makes no model and no result")
    tables = [n for call, own in RECORDED.items() if call.__name__ == name for n in own]
    if "on" not in entry and name in import_module("measurand").__all__:
        known = _public(name)
        is_model = isinstance(known, type) and not issubclass(known, Exception)
        if not (known in RECORDED if "call" in entry else is_model):
            raise ForbiddenError(f"{name!r} makes no model and no result")
        if isinstance(known, type) and issubclass(known, Model):
            tables += table_fields(known)
    if any(isinstance(entry.get("options", {}).get(table), str) for table in tables):
        raise ForbiddenError("data are given as text")


def _array(values: Sequence[object]) -> Array:
    """Numbers, dates, or else objects, so that no number is turned into text."""
    cells = np.array(values, dtype=object)
    kinds = set(map(type, cells.flat))
    if kinds <= {bool, int, float}:
        return np.array(values)
    is_time = kinds == {datetime.datetime} and not any(cell.tzinfo for cell in cells.flat)
    return cells.astype("datetime64[us]") if is_time else cells


def _reading(entry: Entry) -> Reading:
    return Reading(
        str(entry["file"]),
        str(entry["sha256"]),
        {str(name): str(value) for name, value in entry["options"].items()},
        str(entry["layout"]),
        tuple(
            LeftOut(str(e["reason"]), tuple(map(int, e["rows"])), str(e["sheet"]))
            for e in entry["left_out"]
        ),
        tuple(map(str, entry["cautions"])),
        bool(entry["changed"]),
        {str(name): str(doubt) for name, doubt in entry.get("unused", {}).items()},
    )


def _from_fit(options: dict[str, object]) -> object:
    fit, name = options.pop("fit"), options.pop("name")
    method = getattr(fit, "quantity" if name is None else "quantities", None)
    if not isinstance(fit, Result) or method is None:
        raise ForbiddenError("a quantity is taken from something that gives none")
    if any(isinstance(option, str) for option in options.values()):
        raise ForbiddenError("data are given as text")
    return method(**options) if name is None else method(**options)[name]


class Decoder:
    def __init__(self, functions: Mapping[str, object]) -> None:
        self.functions = functions
        self.objects: dict[int, object] = {}

    def value(self, value: Json) -> Any:
        """Whatever the file describes there."""
        if isinstance(value, list):
            return tuple(self.value(item) for item in value)
        if not isinstance(value, dict):
            return value
        ((tag, content),) = value.items()
        match tag:
            case "object":
                if type(content) is not int or content not in self.objects:
                    raise ValueError(f"there is no earlier object {content!r}")
                return self.objects[content]
            case "float":
                return float(content)
            case "unsettled":
                return Unsettled(content)
            case "date":
                return (datetime.datetime if "T" in content else datetime.date).fromisoformat(
                    content
                )
            case "array":
                return _array(self.value(content))
            case "dict":
                return {self.value(key): self.argument(item) for key, item in content}
        raise ValueError(f"{tag!r} is not known")

    def argument(self, value: Json) -> object:
        """A sequence is passed as a list, since a tuple is refused where an input is expected."""
        return list(map(self.argument, value)) if isinstance(value, list) else self.value(value)

    def build(self, position: int, entry: Entry) -> None:
        vet(entry)
        self.objects[position] = self.built(entry)

    def built(self, entry: Entry) -> object:
        options = {name: self.argument(value) for name, value in entry.get("options", {}).items()}
        if "call" in entry:
            return self.call(entry, options)
        if "of" in entry:
            return self.part(entry)
        if "model" in entry:
            kind = self.value(entry["model"])
            if not issubclass(kind, Model):
                raise ValueError("the class given is not a Model")
            return kind(**options)
        if entry.get("type") == "FromFit":
            return _from_fit(options)
        if entry.get("type") == "Estimate":
            # An earlier release did not say which of these were read from the curve.
            options.setdefault("is_curved", options.get("kind") in _CURVED_KINDS)
        if "type" in entry:
            kind = _INTERNAL.get(entry["type"]) or _public(entry["type"])
            if not isinstance(kind, type) or issubclass(kind, Exception):
                raise ForbiddenError(f"{entry['type']!r} is not a model or a distribution")
            return kind(**options)
        if "table" in entry:
            return self.table(entry)
        if "scipy" in entry:
            from scipy import stats

            return getattr(stats, entry["scipy"])(*self.value(entry["arguments"]), **options)
        if "distribution" in entry:
            return self.own_distribution(entry)
        return self.functions[entry["function"]]

    def own_distribution(self, entry: Entry) -> object:
        """The arguments of a user's class are not known, so it is restored as pickle would."""
        kind = self.value(entry["distribution"])
        if not issubclass(kind, Distribution):
            raise ValueError("the class given is not a Distribution")
        built = object.__new__(kind)
        vars(built).update({name: self.value(value) for name, value in entry["attributes"].items()})
        return built

    def call(self, entry: Entry, options: Mapping[str, object]) -> object:
        name = entry["call"]
        owner = (self.value(entry["on"]),) if "on" in entry else ()
        function = getattr(type(owner[0]), name) if owner else _public(name)
        if not callable(function) or function not in RECORDED:
            raise ForbiddenError(f"{name!r} is not a call that makes a result")
        return function(*owner, **options)

    def part(self, entry: Entry) -> object:
        whole = self.value(entry["of"])
        if isinstance(whole, GroupedResult):
            return whole[self.value(entry["group"])]
        if isinstance(whole, ModelOutput):
            return output_named(whole, entry["output"])
        raise ValueError("a part is taken from a result that has none")

    def table(self, entry: Entry) -> Columns:
        columns = {name: self.column(column) for name, column in entry["table"].items()}
        rows = _array(self.value(entry["rows"]))
        if rows.ndim != 1 or any(column.values.shape != rows.shape for column in columns.values()):
            raise ValueError("a table's columns differ in length")
        readings = tuple(map(_reading, entry.get("read", ())))
        notes = tuple(map(str, entry["notes"]))
        marks = marks_from_json(entry.get("marks", {}), len(rows))
        file_rows = np.array(entry["file_rows"], dtype=np.int64) if "file_rows" in entry else None
        if file_rows is not None and file_rows.shape != rows.shape:
            raise ValueError("a table's columns differ in length")
        is_run = bool(entry.get("run"))
        return Columns(columns, rows, notes, readings, is_run, file_rows=file_rows, marks=marks)

    def column(self, column: Entry) -> Column:
        if "numbers" in column:
            numbers = self.value(column["numbers"])
            is_whole = all(type(number) is int for number in numbers)
            return Column(np.array(numbers, dtype=np.int64 if is_whole else float))
        cells = self.value(column["cells"])
        if not all(type(code) is int and -1 <= code < len(cells) for code in column["codes"]):
            raise ValueError("a column's code points at no cell")
        codes = np.array(column["codes"], dtype=np.int64)
        return Column.coded(codes, cells, bool(column["categorical"]))
