"""What every result offers: a table, a summary and a plot, each built when asked for.

A result's public names are promised for good, so whatever else the package needs of one goes
through the functions at the end of this module.
"""

from __future__ import annotations

import contextlib
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeAlias, TypeVar, cast

from measurand.display.overview import ONLY_COLUMN, Standing, State, Verdict, worst
from measurand.display.sketch import Exhibit, Sketch
from measurand.display.summary import Summary
from measurand.errors import Argument, MeasurandError, OptionError
from measurand.errors.wording import plural
from measurand.modeling.warning import quietly

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

    from measurand.numerics import Array

Table: TypeAlias = "pd.DataFrame"
Series: TypeAlias = "pd.Series[float]"


class Origin(NamedTuple):
    """The call that made a result. For a method, the first argument is its object."""

    name: str
    arguments: tuple[object, ...]
    options: Mapping[str, object]
    function: Callable[..., object] | None = None
    """None where the result was picked from another: a group, or an output."""
    first: object = None
    """For a result that was computed again from a file, the result as the file reports it."""

    def named(self) -> dict[str, object]:
        """Every argument by its name, defaults included. A method's object is `self`."""
        assert self.function is not None
        bound = inspect.signature(self.function).bind(*self.arguments, **self.options)
        bound.apply_defaults()
        return dict(bound.arguments)


@dataclass(frozen=True)
class Omitted:
    """What was in the data, or was planned, and was not used."""

    lines: tuple[str, ...] = ()
    """Each says what was left out, and why."""
    results: int = 0
    """How many are missing or excluded. The verdict's first sentence says so."""
    without_peak: int = 0
    planned: int = 0

    @property
    def is_too_much(self) -> bool:
        """By the rule for a profile's levels: any missing peak, or over a third."""
        return self.without_peak > 0 or 3 * self.results > self.planned

    def added_to(self, verdict: str) -> str:
        if not (verdict and self.results):
            return verdict
        first, point, rest = verdict.removesuffix(".").partition(". ")
        peaks = f", {self.without_peak} of them without a peak" if self.without_peak else ""
        return (
            f"{first} ({plural(self.results, 'result')} missing or excluded{peaks}){point}{rest}."
        )


NOTHING = Omitted()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    notes: tuple[str, ...] = ()
    """What makes this result doubtful. Each was warned about, and stands in the summary."""
    _omitted: Omitted = NOTHING
    _origin: Origin | None = None

    _headline: ClassVar[tuple[str, ...]] = ()
    """The attributes that are reported beside the table."""
    _lower_panel: ClassVar[float] = 0.0
    """The height of a second panel under the first, relative to it."""
    _shown_whole: ClassVar[bool] = False
    """Whether all its panels are drawn when it is one of several groups."""
    _made_on_demand: ClassVar[tuple[str, ...]] = ()
    """Cached properties that hold sources of uncertainty, which a copy must share."""

    @property
    @abstractmethod
    def table(self) -> Table:
        """The main result as a DataFrame."""

    @abstractmethod
    def _summary(self) -> Summary: ...

    @abstractmethod
    def _draw(self, ax: Axes) -> None: ...

    def _draw_lower(self, ax: Axes) -> None:
        raise NotImplementedError

    def _verdicts(self) -> Mapping[str, Verdict]:
        """Its cells in an overview, by their short headings. Empty if nothing is judged."""
        if (valid := getattr(self, "valid", None)) is None:
            return {}
        is_open = getattr(self, "outcome", None) == "incomplete"
        return {ONLY_COLUMN: "pass" if valid else "not assessed" if is_open else "fail"}

    def _state(self) -> State:
        if not (cells := self._verdicts()):
            return "not judged"
        state = worst(cells.values())
        # Whatever its cells say, a result that is not valid has not passed.
        return "not assessed" if state == "pass" and not getattr(self, "valid", True) else state

    def _exhibits(self) -> Sequence[Exhibit]:
        """What only a report shows, after the summary's blocks."""
        return ()

    def _key_figures(self) -> Sequence[Mapping[str, str]]:
        """Its rows in the table that a report gives of all groups together."""
        return ()

    def _sketch(self) -> Sketch | None:
        """Its plot as plain values, which a report sets far sooner than a Figure."""
        return None

    def summary(self) -> Summary:
        """The result for reading: text in a terminal, HTML in a notebook."""
        with quietly():
            summary = self._summary()
        return replace(
            summary,
            verdict=self._omitted.added_to(summary.verdict),
            notes=self.notes,
            left_out=(*self._omitted.lines, *summary.left_out),
        )

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw on a new Figure, or the main panel alone on `ax`, and return the Figure."""
        from measurand.display.style import DRAWING, new_figure

        with DRAWING, quietly():
            if ax is None:
                ax = self._draw_whole(new_figure(height=self._height))
            else:
                self._draw(checked_axes(ax))
        return figure_of(ax)

    @property
    def _height(self) -> float:
        return 4.2 * (1 + self._lower_panel)

    def _draw_whole(self, figure: Figure | SubFigure) -> Axes:
        """Draw all panels, and give the main one."""
        if not self._lower_panel:
            self._draw(only := figure.subplots())
            return only
        ax, lower = figure.subplots(2, sharex=True, height_ratios=[1, self._lower_panel])
        self._draw(ax)
        self._draw_lower(lower)
        ax.set_xlabel("")
        return cast("Axes", ax)

    def _flat_columns(self) -> Mapping[str, Array]:
        """The table's columns for stacking. Override it to spare building a DataFrame."""
        table = self.table.reset_index() if self.table.index.name else self.table
        return {str(name): column.to_numpy() for name, column in table.items()}

    def _numbers(self) -> Mapping[str, object]:
        return {name: getattr(self, name) for name in self._headline}

    def __getstate__(self) -> dict[str, object]:
        for name in self._made_on_demand:
            with contextlib.suppress(MeasurandError), quietly():
                getattr(self, name)
        return vars(self)

    def __repr__(self) -> str:
        numbers = (
            f" {name}={value:.6g}"
            for name, value in self._numbers().items()
            if isinstance(value, float)
        )
        return f"<{type(self).__name__}{''.join(numbers)}; see .summary()>"


def checked_axes(ax: object) -> Axes:
    if not hasattr(ax, "set_xlabel"):
        kind = type(ax).__name__
        raise OptionError(Argument("ax"), f" must be one matplotlib Axes, not a {kind}.")
    return cast("Axes", ax)


def figure_of(ax: Axes) -> Figure:
    return ax.figure.figure


def make_table(columns: Mapping[str, object], index: str | None = None) -> Table:
    """A DataFrame that shares no memory with the result. Single values make one row."""
    import pandas as pd

    single = not any(hasattr(v, "__len__") and not isinstance(v, str) for v in columns.values())
    table = pd.DataFrame(dict(columns), index=[0] if single else None, copy=True)
    return table.set_index(index) if index else table


def make_series(values: Array | Sequence[float], names: Iterable[object]) -> Series:
    import pandas as pd

    return pd.Series(values, index=list(names), copy=True)


R = TypeVar("R", bound=Result)


def with_notes(result: R, *, before: Iterable[str] = (), after: Iterable[str] = ()) -> R:
    return replace(result, notes=tuple(dict.fromkeys([*before, *result.notes, *after])))


def origin_of(result: Result) -> Origin | None:
    return result._origin  # noqa: SLF001


def omitted_from(result: Result) -> Omitted:
    return result._omitted  # noqa: SLF001


def headline_numbers(result: Result) -> Mapping[str, object]:
    """Those that are reported beside the table."""
    return result._numbers()  # noqa: SLF001


def flat_columns(result: Result) -> Mapping[str, Array]:
    return result._flat_columns()  # noqa: SLF001


def verdicts_of(result: Result) -> Mapping[str, Verdict]:
    with quietly():
        return result._verdicts()  # noqa: SLF001


def state_of(result: Result) -> State:
    with quietly():
        return result._state()  # noqa: SLF001


def standing_of(result: Result, name: str, sentence: str) -> Standing:
    return Standing(name, state_of(result), sentence, verdicts_of(result))


def exhibits_of(result: Result) -> Sequence[Exhibit]:
    with quietly():
        return result._exhibits()  # noqa: SLF001


def key_figures_of(result: Result) -> Sequence[Mapping[str, str]]:
    with quietly():
        return result._key_figures()  # noqa: SLF001


def sketch_of(result: Result) -> Sketch | None:
    with quietly():
        return result._sketch()  # noqa: SLF001


def whole_height(result: Result) -> float | None:
    """That of its figure, if all its panels are drawn when it is one of several."""
    return result._height if result._shown_whole else None  # noqa: SLF001


def draw_whole(result: Result, figure: SubFigure) -> Axes:
    return result._draw_whole(figure)  # noqa: SLF001
