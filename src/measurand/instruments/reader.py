"""`read_run`: from an instrument's export to a run."""

import os
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from measurand.errors import (
    Argument,
    DataError,
    MeasurandError,
    MeasurandWarning,
    Option,
    OptionError,
    checks,
)
from measurand.errors.wording import listing, shortened
from measurand.instruments import annotation, preparations
from measurand.instruments.assembly import assemble
from measurand.instruments.copies import fingerprint
from measurand.instruments.detection import LayoutName, OwnLayout, detect
from measurand.instruments.draft import COLUMNS, Draft, draft_of, headings_of, joined
from measurand.instruments.export import (
    INTERNAL_STANDARD,
    KIND,
    PARTNER,
    PLATE,
    QUALIFIER,
    UNNAMED,
    text_of,
)
from measurand.instruments.further_columns import account_for_columns
from measurand.instruments.internal_standards import pair
from measurand.instruments.layouts.tables import Chosen
from measurand.instruments.levels import apply_levels
from measurand.instruments.numbers import Locale, read_numbers
from measurand.instruments.parts import Part, RunSource, parts_of, series_names
from measurand.instruments.run import Run
from measurand.instruments.side_tables import Side, unused_grids
from measurand.instruments.sides import SIDE_OPTIONS, Sides
from measurand.instruments.strays import without_strays
from measurand.tables.cells import as_number, folded
from measurand.tables.columns import Array
from measurand.tables.options import DecimalSign, Options
from measurand.tables.provenance import LeftOut, Reading, source_name
from measurand.tables.worksheets import (
    Worksheet,
    distinct,
    is_empty,
    mapped,
    objects,
    tested,
)


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """The arguments of `read_run` that `read_table` does not have."""

    layout: str | OwnLayout | None = None
    columns: Chosen | None = None
    roles: Mapping[str, str] | None = None
    levels: "Side | None" = None
    samples: "Side | None" = None
    istd: str | Mapping[str, str] | None = None
    plate_map: "Side | None" = None
    preparation: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping | None):
            raise OptionError(
                Argument("columns"), " must be a dict such as {'nominal': 'Std Conc'}."
            )
        for name, heading in (self.columns or {}).items():
            checks.choice("A key of columns", name, COLUMNS)
            if not (isinstance(heading, list | tuple) and name in ("response", "reported")):
                checks.text(f"The heading for {name!r}", heading or "")

    def as_typed(self) -> dict[str, str]:
        """As they would be typed. A table is only named, since the run holds what it added."""

        def spelt(value: object) -> str:
            if isinstance(value, os.PathLike) or (isinstance(value, str) and os.path.isfile(value)):
                return repr(source_name(value))
            if isinstance(value, str | dict):
                return shortened(repr(value), 2000)
            return str(getattr(value, "__name__", "a table"))

        return {name: spelt(value) for name, value in vars(self).items() if value is not None}


def read_run(
    source: "RunSource | Sequence[RunSource]",
    *,
    layout: LayoutName | OwnLayout | None = None,
    columns: Chosen | None = None,
    roles: Mapping[str, str] | None = None,
    levels: "Side | None" = None,
    samples: "Side | None" = None,
    istd: str | Mapping[str, str] | None = None,
    plate_map: "Side | None" = None,
    preparation: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: DecimalSign | None = None,
    header: int | None = None,
    footer: int | None = None,
    skip: Sequence[int] = (),
    names: Sequence[str] = (),
    missing: Sequence[str] = (),
    text: Sequence[str] = (),
    day_first: bool | None = None,
    fill: Sequence[str] = (),
    wide: Sequence[str] = (),
    names_to: Sequence[str] = ("replicate",),
    values_to: str = "value",
    unused: Sequence[str] = (),
) -> Run:
    """A run from an instrument's export, a list of exports, or a DataFrame.

    The `layout` is found from the content, or is a name or your own function. `columns` says which
    heading holds which of the run's columns, and `roles` what the file's words or sample names
    mean. `levels` gives nominal values by level or sample name, `samples` is a table by sample name
    whose columns are added or override, `istd` names the internal standard of all analytes or of
    each, and `plate_map` is a grid or a table of wells. `preparation` names the column whose
    equal labels mark repeated injections of one solution, such as "sample". Sheets named Levels,
    Samples or Layout in the export's workbook serve as these tables. The other options are
    `read_table`'s, but `sheet` may be a pattern such as "Day*", which reads each such sheet as a
    series.
    """
    run = load_run(
        list(source) if isinstance(source, list | tuple) else [cast(RunSource, source)],
        RunOptions(
            layout=layout,
            columns=columns,
            roles=roles,
            levels=levels,
            samples=samples,
            istd=istd,
            plate_map=plate_map,
            preparation=preparation,
        ),
        Options(
            sheet=sheet,
            encoding=encoding,
            separator=separator,
            decimal=decimal,
            header=header,
            footer=footer,
            skip=skip,
            names=names,
            missing=missing,
            text=text,
            day_first=day_first,
            fill=fill,
            wide=wide,
            names_to=names_to,
            values_to=values_to,
            unused=unused,
        ),
    )
    for note in run.notes:
        warnings.warn(note, MeasurandWarning, stacklevel=2)
    return run


def load_run(sources: "Sequence[RunSource]", own: RunOptions, options: Options) -> Run:
    if not sources:
        raise OptionError("The list of exports is empty. Check the pattern that made it.")
    drafts: list[Draft] = []
    readings: list[Reading] = []
    parts: list[Part] = []
    contents: dict[bytes, str] = {}
    sides, wanted = Sides(own.columns or {}), set(own.columns or ())
    for option in SIDE_OPTIONS:
        sides.add(option, getattr(own, option))
    for source, name in zip(sources, series_names(sources), strict=True):
        with _within(name if len(sources) > 1 else ""):
            new = parts_of(source, name, options, is_alone=len(sources) == 1)
        first = new[0].reading
        if first.sha256 and first.sha256 in (earlier.sha256 for earlier in readings):
            raise DataError(f"{first.file!r} is the same as an earlier file. Give each run once.")
        sides.add_sheets(new[0].sides, first, range(len(drafts), len(drafts) + len(new)))
        for part in new:
            where = part.name if len(sources) > 1 or len(new) > 1 else ""
            with _within(where):
                chosen = sides.columns_for(part.sheets, is_alone=not where)
                draft, reading = _read_one(part, own, options, sides, chosen)
            wanted -= chosen.keys()
            if len(sources) > 1:
                _refuse_copy(draft, part.name, contents)
            draft["place"][:] += sum(map(len, drafts))
            draft.columns["source"] = np.full(len(draft), len(drafts))
            draft.notes[:] = [f"In {where}: {n}" if where else n for n in draft.notes]
            drafts.append(draft)
            readings.append(reading)
        parts += new
    if lacking := wanted - sides.chosen():
        heading = (own.columns or {})[min(lacking)]
        raise DataError(Option("columns"), f" names {heading!r}, which no export has.")
    _keep_series_apart(drafts, parts)
    draft, names = joined(drafts), [part.name for part in parts]
    if len(drafts) > 1 and all(map(_is_one_injection, drafts, names)):
        draft["series"][:] = names[0]
        each = "sheet" if parts[0].sheet else "file"
        draft.notes.append(f"Each {each} holds one injection, so all are one series, {names[0]!r}.")
    draft = _completed(draft, readings, own, sides)
    table, notes = preparations.as_read(assemble(draft), is_declared=own.preparation is not None)
    draft.notes.extend(notes)
    readings = sides.readings([*map(_naming_its_sheet, readings, parts)], draft.notes)
    dismissed = {name for reading in readings for name in reading.unused}
    dismissed |= {*filter(options.dismisses, draft.unused)}
    unused = {name: "" if name in dismissed else doubt for name, doubt in draft.unused.items()}
    readings[0] = replace(readings[0], unused=unused)
    return Run(replace(table, notes=tuple(dict.fromkeys(draft.notes)), readings=tuple(readings)))


def _refuse_copy(draft: Draft, name: str, earlier: dict[bytes, str]) -> None:
    """However it was saved. `earlier` gains this file's readings."""
    measured = "reported" if np.isnan(draft["response"]).all() else "response"
    own = fingerprint(draft[column] for column in ("nominal", "istd", measured))
    if own and earlier.setdefault(own, name) != name:
        raise DataError(f"{name!r} has the very readings of {earlier[own]!r}. Give each run once.")


def _keep_series_apart(drafts: Sequence[Draft], parts: Sequence[Part]) -> None:
    """A column such as Batch may name the product, and so be the same on every day."""
    if len(drafts) < 2:
        return
    each = (set(zip(d["series"].tolist(), d["analyte"].tolist(), strict=True)) for d in drafts)
    counts = Counter(key for own in each for key in own)
    shared = sorted({series for (series, _), count in counts.items() if count > 1})
    if shared and parts[0].sheet:
        for draft, part in zip(drafts, parts, strict=True):
            series = draft["series"]
            is_one = len(distinct(series)[1]) == 1
            series[:] = part.name if is_one else [f"{part.name} {label}" for label in series]
    elif shared and any(np.ptp(draft["place"]) for draft in drafts):
        drafts[0].notes.append(
            f"The series {listing(map(repr, shared))} stands in several files, which are taken as "
            "one run. If each file is a run of its own, remove the column that names the series."
        )


def _naming_its_sheet(reading: Reading, part: Part) -> Reading:
    left_out = (entry._replace(sheet=entry.sheet or part.sheet) for entry in reading.left_out)
    return replace(reading, left_out=tuple(left_out))


@contextmanager
def _within(name: str) -> Iterator[None]:
    """Says which of several files or sheets an error concerns."""
    try:
        yield
    except MeasurandError as error:
        if not name:
            raise
        raise type(error)(f"In {name}: ", error) from None


def _is_one_injection(draft: Draft, name: str) -> bool:
    return bool(np.ptp(draft["place"]) == 0 and (draft["series"] == name).all())


def _merged_results(draft: Draft, sheets: list[Worksheet], locale: Locale) -> list[str]:
    """Whatever the layout, a result that equals a merged cell of its row came from that cell."""
    if not (merged := [entry for sheet in sheets for entry in sheet.merged]):
        return []
    values = read_numbers(objects([cell for _, cell in merged]), locale).values
    copies = set(zip((row for row, _ in merged), values.tolist(), strict=True))
    results = draft["reported"] if np.isnan(draft["response"]).all() else draft["response"]
    pairs = list(zip(draft["row"].tolist(), results.tolist(), strict=True))
    counts = Counter(results.tolist())
    rows = sorted({row for row, value in pairs if (row, value) in copies and counts[value] > 1})
    note = (
        f"The result in row {listing(rows)} only repeats a cell that is merged with it, and "
        "counts as a further injection. If it was measured once, unmerge the cell or leave the "
        "row out with skip= (--skip)."
    )
    return [note] if rows else []


def _read_one(
    part: Part, own: RunOptions, options: Options, sides: Sides, chosen: Chosen
) -> tuple[Draft, Reading]:
    name, sheets, reading, notes, *_ = part
    if options.missing:
        absent = {*map(folded, options.missing), *map(as_number, options.missing)} - {None}
        for sheet in sheets:
            for column in sheet.cells.T:
                column[:] = mapped(
                    column, lambda c: None if {folded(text_of(c)), as_number(c)} & absent else c
                )
    layout, export = detect(sheets, own.layout, chosen)
    headings = headings_of(export, chosen)
    passed_over = {entry.sheet for entry in export.left_out if entry.sheet and not entry.rows}
    used = [sheet for sheet in sheets if sheet.name not in passed_over]
    export = without_strays(export, headings, used[0] if len(used) == 1 else used[0].take(slice(0)))
    if not len(export):
        raise DataError("The export has a header but no rows. Export the run again.")
    locale = Locale.of(sheets, options.decimal)
    draft = draft_of(export, headings, locale, options.text)
    account_for_columns(draft, headings, layout, options)
    notes += [note for sheet in used for note in sheet.notes]
    notes += _merged_results(draft, used, locale)
    if layout == "plate":
        notes += unused_grids(used, sides.tables("plate_map"))
    if not (draft["detected"].any() or export.cells.keys() & {"response", "reported", "detected"}):
        draft.notes.append(
            "No response and no concentration was found in any row. If the export has them under "
            "another heading, name it, as in columns={'response': 'Peak Area'} (--columns)."
        )
    draft.notes[:0] = notes
    _name_the_rest(draft, name)
    return draft, replace(
        reading,
        layout=layout,
        options={**own.as_typed(), **options.as_typed(), **reading.options},
        left_out=(*reading.left_out, *export.left_out),
    )


def _name_the_rest(draft: Draft, name: str) -> None:
    """The file names a series that has no column, and a lone analyte needs no name."""
    plates = draft[PLATE]
    if len(distinct(plates)[1]) > 1:
        draft.columns["series"] = mapped(plates, lambda plate: f"{name} {plate}", name)
    for column, default in (("series", name), ("analyte", UNNAMED)):
        gaps = is_empty(draft[column])
        if gaps.all():
            draft[column][:] = default
        elif gaps.any():
            raise DataError(
                f"The {column} is missing in row {listing(draft['row'][gaps])}. Fill it in, or "
                "give ",
                Option("fill", with_flag=True),
                " if an empty cell repeats the one above. If the row is a total or a note, give ",
                Option("skip", np.unique(draft["row"][gaps])[:20].tolist(), with_flag=True),
                ".",
            )


def _drop(draft: Draft, readings: list[Reading], dropped: Array, reason: str) -> Draft:
    for number in np.unique(draft["source"][dropped]).tolist():
        rows = dropped & (draft["source"] == number)
        # Where a row of the file holds several compounds or wells, names say more than numbers.
        is_shared = np.isin(draft["row"][rows], draft["row"][~dropped]).any()
        what = distinct(draft["well" if "well" in reason else "analyte"][rows])[1]
        numbers = () if is_shared else tuple(np.unique(draft["row"][rows]).tolist())
        entry = LeftOut(f"{reason} ({listing(what, 12)})", numbers)
        readings[number] = replace(readings[number], left_out=(*readings[number].left_out, entry))
    if dropped.all():
        raise DataError(f"The export holds only {reason}. Export the analytes too.")
    return draft.take(~dropped) if dropped.any() else draft


def _completed(draft: Draft, readings: list[Reading], own: RunOptions, sides: Sides) -> Draft:
    """With what the options add, and without the rows that are not results of an analyte."""
    if is_empty(draft["well"]).all():
        sides.without_own_maps()
    sides.apply("plate_map", partial(annotation.apply_plate_map, draft))
    unnamed = is_empty(draft["sample"]) & is_empty(draft["role"]) & ~is_empty(draft["well"])
    if unnamed.any() and not unnamed.all():
        draft = _drop(draft, readings, unnamed, "wells without a sample")
    for fallback in ("file", "well", "place"):
        if (gaps := is_empty(draft["sample"])).any():
            names = draft[fallback][gaps]
            draft["sample"][gaps] = (
                [f"injection {n + 1}" for n in names] if fallback == "place" else names
            )
    draft = _drop(draft, readings, draft[KIND] == QUALIFIER, "qualifier ions")
    pair(draft, own.istd)
    # A plate's reference reading is no compound, and lives on as each well's `istd`.
    partners = distinct(draft[PARTNER])[1]
    is_reference = ~is_empty(draft["well"]) & tested(draft["analyte"], partners.__contains__)
    if (is_reference := is_reference & (draft[KIND] == INTERNAL_STANDARD)).any():
        draft = draft.take(~is_reference)
    draft = _drop(draft, readings, draft[KIND] == INTERNAL_STANDARD, "internal standards")
    sides.apply("samples", partial(annotation.apply_samples, draft))
    has_roles = annotation.settle_roles(draft, own.roles)
    sides.apply("levels", partial(apply_levels, draft, has_roles=has_roles))
    if own.preparation is not None:
        annotation.name_preparations(draft, checks.text("preparation", own.preparation))
    return draft
