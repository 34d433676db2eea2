"""The joint density of a variable or two that are held at given logits, with the rest free.

It is their own weights, times the chance that the rest fall in order within the limits that they
set. The rest fall into parts. A part with a limit on just one variable gives a tail of that one's
marginal; any other is a table with limits, and the points make a batch of those.

Smoothing between a held variable and a free one damps such a tail, or pulls on such a table.
"""

from typing import Any, NamedTuple

import numpy as np

from ....._numerics.panels.densities import log_fall, log_peak
from ....._numerics.panels.logits import logit
from ....._orders import Graph, parts, pass_limits
from ....._tools import LARGE, Array, CachePolicy, blocks
from ..composition import Composition
from ..part import Part
from ..recursion import ALL, Plan
from ..results import LogitTables, Tables
from ..unlinked import Unlinked

# An integral asks for a part's tails many times. Up to this many functions times tables are kept.
_KEPT_FUNCTIONS = 2**12

# Limits that meet at the end of an integral are this share of their size apart, by rounding alone.
_SLIVER = 2e-14

#: A variable, whether its limit is an upper one, and which of the given logits that limit is.
Link = tuple[int, bool, int]


class _Tail(NamedTuple):
    """A part whose `links` all limit one variable, on one side."""

    part: Part
    links: list[Link]
    dampings: dict[int, Array]  # The smoothing towards each of the given logits.


class _Box(NamedTuple):
    """Any other part, with the logits of the `ends` of its supports."""

    tables: Tables
    graph: Graph
    plan: Plan
    ends: Array
    links: list[Link]
    dampings: dict[Link, Array]


class FixedVariables:
    """Variables are `held` at the first logits. Any `more` links limit others by later ones."""

    def __init__(self, whole: Composition, held: list[int], more: list[Link]) -> None:
        self._whole, self._held, graph = whole, held, whole.graph
        links = more + [
            (v, upper, i)
            for i, own in enumerate(held)
            for upper, neighbours in ((False, graph.above[own]), (True, graph.below[own]))
            for v in neighbours
        ]
        self._among_held = whole.smoothing and whole.smoothing.among(held)
        rest = np.array([v for v in range(graph.n) if v not in held], np.intp)
        self._tails: list[_Tail] = []
        self._boxes: list[_Box] = []
        others = parts(Graph(len(rest), graph.among(rest.tolist()))) if len(rest) else ()
        for copies, shape, plan in others:
            for members in rest[copies]:
                place = {v: k for k, v in enumerate(members.tolist())}
                own = [(place[v], upper, i) for v, upper, i in links if v in place]
                tables, dampings = self._tables_of(members), self._dampings(place)
                ends = logit(whole.ends()[:, members])
                if len({link[:2] for link in own}) == 1 and np.isinf(ends).all():
                    part = (Part if shape.n > 1 else Unlinked)(tables, shape, plan)
                    is_small = len(tables.a) * plan.size <= _KEPT_FUNCTIONS
                    part.router.keep = CachePolicy.ALL if is_small else CachePolicy.LITTLE
                    by_held = {i: damping for (_, _, i), damping in dampings.items()}
                    self._tails.append(_Tail(part, own, by_held))
                else:
                    self._boxes.append(_Box(tables, shape, plan, ends, own, dampings))
        self._log_scale = sum((tail.part.log_order for tail in self._tails), -whole.log_holds)
        self._log_peaks = log_peak(whole.a[:, held], whole.b[:, held]).sum(axis=1)
        # The parts know nothing of what the smoothing adds to the contract.
        self._log_slack = np.log(whole.size(ALL) / whole.size(ALL, with_smoothing=False))

    def _tables_of(self, members: Array) -> Tables:
        a, b, smoothing = self._whole.a, self._whole.b, self._whole.smoothing
        pulls = smoothing and smoothing.among(members.tolist()).pulls(len(members))
        is_smoothed = pulls is not None and pulls.any()
        return Tables(a[:, members], b[:, members], None, pulls if is_smoothed else None)

    def _dampings(self, place: dict[int, int]) -> dict[Link, Array]:
        """The smoothing on each link between a held variable and one that has a `place`."""
        result, smoothing = {}, self._whole.smoothing
        for e, pair in enumerate(smoothing.pairs.tolist()) if smoothing else ():
            for upper, (free, own) in (True, pair), (False, pair[::-1]):
                is_link = free in place and own in self._held
                if smoothing and is_link and smoothing.values[:, e].any():
                    result[place[free], upper, self._held.index(own)] = smoothing.values[:, e]
        return result

    def log(self, tables: Array, logits: Array, log_slack: Array | None) -> Array:
        """At columns of `logits`, to relative accuracy.

        With a `log_slack` only its integral is accurate, and that may err so many times more.
        """
        result, a, b = self._log_scale[tables], self._whole.a, self._whole.b
        floor = np.full(len(tables), -np.inf)
        if log_slack is not None:
            floor = np.minimum(log_slack + self._log_slack[tables] - result, 0)
        result += self._log_peaks[tables]
        for v, u in zip(self._held, logits, strict=False):
            result -= log_fall(a[tables, v], b[tables, v], u)
        if self._among_held:
            links = self._among_held
            for (low, high), values in zip(links.pairs, links.values.T, strict=True):
                result -= values[tables] * np.abs(logits[high] - logits[low])
        for tail in self._tails:
            result += _log_tail(tail, tables, logits, floor)
        for box in self._boxes:
            for block in blocks(len(tables), LARGE // box.graph.n):
                result[block] += _log_box(box, tables[block], logits[:, block])
        return result


def _log_tail(tail: _Tail, tables: Array, logits: Array, floor: Array) -> Array:
    k, upper, _ = tail.links[0]
    u = (np.min if upper else np.max)(logits[[i for _, _, i in tail.links]], axis=0)
    rates = {i: values[tables] for i, values in tail.dampings.items()}
    # Each damping counts from its own held logit, and the tail only from the nearest limit.
    decay = sum(np.fmax(rate * np.abs(u - logits[i]), 0) for i, rate in rates.items())
    rate: Any = sum(rates.values()) if rates else None
    floor = np.minimum(floor + decay, 0) if rates else floor
    return tail.part.logit_tail(tables, np.full(len(u), k), u, floor, not upper, rate) - decay


def _log_box(box: _Box, tables: Array, logits: Array) -> Array:
    limits, result = box.ends[:, None].repeat(len(tables), axis=1), np.zeros(len(tables))
    for k, upper, i in box.links:
        column = limits[int(upper), :, k]
        (np.minimum if upper else np.maximum)(column, logits[i], out=column)
    pass_limits(limits[0], limits[1], box.graph)
    outer = np.zeros(limits.shape[1:]) if box.dampings else None
    for (k, upper, i), values in box.dampings.items():
        assert outer is not None
        pull = values[tables] if upper else -values[tables]
        outer[:, k] += pull
        result -= pull * logits[i]
    size = 1 + np.minimum(np.abs(limits).min(axis=0), 1e300)
    room = (limits[1] - limits[0] > _SLIVER * size).all(axis=1)
    result[~room] = -np.inf
    if room.any():
        a, b, _, pulls, _ = box.tables.take(tables)
        some = LogitTables(a, b, limits, pulls, outer).take(room)
        result[room] += Part(some, box.graph, box.plan).log_order
    return result
