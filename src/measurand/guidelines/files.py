"""Read a guideline from its TOML file, with what it extends and the limits that a user gives."""

import os
import tomllib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Literal, TypeAlias

from measurand.errors import Argument, Option, OptionError
from measurand.errors.wording import listing, shortened, suggestion
from measurand.guidelines import entries
from measurand.guidelines.entries import Content, wrong
from measurand.guidelines.guideline import parse_validation
from measurand.guidelines.rules import KINDS, Rule
from measurand.tables.files import read_bytes
from measurand.tables.toml import read_toml

GivenGuideline: TypeAlias = str | os.PathLike[str] | Content

Limit: TypeAlias = float | str | Sequence[float | str | None] | Literal[False]

BUILT_IN = ("ich-m10", "ich-m10-lba", "ich-q2", "sante", "eu-2021-808", "aoac")


def guideline_content(given: GivenGuideline) -> Content:
    """The criteria themselves, so that a result depends on no file and no later edition."""
    content = given if isinstance(given, Mapping) else _read(given)
    if "extends" not in content:
        # What a saved result holds keeps its title, whatever a later edition says.
        return content if isinstance(given, Mapping) else _named_apart(content)
    base = content["extends"]
    if base not in BUILT_IN:
        raise OptionError(
            f"In the guideline, extends = {shortened(repr(base))} is not a built-in guideline. "
            f"Choose from {listing(map(repr, BUILT_IN))}."
        )
    original = _read(str(base))
    # Changed limits must not go by the guideline's own name.
    own = {"title": f"{original['title']}, adapted"} | dict(content)
    del own["extends"]
    return _merged(original, own)


def _named_apart(content: Content) -> Content:
    """A copy whose criteria were edited must not go by the guideline's own name."""
    for original in map(_built_in, BUILT_IN):
        if content.get("title") == original["title"] and content != original:
            return {**content, "title": f"{original['title']}, adapted"}
    return content


@cache
def _built_in(name: str) -> Content:
    return tomllib.loads(built_in_text(name))


def _read(name: object) -> Content:
    if not isinstance(name, str | os.PathLike):
        raise OptionError(
            Argument("guideline"), f" must be a name or a path, not a {type(name).__name__}."
        )
    if name in BUILT_IN:
        return _built_in(str(name))
    if isinstance(name, str) and not (name.endswith(".toml") or os.path.exists(name)):
        raise OptionError(
            Option("guideline", shortened(name)),
            f" is not known.{suggestion(name, BUILT_IN)} Choose from "
            f"{listing(map(repr, BUILT_IN))}, or give the path of your own TOML file.",
        )
    return read_toml(str(name), read_bytes(name), "guideline")


def _has_kind(entry: object) -> bool:
    return isinstance(entry, Mapping) and "kind" in entry


def _merged(base: Content, changes: Content, place: str = "") -> Content:
    merged = dict(base)
    for key, value in changes.items():
        old = merged.get(key)
        if isinstance(old, Mapping) and isinstance(value, Mapping):
            value = _merged(_replaced(old, value), value, f"{place}.{key}".lstrip("."))
        elif place == "validation.criteria" and old is None and not _has_kind(value):
            raise wrong(
                f"{place}.{key}",
                f"is not in the guideline that it extends.{suggestion(key, base)} "
                "A new criterion needs its kind.",
            )
        merged[key] = value
    return merged


def _replaced(old: Content, new: Content) -> Content:
    """A criterion's own limits take the place of bands, and bands that of its limits."""
    gone = (
        {"lower", "upper"}
        if "bands" in new
        else {"bands"}
        if new.keys() & {"lower", "upper"}
        else ()
    )
    return {key: value for key, value in old.items() if key not in gone}


def with_limits(content: Content, limits: Mapping[str, Limit]) -> Content:
    """The guideline with the user's limits. A single number is read as its kind suggests."""
    rules = {rule.key: rule for rule in parse_validation(content).rules}
    changes: dict[str, object] = {}
    for key, limit in limits.items():
        if key not in rules:
            raise OptionError(
                Argument("limits"),
                f" names {shortened(repr(key))}, which is no criterion of the guideline."
                f"{suggestion(key, rules)} It has {listing(rules, 40)}.",
            )
        changes[key] = False if limit is False else _sides(rules[key], limit)
    had_limits = any(rules[key].limits.are_set or rules[key].bands for key in limits)
    title = str(content.get("title", "")).removesuffix(", adapted")
    renamed = {"title": f"{title}, adapted"} if title and had_limits else {}
    return _merged(content, {**renamed, "validation": {"criteria": changes}})


def _sides(rule: Rule, limit: object) -> Content:
    if isinstance(limit, list | tuple) and len(limit) == 2:
        sides = dict(zip(("lower", "upper"), limit, strict=True))
        return {side: value for side, value in sides.items() if value is not None}
    scale = KINDS[rule.kind].scale
    size = entries.number(limit, f"the limit of {rule.key}", 1 if scale.is_share else scale.most)
    if scale.alone in ("lower", "upper"):
        return {scale.alone: size}
    centre = 1 if scale.alone == "around 1" else 0
    if centre and size > 0.5:
        raise OptionError(
            Argument("limits"),
            f" takes a pair for {rule.key}, from the lowest to the highest, or else the largest "
            f"distance from 100 %. {size:g} could be either.",
        )
    return {"lower": round(centre - size, 15), "upper": round(centre + size, 15)}


def built_in_text(name: str) -> str:
    return Path(__file__).with_name(f"{name}.toml").read_text("utf-8")
