"""Where each draw of a surface reaches a target along one factor."""

import numpy as np
from scipy.special import expit, logit

from ..._core import Crossing, Source, bracket, quantiles
from ..._tools import Array, groups, paced
from .surfaces import Surfaces

# Each draw is taken to be straight in the log odds between so many points.
_POINTS = 257


def _targets(start: Array, sign: int, size: float, risk: str | None) -> Array:
    """The log odds to reach: a rate, or a benchmark response away from those at the `start`."""
    if risk is None:
        return np.full(len(start), logit(size))
    rate = expit(sign * start)  # A falling curve is mirrored.
    return sign * logit(np.minimum(rate + size * (1 - rate if risk == "extra" else 1), 1))


class DrawnCrossing(Crossing):
    """Each of the `tables` is a row of `x`, in which the `column` runs over its whole range.

    The distribution function joins the draws by straight lines.
    """

    def __init__(
        self,
        surfaces: Surfaces,
        source: Source,
        x: Array,
        column: int,
        tables: Array,
        targets: Array,
        risk: str | None,
    ) -> None:
        super().__init__(tables, targets)
        predictor, scale = surfaces.predictors[column], surfaces.parts.scales[column]
        sign, ranks = 1 if predictor.role == "increasing" else -1, np.linspace(0, 1, _POINTS)
        if len(predictor.levels) < _POINTS:  # The surface bends at each level.
            ranks = np.union1d(ranks, np.linspace(0, 1, len(predictor.levels)))
        self._source, self._ends = source, predictor.levels[[0, -1]]
        self._draws = np.empty((len(self.tables), len(surfaces.terms.size)))
        for case in paced(range(len(self.tables)), "each threshold follows every draw"):
            rows = x[[self.tables[case]]].repeat(len(ranks), axis=0)
            rows[:, column] = scale.value(ranks)
            eta = surfaces.log_odds(rows)
            heights = sign * (eta - _targets(eta[:, 0], sign, self.targets[case], risk)[:, None])
            left, right, (below, above) = bracket(heights)
            share = np.nan_to_num(below / (below - above))
            found = scale.value(np.clip(ranks[left] + share * (ranks[right] - ranks[left]), 0, 1))
            self._draws[case] = np.where(right < 0, np.inf, np.where(left < 0, -np.inf, found))

    def _steps(self, case: int) -> tuple[Array, Array]:
        """Points from the least level to the greatest, and the probability below each."""
        draws = self._draws[case]
        inner, below = np.sort(draws[np.isfinite(draws)]), np.sum(draws == -np.inf)
        counts = below + np.r_[0, np.arange(len(inner)) + 0.5, len(inner)]
        return np.r_[self._ends[0], inner, self._ends[1]], counts / len(draws)

    def kinks(self, case: int) -> Array:
        return np.unique(self._steps(case)[0])

    def tail(self, cases: Array, x: Array, upper: bool, log: bool) -> Array:
        result = np.empty(len(x))
        for case, some in groups(cases):
            result[some] = np.interp(x[some], *self._steps(case), left=np.nan, right=np.nan)
        result = 1 - result if upper else result
        return np.log(result) if log else result

    def quantile(self, cases: Array, q: Array, upper: Array) -> Array:
        result, q = np.empty(len(q)), np.where(upper, 1 - q, q)
        for case, some in groups(cases):
            points, chances = self._steps(case)
            result[some] = np.interp(q[some], chances, points, left=-np.inf, right=np.inf)
        return result

    def ratios(self, cases: Array, other: Crossing, others: Array, tail: float) -> Array:
        """The thresholds of one fit move together, so their draws are divided in pairs."""
        if not isinstance(other, DrawnCrossing) or other._source != self._source:
            return super().ratios(cases, other, others, tail)
        top, base = self._draws[cases], other._draws[others]
        least = np.clip(top, 0, self._ends[1]) / np.maximum(base, other._ends[0])
        most = np.maximum(top, self._ends[0]) / np.clip(base, 0, other._ends[1])
        least, most = np.where(np.isnan(least), 0, least), np.where(np.isnan(most), np.inf, most)
        return np.vstack((quantiles(least.T, [tail]), quantiles(most.T, [1 - tail])))
