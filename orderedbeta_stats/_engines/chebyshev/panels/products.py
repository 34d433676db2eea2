"""Matrix products that stay on one thread.

OpenBLAS shares out any product of more than 2**18 multiplications. At our sizes that gains
nothing, and where the cores are busy, as among worker processes, it is tens of times slower.
"""

from functools import lru_cache

import numpy as np

from ...._typing import Array

#: Up to this many multiplications, OpenBLAS uses one thread.
ONE_THREAD = 2**18


@lru_cache(maxsize=1024)
def _width(columns: int, most: int) -> int:
    """The widest even split of `columns` up to `most`; all of them, if that is very narrow."""
    return next((w for w in range(most, most // 16, -1) if columns % w == 0), columns)


def times(matrix: Array, values: Array, out: Array | None = None) -> Array:
    """``matrix @ values``, for one matrix and a stack of wide ones, in strips of columns."""
    columns = values.shape[-1]
    if matrix.size * columns <= ONE_THREAD:
        return np.matmul(matrix, values, out)
    if out is None:
        out = np.empty((*values.shape[:-2], len(matrix), columns))
    width = _width(columns, ONE_THREAD // matrix.size)
    source, target = (
        array.reshape(*array.shape[:-1], -1, width).swapaxes(-2, -3) for array in (values, out)
    )
    np.matmul(matrix, source, target)
    return out
