"""Results with labelled axes, as data frames. They need pandas, the extra ``table``."""

import importlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._tools import Array, Labels


class Dimension(NamedTuple):
    """What an axis of a result runs over, and any labels along it."""

    title: str | None = None
    labels: Labels | None = None


def axes_of(
    shape: tuple[int, ...], names: Labels | None, labels: Labels | None, title: str = "level"
) -> list[Dimension]:
    """The axes of a batch of tables with any `names`, and then a last one with any `labels`."""
    return [*batch_axes(shape[:-1], names), Dimension(title, labels)]


def batch_axes(shape: tuple[int, ...], names: Labels | None) -> list[Dimension]:
    """The axes of a batch alone."""
    if len(shape) == 1:
        return [Dimension("table", names)]
    return [Dimension(f"table_{axis}") for axis in range(len(shape))]


def optional(package: str, caller: str, extra: str | None = None) -> Any:
    """A package that only some members need, or an error that says how to get it."""
    try:
        return importlib.import_module(package)
    except ImportError as error:
        other = f", or install this package with its extra, `orderedbeta-stats[{extra}]`"
        raise ImportError(
            f"`{caller}` needs {package}: run `pip install {package}`{other * bool(extra)}"
        ) from error


def frame(caller: str, columns: Mapping[str, Array], axes: Sequence[Dimension]) -> Any:
    """A frame of arrays of one shape, with a row for each entry."""
    pd, shape = optional("pandas", caller, "table"), next(iter(columns.values())).shape
    indexes = [
        pd.RangeIndex(size) if labels is None else pd.Index(labels, tupleize_cols=False)
        for size, (_, labels) in zip(shape, axes, strict=True)
    ]
    index = _by_factor(pd, indexes[0]) if len(shape) == 1 else None
    if len(shape) > 1:  # Labels may repeat. Tuples stay whole, for lookups by (table, label).
        codes, levels = zip(*(own.factorize(use_na_sentinel=False) for own in indexes), strict=True)
        places = np.indices(shape).reshape(len(shape), -1)
        codes = tuple(own[place] for own, place in zip(codes, places, strict=True))
        index = pd.MultiIndex(levels, codes, names=[axis.title for axis in axes])
    return pd.DataFrame({name: np.ravel(v).astype(float) for name, v in columns.items()}, index)


def _by_factor(pd: Any, index: Any) -> Any:
    """An index of tuples as a MultiIndex, if that keeps every one of them."""
    lengths = {len(label) if isinstance(label, tuple) else 0 for label in index}
    if len(lengths) != 1 or min(lengths) < 2:
        return index
    result = pd.MultiIndex.from_tuples(index)
    return result if list(result) == list(index) else index
