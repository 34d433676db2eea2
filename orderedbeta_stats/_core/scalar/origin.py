"""Where a scalar distribution came from, which says how it is shown and stored."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._arguments import LevelIndex, Lookup
from ..._tools import Array, RandomState, pickling
from ..frames import Dimension, batch_axes


class Origin(NamedTuple):
    """The question that was put to a distribution, the `owner`."""

    #: SciPy's name for it; and what it is, as in "the marginals of".
    name: str
    title: str
    owner: Any
    indexer: LevelIndex
    #: The kind of its pickle, and the checked arguments that its reader takes.
    kind: str
    details: tuple[Any, ...] = ()

    def describe(self) -> str:
        return f"<{self.title} {self.owner!r}>"

    def reduce(self, seed: RandomState) -> tuple[Any, ...]:
        return pickling.reduce(self.kind, self.owner, seed, *self.details)

    def targets(self, k: Array) -> list[Lookup | None]:
        """The names that the last axes of the cases `k` run over: tables, and perhaps levels."""
        (n, labels, _, names, _), by_level = self.indexer, self.kind == "marginals"
        if not (labels or names):
            return [None]
        n = n if by_level else 1
        every = by_level and k.shape[-1:] == (n,) and (k % n == np.arange(n)).all()
        tables, count = k[..., 0] if every else k, len(names.labels) if names else 0
        if tables.shape[-1:] != (count,) or (tables // n != np.arange(count)).any():
            names = None
        return [names, labels] if every else [names]

    def axes(self, shape: tuple[int, ...]) -> list[Dimension]:
        """The axes of all the cases in their `shape`: any of points, then those of the batch."""
        batch = self.owner.batch_shape
        names = self.indexer.table_names if shape[-1:] == batch else None
        result = [Dimension("x")] * (len(shape) - len(batch))
        if len(result) == 1 and self.kind == "rate_at":
            points = self.details[0].reshape(shape[0], math.prod(shape[1:]))
            if (points == points[:, :1]).all():
                result = [Dimension("x", tuple(points[:, 0].tolist()))]
        return result + batch_axes(batch, names)
