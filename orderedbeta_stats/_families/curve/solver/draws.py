"""Exact draws of a chain, from its last knot to its first.

Given a knot's logit v and the state of the step after it, the state s and the logit u < v of the
knot before have the density ``link[s] * leaving[s](u) * exp(-rate[s] * (v - u))``. That is drawn by
rejection. Each panel is cut into *pieces*, and on each piece a constant stands in for what leaves.
"""

import numpy as np

from ...._numerics.grid import BASIS
from ...._tools import Array, RandomState, blocks
from .chain import STATES
from .passes import Passes
from .solution import Solution
from .steps import carried

_PIECES = 64
_MARKS = np.linspace(-1, 1, _PIECES + 1)

# From a panel's nodal values to the values at the ends of its pieces, and to their curvatures.
_VALUES = BASIS.cardinal(_MARKS)
_CURVATURES = BASIS.differentiate @ BASIS.differentiate @ _VALUES

# The last knot is drawn as if a step with this rate led from it to the end of its window.
_NO_RATE = 1e-30

# Only where a function is rounding noise can so many proposals fail. Then the last one stands.
_MAX_ROUNDS = 1000

_BLOCK = 8192


class _Envelope:
    """Bounds on what leaves a knot, on pieces between `edges`. A last piece lies past them."""

    def __init__(self, leaving: Array, edges: Array, rates: Array) -> None:
        self._leaving, self._edges, self._rates = leaving, edges, rates[:, None]
        values, bends = leaving @ _VALUES, np.abs(leaving @ _CURVATURES)
        # A function leaves its chord by at most width**2 / 8 of its curvature. This allows 4 times.
        margin = np.maximum(bends[..., 1:], bends[..., :-1]) * (2 / _PIECES) ** 2 / 2
        self._high, self._low = np.zeros((2, STATES, len(edges)))
        for bound, pick, sign in (self._high, np.maximum, 1), (self._low, np.minimum, -1):
            chords = pick(values[..., 1:], values[..., :-1]) + sign * margin
            bound[:, :-1] = np.maximum(chords, 0).reshape(STATES, -1)

        # The envelope's own convolution, at each edge; and its log without the decay, which rises.
        z, self._gathered = -self._rates * np.diff(edges), np.zeros((STATES, len(edges)))
        self._steady = self._high / self._rates
        gains = -self._steady[:, :-1] * np.expm1(z)
        self._gathered[:, 1:] = carried(gains[..., None], np.exp(z))[..., 0]
        self._lift = self._rates * (edges - edges[len(edges) // 2])
        self._logs = np.maximum.accumulate(np.log(self._gathered) + self._lift, axis=1)

    def propose(
        self, v: Array, piece: Array, links: Array, rng: RandomState
    ) -> tuple[Array, Array, Array, Array]:
        """For logits `v` in their `piece`: an earlier logit, piece and state, and if they stand."""
        each, uniform = np.arange(len(v)), rng.random((4, len(v)))
        z = self._rates * np.minimum(self._edges[piece] - v, 0)
        earlier = self._gathered.take(piece, axis=1) * np.exp(z)
        masses = earlier - self._steady.take(piece, axis=1) * np.expm1(z)
        chances = masses * links
        for s in range(1, STATES):
            chances[s] += chances[s - 1]
        state = (chances[:-1] < uniform[0] * chances[-1]).sum(axis=0)

        # The logit lies in the same piece, or else in an earlier one.
        share = uniform[1] * masses[state, each] / earlier[state, each]
        piece, top, leaves = piece.copy(), v.copy(), share < 1
        for s in range(STATES):
            (some,) = (leaves & (state == s)).nonzero()
            own, logs = piece[some], self._logs[s]
            found = logs.searchsorted(logs[own] + np.log(share[some]))
            piece[some] = np.maximum(np.minimum(found, own) - 1, 0)
            top[some] = self._edges[piece[some] + 1]
        rate, start = self._rates[state, 0], self._edges[piece]
        u = np.maximum(top + np.log1p(uniform[2] * np.expm1(rate * (start - top))) / rate, start)

        height = uniform[3] * self._high[state, piece]
        stands = height < self._low[state, piece]
        (open_,) = (~stands & (piece < len(self._edges) - 1)).nonzero()
        stands[open_] = height[open_] < self._value(u[open_], piece[open_], state[open_])
        return u, piece, state, stands

    def _value(self, u: Array, piece: Array, state: Array) -> Array:
        panel = piece // _PIECES
        left, right = self._edges[panel * _PIECES], self._edges[(panel + 1) * _PIECES]
        cardinal = BASIS.cardinal(2 * (u - left) / (right - left) - 1)
        return np.einsum("nj,jn->n", self._leaving[state, panel], cardinal)


def draw(solution: Solution, count: int, knots: Array, rng: RandomState) -> Array:
    """`count` independent draws of the logits of some `knots`, with a row for each knot."""
    chain, (mesh, windows, _) = solution.chain, solution.layout
    passes, result = Passes(chain, solution.layout), np.empty((len(knots), count))
    edges = (mesh.edges[:-1, None] + np.outer(mesh.half, _MARKS[:-1] + 1)).ravel()
    edges, rows = np.append(edges, mesh.edges[-1]), {k: i for i, k in enumerate(knots.tolist())}
    rates = np.vstack((passes.rates, np.full(STATES, _NO_RATE)))

    u, pieces = np.full(count, edges[-1]), np.full(count, len(edges) - 1)
    states = np.zeros(count, np.intp)
    for stretch in passes.last_first():
        for k, leaving in zip(reversed(stretch.knots), reversed(stretch.leaving), strict=True):
            first, last = windows[:, k] * _PIECES
            envelope = _Envelope(leaving[:, :, 0], edges[first : last + 1], rates[k])
            links = chain.links[min(k + 1, chain.knots - 1)]
            left = np.arange(count)
            for round_ in range(_MAX_ROUNDS):
                failed = []
                for block in blocks(len(left), _BLOCK):
                    some = left[block]
                    piece = np.minimum(pieces[some], last) - first
                    found = envelope.propose(u[some], piece, links.take(states[some], axis=1), rng)
                    stands = found[3] | (round_ == _MAX_ROUNDS - 1)
                    done = some[stands]
                    u[done], states[done] = found[0][stands], found[2][stands]
                    pieces[done] = found[1][stands] + first
                    failed.append(some[~stands])
                if not failed:
                    break
                left = np.concatenate(failed)
            if k in rows:
                result[rows[k]] = u
    return result
