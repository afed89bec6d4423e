"""Which of a run's standards can be fitted, and why the others cannot."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from measurand.errors import DataError
from measurand.errors.wording import listing
from measurand.instruments import selection
from measurand.instruments.dilution import with_reported
from measurand.instruments.export import NO_READING
from measurand.numerics import Array
from measurand.tables.columns import Columns

NO_PEAK = "No peak was found"
NOT_READ = "The instrument gave no reading"
NO_NOMINAL = "It has no nominal value"
NO_ISTD = "Its internal standard has no peak"
SATURATED = "The detector was saturated"


class RunStandards(NamedTuple):
    table: Columns
    """All rows of the run, with each nominal value as it is in the measured solution."""
    usable: Array
    reasons: Array
    """Why a row was excluded or has no concentration. For a standard, why it is not fitted."""
    notes: list[str]


def gaps_of(run: Columns, columns: Sequence[str]) -> Array:
    """Why each row cannot be read on a curve that needs these columns; empty where it can."""
    reasons = np.full(len(run), "", dtype=object)
    for name in columns:
        is_istd = run.find(name) == "istd"
        reasons[run[name].missing] = NO_ISTD if is_istd else f"It has no value in {name!r}"
    reasons[selection.is_marked(run, "saturated")] = SATURATED
    reasons[~selection.is_detected(run)] = NO_PEAK
    reasons[selection.is_marked(run, NO_READING)] = NOT_READ
    return reasons


def run_standards(
    run: Columns, columns: Sequence[str], is_undefined: Callable[[Columns], Array]
) -> RunStandards:
    """`columns` are those that the curve needs, the concentration first."""
    x, *others = dict.fromkeys(columns)
    selection.require_role(run, "standard", "standards")
    is_standard = selection.with_role(run, "standard", "anchor")
    selection.require_columns(run, others)
    nominal, dilution = run.numbers(x), run.numbers("dilution")
    if np.isnan(nominal[is_standard]).all():
        selection.require_columns(run.take(is_standard), [x])
    table, notes = run.with_column(str(run.find(x)), nominal / dilution), []
    if "reported" in map(run.find, others):
        table = with_reported(table, diluted=False)
    if (diluted := is_standard & (dilution != 1)).any():
        notes.append(
            f"The standards in {run.where(diluted)} have a dilution factor, so their nominal "
            "values were divided by it. If these already are the diluted ones, set it to 1."
        )
    reasons = gaps_of(run, others)
    reasons[is_standard & np.isnan(nominal)] = NO_NOMINAL
    if len(zeros := np.flatnonzero(is_standard & (nominal == 0) & (reasons == ""))):
        undefined = zeros[is_undefined(table.take(zeros))]
        reasons[undefined] = "At 0, its weight or the formula is not defined"
    excluded = selection.is_excluded(run)
    if (lost := is_standard & (reasons != "") & (nominal != 0) & ~excluded).any():
        why = listing(dict.fromkeys(reason.lower() for reason in reasons[lost]))
        notes.append(f"The standard in {run.where(lost)} could not be fitted: {why}.")
    if excluded.any():
        reasons[excluded] = run["excluded"].to_array()[excluded]
    usable = is_standard & (reasons == "")
    if not usable.any():
        why = listing(dict.fromkeys(reasons[is_standard].tolist()), 3)
        raise DataError(f"No standard is left to fit ({why}). Check the export and the exclusions.")
    return RunStandards(table, usable, reasons, notes)
