"""The value `Order`, and the reading of everything that `order=` accepts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from functools import lru_cache
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np

from .._typing import Labels
from . import hypotheses
from .graph import CycleError, Graph, Pair, components
from .hypotheses import Claims

# A longer cycle is shown with its middle left out.
_SHOWN = 12


class Order:
    """Ties and inequalities among components; immutable, and accepted as ``order=``.

    ``str(order)`` is a hypothesis that parses to the same order. Two orders are equal if
    they make the same claims. The functions in `orderedbeta_stats.orders` build them, and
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
    __slots__ = ("_firsts", "_graph", "_hash", "_key", "_labels", "_n", "_sized", "_variables")
    _n: int
    _sized: bool  # Whether it is meant for exactly `_n` components.
    _labels: Labels | None
    _variables: np.ndarray[Any, Any]  # Each component's variable; tied ones share one.
    _firsts: np.ndarray[Any, Any]  # Each variable's first component.
    _graph: Graph  # The order of the variables.
    _key: tuple[tuple[Pair, ...], tuple[Pair, ...]]  # The inequalities and the ties.
    _hash: int

    def __init__(
        self,
        n: int,
        pairs: Iterable[Pair],
        ties: Iterable[Pair] = (),
        labels: Labels | None = None,
        sized: bool = True,
    ) -> None:
        leaders = components(n, ties)
        firsts, variables = np.unique(leaders, return_inverse=True)
        first, variable = firsts.tolist(), variables.tolist()
        # An inequality inside a tie holds already.
        links = ((variable[i], variable[j]) for i, j in pairs if i == j or leaders[i] != leaders[j])
        try:
            graph = Graph(len(first), links)
        except CycleError as error:
            names = _spell_variables(n, labels, variable)
            _refuse_cycle([names[v] for v in error.path])
        key = (
            tuple((first[i], first[j]) for i, j in graph.pairs),
            tuple((leader, k) for k, leader in enumerate(leaders) if leader != k),
        )
        values = firsts, graph, hash(key), key, labels, n, sized, variables
        for name, value in zip(self.__slots__, values, strict=True):
            object.__setattr__(self, name, value)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("an order is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("an order is immutable")

    def __eq__(self, other: object) -> bool:
        return self._key == other._key if isinstance(other, Order) else NotImplemented

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        from .._pickling import reduce_order  # The format is defined in one place.

        return reduce_order(self)

    def __repr__(self) -> str:
        return repr(str(self))

    def __str__(self) -> str:
        graph, variable = self._graph, self._variables.tolist()
        unused = dict(enumerate(_spell_variables(self._n, self._labels, variable)))
        short = _spell(self._n, self._labels)

        def layer(variables: tuple[int, ...]) -> str:
            # A tie is spelled out where it first appears.
            names = [unused.pop(v, short[self._firsts[v]]) for v in variables]
            return names[0] if len(names) == 1 else f"({', '.join(names)})"

        # Variables with the same ones above them make a layer, and layers join into chains.
        lower: dict[tuple[int, ...], list[int]] = {}
        for v in graph.rising:
            if graph.above[v]:
                lower.setdefault(tuple(graph.above[v]), []).append(v)
        steps = {tuple(sorted(low)): high for high, low in lower.items()}
        chains = []
        for start in list(steps):
            layers = [start]
            while layers[-1] in steps:
                layers.append(steps.pop(layers[-1]))
            if len(layers) > 1:
                chains.append(" < ".join(map(layer, layers)))
        chains += [text for v, text in unused.items() if text != short[self._firsts[v]]]
        return " & ".join(chains) or ", ".join(short)

    def _mapped(self, turn: bool, mirror: bool = False) -> Order:
        """This order with its inequalities turned round, or its components in reverse."""
        place = range(self._n)[:: -1 if mirror else 1]
        pairs, ties = ([(place[i], place[j]) for i, j in links] for links in self._key)
        labels = self._labels[::-1] if mirror and self._labels else self._labels
        return Order(self._n, [(j, i) for i, j in pairs] if turn else pairs, ties, labels)


def _spell(n: int, labels: Labels | None) -> list[str]:
    return [hypotheses.quote(str(label)) for label in labels or range(n)]


def _spell_variables(n: int, labels: Labels | None, variable: list[int]) -> list[str]:
    members: dict[int, list[str]] = {}
    for v, name in zip(variable, _spell(n, labels), strict=True):
        members.setdefault(v, []).append(name)
    return [" = ".join(names) for names in members.values()]


def _refuse_cycle(names: list[str], place: str = "") -> NoReturn:
    if len(names) > _SHOWN:
        names = [*names[: _SHOWN // 2], "...", *names[-_SHOWN // 2 :]]
    raise ValueError(
        f"the order has a cycle: {' < '.join(names)}. To make components equal, write `=` "
        f"or use `orders.tie`{place}"
    ) from None


@lru_cache(maxsize=64)
def chain(n: int, decreasing: bool = False) -> Order:
    """The order that `None` stands for."""
    return Order(n, pairwise(range(n)[:: -1 if decreasing else 1]))


def resolve(order: Any, n: int, labels: Labels | None, decreasing: bool) -> Order:
    """What a caller's `order` says about `n` components."""
    if labels is None:
        if order is None:
            return chain(n, decreasing)
        if isinstance(order, Order) and (order._n, order._sized, order._labels) == (n, True, None):
            return order._mapped(turn=True) if decreasing else order
    claims = _read(range(n) if order is None else order, n, labels, check=True)
    pairs = [(j, i) for i, j in claims.pairs] if decreasing else claims.pairs
    return Order(n, pairs, claims.ties, labels)


def inequalities(order: Any, own: Order) -> Graph | None:
    """The graph of `own` with the inequalities in `order` added; None if they conflict."""
    claims = _read(range(own._n) if order is None else order, own._n, own._labels, check=False)
    variable = own._variables.tolist()
    for i, j in claims.ties:
        if variable[i] != variable[j]:
            names = _spell(own._n, own._labels)
            raise ValueError(
                f"the tie {names[i]} = {names[j]} is new, and has probability 0. For the evidence "
                "for a tie, put it in the `order` of a prior, and take its Bayes factor with "
                "`log_bayes_factor`"
            )
    if any(variable[i] == variable[j] for i, j in claims.strict):
        return None
    links = [(variable[i], variable[j]) for i, j in claims.pairs if variable[i] != variable[j]]
    try:
        return own._graph.with_pairs(links)
    except CycleError:
        return None


def _read(order: Any, n: int, labels: Labels | None, check: bool) -> Claims:
    """Gather the claims of `order`. If `check`, a hypothesis may not contradict itself."""
    if isinstance(order, Order) and order._sized and order._n < n:
        raise ValueError(
            f"`order` is for {order._n} components, but there are {n}. To leave the others "
            "free, put it in a list"
        )
    result, pending = Claims(), [(order, 0)]
    while pending:
        item, depth = pending.pop()
        if isinstance(item, str):
            claims = hypotheses.parse(item, n, labels)
            if check:
                _check_hypothesis(item, claims, n, labels)
        elif isinstance(item, Order):
            claims = _claims_of(item, n, labels)
        else:
            items = _items(item, depth)
            if not items or not all(map(_is_position, items)):
                pending += [(inner, depth + 1) for inner in reversed(items)]
                continue
            if isinstance(item, Set):
                raise TypeError("a chain of positions in `order` must be a sequence, not a set")
            claims = Claims(list(pairwise(check_positions(items, n))))
        result.pairs += claims.pairs
        result.ties += claims.ties
        result.strict.update(claims.strict)
    return result


def _is_position(item: Any) -> bool:
    return isinstance(item, int | np.integer) and not isinstance(item, bool)


def _items(item: Any, depth: int) -> list[Any]:
    if depth > hypotheses.MOST_NESTING:
        raise ValueError(f"`order` nests deeper than the limit of {hypotheses.MOST_NESTING}")
    table = hasattr(item, "columns")  # Iterating over it would give the columns.
    if table or isinstance(item, Mapping | bytes) or not np.iterable(item):
        hint = ". Positions come in a sequence of their own, as in (0, 2)" * _is_position(item)
        raise TypeError(
            "`order` must be a hypothesis, a sequence of integer positions, a result of "
            f"`orders`, or an iterable of these, but {'holds' if depth else 'is'} "
            f"{'a table' if table else repr(item)[:60]}{hint}"
        )
    return list(item)


def check_positions(items: Iterable[Any], n: int) -> list[int]:
    """Integer positions, which must be those of `n` components."""
    positions = list(map(int, items))
    for position in positions:
        if not 0 <= position < n:
            hint = " (R counts from 1)" * (position == n)
            raise ValueError(
                f"`order` has the position {position}, but positions run from 0 to {n - 1}{hint}"
            )
    return positions


def _claims_of(order: Order, n: int, labels: Labels | None) -> Claims:
    if order._sized and order._n > n:
        raise ValueError(f"`order` is for {order._n} components, but there are {n}")
    check_positions([order._n - 1], n)
    place = list(range(order._n))
    # An order that knows its labels follows them, as its hypothesis would.
    if labels and order._labels and set(order._labels) <= set(labels):
        positions = {label: position for position, label in enumerate(labels)}
        place = [positions[label] for label in order._labels]
    pairs, ties = ([(place[i], place[j]) for i, j in links] for links in order._key)
    return Claims(pairs, ties)


def _check_hypothesis(text: str, claims: Claims, n: int, labels: Labels | None) -> None:
    """Refuse a cycle while its place in the text is still known."""
    leader = components(n, claims.ties)
    links = {(leader[i], leader[j]): place for (i, j), place in claims.strict.items()}
    loose = [(leader[i], leader[j]) for i, j in claims.pairs if leader[i] != leader[j]]
    try:
        Graph(n, [*links, *loose])
    except CycleError as error:
        first = dict(zip(sorted(set(leader)), _spell_variables(n, labels, leader), strict=True))
        places = [links[pair] for pair in pairwise(error.path) if pair in links]
        shown = hypotheses.show(text, max(places)) if places else ""
        _refuse_cycle([first[v] for v in error.path], shown)
