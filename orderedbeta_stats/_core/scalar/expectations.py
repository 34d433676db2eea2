"""``E[func(X)]`` for one marginal, where generic quadrature would miss the narrow bulk.

Each half of the distribution is integrated in ``t = -log(tail)``, where every marginal is
spread out alike, whatever its counts. A stretch with too little mass for that is
integrated in x, from its denser end. The function may be signed or complex, so this works in
plain numbers, where the engine's `log_integral` takes logs.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import dct

from ..._tools.calls import warn
from ..._tools.typing import Array

# A closed rule, so that a step cannot hide between the last node and the end of a panel.
_ORDER = 16
_NODES = (1 - np.cos(np.pi * np.arange(_ORDER + 1) / _ORDER)) / 2
_TO_SERIES = dct(np.eye(_ORDER + 1), type=1) / _ORDER
_TO_SERIES[:, [0, -1]] /= 2
_WEIGHTS = _TO_SERIES[:, ::2] @ (1 / (1 - np.arange(0, _ORDER + 1, 2.0) ** 2))

# Refinement aims at the first of these relative errors, and warns if it misses the second.
_AIM = 1e-11
_ACCEPTED = 1e-8
_MAX_PANELS = 2000

# The first edges, in e-foldings. Beyond the last, a tail probability underflows.
_EDGES = np.array([0, 1, 2.5, 5, 9, 16, 28, 48, 90, 180, 360, 700])

# Tail probabilities that differ by less than this share cannot place the points between them.
_NARROW = 1e-2

# The floats nearest to the ends of the support.
_INSIDE = 5e-324, 1 - 2**-53

# Given t: x, and its weight.
_Path = Callable[[Array], tuple[Array, Array]]


class Stretch(NamedTuple):
    """Over part of the range: the integrals of a function, of 1 and of its size; and their error.

    Each lacks the factor ``exp(log_scale)``.
    """

    sums: Array
    log_scale: float

    def weighted(self, log_weight: float) -> "Stretch":
        return self._replace(log_scale=self.log_scale + log_weight)


def expectation(parts: list[Stretch], conditional: bool) -> Any:
    """The sum of the function's integrals; if `conditional`, over that of the masses."""
    scale = max((part.log_scale for part in parts), default=-np.inf)
    if scale == -np.inf:
        return np.nan if conditional else 0.0
    value, mass, size, error = sum(sums * np.exp(log - scale) for sums, log in parts)  # type: ignore[misc]
    if not abs(error) <= _ACCEPTED * abs(size):
        warn(
            f"`expect` may be off by {abs(error / size):.1g} of its size: the function is rough, "
            "or it matters where x is too close to 0 or 1 for a float"
        )
    return value / mass.real if conditional else value * np.exp(scale)


def integrals(
    marginal: Any, func: Callable[[float], Any], low: float, high: float, breaks: Array
) -> list[Stretch]:
    """The parts of the integral of `func` times the density, from `low` to `high` within [0, 1].

    `marginal` has the methods of a frozen distribution. `func` may jump at the `breaks`.
    """
    cuts = np.unique([low, *np.clip([marginal.ppf(0.5), *breaks], low, high), high])
    paths = [_path(marginal, start, stop) for start, stop in pairwise(cuts)]
    return [
        Stretch(_integrate(func, path, length), log) for path, length, log in paths if log > -np.inf
    ]


def _path(marginal: Any, start: float, stop: float) -> tuple[_Path, float, float]:
    """A path over a stretch on one side of the median, its length, and the log of its scale."""
    upper = start >= marginal.ppf(0.5)
    inner, outer = (start, stop) if upper else (stop, start)
    log_tail, quantile = (
        (marginal.logsf, marginal.isf) if upper else (marginal.logcdf, marginal.ppf)
    )
    top, bottom = log_tail([inner, outer])
    if top - bottom > _NARROW and top > -600:

        def by_tail(t: Array) -> tuple[Array, Array]:
            return np.clip(quantile(np.exp(top - t)), start, stop), np.exp(-t)

        return by_tail, min(top - bottom, _EDGES[-1] + top), top

    peak = marginal.logpdf(np.clip(inner, *_INSIDE))

    def by_distance(t: Array) -> tuple[Array, Array]:
        distance = np.exp(-t)
        x = np.clip(inner + (outer - inner) * distance, *_INSIDE)
        return x, np.exp(marginal.logpdf(x) - peak) * distance

    return by_distance, _EDGES[-1], peak + np.log(stop - start)


def _numbers(values: list[Any]) -> Array:
    """Floats, or complex numbers, from whatever a function returned: mpmath's numbers, say."""
    array = np.array(values)
    if array.dtype != object:
        return array
    array = array.astype(complex)
    return array if array.imag.any() else array.real


def _panels(func: Callable[[float], Any], path: _Path, left: Array, right: Array) -> Array:
    """Rows: each panel's integral of the function, of 1, and of its size; and two errors."""
    x, weight = path(left[:, None] + (right - left)[:, None] * _NODES)
    weight = weight * (right - left)[:, None]
    inside = np.clip(x, *_INSIDE)
    values = _numbers([func(point) for point in inside.flat]).reshape(x.shape) * weight
    error = np.abs(values @ _TO_SERIES[:, -2:]).sum(axis=1)
    # Where x has rounded to an end, the function is known only as well as it has settled.
    unknown = np.zeros(len(left))
    for end, nearby in zip(_INSIDE, (1e-308, 1 - 2**-51), strict=True):
        if (inside == end).any():
            drift = abs(
                np.diff(np.array([func(np.float64(end)), func(np.float64(nearby))], complex))[0]
            )
            unknown += drift * ((inside == end) * weight @ _WEIGHTS)
    return np.array(
        [values @ _WEIGHTS, weight @ _WEIGHTS, np.abs(values) @ _WEIGHTS, error, unknown]
    )


def _outward(func: Callable[[float], Any], path: _Path, length: float) -> Iterator[Array]:
    """Panels, with their edges as two more rows, until they have become negligible."""
    edges, size = np.append(_EDGES[length > _EDGES], length), 0.0
    for left, right in pairwise(edges[:, None]):
        found = _panels(func, path, left, right)
        yield np.vstack((found, left, right))
        size += abs(found[2, 0])
        if abs(found[2, 0]) < _AIM * size and left[0] > 20:
            return


def _integrate(func: Callable[[float], Any], path: _Path, length: float) -> Array:
    """The integrals of the function, of 1 and of its size along a path; and the error."""
    panels = np.hstack(list(_outward(func, path, length)))
    while panels.shape[1] < _MAX_PANELS:
        size, error, (left, right) = panels[2].real, panels[3].real, panels[5:].real
        bad = (error > _AIM * size.sum() / 8) & (right - left > 1e-14)
        if not bad.any():
            break
        middle = (left[bad] + right[bad]) / 2
        left, right = np.append(left[bad], middle), np.append(middle, right[bad])
        halves = np.vstack((_panels(func, path, left, right), left, right))
        panels = np.hstack((panels[:, ~bad], halves))
    value, mass, size, error, unknown = panels[:5].sum(axis=1)
    return np.array([value, mass, size, error + unknown])
