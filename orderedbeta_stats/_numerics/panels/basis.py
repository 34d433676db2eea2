"""Polynomials on [-1, 1], held as their values at Chebyshev nodes.

An array of shape ``(panels, nodes)`` holds one polynomial a row, and the matrices here
act on it from the right. The names outside `Basis` are those of the adaptive route's.
"""

from math import factorial

import numpy as np
from numpy.polynomial import chebyshev

from ..._tools import Array, cached_property

# Added to t - nodes. It changes only an exact zero, where the node's own value takes over.
_NUDGE = 1e-100

# Between neighbouring nodes, this degree holds a resolved function to rounding.
_CELL_DEGREE = 10


class Basis:
    """The nodes of one panel, and the matrices that act on values there."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.nodes = t = np.sin(np.pi / 2 * np.arange(1 - size, size, 2) / (size - 1))
        self._barycentric = weights = (-1.0) ** np.arange(size)
        weights[[0, -1]] /= 2
        self._to_series = np.linalg.inv(chebyshev.chebvander(t, size - 1))

        #: The last two Chebyshev coefficients.
        self.last = self._to_series[-2:].T.copy()
        #: The integral from -1 to each node.
        antiderivatives = chebyshev.chebint(np.eye(size), lbnd=-1)
        integrals = chebyshev.chebvander(t, size) @ antiderivatives @ self._to_series
        self.integrate = integrals.T.copy()
        self.integrate[:, 0] = 0
        #: Clenshaw-Curtis weights.
        self.weights = self.integrate[:, -1].copy()
        # The rows sum to zero, so that constants are differentiated exactly.
        slopes = weights / weights[:, None] / (t[:, None] - t + np.eye(size))
        self.differentiate = (slopes - np.diag(slopes.sum(axis=1))).T.copy()

    def truncation_error(self, values: Array) -> Array:
        """The size of the last two Chebyshev coefficients (one may vanish by symmetry)."""
        last = np.abs(values @ self.last)
        return last[..., 0] + last[..., 1]

    def cardinal(self, t: Array) -> Array:
        """Weights, shaped ``(size,) + t.shape``, that interpolate nodal values at `t`."""
        column = (self.size,) + (1,) * t.ndim
        weights = t - self.nodes.reshape(column)
        weights += _NUDGE
        np.divide(self._barycentric.reshape(column), weights, out=weights)
        weights *= 1 / weights.sum(axis=0)
        return weights

    @cached_property
    def cells(self) -> Array:
        """For each gap between nodes, mapped to [-1, 1], the matrix from values to powers.

        Its shape is ``(size - 1, powers, size)``, with the highest power first.
        """
        centre, half = (self.nodes[1:] + self.nodes[:-1]) / 2, np.diff(self.nodes) / 2
        series: Array = np.eye(self.size)
        taylor = []
        for power in range(self.size):
            derivatives = chebyshev.chebvander(centre, len(series) - 1) @ series
            taylor.append(derivatives * half[:, None] ** power / float(factorial(power)))
            series = chebyshev.chebder(series)
        # Dropping the high terms of a Chebyshev series costs far less than those of Taylor's.
        economize = np.zeros((_CELL_DEGREE + 1, self.size))
        for power, monomial in enumerate(np.eye(self.size)):
            kept = chebyshev.cheb2poly(chebyshev.poly2cheb(monomial)[: _CELL_DEGREE + 1])
            economize[: len(kept), power] = kept
        return np.einsum("kp,pcj->ckj", economize[::-1], taylor) @ self._to_series


def locate(edges: Array, u: Array) -> tuple[Array, Array]:
    """The panel of each point and its place in [-1, 1]; the ends stand for all beyond.

    There is one row of `edges` for all the points, or a row for each.
    """
    if edges.ndim == 1:
        panel = edges[1:-1].searchsorted(u, side="right")
        return panel, _place(edges[panel], edges[1:][panel], u)
    each, panel = np.arange(len(u)), np.count_nonzero(edges[:, 1:-1] <= u[:, None], axis=1)
    return panel, _place(edges[each, panel], edges[each, panel + 1], u)


def _place(left: Array, right: Array, u: Array) -> Array:
    return np.minimum(np.maximum(2 * (u - left) / (right - left) - 1, -1), 1)


# Enough to resolve a normal density to rounding over two standard deviations. With
# fewer, panels multiply; with more, the linear solves cost more than they save.
ADAPTIVE = Basis(20)

NODES, T, WEIGHTS = ADAPTIVE.size, ADAPTIVE.nodes, ADAPTIVE.weights
INTEGRATE, INTEGRATE_BACK = ADAPTIVE.integrate, ADAPTIVE.integrate[::-1, ::-1].copy()
cardinal, truncation_error = ADAPTIVE.cardinal, ADAPTIVE.truncation_error

#: What a unit initial value adds to the right-hand side of `collocation`.
INFLOW = -ADAPTIVE.differentiate[0, 1:]

#: Right-hand sides for `collocation`: a unit source, and a unit initial value.
SOURCES = np.stack((np.ones(NODES - 1), INFLOW), axis=1)[None]

_INNER = ADAPTIVE.differentiate.T[1:, 1:].ravel()


def differentiate(values: Array) -> Array:
    """The slope per half panel. A large constant in `values` costs it no more digits."""
    return (values - values[..., :1]) @ ADAPTIVE.differentiate


def collocation(rate: Array) -> Array:
    """Matrices of ``y' + rate * y`` at all nodes but the first, where y is given.

    This is an L-stable implicit Runge-Kutta step: well conditioned for any
    ``rate >= 0``, and accurate whenever y is smooth, however large the rate.
    """
    matrices = np.empty((len(rate), (NODES - 1) ** 2))
    matrices[:] = _INNER
    matrices[:, ::NODES] += rate[:, 1:]
    return matrices.reshape(-1, NODES - 1, NODES - 1)
