"""Which levels a line may join: those that the order compares."""

import numpy as np

from .._orders import Structure
from .._tools import Array


class Comparisons:
    """Which levels the order compares, directly or through others."""

    def __init__(self, order: Structure) -> None:
        self._variables, graph = order.variables, order.graph
        self._at_most = [0] * graph.n  # Bit masks of the variables at or below each.
        for v in graph.rising:
            self._at_most[v] = 1 << v
            for lower in graph.below[v]:
                self._at_most[v] |= self._at_most[lower]
        # The number of levels in each variable's part, if that is a tree; otherwise 0.
        self._tree_size = np.zeros(graph.n, np.intp)
        for members in graph.connected():
            if len(graph.among(members)) < len(members):
                self._tree_size[members] = np.bincount(self._variables)[members].sum()
        #: A number for each level that rises with the order.
        self.ranks = np.array([self._at_most[v].bit_count() for v in self._variables])

    def linked(self, first: Array, second: Array) -> Array:
        """Whether each level of `first` is compared with its partner in `second`."""
        pairs = zip(self._variables[first].tolist(), self._variables[second].tolist(), strict=True)
        below = self._at_most
        return np.array([(below[v] >> w | below[w] >> v) & 1 for v, w in pairs], bool)

    def joined(self, path: Array) -> Array:
        """Whether a line should go from each level of `path` to the next.

        A control is linked with every arm, so a line to the nearest alone would mislead.
        """
        near, far = self.linked(path[:-1], path[1:]), self.linked(path[:-2], path[2:])
        result = near.copy()
        result[:-1] &= near[1:] | ~far
        result[1:] &= near[:-1] | ~far
        if len(path) == len(self._variables):  # Some neighbours in a tree are so only by chance.
            run = np.append(0, (~result).cumsum())
            result &= (np.bincount(run)[run] >= self._tree_size[self._variables[path]])[1:]
        return result

    def out_of_order(self, curve: Array, x: Array) -> bool:
        """Whether the levels of a `curve` are a chain that neither rises nor falls with x."""
        rising = curve[self.ranks[curve].argsort(kind="stable")]
        if not self.linked(rising[:-1], rising[1:]).all():
            return False
        ranks = self.ranks[curve]
        steps = (np.diff(ranks[np.lexsort((ranks, sign * x[curve]))]) for sign in (1, -1))
        return all((own < 0).any() for own in steps)
