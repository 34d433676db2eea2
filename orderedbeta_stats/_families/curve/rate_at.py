"""The distribution of a curve's rate at any x: a mixture of those at the two nearest knots."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import logit

from ..._core.scalar.integrated import IntegratedScalar
from ..._numerics.statistics import shifted
from ..._tools.blocks import LARGE, blocks, groups
from ..._tools.typing import Array, RandomState
from .axis import KnotAxes
from .solver import Curve, mixed
from .tables import CurveTables


def _in_blocks(indices: Array) -> list[Array]:
    """Parts of so few `indices` that their temporaries stay in the cache."""
    return [indices[block] for block in blocks(len(indices), LARGE)]


class CurveRates(IntegratedScalar):
    """A case for each point `at`, in the table that `which` gives by its flat index."""

    logged = False

    def __init__(self, tables: CurveTables, axes: KnotAxes, which: Array, at: Array) -> None:
        self._tables, self._which, self._places = tables, which, np.empty(len(at))
        for table, some in groups(which):
            for own in _in_blocks(some):
                self._places[own] = axes[table].places(axes[table].steps(at[own]))
        self.ends = np.broadcast_to(np.array(tables.design.bounds)[:, None], (2, len(at)))
        if (outside := np.isnan(self._places)).any():
            self.ends = np.where(outside, np.nan, self.ends)

    def _each(self, compute: Callable[..., Any], cases: Array, *given: Array) -> Array:
        """`compute(curve, places, *given)` for the cases of each table in turn."""
        result = np.empty(len(cases))
        for table, some in self._tables.each(self._which[cases]):
            curve = self._tables[table].curve
            for own in _in_blocks(some):
                result[own] = compute(curve, self._places[cases[own]], *(v[own] for v in given))
        return result

    def size(self, cases: Array) -> Array:
        return self._each(lambda curve, _: curve.solution.size, cases)

    def log_tail(self, cases: Array, effect: Array, upper: bool, log_slack: Array | None) -> Array:
        def compute(curve: Curve, places: Array, u: Array) -> Array:
            if log_slack is None:
                return curve.log_tail(places, u, upper)
            return np.log(curve.tail(places, u, upper))

        low, high = self._tables.design.bounds
        result, inside = (
            np.where((effect <= low) == upper, 0.0, -np.inf),
            (effect > low) & (effect < high),
        )
        result[inside] = self._each(compute, cases[inside], logit(effect[inside]))
        return result

    def log_density(self, cases: Array, effect: Array) -> Array:
        return self._each(lambda curve, *own: curve.log_density(*own, True), cases, logit(effect))

    def quantile(self, cases: Array, q: Array, upper: Array) -> Array:
        return np.clip(self._each(Curve.quantile, cases, q, upper), *self._tables.design.bounds)

    def sketch(self, cases: Array) -> Array:
        mean = self.mean(cases)
        return np.array([mean, np.sqrt(self.moment(cases, 2, mean)), *self.ends[:, cases]])

    def draw(self, cases: Array, rng: RandomState) -> Array:
        q = np.maximum(rng.random(len(cases)), 2**-54)
        found = self._each(lambda curve, *own: curve.quantile(*own, exact=False), cases, q, q < 0)
        return np.clip(found, *self._tables.design.bounds)

    def mean(self, cases: Array) -> Array:
        def compute(curve: Curve, places: Array) -> Array:
            return np.interp(places, np.arange(curve.chain.knots), curve.statistic("mean"))

        return self._each(compute, cases)

    def formula(self, cases: Array, order: int, centre: Array) -> tuple[Array, Array]:
        def compute(curve: Curve, places: Array, centre: Array) -> Array:
            if not centre.any():
                return mixed(places, lambda knots: curve.statistic_at(knots, order))
            central, mean = (
                list(map(curve.marginals.central, range(order + 1))),
                curve.statistic("mean"),
            )
            return mixed(
                places, lambda k: shifted([m[k] for m in central], order, mean[k] - centre)[0]
            )

        return self._each(compute, cases, centre), np.zeros(len(cases))
