"""The warnings that belong to the mixtures that `smooth_prior` makes, and to their posteriors."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ... import _arguments
from ..._arguments import LevelIndex
from ..._counts import Observed
from ..._tools import warn
from ..beta.model.model import Model

# So large a share of untried levels gets a warning.
_MUCH = 0.2


class MixtureWarnings(NamedTuple):
    """What a mixture warns of."""

    #: Counts that contradict its one order.
    opposition: bool = False
    #: Tables that lack, or have not tried, many of the levels over which it has spread its rise.
    absence: bool = False
    #: Calls that fall back on the positions, though the prior was given an `x`.
    positions: bool = False

    @classmethod
    def of_hypotheses(cls, components: Iterable[MixtureWarnings]) -> MixtureWarnings:
        """The warnings of a user's mixture, in which a component's order is expected to fail."""
        _, absence, positions = map(any, zip(cls(), *components, strict=True))
        return cls(False, absence, positions)


def warn_of_absence(indexer: LevelIndex, counts: Observed) -> None:
    """Warn if the counts leave most levels of some table absent."""
    if counts.absent is None:
        return
    (sparse,) = np.nonzero(2 * counts.absent.reshape(-1, indexer.n).sum(axis=1) > indexer.n)
    if len(sparse):
        batch = counts.absent.shape[:-1]
        where = _arguments.table_name(sparse[0], batch, indexer.table_names or counts.names)
        others = f", and in {len(sparse) - 1:,} more" * (len(sparse) > 1)
        warn(
            f"most of the {indexer.n} levels are absent{where}{others}. `smooth_prior` spreads its "
            "rise over all the levels, so such a table gets a flatter prior than it would alone, "
            "and its intervals may miss. Use `curve_prior`, which gives each table the prior of "
            "its own levels"
        )


def warn_of_untried_levels(leaf: Model, counts: Observed) -> None:
    """Warn if the counts leave much of a smoothed order untried, and that order is no chain."""
    if leaf.graph.is_chain or not leaf.links:
        return
    shape = *leaf.batch_shape, -1
    a, b = (leaf.by_level(side).reshape(shape).astype(float) for side in leaf.shapes)
    # Before any counts, the levels have equal shapes, or else share less than one trial each.
    is_fresh = (a + b < 1) | (np.ptp([a, b], axis=-1, keepdims=True) == 0).all(axis=0)
    tried = ~is_fresh | (counts.won + counts.lost > 0)
    absent = [False if mask is None else mask for mask in (leaf.absent, counts.absent)]
    present = np.broadcast_to(~np.logical_or(absent[0], absent[1]), tried.shape)
    untried, levels = np.sum(present & ~tried, axis=-1), np.sum(present, axis=-1)
    is_sparse = (untried > 1) & (untried >= _MUCH * levels) & (untried < levels)
    if len(sparse := np.flatnonzero(is_sparse)):
        where = _arguments.table_name(sparse[0], tried.shape[:-1], leaf.names or counts.names)
        warn(
            f"{untried.flat[sparse[0]]} of the {levels.flat[sparse[0]]} levels have no trials"
            f"{where}. `smooth_prior` keeps each level close to all its neighbours, so untried "
            "ones can overrule the counts of the others. Make the prior for the tried levels "
            "alone, as with order=orders.monotone(*counts.factors), or use "
            "`monotone_regression`, which leaves untried rows out"
        )
