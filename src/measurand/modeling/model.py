"""A model is a description; `fit` turns it and its data into a result."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from typing import ClassVar, Generic, NamedTuple, cast, overload

import numpy as np
from typing_extensions import TypeVar

from measurand.display.progress import tracked
from measurand.errors import Argument, DataError, MeasurandError, Option, OptionError, checks
from measurand.errors.wording import listing
from measurand.formula.parser import parse_sides
from measurand.formula.tree import variables
from measurand.instruments import preparations, selection
from measurand.instruments.dilution import with_reported
from measurand.modeling import oversights
from measurand.modeling.amounts import Amount, amounts_in, with_amounts
from measurand.modeling.binding import merged_results
from measurand.modeling.calls import recorded
from measurand.modeling.frozen import FrozenDict, copy_fields
from measurand.modeling.groups import GroupedResult, group_name
from measurand.modeling.result import Omitted, Result, omitted_from, with_notes
from measurand.tables import unused
from measurand.tables.cells import folded
from measurand.tables.columns import Columns
from measurand.tables.marks import Mark
from measurand.tables.provenance import omissions
from measurand.tables.sources import Data, as_columns

R = TypeVar("R", bound=Result, covariant=True)
B = TypeVar("B", bound=str | Sequence[str] | None, covariant=True, default=None)
"""The type of `by`, which tells an editor whether `fit` gives one result or one for each group."""
Fit = TypeVar("Fit", bound=Result)


class Selected(NamedTuple):
    """The rows of a run that a model uses."""

    data: Columns
    left_out: Sequence[str] = ()
    notes: Sequence[str] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(ABC, Generic[R, B]):
    """Subclasses are frozen dataclasses that begin with a formula and `data`."""

    by: B = None  # type: ignore[assignment]
    unit: str = ""

    _table_fields: ClassVar[tuple[str, ...]] = ("data",)
    _follows_amount: ClassVar[bool] = False
    """Whether the formula's right side begins with an amount, such as a concentration."""

    def __post_init__(self) -> None:
        copy_fields(self, self._table_fields)
        checks.text("unit", self.unit)
        for name in self._by:
            checks.text("by", name)
        if self.by is not None and len(set(self._by)) != max(len(self._by), 1):
            raise OptionError(Argument("by"), " must be a column, or a list of different columns.")
        self._check()

    @property
    def _by(self) -> tuple[str, ...]:
        by: object = self.by
        return () if by is None else by if isinstance(by, tuple) else (cast(str, by),)

    @cached_property
    def _used(self) -> frozenset[str]:
        """The columns that this model's formulas and options name, folded."""
        values = [v for name, v in vars(self).items() if name[0] != "_" and name != "unit"]
        items = (item for v in values if isinstance(v, tuple | Mapping) for item in v)
        texts = [value for value in (*values, *items) if isinstance(value, str)]
        inner = (columns_named_by(value) for value in values if isinstance(value, Model))
        return oversights.names_in(texts).union(*inner)

    @cached_property
    def _amounts(self) -> list[Amount]:
        inner = [value for value in vars(self).values() if isinstance(value, Model)]
        own = amounts_in(vars(self), follows_amount=self._follows_amount)
        return [*own, *(amount for model in inner for amount in model._amounts)]  # noqa: SLF001

    @abstractmethod
    def _check(self) -> None:
        """Refuse a formula or options that no data could make right."""

    @abstractmethod
    def _fit(self, data: Columns, /) -> R:
        """Fit one group. Any other of `_tables` comes as a keyword argument."""

    def _tables(self, data: Columns) -> dict[str, Columns]:
        """The tables that `_fit` takes, before they are split by group."""
        return {"data": data}

    def _from_run(self, run: Columns) -> Selected:
        """What this model uses of one analyte's rows. By default, all that were not excluded."""
        selection.require_columns(run, self._used)
        kept = run.take(~selection.is_excluded(run))
        if not len(kept):
            raise DataError("All of its injections are excluded. Restore some, or leave it out.")
        roles = kept.labels("role")[1] if "role" not in self._used else ()
        note = f"The roles {listing(roles)} are pooled. To keep them apart, add 'role' to by=."
        notes = [note] if len(roles) > 1 else []
        if "preparation" not in self._used:
            formula = vars(self).get("formula")
            right = variables(parse_sides(formula)[1]) if isinstance(formula, str) else ()
            kept = preparations.joined(kept, right)
        return Selected(kept, selection.exclusions(run), notes)

    def _oversights(self, data: Columns) -> list[str]:
        """Notes on columns of a plain table that this model passes over."""
        return [
            *oversights.pooled_analytes(data, self._used),
            *oversights.ignored_exclusions(data, self._used),
            *oversights.mixed_units(data, self._used),
            *oversights.ignored_preparations(data, self._used),
            *oversights.mixed_roles(self._rows_in_use(data), self._used, self._role_remedy),
            *merged_results(vars(self).values(), data),
        ]

    def _rows_in_use(self, data: Columns) -> Columns:
        return data

    _role_remedy = "Keep only the rows that you mean, or read the file with read_run()."

    def _omitted(self, data: Columns, lines: Iterable[str]) -> Omitted:
        """With the count of those results that its formula speaks of."""
        if not isinstance(formula := vars(self).get("formula"), str):
            return Omitted(tuple(lines))
        names = [name for name in variables(*parse_sides(formula)) if data.find(name)]
        planned, gaps = ~data.marked(Mark.PADDING, names), data.gaps(names)
        no_peak = data.marked(Mark.NO_PEAK, names)
        if data.is_run:
            excluded = selection.is_excluded(data)
            gaps, no_peak = gaps | excluded, gaps & ~selection.is_detected(data) & ~excluded
        counts = (int(np.count_nonzero(rows)) for rows in (gaps & planned, no_peak, planned))
        return Omitted(tuple(lines), *counts)

    def _fit_one(self, tables: Mapping[str, Columns]) -> R:
        """Fit one group, by the rules for runs and with notes on what plain tables hide."""
        chosen, notes = {}, []
        left_out: list[str] = []
        for name, table in tables.items():
            table, per_cents = with_amounts(table, self._amounts)
            notes += [*per_cents, *oversights.ignored_statuses(table)]
            if not table.is_run:
                chosen[name] = table
                notes += self._oversights(table)
                continue
            if "analyte" not in self._used:
                selection.require_one(
                    table, "analyte", "Give ", Option("by", "analyte", with_flag=True), "."
                )
            notes += oversights.ignored_blank(table, self._used)
            if "reported" in self._used and "dilution" not in self._used:
                table = with_reported(table, diluted=True)
            chosen[name], lines, doubts = self._from_run(table)
            left_out += lines
            notes += doubts
        result = self._fit(chosen.pop("data"), **chosen)
        omitted = self._omitted(tables["data"], [*left_out, *omitted_from(result).lines])
        if notes or omitted.lines or omitted.results:
            return replace(with_notes(result, before=notes), _omitted=omitted)
        return result

    @overload
    def fit(self: "Model[Fit, None]", data: Data = None) -> Fit: ...
    @overload
    def fit(self: "Model[Fit, str | Sequence[str]]", data: Data = None) -> GroupedResult[Fit]: ...
    @overload
    def fit(self, data: Data = None) -> R | GroupedResult[R]: ...
    @recorded(tables=["data"])
    def fit(self, data: Data = None) -> Result:
        """Fit to the model's own data, or to `data`. With `by=`, give a fit for each group."""
        data = vars(self)["data"] if data is None else data
        if data is None:
            raise DataError(f"There are no data. Pass them to {type(self).__name__}() or to fit().")
        tables = self._tables(whole := as_columns(data))
        sources = (whole, *tables.values())
        readings = {id(r): r for table in sources for r in table.readings}.values()
        read = [note for table in sources for note in table.notes]
        read += [caution for reading in readings for caution in reading.cautions]
        result: Result = self._fit_groups(tables) if self._by else self._fit_one(tables)
        if tables["data"].is_run:
            doubts, remedies = unused.recorded(readings, self._used), unused.RUN_REMEDIES
        else:
            doubts, remedies = oversights.unused_columns(whole, self._used), oversights.REMEDIES
        lines = (*omissions(readings), *unused.unused_lines(doubts), *omitted_from(result).lines)
        read += unused.unused_notes(doubts, remedies)
        omitted = replace(omitted_from(result), lines=lines)
        return replace(with_notes(result, before=read), _omitted=omitted)

    def _fit_groups(self, tables: dict[str, Columns]) -> GroupedResult[R]:
        by = self._by[0] if len(self._by) == 1 else self._by
        data, notes = tables["data"].complete(self._by)
        groups = data.split(*self._by)
        pieces = {"data": groups}
        for name in tables.keys() - {"data"}:
            pieces[name], dropped = self._split_alike(name, tables[name], groups)
            notes += dropped
        fits, failures = {}, {}
        for group in tracked(groups, len(groups), "Fitting"):
            try:
                if lacking := [name for name in pieces if group not in pieces[name]]:
                    raise DataError(f"It has no {lacking[0]}. Add them, or check its spelling.")
                fits[group] = self._fit_one({name: own[group] for name, own in pieces.items()})
                notes += [f"{group_name(by, group)}: {note}" for note in fits[group].notes]
            except MeasurandError as error:
                failures[group] = error
                notes.append(f"{group_name(by, group)} could not be fitted. {error}")
        if not fits:
            first = next(iter(failures))
            raise DataError(
                f"No {' and '.join(self._by)} could be fitted ({listing(failures)}). For "
                f"{first!r}: ",
                failures[first],
            )
        reasons = FrozenDict({group: str(error) for group, error in failures.items()})
        return GroupedResult(by=by, failures=reasons, _fits=fits, notes=tuple(notes))

    def _split_alike(
        self, name: str, table: Columns, groups: Mapping[Hashable, Columns]
    ) -> tuple[dict[Hashable, Columns], list[str]]:
        """A second table's rows for each group, by those of the `by` columns that it has."""
        shared = tuple(column for column in self._by if table.find(column))
        if not shared:
            return dict.fromkeys(groups, table), []
        keys = {group: group for group in groups}
        if shared != self._by:
            part = itemgetter(*map(self._by.index, shared))
            keys = {group: part(cast(tuple[Hashable, ...], group)) for group in groups}
        table, notes = table.complete(shared, f"row of the {name}")
        own = matched(table.split(*shared), wanted := set(keys.values()))
        by = shared[0] if len(shared) == 1 else shared
        notes += [
            f"{group_name(by, key)} has {name} and nothing else, so it was left out."
            for key in own
            if key not in wanted
        ]
        return {group: own[key] for group, key in keys.items() if key in own}, notes


AnyModel = Model[Result, str | Sequence[str] | None]


def columns_named_by(model: AnyModel) -> frozenset[str]:
    """In its formulas and options, folded."""
    return model._used  # noqa: SLF001


def table_fields(kind: type[AnyModel]) -> tuple[str, ...]:
    return kind._table_fields  # noqa: SLF001


def matched(
    pieces: dict[Hashable, Columns], labels: Collection[Hashable]
) -> dict[Hashable, Columns]:
    """Respell the keys of one table's groups as another's, where only one can be meant."""
    if all(key in labels for key in pieces):
        return pieces
    spellings: dict[str, list[Hashable]] = {}
    for label in labels:
        spellings.setdefault(folded(label), []).append(label)
    result: dict[Hashable, Columns] = {}
    for key, piece in pieces.items():
        candidates = spellings.get(folded(key), [])
        is_free = len(candidates) == 1 and not {candidates[0]} & {*pieces, *result}
        result[candidates[0] if is_free else key] = piece
    return result


def fit_each(
    models: Mapping[str, Model[Fit]], data: Data
) -> tuple[dict[str, Fit], dict[str, str], list[str]]:
    """The fits, the reasons of those that failed, and the notes of both."""
    fits, errors, notes = {}, {}, []
    for name, model in models.items():
        try:
            fits[name] = model.fit(data)
            notes += [f"{name}: {note}" for note in fits[name].notes]
        except MeasurandError as error:
            errors[name] = error
            notes.append(f"{name} could not be fitted. {error}")
    if not fits:
        name = next(iter(errors))
        raise DataError(f"No candidate could be fitted. {name} could not be fitted. ", errors[name])
    return fits, {name: str(error) for name, error in errors.items()}, notes
