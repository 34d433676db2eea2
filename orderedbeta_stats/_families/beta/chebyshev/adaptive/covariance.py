"""Covariances for any order, by carrying conditional means beside the recursion.

A running integral F with the hazard h carries the conditional mean m of any earlier
quantity by ``m' = h (f - m)``, where f is its conditional mean at the integrand.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import block_diag

from ....._numerics.panels.basis import NODES, WEIGHTS, differentiate
from ....._numerics.panels.densities import log_weight
from ....._numerics.panels.mesh import nodes
from ....._tools import Array, paced
from ..recursion import DownSets, Messages
from ..results import Tables
from .conditioning import Centred, condition_on_next, interpolated
from .marginal import Rule
from .stacks import DEAD, ZERO, LogStack

_CAUSE = "the covariances of a large order are costly"


def _logs(curves: LogStack, edges: Array) -> Array:
    return curves.sample(edges[:-1].astype(complex), edges[1:].astype(complex))


def _log_weights(table: Tables, edges: Array, variables: slice) -> Array:
    """The log weights of some `variables` at the flattened nodes, as rows."""
    low, high = table.logits()[:, 0, variables, None]
    middle = ((edges[:-1] + edges[1:]) / 2).repeat(NODES)
    logs = log_weight(table.a.T[variables], table.b.T[variables], nodes(edges).ravel())
    return np.where((middle > low) & (middle < high), logs, ZERO)


def _damping(stack: LogStack) -> Array:
    return np.zeros(stack.logs.shape[1]) if stack.rate is None else np.abs(stack.rate)


def _hazard(logs: Array, integrand: Array, half: Array, damping: float) -> Array:
    """The slope of a log per `half` panel, from the `logs` of a function and its `integrand`.

    Where the function has levelled off, the slope of its log is only rounding. That would
    drag the mean of a narrow variable towards values millions of standard deviations away.
    """
    logs = logs.reshape(-1, NODES)
    slope = differentiate(logs) + damping * half
    ratio = np.exp(integrand.reshape(logs.shape) - logs) * half
    rate = np.where(slope < 1, np.minimum(ratio, 1), slope)
    # Until a function starts from 0 at a limit, the mean follows its source at once.
    return np.where(logs.min(axis=1, keepdims=True) < DEAD, 1e8, rate)


def of_tree(
    messages: Messages[LogStack],
    table: Tables,
    rule: Callable[[int], Rule],
    centred: Centred,
    grid: Array,
) -> Array:
    """Given a variable, the branches below it in the hung tree are independent."""
    plan, width = messages.plan, centred(0, np.zeros(1)).shape[-1]
    result = np.empty((plan.n * width,) * 2)
    # For each branch: a mesh, the conditional means of its quantities there, and their indices.
    branches: dict[int, tuple[Array, Array, Array]] = {}
    for v in paced(plan.inward, _CAUSE):
        below = [branches.pop(child) for child in plan.children[v]]
        own = np.arange(v * width, (v + 1) * width)
        indices = np.concatenate([own, *(branch[2] for branch in below)])

        def means(u: Array, v: int = v, below: list[tuple[Array, Array, Array]] = below) -> Array:
            return np.hstack([centred(v, u), *(interpolated(e, m, u) for e, m, _ in below)])

        values = means(rule(v).u.ravel())
        weighted, start = values * rule(v).weights.reshape(-1, 1), width
        result[np.ix_(own, own)] = weighted[:, :width].T @ values[:, :width]
        for _, _, later in below:
            block = weighted[:, :start].T @ values[:, start : start + len(later)]
            result[np.ix_(indices[:start], later)] = block
            result[np.ix_(later, indices[:start])] = block.T
            start += len(later)

        if plan.parent[v] >= 0:
            meshes = [messages.inward[k].edges.real for k in (v, *plan.children[v])]
            edges = np.unique(np.concatenate([*meshes, grid]))
            turn = slice(None, None, -1 if plan.downward[v] else 1)
            sent, received = messages.inward[v], [messages.inward[k] for k in plan.children[v]]
            integrand = _log_weights(table, edges, slice(v, v + 1))[0]
            integrand += sum(_logs(stack, edges).ravel() for stack in received)
            integrand += sum(stack.scale for stack in received) - sent.scale
            half, logs = np.diff(edges)[turn, None] / 2, _logs(sent, edges).ravel()
            rate = _hazard(logs[turn], integrand[turn], half, _damping(sent)[0])
            sources = means(nodes(edges).ravel())[turn]
            branches[v] = edges, condition_on_next(rate, sources)[turn], indices
    return result


def of_down_sets(sets: DownSets[LogStack], table: Tables, edges: Array, centred: Centred) -> Array:
    """Each pair is counted where the larger of the two joins a down-set that holds the other.

    The `edges` must resolve every marginal density times the centred quantities.
    """
    plan = sets.plan
    meshes = [stack.edges.real for layer in sets.below + sets.above for stack in layer]
    edges = np.unique(np.concatenate([edges, *meshes]))
    u = nodes(edges).ravel()
    half = np.diff(edges)[:, None] / 2
    quadrature = (half * WEIGHTS).ravel()
    weights = _log_weights(table, edges, slice(None))
    own = [centred(k, u) for k in range(plan.n)]
    width = own[0].shape[1]

    def logs(layer: list[LogStack]) -> tuple[Array, float]:
        """A layer's functions as ``(rows, nodes)``, and their scale."""
        if not layer:
            return np.zeros((1, len(u))), 0.0
        return _logs(layer[0], edges).transpose(1, 0, 2).reshape(-1, len(u)), layer[0].scale

    log_order = sets.below[-1][0].scale
    # Row k of `moments` holds variable k's products with the quantities of smaller ones.
    moments, squares = np.zeros((plan.n, width, plan.n * width)), np.zeros((plan.n, width, width))
    masses = np.zeros(plan.n)
    means, (f, f_scale) = np.zeros((1, len(u), plan.n * width)), logs([])
    for size in paced(range(plan.n), _CAUSE):
        g, g_scale = logs(sets.above[size + 1])
        terms = [weights[move.variable] + f[move.smaller] for move in plan.moves[size]]
        total = np.full(g.shape, -np.inf)
        for move, term in zip(plan.moves[size], terms, strict=True):
            total[move.larger] = np.logaddexp(total[move.larger], term)

        sources = np.zeros((len(g), *means.shape[1:]))
        for (k, smaller, larger), term in zip(plan.moves[size], terms, strict=True):
            density = np.exp(term + g[larger] + (f_scale + g_scale - log_order)) * quadrature
            weighted, earlier = density.sum(axis=0), means[smaller]
            moments[k] += own[k].T @ np.einsum("rj,rjc->jc", density, earlier)
            squares[k] += (own[k].T * weighted) @ own[k]
            masses[k] += weighted.sum()
            earlier[:, :, k * width : (k + 1) * width] = own[k]
            sources[larger] += earlier * np.exp(term - total[larger])[..., None]

        total += f_scale
        f, f_scale = logs(sets.below[size + 1])
        if size + 1 < plan.n:
            rows = zip(f, total - f_scale, _damping(sets.below[size + 1][0]), sources, strict=True)
            for row, integrand, damping, source in rows:
                source[:] = condition_on_next(_hazard(row, integrand, half, damping), source)
        means = sources

    result = (moments / masses[:, None, None]).reshape(plan.n * width, -1)
    return result + result.T + block_diag(*(squares / masses[:, None, None]))
