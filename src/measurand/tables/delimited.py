"""Text with cells parted by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cache
from itertools import islice
from typing import Literal, TypedDict

from measurand.errors import Argument, FileError, Option
from measurand.tables.layout import Row
from measurand.tables.sheets import (
    HEAD_ROWS,
    TAIL_ROWS,
    Raw,
    Sheet,
    check_width,
    cleaned,
    factorised,
)
from measurand.tables.spellings import is_number

_SEPARATORS = "\t;|, "
_ONE_COLUMN = "\x1f"
_HEAD_CHARACTERS = 1_000_000


def _records(text: str, separator: str, *, trial: bool = False) -> list[tuple[Row, int]]:
    """The first records, each with the position in the text where it ends."""
    stream = io.StringIO(text[:_HEAD_CHARACTERS], newline="\n")
    lines = iter(stream.readline, "")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    records: list[tuple[Row, int]] = []
    try:
        for row in islice(reader, HEAD_ROWS):
            records.append(([cleaned(cell) for cell in row], stream.tell()))
    except csv.Error as error:
        # With the wrong separator, a quotation mark inside a cell seems to open one.
        if not trial:
            raise FileError(
                f"The text is not a table ({error}). Look in row {len(records) + 1} for a "
                "quotation mark that is never closed."
            ) from None
    return records


def _end(text: str, separator: str) -> int:
    """Where the last row that is not empty ends."""
    # Stripping the whole text would copy it, so its last part is tried first.
    start, empty = max(len(text) - 10_000, 0), separator + " \t\n"
    tail = len(text[start:].rstrip(empty))
    line_end = text.find("\n", start + tail if tail else len(text.rstrip(empty)))
    return len(text) if line_end < 0 else line_end


def _separator(text: str) -> str:
    """The most trusted of those that cut the rows into numbers under a header of like length."""
    scores, regular = {}, []
    for separator in _SEPARATORS:
        records = [row for row, _ in _records(text, separator, trial=True) if row]
        rows = [row for row in records if len(row) > 1][:60]
        # These are no part of a number, so rows of one length leave no doubt.
        if separator in "\t;|" and len(rows) > 1 and len(set(map(len, records))) == 1:
            return separator
        if len(rows) > 2 and len(set(map(len, records))) == 1 and _is_header(rows[0], separator):
            regular.append(separator)
        with_numbers = [row for row in rows if any(map(is_number, row))]
        lengths = Counter(len(row) for row in with_numbers)
        usual = max(lengths, key=lengths.__getitem__, default=0)
        # Decimal commas in a single column also give rows of one length, but no such header.
        headed = any(
            len(row) >= usual - (usual > 2) and not all(map(is_number, row)) for row in rows
        )
        scores[separator] = (len(with_numbers) if headed else 0) + len(rows) / 1000
    # Numbers among the words of a label, as in "25 % methanol", do not make spaces the separator.
    if regular == [","]:
        scores[" "] = 0
    best = max(scores.values())
    if best < 1:
        lines = len([line for line in text[:5000].split("\n")[:60] if line.strip()])
        return next(
            (
                s
                for s in _SEPARATORS[:-1]
                if 1000 * scores[s] > 0.9 * lines and not _one_number(text)
            ),
            _ONE_COLUMN,
        )
    return next(s for s in _SEPARATORS if scores[s] >= 0.6 * best)


def _is_header(row: Row, separator: str) -> bool:
    """It may number its columns, as a plate's does, unless spaces part those numbers too."""
    words = separator.join(str(cell or "") for cell in row).split()
    return not any(map(is_number, row)) or (separator == "," and not any(map(is_number, words)))


def _one_number(text: str) -> bool:
    return any(is_number(line.strip()) for line in text[:5000].split("\n")[:60])


class _Precision(TypedDict, total=False):
    float_precision: Literal["round_trip"]


@cache
def _exact_decimals() -> _Precision:
    """Options for `read_csv`. Older pandas counts leading zeros among the 17 digits it keeps."""
    import pandas as pd

    is_exact = pd.read_csv(io.StringIO("x\n0." + "0" * 20 + "1"))["x"][0] > 0
    return {} if is_exact else {"float_precision": "round_trip"}


def declared_separator(text: str, separator: str | None) -> tuple[str, str | None]:
    """The text without a first line such as `sep=;`, and the separator that it or the user gave."""
    if declared := re.match(r'"?sep=(\\t|.)"?[,;\t]*\n', text, re.I):
        text = text[declared.end() - 1 :]
        separator = separator or declared[1]
    separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(separator or "", separator)
    if separator and (len(separator.encode()) != 1 or separator in '"\n' or separator.isalnum()):
        raise FileError(
            Argument("separator"),
            f" must be one sign such as ';', or 'tab' or 'space', not {separator!r}.",
        )
    return text, separator


def parser_error(error: Exception, start: int) -> FileError:
    """pandas' complaint about text that begins after row `start`, behind one line of ours."""
    place = re.search(r"line (\d+)", str(error))
    quote = re.search(r"starting at row (\d+)", str(error))
    if place:
        cause = f"Row {int(place[1]) + start - 1} has more cells than the header"
    elif quote:
        cause = f"A quotation mark in row {int(quote[1]) + start} is never closed"
    else:
        cause = f"The text is not a table ({error})"
    return FileError(f"{cause}. Mend the file, or give ", Option("separator", with_flag=True), ".")


def check_padding(lines: int, width: int, characters: int) -> None:
    """Every line is filled up to the widest, so a little text could ask for much memory."""
    if lines * width > 2_000_000 + 10 * characters:
        raise FileError(
            f"The text spans {lines:,} rows and {width:,} columns, nearly all of them empty. "
            "Delete stray separators and empty lines, or give ",
            Option("separator", with_flag=True),
            ".",
        )


class Delimited(Sheet):
    def __init__(self, text: str, separator: str | None, skip: Collection[int] = ()) -> None:
        text, separator = declared_separator(text, separator)
        self.separator = separator or _separator(text)
        if self.separator == _ONE_COLUMN and skip:
            lines = enumerate(text[:_HEAD_CHARACTERS].split("\n"), 1)
            self.separator = _separator("\n".join(line for n, line in lines if n not in skip))
        if self.separator == " ":
            text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text.replace("\t", " "))
        self.text, self.end = text, _end(text, self.separator)
        records = _records(text[: min(self.end, _HEAD_CHARACTERS)], self.separator)
        self.head = [row for row, _ in records]
        self.starts = [0, *(end for _, end in records)]
        check_width(max(map(len, self.head), default=0))

    def _lines(self, start: int) -> list[str]:
        rest = self.text[max(self.starts[start], self.end - _HEAD_CHARACTERS) : self.end]
        lines = rest.rsplit("\n", TAIL_ROWS)[-TAIL_ROWS:] if rest else []
        # A line with an odd number of quotes belongs to a cell that spans lines.
        broken = [position for position, line in enumerate(lines) if line.count('"') % 2]
        return lines[broken[-1] + 1 :] if broken else lines

    def tail(self, start: int) -> Sequence[Row]:
        return [
            next((row for row, _ in _records(line, self.separator)), [])
            for line in self._lines(start)
        ]

    def body(self, start: int, footer: int, plain: Collection[int], decimal: str) -> list[Raw]:
        import pandas as pd

        cut = sum(len(line) + 1 for line in self._lines(start)[-footer:]) if footer else 0
        first, last = self.starts[start], max(self.end - cut, 0)
        width = max(map(len, self.head[max(start - 2, 0) :]), default=0) or 1
        if width > 10:
            check_padding(self.text.count("\n", first, last), width, max(last - first, 0))
        # A first line of full width keeps pandas from taking a longer one's cell as an index.
        # Its words keep pandas from reading the other columns' categories as numbers.
        opening = self.separator.join("0" if column in plain else "x" for column in range(width))
        # A view spares one copy of a large text.
        rows = (
            memoryview(self.text.encode())[first:last]
            if self.text.isascii()
            else self.text[first:last].encode(errors="replace")
        )
        try:
            frame = pd.read_csv(
                io.BytesIO(b"\n".join([opening.encode(), rows, b""])),
                sep=self.separator,
                header=None,
                dtype={column: "category" for column in range(width) if column not in plain},
                decimal=decimal if decimal != self.separator else ".",
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                **_exact_decimals(),
            )
        except (pd.errors.ParserError, OverflowError) as error:
            raise parser_error(error, start) from None
        columns = [frame[column].iloc[1:] for column in frame]
        return [c.to_numpy() if c.dtype.kind in "if" else factorised(c) for c in columns]
