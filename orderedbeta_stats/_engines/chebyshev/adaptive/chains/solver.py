"""One table with a chain for its order, on the adaptive route."""

from functools import partial

import numpy as np

from ....._caching import cached_property
from ....._orders import Lattice
from ....._typing import Array
from ...panels.logits import Logit, without_rounding
from ...panels.mesh import logit_extent
from ...recursion import Sizes
from ..covariance import Centred, resolving_x
from ..marginal import FarValues, TabulatedMarginal
from ..solver import Solver
from .boxes import log_box
from .chain import Chain
from .component import between
from .covariance import covariance
from .far_tails import FarTails
from .inversion import invert_chain


class ChainSolver(Solver):
    """See `Solver`."""

    @cached_property
    def _forward(self) -> Chain:
        return Chain(self.a, self.b)

    @cached_property
    def _backward(self) -> Chain:
        """The chain of the reflected distribution, whose F at -u is this one's G at u."""
        return Chain(self.b[::-1], self.a[::-1])

    @cached_property
    def _untrimmed(self) -> Chain:
        return Chain(self.a, self.b, whole=True)

    @cached_property
    def _extent(self) -> float:
        return logit_extent(self.a, self.b)

    @cached_property
    def _far_tails(self) -> FarTails:
        return FarTails(self._forward, self._backward)

    @property
    def log_order(self) -> float:
        return self._forward.log_totals[-1]

    def _make_marginal(self, k: int) -> TabulatedMarginal:
        later = self.n - 1 - k
        before = after = None
        low, high = -np.inf, np.inf
        if k:
            before = self._forward.tables[k - 1]
            low, high = self._forward.lowest[k], self._forward.highest[k]
        if later:
            after = self._backward.tables[later - 1]
            low = max(low, -self._backward.highest[later])
            high = min(high, -self._backward.lowest[later])
        component = between(self.a[k], self.b[k], before, after, self._extent)
        far = FarValues((low, high), lambda u: self._far_tails.log_values(k, u))
        return TabulatedMarginal(component, far, self.sharp)

    def log_box(self, lower: Array, upper: Array) -> Array:
        return without_rounding(partial(log_box, self.a, self.b, lower, upper), self.sharp)

    def log_counts(self, z: Array, sizes: Sizes, plan: Lattice | None) -> Array:
        def compute(x: Array, logit: Logit) -> Array:
            u = logit(x)
            return self._forward.log_values(u) + self._backward.log_values(-u)[::-1]

        result = np.full((len(z), sum(sizes) + 1), -np.inf)
        possible = np.cumsum((0, *sizes))
        for block in self._forward.point_blocks(len(z)):
            result[block, possible] = without_rounding(partial(compute, z[block]), self.sharp).T
        return result

    def _covariance(self, centred: Centred, smallest: float) -> Array:
        return covariance(self._forward.tables, self._rule, centred, resolving_x(smallest))

    def draw(self, values: Array, anywhere: bool) -> None:
        uniform = values.copy() if anywhere else values
        strayed = invert_chain(self._forward, values)
        if anywhere and strayed.any():
            again = uniform[strayed]
            invert_chain(self._untrimmed, again)
            values[strayed] = again
