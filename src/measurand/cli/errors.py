"""The library's errors, with their options spelt as flags."""

import os
import re
import shlex
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager

import typer

from measurand.cli.terminal import tell
from measurand.errors import Choice, MeasurandError, Option, spelt
from measurand.jobs.parsing import pair_text

_BARE = re.compile(r"\w[\w./=:+-]*", re.ASCII)
_ACTIVE_IN_QUOTES = re.compile(r'["$`]|!.|\\\\|\\$')


def _quoted(value: object) -> str:
    """One word for cmd.exe, PowerShell and sh alike, or else for this computer's shells."""
    if not isinstance(value, str):
        return str(value)
    if not _ACTIVE_IN_QUOTES.search(value):
        return f'"{value}"'
    if os.name != "nt":
        return shlex.quote(value)
    for_cmd = re.sub(r'(\\+)(?="|$)', r"\1\1", value).replace('"', '""')
    for_powershell = value.replace("'", "''")
    return f"\"{for_cmd}\" (in PowerShell '{for_powershell}')"


def _pair(name: object, value: object) -> str:
    parts = value if isinstance(value, list | tuple) else [value]
    text = pair_text(str(name), ",".join(map(str, parts)))
    return text if _BARE.fullmatch(text) else _quoted(text)


def as_flag(option: Option, names: Collection[str]) -> str:
    """`skip=[7, 9]` as `--skip 7 --skip 9`, if the command has such a flag."""
    value = option.value
    if option.name not in names:
        return str(option)
    if option.name == "day_first" and value is not True:
        return "--month-first" if value is False else "--day-first or --month-first"
    if value is None or value is True:
        return option.flag
    if isinstance(option, Choice):
        words = [str(value)]
    elif isinstance(value, Mapping):
        words = [_pair(key, item) for key, item in value.items()]
    else:
        words = list(map(_quoted, value if isinstance(value, list | tuple) else [value]))
    return " ".join(f"{option.flag} {word}" for word in words)


@contextmanager
def explained(flags: Collection[str] = ()) -> Iterator[None]:
    """End with a message and status 2 on bad input."""
    try:
        yield
    except MeasurandError as error:
        tell(f"Error: {spelt(error, lambda option: as_flag(option, flags))}")
        raise typer.Exit(2) from None
