"""Wells, and the grids in which plate readers and people write them."""

import re
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from measurand.instruments.export import Patch, text_of
from measurand.tables.worksheets import Worksheet

ROWS = [*"ABCDEFGHIJKLMNOPQRSTUVWXYZ", "AA", "AB", "AC", "AD", "AE", "AF"]
_WELL = re.compile(r"(A[A-F]|[A-Z]) ?0?([1-9][0-9]?)")
HEIGHTS = {3: 2, 4: 3, 6: 4, 8: 6, 12: 8, 24: 16, 48: 32}
"""The rows of a plate, by its columns."""
_SHAPES = {(8, 12), (16, 24)}


class Layer(NamedTuple):
    """One thing that is said of each well of a plate."""

    label: str
    """What stands at the end of its lines, or else above the grid."""
    top: int
    """The position of the grid's first row in its sheet."""
    cells: dict[str, object]
    rows: dict[str, int]
    """Each well's row in the file."""
    patches: list[Patch]
    """Where its cells, its label and its column numbers stand."""


def well_name(cell: object) -> str | None:
    """'A1' for a1 and A01."""
    match = _WELL.fullmatch(text_of(cell).upper())
    return f"{match[1]}{match[2]}" if match else None


def well_position(well: object) -> tuple[int, int]:
    """Its row and column, counted from 0."""
    name = str(well)
    letters = name.rstrip("0123456789")
    return ROWS.index(letters), int(name[len(letters) :]) - 1


def column_runs(row: list[object]) -> list[tuple[int, list[int]]]:
    """Where stretches such as 1, 2, 3 begin in a row, and their numbers."""
    runs: list[tuple[int, list[int]]] = []
    for position, cell in enumerate(row):
        text = text_of(cell).strip("<>")
        if text.isdecimal() and len(text) < 3 and 0 < (number := int(text)) <= 48:
            if runs and (position, number) == (runs[-1][0] + len(runs[-1][1]), runs[-1][1][-1] + 1):
                runs[-1][1].append(number)
            else:
                runs.append((position, [number]))
    return [run for run in runs if len(run[1]) > 1]


def find_layers(sheet: Worksheet) -> list[Layer]:
    """The grids with numbers above and letters beside them. A row may have several lines."""
    layers = []
    is_letter = np.isin(np.arange(len(sheet)), _lettered_rows(sheet))
    for top in np.flatnonzero(is_letter[1:]).tolist():
        for start, numbers in column_runs(sheet[top]):
            # In a table, a few numbers may count up by chance, beside a level that is a letter.
            is_table = (
                len(numbers) < 6 and start > 1 and sheet.cells[top + 1, start - 2] is not None
            )
            if (
                start
                and _letter(sheet, top + 1, start)
                and not (is_table or _letter(sheet, top, start))
            ):
                layers += _grid(sheet, top, start, numbers)
    return layers


def bare_layer(sheet: Worksheet) -> Layer | None:
    """A whole plate's cells without letters, and perhaps without numbers above them."""
    if len(sheet) > 100:
        return None
    used = [p for p, row in enumerate(sheet) if any(cell is not None for cell in row)]
    rows = list(range(used[0], used[-1] + 1)) if used else []
    if rows and len(rows) % 2:
        heading = [text_of(cell) for cell in sheet[rows[0]]]
        if heading in ([str(n + k) for n in range(sheet.width)] for k in (0, 1)):
            rows = rows[1:]
    if (len(rows), sheet.width) not in _SHAPES:
        return None
    layer = positional_layer(sheet, rows, 0, range(1, sheet.width + 1))
    layer.patches.append(Patch(sheet.numbers[used[:1]]))
    return layer


def positional_layer(sheet: Worksheet, rows: list[int], start: int, numbers: range) -> Layer:
    """The given rows of a sheet are rows A, B, C… of a plate."""
    layer = Layer("", rows[0], {}, {}, [])
    for letter, row in zip(ROWS, rows, strict=False):
        _add_line(layer, sheet, row, letter, start, list(numbers))
    return layer


def _lettered_rows(sheet: Worksheet) -> list[int]:
    near = sheet.cells[:20_000, :100]
    return [p for p, row in enumerate(near.tolist()) if not _LETTERS.isdisjoint(row)]


_LETTERS = frozenset([*ROWS, *(letter.lower() for letter in ROWS)])


def _letter(sheet: Worksheet, row: int, start: int) -> str | None:
    cell = sheet.cells[row, start - 1]
    return str(cell).upper() if cell in _LETTERS else None


def _add_line(
    layer: Layer, sheet: Worksheet, row: int, letter: str, start: int, numbers: list[int]
) -> None:
    layer.patches.append(Patch(sheet.numbers[[row]], range(start, start + len(numbers))))
    for number, cell in zip(numbers, sheet[row][start:], strict=False):
        layer.cells[f"{letter}{number}"] = cell
        layer.rows[f"{letter}{number}"] = int(sheet.numbers[row])


def _grid(sheet: Worksheet, top: int, start: int, numbers: list[int]) -> list[Layer]:
    end = start + len(numbers)
    near = takewhile(lambda row: row[start - 1] not in _LETTERS, sheet[max(top - 3, 0) : top][::-1])
    above = (text_of(cell) for row in near for cell in row[start - 1 : end])
    title = text_of(sheet.cells[top, start - 1]).strip("<>") or next(filter(None, above), "")
    is_labelled = end < sheet.width and sheet.cells[top, end] is None
    layers: list[Layer] = []
    letter, line = "", 0
    for row in range(top + 1, len(sheet)):
        own = _letter(sheet, row, start)
        label = text_of(sheet.cells[row, end]) if is_labelled else ""
        if own and own != letter:
            if letter and ROWS.index(own) < ROWS.index(letter):
                break
            letter, line = own, 0
        elif (own or sheet.cells[row, start - 1] is None) and label:
            line += 1
        else:
            break
        if line == len(layers):
            header = Patch(sheet.numbers[[top]], range(start - 1, end))
            layers.append(Layer(label or title, top, {}, {}, [header]))
        if label:
            layers[line].patches.append(Patch(sheet.numbers[[row]], [end]))
        _add_line(layers[line], sheet, row, letter, start, numbers)
    return layers
