"""One step of a chain: the convolution of each state's function with ``exp(-rate * u)``."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dtbtrs

from ...._numerics import damping, operators
from ...._numerics.grid import NODES
from ...._tools import Array
from .chain import STATES

# The matrices of so many pairs of a step and a width are kept, in about 30 MB.
_KEPT = 1000


@lru_cache(maxsize=_KEPT)
def _operator(packed_rates: bytes, half: float) -> tuple[Array, Array]:
    """For each state: the matrix from a row of f to its integral on one panel, and the decays."""
    z = np.frombuffer(packed_rates) * half
    return (half * operators.matrices(z)).transpose(0, 2, 1).copy(), operators.decays(z)


def carried(gains: Array, kept: Array) -> Array:
    """What has gathered at the end of each panel, from what each adds and the share it passes on.

    `kept` has the axes of state and panel, and `gains` has one more for the columns.
    """
    band = np.zeros((*kept.shape, 2))
    band[:, :-1, 1] = -kept[:, 1:]
    found = dtbtrs(band.reshape(-1, 2).T, gains.reshape(kept.size, -1), "L", "N", "U")[0]
    return found.reshape(gains.shape)


class Step:
    """The step with these `rates`, on panels with these `half` widths.

    Functions have the axes of state, panel, column and node.
    """

    def __init__(self, rates: Array, half: Array) -> None:
        self._z, self._half = np.outer(rates, half), half[:, None, None]
        self._decays = operators.decays(self._z)[:, :, None]

    def _within_panels(self, f: Array) -> Array:
        """The integral from the start of each panel."""
        columns = f.transpose(3, 2, 0, 1).reshape(NODES, f.shape[2], -1)
        h = damping.within_panels(columns, self._z.ravel())
        h = h.reshape(NODES, -1, *self._z.shape).transpose(2, 3, 1, 0)
        return (h - h[..., :1] * self._decays) * self._half

    def __call__(self, f: Array) -> Array:
        """The integral from the start of the first panel."""
        result = self._within_panels(f)
        ends = carried(result[..., -1], self._decays[:, :, 0, -1])
        result[:, 1:] += ends[:, :-1, :, None] * self._decays[:, 1:]
        return result


class RepeatedStep(Step):
    """A step that a chain takes often enough to repay the building of its matrices."""

    def __init__(self, rates: Array, half: Array) -> None:
        starts = [0, *((half[1:] != half[:-1]).nonzero()[0] + 1).tolist(), len(half)]
        packed, self._runs = rates.tobytes(), []
        self._decays = np.empty((STATES, len(half), 1, NODES))
        for start, stop in pairwise(starts):
            matrices, decays = _operator(packed, half.item(start))
            self._runs.append((start, stop, matrices))
            self._decays[:, start:stop] = decays[:, None, None]

    def _within_panels(self, f: Array) -> Array:
        result, width = np.empty(f.shape), f.shape[2]
        rows, out = f.reshape(STATES, -1, NODES), result.reshape(STATES, -1, NODES)
        for start, stop, matrices in self._runs:
            run = slice(start * width, stop * width)
            np.matmul(rows[:, run], matrices, out[:, run])
        return result
