"""Surfaces of log odds: an intercept, an offset for each group, and a sum of *terms*.

A term is a positive size times ``(part - shift) * partner``, and is of one of three kinds:

- ``AND``: the shift is 0, and the partner is a second part. The term needs both to be high.
- ``OR``: the shift is 1, and the partner is 1 less a second part. Either will do.
- ``GROUP``: the shift is 1/2, and the partner is 1 within one group and 0 elsewhere.

Each rises with every factor. A constant as the second part leaves the first alone, and a first part
that equals the shift makes the term vanish.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit

from ..._tools import Array, blocks, paced
from .columns import Predictor
from .parts import CONSTANTS, Parts

AND, OR, GROUP = range(3)

# Numbers in a block of terms, so that it stays in the cache.
_CACHED = 2**18


class Terms(NamedTuple):
    """A row for each surface, and a column for each term, or for `offsets` each group."""

    first: Array
    second: Array
    kind: Array
    size: Array
    offsets: Array
    intercept: Array

    def take(self, index: Array | slice) -> "Terms":
        return Terms(*(array[index] for array in self))


def group_codes(predictors: list[Predictor], x: Array) -> Array:
    """For each column of groups, the group of each row of `x`. All are numbered in one run."""
    places = [i for i, own in enumerate(predictors) if own.role == "groups"]
    starts = np.cumsum([0, *(len(predictors[i].levels) for i in places)])
    return x.T[places].astype(np.intp) + starts[:-1, None].astype(np.intp)


def memberships(codes: Array, groups: int) -> Array:
    """A row for each group, with 1 for its members."""
    return 1.0 * (codes[:, None] == np.arange(groups)[:, None]).any(axis=0)


class Surfaces:
    """Draws of the surface, one for each row of the `terms`."""

    def __init__(self, predictors: list[Predictor], terms: Terms) -> None:
        self.predictors, self.terms, self.parts = predictors, terms, Parts(predictors)
        count, (draws, groups) = len(self.parts.chances), terms.offsets.shape
        # Many draws share a term but for its size, and those are computed once.
        rows, used = np.nonzero(terms.first != terms.kind)
        first, second, kind, size = (array[rows, used] for array in terms[:4])
        keys, which = np.unique((kind * count + second) * count + first, return_inverse=True)
        self._partners, self._firsts = np.divmod(keys, count)
        self._shifts = CONSTANTS[np.minimum(self._partners // count, GROUP), None]
        self._sizes = sparse.csr_array((size, (rows, which)), shape=(draws, len(keys)))
        self._groups = groups

    def log_odds(self, x: Array) -> Array:
        """A row for each draw, and a column for each row of `x`, which must be within the levels.

        Every column is summed in the same order, so rounding cannot make a draw fall.
        """
        parts, codes = self.parts.at(x), group_codes(self.predictors, x)
        partners = np.vstack((parts, 1 - parts, memberships(codes, self._groups)))
        result = np.empty((self._sizes.shape[0], len(x)))
        for block in blocks(len(x), max(_CACHED // max(len(self._firsts), 1), 32)):
            shapes = parts[:, block][self._firsts]
            shapes -= self._shifts
            shapes *= partners[:, block][self._partners]
            result[:, block] = self._sizes @ shapes
        result += self.terms.intercept[:, None]
        for column in codes:
            result += self.terms.offsets[:, column]
        return result

    def is_within(self, x: Array) -> Array:
        """Whether each row lies within the range of every column."""
        low, high = np.array([own.levels[[0, -1]] for own in self.predictors]).T
        return ((x >= low) & (x <= high)).all(axis=1)

    def rates(self, x: Array) -> Array:
        """The rates for `log_odds`, with NaN for a row beyond the levels."""
        inside = self.is_within(x)
        if inside.all():
            return expit(result := self.log_odds(x), out=result)
        result = np.full((self._sizes.shape[0], len(x)), np.nan)
        result[:, inside] = expit(self.log_odds(x[inside]))
        return result

    def mean_rates(self, x: Array, weights: Array, column: int, values: Array) -> Array:
        """For each of the `values`: the mean rate over the rows of `x`, had each had it."""
        x = x.copy()
        x[:, column] = 0
        x, which = np.unique(x, axis=0, return_inverse=True)
        weights, result = np.bincount(which.ravel(), weights / weights.sum()), []
        for value in paced(values.tolist(), "an effect is a mean over all the cells"):
            x[:, column] = value
            spans = blocks(len(x), 4 * _CACHED // self._sizes.shape[0])
            result.append(sum((self.rates(x[span]) * weights[span]).sum(axis=1) for span in spans))
        return np.reshape(result, (len(values), self._sizes.shape[0])).T
