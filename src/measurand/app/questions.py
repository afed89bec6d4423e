"""What the page asks about a file. Nothing is computed until the answers are confirmed."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from measurand.app.guesses import (
    AMOUNT,
    added_nominal,
    levels_of,
    likely_columns,
    likely_replicates,
    likely_role,
    likely_sheets,
    matching,
)
from measurand.app.sheets import patterns
from measurand.app.study import EVIDENCE, RUN_TASKS, Study, as_pairs
from measurand.app.survey import Survey
from measurand.errors import MeasurandError, options_of
from measurand.tables.columns import Columns
from measurand.tables.files import read_bytes
from measurand.tables.roles import run_role

MOST_ASKED = 400


class Question(NamedTuple):
    option: str
    text: str
    likely: object
    file: str = ""
    """The workbook whose sheets it concerns."""


def _instance(error: MeasurandError) -> str:
    cell = re.search(r"'(-?\d[\d.,/ :-]*)'", str(error))
    return f" in {cell[1]}" if cell else ""


def _question_on_columns(
    study: Study, survey: Survey, asked: Collection[str], *, is_needed: bool = False
) -> Question | None:
    text = "Which column holds what?"
    if (table := survey.table) is None:
        if "columns" in asked or survey.run is None or survey.has("nominal"):
            return None
        # A laboratory's own column in what is otherwise a vendor's export.
        own = list(filter(survey.has, matching("nominal|theor|expect|soll", survey.headings)))
        return Question("columns", text, {"nominal": own[0]}) if own else None
    if "wide" not in {*asked, *study.options} and (replicates := likely_replicates(table)):
        return Question("wide", "Do these columns hold replicates of one sample?", replicates)
    likely = likely_columns(table, survey.found)
    is_long = survey.run is not None and survey.run.layout == "long"
    telling = {"nominal", "role", "series", "sample"} if is_long else {"nominal"}
    if is_needed or ("columns" not in asked and likely.keys() & telling):
        return Question("columns", text, likely)
    return None


def _question_on_sheet(error: MeasurandError, study: Study, survey: Survey) -> Question:
    named = [name for name in survey.sheets if repr(name) in str(error)] or survey.sheets
    series = patterns(named) if study.task in RUN_TASKS else []
    return Question("sheet", "Which sheet holds the data?", [*series, *named][0])


def question_on_evidence(study: Study, file: str, tables: Mapping[str, Columns]) -> Question:
    """For each kind that has neither another file nor its sheet."""
    chosen, likely = as_pairs(study.options.get("sheets")), likely_sheets(tables)
    free = [n for n in EVIDENCE if (study.options.get(n) or file) == file and not chosen.get(n)]
    text = f"Which sheet of {file} holds what?"
    return Question("sheets", text, {name: likely.get(name, "") for name in free}, file)


def question_on(error: MeasurandError, study: Study, survey: Survey) -> Question | None:
    """For an error that a menu can settle."""
    for option in options_of(error):
        if option.name == "roles" and error is survey.error and (word := as_pairs(option.value)):
            text = "What do these words in the file mean?"
            return Question("roles", text, {name: likely_role(name) for name in word})
        if study.options.get(option.name) not in (None, ""):
            continue
        if option.name == "sheet" and survey.sheets:
            return _question_on_sheet(error, study, survey)
        if option.name == "decimal":
            names = study.data or list(study.files)
            start = read_bytes(study.locate(names[0]))[:4000] if names else b""
            text = f"Which sign marks the decimals{_instance(error)}?"
            return Question("decimal", text, "." if re.search(rb'\d\.\d+[,"\r\n]', start) else ",")
        if option.name == "day_first":
            text = f"Does the day or the month come first{_instance(error)}?"
            return Question("day_first", text, True)
        if option.name == "columns" and option.value and error is survey.error:
            if survey.table is None and len(survey.sheets) > 1 and not study.options.get("sheet"):
                return _question_on_sheet(error, study, survey)
            return _question_on_columns(study, survey, study.asked, is_needed=True)
    return None


def _words_for_spikes(study: Study, survey: Survey) -> list[str]:
    """The reader sets a "spike" aside, since in a routine run it is a sample with an addition."""
    heading = as_pairs(study.options.get("columns")).get("role") or survey.found.get("role")
    rows, table = survey.rows, survey.table
    if table is None or heading not in table.columns or "qc" in survey.labels("role"):
        return []
    if survey.has("experiment") or not (rows["nominal"][rows["role"] == "other"] > 0).any():
        return []
    words = matching("spik|recov|val", map(str, table.labels(str(heading))[1]))
    return [word for word in words if run_role(word) == "other"]


def question_about(study: Study, survey: Survey, asked: Collection[str]) -> Question | None:
    """For a run that reads, and lacks what its task needs."""
    asked = {*asked, *(name for name, value in study.options.items() if value)}
    if survey.run is None:
        return None
    if question := _question_on_columns(study, survey, asked):
        return question
    samples = survey.labels("sample")
    if survey.labels("role") == ["unknown"] and "roles" not in asked:
        if survey.has("well") and set(samples) <= set(survey.labels("well")):
            if study.options.get("plate_map") or "plate_map" in study.asked:
                return None
            return Question("plate_map", "The file does not say what is in the wells.", "")
        if study.task == "validate" and survey.has("reported") and survey.has("nominal"):
            text = "The file has no sample types. Is every row a validation sample (QC)?"
            return Question("roles", text, {"*": "qc"})
        if len(samples) <= MOST_ASKED:
            text = "The file has no sample types. What is each sample?"
            known = set(map(str, survey.rows["sample"][survey.rows["nominal"] > 0]))
            likely = {name: likely_role(name) for name in samples}
            likely |= {name: "standard" for name in known if likely[name] == "unknown"}
            return Question("roles", text, likely)
    if "roles" not in asked and (words := _words_for_spikes(study, survey)):
        text = "The file has no QCs. What are the samples of this type?"
        return Question("roles", text, dict.fromkeys(words, "qc"))
    if not survey.has("nominal") and "levels" not in asked and (levels := levels_of(survey)):
        if "columns" not in study.asked and (heading := added_nominal(survey)):
            text = f"Does the column {heading!r} hold the nominal concentrations?"
            return Question("columns", text, {"nominal": heading})
        return _question_on_levels(levels)
    return None


def _question_on_levels(levels: Mapping[str, str]) -> Question:
    stated = {name: AMOUNT.search(sample) for name, sample in levels.items()}
    text = "The file has no nominal concentrations. What are they?"
    return Question("levels", text, {n: match[1] if match else "" for n, match in stated.items()})
