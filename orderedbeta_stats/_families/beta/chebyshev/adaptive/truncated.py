"""Truncated beta distributions, for the Gibbs sampler."""

import numpy as np

from ....._tools import Array
from .solution import AdaptiveSolution


class TruncatedBeta:
    """Quantiles of a beta variable between limits, however far out in a tail."""

    def __init__(self, solution: AdaptiveSolution) -> None:
        """`solution` is that of the variable alone."""
        self._tails = solution.marginal(0).tails
        self._peak = solution.marginal(0).median_logit

    def quantile(self, q: Array, low: Array, high: Array) -> Array:
        """The logit at a uniform `q`, between the logits `low` and `high`."""
        result = np.empty(len(q))
        mirrored = low > self._peak
        sides = (~mirrored, 1, low, high), (mirrored, -1, -high, -low)
        for table, (rows, sign, begin, end) in zip(self._tails, sides, strict=True):
            if rows.any():
                least = table.deficit(end[rows])
                mass = -np.expm1(least - table.deficit(begin[rows]))
                result[rows] = sign * table.invert(least - np.log1p(-q[rows] * mass))
        return np.minimum(np.maximum(result, low), high)
