"""A function of two variables, integrated along the paths where it is constant."""

from .fixed_variables import Whole
from .pair import Pair
