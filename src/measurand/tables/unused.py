"""Columns that nothing uses. All are listed, and those that could change a result are warned of."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np

from measurand.errors.wording import listing
from measurand.tables import vocabulary
from measurand.tables.cells import as_number, folded, means_no_number
from measurand.tables.columns import Array
from measurand.tables.provenance import UNUSED, Reading
from measurand.tables.spellings import dilution_in, is_number
from measurand.tables.worksheets import distinct

Doubt: TypeAlias = Literal[
    "", "dilution", "istd", "replicates", "nominal", "analyte", "series", "exclusions", "numbers"
]
"""What an unused column may hold. Empty if it can hardly change a result."""

_DILUTED = re.compile(r"(?<!un)(?<!not )(?:dilut|verdünn)\w*\b.*[0-9]|[0-9].*\bdilut", re.I)
_ORDINAL = re.compile(
    r"\(?(?:[0-9]{1,2}(?:st|nd|rd|th)?\b|\b(?:[a-f]|i{1,3}|first|second|third|duplicate|repeat|"
    r"rep|replicate|inj|injection)\b)\)?"
)
_STACK = "To use them all, name every column of replicates in wide= (--wide)."
_MARKING = re.compile(r"(?:outlier|(?:in)?valid|use|keep|ignore|discard|(?:in|ex)clude)\??")
_EXCLUDING = {"exclusions": "If so, remove those rows, or for a run head it 'Exclude' or 'Use'."}
_VERDICTS = {*vocabulary.YES, *vocabulary.NO, "pass", "fail", "passed", "failed", "ok"}
_NUMBER_AND_UNIT = re.compile(r"[-+]?[0-9][0-9.,]* ?[%°a-zµμ/]{1,8}", re.I)
_SUSPICIONS: dict[str, str] = {
    "dilution": "may hold dilution factors",
    "istd": "may hold the responses of an internal standard",
    "replicates": "may hold further replicates",
    "nominal": "may hold nominal values",
    "analyte": "may tell analytes apart, which are now pooled",
    "series": "may tell runs apart, which now share one curve",
    "exclusions": "may mark rows that are not to count",
    "numbers": "holds numbers that vary",
}


def speaks_of_dilution(cell: object) -> bool:
    """As 'diluted 1:10' and 'Dilution factor: 5' do."""
    return isinstance(cell, str) and bool(_DILUTED.search(cell[:200]))


def stem(heading: object) -> str:
    """'abs' for 'Abs 1' and 'Abs (2)'. Empty for a heading without such a number."""
    match = re.fullmatch(r"(\D+?)\W*[0-9]{1,2}\)?", vocabulary.heading_key(heading))
    return match[1] if match and match[1] != "column" else ""


def doubt_about(
    heading: str, cells: Array, design: Array | None, results: Collection[str]
) -> Doubt:
    """`design` is equal for rows that count as alike, and `results` are the columns in use.

    Without a `design`, any labels that come again may be analytes.
    """
    codes, values = distinct(cells)
    kept = [value for value in values[:200] if not means_no_number(value)]
    words = [str(v)[:200] for v in kept if isinstance(v, str) and not is_number(v)]
    numbers = [number for number in map(as_number, kept) if number is not None]
    is_whole = all(number % 1 == 0 for number in numbers)
    if not kept or vocabulary.is_amount(heading):
        return ""
    if _may_dilute(heading, words, numbers, bool((codes < 0).any())):
        return "dilution"
    if _MARKING.fullmatch(folded(heading)) and (len(kept) > 1 or (codes < 0).any()):
        return "exclusions"
    if 2 * sum(not _NUMBER_AND_UNIT.fullmatch(word) for word in words) > len(kept):
        if len(labels := {*map(folded, words)}) < 2 or labels <= _VERDICTS:
            return ""
        is_named = vocabulary.suggests(heading, "analyte")
        if not is_named and vocabulary.is_bookkeeping(heading):
            return ""
        return "analyte" if is_named or _is_grouping(codes, words, design) else ""
    if len(kept) == 1 and (codes >= 0).all():
        return ""
    is_count = is_whole and vocabulary.is_bookkeeping(heading)
    if vocabulary.is_worked_out(heading) or (is_count and max(numbers, default=0) <= len(cells)):
        return ""
    if any(_is_sibling(heading, other) for other in results):
        return "replicates"
    if is_count:
        return ""
    if vocabulary.suggests(heading, "istd"):
        return "istd"
    is_counter = numbers == list(range(1, len(kept) + 1)) and (np.diff(codes) >= 0).all()
    is_description = vocabulary.heading_key(heading) in vocabulary.DESCRIPTIONS
    if (is_counter and len(kept) > 4) or is_description:
        return ""
    if vocabulary.suggests(heading, "reported") and design is not None:
        return ""
    return "nominal" if vocabulary.suggests(heading, "nominal") else "numbers"


def _may_dilute(heading: str, words: list[str], numbers: list[float], has_gaps: bool) -> bool:
    if any(map(speaks_of_dilution, words)):
        return True
    if vocabulary.is_bookkeeping(heading) and not vocabulary.is_remark(heading):
        return False
    if any(map(dilution_in, words)):
        return True
    if vocabulary.suggests(heading, "dilution"):
        return any(n != 1 for n in numbers) or any(re.search("[2-9]|10", word) for word in words)
    # Whole factors for some samples, and none for the others.
    is_factors = bool(numbers) and all(n % 1 == 0 and n > 0 for n in numbers) and max(numbers) > 1
    is_factor_name = re.search(r"\b(?:fa[ck]tor|ratio)\b", heading, re.I)
    is_correction = re.fullmatch(r"f|corr\w*\.?(?: factor)?|conversion factor", folded(heading))
    return bool(is_factors and (is_correction or (is_factor_name and (has_gaps or 1 in numbers))))


def _is_sibling(heading: str, result: str) -> bool:
    """'Abs 2' or 'Abs B' beside 'Abs 1' or 'Abs', or a word such as 'Duplicate'."""
    own, other = (
        _ORDINAL.sub("", vocabulary.heading_key(name)).strip() for name in (heading, result)
    )
    return own == other or (not own and bool(_ORDINAL.search(vocabulary.heading_key(heading))))


def _is_grouping(codes: Array, labels: Sequence[str], design: Array | None) -> bool:
    """Whether the same samples come again under each label, as they do for each analyte."""
    is_numbering = len({label.rstrip("0123456789") for label in labels}) < 2
    if is_numbering or max(map(len, labels)) < 2 or (codes < 0).any():
        return False
    if design is None:
        return bool(np.median(np.bincount(codes)) > 1)
    pairs = np.unique(design.astype(np.int64) * (codes.max() + 1) + codes)
    groups, own = np.divmod(pairs, codes.max() + 1)
    is_shared = np.bincount(groups)[groups] > 1
    return bool(2 * is_shared.sum() > len(pairs) and np.median(np.bincount(own)) > 1)


def unused_notes(doubts: Mapping[str, str], remedies: dict[str, str]) -> list[str]:
    """A warning for each kind of doubt. A remedy may hold `{column}` and `{stem}`."""
    notes = []
    for doubt, suspicion in _SUSPICIONS.items():
        if not (names := [name for name in doubts if doubts[name] == doubt]):
            continue
        subject = f"Column {names[0]!r} was not used, and {suspicion}"
        if len(names) > 1:
            subject = f"Columns {listing(map(repr, names), 12)} were not used, and each {suspicion}"
        pattern = names[0][: len(stem(names[0]))] + "*"
        remedy = (
            (_EXCLUDING | remedies)[doubt] if doubt != "replicates" or stem(names[0]) else _STACK
        )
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
        for name in ("dilution", "istd", "nominal", "analyte", "series")
    },
    "replicates": "To use them all, give wide=[{stem}], values_to='response' (--wide, "
    "--values-to).",
    "numbers": "To use it, say with columns= (--columns) that it holds the response, istd, "
    "nominal or dilution.",
}
