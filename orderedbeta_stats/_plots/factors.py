"""The values that place each level in a picture: along the axis, and on one of several curves."""

import datetime
from collections.abc import Hashable, KeysView, Set
from typing import Any, NamedTuple

import numpy as np

from .. import _arguments
from .._arguments import LevelIndex
from .._tools import Array, Axes
from .axes import name_of
from .ticks import has_names, name_ticks

_MICROSECONDS_A_DAY = 864e8


class Factor(NamedTuple):
    """A value for each level."""

    distinct: list[Any]
    places: Array  # Each level's index in `distinct`.
    ordered: bool  # Whether `distinct` is in an order of its own, and not as it came.
    name: str | None


def _entries(values: Any, name: str, _: Any) -> Array:
    """Anything with an entry for each level, as a flat array of objects."""
    if isinstance(values, Set) and not isinstance(values, KeysView):
        raise TypeError(f"`{name}` must be a sequence, not a set, which has no order")
    if isinstance(values, str) or not np.iterable(values) or getattr(values, "ndim", 1) == 0:
        return np.fromiter([values], object).reshape(())
    return np.fromiter(map(_arguments.plain, values), object)


def factors(indexer: LevelIndex, levels: Any, by: Any) -> list[Factor]:
    """The `levels`, and any second factor `by`, in the order of the levels."""
    given = {"levels": levels, "by": by}
    given = {name: value for name, value in given.items() if value is not None}
    aligned = _arguments.Alignment(given, [indexer.labels], _entries).arrays
    values = dict(zip(given, (array.ravel().tolist() for array in aligned), strict=True))
    values = {"levels": list(indexer.level_labels or range(indexer.n)), **values}
    return [
        _factor(indexer, given.get(name), values[name], name, by is not None) for name in values
    ]


def _factor(indexer: LevelIndex, given: Any, values: list[Any], name: str, shared: bool) -> Factor:
    """Levels with equal text have a place each, unless places are `shared`."""
    if len(values) != indexer.n:
        raise ValueError(f"`{name}` must have {indexer.n} entries, but has {len(values)}")
    for i, value in enumerate(values):
        is_infinite = _arguments.is_number(value) and np.isinf(float(value))
        if is_infinite or (value is not None and _arguments.is_missing(value)):
            raise ValueError(f"`{name}` must be finite and not missing, but {name}[{i}] is {value}")
    values = [value if isinstance(value, Hashable) else str(value) for value in values]
    categories = _arguments.categories(given)
    if isinstance(given, _arguments.Ranks) and given.values:
        values = list(given.values)
        categories = list(dict.fromkeys(values[i] for i in given.argsort()))
    distinct = list(dict.fromkeys(values))
    ordered = categories is not None
    if categories is not None:
        distinct = [value for value in categories if value in distinct]
    elif all(isinstance(v, bool) or _arguments.magnitude(v) is not None for v in distinct):
        distinct, ordered = sorted(distinct), True
    title = str(getattr(given, "name", None) or "") or None
    if not (ordered or shared):
        return Factor(values, np.arange(indexer.n), False, title)
    place = {value: i for i, value in enumerate(distinct)}
    return Factor(distinct, np.array([place[value] for value in values]), ordered, title)


def is_measured(values: list[Any]) -> bool:
    """Whether the values have distances: numbers, dates or durations."""
    return all(_arguments.magnitude(v) is not None and not hasattr(v, "left") for v in values)


def are_durations(values: list[Any]) -> bool:
    """Whether the values are durations, which `place` puts on the axis in days."""
    return isinstance(values[0], datetime.timedelta | np.timedelta64)


def place(ax: Axes, values: list[Any], measured: bool) -> Array:
    """Set up the horizontal axis for these distinct `values`, and return where each one is."""
    names = list(map(name_of, values))
    if not measured or has_names(ax):
        return name_ticks(ax, names)
    if all(map(_arguments.is_number, values)):
        return np.array(values, float)
    if are_durations(values):
        return np.array(list(map(_arguments.magnitude, values))) / _MICROSECONDS_A_DAY
    from matplotlib import dates

    if not ax.xaxis.have_units():
        ax.xaxis_date()
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    return np.array([ax.xaxis.convert_units(getattr(v, "start_time", v)) for v in values], float)
