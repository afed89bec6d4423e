"""Roots of many bracketed equations at once."""

from collections.abc import Callable

import numpy as np

from measurand.numerics import Array

Equations = Callable[[Array, Array], Array]
"""Takes trial values and the positions of the equations that they belong to."""


def bracketed_roots(equations: Equations, low: Array, high: Array) -> Array:
    """Chandrupatla's (1997) method. Each pair of ends must enclose a change of sign."""
    roots = np.empty(len(low))
    active = np.arange(len(low))
    near, far = low.astype(float), high.astype(float)
    with np.errstate(all="ignore"):
        f_near, f_far = equations(near, active), equations(far, active)
        step = np.nan_to_num(f_near / (f_near - f_far), nan=0.5).clip(1e-6, 1 - 1e-6)
        floor = 1e-18 * np.abs(far - near)
        for _ in range(200):
            trial = near + step * (far - near)
            f_trial = equations(trial, active)
            same = np.sign(f_trial) == np.sign(f_near)
            last, f_last = np.where(same, near, far), np.where(same, f_near, f_far)
            far, f_far = np.where(same, far, near), np.where(same, f_far, f_near)
            near, f_near = trial, f_trial
            closer = np.abs(f_near) <= np.abs(f_far)
            best = np.where(closer, near, far)
            roots[active] = best
            smallest = (4e-16 * np.abs(best) + floor) / np.abs(far - near)
            going = (smallest < 0.5) & (np.where(closer, f_near, f_far) != 0)
            if not going.any():
                break
            position = (near - far) / (last - far)
            rise = (f_near - f_far) / (f_last - f_far)
            interpolated = f_near / (f_far - f_near) * f_last / (f_far - f_last) + (last - near) / (
                far - near
            ) * f_near / (f_last - f_near) * f_far / (f_last - f_far)
            safe = (rise**2 < position) & ((1 - rise) ** 2 < 1 - position)
            step = np.clip(np.where(safe, interpolated, 0.5), smallest, 1 - smallest)
            if not going.all():
                active, near, far, f_near, f_far, step, floor = (
                    part[going] for part in (active, near, far, f_near, f_far, step, floor)
                )
    return roots


def first_crossings(equations: Equations, start: Array, step: Array, limit: Array) -> Array:
    """From `start`, where each equation is negative, the nearest root towards `limit`.

    Steps grow until the sign changes. The answer is NaN where it never does.
    """
    inner, outer = start.astype(float), np.full(len(start), np.nan)
    active = np.arange(len(start))
    with np.errstate(all="ignore"):
        for growth in np.cumprod(np.r_[1.0, np.full(12, 1.5), np.full(24, 4.0)]):
            trial = start[active] + step[active] * growth
            at_limit = (trial - limit[active]) * np.sign(step[active]) >= 0
            trial = np.where(at_limit, limit[active], trial)
            crossed = equations(trial, active) >= 0
            outer[active[crossed]] = trial[crossed]
            inner[active[~crossed]] = trial[~crossed]
            active = active[~crossed & ~at_limit]
            if not len(active):
                break
    found = np.flatnonzero(~np.isnan(outer))
    if len(found):
        outer[found] = bracketed_roots(
            lambda trial, which: equations(trial, found[which]), inner[found], outer[found]
        )
    return outer


def first_crossing(
    equation: Callable[[Array], Array], start: float, step: float, limit: float
) -> float:
    """`first_crossings` for one equation."""
    arguments = (np.array([value]) for value in (start, step, limit))
    return float(first_crossings(lambda trial, _: equation(trial), *arguments)[0])
