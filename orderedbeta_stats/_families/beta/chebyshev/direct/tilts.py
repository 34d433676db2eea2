"""The tilt, which turns a table whose data oppose its order into an easy one, exactly.

Give each inequality ``i < j`` a *flow* D >= 0, and call what leaves a variable, less what
reaches it, its *pull*. With ``v_k = w_k exp(-pull_k u)``, the product of the weights is that of the
``v_k`` times ``exp(-sum(D (u_j - u_i)))``. This holds for any flows, so a poor choice costs time
and never accuracy. With the Lagrange multipliers of the isotonic regression, every ``v_k``
peaks at the joint mode.

Smoothing is such a factor already. The flows take its place, and the weights keep the difference.
"""

from __future__ import annotations

import contextlib
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from ....._numerics.panels.densities import log_weight
from ....._numerics.panels.logits import expit
from ....._orders import Graph, net_flows
from ....._tools import Array
from ..results import Tables

# The regression takes a time that is cubic in the number of variables.
_MOST_VARIABLES = 1000

# The pulls are right to about this share of their size.
_CANCELS = 1e-9

# A weight falls by any depth that matters between these distances from its centre.
_NEAREST, _FARTHEST = 1e-16, 1e14
_BISECTIONS = 10

# The exponential of a larger number may overflow.
_OVERFLOW = 600


class Tilt(NamedTuple):
    """Tilted weights, each 1 at its `centre`. Arrays have the shape ``(tables, variables)``.

    With t for the distance from the centre towards the middle of the line, and p for the smaller
    of x and 1 - x at the centre, ``log v = power t - size log(1 + p (exp(t) - 1))``. Both terms are
    about ``sqrt(size)`` where v matters, so their rounding is within the contract.
    """

    centre: Array
    pull: Array
    log_weight: Array  # What each weight gives the log of the factor that was taken out.
    log_pulls: Array  # What the pulls give it.
    power: Array
    size: Array
    p: Array
    sign: Array  # Which way the middle of the line lies.

    @property
    def log_peak(self) -> Array:
        """Terms that add up to the log of the factor that was taken out."""
        return self.log_weight + self.log_pulls

    def undone(self, tables: Tables, which: Array) -> Tilt:
        """Without the flows, for `which` of the `tables`. They must have no smoothing."""
        kept, plain = ~which[:, None], np.where(self.sign > 0, tables.a, tables.b)
        pull, log_pulls = np.where(kept, [self.pull, self.log_pulls], 0)
        power = np.where(kept, self.power, plain)
        return self._replace(pull=pull, log_pulls=log_pulls, power=power)

    def take(self, index: object) -> Tilt:
        """Every array indexed alike."""
        return Tilt(*(array[index] for array in self))  # type: ignore[call-overload]

    def variables(self, which: slice) -> Tilt:
        """Some variables, on the axes of variable, node, panel and table."""
        return Tilt(*(array.T[which, None, None] for array in self))

    def log(self, offset: Array) -> Array:
        """``log v`` at these offsets from the centres."""
        t = self.sign * offset
        logs = np.log1p(self.p * np.expm1(t))
        if np.count_nonzero(beyond := t > _OVERFLOW):
            far = np.logaddexp(0, t - np.abs(self.centre)) + np.log1p(-self.p)
            logs = np.where(beyond, far, logs)
        logs *= self.size
        return np.subtract(self.power * t, logs, out=logs)

    def shape(self, offset: Array | float) -> tuple[Array, Array]:
        """The size of the slope of ``log v``, and its curvature."""
        u = self.sign * (self.centre + offset)
        x = expit(u)
        return np.abs(self.power - self.size * x), self.size * x * expit(-u)

    def reach(self, depth: Array) -> Array:
        """The offsets at which ``log v`` is ``-abs(depth)``: left of the centre for negative ones.

        The result has the first axis of `depth` in front.
        """
        depth = depth if depth.ndim > 1 else depth[:, None, None]
        level, factor = -np.abs(depth), np.sqrt(_FARTHEST / _NEAREST)
        offset = np.sign(depth) * np.full(self.centre.shape, _NEAREST * factor)
        for _ in range(_BISECTIONS):
            factor **= 0.5
            offset *= np.where(self.log(offset) > level, factor, 1 / factor)
        return offset


def tilt(tables: Tables, pairs: Array, centre: Array, flows: Array) -> Tilt:
    """The tilt with these `flows` along the `pairs`, written about the logits `centre`."""
    a, b, own = tables.a, tables.b, tables.all_pulls()
    pull, logs = np.zeros((2, *a.shape))
    if flows.any():
        # As multiples of one power of two, the pulls of any set of variables add up exactly.
        unit = np.ldexp(2.0**-51, np.frexp(flows.sum(axis=1, keepdims=True))[1])
        pull = net_flows(pairs, np.rint(flows / unit) * unit, a.shape[1])
    if tables.pulls is not None or flows.any():
        logs = _balanced_products(0 * a if tables.pulls is None else tables.pulls, pull, centre)
    if tables.outer is not None:
        logs += tables.outer * centre
    left, lower = -pull if own is None else own - pull, centre <= 0  # What stays in each weight.
    power, p = np.where(lower, a + left, b - left), expit(-np.abs(centre))
    return Tilt(centre, pull, log_weight(a, b, centre), logs, power, a + b, p, 2.0 * lower - 1)


def _balanced_products(first: Array, second: Array, u: Array) -> Array:
    """Terms that add up to ``sum((first - second) * u)``, for two sets of pulls.

    Summed by parts along the sorted logits, equal ones give exactly nothing.
    """
    order = np.arange(len(u))[:, None], u.argsort(axis=1)
    result = second[order].cumsum(axis=1) - first[order].cumsum(axis=1)
    result[:, :-1] *= np.diff(u[order])
    return result


def isotonic(tables: Tables, graph: Graph) -> tuple[Array, Array, Array]:
    """The logits of each table's joint mode, the flows there, and whether they were found.

    With its pulls, a weight has the shapes ``a + pull`` and ``b - pull``, which may be negative.
    """
    (a, b, limits, *_), pairs = tables, np.array(graph.pairs, np.intp).reshape(-1, 2)
    centre, flows = np.clip(np.log(a / b), *tables.logits()), np.zeros((len(a), len(pairs)))
    found: Any = (centre[:, pairs[:, 0]] <= centre[:, pairs[:, 1]]).all(axis=1)
    if (own := tables.all_pulls()) is None:
        own = np.zeros(a.shape)
    (rows,) = (~found | own.any(axis=1)).nonzero()
    is_plain_chain, found[rows] = graph.is_chain and limits is None, False
    if not len(rows) or (graph.n > _MOST_VARIABLES and not is_plain_chain):
        return centre, flows, found

    a, b, own = a[rows], b[rows], own[rows]
    if is_plain_chain:
        won, lost, flows[rows] = _pooled_chains(a, b, own)
        found[rows] = True
    else:
        normals, violations = _constraints(tables.take(rows), own, pairs)
        problems = zip(a + b, violations, strict=True)
        multipliers = np.array([_multipliers(normals, *problem) for problem in problems])
        found[rows] = np.isfinite(multipliers[:, 0]) & (_CANCELS * np.abs(own) < a + b).all(axis=1)
        multipliers = np.nan_to_num(multipliers)
        pull, flows[rows] = multipliers @ normals.T - own, multipliers[:, : len(pairs)]
        # Where a limit holds a rate near 0 or 1, these cancel, and the limit says where it is.
        won, lost = (np.maximum(side, _CANCELS * np.abs(pull)) for side in (a - pull, b + pull))
    centre[rows] = np.clip(np.log(won / lost), *tables.take(rows).logits())
    return centre, flows, found


def _pooled_chains(a: Array, b: Array, pulls: Array) -> tuple[Array, Array, Array]:
    """For rows of shapes: those of the block that each level pools with, and the flows."""
    # Rates near 1 have few digits, so regress whichever of x and 1 - x is smaller.
    turned, size = (a.sum(axis=1) > b.sum(axis=1))[:, None], a + b
    rates = np.where(turned, pulls - b, a + pulls) / size
    first = np.zeros(a.shape, bool)  # Whether each level starts a block.
    for flags, row, weights in zip(first, rates, size, strict=True):
        flags[optimize.isotonic_regression(row, weights=weights).blocks[:-1]] = True
    starts, block = np.flatnonzero(first), first.cumsum().reshape(a.shape) - 1
    won, lost, net = (np.add.reduceat(side.ravel(), starts)[block] for side in (a, b, pulls))
    won, lost = (np.maximum(side, _CANCELS * np.abs(net)) for side in (won + net, lost - net))
    # What flows on from each level, counted from the start of its block.
    own = (a * lost - b * won) / (won + lost)
    running = own.cumsum(axis=1), pulls.cumsum(axis=1)
    pairs = zip(running, (own, pulls), strict=True)
    flows = sum(total - (total - step).ravel()[starts][block] for total, step in pairs)
    return won, lost, np.where(first[:, 1:], 0, np.maximum(flows[:, :-1], 0))  # type: ignore[index]


def _constraints(tables: Tables, pulls: Array, pairs: Array) -> tuple[Array, Array]:
    """A column for each constraint on the rates, and by how much each table's means break it."""
    (a, b, limits, *_), (low, high) = tables, pairs.T
    size, each = a + b, np.eye(a.shape[1])
    a, b = a + pulls, b - pulls
    normals = [each[:, low] - each[:, high]]
    crossed = a[:, low] * b[:, high] - a[:, high] * b[:, low]
    violations = [crossed / (size[:, low] * size[:, high])]
    if limits is not None:
        lower, upper = (tables.ends() * b - (1 - tables.ends()) * a) / size
        normals += [-each, each]
        violations += [lower, -upper]
    return np.hstack(normals), np.hstack(violations)


def _multipliers(normals: Array, size: Array, violations: Array) -> Array:
    """The Lagrange multipliers of the weighted least squares problem, or NaN.

    It is a least distance problem, which Lawson and Hanson (1974, chapter 23) reduce to NNLS.
    """
    if violations.max(initial=0) <= 0:
        return np.zeros(len(violations))
    matrix = normals / np.sqrt(size)[:, None]
    lengths = np.sqrt((matrix * matrix).sum(axis=0))
    scale, target = (violations / lengths).max(), np.zeros(len(size) + 1)
    target[-1] = 1
    with contextlib.suppress(RuntimeError, ValueError):
        system = np.vstack((matrix, violations / scale)) / lengths
        solution, residual = optimize.nnls(system, target)
        if residual > 0:
            return solution * (scale / residual**2) / lengths
    return np.full(len(violations), np.nan)


def underflows(tables: Tables, graph: Graph, table: Array, limits: Array) -> Array:
    """Whether each `table` certainly has less than 1e-320 of its mass within `limits` (logits).

    On the logit scale the joint density is log-concave. Its log therefore falls short of its
    maximum by no more than a Gamma(n) variable, in the stochastic order. Within the limits it falls
    short by at least what the weights do, tilted to the mode.
    """
    distinct, which = np.unique(table, return_inverse=True)
    centre, _, found = isotonic(tables.take(distinct), graph)
    centre, size = centre[which], (tables.a + tables.b)[table]
    p, sign = expit(-np.abs(centre)), np.where(centre <= 0, 1, -1)
    weights = Tilt(centre, size, size, size, size * p, size, p, sign)
    shortfall = -weights.log(np.clip(centre, *limits) - centre).sum(axis=1)
    # This is a sub-gamma tail bound, with a margin for a mode that is a little off.
    return found[which] & (shortfall > 850 + graph.n + np.sqrt(1500 * graph.n))
