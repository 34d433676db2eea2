"""The probability of a long chain, with each level followed only where it can be.

Hundreds of levels need a fine grid, but each of them keeps to a small part of it. Where
that is comes from a cheap model: the levels repel one another with the log of their gaps,
which at the optimum gives each gap its mean. A window's end panels count as all error, as
a grid's do, so a poor guess costs time but never accuracy.
"""

import numpy as np
from scipy.linalg.lapack import dptsv, dpttrf
from scipy.special import expit

from ...._blocks import blocks
from ...._typing import Array
from ..recursion import ALL, Term
from . import grids
from .route import FLOOR, MAGNIFY, DirectRoute, Values

#: From this length on, windows pay.
LONG = 150

# Levels that share a window, and levels per panel.
_BLOCK = 25
_PER_PANEL = 3

# A window reaches past the levels in this many standard deviations, and this many more.
_REACH = 8.0
_NEIGHBOURS = 35

# F falls by about e for each level that it passes, so with more it would reach the floor.
_MOST_INSIDE = 450

# The grid of the weights alone is made for this many levels that press together.
_POOL = 4
_MOST_PANELS = 400

# With larger shapes on average, the rounding of the weights misses the contract.
_MOST_TRIALS = 1e4

_MAX_STEPS = 40


def _typical(a: Array, b: Array) -> tuple[Array, Array] | None:
    """Each level's typical logit and its spread, by Newton's method on the model."""
    n, size = len(a), a + b
    u = np.log(a.sum() / b.sum()) + np.linspace(-1, 1, n)
    for _ in range(_MAX_STEPS):
        x, push = expit(u), 1 / np.diff(u)
        gradient = a - size * x - np.diff(push, prepend=0, append=0)
        own, coupling = size * x * (1 - x), push * push
        diagonal = own + np.append(coupling, 0) + np.append(0, coupling)
        step = dptsv(diagonal, -coupling, gradient)[2]
        # No gap may close by more than nine tenths, and no level may leap.
        length = min(1, 0.9 / max(-(np.diff(step) * push).min(), 1e-9), 4 / np.abs(step).max())
        u = u + length * step
        if gradient @ step < 0.01:
            # The diagonal of the inverse, from the pivots of eliminating from either end.
            pivots = (
                dpttrf(diagonal, -coupling)[0] + dpttrf(diagonal[::-1], -coupling[::-1])[0][::-1]
            )
            return u, (pivots - diagonal) ** -0.5
    return None


def log_order(a: Array, b: Array) -> tuple[float, float]:
    """The log probability that one table's levels rise, and its error, which may be infinite."""
    n, failed = len(a), (0.0, np.inf)
    layout = grids.layout(a, b, _POOL, _POOL, 2)
    small = layout.last - layout.first <= _MOST_PANELS and np.mean(a + b) < _MOST_TRIALS
    found = _typical(a, b) if small else None
    if found is None:
        return failed
    (u, spread), coarse = found, grids.grid(layout)
    reach, each = (_REACH * spread / np.gradient(u) + _NEIGHBOURS).astype(np.intp), np.arange(n)
    lowest, highest = np.maximum(each - reach, -1), np.minimum(each + reach, n)
    if (highest - lowest).max() > _MOST_INSIDE:
        return failed
    places = np.concatenate((u, [np.inf, -np.inf]))
    low, high = places[lowest], places[highest]

    edges = coarse.edges[:, 0]
    edges = np.union1d(edges, np.clip(u[::_PER_PANEL], edges[1], edges[-2]))
    fine = grids.Grid(edges[:, None], coarse.centre)
    firsts = np.maximum(edges.searchsorted(np.minimum.accumulate(low[::-1])[::-1]) - 2, 0)
    lasts = np.minimum(edges.searchsorted(np.maximum.accumulate(high)) + 1, fine.panels)

    log, error, start = 0.0, 0.0, 0
    factors: list[tuple[Values, slice]] = []
    for block in blocks(n, _BLOCK):
        first, last, shapes = (
            firsts[block.start],
            lasts[block.stop - 1],
            (a[None, block], b[None, block]),
        )
        route = DirectRoute(*shapes, fine.sliced(first, last), rescale=True)
        factors = [(_moved(stack, first - start, last - first), ALL) for stack, _ in factors]
        for k in range(route.n):
            factors = [(route.integrate(1, [Term(k, factors)]), ALL)]
        # Both grids measure the logs from one centre, so their weights have the same masses.
        scale, more = DirectRoute(*shapes, coarse).log_scale(None)
        log, error, start = log + scale[0], error + more[0], first

    array, exponent = factors[0][0]
    assert exponent is not None
    value, twin = array[0, -1, :, -1, 0]
    error += (abs(twin - value) / MAGNIFY + FLOOR) / abs(value)
    return log + np.log(value) + exponent[0] * np.log(2), error


def _moved(stack: Values, shift: int, panels: int) -> Values:
    """A function on a later window, where it stays at its total beyond the old one."""
    old, exponent = stack
    array, kept = np.empty((*old.shape[:3], panels, 1)), old[:, :, :, shift:]
    array[:] = old[:, -1:, :, -1:]
    array[:, :, :, : kept.shape[3]] = kept
    return array, exponent
