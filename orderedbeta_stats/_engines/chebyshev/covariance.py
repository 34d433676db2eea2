"""Covariances between functions of the components, in O(n**2).

The components form a Markov chain: given ``X_(k+1)`` at u, ``X_k`` has the distribution
function ``F_k / F_k(u)``. So if f is the conditional mean of some earlier quantity given
``X_k``, its conditional mean m given ``X_(k+1)`` solves ``m' = h_k (f - m)``. All
quantities are centred first, so nothing cancels at large counts.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dtbtrs

from ..._common import Array
from .basis import INFLOW, NODES, cardinal, collocation
from .marginal import Rule
from .mesh import nodes
from .table import Table, locate


def covariance(
    tables: list[Table], rule: Callable[[int], Rule], centred: Callable[[int, Array], Array]
) -> Array:
    """The covariance matrix of ``centred(k, logit(X_k))``, joined over k.

    `centred` returns a last axis of one or more functions, each with mean zero.
    """
    width = centred(0, np.zeros(1)).shape[-1]
    result = np.empty((width * len(tables),) * 2)
    edges = tables[0].edges
    means = np.empty((NODES * (len(edges) - 1), 0))
    for k, table in enumerate(tables):
        u, weights, _ = rule(k)
        own = centred(k, u)
        weighted = own * weights[:, None]
        earlier, here = slice(0, k * width), slice(k * width, (k + 1) * width)
        result[here, here] = weighted.T @ own
        result[here, earlier] = (_interpolation(edges, u).T @ weighted).T @ means
        result[earlier, here] = result[here, earlier].T

        u = nodes(table.edges).ravel()
        if not np.array_equal(edges, table.edges):
            edges, means = table.edges, _interpolation(edges, u) @ means
        means = _condition_on_next(table, np.hstack((means, centred(k, u))))
    return result


def _interpolation(edges: Array, u: Array) -> sparse.csr_array:
    """The matrix that takes flattened nodal values to values at `u`."""
    panel, t = locate(edges, u)
    columns = NODES * panel[:, None] + np.arange(NODES)
    layout = cardinal(t).T.ravel(), columns.ravel(), NODES * np.arange(len(u) + 1)
    return sparse.csr_array(layout, shape=(len(u), NODES * (len(edges) - 1)))


def _condition_on_next(table: Table, sources: Array) -> Array:
    """Solve ``m' = h (f - m)`` for each column f of `sources`, from ``m = f``."""
    rate = table.hazard * np.diff(table.edges)[:, None] / 2
    f = sources.reshape(len(rate), NODES, -1)
    inverse = np.linalg.inv(collocation(rate))
    m = np.empty(f.shape)
    np.matmul(inverse * rate[:, None, 1:], f[:, 1:], out=m[:, 1:])
    carried = inverse @ INFLOW

    band = np.array([np.ones(len(rate)), -carried[:, -1]])
    m[:, 0] = dtbtrs(band, np.vstack((f[0, 0], m[:-1, -1])), uplo="L")[0]
    m[:, 1:] += carried[:, :, None] * m[:, :1]
    return m.reshape(sources.shape)
