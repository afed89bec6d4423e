"""A result's numbers as strict JSON."""

import datetime
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from measurand.modeling.calls import quietly
from measurand.modeling.result import Result, Table, flat


def plain(value: Any) -> Any:
    """NaN becomes null, and an infinity the text "Infinity" or "-Infinity"."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Mapping) or hasattr(value, "to_dict"):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def rows_of(table: Table) -> list[dict[str, Any]]:
    table = flat(table)
    names = [str(name) for name in table.columns]
    columns = (map(plain, table.iloc[:, position].tolist()) for position in range(len(names)))
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def numbers_of(result: Result) -> dict[str, Any]:
    with quietly():
        return {**plain(result._numbers()), "table": rows_of(result.table)}


def record_of(result: Result) -> dict[str, Any]:
    summary = result.summary()
    head = {"title": summary.title, "verdict": summary.verdict, "notes": list(result.notes)}
    return head | numbers_of(result)
