"""From the files that were dropped to a study."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from measurand.app.folder import bare_name
from measurand.app.guesses import is_quality_data, is_saved_result, likely_sheets, likely_task
from measurand.app.sheets import tables_in
from measurand.app.study import RUN_TASKS, TASKS, Study, as_pairs
from measurand.app.survey import READING_OPTIONS, reader_of, surveyed
from measurand.errors import FileError
from measurand.errors.wording import listing
from measurand.guidelines.files import BUILT_IN
from measurand.instruments.sides import SIDE_OPTIONS
from measurand.jobs.parsing import is_figure
from measurand.jobs.protocol import Content, read_protocol, toml_content
from measurand.tables.files import read_bytes


def empty(task: str) -> Study:
    return Study(sections=({"command": task},))


def names_in(protocol: Path) -> list[str]:
    """The files that it reads, as it writes them. It is checked on the way, and none is opened."""
    names: list[str] = []

    def locate(name: str) -> str:
        names.append(name)
        return str(protocol)

    has_report = read_protocol(str(protocol), locate).report
    return list(dict.fromkeys(names[:-1] if has_report else names))


def _renamed(value: object, names: Sequence[str]) -> object:
    if isinstance(value, list):
        return [_renamed(item, names) for item in value]
    # A bare name without an ending could be taken for a guideline's, or for a number.
    is_file = (
        isinstance(value, str) and value in names and re.search(r"\.[A-Za-z]", bare_name(value))
    )
    return bare_name(str(value)) if is_file else value


def _from_protocol(path: Path, others: Sequence[Path]) -> Study:
    names = names_in(path)
    _refuse_twins([bare_name(name) for name in names], "The protocol reads")
    top = dict(toml_content(str(path), read_bytes(path)))
    listed = top.pop("section")
    assert isinstance(listed, list)
    sections: list[Content] = []
    for section in listed:
        own = {key: _renamed(section[key], names) for key in ("data", "table") if key in section}
        if options := as_pairs(section.get("options")):
            own["options"] = {k.replace("-", "_"): _renamed(v, names) for k, v in options.items()}
        sections.append({**section, **own})
    place = next((n for n, s in enumerate(sections) if s.get("command") in TASKS), 0)
    settled = frozenset(READING_OPTIONS)
    study = Study(top=top, sections=tuple(sections), place=place, original=path, asked=settled)
    return study.with_files(others)


def _refuse_twins(names: Sequence[str], subject: str) -> None:
    if twins := [name for name, count in Counter(names).items() if count > 1]:
        raise FileError(
            f"{subject} several files named {listing(map(repr, twins))}. The page knows files by "
            "their names alone, so give each its own."
        )


def _without_data(study: Study) -> Study:
    """A workbook's own sheets describe its run and no other."""
    own = [option for option in SIDE_OPTIONS if study.options.get(option) in study.data]
    return study.with_options(dict.fromkeys(own, "")).with_section(data=[])


def refuse_namesakes(study: Study, slot: str, paths: Sequence[Path]) -> None:
    """A file may take the name of the one that it replaces, and of no other that is in use."""
    _refuse_twins([path.name for path in paths], "You chose")
    rest = _without_data(study) if slot == "data" else study.with_options({slot: ""})
    taken = {path.name: path for path in rest.files_in_use()}
    for path in paths:
        if slot not in ("data", "more") and (is_figure(path.name) or path.name in BUILT_IN):
            raise FileError(f"{path.name!r} would not be taken for a file. Give it an ending.")
        other = taken.get(path.name)
        if other and (slot == "more" or other.read_bytes() != path.read_bytes()):
            raise FileError(
                f"A file named {path.name!r} is in use here already. The page knows files by "
                "their names alone, so give this one another."
            )


def with_data(study: Study, paths: Sequence[Path]) -> Study:
    """In place of its data. Its settings stay, and what concerned the old rows goes."""
    if study.is_example:
        # Its title and its text speak of the example's data.
        section = {key: study.section.get(key) for key in ("command", "options")}
        study = replace(study, top=Study().top, sections=(section,), place=0, is_example=False)
    if study.task == "top-down":
        return _with_evidence(study, paths).with_files(paths)
    study = study.with_files(paths)
    if study.task not in RUN_TASKS and len(paths) > 1:
        raise FileError("This task reads one table. Drop one file.")
    study = study.with_options({"exclude": {}, "restore": {}, "skip": []})
    study = _without_data(study)
    study = replace(study, grid=None, answers={}, asked=frozenset(), pins={}, view={})
    return study.with_section(data=[path.name for path in paths])


def _with_evidence(study: Study, paths: Sequence[Path]) -> Study:
    placed: dict[str, str] = {}
    for path in paths:
        for option in likely_sheets(tables_in(path)) or ["precision"]:
            if option in placed:
                raise FileError(
                    f"It is not clear what {placed[option]!r} and {path.name!r} each hold. Choose "
                    "each file with the button for its kind of evidence."
                )
            refuse_namesakes(study, option, [path])
            placed[option] = path.name
    for option, name in placed.items():
        study = study.with_table(option, name)
    return study


def _task_for(paths: Sequence[Path]) -> str:
    reader = reader_of(with_data(empty("quantify"), paths))
    assert reader is not None
    survey = surveyed(reader, as_run=True)
    may_be_records = len(survey.sheets) > 1 and "standard" not in survey.labels("role")
    if may_be_records and is_quality_data(tables_in(paths[0])):
        return "top-down"
    task = likely_task(survey)
    return task if len(paths) == 1 or task in RUN_TASKS else "top-down"


def _replaces(path: Path, study: Study) -> bool:
    return path.name in study.files and study.files[path.name].read_bytes() != path.read_bytes()


def dropped(study: Study, paths: Sequence[Path], lacking: Sequence[str] = ()) -> Study:
    """What files mean that were given for no particular purpose."""
    _refuse_twins([path.name for path in paths], "You dropped")
    tomls: Mapping[Path, bool] = {
        path: "section" in toml_content(str(path), read_bytes(path))
        for path in paths
        if path.suffix.lower() == ".toml"
    }
    protocols = [path for path, is_protocol in tomls.items() if is_protocol]
    saved = list(filter(is_saved_result, paths))
    if len(protocols) > 1 or (saved and len(paths) > 1):
        raise FileError("Drop one saved result by itself, or one protocol with its data.")
    if protocols:
        return _from_protocol(protocols[0], [*study.files.values(), *paths])
    if saved:
        return Study(saved=saved[0])
    in_use = {*lacking, *(path.name for path in study.files_in_use())}
    if lacking or all(path.name in in_use for path in paths):
        # A file that the protocol waits for, or a corrected one.
        is_data = any(path.name in study.data for path in paths)
        if any(path.name in study.data and _replaces(path, study) for path in paths):
            # Instruments give each day's export one name, and its rows other numbers.
            study = study.with_options({"skip": []})
        return replace(study.with_files(paths), grid=None if is_data else study.grid)
    if data := [path for path in paths if path not in tomls]:
        is_own = study.original is None and (study.task in ("top-down", "budget"))
        fresh = replace(empty(study.task or _task_for(data)), is_task_guessed=not study.task)
        study = with_data(study if is_own else fresh, data)
    if tomls:
        if study.task not in RUN_TASKS or len(tomls) > 1:
            raise FileError(
                "The TOML file has no [[section]], so it is no protocol. If it is a guideline, "
                "open a run first, and then drop it by itself."
            )
        study = study.with_files(list(tomls)).with_options({"guideline": next(iter(tomls)).name})
    return study
