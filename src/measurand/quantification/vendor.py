"""The vendor's concentrations beside ours, and the likely reason where they differ."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from measurand.calibration.model import Calibration, specification_of
from measurand.calibration.quantifier import steps_of
from measurand.display.numbers import number, percent
from measurand.errors import MeasurandError
from measurand.errors.wording import listing
from measurand.instruments import selection
from measurand.instruments.dilution import factors_in_reported
from measurand.instruments.internal_standards import half_unit
from measurand.modeling.warning import quietly
from measurand.numerics import Array
from measurand.quantification.injections import Injections, read_on
from measurand.quantification.replicates import counted_in_mean
from measurand.tables.statuses import REJECTED

_SLACK = 1e-3
"""Relative. Nominal values are rounded too, and a vendor's nonlinear fit may stop early."""
_SHAPES = {
    "a straight line": (0, 1),
    "a line through the origin": (1,),
    "a quadratic": (0, 1, 2),
    "a quadratic through the origin": (1, 2),
}
_OTHER_SHAPES = {
    "a four-parameter logistic curve": "response ~ logistic4(nominal)",
    "a line of the logarithms": "log(response) ~ log(nominal)",
}
_WEIGHTS = ("no weights", "weights 1/x", "weights 1/x²", "weights 1/y", "weights 1/y²")
_MOST_FOR_PAIRS = 20
"""Among so many standards, any two may be the ones that the vendor left out."""


def _is_undiluted(each: Injections) -> Array:
    """The rows whose figure is taken as that of the measured solution, as the data show it."""
    run = each.run
    dilution, reported = run.numbers("dilution"), run.numbers("reported")
    rows = np.isnan(factors_in_reported(run)) & (dilution != 1)
    told = rows & (reported > 0) & (each.found > 0) & np.isfinite(each.found)
    if not told.any():
        return np.asarray(told)
    ratios = np.log(reported[told] / each.found[told])
    is_nearer = np.median(np.abs(ratios) - np.abs(ratios - np.log(dilution[told]))) < 0
    return np.asarray(rows & is_nearer)


def vendor_column(each: Injections) -> dict[str, Array]:
    """The vendor's concentrations with the run's dilution in them once, if there are any."""
    run = each.run
    if run["reported"].missing.all():
        return {}
    factors = np.nan_to_num(run.numbers("dilution") / factors_in_reported(run), nan=1.0)
    factors = np.where(_is_undiluted(each), run.numbers("dilution"), factors)
    return {"vendor": run.numbers("reported") * factors}


def vendor_means(each: Injections, samples: Array) -> dict[str, Array]:
    """For each sample, over the replicates that our own mean counts."""
    counted = counted_in_mean(each)
    with np.errstate(invalid="ignore"):
        return {
            name: np.bincount(samples, np.where(counted, values, 0)) / np.bincount(samples, counted)
            for name, values in vendor_column(each).items()
        }


def _rounding(values: Array) -> Array:
    """Relative to each value. A program keeps so many decimals, or so many digits."""
    sizes = np.where(np.abs(values) > 0, np.abs(values), np.nan)
    known = sizes[np.isfinite(sizes)]
    digits = half_unit(known / 10.0 ** np.floor(np.log10(known)))
    # Two digits or fewer throughout are round figures by chance.
    by_digits = min(digits, 0.005) * 10.0 ** np.floor(np.log10(sizes))
    return np.asarray(np.nan_to_num(np.maximum(half_unit(known), by_digits) / sizes))


class _Recipe(NamedTuple):
    """How a curve was made, each part in words."""

    signal: str
    shape: str
    weights: str
    standards: Array
    misfit: float


@dataclass(frozen=True, eq=False)
class _Comparison:
    each: Injections
    curve: Calibration
    theirs: Array
    """In the measured solution."""

    @cached_property
    def rows(self) -> Array:
        """Those that can be compared. Far outside the range, even like curves part."""
        each, (low, high) = self.each, self.each.range
        is_inside = (self.theirs >= low / 2) & (self.theirs <= 1.2 * high)
        is_inside |= (each.found >= low) & (each.found <= high) & (self.theirs > 0)
        rows = is_inside & np.isfinite(each.found)
        if "well" in each.run.columns:
            # One figure for several wells is their mean.
            lacking = np.isfinite(each.found) & np.isnan(self.theirs)
            rows &= np.bincount(each.samples, lacking)[each.samples] == 0
        # Some programs give each standard its nominal value.
        is_echo = rows & each.used & (self.theirs == each.levels)
        return np.flatnonzero(rows & ~is_echo if (is_echo == (rows & each.used)).all() else rows)

    @cached_property
    def tolerances(self) -> Array:
        """What the rounding of the vendor's figures and of the readings can do."""
        run = self.each.run
        response, istd = run.numbers("response"), run.numbers("istd")
        readings = np.maximum(_rounding(response) + _rounding(istd), _rounding(response / istd))
        moved, _ = read_on(self.each.fitted, run.with_column("response", response * (1 + readings)))
        shifts = np.nan_to_num(np.abs(moved - self.each.found), posinf=0)
        shifts = np.maximum(shifts, readings * self.theirs)
        relative = _SLACK + 2 * _rounding(run.numbers("reported"))
        return np.asarray((relative * self.theirs + 2 * shifts)[self.rows])

    def misfit(self, found: Array) -> float:
        """In tolerances, so that 1 or less is agreement."""
        gaps = np.abs(found - self.theirs)[self.rows] / self.tolerances
        return float(np.nan_to_num(gaps, nan=np.inf).max())

    def named(self, rows: Array) -> str:
        run = self.each.run
        place = "well" if "well" in run.columns else "injection"
        pairs = zip(run["sample"].to_array()[rows], run[place].to_array()[rows], strict=True)
        return listing((f"{sample} ({place} {where})" for sample, where in pairs), 4)

    @cached_property
    def signals(self) -> dict[str, Array]:
        run = self.each.run
        response, istd = run.numbers("response"), run.numbers("istd")
        if "subtracted_blank" in run.columns:
            response = response + run.numbers("subtracted_blank")
        plain = {"the response": response}
        if np.isnan(istd).all():
            signals = {"the response with no blank subtracted": response}
        else:
            plain["the ratio to the internal standard"] = response / istd
            signals = {"the response without an internal standard": response}
            signals["the ratio to the internal standard"] = response / istd
        for name, readings in plain.items():
            blanks = readings[selection.with_role(run, "blank") & np.isfinite(readings)]
            if len(blanks):
                signals[f"{name} less the blank"] = readings - blanks.mean()
            if len(blanks) > 1:
                signals[f"{name} less the first blank"] = readings - blanks[0]
        return signals

    @cached_property
    def standards(self) -> Array:
        """All that a program could have fitted."""
        run = self.each.run
        is_read = selection.is_detected(run) & ~selection.is_marked(run, "saturated")
        is_standard = selection.with_role(run, "standard", "anchor")
        return np.asarray(is_standard & is_read & (self.each.levels >= 0))

    def choices(self) -> Iterator[Array]:
        """Sets of standards, the usual ones first and then those that lack one or two more."""
        each, every = self.each, self.standards
        kept = each.used | (every & (each.status == REJECTED))
        errors = np.abs(self.theirs / each.levels - 1)
        usual = [each.used, kept, every, kept & (each.levels > 0), kept & (self.theirs > 0)]
        usual += [kept & (errors <= limit) for limit in (0.15, 0.2, 0.25, 0.3)]
        yield np.array([*{own.tobytes(): own for own in usual}.values()])
        rows, places = np.flatnonzero(kept).tolist(), np.arange(len(kept))
        fewer = [kept & (each.levels != level) for level in np.unique(each.levels[kept])]
        yield np.array([*fewer, *(kept & (places != row) for row in rows)])
        if 2 < len(rows) <= _MOST_FOR_PAIRS:
            pairs = np.array([*combinations(rows, 2)], dtype=int).reshape(-1, 2, 1)
            yield kept & (places != pairs).all(axis=1)

    def forms(self, target: Array, tolerances: Array) -> dict[str, list[str]]:
        """For each signal, the shapes on which the target could lie, whatever the standards."""
        wanted, forms = target[self.rows] / self.each.range[1], dict[str, list[str]]()
        for signal, readings in self.signals.items():
            y = readings[self.rows]
            scale = tolerances / self.each.range[1] * np.ptp(y) / np.ptp(wanted)
            if not np.isfinite(y / scale).all():
                continue
            for shape, powers in _SHAPES.items():
                terms = wanted[:, None] ** np.array(powers) / scale[:, None]
                gaps = terms @ np.linalg.lstsq(terms, y / scale, rcond=None)[0] - y / scale
                # The margin allows for a slope that is steeper in places than overall.
                if np.mean(gaps**2) <= 9:
                    forms.setdefault(signal, []).append(shape)
        return forms

    def recipes(
        self, sets: Array, target: Array, tolerances: Array, forms: dict[str, list[str]]
    ) -> Iterator[_Recipe]:
        """The usual polynomials through each of the sets that give the target."""
        fitted, top = np.flatnonzero(sets.any(axis=0)), self.each.range[1]
        x, wanted = self.each.levels[fitted] / top, target[self.rows] / top
        for signal, shapes in forms.items():
            readings = self.signals[signal]
            y = readings[fitted]
            weights = np.array([np.ones(len(x)), 1 / x, x**-2.0, 1 / np.abs(y), y**-2.0])
            weights = np.where(np.isfinite(weights * y), weights, 0)
            weights = (weights[:, None] * sets[:, fitted]).reshape(-1, len(x))
            for shape in shapes:
                exponents = np.array(_SHAPES[shape])
                terms = x[:, None] ** exponents
                normal = np.einsum("kn,ni,nj->kij", weights, terms, terms)
                is_sound = np.linalg.det(normal) > 1e-13 * normal.diagonal(0, 1, 2).prod(axis=1)
                normal[~is_sound] = np.eye(len(exponents))
                sums = weights @ (terms * np.nan_to_num(y)[:, None])
                params = np.linalg.solve(normal, sums[..., None])[..., 0]
                gaps = params @ (wanted[:, None] ** exponents).T - readings[self.rows]
                slopes = params @ (exponents * wanted[:, None] ** (exponents - 1.0)).T
                misfits = (np.abs(gaps / slopes) * top / tolerances).max(axis=1)
                for k in np.flatnonzero(is_sound & (misfits <= 1)).tolist():
                    words = signal, shape, _WEIGHTS[k // len(sets)]
                    yield _Recipe(*words, sets[k % len(sets)], float(misfits[k]))

    def refitted(self, curve: Calibration, standards: Array) -> float:
        """The misfit of a curve that need be no polynomial."""
        try:
            with quietly():
                table = steps_of(self.curve).standards_of(self.each.run).table
                fitted, _ = specification_of(curve).solve(table.take(standards))
                return self.misfit(read_on(fitted, table)[0])
        except MeasurandError:
            return np.inf

    def other_standards(self, standards: Array) -> list[str]:
        each, changes = self.each, []
        more, fewer = standards & ~each.used, each.used & ~standards & (each.levels > 0)
        is_rejected = each.status == REJECTED
        for rows, fate in ((more & is_rejected, "rejected"), (more & ~is_rejected, "left out")):
            changes += [f"kept {self.named(rows)}, {fate} here"] if rows.any() else []
        if (each.used & ~standards).any():
            rows = fewer if fewer.any() else each.used & ~standards
            changes.append(f"left out {self.named(rows)}, fitted here")
        return changes

    def other_curve(self) -> list[str]:
        """What the vendor's software did otherwise, if that gives its figures."""
        each = self.each
        exact = 1e-7 * (np.abs(each.found[self.rows]) + each.range[0])
        ours = [*self.recipes(each.used[None], each.found, exact, self.forms(each.found, exact))]
        # An intercept cancels a blank, so the plainest signal that gives our figures is ours.
        ours = [recipe for recipe in ours if recipe.signal == ours[0].signal]
        forms = self.forms(self.theirs, self.tolerances)

        def changes(recipe: _Recipe) -> list[str]:
            options = [[p for p in recipe[:3] if p not in own] for own in (r[:3] for r in ours)]
            parts = min(options, key=len, default=list(recipe[1:3]))
            used = [f"used {' and '.join(map(str, parts))}"] if parts else []
            return used + self.other_standards(recipe.standards)

        for stage, sets in enumerate(self.choices()):
            for standards in sets if not ours and (not stage or "well" in each.run.columns) else ():
                if stage < 2 and self.refitted(self.curve, standards) <= 1:
                    return self.other_standards(standards)
            if forms and (found := [*self.recipes(sets, self.theirs, self.tolerances, forms)]):
                best = min(recipe.misfit for recipe in found)
                close = (changes(r) for r in found if r.misfit <= 3 * best + 1e-6)
                return min(close, key=lambda own: len(" and ".join(own).split(" and ")))
            if not stage and "well" in each.run.columns:
                for (shape, formula), standards in product(_OTHER_SHAPES.items(), sets):
                    if self.refitted(Calibration(formula), standards) <= 1:
                        return [f"used {shape}", *self.other_standards(standards)]
        return []

    def reason(self) -> str:
        rows, tolerances = self.rows, self.tolerances
        ours, theirs = self.each.found[rows], self.theirs[rows]
        differs = np.abs(ours - theirs) > tolerances
        has_spread = theirs.max() > 1.5 * theirs.min()
        factor = float(np.median(theirs / ours))
        is_factor = has_spread and self.misfit(factor * self.each.found) <= 1
        # Another slope through the origin is a factor too, so a curve that explains it comes first.
        if changes := self.other_curve():
            return f"Its figures follow if it {', and '.join(changes)}."
        if is_factor:
            return (
                f"Its figures are {number(factor)} times ours throughout, as with another unit, or "
                "a factor that the export does not give."
            )
        is_standard = selection.with_role(self.each.run, "standard")[rows]
        shifted = ~is_standard if not differs[is_standard].any() else np.ones_like(differs)
        shift = float(np.median((theirs - ours)[shifted]))
        if np.ptp(ours[shifted]) > 0 and (abs(theirs - ours - shift) <= tolerances)[shifted].all():
            return (
                f"Its figures are all {number(abs(shift))} {'higher' if shift > 0 else 'lower'} in "
                "the measured solution, as when only one of the two has a blank subtracted."
            )
        if is_standard.any() and not differs[is_standard].any():
            factors = listing(dict.fromkeys(number(f, 3) for f in (theirs / ours)[differs]), 4)
            return (
                f"The standards agree, so the curve is the same. For {self.named(rows[differs])} "
                f"its figure is ours times {factors}, as with a dilution or a sample's mass that "
                "only one of the two knows."
            )
        if all(self.is_disordered(signal) for signal in self.signals.values()):
            return (
                "Its figures do not follow the order of the responses, so it probably used an "
                "internal standard, several curves, or factors that the export does not give."
            )
        return "None of the usual curves and weights gives its figures. Compare the two methods."

    def is_disordered(self, signal: Array) -> bool:
        """On any one curve, the figures only rise or only fall with the signal."""
        order = np.argsort(signal[self.rows])
        steps, slack = np.diff(self.theirs[self.rows][order]), 2 * self.tolerances[order][1:]
        return bool((steps > slack).any() and (steps < -slack).any())


def vendor_remarks(each: Injections, curve: Calibration) -> list[str]:
    """Whether the vendor's concentrations agree with ours, and if not, why."""
    if not (column := vendor_column(each)):
        return []
    dilution = each.run.numbers("dilution")
    remarks = []
    if _is_undiluted(each).any():
        remarks.append(
            "The vendor's figures seem to be those of the measured solutions, so they are shown "
            "multiplied by the dilution factor."
        )
    with np.errstate(all="ignore"):
        comparison = _Comparison(each, curve, column["vendor"] / dilution)
        if not len(rows := comparison.rows):
            return remarks
        if comparison.misfit(each.found) <= 1:
            return [*remarks, "The vendor's concentrations agree with ours, but for rounding."]
        gaps = np.abs(each.found - comparison.theirs)[rows]
        differs = gaps > comparison.tolerances
        # A sample's result matters more than a standard's.
        is_result = differs & selection.with_role(each.run, "unknown", "qc")[rows]
        shown = is_result if is_result.any() else differs
        relative = np.where(shown, gaps / comparison.theirs[rows], 0)
        row = rows[[relative.argmax()]]
        remark = (
            f"The vendor's concentration differs from ours in {differs.sum()} of {len(rows)} "
            f"{'wells' if 'well' in each.run.columns else 'injections'} that can be compared. "
            f"{comparison.named(row)} has {number((each.found * dilution)[row][0])} here "
            f"and {number(column['vendor'][row][0])} there, {percent(relative.max(), 1)} apart."
        )
        return [*remarks, f"{remark} {comparison.reason()}"]
