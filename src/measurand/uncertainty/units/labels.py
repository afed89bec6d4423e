"""Where units are only labels: notice labels that differ in a sum, or in a comparison."""

import contextlib
import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations

import numpy as np

from measurand.errors import OptionError
from measurand.errors.wording import listing
from measurand.formula.equations import Equations
from measurand.formula.tree import Call, Name, Node, Number, variables, walk
from measurand.modeling.result import Result, origin_of
from measurand.numerics import ties
from measurand.tables.units import unit_key
from measurand.uncertainty.inputs import Inputs, Layout
from measurand.uncertainty.model_function import Recording, Target
from measurand.uncertainty.units.reading import read_unit

Sums = tuple[tuple[str, ...], ...]
"""For each sum, the inputs that stand in it as they are, or with a small factor."""


def _is_small(factor: float) -> bool:
    """A larger one may be there to convert, as in `a + b/1000` or `60*t + s`."""
    return 0.1 < abs(factor) < 10


def _scaled_part(node: Call) -> Node | None:
    """The `a` of `2*a` or `a/2`."""
    parts = [part for part in node.arguments if variables(part)]
    if len(parts) != 1 or (node.function == "/" and parts[0] is not node.arguments[0]):
        return None
    factors = [_number(part) for part in node.arguments if not variables(part)]
    return parts[0] if all(map(_is_small, factors)) and _is_small(math.prod(factors)) else None


def _number(node: Node) -> float:
    """Without its sign. NaN for what is more than a product or a quotient of numbers."""
    if isinstance(node, Number):
        return node.value
    if isinstance(node, Name) or node.function not in ("-", "*", "/"):
        return math.nan
    first, *others = map(_number, node.arguments)
    rest = math.prod(others)
    return first / (rest or math.nan) if node.function == "/" else first * rest


@lru_cache(maxsize=256)
def _sums_in_equations(equations: Equations) -> Sums:
    def added(node: Node) -> tuple[str, ...]:
        if isinstance(node, Name):
            return steps.get(node.name, (node.name,))
        if isinstance(node, Call) and node.function in ("*", "/"):
            return added(part) if (part := _scaled_part(node)) else ()
        if isinstance(node, Number) or node.function not in ("+", "-", "I", "sum", "mean"):
            return ()
        return tuple(dict.fromkeys(name for part in node.arguments for name in added(part)))

    steps: dict[str, tuple[str, ...]] = {}
    sums: list[tuple[str, ...]] = []
    for name, side in equations.steps.items():
        calls = (node for node in walk(side) if isinstance(node, Call))
        sums += [added(call) for call in calls if call.function in ("+", "sum", "mean")]
        steps[name] = added(side)
    return tuple(filter(None, sums))


def _sums_in_function(recording: Recording) -> Sums:
    if recording.trace is None:
        return ()
    graph = recording.trace.graph
    added: dict[int, tuple[str, ...]] = {
        id(variable): (name,)
        for variable, (name, _) in zip(graph.invars, recording.layout, strict=True)
    }
    sums = []
    for step in graph.eqns:
        if step.primitive.name in ("add", "sub", "neg", "reduce_sum", "convert_element_type"):
            names = (name for part in step.invars for name in added.get(id(part), ()))
            added[id(step.outvars[0])] = together = tuple(dict.fromkeys(names))
            sums.append(together)
        elif step.primitive.name in ("mul", "div"):
            first, second = step.invars
            if step.primitive.name == "mul" and hasattr(first, "val"):
                first, second = second, first
            if np.ndim(factor := getattr(second, "val", math.nan)) == 0 and _is_small(factor):
                added[id(step.outvars[0])] = added.get(id(first), ())
    return tuple(reversed(sums))


def mixed_label_notes(target: Target, inputs: Inputs) -> tuple[str, ...]:
    if isinstance(source := target.program.source, Equations):
        sums = _sums_in_equations(source)
    else:
        sums = _sums_in_function(target.recording) if target.recording else ()
    if not sums:
        return ()
    return _notes(sums, inputs.layout, tuple([quantity.unit for quantity in inputs.quantities]))


@lru_cache(maxsize=256)
def _notes(sums: Sums, layout: Layout, given: tuple[str, ...]) -> tuple[str, ...]:
    labels: dict[str, dict[str, str]] = {}
    elements = ((name, f"{name}[{i}]" if n else name) for name, n in layout for i in range(n or 1))
    for (owner, name), unit in zip(elements, given, strict=True):
        if unit:
            labels.setdefault(owner, {})[name] = unit
    notes = []
    named: set[str] = set()
    for names in sums:
        units = {n: unit for owner in names for n, unit in labels.get(owner, {}).items()}
        differ = len(set(map(unit_key, units.values()))) > 1
        if differ and not units.keys() <= named:
            named |= units.keys()
            notes.append(
                f"The model adds or subtracts {listing(f'{n} in {u}' for n, u in units.items())} "
                "without converting them. Give them in one unit, or have the units converted "
                "(convert_units=True, or --convert-units)."
            )
    return tuple(notes)


def label_of(source: object) -> str:
    """The unit of a quantity, or of the model that gave a result. Empty for anything else."""
    if hasattr(source, "unit"):
        return source.unit if isinstance(source.unit, str) else ""
    if hasattr(source, "model"):
        return label_of(source.model)
    # An inverse prediction has the unit of the calibration that it was called on.
    origin = origin_of(source) if isinstance(source, Result) else None
    return label_of(origin.arguments[0]) if origin and origin.name == "inverse" else ""


def require_one_unit(labels: Mapping[str, str]) -> list[str]:
    """Of things that are compared as they are. Labels that may yet mean the same give a note."""
    stated = {what: label for what, label in labels.items() if label}
    if len(set(map(unit_key, stated.values()))) < 2:
        return []
    text = (
        f"The units differ: {listing(f'{what} in {label}' for what, label in stated.items())}. "
        "Nothing is converted, so give all in one unit."
    )
    units = []
    for what, label in stated.items():
        with contextlib.suppress(OptionError):
            units.append(read_unit(label, what))
    for first, second in combinations(units, 2):
        if first.dimension == second.dimension and not ties.equal(first.size, second.size):
            raise OptionError(text)
    is_same = len(units) == len(stated) and all(unit == units[0] for unit in units)
    return [] if is_same else [text]
