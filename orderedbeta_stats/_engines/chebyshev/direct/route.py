"""The direct route's arithmetic, which carries an estimate of its own error.

Every function has a *twin*: itself plus `MAGNIFY` times a bound on its error. Each
integration adds its own error to the twin, and all other steps treat the two alike. As
every step is a sum or product of positive things, the gap between the twins of any result
is then the first-order effect of all the errors before it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ...._typing import Array
from ..recursion import ALL, Term
from .grids import BASIS, Grid

#: Enough to lift an error well above rounding, and little enough to keep it first-order.
MAGNIFY = 2.0**20

#: The error of a running integral, as a share of the integrand's last coefficients. The
#: series goes on falling, and integration divides by the degree.
TRUNCATION = 1 / 16

#: What the floor on the weights, and underflow, may add to any function.
FLOOR = 1e-145
_LOG_FLOOR = -345.0

EPS = np.finfo(float).eps

# All that lies beyond the grid is less than this many times the mass of its last panel.
_BEYOND = 8.0

# From this many variables on, functions may underflow unless they are rescaled.
_LONG = 24

# Up to this many numbers, all the weights are made in one go.
_AT_ONCE = 2**18

NODES = BASIS.size

#: From the left, this gives a panel's integral and its last two coefficients.
SUMMARY = np.vstack((BASIS.weights, BASIS.last.T))

# From the left, these integrate a panel and add the value at its start: upward, and downward.
_RUNNING = [
    np.column_stack((matrix.T, np.ones(NODES)))
    for matrix in (BASIS.integrate, BASIS.integrate[::-1, ::-1])
]
_START = np.array([[0], [MAGNIFY * FLOOR]])


class Values(NamedTuple):
    """A stack of functions: ``array * 2**exponent``, with an exponent for each table."""

    array: Array  # (rows, nodes, twin, panels, tables)
    exponent: Array | None


class DirectRoute:
    """See `Route`. The shapes `a` and `b` have a row for each table.

    `limits`, if given, are the logits that confine each weight, shaped
    ``(2, weights, tables)``; weight k is that of variable ``k % n``.
    """

    def __init__(
        self, a: Array, b: Array, grid: Grid, limits: Array | None = None, keep: bool = True
    ) -> None:
        self.grid, (self.tables, self.n) = grid, a.shape
        self._limits, self._keep = limits, keep
        self._shape = 2, grid.panels, self.tables

        # The weights are normalized by quadrature, so this constant need not be accurate.
        linear = a * grid.origin[0] + b * grid.origin[1]
        self._factors = np.array((a.T, b.T, np.ones(a.T.shape), (linear - special.betaln(a, b)).T))
        size = a + b
        moved = a * np.abs(np.log(a / size) - grid.origin[0])
        moved += b * np.abs(np.log(b / size) - grid.origin[1])
        moved += 4 * np.sqrt(a * b / size)  # A few standard deviations from the peak.
        #: The relative error that the rounding of the log weights gives any result.
        self.noise = EPS / 4 * moved.sum(axis=1)

        #: What the size of each row of `SUMMARY` adds to a panel's error.
        self.rates = np.full((3, *grid.half.shape), TRUNCATION)
        self.rates[0] = EPS / 2
        if limits is not None:  # A limit is rounded, and takes some mass with it.
            self.rates[0] *= 1 + np.abs(grid.edges[1:]) / np.maximum(grid.half, 1e-100)
        self.rates[0, 0] = self.rates[0, -1] = _BEYOND
        self._magnified = MAGNIFY * self.rates

        self._masses = np.ones((2, self.n, self.tables))  # Each weight's, and its error.
        self._weights: dict[int, Array] = {}
        if self.n * self.tables * grid.panels * NODES <= _AT_ONCE:
            self._weights = dict(enumerate(self._make_weights(ALL)))

    def _make_weights(self, which: slice) -> Array:
        """``w * half width``, nearly normalized, as ``(variables, nodes, 1, panels, tables)``."""
        factors, logs = self._factors[:, which], self.grid.logs
        if logs.shape[-1] == 1:
            values = logs.reshape(4, -1).T @ factors.transpose(1, 0, 2)
        else:
            values = np.einsum("fjpt,fkt->kjpt", logs, factors)
        values = values.reshape(-1, NODES, self.grid.panels * self.tables)
        np.exp(np.maximum(values, _LOG_FLOOR, out=values), out=values)

        summary = np.abs(SUMMARY @ values).reshape(-1, 3, *self._shape[1:])
        self._masses[0, which] = summary[:, 0].sum(axis=1)
        summary[:, 0, 1:-1] = 0  # Rounding in the mass cancels that in the integrals.
        self._masses[1, which] = (summary * self.rates).sum(axis=(1, 2))
        return values.reshape(-1, NODES, 1, *self._shape[1:])

    def _weight(self, k: int) -> Array:
        variable = k % self.n
        values = self._weights.get(variable)
        if values is None:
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
        exponents = [self._exponent(term) for term in terms] if self.n >= _LONG else None
        if len(terms) == 1 and terms[0].target is ALL:
            arrays = [stack.array for stack, _ in terms[0].factors]
            if terms[0].weight is not None:
                arrays.append(self._weight(terms[0].weight))
            if len(arrays) == 1:
                out[...] = arrays[0]
            else:
                np.multiply(arrays[0], arrays[1], out=out)
            for array in arrays[2:]:
                out *= array
            return exponents[0] if exponents else None

        out[...] = 0
        common = np.max(exponents, axis=0) if exponents else None
        for i, term in enumerate(terms):
            product: Array | None = None
            for stack, rows in term.factors:
                product = stack.array[rows] if product is None else product * stack.array[rows]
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
        found = [stack.exponent for stack, _ in term.factors if stack.exponent is not None]
        return sum(found[1:], found[0]) if found else np.zeros(self.tables, np.intc)

    def add(self, rows: int, terms: Sequence[Term[Values]], out: Array | None = None) -> Values:
        if out is None:
            out = np.empty((rows, NODES, *self._shape))
        return Values(out, self._sum(terms, out))

    def integrate(self, rows: int, terms: Sequence[Term[Values]], downward: bool = False) -> Values:
        # 1. The integrand, with room for one more node: the integral at each panel's start.
        work = np.empty((rows, NODES + 1, *self._shape))
        exponent = self._sum(terms, work[:, :NODES])
        flat = work.reshape(rows, NODES + 1, -1)

        # 2. Each panel's integral, and its error, which counts from the panel's start on.
        summary = (SUMMARY @ flat[:, :NODES]).reshape(rows, 3, *self._shape)
        error = np.abs(summary[:, :, 0])
        error *= self._magnified
        error, masses, starts = np.add.reduce(error, axis=1), summary[:, 0], work[:, NODES]
        if downward:
            error, masses, starts = error[:, ::-1], masses[:, :, ::-1], starts[:, :, ::-1]
        starts[:, :, 0] = _START
        starts[:, :, 1:] = masses[:, :, :-1]
        starts[:, 1] += error
        np.add.accumulate(starts, axis=2, out=starts)

        # 3. The integral at every node.
        result = (_RUNNING[downward] @ flat).reshape(rows, NODES, *self._shape)
        if exponent is not None:
            totals = starts[:, 0, -1]
            if totals.min() < 1e-12:
                shift = np.frexp(totals.max(axis=0))[1]
                result *= np.ldexp(1.0, -shift)
                exponent = exponent + shift
        return Values(result, exponent)

    def log_scale(self, exponent: Array | None) -> tuple[Array, Array]:
        """The log factor, and its error, that a product of all n weights' functions lacks."""
        mass, error = self._masses
        log = -np.log(mass).sum(axis=0)
        if exponent is not None:
            log = log + exponent * np.log(2)
        return log, (error / mass).sum(axis=0) + self.noise

    def log_totals(self, stack: Values) -> tuple[Array, Array]:
        """The log at the right end of a finished stack, as ``(rows, tables)``, and its error."""
        value, twin = stack.array[:, -1, 0, -1], stack.array[:, -1, 1, -1]
        log, error = self.log_scale(stack.exponent)
        return np.log(value) + log, np.abs(twin / value - 1) / MAGNIFY + error
