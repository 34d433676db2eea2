"""The direct route's arithmetic, which carries an estimate of its own error.

Every function has a *twin*: itself plus `MAGNIFY` times a bound on its error. Each
integration adds its own error to the twin, and all other steps treat the two alike. As
every step is a sum or product of positive things, the gap between the twins of any result
is then the first-order effect of all the errors before it.

Under a tilt or smoothing, a function is held without the factor ``exp(rate * u)``, where its *rate*
is the sum of the pulls of its weights. All the pulls add up to 0, so no result has such a factor.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from operator import mul
from typing import NamedTuple

import numpy as np

from ....._numerics import damping, operators
from ....._numerics.grid import (
    ALONG,
    BASIS,
    FIRST_ORDER,
    FLOOR,
    LOG_FLOOR,
    NODES,
    SUMMARY,
    error_rates,
    plain_rates,
)
from ....._numerics.panels.products import ONE_THREAD, times
from ....._orders import own_limits
from ....._tools import Array, cached_property
from ..recursion import ALL, Rows, Term, rates_of
from ..results import Estimate
from .weights import Weights

#: Enough to lift an error well above rounding, and little enough to keep it first-order.
MAGNIFY = 2.0**20

#: From the left, these integrate a panel and add the value at its start: upward, and downward.
RUNNING = [np.column_stack((BASIS.integrate[::way, ::way].T, np.ones(NODES))) for way in (1, -1)]

# Up to this many panels, one matrix product is the quickest way to add them up.
_FEW_PANELS = 56

# A stack is rescaled once its size is further from 1 than this factor.
_DRIFT = 1e12


def _starts(summary: Array, rates: Array, downward: bool, out: Array) -> None:
    """Each channel at the start of each panel. A panel's error counts from its own start on.

    The `summary` has the shape ``(rows, 3, channels, panels, tables)``.
    """
    error, masses = np.add.reduce(np.abs(summary[:, :, 0]) * rates, axis=1), summary[:, 0]
    if downward:
        error, masses, out = error[:, ::-1], masses[:, :, ::-1], out[:, :, ::-1]
    out[:, :, 0] = 0
    out[:, :, 1:] = masses[:, :, :-1]
    out[:, 1] += MAGNIFY * error
    np.add.accumulate(out, axis=2, out=out)


@cache
def start_matrices(panels: int) -> list[Array] | None:
    """`_starts` for positive twins with no limits, upward and downward, if panels are few."""
    if panels > _FEW_PANELS:
        return None
    matrices = np.empty((2, 1, 2, panels, 6 * panels))
    for downward, out in enumerate(matrices):
        basis = np.eye(6 * panels).reshape(1, 3, 2, panels, -1)
        _starts(basis, plain_rates(panels), bool(downward), out)
    return list(matrices.reshape(2, 2 * panels, -1))


class Stack(NamedTuple):
    """The functions ``values * 2**exponent * exp(rate * u)``.

    The axes of `values` are row, node, channel, panel and table. The first two channels are the
    function and its twin.
    """

    values: Array
    exponent: Array | None  # One for each table.
    rate: Array | None  # One for each row and table.
    window: slice | None  # The panels that are held, if not all.


#: Given a variable, what multiplies its weight in each channel.
Marks = Callable[[int], Array]


class DirectRoute:
    """See `Route`.

    With `marks`, functions have that many `channels`. With a `point`, which is an edge for each
    table, there are 2n weights: those that are confined above it, and then those below.
    """

    def __init__(
        self,
        weights: Weights,
        marks: Marks | None = None,
        channels: int = 2,
        point: Array | None = None,
    ) -> None:
        self.weights, self._marks, self._channels, self._point = weights, marks, channels, point
        self._confined = weights.limits is not None or point is not None
        self._rates = error_rates(weights.grid, self._confined)
        plain = not (marks or self._confined or weights.windows)
        self._matrices = start_matrices(weights.grid.panels) if plain else None

    def _weight(self, index: int) -> Array:
        if not (self._confined or self._marks):
            return self.weights.of(index)
        weights, (below, k) = self.weights, divmod(index, self.weights.n)
        values = weights.of(k)
        if weights.limits is not None:
            # Beyond a limit, a tilted weight may overflow.
            values = np.where(weights.grid_of(k).inside(weights.limits[:, k]), values, 0)
        if self._point is not None:
            edges = weights.grid.edges
            values = values * (edges[:-1] < self._point if below else edges[1:] > self._point)
        return values[:, :1] * self._marks(k) if self._marks else values

    def _on(self, stack: Stack, window: slice | None) -> Array:
        """The values on another `window`. Behind its own a function is 0, and ahead of it level."""
        own = stack.window
        assert own
        assert window
        start, stop = max(own.start, window.start), min(own.stop, window.stop)
        result = np.zeros((*stack.values.shape[:3], window.stop - window.start, 1))
        if start < stop:
            shared = stack.values[:, :, :, start - own.start : stop - own.start]
            result[:, :, :, start - window.start : stop - window.start] = shared
        # Windows move one way along a chain, so whatever sticks out lies ahead.
        if window.stop > own.stop:
            end, edge, new = -1, own.stop, slice(max(own.stop, window.start), window.stop)
        else:
            end, edge, new = 0, own.start, slice(window.start, min(own.start, window.stop))
        if new.start < new.stop:
            ahead = stack.values[0, end, :, end][:, None]
            if stack.rate is not None:
                edges, half = self.weights.grid.edges, self.weights.grid.half
                offsets = edges[new] - edges[edge] + half[new] * ALONG
                decay = np.exp(np.maximum(-np.abs(stack.rate[0] * offsets), LOG_FLOOR))
                ahead = ahead * decay[:, None]
            result[0, :, :, new.start - window.start : new.stop - window.start] = ahead
        return result

    def _sum(
        self, rows: int, terms: Sequence[Term[Stack]], spare: int, values: Array | None = None
    ) -> Stack:
        """The sum of `terms`, with room for so many `spare` nodes after the others."""
        weights, term = self.weights, terms[0]
        window = weights.windows[term.weight or 0] if weights.windows else None
        panels = weights.grid.panels if window is None else window.stop - window.start
        if values is None:
            values = np.empty((rows, NODES + spare, self._channels, panels, weights.tables))
        out, exponent = values[:, :NODES], None
        if len(terms) > 1 or term.target is not ALL:
            exponent = self._sum_of_many(terms, out)
        else:
            arrays = [] if term.weight is None else [self._weight(term.weight)]
            for stack, _ in term.factors:
                arrays.append(stack.values if stack.window == window else self._on(stack, window))
            if len(arrays) == 1:
                out[...] = arrays[0]
            else:
                np.multiply(arrays[0], arrays[1], out)
            for array in arrays[2:]:
                out *= array
            if weights.rescale:
                exponent = self._exponent(term)
        rate = None if weights.pulls is None else rates_of(rows, terms, weights.pulls)
        return Stack(values, exponent, rate, window)

    def _sum_of_many(self, terms: Sequence[Term[Stack]], out: Array) -> Array | None:
        exponents = [self._exponent(term) for term in terms] if self.weights.rescale else None
        out[...] = 0
        common = np.max(exponents, axis=0) if exponents else None
        for i, term in enumerate(terms):
            factors = [(stack.values, rows) for stack, rows in term.factors]
            weight = None if term.weight is None else self._weight(term.weight)
            if exponents and (shift := exponents[i] - common).any():
                weight = np.ldexp(1.0 if weight is None else weight, shift)
            _accumulate(out, term.target, factors, weight)
        return common

    def _exponent(self, term: Term[Stack]) -> Array:
        found = [stack.exponent for stack, _ in term.factors if stack.exponent is not None]
        return sum(found[1:], found[0]) if found else np.zeros(self.weights.tables, np.intc)

    def add(self, rows: int, terms: Sequence[Term[Stack]], out: Array | None = None) -> Stack:
        stack = self._sum(rows, terms, 0, out)
        # A product of thousands of functions may underflow, though none does by itself.
        return _rescaled(stack) if terms[0].weight is None else stack

    def integrate(self, rows: int, terms: Sequence[Term[Stack]], downward: bool = False) -> Stack:
        work, exponent, rate, window = self._sum(rows, terms, spare=1)
        half, rates = self.weights.grid.half, self._rates
        if window is not None:
            k, half = terms[0].weight or 0, half[window]
            own = self._confined and self._has_own_limit[k]
            rates = error_rates(self.weights.grid_of(k), True) if own else plain_rates(len(half))
        if rate is not None and np.count_nonzero(rate):
            z = np.abs(rate)[:, None] * half
            if rows == 1 and rate.size >= operators.ALIKE and (z == z[..., :1]).all():
                values = self._alike(work, operators.step(z[0, :, 0], downward), rates[0])
            else:
                values = damped(work[:, :NODES], z, rates[0], downward, self.weights.floor)
        else:
            values = self._plain(work, rates, downward)
        return _rescaled(Stack(values, exponent, rate, window))

    @cached_property
    def _has_own_limit(self) -> Array:
        """For each level of a chain. The rounding of a neighbour's limit counts only there."""
        assert self.weights.limits is not None
        return np.logical_or(*own_limits(*self.weights.limits[..., 0]))

    def _plain(self, work: Array, rates: Array, downward: bool) -> Array:
        """The integral of `work`, whose spare node is for the integral at each panel's start."""
        rows, starts, shape = len(work), work[:, NODES], work.shape[2:]
        # For one small function, `dot` is quicker.
        small = rows == 1 and work.size * NODES <= ONE_THREAD
        product: Callable[..., Array] = np.ndarray.dot if small else times
        outer = () if small else (rows,)
        flat, columns = work.reshape((*outer, NODES + 1, -1)), (*outer, -1, shape[-1])
        summary = product(SUMMARY, flat[..., :NODES, :])
        if self._matrices is None:
            _starts(summary.reshape(rows, 3, *shape), rates, downward, starts)
        else:
            sizes = abs(summary).reshape(columns)
            product(self._matrices[downward], sizes, starts.reshape(columns))
        if self.weights.rescale:
            # Rescaling would magnify what the floor has added, so the twin must know of it.
            starts[:, 1] += MAGNIFY * self.weights.floor
        return product(RUNNING[downward], flat).reshape(rows, NODES, *shape)

    def _alike(self, work: Array, step: operators.Step, rates: Array) -> Array:
        """The damped integral of one row of `work`, if all its tables take the same `step`."""
        result = np.empty_like(work[:, :NODES])
        f, h = (array[0].transpose(1, 2, 0, 3) for array in (work, result))
        summary = step.summary @ f[:, :, :NODES]
        mass, *last = np.abs(summary[0, :, 1:]).swapaxes(0, 1)
        error = MAGNIFY * (3 * rates * mass + last[0] + last[1])
        summary[1, :, 0] += error
        f[:, :, NODES] = step.carry @ summary[:, :, 0]
        np.matmul(step.within, f, h)
        result[0, :, 1] += error + MAGNIFY * self.weights.floor
        return result

    def log_scale(self, exponent: Array | None) -> Estimate:
        """The log factor, and its error, that a product of all n weights' functions lacks."""
        log, error = self.weights.log_scale()
        return log if exponent is None else log + exponent * np.log(2), error

    def log_totals(self, stack: Stack) -> Estimate:
        """The log at the right end of a finished stack, as ``(rows, tables)``, and its error."""
        value, twin = stack.values[:, -1, 0, -1], stack.values[:, -1, 1, -1]
        log, error = self.log_scale(stack.exponent)
        own = (np.abs(twin - value) / MAGNIFY + FLOOR) / np.abs(value)
        return np.log(value) + log, np.where((value > 0) & (own < FIRST_ORDER), error + own, np.inf)


def _accumulate(
    out: Array, target: Rows | int, factors: list[tuple[Array, Rows]], weight: Array | None
) -> None:
    """Add the product of some rows of the `factors`, and of any `weight`, to rows of `out`."""
    if not factors:
        out[target] += weight
        return
    if isinstance(target, slice):
        product = reduce(mul, [values[rows] for values, rows in factors])
        out[target] += product if weight is None else product * weight
        return
    # The other terms pick their rows by arrays. Row by row, no copy leaves the cache.
    chosen = [[values[row] for row in np.ravel(rows).tolist()] for values, rows in factors]  # type: ignore[arg-type]
    multiply = partial(np.multiply, out=np.empty(out.shape[1:]))
    if isinstance(target, int):
        total = np.zeros(out.shape[1:])
        for first, *others in zip(*chosen, strict=True):
            total += reduce(multiply, others, first)
        out[target] += total if weight is None else total * weight
    else:
        assert weight is not None
        for row, *others in zip(target.tolist(), *chosen, strict=True):
            out[row] += reduce(multiply, others, weight)


def damped(f: Array, z: Array, rates: Array, downward: bool, floor: float) -> Array:
    """`damping.integrate`, on the axes of a stack. `z` has those of row, panel and table."""
    turn, (rows, _, channels, panels, tables) = slice(None, None, -1 if downward else 1), f.shape
    f = f[:, turn, :, turn].transpose(1, 2, 0, 4, 3).reshape(NODES, channels, -1)
    z, rates = z[:, turn].transpose(0, 2, 1).reshape(-1, panels), 3 * rates[turn].T
    if len(z) > 1:
        rates = np.tile(rates, (len(z) // len(rates), 1))
    h, error = damping.integrate(f, z, rates.ravel())
    h[:, 1] += MAGNIFY * (error + floor)
    h = h.reshape(NODES, channels, rows, tables, panels).transpose(2, 0, 1, 4, 3)
    return h[:, turn, :, turn].copy()


def _rescaled(stack: Stack) -> Stack:
    if stack.exponent is None:
        return stack
    size = np.maximum.reduce(stack.values[:, :: NODES - 1, 0], axis=(0, 1, 2))
    sizes = size.tolist()
    if min(sizes) > 1 / _DRIFT and max(sizes) < _DRIFT:
        return stack
    shift = np.frexp(size)[1]
    values = stack.values * np.ldexp(1.0, -shift)
    return stack._replace(values=values, exponent=stack.exponent + shift)
