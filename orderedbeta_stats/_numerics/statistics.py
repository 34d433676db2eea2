"""The statistics of one number that follow from its moments."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from .._tools import Array

#: A statistic by its name, or a raw moment by its order.
Statistic = Literal["mean", "var", "skew", "kurtosis", "entropy"] | int


def standardized(name: str, second: Array, third: Array, fourth: Array) -> Array:
    """The ``"skew"`` or the ``"kurtosis"``, from central moments."""
    return third / second / np.sqrt(second) if name == "skew" else fourth / second / second - 3


def shifted(moments: list[Array], order: int, shift: Array) -> tuple[Array, Array]:
    """``E[(Y + shift)**order]`` from the `moments` of Y, and the sum of the sizes of its terms."""
    terms = [math.comb(order, p) * moments[p] * shift ** (order - p) for p in range(order + 1)]
    return np.sum(terms, axis=0), np.abs(terms).sum(axis=0)


def of_mixture(name: Statistic, weights: Array, own: Callable[[Statistic], Array]) -> Array:
    """A mixture's statistic, but for the entropy. `own` has a row for each component."""
    if name == "mean" or isinstance(name, int):
        return (weights * own(name)).sum(axis=0)
    means, var = own("mean"), own("var")
    d = means - (weights * means).sum(axis=0)
    second = (weights * (var + d * d)).sum(axis=0)
    if name == "var":
        return second
    third, fourth = own("skew") * var**1.5, (own("kurtosis") + 3) * var**2
    third, fourth = third + 3 * d * var + d**3, fourth + 4 * d * third + 6 * d * d * var + d**4
    return standardized(name, second, *(weights * [third, fourth]).sum(axis=1))
