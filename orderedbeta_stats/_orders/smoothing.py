"""Smoothing on the inequalities of an order.

Smoothing D on ``i < j`` multiplies the density by ``exp(-D (u[j] - u[i]))``, where u is the logit.
All these factors together are ``exp(sum(pull * u))``. A variable's *pull* is the smoothing on the
inequalities that lead up from it, less that on those that lead up to it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._tools import Array
from .graph import Graph, Pair

LARGEST_SMOOTHING = 1e6


class Smoothing(NamedTuple):
    """The `values` on some `pairs` of variables, with a row for each table.

    The order must imply the pairs, but they need not be in its diagram.
    """

    pairs: Array
    values: Array

    def take(self, tables: Array | slice) -> Smoothing:
        return Smoothing(self.pairs, self.values[tables])

    def among(self, members: Sequence[int]) -> Smoothing:
        """The smoothing on the pairs within `members`, which are numbered by their places there."""
        place = np.full(max(self.pairs.max(initial=0), *members) + 1, -1)
        place[list(members)] = np.arange(len(members))
        kept = (place[self.pairs] >= 0).all(axis=1)
        return Smoothing(place[self.pairs[kept]], self.values[:, kept])

    def largest(self) -> Array:
        """Each table's largest value."""
        return self.values.max(axis=1, initial=0)

    def pulls(self, n: int) -> Array:
        """Each table's pulls on `n` variables. Those of any set of variables add up exactly."""
        shared = len(self.values) > 1 and not self.values.strides[0]
        values = self.values[:1] if shared else self.values
        if values.dtype != object:
            values = self._rounded(values, n)
        return np.broadcast_to(net_flows(self.pairs, values, n), (len(self.values), n))

    def rounding(self, n: int) -> Array:
        """By how much `pulls` has changed each value."""
        return self._rounded(self.values, n) - self.values

    def _rounded(self, values: Array, n: int) -> Array:
        """To multiples of one power of two, at which no sum of pulls overflows a float's digits."""
        pulls = net_flows(self.pairs, values, n)
        most = np.maximum(np.abs(pulls).sum(axis=1), values.max(axis=1, initial=0))
        unit = np.ldexp(2.0**-52, np.frexp(most)[1])[:, None]
        return np.rint(values / unit) * unit


def net_flows(pairs: Array, flows: Array, n: int) -> Array:
    """For rows of `flows` along the `pairs`: what leaves each variable, less what reaches it."""
    result = np.zeros((len(flows), n), flows.dtype)
    np.add.at(result.T, pairs[:, 0], flows.T)
    np.subtract.at(result.T, pairs[:, 1], flows.T)
    return result


def bridged(graph: Graph, values: Array, present: set[int]) -> dict[Pair, Array]:
    """The smoothing between `present` variables that have only absent ones between them.

    `values` has a column for each of the graph's pairs. The mean steps ``1 / D`` add up along the
    way, and the least sum counts.
    """
    own = dict(zip(graph.pairs, values.T, strict=True))
    result: dict[Pair, Array] = {}
    reached: dict[int, dict[int, Array]] = {}  # For each absent variable, from those next below it.
    for v in graph.rising:
        found: dict[int, Array] = {}
        for lower in graph.below[v]:
            step = own[lower, v]
            ways = {i: _in_series(d, step) for i, d in reached.get(lower, {}).items()}
            for i, way in ({lower: step} if lower in present else ways).items():
                found[i] = np.maximum(found.get(i, way), way)
        if v in present:
            result |= {(i, v): way for i, way in found.items()}
        else:
            reached[v] = found
    return result


def _in_series(first: Array, second: Array) -> Array:
    total = first + second
    return first * second / np.where(total == 0, 1, total)
