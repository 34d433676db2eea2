"""Probabilities that concern two knots, as an integral over the logit t of one that is *held*.

With the knot held at t, a solve gives the distribution of every other. Another knot's *share* is
how far its rate has gone from the held rate towards the bound. At a fixed share, its tail is a
smooth function of t. So a few solves are interpolated, and the integral itself needs no more,
whatever kinks it has. Logits here are mirrored, if need be, so that the other knots are the higher.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import log_expit

from ...._numerics import log_integral
from ...._numerics.panels.basis import Basis
from ...._tools import Array, Shelf, paced, warn
from .knot_marginals import KnotMarginals
from .solution import solve
from .solved import Curve

# The held knot is solved at the nodes of one of these bases, on each of some stretches of t. Each
# has the nodes of the one before. Where the last will not do, the stretch is halved.
_BASES = [Basis(size) for size in (9, 17, 33)]

# The tails of the held knot that are left out, for a usual tolerance and for a finer one.
_USUAL_TAIL, _FINE_TAIL = 2e-8, 1e-11

# Beyond this tail the held knot is so unlikely that a few nodes will do, so that is a stretch.
_OUTER_TAIL = 1e-3

# Its tails where the integral is cut, so that its peaks are found.
_CUTS = np.array([0.05, 0.25] * 2)

# A stretch is halved up to so many times, and its tolerance for the first few of those.
_MAX_DEPTH, _SHARED_DEPTH = 12, 3

# The solves that are kept take about 200 MB.
_KEPT_CELLS = 1_000_000

#: Given some requests and a mirrored logit t of the held knot for each: how far the other knot's
#: logit lies above t.
Path = Callable[[Array, Array], Array]


class _Stretch(NamedTuple):
    """A range of t, how often it has been halved, and which of the `_BASES` interpolates there."""

    left: float
    right: float
    depth: int = 0
    rank: int = 0

    @property
    def nodes(self) -> Array:
        inner = self.left + (self.right - self.left) * (_BASES[self.rank].nodes[:-1] + 1) / 2
        return np.append(inner, self.right)

    def finer(self) -> list[_Stretch]:
        if self.rank + 1 < len(_BASES):
            return [self._replace(rank=self.rank + 1)]
        ends = self.left, (self.left + self.right) / 2, self.right
        return [_Stretch(*half, self.depth + 1, 1) for half in pairwise(ends)]


#: Given a stretch, some requests and a t for each: the rows of `_interpolated`, with weights.
_Terms = Callable[[_Stretch, Array, Array], Array]


def _log_gap(u: Array, rise: Array) -> Array:
    """The log of how much a rate grows if its logit `u` goes up by a `rise`."""
    return log_expit(u + rise) + log_expit(-u) + np.log(-np.expm1(-np.maximum(rise, 0)))


class Conditioned:
    """A `curve` with one `knot` held. The others lie above it, or below if `sign` is -1."""

    #: On a `Shelf` it counts as one, since it limits its own memory.
    cells = 1

    def __init__(self, curve: Curve, knot: int, sign: int) -> None:
        curve.warn_if_narrow()
        self._curve, self.knot, self.sign = curve, knot, sign
        self._top = sign * float(curve.chain.limits[int(sign > 0), knot])
        self._solved: Shelf[KnotMarginals] = Shelf(_KEPT_CELLS)
        self._cuts = self._marks(_CUTS)

    def _marks(self, q: Array) -> Array:
        """The rising t that have the first half of the tails `q` below them, and the rest above."""
        curve, upper = self._curve, np.arange(len(q)) >= len(q) / 2
        marks = self.sign * curve.marginals.quantile(np.full(len(q), float(self.knot)), q, upper)
        # A knot that is held at a bound would leave no room for the others.
        low, high = np.sort(self.sign * curve.chain.limits[:, self.knot])
        inset = 8e-15 * (1 + np.abs(marks))
        return np.sort(np.clip(marks, low + inset, high - inset))

    def _given(self, t: float) -> KnotMarginals:
        chain, u = self._curve.chain, self.sign * t
        return self._solved.get(t, lambda: solve(chain.confined(self.knot, u, u), 100).marginals)

    def _log_room(self, u: Array) -> Array:
        """The log of the distance from the rate at the logit `u` to the bound."""
        return _log_gap(u, self._top - u)

    def _log_speed(self, t: Array, v: Array) -> Array:
        """The log of the rate at which the logit v moves with its share, if t is held."""
        return self._log_room(t) - log_expit(v) - log_expit(-v)

    def _interpolated(
        self, stretch: _Stretch, t: Array, others: Array, rise: Array, upper: bool | None
    ) -> Array:
        """Rows: the tails of the `others` at ``t + rise``, and their errors. None is a density."""
        nodes, basis, v = stretch.nodes, _BASES[stretch.rank], t + rise
        result, inside = np.zeros((2, len(t))), (rise > 0) & (v < self._top)
        if upper is not None:
            result[0] = (rise <= 0) == upper
        if not inside.any():
            return result
        t, others, v = t[inside], others[inside], v[inside]
        odds = _log_gap(t, rise[inside]) - self._log_room(v)
        log_rate = np.logaddexp(log_expit(nodes)[:, None], odds + log_expit(self._top))
        at = log_rate - np.logaddexp(log_expit(-nodes)[:, None], odds + log_expit(-self._top))
        values = np.empty(at.shape)
        for i in paced(range(len(nodes)), "a contrast or a benchmark dose solves a curve often"):
            given, u = self._given(nodes.item(i)), self.sign * at[i]
            if upper is None:
                values[i] = given.density(others, u)[0]
            else:
                values[i] = given.tail(others, u, upper == (self.sign > 0))
        if upper is None:
            values *= np.exp(self._log_speed(nodes[:, None], at) - self._log_speed(t, v))
        z = np.clip(2 * (t - stretch.left) / (stretch.right - stretch.left) - 1, -1, 1)
        result[0, inside] = np.einsum("jn,jn->n", values, basis.cardinal(z))
        result[1, inside] = basis.truncation_error(values.T)
        return result

    def _over(self, stretch: _Stretch, terms: _Terms, some: Array, tolerance: Array) -> Array:
        """Rows: each request's integral over a stretch, and the error of its interpolation."""
        seen = []

        def log_f(own: Array, t: Array) -> Array:
            values, errors = terms(stretch, some[own], t)
            seen.append((own, t, errors))
            return np.log(np.maximum(values, 0))

        cuts = self._cuts[(self._cuts > stretch.left) & (self._cuts < stretch.right)]
        edges = np.tile([stretch.left, *cuts, stretch.right], (len(some), 1))
        total = np.exp(log_integral(log_f, edges, tolerance[some] / 40))
        if not seen:
            return np.zeros((2, len(some)))
        # The integral has put points in every sliver that matters, so they serve the error too.
        own, t, errors = map(np.concatenate, zip(*seen, strict=True))
        order = np.lexsort((t, own))
        own, t, errors = own[order], t[order], errors[order]
        areas = np.diff(t) * (errors[1:] + errors[:-1]) / 2 * (own[1:] == own[:-1])
        return np.array([total, np.bincount(own[1:], areas, len(some))])

    def integral(
        self,
        others: Array,
        path: Path,
        upper: bool | None,
        tolerance: Array | float,
        log_weight: Path | None = None,
    ) -> Array:
        """For each request, the chance that one of the `others` lies below its `path`, or above.

        If `upper` is None, this is instead the mean density of that knot's logit on the path, times
        a weight, which is a function of that logit.
        """

        def terms(stretch: _Stretch, which: Array, t: Array) -> Array:
            held = np.full(len(t), float(self.knot))
            rise, weight = path(which, t), self._curve.marginals.density(held, self.sign * t)[0]
            if log_weight is not None:
                weight *= np.exp(np.where(np.isfinite(rise), log_weight(which, t + rise), 0))
            return weight * self._interpolated(stretch, t, others[which] * 1.0, rise, upper)

        total, unsettled = np.zeros(len(others)), 0.0
        allowed = np.broadcast_to(tolerance, len(others))
        tail = _USUAL_TAIL if allowed.min() > 5 * _USUAL_TAIL else _FINE_TAIL
        marks = self._marks(np.array([tail, _OUTER_TAIL, 0.5, _OUTER_TAIL, tail])).tolist()
        stack = [(_Stretch(*ends), np.arange(len(others))) for ends in pairwise(marks)]
        while stack:
            stretch, some = stack.pop()
            values, errors = self._over(stretch, terms, some, allowed)
            # The halves of a stretch share its tolerance, since their errors may add up.
            own = allowed[some] / 2 ** min(stretch.depth, _SHARED_DEPTH)
            rough = (errors > own) & (stretch.depth < _MAX_DEPTH)
            total[some[~rough]] += values[~rough]
            unsettled = max(unsettled, errors[~rough].max(initial=0))
            if rough.any():
                stack += [(finer, some[rough]) for finer in stretch.finer()]
        if unsettled > allowed.max(initial=1e-6):
            warn(f"an integral has not converged, so the result may be off by {unsettled:.1g}")
        return total
