"""A distribution whose tails are integrals. Its quantiles, and any other moments, follow from them.

Its subclasses work with the *effect*: the number itself or, if it is `logged`, its log.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from ..._numerics import FAR, Statistic, log_integral, roots, smaller_tail, standardized
from ..._tools import Array, RandomState, cached_property, remembered, warn
from . import expectations
from .base import ScalarDistribution

#: The relative error that a moment may have, unless 100 times the contract of a log is more.
MOMENT_ERROR = 1e-6

# A tail with absolute accuracy will do for a moment, unless its furthest mass counts for this many
# times as much as its bulk.
_LEVERAGE = np.log(1e4)

_EPS = np.finfo(float).eps

#: Given some requests, points, which tail, and whether to relative accuracy: its log.
LogTail = Callable[[Array, Array, bool, bool], Array]


def scores(log_tail: LogTail, which: Array, x: Array, q: Array, upper: Array) -> Array:
    """The normal score of each point, less that of the quantile with the small tail `q`."""
    logs, ways = np.empty(len(which)), np.where(q < FAR, 1 + upper, 0)
    for way in np.unique(ways).tolist():
        some = ways == way
        logs[some] = log_tail(which[some], x[some], way == 2, way > 0)
    found = np.where(ways == 2, -1, 1) * special.ndtri_exp(np.minimum(logs, 0))
    return found - np.where(upper, -1, 1) * special.ndtri(q)


def invert(
    log_tail: LogTail, q: Array, upper: Array, ends: Array, start: Array, slope: Array, size: Array
) -> Array:
    """The points between the `ends` that have each small tail `q` below them, or above.

    The search is in normal scores, which are nearly linear, and have about this `slope`.
    """
    tolerance = np.where(q < FAR, 1e-10, 1e-12 * size * np.exp(special.ndtri(q) ** 2 / 2))

    def residual(which: Array, x: Array) -> Array:
        return scores(log_tail, which, x, q[which], upper[which])

    return roots.solve(residual, ends[0], ends[1], start, slope, tolerance)


def sketch_of(terms: tuple[Array, Array]) -> Array:
    """`IntegratedScalar.sketch` of a sum of two `terms`, which each have a row for five marks.

    The marks have the tails of about 1e-14, 1e-3, one half, 1e-3 and 1e-14.
    """
    marks = np.sort(terms, axis=1)
    low, centre, high = marks[:, ::2].sum(axis=0)
    # In a normal density, the inner marks are 6.18 standard deviations apart.
    return np.array([centre, np.hypot(*(marks[:, 3] - marks[:, 1])) / 6.18 + 1e-300, low, high])


class IntegratedScalar(ScalarDistribution):
    """See the module."""

    logged = False
    #: The `support` of the effect.
    ends: Array

    @abstractmethod
    def size(self, cases: Array) -> Array:
        """The least size that the accuracy contract gives the log probabilities of the `cases`."""

    @abstractmethod
    def log_tail(self, cases: Array, effect: Array, upper: bool, log_slack: Array | None) -> Array:
        """The log probability below each effect, or above it. It may lie beyond the `ends`.

        Its accuracy is relative. With a `log_slack` it is absolute, and so many times looser.
        """

    @abstractmethod
    def log_density(self, cases: Array, effect: Array) -> Array:
        """The log density of each case at its `effect`."""

    @abstractmethod
    def sketch(self, cases: Array) -> Array:
        """Rows: a rough centre and spread of the effect, and the ends of all but 1e-14 of it."""

    @abstractmethod
    def draw_effect(self, cases: Array, rng: RandomState) -> Array:
        """An independent effect for each."""

    @abstractmethod
    def formula(self, cases: Array, order: int, centre: Array) -> tuple[Array, Array]:
        """The mean of a power of the contrast less a `centre`, and a bound on its error."""

    def groups(self, cases: Array) -> list[Array]:
        """The places of those `cases` that share their tables, and are best solved together."""
        return [np.arange(len(cases))]

    def _log_tail_of(
        self, cases: Array, which: Array, effect: Array, upper: bool, relative: bool
    ) -> Array:
        return self.log_tail(cases[which], effect, upper, None if relative else 0.0 * which)

    def effect_quantile(self, cases: Array, q: Array, upper: Array) -> Array:
        """The effect with each tail `q` in (0, 1) below it, or above it."""
        result, (q, upper) = np.empty(len(q)), smaller_tail(q, upper)
        for some in self.groups(cases):
            own, score = cases[some], np.where(upper[some], -1, 1) * special.ndtri(q[some])
            centre, spread = self.sketch(own)[:2]
            # Every ratio with a larger log than this is 0 or infinite.
            ends, tails = np.clip(self.ends[:, own], -750, 750), partial(self._log_tail_of, own)
            # A normal guess that passes an end of the support gives way to a log-normal one.
            end, start = np.where(upper[some], ends[1], ends[0]), centre + score * spread
            passes = np.abs(start - centre) >= np.abs(end - centre)
            left = np.where(passes, np.exp(-np.abs((start - centre) / (end - centre))), 1)
            start = np.where(passes, end + (centre - end) * left, start)
            slope = 1 / (spread * np.fmax(left, 1e-6))
            result[some] = invert(tails, q[some], upper[some], ends, start, slope, self.size(own))
        return result

    def _shown(self, effect: Array) -> Array:
        return np.exp(effect) if self.logged else effect

    @cached_property
    def support(self) -> Array:  # type: ignore[override]
        return self._shown(self.ends)

    def tail(self, cases: Array, x: Array, upper: bool, log: bool) -> Array:
        effect = np.log(x) if self.logged else x.copy()
        logs = self.log_tail(cases, effect, upper, None if log else 0.0 * cases)
        return logs if log else np.exp(logs)

    def density(self, cases: Array, x: Array, log: bool) -> Array:
        effect = np.where(x > 0, np.log(x), -700) if self.logged else x.copy()
        logs = self.log_density(cases, effect) - (effect if self.logged else 0)
        # The density of a ratio at 0 is its limit there.
        if self.logged and len(zero := np.flatnonzero(x == 0)):
            change = logs[zero] - self.log_density(cases[zero], x[zero] - 350) - 350
            logs[zero] = np.where(np.abs(change) > 1e-7, np.inf * change, logs[zero])
        return logs if log else np.exp(logs)

    def quantile(self, cases: Array, q: Array, upper: Array) -> Array:
        return self._shown(self.effect_quantile(cases, q, upper))

    def draw(self, cases: Array, rng: RandomState) -> Array:
        return self._shown(self.draw_effect(cases, rng))

    def joint_draws(self, cases: Array, size: int, rng: RandomState) -> Array:
        """Unless a subclass says otherwise, the cases are independent tables."""
        return self.draw(np.tile(cases, size), rng).reshape(size, -1)

    def statistic(self, cases: Array, name: Statistic) -> Array:
        if name in ("mean", 1):
            return self.mean(cases)
        if isinstance(name, int):
            return self.moment(cases, name, 0.0 * cases)
        if name == "entropy":
            return expectations.entropies(self, cases)
        var = self._central(cases, 2)
        if name == "var":
            return var.copy()
        higher = self._central(cases, 3 if name == "skew" else 4)
        return standardized(name, var, higher, higher)

    @remembered
    def _central(self, cases: Array, order: int) -> Array:
        """A central moment, or for the order 1 the mean. It is kept for the higher ones."""
        result = self.mean(cases) if order == 1 else self._central(cases, 1).copy()
        if order > 1 and (some := np.isfinite(result)).any():  # One with no mean has no others.
            scale = self._central(cases, 2)[some] ** 1.5 if order == 3 else 0.0
            result[some] = self.moment(cases[some], order, result[some], scale)
        return result

    def _allowed(self, cases: Array) -> Array:
        return np.maximum(MOMENT_ERROR, 1e-11 * self.size(cases))

    def mean(self, cases: Array) -> Array:
        """The contrast's mean. Near an end of the support, its distance from there is accurate."""
        result, error = self.formula(cases, 1, np.zeros(len(cases)))
        room = np.abs(self.support[:, cases] - result).min(axis=0)
        allowed = self._allowed(cases) * room
        if self.logged:  # Its formula alone has the rounding of a large log order probability.
            allowed = np.minimum(allowed, MOMENT_ERROR / 100 * result)
        if len(rest := np.flatnonzero(~(error <= allowed) & (result != np.inf))):
            result[rest] = self._integrated(cases[rest], 1, None)
        return result

    def moment(self, cases: Array, order: int, centre: Array, scale: Array | float = 0.0) -> Array:
        """`formula`, to an error that is relative to the result, or to a larger `scale`."""
        result, error = self.formula(cases, order, centre)
        allowed = self._allowed(cases) * np.maximum(np.abs(result), scale)
        if len(rest := np.flatnonzero(~(error <= allowed) & (result != np.inf))):
            result[rest] = self._integrated(cases[rest], order, centre[rest])
        return result

    def _integrated(self, cases: Array, order: int, centre: Array | None) -> Array:
        """`formula`, from the tails on each side of the `centre`. With none, it is the mean."""
        result = np.empty(len(cases))
        for some in self.groups(cases):
            q = np.repeat([1e-4, 0.1, 0.5, 0.9, 1 - 1e-4], len(some))
            marks = self.quantile(np.tile(cases[some], 5), q, q < 0).reshape(5, -1)
            own = marks[2] if centre is None else centre[some]
            result[some] = own if centre is None else 0
            for sign in 1, -1:
                result[some] += sign**order * self._one_side(cases[some], order, own, sign, marks)
            digits = _EPS * np.abs(own) / np.abs(marks - own).max(axis=0)
            if order > 1 and (digits > self._allowed(cases[some])).any():
                warn("this contrast is so narrow that its moments have fewer than six digits")
        return result

    def _one_side(self, cases: Array, order: int, centre: Array, sign: int, marks: Array) -> Array:
        """``E[|contrast - centre|**order]`` on one side, as an integral in the log distance z."""

        def log_distance(shown: Array) -> Array:
            return np.log(np.maximum(sign * (shown - centre), 0))

        end = int(sign > 0)
        top = log_distance(self.support[end, cases])
        furthest = log_distance(self._shown(self.sketch(cases)[2 + end]))
        typical = np.log(np.abs(marks - centre).max(axis=0) + 1e-300)
        is_heavy = (top == np.inf) | (order * (np.minimum(top, furthest) - typical) > _LEVERAGE)
        # A tail with absolute accuracy would swamp the integral far from the mass.
        top = np.where(is_heavy, top, np.minimum(top, furthest))

        def log_f(which: Array, z: Array) -> Array:
            own, step = centre[which], sign * np.exp(z)
            effect = own + step
            if self.logged:
                near = np.log(own) + np.log1p(np.maximum(step / own, -1))
                effect = np.where((z > 700) | (own == 0), z, near)
            logs = np.empty(len(z))
            for relative in np.unique(is_heavy[which]).tolist():
                some = is_heavy[which] == relative
                logs[some] = self._log_tail_of(cases, which[some], effect[some], sign > 0, relative)
            return order * z + logs

        edges = log_distance(np.vstack((marks[[0, 1, 3, 4]], self._shown(0 * centre))))
        edges = np.where(np.isfinite(edges) & (edges < top), edges, typical)
        edges = np.minimum(np.vstack((edges, typical - 3, typical + 2)), top)
        edges = np.where(top > -np.inf, np.vstack((edges, edges.min(axis=0) - 2)), 0)
        noise = 20 * _EPS * np.abs(centre) / np.exp(typical)
        tolerance = np.maximum(np.maximum(1e-9, noise), 1e-13 * self.size(cases))
        ends = np.array([np.full(len(top), -np.inf), top])
        return order * np.exp(log_integral(log_f, np.sort(edges.T), tolerance, ends))
