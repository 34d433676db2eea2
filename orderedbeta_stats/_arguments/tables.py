"""Arrays with the levels on their last axis: parameters, points and exponents."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._tools import Array, Labels
from .alignment import Alignment, align, one_for_each_table, position
from .labels import Lookup, check_labels, check_number_of_levels, is_integer
from .numbers import MOST_LEVELS, check_shapes, read_only, require
from .options import integer


class _Unset:
    def __repr__(self) -> str:
        return "<unset>"


#: The default of an argument that takes a label, since None may be one.
UNSET: Any = _Unset()


def refuse_columns(arrays: Mapping[str, Array]) -> None:
    """Refuse a last axis of length 1, unless another array of the call shows it to be meant."""
    for name, array in arrays.items():
        if array.ndim < 2 or array.shape[-1] != 1:
            continue
        if not any(o.ndim >= array.ndim and o.shape[-1] > 1 for o in arrays.values()):
            raise ValueError(
                f"`{name}` has shape {array.shape}, which looks like a column, but the levels "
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


def with_batch(batch: tuple[int, ...], **leading: tuple[int, ...]) -> tuple[int, ...]:
    """The shape to which a distribution's `batch` and the `leading` axes of arguments broadcast."""
    named = {f"`{name}`": shape for name, shape in leading.items()}
    return broadcast_shape({"the distribution": batch, **named})


def parameters(
    a: Any, b: Any, exact: bool, labels: Lookup | None = None, n: int = 1
) -> tuple[Array, Array]:
    """Checked, read-only copies of `a` and `b`, of one shape. Two scalars get `n` levels."""
    given = align({"a": a, "b": b}, [labels], exact)
    sides = dict(zip("ab", given.arrays, strict=True))
    refuse_columns(sides)
    for name, side in sides.items():
        if side.shape[-1:] == (0,):
            raise ValueError(f"`{name}` must not be empty, but has shape {side.shape}")
        check_shapes(side, name, given.names(name))
    a, b = sides.values()
    shape = a.shape or b.shape or (n,)
    if a.ndim and b.ndim and a.shape != b.shape:
        lengths = {side.shape[-1] for side in (a, b) if side.shape[1:][-1:] != (1,)}
        if len(lengths) > 1:
            raise ValueError(
                f"`a` and `b` must have the same length, but have shapes {a.shape} and {b.shape}"
            )
        shape = (*broadcast_shape({"`a`": a.shape[:-1], "`b`": b.shape[:-1]}), lengths.pop())
    if shape[-1] > MOST_LEVELS:
        raise ValueError(f"`a` and `b` have {shape[-1]} levels, over the limit of {MOST_LEVELS}")
    if labels is not None and len(labels.labels) != shape[-1]:
        raise ValueError(f"there are {len(labels.labels)} `labels`, for {shape[-1]} levels")
    a, b = (side.copy() if side.shape == shape else np.full(shape, side) for side in (a, b))
    return read_only(a), read_only(b)


def read_levels(levels: Any) -> tuple[int, Any]:
    """The number of a prior's `levels`; and their labels, with what they know of their order."""
    if is_integer(levels):
        return check_number_of_levels(integer(levels, "levels", 1), "levels"), None
    if not (labels := check_labels(levels, "levels")):
        raise ValueError("`levels` must be the labels, or their number, but is empty")
    return len(labels), labels if isinstance(levels, Iterator) else levels


def prior_of_size(n: int) -> str:
    """Advice on making a prior for `n` levels."""
    return f"curve_prior({n}), smooth_prior({n}) or ordered_beta([1] * {n}, 1)"


def refuse_batch(shape: tuple[int, ...], what: str) -> None:
    """For the functions that take one table."""
    if shape:
        raise ValueError(
            f"{what} takes one table, not a batch of shape {shape}; index the batch to choose one"
        )


class LevelIndex(NamedTuple):
    """What a distribution expects of the arrays that its methods are given."""

    n: int
    labels: Lookup | None = None
    exact: bool = False
    names: Lookup | None = None
    absent: Array | None = None

    @property
    def level_labels(self) -> Labels | None:
        """The labels of the levels, as a tuple."""
        return self.labels.labels if self.labels else None

    @property
    def table_names(self) -> Labels | None:
        """The names of the tables, as a tuple."""
        return self.names.labels if self.names else None

    def align(self, given: Mapping[str, Any]) -> Alignment:
        """The arguments of one call, with their last axes in the order of the labels."""
        return align(given, [self.names, self.labels], self.exact)

    def per_table(self, value: Any, name: str) -> Array:
        """An argument whose axes all broadcast against the batch."""
        return align({name: value}, [self.names], self.exact).arrays[0]

    def per_level(self, value: Any, name: str) -> Array:
        """An argument with a finite float for each level, which the tables of a batch share."""
        array = align({name: value}, [self.labels]).arrays[0]
        if array.shape != (self.n,):
            raise ValueError(
                f"`{name}` must have one number for each of the {self.n} levels, but has shape "
                f"{array.shape}"
            )
        require(np.isfinite(array), array, name, "finite", [self.labels and self.labels.labels])
        return array

    def level(self, k: Any, label: Any, place: Any) -> int:
        """The position that the arguments of `marginal` mean."""
        if (k is not UNSET) + (label is not UNSET) + (place is not None) != 1:
            raise TypeError("pass exactly one of `k`, `label` and `position`")
        if place is not None:
            return position(place, self.n, None, "position")
        if label is UNSET:
            return position(k, self.n, self.labels)
        if not self.labels:
            raise ValueError(f"`label` is {label!r}, but the distribution has no `labels`")
        return self.labels.position(label)

    def spell(self, k: int) -> str:
        """How messages call level `k`."""
        return str(self.labels.labels[k] if self.labels else k)

    def named(self, name: Any) -> int:
        """The position that a label means; or if there are no labels, a position."""
        return self.labels.position(name) if self.labels else position(name, self.n, None)

    def entries(self, given: Mapping[str, Any], signed: bool = True) -> Alignment:
        """Finite arrays, such as counts, whose last axes broadcast to the levels."""
        aligned = self.align(given)
        arrays = dict(zip(given, aligned.arrays, strict=True))
        refuse_columns(arrays)
        for name, array in arrays.items():
            if array.shape[-1:] not in ((), (self.n,)) and array.shape[1:][-1:] != (1,):
                rows = {other.shape[-2:-1] for other in arrays.values()}
                raise ValueError(self._why_wrong_length(name, array.shape, array.shape in rows))
            if self.absent is not None:  # Inputs there are ignored.
                with_batch(self.absent.shape[:-1], **{name: array.shape[:-1]})
                arrays[name] = array = np.where(self.absent, 0, array)
            names = aligned.names(name)
            require(np.abs(array) < np.inf, array, name, "finite", names)
            if not signed:
                require(array >= 0, array, name, "non-negative", names)
        aligned.arrays = list(arrays.values())
        return aligned

    def _why_wrong_length(self, name: str, shape: tuple[int, ...], totals: bool) -> str:
        message = (
            f"`{name}` must be a scalar or have shape (..., {self.n}), but has shape {shape}. "
            f"The prior sets the number of levels, and this one has {self.n}"
        )
        if shape[-1] > 1 and self.n in (math.prod(shape[i:]) for i in range(len(shape) - 1)):
            return (
                f"{message}. For the cells of a grid, flatten them row by row: {name}.ravel(), or "
                f"for a batch {name}.reshape(-1, {self.n})"
            )
        if totals:
            return f"{message}. {one_for_each_table(name)}"
        if len(shape) > 1 and shape[-2] == self.n:
            return f"{message}; they go along the last axis, so transpose `{name}`"
        return f"{message}; for {shape[-1]}, write {prior_of_size(shape[-1])}"

    def points(self, value: Any, name: str, scalar: bool = False) -> Array:
        """An array whose last axis has length `n`; if allowed, a `scalar` is repeated."""
        (array,) = self.align({name: value}).arrays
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
        upper, lower = self.align({"x": upper, "lower_limit": lower}).arrays
        if upper.shape[1:][-1:] == (1,) and lower.ndim >= upper.ndim and lower.shape[-1] == self.n:
            upper = np.broadcast_to(upper, (*upper.shape[:-1], self.n))
        upper = self._as_points(upper, "x", scalar=True)
        with contextlib.suppress(ValueError):
            if np.broadcast_shapes(lower.shape, upper.shape)[-1] == self.n:
                return lower, upper
        advice = f". {one_for_each_table('lower_limit')}" * (lower.shape == upper.shape[-2:-1])
        raise ValueError(
            f"`lower_limit` of shape {lower.shape} does not broadcast against `x` of shape "
            f"{upper.shape}{advice}"
        )
