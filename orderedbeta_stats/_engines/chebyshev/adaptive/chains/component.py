"""The tables of one component, whose logit has the density ``w_k F_(k-1) G_(k+1)``, normalized.

``G`` is the mirror image of ``F``, over the later components. The slope of the log
density is that of ``log w_k`` plus one hazard less the other, so the same primitive,
run from each end, gives each tail to relative accuracy.
"""

import numpy as np

from ....._typing import Array
from ...panels.basis import INTEGRATE, INTEGRATE_BACK, NODES
from ...panels.logits import Weight
from ...panels.mesh import Mesh, after_edges, base_edges, kink_width, resample
from ...panels.table import Table
from ..marginal import Component
from .integral import integrate


def _tabulate(weight: Weight, edges: Array, drift: Array) -> Component:
    """The distribution of a logit with the log density ``log w + (integral of drift)``."""
    lower = integrate(Mesh.from_edges(edges), drift, weight)
    edges, mirror = lower.mesh.edges, weight.mirrored()
    upper = integrate(Mesh.from_edges(-edges[::-1]), -lower.drift[::-1, ::-1], mirror)
    tails = Table(edges, lower.hazard), Table(upper.mesh.edges, upper.hazard)

    # The second mesh resolves the slope in both tails. Integrate it outwards from
    # the anchor, where the log density is minus the log of the area.
    slope = upper.mesh.slope(mirror, upper.drift)
    turn = int(upper.rising.sum())
    rising, falling = slope[:turn] @ INTEGRATE_BACK, slope[turn:] @ INTEGRATE
    rising[:-1] += rising[:0:-1, :1].cumsum(axis=0)[::-1]
    falling[1:] += falling[:-1, -1:].cumsum(axis=0)
    log_values = np.vstack((-rising, falling))[::-1, ::-1] - np.log(upper.area[0])
    return Component(-upper.mesh.edges[::-1], log_values, tails)


def between(
    a: Array, b: Array, before: Table | None, after: Table | None, extent: float
) -> Component:
    """The marginal, given the table of the levels `before` and of those `after`."""
    low_edges, low_hazard = _to_the_end(before, extent)
    high_edges, high_hazard = _to_the_end(after, extent)
    high_edges = -high_edges[::-1]
    edges = np.union1d(low_edges, high_edges)
    edges = edges[(edges >= low_edges[0]) & (edges <= high_edges[-1])]
    drift = resample(low_edges, low_hazard, edges)
    drift -= resample(high_edges, high_hazard[::-1, ::-1], edges)
    return _tabulate(Weight.of(a, b), edges, drift)


def _to_the_end(table: Table | None, extent: float) -> tuple[Array, Array]:
    """Edges and hazard, continued with zeros from where the table stops to `extent`."""
    if table and table.edges[-1] == extent:
        return table.edges, table.hazard
    base = base_edges(extent)
    if not table:
        return base, np.zeros((len(base) - 1, NODES))
    # Coming from above, the tail's hazard falls off at this kink within a thin layer.
    mesh, end = Mesh.from_edges(table.edges), table.edges[-1:]
    layer = -after_edges(-end, kink_width(table.hazard[-1:, -1]), 1.0)
    points = np.hstack((layer, base[None, base > end]))
    mesh, hazard = mesh.cut(table.hazard, mesh.first, points, (table.edges[:1], base[-1:]))
    return mesh.edges, hazard
