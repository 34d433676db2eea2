"""Panels that come from halving, so that they have few widths and can share their matrices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._numerics.grid import BASIS
from ...._tools import Array

#: The half width that stands for that of a held knot's panel, whose two edges are equal.
POINT = 1e-40


class Mesh(NamedTuple):
    """Panels between the logits `edges`. Their `half` widths are exact, and the edges rounded."""

    edges: Array
    half: Array
    #: Which stretch between two limits each panel lies in.
    stretch: Array

    @classmethod
    def between(cls, start: float, stop: float, cuts: Array) -> Mesh:
        """The fewest panels that cover a range and have the `cuts` as edges, which may repeat."""
        if not len(cuts):
            size = _power_of_two(max(-start, stop))
            return cls(np.array([-size, size]), np.array([size]), np.zeros(1, np.intp))
        edges = np.sort(cuts)
        widths = np.diff(edges)
        if start < edges[0]:
            size = _power_of_two(edges[0] - start)
            edges, widths = np.append(edges[0] - size, edges), np.append(size, widths)
        if stop > edges[-1]:
            size = _power_of_two(stop - edges[-1])
            edges, widths = np.append(edges, edges[-1] + size), np.append(widths, size)
        return cls(edges, np.where(widths > 0, widths / 2, POINT), np.arange(len(widths)))

    def can_split(self) -> Array:
        """Whether the halves of each panel would have distinct edges."""
        return self.half > 1e-15 * np.maximum(np.abs(self.edges[1:]), 1e-9)

    def is_abrupt(self) -> Array:
        """Whether each panel is more than twice as wide as a neighbour in its stretch."""
        ratios = np.where(self.stretch[1:] == self.stretch[:-1], self.half[1:] / self.half[:-1], 1)
        result = np.zeros(len(self.half), bool)
        result[1:] = ratios > 2
        result[:-1] |= ratios < 0.5
        return result

    def split(self, which: Array) -> Mesh:
        """The mesh with some panels halved."""
        middles, copies = (self.edges[:-1] + self.half)[which], 1 + which
        edges = np.sort(np.concatenate((self.edges, middles)))
        return Mesh(edges, (self.half / copies).repeat(copies), self.stretch.repeat(copies))

    def within(self, start: float, stop: float) -> Mesh:
        """The mesh without the panels that lie wholly outside a range."""
        overlaps = (self.edges[1:] > start) & (self.edges[:-1] < stop)
        (kept,) = (overlaps | (self.half == POINT)).nonzero()
        return Mesh(self.edges[kept[0] : kept[-1] + 2], self.half[kept], self.stretch[kept])

    def offsets(self, panels: Array, centres: Array | float = 0.0) -> Array:
        """A row for each of the `panels`: the logits of its nodes less a centre."""
        starts = self.edges[panels] - centres
        return starts[:, None] + np.outer(self.half[panels], BASIS.nodes + 1)


def _power_of_two(size: float) -> float:
    return float(np.exp2(np.ceil(np.log2(size))))
