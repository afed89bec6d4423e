"""What models ask of a run: rows by role, what was excluded, and whether it has what they need."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from measurand.errors import DataError, Option
from measurand.errors.wording import listing, suggestion
from measurand.instruments.export import NO_READING
from measurand.tables.cells import folded
from measurand.tables.columns import Array, Column, Columns
from measurand.tables.units import unit_key

EXTRACTION = "extraction recovery"
_SPIKED_AFTER = re.compile(r"(?<![a-z])(?:after|post|(?:un|non ?|not )extracted|neat|solvent)")
_SPIKED_BEFORE = re.compile(r"(?<![a-z])(?:before|pre(?!p|c)|extracted)")
_EXPERIMENTS = {
    "selectivity": "selectivity|specificity",
    "carry-over": "carry ?over",
    "matrix": "matrix(?: effects?| factor)?",
    "dilution": "dilution(?:al)?(?: integrity| linearity)?|hook(?: effect)?",
    "stability": "stability",
    "reanalysis": "(?:incurred(?: samples?)? )?re ?analysis|isr",
    "suitability": "(?:system )?suitability|sst",
    EXTRACTION: "(?:extraction|absolute) (?:recovery|efficiency)|extraction",
    "reinjection": "re ?inject(?:ion|ed)(?: reproducibility)?",
}
_ROUTINE = re.compile(
    "(?:(?:accuracy|(?:intermediate )?precision|recovery|trueness|repeatability|reproducibility|"
    "a ?& ?p|ap|calibration|linearity|curve|validation|routine|qc|study|and|[&/,+]) ?)*"
)
_PRECISION = re.compile("(?:intermediate )?precision|repeatability")
_REMEDIES = {
    "istd": (
        "The run has no internal standard for this analyte. Name it when reading, as in ",
        Option("istd", {"analyte": "its internal standard"}, with_flag=True),
        ", or leave istd out of the formula.",
    ),
    "response": (
        "The run has no responses for this analyte. If the export has them under another heading, "
        "name it when reading, as in ",
        Option("columns", {"response": "Peak Area"}, with_flag=True),
        ".",
    ),
    "reported": (
        "The run has no concentrations by the vendor's software for this analyte. Calibrate on "
        "the response, or name their heading, as in ",
        Option("columns", {"reported": "Conc"}, with_flag=True),
        ".",
    ),
    "nominal": (
        "The run has no nominal values for this analyte. Give them when reading, by level or by "
        "sample name, as in ",
        Option("levels", {"STD1": 0.5, "STD2": 1}, with_flag=True),
        ". If the export has them, name their heading, as in ",
        Option("columns", {"nominal": "Conc"}, with_flag=True),
        ".",
    ),
}


def _labelled(run: Columns, name: str, wanted: Collection[object]) -> Array:
    values, cells = run.columns[name]
    if cells is None:
        return np.isin(values, list(wanted))  # type: ignore[arg-type]
    return np.asarray(np.array([*(cell in wanted for cell in cells.values), False])[values])


def with_role(run: Columns, *roles: str) -> Array:
    return _labelled(run, "role", roles)


def is_excluded(run: Columns) -> Array:
    return ~_labelled(run, "excluded", ("",))


def is_detected(run: Columns) -> Array:
    """False where no peak was found. A row without any reading is only a missing value."""
    return np.asarray((run.columns["detected"].values != 0) | is_marked(run, NO_READING))


def is_marked(run: Columns, name: str) -> Array:
    """Whether a column that a run need not have says anything in each row."""
    known = run.find(name)
    if known is None:
        return np.zeros(len(run), dtype=bool)
    column = run[known]
    return np.asarray(~column.missing & (column.cells is not None or column.values != 0))


def _words(cell: object) -> str:
    return " ".join(re.sub("[-_]", " ", folded(cell)[:200]).split())


def experiment_named(cell: object) -> str:
    """Our name for it. Empty for accuracy and precision, and for a word that is not known."""
    words = _words(cell)
    return next((name for name, own in _EXPERIMENTS.items() if re.fullmatch(own, words)), "")


def experiments(run: Columns) -> Array:
    """What each row is for, by the optional column `experiment`."""
    known = run.find("experiment")
    if known is None or (cells := run.columns[known].cells) is None:
        return np.full(len(run), "", dtype=object)
    names = np.array([*map(experiment_named, cells.values), ""], dtype=object)
    return np.asarray(names[run.columns[known].values])


def when_spiked(*labels: object) -> str:
    """ "before" or "after" extraction, by the first label that says so. Otherwise empty."""
    for words in map(_words, labels):
        if _SPIKED_AFTER.search(words):
            return "after"
        if _SPIKED_BEFORE.search(words):
            return "before"
    return ""


def with_extraction_named(run: Columns, *, is_asked: bool = False) -> Columns:
    """The experiment "recovery" means accuracy in some fields, and extraction recovery in others.

    It is the latter if some of its samples were spiked after extraction, or if the guideline
    `is_asked` for it and the run has other QCs.
    """
    known = run.find("experiment")
    if known is None or (cells := run.columns[known].cells) is None:
        return run
    words = [cell for cell in cells.values if _words(cell) == "recovery"]
    if not (rows := _labelled(run, known, words)).any():
        return run
    names = [name for name in ("condition", "sample") if run.find(name)]
    labels = zip(*(run[name].to_array()[rows].tolist() for name in names), strict=True)
    has_pairs = {"before", "after"} <= {when_spiked(*own) for own in labels}
    if not (has_pairs or (is_asked and (is_routine_qc(run) & ~rows).any())):
        return run
    renamed = [EXTRACTION if cell in words else cell for cell in cells.values]
    column = Column.coded(run.columns[known].values, renamed)
    return replace(run, columns={**run.columns, known: column})


def is_for_precision(run: Columns) -> Array:
    """Whether that column names precision, and nothing else."""
    known = run.find("experiment")
    if known is None or (cells := run.columns[known].cells) is None:
        return np.zeros(len(run), dtype=bool)
    return _labelled(run, known, [c for c in cells.values if _PRECISION.fullmatch(_words(c))])


def unknown_experiments(run: Columns) -> list[str]:
    """A note on words in that column that name no experiment, and may be misspelt."""
    if (known := run.find("experiment")) is None:
        return []
    cells = dict.fromkeys(run[known].to_array()[~run[known].missing].tolist())
    odd = [c for c in cells if not (experiment_named(c) or _ROUTINE.fullmatch(_words(c)))]
    note = (
        f"The experiment {listing(map(repr, odd))} is not known, so its QCs count towards accuracy "
        f"and precision.{suggestion(odd[0], _EXPERIMENTS) if odd else ''} "
        f"The others are {listing(_EXPERIMENTS)}."
    )
    return [note] if odd else []


def is_routine_qc(run: Columns) -> Array:
    """A QC of a stability, matrix or other experiment says nothing of accuracy and precision."""
    rows = with_role(run, "qc")
    return rows & (experiments(run) == "") if run.find("experiment") else rows


def unit_of(run: Columns) -> str:
    if "unit" not in run.columns or not len(run):
        return ""
    values, cells = run.columns["unit"]
    return str(cells.values[values[0]]) if cells and values[0] >= 0 else ""


def relabelled(stated: str, given: str) -> list[str]:
    """A note if the unit that the user gave is not the one that the data state."""
    if not stated or not given or unit_key(stated) == unit_key(given):
        return []
    return [
        f"The data are in {stated}, but the results are labelled {given}, and nothing was "
        "converted. Correct the unit that you gave, or leave it out."
    ]


def require_one(run: Columns, name: str, *remedy: str | Option) -> None:
    values = run.columns[name].values
    if len(values) and values.min() != values.max():
        labels = run.labels(name)[1]
        raise DataError(
            f"The run holds {len(labels):,} {name.removesuffix('s')}s ({listing(labels, 4)}), "
            "which must not be pooled. ",
            *remedy,
        )


def require_role(run: Columns, role: str, what: str) -> None:
    if not with_role(run, role).any():
        table = "plate_map" if "well" in run.columns else "samples"
        raise DataError(
            f"The run has no {what}. Say which samples they are when reading, as in ",
            Option("roles", {"QC*" if role == "qc" else "Std*": role}, with_flag=True),
            " or with ",
            Option(table, with_flag=True),
            ", and give any nominal values that it lacks with ",
            Option("levels", with_flag=True),
            ".",
        )


def require_columns(run: Columns, names: Iterable[str]) -> None:
    """Say what to supply where a model needs a column that the export left empty."""
    for name in names:
        known = run.find(name)
        if known in _REMEDIES and run.columns[known].missing.all():
            if known == "nominal" or is_detected(run).any():
                raise DataError(*_REMEDIES[known])
            raise DataError(
                "No peak of this analyte was found in any injection. Check the export, or name the "
                "column of responses with ",
                Option("columns", with_flag=True),
                ".",
            )


def described(run: Columns, reasons: Array, *, by_analyte: bool = False) -> list[str]:
    """A line for each reason, with the injections that have it. An empty reason is none."""
    rows = np.flatnonzero(reasons != "")
    if not len(rows):
        return []
    chosen, several = run.take(rows), np.ptp(run["series"].values) > 0
    names = ("sample", "well" if "well" in run.columns else "injection", "series", "analyte")
    analytes: dict[tuple[str, str], list[object]] = {}
    for why, sample, place, series, analyte in zip(
        reasons[rows], *(chosen[name].to_array().tolist() for name in names), strict=True
    ):
        where = f"{series}, " if several else ""
        where += str(place) if names[1] == "well" else f"injection {place}"
        analytes.setdefault((why, f"{sample} ({where})"), []).append(analyte)
    count = len(run.labels("analyte")[1]) if by_analyte else 0
    lines: dict[tuple[str, str], list[str]] = {}
    for (why, place), own in analytes.items():
        narrowed = f" for {listing(own)}" if len(own) < count else ""
        lines.setdefault((why, narrowed), []).append(place)
    return [f"{', '.join(p)}{narrowed}: {why.rstrip('.')}." for (why, narrowed), p in lines.items()]


def exclusions(run: Columns, *, by_analyte: bool = False) -> list[str]:
    """The excluded rows with their reasons, and those that were brought back."""
    reasons = run["excluded"].to_array()
    if "restored" in run.columns:
        back = is_marked(run, "restored") & (reasons == "")
        reasons[back] = [f"brought back, {why}" for why in run["restored"].to_array()[back]]
    return described(run, reasons, by_analyte=by_analyte)
