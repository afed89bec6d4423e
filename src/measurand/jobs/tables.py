"""The options of the jobs that read a table."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from measurand.errors import Option
from measurand.jobs.parsing import comma_list, whole, wholes
from measurand.jobs.record import Job, Many, One, Switch, only_with, questions, stated

if TYPE_CHECKING:
    from measurand.tables.columns import Columns
    from measurand.tables.options import Options

Texts = tuple[str, ...]

FOR_EVERY_FILE = ("encoding", "separator", "decimal", "missing", "day_first", "unused")


@dataclass(frozen=True, kw_only=True)
class TableJob(Job):
    sheet: Annotated[str | None, One("The workbook's sheet, by name or number.", "NAME")] = None
    encoding: Annotated[str | None, One("The text's encoding, such as cp1252.", "NAME")] = None
    separator: Annotated[
        str | None, One("What parts the cells: a character, tab or space.", "SIGN")
    ] = None
    decimal: Annotated[str | None, One("The decimal sign: . or ,", "SIGN")] = None
    header: Annotated[int | None, One("The row of the column names.", "ROW", whole)] = None
    footer: Annotated[int | None, One("Rows to leave out at the end.", "N", whole)] = None
    skip: Annotated[
        tuple[int, ...], Many("A row to leave out; may be repeated.", "ROW", wholes)
    ] = ()
    names: Annotated[
        Texts, One("Names for all columns, with commas between.", "A,B", comma_list, joint=",")
    ] = ()
    missing: Annotated[
        Texts, Many("A cell that stands for no value; may be repeated.", "TEXT")
    ] = ()
    text: Annotated[Texts, Many("A column to keep as written; may be repeated.", "COLUMN")] = ()
    day_first: Annotated[bool | None, Switch("How to read 01/02/2024.", "month_first")] = None
    fill: Annotated[Texts, Many("A column whose empty cells repeat the one above.", "COLUMN")] = ()
    wide: Annotated[
        Texts, Many("Columns to stack, by name or as Rep*; may be repeated.", "PATTERN")
    ] = ()
    names_to: Annotated[Texts | None, Many("The new column for their headings.", "NAME")] = None
    values_to: Annotated[str | None, One("The new column for their values.", "NAME")] = None
    unused: Annotated[
        Texts, Many("A column that is known not to matter; may be repeated.", "COLUMN")
    ] = ()

    def reading(self, only: Collection[str] = ()) -> "Options":
        from measurand.tables.options import Options

        if not self.wide:
            only_with(Option("wide"), names_to=self.names_to, values_to=self.values_to)
        names = only or [question.name for question in questions(TableJob)]
        return Options(**stated(**{name: getattr(self, name) for name in names}))

    def table(self, file: str) -> "Columns":
        from measurand.tables.reader import read_columns

        return read_columns(file, self.reading())

    def second_table(self, file: str | None) -> "Columns | None":
        """What describes one file's layout does not hold for a second."""
        from measurand.tables.reader import read_columns

        return read_columns(file, self.reading(FOR_EVERY_FILE)) if file else None
