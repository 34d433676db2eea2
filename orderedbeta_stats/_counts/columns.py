"""The columns of a long table, by name: as codes for their values, or as counts."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arguments import Axis, advice_on_text, columns_of, factorize, listed, plain, unpack
from .._tools import Array, warn
from .lookalikes import folded


class Columns:
    """The columns of `data`. In a dict, columns with named rows take the order of the first."""

    def __init__(self, data: Any) -> None:
        self._data, self._names = data, columns_of(data)
        self._rows: tuple[Any, Axis] | None = None  # The first column with names, and those.

    def __contains__(self, name: Any) -> bool:
        return plain(name) in self._names

    def __getitem__(self, name: Any) -> Any:
        name = plain(name)
        if not isinstance(name, str | int | float | tuple):
            raise TypeError(f"columns are given by their names, not as a {type(name).__name__}")
        if self._names.count(name) == 1:
            column = self._data[name]
            return self._aligned(column, name) if isinstance(self._data, Mapping) else column
        if name in self._names:
            raise ValueError(f"`data` has more than one column {name!r}")
        hint = ""
        if near := [n for n in self._names if folded(n) == folded(name)]:
            hint = f". Did you mean {near[0]!r}?"
        elif name in getattr(getattr(self._data, "index", None), "names", ()):
            hint = ". It is in the index: pass data.reset_index()"
        elif len(self._names) == 1 and re.search("[;\t|]", str(self._names[0])):
            hint = ". The file was read with the wrong separator"
        raise ValueError(
            f"`data` has no column {name!r}; its columns are {listed(self._names)}{hint}"
        )

    def _aligned(self, column: Any, name: Any) -> Any:
        if isinstance(column, str | set | frozenset) or not np.iterable(column):
            raise TypeError(
                f"the column {name!r} must have a value for each row, but is a "
                f"{type(column).__name__}"
            )
        values, axes = unpack(column)
        values = values if isinstance(column, Mapping) else column
        if len(axes) != 1 or axes[0] is None:
            return values
        other, rows = self._rows = self._rows or (name, axes[0])
        if rows.same(axes[0]) or len(rows) != len(axes[0]):
            return values
        place = {row: i for i, row in enumerate(axes[0].keys)}
        if len(place) < len(rows) or set(place) != set(rows.keys):
            warn(
                f"the columns {other!r} and {name!r} name their rows differently, and are paired "
                "by position. To match them by name, pass pd.DataFrame(data)"
            )
            return values
        source = [place[row] for row in rows.keys]
        if isinstance(values, list):
            return [values[i] for i in source]
        rows_of: Any = getattr(values, "iloc", values)
        return rows_of[source]


def codes_of(column: Any) -> tuple[Array, list[Any]]:
    """`factorize`, with blank text taken for missing."""
    codes, values = factorize(column)
    blank = np.array([isinstance(value, str) and not value.strip() for value in values] + [True])
    return np.where(blank[codes], -1, codes), values


def numbers_of(column: Any, name: Any, alone: bool) -> Array:
    """Counts as floats, with NaN for the empty rows. A column that is `alone` holds outcomes."""
    # Older versions of Arrow cannot turn a column of runs into an array.
    has_runs = hasattr(getattr(column, "type", None), "run_end_type")
    array = None if has_runs or isinstance(column, np.ma.MaskedArray) else np.asarray(column)
    if array is not None and array.ndim == 1 and array.dtype.kind in "biuf":
        result = array.astype(float, copy=False)
    else:
        codes, values = codes_of(column)
        texts = [v for v in values if isinstance(v, str) and v.strip()]
        if texts:
            text = max(texts, key=lambda text: not text.strip().isdecimal())
            advice = advice_on_text(text)
            if alone and advice.endswith("no number"):
                example = f"data[{name!r}] == 'yes'"
                advice = f"say which value is a success, by making a column such as {example}"
            raise TypeError(
                f"the column {name!r} must hold numbers, but has {listed([text])}: {advice}"
            )
        try:
            floats = [np.nan if isinstance(v, str) else float(v) for v in values]
            result = np.array([*floats, np.nan])[codes]
        except TypeError:
            raise TypeError(
                f"the column {name!r} must hold numbers, but has {listed(values)}"
            ) from None
    if alone and (odd := (result != 0) & (result != 1) & (result == result)).any():
        raise ValueError(
            f"with no `trials` or `failures`, each row is one trial and the column {name!r} must "
            f"hold 0 and 1, but {odd.sum():,} of its rows do not: row {odd.argmax()} has "
            f"{result[odd.argmax()]:g}"
        )
    fractions = result[(result > 1) & (result != np.rint(result))] * 1000
    rounded = np.rint(fractions)
    if len(fractions) and np.allclose(fractions, rounded, 0, 1e-6) and (rounded % 10).any():
        warn(
            f"the column {name!r} has counts such as {fractions[0] / 1000:.3f}, which are taken as "
            "fractions. If the dot marks thousands, read the file with thousands='.'"
        )
    return result
