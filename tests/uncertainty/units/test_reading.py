import math

import pytest

import measurand as ms
from measurand.uncertainty.units.reading import read_unit

SAME = [
    *((text, 1, "mg/L") for text in ("mg L-1", "mg·L⁻¹", "mg*L^-1", "mg.l-1", "mg per L", "g/m3")),
    *((text, 1e-6, "g") for text in ("µg", "μg", "ug", "mcg")),
    *((text, 1e-3, "L") for text in ("mL", "ml", "cm3", "cm³", "cc", "cm**3")),
    *((text, 10, "mg/kg") for text in ("mg/100 g", "mg/100g", "mg/(100 g)", "mg (100 g)-1")),
    *((text, 1, "1/K") for text in ("1/°C", "/°C", "°C-1", "K⁻¹", "1/℃", "1/degC")),
    *((text, 10, "g/L") for text in ("% (w/v)", "%m/v", "g/dL", "g/100 mL")),
    *((text, 0.01, "1") for text in ("%", "% w/w", "% (v/v)", "g/100 g")),
    ("mol L-1", 1, "M"),
    ("mM", 1, "mol/m^3"),
    ("ppb", 1, "µg/kg"),
    ("ppm", 1, "mg/kg"),
    ("pH", 1, ""),
    ("mIU/mL", 1, "IU/L"),
    ("CFU/g", 100, "cfu/100 g"),
    ("10^6 cells/mL", 1e9, "cells/L"),
    ("meq/L", 1e-3, "eq/L"),
    ("mL/min", 0.06, "L/h"),
    ("mg/kg/d", 1 / 24, "mg/(kg h)"),
    ("L mol-1 cm-1", 0.1, "m2/mol"),
    ("atm", 1013.25, "hPa"),
    ("mmHg", 133.322387415, "Pa"),
    # Conventional columns, from their definitions: 1000 kg/m³ of water at 9.80665 m/s².
    *((text, 9.80665, "Pa") for text in ("mmH2O", "mm H2O", "mmH₂O", "mmWC")),
    *((text, 25.4, "mmH2O") for text in ("inH2O", "in H2O", "in. H₂O")),
    *((text, 25.4, "mm Hg") for text in ("inHg", "in Hg")),
    ("cmH2O/min", 98.0665 / 60, "Pa/s"),
    ("ftH2O", 0.3048, "mH2O"),
    ("psia", 1, "psi"),
    ("Torr", 101325 / 760, "Pa"),
    ("mTorr", 101.325 / 760, "Pa"),
    *((text, 1, "K") for text in ("Δ°C", "\N{INCREMENT}°C")),
    ("MPa", 10, "bar"),
    ("kcal", 4184, "J"),
    ("t", 1000, "kg"),
    ("°", math.pi / 180, "rad"),
    ("µS/cm", 0.1, "mS/m"),
    ("nm", 10, "Å"),
    ("1/°F", 1.8, "1/K"),
]


@pytest.mark.parametrize(("text", "factor", "other"), SAME)
def test_units_are_read_as_chemists_write_them(text, factor, other):
    first, second = read_unit(text, "x"), read_unit(other, "y")
    assert (first.dimension, first.zero) == (second.dimension, 0)
    assert first.size / second.size == pytest.approx(factor, rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        *("ppt", "N", "mN", "C", "kDa", "mg N/L", "mg Mg/L", "ML", "ft", "gr", "rpm", "mg/kg dry"),
        *("mg%", "mol %", "deg K", "degrees Celsius", "°K", "°Brix"),
        *("J/mol K", "mg/(L", "mg/L)", "mg/", "mg/0 g", "m 2", "mg/1,5 g", "kg^99^99", "1e999 g"),
    ],
)
def test_a_doubtful_unit_is_refused(text):
    with pytest.raises(ms.MeasurandError, match="Cannot convert the unit .* of x"):
        read_unit(text, "x")


def test_activities_and_colonies_are_dimensions_of_their_own():
    texts = ("IU", "U", "CFU", "mol", "eq", "kat", "")
    assert len({tuple(read_unit(text, "x").dimension) for text in texts}) == len(texts)
