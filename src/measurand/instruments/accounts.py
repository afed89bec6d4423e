"""Compare what a layout took with its sheet, so that no number is passed over in silence."""

from dataclasses import replace

import numpy as np

from measurand.errors import FileError
from measurand.errors.wording import listing, plural, shortened
from measurand.instruments.export import Export, Patch, text_of
from measurand.tables.books.grid import column_letters
from measurand.tables.cells import as_number
from measurand.tables.columns import Array
from measurand.tables.provenance import TITLES, LeftOut, stretches
from measurand.tables.spellings import is_number
from measurand.tables.vocabulary import suggests
from measurand.tables.worksheets import Worksheet, tested

_LEFT_OVER = "numbers that are no part of what was read"
_TAKEN, _UNCLAIMED = -1, 0


def accounted(export: Export, sheet: Worksheet, *, can_skip: bool = True) -> Export:
    """With a record of each number in the sheet that the export does not hold.

    Those that the layout gave no reason for are also a warning, unless they are settings above it.
    """
    told = (Patch(np.array(entry.rows, dtype=int)) for entry in export.left_out if entry.rows)
    claims, reasons = _claims(sheet, [*export.patches, *told])
    rows, columns = np.nonzero(claims != _TAKEN)
    cells = sheet.cells[rows, columns]
    is_left = tested(cells, is_number)
    rows, columns = rows[is_left], columns[is_left]
    has_taken = (claims == _TAKEN).any(axis=1)
    left_out, notes = list(export.left_out), list(export.notes)
    notes += _ending(export, sheet) if has_taken[-1:].any() else []
    for code in np.unique(claims[rows, columns]).tolist():
        is_own = claims[rows, columns] == code
        if code == _UNCLAIMED:
            is_setting = is_own & _is_setting(rows, is_own, int(np.argmax(has_taken)))
            named = [row for row in np.unique(rows[is_setting]) if _names_dilution(sheet[row])]
            is_setting &= ~np.isin(rows, named)
            left_out += _entries(sheet, rows[is_setting], columns[:0], TITLES)
            is_own &= ~is_setting
        for is_beside in (False, True):
            here = is_own & (has_taken[rows] == is_beside)
            beside = columns[here] if is_beside else columns[:0]
            entries = _entries(sheet, rows[here], beside, reasons[code])
            left_out += entries
            if entries and code == _UNCLAIMED:
                notes.append(_warning(sheet, rows[here], columns[here], is_beside, can_skip))
    return replace(export, left_out=_gathered(left_out), notes=tuple(notes), patches=())


def _ending(export: Export, sheet: Worksheet) -> list[str]:
    """Refuse or tell a last row that was cut short. One that is no result is only told."""
    if sheet.cut is None:
        return []
    text, is_result = sheet.cut.describe(sheet.numbers[-1]), sheet.numbers[-1] in export.rows
    if is_result and sheet.cut.is_certain:
        raise FileError(text)
    return [text] if is_result or any(map(is_number, sheet[-1])) else []


def _claims(sheet: Worksheet, patches: list[Patch]) -> tuple[Array, list[str]]:
    """For each cell, `_TAKEN` or the position of its reason."""
    numbers, places = np.unique(sheet.numbers, return_inverse=True)
    claims = np.full((len(numbers), sheet.width), _UNCLAIMED, dtype=np.int8)
    reasons = list(dict.fromkeys([_LEFT_OVER, *(p.reason for p in patches if p.reason)]))
    for rows, columns, reason in sorted(patches, key=lambda patch: not patch.reason):
        found = numbers.searchsorted(rows).clip(max=len(numbers) - 1)
        found = found[numbers[found] == rows]
        where = found if columns is None else np.ix_(found, [c for c in columns if c < sheet.width])
        claims[where] = reasons.index(reason) if reason else _TAKEN
    return claims[places], reasons


def _is_setting(rows: Array, is_own: Array, top: int) -> Array:
    """Above the results, lines such as 'Wavelength, 450' have one number each."""
    counts = np.bincount(rows[is_own], minlength=rows.max() + 1)
    return np.asarray((rows < top) & (counts[rows] < 2))


def _names_dilution(row: list[object]) -> bool:
    is_named = any(isinstance(cell, str) and suggests(cell, "dilution") for cell in row)
    return is_named and any(is_number(cell) and as_number(cell) != 1 for cell in row)


def _columns(sheet: Worksheet, columns: Array) -> str:
    own = np.unique(columns).tolist()
    names = stretches(own, lambda position: column_letters(position + sheet.margin))
    return f"column{'s' * (len(own) > 1)} {listing(names, 20)}"


def _entries(sheet: Worksheet, rows: Array, beside: Array, reason: str) -> list[LeftOut]:
    numbers = tuple(np.unique(sheet.numbers[rows]).tolist())
    reason = f"in {_columns(sheet, beside)}, {reason}" if len(beside) else reason
    return [LeftOut(reason, numbers)] if numbers else []


def _gathered(entries: list[LeftOut]) -> tuple[LeftOut, ...]:
    """One entry for each reason."""
    rows: dict[tuple[str, str], set[int]] = {}
    for entry in entries:
        rows.setdefault((entry.reason, entry.sheet), set()).update(entry.rows)
    return tuple(LeftOut(why, tuple(sorted(own)), sheet) for (why, sheet), own in rows.items())


def _warning(sheet: Worksheet, rows: Array, columns: Array, is_beside: bool, can_skip: bool) -> str:
    place = LeftOut("", tuple(np.unique(sheet.numbers[rows]).tolist()), sheet.name).describe()
    place += f", {_columns(sheet, columns)}" if is_beside else ""
    near = sheet.cells[max(rows[0] - 1, 0) : rows[0] + 1, columns.min() * is_beside :]
    word = next((c for c in near.ravel() if isinstance(c, str) and not is_number(c)), None)
    place += f" (near {shortened(text_of(word), 40)!r})" if word else ""
    remedy = (
        "delete them" if is_beside or not can_skip else "leave the rows out with skip= (--skip)"
    )
    return (
        f"Did not read {plural(len(rows), 'number')} in {place}. If they are results or describe "
        f"the samples, save them as a file of their own. If not, {remedy}."
    )
