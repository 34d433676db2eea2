"""Ways to split work, so that temporaries stay small."""

from collections.abc import Iterator

import numpy as np

from .typing import Array

#: Numbers per block, so that temporaries stay in the cache.
BLOCK = 2**14

#: Up to this many numbers, temporaries take too little memory to matter.
LARGE = 2**16

#: Some places in a flat array. A slice of all of them spares a large one its copies.
Index = Array | slice


def pick(values: Array | None, some: Index) -> Array | None:
    """Some entries of an optional array."""
    return None if values is None else values[some]


def blocks(total: int, size: int) -> Iterator[slice]:
    """Cover ``range(total)`` with slices of `size` items, or of one if `size` is 0."""
    size = max(size, 1)
    return (slice(start, min(start + size, total)) for start in range(0, total, size))


def groups(keys: Array) -> list[tuple[int, Array]]:
    """Each distinct one of the non-negative integer `keys`, and the places that hold it."""
    if not len(keys):
        return []
    if len(keys) == 1 or keys.min() == keys.max():
        return [(int(keys[0]), np.arange(len(keys)))]
    # NumPy sorts short integers in linear time.
    order = (keys.astype(np.int16) if keys.max() < 2**15 else keys).argsort(kind="stable")
    parts = np.split(order, np.diff(keys[order]).nonzero()[0] + 1)
    return [(int(keys[part[0]]), part) for part in parts]


def patterns(rows: Array) -> tuple[Array, Array]:
    """The distinct rows of an array of flags or numbers, and which each row is."""
    packed = np.ascontiguousarray(np.packbits(rows, axis=1) if rows.dtype == bool else rows)
    keys = packed.view(f"V{packed.shape[1] * packed.itemsize}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], which.ravel()
