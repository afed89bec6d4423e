"""A measurement model as a function of its inputs, whether it was given as text or as code."""

from __future__ import annotations

import contextlib
import inspect
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from types import ModuleType
from typing import TYPE_CHECKING, Self, TypeAlias, TypeVar

import numpy as np

from measurand.errors import FitError, FormulaError, OptionError
from measurand.errors.wording import listing, suggestion
from measurand.formula.equations import Equations, parse_equations
from measurand.formula.evaluation import Function, Functions, checked_functions, differentiable
from measurand.formula.tree import functions_in
from measurand.numerics import Array, Numbers
from measurand.numerics.compiled import (
    Kernel,
    UntraceableError,
    float64,
    in_chunks,
    load_jax,
    tracing,
)
from measurand.numerics.implicit import root
from measurand.numerics.pinned import CHANGED, pinned
from measurand.numerics.traces import Fingerprint, Trace, trace
from measurand.uncertainty.conversion import Conversion, Operand
from measurand.uncertainty.inputs import Inputs, Layout
from measurand.uncertainty.quantity.base import Evaluator

if TYPE_CHECKING:
    import jax

Formula: TypeAlias = str | Sequence[str] | Function
T = TypeVar("T")

KRAGTEN_ADVICE = '; or keep it as it is and pass method="kragten"'
_KINKED_FUNCTIONS = frozenset(
    ["abs", "hypot", "maximum", "minimum", "pmax", "pmin", "where", "ifelse", "<", "<=", ">", ">="]
)
_KINKED_OPERATION = re.compile(
    r"= (abs|(reduce_|arg|cum)?(max|min)|clamp|select_n|sign|floor|ceil|round|rem|sort|[lg][te])\b"
)


@dataclass(frozen=True, eq=False)
class Program:
    """Functions are compared by identity, since not every callable can be hashed."""

    text: str
    """The model as a summary shows it."""
    source: Equations | Function
    functions: tuple[tuple[str, Function], ...]
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    conversion: Conversion | None = None

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Program)
            and other.source is self.source
            and other.conversion == self.conversion
            and [(n, id(f)) for n, f in other.functions] == [(n, id(f)) for n, f in self.functions]
        )

    def __hash__(self) -> int:
        return id(self.source)

    def pinned(self) -> Self:
        source = self.source if isinstance(self.source, Equations) else pinned(self.source)
        functions = tuple((name, pinned(function)) for name, function in self.functions)
        return replace(self, source=source, functions=functions)

    @property
    def runs_user_code(self) -> bool:
        return bool(self.functions) or not isinstance(self.source, Equations)

    def run(self, values: Mapping[str, Operand], xp: ModuleType) -> dict[str, Operand]:
        if self.conversion is None:
            return self._run(values, xp)
        return self.conversion.from_base(self._run(self.conversion.to_base(values), xp), xp)

    def _run(self, values: Mapping[str, Operand], xp: ModuleType) -> dict[str, Operand]:
        if isinstance(self.source, Equations):
            return self.source.evaluate(values, dict(self.functions), xp, root)
        function = differentiable(self.source)
        result = function(**values) if function is self.source else function(*values.values())
        if hasattr(result, "_asdict"):
            result = result._asdict()
        if isinstance(result, Mapping) and result:
            return {str(name): value for name, value in result.items()}
        if result is None or isinstance(result, str | Mapping):
            raise FormulaError("The model's function must return a number, or a dict of numbers.")
        name = getattr(self.source, "__name__", "")
        return {name if name.isidentifier() else "result": result}


def make_program(formula: Formula, functions: Functions | None) -> Program:
    pairs = tuple(checked_functions(functions).items()) if functions else ()
    if callable(formula):
        try:
            parameters = inspect.signature(formula).parameters.values()
        except ValueError:
            parameters = None
        if parameters is None or any(
            p.kind not in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY) for p in parameters
        ):
            raise FormulaError("Name each input as a parameter of the model's function.")
        required = tuple(p.name for p in parameters if p.default is p.empty)
        optional = tuple(p.name for p in parameters if p.name not in required)
        text = f"{getattr(formula, '__name__', 'a function')}({', '.join(required + optional)})"
        return Program(text, formula, (), required, optional)
    texts = (formula,) if isinstance(formula, str) else formula
    if not (isinstance(texts, tuple) and texts and all(isinstance(text, str) for text in texts)):
        raise FormulaError("A model is a formula such as 'c ~ m/V', a list of them, or a function.")
    equations = parse_equations(texts, tuple(dict(pairs)))
    return Program("; ".join(texts), equations, pairs, equations.inputs)


@dataclass(unsafe_hash=True)
class Recording:
    """What a program with users' code computed when a result was made. It stands in for it."""

    program: Program
    layout: Layout
    names: tuple[str, ...]
    fingerprint: Fingerprint
    trace: Trace | None = field(default=None, compare=False, repr=False)
    """A trace cannot be pickled, so after that it is made again and compared."""

    @classmethod
    def of(cls, program: Program, layout: Layout) -> Self:
        outputs: dict[str, None] = {}

        def run(*parts: jax.Array) -> list[Operand]:
            values = Target(program, layout, None).outputs(parts, load_jax().numpy)
            outputs.update(dict.fromkeys(values))
            return list(values.values())

        with tracing("the model's function", KRAGTEN_ADVICE):
            traced = trace(run, *(np.ones(length or ()) for _, length in layout))
        return cls(program, layout, tuple(outputs), traced.fingerprint, traced)

    def run(self, parts: Sequence[Operand]) -> dict[str, jax.Array]:
        if self.trace is None:
            again = self.of(self.program, self.layout)
            if not again.fingerprint.agrees_with(self.fingerprint):
                raise FitError(CHANGED)
            self.trace = again.trace
            return again.run(parts)
        return dict(zip(self.names, self.trace(*parts), strict=True))

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"trace": None}


@dataclass(frozen=True)
class Target:
    """One output of a program, for inputs in a given layout. Kernels are cached by it."""

    program: Program
    layout: Layout
    output: str | None
    recording: Recording | None = None

    @property
    def is_traceable(self) -> bool:
        return self.recording is not None or not self.program.runs_user_code

    @property
    def may_have_kinks(self) -> bool:
        """Whether it may have a corner or a step, which derivatives and a few probes can miss."""
        if self.recording:
            return _has_kinks(self.recording.fingerprint.operations)
        return self.program.runs_user_code or _has_kinks(self.program.source)

    def outputs(self, parts: Sequence[Operand], xp: ModuleType) -> dict[str, Operand]:
        """Every output as a single number: a vector gives `name[0]`, `name[1]`…"""
        values = {name: part for (name, _), part in zip(self.layout, parts, strict=True)}
        outputs: dict[str, Operand] = {}
        for name, result in self.program.run(values, xp).items():
            value = xp.asarray(result)
            if value.dtype.kind not in "fiub" or value.ndim > 1:
                raise FormulaError(
                    f"The model's output {name!r} must be a real number or a vector."
                )
            value = value.astype(float)
            outputs |= (
                {f"{name}[{i}]": v for i, v in enumerate(value)} if value.ndim else {name: value}
            )
        return outputs

    def pick(self, outputs: dict[str, T]) -> T:
        if self.output is None:
            return next(reversed(outputs.values()))
        if self.output not in outputs:
            raise OptionError(
                f"The model has no output {self.output!r}.{suggestion(self.output, outputs)} "
                f"Its outputs are {listing(outputs)}."
            )
        return outputs[self.output]

    def __call__(self, parts: Sequence[Operand]) -> Operand:
        if (recording := self.recording) is None:
            return self.pick(self.outputs(parts, load_jax().numpy))
        return self.pick(recording.run(parts))

    def grouped(self, elements: Iterable[Numbers]) -> list[Numbers]:
        """From an entry for each element to one for each input, a vector along the last axis."""
        remaining = iter(elements)
        return [
            np.stack(np.broadcast_arrays(*(next(remaining) for _ in range(length))), axis=-1)
            if length
            else next(remaining)
            for _, length in self.layout
        ]

    def split(self, flat: jax.Array) -> list[jax.Array]:
        """The same from one JAX vector."""
        ends = np.cumsum([length or 1 for _, length in self.layout])[:-1]
        pieces = load_jax().numpy.split(flat, ends)
        return [p if n else p[0] for p, (_, n) in zip(pieces, self.layout, strict=True)]

    def recorded(self, *, must_trace: bool) -> Self:
        """With what users' code computes now, if JAX can trace that."""
        try:
            return replace(self, recording=Recording.of(self.program, self.layout))
        except UntraceableError:
            if must_trace:
                raise
            return self

    def kept(self, inputs: Inputs) -> Self:
        """For a result to hold: code that has no recording gets a copy of what it reads."""
        if self.is_traceable:
            return self
        kept = replace(self, program=self.program.pinned())
        # The first call that succeeds is the one by which a later change is noticed.
        for step in (0.37, 0.0):
            point = [np.ravel(q.value + step * q.u)[0] for q in inputs.quantities]
            with contextlib.suppress(ArithmeticError, ValueError):
                kept.outputs_in_python(self.grouped(point))
        return kept

    def output_names(self, elements: Sequence[Numbers]) -> list[str]:
        if self.recording:
            return list(self.recording.names)
        source = self.program.source
        if isinstance(source, Equations) and not any(length for _, length in self.layout):
            return list(source.steps)
        if self.is_traceable:
            return list(Recording.of(self.program, self.layout).names)
        return list(self.outputs_in_python(self.grouped([np.ravel(e)[0] for e in elements])))

    def outputs_in_python(self, parts: Sequence[Numbers]) -> dict[str, Operand]:
        with float64(), np.errstate(all="ignore"):
            return self.outputs(parts, np)

    def evaluator(self) -> Evaluator:
        """A function from each element's values at so many points to the output there."""
        source = self.program.source
        vectors = any(length for _, length in self.layout)
        if isinstance(source, Equations) and source.elementwise and not (vectors or self.recording):
            names = [name for name, _ in self.layout]
            return lambda elements, count: np.broadcast_to(
                self.pick(
                    self.program.run(dict(zip(names, map(np.asarray, elements), strict=True)), np)
                ),
                count,
            )
        if not self.is_traceable:
            return self._point_by_point
        kernel = _value_kernel(self)
        if sum(length or 1 for _, length in self.layout) <= 64:
            return lambda elements, count: in_chunks(kernel, (), self._spread(elements, count))

        def in_pieces(elements: Sequence[Numbers], count: int) -> Array:
            """So that the draws of a long vector are never held twice."""
            whole = [np.broadcast_to(element, count) for element in elements]
            pieces = (
                in_chunks(kernel, (), self.grouped([row[start : start + 2048] for row in whole]))
                for start in range(0, count, 2048)
            )
            return np.concatenate(list(pieces))

        return in_pieces

    def _spread(self, elements: Sequence[Numbers], count: int) -> list[Numbers]:
        return self.grouped([np.broadcast_to(element, count) for element in elements])

    def _point_by_point(self, elements: Sequence[Numbers], count: int) -> Array:
        results = np.full(count, np.nan)
        columns = map(np.asarray, self._spread(elements, count))
        for position, parts in enumerate(zip(*columns, strict=True)):
            try:
                results[position] = self.pick(self.outputs_in_python(parts))
            except (OptionError, FormulaError, FitError):
                raise
            except (ArithmeticError, ValueError):
                # The math module's way of saying NaN. Callers report such points.
                continue
        return results


@lru_cache(maxsize=256)
def _has_kinks(steps: Equations | str) -> bool:
    """Of equations, or of the text of a trace."""
    if isinstance(steps, Equations):
        return not functions_in(*steps.steps.values()).isdisjoint(_KINKED_FUNCTIONS)
    return _KINKED_OPERATION.search(steps) is not None


@lru_cache(maxsize=128)
def _value_kernel(target: Target) -> Kernel:
    return Kernel(load_jax().vmap(target))


def require_finite_result(value: Numbers) -> None:
    """Of a batch, one element is enough: the others are flagged."""
    if not np.isfinite(value).any():
        where = " for any element" if np.ndim(value) else ""
        raise FitError(
            f"The model is not a finite number at the inputs' values{where}. Look for a division "
            "by zero, the root or logarithm of a negative number, or bounds of root() that "
            "enclose no root, or more than one change of sign."
        )
