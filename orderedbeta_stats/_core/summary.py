"""Labelled tables of results. They need pandas, the extra ``table``."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._tools import Array, CachePolicy, Labels, blocks, paced
from . import intervals
from .joint import Joint

if TYPE_CHECKING:
    from pandas import DataFrame

_COLUMNS = "mean", "sd", "median", "lower", "upper"


def _pandas(caller: str) -> Any:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError(
            f"`{caller}` needs pandas: run `pip install pandas`, "
            "or install this package with its extra, `orderedbeta-stats[table]`"
        ) from error
    return pd


def _blocks(joint: Joint) -> Iterator[Joint]:
    """The batch in flat blocks, each of which keeps all that it solves. A large one would not."""
    every = np.arange(math.prod(joint.batch_shape))
    if len(every) <= 1:
        yield joint
        return
    for block in paced(list(blocks(len(every), joint.block_size)), "the batch is large"):
        yield joint.take(every[block], CachePolicy.ALL)


def summary(joint: Joint, confidence: Any, kind: str) -> DataFrame:
    """A row for each present level, of each table in turn."""
    _pandas("summary")
    if np.ndim(confidence):
        raise ValueError(f"`confidence` must be one number, but has shape {np.shape(confidence)}")
    figures = []
    for block in _blocks(joint):
        ends = intervals.interval(block, confidence, kind)
        found = [block.statistic("mean"), block.statistic("std"), intervals.median(block), *ends]
        figures.append(np.array(found, float).reshape(len(_COLUMNS), -1))
    indexer = joint.indexer
    values = np.hstack(figures).reshape(len(_COLUMNS), *joint.batch_shape, indexer.n)
    columns = dict(zip(_COLUMNS, values, strict=True))
    result = table("summary", columns, indexer.table_names, indexer.level_labels, "level")
    if not joint.batch_shape:
        result.index = _by_factor(result.index)
    absent = np.isnan(columns["lower"]).ravel()
    return result[~absent] if absent.any() else result


def _by_factor(index: Any) -> Any:
    """An index of tuples as a MultiIndex, if that keeps every one of them.

    A batch keeps its tuples whole, because its rows are looked up by ``(table, label)``.
    """
    lengths = {len(label) if isinstance(label, tuple) else 0 for label in index}
    if len(lengths) > 1 or min(lengths) < 2:
        return index
    result = _pandas("summary").MultiIndex.from_tuples(index)
    return result if list(result) == list(index) else index


def table(
    caller: str,
    columns: Mapping[str, Array],
    names: Labels | None,
    labels: Labels | None,
    title: str,
) -> DataFrame:
    """A frame of arrays of one shape, whose last axis has the `labels` and is called `title`."""
    pd, (*batch, size) = _pandas(caller), next(iter(columns.values())).shape
    index = pd.RangeIndex(size) if labels is None else pd.Index(labels, tupleize_cols=False)
    if batch:
        titles = ["table"] if len(batch) == 1 else [f"table_{axis}" for axis in range(len(batch))]
        levels = [*map(range, batch), index]
        codes = np.indices((*batch, size)).reshape(len(batch) + 1, -1)
        if names:  # Indexing may have repeated some.
            places, levels[0] = pd.Index(names, tupleize_cols=False).factorize(
                use_na_sentinel=False
            )
            codes[0] = places[codes[0]]
        index = pd.MultiIndex(levels, codes, names=[*titles, title])
    return pd.DataFrame(
        {name: values.ravel().astype(float) for name, values in columns.items()}, index
    )
