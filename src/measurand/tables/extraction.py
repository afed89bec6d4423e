"""Take the table out of a sheet, with a record of what was left around it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from measurand.errors import Argument, DataError, Option, OptionError
from measurand.errors.wording import listing, plural
from measurand.tables import spellings, suspects
from measurand.tables.cells import as_label, says_no_peak
from measurand.tables.columns import Array, Column, Columns
from measurand.tables.conversion import converted
from measurand.tables.layout import (
    Layout,
    Row,
    above_header,
    count_footer,
    filled,
    find_layout,
    numbered,
    too_many_cells,
)
from measurand.tables.marks import Bits, Mark, bits
from measurand.tables.names import may_be_names
from measurand.tables.options import Options
from measurand.tables.provenance import UNITS, LeftOut
from measurand.tables.sheets import Raw, Sheet


class Extraction:
    def __init__(self, sheet: Sheet, options: Options, notes: list[str]) -> None:
        self.sheet, self.options, self.notes = sheet, options, notes
        self.left_out: list[LeftOut] = []
        self.cautions: list[str] = []
        self.repeated: dict[str, str] = {}
        head = [[] if n in options.skip else row for n, row in enumerate(sheet.head, 1)]
        if options.header == 0:
            self.layout = Layout(-1, 0, frozenset(), len(options.names))
            self.headings: Row = options.names
        else:
            self.layout = find_layout(head, options.header and options.header - 1)
            self.headings = head[self.layout.header]
        start = self.layout.first_data
        tail = sheet.tail(start)
        self.footer = count_footer(tail, self.layout) if options.footer is None else options.footer
        if self.footer > len(tail):
            raise OptionError(
                Option("footer", self.footer), f" is more than the {len(tail)} rows that it may be."
            )
        if options.header is None:
            self.announce(head[: self.layout.header], "above the header", "header")
        self.announce(units := head[self.layout.header + 1 : start], "of units", "header")
        if any("%" in str(cell) for row in units for cell in row):
            self.notes[-1] += " A % counts only in the heading, as in 'SD (%)'."
        self.left_out += above_header(head, range(1, self.layout.header + 1), self.headings)
        self.record(head[self.layout.header + 1 : start], self.layout.header + 2, UNITS)
        self.below = tail[len(tail) - self.footer :]
        if options.footer is None:
            self.announce(self.below, "below the table", "footer")
        self.sample = head[start : len(head) - self.footer]
        votes = spellings.decimal_votes(cell for row in self.sample for cell in row)
        self.decimal = options.decimal or ("," if votes[","] > votes["."] else ".")
        # Semicolons mark a locale where a point may well part thousands.
        self.trust_points = not votes[","] and (bool(votes["."]) or sheet.separator != ";")

    def announce(self, rows: Sequence[Row], what: str, option: str) -> None:
        if texts := [" ".join(map(str, filled(row))) for row in rows if filled(row)]:
            self.notes.append(
                f"Left out {plural(len(texts), 'row')} {what}: {listing(map(repr, texts), 3)}. "
                f"If that is wrong, give {option}= (--{option})."
            )

    def record(self, rows: Sequence[Row], first: int, reason: str) -> None:
        if numbers := tuple(n for n, row in enumerate(rows, first) if filled(row)):
            self.left_out.append(LeftOut(reason, numbers))

    def heading(self, position: int) -> str | None:
        cell = self.headings[position] if position < len(self.headings) else None
        return None if cell is None else " ".join(str(as_label(cell)).split())

    def raw_columns(self) -> list[Raw]:
        """Columns whose first rows are plain numbers go to the fast parser, if it cannot
        misread them.
        """
        safe: set[int] = set()
        whole: set[int] = set()
        if not (self.options.missing or self.options.names):
            for position in self.layout.numeric:
                cells = [row[position] for row in self.sample if position < len(row)]
                votes = spellings.decimal_votes(cells)
                settled = votes[self.decimal] or self.options.decimal or self.trust_points
                # The parser cannot take the separator as the decimal sign.
                settled = settled and self.decimal != self.sheet.separator
                heading = self.heading(position)
                if not (self.options.is_text(heading) or may_be_names(heading, cells)):
                    (safe if settled else whole).add(position)
        arguments = self.layout.first_data, self.footer
        raw = self.sheet.body(*arguments, safe | whole, self.decimal)
        if any(
            p in whole and isinstance(column, np.ndarray) and column.dtype.kind == "f"
            for p, column in enumerate(raw)
        ):
            return self.sheet.body(*arguments, safe, self.decimal)
        return raw

    def table(self) -> Columns:
        raw = self.raw_columns()
        gaps = [_empty(column) for column in raw]
        rows = self.layout.first_data + 1 + np.arange(len(gaps[0]))
        keep = ~np.logical_and.reduce(gaps) & ~np.isin(rows, self.options.skip)
        if not keep.any():
            raise DataError(
                "The table has a header but no rows. Check the file, or give ",
                Option("header"),
                ".",
            )
        last = int(rows[-1])
        if skipped := sorted({number for number in self.options.skip if number <= last}):
            self.left_out.append(LeftOut("skipped on request", tuple(skipped)))
            self.cautions += suspects.skipped_rows(skipped, raw, last, self.layout, self.headings)
        self.record(self.below, last + 1, "below the table")
        used = [p for p, gap in enumerate(gaps) if self.heading(p) or not gap[keep].all()]
        for position in used:
            if position >= len(self.headings) and self.sheet.separator:
                raise too_many_cells(rows[keep & ~gaps[position]][0])
        if self.sheet.separator == " " and (short := keep & gaps[used[-1]]).any():
            raise DataError(
                f"Row {rows[short][0]} has fewer cells than the header, and spaces do not show "
                "which is empty. Write NA there, or give ",
                Option("separator", with_flag=True),
                ".",
            )
        names, numeric = self.names(used), self.layout.numeric
        selection = slice(None) if keep.all() else keep
        columns, marks, rows = {}, {}, rows[selection]
        for name, position in zip(names, used, strict=True):
            own = raw[position]
            own = own[selection] if isinstance(own, np.ndarray) else (own[0][selection], own[1])
            columns[name] = converted(name, own, self.options, self.trust_points, self.notes)
            if (marked := self.marks(own, columns[name], rows, position)).any():
                marks[name] = marked
        table = Columns(columns, rows, repeated=self.repeated, marks=marks)
        for name in self.options.text:
            table[name]
        suspects.check_rows(table, self.sheet.separator)
        self.cautions += suspects.titles(table)
        self.notes += suspects.summaries(table, self.options.footer is not None)
        self.notes += suspects.second_headers(
            table, [n for n, p in zip(names, used, strict=True) if p in numeric]
        )
        return replace(table, notes=tuple(self.notes))

    def marks(self, raw: Raw, column: Column, rows: Array, position: int) -> Bits:
        marks = np.zeros(len(rows), dtype=np.uint8)
        if self.sheet.marks is not None:
            marks |= self.sheet.marks[rows - 1, position]
        if self.options.missing and not isinstance(raw, np.ndarray):
            says_so = np.array([*map(says_no_peak, raw[1]), False])[raw[0]]
            marks |= bits(says_so & column.missing, Mark.NO_PEAK)
        if self.options.wide:
            # Any empty cell may be padding. Stacking the columns tells which are.
            marks |= bits(_empty(raw) & (marks == 0), Mark.PADDING)
        return marks

    def names(self, used: list[int]) -> Sequence[str]:
        names = self.options.names or [self.heading(p) or f"column {p + 1}" for p in used]
        if len(names) != len(used):
            raise OptionError(
                Argument("names"), f" has {len(names)} entries for {plural(len(used), 'column')}."
            )
        first: dict[str, int] = {}
        for position, name in zip(used, names, strict=True):
            if first.setdefault(name, position) != position:
                self.repeated.setdefault(
                    name,
                    f"In row {self.layout.header + 1}, columns {first[name] + 1} and "
                    f"{position + 1} are both named {name!r}.",
                )
        return numbered(names)


def _empty(column: Raw) -> Array:
    if isinstance(column, np.ndarray):
        return np.asarray(column != column)
    codes, cells = column
    return np.asarray(np.array([*(cell is None for cell in cells), True])[codes])
