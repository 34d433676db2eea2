"""The warning for counts that plainly contradict the order, or its bounds.

It rests on an *e-value*: the likelihood of the counts averaged over some priors that ignore the
order, divided by the largest likelihood that the order allows. If the order is true, its mean is at
most 1. So by Markov's inequality it exceeds a limit L in at most one of L tables.
"""

import numpy as np
from scipy.special import betaln, xlogy

from .. import _arguments
from .._arguments import LevelIndex
from .._counts import Observed
from .._numerics import isotonic
from .._orders import Order
from .._tools import Array, warn

# If the order is true, one call in so many warns, at most.
_RARITY = 1000

# The warning names up to this many tables.
_SHOWN = 5


class OrderWarning(RuntimeWarning):
    """The counts plainly contradict the order that the prior assumes, or its bounds.

    ``update`` issues it for the priors that `curve_prior` and `smooth_prior` make. The usual cause
    is that the rates fall, as survival does, and ``decreasing=True`` was forgotten. If the order is
    true, at most one call in 1,000 warns, however many tables it has. `order_test` finds weaker
    evidence than this warning does.

    Examples
    --------
    To silence it where some tables of a collection are expected to break the order:

    >>> import warnings
    >>> from orderedbeta_stats import OrderWarning, smooth_prior
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", OrderWarning)
    ...     posterior = smooth_prior(4).update([95, 70, 30, 4], trials=100)
    """

    __module__ = "orderedbeta_stats"

    # Without this, `inspect.signature` fails on the class, and so do tools that list the API.
    def __init__(self, *args: object) -> None:
        super().__init__(*args)


def _log_jeffreys(won: Array, lost: Array) -> Array:
    return betaln(won + 0.5, lost + 0.5) - np.log(np.pi)


def log_e_values(won: Array, lost: Array, order: Order) -> Array:
    """Rows: each table's log e-value against the order alone, and against it with its bounds.

    The priors are Jeffreys': one with independent levels, and one for each cut of the levels into
    a lower and an upper block.
    """
    along = np.argsort(order._graph.rising)[order._variables].argsort(kind="stable")
    below = [side[:, along].cumsum(axis=1)[:, :-1] for side in (won, lost)]
    above = [side[:, along[::-1]].cumsum(axis=1)[:, -2::-1] for side in (won, lost)]
    free = _log_jeffreys(won, lost).sum(axis=1, keepdims=True)
    rivals = np.hstack((free, _log_jeffreys(*below) + _log_jeffreys(*above)))
    trials = won + lost
    numbers = isotonic.blocks(won, trials, order)
    fitted = np.array([isotonic.pooled_rates(side, trials, numbers) for side in (won, lost)])

    def log_likelihood(rates: Array, low: Array | float, high: Array | float) -> Array:
        of_won = xlogy(won, np.clip(rates[0], low, high))
        return np.sum(of_won + xlogy(lost, np.clip(rates[1], 1 - high, 1 - low)), axis=1)

    best = bounded = log_likelihood(fitted, 0, 1)
    if order._bounds is not None:
        # Each of these two drops some constraints, and so is at least the largest likelihood.
        (low, high), raw = order._bounds[:, order._variables], np.nan_to_num([won, lost] / trials)
        of_fit = log_likelihood(fitted, low.min(), high.max())
        bounded = np.minimum(of_fit, log_likelihood(raw, low, high))
    return np.logaddexp.reduce(rivals, axis=1) - np.log(order._n) - np.array([best, bounded])


def warn_if_opposed(order: Order, decreasing: bool, indexer: LevelIndex, counts: Observed) -> bool:
    """Issue `OrderWarning` if any table plainly contradicts the `order`, and say whether it did."""
    shape = np.broadcast_shapes(counts.won.shape, counts.lost.shape, (indexer.n,))
    won, lost = (np.broadcast_to(v, shape).reshape(-1, indexer.n).astype(float) for v in counts[:2])
    if not len(won):
        return False
    limit = np.log(_RARITY * len(won))
    against_order, against_bounds = log_e_values(won, lost, order) > limit
    (tables,) = np.nonzero(against_order if against_order.any() else against_bounds)
    if not len(tables):
        return False

    subject = "the counts"
    if batch := shape[:-1]:
        names = _arguments.names_for(batch, indexer.table_names or counts.names)
        places = np.transpose(np.unravel_index(tables[:_SHOWN], batch)).tolist()
        shown = [repr(names[place[0]]) if names else str(place) for place in places]
        more = ", ..." * (len(tables) > _SHOWN)
        subject += f" of {len(tables):,} of the {len(won):,} tables ({', '.join(shown)}{more})"
    text = str(order)
    text = text[:80] + "..." * (len(text) > 80)
    if not against_order.any():
        warn(
            f"{subject} lie plainly outside the bounds in {text!r}, so the posterior is pressed "
            "against those and its intervals cannot be trusted. Check the counts, or widen the "
            "bounds",
            OrderWarning,
        )
        return True
    reverse = log_e_values(won[tables], lost[tables], order._turned())[0] <= limit
    advice = "Check the counts and the order of the levels"
    if reverse.any():
        which = "They fit" if reverse.all() else f"Of those, {reverse.sum():,} fit"
        advice = f"{which} the reverse order: if that is meant, pass decreasing={not decreasing}"
    warn(
        f"{subject} plainly contradict the order {text!r}, so the "
        f"posterior flattens them and its intervals cannot be trusted. {advice}. `order_test` "
        "measures the evidence against an order",
        OrderWarning,
    )
    return True
