"""The names of the components, and the matching of dicts, Series and frames to them.

Containers are known by what they offer, so that neither pandas nor polars is imported.
"""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from .._calls import warn
from .._typing import Labels

# An error lists up to this many labels.
_LISTED = 6


def check_labels(labels: Any) -> Labels | None:
    """A tuple of distinct hashable values, or None."""
    if labels is None:
        return None
    if isinstance(labels, str | bytes) or hasattr(labels, "columns") or not np.iterable(labels):
        raise TypeError(
            f"`labels` must be a sequence with one label for each component, not a "
            f"{type(labels).__name__}"
        )
    if isinstance(labels, set | frozenset):
        raise TypeError("`labels` must be a sequence, not a set, which has no order")
    result = tuple(map(_plain, labels))
    seen: dict[Hashable, int] = {}
    for i, label in enumerate(result):
        try:
            earlier = seen.setdefault(_key(label), i)
        except TypeError:
            raise TypeError(f"`labels` must be hashable, but labels[{i}] is {label!r}") from None
        if is_missing(label) and label is not None:
            raise ValueError(f"`labels` must have no missing values, but labels[{i}] is {label}")
        if earlier != i:
            raise ValueError(
                f"`labels` must be distinct, but labels[{earlier}] and labels[{i}] "
                f"are both {label!r}"
            )
    return result


def is_missing(value: Any) -> bool:
    """Whether a value is None, NaN, NaT or pandas's NA, which is neither equal nor unequal."""
    return value is None or str(value != value) != "False"


def _plain(label: Any) -> Any:
    """NumPy's scalars as Python's, except for times, some of which would become integers."""
    timed = isinstance(label, np.datetime64 | np.timedelta64)
    return label.item() if isinstance(label, np.generic) and not timed else label


def _key(label: Any) -> Hashable:
    """What labels are compared by. A day is one label, whichever library holds it."""
    if isinstance(label, tuple):
        return tuple(map(_key, label))
    if isinstance(label, datetime.date | np.datetime64) and not getattr(label, "tzinfo", None):
        if is_missing(label):
            return "NaT"
        return datetime.date, int(np.array(label, "datetime64[us]").astype(np.int64))
    return label


def position(label: Any, labels: Labels) -> int:
    """The position of one label."""
    wanted = _key(label)
    for i, known in enumerate(labels):
        if _key(known) == wanted:
            return i
    raise ValueError(f"{label!r} is not a label; the labels are {_list(labels)}")


def _list(labels: Sequence[Any]) -> str:
    more = f" and {len(labels) - _LISTED} more" * (len(labels) > _LISTED)
    return ", ".join(map(repr, labels[:_LISTED])) + more


def _axis(value: Any, rows: bool = False) -> Any:
    """The pandas index of a container's last axis, or of a frame's `rows`; else None."""
    if not hasattr(value, "axes") or not hasattr(value, "iloc"):
        return None
    return value.axes[0] if rows else value.axes[-1]


def keys_of(value: Any) -> list[Any] | None:
    """The labels that a container has on its last axis, or None if it is read by position."""
    if isinstance(value, list | np.ndarray | float | int):
        return None
    if isinstance(value, Mapping):
        return list(value)
    index = _axis(value)
    if index is None:
        return list(value.columns) if hasattr(value, "columns") else None
    # An unnamed integer index holds row numbers.
    return None if index.name is None and index.dtype.kind in "iu" else list(map(_plain, index))


def match(value: Any, name: str, labels: Labels | None) -> tuple[Any, list[int] | None]:
    """The values of a container, and the index that puts their last axis in label order."""
    keys = None if labels is None else keys_of(value)
    if labels is None or keys is None:
        return value, None
    places = {_key(label): i for i, label in enumerate(labels)}
    # Column names from a file are text, whatever the labels are.
    texts = {str(label): i for i, label in enumerate(labels)}
    texts = texts if len(texts) == len(labels) else {}
    source: dict[int, int] = {}
    unknown = []
    for column, key in enumerate(keys):
        place = places.get(_key(key), texts.get(key) if isinstance(key, str) else None)
        if place is None:
            unknown.append(key)
        elif source.setdefault(place, column) != column:
            raise ValueError(
                f"`{name}` has the label {key!r} more than once; add up its rows first, "
                "as with groupby(...).sum()"
            )
    if unknown:
        raise ValueError(
            f"`{name}` has the unknown label{'s' * (len(unknown) > 1)} {_list(unknown)}; the "
            f"labels are {_list(labels)}. {_remedy(value, keys, places)}"
        )
    if len(source) < len(labels):
        missing = [label for i, label in enumerate(labels) if i not in source]
        raise ValueError(
            f"`{name}` lacks the label{'s' * (len(missing) > 1)} {_list(missing)}. If a level "
            "has no counts, give it 0, as with reindex(labels, fill_value=0)"
        )
    if isinstance(value, Mapping):
        value = list(value.values())
    return value, [source[i] for i in range(len(labels))]


def _remedy(value: Any, keys: list[Any], places: dict[Hashable, int]) -> str:
    if hasattr(value, "columns"):
        rows = _axis(value, rows=True)
        if len(keys) == 1 or (rows is not None and any(_key(row) in places for row in rows)):
            return "A frame is matched by its columns: pass one, as in table['name'], or table.T"
        return "A frame is matched by its columns: select those that are levels"
    if isinstance(keys[0], tuple) and not any(isinstance(key, tuple) for key in places):
        return "For a batch, unstack the index, so that the levels are the columns"
    return "To read it by position, pass its values alone"


def warn_if_misaligned(given: Mapping[str, Any], labels: Labels | None = None) -> None:
    """Warn of two containers that are paired by position, against their own labels."""
    first: dict[tuple[bool, int], tuple[str, Any]] = {}
    for name, value in given.items():
        if isinstance(value, list | np.ndarray) or _axis(value) is None:
            continue
        axes = {} if labels is not None and keys_of(value) is not None else {False: _axis(value)}
        if value.ndim == 2:
            axes[True] = _axis(value, rows=True)
        for rows, index in axes.items():
            other, known = first.setdefault((rows, len(index)), (name, index))
            if not known.equals(index) and list(known) != list(index) and set(known) == set(index):
                warn(
                    f"`{other}` and `{name}` have the same labels in different orders, and are "
                    f"paired by position. Align them first, as with {name}.reindex_like({other})"
                    + ", or give the distribution `labels`"
                    * (labels is None and not rows)
                )
                return
