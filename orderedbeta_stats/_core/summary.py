"""The table of estimates of an exact distribution."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._tools import CachePolicy, DataFrame, blocks, paced
from . import intervals
from .frames import axes_of, frame, optional
from .joint import Joint

_COLUMNS = "mean", "sd", "median", "lower", "upper"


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
    optional("pandas", "summary", "table")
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
    axes = axes_of(values.shape[1:], indexer.table_names, indexer.level_labels)
    result = frame("summary", columns, axes)
    absent = np.isnan(columns["lower"]).ravel()
    return result[~absent] if absent.any() else result
