"""From a model and its inputs to a value, its uncertainty and its degrees of freedom."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from measurand.errors import FitError
from measurand.errors.wording import listing
from measurand.numerics import Array, Numbers, ties
from measurand.uncertainty.gum.linearity_check import PROBE_LIMIT, linearity_notes
from measurand.uncertainty.gum.second_order import SecondOrder, require_affordable, second_order
from measurand.uncertainty.gum.sensitivities import differentiate, independent_totals, kragten
from measurand.uncertainty.inputs import Inputs
from measurand.uncertainty.model_function import Target
from measurand.uncertainty.quantity.base import Loadings, Source, data_notes, shares_of
from measurand.uncertainty.quantity.combination import weighted_sum
from measurand.uncertainty.quantity.variance import combine, magnitude

Order = Literal[1, 2]
Method = Literal["autodiff", "kragten"]


class Propagated(NamedTuple):
    value: Numbers
    u: Numbers
    dof: Numbers
    slopes: Sequence[Numbers]
    loadings: Loadings
    higher: SecondOrder | None
    notes: list[str]


ROUNDED_CONSTANT = (
    "The function uses a JAX array made in 32 bits, which holds only 7 digits. Make constants "
    "with numpy, or inside the function."
)


def inherited_notes(inputs: Inputs) -> list[str]:
    """What was doubtful about an earlier budget is doubtful about this one."""
    notes = data_notes(inputs.quantities)
    for position, earlier in inputs.budgets.items():
        name, own = inputs.names[position], inputs.loadings[position].keys()
        notes += [f"Input {name!r}: {note}" for note in earlier.notes]
        if earlier.order == 2 and sum(not own.isdisjoint(other) for other in inputs.loadings) > 1:
            notes.append(
                f"The second-order part of {name!r} is taken as independent of the inputs that it "
                "shares sources with. Write the steps as one model, or use monte_carlo()."
            )
    return notes


def _left_out(failed: Array, reason: str) -> str:
    elements = np.flatnonzero(failed).tolist()
    return (
        f"There is no result for element {listing(elements)} of the batch, because {reason}. "
        "Its u is NaN. Check its inputs."
    )


def _is_simple(inputs: Inputs) -> bool:
    """Whether the inputs are independent, with infinite degrees of freedom."""
    sources = [source for loadings in inputs.loadings for source in loadings]
    is_distinct = len(set(sources)) == len(sources) and not inputs.correlations
    return is_distinct and all(source.dof == np.inf for source in sources)


def propagate(
    target: Target, inputs: Inputs, order: Order, method: Method, *, detailed: bool = False
) -> Propagated:
    """Unless `detailed`, a simple batch comes without its slopes and loadings."""
    is_rounded = target.recording and target.recording.fingerprint.is_rounded
    notes = [ROUNDED_CONSTANT] if is_rounded else []
    notes += inherited_notes(inputs)
    if order == 2:
        require_affordable(inputs)
    is_plain_batch = inputs.batch and (order, method) == (1, "autodiff") and not detailed
    if is_plain_batch and _is_simple(inputs) and not target.may_have_kinks:
        value, totals, remainder = independent_totals(target, inputs)
        if (remainder < PROBE_LIMIT * totals).all() and totals.max() < np.inf:
            return Propagated(
                value, totals, np.broadcast_to(np.inf, totals.shape), [], {}, None, notes
            )
    linear = (kragten if method == "kragten" else differentiate)(target, inputs)
    loadings = weighted_sum(inputs.loadings, linear.slopes)
    u, dof, entangled = combine(loadings, inputs.correlations, shares_of)
    if inputs.batch:
        u, dof = np.broadcast_to(u, inputs.batch), np.broadcast_to(dof, inputs.batch)
        if (failed := np.isnan(linear.value)).any():
            u, dof = np.where(failed, np.nan, u), np.where(failed, np.nan, dof)
            notes.append(_left_out(failed, "the model or its derivative is not finite there"))
    if entangled:
        named = dict(zip(inputs.quantities, inputs.names, strict=True))
        notes.append(
            "The Welch–Satterthwaite formula does not hold for the correlated inputs "
            f"{listing(named.get(source, 'of an earlier budget') for source in entangled)}, so "
            "those that are linked count as one term. Its degrees of freedom are the smallest of "
            f"theirs, {min(source.dof for source in entangled):g} at the least."
        )
    if order == 1:
        notes += linearity_notes(target, inputs, linear, u)
        return Propagated(linear.value, u, dof, linear.slopes, loadings, None, notes)
    higher = second_order(target, inputs)
    variance = u**2 + higher.variance
    diverges = ~np.asarray(ties.at_least(variance, 0.5 * u**2))
    if diverges.all():
        raise FitError(
            "The higher-order terms take away most of the variance, so the series does not "
            "converge over the inputs' spread. Use monte_carlo()."
        )
    if (failed := diverges & ~np.isnan(u)).any():
        variance = np.where(failed, np.nan, variance)
        higher = higher._replace(variance=np.where(failed, np.nan, higher.variance))
        notes.append(_left_out(failed, "the second-order series does not converge there"))
    notes += linearity_notes(target, inputs, linear, u, higher)
    # For later budgets, added variance is a source of its own and lost variance a shrinkage.
    shrinkage = np.sqrt(np.minimum(1, variance / (u**2 + (u == 0))))
    loadings = weighted_sum([loadings], [shrinkage if inputs.batch else float(shrinkage)])
    loadings[Source()] = ((higher.variance + magnitude(higher.variance)) / 2) ** 0.5
    notes += higher.notes
    return Propagated(linear.value, variance**0.5, dof, linear.slopes, loadings, higher, notes)
