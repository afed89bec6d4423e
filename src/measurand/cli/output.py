"""Where a command's result goes."""

import contextlib
import io
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from measurand.cli.terminal import put, tell
from measurand.errors import FileError, Option, OptionError
from measurand.jobs.record import One, Record, only_with

if TYPE_CHECKING:
    from measurand.modeling.result import Result
    from measurand.reporting.contents import Detail
    from measurand.reporting.file_kinds import Kind

_DETAILS = ("all", "overview", "failures")


@dataclass(frozen=True, kw_only=True)
class Output(Record):
    format: Annotated[str, One("text, json or csv, on standard output.", "NAME")] = "text"
    report: Annotated[str | None, One("Write a report as .html or .docx.", "FILE")] = None
    detail: Annotated[
        str | None,
        One("How much the report holds: all (the default), overview or failures.", "NAME"),
    ] = None
    export: Annotated[str | None, One("Write the table as .xlsx, .csv or .json.", "FILE")] = None
    plot: Annotated[str | None, One("Write the plot as .png, .svg or .pdf.", "FILE")] = None
    save: Annotated[str | None, One("Save the result, to be loaded later.", "FILE")] = None

    @property
    def _paths(self) -> "dict[Kind, str]":
        named: dict[Kind, str | None] = {"report": self.report, "export": self.export}
        named |= {"plot": self.plot, "save": self.save}
        return {kind: path for kind, path in named.items() if path is not None}

    def check(self, inputs: Sequence[str] = ()) -> None:
        """Refuse what could not be written, before any work is done."""
        from measurand.errors import checks
        from measurand.reporting.export import checked_suffix
        from measurand.reporting.file_kinds import ENDINGS

        checks.choice("format", self.format, ("text", "json", "csv"))
        checked_detail(self.detail)
        if self.report is None:
            only_with(Option("report"), detail=self.detail)
        check_paths(self._paths, inputs)
        if self.export:
            checked_suffix(self.export)
        if self.plot and Path(self.plot).suffix.lower() not in ENDINGS["plot"]:
            raise OptionError(f"The name {self.plot!r} must end in .png, .svg or .pdf.")

    def show(
        self,
        outcome: "Result | list[Result]",
        *,
        as_text: Callable[["Result"], str] = lambda result: str(result.summary()),
        write_report: Callable[[], None] | None = None,
    ) -> None:
        from measurand.modeling.groups import brief_notes
        from measurand.reporting.export import csv_text, json_text
        from measurand.reporting.saved_result import SavedResult

        results = outcome if isinstance(outcome, list) else [outcome]
        # The job has read its files by now, and none of them may be overwritten.
        self.check()
        if self.plot and len(results) > 1:
            raise OptionError(
                Option("plot"), " draws one result. Use ", Option("report"), " for several."
            )
        if self.plot and isinstance(results[0], SavedResult):
            raise OptionError(
                "The result is as it was saved, and has no plot. Leave out ", Option("plot"), "."
            )
        if self.format == "text":
            output = "\n\n".join(map(as_text, results)) + "\n"
        else:
            output = json_text(results) if self.format == "json" else csv_text(results)
        (replace(self, report=None) if write_report else self).write(outcome)
        if write_report:
            write_report()
        # On a terminal the summary shows them already.
        if self.format != "text" or not sys.stdout.isatty():
            for note in (note for result in results for note in brief_notes(result)):
                tell(f"Warning: {note}")
        put(output, is_data=self.format != "text")

    def write(self, outcome: "Result | list[Result]") -> None:
        if not self._paths:
            return
        from measurand.reporting.export import export
        from measurand.reporting.report import report
        from measurand.reporting.saving import save

        # First, since only its header shows whether it may replace a CSV file.
        if self.export:
            export(outcome, self.export)
        if self.report:
            report(outcome, self.report, detail=checked_detail(self.detail))
        if self.plot:
            _write_plot(outcome[0] if isinstance(outcome, list) else outcome, self.plot)
        if self.save:
            save(outcome, self.save)


def _write_plot(result: "Result", path: str) -> None:
    from measurand.display.fonts import undrawable_in
    from measurand.reporting.writing import write_whole, writing

    image, form = io.BytesIO(), Path(path).suffix[1:].lower()
    with writing(path):
        figure = result.plot()
        figure.savefig(image, format=form, dpi=150)
    write_whole(path, image.getvalue(), "plot")
    if form != "svg" and (letters := undrawable_in(figure)):
        tell(
            f"Warning: No font on this computer has the letters {letters[:20]}, so {path!r} shows "
            "boxes for them. Install such a font, or write the plot as .svg."
        )


def checked_detail(detail: str | None) -> "Detail":
    from measurand.errors import checks

    checks.choice("detail", detail := "all" if detail is None else detail, _DETAILS)
    return cast("Detail", detail)


def check_paths(paths: "Mapping[Kind, str]", inputs: Sequence[str]) -> None:
    """Refuse files that could not be written. Each stands under the name of its option."""
    from measurand.reporting.writing import checked_path

    targets = set()
    for kind, path in paths.items():
        if path in ("", "-"):
            raise OptionError(
                Option(kind),
                " takes a file's name. For standard output use ",
                Option("format"),
                ".",
            )
        if any(_is_same(path, source) for source in ("-", *inputs)):
            raise FileError(f"{path!r} is an input, and is never overwritten. Choose another name.")
        targets.add(checked_path(path, kind))
    if len(targets) < len(paths):
        raise FileError("Two outputs have the same name. Give each its own.")


def _is_same(path: str, source: str) -> bool:
    from measurand.tables.files import is_same_file

    with contextlib.suppress(OSError, ValueError, AttributeError):
        other = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return is_same_file(os.stat(os.path.expanduser(path)), other)
    return False
