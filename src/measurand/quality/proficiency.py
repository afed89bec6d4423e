"""Proficiency tests by ISO 13528."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from measurand.display.numbers import ABSENT, beside, given, number, percent, with_unit
from measurand.display.overview import ONLY_COLUMN, Verdict
from measurand.display.summary import MOST_ROWS, Facts, Grid, Summary
from measurand.display.symbols import key
from measurand.errors import Argument, Choice, DataError, Option, OptionError, checks
from measurand.errors.wording import listing, plural, suggestion
from measurand.formula.response import Response
from measurand.formula.tree import label
from measurand.guidelines.mass_fraction import is_by_volume, mass_fraction
from measurand.modeling.binding import computed, grouped_formula
from measurand.modeling.model import B, Model
from measurand.modeling.result import Result, Table, make_table
from measurand.numerics import Array
from measurand.numerics.ties import at_most, exceeds, is_noise, levelled, snapped
from measurand.precision.horwitz import HorwitzForm, horwitz
from measurand.precision.pooling import pooling_notes
from measurand.precision.robust import algorithm_a, normalised_iqr, scaled_mad
from measurand.precision.scales import is_rescaled, oversized_sd, unit_on_scale
from measurand.quality.evidence import names_expanded
from measurand.quality.terms import bias_parts
from measurand.tables.columns import Columns
from measurand.tables.sources import Data
from measurand.uncertainty.budget import Budget
from measurand.uncertainty.inputs import as_quantity
from measurand.uncertainty.model import MeasurementModel
from measurand.uncertainty.quantity.distributions import Normal
from measurand.uncertainty.units.labels import require_one_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from measurand.uncertainty.quantity.base import Quantity

Centre: TypeAlias = Literal["algorithm-a", "median", "mean"]
Spread: TypeAlias = Literal[
    "algorithm-a", "made", "niqr", "sd", "population-sd", "horwitz", "thompson"
]
_CENTRES: dict[Centre, str] = {
    "algorithm-a": "Algorithm A",
    "median": "the median",
    "mean": "the mean",
}
_SPREADS: dict[Spread, str] = {
    "algorithm-a": "Algorithm A",
    "made": "scaled median absolute deviation, MADe",
    "niqr": "normalised interquartile range, nIQR",
    "sd": "of all results",
    "population-sd": "of all results, with divisor n",
    "horwitz": "Horwitz",
    "thompson": "Horwitz–Thompson",
}
_MEANINGS = {
    "z": "the difference from the assigned value over σ",
    "z′": "the same, allowing for the uncertainty of the assigned value",
    "ζ": "the difference over its standard uncertainty",
    "En": "the difference over its expanded uncertainty",
}
_COMPANIONS: dict[Centre, Spread] = {"algorithm-a": "algorithm-a", "median": "made", "mean": "sd"}
_CURVES = ("horwitz", "thompson")
_ADVISED_LABS = 12
_EXPANDED = re.compile(r"expanded|\bk\s*=\s*[2-9]|95\s*%", re.IGNORECASE)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProficiencyFit(Result):
    model: Proficiency[str | Sequence[str] | None]
    assigned: float
    u: float
    """The standard uncertainty of the assigned value."""
    sigma: float
    """The standard deviation for proficiency assessment."""
    _labs: tuple[object, ...]
    _results: Array
    _lab_u: Array | None
    _centre_text: str
    _sigma_text: str
    _is_consensus: bool
    """Whether the assigned value or σ comes from the scored results."""
    _is_blind: bool
    """Whether the consensus is of so few laboratories that an outlier among them hides itself."""

    _headline = ("assigned", "u", "sigma", "valid")

    @property
    def _score(self) -> str:
        """z′ takes over where the assigned value's uncertainty is not negligible."""
        return "z" if at_most(self.u, 0.3 * self.sigma) else "z_prime"

    @property
    def valid(self) -> bool:
        """Whether no laboratory has an action signal, where an outlier would have had one."""
        return not (self._is_blind or self._has_action)

    @property
    def _has_action(self) -> bool:
        return "action" in set(self.table["signal"])

    def _verdicts(self) -> Mapping[str, Verdict]:
        if self._has_action:
            return {ONLY_COLUMN: "fail"}
        return {ONLY_COLUMN: "not assessed" if self._is_blind else "pass"}

    @property
    def table(self) -> Table:
        """D, D as a fraction, z and z′; ζ and En for the laboratories that gave an uncertainty."""
        difference = self._results - self.assigned
        has_relative = not (
            is_rescaled(_response(self.model.formula))
            or is_noise(abs(self.assigned), np.abs(self._results).max())
        )
        columns: dict[str, Array] = {
            "result": self._results,
            "difference": difference,
            "relative_difference": difference / (self.assigned if has_relative else math.nan),
            "z": difference / self.sigma,
            "z_prime": difference / math.hypot(self.sigma, self.u),
        }
        if self._lab_u is not None:
            columns["zeta"] = difference / np.hypot(self._lab_u, self.u)
            columns["en"] = columns["zeta"] / self.model.k
        scale = np.maximum(np.abs(self._results), abs(self.assigned)) / self.sigma
        size = snapped(np.abs(columns[self._score]), (2, 3), scale)
        signal = np.select([size >= 3, size > 2], ["action", "warning"], "")
        return make_table({"lab": list(self._labs), **columns, "signal": signal}, "lab")

    def _summary(self) -> Summary:
        table, model = self.table, self.model
        scores = {
            name: head
            for name, head in (("z", "z"), ("z_prime", "z′"), ("zeta", "ζ"), ("en", "En"))
            if name in table
        }
        response = _response(model.formula)
        unit = unit_on_scale(response, model.unit)
        facts = {
            "Laboratories": f"{len(table):,}",
            "Scale": f"{label(response.whole)}, for σ too" if is_rescaled(response) else None,
            "Assigned value": (
                f"{with_unit(beside(self.assigned, self.u or self.sigma), unit)} "
                f"({self._centre_text})"
            ),
            "Its standard uncertainty": number(self.u, 3),
            "Standard deviation for assessment (σ)": f"{number(self.sigma)} ({self._sigma_text})",
        }
        rows = [
            (
                *(
                    lab,
                    given(row["result"]),
                    beside(row["difference"], self.sigma),
                    percent(row["relative_difference"], 1),
                ),
                *(ABSENT if math.isnan(row[name]) else f"{row[name]:.2f}" for name in scores),
                row["signal"],
            )
            for lab, row in table.head(MOST_ROWS).iterrows()
        ]
        grid = Grid(
            "",
            ["lab", "result", "difference", "relative", *scores.values(), "signal"],
            rows,
            ["signal"],
            len(table),
        )
        counts = [int((table["signal"] == kind).sum()) for kind in ("", "warning", "action")]
        verdict = (
            f"By {scores[self._score]}, {counts[0]} of {len(table)} laboratories are "
            f"satisfactory, with {plural(counts[1], 'warning')} and "
            f"{plural(counts[2], 'action signal')}."
        )
        if self._is_blind and not self._has_action:
            verdict = (
                f"Not assessed: an outlier among {len(table)} laboratories can widen their SD, or "
                "move their consensus, too much to get an action signal."
            )
        remarks = [key(**{head: _MEANINGS[head] for head in scores.values()})]
        if self._is_consensus and len(table) < 30:
            remarks.append(
                "Chance alone gives a signal to 4.6 % of laboratories. In a consensus of so few it "
                "can be half that, or with the median well above it."
            )
        if self._score != "z":
            remarks.append("The assigned value's uncertainty exceeds 0.3σ, so signals follow z′.")
        if "zeta" in table and table["zeta"].isna().any():
            remarks.append("Without a laboratory's uncertainty there is no ζ or En.")
        return Summary(
            "Proficiency test",
            (Facts("", facts), grid),
            verdict,
            remarks,
            ["Assigned value and scores by ISO 13528."],
        )

    def _draw(self, ax: Axes) -> None:
        from measurand.display import style

        scores = self.table[self._score].sort_values(kind="stable")
        ax.bar(np.arange(len(scores)), scores, 0.7, color=style.BLUE)
        for limit, name, look in ((2, "Warning", style.CAUTION), (3, "Action", style.LIMIT)):
            ax.axhline(limit, label=name, **look)
            ax.axhline(-limit, **look)
        # Names for only some of the bars would be read as those of their neighbours.
        named = len(scores) <= 40
        if named:
            style.label_axis(ax, list(scores.index))
        else:
            ax.set_xticks([])
        style.finish(
            ax,
            "Laboratory" if named else "Laboratories in the order of their scores",
            "z score" if self._score == "z" else "z′ score",
            "Proficiency test",
        )


@dataclass(frozen=True, eq=False)
class Proficiency(Model[ProficiencyFit, B]):
    """Scores from `"result ~ lab"`. A laboratory's replicates are averaged.

    `assigned` is "algorithm-a", "median" or "mean", of all laboratories or of the `experts`; or a
    number or a quantity. `sigma` is "algorithm-a", "made", "niqr", "sd", "population-sd",
    "horwitz", "thompson" or a number; by default it goes with `assigned`. Or it follows from a
    method's `repeatability` and `reproducibility` SDs, for the mean of so many `replicates`. `u`
    names a column of the laboratories' standard uncertainties, which `k` expands for En.
    """

    formula: str
    data: Data = None
    _: KW_ONLY
    assigned: Centre | float | Quantity = "algorithm-a"
    sigma: Spread | float | None = None
    u: str | None = None
    k: float = 2.0
    experts: Collection[Hashable] = ()
    repeatability: float | None = None
    reproducibility: float | None = None
    replicates: int | None = None

    @property
    def _spread(self) -> Spread | float:
        if self.sigma is not None:
            return self.sigma
        return _COMPANIONS[self.assigned] if isinstance(self.assigned, str) else "algorithm-a"

    def _check(self) -> None:
        grouped_formula(self.formula, "result ~ lab")
        if isinstance(self.assigned, str):
            checks.choice("assigned", self.assigned, _CENTRES)
        else:
            quantity = as_quantity("assigned", self.assigned)
            checks.real("assigned", quantity.value + quantity.u)
        if isinstance(self._spread, str):
            checks.choice("sigma", self._spread, _SPREADS)
        else:
            checks.positive("sigma", self._spread)
        checks.positive("k", self.k)
        checks.text("u", self.u or "")
        if self._spread in _CURVES and is_rescaled(_response(self.formula)):
            raise OptionError(
                Option("sigma", self.sigma),
                " is for the results themselves. Write the formula without the transformation, or "
                "give a number on its scale.",
            )
        if self._spread in _CURVES and mass_fraction(self.unit) is None:
            raise OptionError(
                Option("sigma", self.sigma),
                " needs the results' unit as a mass fraction, such as ",
                Option("unit", "mg/kg"),
                ".",
            )
        if isinstance(self.experts, str) or not hasattr(self.experts, "__len__"):
            raise OptionError(
                Argument("experts"), " must be a list of laboratories, such as ['A', 'B', 'C']."
            )
        if len(self.experts) and not isinstance(self.assigned, str):
            raise OptionError(
                "Give ", Option("experts"), " or a value as ", Option("assigned"), ", not both."
            )
        self._check_precision()

    def _check_precision(self) -> None:
        if self.repeatability is None and self.reproducibility is None and self.replicates is None:
            return
        if self.repeatability is None or self.reproducibility is None or self.sigma is not None:
            raise OptionError(
                "For σ from a method's precision, give both ",
                Option("repeatability"),
                " and ",
                Option("reproducibility"),
                ", and no ",
                Option("sigma"),
                ".",
            )
        if exceeds(
            checks.positive("repeatability", self.repeatability),
            checks.positive("reproducibility", self.reproducibility),
        ):
            raise OptionError(
                Argument("repeatability"),
                " cannot exceed ",
                Option("reproducibility"),
                ". Give both as standard deviations in the results' unit.",
            )
        if self.replicates is not None:
            checks.count("replicates", self.replicates)

    def _tables(self, data: Columns) -> dict[str, Columns]:
        if len(self.experts):
            column = grouped_formula(self.formula, "")[1]
            known = [str(lab) for lab in data.complete([column])[0].labels(column)[1]]
            for lab in sorted(set(map(str, self.experts)) - set(known)):
                raise OptionError(
                    Argument("experts"),
                    f" names {lab!r}, which is not among {listing(known)}.{suggestion(lab, known)}",
                )
        return {"data": data}

    def _fit(self, data: Columns) -> ProficiencyFit:
        formula, column = grouped_formula(self.formula, "")
        data, notes = data.complete(formula.columns)
        codes, labs = data.labels(column)
        counts = np.bincount(codes)
        values = computed(formula.response.whole, data)
        results = levelled(np.bincount(codes, values) / counts)
        notes += pooling_notes(data, values, [codes], self._used)
        notes += self._option_notes(data)
        lab_u = None
        if self.u:
            stated = data.numbers(self.u)
            if (bad := stated <= 0).any():
                notes.append(
                    f"Column {self.u!r} is not above zero in {data.where(bad)}, so there is no ζ "
                    "or En. Correct it."
                )
            with np.errstate(invalid="ignore"):
                lab_u = np.bincount(codes, np.where(stated > 0, stated, 0)) / np.bincount(
                    codes, stated > 0
                )
        is_estimated = (
            isinstance(self._spread, str)
            and self._spread not in _CURVES
            and self.reproducibility is None
        )
        is_consensus = is_estimated or (isinstance(self.assigned, str) and not len(self.experts))
        if is_consensus:
            if len(labs) < 3:
                raise DataError(
                    "A consensus needs at least 3 laboratories. Give ",
                    Option("assigned"),
                    " and ",
                    Option("sigma"),
                    ".",
                )
            if len(labs) < _ADVISED_LABS:
                notes.append(
                    f"A consensus of only {len(labs)} laboratories is unreliable; "
                    f"{_ADVISED_LABS} or more are advised."
                )
        if not isinstance(self.assigned, str):
            quantity = as_quantity("assigned", self.assigned)
            notes += require_one_unit(
                {"the results": self.unit, "the assigned value": quantity.unit}
            )
            assigned, u, centre_text = float(quantity.value), float(quantity.u), "as given"
        elif len(self.experts):
            assigned, u, centre_text = self._of_experts(self.assigned, labs, results, lab_u, notes)
        else:
            assigned, u = self._consensus(self.assigned, results)
            centre_text = _CENTRES[self.assigned]
        sigma, sigma_text = self._sigma(assigned, results, counts, notes)
        if isinstance(self.assigned, str) and not u:
            notes.append(
                "So many results are identical that the assigned value's u comes out as zero. Ask "
                "for more digits."
            )
        if not is_estimated and is_rescaled(formula.response):
            notes += oversized_sd("sigma", sigma, results)
        is_classic = is_estimated and self._spread in ("sd", "population-sd")
        is_mean = isinstance(self.assigned, str) and self.assigned == "mean"
        if is_classic or (is_mean and not len(self.experts)):
            notes += _outlier_notes(labs, results)
        return ProficiencyFit(
            model=self,
            assigned=assigned,
            u=u,
            sigma=sigma,
            notes=tuple(notes),
            _labs=labs,
            _results=results,
            _lab_u=lab_u,
            _centre_text=centre_text,
            _sigma_text=sigma_text,
            _is_consensus=is_consensus,
            _is_blind=len(labs) < _ADVISED_LABS
            and (is_classic or self._hides_outlier(results, assigned, sigma, is_estimated)),
        )

    def _option_notes(self, data: Columns) -> list[str]:
        if not self.u:
            idle = "k= has no effect without u=, the laboratories' uncertainties. Leave it out."
            return [idle] if self.k != 2 else []
        heading = data.find(self.u) or ""
        if heading != self.u and names_expanded(heading) and not names_expanded(self.u):
            raise OptionError(
                f"The column {heading} may hold expanded uncertainties. If they are standard "
                "ones, say ",
                Choice("u", heading),
                ".",
            )
        if _EXPANDED.search(heading):
            return [
                f"Column {heading!r} is taken as standard uncertainties. If they are expanded "
                "ones, divide them by their coverage factor."
            ]
        if is_rescaled(response := _response(self.formula)):
            return [
                f"Column {self.u!r} is taken as the uncertainty of {label(response.whole)}, not of "
                "the result. Check that it is on that scale."
            ]
        return []

    def _hides_outlier(
        self, results: Array, assigned: float, sigma: float, is_estimated: bool
    ) -> bool:
        """Whether a result that lay 100 σ away would still get no action signal."""
        planted, u = np.sort(results), 0.0
        planted[-1] = max(planted[-1], assigned) + 100 * sigma
        if isinstance(self.assigned, str) and not len(self.experts):
            assigned, u = self._consensus(self.assigned, planted)
        if is_estimated and isinstance(self._spread, str):
            sigma = _spread_by(self._spread, planted)
        scale = sigma if at_most(u, 0.3 * sigma) else math.hypot(sigma, u)
        return bool(exceeds(3 * scale, planted[-1] - assigned))

    def _consensus(self, centre: Centre, results: Array) -> tuple[float, float]:
        """The value, and its u from the scatter of the results."""
        if centre == "mean":
            value, spread = float(results.mean()), _deviation(results)
        elif centre == "median":
            value = float(np.median(results))
            spread = (normalised_iqr if self.sigma == "niqr" else scaled_mad)(results)
        else:
            value, spread = algorithm_a(results)
        return value, _inefficiency(centre) * spread / math.sqrt(len(results))

    def _of_experts(
        self,
        centre: Centre,
        labs: Sequence[object],
        results: Array,
        lab_u: Array | None,
        notes: list[str],
    ) -> tuple[float, float, str]:
        """u is from their own uncertainties, if all gave one (Feinberg and Rudaz 2024, 4.3.3)."""
        wanted, names = set(map(str, self.experts)), list(map(str, labs))
        chosen = np.array([name in wanted for name in names])
        if absent := sorted(wanted - set(names)):
            notes.append(f"Among the experts, there is no result from {listing(absent)}.")
        if (count := int(chosen.sum())) < 3:
            raise DataError(
                f"A consensus needs at least 3 experts with a result, not {count}. Name more, or "
                "give a value as ",
                Option("assigned"),
                ".",
            )
        value, u = self._consensus(centre, results[chosen])
        text = f"{_CENTRES[centre]} of {', '.join(name for name in names if name in wanted)}"
        if lab_u is None:
            return value, u, text
        if np.isnan(lab_u[chosen]).any():
            notes.append("Not all experts gave a u, so the assigned value's is from their scatter.")
            return value, u, text
        stated = _inefficiency(centre) * math.hypot(*lab_u[chosen]) / count
        if exceeds(u, 2 * stated):
            notes.append(
                "The experts differ more than their uncertainties allow. By their scatter, the "
                f"assigned value's u would be {number(u, 3)}."
            )
        return value, stated, text

    def _sigma(
        self, assigned: float, results: Array, counts: Array, notes: list[str]
    ) -> tuple[float, str]:
        """σ, and where it is from."""
        if self.repeatability is not None and self.reproducibility is not None:
            replicates = self.replicates or int(np.bincount(counts).argmax())
            if np.ptp(counts) or counts[0] not in (1, replicates):
                notes.append(
                    "The standard deviation for assessment holds for "
                    f"{plural(replicates, 'result')} from each laboratory, and not all have "
                    "that many."
                )
            variance = self.reproducibility**2 - self.repeatability**2 * (1 - 1 / replicates)
            return math.sqrt(variance), (
                f"from a repeatability of {given(self.repeatability)} and a reproducibility of "
                f"{given(self.reproducibility)}, for {plural(int(replicates), 'result')}"
            )
        spread = self._spread
        if not isinstance(spread, str):
            return float(spread), "as given"
        if spread == "horwitz" or spread == "thompson":
            litre = ", with a litre as a kilogram" if is_by_volume(self.unit) else ""
            return _predicted(spread, assigned, self.unit), _SPREADS[spread] + litre
        return _spread_by(spread, results), _SPREADS[spread]


def _response(formula: str) -> Response:
    return grouped_formula(formula, "")[0].response


def _inefficiency(centre: Centre) -> float:
    """How much more a robust centre scatters than the mean, as ISO 13528 allows for it."""
    return 1.0 if centre == "mean" else 1.25


def _deviation(results: Array, ddof: int = 1) -> float:
    return float((results - results[0]).std(ddof=ddof))


def _predicted(form: HorwitzForm, assigned: float, unit: str) -> float:
    fraction = assigned * (mass_fraction(unit) or 0.0)
    if fraction <= 0 or exceeds(fraction, 1.0):
        raise DataError(
            f"Horwitz's curve needs a content above 0 and up to 100 %, not {number(assigned)} "
            f"{unit}. Check ",
            Option("unit"),
            ", or give a number as ",
            Option("sigma"),
            ".",
        )
    return assigned * horwitz(fraction, form=form)


def _outlier_notes(labs: Sequence[object], results: Array) -> list[str]:
    centre, spread = algorithm_a(results)
    is_far = exceeds(np.abs(results - centre), 3 * spread, abs(centre))
    far = [lab for lab, is_outlier in zip(labs, is_far, strict=True) if is_outlier]
    note = (
        f"Results beyond 3 robust SDs ({listing(far)}) pull "
        "the mean and widen the SD, which may hide a signal. Algorithm A resists them."
    )
    return [note] if far else []


def _spread_by(estimator: Spread, results: Array) -> float:
    if estimator == "algorithm-a":
        spread = algorithm_a(results)[1]
    elif estimator in ("sd", "population-sd"):
        spread = _deviation(results, ddof=1 if estimator == "sd" else 0)
    else:
        spread = scaled_mad(results) if estimator == "made" else normalised_iqr(results)
    if not spread:
        raise DataError(
            f"So many results are identical that {_SPREADS[estimator]} is zero. Report more "
            "digits, or give ",
            Option("sigma"),
            ".",
        )
    return spread


def uncertainty_from_proficiency(
    differences: ArrayLike, *, u_assigned: ArrayLike, intermediate_precision: float
) -> Budget:
    """A laboratory's uncertainty from its rounds of proficiency tests (ISO 11352; Nordtest TR 537).

    `differences` are its results less the assigned values, whose uncertainties are `u_assigned`.
    All three are in one unit, or all are fractions. The budget's value is zero.
    """
    differences, u_assigned = (
        checks.array("differences", differences),
        checks.spread("u_assigned", u_assigned),
    )
    checks.same_length(differences=differences, u_assigned=u_assigned)
    if differences.size < 2:
        raise OptionError("At least 2 rounds are needed, and better 6.")
    rms, u_reference = bias_parts(differences, u_assigned)
    inputs = {
        "precision": Normal(0, checks.real("intermediate_precision", intermediate_precision)),
        "bias": Normal(0, rms, differences.size),
        "assigned": Normal(0, u_reference),
    }
    return MeasurementModel("error ~ precision + bias + assigned").propagate(inputs)
