"""The results for single rates of a mixture. An index `k` counts them, table after table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._numerics import roots
from ..._numerics.statistics import standardized
from ..._tools.typing import Array

if TYPE_CHECKING:
    from .joint import MixtureJoint

# A quantile is sought to this, in the log of its tail.
_TOLERANCE = 1e-13

# Leaves that together have this share of a result do not show in it.
_NEGLIGIBLE = 1e-15

# Moments are first tried without the leaves that have less weight than this.
_LIGHT = np.log(1e-28)

# A mixture's tail is flat where the leaves' smaller tails add up to less than this share of it.
_FLAT = np.log(1e-2)


def hull(lows: Array, highs: Array, counted: Array) -> tuple[Array, Array]:
    """The least and the largest among the leaves that are `counted`."""
    return (
        np.where(counted, lows, np.inf).min(axis=0),
        np.where(counted, highs, -np.inf).max(axis=0),
    )


def _logs(joint: MixtureJoint, k: Array) -> Array:
    return joint.flat_logs[:, k // joint.n]


def _density(joint: MixtureJoint, k: Array, x: Array, log: bool) -> Array:
    logs = _logs(joint, k)
    own = joint.pool.marginals("density", k, logs > -np.inf, x, True, fill=-np.inf)
    result = np.logaddexp.reduce(np.where(logs > -np.inf, logs + own, -np.inf))
    return result if log else np.exp(result)


def _leaf_tails(joint: MixtureJoint, k: Array, x: Array, upper: bool, log_scale: Array) -> Array:
    """The leaves' log tails. Their weighted errors are within the contract at this scale."""
    logs = _logs(joint, k)
    floor = log_scale - logs - np.log(len(logs)) / 2
    wanted = (logs > -np.inf) & (floor < -np.log(_NEGLIGIBLE))
    return joint.pool.marginals("tail", k, wanted, x, upper, True, floor, fill=-np.inf)


def _log_tail(joint: MixtureJoint, k: Array, x: Array, upper: bool) -> Array:
    """The log of the mixture's tail.

    It is at least the heaviest leaf's share, and that says how exact the other leaves must be.
    """
    logs = _logs(joint, k)
    heaviest = np.arange(len(logs))[:, None] == logs.argmax(axis=0)
    least = (logs + joint.pool.marginals("tail", k, heaviest, x, upper, True, fill=-np.inf)).max(
        axis=0
    )
    return np.logaddexp.reduce(logs + _leaf_tails(joint, k, x, upper, least))


def _tail(joint: MixtureJoint, k: Array, x: Array, upper: bool, log: bool) -> Array:
    logs = _log_tail(joint, k, x, upper)
    if log and (large := logs > -0.1).any():  # A log near 0 keeps its relative accuracy too.
        logs[large] = np.log1p(-np.exp(_log_tail(joint, k[large], x[large], not upper)))
    return logs if log else np.exp(np.minimum(logs, 0))


def _quantile(joint: MixtureJoint, k: Array, q: Array, upper: bool) -> Array:
    result = np.empty(len(q))
    for some, small, side in (q <= 0.5, q, upper), (q > 0.5, 1 - q, not upper):
        if some.any():
            result[some] = _small_quantile(joint, k[some], small[some], side)
    return result


def _small_quantile(joint: MixtureJoint, k: Array, q: Array, upper: bool) -> Array:
    """The point with the tail ``q <= 0.5`` below it, or above it.

    A mixture's quantile lies between the least and the largest of its components' quantiles, so
    those bracket the root.
    """
    logs, log_q, sign = _logs(joint, k), np.log(q), -1 if upper else 1
    counted = logs > log_q + np.log(_NEGLIGIBLE / len(logs))
    own, weights = joint.pool.marginals("quantile", k, counted, q, upper, fill=0.0), np.exp(logs)
    low, high = hull(own, own, counted)
    start, is_flat = (weights * own).sum(axis=0), np.zeros(len(k), bool)

    def residual(which: Array, x: Array) -> Array:
        tails = _leaf_tails(joint, k[which], x, upper, log_q[which])
        smaller = np.minimum(tails, np.log(-np.expm1(tails)))
        is_flat[which] = np.logaddexp.reduce(logs[:, which] + smaller) < log_q[which] + _FLAT
        return sign * (np.logaddexp.reduce(logs[:, which] + tails) - log_q[which])

    def across_a_gap(which: Array, x: Array) -> Array:
        """Between leaves that are far apart, the tail is flat to every digit. So each one that is
        mostly passed counts as its whole weight less its other tail, and those are compared.
        """
        own, every = logs[:, which], counted[:, which]
        tails, others = (
            joint.pool.marginals("tail", k[which], every, x, side, True, fill=-np.inf)
            for side in (upper, not upper)
        )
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
    density[some] = (
        weights[:, some]
        * joint.pool.marginals("density", k[some], heavy, own[:, some], False, fill=0.0)
    ).sum(axis=0)
    result[some] = solve(residual, some, np.fmax(np.nan_to_num(density / q), 1 / (high - low)))
    if len(some := np.flatnonzero(is_flat)):
        result[some] = solve(across_a_gap, some, 4 / (high - low))
    return result


def _statistic(joint: MixtureJoint, k: Array, name: str | int) -> Array:
    logs = _logs(joint, k)
    result = _moment(joint, k, name, logs > _LIGHT)
    # No rate exceeds 1, so that bounds what the light leaves add to a moment.
    light = np.where(logs > _LIGHT, 0, np.exp(logs)).sum(axis=0)
    shows = light > (0 if name in ("skew", "kurtosis") else _NEGLIGIBLE * result)
    if shows.any():
        result[shows] = _moment(joint, k[shows], name, logs[:, shows] > -np.inf)
    return result


def _moment(joint: MixtureJoint, k: Array, name: str | int, counted: Array) -> Array:
    weights = np.exp(_logs(joint, k)) * counted

    def own(name: str | int) -> Array:
        return joint.pool.marginals("statistic", k, counted, name, fill=0.0)

    if name == "mean" or isinstance(name, int):
        return (weights * own(name)).sum(axis=0)
    means, var = own("mean"), own("var")
    d = means - (weights * means).sum(axis=0)
    second = (weights * (var + d * d)).sum(axis=0)
    if name == "var":
        return second
    third, fourth = own("skew") * var**1.5, (own("kurtosis") + 3) * var**2
    third, fourth = third + 3 * d * var + d**3, fourth + 4 * d * third + 6 * d * d * var + d**4
    return standardized(name, second, *(weights * [third, fourth]).sum(axis=1))


#: The ``marginal_`` methods of `Engine`, for a blend whose leaves keep all that they solve.
METHODS: dict[str, Any] = {
    "density": _density,
    "tail": _tail,
    "quantile": _quantile,
    "statistic": _statistic,
}
