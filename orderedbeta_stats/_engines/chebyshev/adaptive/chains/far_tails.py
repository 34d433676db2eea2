"""The marginals at points so far out that the tables were trimmed short of them."""

import numpy as np

from ....._typing import Array
from ...panels.densities import log_weight
from .chain import Chain


class FarTails:
    """Theorem 1(iii) and (iv), which cost O(n) a point but then serve every component."""

    def __init__(self, forward: Chain, backward: Chain) -> None:
        self._forward, self._backward = forward, backward
        # The latest points, sorted, and their values. Replaced as one, for threads.
        self._known = np.empty(0), np.empty((3, len(forward.a), 0))

    def log_values(self, k: int, u: Array) -> Array:
        """Rows: the logs of component k's lower tail, upper tail and logit density."""
        result = np.empty((3, len(u)))
        for block in self._forward.point_blocks(len(u)):
            points, values = self._known
            new = np.setdiff1d(u[block], points)
            if len(new):
                if len(self._forward.point_blocks(len(points) + len(new))) > 1:
                    points, values, new = points[:0], values[..., :0], np.unique(u[block])
                places = points.searchsorted(new)
                points = np.insert(points, places, new)
                values = np.insert(values, places, self._compute(new), axis=2)
                self._known = points, values
            result[:, block] = values[:, k, points.searchsorted(u[block])]
        return result

    def _compute(self, u: Array) -> Array:
        below = self._forward.log_values_anywhere(u) - self._forward.log_totals[-1]
        above = self._backward.log_values_anywhere(-u)[::-1]
        terms = below + above
        weight = log_weight(self._forward.a[:, None], self._forward.b[:, None], u)
        return np.array(
            [
                np.logaddexp.accumulate(terms[:0:-1], axis=0)[::-1],
                np.logaddexp.accumulate(terms[:-1], axis=0),
                weight + below[:-1] + above[1:],
            ]
        )
