"""Selecting tables of a batch, by position or by name."""

from collections.abc import Sequence, Sized
from typing import Any

import numpy as np

from .._tools import Array, Labels
from .alignment import match
from .containers import unpack
from .labels import Lookup, plain


def is_mask(index: Any) -> bool:
    """Whether an index is a sequence of booleans."""
    several = isinstance(index, Sized) and np.iterable(index) and not isinstance(index, str | tuple)
    return several and len(index) > 0 and all(isinstance(plain(flag), bool) for flag in index)


def select(
    index: Any, arrays: Sequence[Array], names: Labels | None
) -> tuple[list[Array], Labels | None]:
    """Copies of the rows of `arrays` that a NumPy index of the batch selects, and their names."""
    if names and is_mask(index) and (axes := unpack(index).axes) and axes[0]:
        source = match(axes[0], Lookup(names), "mask")
        index = np.asarray(index)[slice(None) if source is None else source]
    shape, index = arrays[0].shape[:-1], index if isinstance(index, tuple) else (index,)
    try:
        result = [array[(*index, slice(None))].copy() for array in arrays]
    except IndexError as error:
        cause = "too many indices" if "too many" in str(error) else error
        by_name = ", and `.loc` selects them by name" * bool(names)
        raise IndexError(
            f"cannot index a batch of shape {shape}: {cause}. An index selects tables by position"
            f"{by_name}; for one level, use `marginal`"
        ) from None
    if names is None or result[0].ndim != 2:
        return result, None
    return result, tuple(names[i] for i in np.arange(len(names))[index].tolist())


def names_for(batch: tuple[int, ...], names: Labels | None) -> Labels | None:
    """The `names`, unless broadcasting has left the `batch` with other tables than they name."""
    return names if names and batch == (len(names),) else None


class ByName:
    """What ``.loc`` returns: it indexes its `owner` by the `names` of the tables."""

    __iter__ = None

    def __init__(self, owner: Any, names: Labels | None, what: str = "name") -> None:
        self._owner, self._names, self._what = owner, names, what

    def __getitem__(self, name: Any) -> Any:
        if self._names is None:
            raise KeyError("these tables have no names; `Counts` can give them some")
        lookup = Lookup(self._names)
        several = np.iterable(name) and not isinstance(name, str | tuple)
        name = list(name) if several and not isinstance(name, Sized) else name
        if not any(isinstance(own, bool) for own in self._names):  # True would be taken for 1.
            if is_mask(name):
                return self._owner[name]
            if any(isinstance(plain(each), bool) for each in (name if several else [name])):
                raise KeyError("a boolean is no name; a mask has one for each table")
        try:
            places = [lookup.position(each, self._what) for each in (name if several else [name])]
        except ValueError as error:
            raise KeyError(str(error)) from None
        return self._owner[np.array(places, np.intp) if several else places[0]]


def table_name(table: int, shape: tuple[int, ...], names: Labels | None) -> str:
    """How messages name a table of a batch; nothing, if there is no batch."""
    index = [int(i) for i in np.unravel_index(table, shape)]
    return f" in table {repr(names[table]) if names else index}" if index else ""


def refuse_empty_tables(absent: Array, names: Labels | None) -> None:
    """Every table must keep a level."""
    if len(empty := np.flatnonzero(absent.all(axis=-1))):
        raise ValueError(
            f"no level is left{table_name(int(empty[0]), absent.shape[:-1], names)}: all are "
            "absent. Leave the table out, or take its levels as 'untried'"
        )
