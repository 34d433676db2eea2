"""The engine for curves: chains of knots in which each step has a hidden state."""

from .conditioning import Conditioned
from .definition import chain_of, knots_of_levels
from .knot_marginals import mixed
from .solved import Curve, log_evidence
