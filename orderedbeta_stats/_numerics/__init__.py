"""Numerical methods that know nothing of the models: panels, integrals, roots and fits."""

from .chains import effective_size
from .quadrature import log_integral
from .statistics import Statistic, of_mixture, shifted, standardized
from .tails import FAR, beyond_bounds, sides, smaller_tail, uniform
