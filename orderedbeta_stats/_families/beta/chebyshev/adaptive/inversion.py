"""The inverse Rosenblatt map of a chain, with shortcuts for thousands of draws."""

import numpy as np

from ....._numerics.panels.logits import expit
from ....._numerics.panels.mesh import nodes
from ....._tools import BLOCK, Array, blocks, paced
from .cumulative import Cumulative
from .shortcut import sample_of
from .stacks import LogStack


def _table(message: LogStack, reach: float) -> Cumulative:
    """A message as a distribution function. A damped one has no total, and ends at `reach`."""
    edges, logs = message.edges.real, message.logs[:, 0]
    if message.rate is None or not message.rate[0]:
        return Cumulative(edges, logs)
    edges = edges[: edges[1:-1].searchsorted(reach, side="right") + 2]
    logs = logs[: len(edges) - 1] + message.rate[0] * (nodes(edges) - edges[-1])
    return Cumulative(edges, logs - logs[-1, -1])


def invert_chain(messages: list[LogStack], values: Array) -> None:
    """Turn rows of uniform `values` into draws, in place.

    From the top down, solve ``F_k(X_k) = U_k F_k(X_(k+1))``.
    """
    count = len(values)
    current = np.full(count, np.inf)
    for k in paced(range(len(messages))[::-1], "the sample is large"):
        table, column = _table(messages[k], current.max()), values[:, k]
        sample = sample_of(current)
        deficit = table.fast_deficit(sample, count)
        invert = table.fast_invert(deficit(sample) - np.log(sample_of(column)), count)

        for block in blocks(count, BLOCK):
            above, target = current[block], -np.log(column[block])
            top = k + 1 == len(messages)
            u = np.minimum(invert(target if top else target + deficit(above)), above)
            # The ends of the cube go to the ends of the conditional support.
            np.copyto(u, above, where=target == 0)
            u[target == np.inf] = -np.inf
            current[block] = u
            column[block] = expit(u) if top else np.minimum(expit(u), values[block, k + 1])
