"""One table's solved curve, and the questions that it answers. Rates are given as logits."""

import numpy as np
from scipy.special import expit, log_expit

from ...._numerics import smaller_tail
from ...._numerics.panels import densities
from ...._tools import Array, RandomState, paced, warn
from . import far_tails
from .chain import Chain
from .covariance import covariance
from .draws import draw
from .solution import CONTRACT, solve

# A density is wanted to relative accuracy where x (1 - x) is this many times less than usual.
_NEAR_AN_END = 1e4

# Beyond this logit, a density in x has reached its limit at 0 or 1.
_END = 700.0

# The error of a logit u is about this times ``1 + |u|``.
_ROUNDING = 2e-16

# A higher raw moment may come from a far tail.
_HIGHEST_MOMENT = 4


def _warn_if_rounded(u: Array, other: Array | float) -> None:
    """Warn if rounding leaves under six digits of the distance from each logit to an `other`."""
    if (np.abs(u - other) < 1e6 * _ROUNDING * (1 + np.abs(u))).any():
        warn(
            "a rate is within about 1e-10 of a bound or of another limit, so the log of the "
            "probability between the two may have fewer than six digits"
        )


class Curve:
    """A solved `chain`. A *place* is a knot's number, plus a fraction between knots."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.solution = chain, solve(chain)
        self.marginals, self.log_total = self.solution.marginals, self.solution.log_total
        self.cells = self.marginals.cells

    def warn_if_narrow(self) -> None:
        """Warn if the bounds are so close that rounding a rate changes its tails."""
        low, high = self.chain.limits[:, 0].tolist()
        error = _ROUNDING * (1 + abs(low)) * self.chain.knots / (high - low)
        if error > CONTRACT * self.solution.size:
            warn(f"the bounds are so close that probabilities between them are off by {error:.1g}")

    def tail(self, places: Array, u: Array, upper: bool) -> Array:
        """The probability below each logit, or above it."""
        self.warn_if_narrow()
        return self.marginals.tail(places, u, upper)

    def log_tail(self, places: Array, u: Array, upper: bool) -> Array:
        """The log of `tail`, to six digits."""
        self.warn_if_narrow()
        for bound in self.chain.limits[:, 0]:
            _warn_if_rounded(u, bound)
        return far_tails.log_tail(self.solution, places, u, upper)

    def log_density(self, places: Array, u: Array, relative: bool) -> Array:
        """The log density of the rate. Unless `relative`, its error is a share of its peak."""
        self.warn_if_narrow()
        inner, knots = np.clip(u, -_END, _END), places.astype(np.intp)
        inner = np.where(np.isinf(u), inner, u)
        spacing, mean = log_expit(inner) + log_expit(-inner), self.statistic("mean")[knots]
        exact = relative | (spacing < np.log(mean * (1 - mean) / _NEAR_AN_END))
        result = np.log(self.marginals.density(places, inner)[0])

        # At 0 or 1, the rate at which the heavier tail falls says whether the density is finite.
        side, rates = (u > 0).astype(np.intp), self.chain.tail_rates()
        excess = np.minimum(rates[side, knots], rates[side, np.ceil(places).astype(np.intp)]) - 1
        is_plain = np.isfinite(u) | (np.abs(excess) < 1e-12)
        exact &= is_plain
        result[exact] = far_tails.log_density(self.solution, places[exact], inner[exact])
        return np.where(is_plain, result - spacing, -np.inf * excess)

    def quantile(self, places: Array, q: Array, upper: Array, exact: bool = True) -> Array:
        """The rate with each tail `q` below it, or above it. Unless `exact`, q is absolute."""
        q, upper = smaller_tail(q, upper)
        u = self.marginals.quantile(places, q, upper)
        if exact and (is_far := q < far_tails.reach(self.solution) / 10).any():
            for side in np.unique(upper[is_far]).tolist():
                some = is_far & (upper == side)
                u[some] = far_tails.quantile(self.solution, places[some], q[some], side)
        return expit(u)

    def statistic(self, name: str | int) -> Array:
        """At each knot: the rate's mean, var, skew, kurtosis or entropy, or a low raw moment."""
        return self.marginals.statistic(name)

    def statistic_at(self, knots: Array, name: str | int) -> Array:
        """`statistic` at some `knots`, or a raw moment of any order."""
        if isinstance(name, str) or name <= _HIGHEST_MOMENT:
            return self.statistic(name)[knots]
        distinct, which = np.unique(knots, return_inverse=True)
        each = paced(distinct[:, None], "each high moment of a curve is solved on its own")
        return np.array([self.moment(k, np.array([[name], [0]]))[0] for k in each])[which]

    def moment(self, knots: Array, powers: Array) -> tuple[float, float]:
        """The mean of the product of these rows of `powers` of x and 1 - x; its relative error."""
        chain = self.chain.with_powers(knots, *powers)
        if (chain.tail_rates() <= 0).any():
            return np.inf, 0.0
        other = solve(chain)
        error = other.error + self.solution.error + 1e-15 * other.size
        return float(np.exp(other.log_total - self.log_total)), error

    def _log_chance(self, chain: Chain) -> float:
        is_open = (chain.limits[0] < chain.limits[1]).all()
        return solve(chain).log_total - self.log_total if is_open else -np.inf

    def log_box(self, knots: Array, low: Array, high: Array, relative: bool) -> float:
        """The log probability that `knots` lie between logits. If `relative`, it has six digits."""
        self.warn_if_narrow()
        box = self.chain.confined(knots, low, high)
        if np.array_equal(box.limits, self.chain.limits):
            return 0.0
        if relative:
            _warn_if_rounded(*box.limits[:, box.limits[0] < box.limits[1]])
        result = min(self._log_chance(box), 0.0)
        if not relative or result < -far_tails.reach(self.solution):
            return result
        # The box is all but certain, so add up the ways to leave it, each by one of its limits.
        chain, outside = self.chain, 0.0
        for upper, turn in (False, slice(None)), (True, slice(None, None, -1)):
            for k in paced(knots[turn].tolist(), "the log of a box near 1 needs a solve per level"):
                if (limit := box.limits[int(upper), k]) != chain.limits[int(upper), k]:
                    outside += np.exp(self._log_chance(chain.beyond(k, limit, upper)))
                    chain = chain.beyond(k, limit, not upper)
        return float(np.log1p(-outside))

    def cov(self, knots: Array) -> Array:
        """The covariance matrix of the rates at some rising `knots`."""
        return covariance(self.solution, knots)

    def draw(self, count: int, knots: Array, rng: RandomState) -> Array:
        """`count` exact draws of the logits of some `knots`, with a row for each knot."""
        return draw(self.solution, count, knots, rng)


def log_evidence(before: Curve, after: Curve, won: Array, lost: Array) -> float:
    """The log probability of the counts at the levels that turn one curve into another."""
    a, b = before.chain.shapes[:, None, before.chain.levels]
    terms = densities.log_evidence(a, b, won[None], lost[None], np.arange(len(won)))
    return float(terms.sum()) + (after.log_total - before.log_total)
