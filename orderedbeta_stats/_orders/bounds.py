"""Constant bounds on the variables of an order.

*Bounds* are an array of the shape ``(2, variables)``: the lower and the upper end of each
variable's support. None stands for 0 and 1 throughout.
"""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

import numpy as np

from .._tools import Array
from .graph import Graph
from .rows import pass_limits

#: A level or a variable, and the two constants that it lies between.
Limit = tuple[int, float, float]


def or_whole(bounds: Array | None, n: int) -> Array:
    """The `bounds`, spelled out if they are None."""
    return np.array([[0.0], [1.0]]).repeat(n, axis=1) if bounds is None else bounds


def passed_along(graph: Graph, limits: Iterable[Limit], known: Array | None = None) -> Array | None:
    """The bounds that `limits` imply, with any `known` ones. Lower ones pass up the order."""
    limits = [limit for limit in limits if limit[1:] != (0, 1)]
    if known is None and not limits:
        return None
    result = or_whole(known, graph.n).copy()
    for v, low, high in limits:
        result[:, v] = max(result[0, v], low), min(result[1, v], high)
    pass_limits(result[:1], result[1:], graph)
    return result


def has_room(bounds: Array | None) -> bool:
    """Whether any values satisfy them."""
    return bounds is None or bool((bounds[0] < bounds[1]).all())


def fewest_limits(graph: Graph, bounds: Array | None) -> list[Limit]:
    """The limits that imply `bounds`, and that no others imply."""
    if bounds is None:
        return []
    lows, highs = bounds.tolist()
    found = []
    for v, (low, high) in enumerate(zip(lows, highs, strict=True)):
        low = 0.0 if any(lows[i] == low for i in graph.below[v]) else low
        high = 1.0 if any(highs[j] == high for j in graph.above[v]) else high
        found.append((v, low, high))
    return [limit for limit in found if limit[1:] != (0, 1)]


def opposite(constant: float) -> float:
    """``1 - constant``, as decimals: the opposite of 0.9 is 0.1."""
    return float(1 - Decimal(repr(constant)))


def exact_constants(bounds: Array, exact: bool) -> Array:
    """The bounds for `exact` arithmetic, in which they are the decimals that they print as."""
    as_fractions = np.vectorize(lambda end: Fraction(repr(float(end))), [object])
    return as_fractions(bounds) if exact else bounds
