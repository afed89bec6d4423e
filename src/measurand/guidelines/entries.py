"""The tables and numbers of a guideline's file. Each error says where in the file it is."""

import math
import re
from collections.abc import Collection, Mapping
from typing import TypeAlias

from measurand.errors import OptionError
from measurand.errors.wording import listing, shortened, suggestion

Content: TypeAlias = Mapping[str, object]
"""A guideline, or a table in it, as its file has it."""


def wrong(place: str, problem: str) -> OptionError:
    return OptionError(f"In the guideline, {place} {problem}")


def table(content: object, place: str, keys: Collection[str]) -> Content:
    if not isinstance(content, Mapping):
        raise wrong(place, f"must be a table with {listing(keys, 12)}. Add it, or extends.")
    for key in content:
        if key not in keys:
            raise wrong(
                place,
                f"has the unknown key {shortened(repr(key))}.{suggestion(key, keys)} It takes "
                f"{listing(keys, 24)}.",
            )
    return content


def number(value: object, place: str, most: float = math.inf, least: float = 0.0) -> float:
    """A number, an exact fraction such as "2/3", or a percentage such as "15 %"."""
    if isinstance(value, str):
        if match := re.fullmatch(r"([0-9]{1,9}) ?/ ?([1-9][0-9]{0,8})", value):
            value = int(match[1]) / int(match[2])
        elif match := re.fullmatch(r"([-+−]?[0-9]{1,9}(?:\.[0-9]+)?) ?%", value):
            value = float(f"{match[1]}e-2".replace("−", "-"))
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if (
        not (isinstance(value, int | float) and is_number and abs(value) < 1e15)
        or value < 0 <= least
    ):
        kind = "a number" if least < 0 else "a number from 0"
        raise wrong(
            place, f'must be {kind}, such as 0.15, "15 %" or "2/3", not {shortened(repr(value))}.'
        )
    if not least <= value <= most:
        raise wrong(place, f'is a fraction: write {value / 100:g} or "{value:g} %".')
    return float(value)


def refuse_whole(share: float, place: str) -> None:
    """Hardly anything could fail a limit of 100 %, and 1 % was probably meant."""
    if abs(share) == 1:
        raise wrong(place, 'is a fraction, and 1 is 100 %. For 1 %, write 0.01 or "1 %".')


def flag(value: object, place: str) -> bool:
    if not isinstance(value, bool):
        raise wrong(place, "must be true or false.")
    return value


def whole(value: object, place: str) -> int:
    if (count := number(value, place)) % 1:
        raise wrong(place, f"needs a whole number, not {count:g}.")
    return int(count)


def word(value: object, place: str, words: Collection[str]) -> str:
    if not isinstance(value, str) or value not in words:
        raise wrong(
            place,
            f"cannot be {shortened(repr(value))}.{suggestion(value, words)} Choose from "
            f"{listing(words, 30)}.",
        )
    return value


def text(value: object, place: str) -> str:
    """A section such as 3.10 must be quoted, since as a number it is 3.1."""
    if not isinstance(value, str):
        raise wrong(place, f"must be text in quotes, not {shortened(repr(value))}.")
    return value
