"""Tails, densities and quantiles to relative accuracy, however far out they lie.

A solution has absolute accuracy, so a far tail is out of its *reach*. The chain is then confined to
that tail and solved again. That answers the point itself and all that are near it.
"""

from collections.abc import Callable

import numpy as np

from ...._numerics import roots
from ...._tools import Array, paced
from .solution import Solution, solve

# No float tells a rate from 0 beyond this logit.
_FURTHEST = 750.0

#: Given a solution, places and logits: a tail or a density there, and its size as a probability.
_Measure = Callable[[Solution, Array, Array], tuple[Array, Array]]


def reach(solution: Solution) -> float:
    """The least probability whose log a solution knows to six digits."""
    return min(1e6 * max(solution.error, 1e-14), 0.01)


def _outward(base: Solution, knots: Array, u: Array, upper: bool, measure: _Measure) -> Array:
    """The log `measure` at far points on one side of their knots, or NaN where one is in a valley.

    If a knot lies below a point, so do all the earlier knots. So a chain that is confined below one
    point holds every lower point of that knot and of the later ones, and likewise above.
    """
    sign, result = 1 if upper else -1, np.full(len(u), -np.inf)
    (left,) = (sign * u < sign * base.chain.limits[int(upper), knots]).nonzero()
    left = left[np.lexsort((sign * u[left], -sign * knots[left]))]
    for _ in paced(range(len(left)), "each far tail of a curve is solved on its own", total=0):
        if not len(left):
            break
        knot, edge = knots[left[0]], u[left[0]]
        solution = solve(base.chain.beyond(knot, edge, upper), slack=100)
        values, sizes = measure(solution, knots[left] * 1.0, u[left])
        known = (sizes >= reach(solution)) & (sign * u[left] >= sign * edge)
        logs = np.log(values) + (solution.log_total - base.log_total)
        result[left] = np.where(known, logs, np.nan)
        left = left[~known & ((u[left] != edge) | (knots[left] != knot))]
    return result


def _mixed(places: Array, u: Array, of_knots: Callable[[Array, Array], Array]) -> Array:
    """Logs at places, from those at the knots on each side."""
    knots = places.astype(np.intp)
    shares = np.array([1 - (places - knots), places - knots])
    side, own = shares.nonzero()
    logs = np.log(shares)
    logs[side, own] += of_knots(knots[own] + side, u[own])
    return np.logaddexp(*logs)


def _small_tail(base: Solution, places: Array, u: Array, upper: bool) -> Array:
    def measure(solution: Solution, places: Array, u: Array) -> tuple[Array, Array]:
        tails = solution.marginals.tail(places, u, upper)
        return tails, tails

    def of_knots(knots: Array, u: Array) -> Array:
        result = np.log(base.marginals.tail(knots * 1.0, u, upper))
        far = result < np.log(reach(base))
        result[far] = _outward(base, knots[far], u[far], upper, measure)
        return result

    result = np.log(base.marginals.tail(places, u, upper))
    far = result < np.log(reach(base))
    result[far] = _mixed(places[far], u[far], of_knots)
    return result


def log_tail(base: Solution, places: Array, u: Array, upper: bool) -> Array:
    """The log probability below each logit, or above it."""
    result, large = np.empty(len(u)), base.marginals.tail(places, u, upper) > 0.5
    result[~large] = _small_tail(base, places[~large], u[~large], upper)
    result[large] = np.log1p(-np.exp(_small_tail(base, places[large], u[large], not upper)))
    return result


def log_density(base: Solution, places: Array, u: Array) -> Array:
    """The log density of the logit at each u."""

    def measure(solution: Solution, places: Array, u: Array) -> tuple[Array, Array]:
        return solution.marginals.density(places, u)

    def of_knots(knots: Array, u: Array) -> Array:
        at = knots * 1.0
        values, sizes = measure(base, at, u)
        result, is_upper = np.log(values), base.marginals.tail(at, u, upper=True) < 0.5
        for upper in False, True:
            far = (sizes < reach(base)) & (is_upper == upper)
            result[far] = _outward(base, knots[far], u[far], upper, measure)
        at_limit = (u == base.chain.limits[:, knots]).any(axis=0) & (sizes < reach(base))
        for i in paced(np.flatnonzero(np.isnan(result) | at_limit), "each density is a solve"):
            held = base.chain.confined(knots[i], u[i], u[i])
            result[i] = solve(held, 1e4).log_total - base.log_total if held.has_room else -np.inf
        return result

    values, sizes = measure(base, places, u)
    result, far = np.log(values), sizes < reach(base)
    result[far] = _mixed(places[far], u[far], of_knots)
    return result


def quantile(base: Solution, places: Array, q: Array, upper: bool) -> Array:
    """The logit with each tail `q`, which is out of reach, below it or above it."""
    sign, near = 1 if upper else -1, np.full(len(q), reach(base))
    inner = base.marginals.quantile(places, near, np.full(len(q), upper))
    outer = np.clip(base.chain.limits[int(upper), places.astype(np.intp)], -_FURTHEST, _FURTHEST)
    outer -= sign * 1e-16  # No float tells a rate from a bound at a logit of 0 any closer.
    slope = base.marginals.density(places, inner)[0] / near

    # The logs of the logs are nearly straight in a normal tail, and in an exponential one.
    def residual(which: Array, u: Array) -> Array:
        logs = _small_tail(base, places[which], u, upper)
        return sign * (np.log(-logs) - np.log(-np.log(q[which])))

    low, high = (inner, outer) if upper else (outer, inner)
    start = inner + sign * np.log(near / q) / slope
    return roots.solve(residual, low, high, start, slope / -np.log(q), 1e-9)
