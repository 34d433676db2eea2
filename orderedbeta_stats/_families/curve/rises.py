"""How far one rate must lie from another for a contrast, or a risk, to have a given size.

Each function takes the logit u of a rate and a size, and returns the *rise*: the other rate's logit
less u. It is infinite if no rate is far enough. A tiny rise keeps its digits, which u plus it would
not.
"""

import numpy as np
from scipy.special import expit

from ..._tools import Array

#: The error allowed in each stretch of the integral for a contrast or a benchmark dose. There are
#: usually four, and the contract is 1e-6.
TOLERANCE = 2e-7


def _log_growth(share: Array) -> Array:
    """The log of the factor by which a number grows if it gains this `share` of itself."""
    return np.log1p(np.maximum(share, -1))


def _difference(u: Array, size: Array) -> Array:
    return _log_growth(size / expit(u)) - _log_growth(-size / expit(-u))


def _log_ratio(u: Array, size: Array) -> Array:
    return size - _log_growth(-np.exp(u) * np.expm1(size))


def _log_odds_ratio(u: Array, size: Array) -> Array:
    return size + 0 * u


def _extra_risk(u: Array, size: Array) -> Array:
    """The rate ``p + size * (1 - p)`` has the odds ``(odds + size) / (1 - size)``."""
    return np.logaddexp(0, np.log(size) - u) - np.log1p(-size)


CONTRASTS = {"difference": _difference, "ratio": _log_ratio, "odds_ratio": _log_odds_ratio}
RISKS = {"extra": _extra_risk, "added": _difference}
