"""Draws as ArviZ data, through its 0.x or its 1.x interface."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from measurand.numerics import Array

_ENOUGH = 200_000


def _arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    return arviz


def to_arviz(draws: Mapping[str, Array]) -> Any:
    """One chain of independent draws, in the `posterior` group."""
    arviz = _arviz()
    posterior = {name: np.array(values)[None] for name, values in draws.items()}
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(posterior=posterior)
    return arviz.from_dict({"posterior": posterior})


def monte_carlo_error(draws: Array, statistic: str, probability: float | None = None) -> float:
    """ArviZ's standard error of the "mean", the "sd" or a "quantile".

    The draws are independent, so the error of a long run follows from that of its beginning.
    """
    head = draws[:_ENOUGH]
    scale = float(np.ptp(head))
    if scale == 0:
        return 0.0
    data = to_arviz({"draws": (head - head[0]) / scale})
    options = {} if probability is None else {"prob": probability}
    error = _arviz().mcse(data, method=statistic, **options)["draws"]
    return float(np.asarray(error).item() * scale * np.sqrt(len(head) / len(draws)))
