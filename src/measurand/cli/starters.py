"""The commands that write out a file to start from."""

import filecmp
import os
from pathlib import Path
from typing import Annotated

import typer

from measurand.cli.errors import explained
from measurand.cli.terminal import put, tell
from measurand.errors import FileError, OptionError


def example(
    name: Annotated[
        str | None,
        typer.Argument(help="The study or data set; without it, all are listed.", metavar="[NAME]"),
    ] = None,
    file: Annotated[
        str | None,
        typer.Argument(
            help="Where to write a data set: NAME.csv by default, - for standard output.",
            metavar="[FILE]",
        ),
    ] = None,
) -> None:
    """Write an example to start from: a data set, or a study's protocol with its data.

    \b
    Example:
      measurand example vitamin_b3
    """
    with explained():
        _write(name, file)


def _write(name: str | None, file: str | None) -> None:
    from measurand import datasets
    from measurand.datasets.studies import STUDIES
    from measurand.errors import checks

    if name is None:
        for known in datasets.names():
            put(f"{known:22}{datasets.describe(known).splitlines()[0]}\n")
        for known, label in STUDIES.items():
            put(f"{known:22}A whole study: {label}.\n")
    elif checks.choice("name", name, [*STUDIES, *datasets.names()]) in STUDIES:
        if file is not None:
            raise OptionError(
                f"The study {name} has several files, which keep their names. Leave out {file!r}."
            )
        _write_study(name)
    elif _put_new(datasets.path(name).read_bytes(), file or f"{name}.csv", name):
        for line in datasets.describe(name).splitlines():
            tell(line)


def _write_study(name: str) -> None:
    from measurand.datasets.studies import files_of

    lacking = []
    for source in files_of(name):
        if not os.path.lexists(source.name):
            lacking.append(source)
        elif not _is_copy(source):
            raise FileError(
                f"{source.name!r} exists already, and differs from the example's. "
                "Move it, or go to an empty folder."
            )
    for source in lacking:
        _put_new(source.read_bytes(), source.name, name)
    tell(f"For the report, run: measurand report {name}.toml")


def _is_copy(source: Path) -> bool:
    """Whether the current folder holds the same file."""
    try:
        return filecmp.cmp(source, source.name, shallow=False)
    except OSError:
        return False


def _put_new(content: bytes, file: str, name: str) -> bool:
    """Whether it went to a file."""
    from measurand.reporting.writing import write_whole

    if file == "-":
        put(content.decode(), is_data=True)
        return False
    if os.path.exists(file):
        raise FileError(f"{file!r} exists already. Remove it, or give another name after {name}.")
    write_whole(file, content, "export")
    tell(f"Wrote {file}.")
    return True


def guideline(
    name: Annotated[
        str | None,
        typer.Argument(help="The guideline; without it, all are listed.", metavar="[NAME]"),
    ] = None,
    file: Annotated[
        str | None,
        typer.Argument(
            help="Where to write it: NAME.toml by default, - for standard output.", metavar="[FILE]"
        ),
    ] = None,
) -> None:
    """Write a guideline's criteria to a file, to be edited and given as --guideline.

    \b
    Example:
      measurand guideline ich-q2 our-procedure.toml
    """
    from measurand.errors import checks
    from measurand.guidelines.files import BUILT_IN, built_in_text, guideline_content

    with explained():
        if name is None:
            for known in BUILT_IN:
                put(f"{known:14}{guideline_content(known)['title']}\n")
        else:
            checks.choice("guideline", name, BUILT_IN)
            _put_new(built_in_text(name).encode(), file or f"{name}.toml", name)
