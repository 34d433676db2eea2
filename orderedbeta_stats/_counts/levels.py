"""The order of the values in one column of a long table, and whether the table really gave one."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Lookup, categories, key, listed, plain, trends
from .._tools import Array, Labels, topological, warn


class Ranking(NamedTuple):
    """Each row's place among the `values`, which are in order."""

    ranks: Array
    values: list[Any]
    doubt: str | None = None  # Why that order may be an accident.


def _ranking(codes: Array, values: list[Any], order: list[int], doubt: str | None) -> Ranking:
    ranks = np.empty(len(values), np.intp)
    ranks[order] = np.arange(len(order))
    return Ranking(ranks[codes], [plain(values[i]) for i in order], doubt)


def as_listed(codes: Array, values: list[Any], levels: Labels, name: Any) -> Ranking:
    """The order of the caller's `levels`, which must hold every value that occurs."""
    places = list(map(Lookup(levels).find, values))
    if unknown := [values[i] for i in np.unique(codes).tolist() if places[i] is None]:
        raise ValueError(
            f"the column {name!r} has {listed(unknown)}, but `levels` has only {listed(levels)}"
        )
    return Ranking(np.array([place or 0 for place in places])[codes], list(levels))


def as_found(
    codes: Array, values: list[Any], column: Any, name: Any, tables: Array | None
) -> Ranking:
    """The values that occur: in the order of their categories, or sorted, but text as it comes.

    A column of levels has each row's table in `tables`, and its text agrees with all of them.
    """
    first = np.full(len(values), len(codes))
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    used = [i for i in first.argsort().tolist() if first[i] < len(codes)]
    is_text = any(isinstance(values[i], str) for i in used)
    in_rows, doubt = used, None
    if is_text and tables is not None:
        in_rows, doubt = _order_of_rows(_ranking(codes, values, used, None).ranks, tables)
        in_rows = [used[rank] for rank in in_rows]

    declared = categories(column, ordered=False)
    if declared is None and is_text:
        if tables is not None:
            _warn_of_numerals([values[i] for i in in_rows], name)
        return _ranking(codes, values, in_rows, doubt)
    if declared is None:
        return _ranking(codes, values, sorted(used, key=values.__getitem__), None)

    place = {key(category): i for i, category in enumerate(declared)}
    by_category = sorted(used, key=lambda i: place[key(values[i])])
    if not is_text or categories(column) is not None:
        return _ranking(codes, values, by_category, None)
    if by_category == used and hasattr(column, "type"):  # Arrow encodes values as they come.
        return _ranking(codes, values, in_rows, doubt)
    if declared != sorted(declared, key=str):  # Somebody chose this order.
        doubt = None
    elif by_category != in_rows or doubt:
        doubt = "those are categories that were merely sorted, against the order of the rows"
    return _ranking(codes, values, by_category, doubt)


def _order_of_rows(ranks: Array, tables: Array) -> tuple[list[int], str | None]:
    """The order of the `ranks` that agrees with every table's rows; or else as they are, and why.

    A table may go through its levels several times, as with one replicate after another.
    """
    count, by_table = int(ranks.max()) + 1, tables.argsort(kind="stable")
    ranks, tables = ranks[by_table], tables[by_table]
    cells = tables * count + ranks
    (starts,) = np.nonzero(np.diff(cells, prepend=-1))  # Of the runs of one level.
    ranks, tables, lengths = ranks[starts], tables[starts], np.diff(starts, append=len(cells))

    # 1. Merge the orders in which the tables first come to their levels.
    _, first, visits = np.unique(cells[starts], return_index=True, return_counts=True)
    passes = np.zeros(tables[-1] + 1, np.intp)
    np.maximum.at(passes, tables[first], visits)
    first.sort()
    steps = (ranks[first[:-1]] * count + ranks[first[1:]])[np.diff(tables[first]) == 0]
    links = {divmod(step, count) for step in np.unique(steps).tolist()}
    order = topological(count, links)
    if len(order) < count:
        return list(range(count)), "the tables list those levels in different orders"

    # 2. Each pass must rise. Two levels alternate even when shuffled, but then in uneven runs.
    falls = (np.diff(np.argsort(order)[ranks]) < 0) & (np.diff(tables) == 0)
    uneven = count == 2 and falls.any() and np.ptp(lengths) > 0
    if uneven or np.count_nonzero(falls) > (passes - 1).sum():
        return list(range(count)), "the rows have those levels in no one order"
    if not links.issuperset(pairwise(order)):
        return order, "no table says which of some of those levels comes first"
    return order, None


def _warn_of_numerals(values: list[Any], name: Any) -> None:
    try:
        for value in values:
            float(str(value).replace(",", "."))
    except ValueError:
        return
    if (ways := trends(values)) is not None and 1 not in ways:
        warn(
            f"the column {name!r} holds numbers as text, so its levels come as they first appear: "
            f"{listed(values)}. Convert it to numbers, reading the file with decimal=',' if need be"
        )
