"""Where the levels of a long chain lie, from a cheap model.

Hundreds of levels that overlap are kept apart by the room that they need, which the mode knows
nothing of. So let neighbours repel with the log of their gap. At the optimum each gap has about
its mean, and the flow across it is one over that. Under this tilt, every function of the recursion
is a bump about its own level, and can be left out far from there. Where the levels have room,
the functions fall by only about e for each level that they pass, and it is quicker not to tilt.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgtsv

from ....._numerics.panels.logits import expit
from ....._orders import Graph, own_limits
from ....._tools import Array
from ..results import Tables
from .tilts import isotonic

#: From this length on, a chain that needs fitted panels gets this model.
LONG = 40

# A bump has died after this many standard deviations or, if its tail is exponential, e-foldings.
# The gaps are exponential too, so a level may also pass this many of its neighbours' places.
_DEVIATIONS = 10.0
_E_FOLDINGS = 48.0
_NEIGHBOURS = 24

# Any log-concave density has died after this many standard deviations.
_MOST_SPREADS = 64.0

# Without a tilt, a panel holds this many levels, and a function may fall by this many e-foldings.
_PER_PANEL = 4.0
_MOST_FALL = 300

# With one, a panel spans this many of a level's spreads.
_SPREADS = 3.2

_MAX_STEPS = 100


class Levels(NamedTuple):
    """The typical logits, their flows and spreads, the panels' width there, and the windows."""

    centre: Array
    flows: Array
    spread: Array
    width: Array
    low: Array
    high: Array


def levels(table: Tables, graph: Graph, fineness: int) -> Levels | None:
    """The model for a batch of one, if its optimum can be found."""
    if (found := _optimum(table, graph)) is None:
        return None
    centre, flows, own = found
    # The precision of each level given those below it alone, and those above it alone.
    gaps = flows**-2
    below, above = _precisions(own, gaps), _precisions(own[::-1], gaps[::-1])[::-1]
    spread = (below + above - own) ** -0.5
    steep = np.maximum(np.append(flows, 0), np.append(0, flows))

    def windows(left: Array, right: Array) -> tuple[Array, Array]:
        """The windows that reach so far each way, and also hold the neighbours' windows."""
        far = np.full(min(_NEIGHBOURS * fineness, graph.n), np.inf)
        low, high, most = centre - left, centre + right, _MOST_SPREADS * fineness * spread
        low = np.minimum(low, np.append(-far, low)[: graph.n])
        high = np.maximum(high, np.append(high, far)[-graph.n :])
        return np.maximum(low, centre - most), np.minimum(high, centre + most)

    reach, width = _DEVIATIONS * 0.8 * spread, _SPREADS * spread
    low, high = windows(reach, reach)
    inside = np.minimum(high, centre[-1] + reach) - np.maximum(low, centre[0] - reach)
    is_plain = fineness == 1 and table.limits is None and table.pulls is None
    if is_plain and (inside * steep).max() < _MOST_FALL:
        return Levels(centre, 0 * flows, spread, np.minimum(width, _PER_PANEL / steep), low, high)
    variances = fineness / np.array([below, above])
    low, high = windows(*(_DEVIATIONS * np.sqrt(variances) + _E_FOLDINGS * variances))
    return Levels(centre, flows, spread, width, low, high)


def _precisions(own: Array, variances: Array) -> Array:
    def onward(precision: float, link: tuple[float, float]) -> float:
        return link[0] + precision / (1 + precision * link[1])

    links = zip(own[1:].tolist(), variances.tolist(), strict=True)
    return np.array(list(accumulate(links, onward, initial=float(own[0]))))


def _optimum(table: Tables, graph: Graph) -> tuple[Array, Array, Array] | None:
    """The logits, the flows and each level's own curvature, by a primal-dual Newton method.

    Gaps can be far below the rounding of the logits, so they are unknowns of their own. With
    logits and flows taken in turn, the equations of a step are tridiagonal.
    """
    (a,), (b,), n, (lower, upper) = table.a, table.b, graph.n, table.logits()[:, 0]
    (u,), (flows,), _ = isotonic(Tables(table.a, table.b, None, table.pulls), graph)
    pulls = 0.0 if (given := table.all_pulls()) is None else given[0]
    u = np.clip(u, lower, upper)
    floors, ceilings = own_limits(lower, upper)  # Only those repel.
    held = np.concatenate((floors.nonzero()[0], ceilings.nonzero()[0]))
    limits = np.concatenate((lower[floors], upper[ceilings]))
    sign = np.repeat([1.0, -1.0], [floors.sum(), ceilings.sum()])

    least = np.sqrt(a * b / (a + b))
    # The flows, then the forces of the limits; and the gaps, then the room to the limits.
    force = np.concatenate((flows + np.minimum(least[1:], least[:-1]), least[held]))
    room = np.maximum(np.concatenate((np.diff(u), sign * (u[held] - limits))), 1 / force)
    edges, ends, ones = slice(n - 1), slice(n - 1, None), np.ones(2 * n - 2)
    diagonal, right = np.empty((2, 2 * n - 1))
    for _ in range(_MAX_STEPS):
        x, y, stiffness = expit(u), expit(-u), force / room
        actual = np.concatenate((np.diff(u), sign * (u[held] - limits)))
        push = sign * (force + (1 - force * actual) / room)[ends]
        own = (a + b) * x * y + np.bincount(held, stiffness[ends], n) + 1e-200
        diagonal[::2], diagonal[1::2] = own, 1 / stiffness[edges]
        right[::2] = a * y - b * x + (pulls - np.diff(force[edges], prepend=0, append=0))
        right[::2] += np.bincount(held, push, n)
        right[1::2] = (1 / force - actual)[edges]
        solution = dgtsv(-ones, diagonal, ones, right)[3]
        move = solution[::2]
        change = (1 - force * actual)[ends] / room[ends] - stiffness[ends] * sign * move[held]
        change = np.concatenate((solution[1::2], change))
        # No force or gap may shrink by more than a factor, and no level may leap.
        room = np.maximum((1 - room * change) / force, room / 20)
        force = np.maximum(force + change, force / 20)
        u = u + move / max(1, (np.abs(move) / (2 + np.abs(u) / 2)).max())
        # A level whose own weight is flat must have settled within its gaps too.
        shifts = np.append(change / force, np.diff(move) * force[edges])
        if own @ move**2 + shifts @ shifts < 0.01:
            return np.clip(u, lower, upper), force[edges], own
    return None
