"""From a factor's settings, however they are written, to −1, 0 and +1."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from measurand.display.numbers import as_written
from measurand.errors import DataError, Option, OptionError
from measurand.errors.wording import listing
from measurand.numerics import Array, Mask
from measurand.numerics.ties import levelled
from measurand.tables.cells import as_number, folded
from measurand.tables.columns import Cells, Column, Columns

_WORDS = {
    **dict.fromkeys(("-", "–", "low", "lower", "lo", "l", "min", "minimum", "minus"), -1),
    **dict.fromkeys(("no", "off", "false", "without", "absent"), -1),
    **dict.fromkeys(("0", "centre", "center", "mid", "middle", "medium", "m"), 0),
    **dict.fromkeys(("+", "high", "higher", "upper", "hi", "h", "max", "maximum", "plus"), 1),
    **dict.fromkeys(("yes", "on", "true", "with", "present"), 1),
    **dict.fromkeys(("nominal", "normal", "target"), 0),
}
_AMOUNT = re.compile(r"([^0-9]*?)((?:^[-+])?(?:[0-9]+(?:[.,][0-9]+)?|\.[0-9]+)) ?([^0-9]*)")


class Factor(NamedTuple):
    low: str
    high: str
    coded: Array
    """−1 and +1 in the runs of the design; between them, at a centre point."""

    @property
    def at_centre(self) -> Mask:
        return np.asarray(np.abs(self.coded) != 1)


def shown(setting: object) -> str:
    return as_written(setting) if isinstance(setting, float) else str(setting)


def with_letters_apart(data: Columns, names: Sequence[str]) -> Columns:
    """Youden's A and a are two settings, and no slip of spelling."""
    columns = dict(data.columns)
    for name in names:
        codes, cells = data[name]
        if cells and all(len(str(cell)) == 1 for cell in cells.values):
            columns[str(data.find(name))] = Column(codes, Cells(cells.values, categorical=True))
    return replace(data, columns=columns)


def _amounts(settings: Sequence[object]) -> list[float] | None:
    """Their numbers, also where each stands beside the same text, as in '0.9 mL/min'."""
    numbers = [number for number in map(as_number, settings) if number is not None]
    if len(numbers) == len(settings):
        return numbers
    found = [match for s in settings if (match := _AMOUNT.fullmatch(_key(s)[:200]))]
    if len(found) < len(settings) or len({(match[1], match[3]) for match in found}) > 1:
        return None
    return [float(match[2].replace(",", ".")) for match in found]


def _key(setting: object) -> str:
    # An apostrophe is what keeps a spreadsheet from taking a sign for a formula.
    return folded(setting).removeprefix("'").replace("−", "-")


def _positions(settings: Sequence[object]) -> list[float] | None:
    """Where each setting lies, on any rising scale. `settings` are in their natural order."""
    if (amounts := _amounts(settings)) is not None:
        return amounts
    if all(_key(setting) in _WORDS for setting in settings):
        return [_WORDS[_key(setting)] for setting in settings]
    if len(settings) != 2:
        return None
    first, second = map(str, settings)
    if len(first) == 1 and first.swapcase() == second:
        return [first.isupper(), second.isupper()]
    return [1, 0] if (first.upper(), second.upper()) == ("A", "B") else [0, 1]


def factor_of(data: Columns, name: str, high: object = None) -> Factor:
    codes, settings = data.labels(name)
    own = _positions(settings)
    positions = levelled(np.array(range(len(settings)) if own is None else own, dtype=float))
    count = len(set(positions.tolist()))
    if count == 1:
        raise DataError(
            f"The factor {name!r} has one setting only ({listing(map(shown, settings))}), so it "
            "has no effect to find. Leave it out of the formula."
        )
    if own is None or count > 3:
        raise DataError(
            f"The factor {name!r} has {count} settings ({listing(map(shown, settings))}). A "
            "screening design has a low and a high one, and perhaps a centre. Write the settings "
            "that were planned, each in one spelling."
        )
    ends = [int(positions.argmin()), int(positions.argmax())]
    if high is not None:
        named = [end for end in ends if shown(settings[end]) == shown(high)]
        named = named or [end for end in ends if _is_same(settings[end], high)]
        if len(named) != 1:
            raise OptionError(
                Option("high"),
                f" gives {name!r} the setting {shown(high)!r}. Choose from "
                f"{listing(repr(shown(settings[end])) for end in ends)}.",
            )
        ends.sort(key=named.__contains__)
    bottom, top = positions[ends]
    coded = 2 * (positions - bottom) / (top - bottom) - 1
    return Factor(shown(settings[ends[0]]), shown(settings[ends[1]]), coded[codes])


def _is_same(setting: object, other: object) -> bool:
    number = as_number(setting)
    return _key(setting) == _key(other) if number is None else number == as_number(other)


def centre_points(factors: Mapping[str, Factor], data: Columns) -> Mask:
    """The rows with every factor at its centre, but for those that have none, such as a lot."""
    centred = {name: factor.at_centre for name, factor in factors.items() if factor.at_centre.any()}
    if not centred:
        return np.zeros(len(data), dtype=bool)
    middles = np.array(list(centred.values()))
    # One factor with a third setting is more likely a slip than a centre point.
    centre: Mask = np.asarray(middles.all(axis=0)) & (len(centred) >= min(2, len(factors)))
    odd: Mask = np.asarray(middles.any(axis=0)) & ~centre
    if odd.any():
        raise DataError(
            f"There is a third setting of {listing(map(repr, centred))}, but the factors are not "
            f"all at their centre in {data.where(odd)}. Correct the setting, or leave the row out. "
            "A study of one factor at a time with three settings is not a two-level design."
        )
    return centre
