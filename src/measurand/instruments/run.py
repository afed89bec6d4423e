"""A run: every injection of a batch or well of a plate, with what its columns mean."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from measurand.display.summary import Block, Facts, Grid, Summary
from measurand.errors import DataError, Option, OptionError, checks
from measurand.errors.wording import listing, plural, suggestion
from measurand.instruments.export import text_of
from measurand.instruments.order import group_codes
from measurand.instruments.selection import (
    exclusions,
    experiments,
    is_detected,
    is_excluded,
    is_marked,
    with_role,
)
from measurand.instruments.wells import well_name
from measurand.tables.cells import folded
from measurand.tables.columns import Array, Column, Columns
from measurand.tables.provenance import omissions
from measurand.tables.roles import RUN_ROLES
from measurand.tables.sources import Tabular
from measurand.tables.unused import RUN_REMEDIES, recorded, unused_lines, unused_notes

if TYPE_CHECKING:
    import pandas as pd

_BLANK = "subtracted_blank"
_RESTORED = "restored"


class Run(Tabular):
    """What `read_run` gives. Pass it to a model as `data`; its methods give a new run."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns

    def __columns__(self) -> Columns:
        return self._columns

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each injection or well and each analyte, in run order."""
        table = self._columns.to_frame()
        return table.astype({name: bool for name in ("detected", "saturated") if name in table})

    @property
    def layout(self) -> str:
        """The name of the layout in which the first file was read."""
        return self._columns.readings[0].layout

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader had to assume, and the unused columns that could change a result."""
        return (*self._columns.notes, *unused_notes(recorded(self._columns.readings), RUN_REMEDIES))

    def exclude(
        self,
        sample: str,
        reason: str,
        *,
        analyte: str | None = None,
        series: str | int | None = None,
        injection: int | None = None,
    ) -> "Run":
        """Leave out a sample or a well, on record. The other arguments narrow it."""
        rows = self._rows(sample, analyte, series, injection)
        reasons = self._columns["excluded"].to_array()
        reason = _checked_reason(reason)
        reasons[rows] = [f"{old}; {reason}" if old else reason for old in reasons[rows]]
        return self._with(excluded=reasons)

    def restore(
        self,
        sample: str,
        reason: str,
        *,
        analyte: str | None = None,
        series: str | int | None = None,
        injection: int | None = None,
    ) -> "Run":
        """Bring back what was excluded, here or in the vendor's software, on record."""
        columns = self._columns
        rows = self._rows(sample, analyte, series, injection) & is_excluded(columns)
        if not rows.any():
            raise OptionError(f"{sample!r} is not excluded, so there is nothing to restore.")
        reasons = columns["excluded"].to_array()
        restored = (
            columns[_RESTORED].to_array()
            if _RESTORED in columns.columns
            else np.full(len(columns), None, dtype=object)
        )
        restored[rows] = [f"{_checked_reason(reason)} (had been: {old})" for old in reasons[rows]]
        reasons[rows] = ""
        return self._with(excluded=reasons, restored=restored)

    def subtract_blank(self) -> "Run":
        """Subtract from each response the mean of the blanks of its series and analyte."""
        columns = self._columns
        response = columns.numbers("response")
        if _BLANK in columns.columns:
            response = response + columns.numbers(_BLANK)
        groups = group_codes(columns["series"].values, columns["analyte"].values)
        is_blank = with_role(columns, "blank") & ~is_excluded(columns)
        is_blank &= ~(np.isnan(response) & is_detected(columns))
        # A blank for carry-over or of solvent serves only where there is no ordinary one.
        is_ordinary = is_blank & (experiments(columns) == "") & ~is_marked(columns, "solvent")
        is_blank &= is_ordinary | (np.bincount(groups, is_ordinary) == 0)[groups]
        counts = np.bincount(groups, is_blank)
        if not counts.all():
            row = int(np.argmax(counts[groups] == 0))
            series, analyte = (columns[name].to_array()[row] for name in ("series", "analyte"))
            raise DataError(
                f"There is no blank of {analyte!r} in series {series!r} to subtract. "
                "Mark one with ",
                Option("roles", with_flag=True),
                ".",
            )
        # A blank without a peak counts as zero. One without any reading did not count at all.
        blank = (np.bincount(groups, np.where(is_blank, np.nan_to_num(response), 0)) / counts)[
            groups
        ]
        return Run(columns.with_column("response", response - blank).with_column(_BLANK, blank))

    def _with(self, **labels: Array) -> "Run":
        import pandas as pd

        changed = {name: Column.coded(*pd.factorize(cells)) for name, cells in labels.items()}
        run = Run(replace(self._columns, columns={**self._columns.columns, **changed}))
        return run.subtract_blank() if _BLANK in self._columns.columns else run

    def _rows(self, sample: object, analyte: object, series: object, injection: object) -> Array:
        columns = self._columns
        rows = _named(columns, "sample", sample)
        if not rows.any() and "well" in columns.columns:
            rows = _named(columns, "well", well_name(sample) or sample)
        wanted = {"sample": sample, "analyte": analyte, "series": series, "injection": injection}
        for name, label in wanted.items():
            here = (
                rows if name == "sample" or label is None else rows & _named(columns, name, label)
            )
            if not here.any():
                known = list(dict.fromkeys(columns[name].to_array()[rows | ~rows.any()].tolist()))
                owner = "The run" if name == "sample" else repr(sample)
                raise OptionError(
                    f"{owner} has no {name} {label!r}.{suggestion(label, known)} It has "
                    f"{listing(map(repr, known))}."
                )
            rows = here
        return rows

    def summary(self) -> Summary:
        """What was read: the layout, analytes, series and roles, and what was left out."""
        columns = self._columns
        series, series_names = columns.labels("series")
        first = np.unique(group_codes(series, columns["injection"].values), return_index=True)[1]
        counts = {
            role: np.bincount(series[first], with_role(columns, role)[first]).astype(int)
            for role in RUN_ROLES
            if with_role(columns, role).any()
        }
        rows = [[name, *(c[n] for c in counts.values())] for n, name in enumerate(series_names)]
        analytes = columns.labels("analyte")[1]
        facts = {
            "Read from": listing(f"{r.file} ({r.layout})" for r in columns.readings),
            "Analytes": f"{len(analytes):,}: {listing(analytes, 12)}",
        }
        blocks: list[Block] = [Facts("", facts), Grid("Injections", ["series", *counts], rows)]
        left_out = [*omissions(columns.readings), *unused_lines(recorded(columns.readings))]
        left_out += exclusions(columns, by_analyte=True)
        return Summary("Run", blocks, notes=self.notes, left_out=left_out)

    def __repr__(self) -> str:
        sizes = (plural(len(self._columns.labels(n)[1]), n) for n in ("analyte", "series"))
        return f"<Run of {plural(len(self._columns), 'row')}: {', '.join(sizes)}; see .table>"


def _checked_reason(reason: object) -> str:
    if not checks.text("reason", reason).strip():
        raise OptionError("Give a reason, such as 'Air bubble'. It goes into the report.")
    return str(reason).strip()


def _named(columns: Columns, name: str, label: object) -> Array:
    """The rows with this label, spelt exactly or else in any case."""
    cells = columns[name].to_array().tolist()
    for spell in (text_of, lambda cell: folded(text_of(cell))):
        matches = {cell for cell in set(cells) if spell(cell) == spell(label)}
        if matches:
            break
    return np.array([cell in matches for cell in cells])
