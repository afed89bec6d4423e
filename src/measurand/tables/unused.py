"""Columns that nothing uses. All are listed, and those that could change a result are warned of."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np

from measurand.errors.wording import listing
from measurand.tables import vocabulary
from measurand.tables.cells import folded, means_no_number
from measurand.tables.columns import Array
from measurand.tables.provenance import UNUSED, Reading
from measurand.tables.spellings import is_number
from measurand.tables.worksheets import distinct

Doubt: TypeAlias = Literal["", "dilution", "istd", "replicates", "nominal", "analyte", "numbers"]
"""What an unused column may hold. Empty if it can hardly change a result."""

_FACTOR = re.compile(
    r"1 ?(?::|/|in) ?[0-9]{1,7}|[0-9]{1,7} ?(?:[x×]|-?fold)|[x×] ?[0-9]{1,7}", re.I
)
_NUMBER_AND_UNIT = re.compile(r"[-+]?[0-9][0-9.,]* ?[%°a-zµμ/]{1,8}", re.I)
_SUSPICIONS: dict[str, str] = {
    "dilution": "may hold dilution factors",
    "istd": "may hold the responses of an internal standard",
    "replicates": "may hold further replicates",
    "nominal": "may hold nominal values",
    "analyte": "may tell analytes apart, which are now pooled",
    "numbers": "holds numbers that vary",
}


def stem(heading: object) -> str:
    """'abs' for 'Abs 1' and 'Abs (2)'. Empty for a heading without such a number."""
    match = re.fullmatch(r"(\D+?)\W*[0-9]{1,2}\)?", vocabulary.heading_key(heading))
    return match[1] if match and match[1] != "column" else ""


def doubt_about(heading: str, cells: Array, design: Array, results: Collection[str]) -> Doubt:
    """`design` is equal for rows that count as alike, and `results` are the columns in use."""
    codes, values = distinct(cells)
    kept = [value for value in values if not means_no_number(value)]
    words = [str(v) for v in kept[:200] if isinstance(v, str) and not is_number(v)]
    if not kept or vocabulary.is_harmless(heading):
        return ""
    is_factor = any(map(_FACTOR.fullmatch, words))
    is_numeric = 2 * sum(not _NUMBER_AND_UNIT.fullmatch(w) for w in words) <= len(kept[:200])
    if not (is_numeric or is_factor):
        is_named = vocabulary.suggests(heading, "analyte") and len({*map(folded, kept)}) > 1
        return "analyte" if is_named or _is_crossed(codes, words, design) else ""
    if is_factor or vocabulary.suggests(heading, "dilution"):
        return "dilution" if {str(value).removesuffix(".0") for value in kept} != {"1"} else ""
    if len(kept) == 1 and (codes >= 0).all():
        return ""
    own = stem(heading)
    if own and any(own in (stem(other), vocabulary.heading_key(other)) for other in results):
        return "replicates"
    if vocabulary.suggests(heading, "istd"):
        return "istd"
    is_counter = kept[:200] == list(range(1, len(kept[:200]) + 1)) and (np.diff(codes) >= 0).all()
    if (is_counter and len(kept) > 4) or vocabulary.suggests(heading, "reported"):
        return ""
    return "nominal" if vocabulary.suggests(heading, "nominal") else "numbers"


def _is_crossed(codes: Array, labels: Sequence[str], design: Array) -> bool:
    """Whether the same samples come again under each label, as they do for each analyte."""
    is_numbering = len({label.rstrip("0123456789") for label in labels}) < 2
    if is_numbering or max(map(len, labels)) < 2 or (codes < 0).any():
        return False
    pairs = np.unique(design.astype(np.int64) * (codes.max() + 1) + codes)
    groups, own = np.divmod(pairs, codes.max() + 1)
    is_shared = np.bincount(groups)[groups] > 1
    return bool(2 * is_shared.sum() > len(pairs) and np.median(np.bincount(own)) > 1)


def unused_notes(doubts: Mapping[str, str], remedies: Mapping[str, str]) -> list[str]:
    """A warning for each kind of doubt. A remedy may hold `{column}`, `{columns}` and `{stem}`."""
    notes = []
    for doubt, suspicion in _SUSPICIONS.items():
        if not (names := [name for name in doubts if doubts[name] == doubt]):
            continue
        subject = f"Column {names[0]!r} was not used, and {suspicion}"
        if len(names) > 1:
            subject = f"Columns {listing(map(repr, names), 12)} were not used, and each {suspicion}"
        pattern = names[0][: len(stem(names[0]))] + "*"
        remedy = remedies[doubt]
        notes.append(
            f"{subject}. {remedy.format(column=repr(names[0]), stem=repr(pattern))} If it does not "
            f"matter, read the file with unused={names!r} (--unused)."
        )
    return notes


def recorded(readings: Iterable[Reading], used: Collection[str] = ()) -> dict[str, str]:
    """The columns that reading left unused, without those that a model names."""
    doubts: dict[str, str] = {}
    for name, doubt in (pair for reading in readings for pair in reading.unused.items()):
        if folded(name) not in used:
            doubts[name] = doubts.get(name) or doubt
    return doubts


def unused_lines(names: Collection[str]) -> list[str]:
    """For a summary's list of what was left out."""
    return [f"{UNUSED}{listing(map(repr, names), 100)}."] if names else []


RUN_REMEDIES = {
    **{
        name: f"To use it, give columns={{{{{name!r}: {{column}}}}}} (--columns)."
        for name in ("dilution", "istd", "nominal", "analyte")
    },
    "replicates": "To use them all, give wide=[{stem}], values_to='response' (--wide, "
    "--values-to).",
    "numbers": "To use it, name it in the formula, or say with columns= (--columns) that it holds "
    "the response, istd, nominal or dilution.",
}
