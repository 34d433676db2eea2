"""Labelled tables of results. They need pandas, the extra ``table``."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._tools.typing import Array, Labels

if TYPE_CHECKING:
    from pandas import DataFrame


def _pandas(caller: str) -> Any:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError(
            f"`{caller}` needs pandas: run `pip install pandas`, "
            "or install this package with its extra, `orderedbeta-stats[table]`"
        ) from error
    return pd


def summary(dist: Any, confidence: Any, kind: str) -> DataFrame:
    """A row for each present component of a distribution or a mixture, of each table in turn."""
    _pandas("summary")
    if np.ndim(confidence):
        raise ValueError(f"`confidence` must be one number, but has shape {np.shape(confidence)}")
    # A large batch keeps no tables, so each block gives all its figures before the next is solved.
    figures = []
    for block in dist._blocks() if math.prod(dist.batch_shape) > 1 else [dist]:
        lower, upper = block.interval(confidence, kind=kind)
        figures.append(np.array([block.mean(), block.std(), block.median(), lower, upper], float))
    values = np.concatenate(figures, axis=-2) if figures[1:] else figures[0]
    values = values.reshape(5, *dist.batch_shape, dist.dim)
    columns, lower = (
        dict(zip(("mean", "sd", "median", "lower", "upper"), values, strict=True)),
        values[3],
    )
    result = table("summary", columns, dist.names, dist.labels, "level")
    return result[~np.isnan(lower).ravel()] if np.isnan(lower).any() else result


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
