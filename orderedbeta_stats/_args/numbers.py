"""Checks and conversions of what callers pass in, done once at the boundary."""

import contextlib
import math
import operator
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._typing import Array

# The range over which the accuracy contract is tested. It leaves room beyond 1e-6 and
# 1e9, so that a prior added to a billion trials is still inside.
SMALLEST_SHAPE = 1e-8
LARGEST_SHAPE = 1e10
MOST_COMPONENTS = 10_000

RandomState = np.random.Generator | np.random.RandomState
Seed = int | np.integer[Any] | RandomState | None


def reals(value: Any, name: str, exact: bool = False) -> Array:
    """Convert to a float64 array or, if `exact`, to fractions (but for NaN and infinities)."""
    if np.ma.is_masked(value):
        where = _index(np.ma.getmaskarray(value))
        raise ValueError(f"{name}{where} is masked; `{name}` must have no masked entries")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"`{name}` must be a rectangular array of numbers: {error}") from None
    kind = array.dtype.kind
    if kind == "c":
        where = _index(array.imag != 0) if array.imag.any() else ""
        raise TypeError(f"`{name}` must be real, but {name}{where} is complex")
    if kind not in "biufOUS":
        raise TypeError(f"`{name}` must hold real numbers, not {array.dtype}")
    if kind in "biuf" and not exact:
        return array.astype(float, copy=False)

    array = np.asarray(value, object)
    result = np.empty(array.shape, object if exact else float)
    for index, item in np.ndenumerate(array):
        try:
            result[index] = _fraction(item) if exact else _float(item)
        except (TypeError, ValueError, ArithmeticError):
            hint = "" if exact or not isinstance(item, str) else " (strings need `dps`)"
            where = str(list(index)) if index else ""
            raise TypeError(
                f"`{name}` must hold real numbers, but {name}{where} is {item!r}{hint}"
            ) from None
    return result


def _float(item: Any) -> float:
    if isinstance(item, str | bytes | complex | np.complexfloating):
        raise TypeError
    try:
        return float(item)
    except OverflowError:
        return math.inf if item > 0 else -math.inf


def _fraction(item: Any) -> Fraction | float:
    if hasattr(item, "_mpf_") and item._mpf_[1]:
        sign, mantissa, exponent, _ = item._mpf_
        return (-1) ** sign * int(mantissa) * Fraction(2) ** exponent
    if isinstance(item, np.integer):
        return Fraction(int(item))
    if isinstance(item, str | int | Fraction | Decimal):
        try:
            return Fraction(item)
        except (ValueError, OverflowError):
            item = float(item)
    item = _float(item)
    return Fraction(item) if math.isfinite(item) else item


def _index(flags: Array) -> str:
    """The first flagged position, as a subscript."""
    return str(np.argwhere(flags)[0].tolist()) if flags.ndim else ""


def require(good: Array, values: Array, name: str, rule: str) -> None:
    """Raise a `ValueError` that names the first of `values` that is not `good`."""
    if not good.all():
        bad = ~np.asarray(good)
        raise ValueError(f"`{name}` must be {rule}, but {name}{_index(bad)} is {values[bad][0]}")


def check_shapes(values: Array, name: str) -> None:
    """Check that shape parameters are within the supported range."""
    # The slack admits the limit written as a decimal, where floats round it up.
    good = (values >= SMALLEST_SHAPE * (1 - 1e-15)) & (values <= LARGEST_SHAPE)
    if not np.all(good):
        require(np.asarray((values > 0) & (values < np.inf)), values, name, "positive and finite")
        rule = f"within the supported limits [{SMALLEST_SHAPE:g}, {LARGEST_SHAPE:g}]"
        require(np.asarray(good), values, name, rule)


def parameters(a: ArrayLike, b: ArrayLike, exact: bool) -> tuple[Array, Array]:
    """Checked, read-only copies of `a` and `b`, as vectors of one length."""
    sides = reals(a, "a", exact), reals(b, "b", exact)
    for name, side in zip("ab", sides, strict=True):
        if side.ndim > 1:
            raise ValueError(f"`{name}` must be a scalar or a vector, but has shape {side.shape}")
        if not side.size:
            raise ValueError(f"`{name}` must not be empty, but has shape {side.shape}")
        if side.size > MOST_COMPONENTS:
            raise ValueError(
                f"`{name}` has {side.size} components, over the limit of {MOST_COMPONENTS}"
            )
        check_shapes(side, name)
    if sides[0].ndim and sides[1].ndim and sides[0].shape != sides[1].shape:
        raise ValueError(
            "`a` and `b` must have the same length, "
            f"but have shapes {sides[0].shape} and {sides[1].shape}"
        )
    n = max(side.size for side in sides)
    return read_only(np.full(n, sides[0])), read_only(np.full(n, sides[1]))


def read_only(array: Array) -> Array:
    """Lock `array` against writing, and return it."""
    array.flags.writeable = False
    return array


def vector(value: ArrayLike, name: str, n: int, exact: bool = False) -> Array:
    """A finite scalar or vector, as a vector of length `n`."""
    array = reals(value, name, exact)
    if array.shape not in ((), (n,)):
        raise ValueError(
            f"`{name}` must be a scalar or have shape ({n},), but has shape {array.shape}"
        )
    require(np.asarray(np.abs(array) < np.inf), array, name, "finite")
    return np.full(n, array)


def counts(
    successes: ArrayLike,
    trials: ArrayLike | None,
    failures: ArrayLike | None,
    n: int,
    exact: bool,
) -> tuple[Array, Array]:
    """Vectors of successes and failures."""

    def checked(value: ArrayLike, name: str) -> Array:
        array = vector(value, name, n, exact)
        require(array >= 0, array, name, "non-negative")
        return array

    if failures is not None and trials is None:
        return checked(successes, "successes"), checked(failures, "failures")
    if trials is None or failures is not None:
        raise TypeError("pass exactly one of `trials` and `failures`")
    won, total = checked(successes, "successes"), checked(trials, "trials")
    if (won > total).any():
        i = int(np.argmax(won > total))
        raise ValueError(
            "`successes` must not exceed `trials`, "
            f"but successes[{i}] is {won[i]} and trials[{i}] is {total[i]}"
        )
    return won, total - won


def points(value: ArrayLike, name: str, n: int, exact: bool, scalar: bool = False) -> Array:
    """An array whose last axis has length `n`; if allowed, a `scalar` is repeated."""
    array = reals(value, name, exact)
    if array.shape == (0,):
        return array.reshape(0, n)
    if array.ndim == 0 and (scalar or n == 1):
        return np.full(n, array)
    if array.shape[-1:] != (n,):
        raise ValueError(
            f"the last axis of `{name}` must have length {n}, but its shape is {array.shape}"
        )
    return array


def lower_limits(value: ArrayLike, upper: tuple[int, ...], exact: bool) -> Array:
    """Lower limits that broadcast against upper limits of the shape `upper`."""
    array = reals(value, "lower_limit", exact)
    with contextlib.suppress(ValueError):
        if np.broadcast_shapes(array.shape, upper)[-1] == upper[-1]:
            return array
    raise ValueError(
        f"`lower_limit` of shape {array.shape} does not broadcast against `x` of shape {upper}"
    )


def integer(value: Any, name: str, least: int | None = None) -> int:
    """An integer that is at least `least`."""
    try:
        if isinstance(value, bool):
            raise TypeError
        result = operator.index(value)
    except TypeError:
        raise TypeError(f"`{name}` must be an integer, but is {value!r}") from None
    if least is not None and result < least:
        raise ValueError(f"`{name}` must be at least {least}, but is {result}")
    return result


def flag(value: Any, name: str) -> bool:
    """A boolean; strings such as ``"increasing"`` would otherwise count as true."""
    if not (isinstance(value, int | np.integer | np.bool_) and value in (0, 1)):
        raise TypeError(f"`{name}` must be True or False, but is {value!r}")
    return bool(value)


def choice(value: Any, name: str, options: tuple[str, ...]) -> str:
    """One of the strings `options`."""
    if not (isinstance(value, str) and value in options):
        raise ValueError(f"`{name}` must be one of {options}, but is {value!r}")
    return str(value)


def sample_shape(size: Any) -> tuple[int, ...]:
    """The `size` of a sample as a shape."""
    if size is None:
        return ()
    return tuple(integer(length, "size", 0) for length in (size if np.ndim(size) else [size]))


def global_random_state() -> np.random.RandomState:
    """The state behind `numpy.random.seed`."""
    return np.random.mtrand._rand


def random_state(seed: Any, name: str) -> RandomState:
    """A source of random numbers, by SciPy's rules."""
    if seed is None or seed is np.random:
        return global_random_state()
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return seed
    if isinstance(seed, int | np.integer) and 0 <= seed < 2**32:
        return np.random.RandomState(seed)
    raise ValueError(
        f"`{name}` must be None, an integer in [0, 2**32), a RandomState or a Generator, "
        f"but is {seed!r}"
    )
