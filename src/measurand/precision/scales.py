"""The scale that results are on: their last digit, their unit, and the size of a stated SD."""

import numpy as np

from measurand.display.numbers import given, number
from measurand.formula.response import Response
from measurand.formula.tree import functions_in
from measurand.numerics import Array
from measurand.numerics.ties import equal

_LEAST_RESULTS = 6


def resolution(values: Array) -> float:
    """The largest power of ten of which all values are multiples, or zero."""
    if not (size := np.abs(values).max()):
        return 0.0
    steps = 10.0 ** (np.ceil(np.log10(size)) - np.arange(10))[:, None]
    fits = equal(values, np.round(values / steps) * steps, size).all(axis=1)
    return float(steps[fits].max(initial=0.0))


def is_rescaled(response: Response) -> bool:
    """Whether the formula does more to the results than multiply or divide them."""
    return bool(functions_in(response.transformation) - {"I", "*", "/"})


def unit_on_scale(response: Response, unit: str) -> str:
    """A logarithm or a root no longer has the unit of the results."""
    return "" if is_rescaled(response) else unit


def oversized_sd(option: str, sd: float, values: Array, times: float = 10.0) -> list[str]:
    """A note on a stated SD that lets anything pass, as one in another unit or scale does."""
    if len(values) < _LEAST_RESULTS or not 0 < times * values.std(ddof=1) < sd:
        return []
    return [
        f"{option}={given(sd)} is over {times:g} times the SD of all the results, "
        f"{number(values.std(ddof=1), 2)}, so hardly anything could fail. Check that it is no CV, "
        "and is in the unit and on the scale of the formula's left side."
    ]
