"""One component's distribution in terms of x: tails, quantiles and moments."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...._blocks import BLOCK, blocks
from ...._caching import cached_property
from ...._typing import Array
from ..panels.basis import WEIGHTS, truncation_error
from ..panels.logits import Logit, logit, without_rounding
from ..panels.mesh import midpoints, nodes, resample
from ..panels.shortcut import WORTHWHILE, sample_of
from ..panels.table import Table, expit, interpolate

# The bound on an integrand's last coefficients, relative to its whole integral. The
# error of Clenshaw-Curtis quadrature is far below them.
_QUADRATURE_TOLERANCE = 1e-13
_MAX_ROUNDS = 60


class Rule(NamedTuple):
    """A quadrature rule for expectations over one marginal."""

    u: Array
    weights: Array
    log_density: Array


class Component(NamedTuple):
    """The tables of a logit U: its log density on panels, and the tails of U and of -U."""

    edges: Array
    log_values: Array
    tails: tuple[Table, Table]


class FarValues(NamedTuple):
    """How to answer for the logits outside `span`, where the tables were trimmed."""

    span: tuple[float, float]
    log_values: Callable[[Array], Array]  # Rows: both tails, and the density of the logit.


class TabulatedMarginal:
    """One variable's distribution, at x strictly between 0 and 1."""

    def __init__(self, component: Component, far: FarValues | None, sharp: bool) -> None:
        self._edges, self._columns = component.edges, component.log_values.T.copy()
        self._tails = [table.lower_half() for table in component.tails]
        self._far, self._sharp = far, sharp

    @cached_property
    def median_logit(self) -> float:
        return self._tails[0].invert(np.log([2.0]))[0]

    def _at(self, function: Callable[[Array], Array], x: Array) -> Array:
        """A `function` of the logit at `x`, block by block."""

        def compute(part: Array, transform: Logit) -> Array:
            return function(transform(part))

        result = np.empty(len(x))
        for block in blocks(len(x), BLOCK):
            result[block] = without_rounding(partial(compute, x[block]), self._sharp)
        return result

    def _outside(self, u: Array) -> Array:
        """Whether each logit is beyond the tables, or infinite."""
        low, high = self._far.span if self._far else (-np.inf, np.inf)
        return (u <= low) | (u >= high)

    def _fill_far(self, logs: Array, x: Array, row: int, wanted: Array | bool = True) -> None:
        """Compute those `wanted` of the `logs` that were too small for the tables."""
        far, source = ((logs == -np.inf) & wanted).nonzero()[0], self._far
        if len(far) and source:
            logs[far] = self._at(lambda u: source.log_values(u)[row], x[far])

    def density(self, x: Array, log: bool) -> Array:
        def of_logit(u: Array) -> Array:
            return np.where(self._outside(u), -np.inf, interpolate(self._edges, self._columns, u))

        result, jacobian = self._at(of_logit, x), x * (1 - x)
        # Unless x is near an end, a density that small underflows all the same.
        self._fill_far(result, x, 2, wanted=log or jacobian < 1e-8)
        result -= np.log(jacobian, out=jacobian)
        return result if log else np.exp(result, out=result)

    def log_smaller_tail(self, u: Array) -> tuple[Array, Array]:
        """Whether each logit is above the median, and the log of the tail beyond it."""
        above, result = u > self.median_logit, np.empty(len(u))
        result[~above] = -self._tails[0].deficit(u[~above])
        result[above] = -self._tails[1].deficit(-u[above])
        return above, result

    def tail(self, x: Array, upper: bool, log: bool) -> Array:
        sample = logit(sample_of(x)) if len(x) >= WORTHWHILE else x[:0]
        sample = sample[~self._outside(sample)]
        lower_deficit, upper_deficit = (
            table.fast_deficit(sign * sample[sign * (sample - self.median_logit) < 0], len(x) // 2)
            for table, sign in zip(self._tails, (1, -1), strict=True)
        )

        def of_logit(u: Array) -> Array:
            """From the smaller tail, which is the one that the tables hold."""
            result, above = np.empty(len(u)), u > self.median_logit
            for side, deficit, sign in (~above, lower_deficit, 1), (above, upper_deficit, -1):
                if not len(places := side.nonzero()[0]):
                    continue
                points = u[places]
                small = -deficit(sign * points)
                small[self._outside(points)] = -np.inf
                if upper == (sign < 0):
                    result[places] = small if log else np.exp(small)
                else:
                    result[places] = np.log1p(-np.exp(small)) if log else -np.expm1(small)
            return result

        result = self._at(of_logit, x)
        if log:
            self._fill_far(result, x, int(upper))
        return result

    def quantile(self, q: Array, upper: bool) -> Array:
        sample = sample_of(q)
        sample = -np.log(np.minimum(sample, 1 - sample))
        near, other = (
            self._tails[side].fast_invert(sample, len(q) // 2) for side in (upper, not upper)
        )
        result = np.empty(len(q))
        for block in blocks(len(q), BLOCK):
            part, u = q[block], np.empty(block.stop - block.start)
            small, large = (part <= 0.5).nonzero()[0], (part > 0.5).nonzero()[0]
            u[small] = near(-np.log(part[small]))
            u[large] = -other(-np.log1p(-part[large]))
            result[block] = expit(-u if upper else u)
        return result

    def rule(self, powers: tuple[int, ...] = (1, 2, 3, 4)) -> Rule:
        """A rule that integrates these `powers` of x and of 1 - x to relative accuracy."""
        edges, log_density = self._edges, self._columns.T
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
            if not bad.any():
                weights = (np.exp(log_density) * WEIGHTS * half[:, None]).ravel()
                return Rule(u.ravel(), weights / weights.sum(), log_density.ravel())
            finer = np.union1d(edges, midpoints(edges[:-1][bad], edges[1:][bad]))
            edges, log_density = finer, resample(edges, log_density, finer)
        raise ArithmeticError("the quadrature for a moment did not converge")

    @cached_property
    def _moments(self) -> tuple[float, float, Array]:
        """The means of X and of 1 - X, and the central moments of order 2 to 4."""
        u, weights, _ = self.rule()
        mean, rest = np.sum(weights * expit(u)), np.sum(weights * expit(-u))
        deviation = _deviation(u, mean, rest)
        deviation -= weights @ deviation  # The mean's own rounding would pass for skewness.
        square = deviation * deviation
        return mean, rest, np.array([square, square * deviation, square * square]) @ weights

    def centred(self, u: Array) -> Array:
        """``x - mean`` at the logits `u`."""
        return _deviation(u, *self._moments[:2])

    def mean(self) -> float:
        mean, rest, _ = self._moments
        return mean if mean < rest else 1 - rest

    def central_moments(self) -> Array:
        """Those of order 2 to 4."""
        return self._moments[2]

    def moment(self, order: int) -> float:
        u, weights, _ = self.rule((order,))
        return weights @ np.exp(-order * np.logaddexp(0, -u))

    def entropy(self) -> float:
        u, weights, log_density = self.rule()
        return -np.sum(weights * (log_density + np.logaddexp(0, u) + np.logaddexp(0, -u)))


def _deviation(u: Array, mean: float, rest: float) -> Array:
    """``x - mean``, from whichever of x and 1 - x has more digits to spare."""
    return expit(u) - mean if mean < rest else rest - expit(-u)
