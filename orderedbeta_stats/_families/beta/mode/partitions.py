"""Isotonic regression on any order, by splitting blocks until none gains from it.

A block at its pooled rate splits into the down-set that most wants to go lower, and the
rest. Neither side ever needs to cross that rate again, so each is then solved alone.
"""

from fractions import Fraction
from math import lcm

from ...._orders import Graph, cheapest_down_set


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
        for places in Graph(len(block), graph.among(block)).connected():
            part = [block[place] for place in places]
            successes, total = sum(won[v] for v in part), sum(trials[v] for v in part)
            if not total:
                continue
            rate = Fraction(successes, total)
            for v in part:
                result[v] = rate
            costs = [won[v] * total - successes * trials[v] for v in part]
            lower = any(costs) and cheapest_down_set(Graph(len(part), graph.among(part)), costs)
            if lower:
                pending.append([v for i, v in enumerate(part) if i in lower])
                pending.append([v for i, v in enumerate(part) if i not in lower])
    return result
