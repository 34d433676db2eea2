"""The joint density of a variable or two that are held at given logits, with the rest free.

It is their own weights, times the chance that the rest fall in order within the limits that they
set. The rest fall into parts. A part with a limit on just one variable gives a tail of that one's
marginal; any other is a table with limits, and the points make a batch of those.
"""

from typing import NamedTuple

import numpy as np

from ...._orders import Graph, parts, pass_limits
from ...._tools.blocks import LARGE, blocks
from ...._tools.typing import Array
from ..panels.densities import log_weight
from ..panels.logits import logit
from ..part import Part
from ..results import LogitTables, Tables
from ..unlinked import Unlinked

#: A variable, whether its limit is an upper one, and which of the given logits that limit is.
Link = tuple[int, bool, int]


class Whole(NamedTuple):
    """A batch: shapes, order, the `ends` of the supports, and the log chance that these hold."""

    a: Array
    b: Array
    graph: Graph
    ends: Array
    log_holds: Array


class Held:
    """Variables are `held` at the first logits. Any `more` links limit others by later ones."""

    def __init__(self, whole: Whole, held: list[int], more: list[Link]) -> None:
        self._whole, self._held, graph = whole, held, whole.graph
        links = more + [
            (v, upper, i)
            for i, own in enumerate(held)
            for upper, neighbours in ((False, graph.above[own]), (True, graph.below[own]))
            for v in neighbours
        ]
        rest = np.array([v for v in range(graph.n) if v not in held], np.intp)
        self._tails: list[tuple[Part, list[Link]]] = []
        self._boxes = []
        for copies, shape, plan in (
            parts(Graph(len(rest), graph.among(rest.tolist()))) if len(rest) else ()
        ):
            for members in rest[copies]:
                place = {v: k for k, v in enumerate(members.tolist())}
                own = [(place[v], upper, i) for v, upper, i in links if v in place]
                tables = Tables(whole.a[:, members], whole.b[:, members])
                ends = logit(whole.ends[:, members])
                if len({link[:2] for link in own}) == 1 and np.isinf(ends).all():
                    self._tails.append(
                        ((Part if shape.n > 1 else Unlinked)(tables, shape, plan), own)
                    )
                else:
                    self._boxes.append((tables, shape, plan, ends, own))
        self._log_scale = sum((part.log_order for part, _ in self._tails), -whole.log_holds)

    def log(self, tables: Array, logits: Array, relative: bool) -> Array:
        """At columns of `logits`. If not `relative`, only its integral is accurate."""
        result, (a, b, *_) = self._log_scale[tables], self._whole
        floor = np.full(len(tables), -np.inf) if relative else np.minimum(-result, 0)
        for v, u in zip(self._held, logits, strict=False):
            result += log_weight(a[tables, v], b[tables, v], u)
        for part, links in self._tails:
            k, upper, _ = links[0]
            u = (np.min if upper else np.max)(logits[[i for _, _, i in links]], axis=0)
            result += part.logit_tail(tables, np.full(len(u), k), u, floor, upper=not upper)
        for own, graph, plan, ends, links in self._boxes:
            for block in blocks(len(tables), LARGE // graph.n):
                limits = ends[:, None].repeat(block.stop - block.start, axis=1)
                for k, upper, i in links:
                    column = limits[int(upper), :, k]
                    (np.minimum if upper else np.maximum)(column, logits[i, block], out=column)
                pass_limits(limits[0], limits[1], graph)
                room, logs = (limits[0] < limits[1]).all(axis=1), np.full(limits.shape[1], -np.inf)
                if room.any():
                    some = LogitTables(*own.take(tables[block][room])[:2], limits[:, room])
                    logs[room] = Part(some, graph, plan).log_order
                result[block] += logs
        return result
