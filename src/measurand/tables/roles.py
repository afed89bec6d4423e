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
    "control",
    "sample",
    "unknown",
    "unk",
)


def split_roles(data: Columns, column: str) -> tuple[Columns, Columns, list[str]]:
    """The standards, the samples, and a note if rows without a role were dropped."""
    data, notes = data.complete([column])
    codes, labels = data.labels(column)
    is_standard = np.zeros(len(labels), dtype=bool)
    for code, label in enumerate(labels):
        word = folded(str(label).replace("_", " ")).rstrip(". -0123456789")
        spellings = {word, word.removesuffix("s")}
        is_standard[code] = not spellings.isdisjoint(STANDARDS)
        if not is_standard[code] and spellings.isdisjoint(SAMPLES):
            raise DataError(
                f"Column {column!r} holds the role {label!r} in {data.where(codes == code)}. "
                f"Standards are marked {listing(STANDARDS, 20)}; samples {listing(SAMPLES, 20)}."
            )
    if is_standard.all() or not is_standard.any():
        absent = "validation" if is_standard.all() else "calibration"
        raise DataError(f"Column {column!r} marks no row as {absent!r}. Both kinds are needed.")
    dropped = [note for note in notes if note.startswith("Dropped")]
    return data.take(is_standard[codes]), data.take(~is_standard[codes]), dropped
