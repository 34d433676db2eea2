"""The definition of the curve prior. Its constants are a promise to users, and never change."""

import numpy as np

from ...._tools import Array
from .chain import STATES, Chain

# The six slopes, in log odds over the whole range of the levels, and the chance of each. No count
# within the limits can tell the first from flat. It is not 0, so that the curve has no ties.
_SLOPES = np.array([1e-6, 0.15, 0.7, 2.5, 8, 25])
_SHARES = np.array([1.4, 0.6, 1, 1, 1, 0.8]) / 5.8

# Over that range: how often the slope is expected to be drawn again, and the curve to jump.
_CHANGES, _JUMPS = 1.5, 0.8

# The mean size of a jump, in log odds.
_JUMP = 2.0

# The least number of steps, and the share of one by which rounding may have widened a gap.
_LEAST_STEPS, _ROUNDING = 32, 1e-4

#: The levels share a Jeffreys prior equally: each of n has the shapes ``JEFFREYS / n``.
JEFFREYS = 0.5


def _gaps(x: Array) -> Array:
    return np.diff(x) / (x[-1] - x[0])


def knots_of_levels(x: Array) -> Array:
    """Which knot each level is, if the levels lie at `x`. Hidden knots divide each gap evenly."""
    steps = np.maximum(np.ceil(_LEAST_STEPS * _gaps(x) - _ROUNDING), 1).astype(np.intp)
    return np.append(0, steps.cumsum())


def _moves(lengths: Array) -> Array:
    """For each step, the chance of each state given the one before (a row). The last is a jump."""
    # The way from the middle of one step to that of the next is the same from either end.
    apart = (lengths + np.roll(lengths, 1)) / 2
    redrawn, jump = -np.expm1(-np.array([_CHANGES * apart, _JUMPS * lengths]))[..., None, None]
    result = np.empty((len(lengths), STATES, STATES))
    result[:, :-1, :-1] = (1 - redrawn) * np.eye(STATES - 1) + redrawn * _SHARES
    result[:, -1, :-1] = _SHARES
    result[:, :, :-1] *= 1 - jump
    result[:, :, -1:] = jump
    return result


def chain_of(won: Array, lost: Array, x: Array, low: float, high: float) -> Chain:
    """The posterior after counts at levels that lie at `x`, from the lowest rate to the highest.

    The whole curve is confined between the logits `low` and `high`.
    """
    levels = knots_of_levels(x)
    steps, knots = np.diff(levels), levels[-1] + 1
    lengths = (_gaps(x) / steps).repeat(steps)
    if len(lengths) and np.ptp(lengths) < 1e-12 / knots:  # They are even but for rounding.
        lengths[:] = 1 / len(lengths)
    smoothing = 1 / np.column_stack((np.outer(lengths, _SLOPES), np.full(len(lengths), _JUMP)))

    # No step leads to the first knot, and none leaves the last. The states there mean nothing, so
    # each gets an equal share. The first step draws its state afresh, as one after a jump does.
    links = np.full((knots, STATES, STATES), 1 / STATES)
    links[:-1] = _moves(lengths) * smoothing[:, None]
    links[0] = links[0, -1] / STATES

    shapes = np.zeros((2, knots))
    shapes[:, levels] = np.array([won, lost]) + JEFFREYS / len(x)
    limits = np.array([[low], [high]]).repeat(knots, axis=1)
    return Chain(levels, shapes, np.zeros((2, knots)), limits, smoothing, links)
