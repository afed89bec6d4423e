"""A command for each job: its flags come from the record, and its errors name those flags."""

import glob
import inspect
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import field, make_dataclass
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from measurand.cli.errors import explained
from measurand.cli.output import Output
from measurand.cli.report import Report
from measurand.cli.terminal import tell
from measurand.cli.usage import EXAMPLES
from measurand.errors import Option, OptionError
from measurand.errors.wording import listing
from measurand.jobs.record import Job, Many, One, Question, Switch, Typed, filled, questions
from measurand.jobs.verify import Verify

_ARGUMENTS = ("file", "files")


@cache
def _parameter(question: Question) -> object:
    """As typer wants it. Every value stays text, which the record then parses."""
    asked, flag = question.asked, Option(question.name).flag
    if isinstance(asked, Switch):
        both = f"{flag}/{Option(asked.opposite).flag}" if asked.opposite else flag
        return Annotated[bool | None, typer.Option(both, help=asked.help)]
    if question.name in _ARGUMENTS:
        kind = list[str] | None if isinstance(asked, Many) else str | None
        return Annotated[kind, typer.Argument(help=asked.help, metavar=asked.placeholder)]
    is_shown = not question.is_required and question.default not in (None, (), "")
    text = f"{asked.help}  [default: {question.default}]" if is_shown else asked.help
    return Annotated[list[str] | None, typer.Option(flag, help=text, metavar=asked.placeholder)]


def command_for(name: str, job: type[Job | Report]) -> type:
    """A dataclass of the job's options as typed, which typer fills in like a function's."""
    fields = [
        (q.name, _parameter(q), field() if q.is_required else field(default=None))
        for q in (*questions(job), *questions(Output))
    ]
    # Each of Windows' shells continues a line in its own way.
    example = re.sub(r"\\\n +", "", EXAMPLES[name]) if os.name == "nt" else EXAMPLES[name]
    text = f"{inspect.getdoc(job)}\n\n\b\nExample:{example}"
    return make_dataclass(
        name, fields, kw_only=True, repr=False, eq=False, namespace={"__doc__": text}
    )


def _cache_folder() -> Path | None:
    default = {"darwin": "~/Library/Caches", "win32": os.environ.get("LOCALAPPDATA", "~")}
    for base in (os.environ.get("XDG_CACHE_HOME", ""), default.get(sys.platform, "~/.cache")):
        if (folder := Path(os.path.expanduser(base))).is_absolute():
            return folder / "measurand" / "jax"
    return None


def use_cache() -> None:
    """Keep compiled kernels between runs of the command."""
    from measurand.numerics.compiled import keep_compiled_in

    if folder := _cache_folder():
        keep_compiled_in(folder)


def _last_of_each(kind: type[Job | Report], typed: Mapping[str, Typed]) -> dict[str, Typed]:
    """Of a flag that takes one value and was repeated, the last counts."""
    chosen = dict(typed)
    for name, asked, _, _ in (*questions(kind), *questions(Output)):
        if isinstance(asked, One) and isinstance(texts := typed.get(name), list) and texts:
            chosen[name] = texts[-1]
            if len(texts) > 1:
                tell(
                    f"Warning: {Option(name).flag} takes one value, and was given {len(texts)}. "
                    f"Only the last, {texts[-1]!r}, was used."
                )
    return chosen


def _matches(text: str) -> list[str]:
    return [text] if os.path.exists(text) else sorted(glob.glob(os.path.expanduser(text))) or [text]


def _files(kind: type[Job | Report], typed: Mapping[str, Typed]) -> dict[str, list[str]]:
    """Those of each option. Windows' shells leave a pattern such as run*.csv to the program."""
    chosen = {}
    for name, asked, _, _ in questions(kind):
        answer = typed.get(name)
        if isinstance(asked, Switch) or not asked.is_file or isinstance(answer, bool | None):
            continue
        texts = [answer] if isinstance(answer, str) else answer
        chosen[name] = files = [file for text in texts for file in _matches(text)]
        if name != "files" and len(files) > len(texts):
            raise OptionError(f"{listing(texts)} names several files: {listing(files)}. Give one.")
    return chosen


def carry_out(kind: type[Job | Report], typed: Mapping[str, Typed]) -> None:
    from measurand.modeling.passing import passed
    from measurand.modeling.result import Result
    from measurand.modeling.warning import quietly

    use_cache()
    typed = _last_of_each(kind, typed)
    with explained(typed.keys() - _ARGUMENTS), quietly():
        files = _files(kind, typed)
        output, job = filled(Output, typed), filled(kind, {**typed, **files})
        outcome: Result | list[Result]
        if isinstance(job, Report):
            outcome = job.deliver(output)
        else:
            output.check([file for own in files.values() for file in own])
            output.show(outcome := job.run())
    if (typed.get("check") or kind is Verify) and passed(outcome) is False:
        raise typer.Exit(1)
