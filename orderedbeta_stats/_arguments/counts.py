"""Binomial counts: their checks, and a warning for proportions in their place."""

from typing import Any

import numpy as np

from .._tools import Array, warn
from .numbers import called, first_index, spell
from .tables import LevelIndex, broadcast_shape

# So many rows do not have one weight for each outcome by chance.
_MANY_ROWS = 30


def counted(successes: Any, trials: Any, failures: Any) -> dict[str, Any]:
    """The two arguments that were given, by name."""
    if (trials is None) == (failures is None):
        raise TypeError("pass exactly one of `trials` and `failures`")
    if trials is None:
        return {"successes": successes, "failures": failures}
    return {"successes": successes, "trials": trials}


def counts(successes: Any, trials: Any, failures: Any, indexer: LevelIndex) -> tuple[Array, Array]:
    """Successes and failures, which broadcast against each other."""
    given = counted(successes, trials, failures)
    aligned = indexer.entries(given, signed=False)
    won, rest = aligned.arrays
    sides = zip(given, (won, rest), strict=True)
    broadcast_shape({f"`{name}`": side.shape[:-1] for name, side in sides})
    if trials is None:
        return won, rest

    lost = np.asarray(rest - won, won.dtype)
    if (lost < 0).any():
        won, rest, bad = np.broadcast_arrays(won, rest, np.atleast_1d(lost < 0))
        where, first = first_index(bad), bad.argmax()
        raise ValueError(
            "`successes` must not exceed `trials`, but "
            f"successes{where} is {spell(won.flat[first])} and "
            f"trials{where} is {spell(rest.flat[first])}"
            + called(np.unravel_index(first, bad.shape), bad.shape, aligned.names("successes"))
        )
    warn_of_proportions(won, rest)
    return won, lost


def warn_of_proportions(won: Array, trials: Array) -> None:
    """Warn if the successes seem to have been divided by the trials."""
    if won.size and won.max() <= 1 and _are_proportions(won.astype(float), trials.astype(float)):
        warn(
            "`successes` looks like proportions: each is a whole number divided by its `trials`. "
            "They are taken as counts; if they are proportions, multiply them by `trials`"
        )


def _are_proportions(won: Array, trials: Array) -> bool:
    """Whether values in [0, 1] are all whole counts over their trials, perhaps rounded."""
    # Halves are the commonest honest fractions, and say nothing.
    if (2 * won == np.rint(2 * won)).all() or (trials != np.rint(trials)).any():
        return False
    ratio = np.rint(won * trials) / np.maximum(trials, 1)
    if (np.abs(ratio - won) <= 1e-6 * won).all():
        return True
    return any((np.abs(ratio.round(digits) - won) < 1e-12).all() for digits in (2, 3, 4, 5, 6))


def warn_of_weights(weights: Array, rates: Array, name: str) -> bool:
    """Warn, and return True, if the weights of rows with these `rates` cannot count rows."""
    won, lost = (weights[(rates == side) & (weights > 0)] for side in (1, 0))
    is_large = min(len(won), len(lost)) > 1 and len(won) + len(lost) >= _MANY_ROWS
    if len(fractions := weights[np.abs(weights - np.rint(weights)) > 1e-6 * weights]):
        cause = f"{fractions[0]:g} is no whole number"
    elif is_large and np.ptp(won) == np.ptp(lost) == 0 and won[0] != lost[0]:
        cause = "they depend on the outcome alone"
    else:
        return False
    warn(
        f"{name} must say how many times each row occurred, but {cause}. A row with the weight 10 "
        "counts as ten independent trials, so class weights or survey weights give intervals that "
        "cannot be trusted, and class weights also move the rates. Leave such weights out"
    )
    return True
