"""A model is a description; `fit` turns it and its data into a result."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from measurand.display.progress import tracked
from measurand.errors import DataError, MeasurandError, checks
from measurand.errors.wording import listing
from measurand.modeling.calls import recorded
from measurand.modeling.frozen import FrozenDict, settle, snapshot
from measurand.modeling.groups import GroupedResult
from measurand.modeling.result import Result
from measurand.tables.cells import folded
from measurand.tables.columns import Columns
from measurand.tables.sources import Data, as_columns

R = TypeVar("R", bound=Result)


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(ABC, Generic[R]):
    """Subclasses are frozen dataclasses that begin with a formula and `data`."""

    by: str | None = None
    unit: str = ""

    def __post_init__(self) -> None:
        data = vars(self).get("data")
        settle(self, data=None if data is None else as_columns(data))
        settle(self, **{name: snapshot(value) for name, value in vars(self).items()})
        checks.text("unit", self.unit)
        if self.by is not None:
            checks.text("by", self.by)
        self._check()

    @abstractmethod
    def _check(self) -> None:
        """Refuse a formula or options that no data could make right."""

    @abstractmethod
    def _fit(self, data: Columns, /, *others: Any, **named: Any) -> R: ...

    def _tables(self, data: Columns) -> dict[str, Columns]:
        """The tables that `_fit` takes, before they are split by group."""
        return {"data": data}

    @recorded(tables=["data"])
    def fit(self, data: Data = None) -> Any:
        """Fit to the model's own data, or to `data`. With `by=`, give a fit for each group."""
        data = vars(self)["data"] if data is None else as_columns(data)
        if data is None:
            raise DataError(f"There are no data. Pass them to {type(self).__name__}() or to fit().")
        tables = self._tables(data)
        read = [note for table in (data, *tables.values()) for note in table.notes]
        first = tables.pop("data")
        result: Result
        if self.by is None:
            result = self._fit(first, **tables)
        else:
            result = self._fit_groups(self.by, first, tables)
        settle(result, notes=tuple(dict.fromkeys([*read, *result.notes])))
        return result

    def _fit_groups(self, by: str, data: Columns, others: dict[str, Columns]) -> GroupedResult[R]:
        data, notes = data.complete([by])
        groups = data.split(by)
        shared = {name: table for name, table in others.items() if table.find(by) is None}
        split = {}
        for name in others.keys() - shared.keys():
            table, dropped = others[name].complete([by], f"row of the {name}")
            notes += dropped
            split[name] = matched(table.split(by), groups)
            notes += [
                f"{by} {group!r} has {name} and nothing else, so it was left out."
                for group in split[name]
                if group not in groups
            ]
        fits, failures = {}, {}
        for group, rows in tracked(groups.items(), len(groups), "Fitting"):
            try:
                if lacking := [name for name in split if group not in split[name]]:
                    raise DataError(f"It has no {lacking[0]}. Add them, or check its spelling.")
                fits[group] = self._fit(rows, **shared, **{n: split[n][group] for n in split})
                notes += [f"{by} {group!r}: {note}" for note in fits[group].notes]
            except MeasurandError as error:
                failures[group] = str(error)
                notes.append(f"{by} {group!r} could not be fitted. {error}")
        if not fits:
            first = next(iter(failures))
            raise DataError(
                f"No {by} could be fitted ({listing(failures)}). For {first!r}: {failures[first]}"
            )
        return GroupedResult(by=by, failures=FrozenDict(failures), _fits=fits, notes=tuple(notes))


def matched(pieces: dict[Any, Columns], labels: Any) -> dict[Any, Columns]:
    """Respell the keys of one table's groups as another's, where only one can be meant."""
    if all(key in labels for key in pieces):
        return pieces
    spellings: dict[str, list[Any]] = {}
    for label in labels:
        spellings.setdefault(folded(label), []).append(label)
    result: dict[Any, Columns] = {}
    for key, piece in pieces.items():
        candidates = spellings.get(folded(key), [])
        is_free = len(candidates) == 1 and not {candidates[0]} & {*pieces, *result}
        result[candidates[0] if is_free else key] = piece
    return result


def fit_each(
    models: Mapping[str, Any], data: Data
) -> tuple[dict[str, Any], dict[str, str], list[str]]:
    """The fits, the reasons of those that failed, and the notes of both."""
    fits, failures, notes = {}, {}, []
    for name, model in models.items():
        try:
            fits[name] = model.fit(data)
            notes += [f"{name}: {note}" for note in fits[name].notes]
        except MeasurandError as error:
            failures[name] = str(error)
            notes.append(f"{name} could not be fitted. {error}")
    if not fits:
        raise DataError(f"No candidate could be fitted. {notes[0]}")
    return fits, failures, notes
