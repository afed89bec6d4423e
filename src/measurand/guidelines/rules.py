"""The criteria of a validation, as a guideline's file states them."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from measurand.guidelines import entries
from measurand.guidelines.entries import Content, wrong
from measurand.guidelines.mass_fraction import mass_fraction
from measurand.numerics.ties import at_most, exceeds

EXPERIMENTS: dict[str, str] = {
    "calibration": "Calibration",
    "accuracy": "Accuracy",
    "precision": "Precision",
    "selectivity": "Selectivity",
    "carry-over": "Carry-over",
    "matrix": "Matrix effect",
    "dilution": "Dilution",
    "stability": "Stability",
    "reinjection": "Reinjection",
    "extraction recovery": "Extraction recovery",
    "reanalysis": "Reanalysis",
    "suitability": "Suitability",
    "identification": "Identification",
    "limits": "Lower limits",
}
"""Each with its heading."""
OF_ALL_QCS = ("calibration", "accuracy", "precision", "identification", "limits")
"""The experiments that the ordinary standards and QCs serve."""


class Scale(NamedTuple):
    """The values that a limit can have, and how one number alone is meant."""

    least: float
    most: float
    is_share: bool
    alone: Literal["upper", "lower", "around 0", "around 1"]


DEVIATION = Scale(-1, 1, True, "around 0")
RECOVERY = Scale(0, 3, True, "around 1")
SPREAD = Scale(0, 1, True, "upper")
SHARE = Scale(0, 1, True, "lower")
AT_LEAST = Scale(0, math.inf, False, "lower")
AT_MOST = Scale(0, math.inf, False, "upper")


class Kind(NamedTuple):
    scale: Scale
    experiments: tuple[str, ...]
    """Those that it can serve, its default first."""
    settings: tuple[str, ...] = ()
    needs_tolerances: bool = False


_SPIKED = ("matrix", "dilution", "stability", "selectivity", "reinjection")
_DESIGN = ("results", "replicates", "series", "levels", "conditions")
_BY_LEVEL = ("lloq", "uloq", "bands", *_DESIGN)
_BLANKS = ("selectivity", "carry-over")
_SOURCES = ("conditions", "normal_lots")
_OF_AN_EXPERIMENT = ("per", "low", "high", "normal_lots")

KINDS: dict[str, Kind] = {
    "count": Kind(AT_LEAST, ("calibration", "accuracy", "precision"), ("of",)),
    "placement": Kind(SHARE, ("accuracy",), ("low", "high", "at_uloq")),
    "legal_levels": Kind(SHARE, ("accuracy",)),
    "range": Kind(AT_LEAST, ("accuracy",)),
    "passing": Kind(
        SHARE,
        ("calibration", "accuracy", "selectivity", "reinjection"),
        (*_OF_AN_EXPERIMENT, *_DESIGN),
        needs_tolerances=True,
    ),
    "levels_passing": Kind(AT_LEAST, ("calibration",), needs_tolerances=True),
    "ends_passing": Kind(AT_LEAST, ("calibration",), ("replicates",), needs_tolerances=True),
    "back_calculated": Kind(DEVIATION, ("calibration",), ("levels",)),
    "correlation": Kind(Scale(0, 1, False, "lower"), ("calibration",), ("levels",)),
    "slope": Kind(Scale(-math.inf, math.inf, False, "lower"), ("calibration",), ("levels",)),
    "intercept": Kind(DEVIATION, ("calibration",), ("levels",)),
    "limit_from_curve": Kind(AT_MOST, ("limits",), ("factor", "levels")),
    "decision_limit": Kind(AT_MOST, ("limits",), ("factor", "prohibited_factor", *_DESIGN)),
    "detection_capability": Kind(AT_MOST, ("limits",), ("factor", *_DESIGN)),
    "bias": Kind(DEVIATION, ("accuracy", *_SPIKED), (*_OF_AN_EXPERIMENT, "confidence", *_BY_LEVEL)),
    "recovery": Kind(
        RECOVERY, ("accuracy", *_SPIKED), (*_OF_AN_EXPERIMENT, "confidence", *_BY_LEVEL)
    ),
    "cv": Kind(SPREAD, ("precision", *_SPIKED), (*_OF_AN_EXPERIMENT, *_BY_LEVEL)),
    "repeatability": Kind(SPREAD, ("precision",), ("confidence", "at_one_level", *_BY_LEVEL)),
    "intermediate_precision": Kind(
        SPREAD, ("precision",), ("confidence", "at_one_level", *_BY_LEVEL)
    ),
    "total_error": Kind(SPREAD, ("accuracy",), _BY_LEVEL),
    "tolerance_limits": Kind(DEVIATION, ("accuracy",), _BY_LEVEL),
    "interference": Kind(SPREAD, _BLANKS, _SOURCES),
    "istd_interference": Kind(SPREAD, _BLANKS, _SOURCES),
    "blanks_below": Kind(SHARE, _BLANKS, _SOURCES),
    "blank": Kind(SPREAD, ("selectivity",), ("conditions",)),
    "matrix_effect": Kind(DEVIATION, ("matrix",), ("conditions",)),
    "matrix_factor": Kind(SPREAD, ("matrix",), ("bands", "conditions")),
    "extraction_recovery": Kind(
        Scale(0, 3, True, "lower"), ("extraction recovery",), ("results", "levels")
    ),
    "hook": Kind(SHARE, ("dilution",)),
    "reanalysis": Kind(SHARE, ("reanalysis",), ("tolerance",)),
    "suitability": Kind(SPREAD, ("suitability",), ("results",)),
    "retention_time": Kind(AT_MOST, ("identification",), ("relative",)),
    "ion_ratio": Kind(DEVIATION, ("identification",)),
}
"""`validation.criteria` has a function that measures each."""

COUNTED = ("curves", "blanks", "zeros", "levels")
_GROUPINGS = ("series", "level", "condition", "dilution")
_NEEDED = ("of", "factor", "prohibited_factor", "tolerance")
_FLAGS = ("at_uloq", "normal_lots")
_IF_ABSENT = ("not assessed", "not checked", "does not apply")
OWN_LIMITS = ("placement", "legal_levels")
"""The kinds that work out their limits themselves."""


class Limits(NamedTuple):
    lower: float = math.nan
    upper: float = math.nan
    """NaN where there is no such limit."""

    @property
    def are_set(self) -> bool:
        return not (math.isnan(self.lower) and math.isnan(self.upper))


class Band(NamedTuple):
    end: float
    """The mass fraction at which it ends."""
    is_inclusive: bool
    limits: Limits

    def holds(self, fraction: float) -> bool:
        return bool(
            at_most(fraction, self.end) if self.is_inclusive else exceeds(self.end, fraction)
        )


class Design(NamedTuple):
    """The least that an experiment must have for a criterion to be assessed."""

    results: int = 1
    replicates: int = 1
    """In each of so many `series`."""
    series: int = 1
    levels: int = 1
    conditions: int = 1
    at_one_level: int = 0
    """So many results at a single level will do in place of several `levels`."""


class Rule(NamedTuple):
    key: str
    kind: str
    name: str
    section: str
    experiment: str
    limits: Limits
    lloq: Limits | None
    uloq: Limits | None
    bands: tuple[Band, ...]
    per: tuple[str, ...]
    design: Design
    of: str
    numbers: Mapping[str, float]
    """The other settings of its kind."""
    if_absent: str = "not assessed"
    """What it is if no sample belongs to its experiment."""
    is_stated: bool = False
    """Whether it needs no limit, and is then only stated."""


def _limits(entry: Content, place: str, scale: Scale) -> Limits:
    lower, upper = (
        entries.number(entry[side], f"{place}.{side}", scale.most, scale.least)
        if side in entry
        else math.nan
        for side in ("lower", "upper")
    )
    if lower > upper:
        raise wrong(place, f"has a lower limit of {lower:g} above its upper one of {upper:g}.")
    if scale in (SPREAD, DEVIATION):
        entries.refuse_whole(lower if math.isnan(upper) else upper, place)
    ideal = {"around 0": 0, "around 1": 1}.get(scale.alone, math.nan)
    if lower > ideal or upper < ideal:
        raise wrong(
            place,
            f"has limits that an exact result would fail. They lie around {100 * ideal:g} %, as in "
            f"lower = {ideal - 0.15:g}, upper = {ideal + 0.15:g}.",
        )
    return Limits(lower, upper)


def _own_limits(content: object, place: str, scale: Scale, keys: Sequence[str] = ()) -> Limits:
    limits = _limits(entries.table(content, place, ("lower", "upper", *keys)), place, scale)
    if not limits.are_set:
        raise wrong(place, "needs a lower limit, an upper limit, or both.")
    return limits


def _band(content: object, place: str, scale: Scale) -> Band:
    entry = entries.table(content, place, ("up_to", "below", "lower", "upper"))
    limits, ends = (
        _own_limits(entry, place, scale, ("up_to", "below")),
        entry.keys() - {"lower", "upper"},
    )
    if len(ends) != 1:
        if ends:
            raise wrong(place, "takes up_to or below, not both.")
        return Band(math.inf, True, limits)
    (key,) = ends
    match = re.fullmatch(
        r"([0-9]{1,9}(?:\.[0-9]+)?) ?(.+)", entries.text(entry[key], f"{place}.{key}")
    )
    if match is None or (unit := mass_fraction(match[2])) is None:
        raise wrong(f"{place}.{key}", 'must be a mass fraction with its unit, such as "10 µg/kg".')
    return Band(float(match[1]) * unit, key == "up_to", limits)


def _bands(content: object, place: str, scale: Scale) -> tuple[Band, ...]:
    if not isinstance(content, list | tuple) or not content:
        raise wrong(place, 'must be a list such as [{ up_to = "1 mg/kg", upper = 0.2 }, ...].')
    bands = tuple(_band(one, f"{place}[{n}]", scale) for n, one in enumerate(content, 1))
    ends = [band.end for band in bands]
    if ends != sorted(set(ends)) or ends[-1] != math.inf:
        raise wrong(place, "must rise, and the last must have no end.")
    return bands


def _setting(name: str, value: object, place: str) -> float:
    if name in _FLAGS:
        return float(entries.flag(value, place))
    is_fraction = name in ("confidence", "tolerance", "relative", "high")
    found = entries.number(value, place, 1 if is_fraction else math.inf)
    if found == 0 or (name == "confidence" and not 0.5 < found < 1):
        raise wrong(place, f"cannot be {found:g}.")
    if name in ("tolerance", "relative"):
        entries.refuse_whole(found, place)
    return found


def _groupings(value: object, place: str) -> tuple[str, ...]:
    words = value if isinstance(value, list | tuple) else [value]
    return tuple(entries.word(one, place, _GROUPINGS) for one in words)


def parse_rule(key: str, content: object) -> Rule:
    place = f"validation.criteria.{key}"
    if not isinstance(content, Mapping):
        raise wrong(place, "must be a table of a kind and its limits, or false to leave it out.")
    name = entries.word(content.get("kind", key), f"{place}.kind", KINDS)
    kind = KINDS[name]
    sides = () if name in OWN_LIMITS else ("lower", "upper")
    common = ("kind", "name", "section", "experiment", "if_absent", "stated")
    entry = entries.table(content, place, (*common, *sides, *kind.settings))
    needed = ("low", "high") if name == "placement" else _NEEDED
    if lacking := [one for one in kind.settings if one in needed and one not in entry]:
        raise wrong(place, f"needs {lacking[0]}.")
    limits = _limits(entry, place, kind.scale)
    if "bands" in entry and limits.are_set:
        raise wrong(place, "has bands and limits of its own. Keep one or the other.")
    lloq, uloq = (
        _own_limits(entry[end], f"{place}.{end}", kind.scale) if end in entry else None
        for end in ("lloq", "uloq")
    )
    counts = {n: entries.whole(entry[n], f"{place}.{n}") for n in Design._fields if n in entry}
    others = (entry.keys() & kind.settings) - {
        "lloq",
        "uloq",
        "bands",
        "per",
        "of",
        *Design._fields,
    }
    experiment = entry.get("experiment", kind.experiments[0])
    experiment = entries.word(experiment, f"{place}.experiment", kind.experiments)
    if "if_absent" in entry and experiment in OF_ALL_QCS:
        raise wrong(
            f"{place}.if_absent", "goes only with an experiment that samples are marked for."
        )
    return Rule(
        key=key,
        kind=name,
        name=entries.text(entry.get("name", key.replace("_", " ").capitalize()), f"{place}.name"),
        section=entries.text(entry.get("section", ""), f"{place}.section"),
        experiment=experiment,
        limits=limits,
        lloq=lloq,
        uloq=uloq,
        bands=_bands(entry["bands"], f"{place}.bands", kind.scale) if "bands" in entry else (),
        per=_groupings(entry.get("per", ()), f"{place}.per"),
        design=Design(**counts),
        of=entries.word(entry["of"], f"{place}.of", COUNTED) if "of" in entry else "",
        numbers={n: _setting(n, entry[n], f"{place}.{n}") for n in others},
        if_absent=entries.word(
            entry.get("if_absent", _IF_ABSENT[0]), f"{place}.if_absent", _IF_ABSENT
        ),
        is_stated=entries.flag(entry.get("stated", False), f"{place}.stated"),
    )
