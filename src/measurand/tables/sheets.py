"""A sheet of cells, from text or from a workbook, as the reader sees it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np

from measurand.errors import FileError
from measurand.tables.columns import Array
from measurand.tables.layout import Row
from measurand.tables.shown import Shown

if TYPE_CHECKING:
    import pandas as pd

HEAD_ROWS = 300
TAIL_ROWS = 60
MOST_COLUMNS = 2000

Raw = Array | tuple[Array, list[object]]
"""A column as numbers, or as codes (-1 for empty) into its distinct cells."""


def cleaned(cell: object) -> object:
    if not isinstance(cell, str) or isinstance(cell, Shown):
        return cell
    text = cell.strip().strip("\u200b\ufeff").strip()
    # Spreadsheets protect text as ="007".
    return (text[2:-1] if text.startswith('="') and text.endswith('"') else text) or None


def factorised(cells: "Array | pd.Series") -> Raw:
    import pandas as pd

    codes, distinct = pd.factorize(cells)
    return codes, [cleaned(cell) for cell in np.asarray(distinct, dtype=object).tolist()]


def check_width(width: int) -> None:
    if width > MOST_COLUMNS:
        raise FileError(f"The table has {width:,} columns; the limit is {MOST_COLUMNS:,}.")


class Sheet(ABC):
    head: Sequence[Row]
    """The first rows, from which the layout is told."""
    separator = ""
    marks: Array | None = None
    """Those of every cell, if any has one."""

    @abstractmethod
    def tail(self, start: int) -> Sequence[Row]:
        """The last rows, but none before `start`."""

    @abstractmethod
    def body(self, start: int, footer: int, plain: Collection[int], decimal: str) -> list[Raw]:
        """The columns from row `start` to the footer. Those in `plain` may be read as numbers."""
