"""A standard uncertainty taken apart, and put together again for a mean."""

import re

import numpy as np

from measurand.errors import Argument, OptionError
from measurand.numerics import Numbers, ties
from measurand.tables.columns import Columns


def expanded_notes(name: str, data: Columns) -> list[str]:
    """Where the heading of a column that is taken as u says that it holds U."""
    column = data.find(name) or ""
    if "U" not in re.split(r"[ _()%]", column) and "expanded" not in column.casefold():
        return []
    return [
        f"The column {column!r} is taken as standard uncertainties, but its name says expanded "
        "ones. If they are, divide them by their coverage factor. If not, name the column u."
    ]


def remainder(whole: Numbers, part: Numbers) -> Numbers | None:
    """√(whole² − part²), or None if any part exceeds its whole."""
    if np.any(ties.exceeds(part, whole)):
        return None
    rest: Numbers = np.sqrt(np.maximum((whole - part) * (whole + part), 0.0))
    return rest


def u_of_mean(
    u: Numbers, repeatability: Numbers, u_bias: Numbers, series: int, replicates: int
) -> Numbers:
    """Feinberg and Rudaz (2024), 8.4.4 and 8.4.5, with each part averaged as often as it varies."""
    between = remainder(u, np.hypot(repeatability, u_bias))
    if between is None:
        raise OptionError(
            Argument("repeatability"),
            " and ",
            Argument("u_bias"),
            " are parts of u, but together exceed it. Give them in the unit of the result.",
        )
    mean: Numbers = np.sqrt(u_bias**2 + (between**2 + repeatability**2 / replicates) / series)
    return mean
