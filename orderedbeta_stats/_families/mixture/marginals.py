"""The marginals of a mixture. An index `k` counts its rates, table after table."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..._core import ScalarDistribution, support_of_rates
from ..._core.scalar import expectations
from ..._numerics import Statistic, of_mixture, roots, smaller_tail
from ..._tools import Array, Index, blamed, cached_property, groups, paced, warn
from ..beta.rates import BetaMarginals
from .flat_components import EACH, FlatComponents

# A quantile is sought to this, in the log of its tail.
_TOLERANCE = 1e-13

# Leaves that together have this share of a result do not show in it.
_NEGLIGIBLE = 1e-15

# Moments are first tried without the leaves that have less weight than this.
_LIGHT = np.log(1e-28)

# A mixture's tail is flat where the leaves' smaller tails add up to less than this share of it.
_FLAT = np.log(1e-2)

# The integral for an entropy leaves out this much of the tails, where densities are costly. Its
# integrand is at most 70, which is minus the log of the least weight, so that costs under 6e-11.
_LEFT_OUT = 8e-13

# An entropy's contract, and the rates nearest to 0 and 1 at which it looks at the densities.
_ENTROPY_ERROR, _LAST_FLOATS = 1e-10, (1e-300, 1 - 2**-53)


def hull(lows: Array, highs: Array, counted: Array) -> tuple[Array, Array]:
    """The least and the largest among the leaves that are `counted`."""
    least = np.where(counted, lows, np.inf).min(axis=0)
    return least, np.where(counted, highs, -np.inf).max(axis=0)


class MixtureMarginals(ScalarDistribution):
    """The log weights of a `pool` have a row for each leaf, and a column for each table."""

    def __init__(self, pool: FlatComponents, flat_logs: Array) -> None:
        self._pool, self._flat_logs = pool, flat_logs

    @cached_property
    def support(self) -> Array:
        leaves, ends = self._pool.models, self._pool.models[0].ends
        if any(leaf.bounds is not None for leaf in leaves):
            lows, highs = np.array([leaf.ends for leaf in leaves]).swapaxes(0, 1)[:, :, None]
            ends = np.reshape(hull(lows, highs, self._flat_logs[..., None] > -np.inf), (2, -1))
        return support_of_rates(ends, self._flat_logs.shape[1] * self._pool.n, leaves[0].absent)

    def _logs(self, k: Array) -> Array:
        return self._flat_logs[:, k // self._pool.n]

    def _blocks(self, k: Array) -> Iterator[tuple[MixtureMarginals, Array, Index]]:
        """Blocks of tables that keep all that they solve, each with its cases and their places."""
        n, size = self._pool.n, self._pool.block_size
        if self._pool.tables <= size:
            yield self, k, slice(None)
            return
        for _, some in paced(groups(k // (n * size)), "the batch is large"):
            distinct, tables = np.unique(k[some] // n, return_inverse=True)
            block = MixtureMarginals(self._pool.take(distinct), self._flat_logs[:, distinct])
            yield block, tables * n + k[some] % n, some

    def _log_densities(self, k: Array, wanted: Array, x: Array) -> Array:
        """A row for each leaf, with ``-inf`` where it is not `wanted`."""
        result, x = np.full(wanted.shape, -np.inf), np.broadcast_to(x, wanted.shape)
        for leaves, cases, entries in self._pool.marginals(k, wanted):
            result[entries] = leaves.density(cases, x[entries], log=True)
        return result

    def _tails(
        self, k: Array, wanted: Array, x: Array, upper: bool, floor: Array | None = None
    ) -> Array:
        """The same for the log tails."""
        result = np.full(wanted.shape, -np.inf)
        for leaves, cases, entries in self._pool.marginals(k, wanted):
            least = None if floor is None else floor[entries]
            result[entries] = leaves.tail(cases, x[entries[1]], upper, True, least)
        return result

    def _own(self, k: Array, wanted: Array, name: Statistic) -> Array:
        """The same for a statistic, with 0 where it is not wanted."""
        result = np.zeros(wanted.shape)
        for leaves, cases, entries in self._pool.marginals(k, wanted):
            result[entries] = leaves.statistic(cases, name)
        return result

    @blamed(EACH)
    def density(self, cases: Array, x: Array, log: bool) -> Array:
        result = np.empty(len(x))
        for block, k, some in self._blocks(cases):
            logs = block._logs(k)
            own = block._log_densities(k, logs > -np.inf, x[some])
            result[some] = np.logaddexp.reduce(logs + own)
        return result if log else np.exp(result)

    def _leaf_tails(self, k: Array, x: Array, upper: bool, log_scale: Array) -> Array:
        """The leaves' log tails. Their weighted errors are within the contract at this scale."""
        logs = self._logs(k)
        floor = log_scale - logs - np.log(len(logs)) / 2
        return self._tails(k, (logs > -np.inf) & (floor < -np.log(_NEGLIGIBLE)), x, upper, floor)

    def _log_tail(self, k: Array, x: Array, upper: bool) -> Array:
        """It is at least the heaviest leaf's share, which says how exact the others must be."""
        logs = self._logs(k)
        heaviest = np.arange(len(logs))[:, None] == logs.argmax(axis=0)
        least = (logs + self._tails(k, heaviest, x, upper)).max(axis=0)
        return np.logaddexp.reduce(logs + self._leaf_tails(k, x, upper, least))

    @blamed(EACH)
    def tail(self, cases: Array, x: Array, upper: bool, log: bool) -> Array:
        result = np.empty(len(x))
        for block, k, some in self._blocks(cases):
            logs = block._log_tail(k, x[some], upper)
            if log and (large := logs > -0.1).any():  # A log near 0 keeps its digits too.
                other = block._log_tail(k[large], x[some][large], not upper)
                logs[large] = np.log1p(-np.exp(other))
            result[some] = logs
        return result if log else np.exp(np.minimum(result, 0))

    @blamed(EACH)
    def quantile(self, cases: Array, q: Array, upper: Array) -> Array:
        result, (q, upper), places = np.empty(len(q)), smaller_tail(q, upper), np.arange(len(q))
        for block, k, some in self._blocks(cases):
            for side, own in groups(1 * upper[some]):
                result[places[some][own]] = block._small_quantile(k[own], q[some][own], bool(side))
        return result

    def _small_quantile(self, k: Array, q: Array, upper: bool) -> Array:
        """The point with the tail ``q <= 0.5`` below it, or above it.

        A mixture's quantile lies between the least and the largest of its components' quantiles, so
        those bracket the root.
        """
        logs, log_q, sign = self._logs(k), np.log(q), -1 if upper else 1
        counted = logs > log_q + np.log(_NEGLIGIBLE / len(logs))
        own, weights = np.zeros(logs.shape), np.exp(logs)
        for leaves, cases, entries in self._pool.marginals(k, counted):
            own[entries] = leaves.quantile(cases, q[entries[1]], np.full(len(cases), upper))
        low, high = hull(own, own, counted)
        start, is_flat = (weights * own).sum(axis=0), np.zeros(len(k), bool)

        def residual(which: Array, x: Array) -> Array:
            tails = self._leaf_tails(k[which], x, upper, log_q[which])
            smaller = np.minimum(tails, np.log(-np.expm1(tails)))
            is_flat[which] = np.logaddexp.reduce(logs[:, which] + smaller) < log_q[which] + _FLAT
            return sign * (np.logaddexp.reduce(logs[:, which] + tails) - log_q[which])

        def across_a_gap(which: Array, x: Array) -> Array:
            """Between leaves that are far apart, the tail is flat to every digit. So each one
            that is mostly passed counts as its whole weight less its other tail.
            """
            own, every = logs[:, which], counted[:, which]
            tails, others = (self._tails(k[which], every, x, side) for side in (upper, not upper))
            passed = tails > others
            spare = (weights[:, which] * passed).sum(axis=0) - q[which]
            more = np.logaddexp.reduce(np.where(passed, -np.inf, own + tails))
            less = np.logaddexp.reduce(np.where(passed, own + others, -np.inf))
            more = np.logaddexp(more, np.log(np.maximum(spare, 0)))
            return sign * (more - np.logaddexp(less, np.log(np.maximum(-spare, 0))))

        def solve(function: Any, some: Array, slope: Array) -> Array:
            def bounded(which: Array, x: Array) -> Array:
                return np.nan_to_num(function(some[which], x), posinf=1e300, neginf=-1e300)

            return roots.solve(bounded, low[some], high[some], start[some], slope[some], _TOLERANCE)

        result, some = high.copy(), np.flatnonzero(low < high)
        density = np.full(len(k), np.nan)
        heavy = logs[:, some] > log_q[some] + _FLAT
        densities = np.exp(self._log_densities(k[some], heavy, own[:, some]))
        density[some] = (weights[:, some] * densities).sum(axis=0)
        result[some] = solve(residual, some, np.fmax(np.nan_to_num(density / q), 1 / (high - low)))
        if len(some := np.flatnonzero(is_flat)):
            result[some] = solve(across_a_gap, some, 4 / (high - low))
        return result

    @blamed(EACH)
    def statistic(self, cases: Array, name: Statistic) -> Array:
        if name == "entropy":
            return np.array([self._entropy(case) for case in paced(cases.tolist(), EACH)])
        if name == "mean":  # It asks each leaf only once, so nothing needs to be kept for it.
            return self._moment(cases, name)
        result = np.empty(len(cases))
        for block, k, some in self._blocks(cases):
            result[some] = block._moment(k, name)
        return result

    def _moment(self, k: Array, name: Statistic) -> Array:
        def among(k: Array, least: float) -> Array:
            counted = (logs := self._logs(k)) > least
            return of_mixture(name, np.exp(logs) * counted, lambda own: self._own(k, counted, own))

        result, logs = among(k, _LIGHT), self._logs(k)
        # No rate exceeds 1, so that bounds what the light leaves add to a moment.
        light = np.where(logs > _LIGHT, 0, np.exp(logs)).sum(axis=0)
        shows = light > (0 if name in ("skew", "kurtosis") else _NEGLIGIBLE * result)
        if shows.any():
            result[shows] = among(k[shows], -np.inf)
        return result

    def components(self, case: int) -> list[tuple[float, ScalarDistribution, int]]:
        pairs = zip(self._logs(np.array(case)), self._pool.models, strict=True)
        return [(log, BetaMarginals(own), case % own.a.size) for log, own in pairs if log > -np.inf]

    def _entropy(self, case: int) -> float:
        """The leaves' own, and what a rate says about which of them it came from."""
        k = np.array([case])
        logs = self._logs(k)
        wanted = logs > 2 * np.log(_NEGLIGIBLE)

        def information(x: Array) -> Array:
            # Where one leaf has all the weight, this is mere rounding. The added 1 makes the
            # integral's error absolute, so that it does not try to resolve that.
            shares = self._log_shares(k, wanted, np.clip(x, *_LAST_FLOATS))
            return 1 + np.nansum(np.exp(shares) * (shares - logs), axis=0)

        result = np.sum(np.exp(logs) * self._own(k, wanted, "entropy"))
        for members in self._alike(k, wanted):
            log_weight = np.logaddexp.reduce(logs[members, 0])
            own = np.full(logs.shape, -np.inf)
            own[members] = logs[members] - log_weight
            group = MixtureMarginals(self._pool, np.broadcast_to(own, self._flat_logs.shape))
            bulk = group.interval(k, np.array([1 - _LEFT_OUT]))[:, 0]
            mean = expectations.expect(group, case, information, bulk, conditional=True, whole=True)
            result += np.exp(log_weight) * (mean - 1)
        if (error := self._past_the_floats(k, wanted)) > _ENTROPY_ERROR * max(abs(result), 1):
            warn(
                f"this entropy may be off by {error:.1g}, because the rate is often too close to 0 "
                "or 1 for a float to tell the components of the mixture apart"
            )
        return result

    def _log_shares(self, k: Array, wanted: Array, x: Array) -> Array:
        """For one rate, the log chance of each leaf given each x."""
        own = self._logs(k) + self._log_densities(k.repeat(len(x)), wanted.repeat(len(x), 1), x)
        return own - np.logaddexp.reduce(own)

    def _past_the_floats(self, k: Array, wanted: Array) -> float:
        """About what an entropy loses, since the shares at the last floats stand for all beyond."""
        error, logs = 0.0, self._logs(k)
        for upper, x in zip((False, True), np.c_[list(_LAST_FLOATS)], strict=True):
            masses = np.exp(logs + self._tails(k, wanted, x, upper, np.log(_NEGLIGIBLE) - logs))
            if masses.sum() > _NEGLIGIBLE:
                assumed = masses.sum() * np.exp(self._log_shares(k, wanted, x))
                error += np.sum(np.abs(masses - assumed) * (1 - logs), where=wanted)
        return error

    def _alike(self, k: Array, wanted: Array) -> list[Array]:
        """Groups of the `wanted` leaves, for one rate, that can each be integrated as a whole.

        An integral would be slow across a valley between leaves, and might miss a narrow one.
        """
        (leaves,) = wanted[:, 0].nonzero()
        mean, sd = self._own(k, wanted, "mean")[leaves], self._own(k, wanted, "var")[leaves] ** 0.5
        overlap = np.abs(mean - mean.T) + np.abs(sd - sd.T) < 2 * np.minimum(sd, sd.T)
        return [leaves[some] for _, some in groups(connected_components(overlap)[1])]
