"""Isotonic regression on any order, by splitting blocks until none gains from it.

A block at its pooled rate splits into the down-set that most wants to go lower, and the
rest. Neither side ever needs to cross that rate again, so each is then solved alone.
"""

from fractions import Fraction
from math import lcm

from ..._orders import Graph, Lattice, Tree, parts


def isotonic_regression(s: list[Fraction], f: list[Fraction], graph: Graph) -> list[Fraction]:
    """The rates in order that are likeliest after `s` successes and `f` failures, all >= 0."""
    unit = lcm(*(value.denominator for value in s + f))
    won = [int(v * unit) for v in s]
    trials = [int((p + q) * unit) for p, q in zip(s, f, strict=True)]
    # A flat block keeps the rate of the one that it came from.
    result = [Fraction(1, 2)] * graph.n
    pending = [list(range(graph.n))]
    while pending:
        block = pending.pop()
        for members, _, plan in parts.__wrapped__(Graph(len(block), graph.among(block))):
            for places in members.tolist():
                part = [block[place] for place in places]
                successes, total = sum(won[v] for v in part), sum(trials[v] for v in part)
                if not total:
                    continue
                rate = Fraction(successes, total)
                for v in part:
                    result[v] = rate
                costs = [won[v] * total - successes * trials[v] for v in part]
                lower = _cheapest_down_set(plan, costs)
                if lower:
                    pending += [
                        [v for i, v in enumerate(part) if (i in lower) == side]
                        for side in (True, False)
                    ]
    return result


def _cheapest_down_set(plan: Tree | Lattice, costs: list[int]) -> set[int]:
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
