"""Turn the call that made a result, and everything it was given, into JSON objects.

An object is listed once, after those it uses, so that shared inputs stay shared.
"""

import dataclasses
import datetime
import decimal
import hashlib
import json
import math
import numbers
from collections.abc import KeysView, Mapping, Sequence, ValuesView
from typing import TYPE_CHECKING, Protocol, TypeGuard

import numpy as np

from measurand.decision.conformity import Conformity
from measurand.errors import OptionError
from measurand.modeling.model import Model
from measurand.modeling.result import Result, origin_of
from measurand.numerics import Array
from measurand.reporting.json_types import Entry, Json
from measurand.reporting.recipe import Recipe, renumbered
from measurand.reporting.saved_result import SavedResult, saved_of
from measurand.tables.cells import Unsettled
from measurand.tables.columns import Column, Columns
from measurand.tables.marks import marks_to_json
from measurand.tables.provenance import Reading
from measurand.uncertainty.inputs import Vector
from measurand.uncertainty.model import MeasurementModel
from measurand.uncertainty.monte_carlo import MonteCarlo
from measurand.uncertainty.quantity.base import (
    Distribution,
    Estimate,
    Family,
    FromFit,
    Quantity,
    Source,
    from_fit,
    saved_arguments,
)
from measurand.uncertainty.quantity.distributions import FromSciPy
from measurand.validation.acceptance import Absolute

if TYPE_CHECKING:
    from scipy.stats import rv_continuous, rv_discrete

_DESCRIPTIONS = (Model, MeasurementModel, Conformity, Absolute, Estimate, Family, Vector)


def digest(value: Json) -> str:
    """SHA-256 of a JSON value, whatever the spacing of the file that holds it."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()


class _Frozen(Protocol):
    """A distribution of SciPy with its parameters."""

    dist: "rv_continuous | rv_discrete"
    args: tuple[object, ...]
    kwds: Mapping[str, object]


class Encoder:
    def __init__(self, *, strict: bool = True) -> None:
        """Unless `strict`, what cannot be built again is listed by its kind, as "unknown"."""
        self.strict = strict
        self.objects: list[Entry] = []
        self.originals: list[object] = []
        self.positions: dict[int, int] = {}
        self.functions: dict[str, object] = {}
        self.copied: dict[Recipe, dict[int, int]] = {}
        self.listed_fits: dict[int, bool] = {}
        self.has_draws = False

    def value(self, value: object, name: str = "") -> Json:
        if isinstance(value, np.datetime64):
            value = value.astype("datetime64[us]")
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, decimal.Decimal | numbers.Real) and not isinstance(value, int):
            value = float(value)
        if isinstance(value, Unsettled):
            return {"unsettled": str(value)}
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, datetime.date):
            return {"date": value.isoformat()} if value == value else None
        if isinstance(value, set | frozenset | KeysView | ValuesView):
            value = list(value)
        if isinstance(value, list | tuple | range):
            return [self.value(item) for item in value]
        if isinstance(value, np.ndarray):
            is_plain = value.dtype.kind in "iu" or (
                value.dtype.kind == "f" and np.isfinite(value).all()
            )
            dates = value.astype("datetime64[us]") if value.dtype.kind == "M" else value
            return {"array": value.tolist() if is_plain else self.value(dates.tolist())}
        if isinstance(value, Mapping) and not isinstance(value, Result):
            return {
                "dict": [
                    [self.value(k), self.value(v, k if isinstance(k, str) else "")]
                    for k, v in value.items()
                ]
            }
        if isinstance(value, FromSciPy):
            value = value.frozen
        if isinstance(value, SavedResult) and origin_of(value) is None:
            saved = saved_of(value)
            return {"object": self.copy(saved.recipe, saved.position)}
        if id(value) not in self.positions:
            described = self.described(value, name)
            self.positions[id(value)] = len(self.objects)
            self.objects.append(described)
            self.originals.append(value)
        return {"object": self.positions[id(value)]}

    def copy(self, recipe: Recipe, root: int) -> int:
        """Take over a file's object and those it is made from, and give its new position."""
        moved = self.copied.setdefault(recipe, {})
        for position in recipe.needed([root]):
            if position not in moved:
                entry = renumbered(recipe.objects[position], moved.__getitem__)
                if "function" in entry:
                    entry = self.function(entry["function"], None)
                moved[position] = len(self.objects)
                self.objects.append(entry)
                self.originals.append(recipe.tables.get(position))
        return moved[root]

    def function(self, name: str, value: object) -> Entry:
        while name in self.functions:
            name += f"_{len(self.functions) + 1}"
        self.functions[name] = value
        return {"function": name}

    def arguments(self, source: Mapping[str, object]) -> Entry:
        return {name: self.value(value) for name, value in source.items()}

    def described(self, value: object, name: str) -> Entry:
        kind = type(value).__name__
        is_own = type(value).__module__.startswith("measurand.")
        if isinstance(value, Result):
            return self.call(value)
        if isinstance(value, Columns):
            return self.table(value)
        if isinstance(value, Quantity) and (call := from_fit(value)) and self.lists_fit(call):
            options = {"fit": call.fit, "name": call.name, **call.options}
            return {"type": "FromFit", "options": self.arguments(options)}
        if isinstance(value, Distribution) and (is_own or isinstance(value, Source)):
            return {"type": kind, "options": self.arguments(saved_arguments(value))}
        if isinstance(value, _DESCRIPTIONS):
            fields = [field.name for field in dataclasses.fields(value) if field.init]
            head = {"type": kind} if is_own else {"model": self.value(type(value))}
            return head | {"options": self.arguments({n: getattr(value, n) for n in fields})}
        if isinstance(value, Distribution):
            return {
                "distribution": self.value(type(value)),
                "attributes": self.arguments(vars(value)),
            }
        if _is_stock_scipy(value):
            return {
                "scipy": value.dist.name,
                "arguments": self.value(value.args),
                "options": self.arguments(value.kwds),
            }
        if callable(value) or hasattr(value, "ppf"):
            return self.function(name or getattr(value, "__name__", kind), value)
        return self.unknown(
            kind, f"A {kind} among the arguments cannot be saved. Use plain numbers and text."
        )

    def lists_fit(self, call: FromFit) -> bool:
        """Whether a fit's quantities are listed as calls on it, and not as their loadings.

        A fit that needs the user's function for loading is listed only if it is needed anyway.
        """
        if id(call.fit) not in self.listed_fits:
            trial = Encoder(strict=False)
            trial.value(call.fit)
            is_known = not any("unknown" in entry for entry in trial.objects)
            is_needed = self.has_draws or id(call.fit) in self.positions
            self.listed_fits[id(call.fit)] = is_known and (is_needed or not trial.functions)
        return self.listed_fits[id(call.fit)]

    def table(self, table: Columns) -> Entry:
        columns = {name: self.column(column) for name, column in table.columns.items()}
        rows = table.rows.tolist() if table.rows.dtype.kind in "iu" else self.labels(table.rows)
        entry: Entry = {"table": columns, "rows": rows, "notes": list(table.notes)}
        if table.is_run:
            entry["run"] = True
        if marks := marks_to_json(table.marks):
            entry["marks"] = marks
        if table.file_rows is not None:
            entry["file_rows"] = table.file_rows.tolist()
        if table.readings:
            entry["read"] = list(map(_reading, table.readings))
        return entry

    def call(self, result: Result) -> Entry:
        origin, kind = origin_of(result), type(result).__name__
        if origin is None:
            return self.unknown(kind, f"This {kind} is part of another result. Save that result.")
        self.has_draws |= isinstance(result, MonteCarlo)
        if origin.function is None:
            whole, part = origin.arguments
            key = "output" if origin.name == "output" else "group"
            return {key: self.value(part), "of": self.value(whole)}
        # Defaults are written too, so that a later version may change its own.
        options = origin.named()
        owner = {"on": self.value(options.pop("self"))} if "self" in options else {}
        return {"call": origin.name, **owner, "options": self.arguments(options)}

    def unknown(self, kind: str, refusal: str) -> Entry:
        if self.strict:
            raise OptionError(refusal)
        return {"unknown": kind}

    def labels(self, labels: Array | Sequence[object]) -> list[Json]:
        if isinstance(labels, np.ndarray):
            labels = (
                labels.astype("datetime64[us]") if labels.dtype.kind == "M" else labels
            ).tolist()
        simple = str | int | float | datetime.date | None
        return [self.value(label if isinstance(label, simple) else str(label)) for label in labels]

    def column(self, column: Column) -> Entry:
        if column.cells is None:
            values = column.values.tolist()
            if not np.isfinite(column.values).all():
                values = [self.value(n) if n == n else None for n in values]
            return {"numbers": values}
        return {
            "cells": self.labels(column.cells.values),
            "codes": column.values.tolist(),
            "categorical": column.cells.categorical,
        }


def _reading(reading: Reading) -> dict[str, object]:
    left_out = [entry._asdict() | {"rows": list(entry.rows)} for entry in reading.left_out]
    changes = {"options": dict(reading.options), "cautions": list(reading.cautions)}
    return vars(reading) | changes | {"left_out": left_out, "unused": dict(reading.unused)}


def _is_stock_scipy(value: object) -> "TypeGuard[_Frozen]":
    if not hasattr(value, "dist") or not hasattr(value, "ppf"):
        return False
    from scipy import stats

    return type(getattr(stats, str(value.dist.name), None)) is type(value.dist)
