"""The probability that independent beta variables are in order and inside a box."""

from functools import cache

import numpy as np

from ....._blocks import blocks
from ....._calls import paced
from ....._typing import Array
from ...panels.logits import Logit
from ...panels.mesh import logit_extent
from . import windows
from .sweep import Limits, log_totals, sweep

# Rows per sweep: enough to hide the cost of NumPy calls, few enough for the cache.
_ROWS = 64

# The mesh starts this close to a lower limit, relative to the shortest scale of the
# integrand. The guess at F there errs by this much, on this much of the mass.
_GAP = 2.0**-27


def log_box(a: Array, b: Array, lower: Array, upper: Array, logit: Logit) -> Array:
    """The log probability for each row of increasing limits with ``lower < upper``."""
    extent = logit_extent(a, b)
    result = np.empty(len(lower))
    # Lower limits cost more than upper ones, so rows with no other are reflected.
    mirrored = upper[:, 0] == 1
    for block in paced(list(blocks(len(lower), _ROWS)), "each box needs a pass of its own"):
        rows = block.start + mirrored[block].nonzero()[0]
        if len(rows):
            limits = Limits.below(-logit(lower[rows, ::-1].T), extent)
            result[rows] = _log_mass(b[::-1], a[::-1], limits, extent)
        rows = block.start + (~mirrored[block]).nonzero()[0]
        if len(rows):
            limits = _two_sided(lower[rows].T, upper[rows].T, np.sum(a + b), extent, logit)
            result[rows] = _log_mass(a, b, limits, extent)
    return result


def _logit_difference(low: Array, high: Array) -> Array:
    """``logit(high) - logit(low)``, to relative accuracy however close they are."""
    return np.log1p((high - low) / low) + np.log1p((high - low) / (1 - high))


def _two_sided(lower: Array, upper: Array, steepest: float, extent: float, logit: Logit) -> Limits:
    """Limits that are measured from the lower one wherever the two are close."""
    width, bottom = _logit_difference(lower, upper), logit(lower)
    narrow = width < 1
    origin = np.where(narrow, bottom, 0)
    shift = np.zeros(origin.shape)
    shift[1:] = np.where(
        narrow[1:] & narrow[:-1],
        _logit_difference(lower[:-1], lower[1:]),
        origin[1:] - origin[:-1],
    )
    bottom = np.where(narrow, 0, bottom)
    gap = _GAP / (steepest + len(lower) / width.min(axis=0))
    start = np.where(lower > 0, bottom + np.maximum(gap, 2 * np.spacing(np.abs(bottom))), -extent)
    stop = np.where(narrow, width, np.minimum(logit(upper), extent))
    return Limits(origin, shift, bottom, start, stop)


def _log_mass(a: Array, b: Array, limits: Limits, extent: float) -> Array:
    @cache
    def floors() -> Array:
        modes = windows.lowest_modes(a, b, (limits.origin + limits.stop).T)
        return np.transpose([windows.floors(a, b, row, windows.NEGLIGIBLE) for row in modes])

    capped = limits
    if windows.overshoots(a, b):
        modes = windows.highest_modes(a, b, (limits.origin + limits.lower).T)
        caps = np.transpose([windows.upper_limits(a, b, row) for row in modes])
        # Rows with a narrow side have their own origins, and are left as they are.
        caps[:, limits.origin.any(axis=0)] = np.inf
        capped = limits._replace(stop=np.minimum(limits.stop, caps))
    levels = sweep(a, b, capped, extent, floors if len(a) > windows.SHORT else None)
    return log_totals(a, b, [level.gain for level in levels])[-1]
