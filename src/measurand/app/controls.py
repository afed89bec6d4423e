"""Labelled controls. Each carries the keys under which its value is sent back."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from htmltools import Tag, TagAttrValue, TagChild, tags

from measurand.app.messages import Problem, label_of
from measurand.app.study import Study, texts_in
from measurand.app.typed import Kind, as_text
from measurand.display.summary import printable

Root: TypeAlias = Literal["options", "answers"]
Keys: TypeAlias = Sequence[str]
Choices: TypeAlias = Mapping[str, str] | Sequence[str]


def identity(*keys: object) -> str:
    """An id that no label can break."""
    return "c" + hashlib.sha256(json.dumps(keys).encode()).hexdigest()[:12]


def _sent(
    keys: Keys, kind: Kind, attributes: Mapping[str, TagAttrValue]
) -> dict[str, TagAttrValue]:
    own = {"data-edit": json.dumps({"keys": keys, "kind": kind}), "data-shiny-no-bind-input": ""}
    return {"id": identity(*keys), **own, **attributes}


def text_box(keys: Keys, value: object, kind: Kind = "text", **attributes: TagAttrValue) -> Tag:
    sent = _sent(keys, kind, {"autocomplete": "off", "spellcheck": "false", **attributes})
    if kind in ("lines", "prose"):
        return tags.textarea(sent, as_text(value, kind), rows=3)
    return tags.input(sent, type="text", value=as_text(value, kind))


def menu(
    keys: Keys, value: object, choices: Choices, kind: Kind = "text", **attributes: TagAttrValue
) -> Tag:
    """A value that is not among the choices is added to them."""
    chosen = as_text(value, kind)
    offered = dict(choices) if isinstance(choices, Mapping) else {name: name for name in choices}
    offered.setdefault(chosen, chosen)
    options = [tags.option(printable(t), value=v, selected=v == chosen) for v, t in offered.items()]
    return tags.select(_sent(keys, kind, attributes), options, data_chosen=chosen)


def check_box(keys: Keys, value: object, **attributes: TagAttrValue) -> Tag:
    return tags.input(_sent(keys, "switch", attributes), type="checkbox", checked=value is True)


def button(label: str, do: str, *what: str, **attributes: TagAttrValue) -> Tag:
    action = json.dumps({"do": do, "keys": what})
    return tags.button(
        printable(label), id=identity(do, *what), type="button", data_do=action, **attributes
    )


def file_button(label: str, slot: str, *, several: bool = False, name: str = "") -> Tag:
    """`name` says to a screen reader which file it is for."""
    box = tags.input(
        {"data-slot": slot, "data-shiny-no-bind-input": "", "aria-label": name or None},
        id=identity("file", slot),
        type="file",
        multiple=several,
    )
    return tags.label(box, label, class_="button file")


def labelled(label: str, control: Tag, *after: TagChild) -> Tag:
    caption = tags.label(printable(label), for_=control.attrs["id"])
    if control.attrs.get("type") == "checkbox":
        return tags.div(control, caption, *after, class_="field switch")
    return tags.div(caption, control, *after, class_="field")


def hint(text: str) -> Tag | None:
    return tags.p(printable(text), class_="hint") if text else None


def table(header: Sequence[str], rows: Sequence[Sequence[TagChild]], kind: str = "") -> Tag:
    return tags.table(
        tags.thead(tags.tr([tags.th(title, scope="col") for title in header])),
        tags.tbody([tags.tr(tags.th(row[0], scope="row"), *map(tags.td, row[1:])) for row in rows]),
        class_=f"entries {kind}".strip(),
    )


def folded(
    title: str, *content: TagChild, is_open: bool = False, brief: str = "", key: str = ""
) -> Tag:
    """It opens by itself for a message, and stays as it was left until its `key` changes."""
    body = tags.div(*content)
    is_open = is_open or 'class="problem"' in str(body)
    summary = tags.summary(title, tags.span(printable(brief)))
    return tags.details(
        summary, body, id=identity("folded", title), open=is_open, data_key=key or None
    )


class Form:
    """The controls of a study's options, with its problem beside the first that it concerns."""

    def __init__(self, study: Study, problem: Problem | None) -> None:
        self.study, self.options, self.problem = study, study.options, problem
        self.shown: set[str] = set()
        self.concerned = ""
        """Set between a first pass, which learns what is shown, and a second."""

    def message(self, *names: str) -> Tag | None:
        self.shown.update(names)
        if self.problem is None or self.concerned not in names:
            return None
        return tags.p(printable(self.problem.text), class_="problem", id="problem", role="alert")

    def _field(self, name: str, control: Tag, label: str, advice: str) -> Tag:
        if message := self.message(name):
            control.attrs.update({"aria-invalid": "true", "aria-describedby": "problem"})
        return labelled(label or label_of(name), control, message, hint(advice))

    def text(
        self, name: str, kind: Kind = "text", *, usual: str = "", label: str = "", advice: str = ""
    ) -> Tag:
        """`usual` is what holds while it is empty."""
        label = (label or label_of(name)) + (" (%)" if kind == "percent" else "")
        box = text_box(["options", name], self.options.get(name), kind, placeholder=usual or None)
        return self._field(name, box, label, advice)

    def menu(
        self, name: str, choices: Choices, kind: Kind = "text", *, label: str = "", advice: str = ""
    ) -> Tag:
        control = menu(["options", name], self.options.get(name), choices, kind)
        return self._field(name, control, label, advice)

    def switch(self, name: str, *, advice: str = "") -> Tag:
        return self._field(name, check_box(["options", name], self.options.get(name)), "", advice)

    def file(self, name: str, *, label: str = "", advice: str = "", sheet: str = "") -> Tag:
        """`sheet` is the one of the data's workbook that serves unless a file is chosen."""
        label = label or label_of(name)
        chosen = [text for text in texts_in(self.options.get(name)) if text in self.study.files]
        remove = button("Remove", "clear", name, aria_label=f"Remove {label}", class_="quiet")
        shown = (
            f"The sheet {sheet!r}" if sheet and chosen == self.study.data else "".join(chosen[:1])
        )
        own = tags.span(printable(f"The sheet {sheet!r}"), class_="name") if sheet else None
        return tags.div(
            tags.span(label, class_="caption"),
            tags.div(
                file_button("Replace" if chosen else "Choose a file", name, name=label),
                [tags.span(printable(shown), class_="name"), remove] if chosen else own,
                class_="row",
            ),
            self.message(name),
            hint(advice),
            class_="field",
        )
