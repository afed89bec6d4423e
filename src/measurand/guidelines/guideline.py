"""A guideline's content, checked: anything in it that would have no effect is refused."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from measurand.errors.wording import listing
from measurand.guidelines import entries
from measurand.guidelines.checks import Criterion
from measurand.guidelines.entries import Content, wrong
from measurand.guidelines.rules import KINDS, Rule, parse_rule
from measurand.guidelines.run_criteria import MEASURES, SETTINGS, SHARES


class Tolerances(NamedTuple):
    standard: float
    lloq: float
    uloq: float
    qc: float


class Guideline(NamedTuple):
    """What it says of one run."""

    title: str
    source: str
    replicates: Literal["single", "mean"]
    tolerances: Tolerances
    criteria: tuple[Criterion, ...]
    closing_standards: bool
    dilution_qcs: bool
    """Whether a run should have these. Their lack is told, and rejects no run."""
    remarks: tuple[str, ...]
    has_extraction: bool = False
    """Whether its validation has the experiment of extraction recovery."""
    correct_beyond: float | None = None
    """How far the mean recovery may be from 1 before results are to be corrected for it."""

    def criterion(self, kind: str) -> Criterion | None:
        return next((criterion for criterion in self.criteria if criterion.kind == kind), None)


class ValidationGuideline(NamedTuple):
    """What it says of a method."""

    title: str
    source: str
    run: Guideline | None
    rules: tuple[Rule, ...]
    rejects_standards: bool
    remarks: tuple[str, ...]
    acceptance: float | None
    content: float
    """These two are the accuracy profile's."""
    by_matrix: bool
    """Whether accuracy and precision are judged for each matrix."""

    @property
    def has_extraction(self) -> bool:
        return any(rule.kind == "extraction_recovery" for rule in self.rules)


_WISHES = ("closing_standards", "dilution_qcs")


def _remarks(texts: object, place: str) -> tuple[str, ...]:
    each = texts if isinstance(texts, list | tuple) else [texts]
    return tuple(entries.text(one, place) for one in each)


def _criterion(kind: str, content: object) -> Criterion:
    place, settings = f"run.criteria.{kind}", SETTINGS.get(kind, ())
    table = entries.table(content, place, ("section", "lower", "upper", *settings))
    most = 1 if kind in (*SHARES, "qcs_per_sample") else math.inf
    lower, upper = (
        entries.number(table[side], f"{place}.{side}", most) if side in table else math.nan
        for side in ("lower", "upper")
    )
    if lower > upper or (math.isnan(lower) and math.isnan(upper)):
        raise wrong(place, "needs a lower limit, an upper limit above it, or both.")
    counts = {
        name: entries.number(table[name], f"{place}.{name}") for name in settings if name in table
    }
    if any(count % 1 for count in counts.values()):
        raise wrong(place, f"needs a whole number for {listing(counts)}.")
    whole = {name: int(count) for name, count in counts.items()}
    return Criterion(kind, str(table.get("section", "")), lower, upper, **whole)


def _run(content: object, title: str, source: str) -> Guideline:
    run = entries.table(
        content,
        "run",
        ("replicates", "tolerances", "criteria", *_WISHES, "correct_beyond", "remarks"),
    )
    given = entries.table(run.get("tolerances"), "run.tolerances", Tolerances._fields)
    stated = {**dict.fromkeys(("lloq", "uloq"), given.get("standard")), **given}
    tolerances = Tolerances(
        *(entries.number(stated.get(n), f"run.tolerances.{n}", 1) for n in Tolerances._fields)
    )
    if not all(tolerances):
        raise wrong("run.tolerances", "must all be above zero.")
    for name, tolerance in tolerances._asdict().items():
        entries.refuse_whole(tolerance, f"run.tolerances.{name}")
    replicates = run.get("replicates", "single")
    if replicates not in ("single", "mean"):
        raise wrong("run.replicates", f'must be "single" or "mean", not {replicates!r}.')
    listed = entries.table(run.get("criteria"), "run.criteria", MEASURES).items()
    criteria = tuple(_criterion(kind, entry) for kind, entry in listed if entry is not False)
    if not criteria:
        raise wrong("run.criteria", "is empty, so nothing could fail. Add a criterion.")
    closing, diluted = (entries.flag(run.get(name, False), f"run.{name}") for name in _WISHES)
    remarks = _remarks(run.get("remarks", ()), "run.remarks")
    how: Literal["single", "mean"] = "mean" if replicates == "mean" else "single"
    guideline = Guideline(title, source, how, tolerances, criteria, closing, diluted, remarks)
    if (beyond := run.get("correct_beyond", False)) is False:
        return guideline
    return guideline._replace(correct_beyond=entries.number(beyond, "run.correct_beyond", 1))


def _validation(
    content: object, title: str, source: str, run: Guideline | None
) -> ValidationGuideline:
    own = entries.table(
        content,
        "validation",
        ("reject_standards", "by_matrix", "remarks", "acceptance", "content", "criteria"),
    )
    listed = own.get("criteria")
    if not isinstance(listed, Mapping) or all(entry is False for entry in listed.values()):
        raise wrong("validation.criteria", "is empty, so nothing could fail. Add a criterion.")
    rules = tuple(parse_rule(key, entry) for key, entry in listed.items() if entry is not False)
    rejects = entries.flag(own.get("reject_standards", False), "validation.reject_standards")
    needy = [f"criteria.{rule.key}" for rule in rules if KINDS[rule.kind].needs_tolerances]
    if run is None and (needy or rejects):
        raise wrong(
            f"validation.{[*needy, 'reject_standards'][0]}",
            "needs the table run, with its tolerances.",
        )
    shares = {
        n: entries.number(own[n], f"validation.{n}", 1)
        for n in ("acceptance", "content")
        if n in own
    }
    if impossible := [name for name, share in shares.items() if share in (0, 1)]:
        raise wrong(f"validation.{impossible[0]}", "must lie between 0 and 1, ends excluded.")
    remarks = _remarks(own.get("remarks", ()), "validation.remarks")
    return ValidationGuideline(
        title,
        source,
        run,
        rules,
        rejects,
        remarks,
        shares.get("acceptance"),
        shares.get("content", 0.8),
        entries.flag(own.get("by_matrix", False), "validation.by_matrix"),
    )


def _parts(content: Content) -> tuple[str, Guideline | None, ValidationGuideline | None]:
    top = entries.table(
        content, "the top level", ("title", "source", "extends", "run", "validation")
    )
    title, source = (
        str(top.get("title", "the laboratory's own criteria")),
        str(top.get("source", "")),
    )
    run = _run(top.get("run"), title, source) if "run" in top or "validation" not in top else None
    return (
        title,
        run,
        _validation(top["validation"], title, source, run) if "validation" in top else None,
    )


def parse_guideline(content: Content) -> Guideline:
    title, run, validation = _parts(content)
    if run is None:
        raise wrong(
            "run",
            f"is missing: {title} has no criteria for a single run. "
            "Validate the method with it, or add the table.",
        )
    return run._replace(has_extraction=validation is not None and validation.has_extraction)


def parse_validation(content: Content) -> ValidationGuideline:
    title, _, validation = _parts(content)
    if validation is None:
        raise wrong(
            "validation", f"is missing: {title} judges single runs only. Add the table, or extends."
        )
    return validation
