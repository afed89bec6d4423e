"""What was read, and the controls for how. The reader's questions are asked with the same ones."""

from collections.abc import Collection, Mapping

from htmltools import HTML, Tag, TagChild, tags

from measurand.app import controls as c
from measurand.app.controls import Form, Root
from measurand.app.guesses import levels_of
from measurand.app.messages import label_of, with_labels
from measurand.app.questions import MOST_ASKED, Question
from measurand.app.sheets import sheet_choices, side_sheets
from measurand.app.study import RUN_TASKS, as_pairs
from measurand.app.survey import Survey
from measurand.display.summary import Block, Facts, Remarks, block_html, printable
from measurand.errors.wording import listing, plural
from measurand.reporting.plain_words import in_words
from measurand.tables.provenance import omissions

COLUMNS = {
    "sample": "Sample name",
    "analyte": "Analyte",
    "series": "Series (day, run or plate)",
    "role": "Sample type",
    "nominal": "Nominal concentration",
    "response": "Response (area, counts, OD)",
    "istd": "Internal standard's response",
    "reported": "Concentration found",
    "dilution": "Dilution factor",
}
ROLES = {
    "standard": "Calibration standard",
    "qc": "QC or validation sample",
    "unknown": "Unknown sample",
    "blank": "Blank",
    "zero": "Zero sample",
    "anchor": "Anchor point",
    "other": "Other, not used",
}
_NOUNS = {"qc": "QC", "unknown": "sample", "zero": "zero sample"}
_AUTOMATIC = {"": "As found in the file"}
_MENUS = {
    "decimal": {".": "Point, as in 1.5", ",": "Comma, as in 1,5"},
    "day_first": {"true": "Day first, as in 31/12/2024", "false": "Month first, as in 12/31/2024"},
    "separator": {",": "Comma", ";": "Semicolon", "tab": "Tab", "space": "Spaces"},
}
_PREPARATIONS = {"": "As the file says", "sample": "Rows of one name are one preparation"}
_PLATE_MAP = (
    "A grid like the plate's, with names such as Blank, STD1, QC low and those of your samples; "
    "or a table with the columns well, sample, nominal and dilution."
)


def _columns(root: Root, chosen: Mapping[str, object], survey: Survey) -> Tag:
    fields = []
    for name, label in COLUMNS.items():
        found = survey.found.get(name)
        is_wide = survey.run and survey.run.layout == "wide" and name in ("analyte", "response")
        none = "A column for each analyte" if is_wide else "None"
        if name == "series" and len(survey.labels(name)) > 1:
            none = "Each file or sheet is one"
        choices = {"": f"{found} (as found)" if found else none} | {h: h for h in survey.headings}
        # A table of samples may have the heading.
        choices |= {own: own for own in [str(chosen.get(name) or "")] if own}
        fields.append(c.labelled(label, c.menu([root, "columns", name], chosen.get(name), choices)))
    return tags.div(fields, class_="columns")


def _roles(root: Root, chosen: Mapping[str, object]) -> Tag:
    fields = [
        c.labelled("Every row" if name == "*" else name, c.menu([root, "roles", name], role, ROLES))
        for name, role in chosen.items()
    ]
    return tags.div(fields, class_="columns")


def _levels(root: Root, chosen: Mapping[str, object], survey: Survey) -> Tag:
    samples = levels_of(survey) if survey.run else {}
    fields = [
        c.labelled(
            name if samples.get(name, name) == name else f"Level {name} ({samples[name]})",
            c.text_box([root, "levels", name], chosen.get(name), "number"),
        )
        for name in list({**samples, **chosen})[:MOST_ASKED]
    ]
    return tags.div(fields, class_="columns")


def question_form(question: Question, answer: object, survey: Survey, *, is_run: bool) -> Tag:
    name, chosen = question.option, as_pairs(answer)
    body: TagChild
    if name == "sheets":
        sheets = {"": "None"} | {sheet: sheet for sheet in survey.books.get(question.file, ())}
        menus = [
            c.labelled(label_of(kind), c.menu(["answers", name, kind], chosen.get(kind), sheets))
            for kind in as_pairs(question.likely)
        ]
        body = tags.div(menus, class_="columns")
    elif name == "columns":
        body = _columns("answers", chosen, survey)
    elif name == "roles":
        body = _roles("answers", chosen)
    elif name == "levels":
        advice = (
            "You can paste a column of cells into the first box. If they differ by analyte, give "
            "a table with a column for each instead."
        )
        file = c.file_button("Choose a table", name, name=label_of(name))
        body = [_levels("answers", chosen, survey), c.hint(advice), file]
    elif name == "wide":
        advice = "Empty it if they do not."
        body = c.labelled(
            label_of(name), c.text_box(["answers", name], answer, "list"), c.hint(advice)
        )
    elif name == "plate_map":
        body = [c.hint(_PLATE_MAP), c.file_button("Choose a plate map", name)]
    else:
        choices = _MENUS.get(name) or sheet_choices(survey.sheets, as_run=is_run)
        control = c.menu(
            ["answers", name], answer, choices, "flag" if name == "day_first" else "text"
        )
        body = c.labelled(label_of(name), control)
    return tags.fieldset(tags.legend(printable(question.text)), body)


def _group(form: Form, name: str, *content: TagChild) -> Tag:
    return tags.fieldset(tags.legend(label_of(name)), form.message(name), *content)


def _of_a_run(form: Form, survey: Survey) -> list[TagChild]:
    options = form.options
    roles = {**as_pairs(options.get("roles"))}
    levels = as_pairs(options.get("levels"))
    is_typed = levels or not (survey.has("nominal") or options.get("levels"))
    compounds = {"": "As the file says"} | {name: name for name in survey.labels("analyte")}
    unlisted = {"": "Choose a sample"} | {s: s for s in survey.labels("sample") if s not in roles}
    another = c.menu(["retype"], "", dict(list(unlisted.items())[: 5 * MOST_ASKED]))
    sides = side_sheets(survey.sheets)
    return [
        _group(form, "roles", _roles("options", roles), c.labelled("Change the type of", another)),
        _group(form, "levels", _levels("options", levels, survey)) if is_typed else None,
        form.file("levels", label="Table of nominal concentrations", sheet=sides.get("levels", ""))
        if not is_typed
        else c.file_button("Choose a table of nominal concentrations", "levels"),
        form.menu("istd", compounds),
        form.menu("preparation", _PREPARATIONS),
        form.file(
            "samples",
            advice="By sample name. It may add the columns role, nominal, dilution, experiment, "
            "condition and preparation.",
            sheet=sides.get("samples", ""),
        ),
        form.file("plate_map", advice=_PLATE_MAP, sheet=sides.get("plate_map", ""))
        if survey.has("well") or survey.layout == "plate" or options.get("plate_map")
        else None,
    ]


def reading_form(form: Form, survey: Survey, asked: Collection[str]) -> Tag:
    """Without what is being asked, which has its control there."""
    is_run = form.study.task in RUN_TASKS
    columns = as_pairs(form.options.get("columns"))
    has_sheets = (survey.sheets or form.options.get("sheet")) and "sheet" not in asked
    has_sheets = has_sheets and "sheets" not in asked and not form.options.get("sheets")
    sheets = _AUTOMATIC | sheet_choices(survey.sheets, as_run=is_run)
    return c.folded(
        "How the file is read",
        form.menu("sheet", sheets) if has_sheets else None,
        _group(form, "columns", _columns("options", columns, survey))
        if is_run and survey.headings and survey.layout != "plate" and "columns" not in asked
        else None,
        _of_a_run(form, survey) if is_run and not asked else None,
        None if "decimal" in asked else form.menu("decimal", _AUTOMATIC | _MENUS["decimal"]),
        None if survey.sheets else form.menu("separator", _AUTOMATIC | _MENUS["separator"]),
        None if survey.sheets else form.text("encoding", usual="As found, or such as cp1252"),
        None
        if "day_first" in asked
        else form.menu("day_first", _AUTOMATIC | _MENUS["day_first"], "flag"),
        form.text("header", usual="As found"),
        form.text("footer", usual="As found"),
        form.text("skip", "list", usual="Such as 7, 12"),
        form.text("missing", "lines", usual="One to a line"),
        form.text("fill", "list"),
        form.text("unused", "lines", usual="One to a line"),
        None if "wide" in asked else form.text("wide", "list", usual="Such as Rep*"),
    )


def what_was_read(survey: Survey, *, is_open: bool) -> TagChild:
    blocks: list[Block]
    if (run := survey.run) is not None:
        summary, roles = run.summary(), survey.rows.drop_duplicates(["series", "injection"])["role"]
        sizes = (plural(len(survey.labels(name)), name) for name in ("analyte", "series"))
        counts = (plural(int((roles == r).sum()), _NOUNS.get(r, r)) for r in ROLES if r in {*roles})
        brief = f"{run.layout} layout, {', '.join(sizes)}; {', '.join(counts)}"
        blocks, left_out, notes = list(summary.blocks), summary.left_out, run.notes
    elif tables := {label_of(name): table for name, table in survey.evidence.items()}:
        brief = ", ".join(f"{n.lower()} ({plural(len(t), 'row')})" for n, t in tables.items())
        left_out = [f"{n}: {text}" for n, t in tables.items() for text in omissions(t.readings)]
        blocks, notes = (
            [Facts("Columns", {n: listing(t.columns, 40) for n, t in tables.items()})],
            (),
        )
    elif (table := survey.table) is not None:
        brief, left_out, notes = plural(len(table), "row"), omissions(table.readings), table.notes
        blocks = [Facts("", {"Columns": listing(table.columns, 40)})]
    else:
        return None
    blocks += [Remarks("Left out", left_out)] if left_out else []
    blocks += [Remarks("Warnings", list(map(in_words, notes)))] if notes else []
    brief += "; something was left out" if left_out else ""
    content = tags.div(HTML(with_labels("".join(map(block_html, blocks)))), class_="report")
    return c.folded("What was read", content, is_open=is_open, brief=f": {brief}", key=str(is_open))
