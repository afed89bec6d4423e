"""Turn the call that made a result, and everything it was given, into JSON objects.

An object is listed once, after those it uses, so that shared inputs stay shared.
"""

import dataclasses
import datetime
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from measurand.decision.conformity import Conformity
from measurand.errors import OptionError
from measurand.modeling.model import Model
from measurand.modeling.result import Result
from measurand.tables.cells import Unsettled
from measurand.tables.columns import Column, Columns
from measurand.uncertainty.distributions import FromSciPy
from measurand.uncertainty.inputs import Vector
from measurand.uncertainty.model import MeasurementModel
from measurand.uncertainty.quantities import Distribution, Estimate, Family, Source
from measurand.validation.acceptance import Absolute

_DESCRIPTIONS = (Model, MeasurementModel, Conformity, Absolute, Estimate, Family, Vector)


class Encoder:
    def __init__(self) -> None:
        self.objects: list[dict[str, Any]] = []
        self.originals: list[Any] = []
        self.positions: dict[int, int] = {}
        self.functions: dict[str, Any] = {}

    def value(self, value: Any, name: str = "") -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, Unsettled):
            return {"unsettled": str(value)}
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, datetime.date):
            return {"date": value.isoformat()}
        if isinstance(value, list | tuple):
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
        if id(value) not in self.positions:
            described = self.described(value, name)
            self.positions[id(value)] = len(self.objects)
            self.objects.append(described)
            self.originals.append(value)
        return {"object": self.positions[id(value)]}

    def arguments(self, source: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.value(value) for name, value in source.items()}

    def described(self, value: Any, name: str) -> dict[str, Any]:
        kind = type(value).__name__
        is_own = type(value).__module__.startswith("measurand.")
        if isinstance(value, Result):
            if value._origin is None:
                raise OptionError(f"This {kind} is part of another result. Pass that result.")
            call, arguments, options = value._origin
            return {
                "call": call,
                "arguments": self.value(arguments),
                "options": self.arguments(options),
            }
        if isinstance(value, Columns):
            rows = value.rows if value.rows.dtype.kind in "iu" else value.rows.astype(str)
            columns = {name: self.column(column) for name, column in value.columns.items()}
            return {"table": columns, "rows": rows.tolist(), "notes": list(value.notes)}
        if isinstance(value, Source):
            return {"type": kind, "options": self.arguments({"family": value._family})}
        if is_own and isinstance(value, Distribution):
            names = (*value._fields, "unit", "description", "group")
            return {"type": kind, "options": self.arguments({n: getattr(value, n) for n in names})}
        if is_own and isinstance(value, _DESCRIPTIONS):
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            return {"type": kind, "options": self.arguments(fields)}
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
            name = name or getattr(value, "__name__", kind)
            name += f"_{len(self.functions) + 1}" * (name in self.functions)
            self.functions[name] = value
            return {"function": name}
        raise OptionError(
            f"A {kind} among the arguments cannot be saved. Use plain numbers and text."
        )

    def column(self, column: Column) -> dict[str, Any]:
        if column.cells is None:
            return {"numbers": [self.value(n) if n == n else None for n in column.values.tolist()]}
        simple = str | int | float | datetime.date
        cells = [
            self.value(cell if isinstance(cell, simple) else str(cell))
            for cell in column.cells.values
        ]
        return {
            "cells": cells,
            "codes": column.values.tolist(),
            "categorical": column.cells.categorical,
        }


def _is_stock_scipy(value: Any) -> bool:
    if not hasattr(value, "dist") or not hasattr(value, "ppf"):
        return False
    from scipy import stats

    return type(getattr(stats, str(value.dist.name), None)) is type(value.dist)
