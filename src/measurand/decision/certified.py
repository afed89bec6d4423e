"""A laboratory's result against a certified value."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

from measurand.display.numbers import beside, number, percent, plus_minus, titled, with_unit
from measurand.display.summary import Facts, Summary
from measurand.display.symbols import key
from measurand.errors import OptionError, checks
from measurand.modeling.calls import recorded
from measurand.modeling.result import Result, Table, make_table
from measurand.numerics.distributions import coverage_factor
from measurand.numerics.ties import at_most, is_noise
from measurand.uncertainty.inputs import FrozenDistribution, as_quantity
from measurand.uncertainty.quantity.base import Quantity, few_dof_remarks, makeup_of, size_of
from measurand.uncertainty.quantity.combination import linear_estimate
from measurand.uncertainty.units.labels import require_one_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CertifiedComparison(Result):
    bias: float
    u: float
    dof: float
    k: float
    _measured: Quantity[float]
    _certified: Quantity[float]
    _remarks: tuple[str, ...]

    _headline = ("bias", "u", "dof", "k", "recovery", "en", "valid")

    @property
    def recovery(self) -> float | None:
        return (
            float(self._measured.value / self._certified.value) if self._certified.value else None
        )

    @property
    def en(self) -> float:
        """The bias over its expanded uncertainty."""
        return self.bias / (self.k * self.u)

    @property
    def valid(self) -> bool:
        size = max(float(size_of(self._measured)), float(size_of(self._certified)))
        return bool(at_most(abs(self.bias), self.k * self.u, size))

    @property
    def table(self) -> Table:
        return make_table(self._numbers())

    @property
    def _unit(self) -> str:
        return self._certified.unit or self._measured.unit

    def _summary(self) -> Summary:
        facts = {
            n: f"{with_unit(beside(q.value, self.u), self._unit)}, u = {number(q.u, 3)}"
            for n, q in (("Measured", self._measured), ("Certified", self._certified))
        }
        facts["Bias"] = f"{plus_minus(self.bias, self.k * self.u)} (k = {round(self.k, 2):g})"
        facts["Recovery"] = percent(self.recovery, 1)
        verdict = (
            f"The result {'agrees' if self.valid else 'does not agree'} with the certified "
            f"value: En = {self.en:.2f}."
        )
        sources = ["The bias against its expanded uncertainty (Feinberg and Rudaz 2024, 4.2.2)."]
        en = "the bias over its expanded uncertainty, and passes from -1 to 1"
        remarks = [key("u", "k", En=en), *self._remarks]
        title = "Comparison with a certified value"
        return Summary(title, [Facts("", facts)], verdict, remarks, sources)

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        both = self._measured, self._certified
        ax.errorbar(
            [0, 1],
            [q.value for q in both],
            [2 * q.u for q in both],
            label="Value ± 2 standard uncertainties",
            **style.POINTS,
        )
        # Bars that overlap do not show agreement; the measured value between these lines does.
        for sign, name in ((-1, "Limits of agreement"), (1, None)):
            ax.axhline(self._certified.value + sign * self.k * self.u, label=name, **style.LIMIT)
        style.label_axis(ax, ["measured", "certified"])
        style.finish(ax, "", titled("Value", self._unit), "Comparison with a certified value")


@recorded()
def compare_to_certified(
    measured: Quantity | FrozenDistribution | float,
    certified: Quantity | FrozenDistribution | float,
    *,
    k: float | None = None,
) -> CertifiedComparison:
    """Both are quantities, such as `TypeA(results)` and `Normal(value, U=..., k=2)`.

    `k` is by default 2, or Student's 95 % factor where the degrees of freedom are few.
    """
    parts = as_quantity("measured", measured), as_quantity("certified", certified)
    notes = require_one_unit({"the result": parts[0].unit, "the certified value": parts[1].unit})
    notes += (note for part in parts for note in getattr(part, "notes", ()))
    bias = linear_estimate(
        checks.real("The bias", parts[0].value - parts[1].value), parts, [1.0, -1.0], "bias"
    )
    u = checks.real("The bias's u", bias.u)
    # A batch would have made the bias or its u an array, which was refused.
    first, second = cast("tuple[Quantity[float], Quantity[float]]", parts)
    if is_noise(u, abs(first.value)):
        raise OptionError("Neither value has an uncertainty. Give them as Normal(value, u).")
    k = max(2.0, float(coverage_factor(0.95, bias.dof))) if k is None else checks.positive("k", k)
    return CertifiedComparison(
        bias=bias.value,
        u=float(u),
        dof=float(bias.dof),
        k=k,
        notes=tuple(dict.fromkeys(notes)),
        _measured=first,
        _certified=second,
        _remarks=tuple(few_dof_remarks(makeup_of(bias).loadings)),
    )
