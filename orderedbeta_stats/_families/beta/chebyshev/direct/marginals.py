"""The marginal distributions on the direct route's grid. Every result comes with its error."""

from collections.abc import Iterable

import numpy as np

from ....._numerics.grid import (
    BASIS,
    EPS,
    FIRST_ORDER,
    FLOOR,
    NODES,
    SUMMARY,
    Grid,
    error_rates,
    plain_rates,
)
from ....._numerics.panels.pieces import Pieces
from ....._numerics.panels.products import times
from ....._tools import Array, cached_property
from ..moments import Moments
from ..recursion import Term
from ..results import Estimate
from .route import MAGNIFY, DirectRoute, Stack, damped

# The error of interpolation, as a share of the last coefficients.
_INTERPOLATION = 0.5

_PANEL = np.array([-1.0, 1.0])


def interpolate(
    grid: Grid, array: Array, row: Array, table: Array, u: Array, floor: float = FLOOR
) -> Estimate:
    """The given `row` and `table` of a stack's values at each logit, and the relative error.

    The twins know nothing of the `floor` of a weight that has not been integrated.
    """
    (panel, t), column = grid.locate(table, u), grid.column(table)
    nodal, cardinal = array[row, :, :, panel, table], BASIS.cardinal(t)
    value, twin = np.einsum("mjc,jm->cm", nodal, cardinal)
    nodal = nodal[:, :, 0]
    # The logit is rounded too, which matters as much as the function is steep.
    rounding = EPS * np.abs(nodal).max(axis=1) * 2
    slope = np.einsum("mj,jm->m", nodal @ BASIS.differentiate, cardinal) / grid.half[panel, column]
    error = np.abs(twin - value) / MAGNIFY + _INTERPOLATION * BASIS.truncation_error(nodal)
    error = (error + rounding + floor + EPS * np.abs(slope) * (np.abs(u) + 1) / 2) / np.abs(value)
    return value, np.where((panel > 0) & (panel < grid.panels - 1), error, np.inf)


class Marginals(Moments):
    """The `densities` of all the variables, which are times the half width and not normalized.

    They are held as one stack, in which a marginal has a `place`: a row for its variable and a
    column for its table. Those of a long chain have windows of their own, and so are the columns of
    one row.
    """

    def __init__(self, route: DirectRoute, densities: Iterable[list[Term[Stack]]]) -> None:
        weights = route.weights
        self.grid, self._windows, exponents = weights.grid, weights.windows, []
        shape: tuple[int, ...] = weights.n, NODES, 2, self.grid.panels, weights.tables
        if self._windows:
            # A shorter window is padded with empty panels, before its last.
            starts, stops = np.array([(window.start, window.stop) for window in self._windows]).T
            index = np.minimum(starts + np.arange((stops - starts).max())[:, None], stops - 1)
            self.grid = Grid(self.grid.edges[np.vstack((index, stops)), 0])
            shape = 1, NODES, 2, *index.shape
        self._array = array = np.zeros(shape) if self._windows else np.empty(shape)
        for k, terms in enumerate(densities):
            out = None if self._windows else array[k : k + 1]
            values, exponent, _, _ = route.add(1, terms, out)
            if self._windows:
                array[0, :, :, : values.shape[3] - 1, k] = values[0, :, :, :-1, 0]
                array[0, :, :, -1, k] = values[0, :, :, -1, 0]
            exponents.append(exponent)

        self.u, self.sides, self._floor = self.grid.u, self.grid.sides, weights.floor
        self._rates = error_rates(self.grid, weights.limits is not None)
        self._masses, self._own_errors = self._panels(array[:, :, 0])
        twins = np.einsum("j,rjpt->rpt", BASIS.weights, array[:, :, 1])
        self._errors = self._own_errors + np.abs(twins - self._masses) / MAGNIFY
        self._total = self._masses.sum(axis=1)
        # This is part of every result's error.
        error = self._errors.sum(axis=1) / np.abs(self._total)
        self._shared_error = np.where(error < FIRST_ORDER, error + weights.noise, np.inf)
        scale = None if exponents[0] is None else self.arranged(np.array(exponents).T)
        #: The log of each density's integral.
        self.log_mass = np.log(self._total) + route.log_scale(scale)[0]

    def place(self, k: Array, table: Array) -> tuple[Array, Array]:
        """The row and the column of variable k of each table."""
        return (0 * k, k) if self._windows else (k, table)

    def arranged(self, values: Array) -> Array:
        """``(tables, variables)`` as ``(rows, columns)``."""
        return values if self._windows else values.T

    by_table = arranged  # It is its own inverse.

    def of_variable(self, values: Array, k: int) -> Array:
        """Variable k's part of nodal `values` for all marginals, on the panels of its weight."""
        if not self._windows:
            return values[k]
        window = self._windows[k]
        return values[0][:, [*range(window.stop - window.start - 1), -1], k, None]

    def _panels(self, values: Array) -> Estimate:
        """Each panel's integral of nodal `values`, and the error of its quadrature."""
        summary = times(SUMMARY, values.reshape(len(values), NODES, -1))
        summary = summary.reshape(-1, 3, *values.shape[2:])
        return summary[:, 0], (np.abs(summary) * self._rates).sum(axis=1) + self._floor

    def average(self, values: Array) -> Array:
        weighted = values * BASIS.weights[:, None, None]
        return np.einsum("...jpt,...jpt->...t", self._array[:, :, 0], weighted) / self._total

    def expect(self, values: Array) -> Estimate:
        masses, errors = self._panels(self._array[:, :, 0] * values)
        errors += self._errors * np.abs(values).max(axis=-3)
        errors += self._shared_error[:, None] * np.abs(masses)
        return masses.sum(axis=1) / self._total, errors.sum(axis=1) / np.abs(self._total)

    def log_densities(self) -> Array:
        scaled = np.maximum(self._array[:, :, 0] / self._total[:, None, None], FLOOR)
        return np.log(scaled) - np.log(self.grid.half + FLOOR)

    def log_density(self, variable: Array, table: Array, u: Array) -> Estimate:
        """The log density of the logit at `u`, and its error."""
        value, error = interpolate(self.grid, self._array, variable, table, u, self._floor)
        half = self.grid.half[self.grid.locate(table, u)[0], self.grid.column(table)]
        value /= half * self._total[variable, table]
        return np.log(value), error + self._shared_error[variable, table]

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
        half = self.grid.half[panel, self.grid.column(table)]
        density = np.abs(np.einsum("mj,jm->m", nodal[0], weights)) / half
        error = error + self._own_errors[variable, panel, table] + np.abs(twin - part) / MAGNIFY
        # The logit is rounded too.
        error = (error + EPS * density * (np.abs(u) + 1) / 2) / np.abs(before + part)
        error += self._shared_error[variable, table]
        return (before + part) / self._total[variable, table], error

    def outer_error(self, variable: Array, table: Array) -> Array:
        """A bound on a tail that is 0 on the grid: the errors of all the panels."""
        return np.abs(self._errors.sum(axis=1) / self._total)[variable, table]

    def smaller_tail(self, variable: Array, table: Array, u: Array) -> tuple[Array, Array, Array]:
        """Whether the upper tail at `u` is about the smaller; that tail; its relative error."""
        panel, t = self.grid.locate(table, u)
        below, above = self._before[:, 0, variable, panel, table]
        upper = below + t * self._masses[variable, panel, table] > above
        place = variable, table, panel, upper
        t, u = np.where(upper, -t, t), np.minimum(np.abs(u), 1e20)
        return upper, *self._tail(place, self._within(*place), t, u)

    def damped_tail(
        self, variable: Array, table: Array, u: Array, rate: Array, upper: bool
    ) -> Estimate:
        """The mean of ``exp(-rate |U - u|)`` over one tail at `u`, and its absolute error."""
        # 1. Integrate each marginal at each of its rates, as a column of one stack.
        rates, kind = np.unique(rate, return_inverse=True)
        key = (variable * self._array.shape[-1] + table) * len(rates) + kind
        _, first, which = np.unique(key, return_index=True, return_inverse=True)
        rows, columns = variable[first], table[first]
        grid = self.grid if self.grid.shared else Grid(self.grid.edges[:, columns])
        f = np.moveaxis(self._array[rows, ..., columns], 0, -1)[None]
        z = (rate[first] * grid.half)[None]
        integrals = damped(f, z, plain_rates(grid.panels)[0], upper, self._floor)

        # 2. Beyond the inner panels it only decays, or is 0, but for what the end panels hold.
        low, high = (grid.edges[edge, grid.column(which)] for edge in (1, -2))
        inner = np.clip(u, low, np.nextafter(high, -np.inf))
        value, error = interpolate(grid, integrals, 0 * which, which, inner, self._floor)
        ahead = inner - u if upper else u - inner
        error = (error + self._shared_error[variable, table] + (ahead < 0)) * np.abs(value)
        decay = np.where(ahead > 0, np.exp(-np.fmax(rate * ahead, 0)), 1)
        at_end = self._errors[variable, np.where(u < low, 0, -1), table]
        error = error * decay + (u != inner) * at_end
        total = self._total[variable, table]
        return value * decay * (ahead >= 0) / total, error / np.abs(total)

    def quantile(self, variable: Array, table: Array, q: Array, upper: Array) -> Estimate:
        """The logit with the tail `q` below it, or above; and the relative error of that tail."""
        target, side = q * self._total[variable, table], upper.astype(np.intp)
        before = self._before[side, 0, variable, :, table]
        passed = np.maximum((before < target[:, None]).sum(axis=1) - 1, 0)
        panel, each = np.where(upper, self.grid.panels - 1 - passed, passed), np.arange(len(q))
        place = variable, table, panel, upper
        nodal = self._within(*place)
        pieces = Pieces(BASIS, _PANEL, (nodal[0] @ BASIS.integrate)[:, None])
        t = pieces.invert(each, target - before[each, panel])[0]
        where = panel, self.grid.column(table)
        u = self.grid.edges[where] + self.grid.half[where] * (1 + np.where(upper, -t, t))
        reached, error = self._tail(place, nodal, t, u)
        return u, error + np.abs(reached / q - 1)
