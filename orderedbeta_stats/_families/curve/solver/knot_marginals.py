"""The distribution of the logit at every knot, and between knots, to absolute accuracy.

A *place* is a knot's number plus a fraction. The curve moves from one knot's rate to the next at a
uniformly random point, so the distribution at a place is a mixture of those at two knots.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit, xlogy

from ...._numerics import roots, standardized
from ...._numerics.grid import BASIS
from ...._numerics.panels.products import times
from ...._tools import Array, blocks, cached_property, remembered
from .halving import Mesh

# So many points, or cells, stay in the cache together.
_BLOCK = 2000

#: Given the knot and the panel of some cells, and their densities: what to integrate over them.
Integrand = Callable[[Array, Array, Array], Array]


def _at(values: Array, t: Array) -> Array:
    """Each column of nodal `values`, interpolated at its own t in [-1, 1]."""
    return np.einsum("jn,jn->n", values, BASIS.cardinal(t))


def mixed(places: Array, of_knots: Callable[[Array], Array]) -> Array:
    """A probability, density or expectation at each place, from those at the knots on each side."""
    knots = places.astype(np.intp)
    result, share = of_knots(knots), places - knots
    if share.any():
        result = (1 - share) * result + share * of_knots(knots + (share > 0))
    return result


class KnotMarginals:
    """The `densities` have a row for each cell, and a last one of zeros. Each is per half panel."""

    def __init__(self, mesh: Mesh, windows: Array, starts: Array, densities: Array) -> None:
        self._mesh, self._windows, self._starts, self._densities = mesh, windows, starts, densities
        self._widths, self.cells = np.diff(starts), len(densities)

    @cached_property
    def _passed(self) -> Array:
        """The probability below each edge of each knot's window, and that above it."""
        inside = np.arange(self._widths.max()) < self._widths[:, None]
        masses, result = np.zeros(inside.shape), np.zeros((2, len(inside), inside.shape[1] + 1))
        masses[inside] = self._densities[:-1] @ BASIS.weights
        result[0, :, 1:] = masses.cumsum(axis=1)
        result[1, :, :-1] = masses[:, ::-1].cumsum(axis=1)[:, ::-1]
        return result

    def _beyond(self, places: Array, edges: Array, upper: Array | bool) -> Array:
        """The probability below some `edges` of the mesh, or above them."""

        def of_knots(k: Array) -> Array:
            own = np.minimum(np.maximum(edges - self._windows[0, k], 0), self._widths[k])
            return self._passed[1 * upper, k, own]

        return mixed(places, of_knots)

    def _values(self, places: Array, panels: Array) -> Array:
        """A column for each place: its density at the nodes of its panel."""

        def of_knots(k: Array) -> Array:
            own = panels - self._windows[0, k]
            inside = (own >= 0) & (own < self._widths[k])
            return self._densities[np.where(inside, self._starts[k] + own, -1)].T

        return mixed(places, of_knots)

    def _locate(self, u: Array) -> tuple[Array, Array]:
        """The panel of each logit, and its t there. The ends stand for all that lies beyond."""
        edges, half, _ = self._mesh
        panels = edges[1:-1].searchsorted(u, "right")
        return panels, np.minimum(np.maximum((u - edges[panels]) / half[panels] - 1, -1), 1)

    def tail(self, places: Array, u: Array, upper: bool) -> Array:
        """The probability below each logit, or above it."""
        result = np.empty(len(u))
        for block in blocks(len(u), _BLOCK):
            panels, t = self._locate(u[block])
            values = self._values(places[block], panels)[:: -1 if upper else 1]
            within = _at(times(BASIS.integrate.T, values), -t if upper else t)
            result[block] = self._beyond(places[block], panels + upper, upper) + within
        return np.minimum(np.maximum(result, 0), 1)

    def density(self, places: Array, u: Array) -> tuple[Array, Array]:
        """The density of the logit at each u; and the same times the half width of its panel."""
        result, (edges, half, _) = np.empty((2, len(u))), self._mesh
        for block in blocks(len(u), _BLOCK):
            # A point at the upper end of a window belongs to the panel below it.
            top = edges[self._windows[1, np.ceil(places[block]).astype(np.intp)]]
            panels, t = self._locate(np.minimum(u[block], np.nextafter(top, -np.inf)))
            inside = (u[block] >= edges[0]) & (u[block] <= top)
            value = np.maximum(_at(self._values(places[block], panels), t), 0) * inside
            result[:, block] = value / half[panels], value
        return result[0], result[1]

    def quantile(self, places: Array, q: Array, upper: Array) -> Array:
        """The logit with each probability ``q <= 0.5`` below it, or above it."""
        result = np.empty(len(q))
        for block in blocks(len(q), _BLOCK):
            result[block] = self._quantile(places[block], q[block], upper[block])
        return result

    def _quantile(self, places: Array, q: Array, upper: Array) -> Array:
        # 1. Find each panel by bisection.
        low = self._windows[0, places.astype(np.intp)]
        high = self._windows[1, np.ceil(places).astype(np.intp)]
        for _ in range(int((high - low).max() - 1).bit_length()):
            middle = (low + high) // 2
            is_short = (self._beyond(places, middle, upper) < q) != upper
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)

        # 2. Find two nodes about the point, counting from the side of the tail.
        values, each = self._values(places, low), np.arange(len(q))
        excess = times(BASIS.integrate.T, np.where(upper, values[::-1], values))
        excess += self._beyond(places, low + upper, upper) - q
        node = np.count_nonzero(excess[1:-1] < 0, axis=0)
        left, right = BASIS.nodes[[node, node + 1]]
        before, after = excess[[node, node + 1], each]

        # 3. Solve between them.
        slope = (after - before) / (right - left)
        start, tolerance = left - before / slope, 1e-14 * q + 4e-16 * np.abs(excess[-1])
        t = roots.solve(lambda i, t: _at(excess[:, i], t), left, right, start, slope, tolerance)
        edges, half, _ = self._mesh
        return edges[low + upper] + np.where(upper, -1, 1) * half[low] * (t + 1)

    def _expect(self, integrand: Integrand) -> Array:
        """The integral over each knot's window."""
        knots = np.arange(len(self._widths)).repeat(self._widths)
        panels = np.arange(len(knots)) + (self._windows[0] - self._starts[:-1])[knots]
        sums = np.empty(len(knots))
        for block in blocks(len(knots), _BLOCK):
            values = integrand(knots[block], panels[block], self._densities[block])
            sums[block] = values @ BASIS.weights
        return np.add.reduceat(sums, self._starts[:-1])

    @cached_property
    def _sides(self) -> Array:
        """x and 1 - x at the nodes of every panel."""
        u = self._mesh.offsets(np.arange(len(self._mesh.half)))
        return expit([u, -u])

    @cached_property
    def _means(self) -> Array:
        """The mean of x and of 1 - x at each knot."""
        return np.array([self._expect(lambda _, p, f, x=x: f * x[p]) for x in self._sides])  # type: ignore[misc]

    def deviations(self, knots: Array, panels: Array) -> Array:
        """The rate less its mean at the nodes of some cells. Near 1, this uses ``1 - x``."""
        side = (self._means[0, knots] > 0.5).astype(np.intp)
        offsets = self._sides[side, panels] - self._means[side, knots, None]
        return offsets * (1 - 2 * side)[:, None]

    @remembered
    def central(self, order: int) -> Array:
        """A central moment of the rate at each knot."""
        return self._expect(lambda k, p, f: f * self.deviations(k, p) ** order)

    def statistic(self, name: str | int) -> Array:
        """At each knot: the rate's mean, var, skew, kurtosis or entropy, or a raw moment."""
        if name in ("mean", 1):
            return self._means[0]
        if isinstance(name, int):
            return self._expect(lambda _, panels, f: f * self._sides[0, panels] ** name)
        if name == "entropy":
            return self._expect(self._surprise)
        if name == "var":
            return self.central(2)
        return standardized(name, *map(self.central, (2, 3, 4)))

    def _surprise(self, _: Array, panels: Array, f: Array) -> Array:
        u, f = self._mesh.offsets(panels), np.maximum(f, 0)
        log_spacing = log_expit(u) + log_expit(-u) + np.log(self._mesh.half[panels, None])
        return f * log_spacing - xlogy(f, f)
