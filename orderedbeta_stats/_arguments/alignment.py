"""The one place where names are matched: to the labels of the levels, and to those of tables.

Whatever carries names is put in their order, or the caller is told. Where it may just as well be
meant by position, it is read by position, with a warning if the two readings differ.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain, combinations
from typing import Any, NamedTuple

import numpy as np

from .._tools import Array, warn
from .containers import Axis, Named, offers, unpack
from .labels import Lookup, is_integer, is_missing, listed
from .numbers import Names, reals
from .options import integer

#: For each of the last axes of an argument, the names to put it in the order of, if any.
Targets = Sequence[Lookup | None]

#: Given values, their name, and the names on their last axes: an array.
Convert = Callable[[Any, str, Names], Array]

_NUMBERS = {int, float, bool, str, np.float64, np.int64}


def match(
    axis: Axis, lookup: Lookup, name: str, advice: Callable[[], str] = str, whole: bool = True
) -> Array | None:
    """The index that puts an `axis` in the order of the labels; None to read it by position.

    Unless it must be `whole`, it has -1 for each label that the axis lacks.
    """
    places = list(map(lookup.find, axis.names))
    if axis.weak and not _are_labels(axis, places, lookup, name):
        return None
    source = np.full(len(lookup.labels), -1)
    if unknown := [k for k, place in zip(axis.names, places, strict=True) if place is None]:
        if any(map(is_missing, unknown)):
            raise ValueError(
                f"`{name}` has a missing value among its labels. Give those rows a label, or "
                "drop them, as with table[table.index.notna()]"
            )
        raise ValueError(
            f"`{name}` has the unknown label{'s' * (len(unknown) > 1)} {listed(unknown)}; the "
            f"labels are {listed(lookup.labels)}. {advice()}".strip()
        )
    for i, place in enumerate(places):
        if source[place] >= 0:
            raise ValueError(
                f"`{name}` has the label {axis.names[i]!r} more than once; add up its rows first, "
                "as with groupby(...).sum()"
            )
        source[place] = i
    if whole and (lacking := [lookup.labels[i] for i in (source < 0).nonzero()[0]]):
        raise ValueError(
            f"`{name}` lacks the label{'s' * (len(lacking) > 1)} {listed(lacking)}. If a level "
            "has no counts, give it 0, as with reindex(labels, fill_value=0)"
        )
    return source


def _are_labels(axis: Axis, places: list[int | None], lookup: Lookup, name: str) -> bool:
    """Whether weak names are to be taken for labels. Warn where that is in doubt."""
    moved = any(place not in (i, None) for i, place in enumerate(places))
    known, n = set(places) - {None}, len(lookup.labels)
    if axis.numbered:
        if moved and len(known) == len(places) == n:
            warn(
                f"the index of `{name}` may hold row numbers or labels, and is read by position. "
                "To match it by label, name it, as with rename_axis('level'); to read it by "
                "position, pass the values alone"
            )
        return False
    if len(known) == len(places) or (None not in places and len(places) > n):
        return True
    if moved and len(places) == n:
        warn(
            f"`{name}` is read by position, since it does not have exactly the labels "
            f"{listed(lookup.labels)}, but it has some of them in other places: "
            f"{listed(axis.names)}. Correct its names, or pass the values alone"
        )
    return False


def position(k: Any, n: int, lookup: Lookup | None, name: str = "k") -> int:
    """The level that `k` means, where an integer in range is a position."""
    if getattr(k, "shape", None) == () and isinstance(k, np.ndarray):
        k = k[()]
    if lookup and not (is_integer(k) and -n <= k < n):
        if (place := lookup.find(k)) is not None:
            return place
        if not is_integer(k) and (isinstance(k, str | tuple) or not np.iterable(k)):
            return lookup.position(k)
    if np.iterable(k) and not isinstance(k, str):
        raise TypeError(
            f"`{name}` must be one integer or label, but is {repr(k)[:60]}; "
            "marginals() gives every level at once"
        )
    k = integer(k, name)
    if not -n <= k < n:
        labels = f", and is none of the labels {listed(lookup.labels)}" if lookup else ""
        raise ValueError(f"`{name}` is {k}, which is out of range for {n} levels{labels}")
    if lookup and integer_label(k, lookup) not in (None, k % n):
        warn(
            f"{k} is read as a position, which has the label {lookup.labels[k]!r}, but it is "
            f"also a label. Write label={k} or position={k}"
        )
    return k % n


def integer_label(k: int, lookup: Lookup) -> int | None:
    """The position of the label that is the number `k`, if there is one."""
    place = lookup.exact(k)
    return None if place is None or isinstance(lookup.labels[place], bool) else place


class _Reading(NamedTuple):
    """How one axis of one argument was read."""

    name: str
    depth: int  # Counted from the end, where the last axis has 1.
    axis: Axis | None
    source: Array | None  # What `match` gave.
    array: Array

    @property
    def length(self) -> int:
        return self.array.shape[-self.depth]

    @property
    def moved(self) -> bool:
        return self.source is not None and bool((np.diff(self.source[self.source >= 0]) < 0).any())

    @property
    def varies(self) -> bool:
        """Whether the order along this axis makes any difference."""
        first = self.array.take([0], axis=-self.depth)
        return bool((self.array != first).any())


class Alignment:
    """The arguments of one call, as `arrays` whose last axes are in the order of the `targets`.

    A name that an argument lacks is an error, unless there is a value to `fill` in.
    """

    def __init__(
        self,
        given: Mapping[str, Any],
        targets: Targets,
        convert: Convert,
        fill: float | None = None,
    ) -> None:
        self._targets, self._convert, self._fill = targets, convert, fill
        self._readings: list[_Reading] = []
        self._unnamed: list[tuple[str, Array]] = []
        self._given = given
        self.arrays = [self._read(value, name) for name, value in given.items()]
        if self._readings and len(self._readings) + len(self._unnamed) > 1:
            self._warn_of_doubts()

    def _target(self, depth: int) -> Lookup | None:
        return self._targets[-depth] if depth <= len(self._targets) else None

    def names(self, name: str) -> Names:
        """The names on the last axes of an argument's array, for messages."""
        if not (self._readings or any(self._targets)):
            return ()
        own = {r.depth: _unless_weak(r.axis) for r in self._readings if r.name == name}
        depths = range(max([len(self._targets), *own]), 0, -1)
        return [t.labels if (t := self._target(depth)) else own.get(depth) for depth in depths]

    def _read(self, value: Any, name: str) -> Array:
        if type(value) in (np.ndarray, int, float):
            self._unnamed.append((name, self._convert(value, name, ())))
            return self._unnamed[-1][1]
        if _holds_containers(value):
            return self._stack(value, name)
        named = unpack(value)
        if not named.axes or (isinstance(value, Mapping) and not self._target(1)):
            array = self._convert(value, name, ())
            self._unnamed.append((name, array))
            return array
        if offers(value, "dims") and not isinstance(value, Mapping):
            named = self._levels_last(named)

        axes, sources = list(named.axes), []
        for depth, axis in enumerate(reversed(axes), start=1):
            target = self._target(depth)
            advice = self._advice(name, axes) if depth == 1 else lambda: "Its rows name the tables"
            source = None
            if axis is not None and target:
                source = match(axis, target, name, advice, self._fill is None)
            sources.append(source)
        if isinstance(value, Mapping):
            array = self._columns(named, name)
        else:
            array = self._convert(named.values, name, [_unless_weak(axis) for axis in axes])
        for depth, source in enumerate(sources, start=1):
            array = array if source is None else self._take(array, source, depth)
        for depth in range(1, array.ndim + 1):
            axis = axes[-depth] if depth <= len(axes) else None
            source = sources[depth - 1] if depth <= len(axes) else None
            if depth == 1 or not isinstance(value, Mapping):  # `_columns` notes the others.
                self._readings.append(_Reading(name, depth, axis, source, array))
        if array.ndim == 1:
            self._warn_of_row_totals(name, axes[0], array)
        elif sources[0] is None and self._are_levels(_unless_weak(axes[-2])):
            warn(
                f"the rows of `{name}` have the labels of the levels, but its columns are read as "
                f"the levels. For a table in each column, pass {name}.T"
            )
        return array

    def _take(self, array: Array, source: Array, depth: int) -> Array:
        result = array.take(source, axis=-depth)
        if self._fill is not None:
            np.moveaxis(result, -depth, 0)[source < 0] = self._fill
        return result

    def _are_levels(self, axis: Axis | None) -> bool:
        target = self._target(1)
        if not (axis and target and len(axis) == len(target.labels)):
            return False
        return None not in map(target.find, axis.names)

    def _levels_last(self, named: Named) -> Named:
        """The order of an xarray's dimensions means nothing, so find the one with the labels."""
        axes = list(named.axes)
        found = [i for i, axis in enumerate(axes) if self._are_levels(_unless_weak(axis))]
        if not found:
            return named
        axes.append(axes.pop(found[-1]))
        return Named(np.moveaxis(named.values, found[-1], -1), axes)

    def _stack(self, rows: Sequence[Any], name: str) -> Array:
        """A list of containers, each of which is matched by itself."""
        arrays = [self._read(row, f"{name}[{i}]") for i, row in enumerate(rows)]
        return self._convert(arrays, name, ())

    def _columns(self, mapping: Named, name: str) -> Array:
        """A dict with a column for each level. The names on a column are those of tables."""
        (axis,), columns = mapping.axes, []
        assert axis is not None
        for label, value in zip(axis.names, mapping.values, strict=True):
            column, source, called = unpack(value), None, f"{name}[{label!r}]"
            rows, tables = column.axes[-1] if column.axes else None, self._target(2)
            array = self._convert(column.values, called, ())
            if rows and tables:
                source = match(rows, tables, called, str, self._fill is None)
            if source is not None:
                array = self._take(array, source, 1)
            if array.ndim:
                self._readings.append(_Reading(called, 2, rows, source, array[..., None]))
            columns.append(array)
        return np.moveaxis(self._convert(columns, name, ()), 0, -1)

    def _totals_of(self, name: str, axis: Axis | None) -> str | None:
        """The argument whose rows have the names of this `axis`, if there is one."""
        for other, value in self._given.items():
            rows = [None, None, *unpack(value).axes][-2]
            if axis and rows and other != name and len(rows) == len(axis):
                titled = None not in (axis.title, rows.title)
                if set(axis.keys) == set(rows.keys) and not (titled and axis.title != rows.title):
                    return other
        return None

    def _warn_of_row_totals(self, name: str, axis: Axis | None, array: Array) -> None:
        other = self._totals_of(name, axis)
        levels = next((r.length for r in self._readings if (r.name, r.depth) == (other, 1)), None)
        if other and levels in (None, len(array)) and (array != array[0]).any():
            warn(
                f"`{name}` has the names of the rows of `{other}`, but is applied to the levels. "
                f"{one_for_each_table(name)}; for one for each level, pass its values alone"
            )

    def _advice(self, name: str, axes: list[Axis | None]) -> Callable[[], str]:
        def advice() -> str:
            last, target = axes[-1], self._target(1)
            assert last
            assert target
            if len(axes) > 1:
                rows = axes[-2].names if axes[-2] else []
                if len(last) == 1 or any(target.exact(row) is not None for row in rows):
                    remedy = "pass one, as in table['name'], or table.T"
                    return f"A frame is matched by its columns: {remedy}"
                return "A frame is matched by its columns: select those that are levels"
            if self._totals_of(name, last):
                return one_for_each_table(name)
            if isinstance(last.names[0], tuple) and not isinstance(target.labels[0], tuple):
                return "For a batch, unstack the index, so that the levels are the columns"
            return "To read it by position, pass its values alone"

        return advice

    def _warn_of_doubts(self) -> None:
        readings = self._readings + [
            _Reading(name, depth, None, None, array)
            for name, array in self._unnamed
            for depth in range(1, array.ndim + 1)
        ]
        alike: dict[tuple[int, int], list[_Reading]] = {}
        for reading in readings:
            alike.setdefault((reading.depth, reading.length), []).append(reading)
        for group in alike.values():
            by_position = [r for r in group if r.source is None and r.length > 1]
            moved = next((r for r in group if r.moved), None)
            if moved and (other := next((r for r in by_position if r.varies), None)):
                warn(
                    f"`{moved.name}` is put in the order of the labels, but `{other.name}` has no "
                    f"names, and is taken to be in that order already. If it is in the order of "
                    f"`{moved.name}`, pass it with its names too"
                )
                return
            axes = {r.name: r.axis for r in by_position if r.axis}
            labelled = group[0].depth > 1 or self._target(1) is not None
            if warn_if_misaligned(axes, "" if labelled else ", or give the distribution `labels`"):
                return


def _unless_weak(axis: Axis | None) -> Axis | None:
    return None if axis is None or axis.weak else axis


def one_for_each_table(name: str) -> str:
    """Advice on passing a number for each table of a batch."""
    return f"For one value for each table, pass np.asarray({name})[:, None]"


def warn_if_misaligned(axes: Mapping[str, Axis], more: str = "") -> bool:
    """Warn of axes of one length that are paired by position, against their own names."""
    # A long list of rows is held against its first alone.
    pairs = list(axes.items())
    compared = combinations(pairs, 2) if len(pairs) < 5 else ((pairs[0], p) for p in pairs[1:])
    for (other, known), (name, axis) in compared:
        titles = known.weak and axis.weak and None not in (known.title, axis.title)
        if titles and known.title != axis.title:
            how = f"the dimensions {known.title!r} and {axis.title!r} in the same place"
        elif known.same(axis):
            continue
        elif set(known.keys) == set(axis.keys):
            how = "the same labels in different orders"
        elif not (known.weak or axis.weak) or (
            not (known.numbered or axis.numbered) and set(known.keys) & set(axis.keys)
        ):
            how = f"different labels, {listed(known.names)} and {listed(axis.names)}"
        else:
            continue
        warn(
            f"`{other}` and `{name}` have {how}, and are paired by position. Align them first, "
            f"as with {name}.reindex_like({other}){more}"
        )
        return True
    return False


def _holds_containers(value: Any) -> bool:
    """Whether a list has anything at any depth that NumPy would strip of names or of a mask."""
    if type(value) not in (list, tuple):
        return False
    items = value
    while (kinds := set(map(type, items))) and kinds <= {list, tuple}:
        items = list(chain.from_iterable(items))
    if kinds <= _NUMBERS:
        return False
    others = (item for item in items if type(item) not in _NUMBERS)
    return any(np.ma.is_masked(v) or unpack(v).axes or _holds_containers(v) for v in others)


def align(given: Mapping[str, Any], targets: Targets, exact: bool = False) -> Alignment:
    """The arguments of one call as arrays of numbers."""
    return Alignment(given, targets, lambda values, name, names: reals(values, name, exact, names))
