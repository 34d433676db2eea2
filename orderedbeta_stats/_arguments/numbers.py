"""Conversion to arrays of floats or fractions, and checks of their values."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np

from .._tools import Array

# The range over which the accuracy contract is tested. It leaves room beyond 1e-6 and
# 1e9, so that a prior added to a billion trials is still inside.
SMALLEST_SHAPE = 1e-8
LARGEST_SHAPE = 1e10
MOST_LEVELS = 10_000

# A fraction with a larger power of ten than this would take too long to write out.
_MOST_DECADES = 10**6

_TIMES = (
    ". Turn dates and durations into numbers in the unit that you want, as with "
    "(dates - dates[0]) / np.timedelta64(1, 'D') for days"
)

#: For each of the last axes of an array, the names of its entries, or None.
Names = Sequence[Any]


def reals(value: Any, name: str, exact: bool = False, names: Names = ()) -> Array:
    """Convert to a float64 array or, if `exact`, to fractions (but for NaN and infinities)."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        where = first_index(np.ma.getmaskarray(value))
        raise ValueError(f"{name}{where} is masked; `{name}` must have no masked entries")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"`{name}` must be a rectangular array of numbers: {error}") from None
    kind = array.dtype.kind
    if kind in "biuf" and not exact:
        return array.astype(float, copy=False)
    if kind == "c":
        where = first_index(array.imag != 0) if array.imag.any() else ""
        raise TypeError(f"`{name}` must be real, but {name}{where} is complex")
    if kind not in "biufOUST":
        raise TypeError(
            f"`{name}` must hold real numbers, not {array.dtype}" + _TIMES * (kind in "mM")
        )

    array = np.asarray(value, object)
    result = np.empty(array.shape, object if exact else float)
    for index, item in np.ndenumerate(array):
        try:
            result[index] = _fraction(item) if exact else _float(item)
        except (TypeError, ValueError, ArithmeticError):
            # The advice must work for the whole array, so show the hardest text in it.
            texts = ((i, v) for i, v in np.ndenumerate(array) if isinstance(v, str) and not exact)
            hardest = (pair for pair in texts if not is_numeral(pair[1]))
            index, item = next(hardest, (index, item)) if isinstance(item, str) else (index, item)
            found = f"{repr(item)[:60]}{called(index, array.shape, names)}"
            raise TypeError(_why_not_real(item, found, name, index, exact)) from None
    return result


def is_numeral(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def advice_on_text(text: str) -> str:
    """How to turn a column that holds this text into numbers."""
    if is_numeral(text):
        return "it is text: convert it first, as with .astype(float) or pd.to_numeric"
    if found := re.fullmatch(r"\s*[-+]?\d+([,.' \xa0\u202f])[\d,.' \xa0\u202f]*", text):
        mark = found[1]
        decimal = ", or with decimal=',' if that marks the decimals" * (mark == ",")
        return (
            f"it is text with a separator: read the file with thousands={mark!r}{decimal}; or "
            f"drop the marks with .str.replace({mark!r}, '') and convert it"
        )
    return "it is text, and no number"


def _why_not_real(item: Any, found: str, name: str, index: tuple[int, ...], exact: bool) -> str:
    if not index and isinstance(item, Iterable) and not isinstance(item, str | bytes):
        remedy = "pass list(...) of it"
        if isinstance(item, Mapping):
            remedy = "give the distribution `labels` to match its keys, or pass list(d.values())"
        elif isinstance(item, Set):
            remedy = "pass a list, which has an order"
        return f"`{name}` must be an array or a sequence, but is a {type(item).__name__}: {remedy}"
    hint = ""
    if isinstance(item, str) and not exact:
        hint = f" ({advice_on_text(item)})"
    elif isinstance(item, datetime.date | datetime.timedelta):
        hint = _TIMES
    elif exact and hasattr(item, "__float__") and str(item) != "<NA>":
        hint = " (it cannot be read exactly, as `dps` needs: pass a string or a Fraction)"
    where = str(list(index)) if index else ""
    return f"`{name}` must hold real numbers, but {name}{where} is {found}{hint}"


def _float(item: Any) -> float:
    if isinstance(item, str | bytes | complex | np.complexfloating):
        raise TypeError
    try:
        return float(item)
    except OverflowError:
        return math.inf if item > 0 else -math.inf


def _fraction(item: Any) -> Fraction | float:
    """The exact value. Nothing finite passes through a float."""
    if isinstance(item, str):
        # Unlike Fraction and int, Decimal reads any number of digits, and underscores.
        top, slash, bottom = item.partition("/")
        if slash:
            return Fraction(_fraction(Decimal(top))) / Fraction(_fraction(Decimal(bottom)))
        item = Decimal(item)
    if isinstance(item, Decimal) and item.is_finite() and abs(item.adjusted()) > _MOST_DECADES:
        raise OverflowError
    if callable(item):  # The constants of mpmath have only the digits that they are asked for.
        raise TypeError
    if isinstance(item, np.integer | np.bool_):
        return Fraction(int(item))
    if isinstance(item, Rational):
        return Fraction(int(item.numerator), int(item.denominator))
    if hasattr(item, "as_integer_ratio"):
        try:
            return Fraction(*map(int, item.as_integer_ratio()))
        except (ValueError, OverflowError):  # It is NaN or infinite.
            return float(item)
    if hasattr(item, "_mpf_"):
        sign, mantissa, exponent, _ = item._mpf_
        if mantissa or not item:
            return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
        return float(item)
    raise TypeError


def spell(value: Any) -> str:
    """A number as text; a fraction with too many digits to print is rounded."""
    if isinstance(value, Fraction) and (value.numerator * value.denominator).bit_length() > 4000:
        return f"{Decimal(value.numerator) / Decimal(value.denominator):.20g}..."
    return str(value)


def first_index(flags: Array) -> str:
    """The first flagged position, as a subscript."""
    if not flags.ndim:
        return ""
    return str([int(i) for i in np.unravel_index(flags.argmax(), flags.shape)])


def called(index: Sequence[Any], shape: tuple[int, ...], names: Names) -> str:
    """The names of an entry, for the end of a message; nothing, if it has none."""
    last = zip(index[::-1], shape[::-1], names[::-1], strict=False)
    found = [repr(axis[int(i)]) for i, size, axis in last if axis and len(axis) == size]
    return f" (at {', '.join(found[::-1])})" if found else ""


def require(good: Array, values: Array, name: str, rule: str, names: Names = ()) -> None:
    """Raise a `ValueError` that names the first of `values` that is not `good`."""
    if np.count_nonzero(good) < np.size(good):
        bad = ~np.asarray(good, bool)
        found = spell(np.asarray(values).flat[bad.argmax()])
        found += called(np.unravel_index(bad.argmax(), bad.shape), bad.shape, names)
        raise ValueError(f"`{name}` must be {rule}, but {name}{first_index(bad)} is {found}")


def check_shapes(values: Array, name: str, names: Names = ()) -> None:
    """Check that shape parameters are within the supported range."""
    # The slack admits the limit written as a decimal, where floats round it up.
    least, largest = SMALLEST_SHAPE * (1 - 1e-15), LARGEST_SHAPE
    plain = values.dtype != object and values.size
    # Both of these find a NaN, and they start up quicker than `min` and `max`.
    if plain and least <= values.item(values.argmin()) <= values.item(values.argmax()) <= largest:
        return
    with np.errstate(invalid="ignore"):
        require((values > 0) & (values < np.inf), values, name, "positive and finite", names)
    rule = f"within the supported limits [{SMALLEST_SHAPE:g}, {largest:g}]"
    require((values >= least) & (values <= largest), values, name, rule, names)


def read_only(array: Array) -> Array:
    """Lock `array` against writing, and return it."""
    array.flags.writeable = False
    return array


def as_floats(values: Any) -> Array:
    """Results as floats, or as complex numbers if any is one. Those of mpmath are rounded."""
    array = np.asarray(values)
    if array.dtype != object:
        return array
    array = array.astype(complex)
    return array if array.imag.any() else array.real
