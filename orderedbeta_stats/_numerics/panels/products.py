"""Matrix products that stay on one thread.

OpenBLAS shares out any product of more than 2**18 multiplications. At our sizes that gains
nothing, and where the cores are busy, as among worker processes, it is tens of times slower.
"""

import numpy as np

from ..._tools import Array

#: Up to this many multiplications, OpenBLAS uses one thread.
ONE_THREAD = 2**18


def times(matrix: Array, values: Array, out: Array | None = None) -> Array:
    """``matrix @ values``, for one matrix and a stack of wide ones, in strips of columns."""
    columns = values.shape[-1]
    if matrix.size * columns <= ONE_THREAD:
        return np.matmul(matrix, values, out)
    if out is None:
        out = np.empty((*values.shape[:-2], len(matrix), columns))
    width = ONE_THREAD // matrix.size
    even = columns - columns % width
    source = values[..., :even].reshape(*values.shape[:-1], -1, width).swapaxes(-2, -3)
    target = out[..., :even].reshape(*out.shape[:-1], -1, width).swapaxes(-2, -3)
    np.matmul(matrix, source, target)
    np.matmul(matrix, values[..., even:], out[..., even:])
    return out
