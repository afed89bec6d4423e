"""Results grouped by random factors, and their variance components."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from measurand.errors import DataError, FitError, Option, OptionError
from measurand.errors.wording import identical
from measurand.numerics import Array
from measurand.numerics.ties import is_noise
from measurand.precision.anova import Anova, OneWay, henderson
from measurand.precision.reml import MixedModel, one_way_reml
from measurand.precision.robust_anova import nesting, robust_squares
from measurand.precision.unevenness import uneven_terms
from measurand.tables.columns import Columns

Estimator: TypeAlias = Literal["anova", "reml", "sfstp"]
ComponentEstimator: TypeAlias = Literal["anova", "reml", "sfstp", "robust"]
"""No tolerance interval is known for the robust estimates."""

ESTIMATORS: dict[ComponentEstimator, str] = {
    "anova": "Variances by ANOVA (ISO 5725-2; Henderson 1953), with negative ones set to zero.",
    "reml": "Variances by restricted maximum likelihood.",
    "sfstp": "Variances by ANOVA; where that between series is negative, the repeatability is "
    "the variance of all results (Hubert et al. 2007).",
    "robust": "Variances by robust ANOVA (Analytical Methods Committee 1989), with negative ones "
    "set to zero.",
}


@dataclass(frozen=True, eq=False)
class Study:
    """One or more data sets with the same design. Each estimate has an entry for each."""

    values: Array
    """A row of results for each data set."""
    groupings: tuple[Array, ...]
    """For each random term, the group (0, 1, 2…) of each result."""
    names: tuple[str, ...] = ("series",)
    estimator: ComponentEstimator = "anova"
    fixed: Array | None = None
    """The design matrix of any fixed terms beside the mean."""

    def __post_init__(self) -> None:
        for name, codes in zip(self.names, self.groupings, strict=True):
            if (groups := int(codes.max()) + 1) < 2:
                raise DataError(
                    f"All results are in a single series ({name!r} has one value), so the "
                    "variation between series is unknown. Measure in at least 2, and better 3."
                )
            if groups == len(codes):
                raise DataError(
                    f"There are no replicates: each {name!r} has one result, so the design cannot "
                    f"separate {name!r} from 'Residual'. Measure at least 2 in a series."
                )
        if self.estimator == "sfstp" and not self.is_one_way:
            raise OptionError(
                Option("estimator", "sfstp"), " is for one random factor. Use 'anova' or 'reml'."
            )

    @property
    def is_one_way(self) -> bool:
        return len(self.groupings) == 1 and self.fixed is None

    @property
    def series(self) -> Array:
        """Each result's group in the first random term."""
        return self.groupings[0]

    @property
    def design(self) -> Array:
        return np.ones((self.values.shape[1], 1)) if self.fixed is None else self.fixed

    @cached_property
    def one_way(self) -> OneWay:
        return OneWay.of(self.values, self.series)

    @cached_property
    def anova(self) -> Anova:
        if self.estimator == "robust":
            each = [robust_squares(row, self.groupings, self.names) for row in self.values]
            squares, means = map(np.array, zip(*each, strict=True))
            classical = self._in_order(nesting(self.groupings) or ())
            return self._denoised(classical._replace(squares=squares, mean=means))
        if self.is_one_way:
            return self._denoised(self.one_way.weighted())
        terms = list(range(len(self.names)))
        if self.estimator == "reml":
            # Its variances depend on no order, and neither shall its degrees of freedom.
            terms.sort(key=lambda t: (self.groupings[t].max(), sorted(self.names[t].split(":"))))
        return self._in_order(terms)

    def _in_order(self, terms: Sequence[int]) -> Anova:
        anova = henderson(self.values, self.design, self.groupings, self.names, terms)
        return self._denoised(anova)

    @cached_property
    def _sizes(self) -> Array:
        return np.asarray(np.abs(self.values).max(axis=1, keepdims=True))

    def _denoised(self, anova: Anova) -> Anova:
        squares = anova.squares * ~is_noise(np.sqrt(anova.squares), self._sizes)
        return anova._replace(squares=squares)

    @property
    def depends_on_order(self) -> bool:
        """Whether the formula's terms in another order would give other estimates."""
        if len(self.names) < 2 or self.estimator in ("reml", "robust"):
            return False
        terms = list(range(len(self.names)))
        try:
            others = [self._in_order(terms[n:] + terms[:n]).unbiased() for n in terms[1:]]
        except DataError:
            return True
        own = self.anova.unbiased()
        return any(np.abs(other - own).max() > 1e-9 * np.abs(own).sum() for other in others)

    @cached_property
    def _estimates(self) -> tuple[Array, Array]:
        anova = self.anova
        unbiased = anova.unbiased()
        # A difference of mean squares carries the rounding error of the results times their SD.
        noise = self._sizes * np.sqrt(anova.squares.max(axis=1, keepdims=True))
        noise += 64 * anova.squares[:, -1:]
        variances = np.where(is_noise(unbiased, noise), 0.0, unbiased)
        variances[:, -1] = anova.squares[:, -1]
        if self.estimator == "sfstp":
            pooled = anova.squares @ anova.dof / anova.dof.sum()
            variances[:, 1] = np.where(unbiased[:, 0] < 0, pooled, variances[:, 1])
        if self.estimator != "reml":
            return variances, anova.mean
        fits = [self._reml(row, guess) for row, guess in enumerate(variances)]
        return np.array([fit[0] for fit in fits]), np.array([fit[1] for fit in fits])

    def _reml(self, row: int, guess: Array) -> tuple[Array, float]:
        if self.is_one_way:
            counts, origin, means, within = self.one_way
            variances, mean = one_way_reml(counts, means[row], within[row] * (guess[-1] > 0))
            return variances, origin[row] + mean
        if guess[-1] <= 1e-12 * guess.sum():
            raise FitError(
                "The replicates are all but identical, so the likelihood has no optimum. Report "
                "more digits, or use ",
                Option("estimator", "anova"),
                ".",
            )
        model = MixedModel(self.values[row], self.design, self.groupings)
        ratios = model.optimum(guess[:-1] / guess[-1])
        solution = model.solve(ratios)
        mean = self.design.mean(axis=0) @ solution.coefficients
        return np.r_[ratios, 1.0] * solution.residual_variance, float(mean)

    @property
    def variances(self) -> Array:
        """A column for each random term, and the residual last."""
        return self._estimates[0]

    @property
    def mean(self) -> Array:
        return self._estimates[1]

    @property
    def repeatability(self) -> Array:
        return np.sqrt(self.variances[:, -1])

    @property
    def intermediate_precision(self) -> Array:
        return np.asarray(np.sqrt(self.variances.sum(axis=1)))

    def describe(self) -> str:
        rows = self.values.shape[1]
        if len(self.groupings) != 1:
            terms = (
                f"{g.max() + 1} of {n}" for n, g in zip(self.names, self.groupings, strict=True)
            )
            return f"{rows:,} results" + "".join(f", {term}" for term in terms)
        counts = np.bincount(self.series)
        sizes = f"{counts.min()} to {counts.max()}" if np.ptp(counts) else f"{counts.min()}"
        return f"{rows:,} results in {len(counts):,} series ({self.names[0]}) of {sizes}"


def groupings_of(
    terms: Sequence[Sequence[str]], data: Columns
) -> tuple[tuple[Array, ...], tuple[tuple[object, ...], ...]]:
    """For each random term, each row's group and the groups' labels."""
    groupings, labels = [], []
    for term in terms:
        codes, names = data.labels(term[0])
        for column in term[1:]:
            inner, inner_names = data.labels(column)
            pairs, codes = np.unique(codes * len(inner_names) + inner, return_inverse=True)
            split = (divmod(pair, len(inner_names)) for pair in pairs.tolist())
            names = tuple(f"{names[a]}:{inner_names[b]}" for a, b in split)
        groupings.append(codes)
        labels.append(names)
    return tuple(groupings), tuple(labels)


def design_notes(study: Study) -> list[str]:
    """REML weighs each series by what it shows, and so needs none."""
    if study.estimator == "reml":
        return []
    if not (faults := uneven_terms(study.groupings, study.names, study.anova.dof)):
        return []
    return [
        f"The design is very uneven: {', and '.join(faults)}. By ANOVA, those few results can "
        f"decide the SD of all. Use {Option('estimator', 'reml', with_flag=True)}, or measure "
        "every series equally often."
    ]


def study_notes(study: Study, row: int = 0) -> list[str]:
    notes = design_notes(study)
    if study.groupings and study.variances[row, -1] == 0:
        varies = study.variances[row].any()
        share = "Most" if study.estimator == "robust" else "All"
        notes.append(identical("replicates within each series" if varies else "results", share))
    if study.estimator == "robust" and len(study.values[0]) > (2 ** len(study.groupings)) * (
        min(int(codes.max()) + 1 for codes in study.groupings)
    ):
        # The usual constant is exact for pairs and for large groups, and for nothing between.
        notes.append(
            "Robust ANOVA is made for duplicates. With three or four replicates its SDs are 4 to "
            "7 % too low. Compare them with the classical ones."
        )
    if study.depends_on_order:
        notes.append(
            "The crossed terms are unbalanced, so their ANOVA estimates depend on the order in "
            'which the formula names them. Those of estimator="reml" do not.'
        )
    return notes
