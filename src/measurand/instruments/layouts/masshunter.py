"""Agilent MassHunter, for LC, GC and ICP-MS: a row of groups over a row of measures.

The batch table has a row for each injection and groups of columns for each compound. The compound
table has a row for each compound and groups of columns for each injection.
"""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from measurand.errors import DataError
from measurand.instruments.export import (
    AFTER_DILUTION,
    BEFORE_DILUTION,
    INTERNAL_STANDARD,
    KIND,
    PARTNER,
    PLACE,
    Export,
    Patch,
    keys_of,
    labels,
    stacked,
    table,
    text_of,
)
from measurand.tables.cells import folded
from measurand.tables.vocabulary import heading_key, split_unit
from measurand.tables.worksheets import Worksheet, is_empty, tested

_MEANINGS = {
    "sample": ("name", "sample name"),
    "file": ("data file",),
    "time": ("acq date-time",),
    "role": ("type",),
    "level": ("level",),
    "nominal": ("exp conc",),
    "response": ("area", "resp", "cps", "count", "height"),
    "istd": ("istd area", "istd resp", "istd height"),
    "ratio": ("istd resp ratio", "rr"),
    "dilution": ("total dil", "dil", "dilution"),
    "reported": ("final conc", "calc conc", "conc", "meas conc"),
    "unit": ("units",),
    "retention_time": ("rt",),
    "ion_ratio": ("qualifier 1 ratio",),
    BEFORE_DILUTION: ("calc conc", "meas conc"),
    AFTER_DILUTION: ("final conc", "conc"),
}
_GROUP = re.compile(r"(.+) (Results|Method)", re.I)
_ISOTOPE = re.compile(
    r"[0-9]{1,3} (?:-> [0-9]{1,3} )?\[?[A-Z][a-z]?\]?(?: ?\( ?ISTD ?\))?(?: ?\[.*\])?", re.I
)
_QUALIFIER = re.compile(r"Qualifier(?: [0-9]+| ?\(.*\))", re.I)
_ISTD = re.compile(r" ?[(\[] ?ISTD ?[)\]]", re.I)
_SAMPLE_KEYS = {"data file", "name", "sample name", "type", "acq date-time"}


@dataclass
class _Group:
    """The columns of one compound or one injection, by heading."""

    name: str
    columns: dict[str, int] = field(default_factory=dict)
    qualifiers: list[str] = field(default_factory=list)

    def add(self, heading: str, column: int, qualifier: str | None = None) -> None:
        if qualifier:
            if qualifier not in self.qualifiers:
                self.qualifiers.append(qualifier)
            heading = f"Qualifier {self.qualifiers.index(qualifier) + 1} {heading}"
        self.columns.setdefault(heading, column)


def read(sheet: Worksheet) -> Export | None:
    for top in range(min(len(sheet) - 1, 30)):
        groups = [text_of(cell) for cell in sheet[top]]
        keys = set(keys_of(sheet[top + 1]))
        is_icp = any(map(_ISOTOPE.fullmatch, groups)) and bool(keys & {"cps", "count", "conc"})
        if (is_icp or any(map(_GROUP.fullmatch, groups))) and _SAMPLE_KEYS & keys:
            for position in range(1, len(groups)):
                groups[position] = groups[position] or groups[position - 1]
            measures = [text_of(cell) for cell in sheet[top + 1]]
            reader = _by_compound if "compound method" in keys_of(groups) else _by_injection
            body = sheet.take(slice(top + 2, None))
            export = stacked(reader(body, groups, measures))
            # An internal standard stands beside each of its analytes, and is read once.
            named = [column for column, measure in enumerate(measures) if measure]
            export = export.covering(Patch(np.unique(export.rows), named, "they come again"))
            return replace(export, meanings=_MEANINGS, has_peaks=not is_icp)
    return None


def _table(body: Worksheet, columns: dict[str, int]) -> Export:
    headings = {position: heading for heading, position in columns.items()}
    return table(body, [headings.get(p) for p in range(body.width)], slice(None), list(headings))


def _of_method(measure: str) -> str:
    """A method's RT is the expected one, and its Type is the compound's."""
    return f"Method {measure}" if heading_key(measure) in ("rt", "type", "name") else measure


def _partners(names: list[str]) -> dict[str, str]:
    """An internal standard's groups follow those of its analyte, if the table is laid out so.

    In a list of compounds sorted by name, an internal standard follows a mere neighbour.
    """
    pairs = [(a, b) for a, b in pairwise(names) if _ISTD.search(b) and not _ISTD.search(a)]
    partners = {analyte: _ISTD.sub("", istd) for analyte, istd in pairs}
    is_shared = len({*partners.values()}) < len(partners)
    is_complete = all(name in partners or _ISTD.search(name) for name in names)
    return partners if is_shared or is_complete else {}


def _spellings(compounds: dict[str, _Group]) -> dict[str, dict[str, str]]:
    """For each compound, from the headings that all share to its own.

    One may have Area where another has Resp., and each has its own unit. Beside analytes that have
    only concentrations, the counts of an internal standard are no response.
    """
    keys = {name: set(keys_of(group.columns)) for name, group in compounds.items()}
    of_analytes = {key for name, own in keys.items() if not _ISTD.search(name) for key in own}
    headings = {heading_key(h): h for group in compounds.values() for h in group.columns}

    def spelt(name: str, heading: str) -> list[str]:
        key = heading_key(heading)
        if key in _MEANINGS["response"] and of_analytes.isdisjoint(_MEANINGS["response"]):
            return [f"{heading} of the internal standard" if of_analytes else heading]
        if key == "resp" and "area" in headings and "area" not in keys[name]:
            return [heading, headings["area"]]
        return [split_unit(heading)[0] if key == "conc" else heading]

    return {
        name: {new: h for h in group.columns for new in spelt(name, h)}
        for name, group in compounds.items()
    }


def _by_injection(body: Worksheet, groups: list[str], measures: list[str]) -> list[Export]:
    sample, compounds = _Group(""), dict[str, _Group]()
    is_icp = not any(map(_GROUP.fullmatch, groups))
    current, sequence = sample, list[str]()
    for column, (group, measure) in enumerate(zip(groups, measures, strict=True)):
        match = _GROUP.fullmatch(group)
        name = match[1] if match else group if is_icp and group[:1].isdecimal() else ""
        if not measure:
            continue
        if not name:
            if heading_key(measure) in _MEANINGS["response"]:
                raise DataError(
                    f"No compound is named above the column {measure!r}. Export the batch again."
                )
            sample.add(measure, column)
        elif _QUALIFIER.fullmatch(name):
            current.add(measure, column, name)
        else:
            measure = _of_method(measure) if match and folded(match[2]) == "method" else measure
            current = compounds.setdefault(name, _Group(name))
            is_response = heading_key(measure) in _MEANINGS["response"]
            if is_response and measure in current.columns and not _ISTD.search(name):
                raise DataError(f"Two columns hold the {measure} of {name!r}. Rename one of them.")
            current.add(measure, column)
            sequence.append(name)
    partners = {} if is_icp else _partners(sequence)
    body = body.take(
        np.asarray(~is_empty(body.cells[:, list(sample.columns.values())]).all(axis=1))
    )
    shared, spellings = _table(body, sample.columns), _spellings(compounds)
    exports = []
    for name, compound in compounds.items():
        cells: dict[str, object] = {
            spelling: body.cells[:, compound.columns[heading]]
            for spelling, heading in spellings[name].items()
        }
        units = (split_unit(h)[1] for h in compound.columns if heading_key(h) == "conc")
        cells |= {"unit": unit} if (unit := next(units, "")) else {}
        known = {
            "analyte": _ISTD.sub("", name),
            KIND: INTERNAL_STANDARD if _ISTD.search(name) else "",
            PARTNER: partners.get(name),
            PLACE: shared.rows.astype(object),
        }
        own = Patch(body.numbers, list(compound.columns.values()))
        exports.append(shared.adding({**cells, **known}).covering(own))
    return exports


def _by_compound(body: Worksheet, groups: list[str], measures: list[str]) -> list[Export]:
    method, injections = _Group(""), list[_Group]()
    for column, (group, measure) in enumerate(zip(groups, measures, strict=True)):
        match = _GROUP.fullmatch(group)
        owner = injections[-1] if injections else method
        if not measure:
            continue
        if folded(group) in ("compound method", ""):
            method.add(measure if folded(measure) == "name" else _of_method(measure), column)
        elif match and _QUALIFIER.fullmatch(match[1]):
            owner.add(measure, column, match[1])
        elif match and folded(match[1]) in ("istd", "istd compound"):
            owner.add(f"ISTD {measure}", column)
        else:
            # Injections in a row may share their name, and then a measure comes again.
            if not injections or owner.name != group or measure in owner.columns:
                injections.append(_Group(group))
            injections[-1].add(measure, column)
    heading = next((h for h in method.columns if folded(h) == "name"), None)
    if heading is None:
        raise DataError("The compound table has no column Name. Add it to the export.")
    body = body.take(~is_empty(body.cells[:, method.columns[heading]]))
    names = labels(body.cells[:, method.columns.pop(heading)])
    is_istd = tested(names, lambda name: _ISTD.search(str(name)))
    for heading, column in method.columns.items():
        if folded(heading) == "method type":
            is_istd |= tested(body.cells[:, column], lambda kind: folded(kind) == "istd")
    known = {
        "analyte": np.array([_ISTD.sub("", name) for name in names], dtype=object),
        KIND: np.where(is_istd, INTERNAL_STANDARD, "").astype(object),
    }
    exports = []
    for place, injection in enumerate(injections):
        columns = method.columns | injection.columns
        cells = {heading: body.cells[:, column] for heading, column in columns.items()}
        export = Export(cells, body.numbers, patches=(Patch(body.numbers, [*columns.values()]),))
        export = export.adding({**known, PLACE: place})
        exports.append(
            export if export.heading("name") else export.adding({"Name": injection.name})
        )
    return exports
