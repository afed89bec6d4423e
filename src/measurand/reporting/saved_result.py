"""A result as a file reports it. Nothing in it is computed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from measurand.display.overview import ONLY_COLUMN, Verdict
from measurand.errors import OptionError
from measurand.errors.wording import listing
from measurand.modeling.groups import GroupedResult, said_once
from measurand.modeling.result import Result, Table, origin_of
from measurand.reporting.json_types import Entry, Json
from measurand.reporting.recipe import Recipe
from measurand.reporting.saved_summary import SavedSummary
from measurand.reporting.saved_values import SavedTable, restored


class NotSavedError(OptionError, AttributeError):
    pass


class Saved(NamedTuple):
    """What a file holds of one result."""

    entry: Entry
    """All that the file says of it, to be written again as it is."""
    summary: SavedSummary
    table: SavedTable
    types: Mapping[str, str]
    """Those of the numbers beside the table."""
    recipe: Recipe
    position: int
    """Its object in the recipe. A group has that of the whole, and is picked by its origin."""

    @property
    def is_edited(self) -> bool:
        return bool(self.entry.get("edited"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SavedResult(Result):
    """Its summary, table and notes, and the numbers beside the table as attributes."""

    _saved: Saved

    @property
    def table(self) -> Table:
        return self._saved.table.frame()

    def _numbers(self) -> Entry:
        reported = self._saved.entry["reported"]
        return {name: value for name, value in reported.items() if name != "table"}

    def _verdicts(self) -> Mapping[str, Verdict]:
        layout = self._saved.entry.get("layout") or {}
        if "verdicts" in layout:
            return dict(layout["verdicts"])
        # In the first format, these two have their verdict only in their table.
        if (kind := self._saved.entry["kind"]) == "Assessment":
            return {ONLY_COLUMN: "pass" if self.table["accept"].all() else "fail"}
        if kind == "ProfileComparison":
            return {ONLY_COLUMN: "pass" if self.table["valid_share"].iloc[0] == 1 else "fail"}
        return super()._verdicts()

    def __getattr__(self, name: str) -> Json:
        if name.startswith("_"):
            raise AttributeError(name)
        numbers = self._numbers()
        if name not in numbers:
            raise NotSavedError(
                f"This result is as it was saved, and has no {name!r}. It has "
                f"{listing(['summary()', 'table', 'notes', *numbers], 20)}."
            )
        return restored(numbers[name], self._saved.types.get(name))

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._numbers()]

    def _summary(self) -> SavedSummary:
        saved = self._saved.summary
        return saved.with_doubts([note for note in self.notes if note not in saved.notes])

    def summary(self) -> SavedSummary:
        """The summary as it was printed, followed by any warning about the file."""
        return self._summary()

    def plot(self, *, ax: object = None) -> NoReturn:
        """Refused, since a plot has to be computed."""
        self._draw(ax)

    def _draw(self, ax: object) -> NoReturn:
        raise OptionError(
            "This result is as it was saved, and a saved file holds no plot. Use its summary, "
            "its table or a report."
        )

    def __repr__(self) -> str:
        return f"<{self._saved.entry['kind']} as saved; see .summary()>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SavedGroups(SavedResult, GroupedResult[SavedResult]):
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def _summary(self) -> SavedSummary:
        return said_once(super()._summary(), self)


def saved_of(result: SavedResult) -> Saved:
    return result._saved  # noqa: SLF001


def first_reported(result: Result) -> SavedResult | None:
    """What a file reported for this result, if it came from one."""
    if isinstance(result, SavedResult):
        return result
    if (origin := origin_of(result)) is None:
        return None
    if isinstance(origin.first, SavedResult):
        return origin.first
    if origin.name == "__getitem__":
        whole, group = origin.arguments
        if isinstance(whole, Result) and isinstance(groups := first_reported(whole), SavedGroups):
            return groups.get(group)
    return None
