"""The stretch of the logit axis over which each level has to be followed.

With many well-separated levels, ``log F_k`` has a bend at the rate of every earlier
level, and to resolve them all costs O(n**2). Most lie where component k is never found.

On the logit scale the joint density is log-concave, also inside a box. Its log
therefore falls short of its maximum by no more than a Gamma(n) variable, in the
stochastic order, with equality for a product of exponential densities.
And if component k lies at x, so that every earlier one is at most x, the shortfall is
at least the sum of ``(a_i + b_i) KL(m_i, x)`` over the i <= k whose modes m_i exceed x.
"""

import numpy as np
from scipy import special

from ....._typing import Array

#: exp(-UNDERFLOW) is zero in floating point, also when multiplied by exp(NEGLIGIBLE).
UNDERFLOW = 800.0

#: exp(-NEGLIGIBLE) is below rounding.
NEGLIGIBLE = 40.0

#: Up to this many levels, following all of them over the whole line costs little.
SHORT = 32

# To follow this many peaks above the components costs less than upper limits do.
_OVERSHOOT = 64


def _first_pools(a: Array, b: Array) -> Array:
    """The first logit in the isotonic regression of each suffix of a / (a + b)."""
    pools: list[tuple[float, float]] = []
    odds = []
    for a_sum, b_sum in zip(a[::-1].tolist(), b[::-1].tolist(), strict=True):
        while pools and a_sum * pools[-1][1] >= pools[-1][0] * b_sum:
            a_next, b_next = pools.pop()
            a_sum, b_sum = a_sum + a_next, b_sum + b_next
        pools.append((a_sum, b_sum))
        odds.append(a_sum / b_sum)
    return np.log(odds[::-1])


def lowest_modes(a: Array, b: Array, upper: Array | float = np.inf) -> Array:
    """Logits at or below the joint mode, given the `upper` limits (or rows of them).

    Without limits this is the mode itself, the isotonic regression of a / (a + b).
    Lower limits, and leaving out later levels, can only raise it.
    """
    return np.maximum.accumulate(np.minimum(_first_pools(a, b), upper), axis=-1)


def highest_modes(a: Array, b: Array, lower: Array) -> Array:
    """The mirror image of `lowest_modes`."""
    return -lowest_modes(b[::-1], a[::-1], -lower[..., ::-1])[..., ::-1]


def overshoots(a: Array, b: Array) -> bool:
    """Whether many levels peak far above where later ones drag their components.

    Upper limits then spare the sweep from following those peaks.
    """
    if len(a) <= _OVERSHOOT:
        return False
    peaks = -_first_pools(b[::-1], a[::-1])[::-1]
    modes = np.minimum.accumulate(peaks[::-1])[::-1]
    # A rough width of the window, which only decides what is worth doing.
    width = np.sqrt(4 * (len(a) + UNDERFLOW) * (1 / a + 1 / b))[pool_ends(modes)]
    return bool(np.count_nonzero(peaks > modes + width) > _OVERSHOOT)


def floors(a: Array, b: Array, modes: Array, depth: float) -> Array:
    """Logits that all components exceed, but for a probability of ``exp(-depth)``.

    This holds for every joint mode at or above the increasing logits `modes`.
    """
    n = len(a)
    x, y = special.expit(modes), special.expit(-modes)
    entropy = special.entr(x) + special.entr(y)
    sums = np.zeros((3, n + 1))
    np.cumsum((a + b) * np.array([x, y, entropy]), axis=1, out=sums[:, 1:])
    # A sub-gamma tail bound, and a margin for rounding in the differences of sums.
    budget = n + np.sqrt(2 * n * depth) + depth + 1e-12 * sums[:2, -1].sum()

    # Bisect on the log of the distance from the mode, to within a few per cent.
    near, far = np.full(n, -25.0), np.full(n, 35.0)
    for _ in range(11):
        middle = (near + far) / 2
        u = modes - np.exp(middle)
        successes, failures, base = sums[:, 1:] - sums[:, modes.searchsorted(u)]
        shortfall = successes * np.logaddexp(0, -u) + failures * np.logaddexp(0, u) - base
        beyond = shortfall > budget
        near, far = np.where(beyond, near, middle), np.where(beyond, middle, far)
    return np.maximum.accumulate(modes - np.exp(far))


def ceilings(a: Array, b: Array, modes: Array, depth: float) -> Array:
    """The mirror image of `floors`."""
    return -floors(b[::-1], a[::-1], -modes[::-1], depth)[::-1]


def pool_ends(modes: Array) -> Array:
    """For each level, the last one that has the same mode."""
    return modes.searchsorted(modes, side="right") - 1


def upper_limits(a: Array, b: Array, modes: Array) -> Array:
    """Limits that cut off nothing, and seldom change, since each change leaves a kink."""
    steps = np.minimum((pool_ends(modes) // _OVERSHOOT + 1) * _OVERSHOOT, len(a)) - 1
    return ceilings(a, b, modes, NEGLIGIBLE)[steps]
