"""Checked parameters with their order and their engine.

Callers see *levels* and a batch of any shape. Engines see *variables*, where tied
levels have become one, and a flat list of *tables*. This is the one place that knows both.
Nor do engines see absent levels: a batch that has some falls into *pieces*, which are models
without any.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .... import _arguments, _orders
from ...._arguments import SMALLEST_SHAPE, LevelIndex, Lookup
from ...._core import flat_tables
from ...._orders import Order, Smoothing
from ...._tools import Array, CachePolicy, Labels, cached_property, groups, patterns, pooled_shapes
from ..chebyshev import ChebyshevEngine
from ..protocols import Engine
from . import absent as absent_levels
from . import smoothing as smoothings

# A message names up to this many tied levels.
_SHOWN_LEVELS = 12

# An order that can only be sampled may have this many inequalities.
_MOST_PAIRS = 100_000


class Options(NamedTuple):
    """The checked keywords, other than the order."""

    decreasing: bool
    method: str
    dps: int | None
    #: Whether the order is the default chain of labels that fall, which counts may refute.
    falling_labels: bool = False
    #: A batch that keeps all that it solves must be no larger than `Joint.block_size`.
    keep: CachePolicy = CachePolicy.LITTLE


class Piece(NamedTuple):
    """Some `tables` of a batch as a `model` of their own, with just their present `columns`."""

    model: Model
    tables: Array
    columns: Array


class Model:
    """What a frozen distribution and its marginals share, tables included.

    The `order` is the one that holds, with `decreasing` already applied. Any `absent` levels have
    shapes of 1, which add nothing to a tie. A batch with one axis may have `names`. Any
    `smoothing` has a last axis for the pairs of the order's graph, and broadcasts to the batch.
    """

    def __init__(
        self,
        a: Array,
        b: Array,
        order: Order,
        options: Options,
        absent: Array | None = None,
        names: Labels | None = None,
        smoothing: Array | None = None,
    ) -> None:
        self.absent, self.names, self.smoothing = absent, names, smoothing
        self.a, self.b, self.order, self.options = a, b, order, options
        self.n, self.batch_shape, self.exact = a.shape[-1], a.shape[:-1], options.dps is not None
        self.graph, self.bounds, self.labels = order._graph, order._bounds, order._labels
        #: Each level's variable, and each variable's first level.
        self.variables, self.firsts = order._variables, order._firsts
        self.tied = self.graph.n < self.n
        labels, named = (Lookup(own) if own else None for own in (self.labels, names))
        self.indexer = LevelIndex(self.n, labels, self.exact, named, absent)
        #: The shapes of the variables, with a row for each table.
        self.shapes = self.pooled(a, "a"), self.pooled(b, "b")
        #: The smoothing as engines take it; None if there is none, or if it is all 0.
        self.links = None
        if smoothing is not None and smoothing.any():
            self.links = Smoothing(np.array(self.graph.pairs), self._smoothing_rows())
        #: Why there is no engine, if the order is too large for one.
        self.refusal = _orders.refusal(self.graph)
        if self.refusal and len(self.graph.pairs) > _MOST_PAIRS:
            raise ValueError(
                f"the order has {len(self.graph.pairs):,} inequalities that no others imply, over "
                f"the limit of {_MOST_PAIRS:,}"
            )
        if not self.refusal or options.method == "taylor":
            _ = self.engine  # Its own checks belong to this call.

    @cached_property
    def engine(self) -> Engine:
        """The engine of the chosen method."""
        if self.options.method != "taylor":
            return self.float_engine
        from ..taylor import TaylorEngine  # Loads mpmath, which most users never need.

        return TaylorEngine(*self.shapes, self.graph, self.bounds, self.links, self.options.dps)

    @classmethod
    def of(
        cls,
        a: ArrayLike,
        b: ArrayLike,
        order: Any = None,
        labels: Any = None,
        decreasing: bool = False,
        method: str = "chebyshev",
        dps: int | None = None,
        smoothing: Any = None,
    ) -> Model:
        """The model for a caller's arguments."""
        method = _arguments.choice(method, "method", ("chebyshev", "taylor"))
        if dps is not None and method != "taylor":
            raise ValueError(f"`dps` needs method='taylor', but `method` is {method!r}")
        dps = None if dps is None else _arguments.integer(dps, "dps", 1)
        decreasing, given = _arguments.flag(decreasing, "decreasing"), labels
        labels = _arguments.check_labels(labels)
        n = len(labels) if labels else 1 if order is None else _orders.size_of(order)
        lookup = None if labels is None else Lookup(labels)
        a, b = _arguments.parameters(a, b, dps is not None, lookup, n)
        order, falling = _orders.of_levels(order, a.shape[-1], lookup, given, decreasing)
        if smoothing is not None:
            indexer = LevelIndex(order._n, lookup, dps is not None)
            smoothing = smoothings.read(smoothing, order, indexer)
        return cls(a, b, order, Options(decreasing, method, dps, falling), None, None, smoothing)

    def with_shapes(
        self,
        a: Array,
        b: Array,
        absent: Array | None = None,
        names: Labels | None = None,
        smoothing: Array | None = None,
        keep: CachePolicy = CachePolicy.LITTLE,
    ) -> Model:
        """A model like this one, which takes over the checked `a`, `b` and any `smoothing`."""
        if absent is not None:
            absent = np.broadcast_to(absent, a.shape) if absent.any() else None
        if absent is not None:
            _arguments.refuse_empty_tables(absent, names)
            a, b = (np.where(absent, side.flat[0] ** 0, side) for side in (a, b))
        a, b = _arguments.read_only(a), _arguments.read_only(b)
        smoothing = self.smoothing if smoothing is None else smoothing
        options = self.options._replace(keep=keep) if keep != self.options.keep else self.options
        return Model(a, b, self.order, options, absent, names, smoothing)

    def rearranged(self, source: Array, order: Order, reflected: bool = False) -> Model:
        """The model of the levels `source`, which have this `order`; or of 1 less each."""
        a, b = (_arguments.read_only(side[..., source]) for side in (self.a, self.b))
        absent = None if self.absent is None else self.absent[..., source]
        smoothing = self.smoothing
        if smoothing is not None:
            smoothing = smoothings.moved(smoothing, self.order, order, source.argsort())
        options = self.options._replace(falling_labels=False)
        a, b = (b, a) if reflected else (a, b)
        return Model(a, b, order, options, absent, self.names, smoothing)

    def _smoothing_rows(self) -> Array:
        assert self.smoothing is not None
        rows = np.broadcast_to(self.smoothing, (*self.batch_shape, len(self.graph.pairs)))
        return rows.reshape(len(self.shapes[0]), len(self.graph.pairs))

    def _own_smoothing(self, tables: Array) -> Array | None:
        """The smoothing of some `tables`, or None if all tables have the same."""
        if self.smoothing is None or self.smoothing.ndim == 1:
            return None
        return self._smoothing_rows()[tables]

    def select(self, index: Any) -> Model:
        """The tables that a NumPy index of the batch selects."""
        tables = flat_tables((*self.batch_shape, 1))
        (tables,), names = _arguments.select(index, [tables], self.names)
        return self.take(tables[..., 0], names=names)

    def take(
        self,
        tables: Array,
        absent: Array | None = None,
        names: Labels | None = None,
        keep: CachePolicy = CachePolicy.LITTLE,
    ) -> Model:
        """The batch of some `tables`, by their flat indices. They may get other `absent` levels."""
        a, b = (side.reshape(-1, self.n)[tables] for side in (self.a, self.b))
        if absent is None and self.absent is not None:
            absent = self.absent.reshape(-1, self.n)[tables]
        return self.with_shapes(a, b, absent, names, self._own_smoothing(tables), keep)

    def without(self, absent: Array, shape: tuple[int, ...]) -> tuple[Model, Array]:
        """Each distinct pair of a table and a row of `absent`; and those of a broadcast `shape`."""
        tables = np.broadcast_to(flat_tables(self.batch_shape), shape).ravel()
        absent = absent if self.absent is None else absent | self.absent
        distinct, which = patterns(np.broadcast_to(absent, (*shape, self.n)).reshape(-1, self.n))
        pairs, index = np.unique(tables * len(distinct) + which, return_inverse=True)
        tables, which = np.divmod(pairs, len(distinct))
        return self.take(tables, distinct[which]), index.reshape(shape)

    @cached_property
    def pieces(self) -> list[Piece]:
        """The tables by the order that remains in them."""
        assert self.absent is not None
        result, absent = [], self.absent.reshape(-1, self.n)
        for order, tables, columns in absent_levels.pieces(absent, self.order):
            a, b = (side.reshape(-1, self.n)[tables[:, None], columns] for side in (self.a, self.b))
            smoothing = self.links and absent_levels.smoothing(
                self.links.values[tables], self.order, order, columns
            )
            result.append(Piece(_PieceModel(a, b, order, smoothing, self, tables), tables, columns))
        return result

    @cached_property
    def homes(self) -> Array:
        """Rows: each table's piece, and its place there."""
        result = np.empty((2, len(self.shapes[0])), np.intp)
        for number, (_, tables, _) in enumerate(self.pieces):
            result[0, tables], result[1, tables] = number, np.arange(len(tables))
        return result

    def gather(self, compute: Callable[[Model], Array], axes: int = 0, fill: float = np.nan) -> Any:
        """A result in the shape of the batch, from one with a row for each table of a model.

        Its last `axes` run over the variables. They come to run over the levels, and get `fill`
        where those are absent.
        """
        if self.absent is None:
            values = compute(self)
            for axis in range(-axes, 0):
                values = self.by_level(values, axis)
            return values.reshape(self.batch_shape + values.shape[1:])[()]
        result = None
        for model, tables, columns in self.pieces:
            values = model.gather(compute, axes)
            if result is None:
                shape = len(self.shapes[0]), *values.shape[1 : values.ndim - axes], *[self.n] * axes
                full = self.engine.full if self.exact else partial(np.full, dtype=float)
                result = full(shape, fill)
            if axes == 2:
                result[tables[:, None, None], columns[:, :, None], columns[:, None]] = values
            elif axes:
                np.moveaxis(result, -1, 1)[tables[:, None], columns] = np.moveaxis(values, -1, 1)
            else:
                result[tables] = values
        assert result is not None
        return result.reshape(self.batch_shape + result.shape[1:])[()]

    def locate(self, tables: Array, levels: Array) -> tuple[list[Model], Array, Array, Array]:
        """Models with no absent levels; and each table's model, place and `levels` there.

        A level that is absent, or -1, becomes -1.
        """
        if self.absent is None:
            return [self], 0 * tables, tables, levels
        columns = np.where(levels < 0, -1, self._columns[tables, levels])
        homes, places = self.homes[:, tables]
        return [piece.model for piece in self.pieces], homes, places, columns

    @cached_property
    def _columns(self) -> Array:
        """Each level's place in its piece, or -1."""
        assert self.absent is not None
        return np.where(self.absent, -1, (~self.absent).cumsum(axis=-1) - 1).reshape(-1, self.n)

    def having(self, levels: list[int]) -> Iterator[tuple[Model, Array, list[int]]]:
        """Models of the tables that have some `levels`, those tables, and the places."""
        if self.absent is None:
            yield self, np.arange(len(self.shapes[0])), levels
            return
        for model, tables, _ in self.pieces:
            (kept,) = np.nonzero(~self.absent.reshape(-1, self.n)[tables][:, levels].any(axis=1))
            own = self._columns[tables[kept]][:, levels]
            places, which = np.unique(own, axis=0, return_inverse=True)
            for kind, some in groups(which.ravel()):
                part = model if len(some) == len(tables) else model.take(kept[some])
                yield part, tables[kept[some]], places[kind].tolist()

    def pooled(self, shapes: Array, name: str) -> Array:
        """The shapes of the variables, as rows. A tie must leave a proper distribution."""
        rows = shapes.reshape(-1, self.n)
        if not self.tied:
            return rows
        result = pooled_shapes(rows, self.variables)
        improper = np.asarray(result < SMALLEST_SHAPE * (1 - 1e-7), bool)
        if improper.any():
            table, variable = np.argwhere(improper)[0]
            members = (self.variables == variable).nonzero()[0].tolist()
            names = " = ".join(map(self.indexer.spell, members[:_SHOWN_LEVELS]))
            where = self.where(table)
            raise ValueError(
                f"the tie {names} is improper{where}: its shape sum({name}) - m + 1 is "
                f"{float(result[table, variable]):g} for its m = {len(members)} levels, and "
                f"must be at least {SMALLEST_SHAPE:g}. "
                "A Jeffreys prior cannot be tied; shapes of 1 can"
            )
        return result

    def where(self, table: int) -> str:
        """How messages name a table of a batch."""
        return _arguments.table_name(table, self.batch_shape, self.names)

    @cached_property
    def float_engine(self) -> ChebyshevEngine:
        """The Chebyshev engine, which makes the random draws under either method."""
        if self.refusal:
            raise ValueError(self.refusal)
        (a, b), links = self.shapes, self.links
        if self.exact:
            a, b = a.astype(float), b.astype(float)
            links = links and links._replace(values=links.values.astype(float))
        return ChebyshevEngine(a, b, self.graph, self.bounds, links, self.options.keep)

    def refuse_smoothing(self, what: str, remedy: str) -> None:
        """For the few results that have no form with it."""
        if self.links:
            raise NotImplementedError(f"{what} does not take `smoothing`; {remedy}")

    @property
    def sizes(self) -> Array:
        """How many levels each variable stands for."""
        return np.bincount(self.variables)

    @cached_property
    def ends(self) -> Array:
        """The ends of each level's support, as ``(2, n)``."""
        return self.by_level(_orders.or_whole(self.bounds, self.graph.n))

    def by_level(self, values: Array, axis: int = -1) -> Array:
        """Values for the variables, repeated for tied levels."""
        return values.take(self.variables, axis=axis) if self.tied else values

    def by_variable(self, values: Array) -> Array:
        """Rows of values for the levels, with only the first of each tie."""
        return values[:, self.firsts] if self.tied else values

    def shown(self, shapes: Array) -> Array:
        """A copy of `a` or `b` for callers, with NaN at the absent levels."""
        return shapes.copy() if self.absent is None else np.where(self.absent, np.nan, shapes)


class _PieceModel(Model):
    """The model of one piece, whose messages name the tables as the `whole` does."""

    def __init__(
        self, a: Array, b: Array, order: Order, smoothing: Array | None, whole: Model, tables: Array
    ) -> None:
        self._whole = whole.batch_shape, whole.names, tables
        super().__init__(a, b, order, whole.options, smoothing=smoothing)

    def where(self, table: int) -> str:
        shape, names, tables = self._whole
        return f"{_arguments.table_name(tables[table], shape, names)} without its absent levels"
