"""The argument `smoothing`: to a value for each inequality of an order's diagram, and back."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from .... import _arguments
from ...._arguments import LevelIndex, Lookup
from ...._orders import LARGEST_SMOOTHING, Order, chain
from ...._tools import Array


def read(given: Any, order: Order, indexer: LevelIndex) -> Array | None:
    """The checked values, one for each of the pairs of the order's graph."""
    if given is None:
        return None
    graph = order._graph
    if hasattr(given, "items") and (isinstance(given, Mapping) or _names_pairs(given)):
        return _of_pairs(dict(given.items()), order, indexer)
    values = _checked(_by_steps(given, indexer), "smoothing", indexer.exact)
    if not values.ndim:
        return np.full(len(graph.pairs), values)
    if order._key not in (chain(indexer.n)._key, chain(indexer.n, True)._key):
        raise ValueError(
            "a sequence for `smoothing` needs the default order, a chain of the levels as they "
            f"stand, but the order is {str(order)[:60]!r}. Pass one number, or a dict of pairs"
        )
    if values.shape != (indexer.n - 1,):
        raise ValueError(
            f"`smoothing` must be one number, or one for each of the {indexer.n - 1} steps between "
            f"the levels, but has shape {values.shape}. The tables of a batch share it"
        )
    return values.copy()


def _by_steps(given: Any, indexer: LevelIndex) -> Any:
    """Values that carry labels, in the order of the steps that those labels end, or start."""
    axes = _arguments.unpack(given).axes
    if not (indexer.labels and len(axes) == 1 and axes[0]):
        return given
    ends, starts = Lookup(indexer.labels.labels[1:]), Lookup(indexer.labels.labels[:-1])
    steps = next((s for s in (ends, starts) if None not in map(s.find, axes[0].names)), None)
    if steps is None and not axes[0].weak:
        raise ValueError(
            f"`smoothing` has the names {_arguments.listed(axes[0].names)}. Name each step by the "
            "level at which it ends, pass a dict of pairs of levels, or pass the values alone"
        )
    return _arguments.align({"smoothing": given}, [steps or ends], indexer.exact).arrays[0]


def _names_pairs(series: Any) -> bool:
    return all(isinstance(name, tuple) for name, _ in series.items())


def _checked(given: Any, name: str, exact: bool) -> Array:
    if isinstance(given, bool | np.bool_):
        raise TypeError(
            f"`{name}` must be a number, not {given}. To let the data choose it, use `smooth_prior`"
        )
    values = _arguments.reals(given, name, exact)
    with np.errstate(invalid="ignore"):
        good = (values >= 0) & (values <= LARGEST_SMOOTHING)
    _arguments.require(good, values, name, f"from 0 to {LARGEST_SMOOTHING:g}")
    return values


def _of_pairs(given: dict[Any, Any], order: Order, indexer: LevelIndex) -> Array:
    places = {pair: e for e, pair in enumerate(order._graph.pairs)}
    result = _arguments.reals(np.zeros(len(places), int), "smoothing", indexer.exact)
    named: dict[int, Any] = {}
    for pair, value in given.items():
        if not (isinstance(pair, tuple) and len(pair) == 2):
            raise TypeError(
                f"each key of `smoothing` must be a pair of levels, but one is {pair!r}"
            )
        i, j = order._variables[[indexer.named(name) for name in pair]].tolist()
        if (e := places.get((i, j), places.get((j, i)))) is None:
            how = "are tied or the same" if i == j else "are not neighbours in the order"
            raise ValueError(f"`smoothing` has the pair {pair!r}, but those {how}")
        if named.setdefault(e, pair) != pair:
            raise ValueError(f"`smoothing` names one inequality twice: {named[e]!r} and {pair!r}")
        if (checked := _checked(value, f"smoothing[{pair!r}]", indexer.exact)).ndim:
            raise ValueError(f"smoothing[{pair!r}] must be one number, which a batch shares")
        result[e] = checked[()]
    return result


def as_pairs(values: Array, order: Order) -> dict[tuple[Hashable, Hashable], Any]:
    """The values by the labels, or else the positions, of the lower side and of the upper."""
    names = order._labels or range(order._n)
    pairs = ((names[i], names[j]) for i, j in order._key[0])
    return dict(zip(pairs, values.tolist(), strict=True))


def moved(values: Array, old: Order, new: Order, places: Sequence[int] | Array) -> Array:
    """The values for a `new` order, in which each level has another of these `places`."""
    variable = new._variables[np.asarray(places)].tolist()
    source = {frozenset((variable[i], variable[j])): e for e, (i, j) in enumerate(old._key[0])}
    return values[..., [source[frozenset(pair)] for pair in new._graph.pairs]]


def describe(values: Array, order: Order, number: Callable[[Any], str], most: int) -> str:
    """The argument as a repr shows it, with up to so many entries."""
    if len(set(values.tolist())) == 1:
        return number(values[0])
    items = [f"{pair!r}: {number(value)}" for pair, value in as_pairs(values, order).items()]
    return f"{{{', '.join(items if len(items) <= most else [*items[:3], '...', *items[-3:]])}}}"
