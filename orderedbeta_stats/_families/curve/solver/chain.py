"""A chain of knots with a hidden state for each step: what the engine for curves solves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._tools import Array

STATES = 7


class Chain(NamedTuple):
    """Rising logits ``u[k]``, one for each knot, with the density

        prod(w[k](u[k])) * sum(prod(links[k][s[k - 1], s[k]] * exp(-smoothing[k, s[k]] * step[k])))

    where ``step[k] = u[k + 1] - u[k]``, and the sum is over all the paths s of the states. The
    weight ``w[k]`` is the density of a beta variable's logit at a level, and 1 at a hidden knot.
    """

    #: Which knot each level is.
    levels: Array
    #: The rows a and b, which are 0 at the hidden knots.
    shapes: Array
    #: Further powers of x and of 1 - x that multiply the weights, for moments.
    powers: Array
    #: The rows of the lower and the upper limits of the logits, which both rise. A knot whose two
    #: limits are equal is *held* there, and the total of the chain is then a density.
    limits: Array
    smoothing: Array
    links: Array

    @property
    def knots(self) -> int:
        """How many knots there are."""
        return len(self.links)

    @property
    def has_room(self) -> bool:
        """Whether the limits leave room for all the knots, of which one may be held."""
        low, high = self.limits
        return bool((low <= high).all() and np.count_nonzero(low == high) <= 1)

    def confined(self, knots: Array | int, low: Array | float, high: Array | float) -> Chain:
        """The chain with further limits on some `knots`, which the order passes to the others."""
        lows, highs = self.limits.copy()
        lows[knots], highs[knots] = np.maximum(lows[knots], low), np.minimum(highs[knots], high)
        passed = np.maximum.accumulate(lows), np.minimum.accumulate(highs[::-1])[::-1]
        return self._replace(limits=np.array(passed))

    def beyond(self, knot: int, u: float, upper: bool) -> Chain:
        """The chain with one knot confined below `u`, or above it."""
        return self.confined(knot, u, np.inf) if upper else self.confined(knot, -np.inf, u)

    def with_powers(self, knots: Array, alpha: Array, beta: Array) -> Chain:
        """The chain whose total, over this one's, is ``E[prod(X**alpha * (1 - X)**beta)]``."""
        powers = self.powers.copy()
        powers[:, knots] += alpha, beta
        return self._replace(powers=powers)

    def tail_rates(self) -> Array:
        """Rows: the r with which each knot's density falls like ``exp(-r |u|)``, down and up.

        A knot that goes far down takes the earlier ones with it. It leaves the later ones behind
        at some step, most cheaply by a jump, or takes them too. Past a limit, r is infinite.
        """
        result, cheapest = np.empty((2, self.knots)), self.smoothing.min(axis=1)
        for side, turn in enumerate((slice(None), slice(None, None, -1))):
            rates = (self.shapes + self.powers)[side, turn].cumsum() + np.append(cheapest[turn], 0)
            rates[np.isfinite(self.limits[side, turn])] = np.inf
            result[side, turn] = np.minimum.accumulate(rates[::-1])[::-1]
        return result
