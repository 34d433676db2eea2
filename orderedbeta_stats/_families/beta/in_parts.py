"""A distribution whose cases are shared out among others."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from ..._core import IntegratedScalar
from ..._tools import Array, Index, RandomState, pick

#: A distribution, its places among some requests, and its own cases for those.
Parts = Iterator[tuple[IntegratedScalar, Index, Array]]


class InParts(IntegratedScalar):
    """Each request is handed to the part that has its case."""

    @abstractmethod
    def _parts(self, cases: Array, at_once: bool = False) -> Parts:
        """The parts that answer for some `cases`. If `at_once`, they are not built in blocks."""

    def size(self, cases: Array) -> Array:
        result = np.empty(len(cases))
        for part, some, own in self._parts(cases):
            result[some] = part.size(own)
        return result

    def log_tail(self, cases: Array, effect: Array, upper: bool, log_slack: Array | None) -> Array:
        result = np.empty(len(cases))
        for part, some, own in self._parts(cases):
            result[some] = part.log_tail(own, effect[some], upper, pick(log_slack, some))
        return result

    def log_density(self, cases: Array, effect: Array) -> Array:
        result = np.empty(len(cases))
        for part, some, own in self._parts(cases):
            result[some] = part.log_density(own, effect[some])
        return result

    def effect_quantile(self, cases: Array, q: Array, upper: Array) -> Array:
        result = np.empty(len(cases))
        for part, some, own in self._parts(cases):
            result[some] = part.effect_quantile(own, q[some], upper[some])
        return result

    def sketch(self, cases: Array) -> Array:
        result = np.empty((4, len(cases)))
        for part, some, own in self._parts(cases):
            result[:, some] = part.sketch(own)
        return result

    def draw_effect(self, cases: Array, rng: RandomState) -> Array:
        result = np.empty(len(cases))
        # Blocks would take the random numbers in an order that depends on their size.
        for part, some, own in self._parts(cases, at_once=True):
            result[some] = part.draw_effect(own, rng)
        return result

    def formula(self, cases: Array, order: int, centre: Array) -> tuple[Array, Array]:
        value, error = np.empty((2, len(cases)))
        for part, some, own in self._parts(cases):
            value[some], error[some] = part.formula(own, order, centre[some])
        return value, error
