"""The covariances of a chain, in O(n**2), by carrying conditional means up its levels."""

from collections.abc import Callable

import numpy as np

from ....._calls import paced
from ....._typing import Array
from ...panels.basis import NODES
from ...panels.mesh import nodes, resample
from ...panels.table import Table
from ..covariance import Centred, condition_on_next, interpolation
from ..marginal import Rule


def covariance(
    tables: list[Table], rule: Callable[[int], Rule], centred: Centred, grid: Array
) -> Array:
    """The covariance matrix of the `centred` quantities, which the edges `grid` resolve."""
    width = centred(0, np.zeros(1)).shape[-1]
    result = np.empty((width * len(tables),) * 2)
    edges = tables[0].edges
    means = np.empty((NODES * (len(edges) - 1), 0))
    for k, table in enumerate(paced(tables, "the covariances of a long chain are costly")):
        u, weights, _ = rule(k)
        own = centred(k, u)
        weighted = own * weights[:, None]
        earlier, here = slice(0, k * width), slice(k * width, (k + 1) * width)
        result[here, here] = weighted.T @ own
        result[here, earlier] = (interpolation(edges, u).T @ weighted).T @ means
        result[earlier, here] = result[here, earlier].T

        finer = np.union1d(table.edges, grid[(grid > table.edges[0]) & (grid < table.edges[-1])])
        u = nodes(finer).ravel()
        if not np.array_equal(edges, finer):
            edges, means = finer, interpolation(edges, u) @ means
        rate = resample(table.edges, table.hazard, edges) * np.diff(edges)[:, None] / 2
        means = condition_on_next(rate, np.hstack((means, centred(k, u))))
    return result
