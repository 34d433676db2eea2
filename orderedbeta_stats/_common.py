"""Type aliases and small tools that several layers use."""

import functools
import inspect
import warnings
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# For the Taylor path's estimates of time: about how often these evaluate a marginal.
EVALUATIONS_PER_QUANTILE = 12
EVALUATIONS_PER_ENTROPY = 60

#: Numbers per block, so that temporaries stay in the cache.
BLOCK = 2**14

#: Up to this many numbers, temporaries take too little memory to matter.
LARGE = 2**16

_P = ParamSpec("_P")
_R = TypeVar("_R")


def quiet(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Run `function` with NumPy's floating-point warnings off.

    Underflow and ``log(0)`` are ordinary values here. ``np.errstate`` is a decorator
    too, but before NumPy 2 it keeps the old state on itself, which threads then share.
    """

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


def blocks(total: int, size: int) -> Iterator[slice]:
    """Cover ``range(total)`` with slices of `size` items, or of one if `size` is 0."""
    size = max(size, 1)
    return (slice(start, min(start + size, total)) for start in range(0, total, size))


def eighths(total: int, width: int = 1) -> Iterator[slice]:
    """Blocks of items, each of `width` numbers, whose temporaries are small beside them all."""
    return blocks(total, max(-(-total // 8), LARGE // max(width, 1)))


def warn(message: str) -> None:
    """Issue a `RuntimeWarning` that points at the caller's line, outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(
        ("orderedbeta_stats", "scipy", "functools")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def diagonal_shape(shapes: Array) -> Fraction:
    """The shape s for which ``x**(s - 1)`` is the product of all ``x**(shapes - 1)``."""
    return sum(map(Fraction, shapes.tolist()), Fraction(1 - len(shapes)))
