"""The inverse Rosenblatt map of a chain."""

import numpy as np

from ....._blocks import BLOCK, blocks
from ....._calls import paced
from ....._typing import Array
from ...panels.shortcut import WORTHWHILE, Function, sample_of
from ...panels.table import expit
from .chain import Chain


def invert_chain(chain: Chain, values: Array) -> Array:
    """Turn rows of uniform `values` into draws, in place.

    From the top down, solve ``F_k(X_k) = U_k F_k(X_(k+1))``. Return whether each row
    left the windows of the tables, which random rows never do.
    """
    count = len(values)
    current = np.full(count, np.inf)
    strayed = np.zeros(count, bool)
    for k in paced(range(len(chain.tables))[::-1], "the sample is large"):
        table, column = chain.tables[k], values[:, k]
        deficit: Function = table.deficit
        invert: Function = table.invert
        if count >= WORTHWHILE:
            sample = sample_of(current)
            deficit = table.fast_deficit(sample, count)
            invert = table.fast_invert(deficit(sample) - np.log(sample_of(column)), count)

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
