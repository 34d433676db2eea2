"""Rows of unequal length, or with holes, as one array with NaN for what is not there."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._tools import Array
from .labels import is_missing
from .numbers import reals


def _is_row(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def is_ragged(value: Any) -> bool:
    """Whether this is a sequence of rows that NumPy would not read as one array of numbers."""
    has_objects = str(getattr(value, "dtype", "")) == "object"
    rows = isinstance(value, list | tuple) or (has_objects and value.ndim == 1)
    if not (rows and len(value) and all(map(_is_row, value))):
        return False
    return len(set(map(len, value))) > 1 or not isinstance(value, list | tuple)


def padded(value: Any, name: str, names: Any) -> Array:
    """An array of floats, with NaN for whatever is masked, missing, or past the end of a row."""
    if is_ragged(value):
        lengths = np.array(list(map(len, value)))
        result = np.full((len(value), lengths.max()), np.nan)
        is_filled = np.arange(lengths.max()) < lengths[:, None]
        result[is_filled] = padded(list(_entries(value)), name, ())
        return result
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, padded(value.filled(0), name, names))
    try:
        return reals(value, name, False, names)
    except TypeError:
        array = np.array(value, object)
        is_hole = np.vectorize(lambda item: np.ndim(item) == 0 and is_missing(item), otypes=[bool])
        holes = is_hole(array)
        return reals(np.where(holes, np.nan, array), name, False, names)


def _entries(rows: Any) -> Iterator[Any]:
    for row in rows:
        yield from row.tolist() if isinstance(row, np.ndarray) else row
