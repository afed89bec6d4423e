"""Validate both vitamers of B3 from raw peak areas, and write the plots and the report."""

import argparse
from pathlib import Path

import measurand as ms

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", nargs="?", default="output", type=Path)
parser.add_argument("--method", default="mee", choices=["mee", "gpq", "bootstrap"])
arguments = parser.parse_args()

fits = ms.AccuracyProfile(
    ms.Calibration("area ~ conc"),
    ms.datasets.load("vitamin_b3"),
    role="role",
    series="day",
    by="analyte",
    acceptance=0.25,
    content=0.9,
    method=arguments.method,
    unit="mg/L",
).fit()
print(fits.summary())

arguments.folder.mkdir(parents=True, exist_ok=True)
for analyte, fit in fits.items():
    fit.plot().savefig(arguments.folder / f"{analyte.replace(' ', '_')}.png")
ms.report(fits, arguments.folder / "vitamin_b3.html", title="Vitamin B3 in milk")
print(f"\nThe plots and the report are in {arguments.folder}.")
