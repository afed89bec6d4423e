"""One criterion held against what was observed, and the outcome of many."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, cast

from measurand.display import overview
from measurand.display.numbers import given, nominal, number, percent
from measurand.display.summary import Grid
from measurand.numerics.ties import at_least, at_most

Verdict = Literal["pass", "fail", "not assessed", "does not apply", "stated"]
"""The last two count neither way. A figure is only stated where nothing limits it."""
Outcome = Literal["pass", "fail", "incomplete"]


class Criterion(NamedTuple):
    kind: str
    section: str = ""
    lower: float = math.nan
    upper: float = math.nan
    """NaN where there is no such limit."""
    replicates: int = 1
    levels: int = 0


class Observation(NamedTuple):
    what: str
    value: float
    detail: str = ""
    """How the value came about, or if it is NaN, what is lacking."""
    level: float = math.nan
    is_share: bool = False
    scale: float = 0.0
    """The size of the numbers whose rounding error the value carries."""
    words: str = ""
    """The same as a clause, for the verdict of a run that it holds up."""
    can_pass: bool = True
    applies: bool = True


class Check(NamedTuple):
    criterion: str
    section: str
    series: object
    level: float
    observed: float
    lower: float
    upper: float
    verdict: Verdict
    detail: str
    is_share: bool
    experiment: str = ""
    condition: str = ""
    label: str = ""
    """The level as the laboratory calls it."""
    words: str = ""

    @property
    def name(self) -> str:
        level = self.label or ("" if math.isnan(self.level) else nominal(self.level))
        return (
            self.criterion
            + (f" at {level}" if level else "")
            + (f", {self.condition}" if self.condition else "")
        )


COLUMNS = Check._fields[:9]


def check(criterion: Criterion, seen: Observation, series: object) -> Check:
    value, lower, upper = float(seen.value), criterion.lower, criterion.upper
    holds = (math.isnan(lower) or at_least(value, lower, seen.scale)) and (
        math.isnan(upper) or at_most(value, upper, seen.scale)
    )
    verdict: Verdict = "pass" if holds else "fail"
    if not seen.applies:
        verdict = "does not apply"
    elif math.isnan(value) or (holds and not seen.can_pass):
        verdict = "not assessed"
    return Check(
        *(seen.what, criterion.section, series, seen.level, value, lower, upper),
        *(verdict, seen.detail, seen.is_share),
        words=seen.words,
    )


def deciding(checks: Iterable[Check]) -> list[Check]:
    return [check for check in checks if check.verdict not in ("does not apply", "stated")]


def worst_of(checks: Iterable[Check]) -> overview.Verdict:
    return overview.worst(cast(overview.Verdict, check.verdict) for check in deciding(checks))


def outcome_of(checks: Iterable[Check]) -> Outcome:
    verdict = worst_of(checks)
    return "incomplete" if verdict == "not assessed" else verdict


def objections(checks: Sequence[Check]) -> str:
    """Why a run is not accepted, as clauses. Empty if it is."""
    against = "fail" if outcome_of(checks) == "fail" else "not assessed"
    return "; ".join(dict.fromkeys(c.words for c in checks if c.verdict == against))


def check_columns(
    checks: Sequence[Check], names: Sequence[str] = COLUMNS
) -> dict[str, list[object]]:
    return {name: [getattr(check, name) for check in checks] for name in names}


def _shown(value: float, is_share: bool, digits: int) -> str:
    if math.isnan(value) or math.isinf(value):
        return number(value)
    return (
        given(round(100 * value, digits - 3) + 0.0) + " %"
        if is_share
        else given(float(f"{value:.{digits}g}"))
    )


def observed_text(c: Check) -> str:
    """With as many digits as it takes to see on which side of the limit it lies."""
    if not c.is_share and c.observed % 1 == 0:
        return given(c.observed)
    for digits in range(5 if c.is_share and 0 < abs(c.observed) < 0.01 else 4, 11):
        text = _shown(c.observed, c.is_share, digits)
        is_on_a_limit = text in (_shown(limit, c.is_share, digits) for limit in (c.lower, c.upper))
        # A correlation of 0.99996 is not 1.
        if not ((is_on_a_limit and c.verdict == "fail") or (text == "1" and digits < 7)):
            break
    return percent(c.observed, digits - 3) if c.is_share and math.isfinite(c.observed) else text


def limits_text(c: Check) -> str:
    lower, upper = (
        _shown(x, c.is_share, 4 if c.is_share and x * 3 in (1, 2) else 7)
        for x in (c.lower, c.upper)
    )
    if math.isnan(c.lower) or math.isnan(c.upper):
        return (
            f"≥ {lower}" if not math.isnan(c.lower) else "" if math.isnan(c.upper) else f"≤ {upper}"
        )
    return f"±{upper}" if c.lower == -c.upper else f"{lower.removesuffix(' %')} to {upper}"


def verdict_text(verdict: str) -> str:
    return "FAIL" if verdict == "fail" else verdict


def check_grid(checks: Sequence[Check]) -> Grid:
    rows = [
        [c.name, c.section, observed_text(c), limits_text(c), verdict_text(c.verdict), c.detail]
        for c in checks
    ]
    header = ["criterion", "section", "observed", "limit", "verdict", "detail"]
    return Grid("Criteria", header, rows, ["section", "verdict", "detail"])
