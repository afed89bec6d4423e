"""The `measurand` command. Its modules import the library late, so that `--help` is quick."""

import io
import sys
import traceback
import warnings
from typing import Annotated

import typer

from measurand.cli.commands import carry_out, command_for
from measurand.cli.page import open_page
from measurand.cli.report import Report
from measurand.cli.show import Show
from measurand.cli.starters import example, guideline
from measurand.cli.terminal import tell
from measurand.errors import MeasurandWarning
from measurand.jobs.catalogue import JOBS
from measurand.jobs.record import Job
from measurand.version import __version__

COMMANDS: dict[str, type[Job | Report]] = {**JOBS, "report": Report, "show": Show}


def _run(typed: object, **_: object) -> None:
    """Typer hands over what a command gave back: for a job, its options as typed."""
    if typed is not None:
        carry_out(COMMANDS[type(typed).__name__], vars(typed))


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"measurand {__version__}")
        raise typer.Exit


@app.callback(result_callback=_run)
def _top(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Method validation and measurement uncertainty.

    Exit status: 0 done, 1 not valid (with --check), 2 bad input. The files in each command's
    example come from `measurand example`.

    \b
    Example:
      measurand example vitamin_b3
      measurand validate vitamin_b3.csv --model "area ~ conc" --series day --role role --by analyte
    """


for _name, _job in COMMANDS.items():
    app.command(_name)(command_for(_name, _job))
app.command()(example)
app.command()(guideline)
app.command("app")(open_page)


def _has_single_quotes(words: list[str]) -> bool:
    return any(word[:1] == "'" for word in words) and any(word[-1:] == "'" for word in words)


def main() -> None:
    # Filters hold for the whole process, so they are set only here, where it is ours.
    warnings.simplefilter("ignore", MeasurandWarning)
    warnings.filterwarnings("ignore", "Glyph .* missing")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        # Typer would take --wide "Rep*" for the names of files. Only files are expanded, later.
        app(prog_name="measurand", windows_expand_args=False)
    except SystemExit as ending:
        if ending.code == 2 and _has_single_quotes(sys.argv[1:]):
            tell('Single quotes reached measurand as text. In cmd.exe, write "y ~ x" instead.')
        raise
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception:
        # Python's own status would be 1, which a script reads as a verdict.
        traceback.print_exc()
        print("This is a fault in measurand. Please report it.", file=sys.stderr)
        sys.exit(70)
