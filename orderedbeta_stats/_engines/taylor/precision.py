"""Private mpmath contexts, and the choice of working precision."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import mpmath

from ..._calls import warn

Context = Any  # An mpmath context; mpmath has no type information.
Number = Any  # One of a context's numbers.

# The first attempt carries this many spare digits, and its check this many more.
_GUARD = 15

# A result that may be exactly zero, and is still noise with this many spare digits,
# is taken for zero.
_VANISHING = 350

# The cost of one term of a series, measured with mpmath's pure Python integers.
_SECONDS_PER_TERM = 6e-6
_PATIENCE = 60.0

_local = threading.local()


def context(digits: int) -> Context:
    """This thread's context with `digits` decimal digits, which nothing ever changes."""
    contexts = vars(_local).setdefault("contexts", {})
    if digits not in contexts:
        contexts[digits] = mpmath.mp.clone()
        contexts[digits].dps = digits
    return contexts[digits]


def number(ctx: Context, value: Fraction) -> Number:
    """An exact value, rounded to the context's precision."""
    return ctx.mpf(value.numerator) / value.denominator


def numbers(ctx: Context, values: Iterable[Fraction]) -> list[Number]:
    """`number` for each value."""
    return [number(ctx, value) for value in values]


def publish(value: Number) -> Any:
    """The same digits as an ``mpmath.mpf`` or ``mpmath.mpc``, without rounding."""
    if hasattr(value, "_mpc_"):
        return mpmath.mp.make_mpc(value._mpc_)
    return mpmath.mp.make_mpf(value._mpf_)


class Job:
    """One call's demand for correct digits, and its warning if that takes long.

    `work` estimates how many series terms the call needs at a given precision.
    """

    def __init__(self, digits: int, work: Callable[[int], float]) -> None:
        self.digits, self._work, self._warned = digits, work, False
        self._foreseen = 0
        self._foresee(digits + 2 * _GUARD)

    def _foresee(self, digits: int) -> None:
        if self._warned or digits <= self._foreseen:
            return
        self._foreseen = digits
        # Everything is computed twice. Long numbers multiply in about length**1.6.
        seconds = 2 * self._work(digits) * _SECONDS_PER_TERM * (1 + (digits / 250) ** 1.6)
        if seconds > _PATIENCE:
            self._warned = True
            warn(
                f"method='taylor' will take roughly {_duration(seconds)} here, since its "
                "cost grows with the counts; method='chebyshev' does not slow down"
            )

    def settle(
        self,
        compute: Callable[[Context], Sequence[Number]],
        scale: Sequence[Number] | None = None,
        may_vanish: bool = False,
    ) -> list[Number]:
        """Raise the precision until two runs of `compute` agree.

        They must agree relative to each value, or to its `scale` if that is larger. NaN
        and 0 both stand for total cancellation, unless the result `may_vanish`.
        """
        digits = self.digits + _GUARD
        rough = compute(context(digits))
        digits += _GUARD
        while True:
            ctx = context(digits)
            fine, tolerance = list(compute(ctx)), ctx.mpf(10) ** -(self.digits + 1)
            floors = scale or [0] * len(fine)
            settled = [
                abs(new - old) < tolerance * max(abs(new), floor)
                for new, old, floor in zip(fine, rough, floors, strict=True)
            ]
            if all(settled):
                return fine
            if may_vanish and digits > 2 * (self.digits + _VANISHING):
                limit = ctx.mpf(10) ** -_VANISHING
                if all(ok or abs(new) < limit for ok, new in zip(settled, fine, strict=True)):
                    return [new if ok else ctx.zero for ok, new in zip(settled, fine, strict=True)]
            rough, digits = fine, 2 * digits
            self._foresee(digits)


def positive(ctx: Context, value: Number, largest: Number = 0) -> Number:
    """A value known to be positive, or NaN if subtracting from `largest` left no digit."""
    return value if value > largest * ctx.eps * 1000 else ctx.nan


def _duration(seconds: float) -> str:
    for unit, length in ("years", 3.156e7), ("days", 86400), ("hours", 3600):
        if seconds > 2 * length:
            return f"{seconds / length:.2g} {unit}"
    return f"{math.ceil(seconds / 60)} minutes"
