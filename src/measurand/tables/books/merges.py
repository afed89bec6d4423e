"""Which cells share the value of a merged one.

Every row of the range does. Its further columns do only in the body of a table or of a plate, so
that a title, a note or the heading of a group stands once.
"""

import re
from bisect import bisect_left
from collections.abc import Mapping, Sequence

from measurand.tables.books.book import Allowance, Range
from measurand.tables.layout import is_summary
from measurand.tables.spellings import is_number

_PLATES = {(8, 12), (16, 24)}
_WIDEST = 48
_FURTHEST_HEADER = 300
_ROW_LETTER = re.compile("A[A-F]|[A-Za-z]")

Place = tuple[int, int]


class Merges:
    def __init__(self, cells: Mapping[Place, object], ranges: Sequence[Range]) -> None:
        self.cells = cells
        self.ranges = [own for own in ranges if (own.top, own.left) in cells]
        self.groups = {
            (own.top, own.left)
            for own in self.ranges
            if own.right > own.left and not is_number(cells[own.top, own.left])
        }
        self.rows: dict[int, list[int]] = {}
        for row, column in sorted(cells):
            self.rows.setdefault(row, []).append(column)
        self.order = list(self.rows)
        self.bare_plate = self._bare_plate()

    def _bare_plate(self) -> range:
        """The rows of a sheet that is nothing but a plate's wells, perhaps under their numbers."""
        top, left = self.order[0], min(columns[0] for columns in self.rows.values())
        bottom = max([self.order[-1], *(own.bottom for own in self.ranges)])
        right = max([*(c[-1] for c in self.rows.values()), *(own.right for own in self.ranges)])
        if (bottom - top) % 2 == 0 and self._counts_up(top, range(left, right + 1)):
            top += 1
        is_plate = (bottom - top + 1, right - left + 1) in _PLATES
        return range(top, bottom + 1) if is_plate else range(0)

    def _counts_up(self, row: int, columns: range) -> bool:
        texts = (str(self.cells.get((row, column))).removesuffix(".0") for column in columns)
        first = next(texts).strip("<>")
        if not (first.isdecimal() and len(first) < 3):
            return False
        return all(
            text.strip("<>").lstrip("0") == str(number)
            for number, text in enumerate(texts, int(first) + 1)
        )

    def _is_in_body(self, own: Range, in_tables: bool, allowance: Allowance) -> bool:
        columns = range(own.left, own.right + 1)
        if in_tables and own.top in self.bare_plate:
            return True
        beside = self.rows[own.top]
        before = [
            self.cells[own.top, c] for c in beside[: bisect_left(beside, own.left)][-_WIDEST:]
        ]
        is_lettered = any(_ROW_LETTER.fullmatch(str(cell)) for cell in before)
        is_amount = in_tables and is_number(self.cells[own.top, own.left]) and bool(before)
        if not (is_lettered or (is_amount and not is_summary(before[0]))):
            return False
        place = bisect_left(self.order, own.top)
        for row in reversed(self.order[max(place - _FURTHEST_HEADER, 0) : place]):
            allowance.spend("tags", 1)
            # Under a heading that is merged alike, the cell is merely wide.
            is_amount &= (row, own.left) not in self.groups
            if (row, own.right) not in self.cells:
                continue
            if is_lettered and self._counts_up(row, columns):
                return True
            headings = (self.cells.get((row, column)) for column in columns)
            if is_amount and all(isinstance(h, str) and not is_number(h) for h in headings):
                return True
        return False

    def copies(self, allowance: Allowance, *, in_tables: bool) -> dict[Place, object]:
        """Without `in_tables`, only a plate's wells share a value side by side."""
        last = max(self.order[-1], self.bare_plate.stop - 1)
        copies: dict[Place, object] = {}
        for own in self.ranges:
            is_wide = 0 < own.right - own.left < _WIDEST
            right = (
                own.right if is_wide and self._is_in_body(own, in_tables, allowance) else own.left
            )
            rows, columns = range(own.top, min(own.bottom, last) + 1), range(own.left, right + 1)
            value, count = self.cells[own.top, own.left], len(rows) * len(columns)
            allowance.spend("cells", count)
            allowance.spend("characters", count * len(str(value)))
            places = [(row, column) for row in rows for column in columns]
            copies |= dict.fromkeys(places[1:], value)
        return copies
