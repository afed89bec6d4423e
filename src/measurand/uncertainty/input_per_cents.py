"""What a per cent means in a budget's table."""

from collections.abc import Mapping
from math import isnan

from measurand.errors import OptionError
from measurand.errors.wording import listing
from measurand.tables.columns import Columns
from measurand.tables.marks import Mark
from measurand.tables.per_cents import fractions_in
from measurand.tables.shown import shifted

_SPREADS = {"u", "U", "half_width", "quoted", "standard", "step"}
_POSITIONS = {"value", "lower", "upper"}

Row = dict[str, object]


class PerCents:
    """An uncertainty of 2% is that share of the value, unless the value is in per cent too."""

    def __init__(self, table: Columns, columns: Mapping[str, str], notes: list[str]) -> None:
        """`columns` are those that hold numbers, under our headings."""
        self.notes = notes
        self.fractions = {heading: fractions_in(table, name) for heading, name in columns.items()}
        positions = [name for heading, name in columns.items() if heading in _POSITIONS]
        self.is_fraction = table.marked(Mark.PER_CENT, positions)
        self.is_figure = table.marked(Mark.PER_CENT_SIGN, positions)

    def applied(self, row: Row, position: int, name: str) -> Row:
        """The row with all its numbers in its value's unit."""
        cells = {heading: float(own[position]) for heading, own in self.fractions.items()}
        shown = {heading: cell for heading, cell in cells.items() if not isnan(cell)}
        if "k" in shown:
            raise OptionError("its k is in per cent. Give the coverage factor, such as 2 for 95 %.")
        row = row | shown
        if shown.keys().isdisjoint(_POSITIONS):
            return _as_shares(row, {key: shown[key] for key in shown.keys() & _SPREADS})
        if plain := sorted(key for key in (row.keys() & _POSITIONS) - shown.keys() if row[key]):
            raise OptionError(
                f"its {listing(sorted(shown.keys() & _POSITIONS))} is in per cent, and its "
                f"{listing(plain)} is not. Write them alike."
            )
        if _is_in_per_cent(row) or self.is_figure[position]:
            amounts = shown.keys() & (_POSITIONS | _SPREADS)
            return row | {key: shifted(shown[key], 2) for key in amounts}
        if any(row[key] for key in (row.keys() & _SPREADS) - shown.keys()):
            self.notes.append(
                f"The value of {name!r} is in per cent and its uncertainty is not, so both are "
                "read as fractions, in which 100% is 1. Write them alike."
            )
        elif not self.is_fraction[position]:
            self.notes.append(
                f"The value of {name!r} is in per cent, and is read as a fraction, in which 100% "
                "is 1. Write the fraction, or give % as its unit to keep the number as it stands."
            )
        return row


def _is_in_per_cent(row: Row) -> bool:
    return "%" in str(row.get("unit")) or row.get("unit") == "percent"


def _as_shares(row: Row, shares: Mapping[str, float]) -> Row:
    if not any(shares.values()):
        return row
    if _is_in_per_cent(row):
        raise OptionError(
            "its unit is per cent, so an uncertainty in per cent could be in that unit or "
            "relative. Take its % sign away, or give it in a column 'relative'."
        )
    value = row.get("value")
    if isinstance(value, float) and value:
        return row | {key: share * abs(value) for key, share in shares.items()}
    # A relative correction, as in x*(1 + d), has the value 0 and no unit.
    if "unit" in row:
        raise OptionError(
            "its uncertainty is in per cent, and it has no value to take that of. Give the "
            f"uncertainty in {row['unit']}."
        )
    return row
