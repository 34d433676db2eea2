"""The marginal distributions on the direct route's grid. Every result comes with its error."""

import numpy as np

from ...._caching import cached_property
from ...._typing import Array
from ..panels.pieces import Pieces
from ..panels.products import times
from ..panels.table import locate
from .grids import BASIS
from .route import EPS, FLOOR, MAGNIFY, NODES, SUMMARY, TRUNCATION, DirectRoute

# The error of interpolation, as a share of the last coefficients.
_INTERPOLATION = 0.5

_PANEL = np.array([-1.0, 1.0])

Estimate = tuple[Array, Array]  # Values, and bounds on their errors.


def interpolate(route: DirectRoute, array: Array, row: Array, table: Array, u: Array) -> Estimate:
    """The given `row` and `table` of a stack's `array` at each logit, and the relative error."""
    edges = route.grid.edges[:, 0]
    panel, t = locate(edges, u)
    nodal = array[row, :, :, panel, table]
    value, twin = np.einsum("mjc,jm->cm", nodal, BASIS.cardinal(t))
    nodal = nodal[:, :, 0]
    # The logit is rounded too, which matters as much as the function is steep.
    rounding = EPS * np.abs(nodal).max(axis=1) * 2
    slope = np.abs(np.log(np.abs(nodal[:, -1] / nodal[:, 0]))) / (edges[panel + 1] - edges[panel])
    error = np.abs(twin - value) / MAGNIFY + _INTERPOLATION * BASIS.truncation_error(nodal)
    error = (error + rounding + FLOOR) / np.abs(value) + EPS * slope * (np.abs(u) + 1) / 2
    return value, np.where((u > edges[1]) & (u < edges[-2]), error + route.noise[table], np.inf)


class Marginals:
    """Each variable's density times the half width, as the `array` of a stack.

    The densities are not normalized. Results for all variables have the shape
    ``(variables, tables)``; points name a `variable` and a `table` each.
    """

    def __init__(self, route: DirectRoute, array: Array, exponent: Array | None) -> None:
        self._route, self._grid, self._array = route, route.grid, array
        self._masses, self._own_errors, self._errors = self._panels(array)
        self._total = self._masses.sum(axis=1)
        self._total_error = self._errors.sum(axis=1) / np.abs(self._total)
        self._shared_error = self._total_error + route.noise  # It is part of every result's.
        log, error = route.log_scale(exponent)
        #: The log of each density's integral, and its error.
        self.log_mass: Estimate = np.log(self._total) + log, self._total_error + error

    def _panels(self, array: Array) -> tuple[Array, Array, Array]:
        """Each panel's integral, the error of its quadrature, and its whole error."""
        summary = times(SUMMARY, array.reshape(len(array), NODES, -1)).reshape(
            -1, 3, *array.shape[2:]
        )
        masses, twins = summary[:, 0, 0], summary[:, 0, 1]
        own = (np.abs(summary[:, :, 0]) * self._route.rates).sum(axis=1) + FLOOR
        return masses, own, own + np.abs(twins - masses) / MAGNIFY

    def expect(self, values: Array) -> Estimate:
        """The mean of a function with these nodal `values`, and its absolute error."""
        masses, own, errors = self._panels(self._array * values[..., None, :, :])
        total, inherited = np.abs(self._total), errors - own
        if values.min() < 0:  # What is inherited must not cancel within a panel.
            inherited = self._errors * np.abs(values).max(axis=-3)
        relative = self._shared_error * np.abs(masses).sum(axis=1)
        return masses.sum(axis=1) / self._total, ((own + inherited).sum(axis=1) + relative) / total

    @cached_property
    def mean(self) -> Estimate:
        """The means, and their relative errors."""
        x, tables = self._grid.sides[0], self._array.shape[-1]
        weights = np.zeros((NODES, 2, self._grid.panels))
        weights[:, 0] = x[..., 0] * BASIS.weights[:, None]
        mean = weights.ravel() @ self._array.reshape(len(self._array), -1, tables) / self._total
        # Each panel passes on its own error, and adds that of x, which a wide one cannot resolve.
        rough = TRUNCATION * BASIS.truncation_error(x[..., 0].T)
        error = x[-1, :, 0] @ self._errors + rough @ np.abs(self._masses)
        return mean, np.abs(error / (mean * self._total)) + self._shared_error

    def deviations(self) -> Array:
        """``x - mean`` at the nodes, from whichever of x and 1 - x has more digits to spare."""
        x, y = self._grid.sides
        mean, rest = (self.expect(side)[0][:, None, None] for side in (x, y))
        return np.where(mean < rest, x - mean, rest - y)

    @cached_property
    def variance(self) -> Estimate:
        """The variances, and their relative errors."""
        variance, error = self.expect(self.deviations() ** 2)
        return variance, np.abs(error / variance)

    @cached_property
    def central_moments(self) -> Estimate:
        """The central moments of order 2 to 4 on a first axis, and their relative error."""
        deviation = self.deviations()
        # The mean's own rounding would pass for skewness.
        deviation -= self.expect(deviation)[0][:, None, None]
        square = deviation * deviation
        (second, error), (fourth, worse) = self.expect(square), self.expect(square * square)
        third = self.expect(square * deviation)[0]
        error = np.maximum(np.abs(error / second), np.abs(worse / fourth))
        return np.array([second, third, fourth]), error

    @cached_property
    def entropy(self) -> Estimate:
        """The entropies, and their absolute errors."""
        grid = self._grid
        logs = np.log(np.maximum(self._array[:, :, 0] / self._total[:, None, None], FLOOR))
        return self.expect(grid.logs[:3].sum(axis=0) + grid.origin.sum() - logs)

    def log_density(self, variable: Array, table: Array, u: Array) -> Estimate:
        """The log density of the logit at `u`, and its error."""
        value, error = interpolate(self._route, self._array, variable, table, u)
        half = self._grid.half[locate(self._grid.edges[:, 0], u)[0], 0]
        value /= half * self._total[variable, table]
        return np.log(value), error + self._total_error[variable, table]

    @cached_property
    def _before(self) -> Array:
        """The mass, and its error, before each panel: counted from the left, and the right."""
        both = np.array((self._masses, self._errors))
        result = np.zeros((2, *both.shape))
        np.cumsum(both[:, :, :-1], axis=2, out=result[0, :, :, 1:])
        np.cumsum(both[:, :, :0:-1], axis=2, out=result[1, :, :, -2::-1])
        return result

    def _within(self, variable: Array, table: Array, panel: Array, upper: Array) -> Array:
        """Each point's panel as ``(twin, points, nodes)``, turned round for an `upper` tail."""
        nodal = self._array[variable, :, :, panel, table].transpose(2, 0, 1)
        return np.where(upper[:, None], nodal[..., ::-1], nodal)

    def _tail(
        self, place: tuple[Array, Array, Array, Array], nodal: Array, t: Array, u: Array
    ) -> Estimate:
        variable, table, panel, upper = place
        weights = BASIS.cardinal(t)
        part, twin = np.einsum("cmj,jm->cm", nodal @ BASIS.integrate, weights)
        before, error = self._before[upper.astype(np.intp), :, variable, panel, table].T
        density = np.abs(np.einsum("mj,jm->m", nodal[0], weights)) / self._grid.half[panel, 0]
        error = error + self._own_errors[variable, panel, table] + np.abs(twin - part) / MAGNIFY
        # The logit is rounded too.
        error = (error + EPS * density * (np.abs(u) + 1) / 2) / np.abs(before + part)
        error += self._shared_error[variable, table]
        return (before + part) / self._total[variable, table], error

    def smaller_tail(self, variable: Array, table: Array, u: Array) -> tuple[Array, Array, Array]:
        """Whether the upper tail at `u` is about the smaller; that tail; its relative error."""
        edges = self._grid.edges[:, 0]
        panel, t = locate(edges, u)
        below, above = self._before[:, 0, variable, panel, table]
        upper = below + t * self._masses[variable, panel, table] > above
        place = variable, table, panel, upper
        t, u = np.where(upper, -t, t), np.minimum(np.maximum(u, edges[0]), edges[-1])
        return upper, *self._tail(place, self._within(*place), t, u)

    def quantile(self, variable: Array, table: Array, q: Array, upper: Array) -> Estimate:
        """The logit with the tail `q` below it, or above; and the relative error of that tail."""
        target, side = q * self._total[variable, table], upper.astype(np.intp)
        before = self._before[side, 0, variable, :, table]
        passed = np.maximum((before < target[:, None]).sum(axis=1) - 1, 0)
        panel, each = np.where(upper, self._grid.panels - 1 - passed, passed), np.arange(len(q))
        place = variable, table, panel, upper
        nodal = self._within(*place)
        pieces = Pieces(BASIS, _PANEL, (nodal[0] @ BASIS.integrate)[:, None])
        t = pieces.invert(each, target - before[each, panel])[0]
        u = self._grid.edges[panel, 0] + self._grid.half[panel, 0] * (1 + np.where(upper, -t, t))
        reached, error = self._tail(place, nodal, t, u)
        return u, error + np.abs(reached / q - 1)
