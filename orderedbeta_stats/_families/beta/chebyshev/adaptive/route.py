"""The adaptive route's arithmetic: sample a result, and cut its panels until they resolve it."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from ....._numerics.panels import positions
from ....._numerics.panels.basis import NODES, T, truncation_error
from ....._numerics.panels.densities import log_weight
from ....._numerics.panels.mesh import around_peaks, base_edges, logit_extent, power_of_two
from ....._tools import Array, blocks, cached_property
from ..recursion import ALL, Term, rates_of
from ..results import Tables
from .integral import running_integral, steep_solutions
from .stacks import DEAD, ZERO, LogStack

# The bound on a panel's last coefficients of a log, for each unit of its size.
_TOLERANCE = 4e-14

# A log that was subtracted earlier leaves only its rounding, and counts for this share of its size.
# With more, a sudden step in a small log can hide within the bound.
_NOISE = 0.15

# Interpolation spreads the rounding of a panel's largest log over all of it.
_ROUNDING = 2.5e-15

# A panel that misses by more than this factor is cut in four.
_FAR_OFF = 1e5

# A mesh is built anew when the factors' meshes have this many panels, and have grown by half.
_CROWDED = 64

# Numbers per block of samples.
_BLOCK = 2**21

_MAX_PANELS = 200_000

# Given all panels' half widths and samples: the logs, their offsets by row, and errors.
_Finish = Callable[..., tuple[Array, Array, Array | float]]

_GOLDEN = (5**0.5 - 1) / 2


class AdaptiveRoute:
    """See `Route`. It takes the shapes and the pulls of one `table`, but not its limits.

    `limits`, if given, are the positions that confine each weight, shaped
    ``(2, weights)``; weight k is that of variable ``k % n``. Up to `fan_in` functions get
    multiplied, whose errors add up. A route that is `thorough` resolves its functions at every
    float near a limit, and not only their totals.
    """

    def __init__(
        self, table: Tables, fan_in: int, limits: Array | None = None, thorough: bool = False
    ) -> None:
        (a,), (b,), pulls = table.a, table.b, table.all_pulls()
        self._pulls = None if table.pulls is None else table.pulls[0]
        self._outer = None if table.outer is None else table.outer[0]
        #: The log factor that the totals lack, since each outer pull is measured from a limit. Its
        #: product with a far logit would be so large that its rounding could not be resolved.
        self.log_outer = 0.0
        if self._outer is not None:
            assert limits is not None
            lower, upper = np.nan_to_num(limits.real, posinf=0, neginf=0)
            self._anchors = np.where(self._outer < 0, lower, upper)
            self.log_outer = float(self._outer @ self._anchors)
        self._a, self._b, self._least = a, b, min(4 / fan_in, 1)
        self._limits, extent = limits, logit_extent(a, b)
        if limits is not None:  # One may lie beyond the floats of x, and have its own tail there.
            furthest = np.abs(limits.real[np.isfinite(limits)]).max(initial=0)
            extent = 2.0 ** np.ceil(np.log2(extent + furthest)) if furthest > 745 else extent
        self._base = base_edges(extent).astype(complex)
        # Nothing changes much over this width, however the variables press together.
        steepest = np.sum(a + b) + 1 + (0 if pulls is None else np.abs(pulls).sum())
        if self._limits is not None:
            widths = positions.distance(*self._limits)
            steepest += len(a) / widths[widths > 0].min() + thorough * 2.0**56
        self._finest = float(power_of_two(1 / (16 * steepest)))

    @cached_property
    def _peaks(self) -> Array:
        """For each weight, edges about its own peak, which save rounds of refinement."""
        width = np.minimum(2.5 * np.sqrt(1 / self._a + 1 / self._b), 2)
        edges = around_peaks(np.log(self._a / self._b), width, 2.0)
        # Every mesh must have the same ends, or one function would be sampled beyond its own.
        return np.clip(edges, *self._base[[0, -1]].real)

    def add(self, rows: int, terms: Sequence[Term[LogStack]]) -> LogStack:
        def finish(_: Array, phi: Array) -> tuple[Array, Array, float]:
            return phi, np.zeros(rows), 0.0

        # A density crosses 1, where its log has no relative accuracy.
        least = self._least if len(terms) == 1 and terms[0].weight is None else 1.0
        result = self._resolve(rows, terms, None, lambda _, phi: (phi,), finish, least)
        result.rate = self._rates(rows, terms)
        return result

    def _rates(self, rows: int, terms: Sequence[Term[LogStack]]) -> Array | None:
        return None if self._pulls is None else rates_of(rows, terms, self._pulls)

    def integrate(
        self, rows: int, terms: Sequence[Term[LogStack]], downward: bool = False
    ) -> LogStack:
        return self.damped(rows, terms, downward, self._rates(rows, terms))

    def damped(
        self, rows: int, terms: Sequence[Term[LogStack]], downward: bool, rate: Array | None
    ) -> LogStack:
        """`integrate`, for a sum that lacks the factor ``exp(rate * u)``, as the result does."""
        turn = slice(None, None, -1 if downward else 1)
        damping = np.abs(rate) if rate is not None and rate.any() else None
        # A weight's own total is exactly 1, and thousands of leaves would add up its rounding.
        bare = self._limits is None and damping is None and not any(t.factors for t in terms)

        def prepare(half: Array, phi: Array) -> tuple[Array, Array]:
            z = 0.0 if damping is None else np.outer(half, damping)[..., None]
            return phi[..., turn], steep_solutions(phi[..., turn], z)

        def finish(half: Array, phi: Array, solutions: Array) -> tuple[Array, Array, Array]:
            logs, total, error = running_integral(half[turn], phi[turn], solutions[turn], damping)
            return logs[turn, :, turn], 0 * total if bare else total, error[turn]

        result = self._resolve(rows, terms, downward, prepare, finish, self._least)
        result.rate = rate
        return result

    def _resolve(
        self,
        rows: int,
        terms: Sequence[Term[LogStack]],
        downward: bool | None,
        prepare: Callable[[Array, Array], tuple[Array, ...]],
        finish: _Finish,
        least: float,
    ) -> LogStack:
        """Sample the sum, `prepare` each panel once, `finish` them all, and cut those that fail."""
        factors = list({id(f): f for term in terms for f, _ in term.factors}.values())
        scales = [sum((f.scale for f, _ in term.factors), 0.0) for term in terms]
        noise, scale = max((f.noise for f in factors), default=0.0), max(scales)
        # Terms of different scales are added in the largest, which costs the digits of both.
        noise = max(noise, scale - min(scales) + (abs(scale) if scale != min(scales) else 0))
        edges, breaks, settled = self._first_edges(terms, factors, downward)
        # Equal levels would all round a large log the same way, unless each has its own dither.
        dither = (terms[0].weight or 0) * _GOLDEN % 1 if factors and downward is not None else 0.0

        def panels(left: Array, right: Array) -> tuple[Array, ...]:
            offsets = np.subtract(scales, scale)
            parts = [
                self._sample(rows, terms, offsets, dither, left[block], right[block])
                for block in blocks(len(left), _BLOCK // (rows * NODES))
            ]
            return prepare(positions.distance(left, right) / 2, np.concatenate(parts))

        held = panels(edges[:-1], edges[1:])
        while len(edges) < _MAX_PANELS:
            half = positions.distance(edges[:-1], edges[1:]) / 2
            logs, offset, error = finish(half, *held)
            offset = offset - dither
            size = np.abs(logs + offset[:, None])
            low, high = size.min(axis=2), size.max(axis=2)
            error = np.maximum(error, truncation_error(logs) + _ROUNDING * (high - low))
            excess = np.where(low > -DEAD, 0, error / (_TOLERANCE * (least + _NOISE * noise + low)))
            excess = np.where(half > self._finest, excess.max(axis=1), 0)
            if excess.max() <= 1:
                break
            finer = _cut(edges, excess)
            source = edges.searchsorted(finer[:-1], side="right") - 1
            (new,) = (~(excess[source] <= 1)).nonzero()
            held = tuple(array[source] for array in held)
            for array, values in zip(held, panels(finer[new], finer[new + 1]), strict=True):
                array[new] = values
            edges = finer
        else:
            raise ArithmeticError("the Chebyshev panels did not converge for these parameters")

        top = float(np.max(logs.max(axis=(0, 2)) + offset))
        logs = np.maximum(logs + (offset - top)[:, None], ZERO)
        if breaks.size:  # Only those matter that have a panel beside them where anything happens.
            busy = np.append((np.ptp(logs, axis=2) > 0).any(axis=1), False)
            breaks = np.intersect1d(breaks, edges[busy | np.roll(busy, 1)])
        noise = max(noise, abs(top))
        return LogStack(edges, logs, scale + top, noise, breaks, settled or len(edges))

    def _first_edges(
        self, terms: Sequence[Term[LogStack]], factors: list[LogStack], downward: bool | None
    ) -> tuple[Array, Array, int]:
        """The edges to start from; those that must stay; and `settled`, or 0 for a new mesh."""
        weights = list({term.weight for term in terms if term.weight is not None})
        breaks = [f.breaks for f in factors] + [self._base[:0]]
        if self._limits is not None and weights:
            # The log has a pole where a function starts. Panels double away from there.
            ends = self._limits[:, weights]
            start = np.unique(ends[int(bool(downward))])
            steps = self._finest * 2.0 ** np.arange(-np.log2(self._finest))
            start = start[np.isfinite(start), None]
            breaks.append(ends[np.isfinite(ends)])
            breaks.append(positions.moved(start, steps * (-1 if downward else 1)).ravel())
        kept = np.unique(np.concatenate(breaks))

        settled = max((f.settled for f in factors), default=0)
        limit = max(_CROWDED, 3 * settled // 2)
        if factors and max(len(f.edges) for f in factors) <= limit:
            edges = np.unique(np.concatenate([kept] + [f.edges for f in factors]))
            if len(edges) <= limit:
                return edges, kept, settled
        peaks = self._peaks[np.remainder(weights, len(self._a)).astype(np.intp)].ravel()
        return np.unique(np.concatenate((self._base, kept, peaks))), kept, 0

    def _sample(
        self,
        rows: int,
        terms: Sequence[Term[LogStack]],
        shifts: Array,
        dither: float,
        left: Array,
        right: Array,
    ) -> Array:
        """The log of the sum at the nodes of the panels from `left` to `right`."""
        weights = self._log_weights({t.weight for t in terms if t.weight is not None}, left, right)
        # A stack that serves several terms is sampled once.
        uses = Counter(id(f) for term in terms for f, _ in term.factors)
        shared: dict[int, Array] = {}
        result = np.full((len(left), rows, NODES), ZERO)
        for term, shift in zip(terms, shifts, strict=True):
            logs = np.full((len(left), 1, NODES), shift)
            for stack, chosen in term.factors:
                if uses[id(stack)] == 1:
                    logs = logs + stack.sample(left, right, chosen)
                    continue
                if id(stack) not in shared:
                    shared[id(stack)] = stack.sample(left, right)
                logs = logs + shared[id(stack)][:, chosen]
            if term.weight is not None:
                logs += weights[term.weight] + dither
            target = term.target
            if isinstance(target, int):
                top = logs.max(axis=1, keepdims=True)
                logs = top + np.log(np.exp(logs - top).sum(axis=1, keepdims=True))
                target = slice(target, target + 1)
            alone = len(terms) == 1 and target is ALL
            result[:, target] = logs if alone else np.logaddexp(result[:, target], logs)
        return np.maximum(result, ZERO, out=result)

    def _log_weights(self, wanted: set[int], left: Array, right: Array) -> dict[int, Array]:
        if not wanted:
            return {}
        which = np.array(list(wanted))
        a, b = (side[which % len(side), None, None, None] for side in (self._a, self._b))
        start, stop = left[:, None, None], right[:, None, None]
        # Each half of a panel is measured from its own edge, so that neighbours agree there.
        half = positions.distance(start, stop) / 2
        edge, along = np.where(T < 0, start, stop), half * (T - np.sign(T))
        logs = log_weight(a, b, edge.real, edge.imag + along)
        if self._outer is not None:
            pull, anchor = (side[which, None, None, None] for side in (self._outer, self._anchors))
            logs += pull * ((edge.real - anchor) + (edge.imag + along))
        if self._limits is not None:
            lower, upper = self._limits[:, which, None, None, None]
            logs = np.where((start >= lower) & (stop <= upper), logs, ZERO)
        return dict(zip(wanted, logs, strict=True))


def _cut(edges: Array, excess: Array) -> Array:
    """Halve the panels whose `excess` is over 1, and quarter those that are far off."""
    bad = ~(excess <= 1)
    left, right, far = edges[:-1][bad], edges[1:][bad], excess[bad] > _FAR_OFF
    middle = positions.between(left, right)
    starts, stops = np.append(left[far], middle[far]), np.append(middle[far], right[far])
    quarters = positions.between(starts, stops)
    return np.unique(np.concatenate((edges, middle, quarters)))
