"""The default engine: piecewise Chebyshev tables on the logit scale."""

from .engine import ChebyshevEngine

__all__ = ["ChebyshevEngine"]
