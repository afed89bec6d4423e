"""A module for each layout of export. Each has a function `read`, as a user's own layout does."""

from typing import Literal, TypeAlias

from measurand.instruments.export import LayoutReader
from measurand.instruments.layouts import (
    analyst,
    chemstation,
    chromeleon,
    gen5,
    labsolutions,
    masshunter,
    plate,
    qtegra,
    sciex,
    skyline,
    softmax,
    syngistix,
    targetlynx,
    tracefinder,
    xcalibur,
)

Vendor: TypeAlias = Literal[
    "masshunter",
    "targetlynx",
    "xcalibur",
    "labsolutions",
    "chemstation",
    "qtegra",
    "syngistix",
    "chromeleon",
    "softmax",
    "gen5",
    "sciex",
    "analyst",
    "tracefinder",
    "skyline",
    "plate",
]

VENDORS: dict[Vendor, LayoutReader] = {
    "masshunter": masshunter.read,
    "targetlynx": targetlynx.read,
    "xcalibur": xcalibur.read,
    "labsolutions": labsolutions.read,
    "chemstation": chemstation.read,
    "qtegra": qtegra.read,
    "syngistix": syngistix.read,
    "chromeleon": chromeleon.read,
    "softmax": softmax.read,
    "gen5": gen5.read,
    "sciex": sciex.read,
    "analyst": analyst.read,
    "tracefinder": tracefinder.read,
    "skyline": skyline.read,
    "plate": plate.read,
}
"""In the order in which they are tried: the more particular structures first."""

JOINS = {"syngistix": syngistix.joined}
"""For a layout whose sheets hold different measures of the same injections, what joins them."""
