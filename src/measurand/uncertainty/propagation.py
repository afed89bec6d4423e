"""From a model and its inputs to a value, its uncertainty and its degrees of freedom."""

from typing import Any, NamedTuple

import numpy as np

from measurand.errors import FitError
from measurand.errors.wording import listing
from measurand.uncertainty.combination import combine, weighted_sum
from measurand.uncertainty.curvature import SecondOrder, linearity_notes, second_order
from measurand.uncertainty.inputs import Inputs
from measurand.uncertainty.programs import Target
from measurand.uncertainty.quantities import Loadings, Source
from measurand.uncertainty.sensitivities import differentiate, kragten


class Propagated(NamedTuple):
    value: Any
    u: Any
    dof: Any
    slopes: list[Any]
    loadings: Loadings
    higher: SecondOrder | None
    notes: list[str]


def propagate(target: Target, inputs: Inputs, order: int, method: str) -> Propagated:
    linear = (kragten if method == "kragten" else differentiate)(target, inputs)
    loadings = weighted_sum(inputs.loadings, linear.slopes)
    u, dof, entangled = combine(loadings, inputs.correlations)
    if inputs.batch:
        u, dof = np.broadcast_to(u, inputs.batch), np.broadcast_to(dof, inputs.batch)
    notes = []
    if entangled:
        named = dict(zip(inputs.quantities, inputs.names, strict=True))
        notes.append(
            "The Welch–Satterthwaite formula does not hold for the correlated inputs "
            f"{listing(named.get(source, 'of an earlier budget') for source in entangled)}, so "
            "the degrees of freedom are at most the smallest of theirs, "
            f"{min(source.dof for source in entangled):g}."
        )
    if order == 1:
        notes += linearity_notes(target, inputs, linear, u)
        return Propagated(linear.value, u, dof, linear.slopes, loadings, None, notes)
    higher = second_order(target, inputs)
    variance = u**2 + higher.variance
    if np.any(variance < 0.5 * u**2):
        raise FitError(
            "The higher-order terms take away most of the variance, so the series does not "
            "converge over the inputs' spread. Use monte_carlo()."
        )
    if np.any(variance == 0):
        notes += [
            note.replace("first-order", "second-order").replace("order=2 or ", "")
            for note in linearity_notes(target, inputs, linear, u)
        ]
    # For later budgets, added variance is a source of its own and lost variance a shrinkage.
    shrinkage = np.sqrt(np.minimum(1, variance / (u**2 + (u == 0))))
    loadings = weighted_sum([loadings], [shrinkage if inputs.batch else float(shrinkage)])
    loadings[Source()] = ((higher.variance + abs(higher.variance)) / 2) ** 0.5
    notes += higher.notes
    return Propagated(linear.value, variance**0.5, dof, linear.slopes, loadings, higher, notes)
