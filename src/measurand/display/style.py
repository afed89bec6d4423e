"""The look that all plots share. Only this package imports matplotlib.

The colours are Okabe and Ito's, and nothing is told apart by colour alone.
"""

import contextlib
import io
import threading
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from matplotlib import dates, rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from measurand.display.fonts import lend_fonts, undrawable_in
from measurand.display.summary import printable
from measurand.errors.wording import shortened

BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
GREY = "#666666"
INK = "#222222"
MARKERS = "os^Dv<>ph*"
_COLOURS = (BLUE, ORANGE, GREEN, "#CC79A7", INK)
_DASHES = ("-", (0, (6, 2)), "-.", (0, (1, 1)))

AxisName: TypeAlias = Literal["x", "y"]
Floats: TypeAlias = NDArray[np.floating]


class Look(TypedDict, total=False):
    """Keywords for matplotlib's drawing methods."""

    color: str
    alpha: float
    linestyle: str | tuple[int, tuple[int, int]]
    linewidth: float
    marker: str
    markersize: float
    markerfacecolor: str
    markeredgewidth: float
    markevery: int
    clip_on: bool


POINTS: Look = {"linestyle": "none", "marker": "o", "markersize": 4, "color": INK}
SINGLES: Look = POINTS | {"markerfacecolor": "none", "color": GREY}
ALARMS: Look = POINTS | {"marker": "X", "markersize": 8, "color": RED}
CURVE: Look = {"color": BLUE, "linewidth": 1.6}
LIMIT: Look = {"color": RED, "linestyle": "--", "linewidth": 1.3}
CAUTION: Look = {"color": ORANGE, "linestyle": "-.", "linewidth": 1.1}
GUIDE: Look = {"color": GREY, "linestyle": ":", "linewidth": 1.0}
BAND: Look = {"color": BLUE, "alpha": 0.15, "linewidth": 0}
SHADE: Look = {"color": GREEN, "alpha": 0.13, "linewidth": 0}

DRAWING = threading.RLock()
"""Held while a figure is built or written, since matplotlib's parsers and settings are shared."""


class _NotebookFigure(Figure):
    """Shows itself in a notebook without pyplot, which would keep every figure alive."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with DRAWING:
            # As text, a drawing's letters can come from the fonts of whoever reads it.
            has_boxes = lend_fonts(self) and undrawable_in(self)
            with rc_context({"svg.fonttype": "none"}) if has_boxes else contextlib.nullcontext():
                super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def new_figure(width: float = 7.0, height: float = 4.6) -> Figure:
    return _NotebookFigure(figsize=(width, height), dpi=110, layout="constrained")


def curve(position: int) -> Look:
    """The look of one of several lines."""
    colour, dashes = _COLOURS[position % len(_COLOURS)], _DASHES[position % len(_DASHES)]
    return CURVE | {"color": colour, "linestyle": dashes}


def points(position: int) -> Look:
    """The look of the points that belong to `curve(position)`."""
    marker = MARKERS[position % len(MARKERS)]
    return POINTS | {"marker": marker, "markersize": 5, "color": curve(position)["color"]}


def plain(text: object, most: int = 70) -> str:
    """Users' text, kept from being typeset as mathematics or hidden from a legend."""
    escaped = shortened(printable(text), most).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def finish(ax: Axes, x: str, y: str, title: str = "", *, legend: bool = True) -> None:
    ax.set_xlabel(plain(x))
    ax.set_ylabel(plain(y))
    ax.set_title(plain(title), fontsize=11)
    ax.spines[["top", "right"]].set_visible(False)
    for axis in (ax.xaxis, ax.yaxis):
        # An offset or a power of ten in the corner is easily overlooked.
        if isinstance(formatter := axis.get_major_formatter(), ticker.ScalarFormatter):
            formatter.set_useOffset(False)
            if axis is ax.yaxis:
                formatter.set_powerlimits((-8, 10))
            elif isinstance(locator := axis.get_major_locator(), ticker.MaxNLocator):
                longest = max(map(len, formatter.format_ticks(list(locator()))), default=0)
                if longest > 6:
                    locator.set_params(nbins=max(45 // longest, 2))
    if legend and (names := ax.get_legend_handles_labels()[1]):
        count = len(names)
        columns = 3 if sum(sorted(map(len, names))[-3:]) <= 66 else 2
        # Between the title and the axes, where it can cover no data.
        ax.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 1.0),
            ncols=columns,
            frameon=False,
            fontsize=8.5,
            borderaxespad=0.1,
        )
        ax.set_title(plain(title), fontsize=11, pad=10 + 13 * -(-count // columns))


def is_wide(values: ArrayLike) -> bool:
    """Whether they span more than a factor of 30, and so want a logarithmic axis."""
    low, high = np.min(values), np.max(values)
    return bool(low > 0 and high > 30 * low)


def log_axis(ax: Axes, low: float, high: float, axis: AxisName) -> None:
    ax.set(**{f"{axis}scale": "log"})
    scale = ax.xaxis if axis == "x" else ax.yaxis
    scale.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    form = "{x:g}" if low >= 1e-3 and high < 1e5 else "{x:.0e}"
    scale.set_major_formatter(ticker.StrMethodFormatter(form))
    scale.set_minor_formatter(ticker.NullFormatter())


def spread_axis(ax: Axes, values: ArrayLike, axis: AxisName = "x") -> bool:
    """Make an axis logarithmic if its values are wide, and say whether they are."""
    if wide := is_wide(values):
        log_axis(ax, np.min(values), np.max(values), axis)
    return wide


def label_axis(
    ax: Axes,
    labels: Sequence[object],
    positions: Sequence[float] | Floats | None = None,
    most: int = 40,
) -> None:
    """Name positions along x (by default 0, 1, 2…), thinned out and turned as needed."""
    positions = range(len(labels)) if positions is None else positions
    step = -(-len(labels) // most)
    shown = [plain(label, 24) for label in labels[::step]]
    turned = len(shown) * (2 + max(map(len, shown))) > 70
    ax.set_xticks(positions[::step], shown, rotation=90 if turned else 0, fontsize=9)
    ax.set_xlim(-0.6, len(labels) - 0.4)


def date_axis(ax: Axes) -> None:
    formatter = dates.ConciseDateFormatter(ax.xaxis.get_major_locator())  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_formatter(formatter)


def bars(ax: Axes, labels: Sequence[object], lengths: ArrayLike, captions: Sequence[str]) -> None:
    """Horizontal bars, the first on top, each with a caption at its end."""
    drawn = ax.barh(range(len(labels)), lengths, color=BLUE, height=0.65)
    backing = {"facecolor": "white", "linewidth": 0, "pad": 1}
    ax.bar_label(drawn, list(map(plain, captions)), padding=3, fontsize=8.5, bbox=backing)
    ax.set_yticks(range(len(labels)), [plain(label, 36) for label in labels])
    spare = max(4 - len(labels), 0) / 2
    ax.set_ylim(len(labels) - 0.4 + spare, -0.6 - spare)
    ax.margins(x=0.18)


def frame(ax: Axes, values: ArrayLike, axis: AxisName) -> None:
    """Fix an axis to these values, so that a wild point cannot flatten the others."""
    is_log = (ax.get_xscale() if axis == "x" else ax.get_yscale()) == "log"
    low, high = (np.log10 if is_log else np.asarray)([np.min(values), np.max(values)])
    margin = 0.08 * (high - low) or 0.05 * abs(high) or 1.0
    ends = np.array([low - margin, high + margin])
    ax.set(**{f"{axis}lim": 10**ends if is_log else ends})


def held_points(ax: Axes, x: NDArray[np.number], y: Floats, label: str, look: Look) -> None:
    """Points on a fixed y axis. Those beyond it are arrowheads on its edge."""
    low, high = ax.get_ylim()
    if np.isnan(y).all():
        return
    inside = (low <= y) & (y <= high)
    ax.plot(x[inside], y[inside], label=label or None, zorder=3, **look)
    for rows, edge, marker in ((y > high, high, "^"), (y < low, low, "v")):
        if rows.any():
            arrows = look | {"marker": marker, "markersize": 8, "clip_on": False}
            ax.plot(x[rows], np.full(rows.sum(), edge), zorder=3, **arrows)
