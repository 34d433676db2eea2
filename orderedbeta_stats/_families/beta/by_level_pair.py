"""One distribution whose cases differ in their pair of levels, or in their absent ones."""

import numpy as np

from ..._core import IntegratedScalar, Kind
from ..._tools import Array, groups
from .in_parts import InParts, Parts
from .model.model import Model
from .of_two_variables import Effect, Rate


def of_pairs(
    model: Model, kind: Kind, tables: Array, first: Array, second: Array
) -> IntegratedScalar:
    """For each case, a `kind` of contrast of two levels in one of the `tables`.

    A level of -1, or an absent one, leaves none. Two that are tied give that of their rate.
    """
    if model.options.method == "taylor":
        raise NotImplementedError(f"method='taylor' has no `{kind.name}`; use method='chebyshev'")
    models, piece, local, (first, second) = model.locate(tables, np.array([first, second]))
    (cases,) = np.nonzero((first >= 0) & (second >= 0))
    scalars: list[IntegratedScalar] = []
    patch, place = np.full((2, len(tables)), -1)
    for _, some in groups(((piece * model.n + first) * model.n + second)[cases]):
        own, part = cases[some], models[piece[cases[some[0]]]]
        v, w = part.variables[[first[own[0]], second[own[0]]]].tolist()
        patch[own], place[own] = len(scalars), np.arange(len(own))
        if v == w:
            scalars.append(Rate(part, local[own], v))
        else:
            scalars.append(Effect(part, local[own], (v, w), kind.take(own)))
    return ByLevelPair(scalars, patch, place, kind)


class ByLevelPair(InParts):
    """Each case has a `patch`, one of the `scalars` or -1, and a `place` among its cases."""

    def __init__(
        self, scalars: list[IntegratedScalar], patch: Array, place: Array, kind: Kind
    ) -> None:
        self._scalars, self._patch, self._place = scalars, patch, place
        self.logged, self.extent = kind.logged, kind.extent
        starts = np.cumsum([0, *(scalar.ends.shape[1] for scalar in scalars)])
        ends = np.hstack([*(scalar.ends for scalar in scalars), np.full((2, 1), np.nan)])
        self.ends = ends[:, np.where(patch < 0, -1, starts[patch] + place)]

    def groups(self, cases: Array) -> list[Array]:
        return [some for _, some in groups(self._patch[cases])]

    def _parts(self, cases: Array, at_once: bool = False) -> Parts:
        for patch, some in groups(self._patch[cases]):
            yield self._scalars[patch], some, self._place[cases[some]]
