"""The running integral of a tilted function: ``H' + z H = f`` on each panel, for z >= 0.

In Chebyshev coefficients, ``2 j h[j] + z (h[j - 1] - h[j + 1]) = f[j - 1] - f[j + 1]`` for j >= 1,
where those of index 0 count twice. That is tridiagonal, and leaves one coefficient free. Any choice
gives a solution, and an exact exponential then meets the value at the panel's start. So the step is
exact for a polynomial f, and positive.
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg.lapack import dgtsv, dtbtrs

from .._tools import Array
from .grid import BASIS, LOG_FLOOR, NODES, SUMMARY, TRUNCATION
from .panels.products import times

# Below this z, the series of exp(-z t) has ended by the degree `_TERMS`, and h[0] is set to 0. From
# it on, the solution that is a polynomial like f is of moderate size, and is taken instead.
_STIFF = 6.0
_TERMS = NODES + 2

# Up to this many panels, one call of LAPACK beats a loop over the coefficients.
_FEW_PANELS = 120

_DIAGONAL = 2.0 * np.arange(1, _TERMS + 1)
_DIAGONALS = np.tile(_DIAGONAL, _FEW_PANELS)
_COUPLED = np.array([1, -1])[:, None, None] * np.append(np.ones(_TERMS - 1), 0)
_DECAY = -(BASIS.nodes + 1)[:, None]
_TO_VALUES = chebyshev.chebvander(BASIS.nodes, _TERMS)[:, 1:].copy()

#: A panel's rounding and its last two coefficients each add 2 / (this + z) of itself to the error.
SLOW = np.array([2, 2 / TRUNCATION, 2 / TRUNCATION])[:, None]


def _right_sides() -> Array:
    series = np.zeros((NODES, _TERMS + 2))
    series[:, :NODES] = np.linalg.inv(chebyshev.chebvander(BASIS.nodes, NODES - 1)).T
    series[:, 0] *= 2
    return (series[:, :-2] - series[:, 2:]).T.copy()


_TO_RIGHT_SIDES = _right_sides()


def _solve(z: Array, right: Array) -> Array:
    """The coefficients from 1 on, for right sides of the shape ``(terms, channels, panels)``."""
    if len(z) <= _FEW_PANELS:
        lower, upper = (_COUPLED * z[:, None]).reshape(2, -1)[:, :-1]
        columns = right.transpose(1, 2, 0).reshape(right.shape[1], -1).T
        series = dgtsv(lower, _DIAGONALS[: len(columns)], upper, columns, 1, 0, 1, 1)[3]
        return series.T.reshape(-1, _TERMS).T.reshape(right.shape)
    # Eliminate from the top down, where every pivot is positive. The series is continued like that
    # of the exponential, with about the ratio of its Bessel functions, so that no ratio exceeds 1.
    ratios, work = np.empty((_TERMS + 1, len(z))), np.empty(right.shape[1:])
    ratios[-1] = z / (_TERMS + 0.5 + np.hypot(_TERMS + 1, z))
    for j in range(_TERMS - 1, -1, -1):
        inverse = 1 / (_DIAGONAL[j] + z * ratios[j + 1])
        np.multiply(z, inverse, ratios[j])
        right[j] *= inverse
        if j:
            right[j - 1] += np.multiply(right[j], z, work)
    for j in range(1, _TERMS):
        right[j] -= np.multiply(right[j - 1], ratios[j], work)
    return right


def within_panels(f: Array, z: Array) -> Array:
    """Some solution on each panel, for `f` of the shape ``(nodes, channels, panels)``."""
    _, channels, size = f.shape

    # 1. The coefficients with h[0] = 0, for each channel; and those for h[0] = 1 and f = 0.
    right = np.zeros((_TERMS, channels + 1, size))
    times(_TO_RIGHT_SIDES, f.reshape(NODES, -1), right.reshape(_TERMS, -1)[:, :-size])
    np.multiply(z, -2, right[0, -1])
    series = _solve(z, right)

    # 2. A solution that the nodes resolve: less the multiple of the last that ends its series.
    multiple = np.where(z >= _STIFF, series[NODES - 1, :-1] / series[NODES - 1, -1], 0)
    series[:, :-1] -= series[:, -1:] * multiple
    h = times(_TO_VALUES, series.reshape(_TERMS, -1)[:, :-size]).reshape(NODES, -1, size)
    h -= multiple  # That is its share of h[0].
    return h


def integrate(f: Array, z: Array, rates: Array) -> tuple[Array, Array]:
    """H from 0 at the left end, for each of the channels of `f`; and the error of the first.

    `f` has the shape ``(nodes, channels, functions * panels)``, and `z` is ``(functions, panels)``.
    `rates` is what each panel's mass adds to its error.
    """
    (_, channels, size), panels, z = f.shape, z.shape[1], z.ravel()

    h = within_panels(f, z)

    # Chain the panels. The first channel's errors, which decay alike, come as one more.
    errors = np.abs(times(SUMMARY, f[:, 0])) / (SLOW + z)
    error = 2 * (rates * errors[0] + errors[1] + errors[2])
    decay = np.exp(np.maximum(_DECAY * z, LOG_FLOOR))
    band, gains = np.empty((size, 2)), np.empty((channels + 1, size + 1))
    np.negative(decay[-1], band[:, 1])
    np.add(h[-1], band[:, 1] * h[0], gains[:-1, 1:])
    gains[-1, 1:], gains[:, ::panels], band[panels - 1 :: panels, 1] = error, 0, 0
    starts = dtbtrs(band.T, gains[:, :-1].T, "L", "N", "U")[0].T
    h += (starts[:-1] - h[0]) * decay[:, None]
    return h, starts[-1] * decay + error
