"""Tell standards from samples by a column of roles, however they are spelt."""

import re

import numpy as np

from measurand.errors import DataError
from measurand.errors.wording import listing
from measurand.tables.cells import folded
from measurand.tables.columns import Columns

STANDARDS = (
    *("calibration", "cal", "calib", "calibrant", "calibrator", "calibration standard", "cs"),
    *("standard", "std"),
)
SAMPLES = (
    *("validation", "val", "validation standard", "vs", "qc", "quality control", "lqc", "mqc"),
    *("hqc", "control", "sample", "unknown", "unk"),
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
        role = run_role(label)
        is_standard[code] = role == "standard"
        if role not in ("standard", "qc", "unknown"):
            raise DataError(
                f"Column {column!r} holds the role {label!r} in {data.where(codes == code)}. "
                + _advice(label)
            )
    if is_standard.all() or not is_standard.any():
        absent = "validation" if is_standard.all() else "calibration"
        raise DataError(f"Column {column!r} marks no row as {absent!r}. Both kinds are needed.")
    dropped = [note for note in notes if note.startswith("Dropped")]
    return data.take(is_standard[codes]), data.take(~is_standard[codes]), dropped


RUN_ROLES = ("standard", "qc", "unknown", "blank", "zero", "anchor", "other")
SOLVENTS = ("solvent", "solvent blank", "mobile phase", "wash", "rinse")
_WORDS = {
    "standard": (
        *STANDARDS,
        *("cal std", "calstd", "cal standard", "calibration std", "std curve", "standard curve"),
        *("std bracket", "standard bracket", "start bracket", "end bracket"),
        *("std update", "standard update", "std clear", "standard clear"),
    ),
    "qc": (
        *(word for word in SAMPLES if word not in ("sample", "unknown", "unk")),
        *("qc std", "qc standard", "check", "check standard", "check std", "chk std"),
        *("ctl", "ctrl", "cc", "ccv", "icv", "lcs", "lcsd", "llqc", "lloqqc"),
        *("continuing calibration", "lfb", "lfbd", "qcs", "ccc", "laboratory fortified blank"),
        *("pos", "neg", "pos control", "neg control", "pos ctrl", "neg ctrl"),
        *("positive control", "negative control"),
    ),
    "unknown": (
        *("sample", "unknown", "unk", "analyte", "spl", "smp", "patient", "study", "test"),
        "specimen",
    ),
    "blank": (
        *SOLVENTS,
        *("blank", "blk", "double blank", "doubleblank", "matrix blank", "matrixblank"),
        *("method blank", "reagent blank", "plate blank", "calblk", "cal blank", "blkvrfy"),
        *("calibration blank", "fqblk", "bkgnd", "ccb", "icb", "cal blk", "calblank"),
        *("instrument blank", "lrb", "laboratory reagent blank"),
    ),
    "zero": ("zero", "zero blank", "single blank", "blank+is", "blank + is", "blank is"),
    "anchor": ("anchor", "anchor point", "anchor standard"),
    "other": (
        *("other", "responsecheck", "tunecheck", "driftchk", "dilstd", "isostd", "sqstd", "sqblk"),
        *("sqistd", "spike", "spiked", "spike ref", "matrix", "matrixspike", "matrix spike"),
        *("matrixspikedup", "unspiked", "recovery", "donor", "receptor", "splc", "sst"),
        *("system suitability", "suitability", "conditioning", "breakdown", "nsb"),
        *("ms", "msd", "mdl", "method val", "hydrolysis", "unextracted", "spikeref", "allref"),
        *("dup", "response check", "tune", "standard addition", "lfm", "lfsm", "lfsmd"),
    ),
}
_HINTS = {
    "blank": r"bla?nk|blanc|blind|leer",
    "qc": r"qc|[ck]ontr|spik|fortif|valid",
    "standard": r"(?<!i)std|standar|\b[ck]al|[ée]talon|patr[oó]n",
}
_ROLE_OF = {word: role for role, words in _WORDS.items() for word in words}


def role_word(label: object) -> str | None:
    """The known word in a label such as '1:Standard', 'QC Sample' or 'Standard(Calc.Point)'."""
    if "not calc" in folded(label):
        return None
    text = re.sub(r"^[0-9]+ ?:|\([^()]*\)|:[0-9]+$", " ", folded(label)[:100])
    for spelling in sorted(_spellings(text), key=len, reverse=True):
        for word in (spelling, spelling.removesuffix(" sample")):
            if word in _ROLE_OF:
                return word
    return None


def run_role(label: object) -> str | None:
    """Which of a run's roles a vendor's word means, if it is known."""
    return _ROLE_OF.get(role_word(label) or "")


def suggested_role(label: object) -> str | None:
    """What a word may mean. That is a reason to ask, and never to take it so."""
    words = folded(label).replace("_", " ")
    return run_role(label) or next(
        (r for r, hint in _HINTS.items() if re.search(hint, words)), None
    )
