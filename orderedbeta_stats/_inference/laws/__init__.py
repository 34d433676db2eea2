"""The laws of contrasts, and of a curve's height: tails, quantiles, moments and draws."""

from ..._engines.statistics import shifted
from .law import Law, invert
from .patchwork import of_pairs
