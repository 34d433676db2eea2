"""Panels that are fixed beforehand, and the errors of integrals on them."""

from functools import cache

import numpy as np
from scipy import special

from .._tools import Array, cached_property
from .panels.basis import Basis, locate

# With no linear solves to pay for, more nodes than the adaptive route's come cheaper.
BASIS = Basis(24)
NODES = BASIS.size

#: From the left, this gives a panel's integral and its last two coefficients.
SUMMARY = np.vstack((BASIS.weights, BASIS.last.T))

#: Each node's distance from its panel's left edge, in half widths.
ALONG = (BASIS.nodes + 1)[:, None, None]

#: The error of a running integral, as a share of the integrand's last coefficients. The
#: series goes on falling, and integration divides by the degree.
TRUNCATION = 1 / 16

#: All that lies beyond a grid is less than this many times the mass of its last panel.
BEYOND = 8.0

#: The least log of a weight. Below -512, the C library's exponential has a slow path.
LOG_FLOOR = -500.0

#: What that floor, and underflow, may add to any function.
FLOOR = 1e-212

#: An estimate is of the first order, and says nothing once it is larger than this.
FIRST_ORDER = 1e-3

EPS = np.finfo(float).eps


class Grid:
    """Panels between the logits `edges`: one column for all tables, or a column for each.

    Values at the nodes have the shape ``(nodes, panels, columns)``. The panel at each end stands
    for all that lies beyond. A column with fewer panels than the others has some of no width.
    """

    def __init__(self, edges: Array) -> None:
        self.edges, self.panels, self.shared = edges, len(edges) - 1, edges.shape[1] == 1
        self.half = (edges[1:] - edges[:-1]) / 2

    def offsets(self, centre: Array | float) -> Array:
        """The logits of the nodes less a `centre`, to relative accuracy."""
        return (self.edges[:-1] - centre) + self.half * ALONG

    @cached_property
    def u(self) -> Array:
        """The logits of the nodes."""
        return self.offsets(0.0)

    @cached_property
    def sides(self) -> Array:
        """x and 1 - x at the nodes."""
        return special.expit([self.u, -self.u])

    def column(self, table: Array) -> Array | int:
        """The column of each table."""
        return 0 if self.shared else table

    def locate(self, table: Array, u: Array) -> tuple[Array, Array]:
        """The panel of each table's logit, and its place there in [-1, 1]."""
        return locate(self.edges[:, 0] if self.shared else self.edges.T[table], u)

    def inside(self, limits: Array) -> Array:
        """Whether each panel reaches between the two rows of logits `limits`."""
        return (self.edges[1:] > limits[0]) & (self.edges[:-1] < limits[1])


@cache
def plain_rates(panels: int) -> Array:
    """What the size of each row of `SUMMARY` adds to each panel's error."""
    rates = np.full((3, panels, 1), TRUNCATION)
    rates[0] = EPS / 2
    rates[0, 0] = rates[0, -1] = BEYOND
    return rates


def error_rates(grid: Grid, confined: bool) -> Array:
    """The `plain_rates` of a grid, with more for the rounding of limits if it is `confined`."""
    if not confined:
        return plain_rates(grid.panels)
    # A limit is rounded, and takes some mass with it.
    rates = plain_rates(grid.panels).repeat(grid.edges.shape[1], axis=2)
    rates[0, 1:-1] *= 1 + np.abs(grid.edges[2:-1]) / np.maximum(grid.half[1:-1], 1e-100)
    return rates
