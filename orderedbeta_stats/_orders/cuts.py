"""The down-set with the least total cost."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from .._tools import Array
from .graph import Graph
from .plans import Lattice, Tree, parts


def least_sums(
    graph: Graph, costs: Array, members: Sequence[int], barred: Sequence[int], upward: bool
) -> Array:
    """For each row of `costs`, the least sum over a down-set, or if `upward` over an up-set.

    The set must hold the `members`, and none that are `barred`. If no set does, that is infinite.
    """
    forced, blocked = graph.reach(members, upward), graph.reach(barred, not upward)
    if forced & blocked:
        return np.full(len(costs), np.inf)
    result = costs[:, list(forced)].sum(axis=1)
    free = [v for v in range(graph.n) if v not in forced and v not in blocked]
    if len(rows := np.flatnonzero((costs[:, free] < 0).any(axis=1))):
        rest = Graph(len(free), graph.among(free))
        for copies, _, plan in parts(rest.turned() if upward else rest):
            for row in rows:
                for own in costs[row, free][copies].tolist():
                    chosen = cheapest_down_set(plan, list(map(Fraction, own)))
                    result[row] += sum(own[v] for v in chosen)
    return result


def cheapest_down_set(plan: Tree | Lattice, costs: list[Any]) -> set[int]:
    """The down-set with the least total cost; empty, unless that is negative."""
    if isinstance(plan, Lattice):
        best, totals = (0, 0), [0]
        for masks, moves in zip(plan.layers[1:], plan.moves, strict=True):
            totals, before = [0] * len(masks), totals
            for variable, smaller, larger in moves:
                for i, j in zip(smaller.tolist(), larger.tolist(), strict=True):
                    totals[j] = before[i] + costs[variable]
            best = min(best, *zip(totals, masks, strict=True))
        return {v for v in range(plan.n) if best[1] >> v & 1}

    # The least cost of each variable's branch, with the variable inside the set and outside.
    inside, outside = list(costs), [0] * plan.n
    for v in plan.inward[:-1]:
        free, parent = min(inside[v], outside[v]), plan.parent[v]
        inside[parent] += free if plan.downward[v] else inside[v]
        outside[parent] += outside[v] if plan.downward[v] else free
    chosen: set[int] = set()
    for v in reversed(plan.inward):
        held = plan.parent[v] in chosen
        forced = plan.parent[v] >= 0 and held != plan.downward[v]
        if held if forced else inside[v] < outside[v]:
            chosen.add(v)
    return chosen if sum(costs[v] for v in chosen) < 0 else set()
