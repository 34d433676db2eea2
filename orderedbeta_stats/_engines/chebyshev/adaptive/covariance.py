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

from ...._typing import Array
from ..panels.basis import INFLOW, NODES, cardinal, collocation
from ..panels.mesh import nodes, resample
from ..panels.table import Table, locate
from .marginal import Rule

# Panels this wide resolve exp(u) to rounding. They reach this far below the log of the
# smallest scale, beyond which x is less than 1e-13 of that scale.
_WIDEST = 4.0
_MARGIN = 30.0


def covariance(
    tables: list[Table],
    rule: Callable[[int], Rule],
    centred: Callable[[int, Array], Array],
    smallest: float = 1.0,
) -> Array:
    """The covariance matrix of ``centred(k, logit(X_k))``, joined over k.

    `centred` returns a last axis of one or more functions, each with mean zero. They may
    vary on scales of x, or of 1 - x, down to the `smallest`.
    """
    # A table is content with wide panels wherever its hazard is flat, but x is not.
    count = (_MARGIN - np.log(max(smallest, 1e-170))) // _WIDEST
    grid = _WIDEST * np.arange(-count, count + 1)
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

        finer = np.union1d(table.edges, grid[(grid > table.edges[0]) & (grid < table.edges[-1])])
        u = nodes(finer).ravel()
        if not np.array_equal(edges, finer):
            edges, means = finer, _interpolation(edges, u) @ means
        rate = resample(table.edges, table.hazard, edges) * np.diff(edges)[:, None] / 2
        means = _condition_on_next(rate, np.hstack((means, centred(k, u))))
    return result


def _interpolation(edges: Array, u: Array) -> sparse.csr_array:
    """The matrix that takes flattened nodal values to values at `u`."""
    panel, t = locate(edges, u)
    columns = NODES * panel[:, None] + np.arange(NODES)
    layout = cardinal(t).T.ravel(), columns.ravel(), NODES * np.arange(len(u) + 1)
    return sparse.csr_array(layout, shape=(len(u), NODES * (len(edges) - 1)))


def _condition_on_next(rate: Array, sources: Array) -> Array:
    """Solve ``m' = h (f - m)`` for each column f of `sources`, from ``m = f``.

    `rate` is h per half panel.
    """
    f = sources.reshape(len(rate), NODES, -1)
    inverse = np.linalg.inv(collocation(rate))
    m = np.empty(f.shape)
    np.matmul(inverse * rate[:, None, 1:], f[:, 1:], out=m[:, 1:])
    carried = inverse @ INFLOW

    band = np.array([np.ones(len(rate)), -carried[:, -1]])
    m[:, 0] = dtbtrs(band, np.vstack((f[0, 0], m[:-1, -1])), uplo="L")[0]
    m[:, 1:] += carried[:, :, None] * m[:, :1]
    return m.reshape(sources.shape)
