"""A test of the hypothesis that binomial rates follow an order."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments, _orders
from .._arguments import LevelIndex, Lookup
from .._counts import Counts, observe
from .._numerics import isotonic
from .._orders import Order, leaders_of
from .._tools import LARGE, Array, blocks, groups, paced, quiet

# NumPy draws hypergeometric variates from fewer trials than this.
_MOST_TRIALS = 10**9

# A step between two blocks is plain if it is this many standard errors high.
_PLAIN_STEP = 2.5


class OrderTestResult(NamedTuple):
    """The result of `order_test`. For a batch, both attributes have the shape of the batch.

    Attributes
    ----------
    statistic : float or ndarray
        The deviance between the observed proportions and the likeliest rates that follow the
        order. It is 0 if the proportions follow the order themselves.
    pvalue : float or ndarray
        About the chance of so large a deviance if the order is true.
    """

    statistic: Any
    pvalue: Any


OrderTestResult.__module__ = "orderedbeta_stats"


@quiet
def order_test(
    successes: ArrayLike | Counts,
    trials: ArrayLike | None = None,
    *,
    order: Any = None,
    decreasing: bool = False,
    labels: Any = None,
    n_resamples: int = 999,
    rng: Any = None,
) -> OrderTestResult:
    """Test whether counts contradict an order of their rates. It needs no prior.

    The null hypothesis is that the rates follow the order, so a small p-value says that the order
    is wrong. A large one does not show that the rates rise, since a flat curve follows every order.

    Parameters
    ----------
    successes : array_like, shape (..., n), or Counts
        The successes at each level. Each row is a table, and gets a test of its own. For litters
        or tanks, pass `Counts` that were made with ``cluster=``.
    trials : array_like, shape (..., n) or scalar, optional
        The trials. They are left out if `successes` is a `Counts`.
    order, decreasing : optional
        As in `ordered_beta`, but without bounds. The default is a rise along the levels.
    labels : sequence, optional
        The names of the levels. The default is those that the counts carry.
    n_resamples : int, optional
        How many tables are simulated. The least possible p-value is ``1 / (n_resamples + 1)``.
    rng : optional
        The source of random numbers: anything that `numpy.random.default_rng` takes.

    Returns
    -------
    OrderTestResult
        It has the attributes ``statistic`` and ``pvalue``.

    Notes
    -----
    The likeliest rates that follow the order pool some neighbouring levels into blocks. Blocks that
    lie within 2.5 standard errors of each other are joined. Each simulated table deals the
    successes of every joined block among its trials at random, and is fitted again. Fractional
    counts are rounded for this.

    Examples
    --------
    >>> from orderedbeta_stats import order_test
    >>> result = order_test([2, 9, 16, 7], 20, rng=0)
    >>> print(f"{result.statistic:.2f}, {result.pvalue < 0.05}")
    8.63, True
    """
    resamples = _arguments.integer(n_resamples, "n_resamples", 1)
    generator = np.random.default_rng(rng)
    if not isinstance(successes, Counts):
        if trials is None:
            raise TypeError("pass `trials`, or else pass a `Counts` as `successes`")
        successes, trials = Counts(successes, trials=trials, labels=labels), None
    given = successes.labels if labels is None or iter(labels) is labels else labels
    checked = _arguments.check_labels(given)
    lookup = Lookup(checked) if checked else None
    indexer = LevelIndex(len(checked) if checked else successes.dim, lookup)
    won, lost = observe(successes, trials, None, indexer)[:2]
    decreasing = _arguments.flag(decreasing, "decreasing")
    hypothesis, falling = _orders.of_levels(order, indexer.n, lookup, given, decreasing)
    if hypothesis._bounds is not None:
        raise ValueError(
            "`order_test` takes no bounds in `order`. Leave them out, or test one rate against a "
            "constant with scipy.stats.binomtest"
        )
    if falling and checked:
        _orders.check_falling_labels(checked, decreasing, won, lost)

    won, total = won.reshape(-1, indexer.n), (won + lost).reshape(-1, indexer.n)
    numbers = isotonic.blocks(won, total, hypothesis)
    statistic, pvalue = isotonic.deviance(won, total, numbers), np.ones(len(won))
    # A resample that equals the table must count, whatever has been rounded on the way.
    least = np.minimum(statistic, _deviances(np.rint(won), np.rint(total), hypothesis)) * (1 - 1e-9)
    least -= 1e-15 * np.minimum(won, total - won).sum(axis=1)
    for row in paced(statistic.nonzero()[0], "each table is resampled `n_resamples` times"):
        stretches = _flat_stretches(won[row], total[row], numbers[row], hypothesis)
        table = np.rint(won[row]), np.rint(total[row]), stretches
        found = _null_deviances(*table, hypothesis, resamples, generator)
        pvalue[row] = (1 + np.count_nonzero(found >= least[row])) / (1 + resamples)
    return OrderTestResult(*(v.reshape(successes.batch_shape)[()] for v in (statistic, pvalue)))


def _deviances(won: Array, trials: Array, order: Order) -> Array:
    return isotonic.deviance(won, trials, isotonic.blocks(won, trials, order))


def _flat_stretches(won: Array, trials: Array, numbers: Array, order: Order) -> Array:
    """The blocks of one table's fit, joined wherever the step between two of them is not plain.

    On a flat curve, the fit finds steps in the noise. Resamples that kept those would follow the
    order too easily, and the test would reject a true order two or three times too often.
    """
    numbers = np.unique(numbers, return_inverse=True)[1]
    pairs = numbers[np.array(order._key[0], np.intp).reshape(-1, 2)]
    successes, total = (np.bincount(numbers, side)[pairs.T] for side in (won, trials))
    common = successes.sum(axis=0) / total.sum(axis=0)
    error = np.sqrt(common * (1 - common) * (1 / total).sum(axis=0))
    is_plain = np.diff(successes / total, axis=0)[0] > _PLAIN_STEP * error
    return np.array(leaders_of(numbers.max() + 1, pairs[~is_plain].tolist()))[numbers]


def _null_deviances(
    won: Array, trials: Array, numbers: Array, order: Order, size: int, rng: np.random.Generator
) -> Array:
    """The deviances of tables in which the successes of each stretch are dealt at random."""
    result = np.empty(size)
    (tried,) = trials.nonzero()
    members = [tried[some] for _, some in groups(numbers[tried])]
    for block in paced(blocks(size, 16 * LARGE // len(won)), "there are many resamples"):
        dealt = np.tile(won, (block.stop - block.start, 1))
        for levels in members:
            if len(levels) > 1:
                dealt[:, levels] = _deal(won[levels].sum(), trials[levels], len(dealt), rng)
        result[block] = _deviances(dealt, np.broadcast_to(trials, dealt.shape), order)
    return result


def _deal(successes: float, trials: Array, size: int, rng: np.random.Generator) -> Array:
    """Multivariate hypergeometric draws: where the `successes` fall among each level's `trials`."""
    total = trials.sum()
    if total < _MOST_TRIALS:
        return rng.multivariate_hypergeometric(trials.astype(np.int64), int(successes), size)
    # Give each trial its chance alone, and then add or remove at random what the total lacks. Each
    # round treats all trials alike, so the result is exact, and leaves about the root of the lack.
    sizes, dealt = trials.astype(np.int64), np.zeros((size, len(trials)), np.int64)
    while (lack := int(successes) - dealt.sum(axis=1, keepdims=True)).any():
        open_ = np.where(lack > 0, sizes - dealt, dealt)
        chance = np.abs(lack) / open_.sum(axis=1, keepdims=True).clip(1)
        dealt += np.sign(lack) * rng.binomial(open_, chance)
    return dealt
