"""The mode of a chain, where the blocks of equal value are runs. Shapes may be below 1."""

from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np

from ...._tools import Array

# A run whose head prefers lower odds by less than this share may be misjudged by rounding.
_SLACK = 1e-12


def chain_mode(
    s: list[Fraction], f: list[Fraction], low: Fraction, high: Fraction
) -> list[Fraction]:
    """The rising rates in [low, high] that are likeliest after `s` successes and `f` failures."""
    s_sums, f_sums = (list(accumulate(side, initial=Fraction(0))) for side in (s, f))
    if all(p + q >= 0 for p, q in zip(s, f, strict=True)):
        bounds = _pool_adjacent_violators(s, f)
    else:
        bounds = _search_runs(s_sums, f_sums, low, high)

    result = [low] * bounds[0]
    for start, stop in pairwise(bounds):
        won, lost = (max(sums[stop] - sums[start], Fraction(0)) for sums in (s_sums, f_sums))
        rate = won / (won + lost) if won + lost else Fraction(1, 2)
        result += [min(max(rate, low), high)] * (stop - start)
    return list(accumulate(result + [high] * (len(s) - bounds[-1]), max))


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


def _search_runs(
    s_sums: list[Fraction], f_sums: list[Fraction], low: Fraction, high: Fraction
) -> list[int]:
    """The bounds of the runs by dynamic programming, for any terms.

    A level with ``a + b < 2``, such as an untried dose under a Jeffreys prior, clings to
    one neighbour or the other, and each choice is a local maximum. Any levels before the first
    bound are held at `low`, and any after the last at `high`.
    """
    n = len(s_sums) - 1
    # Powers that sum to zero make one run flat, with a score of zero at any rate.
    if s_sums[-1] == f_sums[-1] == 0 and high - low == 1:
        return [0, n]

    # Each sum as a float and its remainder, so that huge terms do not swallow small ones.
    coarse = np.array([s_sums, f_sums], float)
    fine = np.array([[v - Fraction(float(v)) for v in sums] for sums in (s_sums, f_sums)], float)
    endings = _Endings(n)
    steps: list[tuple[int, int]] = []  # Each a bound, and the step before it.
    most, each = float(high / (1 - high)) if high < 1 else np.inf, np.arange(n + 1)
    if low > 0:
        least, held = float(low / (1 - low)), _score(coarse, low)
        endings.offer(each, np.full(n + 1, least), held, np.full(n + 1, -1))
    else:
        endings.offer(each[:1], np.zeros(1), np.zeros(1), np.full(1, -1))
    rest = _score(coarse[:, -1:] - coarse, high) if high < 1 else np.where(each < n, -np.inf, 0)
    best = -np.inf, n, -1  # The score, the last bound and the step before it.
    for start in range(n + 1):
        before = endings.take(start)
        if not len(before):
            continue
        if (score := before[-1, 1] + rest[start]) >= best[0]:
            best = score, start, int(before[-1, 2])
        sums = coarse[:, start + 1 :] - coarse[:, start, None]
        won, lost = sums + (fine[:, start + 1 :] - fine[:, start, None])
        odds = won / np.abs(lost)
        # No head of a run may prefer lower odds than the whole, or it would break away.
        ceiling = np.minimum.accumulate(np.where((won + lost > 0) & (lost > 0), odds, np.inf))
        fits = (won >= 0) & (lost >= 0) & (odds <= ceiling * (1 + _SLACK)) & (odds >= before[0, 0])
        (runs,) = (fits & (odds <= most)).nonzero()
        won, lost, odds = won[runs], lost[runs], odds[runs]
        score = np.where(won > 0, -won * np.log1p(lost / won), 0)
        score -= np.where(lost > 0, lost * np.log1p(odds), 0)
        choice = before[:, 0].searchsorted(odds, side="right") - 1
        endings.offer(start + 1 + runs, odds, before[choice, 1] + score, len(steps) + choice)
        steps += [(start, int(step)) for step in before[:, 2]]

    bounds, step = [best[1]], best[2]
    while step >= 0:
        bound, step = steps[step]
        bounds.append(bound)
    return bounds[::-1]


def _score(sums: Array, rate: Fraction) -> Array:
    """The log likelihood of rows of successes and of failures at one rate."""
    return sums[0] * np.log(float(rate)) + sums[1] * np.log1p(-float(rate))


class _Endings:
    """For each bound, the ways to end a run there: rows of odds, total score and step back.

    Only those are kept that no other beats with both lower odds and a higher score.
    """

    def __init__(self, n: int) -> None:
        self._best = np.tile([np.inf, -np.inf, -1], (n + 1, 1))
        self._others: list[list[Array]] = [[] for _ in range(n + 1)]

    def offer(self, bounds: Array, odds: Array, score: Array, step: Array) -> None:
        new, old = np.column_stack((odds, score, step)), self._best[bounds]
        better = score > old[:, 1]
        best, other = np.where(better[:, None], new, old), np.where(better[:, None], old, new)
        self._best[bounds] = best
        useful = other[:, 0] < best[:, 0]
        for bound, row in zip(bounds[useful].tolist(), other[useful], strict=True):
            self._others[bound].append(row)

    def take(self, bound: int) -> Array:
        """The endings at `bound`, by rising odds and score."""
        rows = np.array([*self._others[bound], self._best[bound]])
        self._others[bound] = []
        rows = rows[rows[:, 0].argsort()]
        return rows[rows[:, 1] > np.maximum.accumulate(np.append(-np.inf, rows[:-1, 1]))]
