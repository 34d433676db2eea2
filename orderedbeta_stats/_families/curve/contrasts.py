"""The distribution of a difference, a ratio or an odds ratio of two levels of a curve.

The *gap* is the effect of the higher level against the lower, so it is never negative. Its tails
are integrals over the one of the two rates that is better known, with that rate held.
"""

import math
from functools import lru_cache

import numpy as np

from ..._core import IntegratedScalar, Kind, sketch_of
from ..._numerics import beyond_bounds, shifted
from ..._tools import Array, RandomState, Shelf, groups, remembered, warn
from .rises import CONTRASTS, TOLERANCE
from .solver import Conditioned, Curve
from .tables import CurveTables

# The tails of a rate at which it is sketched.
_MARKS = np.array([1e-12, 1e-3, 0.5, 1e-3, 1e-12])

# The logarithm of a tail comes from an integral with this error.
_FINEST = TOLERANCE / 1000

# The means and covariances of a curve are good to this share of their size, at least.
_ERROR = 1e-12


class CurveContrast(IntegratedScalar):
    """One `kind` of contrast of the levels `first` and `second`, with a case for each table."""

    def __init__(self, tables: CurveTables, kind: Kind, first: int, second: int) -> None:
        self._tables, self._kind, self.logged, self.extent = tables, kind, kind.logged, kind.extent
        self._levels, rank = np.array([first, second]), tables.design.rising.argsort()
        #: The effect is the gap times this.
        self._sign = 1 if rank[first] > rank[second] else -1
        bounds = np.array(tables.design.bounds)[:, None].repeat(2, axis=1)
        support = kind.support(bounds, (self._sign < 0, self._sign > 0))
        self.ends = np.array(support)[:, None].repeat(tables.count, axis=1)
        if tables.absent is not None:
            self.ends[:, tables.absent.reshape(-1, tables.n)[:, self._levels].any(axis=1)] = np.nan
        self._held = Shelf[Conditioned](0)
        self._marks = lru_cache(maxsize=1)(self._find_marks)

    def _pair(self, table: int) -> tuple[Curve, Array]:
        """A table's curve, and the knots of the first level and the second."""
        own = self._tables[table]
        return own.curve, own.knots_of(self._levels)

    def _find_marks(self, table: int) -> Array:
        """A row of rising logits for each of the two levels."""
        curve, knots = self._pair(table)
        upper = np.arange(len(_MARKS)) > len(_MARKS) // 2
        places = knots.repeat(len(_MARKS)) * 1.0
        marks = curve.marginals.quantile(places, np.tile(_MARKS, 2), np.tile(upper, 2))
        return marks.reshape(2, -1)

    def groups(self, cases: Array) -> list[Array]:
        return [some for _, some in groups(cases)]

    def size(self, cases: Array) -> Array:
        return np.full(len(cases), 1e5)  # The contract of 1e-6, in the units of `IntegratedScalar`.

    def sketch(self, cases: Array) -> Array:
        result = np.empty((4, len(cases)))
        for table, some in self._tables.each(cases):
            found = sketch_of(self._kind.terms_of_logits(*self._marks(table)))
            found[[0, 2, 3]] = np.clip(found[[0, 2, 3]], *self.ends[:, table])
            result[:, some] = found[:, None]
        return result

    def _hold(self, table: int) -> Conditioned:
        (curve, knots), marks = self._pair(table), self._marks(table)
        held, other = knots[np.argsort(marks[:, 3] - marks[:, 1])].tolist()
        return Conditioned(curve, held, 1 if other > held else -1)

    def _integral(self, table: int, gaps: Array, upper: bool | None, tolerance: float) -> Array:
        """The chance that the gap is below each of the `gaps`, or above. None is its density.

        A density is multiplied by the width of its peak, which makes it as large as a probability.
        """
        held, move = self._held.get(table, lambda: self._hold(table)), CONTRASTS[self._kind.name]
        other, sign = self._pair(table)[1].sum() - held.knot, held.sign
        others, (rounding, flat, spread) = np.full(len(gaps), other), self._widths(table)
        widths = np.clip(gaps, flat, spread)
        # No integral may try to resolve the rounding of the logits, which mostly averages out.
        allowed = np.maximum(tolerance, rounding / widths)
        if allowed.max() > 1e-5:
            warn("these two levels all but coincide, so their contrast may have under six digits")

        def path(some: Array, t: Array) -> Array:
            return sign * move(sign * t, sign * gaps[some])

        if upper is not None:
            return np.minimum(held.integral(others, path, upper, allowed), 1)

        # A density times the width of its peak is about as large as a probability.
        def log_weight(some: Array, v: Array) -> Array:
            return self._kind.log_spacing(sign * v, 0) + np.log(widths[some])

        return held.integral(others, path, None, allowed, log_weight) / widths

    def _widths(self, table: int) -> Array:
        """Three gaps: that of a rounding error, that of a flat stretch, and the whole spread."""
        (curve, knots), spread = self._pair(table), self.sketch(np.array([table]))[1, 0]
        median = self._marks(table)[:1, len(_MARKS) // 2]
        flat = (1 / curve.chain.smoothing[knots.min() : knots.max()]).sum(axis=0).min()
        rises = np.append(4e-16 * (1 + abs(median)), flat)
        gaps = rises * np.exp(-self._kind.log_spacing(median, 0))
        return np.append(np.minimum(gaps, spread), spread)

    def log_tail(self, cases: Array, effect: Array, upper: bool, log_slack: Array | None) -> Array:
        low, high = self.ends[:, cases]
        result, inside = beyond_bounds(effect, low, high, upper, log=True)
        for table, some in self._tables.each(cases[inside]):
            own, wider = np.arange(len(cases))[inside][some], upper == (self._sign > 0)
            gaps = self._sign * effect[own]
            if log_slack is None:
                result[own] = self._precise_log_tail(table, gaps, wider)
            else:
                tolerance = np.clip(TOLERANCE * np.exp(log_slack[own].min()), _FINEST, TOLERANCE)
                result[own] = np.log(self._integral(table, gaps, wider, tolerance))
        return result

    def _precise_log_tail(self, table: int, gaps: Array, upper: bool) -> Array:
        tails = self._integral(table, gaps, upper, _FINEST)
        if (is_large := tails > 0.5).any():
            tails[is_large] = self._integral(table, gaps[is_large], not upper, _FINEST)
        logs = np.where(is_large, np.log1p(-tails), np.log(tails))
        if not (1e-6 * np.where(is_large, tails, -tails * logs) >= _FINEST).all():
            warn(
                f"the tails of a curve's contrast are known to about {_FINEST:g}, so the log or "
                "the quantile of so small a tail has fewer than six digits"
            )
        return logs

    def log_density(self, cases: Array, effect: Array) -> Array:
        (low, high), result = self.ends[:, cases], np.full(len(cases), -np.inf)
        (inside,) = np.nonzero((effect > low) & (effect < high) | (effect == 0))
        for table, some in self._tables.each(cases[inside]):
            # The density at a gap of 0 is its limit.
            least = 1e-7 * self._widths(table)[1]
            gaps = self._sign * effect[inside[some]]
            gaps = np.where(gaps == 0, least, gaps)
            result[inside[some]] = np.log(self._integral(table, gaps, None, TOLERANCE))
        return result

    def draw_effect(self, cases: Array, rng: RandomState) -> Array:
        result = np.empty(len(cases))
        for table, some in self._tables.each(cases):
            curve, knots = self._pair(table)
            logits = curve.draw(len(some), np.sort(knots), rng)[:: -self._sign]
            result[some] = np.add(*self._kind.terms_of_logits(*logits))
        return np.clip(result, *self.ends[:, cases])

    def formula(self, cases: Array, order: int, centre: Array) -> tuple[Array, Array]:
        result = np.empty((2, len(cases)))
        for table, some in self._tables.each(cases):
            if self._kind.coefficients() and order <= 2:
                result[:, some] = self._from_covariance(table, order, centre[some])
                continue
            powers = range(order + 1) if centre[some].any() else [order]
            raw, errors = np.zeros((2, order + 1))
            raw[powers], errors[powers] = np.array([self._raw_moment(table, p) for p in powers]).T
            value = shifted(list(raw), order, -centre[some])[0]
            result[0, some] = np.inf if raw[-1] == np.inf else value
            result[1, some] = shifted(list(errors), order, centre[some])[1]
        return result[0], result[1]

    def _from_covariance(self, table: int, order: int, centre: Array) -> tuple[Array, Array]:
        """The mean of a difference less the `centre`, or of its square; and the error of that."""
        curve, knots = self._pair(table)
        means, variances = curve.statistic("mean")[knots], curve.statistic("var")[knots]
        offset, error = means[0] - means[1] - centre, max(_ERROR, curve.solution.error)
        if order == 1:
            return offset, 0 * offset + (error * np.sqrt(variances) + 1e-15 * means).sum()
        var = variances.sum() - 2 * curve.cov(np.sort(knots))[0, 1]
        return var + offset**2, 0 * offset + 10 * error * variances.sum()

    def _raw_moment(self, table: int, order: int) -> tuple[float, float]:
        """The mean of a power of the contrast, and its error."""
        if self._kind.coefficients():
            factors = [(-1) ** j * math.comb(order, j) for j in range(order + 1)]
            terms = [(factor, [[order - j, j], [0, 0]]) for j, factor in enumerate(factors)]
        else:
            of_complements = [-order, order] if 1 in self._kind.infinite_at else [0, 0]
            terms = [(1, [[order, -order], of_complements])]
        total = error = 0.0
        for factor, powers in terms:
            value, relative = self._mixed_moment(table, np.array(powers, float))
            total, error = total + factor * value, error + abs(factor) * value * relative
        return total, error

    @remembered
    def _mixed_moment(self, table: int, powers: Array) -> tuple[float, float]:
        curve, knots = self._pair(table)
        return curve.moment(knots, powers) if powers.any() else (1.0, 0.0)
