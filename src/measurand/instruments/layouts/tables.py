"""Tables of no particular vendor: a row for each injection and analyte, or a column for each."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from measurand.errors import DataError, Option
from measurand.errors.wording import listing, shortened
from measurand.instruments.export import (
    PLACE,
    Export,
    Patch,
    headers,
    keys_of,
    stacked,
    table,
    text_of,
    tidied,
)
from measurand.instruments.wells import well_name
from measurand.tables import vocabulary
from measurand.tables.cells import means_no_number
from measurand.tables.layout import filled, is_summary
from measurand.tables.provenance import TITLES, LeftOut
from measurand.tables.roles import run_role
from measurand.tables.spellings import is_number
from measurand.tables.unused import speaks_of_dilution, stem
from measurand.tables.vocabulary import (
    CONCENTRATIONS,
    HEADINGS,
    READINGS,
    SERIES,
    heading_key,
    split_unit,
)
from measurand.tables.worksheets import Worksheet, distinct, is_empty, tested

Chosen = Mapping[str, str | Sequence[str] | None]
"""The user's `columns=`."""

_KNOWN = {key for keys in HEADINGS.values() for key in keys}
_NAMES = {*HEADINGS["sample"], *HEADINGS["well"]}
_NO_ANALYTES = re.compile(
    r"column \d+|no|nr|#|index|replicate|rep|vial|position|pos|rack|weight|mass|volume|vol|"
    r"inj(?:ection)? vol(?:ume)?|sample (?:weight|volume|amount)|time|temperature|experiment|"
    rf"condition|preparation|item|comment|r|plate|{'|'.join((*SERIES, *CONCENTRATIONS))}"
)


def _named(chosen: Chosen) -> set[str]:
    given = (h for v in chosen.values() if v for h in ([v] if isinstance(v, str) else v))
    keys = {heading_key(re.sub(r" \([0-9]+\)$", "", heading)) for heading in given}
    return {key for key in keys if not re.fullmatch("column [0-9]+", key)}


def find_table(sheet: Worksheet, chosen: Chosen) -> Export | None:
    """The rows under the header that has the chosen headings, or most of the known ones."""
    named = _named(chosen)
    rows = list(headers(sheet, lambda keys: keys & (named or _KNOWN)))[:20]
    if not rows:
        return None
    header = max(rows, key=lambda row: len({*keys_of(sheet[row])} & (named | _KNOWN)))
    export = table(sheet, sheet[header], slice(header + 1, None), _own_columns(sheet, header))
    # What has numbers is left to the comparison with the sheet.
    rows_above = zip(sheet.numbers[:header].tolist(), sheet[:header], strict=True)
    titles = tuple(n for n, row in rows_above if filled(row) and not any(map(is_number, row)))
    above = [LeftOut(TITLES, titles)] if titles else []
    export = export.covering(Patch(sheet.numbers[[header]]))
    for cell in filter(speaks_of_dilution, sheet.cells[:header].ravel()):
        note = f"{shortened(cell, 60)!r} above the table was not used. Put it in a column."
        export = replace(export, notes=(note,))
    return replace(export, left_out=tuple(above), meanings=_meanings(export, chosen))


def _own_columns(sheet: Worksheet, header: int) -> range | None:
    """Beyond an empty column, the same names in other rows are of another table."""
    keys, body = keys_of(sheet[header]), sheet.cells[header + 1 :]
    names = [p for p, key in enumerate(keys) if key in _NAMES]
    for gap in (p for p, key in enumerate(keys) if not key and names and names[0] < p):
        beyond = next((p for p in range(gap, len(keys)) if keys[p]), None)
        if beyond is None or not is_empty(body[:, gap]).all():
            continue
        own, others = body[:, names[0]], body[:, beyond]
        is_name = tested(others, {c for c in own.tolist() if not is_number(c)}.__contains__)
        if (is_name & (own != others)).any() or (keys[beyond] in keys[:gap] and beyond in names):
            return range(gap) if (own != others).any() else None
    return None


def _meanings(export: Export, chosen: Chosen) -> dict[str, tuple[str, ...]]:
    """Headings that could mean several things are taken only where the rows bear it out."""
    meanings = dict(HEADINGS)
    if "area" in heading_key(export.heading(*HEADINGS["istd"])):
        # Beside the areas of an analyte and its internal standard, a response is their ratio.
        meanings["response"] = ("area", "peak area", *HEADINGS["response"])
    role = chosen.get("role")
    roles = export.get(*([heading_key(role)] if role else HEADINGS["role"]))
    is_standard = tested(roles, lambda word: run_role(word) == "standard")
    is_unknown = tested(roles, lambda word: run_role(word) == "unknown")
    if is_standard.any():
        if is_empty(export.get(*CONCENTRATIONS)[is_unknown]).all():
            meanings["nominal"] += CONCENTRATIONS
        for key in ("run", "batch", "plate", "day"):
            cells = export.get(key)
            if not is_empty(cells).any() and {*cells[is_standard].tolist()} == {*cells.tolist()}:
                meanings["series"] += (key,)
    return meanings


def _heading(export: Export, chosen: Chosen, name: str) -> str | None:
    if name in chosen:
        given = chosen[name]
        return export.heading(heading_key(given)) if isinstance(given, str) else None
    return export.heading(*export.meanings[name])


def _results(export: Export, chosen: Chosen) -> Export:
    """Without the row of units, the notes and the totals that people put around their results."""
    tidy = tidied(export)
    for entry in tidy.left_out:
        if entry.reason == "the header again" and not _heading(export, chosen, "analyte"):
            raise DataError(
                f"The header ({listing(export.cells, 3)}) comes again in row {entry.rows[0]}, and "
                "no column says what each block is. Name the analytes in a column; if the blocks "
                "are one table, give ",
                Option("skip", list(entry.rows[:20]), with_flag=True),
                ".",
            )
    export = tidy
    if well := _heading(export, chosen, "well"):
        is_well = tested(export.cells[well], well_name)
        if is_well.any() and not _heading(export, chosen, "sample"):
            export = export.without(~is_well, "no well")
    if role := _heading(export, chosen, "role"):
        is_total = tested(next(iter(export.cells.values())), is_summary)
        export = export.without(is_total & is_empty(export.cells[role]), "statistics")
    return export


def read_long(sheet: Worksheet, chosen: Chosen, *, certain: bool = False) -> Export | None:
    """`certain` says that the user asked for this layout, so that less evidence will do."""
    export = find_table(sheet, chosen)
    if export is None or not isinstance(chosen.get("response", chosen.get("reported")), str | None):
        return None
    has = {name for name in HEADINGS if _heading(export, chosen, name)}
    describes = has & {"role", "sample", "well", "analyte", "nominal", "file"}
    if not (certain or (has & {"response", "reported"} and (describes or chosen))):
        return None
    for name in sorted({"response", "reported", "nominal", "istd"} & has - chosen.keys()):
        if f"{(heading := _heading(export, chosen, name))} (2)" in export.cells:
            raise DataError(
                f"Several columns are headed {heading!r}. Put each analyte's name before it, or "
                "choose one, as in ",
                Option("columns", {name: f"{heading} (2)"}, with_flag=True),
                ".",
            )
    response = heading_key(_heading(export, chosen, "response"))
    has_peaks = response not in READINGS and not ("well" in has and response == "response")
    return replace(_results(export, chosen), has_peaks=has_peaks)


def is_own(sheet: Worksheet) -> bool:
    """Whether the first row has a run's own headings, whatever vendor's stand beside them."""
    return len(sheet) > 0 and {"analyte", "role", "sample"} <= set(sheet[0])


def read_wide(sheet: Worksheet, chosen: Chosen, *, certain: bool = False) -> Export | None:
    export = find_table(sheet, chosen)
    if export is None or _heading(export, chosen, "analyte"):
        return None
    measure = "reported" if not isinstance(chosen.get("reported"), str | None) else "response"
    listed = chosen.get(measure)
    described = {name: h for name in HEADINGS if (h := _heading(export, chosen, name))}
    if not (described.keys() & {"sample", "well", "role"} or listed or certain):
        return None
    export = _results(export, chosen)
    _refuse_second_header(export)
    if listed and not isinstance(listed, str):
        analytes = {name: {measure: _existing(export, name)} for name in listed}
    else:
        analytes = _analytes(export, set(described.values()))
    if not analytes or not len(export):
        return None
    for heading in (h for own in analytes.values() for name, h in own.items() if name == measure):
        if (wrong := tested(export.cells[heading], _is_stray)).any():
            raise DataError(
                f"Column {heading!r} must hold numbers, but row {export.rows[wrong][0]} holds "
                f"{text_of(export.cells[heading][wrong][0])[:80]!r}. Correct the cell, or declare "
                "it missing with ",
                Option("missing", with_flag=True),
                ".",
            )
    taken = {heading for columns in analytes.values() for heading in columns.values()}
    shared = replace(export, cells={h: c for h, c in export.cells.items() if h not in taken})
    shared = shared.adding({PLACE: export.rows.astype(object)})
    parts = [
        replace(shared, left_out=() if position else shared.left_out).adding(
            {name: export.cells[heading] for name, heading in columns.items()}
            | {"analyte": analyte}
        )
        for position, (analyte, columns) in enumerate(analytes.items())
    ]
    note = (
        f"The columns of {listing(map(repr, analytes))} were read as the responses of so many "
        "analytes. If that is wrong, give columns= (--columns)."
    )
    if len(analytes) > 1 and len(stems := set(map(stem, analytes))) == 1 and stems != {""}:
        note += (
            f" If they are replicates, give wide=[{stems.pop() + '*'!r}], values_to='response' "
            "(--wide, --values-to)."
        )
    is_guess = not listed and any(list(c.values()) == [a] for a, c in analytes.items())
    notes = (*export.notes, note) if is_guess else export.notes
    return replace(stacked(parts), notes=notes, has_peaks="well" not in described)


def _is_stray(cell: object) -> bool:
    return not (means_no_number(cell) or re.match(r"[-+−]?[0-9.,]", str(cell)))


def _refuse_second_header(export: Export) -> None:
    """Below such a row, the same columns hold other analytes."""
    words, columns = np.zeros(len(export), dtype=int), 0
    for cells in export.cells.values():
        is_numeric = tested(cells, is_number)
        if 2 * is_numeric.sum() > (~is_empty(cells)).sum():
            columns += 1
            words += ~is_numeric & tested(cells, lambda cell: not means_no_number(cell))
    if (suspects := (words > 1) & (2 * words > columns)).any():
        raise DataError(
            f"Row {export.rows[suspects][0]} has words where the numbers stand. If it is a second "
            "header, with other analytes below it, save each of the tables as a file of its own."
        )


def _existing(export: Export, name: str) -> str:
    heading = name if name in export.cells else export.heading(heading_key(name))
    if heading is None:
        raise DataError(
            f"The table has no column {name!r}. Its columns are {listing(export.cells, 20)}."
        )
    return heading


def _analytes(export: Export, described: set[str]) -> dict[str, dict[str, str]]:
    """For each analyte, the headings of its measures: 'Pb', or 'Pb area' and 'Pb nominal'."""
    measures = ("istd", "nominal", "reported", "response", "retention_time", "ion_ratio")
    endings = [(key, name) for name in measures for key in HEADINGS[name]]
    analytes: dict[str, dict[str, str]] = {}
    for heading, cells in export.cells.items():
        key = heading_key(heading)
        if heading in described or key in vocabulary.EXCLUSION_HEADINGS:
            continue
        values = [cell for cell in distinct(cells[:300])[1] if not means_no_number(cell)]
        is_other = _NO_ANALYTES.fullmatch(key) or vocabulary.suggests(heading, "dilution")
        if is_other or 2 * sum(map(is_number, values)) <= len(values):
            continue
        ending, name = next(((e, n) for e, n in endings if key.endswith(f" {e}")), ("", "response"))
        bare = split_unit(heading)[0]
        words = re.split(r"([\s_.]+)", bare.rstrip("."))
        analyte = "".join(words[: -2 * len(ending.split())]) if ending else heading
        if re.fullmatch(r".* \([0-9]+\)", heading) or name in analytes.get(analyte, ()):
            raise DataError(f"Two columns hold the {name} of {analyte!r}. Rename or remove one.")
        analytes.setdefault(analyte, {})[name] = heading
    return {
        a: columns for a, columns in analytes.items() if columns.keys() & {"response", "reported"}
    }
