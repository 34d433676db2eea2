"""The reference engine: Taylor series in mpmath. It shares no numerics with the other."""

from .engine import TaylorEngine
