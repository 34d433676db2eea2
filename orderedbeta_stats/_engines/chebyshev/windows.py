"""How far left each level has to be followed.

With many well-separated levels, ``log F_k`` has a bend at the rate of every earlier
level, and to resolve them all costs O(n**2). Most lie where component k is never found.

On the logit scale the joint density is log-concave, also inside a box. Its log
therefore falls short of its maximum by no more than a Gamma(n) variable, in the
stochastic order (Fradelizi, Madiman and Wang's concentration of information content).
And if component k lies at x, so that every earlier one is at most x, the shortfall is
at least the sum of ``(a_i + b_i) KL(m_i, x)`` over the i <= k whose modes m_i exceed x.
"""

import numpy as np
from scipy import special

from ..._common import Array

#: exp(-UNDERFLOW) is zero in floating point, also when multiplied by exp(NEGLIGIBLE).
UNDERFLOW = 800.0

#: exp(-NEGLIGIBLE) is below rounding.
NEGLIGIBLE = 40.0

#: Up to this many levels, following all of them over the whole line costs little.
SHORT = 32


def lowest_modes(a: Array, b: Array, ceiling: Array | float = np.inf) -> Array:
    """Logits at or below the joint mode, given the upper limits `ceiling` (or rows of them).

    Without limits this is the mode itself, the isotonic regression of a / (a + b).
    Lower limits, and leaving out later levels, can only raise it.
    """
    # Pool adjacent violators from the right, and note each suffix's first block.
    pools: list[tuple[float, float]] = []
    odds = []
    for a_sum, b_sum in zip(a[::-1].tolist(), b[::-1].tolist(), strict=True):
        while pools and a_sum * pools[-1][1] >= pools[-1][0] * b_sum:
            a_next, b_next = pools.pop()
            a_sum, b_sum = a_sum + a_next, b_sum + b_next
        pools.append((a_sum, b_sum))
        odds.append(a_sum / b_sum)
    return np.maximum.accumulate(np.minimum(np.log(odds[::-1]), ceiling), axis=-1)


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
