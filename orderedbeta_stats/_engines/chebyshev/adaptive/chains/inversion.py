"""The inverse Rosenblatt map, and truncated beta quantiles for the Gibbs sampler."""

import numpy as np

from ....._blocks import BLOCK, blocks
from ....._typing import Array
from ...panels.shortcut import WORTHWHILE, Function, thin
from ...panels.table import expit
from .chain import Chain
from .component import Component


def invert_chain(chain: Chain, values: Array) -> Array:
    """Turn rows of uniform `values` into draws, in place.

    From the top down, solve ``F_k(X_k) = U_k F_k(X_(k+1))``. Return whether each row
    left the windows of the tables, which random rows never do.
    """
    count = len(values)
    current = np.full(count, np.inf)
    strayed = np.zeros(count, bool)
    for k in reversed(range(len(chain.tables))):
        table, column = chain.tables[k], values[:, k]
        deficit: Function = table.deficit
        invert: Function = table.invert
        if count >= WORTHWHILE:
            sample = thin(current)
            deficit = table.fast_deficit(sample, count)
            invert = table.fast_invert(deficit(sample) - np.log(thin(column)), count)

        for block in blocks(count, BLOCK):
            above, target = current[block], -np.log(column[block])
            top = k + 1 == len(chain.tables)
            u = np.minimum(invert(target if top else target + deficit(above)), above)
            # The ends of the cube go to the ends of the conditional support.
            np.copyto(u, above, where=target == 0)
            u[target == np.inf] = -np.inf
            strayed[block] |= ((u < chain.lowest[k]) & (u > -np.inf)) | (u > chain.highest[k])
            current[block] = u
            column[block] = expit(u) if top else np.minimum(expit(u), values[block, k + 1])
    return strayed


class TruncatedBeta:
    """Quantiles of a beta variable between limits, however far out in a tail."""

    def __init__(self, a: Array, b: Array, extent: float) -> None:
        self._tails = Component.between(a, b, None, None, extent).tails
        self._peak = np.log(a / b)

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
