"""The end of a report: the data that went in, and how each result was made from them."""

import re
from collections.abc import Iterator, Sequence

from measurand.display.numbers import as_written, given
from measurand.display.summary import Facts, Grid, Remarks
from measurand.errors.wording import listing, plural
from measurand.modeling.result import Result
from measurand.reporting import versions
from measurand.reporting.encoding import Encoder, digest
from measurand.reporting.json_types import Entry, Json
from measurand.reporting.parts import Data, Heading, Paragraph, Part
from measurand.reporting.plain_words import Wording, spaced, typed_value
from measurand.reporting.saved_result import first_reported, saved_of
from measurand.tables.columns import Columns
from measurand.tables.provenance import Reading

MOST_DATA_ROWS = 20_000
_SHORT = 20
_LETTERS = 130
"""So many fit across a page, in the type of a data table."""

_STEPS = {
    "fit": "Fit",
    "FromFit": "Quantity from a fit",
    "inverse": "Inverse prediction",
    "monte_carlo": "Monte Carlo propagation",
    "propagate": "Law of propagation",
    "assess": "Assessment",
    "LogNormal": "Log-normal",
    "StudentT": "Student's t",
    "TypeA": "Type A",
}
_OPTIONS = {
    "by": "grouping",
    "dof": "degrees of freedom",
    "high": "high settings",
    "k_detection": "factor for detection",
    "k_quantification": "factor for quantification",
    "reading_u": "standard uncertainty of a reading",
    "reference_u": "standard uncertainty of the reference",
    "sd": "standard deviation",
    "u": "standard uncertainty",
    "u_added": "standard uncertainty of the amount added",
    "u_x": "standard uncertainty of the concentrations",
    "y": "readings",
}
"""Those whose own names tell a reader too little."""
_FORMULAS = ("formula", "weights", "calibration")


def encoded_calls(results: Sequence[Result]) -> Encoder:
    encoder = Encoder(strict=False)
    for result in results:
        encoder.value(result)
    return encoder


def _texts_in(value: Json) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list):
        yield from (text for item in value for text in _texts_in(item))
    elif isinstance(value, dict):
        yield from _texts_in([item for name, item in value.items() if name not in _FORMULAS])


def users_texts(encoder: Encoder) -> Iterator[str]:
    """Every heading, label and name that went into the results, but no formula."""
    for entry, original in zip(encoder.objects, encoder.originals, strict=True):
        if not isinstance(original, Columns):
            yield from _texts_in(entry)
            continue
        yield from (reading.file for reading in original.readings)
        for name, column in original.columns.items():
            cells = column.cells.values if column.cells else ()
            yield from (text for text in (name, *cells) if isinstance(text, str))


def appendix(
    results: Sequence[Result], encoder: Encoder, wording: Wording, *, with_rows: bool
) -> Iterator[Part]:
    record = _Record(encoder, wording)
    yield Heading("Data", anchor="data", on_new_page=with_rows)
    readings = (
        r for table in encoder.originals if isinstance(table, Columns) for r in table.readings
    )
    for facts in dict.fromkeys(tuple(_file_facts(reading).items()) for reading in readings):
        yield Facts("", dict(facts))
    for number, (key, table) in enumerate(record.tables.items(), 1):
        yield Facts(
            f"Table {number}{record.origin(key)}",
            {"Rows": f"{len(table):,}", "SHA-256 of its values": key},
        )
        if with_rows:
            yield from _grids(table)
            if (hidden := len(table) - MOST_DATA_ROWS) > 0:
                yield Paragraph(f"{hidden} further rows are not shown; the hash covers them.")
    if not record.tables:
        yield Paragraph("No table is recorded. The steps below give the inputs.")
    yield Heading("Reproduction", anchor="reproduction")
    yield Facts("Steps, with every option and seed in force", record.steps())
    yield from record.lists.values()
    firsts = (first for first in map(first_reported, results) if first is not None)
    earlier = dict.fromkeys(versions.spelt(saved_of(first).entry["versions"]) for first in firsts)
    now = versions.spelt(versions.installed())
    lines = [f"First saved with: {text}" for text in earlier]
    yield Remarks("Versions", [*lines, f"This report: {now}" if lines else now])


def _file_facts(reading: Reading) -> dict[str, str | None]:
    options = (f"{spaced(name)}: {typed_value(text)}" for name, text in reading.options.items())
    return {
        "File": reading.file,
        "SHA-256": reading.sha256 or None,
        "Read as": reading.layout or None,
        "Options": "; ".join(options) or None,
        "Left out": "; ".join(e.describe(MOST_DATA_ROWS) for e in reading.left_out) or None,
        "Changed": "The table was changed after it was read." if reading.changed else None,
    }


def _cell(cell: object) -> str:
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return as_written(cell, 15) if isinstance(cell, float) else str(cell)


def _grids(table: Columns) -> Iterator[Part]:
    """A table that is wider than the page goes on below, with the rows that have more."""
    numbers = list(map(str, table.rows[:MOST_DATA_ROWS]))
    first = max(map(len, ["row", *numbers])) + 2
    pieces: list[dict[str, list[str]]] = [{}]
    widths, constants = [first], []
    for name, column in table.columns.items():
        cells = list(map(_cell, column.to_array()[:MOST_DATA_ROWS].tolist()))
        if len(cells) > _SHORT and len(set(cells)) == 1:
            constants.append(f"{name} is {cells[0] or 'empty'}")
            continue
        width = min(max(map(len, [name, *cells])), 40) + 2
        if widths[-1] + width > _LETTERS:
            pieces.append({})
            widths.append(first)
        pieces[-1][name] = cells
        widths[-1] += width
    if constants:
        yield Paragraph(f"In every row below, {'; '.join(constants)}.", "aside")
    texts = [name for name, column in table.columns.items() if column.cells]
    for piece, width in zip(pieces, widths, strict=True):
        rows = list(zip(numbers, *piece.values(), strict=True))
        rows = rows if piece is pieces[0] else [row for row in rows if any(row[1:])]
        across = min(max(_LETTERS // width, 1), 3) if len(rows) > _SHORT else 1
        yield Data(Grid("", ["row", *piece], rows, texts), across)


def _name(name: str) -> str:
    """AccuracyProfile as "Accuracy profile"."""
    return _STEPS.get(name, spaced(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).capitalize())


def _is_nested(value: Json) -> bool:
    """Whether it is a mapping that holds others."""
    pairs = value.get("dict", ()) if isinstance(value, dict) else ()
    return any(isinstance(item, dict) and "dict" in item for _, item in pairs)


def _for_one_run(guideline: Json) -> Json:
    """Without the criteria for validating a method, which do not judge a run."""
    if not _is_nested(guideline):
        return guideline
    return {"dict": [pair for pair in guideline["dict"] if pair[0] != "validation"]}


class _Record:
    """Tables and steps are numbered apart, and equal tables share their number."""

    def __init__(self, encoder: Encoder, wording: Wording) -> None:
        self.objects, self.wording = encoder.objects, wording
        self.tables: dict[str, Columns] = {}
        self.names: list[str] = []
        self.keys: dict[int, str] = {}
        """For each object that is a table, its key among the tables."""
        self.lists: dict[str, Facts] = {}
        """Options that are too long for a sentence, such as a guideline. Equal ones stand once."""
        steps = 0
        for entry, original in zip(encoder.objects, encoder.originals, strict=True):
            if isinstance(original, Columns):
                self.tables.setdefault(key := digest(entry["table"]), original)
                self.keys[len(self.names)] = key
                self.names.append(f"table {list(self.tables).index(key) + 1}")
            else:
                steps += 1
                self.names.append(f"step {steps}")

    def origin(self, key: str) -> str:
        """What follows a table's number: the options that were given it, and its files."""
        options = dict.fromkeys(
            spaced(name)
            for entry in self.objects
            for name, value in (entry.get("options") or {}).items()
            if name != "data" and isinstance(value, dict)
            if self.keys.get(value.get("object", -1)) == key
        )
        files = dict.fromkeys(r.file for r in self.tables[key].readings if r.sha256)
        parts = [listing(options), f"from {listing(files, 4)}" if files else ""]
        return f": {', '.join(filter(None, parts))}" if any(parts) else ""

    def steps(self) -> dict[str, str]:
        return {
            name.capitalize().replace(" ", "\N{NO-BREAK SPACE}"): self._step(entry)
            for name, entry in zip(self.names, self.objects, strict=True)
            if "table" not in entry
        }

    def _step(self, entry: Entry) -> str:
        if "function" in entry:
            return f"The laboratory's own function “{entry['function']}”, which is not recorded."
        if "unknown" in entry:
            return f"A {_name(entry['unknown']).lower()}, whose making is not recorded."
        for key in ("group", "output"):
            if key in entry:
                return f"The {key} “{self._words(entry[key])}” of {self._words(entry['of'])}."
        if "scipy" in entry:
            head = f"SciPy's distribution “{entry['scipy']}”"
        elif own := entry.get("model") or entry.get("distribution"):
            head = f"As defined in {self._words(own)}"
        else:
            head = _name(entry.get("call") or entry["type"])
        head += f" of {self._words(entry['on'])}" if "on" in entry else ""
        options = entry.get("options") or entry.get("attributes", {})
        if entry.get("arguments"):
            options = {"parameters": entry["arguments"], **options}
        if entry.get("type") == "Quantification" and options.get("guideline"):
            options = options | {"guideline": _for_one_run(options["guideline"])}
        stated = [
            f"{_OPTIONS.get(name, spaced(name))}: "
            + (self.wording.formula(words) if name in _FORMULAS else words)
            for name, value in options.items()
            if value is not None and (words := self._option(name, value))
        ]
        return f"{head}, with {'; '.join(stated)}." if stated else f"{head}."

    def _option(self, name: str, value: Json) -> str:
        if not _is_nested(value):
            return self._words(value)
        if (key := digest(value)) not in self.lists:
            heading = f"List {len(self.lists) + 1}: {spaced(name)}"
            self.lists[key] = Facts(heading, dict(self._lines(value, name == "guideline")))
        return f"list {list(self.lists).index(key) + 1}"

    def _lines(self, value: Entry, is_ours: bool, *path: str) -> Iterator[tuple[str, str]]:
        """A line for each entry, under the names that lead to it."""
        for key, item in value["dict"]:
            names = (*path, spaced(self._words(key)) if is_ours else self._words(key))
            if _is_nested(item) and len(names) < 3:
                yield from self._lines(item, is_ours, *names)
            else:
                yield ", ".join(names), self._words(item)

    def _words(self, value: Json, *, is_inner: bool = False) -> str:
        if value is None or isinstance(value, bool):
            return "none" if value is None else "yes" if value else "no"
        if isinstance(value, float):
            return given(value) if float(given(value)) == value else repr(value)
        if isinstance(value, list):
            items = [self._words(item, is_inner=True) for item in value[:MOST_DATA_ROWS]]
            if hidden := len(value) - len(items):
                items.append(f"… and {plural(hidden, 'more value')}; SHA-256: {digest(value)}")
        elif not isinstance(value, dict):
            return str(value)
        elif "dict" in value:
            pairs = ([self._words(side, is_inner=True) for side in pair] for pair in value["dict"])
            items = [f"{key} is {item}" for key, item in pairs]
        elif "array" in value:
            return self._words(value["array"], is_inner=is_inner)
        else:
            ((tag, content),) = value.items()
            if tag == "object":
                return self.names[content]
            return content.replace("inf", "infinite") if tag == "float" else str(content)
        text = ", ".join(items) or "none"
        return f"({text})" if is_inner else text
