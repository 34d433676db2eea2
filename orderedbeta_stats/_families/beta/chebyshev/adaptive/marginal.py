"""One level's distribution in terms of x: tails, quantiles and moments."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit, logsumexp

from ....._numerics.panels.basis import WEIGHTS, truncation_error
from ....._numerics.panels.logits import Logit, logit, without_rounding
from ....._numerics.panels.mesh import midpoints, nodes
from ....._numerics.panels.positions import distance, logits, moved
from ....._tools import BLOCK, Array, blocks, cached_property
from ..moments import Moments
from ..recursion import ALL
from ..results import Estimate
from .cumulative import Cumulative, interpolate
from .shortcut import WORTHWHILE, Function, sample_of
from .stacks import DEAD, LogStack

# The bound on an integrand's last coefficients, relative to its whole integral. The
# error of Clenshaw-Curtis quadrature is far below them.
_QUADRATURE_TOLERANCE = 1e-13
_MAX_ROUNDS = 60


class Rule(Moments):
    """See `Moments`. It is one marginal, with the `logs` of its density on resolved panels."""

    def __init__(self, edges: Array, logs: Array) -> None:
        self.edges, self.u, self._logs = edges, nodes(edges).T[..., None], logs.T[..., None]
        self.sides = expit(np.array([self.u, -self.u]))
        weights = np.exp(logs) * WEIGHTS * np.diff(edges)[:, None]
        self.weights = weights.T[..., None] / weights.sum()

    def average(self, values: Array) -> Array:
        return np.sum(values * self.weights).reshape(1, 1)

    def expect(self, values: Array) -> Estimate:
        return self.average(values), np.zeros((1, 1))

    def log_densities(self) -> Array:
        return self._logs


class TabulatedMarginal:
    """One variable's distribution, at x strictly between 0 and 1."""

    def __init__(
        self, density: LogStack, lower: LogStack, upper: LogStack, feels_rounding: bool
    ) -> None:
        """The curves are the density of the logit, and its integrals from each end."""
        edges, logs = upper.live()
        # The distribution functions of the logit, and of its negative.
        self._whole = Cumulative(*lower.live()), Cumulative(-edges[::-1], logs[::-1, ::-1])
        self._tails = [table.lower_half() for table in self._whole]
        self._feels_rounding = feels_rounding
        edges = np.unique(np.concatenate((density.edges, lower.edges, upper.edges)))
        logs = density.sample(edges[:-1], edges[1:])
        # The scales may be so large that their difference has lost digits.
        half = distance(edges[:-1], edges[1:])[:, None] / 2
        self._log_mass = logsumexp(logs[:, 0], b=half * WEIGHTS)
        self._edges, logs = _plain(edges, logs - self._log_mass).live()
        self._columns = logs.T.copy()

    @cached_property
    def median_logit(self) -> float:
        return self._tails[0].invert(np.log([2.0]))[0]

    def _at(self, function: Callable[[Array], Array], x: Array) -> Array:
        """A `function` of the logit at `x`, block by block."""

        def compute(part: Array, transform: Logit) -> Array:
            return function(transform(part))

        result = np.empty(len(x))
        for block in blocks(len(x), BLOCK):
            result[block] = without_rounding(partial(compute, x[block]), self._feels_rounding)
        return result

    def density(self, x: Array, log: bool) -> Array:
        result = self._at(partial(interpolate, self._edges, self._columns), x)
        result -= np.log(x * (1 - x))
        return result if log else np.exp(result, out=result)

    def _tail(self, deficits: list[Function], upper: bool, log: bool, u: Array) -> Array:
        """From the smaller tail, which is the one that the `deficits` of the tables give."""
        result, above = np.empty(len(u)), u > self.median_logit
        for side, deficit, sign in zip((~above, above), deficits, (1, -1), strict=True):
            if not len(places := side.nonzero()[0]):
                continue
            small = -deficit(sign * u[places])
            if upper == (sign < 0):
                result[places] = small if log else np.exp(small)
            else:
                result[places] = np.log1p(-np.exp(small)) if log else -np.expm1(small)
        return result

    def logit_tail(self, u: Array, upper: bool) -> Array:
        return self._tail([table.continued for table in self._tails], upper, True, u)

    def tail(self, x: Array, upper: bool, log: bool) -> Array:
        sample = logit(sample_of(x)) if len(x) >= WORTHWHILE else x[:0]
        deficits = [
            table.fast_deficit(sign * sample[sign * (sample - self.median_logit) < 0], len(x) // 2)
            for table, sign in zip(self._tails, (1, -1), strict=True)
        ]
        return self._at(partial(self._tail, deficits, upper, log), x)

    def quantile(self, q: Array, upper: bool) -> Array:
        """The logit with the tail q."""
        sample = sample_of(q)
        sample = -np.log(np.minimum(sample, 1 - sample))
        near = self._tails[upper].fast_invert(sample, len(q) // 2)
        other = self._tails[not upper].fast_invert(sample, len(q) // 2)
        result = np.empty(len(q))
        for block in blocks(len(q), BLOCK):
            part, u = q[block], result[block]
            small, large = (part <= 0.5).nonzero()[0], (part > 0.5).nonzero()[0]
            u[small] = near(-np.log(part[small]))
            u[large] = -other(-np.log1p(-part[large]))
        return -result if upper else result

    def between(self, q: Array, low: Array, high: Array) -> Array:
        """The logit at a uniform `q` between two others, however far out in a tail those are."""
        result, mirrored = np.empty(len(q)), low > self.median_logit
        sides = (~mirrored, 1, low, high), (mirrored, -1, -high, -low)
        for table, (rows, sign, begin, end) in zip(self._whole, sides, strict=True):
            if rows.any():
                least = table.deficit(end[rows])
                mass = -np.expm1(least - table.deficit(begin[rows]))
                result[rows] = sign * table.invert(least - np.log1p(-q[rows] * mass))
        return np.minimum(np.maximum(result, low), high)

    def rule_for(self, powers: tuple[int, ...] = (1, 2, 3, 4)) -> Rule:
        """A rule that integrates these `powers` of x and of 1 - x to relative accuracy."""
        edges, log_density = self._edges, self._columns.T
        density = _plain(edges, log_density[:, None])
        exponents = np.array((0, *powers))[:, None, None]
        for _ in range(_MAX_ROUNDS):
            u, half = nodes(edges), np.diff(edges) / 2
            log_x = np.minimum(u, 0) - np.log1p(np.exp(-np.abs(u)))
            logs = np.concatenate((exponents * log_x, exponents[1:] * (log_x - u))) + log_density
            top = logs.max(axis=(1, 2), keepdims=True)
            integrands = np.exp(np.maximum(logs - top, -200))
            totals = integrands @ WEIGHTS @ half
            # Rounding in a large log is noise that no refinement removes.
            allowed = _QUADRATURE_TOLERANCE * totals * (1 + np.abs(top.ravel()) / 100)
            bad = (truncation_error(integrands) * half > allowed[:, None]).any(axis=0)
            bad &= half > 2 * np.spacing(np.abs(edges[1:]))  # At a limit, some cannot be cut.
            if not bad.any():
                return Rule(edges, log_density)
            edges = np.union1d(edges, midpoints(edges[:-1][bad], edges[1:][bad]))
            log_density = density.sample(edges[:-1], edges[1:])[:, 0]
        raise ArithmeticError("the quadrature for a moment did not converge")

    rule = cached_property(rule_for)


class ConfinedMarginal(TabulatedMarginal):
    """A variable within `limits`. Near those, a logit needs more digits than a float has."""

    def __init__(self, density: LogStack, lower: LogStack, upper: LogStack, limits: Array) -> None:
        super().__init__(density, lower, upper, feels_rounding=False)
        self._curves, self._top = (lower, upper, density), limits[1]

    def _logs(self, curves: LogStack, x: Array) -> Array:
        # A point at the upper limit belongs to the panel below it.
        logs = curves.at(moved(logits(x), np.where(x < self._top, 0, -1e-28)), ALL)[:, 0]
        return np.where(logs > DEAD, logs, -np.inf)

    def density(self, x: Array, log: bool) -> Array:
        logs = self._logs(self._curves[2], x) - self._log_mass - np.log(x * (1 - x))
        return logs if log else np.exp(logs)

    def tail(self, x: Array, upper: bool, log: bool) -> Array:
        own, other = (self._logs(self._curves[side], x) for side in (upper, not upper))
        logs = np.where(own < other, own, np.log1p(-np.exp(other)))
        return logs if log else np.exp(logs)


def _plain(edges: Array, logs: Array) -> LogStack:
    return LogStack(edges, logs, 0, 0, edges[:0], 0)
