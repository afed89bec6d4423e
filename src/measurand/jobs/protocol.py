"""A protocol: several jobs and the text around them, in one TOML file that holds no code."""

import hashlib
import json
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from measurand.errors import FileError, MeasurandError, Option, OptionError, spelt
from measurand.errors.wording import listing, shortened, suggestion
from measurand.jobs.catalogue import JOBS
from measurand.jobs.parsing import is_figure, pair_text
from measurand.jobs.record import Job, Many, One, Question, Rows, Switch, Typed, filled, questions

if TYPE_CHECKING:
    from measurand.modeling.result import Result, Table
    from measurand.reporting.contents import Detail
    from measurand.reporting.section import Section

Content = Mapping[str, object]
Locate = Callable[[str], str]
"""From a file's name in the protocol to its path."""

_TOP = ("title", "report", "detail", "signatures", "identifiers", "section")
_SECTION = ("title", "text", "table", "command", "data", "options")
_DATA = ("file", "files")


class Step(NamedTuple):
    """A section as it was planned."""

    place: str
    title: str
    text: str
    table: str | None
    job: Job | None


class Protocol(NamedTuple):
    title: str | None
    report: str | None
    detail: str | None
    identifiers: dict[str, str]
    signatures: tuple[str, ...]
    steps: list[Step]


def _as_toml(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_as_toml(str(key))} = {_as_toml(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    if isinstance(value, str) and value.isprintable() and "'" not in value:
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def _as_setting(option: Option) -> str:
    return option.name if option.value is None else f"{option.name} = {_as_toml(option.value)}"


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except MeasurandError as error:
        raise type(error)(f"In {place}: {spelt(error, _as_setting)}") from None


def _table(content: object, keys: Collection[str] | None = None) -> Content:
    if not isinstance(content, Mapping):
        raise OptionError(f"{shortened(repr(content))} stands in place of a table of settings.")
    for key in content:
        if keys is not None and key not in keys:
            raise OptionError(
                f"{shortened(repr(key))} is not known.{suggestion(key, keys)} "
                f"It takes {listing(keys, 70)}."
            )
    return content


def _text(content: Content, key: str) -> str | None:
    if not isinstance(value := content.get(key), str | None):
        raise OptionError(f"{key} must be text in quotes, not {shortened(repr(value))}.")
    return value


def _word(name: str, value: object) -> str:
    """As it would be typed after a flag."""
    if isinstance(value, list) and len(value) == 2:
        return ":".join(_word(name, side) for side in value)
    if isinstance(value, list | Mapping):
        raise OptionError(
            Option(name), f" cannot be {shortened(repr(value))}. Give a text or a number."
        )
    return str(value).lower() if isinstance(value, bool) else str(value)


def _typed(question: Question, value: object) -> Typed:
    name, asked = question.name, question.asked
    if isinstance(asked, Switch):
        if not isinstance(value, bool):
            raise OptionError(Option(name), " must be true or false.")
        return value
    if isinstance(asked, Many) and isinstance(value, Mapping):
        return [pair_text(key, _word(name, item)) for key, item in value.items()]
    items = value if isinstance(value, list) else [value]
    if isinstance(asked, Many):
        return [_word(name, item) for item in items]
    if asked.joint and isinstance(value, list):
        return asked.joint.join(_word(name, item) for item in items)
    if len(items) != 1 or isinstance(items[0], bool):
        raise OptionError(Option(name), f" takes one text or number, not {shortened(repr(value))}.")
    return _word(name, items[0])


def _names_a_file(question: Question, text: str) -> bool:
    if isinstance(question.asked, Switch) or not question.asked.is_file:
        return False
    if "|" in question.asked.placeholder:
        return not is_figure(text)
    if question.name == "guideline":
        from measurand.errors import checks
        from measurand.guidelines.files import BUILT_IN

        if not (is_path := any(sign in text for sign in "./\\")):
            # A bare word is never looked for in the working folder.
            checks.choice("guideline", text, BUILT_IN)
        return is_path
    return isinstance(question.asked, One) or question.name in _DATA or "=" not in text


def _rows(question: Question, value: object) -> Rows:
    """The table itself, where a protocol holds it."""
    if not (isinstance(question.asked, One) and question.asked.takes_rows):
        return ()
    if not (isinstance(value, list) and all(isinstance(row, Mapping) for row in value)):
        return ()
    for heading, cell in (entry for row in value for entry in row.items()):
        if isinstance(cell, bool) or not isinstance(cell, str | int | float):
            raise OptionError(f"In the data, {heading} must be a number or a text in quotes.")
    return tuple(value)


def job_in(section: Content, locate: Locate) -> Job | None:
    """A section's job. Every file that it reads has come through `locate`."""
    from measurand.errors import checks

    if (command := _text(section, "command")) is None:
        if section.keys() & {"data", "options"}:
            raise OptionError(
                f"It has data or options, but no command. Add one of {listing(JOBS, 20)}."
            )
        return None
    kind = JOBS[checks.choice("command", command, JOBS)]
    asked = {"data" if q.name in _DATA else q.name: q for q in questions(kind) if q.name != "check"}
    given = _table(section.get("options", {}))
    options = {key.replace("-", "_"): value for key, value in given.items()}
    if len(options) < len(given):
        raise OptionError("An option is given twice, with - and with _. Keep one.")
    _table(options, [name for name in asked if name != "data"])
    if "data" in section:
        if "data" not in asked:
            raise OptionError(f"{command} reads no data. Leave them out.")
        options["data"] = section["data"]
    if lacking := [
        name for name, q in asked.items() if q.is_required and options.get(name, []) in ([], {})
    ]:
        raise OptionError(f"{command} needs {lacking[0]}. Add it.")
    typed: dict[str, Typed] = {}
    if rows := _rows(asked["data"], options["data"]) if "data" in options else ():
        del options["data"]
        typed[asked["data"].name] = ""
    for name, value in options.items():
        answer = _typed(question := asked[name], value)
        if not isinstance(answer, bool | None):
            texts = [answer] if isinstance(answer, str) else answer
            answer = [locate(text) if _names_a_file(question, text) else text for text in texts]
        typed[question.name] = answer
    job = filled(kind, typed)
    return replace(job, **{asked["data"].name: rows}) if rows else job


def toml_content(file: str, content: bytes, number: Callable[[str], object] = float) -> Content:
    from measurand.tables.toml import read_toml

    return read_toml(file, content, "protocol", number)


def beside(file: str) -> Locate:
    """Paths are relative to the protocol, and may be written as on Windows."""
    return lambda name: os.path.join(Path(file).parent, name.replace("\\", "/"))


def read_protocol(file: str, locate: Locate | None = None) -> Protocol:
    """Check all of it before any work is done, and name every file that does not exist yet."""
    from measurand.tables.files import read_bytes

    written = read_bytes(file)
    find, steps = locate or beside(file), []
    missing: dict[str, str] = {}
    with _within("the protocol"):
        top = _table(toml_content(file, written), _TOP)
        sections, signatures = top.get("section"), top.get("signatures", [])
        if not isinstance(sections, list) or not sections:
            raise OptionError("There are no sections. Begin each with the line [[section]].")
        if not isinstance(signatures, list) or not all(isinstance(s, str) for s in signatures):
            raise OptionError('signatures must be a list such as ["Prepared by", "Approved by"].')
        # Edition 1.10 is not edition 1.1.
        named = _table(toml_content(file, written, str).get("identifiers", {}))
        identifiers = {key: _word(key, value) for key, value in named.items()}
        title, report, detail = (_text(top, key) for key in ("title", "report", "detail"))
    for number, content in enumerate(sections, 1):
        heading = content.get("title") if isinstance(content, Mapping) else None
        place = f"section {number}" + (
            f" ({shortened(heading)})" if isinstance(heading, str) else ""
        )

        def found(name: str, place: str = place) -> str:
            if not os.path.isfile(path := find(name)):
                missing.setdefault(name, place)
            return path

        with _within(place):
            section = _table(content, _SECTION)
            if not _text(section, "title"):
                raise OptionError("It needs a title. Add one.")
            table = _text(section, "table")
            steps.append(
                Step(
                    place,
                    str(heading),
                    _text(section, "text") or "",
                    table and found(table),
                    job_in(section, found),
                )
            )
    if missing:
        names = "; ".join(f"{name!r}, for {place}" for name, place in missing.items())
        raise FileError(
            f"The protocol's data are not all there. Missing: {names}. "
            "Paths are relative to the protocol's own folder."
        )
    digest = hashlib.sha256(written).hexdigest()
    identifiers["Protocol file"] = f"{Path(file).name}, with the SHA-256 {digest}"
    return Protocol(title, report and find(report), detail, identifiers, tuple(signatures), steps)


def _as_written(file: str) -> "Table":
    """The first row is the header, and no cell is taken for anything but text."""
    import pandas as pd

    from measurand.instruments.export import text_of
    from measurand.tables.files import read_bytes
    from measurand.tables.worksheets import read_worksheets

    sheets, _ = read_worksheets(read_bytes(file), None, None, None)
    if len(sheets) != 1 or len(sheets[0]) < 2:
        raise FileError(f"{file!r} must hold one table, with a header and at least one row.")
    header, *rows = ([text_of(cell) for cell in row] for row in sheets[0])
    return pd.DataFrame(rows, columns=header)


def carried_out(
    protocol: Protocol, run: "Callable[[Job], Result | list[Result]]" = lambda job: job.run()
) -> tuple[list["Section"], list["Result"]]:
    """The report's sections, and the results that stand in them."""
    from measurand.reporting.section import Section

    sections, results = [], []
    for step in protocol.steps:
        with _within(step.place):
            tables = [_as_written(step.table)] if step.table else []
            outcome = run(step.job) if step.job else []
        own = outcome if isinstance(outcome, list) else [outcome]
        sections.append(Section(step.title, *filter(None, [step.text]), *tables, *own))
        results += own
    return sections, results


def write_report(
    protocol: Protocol, sections: list["Section"], path: str, detail: "Detail"
) -> None:
    from measurand.reporting.report import report

    report(
        sections,
        path,
        title=protocol.title,
        detail=detail,
        identifiers=protocol.identifiers,
        signatures=protocol.signatures,
    )
