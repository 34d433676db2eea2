"""``E[func(X)]`` for a rate, where generic quadrature would miss the narrow bulk.

Each half of the distribution is integrated in ``t = -log(tail)``, where every distribution is
spread out alike, whatever its counts. A stretch with too little mass for that is
integrated in x, from its denser end. The function may be signed or complex, so this works in
plain numbers, where `log_integral` takes logs.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import dct

from ..._tools import Array, paced, warn
from .base import ScalarDistribution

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

#: A function of a flat array of rates.
Function = Callable[[Array], Array]


def expect(
    scalar: ScalarDistribution,
    case: int,
    func: Function,
    limits: ArrayLike = (0, 1),
    breaks: ArrayLike = (),
    conditional: bool = False,
    whole: bool = False,
) -> Any:
    """The integral of `func` between the `limits`; if `conditional`, over the probability there.

    It may jump at the `breaks`. The components of a mixture, however far apart, each get a path,
    unless it is taken `whole`.
    """
    parts = []
    for log_weight, own, index in [(0.0, scalar, case)] if whole else scalar.components(case):
        low, high = np.clip(limits, *own.support[:, index])
        median = own.ppf(np.array([index]), np.array([0.5]))[0]
        edges = np.unique(np.clip(np.r_[low, median, breaks, high], low, high))
        for start, stop in pairwise(edges):
            path, length, log = _path(own, index, start, stop, upper=bool(start >= median))
            if log > -np.inf:
                parts.append((_integrate(func, path, length), log + log_weight))
    scale = max((log for _, log in parts), default=-np.inf)
    if scale == -np.inf:
        return np.nan if conditional else 0.0
    value, mass, size, error = sum(sums * np.exp(log - scale) for sums, log in parts)  # type: ignore[misc]
    if not abs(error) <= _ACCEPTED * abs(size):
        warn(
            f"`expect` may be off by {abs(error / size):.1g} of its size: the function is rough, "
            "or it matters where x is too close to 0 or 1 for a float"
        )
    return value / mass.real if conditional else value * np.exp(scale)


def entropies(scalar: ScalarDistribution, cases: Array) -> Array:
    """The differential entropy of each case, from its density."""

    def entropy(case: int) -> float:
        # The added 1 keeps the error absolute where the log density is near 0.
        return expect(scalar, case, lambda x: 1 - scalar.pdf(np.full(len(x), case), x, True)) - 1

    return np.array([entropy(case) for case in paced(cases, "each entropy is an integral")])


def _path(
    scalar: ScalarDistribution, case: int, start: float, stop: float, upper: bool
) -> tuple[_Path, float, float]:
    """A path over a stretch on one side of the median, its length, and the log of its scale."""
    inner, outer = (start, stop) if upper else (stop, start)
    top, bottom = scalar.cdf(np.full(2, case), np.array([inner, outer]), upper, log=True)
    if top - bottom > _NARROW and top > -600:

        def by_tail(t: Array) -> tuple[Array, Array]:
            x = scalar.ppf(np.full(len(t), case), np.exp(top - t), upper)
            return np.clip(x, start, stop), np.exp(-t)

        return by_tail, min(top - bottom, _EDGES[-1] + top), top

    peak = scalar.pdf(np.array([case]), np.clip([inner], *_INSIDE), log=True)[0]

    def by_distance(t: Array) -> tuple[Array, Array]:
        distance = np.exp(-t)
        x = np.clip(inner + (outer - inner) * distance, *_INSIDE)
        return x, np.exp(scalar.pdf(np.full(len(x), case), x, log=True) - peak) * distance

    return by_distance, _EDGES[-1], peak + np.log(stop - start)


def _panels(func: Function, path: _Path, left: Array, right: Array) -> Array:
    """Rows: each panel's integral of the function, of 1, and of its size; and two errors."""
    t = left[:, None] + (right - left)[:, None] * _NODES
    x, weight = (side.reshape(t.shape) for side in path(t.ravel()))
    weight = weight * (right - left)[:, None]
    inside = np.clip(x, *_INSIDE)
    values = func(inside.ravel()).reshape(x.shape) * weight
    error = np.abs(values @ _TO_SERIES[:, -2:]).sum(axis=1)
    # Where x has rounded to an end, the function is known only as well as it has settled.
    unknown = np.zeros(len(left))
    for end, nearby in zip(_INSIDE, (1e-308, 1 - 2**-51), strict=True):
        if (inside == end).any():
            drift = abs(np.diff(func(np.array([end, nearby])).astype(complex))[0])
            unknown += drift * ((inside == end) * weight @ _WEIGHTS)
    integrals = [own @ _WEIGHTS for own in (values, weight, np.abs(values))]
    return np.array([*integrals, error, unknown])


def _outward(func: Function, path: _Path, length: float) -> Iterator[Array]:
    """Panels, with their edges as two more rows, until they have become negligible."""
    edges, size = np.append(_EDGES[length > _EDGES], length), 0.0
    for left, right in pairwise(edges[:, None]):
        found = _panels(func, path, left, right)
        yield np.vstack((found, left, right))
        size += abs(found[2, 0])
        if abs(found[2, 0]) < _AIM * size and left[0] > 20:
            return


def _integrate(func: Function, path: _Path, length: float) -> Array:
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
