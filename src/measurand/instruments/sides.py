"""Which side tables a run has: those that the user gave, and the sheets of its own workbooks."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from measurand.errors import DataError, MeasurandError, Option
from measurand.errors.wording import listing
from measurand.instruments.annotation import sample_table
from measurand.instruments.export import keys_of
from measurand.instruments.layouts.tables import Chosen
from measurand.instruments.levels import level_table
from measurand.instruments.side_tables import (
    OwnSheet,
    Side,
    SideTable,
    UnfitError,
    option_of,
    plate_map_table,
)
from measurand.tables.provenance import LeftOut, Reading
from measurand.tables.sheets import HEAD_ROWS
from measurand.tables.vocabulary import heading_key
from measurand.tables.worksheets import Worksheet

SIDE_OPTIONS = {"plate_map": plate_map_table, "samples": sample_table, "levels": level_table}


class Sides:
    def __init__(self, columns: Chosen) -> None:
        self._columns = columns
        self._tables: list[SideTable] = []
        self._passed_over: list[tuple[Reading, str, str]] = []
        """A workbook, a sheet of it that was not used, and why."""

    def tables(self, option: str) -> list[SideTable]:
        return [table for table in self._tables if table.option == option]

    def add(self, option: str, given: "Side | OwnSheet | None") -> None:
        if given is not None:
            self._tables.append(SIDE_OPTIONS[option](given).told(self._columns))

    def add_sheets(
        self, sheets: Sequence[Worksheet], workbook: Reading, sources: Sequence[int]
    ) -> None:
        """A table that the user gave comes before the workbook's own."""
        for sheet in sheets:
            option = option_of(sheet.name)
            if len(alike := [s.name for s in sheets if option_of(s.name) == option]) > 1:
                raise DataError(
                    f"Any of the sheets {listing(map(repr, alike))} could be the table for ",
                    Option(option),
                    ". Rename all but one.",
                )
            if given := [table for table in self.tables(option) if table.sources is None]:
                if workbook.sha256 not in (reading.sha256 for reading in given[0].readings):
                    self._passed_over.append((workbook, sheet.name, f"{option}= was given."))
                continue
            try:
                self.add(option, OwnSheet(sheet, workbook, sources))
            except UnfitError as error:
                self._passed_over.append((workbook, sheet.name, str(error)))

    def chosen(self) -> set[str]:
        """The run's columns whose headings the user has named in a side table."""
        return {name for table in self._tables for name in table.chosen}

    def columns_for(self, sheets: Sequence[Worksheet], is_alone: bool) -> Chosen:
        """The user's `columns=`, without the headings that only a side table has.

        Of several exports, some may have no dilutions.
        """
        optional = set() if is_alone else {"dilution"} & self._columns.keys()
        if not (taken := self.chosen() | optional):
            return self._columns
        own = {key for sheet in sheets for row in sheet[:HEAD_ROWS] for key in keys_of(row)}
        own |= {f"column {n + 1}" for n in range(sheets[0].width if sheets else 0)}
        return {n: h for n, h in self._columns.items() if n not in taken or heading_key(h) in own}

    def without_own_maps(self) -> None:
        """For a run without wells, a sheet named Layout is about something else."""
        for table in self.tables("plate_map"):
            if table.sources is not None:
                self._pass_over(table, "")

    def _pass_over(self, table: SideTable, why: str) -> None:
        self._tables = [other for other in self._tables if other is not table]
        self._passed_over.append((table.readings[0], table.sheet, why))

    def apply(self, option: str, change: Callable[[SideTable], None]) -> None:
        """A sheet that was taken for its name alone may turn out to be about something else."""
        for table in self.tables(option):
            try:
                change(table)
            except MeasurandError as error:
                if table.sources is None:
                    raise
                if not isinstance(error, UnfitError):
                    raise type(error)(f"In the sheet {table.sheet!r}: ", error) from None
                self._pass_over(table, str(error))

    def readings(self, exports: Sequence[Reading], notes: list[str]) -> list[Reading]:
        """The record of the exports and these tables. `notes` gains what is to be said of them."""
        books = {reading.sha256 for reading in exports}
        read = {(r.sha256, table.sheet) for table in self._tables for r in table.readings}
        readings = list(exports)
        for table in self._tables:
            notes += table.export.notes
            for reading in table.readings:
                # The other sheets of an export's workbook are on the export's own record.
                left_out = tuple(
                    entry
                    for entry in reading.left_out
                    if entry.rows
                    or not (reading.sha256 in books or (reading.sha256, entry.sheet) in read)
                )
                readings.append(replace(reading, left_out=left_out))
                if others := [repr(entry.sheet) for entry in left_out if not entry.rows]:
                    notes.append(
                        f"Of {reading.file}, only the sheet {table.sheet!r} was read for "
                        f"{table.option}=, and not {listing(others)}. If that holds dilutions or "
                        "other facts of the samples, move them into the sheet that was read."
                    )
        for workbook, sheet, why in self._passed_over:
            place = next(n for n, own in enumerate(readings) if own.sha256 == workbook.sha256)
            left_out = (*readings[place].left_out, LeftOut("not used", (), sheet))
            readings[place] = replace(readings[place], left_out=left_out)
            notes += [f"The sheet {sheet!r} was not used: {why}"] if why else []
        return readings
