"""Private mpmath contexts, and the choice of working precision."""

import threading
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import mpmath

from ...._tools import pickling

Context = Any  # An mpmath context; mpmath has no type information.
Number = Any  # One of a context's numbers.

# The first attempt carries this many spare digits, and its check this many more.
_GUARD = 15

# A result that may be exactly zero, and is still noise with this many spare digits,
# is taken for zero.
_VANISHING = 350

#: Why a call is slow.
CAUSE = "method='taylor' slows down as the counts grow, which method='chebyshev' does not"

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


class _Real(mpmath.mpf):  # type: ignore[misc]
    """An ``mpf`` that keeps its digits when it is copied or pickled; mpmath 1.4's do not."""

    def __reduce__(self) -> tuple[Any, ...]:
        return pickling.reduce("number", [_exactly(self._mpf_)])


class _Complex(mpmath.mpc):  # type: ignore[misc]
    """An ``mpmath.mpc`` that keeps all its digits when it is pickled."""

    def __reduce__(self) -> tuple[Any, ...]:
        return pickling.reduce("number", list(map(_exactly, self._mpc_)))


def _exactly(raw: tuple[int, int, int, int]) -> tuple[int, int]:
    sign, mantissa, exponent, _ = raw
    return (-1) ** sign * int(mantissa), int(exponent)


def restore(parts: list[tuple[int, int]]) -> Any:
    """The published number with these mantissas and exponents."""
    raw = tuple(mpmath.libmp.from_man_exp(*part) for part in parts)
    return publish(mpmath.mp.make_mpc(raw) if len(raw) == 2 else mpmath.mp.make_mpf(raw[0]))


def publish(value: Number) -> Any:
    """The same digits as an ``mpmath.mpf`` or ``mpmath.mpc``, without rounding."""
    if hasattr(value, "_mpc_"):
        result = object.__new__(_Complex)
        result._mpc_ = value._mpc_
        return result
    if not value._mpf_[1]:  # Zero, infinities and NaN have no digits to lose.
        return mpmath.mp.make_mpf(value._mpf_)
    result = object.__new__(_Real)
    result._mpf_ = value._mpf_
    return result


def settle(
    wanted: int,
    compute: Callable[[Context], Sequence[Number]],
    scale: Sequence[Number] | None = None,
    may_vanish: bool = False,
) -> list[Number]:
    """Raise the precision until two runs of `compute` agree to the `wanted` digits.

    They must agree relative to each value, or to its `scale` if that is larger. NaN
    and 0 both stand for total cancellation, unless the result `may_vanish`.
    """
    digits = wanted + _GUARD
    rough = compute(context(digits))
    digits += _GUARD
    while True:
        ctx = context(digits)
        fine, tolerance = list(compute(ctx)), ctx.mpf(10) ** -(wanted + 1)
        floors = scale or [0] * len(fine)
        each = zip(fine, rough, floors, strict=True)
        settled = [abs(new - old) < tolerance * max(abs(new), floor) for new, old, floor in each]
        if all(settled):
            return fine
        if may_vanish and digits > 2 * (wanted + _VANISHING):
            limit = ctx.mpf(10) ** -_VANISHING
            if all(ok or abs(new) < limit for ok, new in zip(settled, fine, strict=True)):
                return [new if ok else ctx.zero for ok, new in zip(settled, fine, strict=True)]
        rough, digits = fine, 2 * digits


def positive(ctx: Context, value: Number, largest: Number = 0) -> Number:
    """A value known to be positive, or NaN if subtracting from `largest` left no digit."""
    return value if value > largest * ctx.eps * 1000 else ctx.nan
