"""What stands where: the tasks at the top, the settings at the side, and the rest on the right."""

from htmltools import Tag, TagChild, TagList, tags

from measurand.app import controls as c
from measurand.app import takeaways
from measurand.app.controls import Form
from measurand.app.exclusions import exclusions_form
from measurand.app.findings import open_item
from measurand.app.forms import settings
from measurand.app.grid_form import grid_form
from measurand.app.messages import Problem
from measurand.app.ranking import group_of
from measurand.app.reading_form import question_form, what_was_read
from measurand.app.study import EVIDENCE, RUN_TASKS, TASKS, Study
from measurand.app.work import Outcome, answered
from measurand.datasets.studies import STUDIES
from measurand.display.summary import printable
from measurand.instruments.sides import SIDE_OPTIONS

_OF_FILES = ("data", "columns", "missing", "skip", *EVIDENCE, *SIDE_OPTIONS)


def tasks(study: Study, *, can_undo: bool) -> TagList:
    def tab(name: str, label: str) -> Tag:
        is_open = name == study.task and (bool(name) or _is_start(study))
        return c.button(label, "task", name, aria_current="page" if is_open else None)

    undo = c.button("Back to the earlier work", "undo", class_="undo") if can_undo else None
    return TagList([tab(name, label) for name, label in {"": "Start", **TASKS}.items()], undo)


def _is_start(study: Study) -> bool:
    return not (study.task or study.saved or study.original)


def _drop_zone(text: str) -> Tag:
    return tags.div(
        tags.p(text), c.file_button("Choose files", "", several=True), class_="drop", id="drop"
    )


def _start(form: Form) -> list[TagChild]:
    return [
        tags.h2("From your file to a report that you can sign"),
        _drop_zone("Drop an instrument's export, a workbook, a protocol or a saved result here."),
        form.message("data"),
        c.hint("Nothing leaves this computer. Your files are forgotten when you close this tab."),
        tags.h2("Or try an example"),
        tags.div(
            [c.button(label, "example", name) for name, label in STUDIES.items()], class_="examples"
        ),
    ]


def _questions(form: Form, outcome: Outcome) -> Tag:
    options = answered(form.study, outcome.questions).options
    return tags.section(
        tags.h2("Please check"),
        [
            question_form(q, options[name], outcome.survey, is_run=form.study.task in RUN_TASKS)
            for name, q in outcome.questions.items()
        ],
        form.message(*outcome.questions),
        c.button("Continue", "confirm", class_="primary"),
        id="questions",
    )


def _takeaways(form: Form, outcome: Outcome) -> TagChild:
    buttons = [
        c.button(takeaways.KINDS[kind], "download", kind) for kind in takeaways.offered(outcome)
    ]
    row = tags.div(tags.h2("Take away"), buttons, id="takeaways", class_="row")
    return [row if buttons else None, form.message("download")]


def _why_no_result(form: Form, outcome: Outcome) -> TagChild:
    """The control with the message may be out of sight, so it is said here too."""
    is_in_sight = outcome.questions or form.concerned in ("grid", "exclude", "restore")
    if outcome.problem and not is_in_sight:
        advice = "If you correct a file, drop it here again under its name. Your settings stay."
        return [
            tags.p(printable(f"There is no result. {outcome.problem.text}"), class_="stopped"),
            c.hint(advice) if form.study.files and form.concerned in _OF_FILES else None,
        ]
    return tags.p(printable(outcome.wanted), class_="wanted") if outcome.wanted else None


def _desk(form: Form, outcome: Outcome) -> list[TagChild]:
    study = form.study
    if _is_start(study):
        return _start(form)
    if outcome.lacking or (study.task in (*RUN_TASKS, "chart") and not study.data):
        return [_drop_zone(outcome.wanted or "Drop your file here.")]
    grid = outcome.grid_for(study)
    title, item = study.top.get("title"), open_item(outcome, study)
    can_exclude = study.task in RUN_TASKS and not outcome.questions
    return [
        tags.h2(printable(title), id="title") if title else None,
        _questions(form, outcome) if outcome.questions else None,
        None if grid is None else grid_form(form, grid, outcome.inputs),
        _takeaways(form, outcome),
        what_was_read(outcome.survey, is_open=bool(outcome.questions)) if grid is None else None,
        exclusions_form(form, outcome.survey, group_of(item and item.result))
        if can_exclude
        else None,
        _why_no_result(form, outcome),
    ]


def controls(study: Study, outcome: Outcome, refusal: Problem | None) -> tuple[TagList, TagList]:
    """The side of the page, and what stands above the results."""
    problem = refusal or outcome.problem
    form = Form(study, problem)

    def both() -> tuple[TagList, TagList]:
        side = [] if _is_start(study) else settings(form, outcome.survey, outcome.questions)
        return TagList(side), TagList(_desk(form, outcome))

    parts = both()
    if problem is None:
        return parts
    form.concerned = next((name for name in problem.controls if name in form.shown), "data")
    return both()
