"""What makes a result doubtful without withholding it. Each is a warning, and marks its rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from measurand.calibration.curve.fitted_curve import pick
from measurand.calibration.unknowns import Unknowns, unknown_weights, unknowns
from measurand.display.numbers import nominal, number
from measurand.errors import MeasurandError
from measurand.errors.wording import listing, plural
from measurand.instruments import preparations, selection
from measurand.instruments.order import group_codes
from measurand.numerics import Array
from measurand.numerics.ties import at_least, exceeds
from measurand.quantification.injections import Concentrations, Injections
from measurand.quantification.replicates import beyond_stated, discordant, yardstick

TRACE = 0.2
"""A blank with less than this share of the standards' internal standard was made without it."""
_SWAMPED = 10
"""A result of so many times the blank or more is not put in doubt by it."""


class Caution(NamedTuple):
    mark: str
    rows: Array
    note: str


def marks_of(cautions: list[Caution], count: int) -> Array:
    marks = np.full(count, "", dtype=object)
    for mark, rows, _ in cautions:
        marks[rows] = [f"{earlier}; {mark}" if earlier else mark for earlier in marks[rows]]
    return marks


def _blank_contents(injections: Concentrations) -> Array:
    """A blank without internal standard is read against the peak of the lowest standard."""
    run, found = injections.run, injections.found
    is_ratio = not run["istd"].missing.all()
    if isinstance(injections, Injections):
        is_ratio = {"response", "istd"} <= set(map(run.find, injections.fitted.response.columns))
    if not is_ratio:
        return found
    response, istd = run.numbers("response"), run.numbers("istd")
    lowest = injections.used & (injections.levels == injections.range[0])
    if "well" in run.columns or not response[lowest].mean() > 0:
        return found
    has_istd = istd > TRACE * np.median(istd[injections.used])
    return np.where(has_istd, found, injections.range[0] * response / response[lowest].mean())


def _suspect_blanks(injections: Concentrations) -> Iterator[Caution]:
    run = injections.run
    is_blank = selection.with_role(run, "blank", "zero")
    is_blank |= selection.with_role(run, "standard") & (injections.levels == 0)
    is_blank &= ~selection.is_excluded(run)
    if not (is_blank.any() and injections.used.any()):
        return
    contents = _blank_contents(injections)
    if not (high := is_blank & at_least(contents, injections.range[0], injections.scale)).any():
        return
    most = float(contents[high].max())
    rows = selection.with_role(run, "unknown") & (injections.status == "")
    rows &= exceeds(_SWAMPED * most, injections.found) if np.isfinite(most) else True
    size = f"up to {number(most)}" if np.isfinite(most) else "beyond the curve"
    doubted = (
        f"That puts {plural(int(rows.sum()), 'result')} below {_SWAMPED} times the blank in doubt. "
    )
    yield Caution(
        "suspect blank",
        rows,
        f"The blank in {run.where(high)} reads {size}, and the lowest standard is "
        f"{nominal(injections.range[0])}. {doubted if rows.any() else ''}"
        "Look for carry-over or contamination.",
    )


def _scattered_replicates(injections: Injections) -> Iterator[Caution]:
    run, fitted = injections.run, injections.fitted
    rows = np.flatnonzero(selection.with_role(run, "unknown") & np.isfinite(injections.found))
    rows = rows[~selection.is_excluded(run)[rows]]
    if not len(rows) or np.bincount(injections.samples[rows]).max() < 2:
        return
    codes = group_codes(injections.samples[rows])
    measured = unknowns(fitted, run.take(rows), None, readings=True)
    first, counts = np.unique(codes, return_index=True, return_counts=True)[1:]
    responses = fitted.transformed(measured.numbers)
    means = Unknowns(
        fitted.readings(np.bincount(codes, responses) / counts),
        pick(measured.covariates, first),
        False,
        run.take(rows[first]),
    )
    try:
        with np.errstate(all="ignore"):
            centres = np.bincount(codes, injections.found[rows]) / counts
            weights = unknown_weights(fitted, means, centres, None)
    except MeasurandError:
        return
    if fitted.stated:
        apart = beyond_stated(fitted, measured, codes)
    else:
        # The curve's SD is that of a preparation's mean, and one injection may scatter more.
        each = np.count_nonzero(injections.used) / len(fitted.x)
        apart = discordant(fitted, responses, codes, weights / each)
    if apart.any():
        names = listing(map(repr, run["sample"].to_array()[rows[first[apart]]]))
        yield Caution(
            "replicates scatter",
            np.isin(injections.samples, injections.samples[rows[first[apart]]]),
            f"The replicates of {names} differ by more than {yardstick(fitted)} explains. Check "
            "those readings; if they are different samples, name them apart.",
        )


def cautions_of(injections: Concentrations) -> list[Caution]:
    """Those that need no guideline."""
    cautions = list(_suspect_blanks(injections))
    if (rows := injections.disagree).any():
        note = preparations.disagreement(injections.run, rows)
        cautions.append(Caution("injections disagree", rows, note))
    if isinstance(injections, Injections):
        cautions += _scattered_replicates(injections)
    return cautions
