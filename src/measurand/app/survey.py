"""What a study's file holds, as far as the menus need to know."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from measurand.app.sheets import named_like, sheet_names, side_sheets
from measurand.app.study import RUN_TASKS, Study, as_pairs, pruned
from measurand.errors import MeasurandError
from measurand.instruments.detection import GENERAL, detect
from measurand.instruments.draft import headings_of
from measurand.instruments.run import Run
from measurand.jobs.protocol import job_in
from measurand.jobs.quantify import Quantify
from measurand.jobs.record import questions
from measurand.jobs.runs import RunJob
from measurand.jobs.tables import TableJob
from measurand.modeling.result import Table
from measurand.tables.columns import Columns
from measurand.tables.files import read_bytes
from measurand.tables.worksheets import read_worksheets

TABLE_OPTIONS = [question.name for question in questions(TableJob)]
READING_OPTIONS = [question.name for question in questions(RunJob)]


@dataclass
class Survey:
    sheets: Sequence[str] = ()
    """The likeliest first."""
    books: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The sheets of each workbook that a top-down estimate reads."""
    evidence: Mapping[str, Columns] = field(default_factory=dict)
    """Its tables, by their options."""
    layout: str = ""
    headings: Sequence[str] = ()
    found: Mapping[str, str] = field(default_factory=dict)
    """Which heading the reader takes for each of a run's columns."""
    table: Columns | None = None
    """The file as a plain table, unless it is a vendor's export."""
    run: Run | None = None
    error: MeasurandError | None = None

    @cached_property
    def rows(self) -> Table:
        assert self.run is not None
        return self.run.table

    def has(self, column: str) -> bool:
        return self.run is not None and column in self.rows and self.rows[column].count() > 0

    def labels(self, column: str) -> list[str]:
        return list(map(str, self.rows[column].dropna().unique())) if self.has(column) else []

    @property
    def signal(self) -> str:
        return "response/istd" if self.has("istd") else "response"

    @property
    def is_plate(self) -> bool:
        return self.has("well") or any("plate" in s.lower() for s in self.labels("series"))


def reader_of(study: Study) -> Quantify | None:
    """A job with nothing but the study's files and the options for reading them."""
    names = READING_OPTIONS if study.task in RUN_TASKS else TABLE_OPTIONS
    options = pruned({name: study.options.get(name) for name in names})
    data = study.data
    if study.task == "top-down":
        data = [name for name in [study.options.get("precision")] if name in tuple(study.files)]
        options = (
            pruned({"sheet": as_pairs(study.options.get("sheets")).get("precision")}) | options
        )
    if not data:
        return None
    section = {"command": "quantify", "data": data, "options": {"model": "unused", **options}}
    job = job_in(section, study.locate)
    assert isinstance(job, Quantify)
    return job


def surveyed(reader: Quantify, *, as_run: bool) -> Survey:
    """An error is kept, and not raised, since the menus that could mend it need the rest."""
    survey = Survey(sheets=sheet_names(reader.files[0]))
    try:
        if as_run:
            with suppress(MeasurandError):
                _find_headings(survey, reader)
            survey.run = reader.read_run(reader.files)
        else:
            survey.table = reader.table(reader.files[0])
            survey.headings = list(survey.table.columns)
    except MeasurandError as error:
        survey.error = error
    return survey


def _find_headings(survey: Survey, reader: Quantify) -> None:
    """Of the first sheet that is read."""
    first = reader.files[0]
    sides = side_sheets(survey.sheets).values()
    sheets = [name for name in survey.sheets if name not in sides]
    if reader.sheet and "*" in reader.sheet and (like := named_like(reader.sheet, sheets)):
        reader = replace(reader, sheet=like[0])
    elif sides and len(sheets) == 1:
        reader = replace(reader, sheet=reader.sheet or sheets[0])
    with suppress(MeasurandError):
        cells, _ = read_worksheets(
            read_bytes(first), reader.sheet, reader.encoding, reader.separator
        )
        survey.layout, export = detect([s for s in cells if s.name not in sides], reader.layout, {})
        survey.headings = [heading for heading in export.cells if heading[:1] != "("]
        survey.found = headings_of(export, {})
        passed_over = {entry.sheet for entry in export.left_out if not entry.rows}
        if len(read := [name for name in sheets if name not in passed_over]) == 1:
            reader = replace(reader, sheet=read[0])
    if survey.layout in ("", *GENERAL):
        survey.table = reader.table(first)
        survey.headings = list(survey.table.columns)
        survey.found = {name: h for name, h in survey.found.items() if h in survey.headings}
