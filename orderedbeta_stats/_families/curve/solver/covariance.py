"""Covariances of the rates at knots. The backward pass carries a column for each deviation."""

import numpy as np

from ...._numerics.grid import BASIS
from ...._tools import Array, blocks, paced
from .passes import Passes
from .solution import Solution

# So many columns go through one pass.
_COLUMNS = 128


def covariance(solution: Solution, knots: Array) -> Array:
    """The covariance matrix of the rates at some rising `knots`."""
    result = np.zeros((len(knots), len(knots)))
    for block in paced(list(blocks(len(knots), _COLUMNS)), "the curve has very many levels"):
        result[: block.stop, block] = _with_later(solution, knots[: block.stop], block.start)
    return result + result.T + np.diag(solution.marginals.central(2)[knots])


def _with_later(solution: Solution, knots: Array, start: int) -> Array:
    """The covariance of each of the `knots` with each later one, from ``knots[start]`` on."""
    passes = Passes(solution.chain, solution.layout)
    rows = {knot: row for row, knot in enumerate(knots.tolist())}
    result, left = np.zeros((len(knots), len(knots) - start)), None
    for stretch in passes.last_first():
        for k, weight, leaving in reversed(list(zip(*stretch[:3], strict=True))):
            arrived = passes.arrive_backward(k, left)
            if (row := rows.get(k)) is not None:
                owner, panels = passes.cells(np.array([k]))
                deviations = solution.marginals.deviations(owner, panels)
                quadrature = np.outer(solution.layout.mesh.half[panels], BASIS.weights)
                below = leaving[:, :, 0] * quadrature
                above = arrived[:, ::-1, :, ::-1]
                sums = np.einsum("spj,spcj->c", below * deviations, above[:, :, :0:-1])
                total = np.einsum("spj,spj->", below, above[:, :, 0])
                result[row, result.shape[1] - len(sums) :] = sums / total
                if row >= start:
                    column = arrived[:, :, :1] * deviations[::-1, None, ::-1]
                    arrived = np.concatenate((arrived, column), axis=2)
            left = passes.leave_backward(k, arrived, weight)
    return result
