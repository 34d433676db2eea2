"""The law of an effect in a batch with no absent levels: tails, quantiles, moments and draws.

The *effect* is a difference as it stands, or the log of a ratio of rates or of odds.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from .._arguments import SMALLEST_SHAPE
from .._engines import Pair, log_integral
from .._model.model import Model
from .._tools import roots
from .._tools.caching import cached_property
from .._tools.typing import Array, RandomState

#: For each kind, the function whose difference is the effect: of a rate, and of its logit.
KINDS: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "difference": (np.positive, special.expit),
    "ratio": (np.log, special.log_expit),
    "odds_ratio": (special.logit, np.positive),
}

# A tail this small is inverted to relative accuracy.
_FAR = 1e-7

# A moment is integrated if the terms of its formula cancel to less than this share.
_CANCELS = 1e-4

# The inner marks of `Pair.logits` are this many standard deviations apart, in a normal density.
_DEVIATIONS = 6.18


class Effect:
    """That of the component `first` over `second`. Methods take an index of the tables."""

    def __init__(self, model: Model, kind: str, first: int, second: int) -> None:
        self._model, self._kind, self._logged = model, kind, kind != "difference"
        self._variables = v, w = model.variables[[first, second]].tolist()
        (low, high), graph = KINDS[kind][0](model.ends[:, [first, second]]), model.graph
        #: The ends of the support.
        self.low, self.high = float(low[0] - high[1]), float(high[0] - low[1])
        if w in graph.reach([v]):
            self.low = max(self.low, 0.0)
        if v in graph.reach([w]):
            self.high = min(self.high, 0.0)

    @cached_property
    def _pair(self) -> Pair:
        return self._model.float_engine.pair(*self._variables)

    def log_tail(self, tables: Array, effect: Array, upper: bool, relative: bool) -> Array:
        result = np.where((effect <= self.low) == upper, 0.0, -np.inf)
        (inside,) = ((effect > self.low) & (effect < self.high)).nonzero()
        result[inside] = self._pair.log_tail(
            self._kind, tables[inside], effect[inside], upper, relative
        )
        return result

    def log_density(self, tables: Array, effect: Array) -> Array:
        result = np.full(len(effect), -np.inf)
        inside = (effect > self.low) & (effect < self.high)
        inside |= (effect == 0) & (self.low <= 0 <= self.high)
        result[inside] = self._pair.log_density(self._kind, tables[inside], effect[inside])
        return result

    def _sketch(self, tables: Array) -> tuple[Array, Array]:
        """A rough centre and spread."""
        marks = KINDS[self._kind][1](self._pair.logits()[..., tables])
        spread = np.hypot(*(marks[:, 3] - marks[:, 1])) / _DEVIATIONS
        return marks[0, 2] - marks[1, 2], spread + 1e-300

    def quantile(self, tables: Array, q: Array, upper: Array) -> Array:
        """The effect with each tail `q` in (0, 1) below it, or above it."""
        upper, small = upper != (q > 0.5), np.minimum(q, 1 - q)
        sign, far = np.where(upper, -1, 1), small < _FAR
        score, (centre, spread) = special.ndtri(small), self._sketch(tables)

        def residual(which: Array, effect: Array) -> Array:
            """In normal scores, which are nearly linear."""
            logs, ways = np.empty(len(which)), np.where(far[which], 1 + upper[which], 0)
            for way in np.unique(ways).tolist():
                some = ways == way
                logs[some] = self.log_tail(tables[which[some]], effect[some], way == 2, way > 0)
            return np.where(ways == 2, -1, 1) * special.ndtri_exp(logs) - (sign * score)[which]

        size = self._pair.size[tables]
        tolerance = np.where(far, 1e-10, 1e-12 * size * np.exp(score**2 / 2))
        # Every ratio with a larger log than this is 0 or infinite.
        low, high = (np.full(len(q), np.clip(end, -750, 750)) for end in (self.low, self.high))
        return roots.solve(
            residual, low, high, centre + sign * score * spread, 1 / spread, tolerance
        )

    def draw(self, tables: Array, rng: RandomState) -> Array:
        """From joint draws; but by inversion, where the rates would round to 0 or 1."""
        marks, result = self._pair.logits()[..., tables], np.empty(len(tables))
        plain = (marks[:, 0] > -700).all(axis=0) | (not self._logged)
        plain &= (np.all if self._kind == "odds_ratio" else np.any)(marks[:, 3] < 25, axis=0)
        values = rng.random((np.count_nonzero(plain), self._model.graph.n))
        if len(values):
            self._model.float_engine.draw(tables[plain], values, anywhere=False)
        first, second = KINDS[self._kind][0](np.minimum(values[:, self._variables], 1 - 2**-53)).T
        result[plain] = first - second
        q = np.maximum(rng.random(len(tables) - len(values)), 2**-54)
        result[~plain] = self.quantile(tables[~plain], q, np.zeros(len(q), bool))
        return np.clip(result, self.low, self.high)

    def _exists(self, tables: Array, order: int) -> Array:
        """Whether a moment of a ratio is finite. A rate that nears an end takes others along."""
        result, (v, w), model = np.ones(len(tables), bool), self._variables, self._model
        for end, own, other in [(0, w, v), (1, v, w)][: 1 + (self._kind == "odds_ratio")]:
            members = model.graph.reach([own], upward=bool(end))
            if other not in members and model.engine.ends()[end, own] == end:
                result &= model.shapes[end][tables][:, list(members)].sum(axis=1) > order
        return result

    def raw_moment(self, tables: Array, order: int) -> Array:
        """That of the contrast itself, which is the exponential of a logged effect."""
        if not self._logged and order == 1:
            return self._mean_difference(tables)
        if not self._logged:
            return self._integrated(tables, order, 0 * tables)
        powers, (a, b) = np.zeros(self._model.graph.n), self._model.shapes
        powers[self._variables] = order, -order
        odds = -powers * (self._kind == "odds_ratio")
        exists, result = self._exists(tables, order), np.full(len(tables), np.inf)
        plain = (np.minimum(a[tables] + powers, b[tables] + odds) >= SMALLEST_SHAPE).all(axis=1)
        if len(rows := np.ones((np.count_nonzero(plain), 1))):
            result[plain] = self._model.engine.moment(tables[plain], rows * powers, rows * odds)
        rest = exists & ~plain
        result[rest] = self._integrated(tables[rest], order, 0 * tables[rest])
        return result

    def _mean_difference(self, tables: Array) -> Array:
        first, second = self._model.engine.mean()[tables][:, self._variables].T
        result = first - second
        lost = np.abs(result) < _CANCELS**2 * first
        lost &= (self.low >= 0) | (self.high <= 0)  # Any other is small beside the spread.
        result[lost] = self._integrated(tables[lost], 1, 0 * result[lost])
        return result

    def central_moment(self, tables: Array, order: int, mean: Array) -> Array:
        """One of order 2 or more, which is infinite if the raw one is."""
        if self._logged:
            raw: list[Any] = [1, mean, *(self.raw_moment(tables, p) for p in range(2, order + 1))]
            result = sum(
                math.comb(order, p) * raw[p] * (-mean) ** (order - p) for p in range(order + 1)
            )
            result, size = np.where(np.isinf(raw[-1]), np.inf, result), raw[-1]
        elif order == 2:
            (v, w), cov = self._variables, self._model.engine.cov()
            size = cov[tables, v, v] + cov[tables, w, w]
            result = size - 2 * cov[tables, v, w]
        else:
            return self._integrated(tables, order, mean)
        lost = np.abs(result) < _CANCELS * size
        result[lost] = self._integrated(tables[lost], order, mean[lost])
        return result

    def _integrated(self, tables: Array, order: int, centre: Array) -> Array:
        """The mean of a power of the contrast less a `centre`, from the tails on each side."""
        result = np.zeros(len(tables))
        if not len(tables):
            return result
        q = np.array([1e-4, 0.1, 0.9, 1 - 1e-4])[:, None].repeat(len(tables), axis=1)
        marks = self.quantile(np.tile(tables, 4), q.ravel(), np.zeros(q.size, bool)).reshape(4, -1)
        marks = np.vstack((marks, np.outer([self.low, 0, self.high], np.ones(len(tables)))))
        marks = np.exp(marks) if self._logged else marks
        for sign, end in (1, marks[-1]), (-1, marks[-3]):
            heavy = sign > 0 and self.high == np.inf

            def log_f(which: Array, z: Array, sign: int = sign, heavy: bool = heavy) -> Array:
                """Here z is the log of the distance from the centre."""
                effect = centre[which] + sign * np.exp(z)
                if self._logged:
                    effect = np.where(z > 700, z, np.log(np.maximum(effect, 0)))
                return order * z + self.log_tail(tables[which], effect, sign > 0, heavy)

            top = np.log(np.maximum(sign * (end - centre), 0))
            edges = np.log(sign * (marks - centre))
            typical = np.log(np.abs(marks[:4] - centre).max(axis=0) + 1e-300)
            # Any other tail has only absolute accuracy, which would swamp it far from the mass.
            top = top if heavy else np.minimum(top, self._furthest(tables, centre, sign))
            edges = np.vstack((edges[:4], np.where(edges[5] < top, edges[5], typical)))
            edges = np.vstack(
                (np.where(np.isfinite(edges), edges, typical), typical - 3, typical + 2)
            )
            edges = np.minimum(edges, top)
            edges = np.where(top > -np.inf, np.vstack((edges, edges.min(axis=0) - 2)), 0)
            tolerance = np.maximum(1e-9, 1e-11 * self._pair.size[tables])
            ends = np.array([np.full(len(top), -np.inf), top])
            logs = log_integral(log_f, np.sort(edges.T), tolerance, ends)
            result += sign**order * order * np.exp(logs)
        return result

    def _furthest(self, tables: Array, centre: Array, sign: int) -> Array:
        """The log of the distance from the `centre` to the last of the mass on one side."""
        marks = KINDS[self._kind][1](self._pair.logits()[..., tables])
        end = marks[0, -1] - marks[1, 0] if sign > 0 else marks[0, 0] - marks[1, -1]
        return np.log(np.maximum(sign * ((np.exp(end) if self._logged else end) - centre), 0))
