"""Plain weights on even grids, which many tables share: the direct route for easy tables.

Panels are even in ``theta = arcsin(sqrt(x))``, where every beta density of a given
``a + b`` has the same width. Edge j of a grid of S steps lies at ``theta = j pi / 2S``.
Below j = 1 and above j = S - 1 the panels go on in the logit, and widen geometrically. A
table gets the slice that holds its weights, with one more panel at each end, which stands
for all that lies beyond.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ....._numerics.grid import BEYOND, EPS, LOG_FLOOR, NODES, SUMMARY, TRUNCATION, Grid
from ....._numerics.operators import ALIKE
from ....._numerics.panels.products import times
from ....._orders import Graph, sides
from ....._tools import Array, cached_property, groups, patterns
from ..recursion import ALL, Plan
from ..results import Estimate, Tables
from .weights import Weights

# The width of the first panel in a tail, in logits.
_TAIL = 2.5

# A slice reaches where each weight has fallen by this many e-foldings, times its fineness.
_DEPTH = 42.0

# Numbers of steps are rounded up to a power of this, so that tables can share a grid.
_RATIO = 2**0.25

# A table with up to this many levels, and this sum of shapes, has a small grid.
_FEW = 32
_SMALL_TOTAL = 2000

# Smoothing presses all the variables together, whatever their data. It takes the panels that this
# many times the counts would.
_SMOOTHED = 3

# The edges on each side of a point of interest, in widths of the panel that holds it.
_NEAR_POINT = 0.4

#: From this many variables on, functions may underflow unless they are rescaled.
RESCALED = 24

# Up to this many numbers, all the weights are made in one go.
_AT_ONCE = 2**18


class EvenLayout(NamedTuple):
    """Edges `first` to `last` of the grid of `steps` steps, refined by `fineness`.

    It has narrower panels near any logits `points`, for tails there.
    """

    fineness: int
    steps: int
    first: int
    last: int
    points: tuple[float, ...] = ()

    @property
    def panels(self) -> int:
        return self.last - self.first + 3 * len(self.points)

    def weights(self, tables: Tables, keep: bool, cut: Array | None = None) -> Weights:
        """The limits become edges, and so does each table's logit in `cut`."""
        own, cuts = grid(self), [] if cut is None else [cut[None]]
        if tables.limits is not None:
            limits = tables.logits().transpose(0, 2, 1).reshape(-1, len(tables.a))
            limits = limits[np.isfinite(limits).any(axis=1)]
            same = cut is None and (limits == limits[:, :1]).all()
            cuts.append(np.unique(limits[:, 0])[:, None] if same else limits)
        return EvenWeights(tables, own.cut_at(np.vstack(cuts)) if cuts else own, keep)


def theta(x: Array) -> Array:
    """The scale on which the panels are even."""
    return np.arcsin(np.sqrt(x))


def layout(tables: Tables, plan: Plan, fineness: int) -> EvenLayout:
    """The layout for one table."""
    (a,), (b,), crowding = tables.a, tables.b, _crowding(tables)
    if len(a) <= _FEW:
        first, second = a.tolist(), b.tolist()
        total = sum(first) + sum(second)
        # A small grid has little to slice off, so the cheapest bound on the reach will do.
        if total <= _SMALL_TOTAL:
            size, least = max(first) + max(second), (min(first), min(second))
            bounds = [_power_reach(math, shape, shape / size, fineness) for shape in least]
            return EvenLayout(*_fields(math, bounds, crowding * total, plan.height, fineness))
    reaches, pooled = _spans(a, b, plan.pool, fineness)
    fields = _fields(math, reaches.tolist(), crowding * float(pooled), plan.height, fineness)
    return EvenLayout(*fields)


def layouts(
    tables: Tables, plan: Plan, fineness: int, cells: int, points: tuple[float, ...]
) -> Iterator[tuple[Array, EvenLayout]]:
    """Blocks of tables with about so many panels in all, and the layout that each block shares."""
    if len(tables.a) == 1:
        yield np.zeros(1, np.intp), layout(tables, plan, fineness)
        return
    reaches, pooled = _spans(tables.a, tables.b, plan.pool, fineness)
    pooled *= _crowding(tables)
    fields = np.array(_fields(np, reaches, pooled, plan.height, fineness), np.int64).T
    kinds = _kinds_of_smoothing(tables, fields[:, 1])
    for _, members in groups(fields[:, 1] * (kinds.max() + 1) + kinds):
        steps = int(fields[members[0], 1])
        # Tables with much the same slice of a grid share one that holds them all.
        first, last = fields[members, 2:].T
        order, start = np.lexsort((last, first)), 0
        while start < len(order):
            some = order[start : start + max(cells // (last - first)[order[start]], 1)]
            union = np.maximum.accumulate(last[some]) - first[some[0]]
            some = some[: max(np.count_nonzero(union * np.arange(1, len(some) + 1) <= cells), 1)]
            ends = int(first[some[0]]), int(last[some].max())
            yield members[some], EvenLayout(fineness, steps, *ends, points)
            start += len(some)


def _kinds_of_smoothing(tables: Tables, steps: Array) -> Array:
    """A number for each large group of tables that can share damped steps, and 0 for the rest."""
    if tables.pulls is None or len(steps) < 2 * ALIKE:
        return 0 * steps
    which = patterns(np.column_stack((tables.pulls, steps)))[1]
    return np.where(np.bincount(which)[which] >= ALIKE, which + 1, 0)


def opposition(tables: Tables, graph: Graph) -> Array:
    """Roughly how many e-foldings each table's inequalities and limits cost it, taken singly."""
    size = tables.a + tables.b
    angle, (low, high) = theta(tables.a / size), sides(graph)
    excess = np.maximum(angle[:, low] - angle[:, high], 0)
    result = excess**2 / (1 / size[:, low] + 1 / size[:, high])
    if tables.limits is not None:
        beyond = angle - np.clip(angle, *theta(tables.ends()))
        result = np.hstack((result, beyond**2 * size))
    return 2 * result.sum(axis=1)


def _crowding(tables: Tables) -> int:
    return 1 if tables.pulls is None else _SMOOTHED


def _power_reach(xp: Any, shape: Any, mean: Any, fineness: int) -> Any:
    """The log of an angle below which a weight has died, from its power of x alone."""
    return (xp.log(mean) - _DEPTH * fineness / shape - 1) / 2


def _spans(a: Array, b: Array, pool: int, fineness: int) -> tuple[Array, Array]:
    """How far the weights reach towards 0 and 1, as logs of angles; and their pooled size."""
    shapes, size = np.array((a, b)), a + b
    mean = shapes / size
    # Unless that passes the end, a weight falls nearly as a normal density in theta does.
    angle = theta(mean) - np.sqrt(_DEPTH * fineness / (size + shapes[::-1]))
    reaches = np.fmax(np.log(angle), _power_reach(np, shapes, mean, fineness)).min(axis=-1)
    pooled = size.sum(axis=-1)
    return reaches, np.minimum(pooled, pool * size.max(axis=-1)) if pool < a.shape[-1] else pooled


def _fields(xp: Any, reaches: Any, pooled: Any, height: int, fineness: int) -> tuple[Any, ...]:
    """The fields of an `EvenLayout`: floats with `math` as `xp`, or arrays with NumPy."""
    # In theta, variables that press together have the standard deviation 1 / (2 sqrt(pooled)), so
    # 0.37 gives a panel 8.5 of those. A long run of them makes F steep, and small counts have
    # wide tails: the other two constants are the least with which usual tables pass.
    steps = pooled**0.5 * (0.37 + 0.0012 * height) + 4.5
    steps = fineness * xp.floor(_RATIO ** xp.ceil(xp.log(steps) / math.log(_RATIO)) + 0.5)
    ends = []
    for reach in reaches:
        # The log of the edge's index; where that is below 1, go on into the tail.
        log = reach + xp.log(steps * 2 / math.pi)
        tail = fineness * xp.log2(1 - 2 * log * (log < 0) / _TAIL)
        ends.append(xp.floor(xp.exp(log * (log > 0)) - tail) - 1)
    return fineness + 0 * steps, steps, ends[0], steps - ends[1]


@lru_cache(maxsize=64)
def grid(layout: EvenLayout) -> "EvenGrid":
    """The grid that a layout describes."""
    fineness, steps, first, last, points = layout
    index = np.arange(first, last + 1)
    outward = np.minimum(index, steps - index)
    edges = 2 * np.log(np.tan(np.pi / 2 * np.maximum(outward, 1) / steps))
    edges -= _TAIL * (2 ** (np.maximum(1 - outward, 0) / fineness) - 1)
    edges = np.where(index > outward, -edges, edges)
    centre = edges[(max(first, 1) + min(last, steps - 1)) // 2 - first]
    if near := [point for point in points if edges[2] < point < edges[-3]]:
        width = np.diff(edges)[edges.searchsorted(near) - 1, None]
        added = np.c_[near] + width * [-_NEAR_POINT, 0, _NEAR_POINT]
        edges = np.union1d(edges, np.clip(added, edges[1], edges[-2]))
    return EvenGrid(edges[:, None], centre)


class EvenGrid(Grid):
    """Logs are measured from their values at the logit `centre`, so that they cost few digits."""

    def __init__(self, edges: Array, centre: float) -> None:
        super().__init__(edges)
        self.centre, offsets = centre, self.offsets(centre)
        #: ``log x`` and ``log(1 - x)`` at the centre.
        self.origin = special.log_expit([centre, -centre])
        x, y = np.exp(self.origin)
        #: The changes in ``log x`` and ``log(1 - x)``, the log of the half width, and 1.
        self.logs = np.ones((4, *offsets.shape))
        self.logs[0], self.logs[1] = _log_growth(x, y, offsets), _log_growth(y, x, -offsets)
        self.logs[2] = np.log(np.maximum(self.half, 1e-300))

    def cut_at(self, limits: Array) -> "EvenGrid":
        """A grid for each column of logits `limits`, with those as edges, but in an end panel."""
        inner = np.clip(limits, self.edges[1], self.edges[-2])
        edges = np.vstack((np.broadcast_to(self.edges, (len(self.edges), limits.shape[1])), inner))
        return EvenGrid(np.sort(edges, axis=0), self.centre)


def _log_growth(x: float, y: float, offset: Array) -> Array:
    """``log(expit(logit(x) + offset) / x)``, to relative accuracy; y is 1 - x."""
    far = np.minimum(offset + 600, 0)  # Out here it is linear, and the exponential overflows.
    change = y * np.expm1(far - offset)
    result = far - np.log1p(change)
    cancels = change < -0.5
    result[cancels] = -np.log(x + y * np.exp(-offset[cancels]))
    return result


@cache
def mass_and_error(panels: int) -> Array:
    """The matrix that gives a weight's mass and its error, from the sizes of its `SUMMARY`."""
    # Rounding in the mass cancels that in the integrals, and is left out.
    matrix = np.zeros((2, 3, panels))
    matrix[0, 0], matrix[1, 1:], matrix[1, 0, [0, -1]] = 1, TRUNCATION, BEYOND
    return matrix.reshape(2, -1)


class EvenWeights(Weights):
    """See `Weights`. They are one matrix product and one exponential, normalized by quadrature."""

    grid: EvenGrid

    def __init__(self, tables: Tables, grid: EvenGrid, keep: bool) -> None:
        a, b, limits, pulls, _ = tables
        self.grid, (self.tables, self.n), self._keep = grid, a.shape, keep
        self.rescale = self.n >= RESCALED or pulls is not None
        self.pulls = None if pulls is None else pulls.T
        if limits is not None:
            self.limits = tables.logits().transpose(0, 2, 1)

        # What multiplies each of the grid's `logs`, as ``(4, variables, tables)``.
        self._factors = factors = np.empty((4, self.n, self.tables))
        factors[0], factors[1], factors[2] = a.T, b.T, 1
        log_x, log_y = grid.origin.tolist()
        factors[3] = (a * log_x + b * log_y - special.betaln(a, b)).T  # It need not be accurate.

        self._sizes = np.empty((2, self.n, self.tables))  # Each weight's mass, and its error.
        self._made: Array | dict[int, Array] = {}
        if self.n * self.tables * grid.panels * NODES <= _AT_ONCE:
            self._made = self._make(ALL)

    def _make(self, which: slice) -> Array:
        factors, logs, panels = self._factors[:, which], self.grid.logs, self.grid.panels
        if self.tables == 1:
            values = times(factors[:, :, 0].T, logs.reshape(4, -1))
        elif self.grid.shared:
            values = logs.reshape(4, -1).T @ factors.transpose(1, 0, 2)
        else:
            values = np.einsum("fjpt,fkt->kjpt", logs, factors)
        values = values.reshape(-1, NODES, panels * self.tables)
        np.exp(np.maximum(values, LOG_FLOOR, out=values), out=values)

        sizes = np.abs(times(SUMMARY, values)).reshape(len(values), -1, self.tables)
        self._sizes[:, which] = (mass_and_error(panels) @ sizes).transpose(1, 0, 2)
        values = values.reshape(-1, NODES, 1, panels, self.tables)
        # NumPy is slow to broadcast across short rows.
        return values.repeat(2, axis=2) if self.tables == 1 and len(values) > 1 else values

    def of(self, k: int) -> Array:
        try:
            return self._made[k]
        except KeyError:
            values = self._make(slice(k, k + 1))[0]
        if self._keep:
            self._made[k] = values
        return values

    def log_scale(self) -> Estimate:
        mass, error = self._sizes
        return -np.add.reduce(np.log(mass)), np.add.reduce(error / mass) + self.noise

    @cached_property
    def noise(self) -> Array:  # type: ignore[override]
        shapes = self._factors[:2]
        moved = np.log(shapes / (shapes[0] + shapes[1])) - self.grid.origin[:, None, None]
        # The size of the terms in each log weight, a few standard deviations from its peak.
        return np.add.reduce(shapes * np.abs(moved) + 2 * shapes**0.5, axis=(0, 1)) * (EPS / 4)
