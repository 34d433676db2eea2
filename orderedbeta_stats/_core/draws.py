"""A quantity that is known through joint random draws."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .. import _arguments
from .._arguments import LevelIndex, Lookup
from .._numerics import effective_size
from .._tools import LARGE, Array, DataFrame, Index, Labels, blocks, paced, pickling, quiet
from .estimates import Estimates
from .frames import Dimension, frame, optional
from .labelled_axes import ByLabel, broadcast_axes, indexed_axes


class Source(NamedTuple):
    """One run of a sampler. Only the draws of one run belong together."""

    token: bytes
    #: How many Markov chains the draws come from, one after another; 0 if they are independent.
    chains: int

    @classmethod
    def new(cls, chains: int = 0) -> Source:
        return cls(uuid.uuid4().bytes, chains)


def quantiles(values: Array, q: Sequence[float]) -> Array:
    """Quantiles over the first axis. Between an infinite draw and another, the nearer counts."""
    result = np.quantile(values, q, axis=0)
    if np.isinf(values).any():
        result = np.where(np.isnan(result), np.quantile(values, q, 0, method="nearest"), result)
    return result


class Draws(Estimates, NDArrayOperatorsMixin):
    """A quantity of some `shape`, known through `size` joint random draws.

    `sample` returns one, and so do the members of a `MonotoneFit`. Its results are simulated, and
    `summary` shows their Monte Carlo error.

    Operators and NumPy's ufuncs act on each draw, and give another `Draws`. A plain array
    broadcasts against `shape`, and a Series or a dict is matched by label. ``[...]`` indexes the
    quantity, not the draws. Draws from two calls of `sample`, or from two fits, cannot be combined.

    Examples
    --------
    >>> from orderedbeta_stats import curve_prior
    >>> prices = [5, 10, 20]
    >>> posterior = curve_prior(prices, decreasing=True).update([60, 45, 10], trials=100)
    >>> demand = posterior.sample(rng=0)
    >>> (demand * prices).argmax_pmf().round(1)  # The chance that each price earns the most.
    array([0., 1., 0.])
    >>> print(f"{(demand.loc[10] > 0.45).mean():.1f}")
    0.5
    """

    __module__ = "orderedbeta_stats"
    __iter__ = None  # Indexing alone would make it iterable.
    __pandas_priority__ = 5000  # A Series or a frame leaves the arithmetic to this class.

    _values: Array
    _axes: tuple[Dimension, ...]
    _source: Source

    def __init__(self, *_: Any, **__: Any) -> None:
        raise TypeError("`Draws` are made by `sample`, and by the members of a `MonotoneFit`")

    @staticmethod
    def _of(values: Array, axes: Sequence[Dimension], source: Source) -> Draws:
        result = object.__new__(Draws)
        result._values, result._axes = _arguments.read_only(values.view()), tuple(axes)
        result._source = source
        return result

    def __repr__(self) -> str:
        return f"<{self.size} simulated draws of shape {self.shape}>"

    def __reduce__(self) -> tuple[Any, ...]:
        values, axes = self.values, list(map(tuple, self._axes))
        return pickling.reduce("draws", 1.0 * values, values.dtype.name, axes, *self._source)

    def __bool__(self) -> NoReturn:
        raise TypeError("draws are neither true nor false; `mean()` is the share that are true")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype)

    @property
    def values(self) -> Array:
        """The read-only array, with the draws on its first axis."""
        return self._values

    @property
    def size(self) -> int:
        """The number of draws."""
        return len(self._values)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the quantity, which leaves out the axis of the draws."""
        return self._values.shape[1:]

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The axes of `shape` before the last."""
        return self.shape[:-1]

    @property
    def _indexer(self) -> LevelIndex:
        names = [axis.labels for axis in self._axes if axis.title == "table"]
        labels = [axis.labels for axis in self._axes if axis.title != "table"]
        first, last = (Lookup(own[-1]) if own and own[-1] else None for own in (names, labels))
        return LevelIndex((1, *self.shape)[-1], last, False, first)

    @property
    def loc(self) -> ByLabel:
        """Select by name along the first labelled axis. A tuple goes on to the next axes."""
        return ByLabel(self, self._axes)

    def __getitem__(self, index: Any) -> Draws:
        places = np.arange(math.prod(self.shape)).reshape(self.shape)[index]
        axes = indexed_axes(self._axes, index, np.ndim(places))
        values = self._columns(np.ravel(places)).reshape(self.size, *np.shape(places))
        return self._of(values, axes, self._source)

    def _columns(self, some: Index) -> Array:
        """The draws of some entries of the flattened quantity."""
        return self._values.reshape(self.size, -1)[:, some]

    def _blocks(self) -> Iterator[tuple[slice, Array]]:
        spans = list(blocks(math.prod(self.shape), 16 * LARGE // self.size))
        for block in paced(spans, "there are many rows, and each has all the draws"):
            yield block, self._columns(block).astype(float, copy=False)

    @quiet
    def _each(self, compute: Callable[[Array], Any], count: int = 1) -> Array:
        """So many figures of each entry, from a function of columns of draws."""
        result = np.empty((count, math.prod(self.shape)))
        for block, values in self._blocks():
            result[:, block] = compute(values)
        return result.reshape(count, *self.shape)

    def mean(self) -> Array:
        """The mean over the draws. For a condition, that is its probability."""
        return self._each(lambda values: values.mean(axis=0))[0]

    def std(self) -> Array:
        """The standard deviation over the draws."""
        return self._each(lambda values: values.std(axis=0))[0]

    def median(self) -> Array:
        """The median over the draws."""
        return self._each(lambda values: quantiles(values, [0.5]))[0]

    def interval(self, confidence: float = 0.95) -> tuple[Array, Array]:
        """The two ends of an interval that leaves out as many of the draws below as above."""
        tail = _arguments.tail_of(confidence)
        low, high = self._each(lambda values: quantiles(values, [tail, 1 - tail]), 2)
        return low, high

    def summary(self, confidence: float = 0.95) -> DataFrame:
        """A labelled table. It needs pandas, the extra ``table``.

        It has the columns ``mean``, ``sd``, ``median``, ``lower`` and ``upper``. Then come
        ``mcse``, the Monte Carlo standard error of the mean, and ``ess``, the number of independent
        draws that these are worth.
        """
        tail, chains = _arguments.tail_of(confidence), self._source.chains

        def figures(values: Array) -> list[Array]:
            sd, ends = values.std(axis=0), quantiles(values, [0.5, tail, 1 - tail])
            worth = effective_size(values, chains) if chains else np.full(len(sd), self.size)
            worth = np.where(np.isnan(ends[0]), np.nan, worth)
            return [values.mean(axis=0), sd, *ends, sd / np.sqrt(worth), worth]

        names = "mean", "sd", "median", "lower", "upper", "mcse", "ess"
        table = frame("summary", dict(zip(names, self._each(figures, 7), strict=True)), self._axes)
        has_levels = any(axis.title == "level" for axis in self._axes)
        return table[table["median"].notna().to_numpy()] if has_levels else table

    @quiet
    def _winners(self, sign: int) -> Array:
        if not self.shape:
            raise ValueError(
                "these draws are of one number, so there is nothing to compare it with"
            )
        values = sign * self.values.astype(float)
        wins = values == np.fmax.reduce(values, axis=-1, keepdims=True)
        return (wins / wins.sum(axis=-1, keepdims=True)).mean(axis=0)

    def argmax_pmf(self) -> Array:
        """The chance that each entry of the last axis is the largest. Ties share it equally."""
        return self._winners(1)

    def argmin_pmf(self) -> Array:
        """The chance that each entry of the last axis is the smallest. Ties share it equally."""
        return self._winners(-1)

    def apply(self, function: Callable[[Array], Any]) -> Draws:
        """Pass `values` to a function that keeps the first axis, such as a sum over the last.

        The labels stay if the shape does, or if it has plainly lost only its last axes.
        """
        values = np.asarray(function(self.values.copy()))
        if values.shape[:1] != (self.size,):
            raise ValueError(
                f"`function` must keep the {self.size} draws on the first axis, but its result has "
                f"the shape {values.shape}. Give it an axis, as in lambda v: v.sum(axis=-1)"
            )
        shape = values.shape[1:]
        is_start = shape == self.shape[: len(shape)] != self.shape[-len(shape) :]
        kept = shape == self.shape or is_start
        axes = self._axes[: len(shape)] if kept else [Dimension()] * len(shape)
        return self._of(values, axes, self._source)

    @quiet
    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if options.get("out", (None,))[0] is self:  # ``draws *= 2`` makes new draws.
            del options["out"]
        if ufunc is np.matmul and inputs[0] is self and self.shape and np.ndim(inputs[1]) == 1:
            return (self * inputs[1]).apply(lambda values: values.sum(axis=-1))
        if method != "__call__" or ufunc.signature or options.keys() & {"out", "where"}:
            raise TypeError(f"draws take {ufunc.__name__} only entry by entry; use `apply`")
        drawn = [value for value in inputs if isinstance(value, Draws)]
        if any(other._source != self._source for other in drawn):
            raise ValueError(
                "these draws come from separate calls of `sample`, or from separate fits. Pairing "
                "them would lose their correlation, or invent one if the seeds are equal. Sample "
                "once, from a batch that has all the groups, and select each with `loc`"
            )
        operands = [value if isinstance(value, Draws) else self._plain(value) for value in inputs]
        try:
            shape = np.broadcast_shapes(*map(np.shape, operands))
        except ValueError:
            shapes = " and ".join(str(np.shape(value)) for value in operands)
            raise ValueError(
                f"the shapes {shapes} do not broadcast, the draws left aside"
            ) from None
        arrays = [
            own.values.reshape(own.size, *[1] * (len(shape) - len(own.shape)), *own.shape)
            if isinstance(own, Draws)
            else own
            for own in operands
        ]
        axes = broadcast_axes([(own._axes, own.shape) for own in drawn], shape)
        found = ufunc(*arrays, **options)
        if ufunc.nout > 1:
            return tuple(self._of(values, axes, self._source) for values in found)
        return self._of(found, axes, self._source)

    def _plain(self, value: Any) -> Any:
        """An operand that was not drawn, in the order of the labels if it has any."""
        if not _arguments.unpack(value).axes:
            return value if np.isscalar(value) else np.asarray(value)
        targets = [Lookup(axis.labels) if axis.labels else None for axis in self._axes]
        return _arguments.align({"operand": value}, targets).arrays[0]

    def to_xarray(self, name: str = "rate") -> Any:
        """An `xarray.DataArray` with the axes ``chain`` and ``draw`` first, as ArviZ takes it.

        Independent draws are dealt into four chains, if their number allows.
        """
        chains = whole_chains(self.size, self._source.chains or 4)
        dims: list[str] = []
        coords = {}
        for i, (title, labels) in enumerate(self._axes):
            dims.append(f"dim_{i}" if title in (None, name, "chain", "draw", *dims) else str(title))
            if labels:
                coords[dims[-1]] = _coordinates(labels)
        coords |= {"chain": np.arange(chains), "draw": np.arange(self.size // chains)}
        values = self.values.reshape(chains, self.size // chains, *self.shape).copy()
        xarray = optional("xarray", "to_xarray")
        return xarray.DataArray(values, coords, ["chain", "draw", *dims], name)


def whole_chains(size: int, most: int) -> int:
    """The largest number of chains, up to `most`, among which so many draws divide evenly."""
    return next(count for count in range(min(most, size), 0, -1) if size % count == 0)


def _coordinates(labels: Labels) -> Any:
    """ArviZ cannot select by a tuple, so those become text."""
    return [", ".join(map(str, own)) if isinstance(own, tuple) else own for own in labels]


class DrawsInBlocks(Draws):
    """Draws that are computed for some entries at a time, because all may not fit in memory."""

    def __init__(
        self,
        compute: Callable[[Index], Array],
        size: int,
        count: int,
        axis: Dimension,
        source: Source,
    ) -> None:
        self._compute, self._axes, self._source = compute, (axis,), source
        self._values = np.broadcast_to(np.nan, (size, count))

    def _columns(self, some: Index) -> Array:
        return self._compute(some)

    @property
    def values(self) -> Array:
        result = np.empty(self._values.shape)
        for block, values in self._blocks():
            result[:, block] = values
        return _arguments.read_only(result)
