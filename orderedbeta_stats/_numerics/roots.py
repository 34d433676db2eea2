"""Many roots at once, each of an increasing function that is costly to call.

SciPy's solvers halve a bracket, which takes a thousand steps to reach a root at 1e-300.
"""

from collections.abc import Callable

import numpy as np

from .._tools import Array

# Every few steps halve the number of floats in a bracket, of which there are under 2**64.
_MAX_STEPS = 400


def _ranks(x: Array) -> Array:
    """Integers that count the floats from 0."""
    return np.abs(x).view(np.int64) * np.where(x < 0, -1, 1)


def _middle_float(low: Array, high: Array) -> Array:
    first, last = _ranks(low), _ranks(high)
    rank = (first >> 1) + (last >> 1) + (first & last & 1)
    return np.abs(rank).view(float) * np.sign(rank)


def solve(
    residual: Callable[[Array, Array], Array],
    low: Array,
    high: Array,
    start: Array,
    slope: Array,
    tolerance: Array | float,
) -> Array:
    """Where ``residual(which, x)`` is within the `tolerance` of 0, or else the next float above.

    From a `start` with a rough `slope`, it interpolates the inverse function at the last three
    points, and keeps within the bracket.
    """
    result = np.empty(len(low))
    which: Array = np.arange(len(low))
    tolerance = np.broadcast_to(tolerance, len(low))
    x = np.where((start > low) & (start < high), start, _middle_float(low, high))
    before, (earlier, earliest), pace = x, np.full((2, len(x)), np.inf), 1 / slope
    halvings: Array = np.zeros(len(x), np.intp)
    for step in range(_MAX_STEPS):
        if not len(which):
            return result
        value = residual(which, x)
        low, high = np.where(value < 0, x, low), np.where(value < 0, high, x)
        # Newton's form, with divided differences. A large second term is not to be trusted.
        pace, previous = (x - before) / (value - earlier) if step else pace, pace
        bend = earlier * (pace - previous) / (value - earliest)
        onward = x - value * (pace - np.where(np.abs(bend) < pace / 2, bend, 0))
        onward = np.where(onward == x, np.nextafter(x, -np.inf * np.sign(value)), onward)
        stalled = ~((onward > low) & (onward < high) & (np.abs(value) < 0.6 * np.abs(earlier)))
        if stalled.any():
            halvings += stalled
            plain = (halvings % 2 == 1) & np.isfinite(high - low)
            middle = np.where(plain, low + (high - low) / 2, _middle_float(low, high))
            onward[stalled] = middle[stalled]
        close = ~(np.abs(value) > tolerance[which])
        result[which] = np.where(close, x, high)
        left = ~close & (np.nextafter(low, np.inf) < high)
        which, before, earliest, earlier = which[left], x[left], earlier[left], value[left]
        pace, x, low, high, halvings = (v[left] for v in (pace, onward, low, high, halvings))
    raise ArithmeticError("a quantile did not converge")
