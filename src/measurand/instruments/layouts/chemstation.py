"""Agilent ChemStation: a printed report for each injection, with tables of fixed width."""

import re
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise

from measurand.errors import DataError
from measurand.errors.wording import listing
from measurand.instruments.export import (
    AFTER_DILUTION,
    INTERNAL_STANDARD,
    KIND,
    PARTNER,
    PLACE,
    Export,
    Patch,
    from_records,
    text_of,
    ungrouped,
)
from measurand.tables.provenance import LeftOut
from measurand.tables.vocabulary import heading_key, split_unit
from measurand.tables.worksheets import Worksheet

Record = dict[str, object]
Line = tuple[int, str]

_MEANINGS = {
    "sample": ("sample name",),
    "file": ("data file",),
    "time": ("injection date",),
    "response": ("area", "height"),
    "reported": ("amount",),
    "retention_time": ("rettime",),
    AFTER_DILUTION: ("amount",),
}
_FIELDS = {
    name: re.compile(pattern, re.I)
    for name, pattern in {
        "Data File": r"^Data File\b[ :]*(?:[A-Z]:)?(?:[^:]*[\\/])?(.+?)(?: +Sample Name:.*)?$",
        "Sample Name": r"\bSample Name *: *(\S.*?)(?: {3,}\S[^:]*:.*)?$",
        "Injection Date": r"^Injection Date *: *(\S.*?)(?: {2,}[A-Z][^:]{2,}:.*)?$",
        "Seq. Line": r"\bSeq\. Line *: *([0-9]+)",
        "Multiplier": r"^Multiplier[ :]*:[ :]*(\S+)",
        "Dilution": r"^Dilution[ :]*:[ :]*(\S+)",
    }.items()
}
_TITLE = re.compile(r"[\w%() ]+ Report\b[^:]*", re.I)
_SIGNAL = re.compile(r"Signal ([0-9]+) *: *([^,]*).*", re.I)
_RULER = re.compile(r"-+\|[-|]+")
_TIME = re.compile(r"[0-9]+[.,][0-9]+")
_CLOSING = re.compile(r"Totals\b.*|={5,}|Uncalibrated Peaks.*", re.I)
_PAGE = re.compile(r"Data File\b.*|Sample Name *:.*|.*(?:[0-9]:[0-9]{2}|Page +[0-9]).*", re.I)
_DATA = re.compile(r"\D*(?:[0-9]+[.,][0-9]+\W*)+")
_END = re.compile(r"\*+ End of Report \*+", re.I)


@dataclass
class _Injection:
    row: int
    fields: Record = field(default_factory=dict)
    reports: list[list[tuple[int, Record]]] = field(default_factory=list)
    """The peaks under each title, with their rows."""
    strays: list[int] = field(default_factory=list)
    is_whole: bool = False
    is_in_table: bool = False

    @property
    def peaks(self) -> list[tuple[int, Record]]:
        """Of the last report with amounts, which follows any recalibration, or else with names."""
        return max(
            reversed(self.reports),
            key=lambda own: [any(h in peak for _, peak in own) for h in ("Amount", "Name", "Sig")],
            default=[],
        )


def read(sheet: Worksheet) -> Export | None:
    top = [cell for cell in sheet.cells[:300, 0] if isinstance(cell, str)]
    has_date = any(map(_FIELDS["Injection Date"].match, top))
    if not (has_date and any(_TITLE.fullmatch(c) or _FIELDS["Data File"].match(c) for c in top)):
        return None
    lines = _lines(sheet)
    injections = [_injection(own) for own in _split(lines)]
    if not any(injection.reports for injection in injections):
        return None
    last, notes = injections[-1], []
    if last.is_in_table:
        raise DataError(
            f"The report that begins in row {last.row} ends inside its table of peaks, so the "
            "file was cut short. Export it again."
        )
    for injection in injections[:-1]:
        injection.is_whole = not injection.is_in_table
    if cut := [injection.row for injection in injections if not injection.is_whole]:
        notes.append(
            f"The report that begins in row {listing(cut)} has no 'End of Report', so it may have "
            "been cut short, and lack peaks. Export it again."
        )
    if strays := [row for injection in injections for row in injection.strays]:
        notes.append(
            f"Row {listing(strays)} stands in a table of peaks, and was not understood. Correct "
            "it, or leave it out with skip= (--skip)."
        )
    export = _export(injections)
    # A line holds its numbers as text, so they are not found cell by cell.
    known = {*export.rows.tolist(), *(row for entry in export.left_out for row in entry.rows)}
    others = [row for row, text in lines if row not in known and re.search("[0-9]", text)]
    ends = [row for row, text in lines if _END.fullmatch(text)]
    if last.is_whole and (below := [r for r, t in lines if r > ends[-1] and _DATA.fullmatch(t)]):
        notes.append(
            f"Did not read the numbers in row {listing(below)}, after the end of the report. If "
            "they do not matter, leave the rows out with skip= (--skip)."
        )
    left_out = (*export.left_out, LeftOut("the report's headings and totals", tuple(others)))
    export = replace(export, meanings=_MEANINGS, notes=(*export.notes, *notes), left_out=left_out)
    return export.covering(Patch(sheet.numbers))


def _lines(sheet: Worksheet) -> list[Line]:
    """A line may have been split at its commas or bars, and has lost its leading spaces."""
    sign = sheet.separator or " "
    texts = (sign.join("" if c is None else str(c) for c in row) for row in sheet)
    pairs = zip(sheet.numbers.tolist(), texts, strict=True)
    return [(row, text.rstrip(sign).strip()) for row, text in pairs]


def _split(lines: list[Line]) -> list[list[Line]]:
    """Each page names its data file again, so an injection lasts until another is named."""
    starts, current, has_ended, has_date = [0], "", False, False
    for position, (_, text) in enumerate(lines):
        is_file = bool(_FIELDS["Data File"].match(text))
        is_date = bool(_FIELDS["Injection Date"].match(text))
        if (is_file and (has_ended or current not in ("", text))) or (is_date and has_date):
            starts.append(position)
            has_ended = has_date = False
        current = text if is_file else current
        has_date |= is_date
        has_ended |= bool(_END.fullmatch(text))
    return [lines[a:b] for a, b in pairwise([*starts, len(lines)])]


def _cut(text: str, bars: list[int], indent: int) -> list[str]:
    """Each word belongs to the column in which its middle stands."""
    cells = [""] * (len(bars) + 1)
    for word in re.finditer(r"\S+", text):
        start, end = word.start() + indent, word.end() + indent
        column = len(bars) if start > bars[-1] else bisect_left(bars, (start + end - 1) / 2)
        cells[column] = f"{cells[column]} {word[0]}".strip()
    return cells


def _header(above: list[str], bars: list[int]) -> list[tuple[str, str]]:
    """Each column's heading and unit. 'Area' over '%' is another measure than 'Area'."""
    upper, lower = above if not re.match("RetTime|Peak", above[-1], re.I) else (above[-1], "")
    indent = (bars[0] - len(lower.partition(" ")[0]) + 1) // 2
    return [
        (f"{name.title()} %" if "%" in unit and "[" not in unit else name.title(), unit)
        for name, unit in zip(_cut(upper, bars, 0), _cut(lower, bars, indent), strict=True)
    ]


def _peak(text: str, header: list[tuple[str, str]], bars: list[int]) -> Record | None:
    """The first column is set flush right, which gives a line its indent back."""
    cells = _cut(text, bars, bars[0] - len(text.partition(" ")[0]))
    found = {name: cell for (name, _), cell in zip(header, cells, strict=True) if name and cell}
    if not _TIME.fullmatch(found.get("Rettime", "")):
        return None
    unit = split_unit(f"Amount {dict(header).get('Amount', '')}")[1]
    peak = {name: cell if name == "Name" else ungrouped(cell) for name, cell in found.items()}
    return peak | {"unit": unit or None}


def _injection(lines: list[Line]) -> _Injection:
    own, lines = _Injection(lines[0][0]), [line for line in lines if line[1]]
    texts = [text for _, text in lines]
    header: list[tuple[str, str]] = []
    bars: list[int] = []
    signals: dict[object, str] = {}
    signal, is_report = "", False
    for position, (row, text) in enumerate(lines):
        if header and (peak := _peak(text, header, bars)):
            own.reports[-1].append((row, peak | {"Sig": signals.get(peak.get("Sig"), signal)}))
        elif _RULER.fullmatch(text) and position > 1:
            bars = [place for place, sign in enumerate(text) if sign == "|"]
            header = _header(texts[position - 2 : position], bars)
            names = {heading_key(name) for name, _ in header}
            if not (is_report and "rettime" in names and "lvl" not in names):
                header = []
        elif _END.fullmatch(text):
            own.is_whole, header = True, []
        elif match := _SIGNAL.fullmatch(text):
            signal, header = match[2].strip(), []
            signals[int(match[1])] = signal
        elif _TITLE.fullmatch(text):
            is_report, header = "summed" not in text.lower(), []
            own.reports += [[]] if is_report else []
        elif _CLOSING.fullmatch(text):
            header = []
        elif header and not _PAGE.fullmatch(text):
            is_header = any(map(_RULER.fullmatch, texts[position + 1 : position + 3]))
            own.strays += [row] if not is_header and re.search("[0-9]", text) else []
        for name, pattern in _FIELDS.items():
            if match := pattern.search(text):
                own.fields.setdefault(name, match[1])
    own.is_in_table = bool(header)
    return own


def _described(injection: _Injection) -> Record:
    """ChemStation multiplies an amount by both its Multiplier and its Dilution."""
    fields = dict(injection.fields)
    factors = [ungrouped(fields.pop(name, 1.0)) for name in ("Multiplier", "Dilution")]
    first, second = factors
    if isinstance(first, float) and isinstance(second, float):
        return fields | {"dilution": first * second, PLACE: injection.row}
    return fields | {"dilution": " x ".join(map(str, factors)), PLACE: injection.row}


def _name(peak: Record) -> str:
    return "" if (name := text_of(peak.get("Name"))) == "?" else name


def _export(injections: list[_Injection]) -> Export:
    peaks = [peak for injection in injections for _, peak in injection.peaks]
    if not peaks:
        raise DataError(
            "This ChemStation report has no peaks. Leave the file out, or print it as an External "
            "Standard Report, which lists the compounds that were not found."
        )
    compounds = dict.fromkeys((_name(peak), peak["Sig"]) for peak in peaks if _name(peak))
    counts = Counter(name for name, _ in compounds)
    has_signals = len({peak["Sig"] for peak in peaks}) > 1

    def analyte(peak: Record) -> str:
        name = _name(peak) or f"peak at {peak['Rettime']} min"
        is_clear = counts[name] == 1 if compounds else not has_signals
        return name if is_clear else f"{name} ({peak['Sig']})"

    records, rows, unnamed, repeated = [], [], [], []
    for injection in injections:
        own = [(row, peak) for row, peak in injection.peaks if _name(peak) or not compounds]
        unnamed += [row for row, peak in injection.peaks if compounds and not _name(peak)]
        repeated += [
            r for part in injection.reports if part is not injection.peaks for r, _ in part
        ]
        listed = {(_name(peak), peak["Sig"]) for _, peak in own}
        absent = [key for key in compounds if injection.is_whole and key not in listed]
        own += [(injection.row, {"Name": name, "Sig": signal}) for name, signal in absent]
        istds = {peak.get("Istd"): analyte(peak) for _, peak in own if _is_istd(peak)}
        is_paired = len(istds) == sum(_is_istd(peak) for _, peak in own)
        shared = _described(injection)
        for row, peak in own:
            kind = INTERNAL_STANDARD if _is_istd(peak) else None
            partner = istds.get(peak.get("Istd")) if is_paired else None
            known = {"analyte": analyte(peak), KIND: kind, PARTNER: partner}
            records.append(shared | {h: c for h, c in peak.items() if h != "Name"} | known)
            rows.append(row)
    left_out = {"peaks without a name": unnamed, "the same peaks in another report": repeated}
    note = (
        "The report names no compound, so each peak is called by its retention time, and is not "
        "matched with those of other injections. To calibrate, name the peaks in ChemStation's "
        "calibration table, and print the report again."
    )
    return replace(
        from_records(records, rows),
        left_out=tuple(LeftOut(why, tuple(own)) for why, own in left_out.items() if own),
        notes=() if compounds else (note,),
    )


def _is_istd(peak: Record) -> bool:
    return text_of(peak.get("Type")).upper().endswith("I")
