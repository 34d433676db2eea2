"""Trials that come in clusters, such as litters or tanks, and so are not independent.

A *cell* is one level of one table, and cells are numbered table after table.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, logsumexp

from .._arguments import table_name
from .._tools import Array, Labels, warn

# With fewer degrees of freedom than this, an estimate of the correlation means little.
_LEAST_FREEDOM = 3

# Rows are tested only if their variance is this many times what chance gives. The test asks
# whether clusters with one of these design effects are so many times likelier than none.
_SUSPECT, _RIVALS, _ODDS = 1.25, (1.6, 3, 8, 40), 30


class Units(NamedTuple):
    """Rows or clusters: the cell of each, its counts, and how many times it occurs."""

    cell: Array
    won: Array
    trials: Array
    weights: Array

    def where(self, chosen: Array) -> "Units":
        return Units(*(column[chosen] for column in self))

    def total(self, values: Array | float, shape: tuple[int, int]) -> Array:
        """The sum of `values` over the units of each cell, as tables by levels."""
        return np.bincount(self.cell, self.weights * values, shape[0] * shape[1]).reshape(shape)

    def joined(self, cluster: Array) -> "Units":
        """One unit for each cell and `cluster`. A cluster in two cells counts as two."""
        pairs = self.cell * (cluster.max(initial=0) + 1) + cluster
        keys, which = np.unique(pairs, return_inverse=True)
        won, trials = (np.bincount(which, self.weights * side) for side in (self.won, self.trials))
        return Units(keys // (cluster.max(initial=0) + 1), won, trials, np.ones(len(keys)))


class _Spread(NamedTuple):
    """How much the units differ within the cells whose pooled rate is neither 0 nor 1."""

    #: Those units, and the pooled rate of each one's cell.
    units: Units
    rate: Array
    #: For each table, Pearson's statistic and its degrees of freedom.
    statistic: Array
    freedom: Array
    #: For each cell, the trials, and the size of the unit to which a typical trial belongs.
    trials: Array
    size: Array


def _spread(units: Units, shape: tuple[int, int]) -> _Spread:
    units = units.where(units.trials * units.weights > 0)
    won, trials, count = (units.total(v, shape) for v in (units.won, units.trials, 1.0))
    size = np.where(trials > 0, units.total(units.trials**2, shape) / trials, 1)
    is_mixed = (won > 0) & (won < trials) & (count > 1)
    units = units.where(is_mixed.ravel()[units.cell])
    rate = (won / trials).ravel()[units.cell]
    squares = (units.won - units.trials * rate) ** 2 / (units.trials * rate * (1 - rate))
    freedom = np.where(is_mixed, count - 1, 0).sum(axis=1)
    return _Spread(units, rate, units.total(squares, shape).sum(axis=1), freedom, trials, size)


def _in_tables(flags: Array, names: Labels | None) -> str:
    if names is None:
        return ""
    others = f" and {flags.sum() - 1:,} more" * bool(flags.sum() > 1)
    return table_name(int(flags.argmax()), flags.shape, names) + others


def design_effects(clusters: Units, shape: tuple[int, int], names: Labels | None) -> Array:
    """By what factor the clusters raise the variance of each cell's proportion.

    This is adapted from Rao and Scott (1992): it pools one correlation for each table.
    """
    units, _, statistic, freedom, trials, size = _spread(clusters, shape)
    # This factor pays for the doubt about the estimate.
    usable = np.maximum(freedom, _LEAST_FREEDOM)
    excess = statistic * usable / (usable - 2) - freedom
    terms = (units.trials - 1) * (1 - units.trials / trials.ravel()[units.cell])
    room = units.total(terms, shape).sum(axis=1)
    correlation = np.clip(np.where(room > 0, excess / room, 0), 0, 1)

    # Single trials, or none, need no correction.
    matters = (size > 1).any(axis=1)
    is_single = clusters.total(clusters.trials > 0, shape).max(axis=1) < 2
    if (unknown := matters & (freedom == 0)).any():
        cause = "no level has two clusters"
        if not is_single[unknown].all():
            cause += " and both successes and failures"
        warn(
            f"{cause}{_in_tables(unknown, names)}, so nothing can be estimated about how much "
            "clusters differ. The counts are left as they are, and the intervals may be too narrow"
        )
    if (doubtful := matters & (freedom > 0) & (freedom < _LEAST_FREEDOM)).any():
        warn(
            f"there are too few clusters{_in_tables(doubtful, names)} to estimate well how much "
            f"they differ. That needs at least {_LEAST_FREEDOM} more clusters than levels, over "
            "the levels that have both successes and failures. The design effect is a rough guess"
        )
    return 1 + correlation[:, None] * np.maximum(size - 1, 0)


def _log_odds_of_clusters(spread: _Spread, shape: tuple[int, int]) -> Array:
    """For each table, the log of how much likelier its rows are as clusters than as independent.

    Both are given the total of each cell. If the trials are independent, this ratio has a mean of
    about 1, however few the successes. Most of that mean comes from very rare tables, so the ratio
    exceeds `_ODDS` far less often than once in so many times: in simulation, about once in 1,000.
    """
    units, rate, _, _, trials, size = spread
    is_used, table = units.total(1.0, shape) > 0, units.cell // shape[1]
    typical = np.sum(size * trials * is_used, axis=1) / np.sum(trials * is_used, axis=1)
    lost, logs = units.trials - units.won, []
    independent = units.won * np.log(rate) + lost * np.log1p(-rate)
    for effect in _RIVALS:
        correlation = np.clip(np.nan_to_num((effect - 1) / (typical - 1)), 1e-10, 0.5)
        a, b = (1 / correlation[table] - 1) * np.array([rate, 1 - rate])
        gains = units.total(betaln(a + units.won, b + lost) - betaln(a, b) - independent, shape)
        # A total that varies more is less likely to be just what it is.
        gains += is_used * np.log1p(correlation[:, None] * np.maximum(size - 1, 0)) / 2
        logs.append(gains.sum(axis=1))
    return logsumexp(logs, axis=0) - np.log(len(_RIVALS))


def warn_if_clustered(rows: Units, shape: tuple[int, int], names: Labels | None) -> None:
    """Warn, once, if the rows of a cell differ plainly more than independent trials would."""
    spread = _spread(rows, shape)
    is_suspect = (spread.statistic > _SUSPECT * spread.freedom) & (spread.size > 1).any(axis=1)
    if not is_suspect.any():
        return
    own = is_suspect[spread.units.cell // shape[1]]
    theirs = spread._replace(units=spread.units.where(own), rate=spread.rate[own])
    logs = _log_odds_of_clusters(theirs, shape)
    if (is_plain := is_suspect & (logs > np.log(_ODDS * np.count_nonzero(spread.freedom)))).any():
        factor = (spread.statistic / spread.freedom)[is_plain.argmax()]
        warn(
            f"the rows of a level differ more than chance allows{_in_tables(is_plain, names)}: "
            f"their variance is {factor:.1f} times that of independent trials. Adding them up "
            "gives intervals that are too narrow. If the rows are litters, tanks or years, pass "
            "`cluster=True`, or `cluster=` with the column that names them. To add them up all the "
            "same, pass `cluster=False`"
        )
