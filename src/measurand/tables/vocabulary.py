"""What laboratories and instruments call their columns, and how they mark an exclusion."""

import re
from functools import lru_cache

from measurand.tables.cells import as_label, folded

READINGS = ("od", "absorbance", "abs", "signal", "intensity", "counts", "cps", "rfu", "rlu")
"""Responses that are no peaks, so that zero is a reading like any other."""
HEADINGS = {
    "series": ("series",),
    "injection": ("injection", "injection number", "run order", "order"),
    "sample": ("sample", "sample name", "name", "sample id", "injection name", "id"),
    "file": ("data file", "file", "file name", "filename"),
    "well": ("well", "wells", "well position", "well positions"),
    "time": ("acquired", "acquisition time", "acq date-time", "injection time"),
    "analyte": (
        *("analyte", "analyte name", "analyte peak name", "component", "component name"),
        *("compound", "compound name", "element", "molecule", "molecule name", "peak name"),
        *("substance", "parameter", "determinand"),
    ),
    "role": ("role", "sample type", "sampletype", "injection type", "well type", "type"),
    "level": ("level",),
    "nominal": (
        *("nominal", "nominal conc", "nominal concentration", "std conc", "exp conc"),
        *("expected conc", "expected concentration", "actual concentration"),
    ),
    "response": ("response", "area", "peak area", *READINGS),
    "istd": ("istd", "is area", "istd area", "is response", "istd response", "is peak area"),
    "detected": ("detected",),
    "dilution": (
        *("dilution", "dilution factor", "sample dilution factor", "dil", "dil factor"),
        *("total dil", "df"),
    ),
    "reported": ("reported", "calculated concentration", "calc conc", "final conc", "found"),
    "unit": ("unit", "units", "conc unit", "conc units", "concentration unit"),
    "retention_time": ("retention time", "rt", "ret time"),
    "ion_ratio": ("ion ratio",),
}
"""The headings that leave no doubt, as `heading_key` spells them, and the best first."""
SERIES = ("date", "day", "run", "series", "batch")
CONCENTRATIONS = ("conc", "concentration")
RESULTS = (
    *("result", "value", "measured", "lab result", "our result", "control result"),
    *("measured value", "laboratory result", "own result", "our value", "lab value"),
    *("reported value", *HEADINGS["reported"], *CONCENTRATIONS),
)
"""These are results in a table that has no responses."""
HINTS = {
    "istd": r"\bis\b|istd|intern",
    "reported": r"found|result|measur|calc(?!i)|report|determ|gefunden|ergebnis|trouv",
    "response": r"area|signal|resp|\bod\b|abs|intens|height|count|fl(ä|ae)che|aire",
    "nominal": r"nominal|spik|added|fortif|theor|expect|refer|target|true|soll|[ck]on[cz]|level",
    "dilution": r"dilu(?!ent)|\bdiln?\b|\bdf\b|\bverd(ü|ue|u|\b)|multipli|"
    r"\bfold\b|^fa[ck]t(or|eur)$",
    "role": r"typ|role|rolle|kind|\bart\b",
    "analyte": r"anal[yi]t(?!ic)|compound|component|substan|element|pesticide|determinand",
    "series": rf"seri|\b({'|'.join(SERIES)}|plate|tag|jour|datum)\b",
    "sample": r"sample|name|probe|chantillon|solution|\bid\b",
}
"""What a heading may mean. That is a reason to ask or to warn, and never to use a column."""
ANNOTATIONS = (
    *("experiment", "condition", "preparation", "item", "matrix", "commodity"),
    "internal standard",
    *("solvent", "unordered", "no reading", "subtracted blank", "restored"),
    *("reported dilution", "preparation is method"),
)
"""A run's further columns, which later steps read under these very headings."""
DESCRIPTIONS = {key for name in ("sample", "file", "retention_time") for key in HEADINGS[name]}
COUNTERS = ("id", "no", "nr", "number", "index", "replicate", "rep", "year", "week")
_BOOKKEEPING = re.compile(
    rf"(?:.* )?(?:{'|'.join((*SERIES, *COUNTERS))}|#|n°|plate|vial|position|pos|rack|tray|row|seq|"
    r"sequence|line|time|month|round|lot|code|barcode|operator|analyst|technician|initials|"
    r"instrument|lab|laboratory|lims|scheme|provider|matrix|"
    r"commodity|repetition|inj|injection|level)(?: ?#)?"
)
_AMOUNT = re.compile(
    r"(?:.* )?(?:weight|mass|volume|vol|wt)\b(?!.*factor).*|(?:sample )?amount|einwaage|volumen"
)
_WORKED_OUT = re.compile(
    r"(?:.*[ %])?(?:mean|average|sd|stdev|cv|rsd|accuracy|recovery|bias|dev|deviation|diff|"
    r"difference|residual|range|ratio|en|rpd|height|t ?r|zeta|z|z-score|score|s/n|"
    r"tailing|asymmetry|plates|"
    r"resolution|width)(?: ?\(?%\)?)?"
)

YES = frozenset({"true", "yes", "y", "1", "x", "wahr", "vrai", "verdadero", "vero"})
NO = frozenset({"false", "no", "n", "0", "falsch", "faux", "falso"})
"""With the words into which a translated spreadsheet turns TRUE and FALSE."""

_KEEP_HEADINGS = ("used", "use", "use record", "include", "included", "active")
_DROP_HEADINGS = (
    "exclude",
    "excluded",
    "exclude from calibration",
    "masked",
    "omit",
    "rejected",
    "rjct",
)
_STATUS_HEADINGS = ("peak status", "status")
_FLAG_HEADINGS = ("primary flags", "detection flags", "flags")
EXCLUSION_HEADINGS = (*_KEEP_HEADINGS, *_DROP_HEADINGS, *_STATUS_HEADINGS, *_FLAG_HEADINGS)

_BRACKET = re.compile(r"(.*\S)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_NO_UNIT = re.compile(r"%|[0-9]*|i?s(?:td)?|internal standard|heavy|light|rsd|sd", re.I)


def split_unit(heading: str) -> tuple[str, str]:
    """'Area (counts)' is 'Area' and its unit. 'Area (%)' and 'Area (IS)' are other measures."""
    match = _BRACKET.fullmatch(heading[:200])
    return (match[1], match[2]) if match and not _NO_UNIT.fullmatch(match[2]) else (heading, "")


def heading_key(heading: object) -> str:
    """A heading without its case, unit, points and underscores."""
    text = str(heading)
    return _key(text) if len(text) <= 200 else _key.__wrapped__(text)


@lru_cache(maxsize=16_384)
def _key(heading: str) -> str:
    return folded(re.sub(r"[._]", " ", split_unit(heading)[0]))


def suggests(heading: str, meaning: str) -> bool:
    """Whether a heading has this meaning, or sounds as if it might."""
    key = heading_key(heading)
    return key in HEADINGS[meaning] or bool(re.search(HINTS[meaning], key))


def is_bookkeeping(heading: str) -> bool:
    """Whether it numbers, dates or remarks on the rows."""
    key = heading_key(heading)[:200]
    is_own = _BOOKKEEPING.fullmatch(key) or is_remark(heading)
    return bool(is_own) and not suggests(heading, "dilution")


def is_remark(heading: str) -> bool:
    return bool(re.fullmatch(r"(?:.* )?(?:comment|remark|note)s?", heading_key(heading)[:200]))


def is_amount(heading: str) -> bool:
    """Whether it gives a mass or a volume."""
    return bool(_AMOUNT.fullmatch(heading_key(heading)[:200]))


def is_worked_out(heading: str) -> bool:
    """Whether its figures follow from the other columns, or describe a peak."""
    key = heading_key(heading)[:200]
    return bool(_WORKED_OUT.fullmatch(key)) and not re.search("unspik|native|blank", key)


def marks_exclusion(heading: str, cell: object) -> bool:
    """Whether a cell under this heading says that its row is not to be used."""
    key, word = heading_key(heading), folded(as_label(cell))
    if cell is None or not word:
        return False
    if key in _KEEP_HEADINGS:
        return word in NO
    if key in _DROP_HEADINGS:
        return word not in NO and word not in ("-", "n/a", "na", "none", "included")
    if key in _STATUS_HEADINGS:
        return bool(re.search(r"(?<!not )\b(?:exclu[ds]|masked|rejected)", word))
    # TargetLynx appends an X to the flags of a peak, as in bbX.
    return key in _FLAG_HEADINGS and bool(re.fullmatch(r"[bdMstI!*+-]{0,4}X[I!*]?", str(cell)))
