"""The paths on which a contrast is constant, in the logits of a *held* variable and the *other*.

Each has a parameter s in which both logits are smooth, even where one rate reaches 0 or 1 and the
other does not. The held logit rises with s. Arrays have an entry for each path.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_expit

from ..._tools import Array


def _log_excess(first: Array, second: Array) -> Array:
    """``log(exp(first) - exp(second))``, or ``-inf`` if that is not positive."""
    return np.where(first > second, first + np.log(-np.expm1(second - first)), -np.inf)


class RisingPath(NamedTuple):
    """The logits ``shift - logaddexp(bend, -s)`` and ``logaddexp(lift, s) + rise``.

    The other variable is never below the held one.
    """

    shift: Array
    bend: Array
    lift: Array
    rise: Array

    def take(self, which: Array) -> "RisingPath":
        return RisingPath(*(array[which] for array in self))

    def logits(self, s: Array) -> Array:
        """Rows: the held logit and the other."""
        first = self.shift - np.logaddexp(self.bend, -s)
        return np.array([first, np.logaddexp(self.lift, s) + self.rise])

    def log_speed(self, s: Array) -> Array:
        """The log of the held logit's slope in s."""
        return log_expit(-s - self.bend)

    def at_held(self, u: Array) -> Array:
        """The s of each held logit; infinite if it is beyond the path."""
        return -_log_excess(self.shift - u, self.bend)

    def at_other(self, u: Array) -> Array:
        """The s of each logit of the other rate; infinite if it is beyond the path."""
        return _log_excess(u - self.rise, self.lift)

    def corners(self) -> Array:
        """Rows of the s at which a logit bends."""
        return np.array([self.lift, -self.bend])


class FallingPath(NamedTuple):
    """A straight line in the rates, which falls from one side of the unit square to another.

    Each rate covers ``exp(span)`` as ``expit(s)`` goes from 0 to 1, and leaves ``exp(below)`` and
    ``exp(above)`` beside that. Those three have a row for the held rate and one for the other.
    """

    below: Array
    span: Array
    above: Array
    crossing: Array  # The logit at which the two rates are equal.

    def take(self, which: Array) -> "FallingPath":
        return FallingPath(*(array[..., which] for array in self))

    def _log_sides(self, s: Array) -> tuple[Array, Array]:
        """log x and log(1 - x), for both rates."""
        passed = log_expit([s, -s]) + self.span
        left = log_expit([-s, s]) + self.span
        return np.logaddexp(self.below, passed), np.logaddexp(self.above, left)

    def logits(self, s: Array) -> Array:
        return np.subtract(*self._log_sides(s))

    def log_speed(self, s: Array) -> Array:
        log_x, log_rest = self._log_sides(s)
        return self.span[0] + log_expit(s) + log_expit(-s) - log_x[0] - log_rest[0]

    def _place(self, row: int, u: Array) -> Array:
        """The log of how far a rate is from the lower end of its range, less that from the upper.

        Each distance is a difference in x or in 1 - x, whichever is the smaller at that end.
        """
        log_x, log_rest = log_expit(u), log_expit(-u)
        below, span, above = self.below[row], self.span[row], self.above[row]
        top, rest_of_bottom = np.logaddexp(below, span), np.logaddexp(above, span)
        in_x, in_rest = _log_excess(log_x, below), _log_excess(rest_of_bottom, log_rest)
        passed = np.where(below < rest_of_bottom, in_x, in_rest)
        return passed - np.where(top < above, _log_excess(top, log_x), _log_excess(log_rest, above))

    def at_held(self, u: Array) -> Array:
        return self._place(0, u)

    def at_other(self, u: Array) -> Array:
        return -self._place(1, u)

    def at_crossing(self) -> Array:
        """The s at which the rates are equal, from the one that moves more and loses no digits."""
        u = self.crossing
        return np.where(self.span[0] > self.span[1], self.at_held(u), self.at_other(u))

    def corners(self) -> Array:
        low, high = self.below - self.span, self.above - self.span
        return np.minimum([low[0], high[1], low[1], high[0]], 0) * [[1], [1], [-1], [-1]]


Path = RisingPath | FallingPath
