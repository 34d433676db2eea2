"""Roughly where each knot lies, and how hard the data press on each step.

The pressure on a step is its *flow*. No result depends on either: poor ones only cost time.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgtsv
from scipy.optimize import isotonic_regression
from scipy.special import expit

from ...._orders import own_limits
from ...._tools import Array
from .chain import Chain

# Up to this many trials in all, the least rise that the prior expects is within the noise.
_FEW_TRIALS = 2000

# The product of a constraint's slack and its flow, times the number of the knots.
_BARRIER = 1e-3

# In one iteration, a slack or a flow shrinks to no less than this share.
_SHRINK = 0.02
_MAX_ITERATIONS = 150


class Centres(NamedTuple):
    """A logit for each knot, and a flow for each step. The `nodes` have a weight or a limit."""

    logits: Array
    flows: Array
    nodes: Array


def centres(chain: Chain) -> Centres:
    """The isotonic regression if that will do, and otherwise the solution of `_balanced`."""
    low, high = chain.limits
    is_own = own_limits(low, high)
    nodes = np.flatnonzero(chain.shapes.any(axis=0) | is_own.any(axis=0))
    shapes = np.maximum(chain.shapes + chain.powers, 1e-3 * np.minimum(chain.shapes, 1))[:, nodes]

    # Every state draws the two ends together at least as hard as a jump does.
    least = chain.smoothing.min() if chain.knots > 1 else 0.0
    shapes[:, 0] += least, -least
    shapes[:, -1] -= least, -least

    u = np.clip(_isotonic(shapes), low[nodes], high[nodes])
    flows = np.maximum(_slopes(shapes, u).cumsum()[:-1], 0)
    if len(nodes) > 1 and (is_own.any() or shapes.sum() > _FEW_TRIALS):
        limits = np.where(is_own, chain.limits, [[-np.inf], [np.inf]])[:, nodes]
        stiffest = chain.smoothing[nodes[:-1]].max(axis=1)
        u, flows = _balanced(shapes, limits, np.diff(nodes), stiffest, u, flows)
        u = np.maximum.accumulate(np.clip(u, low[nodes], high[nodes]))
    logits = np.interp(np.arange(chain.knots), nodes, u)
    return Centres(logits, np.maximum(flows - least, 0).repeat(np.diff(nodes)), nodes)


def _slopes(shapes: Array, u: Array) -> Array:
    """The slopes of the log weights at the logits `u`."""
    return shapes[0] * expit(-u) - shapes[1] * expit(u)


def _isotonic(shapes: Array) -> Array:
    """The likeliest rising logits. A node that has no weight joins the one before it."""
    sizes = shapes.sum(axis=0)
    (some,) = (sizes > 0).nonzero()
    fit = isotonic_regression(shapes[0, some] / sizes[some], weights=sizes[some])
    starts = some[fit.blocks[:-1]]
    a, b = np.maximum(np.add.reduceat(shapes, starts, axis=1), 1e-300)
    return np.log(a / b).repeat(np.diff(starts, append=len(sizes)))


def _balanced(
    shapes: Array, limits: Array, steps: Array, stiffest: Array, u: Array, flows: Array
) -> tuple[Array, Array]:
    """Logits and flows that balance the slopes of the weights, within the `limits`.

    Steps are never 0. Under a flow, a gap of m `steps` in the `stiffest` state D rises by
    ``m / (D + flow)`` on average, and in a long chain that adds up to many standard deviations.
    Each gap here rises by at least so much. This is a primal-dual Newton method, in which the
    constraints are the gaps, and then the limits.
    """
    gaps, barrier = len(steps), _BARRIER / steps.sum()
    side, node = np.isfinite(limits).nonzero()
    sign, bound = 1 - 2 * side, limits[side, node]
    # A held knot gets a little room, so that its two limits need no endless flows.
    bound = bound - sign * 1e-13 * (1 + np.abs(bound)) * (limits[0] == limits[1])[node]

    def rooms(u: Array, flows: Array) -> Array:
        return np.append(np.diff(u) - steps / (stiffest + flows[:gaps]), sign * (u[node] - bound))

    scale = 1 + np.sqrt(shapes.sum())
    flows = np.append(flows, 0 * bound) + scale
    slack = np.maximum(rooms(u, flows), 1 / scale)
    below, above = np.ones((2, 2 * gaps)) * np.resize([-1, 1], 2 * gaps)
    diagonal, right = np.empty((2, 2 * gaps + 1))
    for _ in range(_MAX_ITERATIONS):
        # Each constraint says that its change in room, plus `give` times that in flow, is `lack`.
        give, lack = slack / flows, barrier / flows - rooms(u, flows)
        give[:gaps] += steps / (stiffest + flows[:gaps]) ** 2
        curvature = shapes.sum(axis=0) * expit(u) * expit(-u) + 1e-12
        pressed = sign * (flows + lack / give)[gaps:]

        # The logits and the gaps' flows alternate, since eliminating either would lose all digits.
        diagonal[::2] = -curvature - np.bincount(node, 1 / give[gaps:], len(u))
        right[::2] = np.diff(flows[:gaps], prepend=0, append=0) - _slopes(shapes, u)
        right[::2] -= np.bincount(node, pressed, len(u))
        diagonal[1::2], right[1::2] = give[:gaps], lack[:gaps]
        change = dgtsv(below, diagonal, above, right)[3]
        moves = change[::2]
        more = np.append(change[1::2], (lack[gaps:] - sign * moves[node]) / give[gaps:])
        if not np.isfinite(more).all():
            break

        wanted = np.array([flows + more, (barrier - slack * more) / flows])
        floor, reach = _SHRINK * np.array([flows, slack]), 2 + np.abs(u) / 2
        u, (flows, slack) = u + np.clip(moves, -reach, reach), np.maximum(wanted, floor)
        is_inside = (wanted[1] > -1e-3 / scale).all() and (np.abs(moves) < reach).all()
        if is_inside and curvature @ moves**2 + give @ more**2 < 1e-3:
            break
    return u, flows[:gaps]
