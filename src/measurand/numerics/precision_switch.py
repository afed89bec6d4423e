"""Make JAX's scoped 64-bit switch safe for NumPy arrays that users' code holds.

From 0.9.2, JAX remembers how it converted an array by the array's identity alone, and forgets
whether the switch was on. An array that was used on one side of the switch then has the wrong width
on the other, for as long as any trace holds it. Where that fault is found, the conversion is
replaced by one that remembers the width too. In every version it learns to copy an array, for a
trace that must keep its constants. No setting of JAX changes.
"""

import contextlib
import inspect
import warnings
import weakref
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from types import ModuleType

import numpy as np

from measurand.errors import MeasurandWarning
from measurand.numerics import Array

copying: ContextVar[bool] = ContextVar("copying", default=False)
"""Set while a trace is made that must not share memory with the user's arrays."""


def _has_fault(jax: ModuleType) -> bool:
    """Found through public calls, so that it shows whatever becomes of JAX's internals."""
    probe, traces = np.ones(2), []
    for is_wide in (True, False):
        with jax.enable_x64(is_wide):
            traces.append(jax.make_jaxpr(lambda: probe)())
    wide, narrow = (trace.out_avals[0].dtype for trace in traces)
    return bool(wide == narrow)


def mend_conversion(jax: ModuleType) -> None:
    mend = _replace_conversion if _has_fault(jax) else _add_copying
    with contextlib.suppress(AttributeError, LookupError, TypeError):
        mend(jax._src)  # noqa: SLF001
    if _has_fault(jax):
        warnings.warn(
            f"JAX {jax.__version__} mixes up 32-bit and 64-bit numbers, and lacks the hook by "
            "which measurand mends that. A function of your own that holds a NumPy array may fail "
            'or lose digits. Install a version that is known to work: pip install "jax==0.10.2".',
            MeasurandWarning,
            stacklevel=2,
        )


def _add_copying(internals: ModuleType) -> None:
    handlers = internals.dtypes.canonicalize_value_handlers
    convert = handlers[np.ndarray]
    handlers[np.ndarray] = lambda array: convert(array.copy() if copying.get() else array)


def _replace_conversion(internals: ModuleType) -> None:
    dtypes = internals.dtypes
    typed: Callable[[Array], Array] = internals.literals.TypedNdArray
    if "weak_type" in inspect.signature(typed).parameters:
        typed = partial(internals.literals.TypedNdArray, weak_type=False)
    # What cannot be built must fail here, before it is in the way of every array.
    typed(np.ones(1))
    # JAX stores a constant once for each object, so an array must keep giving the same one.
    known: dict[tuple[int, object], tuple[weakref.ref[Array], weakref.ref[Array]]] = {}

    def converted(array: Array) -> Array:
        dtype = dtypes.canonicalize_dtype(array.dtype)
        if copying.get():
            return typed(np.array(array, dtype))
        key = id(array), dtype
        original, earlier = known.get(key, (None, None))
        result = earlier() if original and earlier and original() is array else None
        if result is None:
            result = typed(np.asarray(array, dtype))
            known[key] = weakref.ref(array), weakref.ref(result, lambda _: known.pop(key, None))
        return result

    if hasattr(dtypes, "register_canonicalize_value_handler"):
        dtypes.register_canonicalize_value_handler(np.ndarray, converted)
    else:
        dtypes.canonicalize_value_handlers[np.ndarray] = converted
