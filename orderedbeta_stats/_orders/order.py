"""The value `Order`."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._arguments import key as label_key
from .._tools import Array, Labels, pickling
from .bounds import Limit, fewest_limits, has_room, opposite, or_whole, passed_along
from .graph import CycleError, Graph, Pair, leaders_of
from .writing import spell_variables, write

# A longer chain is shown with its middle left out.
_SHOWN = 12


class Order:
    """Ties, inequalities and bounds on levels; immutable, and accepted as ``order=``.

    ``str(order)`` is a hypothesis that parses to the same order. Two orders are equal if
    they make the same claims: about the same labels if both have labels, and otherwise about the
    same positions. The functions in `orderedbeta_stats.orders` build them, and
    ``dist.order`` is one; the constructor is not public.

    Examples
    --------
    >>> from orderedbeta_stats import ordered_beta, orders
    >>> order = ordered_beta([1] * 4, 1, order=[(0, 1, 3), (0, 2, 3), (0, 3)]).order
    >>> print(order)
    0 < (1, 2) < 3
    >>> order == orders.grid(2, 2)
    True
    """

    __module__ = "orderedbeta_stats.orders"

    _n: int  # It is 0 for limits that apply to all the levels, however many.
    _sized: bool  # Whether it is meant for exactly `_n` levels.
    _labels: Labels | None
    _variables: np.ndarray[Any, Any]  # Each level's variable; tied ones share one.
    _firsts: np.ndarray[Any, Any]  # Each variable's first level.
    _graph: Graph  # The order of the variables.
    _key: tuple[tuple[Pair, ...], tuple[Pair, ...]]  # The inequalities and the ties.
    _bounds: Array | None  # Those of the variables.
    _limits: tuple[Limit, ...]  # The fewest on levels that imply them.
    _weak: bool  # Whether `_labels` may be only the row numbers of a column.
    _values: list[Labels] | None  # Each factor's, if it was made from factors.

    def __init__(
        self,
        n: int,
        pairs: Iterable[Pair],
        ties: Iterable[Pair] = (),
        labels: Labels | None = None,
        sized: bool = True,
        weak: bool = False,
        limits: Iterable[Limit] = (),
        values: list[Labels] | None = None,
    ) -> None:
        leaders = leaders_of(n, ties)
        firsts, variables = np.unique(leaders, return_inverse=True)
        first, variable = firsts.tolist(), variables.tolist()
        # An inequality inside a tie holds already.
        links = ((variable[i], variable[j]) for i, j in pairs if i == j or leaders[i] != leaders[j])
        try:
            graph = Graph(len(first), links)
        except CycleError as error:
            names = spell_variables(n, None if weak else labels, variable)
            refuse_cycle([names[v] for v in error.path])
        tied = tuple((leader, k) for k, leader in enumerate(leaders) if leader != k)
        key = tuple((first[i], first[j]) for i, j in graph.pairs), tied
        bounds, limits = None, tuple(limits)
        if n and limits:
            bounds = passed_along(graph, ((variable[k], low, high) for k, low, high in limits))
            if bounds is not None and not has_room(bounds):
                v = int((bounds[0] >= bounds[1]).argmax())
                name = spell_variables(n, None if weak else labels, variable)[v]
                raise ValueError(
                    f"the bounds leave no room: {name} would have to be above {bounds[0, v]} and "
                    f"below {bounds[1, v]}"
                )
            limits = tuple((first[v], low, high) for v, low, high in fewest_limits(graph, bounds))
        vars(self).update(_n=n, _sized=sized, _labels=labels, _weak=weak, _values=values, _key=key)
        vars(self).update(_variables=variables, _firsts=firsts, _graph=graph)
        vars(self).update(_bounds=bounds, _limits=limits)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("an order is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("an order is immutable")

    @property
    def _names(self) -> Labels | None:
        return None if self._weak else self._labels

    def _by_name(self) -> tuple[set[Any], ...]:
        """The inequalities, the ties and the limits, on sets of labels."""
        tied: list[set[Any]] = [set() for _ in range(self._graph.n)]
        for v, label in zip(self._variables.tolist(), self._labels or (), strict=True):
            tied[v].add(label_key(label))
        names = list(map(frozenset, tied))
        pairs = {(names[i], names[j]) for i, j in self._graph.pairs}
        limits = {(names[self._variables[k]], low, high) for k, low, high in self._limits}
        return pairs, {members for members in names if len(members) > 1}, limits

    def _by_position(self) -> tuple[Any, ...]:
        # Where there are no labels, those of `orders.between` are positions.
        place = range(self._n or 1) if self._sized or not self._labels else self._labels
        return self._key, {(place[k], low, high) for k, low, high in self._limits}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Order):
            return NotImplemented
        if self._names and other._names:
            return self._by_name() == other._by_name()
        if self._limits and bool(self._n) != bool(other._n):
            return False
        return self._by_position() == other._by_position()

    def __hash__(self) -> int:
        # Equal orders may have their levels in different places.
        return hash(tuple(map(len, self._key)))

    def __reduce__(self) -> tuple[Any, ...]:
        rest = self._labels, self._sized, self._weak, self._limits, self._values
        return pickling.reduce("order", self._n, *self._key, *rest)

    def __repr__(self) -> str:
        return repr(str(self))

    def __str__(self) -> str:
        return write(self._graph, self._variables.tolist(), self._names, self._limits, self._sized)

    def _among(self, levels: list[int]) -> Order:
        """The order that remains among some levels, which are numbered anew and unlabelled."""
        first: dict[int, int] = {}
        ties = [(first.setdefault(v, i), i) for i, v in enumerate(self._variables[levels].tolist())]
        places = list(first.values())
        pairs = [(places[i], places[j]) for i, j in self._graph.implied_among(list(first))]
        lows, highs = or_whole(self._bounds, self._graph.n).tolist()
        limits = [(i, lows[v], highs[v]) for v, i in first.items()]
        return Order(len(levels), pairs, ties, limits=limits)

    def _turned(self) -> Order:
        """The order with the same ties, the inequalities turned round, and no bounds."""
        return Order(self._n, [(j, i) for i, j in self._key[0]], self._key[1], self._labels)

    def _bounds_alone(self) -> Order:
        """The bounds of this order, as `orders.between` would give them."""
        labels = self._labels or tuple(range(self._n))
        return Order(self._n, (), (), labels, sized=False, limits=self._limits)

    def _reflected(self) -> Order:
        """The order of ``1 - X[::-1]``."""
        last = self._n - 1
        pairs, ties = ([(last - j, last - i) for i, j in links] for links in self._key)
        limits = [(last - k, opposite(high), opposite(low)) for k, low, high in self._limits]
        if any(low >= high for _, low, high in limits):
            raise ValueError("the bounds are too near 0 to reflect: 1 - x rounds them together")
        return Order(self._n, pairs, ties, self._labels and self._labels[::-1], limits=limits)


class Structure(NamedTuple):
    """What the rest of the package may read of an `Order`, which has no public fields."""

    #: The order of the variables, and each level's variable. Tied levels share one.
    graph: Graph
    variables: Array
    #: The bounds of the variables, and the labels of the levels.
    bounds: Array | None
    labels: Labels | None


def structure(order: Order) -> Structure:
    return Structure(order._graph, order._variables, order._bounds, order._labels)


def abridged(names: list[str]) -> list[str]:
    """The names along a chain, for a message."""
    return names if len(names) <= _SHOWN else [*names[: _SHOWN // 2], "...", *names[-_SHOWN // 2 :]]


def refuse_cycle(names: list[str], place: str = "") -> NoReturn:
    """Raise the error for a cycle through these `names`."""
    raise ValueError(
        f"the order has a cycle: {' < '.join(abridged(names))}. To make levels equal, "
        f"write `=` or use `orders.tie`{place}"
    ) from None


@lru_cache(maxsize=64)
def chain(n: int, decreasing: bool = False) -> Order:
    """The order that `None` stands for."""
    return Order(n, pairwise(range(n)[:: -1 if decreasing else 1]))
