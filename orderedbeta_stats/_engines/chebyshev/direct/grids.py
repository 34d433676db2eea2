"""Fixed grids of panels, and the choice of one for each table.

Panels are even in ``theta = arcsin(sqrt(x))``, where every beta density of a given
``a + b`` has the same width. Edge j of a grid of S steps lies at ``theta = j pi / 2S``.
Below j = 1 and above j = S - 1 the panels go on in the logit, and widen geometrically. A
table gets the slice that holds its weights, with one more panel at each end, which stands
for all that lies beyond.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ...._typing import Array
from ..panels.basis import Basis

# With no linear solves to pay for, more nodes than the adaptive route's come cheaper.
BASIS = Basis(24)

# The width of the first panel in a tail, in logits.
_TAIL = 2.5

# A slice reaches where each weight has fallen by this many e-foldings, times its fineness.
_DEPTH = 44.0

# Numbers of steps are rounded up to a power of this, so that tables can share a grid.
_RATIO = 2**0.25

# Edges about a point of interest, in widths of the panel that holds it.
_NEAR_POINT = np.array([-0.5, -0.25, 0, 0.25, 0.5])


class Layout(NamedTuple):
    """Edges `first` to `last` of the grid of `steps` steps, refined by `fineness`."""

    fineness: int
    steps: int
    first: int
    last: int


def layouts(a: Array, b: Array, pool: int, fineness: Array | int) -> Array:
    """A `Layout` for each table, as rows. Up to `pool` variables may press together."""
    shapes, size = np.array((a, b)), a + b
    pooled = np.minimum(size.sum(axis=1), pool * size.max(axis=1))
    steps = np.sqrt(pooled) * (0.45 + 0.012 * np.sqrt(pool)) + 6
    steps = fineness * np.rint(_RATIO ** np.ceil(np.log(steps) / np.log(_RATIO)))

    # How far each weight reaches towards 0, and towards 1: as if it were normal in theta,
    # or, where that passes the end, as a power of x.
    depth, mean = _DEPTH * np.reshape(fineness, (-1, 1)), shapes / size
    angle = np.maximum(np.arcsin(np.sqrt(mean)) - np.sqrt(depth / (size * (2 - mean))), 0)
    reach = np.maximum(2 * np.log(np.tan(angle)), np.log(mean) - depth / shapes - 1).min(axis=2)

    beyond = np.maximum(2 * np.log(np.tan(np.pi / 2 / steps)) - reach, 0)
    edge = np.maximum(np.arctan(np.exp(reach / 2)) * (2 / np.pi) * steps, 1)
    edge = np.floor(edge - fineness * np.log2(1 + beyond / _TAIL)) - 1
    # Coarser ends give fewer distinct layouts in a batch.
    unit = 2 ** np.floor(np.log2(np.maximum((steps - edge[0] - edge[1]) / 8, 1)))
    edge = np.floor(edge / unit) * unit
    return np.array((fineness + 0 * steps, steps, edge[0], steps - edge[1]), np.int64).T


@lru_cache(maxsize=64)
def grid(layout: Layout) -> "Grid":
    """The grid that a layout describes."""
    fineness, steps, first, last = layout
    index = np.arange(first, last + 1)
    outward = np.minimum(index, steps - index)
    edges = 2 * np.log(np.tan(np.pi / 2 * np.maximum(outward, 1) / steps))
    edges -= _TAIL * (2 ** (np.maximum(1 - outward, 0) / fineness) - 1)
    edges = np.where(index > outward, -edges, edges)
    centre = edges[(max(first, 1) + min(last, steps - 1)) // 2 - first]
    return Grid(edges[:, None], centre)


class Grid:
    """Panels between the logits `edges`: one column for all tables, or a column for each.

    Values at the nodes have the shape ``(nodes, panels, columns)``. Logs are measured
    from their values at the logit `centre`, so that large shapes cost few digits.
    """

    def __init__(self, edges: Array, centre: float) -> None:
        self.edges, self.centre, self.panels = edges, centre, len(edges) - 1
        self.half = (edges[1:] - edges[:-1]) / 2
        self._offsets = (edges[:-1] - centre) + self.half * (BASIS.nodes + 1)[:, None, None]
        #: ``log x`` and ``log(1 - x)`` at the centre.
        self.origin = special.log_expit([centre, -centre])
        x, y = np.exp(self.origin)
        #: The changes in ``log x`` and ``log(1 - x)``, the log of the half width, and 1.
        self.logs = np.ones((4, *self._offsets.shape))
        self.logs[0] = _log_growth(x, y, self._offsets)
        self.logs[1] = _log_growth(y, x, -self._offsets)
        self.logs[2] = np.log(np.maximum(self.half, 1e-300))

    @cached_property
    def u(self) -> Array:
        """The logits of the nodes."""
        return self.centre + self._offsets

    @cached_property
    def sides(self) -> Array:
        """x and 1 - x at the nodes."""
        return special.expit([self.u, -self.u])

    def refined_at(self, points: Array) -> "Grid":
        """This grid with narrower panels near the logits `points`, for tails there."""
        edges = self.edges[:, 0]
        points = points[(points > edges[2]) & (points < edges[-3])]
        width = 2 * self.half[edges.searchsorted(points) - 1]
        more = np.clip(points[:, None] + width * _NEAR_POINT, edges[1], edges[-2])
        return Grid(np.union1d(edges, more)[:, None], self.centre)

    def cut_at(self, limits: Array) -> "Grid":
        """A grid for each column of logits `limits`, with those as edges."""
        inner = np.clip(limits, self.edges[1], self.edges[-2])
        edges = np.vstack((np.broadcast_to(self.edges, (len(self.edges), limits.shape[1])), inner))
        return Grid(np.sort(edges, axis=0), self.centre)


def _log_growth(x: float, y: float, offset: Array) -> Array:
    """``log(expit(logit(x) + offset) / x)``, to relative accuracy; y is 1 - x."""
    far = np.minimum(offset + 600, 0)  # Out here it is linear, and the exponential overflows.
    change = y * np.expm1(far - offset)
    result = far - np.log1p(change)
    cancels = change < -0.5
    result[cancels] = -np.log(x + y * np.exp(-offset[cancels]))
    return result
