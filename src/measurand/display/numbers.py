"""Numbers as people read them."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

ABSENT = "–"
_EXACT = Context(prec=800, rounding=ROUND_HALF_UP)


def number(value: float | None, digits: int = 4) -> str:
    """To so many significant digits, with the zeros that count."""
    if value is None or math.isnan(value):
        return ABSENT
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    return f"{value:.{max(digits - 1 - exponent, 0)}f}" if -5 <= exponent < 9 else scientific


def given(value: float) -> str:
    """A number that the user gave, without padding."""
    return f"{float(value):.10g}" if math.isfinite(value) else number(value)


def as_written(value: float, digits: int = 10) -> str:
    """A cell of a user's table: whole if it was typed, and to so many digits if it was computed."""
    if value % 1 == 0 and abs(value) < 2**53:
        return str(int(value))
    is_typed = float(f"{value:.13g}") == value
    return f"{value:.{13 if is_typed else digits}g}" if math.isfinite(value) else number(value)


def nominal(value: float) -> str:
    """A reference value, which may be a mean: up to six digits, without padding."""
    return given(float(f"{value:.6g}"))


def percent(fraction: float | None, decimals: int | None = None) -> str:
    """With `decimals` for a result; without, as short as a setting was typed."""
    if fraction is None or not math.isfinite(fraction):
        return ABSENT
    if decimals is None:
        return f"{100 * fraction:.6g} %"
    return f"{round(100 * fraction, decimals) + 0.0:.{decimals}f} %"


def probability(value: float) -> str:
    """A probability that is never rounded to certainty."""
    if value < 0.0001:
        return "< 0.01 %"
    return "> 99.99 %" if value > 0.9999 else percent(value, 2)


def p_value(value: float) -> str:
    return "< 0.0001" if value < 0.0001 else ABSENT if math.isnan(value) else f"{value:.4f}"


def degrees(dof: float) -> str:
    return f"{dof:.1f}".removesuffix(".0") if math.isfinite(dof) else number(dof)


def beside(value: float, spread: float, digits: int = 3) -> str:
    """A value down to the decimal place of the last shown digit of its spread."""
    if not (math.isfinite(value) and math.isfinite(spread) and spread > 0 and value):
        return number(value, 6)
    extra = math.floor(math.log10(abs(value))) - math.floor(math.log10(spread))
    return number(value, min(max(digits + extra, 1), 15))


def span(low: float, high: float) -> str:
    width = high - low
    return f"{beside(low, width)} to {beside(high, width)}"


def bare(name: object) -> str:
    """A term of a formula for reading, without the backticks around names."""
    return str(name).replace("`", "")


def with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}" if unit else text


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _rounded(value: float, uncertainty: float, digits: int) -> tuple[Decimal, Decimal, int]:
    """Round by GUM 7.2.6, and give the power of ten to set apart if they are extreme."""
    spread = Context(prec=digits, rounding=ROUND_HALF_UP).create_decimal(repr(float(uncertainty)))
    place = Decimal(1).scaleb(spread.adjusted() - digits + 1)
    centre = Decimal(repr(float(value))).quantize(place, context=_EXACT)
    centre = centre if centre else centre.copy_abs()
    exponent = max(centre.adjusted(), spread.adjusted())
    power = 0 if -5 <= exponent < 7 else exponent
    return centre.scaleb(-power, _EXACT), spread.quantize(place).scaleb(-power), power


def plus_minus(value: float, uncertainty: float, digits: int = 2) -> str:
    """`1.234 ± 0.056`."""
    if uncertainty == 0 or not math.isfinite(value + uncertainty):
        return f"{given(value)} ± {number(uncertainty)}"
    centre, spread, power = _rounded(value, uncertainty, digits)
    return f"({centre:f} ± {spread:f})e{power}" if power else f"{centre:f} ± {spread:f}"


def rounded_like(spread: float, digits: int, *values: float) -> tuple[list[str], str]:
    """The values to the place of the spread's last digit, and `e-9` or the like to follow them."""
    if spread == 0 or not math.isfinite(spread + sum(values)):
        return [given(value) for value in values], ""
    power = _rounded(max(values, key=abs), spread, digits)[2]
    parts = (_rounded(value, spread, digits) for value in values)
    texts = [f"{centre.scaleb(own - power, _EXACT):f}" for centre, _, own in parts]
    return texts, f"e{power}" if power else ""


def concise(value: float, uncertainty: float, digits: int = 2) -> str:
    """`1.234(28)`."""
    if uncertainty == 0:
        return f"{given(value)}(0)"
    centre, spread, power = _rounded(value, uncertainty, digits)
    last_digits = f"{spread:f}".replace(".", "").lstrip("0")
    return f"{centre:f}({last_digits})" + (f"e{power}" if power else "")
