"""The columns that a model takes as amounts, where they show per cent."""

import contextlib
from collections.abc import Mapping
from typing import NamedTuple

from measurand.errors import FormulaError
from measurand.formula.parser import parse_sides
from measurand.formula.tree import variables
from measurand.tables.columns import Columns
from measurand.tables.per_cents import as_fractions, in_unit_of

_SPREADS = {"u": 0, "sd": 0, "u_x": 1, "reference_u": 1}
"""Options that may name a column of uncertainties, each with the side of the formula it is of."""


class Amount(NamedTuple):
    column: str
    of: str = ""
    """For a column of uncertainties, that of its values."""


def amounts_in(options: Mapping[str, object], *, follows_amount: bool) -> list[Amount]:
    """A formula's response, its first predictor if that is an amount, and their uncertainties."""
    amounts = []
    for formula in options.values():
        if not (isinstance(formula, str) and "~" in formula):
            continue
        with contextlib.suppress(FormulaError):
            left, right = parse_sides(formula)[:2]
            sides = variables(left), variables(right)[:1] if follows_amount else ()
            for option, side in _SPREADS.items():
                if isinstance(column := options.get(option), str):
                    amounts.append(Amount(column, sides[side][0] if len(sides[side]) == 1 else ""))
            amounts += [Amount(column) for side in sides for column in side]
    return amounts


def with_amounts(table: Columns, amounts: list[Amount]) -> tuple[Columns, list[str]]:
    """With per cents as numbers, and notes on them."""
    for column, of in amounts:
        table = in_unit_of(table, column, of) if of else table
    return as_fractions(table, [amount.column for amount in amounts])
