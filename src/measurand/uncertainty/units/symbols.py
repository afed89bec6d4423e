"""What one symbol of a unit means. Pint knows the sizes; which readings are safe is said here."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, TypeAlias

from measurand.errors import OptionError

if TYPE_CHECKING:
    from pint import UnitRegistry

Dimension: TypeAlias = Mapping[str, Fraction]
"""The power of each base dimension. That of a pure number is empty."""

TEMPERATURE: Dimension = {"temperature": Fraction(1)}


def combined(first: Dimension, second: Dimension, power: Fraction | int = 1) -> Dimension:
    """That of `first * second**power`."""
    powers = {
        base: first.get(base, 0) + power * second.get(base, 0) for base in {**first, **second}
    }
    return {base: Fraction(total) for base, total in powers.items() if total}


@dataclass(frozen=True)
class Unit:
    """A value in it is `size * value + zero` in SI base units."""

    size: float = 1.0
    dimension: Dimension = field(default_factory=dict)
    zero: float = 0.0

    def times(self, other: Unit, power: Fraction | int = 1) -> Unit:
        """Within a compound unit, a degree is a difference."""
        size = self.size * other.size ** float(power)
        return Unit(float(f"{size:.15g}"), combined(self.dimension, other.dimension, power))


# Pint reads nearly any letters as some prefixed unit, so only these of its units are taken.
_PREFIXES = ("femto", "pico", "nano", "micro", "milli", "centi", "deci", "hecto", "kilo")
_WITH_MEGA = ("pascal", "hertz", "joule", "watt", "ohm", "becquerel", "electron_volt", "newton")
_PREFIXED = (
    *_WITH_MEGA,
    *("gram", "liter", "meter", "mole", "molar", "second", "kelvin", "bar", "torr", "calorie"),
    *("ampere", "volt", "siemens", "coulomb", "farad", "katal", "gray", "sievert", "curie"),
    *("radian", "meter_Hg"),
)
_PLAIN = (
    *("minute", "hour", "day", "week", "metric_ton", "cubic_centimeter", "angstrom", "degree"),
    *("standard_atmosphere", "pound_force_per_square_inch", "watt_hour", "millimeter_Hg"),
    *("degree_Celsius", "degree_Fahrenheit", "delta_degree_Celsius", "delta_degree_Fahrenheit"),
)
_SPELLINGS = {
    "°C": "degC",
    "°F": "degF",
    "Δ°C": "delta_degC",
    "Δ°F": "delta_degF",
    "°": "degree",
    "cps": "Hz",
    "psia": "psi",
    "Torr": "torr",
    "mTorr": "millitorr",
}
_NUMBERS = {
    **dict.fromkeys(("pH", "AU", "Abs", "count", "counts"), 1.0),
    **dict.fromkeys(("%", "percent"), 1e-2),
    **dict.fromkeys(("‰", "mAU"), 1e-3),
    "ppm": 1e-6,
    "ppb": 1e-9,
}
# Conventional columns of water (1000 kg/m³) and mercury (13595.1 kg/m³) at standard gravity.
_PASCALS = {
    length + liquid: metres * density * 9.80665
    for length, metres in {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254, "ft": 0.3048}.items()
    for liquid, density in {"H2O": 1000.0, "WC": 1000.0, "Hg": 13595.1}.items()
}
_OWN_DIMENSIONS = ("IU", "CFU", "PFU", "U", "eq", "NTU", "cells", "copies")
_OWN_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "µ": 1e-6, "u": 1e-6, "n": 1e-9}
_AMBIGUOUS = {
    "ppt": "parts per thousand or per trillion. Write g/kg or ng/kg",
    "N": "a normality, a newton or nitrogen. Write eq/L, mol/L or newton",
    "mN": "a normality or a force. Write meq/L, mmol/L or millinewton",
    "C": "a temperature or a charge. Write °C or coulomb",
    "F": "a temperature or a capacitance. Write °F or farad",
    "Da": "a mass or a molar mass. Write g/mol",
    "kDa": "a mass or a molar mass. Write kg/mol",
    "hs": "hours or 100 seconds. Write h",
    "ds": "days, a tenth of a second or dry solids. Write d, or leave it out",
    "ton": "a metric, a short or a long ton. Write t or kg",
}


@cache
def _registry() -> UnitRegistry[float]:
    import pint

    return pint.UnitRegistry()


def _is_taken(prefix: str, name: str) -> bool:
    if not prefix:
        return name in _PREFIXED or name in _PLAIN
    return (
        name in _WITH_MEGA
        if prefix in ("mega", "giga")
        else (name in _PREFIXED and prefix in _PREFIXES)
    )


@cache
def unit_of_symbol(symbol: str) -> Unit:
    if symbol in _AMBIGUOUS:
        raise OptionError(f"{symbol} could be {_AMBIGUOUS[symbol]}.")
    if symbol in _NUMBERS:
        return Unit(_NUMBERS[symbol])
    if symbol in _PASCALS:
        return Unit(_PASCALS[symbol]).times(unit_of_symbol("Pa"))
    for own in _OWN_DIMENSIONS:
        for prefix, size in _OWN_PREFIXES.items():
            if symbol in (prefix + own, prefix + {"CFU": "cfu", "eq": "Eq"}.get(own, own)):
                return Unit(size, {own: Fraction(1)})
    registry = _registry()
    readings = registry.parse_unit_name(_SPELLINGS.get(symbol, symbol))
    names = [prefix + name for prefix, name, _ in readings if _is_taken(prefix, name)]
    if len(names) != 1:
        raise OptionError(
            f"{symbol!r} is not a known unit. Mind the case, as in mL, and leave out words such "
            "as the analyte's name."
        )
    zero = registry.Quantity(0.0, names[0]).to_base_units()
    step = (registry.Quantity(1.0, names[0]) - registry.Quantity(0.0, names[0])).to_base_units()
    dimension = {base.strip("[]"): Fraction(str(n)) for base, n in step.dimensionality.items()}
    return Unit(float(f"{step.magnitude:.15g}"), dimension, float(zero.magnitude))
