"""The statistics of one number that follow from its moments."""

import math

import numpy as np

from .._tools.typing import Array


def standardized(name: str, second: Array, third: Array, fourth: Array) -> Array:
    """The ``"skew"`` or the ``"kurtosis"``, from central moments."""
    return third / second / np.sqrt(second) if name == "skew" else fourth / second / second - 3


def shifted(moments: list[Array], order: int, shift: Array) -> tuple[Array, Array]:
    """``E[(Y + shift)**order]`` from the `moments` of Y, and the sum of the sizes of its terms."""
    terms = [math.comb(order, p) * moments[p] * shift ** (order - p) for p in range(order + 1)]
    return np.sum(terms, axis=0), np.abs(terms).sum(axis=0)
