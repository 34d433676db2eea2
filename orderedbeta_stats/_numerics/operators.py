"""The step of `damping` as matrices, which depend on no data.

On one panel, ``H(t) = integral of exp(-z (t - s)) f(s) ds`` from -1 to t. The matrices are built by
Gauss quadrature of that integral, which stays accurate however large z is.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import roots_legendre

from .._tools import Array, groups
from .damping import SLOW
from .grid import BASIS, LOG_FLOOR, NODES, SUMMARY

#: From this many functions with the same z on, the matrices of a step pay for themselves.
ALIKE = 16

# The kernel is followed for between this many e-foldings and twice as many.
_DEPTH = 38
_POINTS = 44

# The matrices of so many steps are kept, in about 40 MB on usual grids.
_KEPT_STEPS = 256


@cache
def _rule(halvings: int) -> tuple[Array, Array]:
    """For each node: distances of up to ``2 / 2**halvings`` behind it, and the weights that take f
    at the nodes to the terms of a Gauss rule over those.
    """
    t, weights = roots_legendre(_POINTS)
    half = np.minimum(BASIS.nodes + 1, 2.0 ** (1 - halvings))[:, None] / 2
    behind = half * (t + 1)
    cardinal = BASIS.cardinal(BASIS.nodes[:, None] - behind)
    return behind, np.ascontiguousarray((cardinal * (half * weights)).transpose(1, 2, 0))


def matrices(z: Array) -> Array:
    """For each z, the matrix that takes a column of f at the nodes to H at the nodes."""
    result = np.empty((len(z), NODES, NODES))
    for halvings, some in groups(np.maximum(np.frexp(z / _DEPTH)[1], 0)):
        behind, weights = _rule(halvings)
        kernel = np.exp(-z[some, None] * behind[:, None])
        result[some] = (kernel @ weights).transpose(1, 0, 2)
    return result


def decays(z: Array) -> Array:
    """What is left at each node of a unit value at its panel's start, on a new last axis."""
    return np.exp(np.maximum(z[..., None] * -(BASIS.nodes + 1), LOG_FLOOR))


class Step(NamedTuple):
    """One damped integral over a whole grid, in either direction."""

    #: For each panel: from f at the nodes, and then H at the panel's start, to H at the nodes.
    within: Array
    #: For each panel: from f to what it adds to H at its end; and then to three terms of its error.
    summary: Array
    #: From what each panel adds, to H at each panel's start.
    carry: Array


@lru_cache(maxsize=_KEPT_STEPS)
def _upward(packed_z: bytes) -> Step:
    z = np.frombuffer(packed_z)
    within = np.concatenate((matrices(z), decays(z)[:, :, None]), axis=2)
    errors = 2 * SUMMARY / (SLOW + z[:, None, None])
    between = np.tril(np.broadcast_to(np.roll(z, -1), (len(z), len(z))), -2)
    passed = between[:, ::-1].cumsum(axis=1)[:, ::-1]
    carry = np.tril(np.exp(np.maximum(-2 * passed, LOG_FLOOR)), -1)
    return Step(within, np.concatenate((within[:, -1:, :NODES], errors), axis=1), carry)


def step(z: Array, downward: bool) -> Step:
    """The step on a grid whose panels have these `z`."""
    within, summary, carry = upward = _upward(z.tobytes())
    if not downward:
        return upward
    mirrored = [*range(NODES)[::-1], NODES]
    return Step(within[:, ::-1, mirrored], summary[:, :, mirrored[:-1]], carry.T)
