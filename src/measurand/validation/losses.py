"""Results that a validation planned and did not get. None of them counts in the method's favour."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from measurand.calibration.run_standards import NO_PEAK, SATURATED, gaps_of
from measurand.errors import DataError
from measurand.errors.wording import plural
from measurand.instruments import copies, preparations, selection
from measurand.numerics import Array
from measurand.tables.columns import Columns
from measurand.tables.marks import Mark
from measurand.validation.levels import Results


class Planned(NamedTuple):
    """Every validation sample whose level is known."""

    data: Columns
    is_read: Array
    """Whether it has all that is needed for a result."""
    is_lost: Array
    """Whether it is missing or excluded. What is neither read nor lost had no peak."""
    notes: list[str]
    left_out: list[str]
    unplaced: int
    """How many other samples have no known level."""

    def take(self, rows: Array) -> "Planned":
        if rows.all():
            return self
        return self._replace(
            data=self.data.take(rows), is_read=self.is_read[rows], is_lost=self.is_lost[rows]
        )


def planned_results(
    data: Columns, placing: Sequence[str], measured: Sequence[str], design: Sequence[str]
) -> Planned:
    """`placing` are the columns that give a sample's level."""
    if data.is_run:
        return _of_run(data, placing, [*measured, *design])
    needed = [*placing, *measured, *design]
    readings = [name for name in measured if name not in placing]
    data = data.with_no_peaks_missing(readings)
    notes = [*data.complete(needed)[1], *data.merged_results(readings)]
    data, left_out = data.respelt(needed)[0], []
    if (padding := data.marked(Mark.PADDING, readings)).any():
        left_out.append(
            f"{plural(int(padding.sum()), 'empty cell')} at the end of the wide layout's "
            "replicates: taken as never planned, and so as no loss. Write NA for a lost result."
        )
        data = data.take(~padding)
    no_peak = data.marked(Mark.NO_PEAK, readings)
    # A row with nothing in it but a label is no result.
    is_placed = ~data.gaps(placing)
    unplaced = int((~is_placed & (no_peak | ~data.gaps(readings))).sum())
    data = data.take(is_placed)
    is_read = ~data.gaps(needed)
    return Planned(data, is_read, ~is_read & ~no_peak[is_placed], notes, left_out, unplaced)


def _of_run(run: Columns, placing: Sequence[str], needed: Sequence[str]) -> Planned:
    selection.require_role(run, "qc", "QCs, which are the validation samples")
    run = selection.with_extraction_named(run)
    routine = selection.is_routine_qc(run)
    if not routine.any():
        raise DataError("All QCs belong to an experiment. Add some for accuracy and precision.")
    selection.require_columns(run, needed)
    selection.require_columns(run.take(routine), placing)
    data, notes = run.take(routine).complete(placing, "QC")
    unplaced, exclusions = int(routine.sum()) - len(data), selection.exclusions(data)
    notes += [*copies.copied_qcs(run), *preparations.repeated_names(data)]
    notes += preparations.disagreeing_readings(run, needed)
    repeats, data = preparations.counted_once(data), preparations.joined(data, placing)
    reasons, excluded = gaps_of(data, needed), selection.is_excluded(data)
    is_read = (reasons == "") & ~excluded
    if not is_read.any():
        raise DataError("No QC has a result. Check the export and the exclusions.")
    is_lost = excluded | ~(is_read | (reasons == NO_PEAK) | (reasons == SATURATED))
    left_out = [
        *exclusions,
        *repeats,
        *selection.described(data, np.where(excluded, "", reasons)),
        *_other_experiments(selection.experiments(run)[selection.with_role(run, "qc") & ~routine]),
    ]
    return Planned(data, is_read, is_lost, notes, left_out, unplaced)


def _other_experiments(experiments: Array) -> list[str]:
    """They were never meant for the profile, so a count is record enough."""
    if not len(experiments):
        return []
    counts = ", ".join(f"{name} {n}" for name, n in sorted(Counter(experiments.tolist()).items()))
    return [f"{plural(len(experiments), 'QC')} ({counts}): Part of another experiment."]


class Losses(NamedTuple):
    """Counts for each level."""

    planned: Array
    lost: Array
    unquantified: Array
    """Without a peak, or with a reading that the curve does not reach."""

    @property
    def usable(self) -> Array:
        return np.asarray((self.unquantified == 0) & (3 * self.lost <= self.planned))

    def describe(self, level: int) -> str:
        kinds = ((self.lost, "missing"), (self.unquantified, "without a concentration"))
        counts = [
            f"{n[level]} of {self.planned[level]} results {what}" for n, what in kinds if n[level]
        ]
        return " and ".join(counts)


def losses_of(results: Results) -> Losses:
    unquantified = np.isnan(results.found) & ~results.lost
    masks = (None, results.lost, unquantified)
    return Losses(*(np.bincount(results.level, mask).astype(int) for mask in masks))
