"""Units as labels: which cells are one, and whether two labels name the same."""

import re

UNIT = re.compile(
    r"[fpnuµμm]?M|pp[bmt]|%|(?:[fpnuµμmk]?(?:g|mol|eq|IU|U))\s?/\s?(?:100 ?)?[uµμmdk]?[lLg]"
    r"|[fpnuµμm]?(?:g|mol)"
)
"""That of a concentration or an amount."""
_ANY_UNIT = re.compile(
    r"[(\[].*[)\]]|-|(?!n/[adf]$)\S{1,6}[/*]\S{1,6}|[mµμunk]?(?:g|l|mol|M|V|AU)|counts|cps|min",
    re.I,
)
_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "mc": -6, "m": -3, "d": -1, "": 0, "k": 3}
_RATIO = re.compile(r"(mc|[fpnumk]?)(g|mol|eq|iu|u)/(100)?([numdk]?)([lg])")
_MOLAR = re.compile(r"([fpnum]?)M")
_CONCENTRATION = re.compile(r"pp[bmt]|[fpnum]?(?:g|mol|l)(?:/.*)?")


def is_unit(cell: object) -> bool:
    """Whether it could stand in a row of units."""
    return bool(UNIT.fullmatch(str(cell)) or _ANY_UNIT.fullmatch(str(cell)))


def is_amount_unit(cell: object) -> bool:
    """Whether it is that of a mass or a volume."""
    return bool(re.fullmatch("[nuµμmk]?[gl]", str(cell), re.I))


def unit_key(label: object) -> str:
    """Equal for labels of one unit, such as µg/L, ug/l and ng/mL."""
    text = "".join(str(label).replace("µ", "u").replace("μ", "u").split())
    if molar := _MOLAR.fullmatch(text):
        text = f"{molar[1]}mol/L"
    lower = text.lower()
    if ratio := _RATIO.fullmatch(lower):
        above, amount, hundred, below, basis = ratio.groups()
        return f"1e{_POWERS[above] - _POWERS[below] - 2 * bool(hundred)} {amount}/{basis}"
    # Elsewhere the case may be the whole difference, as in mV and MV.
    is_caseless = _CONCENTRATION.fullmatch(lower) or re.fullmatch("[a-z]{4,}", lower)
    return lower if is_caseless and not text.startswith("M") else text.replace("l", "L")
