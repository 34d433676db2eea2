"""The distribution of one variable, or of a contrast of two, in a model with no absent levels."""

from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ..._arguments import SMALLEST_SHAPE
from ..._core import IntegratedScalar, Kind, ScalarDistribution, sketch_of
from ..._numerics import Statistic, beyond_bounds, shifted, uniform
from ..._orders import least_sums
from ..._tools import Array, RandomState, pick, remembered
from . import sampling
from .chebyshev.contrasts import Pair
from .model.model import Model
from .rates import quantiles

# The engines keep within this share of the contract, for a ratio of two normalizers.
_ERROR = 0.5e-13

_ROUNDING = 4 * np.finfo(float).eps

# A density at 0 or at 1 is the limit of those at these two distances.
_NEAR_ENDS = np.array([[1e-150, 1e-300], [2.0**-40, 2.0**-52]])


class _OfTables(IntegratedScalar):
    """Each case has one of the `tables` of a `model`."""

    def __init__(self, model: Model, tables: Array) -> None:
        self._model, self._engine, self._tables = model, model.float_engine, tables

    def size(self, cases: Array) -> Array:
        return self._engine.size(self._tables[cases])

    def log_tail(self, cases: Array, effect: Array, upper: bool, log_slack: Array | None) -> Array:
        low, high = self.ends[:, cases]
        result, inside = beyond_bounds(effect, low, high, upper, log=True)
        if len(own := cases[inside]):
            result[inside] = self._within(own, effect[inside], upper, pick(log_slack, inside))
        return result

    @abstractmethod
    def _within(self, cases: Array, effect: Array, upper: bool, log_slack: Array | None) -> Array:
        """`log_tail`, for effects that lie strictly between their ends."""


class Rate(_OfTables):
    """The distribution of the variable `v`, which is a curve's height at a level."""

    def __init__(self, model: Model, tables: Array, v: int) -> None:
        super().__init__(model, tables)
        self._v, self.ends = v, self._engine.ends()[:, [v]].repeat(len(tables), axis=1)

    def _place(self, cases: Array) -> tuple[Array, Array]:
        return self._tables[cases], np.full(len(cases), self._v)

    def _within(self, cases: Array, effect: Array, upper: bool, log_slack: Array | None) -> Array:
        return self._engine.marginal_tail(*self._place(cases), effect, upper, True, log_slack)

    def log_density(self, cases: Array, effect: Array) -> Array:
        return self._engine.marginal_density(*self._place(cases), effect, log=True)

    def effect_quantile(self, cases: Array, q: Array, upper: Array) -> Array:
        return quantiles(self._engine, *self._place(cases), q, upper)

    def sketch(self, cases: Array) -> Array:
        mean, var = self.statistic(cases, "mean"), self.statistic(cases, "var")
        return np.array([mean, np.sqrt(var) + 1e-300, *self.ends[:, cases]])

    def draw_effect(self, cases: Array, rng: RandomState) -> Array:
        return ScalarDistribution.draw(self, cases, rng)

    def statistic(self, cases: Array, name: Statistic) -> Array:
        return self._engine.marginal_statistic(*self._place(cases), name)

    def formula(self, cases: Array, order: int, centre: Array) -> tuple[Array, Array]:
        statistic = partial(self.statistic, cases)
        exact = np.zeros(len(cases))  # No integral of the tails would do better.
        if order > 1 and not centre.any():
            return statistic(order), exact
        central = [1 + exact, exact, statistic("var") if order > 1 else exact]
        if order > 2:
            central += [statistic("skew") * central[2] ** 1.5]
            central += [(statistic("kurtosis") + 3) * central[2] ** 2]
        return shifted(central, order, statistic("mean") - centre)[0], exact


class Effect(_OfTables):
    """The distribution of a `kind` of contrast of two `variables`."""

    def __init__(self, model: Model, tables: Array, variables: tuple[int, int], kind: Kind) -> None:
        super().__init__(model, tables)
        self._kind, self._variables, self.logged = kind, variables, kind.logged
        (v, w), graph = variables, model.graph
        is_below = graph.is_below(v, w), graph.is_below(w, v)
        self.ends = np.empty((2, len(tables)))
        self.ends[0], self.ends[1] = kind.support(self._engine.ends()[:, variables], is_below)

    @property
    def _pair(self) -> Pair:
        return self._engine.pair(*self._variables)

    def _within(self, cases: Array, effect: Array, upper: bool, log_slack: Array | None) -> Array:
        kind, tables = self._kind.take(cases), self._tables[cases]
        return self._pair.log_tail(kind, tables, effect, upper, log_slack)

    def log_density(self, cases: Array, effect: Array) -> Array:
        result, (low, high) = np.full(len(effect), -np.inf), self.ends[:, cases]
        inside = (effect > low) & (effect < high)
        if self._kind.extent != (0, 1):
            inside |= (effect == 0) & (low <= 0) & (high >= 0)
        elif (is_end := (effect == low) & (low == 0) | (effect == high) & (high == 1)).any():
            (ends,) = is_end.nonzero()
            near = np.abs(effect[ends] - _NEAR_ENDS[effect[ends].astype(np.intp)].T)
            first, second = self.log_density(np.tile(cases[ends], 2), near.ravel()).reshape(2, -1)
            change = second - first
            result[ends] = np.where(np.abs(change) > 1e-3, np.inf * change, second)
        some = cases[inside]
        kind = self._kind.take(some)
        result[inside] = self._pair.log_density(kind, self._tables[some], effect[inside])
        return result

    def sketch(self, cases: Array) -> Array:
        logits = self._pair.logits[..., self._tables[cases]]
        return sketch_of(self._kind.take(cases).terms_of_logits(*logits))

    def draw_effect(self, cases: Array, rng: RandomState) -> Array:
        """From joint draws; but by inversion, where the rates would round to 0 or 1."""
        kind, result = self._kind, np.empty(len(cases))
        plain = np.ones(len(cases), bool)
        if kind.extent != (0, 1):
            marks = self._pair.logits[..., self._tables[cases]]
            plain = (np.all if 1 in kind.infinite_at else np.any)(marks[:, 3] < 25, axis=0)
            plain &= (marks[:, 0] > -700).all(axis=0) | (0 not in kind.infinite_at)
        draws = sampling.of_tables(self._model, self._tables[cases[plain]], rng)
        rates = self._model.by_variable(draws)[:, self._variables]
        result[plain] = np.add(*kind.take(cases[plain]).terms(*np.minimum(rates, 1 - 2**-53).T))
        if len(q := uniform(rng, len(cases) - len(rates))):
            result[~plain] = self.effect_quantile(cases[~plain], q, np.zeros(len(q), bool))
        return np.clip(result, *self.ends[:, cases])

    def formula(self, cases: Array, order: int, centre: Array) -> tuple[Array, Array]:
        tables, coefficients = self._tables[cases], self._kind.take(cases).coefficients()
        error = _ERROR * self._engine.size(tables, with_smoothing=False)
        if coefficients is None:
            powers = range(1, order + 1) if centre.any() else [order]
            raw = [np.ones(len(cases))] * (order + 1)
            raw[-len(powers) :] = [self._raw_moment(tables, p) for p in powers]
            value, size = shifted(raw, order, -centre)
            return np.where(raw[-1] == np.inf, np.inf, value), error * size
        if order > 2:
            found = np.array([self._of_a_sum(tables, coefficients, m) for m in range(order + 1)])
            value = shifted(list(found[:, 0]), order, -centre)[0]
            return value, error * shifted(list(found[:, 1]), order, centre)[1]
        (v, w), (p, q), means = self._variables, coefficients, self._engine.mean()
        first, second = p * means[tables, v], q * means[tables, w]
        if order == 1:  # A sum of positive terms is as good as the means that it comes from.
            cancels = np.any(q < 0)
            return first + second - centre, self._error_of_means(tables) if cancels else 0 * error
        cov, offset = self._engine.covariances(tables, v, w), first + second - centre
        size = p * p * cov[0] + q * q * cov[1]
        return size + 2 * p * q * cov[2] + offset**2, 50 * error * size

    def _error_of_means(self, tables: Array) -> Array:
        """The absolute error of the two variables' means together.

        A relative error in a density moves its mean by that share of its standard deviation. A
        large log order probability adds only its rounding, since it divides out of a mean.
        """
        engine, (a, b), both = self._engine, self._model.shapes, list(self._variables)
        counts = np.sqrt((a + b).max(axis=1, initial=100))[tables]
        relative = _ERROR * counts + _ROUNDING * engine.size(tables)
        errors = relative[:, None] * engine.spread(root=True)[:, both][tables]
        return (errors + _ROUNDING * engine.mean()[:, both][tables]).sum(axis=1)

    def _of_a_sum(self, tables: Array, coefficients: tuple[Any, Any], order: int) -> Array:
        """Rows: a raw moment of a linear contrast, and the sum of the sizes of its terms."""
        (p, q), j = coefficients, np.arange(order + 1)
        distinct, which = np.unique(tables, return_inverse=True)
        terms = self._mixed_moments(distinct, order)[which] * special.comb(order, j)
        terms *= np.power.outer(p, j) * np.power.outer(q, order - j)
        return np.array([terms.sum(axis=1), np.abs(terms).sum(axis=1)])

    @remembered
    def _mixed_moments(self, tables: Array, order: int) -> Array:
        """For each table, ``E[X**j * Y**(order - j)]`` for every j. Higher moments reuse them."""
        (v, w), j = self._variables, np.arange(order + 1)
        powers = np.zeros((len(tables) * len(j), self._model.graph.n))
        powers[:, v], powers[:, w] = np.tile([j, order - j], len(tables))
        return self._engine.moment(tables.repeat(len(j)), powers, 0 * powers).reshape(-1, len(j))

    @remembered
    def _raw_moment(self, tables: Array, order: int) -> Array:
        """A raw moment of a ratio, which is a mixed moment; NaN where that has no formula."""
        (v, w), result = self._variables, np.full(len(tables), np.nan)
        powers = np.zeros((2, self._model.graph.n))  # Of x, and of 1 - x.
        for end in self._kind.infinite_at:
            powers[end, [v, w]] = (-order, order) if end else (order, -order)
        lacking = np.array(self._model.shapes)[:, tables] + powers[:, None] < SMALLEST_SHAPE
        plain = ~lacking.any(axis=(0, 2))
        exists = plain.copy()
        exists[~plain] = self._exists(tables[~plain], order)
        result[~exists] = np.inf
        if len(some := np.flatnonzero(plain)):
            result[some] = self._engine.moment(tables[some], *powers[:, None].repeat(len(some), 1))
        if len(some := np.flatnonzero(exists & ~plain)):
            result[some] = self._from_odds(tables[some], order)
        return result

    def _from_odds(self, tables: Array, order: int) -> Array:
        """A ratio's raw moment where a shape is too small, and only the order keeps it finite."""
        (v, w), terms = self._variables, np.array(self._kind.in_odds(order), float)
        alpha, powers = np.zeros((2, len(tables), len(terms), self._model.graph.n))
        counts, alpha[..., v], powers[..., v], powers[..., w] = terms.T
        rows = (array.reshape(-1, self._model.graph.n) for array in (alpha, powers))
        found = self._engine.moment_of_odds(tables.repeat(len(terms)), *rows)
        return found.reshape(len(tables), -1) @ counts

    def _exists(self, tables: Array, order: int) -> Array:
        """Whether a moment of a ratio is finite. A rate that nears an end takes others along."""
        result, model = np.ones(len(tables), bool), self._model
        pulls = model.links.take(tables).pulls(model.graph.n) if model.links else 0
        for end in self._kind.infinite_at:
            other, own = self._variables[:: -1 if end else 1]
            powers = model.shapes[end][tables] + (-pulls if end else pulls)
            barred = [other, *np.flatnonzero(self._engine.ends()[end] != end).tolist()]
            result &= least_sums(model.graph, powers, [own], barred, upward=bool(end)) > order
        return result
