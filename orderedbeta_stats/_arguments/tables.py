"""Arrays with the components on their last axis: parameters, points and exponents."""

import contextlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array, Labels
from .labels import match, warn_if_misaligned
from .numbers import MOST_COMPONENTS, check_shapes, read_only, reals, require


def read(given: Mapping[str, Any], labels: Labels | None, exact: bool) -> list[Array]:
    """The arguments of one call as arrays, with their last axes in the order of the labels."""
    if len(given) > 1:
        warn_if_misaligned(given, labels)
    arrays = []
    for name, value in given.items():
        values, order = match(value, name, labels)
        array = reals(values, name, exact)
        if order is not None:
            array = (np.moveaxis(array, 0, -1) if isinstance(value, Mapping) else array)[..., order]
        arrays.append(array)
    return arrays


def refuse_columns(arrays: Mapping[str, Array]) -> None:
    """Refuse a last axis of length 1, unless another array of the call shows it to be meant."""
    for name, array in arrays.items():
        if array.ndim < 2 or array.shape[-1] != 1:
            continue
        if not any(o.ndim >= array.ndim and o.shape[-1] > 1 for o in arrays.values()):
            raise ValueError(
                f"`{name}` has shape {array.shape}, which looks like a column, but the components "
                f"go along the last axis. For one table, pass it flat: table['name'] and not "
                f"table[['name']], or {name}.ravel(). For one value in each table of a batch, "
                "broadcast it to the batch's full shape"
            )


def broadcast_shape(shapes: Mapping[str, tuple[int, ...]]) -> tuple[int, ...]:
    """The shape to which the leading axes of several named things broadcast."""
    distinct = set(shapes.values()) - {()}
    if len(distinct) < 2:
        return distinct.pop() if distinct else ()
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        listed = ", ".join(f"{shape} for {name}" for name, shape in shapes.items() if shape)
        raise ValueError(f"the batch shapes do not broadcast: {listed}") from None


def parameters(
    a: Any, b: Any, exact: bool, labels: Labels | None = None, n: int = 1
) -> tuple[Array, Array]:
    """Checked, read-only copies of `a` and `b`, of one shape. Two scalars get `n` components."""
    sides = dict(zip("ab", read({"a": a, "b": b}, labels, exact), strict=True))
    refuse_columns(sides)
    for name, side in sides.items():
        if side.shape[-1:] == (0,):
            raise ValueError(f"`{name}` must not be empty, but has shape {side.shape}")
        check_shapes(side, name)
    a, b = sides.values()
    shape = a.shape or b.shape or (n,)
    if a.ndim and b.ndim and a.shape != b.shape:
        lengths = {side.shape[-1] for side in (a, b) if side.shape[1:][-1:] != (1,)}
        if len(lengths) > 1:
            raise ValueError(
                f"`a` and `b` must have the same length, but have shapes {a.shape} and {b.shape}"
            )
        shape = (*broadcast_shape({"`a`": a.shape[:-1], "`b`": b.shape[:-1]}), lengths.pop())
    if shape[-1] > MOST_COMPONENTS:
        raise ValueError(
            f"`a` and `b` have {shape[-1]} components, over the limit of {MOST_COMPONENTS}"
        )
    if labels is not None and len(labels) != shape[-1]:
        raise ValueError(f"there are {len(labels)} `labels`, for {shape[-1]} components")
    a, b = (side.copy() if side.shape == shape else np.full(shape, side) for side in (a, b))
    return read_only(a), read_only(b)


def refuse_batch(shape: tuple[int, ...], what: str) -> None:
    """For the functions that take one table."""
    if shape:
        raise ValueError(
            f"{what} takes one table, not a batch of shape {shape}; index the batch to choose one"
        )


class Form(NamedTuple):
    """What a distribution expects of the arrays that its methods are given."""

    n: int
    labels: Labels | None = None
    exact: bool = False

    def entries(self, given: Mapping[str, Any]) -> list[Array]:
        """Finite arrays, such as counts, whose last axes broadcast to the components."""
        arrays = dict(zip(given, read(given, self.labels, self.exact), strict=True))
        refuse_columns(arrays)
        for name, array in arrays.items():
            if array.shape[-1:] not in ((), (self.n,)) and array.shape[1:][-1:] != (1,):
                raise ValueError(self._why_wrong_length(name, array.shape))
            require(np.abs(array) < np.inf, array, name, "finite")
        return list(arrays.values())

    def _why_wrong_length(self, name: str, shape: tuple[int, ...]) -> str:
        message = (
            f"`{name}` must be a scalar or have shape (..., {self.n}), but has shape {shape}. "
            f"The prior sets the number of levels, and this one has {self.n}"
        )
        if len(shape) > 1 and shape[-2] == self.n:
            return f"{message}; they go along the last axis, so transpose `{name}`"
        return f"{message}; for {shape[-1]}, write ordered_beta([1] * {shape[-1]}, 1)"

    def points(self, value: Any, name: str, scalar: bool = False) -> Array:
        """An array whose last axis has length `n`; if allowed, a `scalar` is repeated."""
        (array,) = read({name: value}, self.labels, self.exact)
        return self._as_points(array, name, scalar)

    def _as_points(self, array: Array, name: str, scalar: bool) -> Array:
        if array.shape == (0,):
            return array.reshape(0, self.n)
        if array.ndim == 0 and (scalar or self.n == 1):
            return np.full(self.n, array)
        if array.shape[-1:] != (self.n,):
            column = ". It looks like a column: pass it flat" * (array.shape[1:][-1:] == (1,))
            raise ValueError(
                f"the last axis of `{name}` must have length {self.n}, but its shape is "
                f"{array.shape}{column}"
            )
        return array

    def limits(self, lower: Any, upper: Any) -> tuple[Array, Array]:
        """The arguments `lower_limit` and `x` of a box."""
        upper, lower = read({"x": upper, "lower_limit": lower}, self.labels, self.exact)
        if upper.shape[1:][-1:] == (1,) and lower.ndim >= upper.ndim and lower.shape[-1] == self.n:
            upper = np.broadcast_to(upper, (*upper.shape[:-1], self.n))
        upper = self._as_points(upper, "x", scalar=True)
        with contextlib.suppress(ValueError):
            if np.broadcast_shapes(lower.shape, upper.shape)[-1] == self.n:
                return lower, upper
        raise ValueError(
            f"`lower_limit` of shape {lower.shape} does not broadcast against `x` of shape "
            f"{upper.shape}"
        )
