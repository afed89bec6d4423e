"""Turn an export's cells into a run's columns: numbers as numbers, under the run's headings."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from measurand.errors import DataError, Option
from measurand.errors.wording import listing, shortened, suggestion
from measurand.instruments.dilution import stated_factors
from measurand.instruments.export import (
    KIND,
    NO_READING,
    PARTNER,
    PLACE,
    PLATE,
    QUALIFIER,
    Export,
    constant,
    labels,
    only,
    text_of,
)
from measurand.instruments.layouts.tables import Chosen
from measurand.instruments.numbers import (
    Locale,
    ParsedCells,
    mixed_per_cents,
    read_numbers,
    refuse_words,
)
from measurand.instruments.order import acquisition_times, group_codes, occurrences
from measurand.instruments.wells import well_name
from measurand.tables.cells import (
    ERROR_CELL,
    MISSING,
    Unsettled,
    as_number,
    folded,
    says_no_peak,
    says_no_reading,
)
from measurand.tables.columns import Array
from measurand.tables.names import are_names, names_things
from measurand.tables.shown import Shown, is_per_cent, stored
from measurand.tables.units import is_amount_unit, unit_key
from measurand.tables.vocabulary import (
    EXCLUSION_HEADINGS,
    NO,
    YES,
    heading_key,
    is_amount,
    marks_exclusion,
)
from measurand.tables.worksheets import distinct, is_empty, mapped, tested

NUMBERS = ("nominal", "response", "istd", "dilution", "reported", "retention_time", "ion_ratio")
LABELS = ("series", "sample", "analyte", "role", "level", "well", "unit")
COLUMNS = (*LABELS, *NUMBERS, "injection", "detected", "saturated", "excluded")
"""What `columns=` may name."""
ALWAYS = (
    *("series", "injection", "sample", "analyte", "role", "nominal", "response", "istd"),
    *("detected", "dilution", "excluded", "reported"),
)
"""The columns that every run has."""
_HELPERS = ("file", "identity", "date", "time", "order", "ratio", "multiplier", "share")
"""What is used in reading, and keeps its own heading."""


@dataclass
class Draft:
    """A run in the making. Numbers are floats with NaN, and labels objects with None."""

    columns: dict[str, Array]
    others: dict[str, Array] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unused: dict[str, str] = field(default_factory=dict)
    """The columns that were given no meaning, each with what it may hold."""

    def __len__(self) -> int:
        return len(self.columns["sample"])

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def take(self, selected: Array) -> "Draft":
        columns, others = (
            {name: column[selected] for name, column in part.items()}
            for part in (self.columns, self.others)
        )
        return Draft(columns, others, self.notes, self.unused)


def spelling_in(known: Collection[str], heading: str, beside: Collection[str]) -> str:
    """A heading as it is known already, unless its own table has it in both spellings."""
    alike = (name for name in known if folded(name) == folded(heading) and name not in beside)
    return heading if heading in known else next(alike, heading)


def joined(drafts: Sequence[Draft]) -> Draft:
    if len(drafts) == 1:
        return drafts[0]
    columns = {name: np.concatenate([d[name] for d in drafts]) for name in drafts[0].columns}
    parts: dict[str, list[Array]] = {}
    for position, draft in enumerate(drafts):
        for name, cells in draft.others.items():
            if (name := spelling_in(parts, name, draft.others)) not in parts:
                parts[name] = [np.full(len(d), np.nan) for d in drafts]
            parts[name][position] = cells
    others = {name: np.concatenate(own) for name, own in parts.items()}
    unused = dict(sorted((p for d in drafts for p in d.unused.items()), key=lambda p: bool(p[1])))
    return Draft(columns, others, [note for draft in drafts for note in draft.notes], unused)


def headings_of(export: Export, chosen: Chosen) -> dict[str, str]:
    """Which heading holds what: by the user's word, a run's own heading, or the layout's."""
    found: dict[str, str] = {}
    for name, given in chosen.items():
        if given and isinstance(given, str):
            heading = given if given in export.cells else export.heading(heading_key(given))
            if heading is None:
                raise DataError(
                    Option("columns"),
                    f" names {shortened(given)!r}, which the export does not have."
                    f"{suggestion(given, export.cells)} Its columns are {seen(export)}.",
                )
            found[name] = heading
    for name in (*COLUMNS, *_HELPERS):
        if not isinstance(chosen.get(name, ()), str | None):
            heading = export.heading(*export.meanings.get(name, ()))
            # A vendor's "response" may be a ratio, so there the layout's word comes first.
            if name in export.cells and name in COLUMNS and not (name == "response" and heading):
                heading = name
            if heading and heading not in found.values():
                found[name] = heading
    if "unit" in found and "unit" not in chosen and follows_amount(export, found["unit"]):
        del found["unit"]
    if "istd" not in chosen and {"response", "istd"} <= found.keys():
        # A height is divided by a height, and an area by an area.
        is_height = _is_height(found["response"])
        if _is_height(found["istd"]) != is_height and found["istd"] != "istd":
            del found["istd"]
            alike = (key for key in export.meanings["istd"] if _is_height(key) == is_height)
            found |= {"istd": heading} if (heading := export.heading(*alike)) else {}
    return found


def follows_amount(export: Export, heading: str) -> bool:
    """Whether a column of units belongs to the weights or volumes before it."""
    names = list(export.cells)
    before = names[max(names.index(heading) - 1, 0)]
    return is_amount(before) and all(map(is_amount_unit, distinct(export.cells[heading])[1]))


def _is_height(heading: str) -> bool:
    return not {"height", "ht"}.isdisjoint(heading_key(heading).split())


def seen(export: Export) -> str:
    return listing((repr(h) for h in export.cells if not h.startswith("(")), 20)


def draft_of(
    export: Export, headings: dict[str, str], locale: Locale, text: Iterable[str]
) -> Draft:
    draft = Draft({}, notes=list(export.notes))

    def cells(name: str) -> Array:
        column = export.cells.get(headings.get(name, name if name.startswith("(") else ""))
        return constant(None, len(export)) if column is None else column

    for name in (*LABELS, "file", KIND, PARTNER, PLATE):
        is_there = name in headings or name in export.cells
        draft.columns[name] = read_labels(name, cells(name)) if is_there else cells(name)
    for name in ("series", "analyte", "role"):
        if (broken := tested(draft[name], lambda cell: ERROR_CELL.fullmatch(str(cell)))).any():
            raise DataError(
                f"Column {headings.get(name, name)!r} holds the error {draft[name][broken][0]!r} "
                f"in row {listing(export.rows[broken])}. Correct the cell."
            )
    parsed = {
        name: read_numbers(cells(name), locale, factors=name in ("dilution", "share"))
        if name in headings
        else ParsedCells(np.full(len(export), np.nan), cells(name))
        for name in (*NUMBERS, "ratio", "multiplier", "share")
    }
    draft.columns |= {name: parsed[name].values for name in (*NUMBERS, "ratio")}
    _check_numbers(draft, export, headings, parsed)
    _add_detection(draft, export, parsed, cells("detected"), cells("saturated"))
    _add_units(draft, export, headings, parsed)
    draft.columns["nominal"] = draft["nominal"] * np.nan_to_num(parsed["multiplier"].values, nan=1)
    if "share" in headings:
        # A plate reader may give a twofold dilution as 0.5 or as 2.
        share = parsed["share"].values
        draft.columns["dilution"] = np.divide(1, share, where=(share > 0) & (share < 1), out=share)
    draft.columns["excluded"] = _exclusions(export, headings.get("excluded"))
    draft.columns["row"] = export.rows
    if not _add_order(draft, cells, locale):
        headings.pop("injection", None)
    _add_others(draft, export, headings, locale, {*map(folded, text)})
    draft.others |= stated_factors(export, headings, draft["dilution"])
    return draft


def read_labels(name: str, cells: Array) -> Array:
    if name == "well":
        return mapped(cells, lambda cell: well_name(cell) or text_of(cell))
    absent = ("",) if name in ("sample", "analyte", "file") else MISSING
    return mapped(cells, lambda cell: None if (text := text_of(cell)) in absent else text)


def _check_numbers(
    draft: Draft, export: Export, headings: dict[str, str], parsed: dict[str, ParsedCells]
) -> None:
    """A word where a number should be is refused, unless only the vendor's own figure is lost."""
    is_measured = not is_empty(
        export.cells.get(headings.get("response", ""), constant(None, 1))
    ).all()
    for name in parsed.keys() & headings.keys():
        numbers = parsed[name]
        draft.notes += mixed_per_cents(numbers, headings[name], export.rows)
        wrong = numbers.unreadable
        if name in ("response", "istd", "reported"):
            wrong &= ~numbers.saturated
        is_aside = name in ("retention_time", "ion_ratio", "ratio")
        if not (is_aside or (name == "reported" and is_measured)):
            refuse_words(numbers, wrong, headings[name], export.rows)
        elif (wrong := wrong & ~tested(numbers.words, _is_failure)).any():
            draft.notes.append(
                f"In column {headings[name]!r}, cells such as "
                f"{shortened(str(numbers.words[wrong][0]))!r} (row {export.rows[wrong][0]}) are "
                "no clear number, and were read as missing. If the decimal sign is in doubt, give "
                "decimal= (--decimal)."
            )


def _is_failure(cell: object) -> bool:
    """Whether the vendor's software says that it could not work a figure out."""
    return bool(ERROR_CELL.fullmatch(str(cell))) or folded(cell) == "error"


def read_flags(name: str, cells: Array) -> Array:
    """1 for true, 0 for false and NaN for an empty cell."""
    words = mapped(cells, lambda cell: folded(text_of(cell)))
    if (wrong := tested(words, lambda word: word not in YES | NO)).any():
        raise DataError(f"Column {name!r} must be true or false, but holds {cells[wrong][0]!r}.")
    return np.where(is_empty(cells), np.nan, tested(words, YES.__contains__))


def _add_detection(
    draft: Draft, export: Export, parsed: dict[str, ParsedCells], detected: Array, saturated: Array
) -> None:
    response = parsed["response"]
    is_measured = not (np.isnan(response.values) & is_empty(response.words)).all()
    signal = response if is_measured else parsed["reported"]
    is_saturated = signal.saturated | (read_flags("saturated", saturated) == 1)
    has_number = ~np.isnan(signal.values) & ~((signal.values == 0) & export.has_peaks)
    stated = read_flags("detected", detected)
    found = np.where(np.isnan(stated), has_number, (stated == 1) & ~np.isnan(signal.values))
    draft.columns["detected"] = found | is_saturated
    draft.columns["saturated"] = is_saturated
    # Where no peaks are sought, an empty cell does not say that there was none.
    is_unread = np.isnan(signal.values) & ~tested(signal.words, says_no_peak) & np.isnan(stated)
    is_unread &= tested(signal.words, says_no_reading) | (not export.has_peaks)
    if (is_unread := is_unread & ~is_saturated).any():
        draft.others[NO_READING] = only(is_unread, "yes")
    draft.columns["response"] = np.where(draft["detected"], response.values, np.nan)
    draft.columns["istd"] = np.where(draft["istd"] > 0, draft["istd"], np.nan)


def _add_units(
    draft: Draft, export: Export, headings: dict[str, str], parsed: dict[str, ParsedCells]
) -> None:
    """The unit of the concentrations: from their cells, a column of units, or their heading."""
    units = mapped(draft["unit"], lambda unit: None if as_number(unit) is not None else unit)
    for name in ("reported", "nominal"):
        if (in_cells := parsed[name].units) is not None:
            units = np.where(is_empty(in_cells), units, in_cells)
    stated = [export.unit_of(headings.get(name, "")) for name in ("nominal", "reported")]
    for unit in filter(None, stated):
        units = np.where(is_empty(units), unit, units)
    draft.columns["unit"] = units
    if all(stated) and len(set(map(unit_key, stated))) > 1:
        draft.notes.append(
            f"The nominal values are in {stated[0]}, and the reported concentrations in "
            f"{stated[1]}. Units are not converted, so do not compare the two."
        )
    for name in ("response", "istd", "dilution"):
        kinds = {unit for unit in np.ravel(parsed[name].units).tolist() if unit}  # type: ignore[arg-type]
        if len(kinds) > (name != "dilution"):
            raise DataError(
                f"Column {headings[name]!r} holds numbers in {listing(sorted(kinds))}. Write them "
                "as plain numbers on one scale."
            )


def own_reason(cell: object) -> str | None:
    """A run's column `excluded` holds a reason, or just says yes or no."""
    if not marks_exclusion("excluded", cell):
        return None
    return "Marked as excluded" if folded(text_of(cell)) in YES else text_of(cell)


def _exclusions(export: Export, own: str | None) -> Array:
    if own:
        if heading_key(own) in EXCLUSION_HEADINGS and heading_key(own) != "excluded":
            export = Export({own: export.cells[own]}, export.rows)
        else:
            return mapped(export.cells[own], own_reason)
    reasons = constant(None, len(export))
    for heading, cells in export.cells.items():
        if heading_key(heading) in EXCLUSION_HEADINGS:
            marked = tested(cells, partial(marks_exclusion, heading))
            if "calibration" in heading_key(heading):
                # Skyline's mark means nothing on other samples.
                marked &= tested(export.get("sample type"), lambda t: folded(t) == "standard")
            reasons[marked] = [f"{heading} is {text_of(c)} in the export" for c in cells[marked]]
    return reasons


def _add_order(draft: Draft, cells: Callable[[str], Array], locale: Locale) -> bool:
    """Tell the injections apart, and note what orders them. Say if their own numbers serve."""
    runs = group_codes(draft["series"], draft[PLATE])
    compounds = group_codes(runs, draft["analyte"], draft[KIND])
    own = read_numbers(cells("injection"), locale).values
    is_own = bool((own % 1 == 0).all()) and not occurrences(group_codes(compounds, own)).any()
    if is_own:
        place = group_codes(runs, own)
    elif not is_empty(cells(PLACE)).any():
        place = group_codes(runs, cells(PLACE))
    else:
        marks = [cells(name) for name in ("identity", "time")]
        alike = group_codes(runs, draft["sample"], draft["file"], draft["well"], *marks)
        place = group_codes(alike, occurrences(group_codes(alike, compounds)))
    order, odd = (own, "") if is_own else acquisition_times(cells("date"), cells("time"))
    if not (is_own or (np.isnan(order).any() and is_empty(cells("identity")).any())):
        _note_repeats(
            draft, group_codes(compounds, draft["sample"], draft["file"], cells("identity"), order)
        )
    if np.isnan(order).any():
        order = read_numbers(cells("order"), locale).values
    if odd and np.isnan(order).any():
        draft.notes.append(
            f"The times of injection are not all clear ({odd}), so the injections are taken in "
            "the order of the rows. If that is wrong, number them in a column 'injection'."
        )
    draft.columns |= {"place": place, "order": order, "injection": np.where(is_own, own, np.nan)}
    return is_own


def _note_repeats(draft: Draft, injections: Array) -> None:
    again = (occurrences(injections) > 0) & (draft[KIND] != QUALIFIER) & is_empty(draft["well"])
    if again.any():
        draft.notes.append(
            f"Row {listing(np.unique(draft['row'][again]))}: the same compound comes again for the "
            "same injection, and counts as a further one. If these are other transitions or a "
            "second copy, name them apart or leave them out with skip= (--skip)."
        )


def kept(cells: Array, locale: Locale, heading: str) -> Array:
    """A column that the run does not interpret: numbers if it holds numbers, and else text."""
    if names_things(heading) and are_names(heading, distinct(cells)[1], len(cells), []):
        return labels(cells)
    if Shown in map(type, cells):
        cells = mapped(cells, lambda cell: cell if is_per_cent(cell) else stored(cell))
    numbers = read_numbers(cells, locale)
    has_words = (numbers.unreadable & ~numbers.saturated).any() or numbers.units is not None
    if has_words or numbers.saturated.any() or np.isnan(numbers.values).all():
        is_doubt = tested(numbers.words, lambda word: isinstance(word, Unsettled))
        return np.where(
            is_doubt, numbers.words, mapped(cells, lambda c: None if c in MISSING else c)
        )
    return numbers.values


def _add_others(
    draft: Draft, export: Export, headings: dict[str, str], locale: Locale, text: set[str]
) -> None:
    taken = {heading for name, heading in headings.items() if name in COLUMNS}
    # Formulas and by= may name these under their own headings.
    taken -= {h for h in taken if re.fullmatch("parameter|determinand|conc.* unit", heading_key(h))}
    for heading, cells in export.cells.items():
        if heading not in taken and heading not in (KIND, PARTNER, PLACE, PLATE):
            is_name = folded(heading) in text or heading == headings.get("file")
            name = f"{heading} in the export" if heading in COLUMNS else heading
            draft.others[name] = labels(cells) if is_name else kept(cells, locale, heading)
