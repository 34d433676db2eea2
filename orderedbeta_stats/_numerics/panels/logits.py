"""Logits to better than double precision, for distributions so narrow that rounding shows.

A thousand tied levels of 1e9 trials have tails so steep that rounding a logit, whether a
point's or a weight's centre, would cost several times the accuracy contract.
"""

from collections.abc import Callable
from decimal import Context, Decimal
from functools import cache

import numpy as np

from ..._tools import Array

# Logs are tabulated at this many points of [1/2, 1], which leaves log1p an argument so
# small that its rounding is 1e-18.
_STEPS = 256

# A level with a shape below this is too wide for its centre's rounding to show.
_WIDE = 1e4

# A second evaluation moves each logit by this many times its rounding error.
_LEVER = 256


@cache
def _log_table() -> Array:
    """Each log as a multiple of 2**-40, so that sums of them are exact, and the rest."""
    context = Context(prec=30)
    logs = [context.ln(Decimal.from_float(0.5 + i / (2 * _STEPS))) for i in range(_STEPS + 1)]
    coarse = np.rint(np.array(logs, float) * 2**40) / 2**40
    rest = map(context.subtract, logs, map(Decimal.from_float, coarse))
    return np.array([coarse, list(rest)], float)


def _log_ratio_residue(p: Array, q: Array, rounded: Array) -> Array:
    """``log(p / q) - rounded``, to about 1e-18, for positive p and q."""
    mantissa, exponent = np.frexp(np.array([p, q]))
    step = np.rint(mantissa * (2 * _STEPS))
    near, table = step / (2 * _STEPS), _log_table()
    coarse, fine = (row[step.astype(np.intp) - _STEPS] - exponent * row[0] for row in table)
    fine += np.log1p((mantissa - near) / near)
    return (coarse[0] - coarse[1] - rounded) + (fine[0] - fine[1])


def peak(a: Array, b: Array) -> tuple[Array, Array | float]:
    """The logit at which ``x**a (1 - x)**b`` peaks, and what rounding has taken from it."""
    centre = np.log(a / b)
    return centre, 0.0 if np.minimum(a, b).max() < _WIDE else _log_ratio_residue(a, b, centre)


Logit = Callable[[Array], Array]


def logit(x: Array) -> Array:
    """``log(x / (1 - x))``, to relative accuracy. SciPy's takes twice as long."""
    # With y the smaller of x and 1 - x, both y and 1 - 2 y are exact where it matters.
    y = np.minimum(x, 1 - x)
    size = np.log1p((1 - 2 * y) / y)
    if y.size and y.min() < 1e-300:
        size = np.where(y < 1e-300, -np.log(y), size)
    return np.copysign(size, x - 0.5)


def expit(u: Array) -> Array:
    """The logistic function; SciPy's is slower, and gives 0 for subnormal results."""
    odds = np.exp(-np.abs(u))
    return np.where(u < 0, odds, 1) / (1 + odds)


def _levered_logit(x: Array) -> Array:
    inside = (x > 0) & (x < 1)
    p = np.where(inside, x, 0.5)
    q = 1 - p
    residue = _log_ratio_residue(p, q, logit(p)) - ((1 - q) - p) / q
    return logit(x) + _LEVER * residue


def feels_rounding(a: Array, b: Array) -> bool:
    """Whether rounding a logit could cost a quarter of the contract, if all levels tied."""
    curvature = np.sum(a * b / (a + b) * (1 + np.abs(np.log(a / b))) ** 2)
    return bool(curvature > 3e4 * max(10, np.sqrt(np.max(a + b))))


def without_rounding(compute: Callable[[Logit], Array], unround: bool) -> Array:
    """``compute(logit)``; if asked to `unround`, extrapolated to logits that are not rounded."""
    value = compute(logit)
    if unround:
        change = compute(_levered_logit) - value
        value += np.where(np.isfinite(change), change / _LEVER, 0)
    return value
