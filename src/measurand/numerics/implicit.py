"""Roots that JAX can differentiate, by the implicit function theorem."""

from collections.abc import Callable
from typing import Any

from measurand.errors import OptionError
from measurand.numerics.compiled import load_jax


def root(
    equation: Callable[[Any], Any], lower: Any = None, upper: Any = None, *, start: Any = None
) -> Any:
    """The x at which `equation(x)` is zero, for use inside a measurement model's function.

    Give `lower` and `upper`, between which the sign changes, or a `start` for Newton's method,
    which may be a vector for a system of equations. Where no root is found the answer is NaN,
    which the model reports.
    """
    jax = load_jax()
    jnp = jax.numpy
    if (lower is None, upper is None) != (start is not None,) * 2:
        raise OptionError("root() takes lower and upper, or else start=.")

    def balance(x: Any) -> Any:
        found = equation(x)
        parts = found if isinstance(found, list | tuple) else [found]
        if any(jnp.asarray(part).dtype == bool for part in parts):
            raise OptionError(
                "root() takes a function that is zero at the root, not a comparison. For a == b "
                "return a - b."
            )
        return jnp.asarray(found)

    with jax.enable_x64(True):
        if start is None:
            ends = jax.lax.stop_gradient(jnp.asarray([lower, upper], dtype=float))
            return jax.lax.custom_root(
                balance, ends[0], lambda f, _: bisect(f, ends[0], ends[1]), _solve_linear
            )
        guess = jax.lax.stop_gradient(jnp.asarray(start, dtype=float))
        return jax.lax.custom_root(balance, guess, _newton, _solve_linear)


def _solver(linear: Callable[[Any], Any], example: Any) -> Callable[[Any], Any]:
    jax = load_jax()
    slope = jax.jacfwd(linear)(jax.numpy.zeros_like(example))
    if example.ndim == 0:
        return lambda target: target / slope
    inverse = _inverse(slope)
    return lambda target: inverse @ target


def _solve_linear(linear: Callable[[Any], Any], target: Any) -> Any:
    return _solver(linear, target)(target)


def _inverse(matrix: Any) -> Any:
    """Gauss–Jordan with pivoting. Batched LAPACK calls can deadlock JAX's CPU threads."""
    jnp = load_jax().numpy
    size = len(matrix)
    rows = jnp.arange(size)[:, None]
    system = jnp.hstack([matrix, jnp.eye(size)])
    for column in range(size):
        best = column + jnp.argmax(jnp.abs(system[column:, column]))
        pivot = system[best] / system[best, column]
        system = jnp.where(rows == best, system[column], system)
        system = jnp.where(rows == column, pivot, system - system[:, column, None] * pivot)
    return system[:, size:]


def bisect(equation: Callable[[Any], Any], lower: Any, upper: Any) -> Any:
    """Halve the count of floats between the ends, so that 64 steps suffice at any scale."""
    jax = load_jax()
    jnp, cast = jax.numpy, jax.lax.bitcast_convert_type

    def rank(x: Any) -> Any:
        bits = cast(jnp.abs(x), jnp.int64)
        return jnp.where(x < 0, -bits, bits)

    def number(position: Any) -> Any:
        return jnp.sign(position) * cast(jnp.abs(position), jnp.float64)

    at_lower, at_upper = equation(lower), equation(upper)
    direction = jnp.where(at_upper >= at_lower, 1.0, -1.0)

    def halve(_: Any, ends: Any) -> Any:
        middle = (ends[0] >> 1) + (ends[1] >> 1) + (ends[0] & ends[1] & 1)
        beyond = direction * equation(number(middle)) >= 0
        return jnp.where(beyond, ends[0], middle), jnp.where(beyond, middle, ends[1])

    found = number(jax.lax.fori_loop(0, 64, halve, (rank(lower), rank(upper)))[1])
    # A pole or a jump also changes sign, but the equation does not vanish there.
    size = jnp.nan_to_num(jnp.abs(jnp.stack([at_lower, at_upper])), posinf=1.0).max(axis=0)
    vanishes = jnp.abs(equation(found)) <= 1e-6 * size
    return jnp.where((jnp.sign(at_lower) * jnp.sign(at_upper) <= 0) & vanishes, found, jnp.nan)


def _newton(equation: Callable[[Any], Any], start: Any) -> Any:
    """Damped Newton steps, judged in the space of x so that the equations' units do not matter."""
    jax = load_jax()
    jnp = jax.numpy
    dampings = 0.5 ** jnp.arange(12)

    def advance(state: Any) -> Any:
        x, _, count = state
        value, linear = jax.linearize(equation, x)
        solve = _solver(linear, value)
        step = solve(value)
        scale = jnp.maximum(jnp.abs(x), 1e-4 * jnp.abs(start)) + 1e-300

        def remaining(damping: Any) -> Any:
            return jnp.abs(solve(equation(x - damping * step)) / scale).max()

        size = jnp.abs(step / scale).max()
        damping = dampings[jnp.argmax(jax.vmap(remaining)(dampings) < size)]
        return x - damping * step, size, count + 1

    x, size, _ = jax.lax.while_loop(
        lambda state: (state[1] > 1e-10) & (state[2] < 200), advance, (start, jnp.inf, 0)
    )
    return jnp.where(size <= 1e-10, x, jnp.nan)
