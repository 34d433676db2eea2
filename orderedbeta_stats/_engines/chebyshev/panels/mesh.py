"""Meshes of panels on the logit axis, and the ways to cut and join them."""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import dtbsv

from ...._typing import Array
from .basis import NODES, WEIGHTS, T, cardinal, restrict
from .logits import Weight

# This far from a weight's peak, its slope is constant to rounding. Clipping here keeps
# overflow and slow subnormal numbers out of the arithmetic.
_SATURATED = 200.0


class Mesh:
    """Adjoining panels for one or more independent rows, stored one row after another.

    Positions are logits, measured from each row's `origin`.
    """

    def __init__(self, left: Array, right: Array, row: Array, origin: Array) -> None:
        self.left, self.right, self.row, self.origin = left, right, row, origin
        self.half = (right - left) / 2
        bounds = row.searchsorted(np.arange(len(origin) + 1))
        self.first, self.last = bounds[:-1], bounds[1:] - 1
        self._origin = origin[row]
        self._along = self.half[:, None] * (T + 1)

    @classmethod
    def from_edges(cls, edges: Array) -> Mesh:
        """A mesh of one row."""
        return cls(edges[:-1], edges[1:], np.zeros(len(edges) - 1, np.intp), np.zeros(1))

    def __len__(self) -> int:
        return len(self.left)

    @property
    def edges(self) -> Array:
        """The edges of a mesh of one row."""
        return np.concatenate((self.left, self.right[-1:]))

    def slope(self, weight: Weight, drift: Array, scale: float = 1.0) -> Array:
        """`drift` plus the slope of the log `weight`, per half panel.

        `scale` changes nothing but the rounding.
        """
        # a (1 - x) - b x, written about its zero so that it keeps relative accuracy.
        a, b, centre, residue = weight
        d = (self._origin - centre + self.left - residue)[:, None] + self._along
        d = np.minimum(np.maximum(d, -_SATURATED), _SATURATED)
        fall = np.expm1(d) / (np.exp(d) / (scale * b) + 1 / (scale * a))
        return (scale * drift - fall) * (self.half / scale)[:, None]

    def integrals(self, values: Array) -> Array:
        """The integral over each panel."""
        return (values @ WEIGHTS) * self.half

    def scan(self, gain: Array, factor: Array | float, start: Array | float) -> Array:
        """y at each left edge, where a panel turns y into ``factor * y + gain``."""
        shifted = np.empty(len(gain))
        shifted[1:] = gain[:-1]
        shifted[self.first] = start
        return dtbsv(1, self._band(factor), shifted, lower=1, diag=1, overwrite_x=1)

    def sum_beyond(self, gain: Array) -> Array:
        """The sum of `gain` over the later panels of the same row."""
        shifted = np.empty(len(gain))
        shifted[:-1] = gain[1:]
        shifted[self.last] = 0
        return dtbsv(1, self._band(1.0), shifted, lower=1, diag=1, trans=1, overwrite_x=1)

    def _band(self, factor: Array | float) -> Array:
        band = np.empty((2, len(self.left)), order="F")
        band[1] = -factor
        band[1, self.last] = 0
        return band

    def shifted(self, shift: Array, origin: Array) -> Mesh:
        """The same panels, measured from a new `origin` that lies `shift` further on."""
        shift = shift[self.row]
        return Mesh(self.left - shift, self.right - shift, self.row, origin)

    def cut(
        self,
        values: Array,
        rows: Array,
        points: Array,
        span: tuple[Array, Array] | None = None,
    ) -> tuple[Mesh, Array]:
        """Add `points[i]` as edges of row `rows[i]`, and carry `values` over.

        A new `span` for each row trims the mesh, or extends it with zero values::

            old panels      |---0---|---1---|
            points                      *        *
            span                [                    ]
            new panels          |-0-|-1-|-1-|zero|zero|
        """
        # 1. All edges, old and new, in one list.
        low, high = span or (self.left[self.first], self.right[self.last])
        rows = rows.repeat(points.shape[1])
        points = points.ravel()
        inside = (points > low[rows]) & (points < high[rows])
        each = np.arange(len(low))
        row = np.concatenate((self.row, each, each, each, rows[inside]))
        edge = np.concatenate((self.left, self.right[self.last], low, high, points[inside]))

        # 2. Sort them, and give each the label of the last old edge at or before it: twice the
        #    index of the panel that begins there, or an odd number where a row ends.
        label = np.full(len(edge), -1)
        label[: len(self)] = np.arange(0, 2 * len(self), 2)
        label[len(self) : len(self) + len(each)] = 2 * self.last + 1
        order = np.lexsort((edge, row))
        row, edge, label = row[order], edge[order], np.maximum.accumulate(label[order])

        # 3. Neighbouring edges make a panel, unless it is empty or outside the span.
        keep = (edge[:-1] < edge[1:]) & (row[:-1] == row[1:])
        if span:
            keep &= (edge[:-1] >= low[row[:-1]]) & (edge[1:] <= high[row[1:]])
        mesh = Mesh(edge[:-1][keep], edge[1:][keep], row[:-1][keep], self.origin)

        # 4. Each new panel takes its part of the old one that holds it.
        label = label[:-1][keep]
        parent, outside = label >> 1, (label & 1).astype(bool)
        values = values[parent]
        values[outside] = 0
        source = self.left[parent], self.right[parent]
        return mesh, _inherit(values, source, (mesh.left, mesh.right), ~outside)

    def joined(self, values: Array, allowed: Array, parity: int) -> tuple[Mesh, Array]:
        """Join each pair of neighbours on which one polynomial can stand for `values`.

        `allowed` bounds the change in the integral over each panel. The pairs start at the
        panel `parity`, so that alternate calls try all neighbours::

            parity 0        |-0-:-1-|-2-:-3-|-4-|
            parity 1        |-0-|-1-:-2-|-3-:-4-|
        """
        # 1. The pairs that lie in one row, and would not be too wide.
        one = np.arange(parity, len(self) - 1, 2)
        left, right = self.left[one], self.right[one + 1]
        # x itself has to stay resolved: it varies on a scale of 1, near a logit of 0.
        distance = np.abs(self.origin[self.row[one]] + (left + right) / 2)
        fits = right - left <= np.maximum(2, distance / 1.5)
        fits &= self.row[one] == self.row[one + 1]
        one, width = one[fits], (right - left)[fits]

        # 2. The polynomial through the two halves' values, at the nodes of their union.
        share = 2 * self.half[one] / width
        place = (T + 1) / 2 - share[:, None]
        later = place > 0
        t = 2 * place / np.where(later, 1 - share[:, None], share[:, None]) + 1 - 2 * later
        union = np.einsum("jpi,pij->pi", cardinal(t), values[one[:, None] + later])

        # 3. Keep it where it gives back both halves.
        good = np.ones(len(one), bool)
        for part, start, size in (one, 0 * share, share), (one + 1, share, 1 - share):
            change = np.abs(restrict(union, start, size) - values[part]) @ WEIGHTS
            good &= change * self.half[part] <= allowed[part]
        one = one[good]
        values, right, keep = values.copy(), self.right.copy(), np.ones(len(self), bool)
        values[one], right[one], keep[one + 1] = union[good], right[one + 1], False
        return Mesh(self.left[keep], right[keep], self.row[keep], self.origin), values[keep]


def _inherit(
    values: Array, source: tuple[Array, Array], target: tuple[Array, Array], live: Array | bool
) -> Array:
    """Restrict `values`, in place, from the `source` panels to `target` panels inside."""
    changed = (((source[0] != target[0]) | (source[1] != target[1])) & live).nonzero()[0]
    if len(changed):
        begin, left = source[0][changed], target[0][changed]
        width = source[1][changed] - begin
        values[changed] = restrict(
            values[changed], (left - begin) / width, (target[1][changed] - left) / width
        )
    return values


def resample(edges: Array, values: Array, finer: Array) -> Array:
    """Move piecewise `values` to `finer` edges, which keep all `edges` in their span."""
    parent = edges.searchsorted(finer[:-1], side="right") - 1
    source = edges[parent], edges[parent + 1]
    return _inherit(values[parent], source, (finer[:-1], finer[1:]), True)


def nodes(edges: Array) -> Array:
    """The logits at the nodes of each panel."""
    return edges[:-1, None] + (edges[1:] - edges[:-1])[:, None] / 2 * (T + 1)


def zeros(mesh: Mesh) -> Array:
    """The zero function on `mesh`."""
    return np.zeros((len(mesh), NODES))


# Edges are put on multiples of powers of two, so that those laid for different
# reasons coincide instead of leaving slivers.


def power_of_two(width: Array) -> Array:
    """The largest power of two that does not exceed `width`."""
    return np.ldexp(0.5, np.frexp(width)[1])


def midpoints(left: Array, right: Array) -> Array:
    """A round number in the middle half of each panel."""
    step = power_of_two((right - left) / 2)
    return np.rint((left + right) / 2 / step) * step


def _doublings(start: Array, stop: Array | float) -> Array:
    """Rows of `start` times 1, 2, 4, ..., as many as the longest needs to reach `stop`."""
    count = int(np.log2(max(np.max(stop / start), 1))) + 1
    return start[:, None] * 2.0 ** np.arange(count)


def around_peaks(peak: Array, width: Array, reach: Array | float) -> Array:
    """Edges for a density whose `peak` calls for panels of the given `width`.

    They go on until the density has died on the right. On the left, where its integral
    needs relative accuracy, they widen with the distance until they span `reach`.
    """
    steps = _doublings(power_of_two(width), reach)
    below = np.floor(peak[:, None] / steps) * steps
    above = below[:, :1] + steps[:, :1] * np.array([1, 2, 3, 4, 6, 8])
    return np.concatenate((below, below - steps, below - 2 * steps, above), axis=1)


def after_edges(edge: Array, width: Array, reach: Array | float) -> Array:
    """Edges for a boundary layer right of `edge`: panels double from `width` on."""
    return edge[:, None] + _doublings(power_of_two(width), reach)


def kink_width(hazard: Array) -> Array:
    """The panel width that resolves the layer where `hazard` drops to zero at a limit."""
    return 0.5 / np.maximum(hazard, 1)


def logit_extent(a: Array, b: Array) -> float:
    """A logit beyond which there is no float, and no mass that a float could show."""
    # Floats end at a logit of -745; the tails fall like n exp(-min(a, b) |u|).
    return 2.0 ** np.ceil(np.log2(800 + 60 / min(a.min(), b.min())))


def base_edges(extent: float) -> Array:
    """Edges that resolve x, and the slowly falling tails of small parameters."""
    positive = 2.0 ** np.arange(1, 7 if extent <= 1024 else np.log2(extent))
    return np.concatenate(([-extent], -positive[::-1], [0], positive, [extent]))
