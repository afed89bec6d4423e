"""The levels that a method really reaches on a design, as a sentence for the summary."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from measurand.display.numbers import percent
from measurand.errors import MeasurandError, Option
from measurand.numerics import Array
from measurand.precision.study import Estimator, Study
from measurand.precision.unevenness import has_few_replicates
from measurand.tolerance.interface import Method, MethodName, Request
from measurand.tolerance.methods import run
from measurand.tolerance.quadrature import Design, Quadrature, reaches_past_the_mean

LARGEST = (200, 100)
"""The most series and replicates that a summary works out."""
NOTICEABLE = 0.01
"""A miss from which the summary points to the matched interval."""

# By the number of series, the bootstrap's largest shortfall in percentage points that
# examples/coverage_tables.py finds on normal data. No quadrature gives its level.
BOOTSTRAP = {
    "mean coverage": {2: 12, 3: 9, 5: 4, 10: 2, 20: 2},
    "confidence": {2: 21, 3: 16, 5: 5, 10: 4, 20: 2},
}

_NAMES: dict[MethodName, str] = {
    "mee": "Mee's interval",
    "matched": "the matched interval",
    "hoffman-kringle": "Hoffman and Kringle's interval",
    "mls": "the modified large-sample interval",
    "gpq": "the generalised pivotal interval",
}
_ADVICE = "; the matched interval keeps closer to the nominal level"
_UNEQUAL = ", and with unequal series it can fall further short"
_SEVERAL_TERMS = (
    "With several random terms the real level is not worked out. In simulations of a small nested "
    "design, all intervals but Mee's were wider than needed, and missed less often than stated."
)
_X = np.r_[-14:-6:1.0, -6:12:0.125, 12:25:1.0]


def _unit_pattern(count: int) -> Array:
    line = np.arange(count) - (count - 1) / 2
    return np.asarray(line / line.std(ddof=1))


def real_levels(
    method: MethodName,
    series: int,
    replicates: int,
    request: Request,
    ratios: Array,
    estimator: Estimator = "anova",
) -> Array:
    """At each variance ratio, for a method that sees only the mean and the mean squares.

    Its factor is read off data sets that are built to have MSe = 1 and log MSb = `_X`.
    """
    codes = np.arange(series).repeat(replicates)
    effects = np.sqrt(np.exp(_X) / replicates)[:, None] * _unit_pattern(series)[codes]
    values = effects + np.tile(_unit_pattern(replicates), series)
    limits = run(method, Study(values, (codes,), estimator=estimator), request)
    reach = -limits.lower if request.side == "lower" else limits.upper
    quadrature = Quadrature(Design.balanced(series, replicates), request, ratios)
    # Over √(MSb + MSe), a half-width levels off at both ends.
    shape = np.interp(quadrature.x, _X, reach / np.sqrt(1 + np.exp(_X)))
    return quadrature.levels(shape * np.sqrt(1 + np.exp(quadrature.x)))


@lru_cache(maxsize=1024)
def _extremes(
    method: MethodName, series: int, replicates: int, request: Request, estimator: Estimator
) -> tuple[float, float]:
    ratios = Design.balanced(series, replicates).ratios(60)
    levels = real_levels(method, series, replicates, request, ratios, estimator)
    return float(levels.min()), float(levels.max())


def _nearest_balanced(counts: Array) -> tuple[int, int]:
    replicates = max(math.floor(counts.sum() / len(counts) + 0.5), 2)
    return min(len(counts), LARGEST[0]), min(replicates, LARGEST[1])


def _from_to(counts: Sequence[int]) -> str:
    return " to ".join(map(str, sorted({min(counts), max(counts)})))


def _of_bootstrap(series: int, measure: str, is_balanced: bool) -> str:
    simulated = max(count for count in BOOTSTRAP[measure] if count <= series)
    return (
        f"In two-sided simulations of normal data with {simulated} series, the {measure} of the "
        f"bootstrap fell short by up to {BOOTSTRAP[measure][simulated]} "
        f"percentage points{'' if is_balanced else _UNEQUAL}{_ADVICE}."
    )


def replicate_notes(method: Method, study: Study) -> list[str]:
    """These methods bound the repeatability by its mean square, whatever the estimator."""
    if method not in ("hoffman-kringle", "mls", "gpq") or not study.is_one_way:
        return []
    if not has_few_replicates(study.one_way.counts):
        return []
    return [
        "So few series have replicates that they can make these limits far too wide. Use "
        f"{Option('method', 'matched', with_flag=True)}, or measure every series equally often."
    ]


def shortfall(method: Method, studies: Iterable[Study], request: Request) -> list[str]:
    """One remark for all the studies. It goes by the design, since few series hide their spread."""
    studies = [study for study in studies if study.groupings]
    if not isinstance(method, str) or not studies:
        return []
    if not studies[0].is_one_way:
        return [] if method == "mee" else [_SEVERAL_TERMS]
    measure = "mean coverage" if request.confidence is None else "confidence"
    counts = [study.one_way.counts for study in studies]
    if method == "bootstrap":
        return [_of_bootstrap(min(map(len, counts)), measure, not any(map(np.ptp, counts)))]
    if not reaches_past_the_mean(request):
        return []
    designs = list(map(_nearest_balanced, counts))
    plain = request._replace(draws=None, seed=0)
    try:
        ends = [end for d in designs for end in _extremes(method, *d, plain, studies[0].estimator)]
    except MeasurandError:
        # A request that only just has a matched interval may have none on the nearest design.
        return []
    series, replicates = zip(*designs, strict=True)
    design = f"{_from_to(series)} series of {_from_to(replicates)} normal results"
    if any(c.tolist() != [n] * runs for c, (runs, n) in zip(counts, designs, strict=True)):
        design += " (the nearest balanced design, so only a guide to this one)"
    nominal = request.confidence or request.content
    low, high = percent(min(ends), 1), percent(max(ends), 1)
    found = f"lies between {low} and {high}, depending on how much the series differ"
    if low == high:
        found = f"is {low}, however much the series differ"
    is_off = method != "matched" and max(abs(end - nominal) for end in ends) > NOTICEABLE
    return [
        f"With {design}, the real {measure} of {_NAMES[method]} (nominally {percent(nominal)}) "
        f"{found}{_ADVICE if is_off else ''}."
    ]
