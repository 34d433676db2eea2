"""Log densities of single beta variables, free of cancellation at large parameters.

Each is written about the mean ``m = a / (a + b)``, so that the terms of size ``a + b``
cancel on paper and not in floating point.
"""

import numpy as np
from scipy import special

from ..._tools import Array, pool
from .logits import logit, peak

# From here on, six terms of Stirling's series are exact to rounding.
_STIRLING_FROM = 13.0
_STIRLING = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)

# Within this relative distance of the mean, logs come from a series that is exact to
# rounding there. Beyond it, their linear terms cancel by a digit at most.
_NEAR = 0.2


def _log_gamma_excess(x: Array) -> Array:
    """``log(Gamma(x)) - x log(x) + x``."""
    log_x, inverse_square = np.log(x), 1 / (x * x)
    series = _STIRLING[0] * inverse_square
    for coefficient in _STIRLING[1:-1]:
        series = (series + coefficient) * inverse_square
    large = (series + _STIRLING[-1]) / x + (np.log(2 * np.pi) - log_x) / 2
    return np.where(x < _STIRLING_FROM, special.gammaln(x) - x * log_x + x, large)


def log_peak(a: Array, b: Array) -> Array:
    """``log(m**a (1 - m)**b / B(a, b))``."""
    excess = _log_gamma_excess(np.array([a + b, a, b]))
    return excess[0] - excess[1] - excess[2]


def log_beta(a: Array, b: Array) -> Array:
    """``log B(a, b)``; `scipy.special.betaln` loses digits when a and b differ much."""
    return -a * np.log1p(b / a) - b * np.log1p(a / b) - log_peak(a, b)


def _log1p_shortfall(t: Array) -> Array:
    """``t - log1p(t)`` for ``|t| <= _NEAR``, from the series of ``2 atanh(t / (2 + t))``."""
    s = t / (2 + t)
    square = s * s
    series = square * (2 / 15)
    for odd in 13, 11, 9, 7, 5, 3:
        series += 2 / odd
        series *= square
    return s * (t - series)


def log_weight(a: Array, b: Array, u: Array, offset: Array | float = 0.0) -> Array:
    """The log density of ``logit(X)`` at ``u + offset``: ``log(x**a (1 - x)**b / B(a, b))``."""
    return log_peak(a, b) - log_fall(a, b, u, offset)


def log_fall(a: Array, b: Array, u: Array, offset: Array | float = 0.0) -> Array:
    """How far `log_weight` is below `log_peak`."""
    centre, residue = peak(a, b)
    d, u = u - centre + offset - residue, u + offset
    # x / m - 1 is b times this, and (1 - x) / (1 - m) - 1 is -a times it. Their logs'
    # linear terms cancel exactly, so they are left out.
    step = np.expm1(d) / (b + a * np.exp(d))
    shortfall = _log1p_shortfall(np.array([b * step, -a * step]))
    near = a * shortfall[0] + b * shortfall[1]
    middle = a * np.log1p(b / (a + b) * np.expm1(-d)) + b * np.log1p(a / (a + b) * np.expm1(d))
    far = a * (np.logaddexp(0, -u) - np.log1p(b / a))
    far += b * (np.logaddexp(0, u) - np.log1p(a / b))
    d = np.abs(d)
    return np.where(d < 0.9 * _NEAR, near, np.where(d < 1, middle, far))


def log_density(a: Array, b: Array, u: Array) -> Array:
    """The log density of X itself at ``x = expit(u)``."""
    return log_weight(a, b, u) + np.logaddexp(0, u) + np.logaddexp(0, -u)


def log_mean_power(a: Array, b: Array, alpha: Array, beta: Array) -> Array:
    """``log E[X**alpha (1 - X)**beta]``, by Bayes' rule at the tilted mean."""
    u = np.log((a + alpha) / (b + beta))
    power = alpha * special.log_expit(u) + beta * special.log_expit(-u)
    return power + log_weight(a, b, u) - log_peak(a + alpha, b + beta)


def log_evidence(a: Array, b: Array, successes: Array, failures: Array, rates: Array) -> Array:
    """Terms that add up to the log probability of rows of binomial counts, by Bayes' rule.

    Column i of the counts has the rate ``rates[i]``, which is a column of `a` and `b`.
    """
    won, lost, trials = pool(successes, rates), pool(failures, rates), successes + failures
    u = np.log((a + won) / (b + lost))
    binomial = log_density(successes + 1, failures + 1, u[:, rates]) - np.log1p(trials)
    rest = log_weight(a, b, u) - log_peak(a + won, b + lost)
    return np.hstack((binomial * (trials > 0), rest * (won + lost > 0)))


def _halves(value: Array) -> tuple[Array, Array]:
    """Veltkamp's split into two floats, each with so few bits that products are exact."""
    scaled = value * (2.0**27 + 1)
    high = scaled - (scaled - value)
    return high, value - high


def _mean_residue(a: Array, b: Array) -> Array:
    """What rounding takes from ``a / (a + b)``, by Dekker's exact sum and product."""
    total = a + b
    mean, lost = a / total, np.minimum(a, b) - (total - np.maximum(a, b))
    (p, q), (r, s), product = _halves(mean), _halves(total), mean * total
    rest = ((p * r - product) + p * s + q * r) + q * s
    return ((a - product) - rest - mean * lost) / total


class ProductDensity:
    """The joint log density of independent beta variables, at rows of x in [0, 1].

    `a` and `b` have one row, or one for each row of x. So do any `pulls`, which add
    ``sum(pulls * logit(x))``.
    """

    def __init__(self, a: Array, b: Array, pulls: Array | None = None) -> None:
        self._pulls = pulls
        self._mean, self._rest = a / (a + b), b / (a + b)
        self._shapes, self._ones = (a, b), np.ones(a.shape[1])
        self._constant = np.sum(log_peak(a, b) - np.log(self._mean * self._rest), axis=1)
        # The rounding of each mean shows if it is near 1, or if the counts are large.
        self._residue = _mean_residue(a, b)

    def __call__(self, x: Array) -> Array:
        excess = (x - self._mean) - self._residue
        result = np.full(len(x), self._constant)
        order = np.zeros(len(x))
        sides = (x, excess, self._mean), (1 - x, -excess, self._rest)
        for shape, (value, difference, centre) in zip(self._shapes, sides, strict=True):
            # Each side gives up shape * step; over both sides, those sum to zero.
            step, power = difference / centre, shape - 1
            logs = np.log(value / centre)
            if value.min() < 1e-290:
                # At 0, take the limit as all the levels there approach it together.
                logs = np.where(value < 1e-290, np.log(value + (value == 0)) - np.log(centre), logs)
                order += ((value == 0) * power) @ self._ones
            near = -power * _log1p_shortfall(step) - step
            result += np.where(np.abs(step) < _NEAR, near, power * logs - shape * step) @ self._ones
        if self._pulls is not None:
            result += (self._pulls * np.where((x > 0) & (x < 1), logit(x), 0)) @ self._ones
            order += (self._pulls * (x == 0)) @ self._ones - (self._pulls * (x == 1)) @ self._ones
        return np.where(order == 0, result, -np.inf * order)
