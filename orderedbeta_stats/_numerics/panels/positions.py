"""Logits to twice the precision of a float, so that a narrow box keeps its width.

A position is a complex number: the real part is the nearest float, and the imaginary
part is the remainder. NumPy sorts complex numbers by their real part first, which puts
positions in their true order.
"""

from decimal import Context, Decimal

import numpy as np

from ..._tools import Array
from .mesh import midpoints

# Below this share of its position, a panel has too few floats inside for a round midpoint.
_NARROW = 1e-9


def logits(x: Array) -> Array:
    """The positions of `x` in [0, 1]."""
    context = Context(prec=40)
    distinct, which = np.unique(x, return_inverse=True)
    result = np.where(distinct > 0, np.inf, -np.inf).astype(complex)
    for i, point in enumerate(map(Decimal.from_float, distinct.tolist())):
        if 0 < point < 1:
            exact = context.ln(context.divide(point, context.subtract(1, point)))
            near = float(exact)
            result[i] = complex(near, float(context.subtract(exact, Decimal.from_float(near))))
    return result[which].reshape(x.shape)


def moved(position: Array, offset: Array | float) -> Array:
    """``position + offset``, by Knuth's exact sum."""
    total = position.real + offset
    taken = total - position.real
    rest = (position.real - (total - taken)) + (offset - taken) + position.imag
    near = total + rest
    return near + 1j * (rest - (near - total))


def distance(start: Array, stop: Array) -> Array:
    """``stop - start`` as a float, to relative accuracy."""
    return (stop.real - start.real) + (stop.imag - start.imag)


def between(left: Array, right: Array) -> Array:
    """A position in the middle half of each panel; a round number, where there is room."""
    width = distance(left, right)
    narrow = width < _NARROW * np.abs(left.real)
    rounded = midpoints(left.real, right.real).astype(complex)
    return np.where(narrow, moved(left, width / 2), rounded) if narrow.any() else rounded
