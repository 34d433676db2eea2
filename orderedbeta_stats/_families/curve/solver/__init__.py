"""The engine for curves: chains of knots in which each step has a hidden state."""

from .curve import Curve, log_evidence
from .definition import chain_of, knots_of_levels
from .held import Held
from .marginals import mixed
