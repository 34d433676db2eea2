"""Stacks of increasing piecewise polynomials, where each point picks its own function.

A *cell* is the gap between two neighbouring nodes. There a low degree is enough, so a
point costs one short Horner loop.
"""

from bisect import bisect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._tools import Array
from .basis import Basis, locate

# From a chord, Newton's method takes three or four steps, and the last is below this.
_MAX_STEPS = 8
_LAST_STEP = 1e-8

# Up to this many points, a few large NumPy calls beat a loop of small ones.
_FEW_POINTS = 200


def horner(powers: Array | Sequence[float], s: Any) -> Any:
    """A polynomial, highest power first, at `s`: floats, or arrays with an entry a point."""
    value = powers[0] * s
    for power in powers[1:-1]:
        value += power
        value *= s
    return value + powers[-1]


def _newton_step(powers: Array | Sequence[float], s: Any) -> Any:
    if isinstance(powers, np.ndarray) and len(s) < _FEW_POINTS:
        terms = np.empty(powers.shape)
        terms[:-1], terms[-1] = s, 1
        np.multiply.accumulate(terms[::-1], out=terms[::-1])
        slope = np.arange(len(powers) - 1.0, 0, -1).dot(powers[:-1] * terms[1:])
        return np.add.reduce(powers * terms) / (abs(slope) + 1e-300)
    slope, value = powers[0] * 1, powers[0] * s + powers[1]
    for power in powers[2:]:
        slope *= s
        slope += value
        value *= s
        value += power
    return value / (abs(slope) + 1e-300)


def _root(powers: Array, s: Array) -> Array:
    """A root in [-1, 1] of each increasing polynomial, from the start `s`."""
    result, places = s.copy(), np.arange(len(s))
    for _ in range(_MAX_STEPS):
        s, before = np.minimum(np.maximum(s - _newton_step(powers, s), -1), 1), s
        restless = np.abs(s - before) > _LAST_STEP
        count = np.count_nonzero(restless)
        if count < len(s) / 2:
            result[places] = s
            if not count:
                return result
            places, s, powers = places[restless], s[restless], powers[:, restless]
    # Where the function is so flat that its slope is noise, bisect.
    low, high = np.full(len(s), -1.0), np.ones(len(s))
    for _ in range(52):
        middle = (low + high) / 2
        right = horner(powers, middle) < 0
        low, high = np.where(right, middle, low), np.where(right, high, middle)
    result[places] = high
    return result


class Pieces:
    """Functions with the nodal `values`, shaped ``(functions, panels, nodes)``.

    They have one row of `edges`, or take turns at several. If `points` is given, about that many
    will be asked for, and where it pays all the cells are made ready at once.
    """

    def __init__(self, basis: Basis, edges: Array, values: Array, points: int = 0) -> None:
        self._basis, self._edges, self._values = basis, edges, np.ascontiguousarray(values)
        self._ready = None
        if points > values.size // 8:
            powers = self._values.reshape(-1, basis.size) @ basis.cells.reshape(-1, basis.size).T
            self._ready = powers.reshape(-1, basis.cells.shape[1])

    def _ends(self, function: Array, panel: Array) -> tuple[Array, Array]:
        if self._edges.ndim == 1:
            return self._edges[panel], self._edges[panel + 1]
        row = function % len(self._edges)
        return self._edges[row, panel], self._edges[row, panel + 1]

    def locate(self, function: Array, u: Array) -> tuple[Array, Array, Array]:
        """The panel and cell of each point, and its place there; ends stand for all beyond."""
        edges = self._edges if self._edges.ndim == 1 else self._edges[function % len(self._edges)]
        nodes, (panel, t) = self._basis.nodes, locate(edges, u)
        # The nodes are even in this angle. Its rounding moves a point only just out of its cell.
        cell = np.fmin(np.arccos(-t) * ((len(nodes) - 1) / np.pi), len(nodes) - 2).astype(np.intp)
        left = nodes[cell]
        return panel, cell, 2 * (t - left) / (nodes[cell + 1] - left) - 1

    def _powers(self, function: Array, panel: Array, cell: Array) -> Array:
        if self._ready is None:
            values = self._values[function, panel]
            return (self._basis.cells[cell] @ values[:, :, None])[:, :, 0].T
        index = (function * self._values.shape[1] + panel) * (self._basis.size - 1) + cell
        return self._ready.take(index, axis=0).T.copy()

    def at(self, function: Array, panel: Array, cell: Array, s: Array) -> Array:
        """The value of each point's `function`, at the places that `locate` gave."""
        return horner(self._powers(function, panel, cell), s)

    def invert(self, function: Array, target: Array) -> tuple[Array, Array]:
        """The point at which each `function` reaches its `target`, and that point's panel."""
        size, nodes, flat = self._basis.size, self._basis.nodes, self._values.reshape(-1)
        length = self._values.shape[1] * size
        rung = self._last_below(function, target, length)
        panel, cell = np.divmod(rung, size)
        cell = np.minimum(cell, size - 2)
        rung = function * length + panel * size + cell
        low = flat[rung]
        share = np.fmin(np.fmax((target - low) / (flat[rung + 1] - low), 0), 1)

        powers = self._powers(function, panel, cell)
        powers[-1] -= target
        # The parabola through the cell's ends saves a step of Newton's.
        s, bend = 2 * share - 1, np.fmin(np.fmax(powers[-3] / powers[-2], -0.5), 0.5)
        s, left = _root(powers, s + bend * (1 - s * s)), nodes[cell]
        along = (left + 1) + (nodes[cell + 1] - left) * (s + 1) / 2
        left, right = self._ends(function, panel)
        return left + (right - left) * along / 2, panel

    def invert_tilted(
        self, function: Array, target: Array, rate: Array, limit: Array, logarithmic: bool
    ) -> tuple[Array, Array]:
        """`invert` each function times ``exp(rate * (u - limit))``, at a point below `limit`.

        If `logarithmic`, the values and the `target` are logs.
        """
        size, flat, length = self._basis.size, self._values.reshape(-1), self._values[0].size
        limit = np.minimum(limit, self._ends(function, np.array(self._values.shape[1] - 1))[1])

        def offset(rung: Array) -> Array:
            left, right = self._ends(function, rung // size)
            return (left - limit) + (right - left) * (self._basis.nodes[rung % size] + 1) / 2

        # 1. The last node at which the product is below its target.
        rung, span = np.zeros(len(target), np.intp), length
        while span > 1:
            half = span // 2
            t = offset(rung + half)
            value = flat[function * length + rung + half]
            value = value + rate * t if logarithmic else value * np.exp(rate * t)
            rung += half * ((t < 0) & (value < target))
            span -= half
        rung -= rung % size == size - 1

        # 2. Newton's method on the log, which is concave, within a bracket in that node's cell.
        start, powers = offset(rung), self._powers(function, *np.divmod(rung, size))
        # The limit may be so far off that an offset from it has too few digits for the result.
        (left, right), node = self._ends(function, rung // size), self._basis.nodes[rung % size]
        half_width = (right - left) * (self._basis.nodes[rung % size + 1] - node) / 4
        slopes = powers[:-1] * np.arange(len(powers) - 1, 0, -1)[:, None]
        low, high = np.full(len(rung), -1.0), np.fmin(-start / half_width - 1, 1)
        s = high
        for _ in range(60):
            value, slope = horner(powers, s), horner(slopes, s)
            residual = value - target if logarithmic else np.log(value / target)
            residual += rate * (start + half_width * (s + 1))
            low, high = np.where(residual > 0, low, s), np.where(residual > 0, s, high)
            step = residual / ((slope if logarithmic else slope / value) + rate * half_width)
            s = np.where((s - step >= low) & (s - step <= high), s - step, (low + high) / 2)
            if ((np.abs(step) < _LAST_STEP) | (high - low < 1e-15)).all():
                break
        return left + ((right - left) * (node + 1) / 2 + half_width * (s + 1)), rung // size

    def descend_one(
        self, start: float, lower: Callable[[float], float]
    ) -> tuple[float, int, float]:
        """`invert` the first function at ``lower(its value at start)``, and return that too.

        This is for one point. Floats are ten times quicker than arrays of one.
        """
        edges, nodes, values = self._edges.tolist(), self._basis.nodes.tolist(), self._values[0]
        panel = bisect(edges, start, 1, len(edges) - 1) - 1
        t = min(max(2 * (start - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1, -1), 1)
        cell = bisect(nodes, t, 1, len(nodes) - 1) - 1
        powers = self._basis.cells[cell].dot(values[panel]).tolist()
        target = lower(horner(powers, 2 * (t - nodes[cell]) / (nodes[cell + 1] - nodes[cell]) - 1))

        panel, cell = divmod(int(values.ravel()[1:].searchsorted(target)), len(nodes))
        cell = min(cell, len(nodes) - 2)
        powers, s = self._basis.cells[cell].dot(values[panel]).tolist(), 0.0
        powers[-1] -= target
        for _ in range(_MAX_STEPS):
            s, before = min(max(s - _newton_step(powers, s), -1.0), 1.0), s
            if abs(s - before) < _LAST_STEP:
                break
        else:
            s = _root(np.array(powers)[:, None], np.zeros(1))[0]
        along = (nodes[cell] + 1) + (nodes[cell + 1] - nodes[cell]) * (s + 1) / 2
        return edges[panel] + (edges[panel + 1] - edges[panel]) * along / 2, panel, target

    def _last_below(self, function: Array, target: Array, length: int) -> Array:
        """The last node, counted along each function, with a value below the target."""
        ladders = self._values.reshape(-1, length)
        if len(ladders) == 1:
            return ladders[0, 1:].searchsorted(target)
        flat, start = ladders.reshape(-1), function * length
        rung = start.copy()
        while length > 1:
            half = length // 2
            rung += half * (flat.take(rung + half) < target)
            length -= half
        return rung - start
