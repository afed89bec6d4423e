"""Notice a text that was cut short, as by a full disk or a copy that was broken off."""

import csv
from itertools import takewhile
from typing import NamedTuple

from measurand.tables.layout import is_summary
from measurand.tables.spellings import is_number

_COMPARED = 40


class Cut(NamedTuple):
    sign: str
    is_certain: bool

    def describe(self, row: int) -> str:
        return (
            f"The file may have been cut short: row {row} has no line end, and {self.sign}. Export "
            "it again. If the row is whole, add a line end after it."
        )


def cut_in(text: str, separator: str) -> Cut | None:
    """What is odd about a last row that has no line end, beside the rows above it."""
    lines = reversed(text[-1_000_000:].rsplit("\n", _COMPARED)[-_COMPARED:])
    block = takewhile(lambda line: line.strip(separator + " ") or line[-1:] == separator, lines)
    try:
        rows = [next(csv.reader([line], delimiter=separator)) for line in block]
    except csv.Error:
        return None
    if len(rows) < 2 or is_summary(rows[0][0]):
        return None
    last, *earlier = ([cell.strip() for cell in row] for row in rows)
    earlier = [*takewhile(lambda row: any(map(is_number, row)), earlier)] or earlier[:1]
    lengths = {len(row) for row in earlier}
    if len(last) < max(lengths):
        sign = f"only {len(last)} of {max(lengths)} cells"
        return Cut(sign, is_certain=len(earlier) > 2 and len(last) < min(map(len, earlier[:20])))
    above = [row[-1] for row in earlier if len(row) == len(last) and row[-1]]
    if len(above) == len(earlier) > 2 and not last[-1]:
        return Cut("its last cell is empty", is_certain=False)
    decimals = {_decimals(cell) for cell in above if is_number(cell)}
    is_regular = len(above) > 4 and len(decimals) == 1 and min(decimals) > 1
    if is_regular and is_number(last[-1]) and _decimals(last[-1]) < min(decimals) - 1:
        return Cut("its last number has fewer digits than those above", is_certain=False)
    return None


def _decimals(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])
