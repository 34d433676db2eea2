"""One variable's distribution from Theorem 1(iii) and (iv), in floats."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ...._tools import Array, cached_property, paced
from .integrals import Integrals, both_sides
from .precision import CAUSE, Context, Number, numbers, positive, settle

#: Enough digits to fix a float.
FLOAT_DIGITS = 17

# Beyond these logits, x rounds to 0 or to 1.
_LOGITS = -750, 40

_NEWTON_STEPS = 200
_QUADRATURE_HALVINGS = 12


def _settle(compute: Callable[[Context], list[Number]]) -> list[Number]:
    return settle(FLOAT_DIGITS, compute)


class TaylorMarginal:
    """Variable `k` of a connected part, one point at a time."""

    def __init__(
        self, whole: Integrals, k: int, central_moments: Callable[[], list[Number]]
    ) -> None:
        self._whole, self._k, self._central_moments = whole, k, central_moments
        sets = whole.sets
        self._inside = [i for i, mask in enumerate(sets.masks) if mask >> k & 1]
        self._outside = [i for i, mask in enumerate(sets.masks) if not mask >> k & 1]
        # The pairs of sets that differ by this variable.
        self._joins = [(j, i) for i in self._inside for j, v in sets.sources[i] if v == k]

    def _weight(self, ctx: Context, x: Number, y: Number) -> Number:
        a, b = numbers(ctx, (self._whole.a[self._k], self._whole.b[self._k]))
        return x**a * y**b / self._whole.total(ctx)

    @cached_property
    def _sides(self) -> tuple[tuple[list[int], Integrals], tuple[list[int], Integrals]]:
        """The integrals over all that can be below the variable, and above it."""
        whole = self._whole
        before = whole.within(whole.sets.masks[self._outside[-1]])
        return before, whole.mirror.within(whole.sets.masks[-1] ^ whole.sets.masks[self._inside[0]])

    def _logit_density(self, ctx: Context, x: Number, y: Number) -> Number:
        below, above = (
            dict(zip(kept, side.below(ctx, *point), strict=True))
            for (kept, side), point in zip(self._sides, ((x, y), (y, x)), strict=True)
        )
        last = len(self._whole.sets) - 1
        pairs = ((below[j], above[last - i]) for j, i in self._joins)
        return self._weight(ctx, x, y) * ctx.fdot(pairs)

    def _tails(self, ctx: Context, x: Number, y: Number) -> list[Number]:
        """The probabilities below and above x, and the density of the logit there."""
        (below, above), total = self._whole.splits(ctx, x, y), self._whole.total(ctx)
        lower = ctx.fdot((below[i], above[i]) for i in self._inside)
        upper = ctx.fdot((below[i], above[i]) for i in self._outside)
        others = ctx.fdot((below[j], above[i]) for j, i in self._joins)
        return [lower / total, upper / total, self._weight(ctx, x, y) * others]

    def _end_density(self, end: int) -> Number:
        """The limit at 0 or 1, near which the density goes like a power."""
        whole = self._whole.mirror if end else self._whole
        sums = whole.sets.sums(whole.a)
        masks = whole.sets.masks
        powers = {i: float(sums[i]) for i, mask in enumerate(masks) if mask >> self._k & 1}
        least = min(powers.values())
        dragged = [i for i, power in powers.items() if power == least]
        if least != 1 or len(dragged) > 1:  # Several such sets bring in a power of log x.
            return math.inf if least <= 1 else 0.0
        return _settle(
            lambda ctx: [whole.density_at_zero(ctx, self._k, dragged[0]) / whole.total(ctx)]
        )[0]

    def density(self, point: float, log: bool) -> float:
        def compute(ctx: Context) -> list[Number]:
            x, y = both_sides(ctx, Fraction(point))
            return [self._tails(ctx, x, y)[2] / (x * y)]

        value = _settle(compute)[0] if 0 < point < 1 else self._end_density(int(point))
        return _log(value) if log else float(value)

    def tail(self, point: float, upper: bool, log: bool) -> float:
        tails = _settle(lambda ctx: self._tails(ctx, *both_sides(ctx, Fraction(point))))
        if not log:
            return float(tails[upper])
        return _log(tails[upper]) if tails[upper] < 0.5 else math.log1p(-tails[not upper])

    def _centre(self) -> tuple[float, float]:
        """A logit in the bulk, and a width that does not exceed the bulk's by much."""
        mean, variance = self._central_moments()[:2]
        width = float(variance**0.5 / (mean * (1 - mean))) if mean < 1 else 1
        return (_log(mean / (1 - mean)) if mean < 1 else _LOGITS[1]), min(width, 1)

    def quantile(self, q: float, upper: bool) -> float:
        """Newton's method on the log of the smaller tail, which is concave in the logit."""
        if q > 0.5:
            q, upper = 1 - q, not upper
        u: Number = min(max(self._centre()[0], _LOGITS[0]), _LOGITS[1])
        for _ in range(_NEWTON_STEPS):
            tails = _settle(lambda ctx, u=u: self._tails(ctx, *_expits(ctx, u)))  # type: ignore[misc]
            ctx = tails[0].context
            residual = ctx.log(tails[upper] / q)
            step = residual * tails[upper] / tails[2] * (1 if upper else -1)
            u, before = ctx.mpf(min(max(u + step, _LOGITS[0]), _LOGITS[1])), u
            if u == before or max(abs(residual), abs(step)) < 1e-10:
                return float(_expits(ctx, u)[0])
        raise ArithmeticError("a quantile did not converge")

    def statistic(self, name: str | int) -> float:
        """See `Engine.marginal_statistic`."""
        if isinstance(name, int):
            return self._moment(name)
        if name == "entropy":
            return self._entropy()
        mean, second, third, fourth = self._central_moments()
        shape = {"skew": third / second**1.5, "kurtosis": fourth / second**2 - 3}
        return float({"mean": mean, "var": second, **shape}[name])

    def _moment(self, order: int) -> float:
        zero = [Fraction(0)] * len(self._whole.a)
        tilted = self._whole.tilt([*zero[: self._k], Fraction(order), *zero[self._k + 1 :]], zero)
        return float(_settle(lambda ctx: [tilted.total(ctx) / self._whole.total(ctx)])[0])

    def _entropy(self) -> float:
        """The trapezoidal rule in t, where the logit is ``centre + width * sinh(t)``."""
        centre, width = self._centre()

        def sample(t: float) -> Array:
            def compute(ctx: Context) -> list[Number]:
                x, y = _expits(ctx, centre + width * (ctx.exp(t) - ctx.exp(-t)) / 2)
                density = positive(ctx, self._logit_density(ctx, x, y))
                return [density, density / (x * y)]

            of_logit, of_x = _settle(compute)
            return float(of_logit) * width * math.cosh(t) * np.array([1, -_log(of_x)])

        # Walk out until the tails, which only fall from there on, are negligible.
        step, sums, ends = 0.5, sample(0), []
        for sign in -1, 1:
            t, last, size = 0.0, 0.0, np.inf
            while size > 1e-18 or size > last:
                t += sign * step
                value = sample(t)
                sums, last, size = sums + value, size, value[0]
            ends.append(t)

        estimate = sums[1] * step
        for _ in range(_QUADRATURE_HALVINGS):
            middles = np.arange(ends[0] + step / 2, ends[1], step)
            sums = sums + sum(map(sample, paced(middles, CAUSE)))
            step, before = step / 2, estimate
            mass, estimate = sums * step
            # Each halving about squares the error, and the mass shows that it did.
            if abs(mass - 1) < 1e-13 and abs(estimate - before) < 1e-7 * max(1, abs(estimate)):
                return float(estimate)
        raise ArithmeticError("the quadrature for an entropy did not converge")


def _expits(ctx: Context, u: Number) -> tuple[Number, Number]:
    odds = ctx.exp(u)
    return odds / (1 + odds), 1 / (1 + odds)


def _log(value: Number) -> float:
    """The log of a number that may lie beyond the range of floats."""
    if isinstance(value, float):
        return math.log(value) if value else -math.inf
    return float(value.context.log(value))
