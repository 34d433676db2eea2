"""What the direct route needs of the weights on a grid."""

from abc import ABC, abstractmethod

from ....._numerics.grid import FLOOR, Grid
from ....._tools import Array
from ..results import Estimate


class Weights(ABC):
    """The weights of a block of tables on their `grid`.

    Attributes
    ----------
    limits : ndarray, shape (2, variables, tables), or None
        The logits that confine each weight. Those on the grid are edges.
    pulls : ndarray, shape (variables, tables), or None
        Each weight, with its share of any smoothing, is held without ``exp(pull * u)``.
    windows : list of slice, or None
        The panels on which each weight is held, if not on all. It is for one table, of a chain.
    """

    grid: Grid
    n: int
    tables: int
    limits: Array | None = None
    pulls: Array | None = None
    windows: list[slice] | None = None
    #: Whether a product of the weights' integrals may underflow.
    rescale: bool
    #: What the floor on the weights may add to a function that was rescaled.
    floor = FLOOR

    @abstractmethod
    def of(self, k: int) -> Array:
        """Weight k times the half width, as ``(nodes, 1 or 2, panels, tables)``, up to a factor."""

    @abstractmethod
    def log_scale(self) -> Estimate:
        """The log of the product of those factors. Every weight must have been used."""

    @property
    @abstractmethod
    def noise(self) -> Array:
        """The relative error that the rounding of the log weights gives any result."""

    def grid_of(self, k: int) -> Grid:
        """The panels on which weight k is held."""
        if self.windows is None:
            return self.grid
        return Grid(self.grid.edges[self.windows[k].start : self.windows[k].stop + 1])
