"""The x at which a curve reaches a target: a rate, or a benchmark response above its start.

The curve moves from one knot's rate to the next at a uniformly random point. So the chance that it
has reached the target by some x is linear between the knots, in the steps of a `KnotAxis`.
"""

from abc import abstractmethod

import numpy as np
from scipy.special import logit

from ..._core import Crossing
from ..._numerics import FAR, beyond_bounds, smaller_tail, uniform
from ..._tools import LARGE, Array, RandomState, Shelf, blocks
from .axis import KnotAxes
from .rises import RISKS, TOLERANCE
from .solver import Conditioned
from .tables import CurveTables

# A tail that is not 0 stays above this, so that its quantile at 0 is the true end of the support.
_LEAST = 1e-300


class _KnotCrossing(Crossing):
    """A `Crossing`, from its tails at the knots."""

    def __init__(self, tables: CurveTables, axes: KnotAxes, which: Array, targets: Array) -> None:
        super().__init__(which, targets)
        self._curves, self._axes = tables, axes

    @abstractmethod
    def _at_knots(self, table: int, steps: Array, targets: Array, upper: bool, q: float) -> Array:
        """The chance that it lies before each whole step, or after. Tails down to `q` matter."""

    def kinks(self, case: int) -> Array:
        axis = self._axes[self.tables[case]]
        return np.unique(axis.points(np.arange(axis.last + 1.0)))

    def tail(self, cases: Array, x: Array, upper: bool, log: bool) -> Array:
        result, targets = np.full(len(x), np.nan), self.targets[cases]
        for table, some in self._curves.each(self.tables[cases]):
            steps = self._axes[table].steps(x[some])
            some, steps = some[~np.isnan(steps)], steps[~np.isnan(steps)]
            if len(some):
                sides, share = np.append(np.floor(steps), np.ceil(steps)), steps % 1
                found = self._at_knots(table, sides, np.tile(targets[some], 2), upper, 1.0)
                left, right = np.where(found > _LEAST, found, 0).reshape(2, -1)
                result[some] = left + share * (right - left)
        return np.log(result) if log else result

    def quantile(self, cases: Array, q: Array, upper: Array, exact: bool = True) -> Array:
        result, targets, (q, upper) = np.empty(len(q)), self.targets[cases], smaller_tail(q, upper)
        for table, some in self._curves.each(self.tables[cases]):
            for side in np.unique(upper[some]).tolist():
                own = some[upper[some] == side]
                least = float(q[own].min(where=q[own] > 0, initial=1)) if exact else 1.0
                steps = self._bisect(table, targets[own], q[own], side, least)
                result[own] = self._axes[table].points(steps)
        return result

    def _bisect(self, table: int, targets: Array, q: Array, upper: bool, least: float) -> Array:
        """The step at each quantile, or an infinity if that lies beyond the levels."""
        last = self._axes[table].last
        ends, tails = np.array([[-1], [last + 1]]).repeat(len(q), axis=1), np.zeros((2, len(q)))
        while len(some := np.flatnonzero(ends[1] - ends[0] > 1)):
            middle = (ends[0, some] + ends[1, some]) // 2
            found = self._at_knots(table, middle * 1.0, targets[some], upper, least)
            side = ((found > q[some]) != upper).astype(np.intp)
            ends[side, some], tails[side, some] = middle, found
        steps = ends[0] + np.clip((q - tails[0]) / (tails[1] - tails[0]), 0, 1)
        return np.where(ends[0] < 0, -np.inf, np.where(ends[1] > last, np.inf, steps))


class Thresholds(_KnotCrossing):
    """The targets are rates."""

    def _at_knots(self, table: int, steps: Array, targets: Array, upper: bool, q: float) -> Array:
        axis, curve = self._axes[table], self._curves[table].curve
        (low, high), above = self._curves.design.bounds, upper != (axis.sign > 0)
        result, inside = beyond_bounds(targets, low, high, above, log=False)
        request = axis.places(steps[inside]), logit(targets[inside]), above
        found = np.exp(curve.log_tail(*request)) if q < FAR else curve.tail(*request)
        result[inside] = np.maximum(found, _LEAST)
        return result

    def draw(self, cases: Array, rng: RandomState) -> Array:
        return self.quantile(cases, uniform(rng, len(cases)), cases < 0, exact=False)


class BenchmarkDoses(_KnotCrossing):
    """The targets are benchmark responses, in one of the `RISKS`.

    A falling curve is mirrored, so that it rises from its start too.
    """

    def __init__(
        self, tables: CurveTables, axes: KnotAxes, which: Array, bmr: Array, risk: str
    ) -> None:
        super().__init__(tables, axes, which, bmr)
        self._path, self._held = RISKS[risk], Shelf[Conditioned](0)

    def _at_knots(self, table: int, steps: Array, targets: Array, upper: bool, q: float) -> Array:
        axis, curve = self._axes[table], self._curves[table].curve
        floor, ceiling = np.sort(axis.sign * curve.chain.limits[:, 0])
        # A curve has most room to rise if it starts at its floor, and this is all but a rate of 0.
        floor = np.maximum(floor, -700)
        is_possible = (steps > 0) & (floor + self._path(floor, targets) < ceiling)
        result = np.full(len(steps), float(upper))
        if is_possible.any():
            start = 0 if axis.sign > 0 else axis.last
            held = self._held.get(table, lambda: Conditioned(curve, start, axis.sign))
            requests = np.array([axis.places(steps), targets])[:, is_possible]
            (knots, sizes), which = np.unique(requests, axis=1, return_inverse=True)
            error = float(np.clip(q / 1000, TOLERANCE / 1000, TOLERANCE))
            found = held.integral(knots, lambda i, t: self._path(t, sizes[i]), not upper, error)
            result[is_possible] = np.clip(found, _LEAST, 1)[which.ravel()]
        return result

    def draw(self, cases: Array, rng: RandomState) -> Array:
        result, targets = np.empty(len(cases)), self.targets[cases]
        for table, some in self._curves.each(self.tables[cases]):
            axis, curve = self._axes[table], self._curves[table].curve
            knots = np.arange(axis.last + 1)
            for block in blocks(len(some), 64 * LARGE // len(knots)):
                own = some[block]
                logits = axis.sign * curve.draw(len(own), knots, rng)[:: axis.sign]
                rises = logits[1:] - logits[0]
                short = 1 + np.sum(rises < self._path(logits[0], targets[own]), axis=0)
                steps = np.where(short > axis.last, np.inf, short - rng.random(len(own)))
                result[own] = axis.points(steps)
        return result
