"""Tails and densities of an effect, as integrals along the path on which it has each value."""

import numpy as np

from ....._core import FallingPath, Kind, Path
from ....._numerics import beyond_bounds, log_integral
from ....._numerics.panels.logits import logit
from ....._orders import least_sums
from ....._tools import Array, blamed, blocks, cached_property, paced, pick, remembered, warn
from ..composition import Composition
from .fixed_variables import FixedVariables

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

# Smoothing multiplies that rounding. Beyond this logit, it may exceed the contract.
_FARTHEST = 3e5

# Where a path leaves the diagonal, smoothing makes the integrand fall by about these e-foldings.
_FALLS = np.array([5.0, 15, 35])[:, None]

# Integrals that are refined together: at most, and what counts as few.
_TOGETHER, _FEW = 256, 5

_INTEGRALS = "each point of a contrast is an integral. If a few digits will do, use `sample()`"


class Pair:
    """Two `variables`, for the *effect* of any `Kind` of contrast, with a case for each request.

    One of the two is *held* on a path, and the *other* is free.
    """

    def __init__(self, whole: Composition, variables: tuple[int, int]) -> None:
        self._whole, self._variables, self.size = whole, variables, whole.size(slice(None))
        self._ends = logit(whole.ends()[:, variables]).T
        self._constants = logit(np.setdiff1d(whole.ends(), [0, 1]))[:, None]
        (first, second), graph = variables, whole.graph
        #: Whether each of the two is at most the other.
        self._is_below = graph.is_below(first, second), graph.is_below(second, first)
        self._has_any_between = len(graph.reach(variables) & graph.reach(variables, True)) > 2
        #: The smoothing between the two, in each table.
        self._smoothing = whole.smoothing and whole.smoothing.among(variables).largest()

    @cached_property
    def logits(self) -> Array:
        """Five rising logits across each variable's mass, as ``(2, 5, tables)``."""
        each = np.arange(len(self.size))
        variables, q, tables = np.meshgrid(self._variables, _QUANTILES, each, indexing="ij")
        u = self._whole.rough_logit(tables.ravel(), variables.ravel(), q.ravel())
        u = u.reshape(q.shape)
        u[:, [0, -1]] += _ONWARD * (u[:, [0, -1]] - u[:, [1, -2]])
        return np.clip(u, *self._ends.T[..., None, None])

    @remembered
    def _held(self, other: int, event: str) -> FixedVariables:
        held, free = self._variables[1 - other], self._variables[other]
        if event == "on":
            return FixedVariables(self._whole, [held, free], [])
        return FixedVariables(self._whole, [held], [(free, event == "below", 1)])

    def log_tail(
        self, kind: Kind, tables: Array, effect: Array, upper: bool, log_slack: Array | None
    ) -> Array:
        """The log probability below each effect inside the support, or above it.

        Its accuracy is relative. With a `log_slack` it is absolute, and so many times looser.
        """
        result = np.empty(len(effect))
        for some, other, rises in kind.sides(effect, self._is_below):
            if not len(some):
                continue
            own, at = kind.take(some), (tables[some], effect[some])
            slack = np.zeros(len(some)) if log_slack is None else log_slack[some]
            logs = np.minimum(self._along(own, other, "above", *at, slack), 0)
            logs = logs if upper == rises else np.log(-np.expm1(logs))
            if log_slack is None and len(far := np.flatnonzero(logs < _SMALL)):
                event = "above" if upper == rises else "below"
                logs[far] = self._along(own.take(far), other, event, at[0][far], at[1][far], None)
            result[some] = logs
        return result

    def log_density(self, kind: Kind, tables: Array, effect: Array) -> Array:
        """The log density of the effect, inside the support or at no effect."""
        result = np.full(len(effect), np.inf)
        for some, other, _ in kind.sides(effect, self._is_below):
            if (effect[some] == 0).any():
                some = some[(effect[some] != 0) | ~self._has_pole(kind, tables[some])]
            if len(some):
                own = kind.take(some)
                result[some] = self._along(own, other, "on", tables[some], effect[some], None)
        return result

    def _has_pole(self, kind: Kind, tables: Array) -> Array:
        """Whether the two meet at 0 or 1 so often that the density at no effect is infinite."""
        whole, graph = self._whole, self._whole.graph
        pulls = whole.smoothing.pulls(graph.n)[tables] if whole.smoothing else 0
        result = np.zeros(len(tables), bool)
        for end in () if self._has_any_between else kind.poles:  # Those would have no room.
            powers = whole.b[tables] - pulls if end else whole.a[tables] + pulls
            bounded = np.flatnonzero(whole.ends()[end] != end).tolist()
            result |= least_sums(graph, powers, self._variables, bounded, upward=bool(end)) <= 1
        return result

    @blamed(_INTEGRALS)
    def _along(
        self, kind: Kind, other: int, event: str, tables: Array, effect: Array, slack: Array | None
    ) -> Array:
        """The log chance that the `other` is "above" or "below" each path, or the density "on" it.

        Without the log of a `slack`, its accuracy is relative.
        """
        is_smoothed_ratio = self._whole.smoothing and kind.logged
        if is_smoothed_ratio and abs(self.logits[..., tables]).max() > _FARTHEST:
            warn("with smoothing and such tiny shapes, a ratio has fewer than ten correct digits")
        result = np.empty(len(effect))
        for block in paced(list(blocks(len(effect), _TOGETHER)), _INTEGRALS):
            requests = tables[block], effect[block], pick(slack, block)
            result[block] = self._integrals(kind.take(block), other, event, *requests)
        return result

    def _integrals(
        self, kind: Kind, other: int, event: str, tables: Array, effect: Array, slack: Array | None
    ) -> Array:
        """`_along`, for paths that are refined together."""
        held, path = self._held(other, event), kind.path(effect, other)

        def log_f(which: Array, s: Array) -> Array:
            logits = (own := path.take(which)).logits(s)
            logs = held.log(tables[which], logits, pick(slack, which)) + own.log_speed(s)
            return logs + kind.take(which).log_spacing(logits[1], other) if event == "on" else logs

        edges, ends = self._edges(path, other, event, tables, slack is None)
        tolerance = _TOLERANCE * self.size[tables] * (1 if slack is None else np.exp(slack))
        if self._is_below[1 - other] and event != "above" and not isinstance(path, FallingPath):
            noise = np.where(effect != 0, np.minimum(_ROUNDING / np.abs(effect), 1), 0)
            tolerance = np.maximum(tolerance, noise)
            if noise.max() > _NOISY and (event == "below" or self._has_any_between):
                warn("so near to no effect, a contrast has fewer than six correct digits")
        logs = log_integral(log_f, edges, tolerance, ends if slack is None else None)
        return np.logaddexp(logs, self._beyond(path, other, event, tables, ends, slack))

    def _beyond(
        self, path: Path, other: int, event: str, tables: Array, ends: Array, slack: Array | None
    ) -> Array | float:
        """The log chance that the held variable lies past the integral, where the event is sure."""
        is_falling = isinstance(path, FallingPath)
        if event == "on" or (event == "above" and not is_falling):
            return -np.inf
        upper = event == "above" or not is_falling
        s = ends[1] if event == "above" else np.full(len(tables), np.inf if upper else -np.inf)
        u, (floor, ceiling) = path.logits(s)[0], self._ends[1 - other]
        result, inside = beyond_bounds(u, floor, ceiling, upper, log=True)
        held = np.full(len(u[inside]), self._variables[1 - other])
        least = pick(slack, inside)
        result[inside] = self._whole.logit_tail(tables[inside], held, u[inside], upper, least)
        return result

    def _edges(
        self, path: Path, other: int, event: str, tables: Array, relative: bool
    ) -> tuple[Array, Array]:
        """Rows of the first edges in s, and the ends of the integral."""
        is_falling = isinstance(path, FallingPath)
        turn = slice(None, None, -1 if is_falling else 1)
        held = path.at_held(self.logits[1 - other][:, tables])
        free = path.at_other(self.logits[other][:, tables])[turn]
        ends = path.at_held(self._ends[1 - other, :, None])
        room = path.at_other(self._ends[other, :, None])[turn]
        # Past one of its own ends the other variable cannot be above the path, or below it.
        if event != ("below" if is_falling else "above"):
            ends[0] = np.maximum(ends[0], room[0])
        if event != ("above" if is_falling else "below"):
            ends[1] = np.minimum(ends[1], room[1])
        kinks = np.vstack((path.at_held(self._constants), path.at_other(self._constants)))
        if isinstance(path, FallingPath) and self._is_below[1 - other]:
            ends[1] = np.minimum(ends[1], path.at_crossing())
            if self._smoothing is not None:
                gaps = _FALLS / self._smoothing[tables]
                layer = path.at_held(path.crossing - gaps), path.at_other(path.crossing + gaps)
                kinks = np.vstack((kinks, np.maximum(*layer)))
        if relative:
            edges, centre = np.vstack((held, free, kinks, path.corners())), np.clip(0, *ends)
            edges = np.vstack((np.where(np.isfinite(edges), edges, centre), centre - 1, centre + 1))
        else:
            # The other variable needs edges of its own only where it is the narrower one.
            narrower = ~(3 * (free[3] - free[1]) > held[3] - held[1])
            edges = np.vstack((held, np.where(narrower, free, free[-1]), kinks))
            if len(tables) < _FEW:  # They take no longer for more panels, which may save a round.
                more = (2 * held[[1, 1, 3, 3]] + held[[0, 2, 2, 4]]) / 3
                edges = np.vstack((edges, np.where(np.isnan(more), held[0], more)))
            start = np.maximum(held[0], free[0]) if is_falling else held[0]
            ends = np.array([start, np.minimum(np.minimum(held[-1], free[-1]), ends[1])])
        return np.sort(np.where(ends[0] < ends[1], np.clip(edges, *ends), 0).T), ends
