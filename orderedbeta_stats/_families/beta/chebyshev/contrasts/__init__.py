"""A function of two variables, integrated along the paths where it is constant."""

from .pair import Pair
