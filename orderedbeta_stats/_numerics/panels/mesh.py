"""Meshes of panels on the logit axis: where to put edges."""

import numpy as np

from ..._tools import Array
from .basis import T


def nodes(edges: Array) -> Array:
    """The logits at the nodes of each panel."""
    return edges[:-1, None] + (edges[1:] - edges[:-1])[:, None] / 2 * (T + 1)


# Edges are put on multiples of powers of two, so that those laid for different
# reasons coincide instead of leaving slivers.


def power_of_two(width: Array) -> Array:
    """The largest power of two that does not exceed `width`."""
    return np.ldexp(0.5, np.frexp(width)[1])


def midpoints(left: Array, right: Array) -> Array:
    """A round number in the middle half of each panel."""
    step = power_of_two((right - left) / 2)
    return np.rint((left + right) / 2 / step) * step


def _doublings(start: Array, stop: Array | float) -> Array:
    """Rows of `start` times 1, 2, 4, ..., as many as the longest needs to reach `stop`."""
    count = int(np.log2(max(np.max(stop / start), 1))) + 1
    return start[:, None] * 2.0 ** np.arange(count)


def around_peaks(peak: Array, width: Array, reach: Array | float) -> Array:
    """Edges for a density whose `peak` calls for panels of the given `width`.

    They go on until the density has died on the right. On the left, where its integral
    needs relative accuracy, they widen with the distance until they span `reach`.
    """
    steps = _doublings(power_of_two(width), reach)
    below = np.floor(peak[:, None] / steps) * steps
    above = below[:, :1] + steps[:, :1] * np.array([1, 2, 3, 4, 6, 8])
    return np.concatenate((below, below - steps, below - 2 * steps, above), axis=1)


def logit_extent(a: Array, b: Array) -> float:
    """A logit beyond which there is no float, and no mass that a float could show."""
    # Floats end at a logit of -745; the tails fall like n exp(-min(a, b) |u|).
    return 2.0 ** np.ceil(np.log2(800 + 60 / min(a.min(), b.min())))


def base_edges(extent: float) -> Array:
    """Edges that resolve x, and the slowly falling tails of small parameters."""
    positive = 2.0 ** np.arange(1, 7 if extent <= 1024 else np.log2(extent))
    return np.concatenate(([-extent], -positive[::-1], [0], positive, [extent]))
