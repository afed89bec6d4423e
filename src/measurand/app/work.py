"""Carry out a study's jobs, and remember enough that a small change is quick."""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

import tomli_w

from measurand.app import guesses
from measurand.app.folder import Folder, bare_name
from measurand.app.grid import WAYS, Grid, grid_of, is_complete
from measurand.app.messages import Problem, problem_of
from measurand.app.opening import names_in
from measurand.app.pins import check_pins
from measurand.app.questions import (
    Question,
    question_about,
    question_on,
    question_on_evidence,
)
from measurand.app.sheets import sheet_names, tables_in
from measurand.app.study import EVIDENCE, RUN_TASKS, Study, as_pairs, pruned, texts_in
from measurand.app.survey import Survey, reader_of, surveyed
from measurand.errors import MeasurandError
from measurand.errors.wording import listing
from measurand.jobs.budget import equations_in
from measurand.jobs.protocol import Protocol, carried_out, job_in, read_protocol, toml_content
from measurand.jobs.record import Job
from measurand.modeling.result import Result
from measurand.reporting.contents import Leaves, leaves
from measurand.reporting.saving import load_announcing
from measurand.reporting.section import Section
from measurand.tables.columns import Columns
from measurand.tables.files import read_bytes
from measurand.tables.marks import Mark
from measurand.uncertainty.model_function import make_program

T = TypeVar("T")

_MOST_ROUNDS = 30
"""Of questions. Each unknown word for a role takes one."""
_MOST_GRID_ROWS = 200


class Memory(Generic[T]):
    """The last few values, by the description of what gave them."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.values: dict[str, T] = {}

    def of(self, source: object, make: Callable[[], T]) -> T:
        key = repr(source)
        self.values[key] = self.values.pop(key) if key in self.values else make()
        if len(self.values) > self.size:
            del self.values[next(iter(self.values))]
        return self.values[key]


@dataclass
class Outcome:
    study: Study
    """With the settings that were assumed for it."""
    survey: Survey = field(default_factory=Survey)
    questions: dict[str, Question] = field(default_factory=dict)
    grid: Grid | None = None
    inputs: Sequence[str] = ()
    """Of a budget's equations."""
    lacking: Sequence[str] = ()
    """Files that the protocol names."""
    wanted: str = ""
    """What has yet to be entered."""
    problem: Problem | None = None
    job: Job | None = None
    protocol: tuple[Path, Protocol] | None = None
    sections: Sequence[Section] = ()
    results: Sequence[Result] = ()
    leaves: Leaves | None = None

    def grid_for(self, study: Study) -> Grid | None:
        """What was typed since, or else what was read."""
        return study.grid if study.grid is not None else self.grid


def answered(study: Study, questions: Mapping[str, Question]) -> Study:
    """With the visitor's answers, and the likely ones where there are none, as its options."""
    for name, question in questions.items():
        answer = study.answers.get(name, question.likely)
        if isinstance(question.likely, Mapping) and isinstance(answer, Mapping):
            answer = {**as_pairs(study.options.get(name)), **question.likely, **answer}
        study = study.with_options({name: answer})
        for option in as_pairs(question.likely) if name == "sheets" else ():
            sheet = str(as_pairs(answer)[option])
            study = study.with_table(option, question.file if sheet else "", sheet)
    return study


class Bench:
    """One visitor's. It is used by one thread at a time."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._surveys: Memory[Survey] = Memory(4)
        self._results: Memory[Result | list[Result]] = Memory(12)
        self._books: Memory[tuple[Sequence[str], Mapping[str, Columns]]] = Memory(len(EVIDENCE))
        self._protocols: Memory[Path] = Memory(4)
        self._leaves: Memory[tuple[Leaves, Sequence[Result]]] = Memory(1)

    def outcome(self, study: Study) -> Outcome:
        outcome = Outcome(study)
        for _ in range(_MOST_ROUNDS):
            questions = outcome.questions
            outcome = Outcome(answered(study, questions), questions=questions)
            try:
                question = self._attempt(outcome)
            except MeasurandError as error:
                question = question_on(error, outcome.study, outcome.survey)
                outcome.problem = problem_of(error, outcome.study, self.folder)
            if question is None:
                break
            earlier = questions.get(question.option)
            if earlier and isinstance(question.likely, Mapping):
                question = earlier._replace(likely={**as_pairs(earlier.likely), **question.likely})
            if question == earlier:
                break
            questions[question.option] = question
        return outcome

    def _attempt(self, outcome: Outcome) -> Question | None:
        """Fill in as much as can be had."""
        study = outcome.study
        if (saved := study.saved) is not None:
            loaded = self._results.of(saved, lambda: load_announcing(saved, None, True, _ignore))
            self._show(outcome, [], loaded if isinstance(loaded, list) else [loaded])
            return None
        if study.original:
            named = self._named_files(study)
            outcome.lacking = [name for name in map(bare_name, named) if name not in study.files]
            if outcome.lacking:
                outcome.wanted = (
                    f"The protocol reads {listing(outcome.lacking, 30)}. Drop its data on the page."
                )
                return None
        if study.task and (question := self._prepare(outcome)):
            return question
        if outcome.questions or outcome.wanted or not (study.task or study.original):
            return None
        study = outcome.study
        # By itself first, so that its error still says which option it concerns.
        if (job := job_in(study.finished_section(), study.locate)) is not None:
            outcome.job = job
            self.result_of(job)
        path = self._protocol_file(study)
        protocol = read_protocol(str(path), lambda name: _place_of(name, study))
        outcome.protocol = path, protocol
        self._show(outcome, *carried_out(protocol, self.result_of))
        return None

    def _named_files(self, study: Study) -> list[str]:
        try:
            return names_in(self._protocol_file(study))
        except MeasurandError:
            # It was whole when it was opened, so a control will show what is wrong.
            return []

    def _prepare(self, outcome: Outcome) -> Question | None:
        """Read the file, and assume the settings that it suggests."""
        study, is_run = outcome.study, outcome.study.task in RUN_TASKS
        asked = {*study.asked, *outcome.questions}
        if reader := reader_of(study):
            survey = self._surveys.of((reader, is_run), lambda: surveyed(reader, as_run=is_run))
            outcome.survey = survey
        if study.task == "top-down" and (question := self._open_books(outcome)):
            return question
        if (survey := outcome.survey).error:
            raise survey.error
        if reader:
            check_pins(study, survey)
        if study.task == "budget":
            _prepare_budget(outcome)
        elif study.task == "top-down":
            outcome.study = study.assuming({"relative": True})
            if not (study.options.get("precision") or study.options.get("duplicates")):
                outcome.wanted = "Begin with the precision: your control results, or their SD."
        elif reader is None:
            outcome.wanted = "Drop your file on the page, or choose it."
        elif is_run:
            outcome.study = study.assuming(guesses.settings_for_run(study, survey))
            return question_about(study, survey, asked)
        elif survey.table is not None:
            outcome.study = study.assuming(guesses.settings_for_chart(survey.table))
        return None

    def _open_books(self, outcome: Outcome) -> Question | None:
        """A top-down estimate's files, and a question on one whose sheets are not settled."""
        study, survey, asked = outcome.study, outcome.survey, outcome.questions.get("sheets")
        chosen = pruned(as_pairs(study.options.get("sheets")))
        chosen.setdefault("precision", study.options.get("sheet"))
        files = {option: str(study.options.get(option)) for option in EVIDENCE}
        books, evidence, question = {}, {}, None
        for option, name in (files | ({"": asked.file} if asked else {})).items():
            if (path := study.files.get(name)) is None:
                continue
            books[name], tables = self._books.of(path, partial(_book, path))
            sheet = str(chosen.get(option) or "")
            table = survey.table if option == "precision" else tables.get(sheet)
            if option and table is not None:
                evidence[option] = table
            if tables and not (sheet or "" in tables or asked or question):
                question = question_on_evidence(study, name, tables)
        outcome.survey = replace(survey, books=books, evidence=evidence)
        return question

    def result_of(self, job: Job) -> Result | list[Result]:
        return self._results.of(job, job.run)

    def _protocol_file(self, study: Study) -> Path:
        text = tomli_w.dumps(study.protocol(), multiline_strings=True)
        if study.original and tomllib.loads(text) == toml_content("", read_bytes(study.original)):
            return study.original
        name = study.original.name if study.original else "protocol.toml"
        return self._protocols.of((name, text), lambda: self.folder.keep(name, text.encode()))

    def _show(
        self, outcome: Outcome, sections: Sequence[Section], results: Sequence[Result]
    ) -> None:
        outcome.sections, outcome.results = sections, results
        if not results:
            outcome.wanted = "The protocol has no command, so it gives nothing but its report."
            return
        # The results are kept beside their leaves, so that no other object takes their ids.
        outcome.leaves, _ = self._leaves.of(
            list(map(id, results)), lambda: (leaves(results), results)
        )


def _book(path: Path) -> tuple[Sequence[str], Mapping[str, Columns]]:
    return sheet_names(path), tables_in(path)


def _ignore(text: str) -> None:
    pass


def _place_of(name: str, study: Study) -> str:
    """The page never writes the report where a protocol says."""
    is_report = name == study.top.get("report") and bare_name(name) not in study.files
    return "" if is_report else study.locate(name)


def _fits_grid(table: Columns) -> bool:
    """The grid would take an uncertainty that shows 2% for 0.02 in its value's unit."""
    amounts = [name for name in table.columns if name != "relative"]
    shown = table.marked(Mark.PER_CENT, amounts) | table.marked(Mark.PER_CENT_SIGN, table.columns)
    return len(table) <= _MOST_GRID_ROWS and not shown.any()


def _prepare_budget(outcome: Outcome) -> None:
    study, table = outcome.study, outcome.survey.table
    grid = study.grid
    if grid is None and table is None:
        rows = study.section.get("data")
        grid = grid_of(rows) if isinstance(rows, list) else {}
    elif grid is None and table is not None and _fits_grid(table):
        records = table.to_frame().to_dict("records")
        grid = grid_of(
            [{str(h): c for h, c in row.items() if c is not None and c == c} for row in records]
        )
    outcome.grid = grid
    units = [line.get("unit") for line in (grid or {}).values()]
    if any(units) or (grid is None and table is not None and table.find("unit")):
        # Unconverted, mg over mL would stand under whatever unit the result is given.
        outcome.study = study = study.assuming({"convert_units": True})
    if not (equations := equations_in(texts_in(study.options.get("model")))):
        outcome.wanted = "Type the equation. Its inputs then appear in the grid."
        return
    outcome.inputs = make_program(tuple(equations), None).required
    if grid is None:
        return
    if gaps := [name for name in outcome.inputs if not is_complete(grid.get(name, {}))]:
        outcome.wanted = f"Give the value and the uncertainty of {listing(gaps)}."
        if all(grid.get(name, {}).get("value") for name in gaps):
            outcome.wanted = (
                f"Give the uncertainty of {listing(gaps)}. For a constant, choose "
                f"“{WAYS['constant'].label}”."
            )
    elif study.grid is not None:
        # A row that was begun for an input of an earlier equation stands in no way.
        outcome.study = replace(study, grid={n: r for n, r in grid.items() if is_complete(r)})
