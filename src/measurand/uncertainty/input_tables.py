"""Inputs and correlations from tables, a row for each."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from measurand.errors import DataError, MeasurandError, OptionError, checks
from measurand.errors.wording import listing, suggestion
from measurand.numerics import ties
from measurand.tables.cells import as_number, folded
from measurand.tables.columns import Columns
from measurand.tables.per_cents import with_numbers
from measurand.tables.sources import as_columns
from measurand.tables.unused import recorded
from measurand.uncertainty.correlations import Declared
from measurand.uncertainty.divisors import with_divisor_applied
from measurand.uncertainty.input_per_cents import PerCents
from measurand.uncertainty.quantity import distributions
from measurand.uncertainty.quantity.base import Distribution, Estimate

if TYPE_CHECKING:
    import pandas as pd

InputTable: TypeAlias = "pd.DataFrame | str | os.PathLike[str] | Columns"

_DISTRIBUTIONS: dict[str, Callable[..., Distribution] | None] = {
    "normal": distributions.Normal,
    "gaussian": distributions.Normal,
    "rectangular": distributions.Rectangular,
    "uniform": distributions.Rectangular,
    "triangular": distributions.Triangular,
    "trapezoidal": distributions.Trapezoidal,
    "arcsine": distributions.Arcsine,
    "t": distributions.StudentT,
    "studentt": distributions.StudentT,
    "lognormal": distributions.LogNormal,
    "typea": distributions.TypeA,
    "resolution": distributions.Resolution,
    "constant": None,
}
_NUMBERS = ("value", "u", "U", "k", "relative", "half_width", "lower", "upper", "plateau", "step")
_LABELS = ("unit", "description", "group")
_HEADINGS = ("name", "distribution", *_NUMBERS, "dof", "readings", "together", *_LABELS)
_SIZES = {"u", "U", "relative", "half_width", "lower", "step", "readings"}
_OTHER_HEADINGS = {
    "name": ("symbol", "quantity", "input_quantity", "variable", "parameter"),
    "value": ("estimate", "estimated_value"),
    "unit": ("units",),
    "distribution": ("probability_distribution",),
    "description": ("source_of_uncertainty", "uncertainty_source", "source", "quantity"),
    "dof": ("degrees_of_freedom",),
}
_OTHER_SIZES = {
    "standard": ("standard_uncertainty", "u(x)", "u(xi)"),
    "U": ("expanded_uncertainty",),
    "k": ("coverage_factor",),
    "half_width": ("tolerance",),
}
_QUOTED = {
    "quoted": ("uncertainty", "stated_uncertainty", "quoted_uncertainty", ""),
    "divisor": ("divisor",),
}
_COMMENTS = ("comment", "note", "remark")


def inputs_from(
    supplied: Mapping[str, object] | InputTable,
) -> tuple[Mapping[str, object], list[str]]:
    """A dict of inputs as it is, or the inputs that a table describes, with the reader's notes."""
    if isinstance(supplied, (dict, Mapping)):
        return supplied, []
    table = as_columns(supplied)
    headings = _headings(table)
    notes = [*table.notes, *(note for reading in table.readings for note in reading.cautions)]
    known = {*headings.values(), *recorded(table.readings)}
    unused = (name for name in table.columns if name not in known)
    if ignored := [name for name in unused if not folded(name).startswith(_COMMENTS)]:
        notes.append(
            f"The inputs' column {listing(map(repr, ignored))} was not used."
            f"{suggestion(ignored[0], _HEADINGS)} Known columns: {listing(_HEADINGS, 20)}. "
            "If it does not matter, begin its heading with 'Note'."
        )
    numeric = {h: c for h, c in headings.items() if h in (*_NUMBERS, "quoted", "standard")}
    per_cents = PerCents(table, numeric, notes)
    cells = {
        heading: with_numbers(table, column).numbers(column)
        if heading in numeric
        else table[column].to_array()
        for heading, column in headings.items()
    }
    inputs: dict[str, object] = {}
    simultaneous: dict[object, dict[str, distributions.TypeA]] = {}
    for position, row_name in enumerate(table.rows):
        row = {
            h: cell for h, c in cells.items() if (cell := c[position]) == cell and cell is not None
        }
        name = str(row.pop("name", ""))
        if not name or name in inputs:
            raise DataError(f"Row {row_name} needs a name that no other input has, not {name!r}.")
        together = row.pop("together", None)
        try:
            row = per_cents.applied(row, position, name)
            inputs[name] = quantity = _quantity(with_divisor_applied(row))
            if together is not None:
                if not isinstance(quantity, distributions.TypeA):
                    raise OptionError("only readings can be taken together.")
                simultaneous.setdefault(together, {})[name] = quantity
        except MeasurandError as error:
            # As text, since a k or dof in it is a column and must not be spelt as a flag.
            raise DataError(f"Input {name!r} in row {row_name}: {error}") from None
    for members in simultaneous.values():
        inputs |= _estimated_together(members)
    return inputs, notes


def _headings(table: Columns) -> dict[str, str]:
    headings: dict[str, str] = {}
    for column in table.columns:
        # u and U differ by a coverage factor, so their case is never guessed.
        exact = column.strip() in ("u", "U")
        heading = column.strip() if exact else folded(column).replace(" ", "_").replace("-", "_")
        heading = "name" if heading == "input" else heading
        if heading in headings:
            raise DataError(f"The inputs have two columns for {heading!r}. Keep one.")
        if heading in _HEADINGS:
            headings[heading] = column
    _add_others(headings, table, _OTHER_HEADINGS)
    if not headings.keys() & _SIZES:
        _add_others(with_divisor := dict(headings), table, _QUOTED)
        if with_divisor.keys() >= _QUOTED.keys():
            headings = with_divisor
        else:
            _add_others(headings, table, _OTHER_SIZES)
    if "name" not in headings:
        table["name"]
    if "U" in headings and "k" not in headings:
        raise DataError(
            "The column U holds expanded uncertainties and needs a column k beside it. If they "
            "are standard uncertainties, name the column u."
        )
    if not headings.keys() & {*_SIZES, "quoted", "standard"}:
        raise DataError(
            "The inputs have no column of uncertainties. Name one u, or use U and k, uncertainty "
            "and divisor, relative, half_width, lower and upper, step or readings. "
            f"Found: {listing(table.columns)}."
        )
    return headings


def _add_others(
    headings: dict[str, str], table: Columns, others: Mapping[str, tuple[str, ...]]
) -> None:
    """A laboratory's own words serve where the table lacks ours."""
    for heading, words in others.items():
        free = {
            "_".join(folded(column).replace("(±)", "").strip("± ").split()): column
            for column in table.columns
            if column not in headings.values()
        }
        if column := next((free[word] for word in words if word in free), None):
            headings.setdefault(heading, column)


def _quantity(row: dict[str, object]) -> object:
    labels = {key: str(row.pop(key)) for key in _LABELS if key in row}
    implied = "typea" if "readings" in row else "resolution" if "step" in row else "normal"
    if "distribution" not in row and row.keys() & {"half_width", "lower", "upper"}:
        raise OptionError("limits need a distribution, such as rectangular or triangular.")
    if "distribution" not in row and row.keys() <= {"value"}:
        raise OptionError("it has no uncertainty. For an exact number write 0 as its u.")
    spelt = str(row.pop("distribution", implied))
    kind = "".join(filter(str.isalpha, folded(spelt)))
    if kind not in _DISTRIBUTIONS:
        raise OptionError(
            f"the distribution {spelt!r} is not known.{suggestion(kind, _DISTRIBUTIONS)} "
            f"Choose from {listing(_DISTRIBUTIONS, 20)}."
        )
    if (family := _DISTRIBUTIONS[kind]) is None:
        if "value" not in row or any(row[key] for key in row.keys() - {"value"}):
            raise OptionError("a constant takes a value and nothing else.")
        if "unit" in labels:
            exact = Estimate(checks.reals("value", row["value"]), (), (), "constant")
            return replace(exact, unit=labels["unit"], description=labels.get("description", ""))
        return row["value"]
    if "dof" in row:
        dof = row["dof"]
        row["dof"] = float("inf") if folded(dof) in ("inf", "∞") else as_number(dof) or dof
    if "readings" in row:
        row["readings"] = _readings(row["readings"])
    return _built(family, row, labels)


def _built(
    family: Callable[..., Distribution], row: dict[str, object], labels: dict[str, str]
) -> Distribution:
    parameters = dict(inspect.signature(family).parameters)
    del parameters["labels"]
    needed = [name for name, p in parameters.items() if p.default is p.empty and name not in row]
    if surplus := row.keys() - parameters:
        raise OptionError(
            f"{family.__name__} does not take {listing(sorted(surplus))}. It takes "
            f"{listing(parameters)}."
        )
    if needed:
        raise OptionError(f"{family.__name__} also needs {listing(needed)}.")
    return family(**row, **labels)


def _readings(cell: object) -> list[float]:
    words = str(cell).replace(";", " ").replace(", ", " ").split()
    numbers = [as_number(word) for word in words]
    if None in numbers:
        raise OptionError(
            f"cannot read the reading {words[numbers.index(None)]!r}. Write them with decimal "
            "points and spaces between, as in 1.02 1.05 0.99."
        )
    return [number for number in numbers if number is not None]


def _estimated_together(members: Mapping[str, distributions.TypeA]) -> dict[str, Estimate[float]]:
    if len({len(member.readings) for member in members.values()}) > 1:
        raise DataError(f"{listing(members)} are taken together and need equally many readings.")
    estimates = distributions.TypeA.together({n: m.readings for n, m in members.items()})
    return {
        name: replace(
            estimates[name], unit=member.unit, description=member.description, group=member.group
        )
        for name, member in members.items()
    }


def correlations_from(supplied: Declared | InputTable | None) -> tuple[Declared, list[str]]:
    """From a dict by pairs, a square table, or a table with two columns of names and one of r."""
    if supplied is None or isinstance(supplied, Mapping):
        return supplied or {}, []
    table = as_columns(supplied)
    columns = list(table.columns)
    entries: list[tuple[str, str, float]] = []
    if len(columns) == 3 and table.is_text(columns[1]):
        first, second = (table[name].to_array() for name in columns[:2])
        entries += zip(first, second, table.numbers(columns[2]).tolist(), strict=True)
    else:
        names = table[columns.pop(0)].to_array() if table.is_text(columns[0]) else table.rows
        for column in columns:
            cells = zip(names, table.numbers(column).tolist(), strict=True)
            entries += [(name, column, r) for name, r in cells if r == r]
    pairs: dict[tuple[str, str], float] = {}
    for a, b, r in entries:
        if (a, b) in pairs or (a == b and not ties.equal(r, 1.0)):
            raise DataError(
                f"The correlation of {a} and {b} is repeated, or is not 1 on the diagonal. Give "
                "each pair once, as a correlation and not a covariance."
            )
        if a != b:
            pairs[str(a), str(b)] = r
    return pairs, list(table.notes)
