"""Polynomials on [-1, 1], held as their values at Chebyshev nodes.

An array of shape ``(panels, NODES)`` holds one polynomial a row, and the matrices here
act on it from the right.
"""

import numpy as np
from numpy.polynomial import chebyshev

from ...._typing import Array

# Enough to resolve a normal density to rounding over two standard deviations. With
# fewer, panels multiply; with more, the linear solves cost more than they save.
NODES = 20

T = np.sin(np.pi / 2 * np.arange(1 - NODES, NODES, 2) / (NODES - 1))

_BARYCENTRIC = (-1.0) ** np.arange(NODES)
_BARYCENTRIC[[0, -1]] /= 2

# Added to t - T. It changes only an exact zero, where the node's own value takes over.
_NUDGE = 1e-100

_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(T, NODES - 1))
_LAST_COEFFICIENTS = _TO_COEFFICIENTS[-2:].T.copy()

#: The integral from -1 to each node, and from each node to 1.
INTEGRATE = (
    chebyshev.chebvander(T, NODES) @ chebyshev.chebint(np.eye(NODES), lbnd=-1) @ _TO_COEFFICIENTS
).T.copy()
INTEGRATE[:, 0] = 0
INTEGRATE_BACK = INTEGRATE[::-1, ::-1].copy()

#: Clenshaw-Curtis weights.
WEIGHTS = INTEGRATE[:, -1].copy()

# Acts from the left. Its rows sum to zero, so that constants are differentiated exactly.
_DIFFERENTIATE = _BARYCENTRIC / _BARYCENTRIC[:, None] / (T[:, None] - T + np.eye(NODES))
_DIFFERENTIATE -= np.diag(_DIFFERENTIATE.sum(axis=1))

#: What a unit initial value adds to the right-hand side of `collocation`.
INFLOW = -_DIFFERENTIATE[1:, 0]


def collocation(rate: Array, scale: float = 1.0) -> Array:
    """Matrices of ``scale * (y' + rate * y)`` at all nodes but the first, where y is given.

    This is an L-stable implicit Runge-Kutta step: well conditioned for any
    ``rate >= 0``, and accurate whenever y is smooth, however large the rate.
    """
    matrices = np.empty((len(rate), (NODES - 1) ** 2))
    matrices[:] = scale * _DIFFERENTIATE[1:, 1:].ravel()
    matrices[:, ::NODES] += scale * rate[:, 1:]
    return matrices.reshape(-1, NODES - 1, NODES - 1)


def truncation_error(values: Array) -> Array:
    """The size of the last two Chebyshev coefficients (one may vanish by symmetry)."""
    last = np.abs(values @ _LAST_COEFFICIENTS)
    return last[..., 0] + last[..., 1]


def cardinal(t: Array) -> Array:
    """Weights, shaped ``(NODES,) + t.shape``, that interpolate nodal values at `t`."""
    column = (NODES,) + (1,) * t.ndim
    weights = t - T.reshape(column)
    weights += _NUDGE
    np.divide(_BARYCENTRIC.reshape(column), weights, out=weights)
    weights *= 1 / weights.sum(axis=0)
    return weights


def restrict(values: Array, start: Array, fraction: Array) -> Array:
    """Re-express each polynomial on a part of its panel.

    The part begins at `start` and has the length `fraction`, both in panel widths.
    `values` may have a third axis, for several functions on the same panels.
    """
    t = (2 * start - 1)[:, None] + fraction[:, None] * (T + 1)
    matrices = cardinal(t).transpose(1, 2, 0)
    if values.ndim == 3:
        return np.ascontiguousarray(matrices) @ values
    return np.einsum("pij,pj->pi", matrices, values)
