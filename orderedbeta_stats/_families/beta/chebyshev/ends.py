"""The limits of a marginal density at 0 and at 1."""

from collections.abc import Callable

import numpy as np

from ...._numerics.panels.densities import log_beta
from ...._orders import Graph
from ...._tools import Array, warn
from .complement import LogOrder

# A tail is read at these logits. The last is beyond the floats of x.
_FAR = 50.0 * 2 ** np.arange(5)

# Two logs agree within this share of their logit.
_AGREED = 1e-13


def from_tails(
    log_tail: Callable[[Array, Array, Array], Array], tables: Array, k: int, end: int
) -> Array:
    """For each table, the log of variable k's density at an `end`, as the limit of tail / x.

    This is for smoothing, under which any of several sets may come along to the end.
    """
    u = np.tile(_FAR, len(tables))
    logs = log_tail(tables.repeat(len(_FAR)), np.full(len(u), k), u if end else -u) + u
    logs = logs.reshape(len(tables), -1)
    changes = np.diff(logs)
    settled = np.abs(changes) < _AGREED * _FAR[1:]
    # Under a power of x, or of its log, the changes do not die down.
    endless = ~settled[:, -1] & (np.abs(changes[:, -1]) > 0.9 * np.abs(changes[:, -2]))
    if not (settled[:, -1] | endless).all():
        warn(f"a marginal density nears its limit at {end} too slowly for that to be accurate")
    last = np.where(settled[:, -1], settled.argmax(axis=1), -1)
    return np.where(endless, np.inf * changes[:, -1], logs[np.arange(len(logs)), last])


def from_shapes(
    a: Array, b: Array, graph: Graph, bounds: Array | None, k: int, end: int, log_order: LogOrder
) -> Array:
    """For each table, the log of variable k's density at an `end` times the chance of the order.

    At 0, variable k takes those below it along, so the density goes like a power of x, whose
    exponent is the sum of their a less 1.
    """
    shapes, outer = (b, graph.above) if end else (a, graph.below)
    members, seen, power = [k], {k}, shapes[:, k].copy()
    for v in members:
        if power.min() > 1:
            break
        for i in set(outer[v]) - seen:
            members.append(i)
            seen.add(i)
            power += shapes[:, i]
    result = np.where(power < 1, np.inf, -np.inf)
    if not (power == 1).any():
        return result

    def log_holds(variables: list[int], a: Array, b: Array, bounds: Array | None) -> Array | float:
        part = Graph(len(variables), graph.among(variables))
        own = None if bounds is None else bounds[:, variables]
        return log_order(a[:, variables], b[:, variables], part, own) if variables else 0.0

    # So near 0, a weight is x**(a - 1) / B(a, b), which is the density of a Beta(a, 1) over a.
    a, b, lower = a[power == 1], b[power == 1], members[1:]
    ones = np.ones(a.shape)
    near = log_holds(lower, ones, b, None) if end else log_holds(lower, a, ones, None)
    near -= np.log(shapes[power == 1][:, lower]).sum(axis=1)
    rest = log_holds([v for v in range(graph.n) if v not in seen], a, b, bounds)
    result[power == 1] = near + rest - log_beta(a[:, members], b[:, members]).sum(axis=1)
    return result
