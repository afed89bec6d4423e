"""What the sheets of a laboratory's workbook may be for."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from measurand.errors import MeasurandError
from measurand.instruments.parts import is_named_like
from measurand.instruments.side_tables import option_of
from measurand.tables.columns import Columns
from measurand.tables.files import read_bytes
from measurand.tables.options import Options
from measurand.tables.reader import read_columns
from measurand.tables.workbook import SeveralSheetsError, is_workbook, workbook_sheets

_MOST_TABLES = 30


def sheet_names(file: str | Path) -> list[str]:
    """The likeliest to hold a table first. A file that is no readable workbook has none."""
    with suppress(MeasurandError):
        if is_workbook(content := read_bytes(file)):
            sheets = sorted(workbook_sheets(content, None), key=lambda sheet: -sheet.likeness)
            return [sheet.name for sheet in sheets]
    return []


def side_sheets(names: Sequence[str]) -> dict[str, str]:
    """The sheet that the reader would take for each option."""
    sheets = names if len(names) > 1 else ()
    return {option_of(sheet): sheet for sheet in sheets if option_of(sheet)}


def named_like(pattern: str, names: Sequence[str]) -> list[str]:
    return [name for name in names if is_named_like(pattern, name)]


def patterns(names: Sequence[str]) -> list[str]:
    """Such as Day*, for sheets that differ in their number alone."""
    stems = Counter(name.rstrip("0123456789 ") for name in names)
    return [f"{stem}*" for stem, count in stems.most_common() if stem and count > 1]


def sheet_choices(names: Sequence[str], *, as_run: bool) -> dict[str, str]:
    choices = {name: name for name in names}
    if as_run and len(names) > 1:
        for pattern in patterns(names):
            like = named_like(pattern, names)
            choices[pattern] = f"All {len(like)} sheets “{pattern[:-1]} …”, each as a series"
        choices["*"] = "All sheets, each as a series"
    return choices


def tables_in(file: str | Path) -> dict[str, Columns]:
    """By sheet. The one table of a file that leaves no choice has no name."""
    tables = {}
    try:
        tables[""] = read_columns(file)
    except SeveralSheetsError:
        for name in sheet_names(file)[:_MOST_TABLES]:
            with suppress(MeasurandError):
                tables[name] = read_columns(file, Options(sheet=name))
    except MeasurandError:
        # The job reads the same file, and says what is wrong with it.
        pass
    return tables
