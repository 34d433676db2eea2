"""The columns that a rate depends on, and their values as numbers."""

from __future__ import annotations

import datetime
from typing import Any, Literal, NamedTuple

import numpy as np

from ... import _arguments
from ..._arguments import Lookup, listed
from ..._counts import Column, Columns, check_spellings, codes_of
from ..._tools import Array, Labels

Role = Literal["increasing", "decreasing", "free", "groups"]

_MICROSECONDS_A_DAY = 864e8


def _kind(value: Any) -> str | None:
    """What sort of quantity a value is, or None if it is none."""
    if isinstance(value, bool) or _arguments.is_number(value):
        return "number"
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return "duration"
    return None if _arguments.magnitude(value) is None else "date"


def _size(value: Any) -> float:
    """A quantity as a number. Times are in days, whichever library holds them."""
    size = float(value if isinstance(value, bool) else _arguments.magnitude(value))
    if getattr(value, "tzinfo", None):  # Its magnitude is in seconds.
        size *= 1e6
    is_time = isinstance(value, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64)
    return size / _MICROSECONDS_A_DAY if is_time else size


class Predictor(NamedTuple):
    """One column of the model."""

    name: Any
    role: Role
    #: "number", "duration", "date"; or "category", whose number is its place among `categories`.
    kind: str
    categories: Labels
    #: The values that were tried, from the least to the greatest, and their numbers.
    labels: Labels
    levels: Array

    @classmethod
    def read(cls, name: Any, role: Role, column: Column, tried: Array, order: Any) -> Predictor:
        """`tried` are the rows that have trials, and `order` is any entry of `levels`."""
        values = [column.values[code] for code in np.unique(column.codes[tried]).tolist()]
        kinds = {_kind(value) for value in values}
        if order is not None:
            order = _arguments.check_labels(order, f"levels[{name!r}]")
        else:
            order = _arguments.categories(column.given, ordered=role != "groups")
        if role == "groups":
            check_spellings(values, f"the column {name!r}", strict=True)
            # Sorting keeps the first group the same in any order of the rows.
            order = order or sorted(values, key=_size if None not in kinds else str)
        elif order is None and (None in kinds or len(kinds) > 1):
            # One stray cell turns a file's whole column into text, so name that cell.
            odd = min(values, key=lambda v: (_kind(v) is not None, _arguments.is_numeral(str(v))))
            raise TypeError(
                f"the column {name!r} holds {odd!r}, which has no order. Make it a number, give "
                f"the order as in levels={{{name!r}: [...]}}, or pass the column as `groups`"
            )
        elif order and {_kind(value) for value in order} == {"number"} == kinds:
            order = None if list(order) == sorted(order) else order  # They are plain numbers.
        kind = "category" if order else kinds.pop()
        result = cls(name, role, str(kind), tuple(order or ()), (), np.empty(0))
        levels, first = np.unique(result.numbers(values, is_new=False), return_index=True)
        if not np.isfinite(levels[-1] - levels[0]):
            raise ValueError(
                f"the column {name!r} must be finite, but runs from {levels[0]:g} to {levels[-1]:g}"
            )
        if len(levels) < 2 and role != "groups":
            raise ValueError(
                f"the column {name!r} has only the value {values[0]!r} in the rows with trials, so "
                "it can have no effect. Leave it out"
            )
        labels = tuple(values[i] for i in first.tolist())
        if role == "groups":
            positions = np.arange(len(labels)) * 1.0
            return result._replace(categories=labels, labels=labels, levels=positions)
        return result._replace(labels=labels, levels=levels)

    def numbers(self, values: list[Any], is_new: bool = True) -> Array:
        """The number of each value. Unless they are `new`, they come from the table of the fit."""
        if self.kind == "category":
            places = list(map(Lookup(self.categories).find, values))
            if None in places:
                of_fit = is_new and self.role == "groups"
                known = "the groups of the fit are" if of_fit else "its `levels` are"
                raise ValueError(
                    f"the column {self.name!r} has {values[places.index(None)]!r}, but {known} "
                    f"{listed(self.categories)}"
                )
            return np.array(places, float)
        if odd := [value for value in values if _kind(value) != self.kind]:
            raise TypeError(f"the column {self.name!r} must hold a {self.kind}, but has {odd[0]!r}")
        return np.array(list(map(_size, values)), float)

    def encode(self, column: Any) -> Array:
        """The numbers of a new column, with NaN where it is empty."""
        array = np.asarray(column) if self.kind == "number" and hasattr(column, "dtype") else None
        if array is not None and array.dtype.kind in "biuf" and not np.ma.isMaskedArray(column):
            return array.astype(float)
        codes, values = codes_of(column)
        used, result = np.unique(codes[codes >= 0]), np.full(len(values) + 1, np.nan)
        result[used] = self.numbers([values[code] for code in used.tolist()])
        return result[codes]

    def encode_own(self, column: Column) -> Array:
        """The same for the column of the fit, whose rows without trials may hold anything."""
        lookup = Lookup(self.categories)

        def number(value: Any) -> float:
            if self.kind == "category":
                return np.nan if (place := lookup.find(value)) is None else place
            return _size(value) if _kind(value) == self.kind else np.nan

        return np.array([*map(number, column.values), np.nan], float)[column.codes]


def encode(predictors: list[Predictor], table: Any) -> Array:
    """A row of numbers for each row of a new table. A dict may hold single values too."""
    if isinstance(table, dict):
        table = {name: [value] if is_single(value) else value for name, value in table.items()}
    columns = Columns(table)
    found = [own.encode(columns[own.name]) for own in predictors]
    if len({len(column) for column in found} - {1}) > 1:
        lengths = {own.name: len(column) for own, column in zip(predictors, found, strict=True)}
        raise ValueError(f"the columns must have one length, but have {lengths}")
    return np.column_stack(np.broadcast_arrays(*found))


def is_single(value: Any) -> bool:
    """Whether an entry is one value, and not a column."""
    return isinstance(value, str) or not np.iterable(value)


def row_labels(table: Any) -> Labels | None:
    """The index of a frame of pandas, unless it only counts the rows."""
    axes = _arguments.unpack(table).axes if hasattr(table, "iloc") else ()
    if axes and axes[0] and axes[0].names != list(range(len(axes[0]))):
        return tuple(axes[0].names)
    return None
