"""The result of `by=`: one fit for each group."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Generic, TypeVar, cast

import numpy as np

from measurand.display.group_summary import condensed, overview
from measurand.display.overview import Standing, State, attributed, holders_of, overall
from measurand.display.summary import Summary
from measurand.errors import OptionError
from measurand.errors.wording import listing, suggestion
from measurand.instruments.export import UNNAMED
from measurand.modeling.panels import plot_panels
from measurand.modeling.result import (
    Origin,
    Result,
    Table,
    flat_columns,
    headline_numbers,
    make_table,
    origin_of,
    standing_of,
    state_of,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

R = TypeVar("R", bound=Result, covariant=True)
S = TypeVar("S", bound=Summary)


By = str | tuple[str, ...]


def group_pairs(by: By, group: Hashable) -> list[tuple[str, object]]:
    return (
        [(by, group)]
        if isinstance(by, str)
        else list(zip(by, cast(Iterable[object], group), strict=True))
    )


def group_name(by: By, group: object) -> str:
    """As in a sentence: analyte 'cortisol'."""
    return ", ".join(f"{column} {label!r}" for column, label in group_pairs(by, group))


def _named_pairs(by: By, group: object) -> list[tuple[str, object]]:
    """Without a lone analyte that its run does not name."""
    return [pair for pair in group_pairs(by, group) if pair != ("analyte", UNNAMED)]


def group_title(by: By, group: object) -> str:
    """As in a heading: analyte: cortisol."""
    return ", ".join(f"{column}: {label}" for column, label in _named_pairs(by, group))


def part_title(title: str, by: By, group: object) -> str:
    """A run that does not name its one analyte needs no more than the title."""
    return f"{title} ({own})" if (own := group_title(by, group)) else title


def group_label(by: By, group: object) -> str:
    """As in a table: cortisol. Empty for a lone analyte without a name."""
    return ", ".join(str(label) for _, label in _named_pairs(by, group))


def group_noun(by: By) -> str:
    """What the groups are counted as. Not every column's name has a plural."""
    is_known = isinstance(by, str) and by.lower() in ("analyte", "compound", "sample", "series")
    return str(by).lower() if is_known else "group"


class UnknownGroupError(OptionError, KeyError):
    __str__ = OptionError.__str__


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupedResult(Result, Mapping[Hashable, R], Generic[R]):
    """Maps each group to its fit. Groups that could not be fitted are in `failures`."""

    by: By
    failures: Mapping[Hashable, str]
    _fits: Mapping[Hashable, R]

    _made_on_demand = ("_members",)

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __getitem__(self, group: Hashable) -> R:
        if isinstance(group, tuple) and len(group) == 1 and isinstance(self.by, str):
            (group,) = group
        if group in self.failures:
            raise UnknownGroupError(f"{group_name(self.by, group)} failed: {self.failures[group]}")
        if group not in self._fits:
            raise UnknownGroupError(
                f"There is no {' and '.join(self._columns)} {group!r}.{suggestion(group, self)} "
                f"The groups are {listing(map(repr, self))}."
            )
        return self._members[group]

    @cached_property
    def _members(self) -> dict[Hashable, R]:
        """The fits as they are handed out, each knowing where it was picked from."""
        return {
            group: replace(fit, _origin=Origin("__getitem__", (self, group), {}))
            for group, fit in self._fits.items()
        }

    @property
    def _columns(self) -> tuple[str, ...]:
        return (self.by,) if isinstance(self.by, str) else self.by

    def _labels(self, group: object) -> list[object]:
        return [label for _, label in group_pairs(self.by, group)]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def table(self) -> Table:
        """The groups' tables stacked, with the group in the first column."""
        pieces = [flat_columns(fit) for fit in self._fits.values()]
        sizes = [len(next(iter(piece.values()))) for piece in pieces]
        columns = {
            name: np.concatenate(
                [
                    piece[name] if name in piece else np.full(size, np.nan)
                    for piece, size in zip(pieces, sizes, strict=True)
                ]
            )
            for name in dict.fromkeys(name for piece in pieces for name in piece)
        }
        leading = {}
        for name, labels in zip(
            self._columns, zip(*map(self._labels, self), strict=True), strict=True
        ):
            cells = [label for label, size in zip(labels, sizes, strict=True) for _ in range(size)]
            if name == "series" and name in columns and columns[name].tolist() == cells:
                del columns[name]
            leading[f"by_{name}" if name in columns else name] = cells
        return make_table(leading | columns)

    def _numbers(self) -> dict[str, object]:
        groups = {str(group): headline_numbers(fit) for group, fit in self._fits.items()}
        return {"groups": groups, "failures": {str(k): v for k, v in self.failures.items()}}

    def _state(self) -> State:
        unfitted: list[State] = ["not fitted"] if self.failures else []
        return overall([*unfitted, *map(state_of, self._fits.values())])

    def _summary(self) -> Summary:
        parts, standings = [], []
        for group, fit in self._fits.items():
            part = fit.summary()
            parts.append(replace(part, title=part_title(part.title, self.by, group)))
            name = group_label(self.by, group) or "(unnamed)"
            standings.append(standing_of(fit, name, part.verdict))
        standings += [
            Standing(group_label(self.by, group), "not fitted", "Could not be fitted", {})
            for group in self.failures
        ]
        blocks, verdict = overview(standings, ", ".join(self._columns), group_noun(self.by))
        return Summary(f"Overview by {' and '.join(self._columns)}", blocks, verdict, parts=parts)

    def summary(self) -> Summary:
        """Each group's summary, then an overview. What several groups share is said once, there."""
        return said_once(super().summary(), self)

    def plot(self, *, ax: Axes | Iterable[Axes] | None = None) -> Figure:
        """One panel for each group. `ax` is a sequence with one Axes for each."""
        labels = [group_label(self.by, group) for group in self]
        return plot_panels(labels, list(self._fits.values()), ax)

    def _draw(self, ax: Axes) -> None:
        self.plot(ax=ax)

    def __repr__(self) -> str:
        return f"<GroupedResult by {self.by}: {listing(self)}; see .summary()>"


def picked_as(result: Result) -> tuple[By, object] | None:
    """For one fit that was taken from a grouped result: the columns, and its group in them."""
    origin = origin_of(result)
    if origin is None or origin.name != "__getitem__":
        return None
    whole, group = origin.arguments
    assert isinstance(whole, GroupedResult)
    return whole.by, group


def _notes_by_group(result: GroupedResult[Result]) -> dict[str, str]:
    """Each group's own notes, under the text that they have among those of the whole."""
    return {
        f"{group_name(result.by, group)}: {note}": note
        for group, fit in result.items()
        for note in fit.notes
    }


def own_notes(result: GroupedResult[Result]) -> list[str]:
    """Those that concern neither one group nor its failure."""
    others = _notes_by_group(result).keys() | {
        f"{group_name(result.by, group)} could not be fitted. {why}"
        for group, why in result.failures.items()
    }
    return [note for note in result.notes if note not in others]


def _names(result: GroupedResult[Result]) -> tuple[list[str], str]:
    """Those of the fitted groups, and what they are counted as."""
    noun = f"{'fitted ' * bool(result.failures)}{group_noun(result.by)}"
    return [group_label(result.by, group) for group in result], noun


def said_once(summary: S, result: GroupedResult[Result]) -> S:
    """Its summary, to be shown with what several groups share at the end."""
    return condensed(summary, *_names(result), brief_notes(result))


def brief_notes(result: Result) -> list[str]:
    """Its notes, with one that several groups have standing once."""
    if not isinstance(result, GroupedResult) or not result.notes:
        return list(result.notes)
    names, noun = _names(result)
    shared = {
        note: attributed(note, holders, names, noun)
        for note, holders in holders_of(fit.notes for fit in result.values()).items()
        if len(holders) > 1
    }
    bare = _notes_by_group(result)
    if names == [""]:
        return list(dict.fromkeys(bare.get(note, note) for note in result.notes))
    return list(dict.fromkeys(shared.get(bare.get(note, ""), note) for note in result.notes))
