"""Lay sketches out as lines, marks, boxes and text. Lengths are points, from the top left."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from matplotlib import ticker

from measurand.display import style
from measurand.display.numbers import given
from measurand.display.sketch import Sketch
from measurand.display.style import Floats, Look
from measurand.display.summary import printable, text_width
from measurand.errors.wording import shortened

WHITE, SHADE = "#ffffff", "#def2ed"
SIZE = 8.0
_LETTER = 0.58 * SIZE
"""About the width of a letter or digit."""
_DASHES = {"--": (3.7, 1.6), ":": (1.0, 1.65), "-.": (6.4, 1.6, 1.0, 1.6)}

_CROSS = [(-1, -0.5), (-0.5, -1), (0, -0.5), (0.5, -1), (1, -0.5), (0.5, 0)]
_OUTLINES: dict[str, Sequence[tuple[float, float]]] = {
    "o": [(math.cos(n * math.pi / 8), math.sin(n * math.pi / 8)) for n in range(16)],
    "s": [(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
    "D": [(0, -1.3), (1.3, 0), (0, 1.3), (-1.3, 0)],
    "^": [(0, -1.1), (1.1, 1), (-1.1, 1)],
    "v": [(0, 1.1), (1.1, -1), (-1.1, -1)],
    "X": [*_CROSS, *((-x, -y) for x, y in _CROSS)],
}


class Line(NamedTuple):
    points: Floats
    colour: str = style.INK
    width: float = 0.6
    dashes: Sequence[float] = ()


class Marks(NamedTuple):
    points: Floats
    outline: Floats
    colour: str
    is_filled: bool


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float
    colour: str


class Text(NamedTuple):
    x: float
    y: float
    """Of the baseline."""
    text: str
    anchor: Literal["start", "middle", "end"] = "middle"
    is_turned: bool = False


Stroke: TypeAlias = Line | Marks | Box | Text


class Sheet(NamedTuple):
    width: float
    height: float
    strokes: list[Stroke]


class _Axis(NamedTuple):
    low: float
    high: float
    """On a logarithmic axis, these are logarithms."""
    is_log: bool

    def shares(self, values: Floats | Sequence[float]) -> Floats:
        """From 0 at the low end to 1 at the high one."""
        with np.errstate(all="ignore"):
            places = np.log10(values) if self.is_log else np.asarray(values, dtype=float)
        return np.asarray((places - self.low) / (self.high - self.low))

    def ticks(self, most: int) -> dict[float, str]:
        if self.is_log:
            powers = range(math.floor(self.low), math.ceil(self.high) + 1)
            steps = (1, 2, 5) if 3 * (self.high - self.low) <= most + 2 else (1,)
            values = [s * 10.0**p for p in powers[:: 1 + len(powers) // (most + 4)] for s in steps]
        else:
            locator = ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5, 10])
            values = list(locator.tick_values(self.low, self.high))
            values = [0.0 if abs(v) < 1e-9 * (self.high - self.low) else v for v in values]
        shares = self.shares(values)
        return {v: given(v) for v, share in zip(values, shares, strict=True) if 0 <= share <= 1}


def _axis(values: Sequence[Floats], is_log: bool) -> _Axis:
    places = _Axis(0, 1, is_log).shares(np.concatenate(values))
    places = places[np.isfinite(places)]
    low, high = (float(places.min()), float(places.max())) if len(places) else (0.0, 1.0)
    is_flat = high - low <= 1e-8 * abs(high)
    margin = (0.05 * abs(high) or 1.0) if is_flat else 0.05 * (high - low)
    return _Axis(low - margin, high + margin, is_log)


def _words(text: str, room: float) -> str:
    return shortened(printable(text), int(room / _LETTER * 1.1))


def _marks(points: Floats, look: Look) -> Marks:
    outline = np.array(_OUTLINES[look["marker"]]) * 0.42 * look["markersize"]
    return Marks(points, outline, look["color"], look.get("markerfacecolor") != "none")


def _line(points: Floats, look: Look) -> Line:
    kind, width = look.get("linestyle", "-"), 0.8 * look["linewidth"]
    dashes = _DASHES.get(kind, ()) if isinstance(kind, str) else kind[1]
    return Line(points, look["color"], width, [width * length for length in dashes])


def _legend(sketches: Sequence[Sketch], width: float) -> tuple[list[Stroke], float]:
    """Its strokes, and its height."""
    looks: dict[str, list[Look]] = {s.label: [] for sketch in sketches for s in sketch.spans}
    for trace in (trace for sketch in sketches for trace in sketch.traces):
        looks.setdefault(trace.label, []).append(trace.look)
    looks.pop("", None)
    strokes: list[Stroke] = []
    x, y = 36.0, 7.0
    for label, own in looks.items():
        text = _words(label, 160)
        room = 28 + _LETTER * text_width(text)
        if x + room > width + 10:
            x, y = 36.0, y + 12
        strokes += [
            _marks(np.array([[x + 9, y]]), look)
            if "marker" in look
            else _line(np.array([[x, y], [x + 18, y]]), look)
            for look in own
        ] or [Box(x, y - 4, x + 18, y + 4, SHADE)]
        strokes.append(Text(x + 22, y + 3, text, "start"))
        x += room
    return strokes, y + 9


def _within(shares: Floats) -> list[Floats]:
    """The stretches of a line that are defined, cut where they leave the frame."""
    if ((shares >= 0) & (shares <= 1)).all():
        return [shares]
    steps = np.linspace(0, len(shares) - 1, 8 * len(shares))
    fine = np.column_stack([np.interp(steps, range(len(shares)), side) for side in shares.T])
    inside = np.flatnonzero(((fine >= 0) & (fine <= 1)).all(axis=1))
    stretches = np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1)
    return [fine[np.r_[rows[::8], rows[-1]]] for rows in stretches if len(rows) > 1]


def _thinned(points: Floats) -> Floats:
    """Those that keep the line within a tenth of a point (Douglas and Peucker's algorithm)."""
    if len(points) < 3:
        return points
    x, y = (points - points[0]).T
    strays = np.abs(x * y[-1] - y * x[-1])
    far = int(strays.argmax())
    if strays[far] <= 0.1 * math.hypot(x[-1], y[-1]):
        return points[[0, -1]]
    return np.concatenate([_thinned(points[: far + 1])[:-1], _thinned(points[far:])])


def _panel(sketch: Sketch, start: float, right: float, top: float, bottom: float) -> list[Stroke]:
    guide = np.array([] if sketch.guide is None else [sketch.guide])
    across = _axis([trace.x for trace in sketch.traces], sketch.log_x)
    up = _axis([guide, *(trace.y for trace in sketch.traces)], sketch.log_y)
    if sketch.y_limits:
        low, high = _Axis(0, 1, sketch.log_y).shares(sketch.y_limits)
        up = _Axis(low, high, sketch.log_y)
    y_ticks = up.ticks(6)
    left = start + 19 + _LETTER * max(map(len, y_ticks.values()), default=0)
    x_ticks = sketch.x_labels or across.ticks(6)
    if not sketch.x_labels and _LETTER * sum(len(t) + 2 for t in x_ticks.values()) > right - left:
        x_ticks = across.ticks(3)

    def placed(shares: Floats) -> Floats:
        return np.asarray(shares * (right - left, top - bottom) + (left, bottom))

    strokes: list[Stroke] = []
    for span in sketch.spans:
        low, high = left + (right - left) * across.shares(span[:2]).clip(0, 1)
        strokes.append(Box(low, top, high, bottom, SHADE))
    strokes += [_line(placed(np.array([[0, y], [1, y]])), style.GUIDE) for y in up.shares(guide)]
    for trace in sketch.traces:
        shares = np.column_stack([across.shares(trace.x), up.shares(trace.y)])
        if "marker" not in trace.look:
            strokes += [_line(_thinned(placed(stretch)), trace.look) for stretch in _within(shares)]
            continue
        shares = shares[np.isfinite(shares[:, 0])]
        heights = shares[:, 1]
        # What lies beyond the axis is an arrowhead on its edge.
        for rows, marker in (
            ((heights >= 0) & (heights <= 1), trace.look["marker"]),
            (heights > 1, "^"),
            (heights < 0, "v"),
        ):
            if rows.any():
                look = trace.look | {"marker": marker}
                strokes.append(_marks(placed(shares[rows].clip(0, 1)), look))
    strokes.append(Line(np.array([[left, top], [left, bottom], [right, bottom]])))
    for share, text in zip(across.shares(list(x_ticks)), x_ticks.values(), strict=True):
        x = left + share * (right - left)
        strokes.append(Line(np.array([[x, bottom], [x, bottom + 3]])))
        strokes.append(Text(x, bottom + 12, printable(text)))
    for share, text in zip(up.shares(list(y_ticks)), y_ticks.values(), strict=True):
        y = bottom + share * (top - bottom)
        strokes += [Line(np.array([[left - 3, y], [left, y]])), Text(left - 5, y + 3, text, "end")]
    return [
        *strokes,
        Text((left + right) / 2, bottom + 24, _words(sketch.x_title, right - left)),
        Text(start + 9, (top + bottom) / 2, _words(sketch.y_title, bottom - top), is_turned=True),
    ]


def laid_out(sketches: Sequence[Sketch]) -> Sheet:
    width, tall = (400.0, 150.0) if len(sketches) == 1 else (500.0, 115.0)
    strokes, top = _legend(sketches, width)
    each = width / len(sketches)
    for n, sketch in enumerate(sketches):
        strokes += _panel(sketch, n * each, (n + 1) * each - 14, top + 3, top + tall)
    return Sheet(width, top + tall + 28, strokes)
