"""The law of a function of two variables, by integration along the paths where it is constant."""

from .fixed_variables import Whole
from .pair import Pair
