"""The curve: straight lines through the levels' rates, in x or in its log."""

from typing import Any

import numpy as np

from .. import _arguments
from .._arguments import LevelIndex
from .._tools import Array


def read_x(x: Any, log: Any, indexer: LevelIndex) -> Array:
    """A distinct number for each level: by default its label, or else its position."""
    if x is None and indexer.labels:
        x = list(map(_arguments.number_in, indexer.labels.labels))
        if None in x:
            raise ValueError(
                f"the label {indexer.labels.labels[x.index(None)]!r} is no number, so the curve "
                "needs `x`: a number for each level"
            )
    x = np.arange(indexer.n, dtype=float) if x is None else indexer.per_level(x, "x")
    if _arguments.flag(log, "log"):
        names = [indexer.labels and indexer.labels.labels]
        _arguments.require(x >= 0, x, "x", "0 or more with log=True", names)
    rising = np.sort(x)
    if len(repeated := rising[1:][rising[1:] == rising[:-1]]):
        raise ValueError(
            f"`x` must be distinct, but has {repeated[0]:g} more than once. Add up the counts of "
            "levels that have one x"
        )
    return x.copy()


def _log_ratio(high: Array, low: Array) -> Array:
    """``log(high / low)``, which keeps its digits near 0 and does not overflow."""
    excess = (high - low) / low
    return np.where(np.isinf(excess), np.log(high) - np.log(low), np.log1p(excess))


class Lines:
    """The levels at `x`. With `log`, all lines but one from 0 are straight in the log of x."""

    def __init__(self, x: Array, log: bool) -> None:
        #: The levels from the least x to the largest, and those x.
        self.along, self.x, self._log = x.argsort(), np.sort(x), log

    def share(self, left: Array, right: Array, at: Array) -> Array:
        """How far each point is along its line, from 0 at the `left` to 1 at the `right`."""
        unit = self._unit(left, right)
        plain = (at * unit - left * unit) / (right * unit - left * unit)
        if not self._log:
            return plain
        return np.where(left > 0, _log_ratio(at, left) / _log_ratio(right, left), plain)

    def point(self, left: Array, right: Array, share: Array) -> Array:
        """The inverse of `share`."""
        unit = self._unit(left, right)
        result = (left * unit + share * (right * unit - left * unit)) / unit
        if self._log:
            growth = share * _log_ratio(right, left)
            plain = left + left * np.expm1(growth)
            logged = np.where(growth < 700, plain, np.exp(np.log(left) + growth))
            result = np.where(left > 0, logged, result)
        return np.where(share >= 1, right, np.clip(result, left, right))

    def _unit(self, left: Array, right: Array) -> Array | float:
        """A factor under which the length of each line does not overflow."""
        return np.where(np.isinf(right - left), 0.5, 1) if np.isinf(np.ptp(self.x)) else 1.0

    def crossings(self, rates: Array, rate: Array, sign: int) -> Array:
        """Where each row of `rates`, with NaN at absent levels, first reaches its `rate`."""
        heights = sign * (rates[:, self.along] - rate[:, None])
        left, right, (below, above) = bracket(heights)
        result = self.point(self.x[left], self.x[right], below / (below - above))
        return np.where(right < 0, np.inf, np.where(left < 0, -np.inf, result))


def bracket(values: Array) -> tuple[Array, Array, tuple[Array, Array]]:
    """In each rising row: the last place below 0 and the first that is not, or -1; and the values.

    NaN is passed over.
    """
    reached, each = values >= 0, np.arange(len(values))
    right = np.where(reached.any(axis=1), reached.argmax(axis=1), -1)
    before = (values < 0) & ~np.logical_or.accumulate(reached, axis=1)
    left = np.where(before, np.arange(values.shape[1]), -1).max(axis=1, initial=-1)
    return left, right, (values[each, left], values[each, right])
