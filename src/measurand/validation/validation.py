"""The description of a validation against a guideline."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import TypeAlias, cast

import numpy as np

from measurand.calibration.model import Calibration
from measurand.calibration.quantifier import Grouping, steps_of
from measurand.errors import Argument, DataError, Option, OptionError, checks
from measurand.errors.wording import identical, listing, suggestion
from measurand.guidelines.entries import Content
from measurand.guidelines.files import GivenGuideline, Limit, guideline_content, with_limits
from measurand.guidelines.guideline import ValidationGuideline, parse_validation
from measurand.guidelines.rules import EXPERIMENTS, Limits, Rule
from measurand.instruments import copies, preparations, selection
from measurand.instruments.reader import RunOptions, load_run
from measurand.modeling.binding import simple_formula
from measurand.modeling.frozen import snapshot
from measurand.modeling.model import B, Model, Selected
from measurand.modeling.result import Omitted
from measurand.tables.cells import folded
from measurand.tables.columns import Columns
from measurand.tables.options import Options
from measurand.tables.sources import Data, as_columns
from measurand.tables.stamps import stamped
from measurand.tolerance.interface import Method
from measurand.validation.criteria.evidence import Evidence, Legal, by_level
from measurand.validation.criteria.judging import Judged, judge
from measurand.validation.criteria.scatter import scatter_of
from measurand.validation.profile import AccuracyProfile
from measurand.validation.study_data import Found, calibrated, given_concentrations, is_withdrawn
from measurand.validation.study_doubts import doubts_of
from measurand.validation.study_lines import lines_of
from measurand.validation.study_profile import StudyProfile
from measurand.validation.study_runs import with_accepted_runs
from measurand.validation.study_samples import samples_of
from measurand.validation.validation_figures import ValidationFigures
from measurand.validation.validation_result import ValidationFit

ByAnalyte: TypeAlias = float | Mapping[str, float] | None

_SCOPES = {
    "linearity|curves?": ("calibration",),
    "recovery|trueness|range": ("accuracy",),
    "repeatability|reproducibility|intermediate precision": ("precision",),
    "accuracy (?:and |& )?precision": ("accuracy", "precision"),
}
"""Other names for a validation's experiments, beside those that a run's column may have."""
_NAMED_FOR = {
    "stability": "stab[a-z]*|stb|f/?t|fts|bts?|lts?|freeze|thaw|bench[a-z]*",
    "matrix": "me|lot|matrix effect",
    "reinjection": "re-?inj[a-z]*",
    selection.EXTRACTION: "post[-_ ]?(?:spike|extr)[a-z]*|unextracted",
}


def _scoped(name: object) -> tuple[str, ...]:
    text = re.sub("[-_]", " ", folded(checks.text("scope", name)))
    for pattern, experiments in _SCOPES.items():
        if re.fullmatch(pattern, text):
            return experiments
    return (selection.experiment_named(text) or text,)


def _unjudged(evidence: Evidence) -> list[str]:
    names = dict.fromkeys(s.name for s in evidence.of("", "unknown") if s.nominal > 0)
    if not names:
        return []
    return [
        f"{listing(map(repr, names), 3)}: a nominal value and the role 'unknown', so not judged. "
        "If they are spiked samples, give them the role 'qc' with roles= (--roles)."
    ]


def _unmarked(evidence: Evidence, rules: Sequence[Rule]) -> list[str]:
    """QCs that are named for an experiment would quietly swell accuracy and precision."""
    marked = {s.experiment for s in evidence.samples}
    asked = {r.experiment for r in rules if "condition" in r.per or r.if_absent == "not checked"}
    notes = []
    for experiment in sorted(asked & _NAMED_FOR.keys() - marked):
        pattern = re.compile(f"(?<![a-z])(?:{_NAMED_FOR[experiment]})(?![a-z])", re.IGNORECASE)
        if names := dict.fromkeys(s.name for s in evidence.qcs if pattern.search(s.name)):
            notes.append(
                f"{listing(map(repr, names), 3)} count towards accuracy and precision, but are "
                f"named like samples of the experiment '{experiment}'. If they are, say so in a "
                "column 'experiment' of a table for samples= (--samples)."
            )
    return notes


def _unstated(judged: Sequence[Judged]) -> list[str]:
    """A figure without a limit holds up no verdict, so what it lacks is told."""
    lacking = (one for one in judged if one.check.verdict == "stated" and one.lacking)
    return list(dict.fromkeys(f"{one.rule.name}: {one.lacking}." for one in lacking))


def _counted_again(found: Found, evidence: Evidence, guideline: ValidationGuideline) -> list[str]:
    """Rows that count as independent, and may not be."""
    notes = []
    if guideline.run is None or guideline.run.replicates == "single":
        rows = [s.row for s in evidence.samples if s.role == "qc" and s.experiment != "suitability"]
        counted = found.run.with_column("nominal", found.nominal).take(np.array(rows, dtype=int))
        notes += preparations.repeated_names(counted)
    is_exact = all(own.fitted.is_exact for own in found.curves.values())
    if any(rule.of == "curves" for rule in guideline.rules) and not is_exact:
        notes += [
            f"The standards of series {second} have the very readings of series {first}, yet "
            "each counts as a curve of its own. Give each run its own standards."
            for first, second in copies.copied_series(
                found.run, selection.with_role(found.run, "standard")
            )
        ]
    return notes


def _full_run(rules: Sequence[Rule]) -> int:
    """The replicates of a run for accuracy, where the guideline accepts smaller runs otherwise."""
    accuracy = [rule for rule in rules if rule.experiment == "accuracy"]
    if not any(rule.kind == "passing" for rule in accuracy):
        return 0
    return max((rule.design.replicates for rule in accuracy if "series" in rule.per), default=0)


@dataclass(frozen=True, eq=False)
class Validation(Model["ValidationFit[Validation[Grouping]]", B]):
    """Hold a method against a guideline's criteria, with a verdict on each.

    `calibration` is refitted in each series of the run, or is `"reported ~ nominal"`. `guideline`
    is "ich-m10", "ich-m10-lba", "ich-q2", "sante", "eu-2021-808", "aoac" or the path of your own
    file, and `limits` sets or changes its limits by criterion. `scope` names the experiments of a
    partial validation. `level` names a column that groups QCs which were weighed apart.

    `acceptance`, `content`, `confidence` and `method` are the accuracy profile's. `legal_limit`
    (the MRL, or for a `prohibited` substance its reference point for action) and `screening` (the
    screening target concentration) serve CCα and CCβ: each is a number, or a dict by analyte.
    """

    calibration: str | Calibration
    data: Data = None
    _: KW_ONLY
    guideline: GivenGuideline
    scope: Sequence[str] | None = None
    limits: Mapping[str, Limit] | None = None
    level: str | None = None
    acceptance: float | tuple[float, float] | None = None
    content: float | None = None
    confidence: float | None = None
    method: Method = "mee"
    legal_limit: ByAnalyte = None
    prohibited: bool = False
    screening: ByAnalyte = None

    def _check(self) -> None:
        if isinstance(self.calibration, str):
            simple_formula(self.calibration, "reported ~ nominal")
        elif not isinstance(self.calibration, Calibration) or self.calibration.by:
            raise OptionError(
                "The first argument must be 'reported ~ nominal' or an unfitted Calibration "
                "without ",
                Option("by"),
                ".",
            )
        if not isinstance(self.limits, Mapping | None):
            raise OptionError(
                Argument("limits"), " must be a dict such as {'repeatability': 0.02}."
            )
        checks.text("level", self.level or "")
        # The model keeps the criteria themselves, so that it depends on no file.
        object.__setattr__(self, "guideline", snapshot(guideline_content(self.guideline)))
        _ = self._scope, self._profile
        kinds = {rule.kind for rule in self._guideline.rules}
        checks.flag("prohibited", self.prohibited)
        for name in ("legal_limit", "screening", "prohibited"):
            if (value := getattr(self, name)) is None or value is False:
                continue
            if not kinds & {"decision_limit", "detection_capability"}:
                raise OptionError(
                    Option(name),
                    " serves CCα and CCβ, which this guideline does not have. Leave it out.",
                )
            if name != "prohibited":
                for number in value.values() if isinstance(value, Mapping) else [value]:
                    checks.positive(name, number)

    @cached_property
    def _guideline(self) -> ValidationGuideline:
        content = cast(Content, self.guideline)
        guideline = parse_validation(with_limits(content, self.limits) if self.limits else content)
        if self.acceptance is None:
            return guideline
        sides = self.acceptance if isinstance(self.acceptance, tuple) else (self.acceptance,) * 2
        below, above = (checks.positive("acceptance", side) for side in (sides[0], sides[-1]))
        rules = (
            r._replace(limits=Limits(-below, above))
            if r.kind == "tolerance_limits" and not r.limits.are_set
            else r
            for r in guideline.rules
        )
        return guideline._replace(rules=tuple(rules))

    @property
    def _named_scope(self) -> list[str]:
        given = self.scope if isinstance(self.scope, tuple | set | frozenset) else [self.scope]
        return [] if self.scope is None else [one for name in given for one in _scoped(name)]

    @cached_property
    def _rules(self) -> tuple[Rule, ...]:
        """An experiment that the scope names, or that was given a limit, may not be absent."""
        rules = self._guideline.rules
        limited = {
            r.experiment for r in rules if (self.limits or {}).get(r.key, False) is not False
        }
        wanted = limited.union(self._named_scope)
        return tuple(
            r._replace(if_absent="not assessed") if r.experiment in wanted else r for r in rules
        )

    @cached_property
    def _scope(self) -> tuple[str, ...] | None:
        if self.scope is None:
            return None
        known = [
            name for name in EXPERIMENTS if any(r.experiment == name for r in self._guideline.rules)
        ]
        names = self._named_scope
        if not names or (unknown := [name for name in names if name not in known]):
            problem = (
                f" names {unknown[0]!r}, which this guideline does not ask for."
                f"{suggestion(unknown[0], known)}"
                if names
                else " is empty."
            )
            raise OptionError(Argument("scope"), f"{problem} Choose from {listing(known, 12)}.")
        needed = {r.experiment for r in self._guideline.rules if r.if_absent == "not assessed"}
        return None if set(names) >= needed else tuple(name for name in known if name in names)

    @cached_property
    def _acceptance(self) -> float | tuple[float, float] | None:
        """The user's, or else that of the combined approach, or else the guideline file's."""
        combined = (r.limits for r in self._guideline.rules if r.kind == "tolerance_limits")
        sides = next(((-low, high) for low, high in combined if low < 0 < high), None)
        own = sides[0] if sides and sides[0] == sides[1] else sides
        return self.acceptance or own or self._guideline.acceptance

    @cached_property
    def _profile(self) -> AccuracyProfile[None]:
        return AccuracyProfile(
            "reported ~ nominal",
            acceptance=self._acceptance or 0.2,
            content=self._guideline.content if self.content is None else self.content,
            confidence=self.confidence,
            method=self.method,
        )

    def _tables(self, data: Columns) -> dict[str, Columns]:
        if not data.is_run:
            frame = stamped(data) if data.readings else data.to_frame()
            data = as_columns(load_run([frame], RunOptions(), Options()))
        return {"data": replace(data, notes=(*data.notes, *self._unmatched_limits(data)))}

    def _unmatched_limits(self, run: Columns) -> list[str]:
        analytes, notes = run.labels("analyte")[1], []
        known = set(map(folded, analytes))
        for option, limits in (("legal_limit", self.legal_limit), ("screening", self.screening)):
            names = limits if isinstance(limits, Mapping) else ()
            if unknown := [name for name in names if folded(name) not in known]:
                notes.append(
                    f"{Option(option, with_flag=True)} names {listing(map(repr, unknown), 4)}, "
                    f"but the analytes are {listing(map(repr, analytes), 4)}, so that limit was "
                    f"not used.{suggestion(unknown[0], analytes)}"
                )
        return notes

    def _from_run(self, run: Columns) -> Selected:
        if (
            not selection.with_role(run, "standard").any()
            and not selection.is_marked(run, "experiment").any()
        ):
            selection.require_role(run, "qc", "QCs")
        run = selection.with_extraction_named(run, is_asked=self._guideline.has_extraction)
        return Selected(run, selection.exclusions(run), selection.unknown_experiments(run))

    def _legal(self, run: Columns) -> Legal:
        analyte = folded(run["analyte"].to_array()[0])

        def own(value: ByAnalyte) -> float | None:
            if isinstance(value, Mapping):
                return next(
                    (float(x) for name, x in value.items() if folded(name) == analyte), None
                )
            return None if value is None else float(value)

        return Legal(own(self.legal_limit), self.prohibited, own(self.screening))

    def _in_scope(self, judged: Judged) -> bool:
        """Every result rests on the curves, so their failures always count."""
        own = judged.check
        is_basic = own.experiment == "calibration" and (
            own.verdict == "fail" or not judged.rule.key
        )
        return self._scope is None or own.experiment in self._scope or is_basic

    def _fit(self, data: Columns) -> ValidationFit[Validation[Grouping]]:
        guideline, curve = self._guideline, self.calibration
        unit = (
            self.unit or ("" if isinstance(curve, str) else curve.unit) or selection.unit_of(data)
        )
        if isinstance(curve, str):
            found = given_concentrations(
                simple_formula(curve, "reported ~ nominal"), data, guideline
            )
        else:
            curve = replace(curve, unit=unit)
            found = calibrated(curve, data, guideline)
        by_mean = guideline.run is not None and guideline.run.replicates == "mean"
        samples = samples_of(found, self.level, by_mean=by_mean, by_matrix=guideline.by_matrix)
        if not any(sample.state != "excluded" for sample in samples):
            raise DataError("All of its injections are excluded. Restore some, or leave it out.")
        withdrawn, copied = is_withdrawn(found.run), copies.copied_qcs(found.run)
        evidence = Evidence(
            samples=[sample for sample in samples if not withdrawn[sample.row]],
            withdrawn=list(dict.fromkeys(s.series for s in samples if withdrawn[s.row])),
            lines=list(lines_of(found, samples)),
            unfitted=found.unfitted,
            tolerances=guideline.run.tolerances if guideline.run else None,
            full_run=_full_run(guideline.rules),
            unit=unit,
            legal=self._legal(data),
            experiments=frozenset(sample.experiment for sample in samples),
            has_copies=bool(copied),
            by_matrix=guideline.by_matrix,
        )
        evidence = with_accepted_runs(evidence, guideline, found.as_routine)
        doubts = doubts_of(evidence, guideline, found.as_routine)
        profile = StudyProfile(
            self._profile, found.run, evidence.qcs, unit, self._acceptance is not None
        )
        judged = judge(evidence, self._rules, profile.promise)
        notes = [*found.notes, *_unmarked(evidence, guideline.rules), *_unjudged(evidence)]
        notes += [
            *copied,
            *(doubt.note for doubt in doubts if doubt.note),
            *_unstated(judged),
            *_counted_again(found, evidence, guideline),
        ]
        notes += selection.relabelled(selection.unit_of(data), unit)
        levels = by_level(evidence.spiked("precision")).values()
        if flat := [own[0] for own in levels if scatter_of(own).sd == 0]:
            notes.append(
                identical(f"results at {listing(s.label or f'{s.level:g}' for s in flat)}")
            )
        return ValidationFit(
            model=self,
            notes=tuple(notes),
            _omitted=Omitted(tuple(found.left_out)),
            _profile=profile,
            _curve=None if isinstance(curve, str) else curve,
            _curves=found.curves,
            _figures=ValidationFigures(
                guideline=guideline._replace(rules=self._rules),
                model_text=curve if isinstance(curve, str) else steps_of(curve).text,
                is_calibrated=not isinstance(curve, str),
                analyte=str(data["analyte"].to_array()[0]),
                evidence=evidence,
                judged=[one for one in judged if self._in_scope(one)],
                outside=[one for one in judged if not self._in_scope(one)],
                scope=self._scope,
                doubts=[doubt.clause for doubt in doubts if doubt.clause],
            ),
        )
