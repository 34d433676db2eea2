"""The mode: the maximum of ``sum(s log(x) + f log(1 - x))`` over increasing x.

Here ``s = a - 1`` and ``f = b - 1``. At the maximum the components fall into runs of
equal value, and each run sits at its pooled rate ``s / (s + f)``.
"""

from fractions import Fraction
from functools import partial
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from scipy.special import xlogy

from ._typing import Array

# A way to reach a bound: the last run's rate, the total score, and the bounds as a linked list.
_Ending = tuple[float, float, Any]


def mode(a: Array, b: Array, labels: Array) -> list[Fraction]:
    """The exact mode. `labels` gives the caller's index of each component."""
    s, f = ([Fraction(shape) - 1 for shape in side.tolist()] for side in (a, b))
    for name, end, powers, order in ("a", 0, s, labels), ("b", 1, f[::-1], labels[::-1]):
        for count, total in enumerate(accumulate(powers), start=1):
            if total < 0:
                first, last = sorted((order[0], order[count - 1]))
                which = f"[{first}]" if count == 1 else f"[{first}:{last + 1}].mean()"
                raise ValueError(
                    f"there is no mode: the density is unbounded at {end}, "
                    f"because {name}{which} < 1"
                )

    s_sums, f_sums = (list(accumulate(side, initial=Fraction(0))) for side in (s, f))
    if all(p + q >= 0 for p, q in zip(s, f, strict=True)):
        bounds = _pool_adjacent_violators(s, f)
    else:
        bounds = _search_runs(np.array(s_sums, float), np.array(f_sums, float))

    result: list[Fraction] = []
    for start, stop in pairwise(bounds):
        won, lost = (max(sums[stop] - sums[start], Fraction(0)) for sums in (s_sums, f_sums))
        result += [won / (won + lost) if won + lost else Fraction(1, 2)] * (stop - start)
    return list(accumulate(result, max))


def _pool_adjacent_violators(s: list[Fraction], f: list[Fraction]) -> list[int]:
    """The bounds of the runs, where every term is concave in the logit."""
    runs: list[tuple[int, Fraction, Fraction]] = []
    for start, (won, lost) in enumerate(zip(s, f, strict=True)):
        # Compare the rates crosswise; a flat term ties with everything, and is absorbed.
        while runs and (
            runs[-1][1] * (won + lost) >= won * (runs[-1][1] + runs[-1][2])
            and not (runs[-1][1] < 0 < won)
        ):
            start, earlier_won, earlier_lost = runs.pop()
            won, lost = won + earlier_won, lost + earlier_lost
        runs.append((start, won, lost))
    return [run[0] for run in runs] + [len(s)]


def _search_runs(s_sums: Array, f_sums: Array) -> list[int]:
    """The bounds of the runs by dynamic programming, for any terms.

    A level with ``a + b < 2``, such as an untried dose under a Jeffreys prior, clings to
    one neighbour or the other, and each choice is a local maximum.
    """
    n = len(s_sums) - 1
    endings: list[list[_Ending]] = [[] for _ in range(n + 1)]
    endings[0].append((0.0, 0.0, (0, None)))
    for start in range(n):
        options = sorted(endings[start], key=itemgetter(0))
        endings[start] = []
        if not options:
            continue
        won, lost = s_sums[start + 1 :] - s_sums[start], f_sums[start + 1 :] - f_sums[start]
        rate = won / (won + lost)
        # No head of a run may prefer a lower rate than the whole, or it would break away.
        ceiling = np.minimum.accumulate(np.where(won + lost > 0, rate, np.inf))
        stops = ((won >= 0) & (lost >= 0) & (won + lost > 0) & (rate <= ceiling)).nonzero()[0]
        scores = xlogy(won[stops], rate[stops]) + xlogy(lost[stops], 1 - rate[stops])

        best: list[_Ending] = list(accumulate(options, partial(max, key=itemgetter(1))))
        fitting = np.searchsorted([option[0] for option in options], rate[stops], side="right")
        for j, score, count in zip(stops.tolist(), scores.tolist(), fitting.tolist(), strict=True):
            if count:
                _, before, link = best[count - 1]
                endings[start + j + 1].append((rate[j], before + score, (start + j + 1, link)))

    # Powers that sum to zero make one run flat, with a score of zero at any rate.
    if s_sums[-1] == f_sums[-1] == 0:
        return [0, n]
    bounds, link = [], max(endings[n], key=itemgetter(1))[2]
    while link:
        bound, link = link
        bounds.append(bound)
    return bounds[::-1]
