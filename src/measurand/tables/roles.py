"""Tell standards from samples by a column of roles, however they are spelt."""

import numpy as np

from measurand.errors import DataError
from measurand.errors.wording import listing
from measurand.tables.cells import folded
from measurand.tables.columns import Columns

STANDARDS = (
    "calibration",
    "cal",
    "calib",
    "calibrant",
    "calibrator",
    "calibration standard",
    "cs",
    "standard",
    "std",
)
SAMPLES = (
    "validation",
    "val",
    "validation standard",
    "vs",
    "qc",
    "quality control",
    "lqc",
    "mqc",
    "hqc",
    "control",
    "sample",
    "unknown",
    "unk",
)
LEVELS = ("low", "mid", "middle", "med", "medium", "high", "l", "m", "h", "lloq", "uloq", "level")


def _spellings(label: object) -> set[str]:
    """The role without its number and level, as written and in the singular."""
    parts = folded(label).replace("_", " ").replace("-", " ").split()
    words = (part.rstrip(".0123456789") for part in parts)
    role = " ".join(word for word in words if word and word not in LEVELS)
    return {role, role.removesuffix("s")}


def _advice(label: object) -> str:
    if "blank" in folded(label):
        return (
            "Leave blanks out: drop their rows, or empty their role. To fit the curve through a "
            "blank, mark it as a standard with a concentration of 0. A double blank has no "
            "internal standard, so always leave it out."
        )
    return f"Standards are marked {listing(STANDARDS, 20)}; samples {listing(SAMPLES, 20)}."


def split_roles(data: Columns, column: str) -> tuple[Columns, Columns, list[str]]:
    """The standards, the samples, and a note if rows without a role were dropped."""
    data, notes = data.complete([column])
    codes, labels = data.labels(column)
    is_standard = np.zeros(len(labels), dtype=bool)
    for code, label in enumerate(labels):
        spellings = _spellings(label)
        is_standard[code] = not spellings.isdisjoint(STANDARDS)
        if not is_standard[code] and spellings.isdisjoint(SAMPLES):
            raise DataError(
                f"Column {column!r} holds the role {label!r} in {data.where(codes == code)}. "
                + _advice(label)
            )
    if is_standard.all() or not is_standard.any():
        absent = "validation" if is_standard.all() else "calibration"
        raise DataError(f"Column {column!r} marks no row as {absent!r}. Both kinds are needed.")
    dropped = [note for note in notes if note.startswith("Dropped")]
    return data.take(is_standard[codes]), data.take(~is_standard[codes]), dropped
