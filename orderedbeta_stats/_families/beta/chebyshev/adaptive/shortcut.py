"""Stand-ins for a smooth function that has to be evaluated at very many points.

Equal cells need no search, and narrow ones need only a low degree. Every cell is checked
against the function itself, which also serves the points that no good cell covers.
"""

from collections.abc import Callable

import numpy as np

from ....._tools import Array

Function = Callable[[Array], Array]

# A normal distribution's log CDF and quantiles are resolved to rounding by these.
_CELLS = 256
_DEGREE = 7

_FIT = np.polynomial.chebyshev.chebpts1(_DEGREE + 1) / 2
_CHECK = np.array([-0.5, 0.0, 0.5])  # Where the interpolation error peaks.
_TO_POWERS = np.linalg.inv(np.vander(_FIT))

#: Fewer points than this do not repay the cost of building.
WORTHWHILE = 2 * _CELLS * (len(_FIT) + len(_CHECK))


def accelerate(
    exact: Function, allowed: Callable[[Array, Array], Array], sample: Array, count: int
) -> Function:
    """A function within ``allowed(v, exact(v))`` of `exact`, fast over `sample`'s range."""
    if count < WORTHWHILE:
        return exact
    sample = sample[np.isfinite(sample)]
    width = np.ptp(sample) / (_CELLS - 1) if len(sample) else 0
    if not width > 0:
        return exact

    # Cells 0 and _CELLS + 1 are never good, and catch the points outside.
    origin = sample.min() - width
    centres = origin + width * np.arange(_CELLS + 2)
    values = exact((centres + width * _FIT[:, None]).ravel()).reshape(len(_FIT), -1)
    powers = _TO_POWERS @ (values - values[0])
    powers[-1] += values[0]

    probes = (centres + width * _CHECK[:, None]).ravel()
    truth = exact(probes)
    error = np.abs((np.vander(_CHECK, _DEGREE + 1) @ powers).ravel() - truth)
    good = (error <= allowed(probes, truth)).reshape(len(_CHECK), -1).all(axis=0)
    good[[0, -1]] = False
    powers[0, ~good] = np.nan

    def fast(v: Array) -> Array:
        t = (v - origin) / width
        cell = np.rint(np.clip(t, 0, _CELLS + 1))
        t -= cell
        index = cell.astype(np.intp)
        result = powers[0].take(index, mode="clip")
        for row in powers[1:]:
            result *= t
            result += row.take(index, mode="clip")
        missed = np.isnan(result).nonzero()[0]
        if len(missed):
            result[missed] = exact(v[missed])
        return result

    return fast


def sample_of(values: Array) -> Array:
    """About a thousand of `values`, to show their range."""
    # An odd stride does not lock onto the binary pattern of a Sobol' sequence.
    return values[:: len(values) // 1024 | 1]
