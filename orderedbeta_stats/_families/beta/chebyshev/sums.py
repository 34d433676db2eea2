"""Sums of log beta functions, which are taken again in mpmath where their terms cancel.

That happens where two hypotheses share a tie that the data refute, and over thousands of levels.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...._tools import Array, paced

# Besides its relative rounding, each term errs as much as a number of this size does.
_OWN_SIZE = 4

# The share of the contract that the rounding of a sum may take.
_ALLOWED = 0.5e-13 / np.finfo(float).eps

# Enough for terms of 1e12 to leave twenty digits.
_DIGITS = 32


class Betas(NamedTuple):
    """``sign * sum(log B(a + alpha, b + beta))``, with a row for each table.

    The columns of `alpha` and `beta`, if there are any, are added to the columns `rates`.
    """

    sign: int
    a: Array
    b: Array
    alpha: Array | None = None
    beta: Array | None = None
    rates: Array | None = None


def change(sign: int, a: Array, b: Array, alpha: Array, beta: Array, rates: Array) -> list[Betas]:
    """The log beta functions after `alpha` and `beta` are added, less those before."""
    return [Betas(sign, a, b, alpha, beta, rates), Betas(-sign, a, b)]


def total(terms: Array, size: Array, same: Iterable[Betas]) -> Array:
    """Each row's sum of `terms`, which is that of `same`, to the contract for logs of `size`."""
    result, same = terms.sum(axis=1), list(same)
    rounding = np.abs(terms).sum(axis=1) + _OWN_SIZE * np.count_nonzero(terms, axis=1)
    (rows,) = (rounding > _ALLOWED * np.maximum(size, np.abs(result))).nonzero()
    for row in paced(rows, "these logs cancel, and need more than double precision"):
        result[row] = _exactly(same, row)
    return result


def _exactly(same: list[Betas], row: int) -> float:
    from ..taylor.precision import context  # Loads mpmath, which most calls never need.

    ctx = context(_DIGITS)
    powers: Counter[object] = Counter()  # Of each distinct gamma function.
    for sign, a, b, alpha, beta, rates in same:
        sides = [list(map(ctx.mpf, side[row].tolist())) for side in (a, b)]
        for side, more in zip(sides, (alpha, beta), strict=True):
            if more is not None and rates is not None:
                for rate, value in zip(rates.tolist(), more[row].tolist(), strict=True):
                    side[rate] += value
        for p, q in zip(*sides, strict=True):
            powers[p] += sign
            powers[q] += sign
            powers[p + q] -= sign
    return float(ctx.fsum(power * ctx.loggamma(x) for x, power in powers.items() if power))
