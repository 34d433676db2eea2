"""Fixed grids of panels, and the choice of one for each table.

Panels are even in ``theta = arcsin(sqrt(x))``, where every beta density of a given
``a + b`` has the same width. Edge j of a grid of S steps lies at ``theta = j pi / 2S``.
Below j = 1 and above j = S - 1 the panels go on in the logit, and widen geometrically. A
table gets the slice that holds its weights, with one more panel at each end, which stands
for all that lies beyond.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...._caching import cached_property
from ...._typing import Array
from ..panels.basis import Basis

# With no linear solves to pay for, more nodes than the adaptive route's come cheaper.
BASIS = Basis(24)

# The width of the first panel in a tail, in logits.
_TAIL = 2.5

# A slice reaches where each weight has fallen by this many e-foldings, times its fineness.
_DEPTH = 42.0

# Numbers of steps are rounded up to a power of this, so that tables can share a grid.
_RATIO = 2**0.25

# A table with up to this many levels, and this sum of shapes, has a small grid.
_FEW = 32
_SMALL_TOTAL = 2000

# Edges about a point of interest, in widths of the panel that holds it.
_NEAR_POINT = np.array([-0.4, 0, 0.4])


class Layout(NamedTuple):
    """Edges `first` to `last` of the grid of `steps` steps, refined by `fineness`."""

    fineness: int
    steps: int
    first: int
    last: int


def layout(a: Array, b: Array, pool: int, height: int, fineness: int) -> Layout:
    """The layout for one table. `pool` and `height` are those of the plan."""
    if len(a) <= _FEW:
        first, second = a.tolist(), b.tolist()
        total = sum(first) + sum(second)
        # A small grid has little to slice off, so the cheapest bound on the reach will do.
        if total <= _SMALL_TOTAL:
            size, least = max(first) + max(second), (min(first), min(second))
            bounds = [_power_reach(math, shape, shape / size, fineness) for shape in least]
            return Layout(*_fields(math, bounds, total, height, fineness))
    reaches, pooled = _spans(a, b, pool, fineness)
    return Layout(*_fields(math, reaches.tolist(), float(pooled), height, fineness))


def layouts(a: Array, b: Array, pool: int, height: int, fineness: int) -> Array:
    """The same for rows of shapes, as rows."""
    return np.array(_fields(np, *_spans(a, b, pool, fineness), height, fineness), np.int64).T


def _power_reach(xp: Any, shape: Any, mean: Any, fineness: int) -> Any:
    """The log of an angle below which a weight has died, from its power of x alone."""
    return (xp.log(mean) - _DEPTH * fineness / shape - 1) / 2


def _spans(a: Array, b: Array, pool: int, fineness: int) -> tuple[Array, Array]:
    """How far the weights reach towards 0 and 1, as logs of angles; and their pooled size."""
    shapes, size = np.array((a, b)), a + b
    mean = shapes / size
    # Unless that passes the end, a weight falls nearly as a normal density in theta does.
    angle = np.arcsin(np.sqrt(mean)) - np.sqrt(_DEPTH * fineness / (size + shapes[::-1]))
    reaches = np.fmax(np.log(angle), _power_reach(np, shapes, mean, fineness)).min(axis=-1)
    pooled = size.sum(axis=-1)
    return reaches, np.minimum(pooled, pool * size.max(axis=-1)) if pool < a.shape[-1] else pooled


def _fields(xp: Any, reaches: Any, pooled: Any, height: int, fineness: int) -> tuple[Any, ...]:
    """The fields of a `Layout`: floats with `math` as `xp`, or arrays with NumPy."""
    # Variables that press together are narrower, and a long run of them makes F steep.
    steps = pooled**0.5 * (0.37 + 0.0012 * height) + 4.5
    steps = fineness * xp.floor(_RATIO ** xp.ceil(xp.log(steps) / math.log(_RATIO)) + 0.5)
    ends = []
    for reach in reaches:
        # The log of the edge's index; where that is below 1, go on into the tail.
        log = reach + xp.log(steps * 2 / math.pi)
        tail = fineness * xp.log2(1 - 2 * log * (log < 0) / _TAIL)
        ends.append(xp.floor(xp.exp(log * (log > 0)) - tail) - 1)
    # Coarser ends give fewer distinct layouts in a batch.
    unit = 2 ** xp.floor(xp.log2((steps - ends[0] - ends[1]) // 24 + 1))
    return fineness + 0 * steps, steps, ends[0] // unit * unit, steps - ends[1] // unit * unit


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

    def sliced(self, first: int, last: int) -> "Grid":
        """The panels from `first` up to `last`."""
        result = object.__new__(Grid)
        result.edges, result.half = self.edges[first : last + 1], self.half[first:last]
        result.centre, result.origin, result.panels = self.centre, self.origin, last - first
        result._offsets, result.logs = self._offsets[:, first:last], self.logs[:, :, first:last]
        return result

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
