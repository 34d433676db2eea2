"""Labels: which values may be one, when two are the same, and how else one may be spelled."""

import contextlib
import datetime
from collections.abc import Hashable, Iterable, Sequence, Sized
from decimal import Decimal
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from .._tools import Labels, cached_property
from .numbers import MOST_LEVELS

# An error lists up to this many labels.
_LISTED = 6


class FoundLabels(tuple[Hashable, ...]):
    """Labels that `Counts` found in a table, with what it knows of their order.

    There is a `doubt` if that order may be an accident. Where each row was one level, `rows` has
    the position of each row's label.
    """

    doubt: str | None
    rows: list[int] | None

    def __new__(
        cls, labels: Iterable[Hashable], doubt: str | None = None, rows: list[int] | None = None
    ) -> "FoundLabels":
        self = super().__new__(cls, labels)
        self.doubt, self.rows = doubt, rows
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)  # A pickle must name nothing private.


def check_number_of_levels(count: int, name: str) -> int:
    """Refuse an argument that has, or asks for, more levels than a distribution may have."""
    if count > MOST_LEVELS:
        raise ValueError(f"`{name}` has {count:,} levels, over the limit of {MOST_LEVELS}")
    return count


def _at_most_the_levels(labels: Iterable[Any], name: str) -> list[Any]:
    """The labels of levels as a list. Too many are refused before they are all read."""
    check_number_of_levels(len(labels) if isinstance(labels, Sized) else 0, name)
    result = list(islice(labels, MOST_LEVELS + 1))
    if len(result) > MOST_LEVELS:
        raise ValueError(f"`{name}` has more levels than the limit of {MOST_LEVELS}")
    return result


def check_labels(labels: Any, name: str = "labels", each: str = "level") -> Labels | None:
    """A tuple of distinct hashable values, one for `each` level or table; or None."""
    if labels is None:
        return None
    if isinstance(labels, str | bytes) or hasattr(labels, "columns") or not np.iterable(labels):
        raise TypeError(
            f"`{name}` must be a sequence with one label for each {each}, not a "
            f"{type(labels).__name__}"
        )
    if isinstance(labels, set | frozenset):
        raise TypeError(f"`{name}` must be a sequence, not a set, which has no order")
    result = tuple(map(plain, _at_most_the_levels(labels, name) if each == "level" else labels))
    seen: dict[Hashable, int] = {}
    for i, label in enumerate(result):
        try:
            earlier = seen.setdefault(key(label), i)
        except TypeError:
            raise TypeError(f"`{name}` must be hashable, but {name}[{i}] is {label!r}") from None
        if is_missing(label) and label is not None:
            raise ValueError(f"`{name}` must have no missing values, but {name}[{i}] is {label}")
        if earlier != i:
            raise ValueError(
                f"`{name}` must be distinct, but {name}[{earlier}] and {name}[{i}] "
                f"are both {label!r}"
            )
    return result


def is_missing(value: Any) -> bool:
    """Whether a value is None, NaN, NaT or pandas's NA, which is neither equal nor unequal."""
    return value is None or str(value != value) != "False"


def is_integer(value: Any) -> bool:
    """Whether a value could be a position. Booleans and durations only inherit from integers."""
    return isinstance(value, int | np.integer) and not isinstance(value, bool | np.timedelta64)


def plain(label: Any) -> Any:
    """A library's scalar as Python's, except for times, some of which would become integers."""
    if type(label) in (str, int, float):
        return label
    if hasattr(label, "as_py"):  # Arrow's.
        return _of_arrow(label)
    if getattr(label, "dims", None) == ():  # xarray's.
        label = label.values[()]
    timed = isinstance(label, np.datetime64 | np.timedelta64)
    return label.item() if isinstance(label, np.generic) and not timed else label


def _of_arrow(scalar: Any) -> Any:
    """Python's value. A bin of ``pd.cut`` is a record there, and becomes its text."""
    value = scalar.as_py()
    if isinstance(value, dict) and list(value) == ["left", "right"]:
        kind = getattr(scalar.type, "value_type", scalar.type)
        brackets = {"left": "[)", "both": "[]", "neither": "()"}
        ends = brackets.get(getattr(kind, "closed", ""), "(]")
        return f"{ends[0]}{value['left']}, {value['right']}{ends[1]}"
    return value


def key(label: Any) -> Hashable:
    """What labels are compared by. A day is one label, whichever library holds it."""
    if type(label) in (str, int):
        return label
    if isinstance(label, tuple):
        return tuple(map(key, label))
    if isinstance(label, Hashable) and is_missing(label):
        return None
    if isinstance(label, datetime.date | np.datetime64) and not getattr(label, "tzinfo", None):
        return datetime.date, int(np.array(label, "datetime64[us]").astype(np.int64))
    if isinstance(label, datetime.timedelta | np.timedelta64):
        return datetime.timedelta, int(np.array(label, "timedelta64[us]").astype(np.int64))
    return label


def listed(labels: Sequence[Any]) -> str:
    """The first few labels, for a message."""
    more = f" and {len(labels) - _LISTED} more" * (len(labels) > _LISTED)
    return ", ".join(map(repr, labels[:_LISTED])) + more


def is_number(value: Any) -> bool:
    """Whether a value is a real number. Booleans and durations only inherit from those."""
    return isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64)


def number_in(label: Any) -> float | None:
    """The finite number that a label is, or that it spells as text; otherwise None."""
    value = _value(label) if isinstance(label, str) else label
    return float(value) if is_number(value) and np.isfinite(float(value)) else None  # type: ignore[arg-type]


def _value(label: Any) -> Hashable:
    """The number or day that a label spells, or else its `key`."""
    if isinstance(label, tuple):
        # The index of ``value_counts(["dose"])`` wraps each label in a tuple.
        return _value(label[0]) if len(label) == 1 else tuple(map(_value, label))
    if isinstance(label, str):
        readers: list[Any] = [int, float, datetime.datetime.fromisoformat]
        for read in readers:
            with contextlib.suppress(ValueError):
                if not is_missing(value := read(label)):
                    return _value(value)
    elif isinstance(label, Decimal):
        return _value(float(label))
    elif is_number(label) and abs(label) < 2**23 and float(np.float32(label)) == label:
        return float(str(np.float32(label)))  # The decimal that a float32 was rounded from.
    return key(label)


class Lookup:
    """The positions of `labels`, by their own values or by another spelling.

    Files turn numbers into text and back, so ``1``, ``1.0``, ``"1"`` and ``"1.0"`` all find one
    another, unless that is ambiguous. Two texts must agree to the letter: ``"01"`` is not ``"1"``.
    """

    def __init__(self, labels: Labels) -> None:
        self.labels = labels

    @cached_property
    def _exact(self) -> dict[Hashable, int]:
        return {key(label): i for i, label in enumerate(self.labels)}

    def _grouped(self, by: Any) -> dict[Hashable, list[int]]:
        result: dict[Hashable, list[int]] = {}
        for i, label in enumerate(self.labels):
            result.setdefault(by(label), []).append(i)
        return result

    @cached_property
    def texts(self) -> dict[Any, list[int]]:
        """The positions of the labels that print as each text."""
        return self._grouped(str)

    @cached_property
    def _values(self) -> dict[Hashable, list[int]]:
        return self._grouped(_value)

    def exact(self, name: Any) -> int | None:
        """The position of the label that equals `name`, if there is one."""
        try:
            return self._exact.get(key(name))
        except TypeError:  # It is not hashable.
            return None

    def find(self, name: Any) -> int | None:
        """The position of the label that `name` equals or spells, if there is just one."""
        name = plain(name)
        if (place := self.exact(name)) is not None:
            return place
        text = isinstance(name, str)
        try:
            found = (text and self.texts.get(name)) or [
                i
                for i in self._values.get(_value(name), ())
                if not (text and isinstance(self.labels[i], str))
            ]
        except TypeError:
            return None
        return found[0] if len(found) == 1 else None

    def position(self, name: Any, what: str = "label") -> int:
        """`find`, or an error."""
        if (place := self.find(name)) is None:
            raise ValueError(f"{name!r} is not a {what}; the {what}s are {listed(self.labels)}")
        return place
