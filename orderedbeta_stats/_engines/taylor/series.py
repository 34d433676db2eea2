"""The generalized incomplete beta function as a series of positive terms.

With A and B the running sums of a and b, and ``y = 1 - x``,

    F_k(x) = x**A y**B sum(t[k][j]),
    t[k][j] = (t[k-1][j] + (A + B + j - 1) x t[k][j-1]) / (A + j),    t[0] = 1, 0, 0, ...
"""

from itertools import accumulate

import numpy as np
from scipy.special import gammaln

from ..._typing import Array
from .precision import Context, Number

# Candidate lengths of a series, a quarter apart, up to the hopeless.
_LENGTHS = np.unique(np.ceil(1.25 ** np.arange(140)))


def expected_terms(a: Array, b: Array, x: float, digits: int) -> float:
    """Roughly how many terms `Series` computes, over all levels, for float parameters."""
    # The terms go like those of a single beta function with the running sums.
    step = len(a) // 8 + 1
    first, both = a.cumsum()[::-step, None], (a + b).cumsum()[::-step, None]
    if x >= 1:
        return np.inf
    logs = gammaln(both + _LENGTHS) - gammaln(first + 1 + _LENGTHS)
    logs += _LENGTHS * np.log(x + 1e-300)
    peak = np.maximum(np.maximum.accumulate(logs, axis=1), gammaln(both) - gammaln(first + 1))
    done = logs < peak - 2.31 * digits
    done[:, -1] = True
    return len(a) * (2 + _LENGTHS[done.argmax(axis=1)].mean())


class Series:
    """``F_0(x), ..., F_n(x)`` as `values`, from series that end at the working precision."""

    def __init__(
        self, ctx: Context, a: list[Number], b: list[Number], x: Number, y: Number
    ) -> None:
        self._ctx, self._x = ctx, x
        self._sums = list(zip(accumulate(a), accumulate(b), strict=True))
        self._factors = [x**a_sum * y**b_sum for a_sum, b_sum in self._sums]
        self._terms = [[ctx.one]]
        self.values = [ctx.one]
        for (a_sum, b_sum), factor in zip(self._sums, self._factors, strict=True):
            self._terms.append(self._next_level(self._terms[-1], a_sum, b_sum))
            self.values.append(factor * ctx.fsum(self._terms[-1]))

    def _next_level(self, source: list[Number], a_sum: Number, b_sum: Number) -> list[Number]:
        ctx, x, one = self._ctx, self._x, self._ctx.one
        term = source[0] / a_sum
        terms, up, down = [term], (a_sum + b_sum) * x, a_sum + one
        for earlier in source[1:]:
            term = (earlier + up * term) / down
            terms.append(term)
            up, down = up + x, down + one

        total = ctx.fsum(terms)
        while True:
            # The ratio of terms moves steadily towards x, which bounds the remainder.
            ratio = max(up / down, x)
            if ratio < 1 and term <= total * ctx.eps * (1 - ratio):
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

    def tilted(self, weights: list[Number], degree: int) -> list[list[Number]]:
        """``sum(weights[m] * F_m(x) for m > k)`` with ``x_k**p`` in the integrand.

        The result has a row for each component k, and in it p = 0, ..., `degree`. A
        factor of x shifts the series that feeds level k, so one backward pass of the
        adjoint recurrence serves every component.
        """
        ctx, x = self._ctx, self._x
        length = max(map(len, self._terms)) + degree
        later, result = [ctx.zero] * length, []
        for k in reversed(range(len(self._sums))):
            a_sum, b_sum = self._sums[k]
            direct, value, adjoint = weights[k + 1] * self._factors[k], ctx.zero, []
            for j in reversed(range(length)):
                value = (direct + later[j] + (a_sum + b_sum + j) * x * value) / (a_sum + j)
                adjoint.append(value)
            later = adjoint[::-1]
            result.append([x**p * ctx.fdot(self._terms[k], later[p:]) for p in range(degree + 1)])
        return result[::-1]
