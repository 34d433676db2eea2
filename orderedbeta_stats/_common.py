"""Tools that both engines use."""

from fractions import Fraction

from ._typing import Array

# For the Taylor path's estimates of time: about how often these evaluate a marginal.
EVALUATIONS_PER_QUANTILE = 12
EVALUATIONS_PER_ENTROPY = 60


def diagonal_shape(shapes: Array) -> Fraction:
    """The shape s for which ``x**(s - 1)`` is the product of all ``x**(shapes - 1)``."""
    return sum(map(Fraction, shapes.tolist()), Fraction(1 - len(shapes)))
