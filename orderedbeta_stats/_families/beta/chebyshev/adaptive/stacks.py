"""Stacks of non-negative functions, held as piecewise polynomials for their logs."""

from dataclasses import dataclass

import numpy as np

from ....._numerics.panels.basis import NODES, T, cardinal, locate
from ....._numerics.panels.positions import distance, moved
from ....._tools import Array, blocks
from ..recursion import ALL, Rows

#: The log of zero. It is finite, so that differences of logs are never NaN.
ZERO = -1e200

#: Logs below this are `ZERO`, but for rounding.
DEAD = -1e150

# Numbers per block of interpolation weights.
_BLOCK = 2**19


@dataclass(eq=False)
class LogStack:
    """The functions ``exp(logs + scale)``, on the panels between the positions `edges`.

    Attributes
    ----------
    logs : ndarray, shape (panels, rows, NODES)
        The largest is 0. A function that starts from zero at a limit has `ZERO` at some
        nodes of its first, tiny panel, where the function itself is the polynomial.
    noise : float
        The size of the largest log that was ever subtracted, whose rounding is still there.
    breaks : ndarray
        The edges at and near limits, which any mesh for a later function must keep.
    settled : int
        The number of panels when the mesh was last built from nothing.
    rate : ndarray, shape (rows,), or None
        Under smoothing, each function also has the factor ``exp(rate * u)``.
    """

    edges: Array
    logs: Array
    scale: float
    noise: float
    breaks: Array
    settled: int
    rate: Array | None = None

    def sample(self, left: Array, right: Array, rows: Rows = ALL) -> Array:
        """The `logs` of some rows at the nodes of other panels."""
        edges, logs = self.edges, self.logs[:, rows]
        first = edges[1:-1].searchsorted(left, side="right")
        result = logs[first]
        (changed,) = ((edges[first] != left) | (edges[first + 1] != right)).nonzero()
        for block in blocks(len(changed), _BLOCK // (NODES**2 * logs.shape[1])):
            some = changed[block]
            result[some] = self._interpolate(logs, left[some], right[some], first[some])
        return result

    def _interpolate(self, logs: Array, left: Array, right: Array, first: Array) -> Array:
        edges, last = self.edges, self.edges[1:-1].searchsorted(right)[:, None]
        left, first = left[:, None], first[:, None]
        along = distance(left, right[:, None]) / 2 * (T + 1)
        panel = first
        if (last > first).any():
            panel = edges[1:-1].searchsorted(moved(left, along), side="right")
            panel = np.minimum(np.maximum(panel, first), last)
        start = edges[panel]
        width = distance(start, edges[panel + 1])
        weights = cardinal(2 * (distance(start, left) + along) / width - 1)

        # The axes are panel, node (or one for all nodes), row, and the source's node.
        source = logs[panel]
        weights = weights.transpose(1, 2, 0)
        if self.breaks.size and (source < DEAD).any():
            top = source.max(axis=3)
            plain = _combine(np.exp(source - top[..., None]), weights)
            top = top.transpose(0, 2, 1)
            starts = (source.min(axis=3) < DEAD).transpose(0, 2, 1)
            return np.where(starts, np.fmax(top + np.log(plain), ZERO), _combine(source, weights))
        return _combine(source, weights)

    def at(self, u: Array, rows: Rows) -> Array:
        """Some rows of `logs` at the logits or positions `u`, as ``(points, rows)``."""
        if np.iscomplexobj(u):
            return self.sample(u, u, rows)[:, :, 0]
        panel, t = locate(self.edges.real, u)
        return np.einsum("mrj,jm->mr", self.logs[:, rows][panel], cardinal(t))

    def continued(self, u: Array) -> Array:
        """The first row of `logs` at any logits. Beyond the panels it is a straight line."""
        inner = np.clip(u, *self.edges[[0, -1]].real)
        result = self.at(inner, ALL)[:, 0]
        if len(beyond := np.flatnonzero(u != inner)):
            slope = (result[beyond] - self.at(inner[beyond] / 2, ALL)[:, 0]) / (inner[beyond] / 2)
            result[beyond] += slope * (u - inner)[beyond]
        return result

    def live(self) -> tuple[Array, Array]:
        """The edges, as floats, and the logs of the first row, on the panels where it is not 0."""
        logs, edges = self.logs[:, 0], self.edges.real
        alive = logs.min(axis=1) > DEAD
        (kept,) = (alive & (edges[1:] > edges[:-1])).nonzero()
        if not len(kept):  # The limits have the same logit as floats, so one float's width must do.
            start, first = edges[alive.argmax()], logs[alive][:1]
            return np.array([start, np.nextafter(start, np.inf)]), first
        return np.append(edges[kept], edges[kept[-1] + 1]), logs[kept]


def _combine(source: Array, weights: Array) -> Array:
    if source.shape[1] == 1:
        return source[:, 0] @ weights.transpose(0, 2, 1)
    return (source @ weights[..., None])[..., 0].transpose(0, 2, 1)
