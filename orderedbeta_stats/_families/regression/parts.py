"""The *parts* from which a surface is built. Each lies between 0 and 1, and rises with the factors.

A part is a line or a *ramp*, which is flat on both sides of a straight rise. It is in one column,
or in the least, the greatest or a mean of several factors. A stored fit names its parts by their
places here, so a change to this list needs a new pickle format.
"""

from collections.abc import Iterator
from itertools import combinations, permutations

import numpy as np

from ..._core import Lines
from ..._tools import Array
from .columns import Predictor

#: The first parts are these constants. Each makes one kind of term vanish.
CONSTANTS = np.array([0, 1, 0.5])

# Families of parts, and the share of the prior that they divide equally.
_Families = Iterator[tuple[float, list[Array]]]


def _ramps(u: Array, depth: int) -> list[Array]:
    """A family for each width, from 1/2 down. The ramps of a family overlap by half."""
    counts = [2**k for k in range(1, depth + 1)]
    return [np.clip(u * n - np.arange(2 * n - 1)[:, None] / 2, 0, 1) for n in counts]


class Scale:
    """Where the values of one column lie between 0 and 1."""

    def __init__(self, predictor: Predictor) -> None:
        self._levels = levels = predictor.levels
        self._falls, self._floor = predictor.role == "decreasing", None
        sizes = np.sort(np.abs(levels[levels != 0]))
        is_even_in_logs = False
        has_origin = predictor.kind in ("number", "duration")
        if has_origin and len(sizes) > 2 and (levels[0] >= 0 or levels[-1] <= 0):
            # On the log scale, a control at 0 lies one usual step below the least dose.
            gaps, steps = np.diff(sizes / sizes[-1]), np.diff(np.log(sizes))
            self._floor = max(sizes[0] / np.exp(steps.mean()), 5e-324)
            is_even_in_logs = steps.std() / steps.mean() < gaps.std() / gaps.mean()
        self.is_logarithmic = bool(is_even_in_logs and levels[0] >= 0)
        self._lines = Lines(levels, self.is_logarithmic)

    def rank(self, x: Array) -> Array:
        """The levels lie evenly apart. Between two, x counts in logs if the levels do."""
        gap = self._levels[1:-1].searchsorted(x, "right")
        share = self._lines.share(self._levels[gap], self._levels[gap + 1], x)
        return (gap + np.clip(share, 0, 1)) / (len(self._levels) - 1)

    def value(self, rank: Array) -> Array:
        """The inverse of `rank`."""
        steps = rank * (len(self._levels) - 1)
        gap = np.minimum(steps.astype(np.intp), len(self._levels) - 2)
        return self._lines.point(self._levels[gap], self._levels[gap + 1], steps - gap)

    def lines(self, x: Array) -> Array:
        """Rows that rise with the rate: straight in the rank, in x, and perhaps in its log."""
        ends = self._levels[[0, -1]]
        result = [self.rank(x), (x - ends[0]) / (ends[1] - ends[0])]
        if self._floor is not None:
            logs, (low, high) = (np.log(np.maximum(np.abs(own), self._floor)) for own in (x, ends))
            result.append((logs - low) / (high - low))
        return 1 - np.array(result) if self._falls else np.array(result)


class Parts:
    """The parts for some `predictors`, and the prior `chances` of each."""

    def __init__(self, predictors: list[Predictor]) -> None:
        columns = [own for own in predictors if own.role != "groups"]
        self.scales = list(map(Scale, columns))
        self._is_free = [own.role == "free" for own in columns]
        chances = [
            np.full(len(family), share / len(families) / len(family))
            for share, families in self._families(np.array([[own.levels[0] for own in columns]]))
            for family in families
        ]
        self.chances = np.concatenate([0 * CONSTANTS, *chances])
        self.chances /= self.chances.sum()

    def at(self, x: Array) -> Array:
        """A row for each part, and a column for each row of `x`."""
        found = [family for _, families in self._families(x) for family in families]
        return np.vstack([CONSTANTS[:, None].repeat(len(x), axis=1), *found])

    def _families(self, x: Array) -> _Families:
        count, ranks = len(self.scales), []
        for scale, is_free, column in zip(self.scales, self._is_free, x.T, strict=False):
            lines = scale.lines(column)
            ramps = _ramps(lines[0], 4 if count < 5 else 3)
            if is_free:  # Its parts may fall too.
                lines, *ramps = (np.vstack((own, 1 - own)) for own in (lines, *ramps))
            else:
                ranks.append(lines[0])
            yield 0.35 / count, [lines]
            yield 0.45 / count, ramps
        if len(ranks) > 1:
            yield from _of_several(ranks)


def _of_several(ranks: list[Array]) -> _Families:
    """Parts in which all factors are needed, or any will do, or they add up."""
    d = len(ranks)
    sizes = sorted({2, min(3, d), d}) if d < 8 else [d]
    sets = [members for size in sizes for members in combinations(ranks, size)]
    for members in sets:
        for joined in np.min(members, axis=0), np.max(members, axis=0):
            yield 0.04 / len(sets), [joined[None], *_ramps(joined, 2 if d < 4 else 0)]
    mean = sum(ranks[1:], ranks[0]) / d
    # A mean takes more values than one factor does, so a jump in it needs narrower ramps.
    yield 0.06, [*_ramps(mean, 4), np.clip(64 * mean - np.arange(64)[:, None], 0, 1)]
    for first, second in permutations(ranks, 2) if d < 5 else ():
        yield 0.07 / d / (d - 1), _ramps(0.7 * first + 0.3 * second, 3 if d < 4 else 2)
