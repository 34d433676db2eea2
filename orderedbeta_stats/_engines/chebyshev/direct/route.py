"""The direct route's arithmetic, which carries an estimate of its own error.

Every function has a *twin*: itself plus `MAGNIFY` times a bound on its error. Each
integration adds its own error to the twin, and all other steps treat the two alike. As
every step is a sum or product of positive things, the gap between the twins of any result
is then the first-order effect of all the errors before it.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy import special

from ...._caching import cached_property
from ...._typing import Array
from ..panels.products import ONE_THREAD, times
from ..recursion import ALL, Term
from .grids import BASIS, Grid

#: Enough to lift an error well above rounding, and little enough to keep it first-order.
MAGNIFY = 2.0**20

#: The error of a running integral, as a share of the integrand's last coefficients. The
#: series goes on falling, and integration divides by the degree.
TRUNCATION = 1 / 16

#: What the floor on the weights, and underflow, may add to any function.
FLOOR = 1e-212
LOG_FLOOR = -500.0  # Below -512, the C library has a slow path.

EPS = np.finfo(float).eps

# All that lies beyond the grid is less than this many times the mass of its last panel.
_BEYOND = 8.0

#: From this many variables on, functions may underflow unless they are rescaled.
RESCALED = 24

# Up to this many numbers, all the weights are made in one go.
_AT_ONCE = 2**18

NODES = BASIS.size

#: From the left, this gives a panel's integral and its last two coefficients.
SUMMARY = np.vstack((BASIS.weights, BASIS.last.T))

#: From the left, these integrate a panel and add the value at its start: upward, and downward.
RUNNING = [
    np.column_stack((matrix.T, np.ones(NODES)))
    for matrix in (BASIS.integrate, BASIS.integrate[::-1, ::-1])
]

# Up to this many panels, one matrix product is the quickest way to add them up.
_FEW_PANELS = 56


def _rates(panels: int) -> Array:
    """What the size of each row of `SUMMARY` adds to each panel's error."""
    rates = np.full((3, panels, 1), TRUNCATION)
    rates[0] = EPS / 2
    rates[0, 0] = rates[0, -1] = _BEYOND
    return rates


def _starts(sizes: Array, rates: Array, downward: bool, out: Array) -> None:
    """Each twin at the start of each panel. A panel's error counts from its own start on.

    `sizes` are those of the `SUMMARY`, as ``(rows, 3, twin, panels, tables)``.
    """
    error, masses = np.add.reduce(sizes[:, :, 0] * rates, axis=1), sizes[:, 0]
    if downward:
        error, masses, out = error[:, ::-1], masses[:, :, ::-1], out[:, :, ::-1]
    out[:, :, 0] = 0
    out[:, :, 1:] = masses[:, :, :-1]
    out[:, 1] += MAGNIFY * error
    np.add.accumulate(out, axis=2, out=out)


@cache
def usual_rates(panels: int) -> tuple[Array, list[Array] | None]:
    """`_rates`; and `_starts` with them as matrices, upward and downward, if panels are few."""
    rates = _rates(panels)
    if panels > _FEW_PANELS:
        return rates, None
    matrices = np.empty((2, 1, 2, panels, 6 * panels))
    for downward, out in enumerate(matrices):
        _starts(np.eye(6 * panels).reshape(1, 3, 2, panels, -1), rates, bool(downward), out)
    return rates, list(matrices.reshape(2, 2 * panels, -1))


@cache
def mass_and_error(panels: int) -> Array:
    """The matrix that gives a weight's mass and its error, from the sizes of its `SUMMARY`."""
    matrix = np.array((np.zeros((3, panels)), _rates(panels)[..., 0]))
    # Rounding in the mass cancels that in the integrals.
    matrix[:, 0, 1:-1] = [[1], [0]]
    matrix[0, 0, [0, -1]] = 1
    return matrix.reshape(2, -1)


#: A stack of functions, ``array * 2**exponent``. The array's axes are row, node, twin, panel
#: and table, and the exponent has one entry for each table.
Values = tuple[Array, Array | None]


class DirectRoute:
    """See `Route`. The shapes `a` and `b` have a row for each table.

    `limits`, if given, are the logits that confine each weight, shaped
    ``(2, weights, tables)``; weight k is that of variable ``k % n``. Weights that are used
    only once need not `keep`. Long plans `rescale` in any case.
    """

    def __init__(
        self,
        a: Array,
        b: Array,
        grid: Grid,
        limits: Array | None = None,
        keep: bool = True,
        rescale: bool = False,
    ) -> None:
        self.grid, (self.tables, self.n) = grid, a.shape
        self._limits, self._keep, self._rescale = limits, keep, rescale or self.n >= RESCALED
        self._shape = 2, grid.panels, self.tables

        # What multiplies each of the grid's `logs`, as ``(4, variables, tables)``.
        self._factors = factors = np.empty((4, self.n, self.tables))
        factors[0], factors[1], factors[2] = a.T, b.T, 1
        # The weights are normalized by quadrature, so this constant need not be accurate.
        log_x, log_y = grid.origin.tolist()
        factors[3] = (a * log_x + b * log_y - special.betaln(a, b)).T

        self.rates, self._matrices = usual_rates(grid.panels)
        if limits is not None:  # A limit is rounded, and takes some mass with it.
            self.rates, self._matrices = self.rates.repeat(self.tables, axis=2), None
            rounding = np.abs(grid.edges[2:-1]) / np.maximum(grid.half[1:-1], 1e-100)
            self.rates[0, 1:-1] *= 1 + rounding

        self._sizes = np.empty((2, self.n, self.tables))  # Each weight's mass, and its error.
        self._weights: Array | dict[int, Array] = {}
        if self.n * self.tables * grid.panels * NODES <= _AT_ONCE:
            self._weights = self._make_weights(ALL)

    @cached_property
    def noise(self) -> Array:
        """The relative error that the rounding of the log weights gives any result."""
        shapes = self._factors[:2]
        moved = np.log(shapes / (shapes[0] + shapes[1])) - self.grid.origin[:, None, None]
        # The size of the terms in each log weight, a few standard deviations from its peak.
        return np.add.reduce(shapes * np.abs(moved) + 2 * shapes**0.5, axis=(0, 1)) * (EPS / 4)

    def _make_weights(self, which: slice) -> Array:
        """``w * half width``, nearly normalized, as ``(variables, nodes, 1, panels, tables)``."""
        factors, logs = self._factors[:, which], self.grid.logs
        if self.tables == 1:
            values = times(factors[:, :, 0].T, logs.reshape(4, -1))
        elif logs.shape[-1] == 1:
            values = logs.reshape(4, -1).T @ factors.transpose(1, 0, 2)
        else:
            values = np.einsum("fjpt,fkt->kjpt", logs, factors)
        values = values.reshape(-1, NODES, self.grid.panels * self.tables)
        np.exp(np.maximum(values, LOG_FLOOR, out=values), out=values)

        sizes = np.abs(times(SUMMARY, values)).reshape(len(values), -1, self.tables)
        self._sizes[:, which] = (mass_and_error(self.grid.panels) @ sizes).transpose(1, 0, 2)
        values = values.reshape(-1, NODES, 1, *self._shape[1:])
        # NumPy is slow to broadcast across short rows.
        return values.repeat(2, axis=2) if self.tables == 1 and len(values) > 1 else values

    def _weight(self, k: int) -> Array:
        variable = k % self.n
        try:
            values = self._weights[variable]
        except KeyError:
            values = self._make_weights(slice(variable, variable + 1))[0]
            if self._keep:
                self._weights[variable] = values
        if self._limits is None:
            return values
        middle = self.grid.edges[:-1] + self.grid.half
        # An end panel is all error, so it stays wherever the limits reach into it.
        inside = (middle > self._limits[0, k]) & (middle < self._limits[1, k])
        inside[0] = self._limits[0, k] < self.grid.edges[1]
        inside[-1] = self._limits[1, k] > self.grid.edges[-2]
        return values * inside

    def _sum(self, terms: Sequence[Term[Values]], out: Array) -> Array | None:
        """Put the sum of `terms` in `out`, and return its exponent."""
        term = terms[0]
        if len(terms) > 1 or term.target is not ALL:
            return self._sum_of_many(terms, out)
        arrays = [] if term.weight is None else [self._weight(term.weight)]
        for (array, _), _ in term.factors:
            arrays.append(array)
        if len(arrays) == 1:
            out[...] = arrays[0]
        else:
            np.multiply(arrays[0], arrays[1], out)
        for array in arrays[2:]:
            out *= array
        return self._exponent(term) if self._rescale else None

    def _sum_of_many(self, terms: Sequence[Term[Values]], out: Array) -> Array | None:
        exponents = [self._exponent(term) for term in terms] if self._rescale else None
        out[...] = 0
        common = np.max(exponents, axis=0) if exponents else None
        for i, term in enumerate(terms):
            product: Array | None = None
            for (array, _), rows in term.factors:
                product = array[rows] if product is None else product * array[rows]
            if product is not None and isinstance(term.target, int):
                product = product.sum(axis=0)
            if term.weight is not None:
                weight = self._weight(term.weight)
                product = weight if product is None else product * weight
            if exponents and (shift := exponents[i] - common).any():
                product = product * np.ldexp(1.0, shift)
            out[term.target] += product
        return common

    def _exponent(self, term: Term[Values]) -> Array:
        found = [exponent for (_, exponent), _ in term.factors if exponent is not None]
        return sum(found[1:], found[0]) if found else np.zeros(self.tables, np.intc)

    def add(self, rows: int, terms: Sequence[Term[Values]], out: Array | None = None) -> Values:
        if out is None:
            out = np.empty((rows, NODES, *self._shape))
        return out, self._sum(terms, out)

    def integrate(self, rows: int, terms: Sequence[Term[Values]], downward: bool = False) -> Values:
        # 1. The integrand, with room for one more node: the integral at each panel's start.
        work = np.empty((rows, NODES + 1, *self._shape))
        exponent, starts = self._sum(terms, work[:, :NODES]), work[:, NODES]

        # 2. Each panel's integral and error, added up. For one small function, `dot` is quicker.
        small = rows == 1 and work.size * NODES <= ONE_THREAD
        product: Callable[..., Array] = np.ndarray.dot if small else times
        outer = () if small else (rows,)
        flat, columns = work.reshape((*outer, NODES + 1, -1)), (*outer, -1, self.tables)
        sizes = abs(product(SUMMARY, flat[..., :NODES, :]))
        if self._matrices is None:
            _starts(sizes.reshape(rows, 3, *self._shape), self.rates, downward, starts)
        else:
            product(self._matrices[downward], sizes.reshape(columns), starts.reshape(columns))
        if exponent is not None:
            # Rescaling would magnify what the floor has added, so the twin must know of it.
            starts[:, 1] += MAGNIFY * FLOOR

        # 3. The integral at every node.
        result = product(RUNNING[downward], flat).reshape(rows, NODES, *self._shape)
        if exponent is not None:
            totals = starts[:, 0, 0 if downward else -1]
            if np.minimum.reduce(totals, axis=None) < 1e-12:
                shift = np.frexp(totals.max(axis=0))[1]
                result *= np.ldexp(1.0, -shift)
                exponent = exponent + shift
        return result, exponent

    def log_scale(self, exponent: Array | None) -> tuple[Array, Array]:
        """The log factor, and its error, that a product of all n weights' functions lacks.

        Every weight must have been used.
        """
        mass, error = self._sizes
        log = -np.add.reduce(np.log(mass))
        if exponent is not None:
            log = log + exponent * np.log(2)
        return log, np.add.reduce(error / mass) + self.noise

    def log_totals(self, stack: Values) -> tuple[Array, Array]:
        """The log at the right end of a finished stack, as ``(rows, tables)``, and its error."""
        value, twin = stack[0][:, -1, 0, -1], stack[0][:, -1, 1, -1]
        log, error = self.log_scale(stack[1])
        return np.log(value) + log, (np.abs(twin - value) / MAGNIFY + FLOOR) / np.abs(value) + error
