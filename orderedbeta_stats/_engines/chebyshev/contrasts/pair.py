"""Tails and densities of an effect. One that is negative has the two variables trade places."""

from collections.abc import Callable

import numpy as np

from ...._tools.blocks import blocks
from ...._tools.caching import cached_property
from ...._tools.calls import paced, warn
from ...._tools.typing import Array
from ..panels.logits import logit
from .curves import Curves, log_spacing
from .held import Held, Whole
from .quadrature import log_integral

# The logit's density is log-concave, so beyond the outer two quantiles, by this many times their
# distance, the tail is below 1e-14.
_QUANTILES = np.array([1e-6, 1e-3, 0.5, 1 - 1e-3, 1 - 1e-6])
_ONWARD = 2.7

# The error allowed to a panel, over the size of the table. The contract is 1e-11 of that.
_TOLERANCE = 1e-12

# A tail below this has lost too many digits to its absolute error.
_SMALL = np.log(1e-4)

# The rounding of two logits, over the small effect between them, is noise in what lies between.
_ROUNDING, _NOISY = 3e-15, 1e-6

# Integrals that are refined together: at most, and what counts as few.
_TOGETHER, _FEW = 256, 5


class Pair:
    """See the protocol. `rough` gives the logits of marginal quantiles."""

    def __init__(
        self,
        whole: Whole,
        variables: tuple[int, int],
        rough: Callable[[Array, Array, Array], Array],
    ) -> None:
        self._whole, self._variables, self._rough = whole, variables, rough
        self.size = whole.size()
        self._ends = logit(whole.ends[:, variables]).T
        self._constants = logit(np.setdiff1d(whole.ends, [0, 1]))[:, None]
        #: Whether each of the two is at most the other.
        self._is_below = [v in whole.graph.reach([w]) for v, w in (variables, variables[::-1])]
        between = whole.graph.reach(variables) & whole.graph.reach(variables, upward=True)
        self._has_any_between = len(between) > 2
        self._known: dict[tuple[int, str], Held] = {}

    @cached_property
    def _logits(self) -> Array:
        variables, q, tables = np.meshgrid(
            self._variables, _QUANTILES, np.arange(len(self.size)), indexing="ij"
        )
        u = self._rough(tables.ravel(), variables.ravel(), q.ravel()).reshape(q.shape)
        u[:, [0, -1]] += _ONWARD * (u[:, [0, -1]] - u[:, [1, -2]])
        return np.clip(u, *self._ends.T[..., None, None])

    def logits(self) -> Array:
        return self._logits

    def _held(self, high: int, event: str) -> Held:
        if (high, event) not in self._known:
            low, other = self._variables[1 - high], self._variables[high]
            held = [low, other] if event == "on" else [low]
            links = [(other, event == "below", 1)] if event in ("above", "below") else []
            self._known[high, event] = Held(self._whole, held, links, False)
        return self._known[high, event]

    def _sides(self, effect: Array) -> list[tuple[int, Array]]:
        """Which of the two is the high one, for which effects."""
        second = (effect < 0) | ((effect == 0) & self._is_below[0])
        return [(high, some) for high in (0, 1) if len(some := np.flatnonzero(second == high))]

    def log_tail(
        self, kind: str, tables: Array, effect: Array, upper: bool, relative: bool
    ) -> Array:
        result = np.empty(len(effect))
        for high, some in self._sides(effect):
            outer, own, size = upper != high, tables[some], np.abs(effect[some])
            logs = np.minimum(self._along(kind, high, "above", own, size, relative=False), 0)
            logs = logs if outer else np.log(-np.expm1(logs))
            if relative and len(far := np.flatnonzero(logs < _SMALL)):
                logs[far] = self._along(
                    kind, high, "above" if outer else "below", own[far], size[far], True
                )
                if not outer:
                    logs[far] = np.logaddexp(
                        logs[far], self._past_the_curve(kind, high, own[far], size[far])
                    )
            result[some] = logs
        return result

    def _past_the_curve(self, kind: str, high: int, tables: Array, effect: Array) -> Array:
        """The log chance that the low variable leaves no room for so large an effect."""
        curves, held = Curves.of(kind, effect), self._held(high, "anywhere")
        (floor, ceiling), marks = self._ends[1 - high], self._logits[1 - high][:, tables]
        start = np.clip(curves.shift - curves.bend, floor, ceiling)
        edges = np.vstack(
            (start, start + marks[-1] - marks[2], marks, self._constants + 0 * marks[0])
        )
        edges = np.where(start < ceiling, np.clip(edges, start, ceiling), 0)
        return log_integral(
            lambda which, u: held.log(tables[which], u[None], None),
            np.sort(edges.T),
            _TOLERANCE * self.size[tables],
            np.array([start, np.full(len(start), ceiling)]),
        )

    def log_density(self, kind: str, tables: Array, effect: Array) -> Array:
        result = np.full(len(effect), np.inf)
        for high, some in self._sides(effect):
            some = some[(effect[some] != 0) | ~self._has_pole(kind)[tables[some]]]
            result[some] = self._along(kind, high, "on", tables[some], np.abs(effect[some]), True)
        return result

    def _has_pole(self, kind: str) -> Array:
        """Whether the two meet at 0 or 1 so often that the density at no effect is infinite."""
        a, b, graph, ends, *_ = self._whole
        result = np.zeros(len(a), bool)
        for end in {"difference": [0, 1], "ratio": [1], "odds_ratio": []}[kind]:
            members = list(graph.reach(self._variables, upward=bool(end)))
            if (ends[end, members] == end).all():
                result |= (b if end else a)[:, members].sum(axis=1) <= 1
        return result & (not self._has_any_between)  # Those would have no room.

    def _along(
        self, kind: str, high: int, event: str, tables: Array, effect: Array, relative: bool
    ) -> Array:
        """The log integral along each curve, with the high variable "above", "on" or "below" it."""
        result, held = np.empty(len(effect)), self._held(high, event)
        for block in paced(
            list(blocks(len(effect), _TOGETHER)), "each point of a contrast is an integral"
        ):
            curves, own = Curves.of(kind, effect[block]), tables[block]

            def log_f(which: Array, s: Array, curves: Curves = curves, own: Array = own) -> Array:
                some = curves.take(which)
                logits = some.logits(s)
                logs = held.log(
                    own[which], logits, None if relative else np.zeros(len(s))
                ) + some.log_speed(s)
                return logs + log_spacing(kind, logits[1]) if event == "on" else logs

            edges, ends = self._edges(curves, high, event, own, relative)
            tolerance = _TOLERANCE * self.size[own]
            if self._is_below[1 - high] and event != "above":
                noise = np.where(effect[block] > 0, np.minimum(_ROUNDING / effect[block], 1), 0)
                tolerance = np.maximum(tolerance, noise)
                if noise.max() > _NOISY and (event == "below" or self._has_any_between):
                    warn("so near to no effect, a contrast has fewer than six correct digits")
            result[block] = log_integral(log_f, edges, tolerance, ends if relative else None)
        return result

    def _edges(
        self, curves: Curves, high: int, event: str, tables: Array, relative: bool
    ) -> tuple[Array, Array]:
        """Rows of the first edges in s; and the ends beyond which the integrand is 0."""
        lows = curves.at_low(self._logits[1 - high][:, tables])
        highs = curves.at_high(self._logits[high][:, tables])
        ends = curves.at_low(self._ends[1 - high, :, None])
        other = curves.at_high(self._ends[high, :, None])
        if event != "above":
            ends[0] = np.maximum(ends[0], other[0])
        if event != "below":
            ends[1] = np.minimum(ends[1], other[1])
        kinks = np.vstack((curves.at_low(self._constants), curves.at_high(self._constants)))
        if relative:
            edges = np.vstack((lows, highs, kinks, curves.lift, -curves.bend))
            centre = np.clip(0, *ends)
            edges = np.vstack((np.where(np.isfinite(edges), edges, centre), centre - 1, centre + 1))
            start, stop = ends
        else:
            # The high variable needs edges of its own only where it is the sharper one.
            sharp = ~(3 * (highs[3] - highs[1]) > lows[3] - lows[1])
            edges = np.vstack((lows, np.where(sharp, highs, highs[-1]), kinks))
            if len(tables) < _FEW:  # They take no longer for more panels, which may save a round.
                more = (2 * lows[[1, 1, 3, 3]] + lows[[0, 2, 2, 4]]) / 3
                edges = np.vstack((edges, np.where(np.isnan(more), lows[0], more)))
            start, stop = lows[0], np.minimum(lows[-1], highs[-1])
        return np.sort(np.where(start < stop, np.clip(edges, start, stop), 0).T), ends
