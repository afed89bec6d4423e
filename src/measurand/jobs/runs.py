"""The options of the jobs that read a run."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from measurand.errors import MeasurandError, OptionError
from measurand.jobs.parsing import numbers_by_name, one_or, pairs
from measurand.jobs.record import Many, One, Switch
from measurand.jobs.tables import TableJob

if TYPE_CHECKING:
    from measurand.instruments.reader import RunOptions
    from measurand.instruments.run import Run
    from measurand.tables.columns import Columns
    from measurand.tables.options import Options

Pairs = Mapping[str, str] | None

_reasons = pairs({"STD4": "Air bubble"})


def narrowed(run: "Run", text: str) -> tuple[str, dict[str, str]]:
    """`STD4@cortisol@#12`: a sample, then any of an analyte, a series and an injection."""
    from measurand.tables.cells import folded
    from measurand.tables.sources import as_columns

    table = as_columns(run)
    samples = list(map(str, table.labels("sample")[1]))
    if text in samples:
        return text, {}
    # A name may hold the sign itself.
    whole = (name for name in samples if text.startswith(f"{name}@"))
    sample = max(whole, key=len, default=text.partition("@")[0])
    sample, *labels = map(str.strip, [sample, *text[len(sample) :].split("@")[1:]])
    series, analytes = (set(map(folded, table.labels(n)[1])) for n in ("series", "analyte"))
    narrowing: dict[str, str] = {}
    for label in labels:
        # A file, and so its series, is often named after its analyte.
        is_series = folded(label) in series and not (
            "series" in narrowing and folded(label) in analytes
        )
        name = "injection" if label[:1] == "#" else "series" if is_series else "analyte"
        if name in narrowing:
            raise OptionError(f"{text!r} names more than one {name}. Repeat the option for each.")
        narrowing[name] = label.removeprefix("#")
    return sample, narrowing


@dataclass(frozen=True, kw_only=True)
class RunJob(TableJob):
    layout: Annotated[str | None, One("The export's layout, or auto to find it.", "NAME")] = None
    columns: Annotated[
        Pairs,
        Many(
            "The heading of a run's column; may be repeated.",
            "COLUMN=HEADING",
            pairs({"nominal": "Std Conc"}),
        ),
    ] = None
    roles: Annotated[
        Pairs,
        Many(
            "The role of a word or of names such as Cal*.",
            "WORD=ROLE",
            pairs({"Kalibrator": "standard"}),
        ),
    ] = None
    levels: Annotated[
        str | Mapping[str, float] | None,
        Many(
            "Nominal values: a file, or repeat LEVEL=VALUE.",
            "FILE",
            one_or(numbers_by_name({"STD1": 0.5})),
            is_file=True,
        ),
    ] = None
    samples: Annotated[
        str | None, One("A table by sample name that adds or overrides.", "FILE", is_file=True)
    ] = None
    istd: Annotated[
        str | Pairs,
        Many(
            "The internal standard, or repeat ANALYTE=NAME.",
            "NAME",
            one_or(pairs({"cortisol": "cortisol-d4"})),
        ),
    ] = None
    plate_map: Annotated[
        str | None, One("A grid or table that names the wells.", "FILE", is_file=True)
    ] = None
    preparation: Annotated[
        str | None,
        One("Equal labels in this column, such as sample, are one preparation.", "COLUMN"),
    ] = None
    exclude: Annotated[
        Pairs, Many("Leave out a sample on record; may be repeated.", "SAMPLE=REASON", _reasons)
    ] = None
    restore: Annotated[
        Pairs, Many("Bring back what the export excludes.", "SAMPLE=REASON", _reasons)
    ] = None
    subtract_blank: Annotated[bool, Switch("Subtract the blanks' mean from each response.")] = False

    def _run_options(self) -> "RunOptions":
        from measurand.instruments.reader import RunOptions

        return RunOptions(
            layout=self.layout,
            columns=self.columns,
            roles=self.roles,
            levels=self.levels,
            samples=self.samples,
            istd=self.istd,
            plate_map=self.plate_map,
            preparation=self.preparation,
        )

    def read_run(self, files: Sequence[str | io.BytesIO]) -> "Run":
        from measurand.instruments.reader import load_run

        run = load_run(files, self._run_options(), self.reading())
        for change, reasons in (("restore", self.restore), ("exclude", self.exclude)):
            for text, reason in (reasons or {}).items():
                sample, narrowing = narrowed(run, text)
                run = getattr(run, change)(sample, reason, **narrowing)
        return run.subtract_blank() if self.subtract_blank else run

    def table_or_run(self, files: Sequence[str], needed: Iterable[str]) -> "Columns":
        """A plain table if it is one and has the `needed` columns, or else a known export."""
        from measurand.instruments.parts import sheet_pattern
        from measurand.tables.files import read_bytes
        from measurand.tables.reader import read_columns
        from measurand.tables.sources import as_columns

        options = self.reading()
        is_several = len(files) > 1 or sheet_pattern(options)
        if is_several or any(getattr(self, name) for name in RunJob.__annotations__):
            return as_columns(self.read_run(files))
        content = read_bytes(files[0])

        def source() -> io.BytesIO:
            stream = io.BytesIO(content)
            stream.name = files[0]
            return stream

        try:
            table = read_columns(source(), options)
            if all(map(table.find, needed)):
                return table
        except MeasurandError:
            if not _is_export(content, options):
                raise
        else:
            if not _is_export(content, options):
                return table
        return as_columns(self.read_run([source() if files[0] == "-" else files[0]]))


def _is_export(content: bytes, options: "Options") -> bool:
    from measurand.instruments.detection import GENERAL, detect
    from measurand.tables.worksheets import read_worksheets

    try:
        sheets, _ = read_worksheets(content, options.sheet, options.encoding, options.separator)
        return detect(sheets, None, {})[0] not in GENERAL
    except MeasurandError:
        return False
