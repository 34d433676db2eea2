"""The generalized incomplete beta function as a series of positive terms.

With A and B the sums of a and b over a down-set I, and ``y = 1 - x``,

    F_I(x) = x**A y**B sum(t[I][j]),
    t[I][j] = (sum of t[I - m][j] + (A + B + j - 1) x t[I][j-1]) / (A + j),

where m runs over the maximal variables of I, and the empty set has ``t = 1, 0, 0, ...``.
"""

from itertools import count, zip_longest

import numpy as np
from scipy.special import gammaln

from ...._tools import Array, paced
from .precision import CAUSE, Context, Number
from .sets import Sets

# Candidate lengths of a series, a quarter apart, up to the hopeless.
_LENGTHS = np.unique(np.ceil(1.25 ** np.arange(140)))


def expected_terms(a: Array, b: Array, x: float, digits: int) -> float:
    """Roughly how many terms `Series` computes, for sets with these sums of a and b."""
    # The terms go like those of a single beta function.
    step = len(a) // 8 + 1
    first, both = a[::-step, None], (a + b)[::-step, None]
    logs = gammaln(both + _LENGTHS) - gammaln(first + 1 + _LENGTHS)
    logs += _LENGTHS * np.log(x + 1e-300)
    peak = np.maximum(np.maximum.accumulate(logs, axis=1), gammaln(both) - gammaln(first + 1))
    done = logs < peak - 2.31 * digits
    done[:, -1] = True
    return len(a) * (2 + _LENGTHS[done.argmax(axis=1)].mean())


def added(rows: list[list[Number]]) -> list[Number]:
    """The sum of series of any lengths."""
    return (
        rows[0] if len(rows) == 1 else [sum(column) for column in zip_longest(*rows, fillvalue=0)]
    )


class Series:
    """``F_I(x)`` for all sets as `values`, from series that end at the working precision."""

    def __init__(
        self, ctx: Context, sets: Sets, sums: list[tuple[Number, Number]], x: Number, y: Number
    ) -> None:
        self._ctx, self._sets, self._sums, self._x = ctx, sets, sums, x
        self._factors = [x**a_sum * y**b_sum for a_sum, b_sum in sums]
        self._terms = [[ctx.one]]
        self.values = [ctx.one]
        for i in paced(range(1, len(sets)), CAUSE):
            source = added([self._terms[smaller] for smaller, _ in sets.sources[i]])
            self._terms.append(self._next_level(source, *sums[i]))
            self.values.append(self._factors[i] * ctx.fsum(self._terms[-1]))

    def _next_level(self, source: list[Number], a_sum: Number, b_sum: Number) -> list[Number]:
        ctx, x, one = self._ctx, self._x, self._ctx.one
        term = source[0] / a_sum
        terms, up, down = [term], (a_sum + b_sum) * x, a_sum + one
        for earlier in source[1:]:
            term = (earlier + up * term) / down
            terms.append(term)
            up, down = up + x, down + one

        total = ctx.fsum(terms)
        # The terms rise for this long, so there will be no fewer.
        rising = float((up - down) / (1 - x)) if up > down else 0
        for _ in paced(count(), CAUSE, rising / 8):
            # The ratio of terms moves steadily towards x, which bounds the remainder.
            ratio = max(up / down, x)
            if ratio < 1 and term <= total * ctx.eps * (1 - ratio):
                break
            # With B below 0, the terms fall like a power even at x = 1.
            if b_sum < 0 and term * down <= total * ctx.eps * -b_sum:
                break
            for _ in range(8):
                term = up * term / down
                terms.append(term)
                up, down = up + x, down + one
            total += ctx.fsum(terms[-8:])

        # A tail that is negligible here is more so in every later level.
        negligible = total * ctx.eps * (1 - x) / len(terms)
        while terms[-1] < negligible:
            terms.pop()
        return terms

    def tilted(self, weights: list[Number], degree: int) -> dict[int, list[Number]]:
        """``sum(weights[I] * F_I(x))`` over the sets that hold k, with ``x_k**p`` in the integrand.

        The result has p = 0, ..., `degree` for each variable k. A factor of x shifts the
        series that is fed on as k joins a set, so one backward pass of the adjoint
        recurrence serves every variable.
        """
        ctx, x, sets = self._ctx, self._x, self._sets
        length = max(map(len, self._terms)) + degree
        result = {k: [ctx.zero] * (degree + 1) for k in sets.variables}
        pending = {len(sets) - 1: [[ctx.zero] * length]}
        for i in paced(range(len(sets) - 1, 0, -1), CAUSE):
            (a_sum, b_sum), later = self._sums[i], added(pending.pop(i))
            direct, value, adjoint = weights[i] * self._factors[i], ctx.zero, []
            for j in reversed(range(length)):
                value = (direct + later[j] + (a_sum + b_sum + j) * x * value) / (a_sum + j)
                adjoint.append(value)
            adjoint.reverse()
            for smaller, k in sets.sources[i]:
                pending.setdefault(smaller, []).append(adjoint)
                for p in range(degree + 1):
                    result[k][p] += x**p * ctx.fdot(self._terms[smaller], adjoint[p:])
        return result
