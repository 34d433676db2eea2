"""What users' containers carry besides their values: names on their axes, and categories.

This is the one module that tells pandas, polars, Arrow and xarray apart. It knows them by what
they offer, so that none of them is imported.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._tools import Array, cached_property, merged
from .labels import is_missing, key, listed, plain


class Axis:
    """The names along one axis.

    They are `weak` if they may be no names at all, like the row numbers of a sorted frame.
    """

    def __init__(self, index: Any, weak: bool = False, title: Hashable = None) -> None:
        self._index, self.weak, self.title = index, weak, title

    def __len__(self) -> int:
        return len(self._index)

    def __getitem__(self, i: int) -> Any:
        return self.names[i]

    @cached_property
    def names(self) -> list[Any]:
        return list(map(plain, self._index))

    @property
    def doubt(self) -> str | None:
        """Why the order of the names may be an accident, if it may."""
        return against_own_order(self._index)

    @cached_property
    def keys(self) -> list[Hashable]:
        return list(map(key, self.names))

    @property
    def numbered(self) -> bool:
        """Whether the names are weak, and are 0 to n - 1 in some order."""
        return self.weak and set(self.keys) == set(range(len(self)))

    def same(self, other: "Axis") -> bool:
        """Whether both have the same names in the same order."""
        quick = hasattr(self._index, "equals") and self._index.equals(other._index)
        return bool(quick or self.keys == other.keys)


class Ranks(np.ndarray[Any, Any]):
    """The ranks of a factor's `values`. Any array that is made from it has forgotten those."""

    values: Sequence[Any] | None = None

    @classmethod
    def of(cls, ranks: Array, values: Sequence[Any]) -> Array:
        """The plain `ranks`, if they are the values themselves."""
        if ranks.tolist() == list(values):
            return ranks
        result = ranks.view(cls)
        result.values = values
        return result

    def __array_wrap__(self, array: Any, *_: Any, **__: Any) -> Any:  # type: ignore[override]
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)  # A pickle must name nothing private.


class Named(NamedTuple):
    """Values that NumPy can read, and the names on their last axes; None where there are none."""

    values: Any
    axes: Sequence[Axis | None] = ()


def offers(value: Any, name: str) -> bool:
    """Whether its class has a member. A frame itself also answers to the names of its columns."""
    return hasattr(type(value), name)


def _of_index(index: Any) -> Axis:
    return Axis(index, index.name is None and index.dtype.kind in "iu", index.name)


def unpack(value: Any) -> Named:
    """Take a container apart. The values of a mapping stay a list, with an entry for each key."""
    if isinstance(value, np.ndarray | list | float | int):
        return Named(value)
    if isinstance(value, Mapping):
        return Named(list(value.values()), [Axis(list(value))])
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return Named(tuple(value), [Axis(value._fields, weak=True)])
    if hasattr(value, "axes") and hasattr(value, "iloc"):  # pandas
        return Named(value, list(map(_of_index, value.axes)))
    if offers(value, "dims") and offers(value, "indexes"):  # xarray
        sizes = zip(value.dims, value.shape, strict=True)
        axes = [Axis(value.indexes.get(d, range(n)), d not in value.indexes, d) for d, n in sizes]
        return Named(value.values, axes)
    if offers(value, "column_names"):  # Arrow
        columns = [np.asarray(column) for column in value.columns]
        return Named(np.transpose(columns), [None, Axis(value.column_names)])
    if hasattr(value, "columns"):  # polars
        return Named(value, [None, Axis(list(value.columns))])
    return Named(value)


def categories(column: Any, ordered: bool = True) -> list[Any] | None:
    """A column's categories, if it has any; and if `ordered`, only if it says that they are."""
    dtype = getattr(column, "dtype", None)
    if hasattr(dtype, "pyarrow_dtype"):  # An Arrow column inside pandas.
        column = getattr(column, "array", column).__arrow_array__()
    kind = getattr(column, "type", dtype)
    if type(kind).__name__ == "Enum":  # polars
        return list(kind.categories)  # type: ignore[union-attr]
    if not getattr(kind, "ordered", None) and (ordered or not hasattr(kind, "ordered")):
        return None
    if kind is dtype:  # pandas
        return list(map(plain, kind.categories))  # type: ignore[union-attr]
    chunks = getattr(column, "chunks", [column])  # Arrow's, which each have a dictionary.
    return merged(list(map(plain, chunk.dictionary)) for chunk in chunks)[0]


def against_own_order(labels: Any) -> str | None:
    """If `labels` are an ordered categorical, but are not in its order: a clause that says so."""
    if (declared := categories(labels)) is None:
        return None
    rank = {key(category): i for i, category in enumerate(declared)}
    ranks = [rank.get(key(plain(label)), -1) for label in labels]
    if ranks == sorted(ranks):
        return None
    return f"those are ordered categories, whose own order is {listed(declared)}"


def columns_of(table: Any) -> list[Any]:
    """The names of the columns of a long table."""
    if isinstance(table, Mapping):
        return list(table)
    if (lazy := offers(table, "collect")) or not hasattr(table, "columns"):
        raise TypeError(
            "`data` must be a pandas, polars or Arrow table, or a dict of columns, but is a "
            f"{type(table).__name__}" + ": collect it first" * lazy
        )
    return list(table.column_names if offers(table, "column_names") else table.columns)


def factorize(column: Any) -> tuple[Array, list[Any]]:
    """Each entry's place among the distinct values of a column, or -1 if it is missing; and those.

    A library's own columns are left to that library, which is many times quicker on text.
    """
    if hasattr(column, "factorize"):  # pandas
        codes, distinct = column.factorize()
    elif hasattr(column, "dictionary_encode"):  # Arrow
        if hasattr(column.type, "run_end_type"):  # Arrow cannot encode these again.
            return factorize(column.to_pylist())
        is_encoded = hasattr(column.type, "index_type")
        if len(column) and not is_encoded and isinstance(column[0].as_py(), dict):
            return factorize(list(map(plain, column)))  # Records cannot be encoded.
        codes, distinct = _encoded(column if is_encoded else column.dictionary_encode())
    elif hasattr(column, "replace_strict"):  # polars
        text = type(column.dtype).__name__ in ("Enum", "Categorical")
        column = column.cast(str) if text else column
        distinct = column.drop_nulls().unique()
        numbers = type(column)(np.arange(len(distinct)))
        codes = column.replace_strict(distinct, numbers, default=-1, return_dtype=numbers.dtype)
    elif type(column) is np.ndarray and column.dtype.kind in "biufmM":
        distinct, codes = np.unique(column, return_inverse=True)
    else:
        places: dict[Any, int] = {}
        entries = column.tolist() if isinstance(column, np.ndarray) else column
        codes, distinct = [places.setdefault(entry, len(places)) for entry in entries], places
    values = list(map(plain, distinct))
    known = np.array([not is_missing(value) for value in values] + [False])
    codes = np.asarray(codes, np.intp)
    return np.where(known[codes], codes, -1), values


def _encoded(column: Any) -> tuple[Array, dict[Any, int]]:
    """The codes of an Arrow column whose chunks have a dictionary each, and their values."""
    places: dict[Any, int] = {}
    codes = [np.empty(0, np.intp)]
    for chunk in getattr(column, "chunks", [column]):
        own = [places.setdefault(plain(value), len(places)) for value in chunk.dictionary]
        codes.append(np.array([*own, -1])[chunk.indices.cast("int64").fill_null(-1).to_numpy()])
    return np.concatenate(codes), places
