"""What a report says, and in which order."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np

from measurand.display.numbers import as_written
from measurand.display.overview import Standing, attributed, holders_of, is_doubtful, pointer
from measurand.display.progress import tracked
from measurand.display.sketch import Exhibit, Picture
from measurand.display.summary import Facts, Grid, Remarks, Summary
from measurand.errors.wording import plural
from measurand.modeling.groups import (
    GroupedResult,
    group_label,
    group_noun,
    group_title,
    own_notes,
    picked_as,
)
from measurand.modeling.result import (
    Result,
    exhibits_of,
    key_figures_of,
    omitted_from,
    origin_of,
    sketch_of,
    standing_of,
)
from measurand.reporting.appendix import appendix, encoded_calls, users_texts
from measurand.reporting.encoding import Encoder
from measurand.reporting.first_page import Family, Item, first_page, noun_of
from measurand.reporting.parts import (
    Contents,
    Heading,
    Look,
    Paragraph,
    Part,
    Row,
    Signatures,
    Warnings,
)
from measurand.reporting.plain_words import Wording
from measurand.reporting.saved_result import SavedResult, saved_of
from measurand.reporting.section import Section
from measurand.tables.provenance import concerns_data
from measurand.version import __version__

if TYPE_CHECKING:
    import pandas as pd

Detail: TypeAlias = Literal["all", "overview", "failures"]
_List: TypeAlias = Literal["notes", "remarks", "sources", "left_out"]

_MOST_WARNINGS = 3
"""On the first page. More would push the heat map off it."""


def _group_of(result: Result) -> tuple[str, str, str]:
    """For one fit taken from a grouped result: its title, its label, and what it is one of."""
    if isinstance(result, SavedResult) and origin_of(result) is None:
        saved = saved_of(result)
        group = saved.recipe.objects[saved.position].get("group", "")
        label = ", ".join(map(str, group)) if isinstance(group, list) else str(group)
        return label, label, "result"
    if (picked := picked_as(result)) is None:
        return "", "", "result"
    return group_title(*picked), group_label(*picked), group_noun(picked[0])


def _in_words(summary: Summary, in_words: Callable[[str], str]) -> Summary:
    """What was left out stays as it is, since its reasons are the user's own."""
    return Summary(
        summary.title,
        summary.blocks,
        in_words(summary.verdict),
        list(map(in_words, summary.remarks)),
        list(map(in_words, summary.sources)),
        list(map(in_words, summary.notes)),
        left_out=summary.left_out,
    )


def _without_stars(block: Exhibit, formula: Callable[[str], str]) -> Exhibit:
    if isinstance(block, Facts):
        return replace(
            block, values={n: text and formula(text) for n, text in block.values.items()}
        )
    if isinstance(block, Grid):
        header, *rows = ([formula(str(c)) for c in row] for row in (block.header, *block.rows))
        return replace(block, header=header, rows=rows)
    return block


def _paragraphs(text: str) -> Iterator[Part]:
    for paragraph in re.split(r"\n\s*\n", text.strip()):
        opening, *points = (" ".join(p.split()) for p in re.split(r"(?m)^\s*- ", paragraph))
        if opening:
            yield Paragraph(opening)
        if points:
            yield Remarks("", points)


def _own_table(table: "pd.DataFrame") -> Grid:
    import pandas as pd

    def text(cell: object) -> str:
        if isinstance(cell, tuple):
            return " ".join(map(text, cell)).strip()
        if cell is None or cell is pd.NA or (not np.iterable(cell) and cell != cell):
            return ""
        if isinstance(cell, bool | np.bool_):
            return "yes" if cell else "no"
        if isinstance(cell, datetime.datetime):
            return str(cell).removesuffix(" 00:00:00")
        if isinstance(cell, float | np.floating):
            return as_written(float(str(cell)))
        return " ".join(str(cell).split())

    columns = [(text(name), column) for name, column in table.items()]
    # Only pandas' own count from 0 is no label, in whatever order the rows now stand.
    is_count = table.index.dtype.kind in "iu" and set(table.index) == set(
        range(table.index.nunique())
    )
    if any(table.index.names) or not is_count:
        columns.insert(0, (text(tuple(table.index.names)), table.index.to_series()))
    cells = [[text(cell) for cell in column.array] for _, column in columns]
    left = [name for name, column in columns if column.dtype.kind not in "iuf"]
    return Grid("", [name for name, _ in columns], list(zip(*cells, strict=True)), left)


class _Report:
    def __init__(
        self,
        given_parts: Sequence[Result | Section],
        detail: Detail,
        wording: Wording | None = None,
    ) -> None:
        self.given, self.detail = given_parts, detail
        pieces = (part.parts if isinstance(part, Section) else [part] for part in given_parts)
        self.results = [one for own in pieces for one in own if isinstance(one, Result)]
        self.wording = wording or Wording(users_texts(self.calls))
        self.groups: list[list[Item]] = []
        """The items of each result."""
        self.count = 0
        for part in given_parts:
            section, own = (part.title, part.parts) if isinstance(part, Section) else ("", [part])
            results = [one for one in own if isinstance(one, Result)]
            for result in results:
                self.groups.append(self._items(result, section, is_alone=len(results) == 1))
        self._tell_apart()
        self.items = [item for group in self.groups for item in group]
        self.fitted = [item for item in self.items if item.result is not None]
        self.sizes = Counter(item.family for item in self.fitted)
        self.noun = noun_of(self.items)
        wholes = [result for result in self.results if isinstance(result, GroupedResult)]
        self.own_notes = [
            self.wording.sentence(note) for whole in wholes for note in own_notes(whole)
        ]
        self.own_left_out = [line for whole in wholes for line in _left_out_of(whole)]
        lists: tuple[_List, ...] = ("notes", "remarks", "sources", "left_out")
        self.holders = {
            name: holders_of(getattr(item.summary, name) for item in self.fitted) for name in lists
        }

    @cached_property
    def calls(self) -> Encoder:
        return encoded_calls(self.results)

    def _items(self, result: Result, section: str, *, is_alone: bool) -> list[Item]:
        fits = list(result.values()) if isinstance(result, GroupedResult) else [result]
        items = []
        for fit in fits:
            summary = _in_words(fit.summary(), self.wording.sentence)
            group, label, noun = _group_of(fit)
            kind = f"{section}: {summary.title}" if section else summary.title
            kind = section if section and is_alone else kind
            title = f"{summary.title} ({group})" if group else summary.title
            standing = standing_of(fit, label or kind, summary.verdict)
            is_shown = self.detail == "all" or (self.detail == "failures" and is_doubtful(standing))
            self.count += 1
            row = Row(standing, f"result-{self.count}" if is_shown else "")
            family = Family(kind, noun, len(self.groups))
            items.append(Item(family, title, label, row, fit, summary))
        if isinstance(result, GroupedResult):
            for key, why in result.failures.items():
                label = group_label(result.by, key)
                row = Row(Standing(label, "not fitted", self.wording.sentence(why), {}), "")
                items.append(Item(items[0].family, "", label, row, None, Summary("", [])))
        return items

    def _tell_apart(self) -> None:
        """A group's label is name enough only where there is one result."""
        kinds = [group[0].family.title for group in self.groups]
        for position, group in enumerate(self.groups):
            kind = kinds[position]
            if kinds.count(kind) > 1:
                kind = f"{kind} {kinds[: position + 1].count(kind)}"
            for n, item in enumerate(group):
                name = f"{kind} ({item.name})" if item.name else kind
                name = item.name if item.name and len(kinds) == 1 else name
                group[n] = item._replace(name=name, family=item.family._replace(title=kind))

    def _is_shared(self, name: _List, text: str) -> bool:
        return name != "left_out" and len(self.holders[name][text]) > 1

    def _gathered(self, name: _List) -> list[str]:
        """What is shared, or belongs to a result whose section is not there."""
        return [
            self._attributed(text, holders, is_general=name in ("remarks", "sources"))
            for text, holders in self.holders[name].items()
            if self._is_shared(name, text) or not all(self.fitted[n].row.anchor for n in holders)
        ]

    def _attributed(self, text: str, holders: Sequence[int], *, is_general: bool) -> str:
        if len(holders) == len(self.fitted) and (is_general or len(holders) == 1):
            return text
        held = [self.fitted[n] for n in holders]
        families = Counter(item.family for item in held)
        if len(self.groups) > 1 and all(self.sizes[f] == count for f, count in families.items()):
            return f"For {'; '.join(family.title for family in families)}: {text}"
        noun = self.noun if len(self.fitted) == len(self.items) else f"fitted {self.noun}"
        return attributed(text, holders, [item.name for item in self.fitted], noun)

    @property
    def has_overview(self) -> bool:
        is_plain = len(self.items) == 1 and len(self.items[0].row.standing.cells) < 2
        return bool(self.items) and not (is_plain and self.detail == "all" and not self.own_notes)

    def overview(self, signatures: Sequence[str]) -> Iterator[Part]:
        yield Heading("Overview")
        yield from first_page(self.items)
        if announced := " ".join(self._announcements()):
            yield Paragraph(announced)
        if 0 < len(warnings := self._warnings) <= _MOST_WARNINGS:
            yield Warnings(warnings)
        if signatures:
            yield Signatures(signatures)
        if len(warnings) > _MOST_WARNINGS:
            yield Warnings(warnings)

    @property
    def _warnings(self) -> list[str]:
        return list(dict.fromkeys([*self.own_notes, *self._gathered("notes")]))

    def _announcements(self) -> Iterator[str]:
        def some(count: int) -> str:
            return f" for {plural(count, self.noun)}" if len(self.items) > 1 else ""

        if count := sum(bool(item.summary.notes) for item in self.items):
            yield f"There are warnings{some(count)}."
        count = sum(any(map(concerns_data, item.summary.left_out)) for item in self.items)
        if (is_general := any(map(concerns_data, self.own_left_out))) or count:
            which = "" if is_general else some(count)
            yield f"Some data were left out{which}; the reasons stand under “Left out”."
        if self.detail != "all":
            hidden = sum(not item.row.anchor for item in self.fitted)
            kept = "the overview alone" if self.detail == "overview" else "only what did not pass"
            plots = f"the tables and plots of {plural(hidden, self.noun)}, and " if hidden else ""
            yield f"This short report gives {kept}. It omits {plots}the rows of the data."

    def section(
        self, item: Item, level: Literal[1, 2], title: str, *, with_verdict: bool = False
    ) -> Iterator[Part]:
        result, summary = item.result, item.summary
        assert result is not None

        def own(name: _List) -> list[str]:
            return [text for text in getattr(summary, name) if not self._is_shared(name, text)]

        if item.title != title or self.has_overview:
            is_apart = len(self.items) > 1 and level == 1 and item is self._first_shown
            yield Heading(item.title, level, item.row.anchor, is_apart)
        if summary.verdict and (with_verdict or len(self.items) > 1 or not self.has_overview):
            look: Look = "doubtful" if is_doubtful(item.row.standing) else "verdict"
            yield Paragraph(summary.verdict, look)
        if summary.notes:
            yield Warnings([*own("notes"), *pointer(len(set(summary.notes) - set(own("notes"))))])
        if isinstance(result, SavedResult):
            text = "Shown as it was saved: nothing was computed again, so there is no plot."
            yield Paragraph(text, "aside")
        else:
            sketch = sketch_of(result)
            yield Picture(f"Plot: {item.title}", [sketch] if sketch else result.plot())
        for block in (*summary.blocks, *exhibits_of(result)):
            yield _without_stars(block, self.wording.formula)
        lists = {"Left out": own("left_out"), "Methods": own("sources"), "Remarks": own("remarks")}
        yield from (Remarks(name, texts) for name, texts in lists.items() if texts)

    @property
    def _first_shown(self) -> Item | None:
        return next((item for item in self.items if item.row.anchor), None)

    def closing(self) -> Iterator[Part]:
        unfitted = [
            f"{item.name} could not be fitted. {item.row.standing.sentence}"
            for item in self.items
            if item.result is None
        ]
        lists = {
            "Left out": [*unfitted, *dict.fromkeys(self.own_left_out), *self._gathered("left_out")],
            "Methods": self._gathered("sources"),
            "Remarks": self._gathered("remarks"),
        }
        for name, texts in lists.items():
            if texts:
                yield from (Heading(name), Remarks("", texts))

    def body(self, title: str, signatures: Sequence[str]) -> Iterator[Part]:
        shown = [item for item in self.items if item.row.anchor]
        progress, groups = tracked(shown, len(shown), "Writing the report"), iter(self.groups)
        for position, part in enumerate(self.given):
            if isinstance(part, Section):
                yield Heading(part.title, on_new_page=not position and len(self.items) > 1)
            for piece in part.parts if isinstance(part, Section) else [part]:
                if isinstance(piece, str):
                    yield from _paragraphs(piece)
                elif not isinstance(piece, Result):
                    yield _own_table(piece)
                else:
                    level: Literal[1, 2] = 2 if isinstance(part, Section) else 1
                    figures = _key_figures(group := next(groups))
                    if figures:
                        heading = f"Figures by {group[0].family.noun}"
                        yield Heading(heading, level, on_new_page=level == 1)
                        yield figures
                    own = [item for item in group if item.row.anchor]
                    for _ in own:
                        yield from self.section(next(progress), level, title)
                    if not (own or figures) and level == 2:
                        yield Paragraph("Its results stand in the overview.", "aside")
        # Takes the bar away.
        next(progress, None)
        yield from self.closing()
        if signatures and not self.has_overview:
            yield Signatures(signatures)
        if self.results:
            yield from appendix(
                self.results, self.calls, self.wording, with_rows=self.detail == "all"
            )


def _key_figures(group: Sequence[Item]) -> Grid | None:
    """The main figures of all groups in one table, which even the shortest report holds."""
    rows = [
        (item.row.standing.name, cells)
        for item in (group if len(group) > 1 else ())
        if item.result is not None
        for cells in key_figures_of(item.result)
    ]
    if not rows:
        return None
    columns = {group[0].family.noun: [label for label, _ in rows]}
    for name in dict.fromkeys(name for _, cells in rows for name in cells):
        columns[name] = [cells.get(name, "") for _, cells in rows]
    return Grid.of_filled("", columns, ["fails on"])


def _left_out_of(whole: GroupedResult[Result]) -> Sequence[str]:
    return whole.summary().left_out if isinstance(whole, SavedResult) else omitted_from(whole).lines


class Leaves(NamedTuple):
    """A report without its appendix, for a screen that shows one result at a time."""

    overview: list[Part]
    items: list[Item]
    section: Callable[[Item], Iterator[Part]]
    closing: list[Part]


def leaves(parts: Sequence[Result | Section]) -> Leaves:
    report = _Report(parts, "all")
    overview = list(report.overview(()))[1:] if report.has_overview else []

    def section(item: Item) -> Iterator[Part]:
        if len(report.items) == 1:
            return report.section(item, 1, "")
        # Alone, it states all its own warnings, and points to none in the overview.
        assert item.result is not None
        alone = _Report([item.result], "all", report.wording)
        own = alone.items[0]._replace(title=item.title)
        return alone.section(own, 1, "", with_verdict=True)

    return Leaves(overview, report.fitted, section, list(report.closing()))


def contents(
    parts: Sequence[Result | Section],
    title: str | None,
    detail: Detail,
    identifiers: Mapping[str, str],
    signatures: Sequence[str],
) -> Contents:
    report = _Report(parts, detail)
    if not title:
        kinds = {item.summary.title for item in report.fitted}
        title = kinds.pop() if len(kinds) == 1 else "Report"
        title = report.items[0].title if len(report.items) == 1 else title
    written = datetime.datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z")
    head: list[Part] = [Paragraph(f"Written on {written} by measurand {__version__}", "aside")]
    head += [Facts("", identifiers)] if identifiers else []
    overview = list(report.overview(signatures)) if report.has_overview else []
    return Contents(title, head, overview, report.body(title, signatures))
