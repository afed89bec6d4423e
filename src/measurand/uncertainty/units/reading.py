"""Read a unit as chemists write it: `mg/100 g`, `mol L-1`, `µg·kg⁻¹`, `1/°C`, `% (w/v)`."""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache

from measurand.errors import OptionError
from measurand.uncertainty.units.symbols import Unit, unit_of_symbol

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_SIGNS = str.maketrans(
    {"μ": "µ", "∆": "Δ", "−": "-", "–": "-", "·": "*", "⋅": "*", "×": "*", "⁄": "/"}
)
_SYMBOL = re.compile(r"Δ?°[CF]?(?![^\W\d])|[%‰]|[^\W\d]+(?:(?<=H)2O)?")
_NUMBER = re.compile(r"[1-9]\d*(?:e-?\d+)?(?![\d.,])")
_POWER = re.compile(r"\s*\^\s*(?:\((-?\d{1,2}(?:/[1-9]\d?)?)\)|([-+]?\d{1,2}(?:\.\d+)?))")
_BARE_POWER = re.compile(r"(-?[1-9])(?![^\s*/).])")
_SEPARATOR = re.compile(r"\s*([*/.]?)\s*")
_PHRASE = re.compile(r"[^\W\d]\s*%|%\s*[^\W\d]|(?:°|\bdeg|\bdegrees?)\s+[^\W\d]")
"""Such as mg% and deg K, which are no products."""
_BASIS = re.compile(r"%\s*(\()?\s*(w/w|m/m|v/v|w/v|m/v)\s*(?(1)\))", re.IGNORECASE)


def _tidy(text: str) -> str:
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda found: "^" + found[0].translate(_RAISED), text)
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).translate(_SIGNS).strip()
    text = re.sub(r"(?:°|\bdeg)\s*([CF])\b", r"°\1", text.replace("**", "^"))
    text = re.sub(r"\b([µmc]?m|in|ft)\.? +(?=(?:Hg|H2O)\b)", r"\1", text)
    text = re.sub(r"\s+per\s+", "/", text)
    text = _BASIS.sub(lambda m: "(g/100 mL)" if m[2].lower() in ("w/v", "m/v") else "%", text)
    return "1" + text if text.startswith("/") else text


class _Reader:
    def __init__(self, text: str) -> None:
        self.rest = text

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.rest):
            self.rest = self.rest[found.end() :]
        return found

    def product(self) -> Unit:
        unit, is_divided = self.factor(), False
        while self.rest.strip() and not self.rest.lstrip().startswith(")"):
            separator = self.take(_SEPARATOR)
            divides = separator is not None and separator[1] == "/"
            if separator and separator[1] != "/" and _NUMBER.match(self.rest):
                raise OptionError("a number is out of place. Write a power as in m^2.")
            if is_divided and not divides:
                raise OptionError(
                    "it is not clear how far the division reaches. Use brackets, as in "
                    "J/(mol K), and leave out words such as 'dry'."
                )
            is_divided = divides
            unit = unit.times(self.factor(), -1 if divides else 1)
        return unit

    def factor(self) -> Unit:
        self.rest = self.rest.lstrip()
        if number := self.take(_NUMBER):
            unit = self.raised(Unit(float(number[0])))
            # A number belongs to the unit after it, as in mg/100 g.
            return unit.times(self.factor()) if _SYMBOL.match(self.rest.lstrip()) else unit
        if symbol := self.take(_SYMBOL):
            unit = unit_of_symbol(symbol[0])
        elif self.rest.startswith("("):
            self.rest = self.rest[1:]
            unit = self.product()
            if not self.rest.lstrip().startswith(")"):
                raise OptionError("a bracket is not closed.")
            self.rest = self.rest.lstrip()[1:]
        else:
            raise OptionError("write it like mg/L, mg/100 g or mol L-1.")
        if bare := self.take(_BARE_POWER):
            return Unit().times(unit, int(bare[1]))
        return self.raised(unit)

    def raised(self, unit: Unit) -> Unit:
        power = self.take(_POWER)
        return Unit().times(unit, Fraction(power[1] or power[2])) if power else unit


@lru_cache(maxsize=512)
def _read(text: str) -> Unit:
    if len(text) > 100:
        raise OptionError("it is too long.")
    if (tidy := _tidy(text)) in ("", "-"):
        return Unit()
    if _PHRASE.search(tidy):
        raise OptionError("write a fraction as % or g/100 mL, and a temperature as °C or K.")
    reader = _Reader(tidy)
    try:
        unit = reader.product()
    except ArithmeticError:
        unit = Unit(0.0)
    if reader.rest.strip():
        raise OptionError("a bracket is not opened.")
    if not 1e-60 < unit.size < 1e60:
        raise OptionError("it is too large or too small.")
    return unit


def read_unit(text: str, owner: str) -> Unit:
    """No text means a pure number. `owner` is for the message."""
    try:
        return _read(text)
    except OptionError as error:
        raise OptionError(f"Cannot convert the unit {text!r} of {owner}: ", error) from None
