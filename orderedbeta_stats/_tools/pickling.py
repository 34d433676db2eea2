"""Writing pickles, in a format that every later release has to read.

A pickle is a call of ``orderedbeta_stats._restore`` with the format's number, the kind of
object, and its contents. It names nothing else in the package, so everything else may move.
The formats are described in ``docs/development.rst``.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from . import seeds
from .typing import Array, RandomState

_FORMAT = 6
_PACKAGE = "orderedbeta_stats"

#: For each kind, what makes it from the format's number and the contents. The package fills it.
READERS: dict[str, Callable[..., Any]] = {}


def _restore(version: int, kind: str, *contents: Any) -> Any:
    if version > _FORMAT:
        raise ValueError(f"pickle format {version} needs a later release of {_PACKAGE}")
    return READERS[kind](version, *contents)


_restore.__module__ = _PACKAGE


def _stored(value: Any) -> Any:
    if isinstance(value, RandomState):
        return seeds.stored(value)
    if not isinstance(value, np.ndarray):
        return value.item() if isinstance(value, np.generic) else value
    if value.dtype == bool:
        return value.tobytes()
    if value.dtype == object:
        return value.shape, [entry.as_integer_ratio() for entry in value.flat]
    return value.shape, value.astype("<f8", copy=False).tobytes()


def stored(*contents: Any) -> tuple[Any, ...]:
    """The `contents` in forms that do not depend on the version of NumPy.

    An array of numbers becomes its shape and its bytes or fractions, and one of flags its bytes.
    """
    return tuple(map(_stored, contents))


def reduce(kind: str, *contents: Any) -> tuple[Any, ...]:
    """What ``__reduce__`` returns for an object of a `kind` that has a reader."""
    return _restore, (_FORMAT, kind, *stored(*contents))


def unpack(shape: tuple[int, ...], data: Any) -> Array:
    """An array of numbers, from the form in which it was `stored`."""
    if isinstance(data, bytes):
        return np.frombuffer(data, "<f8").astype(float, copy=False).reshape(shape)
    return np.array([Fraction(*ratio) for ratio in data], object).reshape(shape)
