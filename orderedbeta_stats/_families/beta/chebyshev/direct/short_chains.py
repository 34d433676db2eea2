"""The probability of the order in one short chain with small counts.

These are the steps of `DirectRoute`, written out for one function of one table. With so little
arithmetic, each kind of NumPy call costs more than all its work, so this uses few kinds.
"""

import math
from operator import truediv

import numpy as np

from ....._numerics.grid import EPS, FLOOR, LOG_FLOOR, NODES, SUMMARY
from ....._tools import Array
from .even import EvenGrid, mass_and_error
from .route import MAGNIFY, RUNNING, start_matrices


def _weights(a: list[float], b: list[float], grid: EvenGrid) -> Array:
    """``w * half width``, nearly normalized, as ``(nodes, panels * variables)``."""
    (log_x, log_y), lgamma = grid.origin.tolist(), math.lgamma
    constants = [
        p * log_x + q * log_y + lgamma(p + q) - lgamma(p) - lgamma(q)
        for p, q in zip(a, b, strict=True)
    ]
    logs = grid.logs.reshape(4, -1).T.dot(np.array((a, b, [1.0] * len(a), constants)))
    return np.exp(np.maximum(logs, LOG_FLOOR, out=logs), logs).reshape(NODES, -1)


def log_order(a: list[float], b: list[float], grid: EvenGrid) -> tuple[float, float]:
    """The log probability, and a bound on its error: infinite if the grid is not small."""
    n, panels, matrices = len(a), grid.panels, start_matrices(grid.panels)
    if matrices is None:
        return 0.0, math.inf
    weights = _weights(a, b, grid)
    sizes = np.abs(SUMMARY.dot(weights)).reshape(-1, n)
    masses, errors = mass_and_error(panels).dot(sizes).tolist()
    twinned = np.empty((n, NODES, 2, panels))
    twinned[...] = weights.reshape(NODES, 1, panels, n).transpose(3, 0, 1, 2)

    work, f = np.empty((NODES + 1, 2 * panels)), np.empty((NODES, 2 * panels))
    sizes, upward, running = np.empty(6 * panels), matrices[0], RUNNING[0]
    integrand, starts, summary = work[:NODES], work[NODES], sizes.reshape(3, -1)
    f.fill(1)
    for weight in twinned.reshape(n, NODES, -1):
        np.multiply(weight, f, integrand)
        np.abs(SUMMARY.dot(integrand, summary), summary)
        upward.dot(sizes, starts)
        running.dot(work, f)

    value, twin = f.item(-1, panels - 1), f.item(-1, -1)
    if not (value > 0 and min(masses) > 0):
        return 0.0, math.inf
    error = (abs(twin - value) / MAGNIFY + FLOOR) / value + sum(map(truediv, errors, masses))
    # A bound on `EvenWeights.noise`, which is quicker and will do for small counts.
    total = sum(a) + sum(b)
    terms = total * (0.7 - min(grid.origin.tolist())) + math.sqrt(8 * n * total)
    return math.log(value / math.prod(masses)), error + terms * EPS / 4
