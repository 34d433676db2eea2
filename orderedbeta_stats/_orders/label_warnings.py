"""The default order is a chain of the labels. These warn where their order is an accident."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from .._arguments import FoundLabels, against_own_order, categories, stray, trends
from .._tools import Array, Labels, warn
from .order import abridged

# Counts plainly oppose a chain if their trend is this many standard errors the other way.
_PLAIN = 3.0

_SORT = "Put the labels in order, as with `levels=` in Counts.from_rows"


def _warn(labels: Labels, decreasing: bool, cause: str, remedy: str) -> None:
    chain = (" > " if decreasing else " < ").join(abridged(list(map(str, labels))))
    warn(
        f"the rates are taken to be in the order of the labels, {chain}, but {cause}. {remedy}. "
        f"If this chain is meant, say so with order=range({len(labels)})"
    )


def _runs_one_way(column: Sequence[Any]) -> bool:
    """Whether no value of a factor comes back, and any numbers in it rise or fall."""
    return len(list(groupby(column))) == len(set(column)) and trends(column) != set()


def check_default_chain(labels: Labels, given: Any, decreasing: bool) -> bool:
    """Warn if the `labels`, which were `given` so, are plainly in no meant order.

    Return whether they are numbers that fall, which only counts can show to be an accident.
    """
    if len(labels) < 2:
        return False
    if categories(given) is not None:  # They declare their order, whatever they hold.
        if doubt := against_own_order(given):
            _warn(labels, decreasing, doubt, "Sort them, and any counts that go with them")
        return False
    if all(isinstance(label, tuple) and len(label) == len(labels[0]) > 1 for label in labels):  # type: ignore[arg-type]
        if not all(map(_runs_one_way, zip(*labels, strict=True))):
            remedy = "For a rise with each, pass order=orders.monotone(*counts.factors)"
            _warn(labels, decreasing, "they are several factors", remedy)
            return False
        ways = trends([label[0] for label in labels])  # type: ignore[index]
    else:
        ways = trends(labels)
    if (odd := stray(labels)) is not None:
        remedy = "Drop its rows, or correct them; a control belongs next to the least number"
        _warn(labels, decreasing, f"{odd!r} is no number, or no finite one", remedy)
    elif ways == set():
        _warn(labels, decreasing, "the numbers in them neither rise nor fall", _SORT)
    elif isinstance(given, FoundLabels) and given.doubt and 1 not in (ways or ()):
        _warn(labels, decreasing, given.doubt, _SORT)
    else:
        return ways == {-1}
    return False


def check_falling_labels(labels: Labels, decreasing: bool, won: Array, lost: Array) -> None:
    """Warn if counts plainly oppose a default chain of falling numbers.

    This is the Cochran-Armitage test for a trend over the positions, summed over the tables.
    """
    place = np.arange(len(labels))
    won, lost, place = np.broadcast_arrays(won.astype(float), lost.astype(float), place)
    trials = won + lost
    total = np.maximum(trials.sum(axis=-1, keepdims=True), 1e-300)
    rate = won.sum(axis=-1, keepdims=True) / total
    offset = place - (trials * place).sum(axis=-1, keepdims=True) / total
    trend, variance = (won * offset).sum(), (trials * offset**2 * rate * (1 - rate)).sum()
    if variance > 0 and (trend if decreasing else -trend) > _PLAIN * np.sqrt(variance):
        way = "fall" if decreasing else "rise"
        _warn(
            labels,
            decreasing,
            f"those numbers fall, and the counts plainly {way} with them",
            f"For rates that {way} with the labels, sort them, or pass decreasing={not decreasing}",
        )
