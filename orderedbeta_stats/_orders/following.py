"""An order that was made from the rows of a table, for labels that may come in another order."""

from collections import Counter
from itertools import permutations

from .._arguments import Lookup, is_integer, key, listed
from .._tools import Labels, warn

# Labels of more factors than this are tried only with those in the same order.
_MOST_FACTORS = 5


def by_values(factors: list[Labels], labels: Lookup) -> list[int] | None:
    """Each row's level, if the values of the `factors` are the labels, or columns of them."""
    names, n = labels.labels, len(labels.labels)
    if len(factors[0]) != n:
        return None
    if all(isinstance(name, tuple) and len(name) == len(names[0]) for name in names):  # type: ignore[arg-type]
        return _by_columns(list(map(key, zip(*factors, strict=True))), names, len(factors))
    for factor in factors:
        places = list(map(labels.find, factor))
        if None in places or len(set(places)) < n:
            continue
        serial = all(map(is_integer, factor)) and set(factor) in ({*range(n)}, {*range(1, n + 1)})
        if serial and places != list(range(n)):
            warn(
                f"the values {listed(factor)} in `order` are taken for ranks, one for each label "
                "in turn, but they are also the labels. For rates that rise with the labels, make "
                "the order from the labels themselves"
            )
            return list(range(n))
        return places  # type: ignore[return-value]
    return None


def _by_columns(rows: list[object], names: Labels, count: int) -> list[int] | None:
    width = len(names[0])  # type: ignore[arg-type]
    choices = permutations(range(width), count) if width <= _MOST_FACTORS else [range(width)]
    views = [[key(tuple(name[j] for j in choice)) for name in names] for choice in choices]  # type: ignore[index]
    if rows in views:
        return list(range(len(rows)))
    for view in views:
        if Counter(view) == Counter(rows):
            places: dict[object, list[int]] = {}
            for place, value in enumerate(view):
                places.setdefault(value, []).append(place)
            return [places[row].pop() for row in rows]  # Equal rows are tied, so any will do.
    return None


def by_rows(chain: list[int] | None, rows: list[int] | None, is_column: bool) -> list[int] | None:
    """Each row's level, if an order is plainly over `rows` that `Counts` has rearranged.

    The order is a `chain` of positions, or None if it is no chain. It `is_column` if it was made
    from a column with row numbers. Where it may be over the rows, this warns.
    """
    if rows is None or rows == sorted(rows):
        return None
    straight = sorted(rows), sorted(rows, reverse=True)
    sorts_rows = chain is not None and [rows[k] for k in chain] in straight
    if sorts_rows and is_column and chain not in straight:
        return rows
    if chain in straight and not (sorts_rows and is_column):
        return None
    if sorts_rows or is_column:
        warn(
            "`order` is read by position, in the order of the labels, but `Counts` has put those "
            "in another order than the table's rows. Make the order from counts.factors, or from "
            "a column of table.set_index(level)"
        )
    return None
