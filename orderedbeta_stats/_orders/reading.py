"""The reading of everything that `order=` accepts."""

from collections.abc import Iterator, Mapping, Sequence, Set, Sized
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._arguments import (
    Axis,
    FoundLabels,
    Lookup,
    against_own_order,
    check_number_of_levels,
    integer_label,
    is_integer,
    listed,
    match,
    plain,
    unpack,
)
from .._tools import Array, warn
from . import following, hypotheses
from .bounds import has_room, passed_along
from .graph import CycleError, Graph, leaders_of
from .hypotheses import Claims
from .label_warnings import check_default_chain
from .order import Order, chain, refuse_cycle
from .writing import spell, spell_variables


def size_of(order: Any) -> int:
    """The number of levels that an order is plainly for; 1 if it does not say."""
    if isinstance(order, Order):
        return order._n if order._sized else 1
    flat = isinstance(order, Sized) and np.iterable(order) and not isinstance(order, str | Mapping)
    if isinstance(order, range):
        check_number_of_levels(len(order), "order")
    items = list(map(plain, order)) if flat and getattr(order, "ndim", 1) == 1 else []
    is_chain = all(map(is_integer, items)) and sorted(items) == list(range(len(items)))
    return len(items) if items and is_chain else 1


def resolve(
    order: Any, n: int, labels: Lookup | None, decreasing: bool, rows: list[int] | None = None
) -> Order:
    """What a caller's `order` says about `n` levels. `rows` is as in `FoundLabels`."""
    if labels is None:
        if order is None:
            return chain(n, decreasing)
        is_ready = isinstance(order, Order) and not decreasing
        if is_ready and (order._n, order._sized, order._labels) == (n, True, None):
            return order
    claims = _Reader(n, labels, check=True, rows=rows).read(order)
    if decreasing and claims.directed:
        raise ValueError(
            "with decreasing=True it is unclear whether the constants in `order` should be turned "
            "round too. Write the hypothesis as it holds, or give the bounds by `orders.between`"
        )
    pairs = [(j, i) for i, j in claims.pairs] if decreasing else claims.pairs
    return Order(n, pairs, claims.ties, labels.labels if labels else None, limits=claims.limits)


def of_levels(
    order: Any, n: int, labels: Lookup | None, given: Any, decreasing: bool
) -> tuple[Order, bool]:
    """`resolve`, with a warning if the `labels`, as they were `given`, are in no meant order.

    It also returns whether the order is the default chain of labels that are falling numbers.
    """
    falling = False
    if order is None and labels is not None:
        falling = check_default_chain(labels.labels, given, decreasing)
    rows = given.rows if isinstance(given, FoundLabels) else None
    return resolve(order, n, labels, decreasing, rows), falling


def claims_of(order: Any, n: int, labels: Lookup | None) -> Claims:
    """What the argument of `probability` says."""
    return _Reader(n, labels, check=False).read(order)


def refuse_new_ties(claims: Claims, *orders: Order) -> None:
    """Raise for a tie that no order has. Its probability is 0, which is never what was meant."""
    for i, j in claims.ties:
        if all(own._variables[i] != own._variables[j] for own in orders):
            names = spell(orders[0]._n, orders[0]._labels)
            raise ValueError(
                f"the tie {names[i]} = {names[j]} is new, and has probability 0. For the evidence "
                "for a tie, put it in the `order` of a prior, and take its Bayes factor with "
                "`log_bayes_factor`"
            )


def inequalities(claims: Claims, own: Order) -> tuple[Graph, Array | None] | None:
    """The graph and the bounds of `own` with more inequalities; None if they conflict."""
    variable = own._variables.tolist()
    if any(variable[i] != variable[j] for i, j in claims.ties):
        return None
    if any(variable[i] == variable[j] for i, j in claims.strict):
        return None
    links = [(variable[i], variable[j]) for i, j in claims.pairs if variable[i] != variable[j]]
    try:
        graph = own._graph.with_pairs(links)
    except CycleError:
        return None
    limits = [(variable[k], low, high) for k, low, high in claims.limits]
    bounds = passed_along(graph, limits, own._bounds)
    return (graph, bounds) if has_room(bounds) else None


def check_positions(items: Sequence[Any], n: int) -> list[int]:
    """Integer positions, which must be those of `n` levels."""
    positions = list(map(int, items))
    for position in positions:
        if not 0 <= position < n:
            hint = " (R counts from 1)" * (position == n)
            raise ValueError(
                f"`order` has the position {position}, but positions run from 0 to {n - 1}{hint}"
            )
    return positions


class _Integers(NamedTuple):
    """A chain or a tie of integers, which may be positions or labels."""

    members: list[int]
    tied: bool = False


class _Reader:
    """Gathers claims about `n` levels. If `check`, a hypothesis may not contradict itself."""

    def __init__(
        self, n: int, labels: Lookup | None, check: bool, rows: list[int] | None = None
    ) -> None:
        self._n, self._labels, self._check, self._rows = n, labels, check, rows

    def read(self, order: Any) -> Claims:
        if order is None:
            return Claims(list(pairwise(range(self._n))))
        if isinstance(order, Order) and order._sized and order._n < self._n:
            raise ValueError(
                f"`order` is for {order._n} levels, but there are {self._n}. To leave the "
                "others free, put it in a list"
            )
        result, integers = Claims(), []
        for found in self._walk(order, 0):
            if isinstance(found, _Integers):
                integers.append(found)
            else:
                result.update(found)
        if self._n > 1 and sorted(run.members for run in integers) == [[k] for k in range(self._n)]:
            warn("each chain in `order` has one position, and says nothing. Pass a column flat")
        place = self._places(sorted({k for run in integers for k in run.members}))
        for members, tied in integers:
            links = result.ties if tied else result.pairs
            links.extend(pairwise(map(place.__getitem__, members)))
        return result

    def _places(self, integers: list[int]) -> dict[int, int]:
        """An order's integers are all positions, unless they can only all be labels."""
        found = [integer_label(k, self._labels) for k in integers] if self._labels else [None]
        if None in found or found == integers:
            return dict(zip(integers, check_positions(integers, self._n), strict=True))
        if integers[0] < 0 or integers[-1] >= self._n:
            return dict(zip(integers, found, strict=True))  # type: ignore[arg-type]
        warn(
            f"the integers {listed(integers)} in `order` are read as positions, but they are also "
            "labels. Write a hypothesis such as '1 < 2', whose names are always labels"
        )
        return dict(zip(integers, integers, strict=True))

    def _walk(self, item: Any, depth: int) -> Iterator[Claims | _Integers]:
        if isinstance(item, str):
            claims = hypotheses.parse(item, self._n, self._labels)
            if self._check:
                self._refuse_cycle(item, claims)
            yield claims
        elif isinstance(item, Order):
            yield from self._of_order(item)
        else:
            items = _items(item, depth)
            if doubt := against_own_order(item):
                warn(
                    f"`order` has the chain {listed(items)}, but {doubt}. Sort them, or if this "
                    "chain is meant, pass it as a list"
                )
            run = self._of_chain(item, items) if items else None
            if run is None:
                for inner in items:
                    yield from self._walk(inner, depth + 1)
            elif isinstance(item, Set):
                raise TypeError("a chain in `order` must be a sequence, not a set")
            else:
                yield run

    def _of_chain(self, item: Any, items: list[Any]) -> Claims | _Integers | None:
        """What a sequence says if it is one chain; None if it holds several orders."""
        if all(map(is_integer, items)):
            return self._of_argsort(item, items) or _Integers(list(map(int, items)))
        labels = self._labels
        if not labels or all(labels.find(i) is None for i in items if not is_integer(i)):
            return None
        if all(self._are_positions(inner) for inner in items):
            if None not in map(labels.find, items):
                warn(
                    "the tuples in `order` are read as chains of positions, but they are also "
                    "labels. Write the positions of those labels, or a hypothesis"
                )
            return None
        return Claims(list(pairwise(map(labels.position, items))))

    def _are_positions(self, item: Any) -> bool:
        return isinstance(item, tuple) and all(is_integer(k) and 0 <= k < self._n for k in item)

    def _of_argsort(self, column: Any, positions: list[int]) -> Claims | None:
        """``np.argsort`` of a named column keeps its names, and its values count along those."""
        named = unpack(column)
        axis = named.axes[0] if named.axes else None
        if (axis is None or axis.weak) and sorted(positions) == list(range(self._n)):
            # Only NumPy's arrays and columns can have come from `np.argsort`.
            rows = self._rows if axis or isinstance(column, np.ndarray) else None
            if place := following.by_rows(positions, rows, axis is not None):
                return Claims(list(pairwise(place[k] for k in positions)))
        if not (self._labels and axis):
            return None
        if np.asarray(named.values).strides[0] < 0:
            # This is a view such as argsort(...)[::-1], which has turned the names round too.
            axis = Axis(axis.names[::-1], axis.weak)
        known = any(self._labels.find(name) is not None for name in axis.names)
        if sorted(positions) != list(range(len(axis))):
            if known and not axis.weak:
                warn(
                    "`order` has labels in its index, but is not the argsort of a whole column, "
                    "so it is read as positions. To mean that, pass its values alone"
                )
            return None
        place = self._follow(axis) if known or len(axis) == self._n else None
        return None if place is None else Claims(list(pairwise(place[k] for k in positions)))

    def _follow(self, axis: Axis) -> list[int] | None:
        """The position of each of an order's own names; None if they are only row numbers."""
        assert self._labels
        if axis.weak:
            source = match(axis, self._labels, "order") if len(axis) == self._n else None
            return None if source is None else source.argsort().tolist()
        places = list(map(self._labels.find, axis.names))
        if unknown := [k for k, place in zip(axis.names, places, strict=True) if place is None]:
            raise ValueError(
                f"`order` has the unknown label{'s' * (len(unknown) > 1)} {listed(unknown)}; the "
                f"labels are {listed(self._labels.labels)}. To go by position, make the order "
                "from values that have no names"
            )
        return places  # type: ignore[return-value]

    def _of_order(self, order: Order) -> Iterator[Claims | _Integers]:
        if order._sized and order._n > self._n:
            raise ValueError(f"`order` is for {order._n} levels, but there are {self._n}")
        if not order._n:
            limits = [(k, low, high) for _, low, high in order._limits for k in range(self._n)]
            yield Claims(limits=limits)
            return
        if not order._sized and order._labels is None:  # It is a tie of integers.
            tied = sorted({k for pair in order._key[1] for k in pair} | {order._n - 1})
            yield _Integers(tied, tied=True)
            return
        place = None
        if order._values and order._names is None and self._labels:
            place = following.by_values(order._values, self._labels)
            if place is None and order._weak and order._n == self._n:
                rising = order._graph.rising if order._graph.is_chain else []
                chained = rising if len(rising) == self._n else None
                place = following.by_rows(chained, self._rows, True)
        if place is None and order._labels is not None and self._labels:
            place = self._follow(Axis(order._labels, order._weak))
        elif place is None and order._labels is not None and not order._sized:
            if not all(map(is_integer, order._labels)):
                raise ValueError(
                    f"`order` names {listed(order._labels)}, but the distribution has no `labels`"
                )
            place = check_positions(order._labels, self._n)
        claims = Claims(list(order._key[0]), list(order._key[1]), limits=list(order._limits))
        claims.directed = order._sized and bool(order._limits)
        yield claims.moved(dict(enumerate(place or range(order._n))))

    def _refuse_cycle(self, text: str, claims: Claims) -> None:
        """Refuse a cycle while its place in the text is still known."""
        leader = leaders_of(self._n, claims.ties)
        links = {(leader[i], leader[j]): place for (i, j), place in claims.strict.items()}
        loose = [(leader[i], leader[j]) for i, j in claims.pairs if leader[i] != leader[j]]
        try:
            Graph(self._n, [*links, *loose])
        except CycleError as error:
            names = spell_variables(self._n, self._labels.labels if self._labels else None, leader)
            first = dict(zip(sorted(set(leader)), names, strict=True))
            places = [links[pair] for pair in pairwise(error.path) if pair in links]
            shown = hypotheses.show(text, max(places)) if places else ""
            refuse_cycle([first[v] for v in error.path], shown)


def _items(item: Any, depth: int) -> list[Any]:
    """What an iterable in an order holds; for a graph of NetworkX, its edges."""
    if depth > hypotheses.MOST_NESTING:
        raise ValueError(f"`order` nests deeper than the limit of {hypotheses.MOST_NESTING}")
    if hasattr(item, "is_directed") and hasattr(item, "edges"):
        if not item.is_directed():
            raise TypeError("a graph in `order` must be directed, from each lower rate to a higher")
        return list(item.edges())
    table = hasattr(item, "columns")  # Iterating over it would give the columns.
    mapping = isinstance(item, Mapping) and not isinstance(item, Set)  # A view of edges is both.
    if table or mapping or isinstance(item, bytes) or not np.iterable(item):
        hint = ". Positions come in a sequence of their own, as in (0, 2)" * is_integer(item)
        raise TypeError(
            "`order` must be a hypothesis, a sequence of integer positions or of labels, a result "
            f"of `orders`, or an iterable of these, but {'holds' if depth else 'is'} "
            f"{'a table' if table else repr(item)[:60]}{hint}"
        )
    if _is_adjacency_matrix(item):
        raise TypeError(
            "`order` must list its inequalities, but holds a matrix of zeros and ones. For an "
            "adjacency matrix, pass np.transpose(matrix.nonzero())"
        )
    if isinstance(item, range):  # It takes no memory until it is read.
        check_number_of_levels(len(item), "order")
    shape: Any = getattr(item, "shape", ())
    if shape[1:] == (1,) and shape[0] > 1:
        raise ValueError(
            f"`order` has shape {shape}, which is a column, and says nothing. For one chain, "
            "pass it flat: np.argsort(table['dose']) and not np.argsort(table[['dose']])"
        )
    return list(map(plain, item))


def _is_adjacency_matrix(item: Any) -> bool:
    if hasattr(item, "tocsr"):
        return True
    rows = item.tolist() if isinstance(item, np.ndarray) and item.ndim == 2 else item
    if not isinstance(rows, list | tuple) or len(rows) < 2:
        return False
    square = all(isinstance(row, list | tuple) and len(row) == len(rows) for row in rows)
    if not (square and all(np.isscalar(v) and v in (0, 1) for row in rows for v in row)):
        return False
    return any(len(set(row)) < len(row) for row in rows)  # No chain repeats a position.
