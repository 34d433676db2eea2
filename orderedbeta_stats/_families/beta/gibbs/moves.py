"""The moves of many Markov chains at once. The logits have a row for each variable.

Each move picks a window of a fixed width at random about the present state, proposes a uniform
point in the part of it that keeps the order, and accepts that by Metropolis's rule. Where the order
leaves little room, this is a step of Gibbs sampling.

One variable at a time is not enough. Where the data oppose the order, they press many variables
into a block, which could then move only by its tiny gaps. So `Shifts` moves whole blocks, and
`stretch` relaxes long runs of variables that crowd one another.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...._orders import Graph
from ...._tools import Array, RandomState, groups


class Target(NamedTuple):
    """One table. The shapes and the pulls of any smoothing are columns."""

    a: Array
    b: Array
    pulls: Array
    #: The two rows of each inequality. Those from n on hold the `constants`, which are bounds.
    pairs: Array
    constants: Array
    limits: Array

    @classmethod
    def of(cls, a: Array, b: Array, pulls: Array, graph: Graph, limits: Array) -> "Target":
        """`limits` has two rows of logits."""
        n, each = graph.n, np.arange(graph.n)
        bounds = np.r_[np.c_[n + each, each], np.c_[each, 2 * n + each]]
        pairs = np.r_[np.array(graph.pairs, np.intp).reshape(-1, 2), bounds].T
        return cls(a[:, None], b[:, None], pulls[:, None], pairs, limits.ravel(), limits)

    def log_weight(self, u: Array, rows: Array | slice = slice(None)) -> Array:
        """Each variable's term of the log density of the logits."""
        a, b, below = self.a[rows], self.b[rows], np.minimum(u, 0)
        tails = np.log1p(np.exp(-np.abs(u)))
        return a * below + b * (below - u) - (a + b) * tails + self.pulls[rows] * u


def _step(down: Array, up: Array, width: Array, rng: RandomState) -> Array:
    """A proposal that goes at most so far `down` and `up`."""
    place, share = rng.random((2, *down.shape))
    low, high = -np.minimum(down, width * place), np.minimum(up, width * (1 - place))
    return np.where(high > low, low + share * (high - low), 0)


def _colours(count: int, first: Array, second: Array) -> Array:
    """A number for each of `count` sets, which differs between any `first` and its `second`."""
    ends = np.r_[first, second], np.r_[second, first]
    links = sparse.csr_array((np.ones(len(ends[0]), bool), ends), shape=(count, count))
    starts, others, result = links.indptr.tolist(), links.indices.tolist(), [-1] * count
    for i in range(count):
        taken = {result[other] for other in others[starts[i] : starts[i + 1]]}
        result[i] = next(colour for colour in range(count) if colour not in taken)
    return np.array(result)


class Shifts:
    """Sets of variables with no inequality between any two. Each moves as a whole."""

    def __init__(self, target: Target, sets: Array, spreads: Array) -> None:
        """`sets` numbers each variable's set, or is -1. `spreads` are those of the logits."""
        self._rows = np.flatnonzero(sets >= 0)[sets[sets >= 0].argsort(kind="stable")]
        self._sets = sets[self._rows]
        self._starts = np.flatnonzero(np.diff(self._sets, prepend=-1))
        self._width = 4 * np.minimum.reduceat(spreads[self._rows], self._starts)[:, None]
        # The inequalities that lead into each set from below, and then those out of it upward.
        low, high = np.r_[sets, np.full(len(target.constants), -1)][target.pairs]
        self._walls = []
        for own in high, low:
            (edges,) = np.nonzero((own >= 0) & (low != high))
            edges = edges[own[edges].argsort(kind="stable")]
            starts = np.flatnonzero(np.diff(own[edges], prepend=-1))
            self._walls.append((*target.pairs[:, edges], starts))

    @classmethod
    def of(cls, target: Target, sets: Array, wanted: Array, spreads: Array) -> list["Shifts"]:
        """The moves of the `wanted` ones of any `sets`, in as few turns as their links allow."""
        first, second = sets[target.pairs[:, (target.pairs < len(sets)).all(axis=0)]]
        linked = (first != second) & wanted[first] & wanted[second]
        result, chosen = [], np.flatnonzero(wanted)
        for _, some in groups(_colours(len(wanted), first[linked], second[linked])[chosen]):
            numbers = np.full(len(wanted), -1)
            numbers[chosen[some]] = np.arange(len(some))
            result.append(cls(target, numbers[sets], spreads))
        return result

    def move(self, target: Target, u: Array, logs: Array, rng: RandomState, adapt: bool) -> None:
        """Update the logits `u` and their `logs` of weights, and if `adapt` the widths too."""
        down, up = (np.minimum.reduceat(u[high] - u[low], at) for low, high, at in self._walls)
        step = _step(down, up, self._width, rng)
        new = u[self._rows] + step[self._sets]
        new_logs = target.log_weight(new, self._rows)
        gain = new_logs - logs[self._rows]
        gain = gain if len(step) == len(gain) else np.add.reduceat(gain, self._starts)
        is_kept = gain > -rng.standard_exponential(gain.shape)
        if adapt:  # A window that is far wider than the room gains nothing from growing.
            share = is_kept.mean(axis=1, keepdims=True)
            most = 4 * (down + up).max(axis=1, keepdims=True) + 1e-300
            self._width = np.minimum(self._width * np.exp(2 * share - 1.1), most)
        u[self._rows] = np.where(is_kept[self._sets], new, u[self._rows])
        logs[self._rows] = np.where(is_kept[self._sets], new_logs, logs[self._rows])


def stretch(
    target: Target, u: Array, logs: Array, curvatures: Array, reach: int, rng: RandomState
) -> None:
    """Move every ``2 * reach``-th logit by rank, and carry its neighbours along in proportion.

    A rising map of the logits keeps any order. Each window of ranks moves on its own.
    """
    n, chains = logs.shape
    ranks, columns = u[:n].argsort(axis=0), np.arange(chains)
    old = u[ranks, columns]
    marks = np.arange(-int(rng.random() * 2 * reach), n + 2 * reach, reach).clip(0, n - 1)
    left, middle, right = marks[:-2:2], marks[1:-1:2], marks[2::2]
    inner = (left < middle) & (middle < right)
    if not inner.any():
        return
    left, middle, right = left[inner], middle[inner], right[inner]
    rows = np.arange(left[0], right[-1])
    window, starts = np.repeat(np.arange(len(left)), right - left), left - left[0]
    down, up = old[middle] - old[left], old[right] - old[middle]
    at, variables = old[rows], ranks[rows]
    from_left = (at - old[left][window]) / down[window]
    from_right = (old[right][window] - at) / up[window]
    share = np.nan_to_num(np.where((rows <= middle[window])[:, None], from_left, from_right))
    # The width may depend only on what the move leaves as it is.
    stiffness = np.add.reduceat(share**2 * curvatures[variables], starts)
    crowding = (right - left)[:, None] ** 3 / ((middle - left) * (right - middle))[:, None]
    step = _step(down, up, 5 / np.sqrt(stiffness + crowding / (down + up) ** 2), rng)
    new = at + share * step[window]
    new_logs = target.log_weight(new[..., None], variables)[..., 0]
    is_inside = (new >= target.limits[0, variables]) & (new <= target.limits[1, variables])
    gains = np.where(is_inside, new_logs - logs[variables, columns], -np.inf)
    gain = np.add.reduceat(gains, starts)
    gain += (middle - left - 1)[:, None] * np.log1p(step / down)
    gain += (right - middle - 1)[:, None] * np.log1p(-step / up)
    is_kept = (gain > -rng.standard_exponential(gain.shape))[window]
    u[variables, columns] = np.where(is_kept, new, at)
    logs[variables, columns] = np.where(is_kept, new_logs, logs[variables, columns])
