"""The law of a function of two variables, by integration along the paths where it is constant."""

from .held import Whole
from .pair import Pair
