"""The result of an inverse prediction."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING, Generic, Literal, cast

import numpy as np
from typing_extensions import TypeVar

from measurand.calibration.curve.fitted_curve import FittedCurve
from measurand.calibration.inverse_intervals import InverseInterval, flag_texts
from measurand.display.numbers import beside, degrees, given, number, percent
from measurand.display.summary import MOST_ROWS, Facts, Grid, Summary
from measurand.errors.wording import plural
from measurand.modeling.result import Result, Table, make_table
from measurand.numerics import Array, Numbers
from measurand.numerics.ties import exceeds

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_METHODS = {
    "wald": "Wald interval: the value ± t·u. The standard uncertainty u comes from the curve and "
    "from the reading's own scatter.",
    "inversion": "Inversion of the prediction band, which for a line is Fieller's (1954) set.",
    "bootstrap": "Percentiles of a parametric bootstrap that refits the curve and redraws its SD.",
    "reverse": "Prediction interval of the regression of concentration on signal.",
}
LOPSIDED = (
    "The slope or the scatter changes along this curve, so a symmetric interval misses more often "
    "on one side than on the other. The interval by inversion allows for that."
)

Value = TypeVar("Value", bound=Numbers, covariant=True, default=Numbers)
Flag = TypeVar("Flag", bound=str | Array, covariant=True, default=str | Array)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InversePrediction(Result, Generic[Value, Flag]):
    """Concentrations from readings: numbers for one reading, arrays for several."""

    reading: Value
    value: Value
    u: Value
    dof: Value
    lower: Value
    upper: Value
    flag: Flag
    """Empty when all is well; otherwise why the result is doubtful, or is NaN."""
    confidence: float
    interval: InverseInterval | Literal["reverse"]
    _axes: tuple[str, str]
    _drawn: str = ""
    _remarks: tuple[str, ...] = ()

    _headline = ("confidence", "interval")

    @property
    def table(self) -> Table:
        names = ("reading", "value", "u", "dof", "lower", "upper", "flag")
        return make_table({name: getattr(self, name) for name in names})

    def _summary(self) -> Summary:
        table = self.table
        shown = table.head(MOST_ROWS)
        names = ("reading", "value", "u", "lower", "upper", "flag")
        rows = [
            [
                given(reading),
                beside(value, u),
                "unknown" if "u unknown" in flag else number(u, 3),
                beside(lower, u),
                beside(upper, u),
                flag,
            ]
            for reading, value, u, lower, upper, flag in zip(
                *(shown[n] for n in names), strict=True
            )
        ]
        facts = {
            "Confidence": percent(self.confidence),
            "Degrees of freedom": degrees(table["dof"].min())
            + (" or more" if table["dof"].nunique() > 1 else ""),
            "Draws": self._drawn or None,
        }
        header = [*self._axes, "u", "lower", "upper", "flag"]
        blocks = Facts("", facts), Grid("", header, rows, ["flag"], len(table))
        source = _METHODS[self.interval]
        if np.isinf(self.dof).all():
            source = source.replace("t·u", "z·u").replace(" and redraws its SD", "")
        return Summary("Inverse prediction", blocks, remarks=self._remarks, sources=[source])

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        table = self.table
        table = table.iloc[:: -(-len(table) // 2000)]
        ax.vlines(
            table["reading"],
            table["lower"],
            table["upper"],
            color=style.BLUE,
            label=f"{percent(self.confidence)} interval" if table["dof"].any() else "",
        )
        clean, flagged = table[table["flag"] == ""], table[table["flag"] != ""]
        if len(clean):
            ax.plot(clean["reading"], clean["value"], label="Result", **style.POINTS)
        lost = flagged["reading"][flagged["value"].isna()].dropna()
        if len(lost):
            height = ax.get_xaxis_transform()
            ax.vlines(lost, 0, 1, transform=height, label="No result", **style.LIMIT)
        if flagged["value"].notna().any():
            ax.plot(flagged["reading"], flagged["value"], label="Flagged", **style.ALARMS)
        style.finish(ax, *self._axes, "Inverse prediction")


def prediction(
    numbers: dict[str, Array],
    conditions: dict[str, Array],
    single: bool,
    notes: list[str],
    *,
    confidence: float,
    interval: InverseInterval | Literal["reverse"],
    axes: tuple[str, str],
    drawn: str = "",
    gaps: Array | None = None,
    remarks: Sequence[str] = (),
) -> InversePrediction:
    conditions["unbounded"] = np.isinf(numbers["lower"]) | np.isinf(numbers["upper"])
    flags = flag_texts(conditions)
    # An unknown u has a note of its own.
    others = flag_texts({name: rows for name, rows in conditions.items() if name != "u unknown"})
    if flagged := Counter(others[others != ""].tolist()):
        counts = "; ".join(f"{count:,} {text}" for text, count in flagged.items())
        notes.append(
            f"The reading is flagged: {others[0]}."
            if single
            else f"Flagged {flagged.total():,} of {plural(len(flags), 'reading')} ({counts})."
        )
    if np.any(conditions.get("no u", False)):
        notes.append("A reading without a stated uncertainty has no u and no interval. State it.")
    if np.any(conditions.get("impossible limit", False)):
        notes.append(
            "The symmetric interval reaches where the curve has no such concentration. Use "
            'interval="inversion", which follows the curve.'
        )
    halves = [] if gaps is None else zip(numbers["reading"], *gaps, strict=True)
    in_halves = tuple(
        f"For the reading {given(reading)}, the interval is in two halves: up to {number(low)}, "
        f"and from {number(high)}."
        for reading, low, high in islice((h for h in halves if np.isfinite(h[1])), MOST_ROWS)
    )
    columns = {n: np.broadcast_to(v, flags.shape) for n, v in numbers.items()}
    own: dict[str, Numbers] = {n: v.item() if single else v for n, v in columns.items()}
    return InversePrediction(
        reading=own["reading"],
        value=own["value"],
        u=own["u"],
        dof=own["dof"],
        lower=own["lower"],
        upper=own["upper"],
        flag=flags.item() if single else np.broadcast_to(flags, flags.shape),
        confidence=confidence,
        interval=interval,
        notes=tuple(notes),
        _axes=axes,
        _drawn=drawn,
        _remarks=(*in_halves, *remarks),
    )


def in_gap(fitted: FittedCurve, found: Numbers, share: float = 0.5) -> Array:
    """A standard at 0 does not show that the curve holds between it and the next one.

    Marks the results below this `share` of that next standard.
    """
    positive = fitted.x[fitted.x > 0]
    if fitted.range[0] != 0 or not len(positive):
        return np.zeros(np.shape(found), dtype=bool)
    return np.asarray(exceeds(share * positive.min(), found, fitted.range[1]))


def flag_gap(
    found: InversePrediction[Value, Flag], fitted: FittedCurve, share: float
) -> InversePrediction[Value, Flag]:
    """Flags the results that are `in_gap`."""
    if not (rows := in_gap(fitted, found.value, share)).any():
        return found
    lowest, flags = fitted.x[fitted.x > 0].min(), np.array(found.flag, dtype=object)
    usual = "" if fitted.dof else "u unknown"
    if not (rows := rows & (flags == usual)).any():
        return found
    flags[rows] = ", ".join(filter(None, ["below range", usual]))
    note = (
        f"{plural(int(rows.sum()), 'result')} between 0 and {given(lowest)}, the lowest standard "
        f"above zero in {fitted.curve.x!r}, flagged as below range. Report as less than "
        f"{given(lowest)}, or add a lower standard."
    )
    flag = cast("Flag", flags if flags.ndim else flags.item())
    return replace(found, flag=flag, notes=(*found.notes, note))
