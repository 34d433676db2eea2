"""Arguments that broadcast against a model's batch, handed out in blocks of flat rows."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._tools import Array, blocks, groups, paced
from .model import Model


class Rows(NamedTuple):
    """Rows of broadcast arguments, for `tables` of a `model` that has no absent levels."""

    model: Model
    places: slice | Array  # Which rows of the result they are.
    tables: Array
    arrays: list[Array]
    columns: Array | None = None  # Which levels each row has, if not all.

    def put(self, result: Array, values: Array) -> None:
        """Store `values` for the model's variables, on the last two axes of `result`."""
        if self.columns is None:
            result[..., self.places, :] = self.model.by_level(values)
        else:
            rows = np.asarray(self.places)[:, None]
            result[..., rows, self.columns] = self.model.by_level(values)


def in_rows(
    model: Model,
    shape: tuple[int, ...],
    arrays: list[Array],
    size: int,
    width: int | None = None,
    tables: Array | None = None,
) -> Iterator[Rows]:
    """Flatten a broadcast `shape` in blocks, with the rows of `arrays` for each.

    The last axis of each array broadcasts to the levels, or to any `width`. Each place has
    the table that the batch broadcasts to it, unless `tables` says otherwise.
    """
    full, total = (*shape, width or model.n), math.prod(shape)
    if tables is None:
        tables = np.arange(len(model.shapes[0])).reshape(model.batch_shape)
    # A block with absent levels falls into several.
    size *= 1 if model.absent is None else min(len(model.pieces), 4)
    for block in paced(blocks(total, size), "the input is large", total / max(size, 1)):
        index = np.zeros(block.stop - block.start, np.intp)
        if tables.ndim:
            index = _flat_rows(tables[..., None], (*shape, 1), block)[:, 0]
        parts = [_flat_rows(array, full, block) for array in arrays]
        if model.absent is None:
            yield Rows(model, block, index, parts)
            continue
        for number, some in groups(model.homes[0, index]):
            (piece, _, columns), local = model.pieces[number], model.homes[1, index[some]]
            own = [part[some] if width else part[some[:, None], columns[local]] for part in parts]
            yield Rows(piece, block.start + some, local, own, columns[local])


def _flat_rows(array: Array, shape: tuple[int, ...], block: slice) -> Array:
    """``np.broadcast_to(array, shape).reshape(-1, shape[-1])[block]``, with no large copy."""
    if array.shape == shape and (array.ndim <= 2 or array.flags.c_contiguous):
        return array.reshape(-1, shape[-1])[block]
    if math.prod(array.shape[:-1]) == 1:
        return np.broadcast_to(array.reshape(-1), (block.stop - block.start, shape[-1]))
    rows = np.unravel_index(np.arange(block.start, block.stop), shape[:-1])
    return np.broadcast_to(array, shape)[rows]
