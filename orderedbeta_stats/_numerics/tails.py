"""Small rules for the tails and the quantiles of any distribution."""

import numpy as np

from .._tools import Array, Index, RandomState

#: A tail this small is inverted to relative accuracy.
FAR = 1e-7


def beyond_bounds(
    x: Array, low: Array | float, high: Array | float, upper: bool, log: bool
) -> tuple[Array, Index]:
    """The tail at each x that is not strictly between its bounds, and the places of the others.

    It is NaN where x or a bound is.
    """
    inside = (x > low) & (x < high)
    if inside.all():
        return np.empty(len(x)), slice(None)
    tails = np.where((x <= low) | (x >= high), (x <= low) == upper, np.nan)
    return np.log(tails) if log else tails, np.flatnonzero(inside)


def smaller_tail(q: Array, upper: Array | bool) -> tuple[Array, Array]:
    """The same quantiles, each named by a tail of at most one half and whether that is above."""
    return np.minimum(q, 1 - q), (q > 0.5) != upper


def sides(q: Array, upper: Array) -> list[tuple[Index, Array, bool]]:
    """Requests for quantiles, in as few groups of one side as keep their digits."""
    if not upper.any() or upper.all():
        return [(slice(None), q, bool(upper.any()))]
    if (1 - (1 - q[upper]) == q[upper]).all():
        return [(slice(None), np.where(upper, 1 - q, q), False)]
    return [(~upper, q[~upper], False), (upper, q[upper], True)]


def uniform(rng: RandomState, size: int) -> Array:
    """Random numbers strictly between 0 and 1."""
    return np.maximum(rng.random(size), 2**-54)
