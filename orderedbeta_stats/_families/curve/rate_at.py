"""The distribution of a curve's rate: at a knot, or as a mixture of those at the two nearest."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from scipy.special import expit, logit

from ..._core import ScalarDistribution, support_of_rates
from ..._core.scalar import expectations
from ..._numerics import Statistic, of_mixture, uniform
from ..._tools import LARGE, Array, RandomState, blocks, cached_property, groups
from .axis import KnotAxes
from .solver import Curve, mixed
from .tables import CurveTables


def _in_blocks(indices: Array) -> list[Array]:
    """Parts of so few `indices` that their temporaries stay in the cache."""
    return [indices[block] for block in blocks(len(indices), LARGE)]


class _AtPlaces(ScalarDistribution):
    """Each case is a *place* on the curve of one of the `tables`: a knot, plus any fraction."""

    _tables: CurveTables
    #: Whether a plain density keeps its digits far from its peak.
    _has_far_density = False

    @abstractmethod
    def _each(self, cases: Array) -> Iterator[tuple[Curve, Array, Array]]:
        """Each curve in turn, the places on it, and where those stand among the `cases`."""

    def _support(self, count: int, missing: Array | None) -> Array:
        return support_of_rates(np.array(self._tables.design.bounds)[:, None], count, missing)

    def tail(self, cases: Array, x: Array, upper: bool, log: bool) -> Array:
        result = np.empty(len(x))
        for curve, places, some in self._each(cases):
            result[some] = (curve.log_tail if log else curve.tail)(places, logit(x[some]), upper)
        return result

    def density(self, cases: Array, x: Array, log: bool) -> Array:
        result = np.empty(len(x))
        for curve, places, some in self._each(cases):
            result[some] = curve.log_density(places, logit(x[some]), log or self._has_far_density)
        return result if log else np.exp(result)

    def quantile(self, cases: Array, q: Array, upper: Array, exact: bool = True) -> Array:
        result = np.empty(len(q))
        for curve, places, some in self._each(cases):
            result[some] = curve.quantile(places, q[some], upper[some], exact)
        return np.clip(result, *self._tables.design.bounds)

    def draw(self, cases: Array, rng: RandomState) -> Array:
        return self.quantile(cases, uniform(rng, len(cases)), cases < 0, exact=False)

    def statistic(self, cases: Array, name: Statistic) -> Array:
        result = np.empty(len(cases))
        for curve, places, some in self._each(cases):
            result[some] = _statistic(curve, places, name)
            if name == "entropy":
                between = some[places % 1 > 0]
                result[between] = expectations.entropies(self, cases[between])
        return result


def _statistic(curve: Curve, places: Array, name: Statistic) -> Array:
    """A statistic at each of some `places`. An entropy is right only at the knots."""
    if name not in ("var", "skew", "kurtosis") or not (share := places % 1).any():
        return mixed(places, lambda knots: curve.statistic_at(knots, name))
    knots = np.array([np.floor(places), np.ceil(places)], np.intp)
    return of_mixture(name, np.array([1 - share, share]), lambda own: curve.statistic(own)[knots])


class CurveMarginals(_AtPlaces):
    """A case for each level, table after table."""

    def __init__(self, tables: CurveTables) -> None:
        self._tables = tables

    @cached_property
    def support(self) -> Array:
        return self._support(self._tables.won.size, self._tables.absent)

    def _each(self, cases: Array) -> Iterator[tuple[Curve, Array, Array]]:
        for number, some in self._tables.each(cases // self._tables.n):
            table = self._tables[number]
            yield table.curve, 1.0 * table.knots_of(cases[some] % self._tables.n), some


class CurveRates(_AtPlaces):
    """A case for each point `at`, in the table that `which` gives by its flat index."""

    _has_far_density = True

    def __init__(self, tables: CurveTables, axes: KnotAxes, which: Array, at: Array) -> None:
        self._tables, self._which, self._places = tables, which, np.empty(len(at))
        for table, some in groups(which):
            for own in _in_blocks(some):
                self._places[own] = axes[table].places(axes[table].steps(at[own]))

    @cached_property
    def support(self) -> Array:
        outside = np.isnan(self._places)
        return self._support(len(outside), outside if outside.any() else None)

    def _each(self, cases: Array) -> Iterator[tuple[Curve, Array, Array]]:
        for table, some in self._tables.each(self._which[cases]):
            curve = self._tables[table].curve
            for own in _in_blocks(some):
                yield curve, self._places[cases[own]], own

    def joint_draws(self, cases: Array, size: int, rng: RandomState) -> Array:
        """The curve moves from one knot's rate to the next at a point that is drawn too."""
        result = np.empty((size, len(cases)))
        for table, some in self._tables.each(self._which[cases]):
            places = self._places[cases[some]]
            knots = np.union1d(np.floor(places), np.ceil(places)).astype(np.intp)
            logits = self._tables[table].curve.draw(size, knots, rng).T
            before = knots.searchsorted(np.floor(places))
            has_moved = rng.random(logits.shape)[:, before] < places % 1
            result[:, some] = np.take_along_axis(logits, before + has_moved, axis=1)
        return np.clip(expit(result), *self._tables.design.bounds)
