"""Tilted weights on panels that are fitted to each table: the direct route for hard tables."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ....._numerics.grid import ALONG, EPS, LOG_FLOOR, NODES, Grid
from ....._orders import Graph, pass_limits
from ....._tools import BLOCK, Array, blocks, cached_property
from ..recursion import Plan
from ..results import LEAST_SIZE, Estimate, Tables
from . import long_chains, spacing, tilts
from .tilts import Tilt
from .weights import Weights

#: Panels are asked for where each weight has fallen by these e-foldings, to the left and right.
DEPTHS = np.array([-48, -25, -12, -4.5, -1, -0.15, 0.15, 1, 4.5, 12, 25, 48])

# A panel resolves a normal density over this many standard deviations, and an exponential over
# this many e-foldings.
_DEVIATIONS = 3.5
_E_FOLDINGS = 6.0

# Variables that press together are narrower. At the middle `DEPTHS`, panels span this many of the
# standard deviations that they would have if they were tied.
_BULK = slice(3, 9)
_POOLED_DEVIATIONS = np.array([4.0, 3.0, 2.7, 2.7, 3.0, 4.0])[:, None, None]

# In a long chain, panels are also asked for at these many spreads from each level.
_NEAR_LEVEL = np.arange(-7.5, 8, 2.5)[:, None]

# Tiny shapes put levels millions of logits out, where their tilted weights are flat. They are
# written about a logit within this distance of 0, so that an offset keeps its digits.
_FARTHEST_CENTRE = 50.0

# A tilt more than doubles the time, and is not needed if the order costs the mode about so many
# e-foldings. More variables have narrower panels, and bear up to twice as many.
_MILD = 9.0

# The windows of a long chain are short, so this many weights are made in one go.
_TOGETHER = 32

# Tables whose panels are laid in one go, times the square of their length.
_AT_ONCE = 2**17


def demands(tilt: Tilt, offsets: Array) -> Array:
    """The width of panel that resolves each weight at these offsets from its centre."""
    slope, curvature = tilt.shape(offsets)
    # For a normal density, the second of these is the first again.
    rate = np.maximum(np.sqrt(curvature), slope / np.sqrt(1 + 2 * np.abs(tilt.log(offsets))))
    return _DEVIATIONS / (rate + 1e-300)


def rows(array: Array) -> Array:
    """``(points, tables, variables)`` with one row for each table."""
    return array.transpose(1, 0, 2).reshape(array.shape[1], -1)


class FittedLayout(NamedTuple):
    """A tilt and a grid; for a long chain, also the logits between which each level is held."""

    tilt: Tilt
    grid: Grid
    spans: Array | None = None

    @property
    def panels(self) -> int:
        """The most that any function has."""
        if self.spans is None:
            return self.grid.panels
        return int(np.diff(self.windows(), axis=0).max())

    def windows(self) -> Array:
        """Each level's first panel, and the one after its last. The outer two are spare.

        Neither ever falls along the chain, which the route relies on.
        """
        assert self.spans is not None
        inner = self.grid.edges[1:-1, 0]
        first = inner.searchsorted(self.spans[0], side="right") - 1
        last = inner.searchsorted(self.spans[1]) + 2
        return np.array([np.minimum.accumulate(first[::-1])[::-1], np.maximum.accumulate(last)])

    def weights(self, tables: Tables, keep: bool) -> Weights:
        return FittedWeights(tables, self)


def layouts(
    tables: Tables, graph: Graph, plan: Plan, fineness: int, cells: int
) -> Iterator[tuple[Array, FittedLayout]]:
    """Blocks of tables with about so many panels in all, and the layout of each block."""
    pairs = np.array(graph.pairs, np.intp).reshape(-1, 2)
    long = graph.is_chain and graph.n >= long_chains.LONG
    for chunk in blocks(len(tables.a), 1 if long else _AT_ONCE // graph.n**2):
        some = tables.take(chunk)
        model = long_chains.levels(some, graph, fineness) if long else None
        if model is None:
            centre, flows, _ = tilts.isotonic(some, graph)
        else:
            centre = np.clip(model.centre, -_FARTHEST_CENTRE, _FARTHEST_CENTRE)
            centre, flows = np.clip(centre, *some.logits()), model.flows[None]
        tilt = tilts.tilt(some, pairs, centre, flows)
        if not np.isfinite(tilt.log_peak).all():
            continue
        edges, spans = _lay(some, tilt, flows.sum(axis=1), graph, plan.pool, model, fineness)
        is_plain = fineness == 1 and model is None and some.all_pulls() is None
        if is_plain and (mild := _is_mild(tilt)).any():
            tilt = tilt.undone(some, mild)

        # Tables with no pull are quicker, and so are kept together.
        order = np.lexsort((edges.panels, tilt.pull.any(axis=1)))
        for block in blocks(len(order), cells // (int(edges.panels.mean()) + 2)):
            members = order[block]
            layout = FittedLayout(tilt.take(members), edges.grid(members), spans)
            yield members + chunk.start, layout


def _is_mild(tilt: Tilt) -> Array:
    """Whether each table has pulls, but so weak that its panels will do without them."""
    cost = (tilt.pull**2 / (2 * tilt.size * tilt.p * (1 - tilt.p))).sum(axis=1)
    return (cost > 0) & (cost < min(_MILD + (tilt.pull.shape[1] - 3) / 3, 2 * _MILD))


def _lay(
    tables: Tables,
    tilt: Tilt,
    flow: Array,
    graph: Graph,
    pool: int,
    model: long_chains.Levels | None,
    fineness: int,
) -> tuple[spacing.Edges, Array | None]:
    """The edges for each table, and the `spans` of a long chain."""
    lower, upper = tables.logits()
    points = np.clip(tilt.centre + tilt.reach(DEPTHS * fineness), lower, upper)
    low, high, centre = points[0].copy(), points[-1].copy(), tilt.centre
    if model is not None:
        low, high, centre = np.maximum(low, model.low), np.minimum(high, model.high), model.centre
    # A variable cannot pass its neighbours' windows.
    pass_limits(low, high, graph)
    low, high = np.minimum(low, centre), np.maximum(high, centre)

    points = np.clip(points, low, high)
    widths = demands(tilt, points - tilt.centre)
    if model is None:
        crowd = np.minimum(_crowding(tilt, points[_BULK][[1, -2]] * 1.5 - centre / 2), pool)
        widths[_BULK] *= np.minimum(_POOLED_DEVIATIONS / _DEVIATIONS / np.sqrt(crowd), 1)
    else:
        near = np.clip(centre + _NEAR_LEVEL * model.spread, low, high)[:, None]
        points = np.vstack((points, near))
        widths = np.vstack((widths, np.broadcast_to(model.width, near.shape)))

    # The last coefficients go like the width to the 22nd power, and large counts allow more error.
    widths *= np.maximum(tables.size()[:, None] / max(LEAST_SIZE, tables.a.shape[1]), 1) ** (1 / 40)

    breaks = lower[:, :0]
    if tables.limits is not None:
        # From a limit, the functions fall at rates that add up flows and slopes.
        breaks = np.hstack((lower, upper))
        rate = (flow if model is None else model.flows.max()) + tilt.shape(0.0)[0].sum(axis=1)
        reached = np.array([low <= lower, high >= upper])
        layer = np.where(reached, (_E_FOLDINGS / (rate + 1e-300))[:, None], np.inf)
        points, widths = np.vstack((points, [low, high])), np.vstack((widths, layer))
    edges = spacing.edges(rows(points), rows(widths), low, high, breaks, fineness)
    return edges, None if model is None else np.vstack((low, high))


def _crowding(tilt: Tilt, bulk: Array) -> Array:
    """How many variables overlap each one, where a wider one counts for less."""
    result: Array = np.empty(tilt.size.shape)
    for block in blocks(result.shape[1], _AT_ONCE // result.size):
        low, high, size = (array[:, block, None] for array in (*bulk, tilt.size))
        overlap = (low <= bulk[1][:, None]) & (high >= bulk[0][:, None])
        result[:, block] = (overlap * np.minimum(tilt.size[:, None] / size, 1)).sum(axis=2)
    return result


class FittedWeights(Weights):
    """See `Weights`. Each is 1 at its centre."""

    rescale = True
    floor = 1e-150  # Their panels can be very wide, and no result that they resolve comes near.

    def __init__(self, tables: Tables, layout: FittedLayout) -> None:
        self._tilt, self.grid = layout.tilt, layout.grid
        self.tables, self.n = tables.a.shape
        if tables.limits is not None:
            self.limits = tables.logits().transpose(0, 2, 1)
        if self._tilt.pull.any():
            self.pulls = self._tilt.pull.T
        if layout.spans is not None:
            self.windows = list(map(slice, *layout.windows().tolist()))
        self._made: dict[int, Array] = {}

    def of(self, k: int) -> Array:
        if k not in self._made:
            size = _TOGETHER if self.windows else max(BLOCK // (NODES * self.grid.half.size), 1)
            which = slice(k - k % size, k - k % size + size)
            self._made.update(enumerate(self._make(which), which.start))
        return self._made[k]

    def _make(self, which: slice) -> Iterable[Array]:
        left, half = self.grid.edges[:-1], self.grid.half
        if self.windows is None:
            values = _values(self._tilt.variables(which), left, half)
            # NumPy is slow to broadcast across short rows.
            return values[:, :, None].repeat(2, axis=2) if self.tables == 1 else values[:, :, None]
        windows = [np.arange(window.start, window.stop) for window in self.windows[which]]
        sizes, panels = list(map(len, windows)), np.concatenate(windows)
        variables = np.arange(self.n)[which].repeat(sizes)[:, None]
        values = _values(self._tilt.take((0, variables)), left[panels], half[panels])[:, None]
        return [values[:, :, start:stop] for start, stop in pairwise([0, *accumulate(sizes)])]

    def log_scale(self) -> Estimate:
        terms = self._tilt.log_peak
        return terms.sum(axis=1), self.noise + EPS * (np.abs(terms) + 1).sum(axis=1)

    @cached_property
    def noise(self) -> Array:  # type: ignore[override]
        # This is the size of the terms in each log weight, a standard deviation from its centre.
        # Many weights round independently.
        terms = (self._tilt.size * self._tilt.p).sum(axis=1)
        return EPS * np.sqrt(terms + self.n)


def _values(tilt: Tilt, left: Array, half: Array) -> Array:
    logs = tilt.log((left - tilt.centre) + half * ALONG)
    np.exp(np.maximum(logs, LOG_FLOOR, out=logs), out=logs)
    logs *= half
    return logs
