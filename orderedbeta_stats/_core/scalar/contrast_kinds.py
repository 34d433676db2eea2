"""The kinds of contrast between a *first* rate and a *second*. Each carries its own formulas.

The *effect* is the contrast itself or, if the kind is `logged`, its log.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.special import expit, log_expit, logit

from ..._tools import Array
from .contrast_paths import FallingPath, Path, RisingPath


class Kind(ABC):
    """A function of two rates. Any parameters have an entry for each *case*."""

    name: str
    #: The range of the contrast.
    extent: tuple[float, float]
    logged = False
    #: The ends of [0, 1] at which two rates that meet there can give no effect an infinite density.
    poles: tuple[int, ...] = ()
    #: The ends that make the contrast infinite: 0 for the second rate, and 1 for the first.
    infinite_at: tuple[int, ...] = ()

    def take(self, cases: Array | slice) -> Kind:
        """The kind for some of the cases."""
        return self

    @abstractmethod
    def terms(self, first: Array, second: Array) -> tuple[Array, Array]:
        """What the two rates add to the effect."""

    def terms_of_logits(self, first: Array, second: Array) -> tuple[Array, Array]:
        """The two `terms`, from the logits of the rates."""
        return self.terms(expit(first), expit(second))

    @abstractmethod
    def support(self, ends: Array, is_below: tuple[bool, bool]) -> tuple[Any, Any]:
        """The effect's, from the rates' ``(2, 2)`` ends, and whether each is the lower."""

    @abstractmethod
    def sides(self, effect: Array, is_below: tuple[bool, bool]) -> list[Side]:
        """How to integrate for each effect."""

    @abstractmethod
    def path(self, effect: Array, other: int) -> Path:
        """Where it has each effect, if the first rate (0) or the second is the `other`."""

    @abstractmethod
    def log_spacing(self, u: Array, other: int) -> Array:
        """The log of the size of the slope of the `other` logit `u` in the effect."""

    def coefficients(self) -> tuple[Any, Any] | None:
        """The coefficients of the two rates, if the contrast is linear in them."""
        return None

    def in_odds(self, order: int) -> list[tuple[int, int, int, int]]:
        """Otherwise, a power of the contrast as a sum of positive terms.

        Each is a count, a power of the first rate, and powers of its odds and of the second's.
        """
        raise NotImplementedError


#: Some effects, by their places; which rate is the other one, and not held; and whether the effect
#: rises with that.
Side = tuple[Array, int, bool]


class _Comparison(Kind):
    """The effect is ``g(first) - g(second)``, for a rising function g."""

    def support(self, ends: Array, is_below: tuple[bool, bool]) -> tuple[Any, Any]:
        low, high = np.add(*self.terms(ends[:, 0], ends[::-1, 1])).tolist()
        return max(low, 0.0) if is_below[1] else low, min(high, 0.0) if is_below[0] else high

    def sides(self, effect: Array, is_below: tuple[bool, bool]) -> list[Side]:
        """The smaller of the two rates is held."""
        second = (effect < 0) | ((effect == 0) & is_below[0])
        return [(np.flatnonzero(second == other), other, not other) for other in (0, 1)]


class Difference(_Comparison):
    name, extent, poles = "difference", (-1.0, 1.0), (0, 1)

    def terms(self, first: Array, second: Array) -> tuple[Array, Array]:
        return first, -second

    def path(self, effect: Array, other: int) -> Path:
        size, rest = np.log(np.abs(effect)), np.log1p(-np.abs(effect))
        return RisingPath(rest, size, size, -rest)

    def log_spacing(self, u: Array, other: int) -> Array:
        return -log_expit(-u) - log_expit(u)

    def coefficients(self) -> tuple[Any, Any]:
        return 1.0, -1.0


class Ratio(_Comparison):
    name, extent, logged, poles, infinite_at = "ratio", (0.0, np.inf), True, (1,), (0,)

    def terms(self, first: Array, second: Array) -> tuple[Array, Array]:
        return np.log(first), -np.log(second)

    def terms_of_logits(self, first: Array, second: Array) -> tuple[Array, Array]:
        return log_expit(first), -log_expit(second)

    def path(self, effect: Array, other: int) -> Path:
        size = np.abs(effect)
        return RisingPath(-size, np.log(-np.expm1(-size)), np.full(len(size), -np.inf), 0 * size)

    def log_spacing(self, u: Array, other: int) -> Array:
        return -log_expit(-u)

    def in_odds(self, order: int) -> list[tuple[int, int, int, int]]:
        """This is ``1 / x = 1 + 1 / odds``."""
        return [(math.comb(order, j), order, 0, -j) for j in range(order + 1)]


class OddsRatio(_Comparison):
    name, extent, logged, infinite_at = "odds_ratio", (0.0, np.inf), True, (0, 1)

    def terms(self, first: Array, second: Array) -> tuple[Array, Array]:
        return logit(first), -logit(second)

    def terms_of_logits(self, first: Array, second: Array) -> tuple[Array, Array]:
        return first, -second

    def path(self, effect: Array, other: int) -> Path:
        straight = np.full(len(effect), -np.inf)
        return RisingPath(np.zeros(len(effect)), straight, straight, np.abs(effect))

    def log_spacing(self, u: Array, other: int) -> Array:
        return np.zeros(len(u))

    def in_odds(self, order: int) -> list[tuple[int, int, int, int]]:
        return [(1, 0, order, -order)]


class Height(Kind):
    """A curve's height between two levels: ``(1 - share) * first + share * second``."""

    name, extent = "rate_at", (0.0, 1.0)

    def __init__(self, share: Array) -> None:
        self._share = share  # Strictly between 0 and 1.

    def take(self, cases: Array | slice) -> Height:
        return Height(self._share[cases])

    def coefficients(self) -> tuple[Any, Any]:
        return 1 - self._share, self._share

    def terms(self, first: Array, second: Array) -> tuple[Array, Array]:
        return (1 - self._share) * first, self._share * second

    def support(self, ends: Array, is_below: tuple[bool, bool]) -> tuple[Any, Any]:
        low, high = (first + self._share * (second - first) for first, second in ends)
        return low, high

    def sides(self, effect: Array, is_below: tuple[bool, bool]) -> list[Side]:
        """A rate that the order puts below the other is held."""
        return [(np.arange(len(effect)), int(not is_below[1]), True)]

    def path(self, effect: Array, other: int) -> Path:
        weights = np.array(self.coefficients())[[1 - other, other]]
        length = np.minimum(np.minimum(effect, 1 - effect), weights.min(axis=0))
        below, above = (np.maximum(side - weights[::-1], 0) for side in (effect, 1 - effect))
        below, span, above = (np.log(part / weights) for part in (below, length, above))
        return FallingPath(below, span, above, logit(effect))

    def log_spacing(self, u: Array, other: int) -> Array:
        return -log_expit(-u) - log_expit(u) - np.log(self.coefficients()[other])


#: The kinds that compare two rates, by name.
COMPARISONS: dict[str, Kind] = {kind.name: kind for kind in (Difference(), Ratio(), OddsRatio())}
