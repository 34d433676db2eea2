"""One law over many cases, which differ in their pair of levels, or in their absent ones."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.scalar.contrast_kinds import Kind
from ..._core.scalar.integrated import IntegratedScalar
from ..._tools.blocks import groups
from ..._tools.typing import Array, RandomState
from .model.model import Model
from .of_two_variables import Effect, Rate


def of_pairs(
    model: Model, kind: Kind, tables: Array, first: Array, second: Array
) -> IntegratedScalar:
    """For each case, the law of a `kind` of contrast of two levels in one of the `tables`.

    A level of -1, or an absent one, leaves no law. Two that are tied give that of their rate.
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
        scalars.append(
            Rate(part, local[own], v)
            if v == w
            else Effect(part, local[own], (v, w), kind.take(own))
        )
    return ByLevelPair(scalars, patch, place, kind.logged)


class ByLevelPair(IntegratedScalar):
    """Each case has a `patch`, one of the `scalars` or -1, and a `place` among its cases."""

    def __init__(
        self, scalars: list[IntegratedScalar], patch: Array, place: Array, logged: bool
    ) -> None:
        self._scalars, self._patch, self._place, self.logged = scalars, patch, place, logged
        starts = np.cumsum([0, *(scalar.ends.shape[1] for scalar in scalars)])
        ends = np.hstack([*(scalar.ends for scalar in scalars), np.full((2, 1), np.nan)])
        self.ends = ends[:, np.where(patch < 0, -1, starts[patch] + place)]

    def groups(self, cases: Array) -> list[Array]:
        return [some for _, some in groups(self._patch[cases])]

    def _each(self, method: str, cases: Array, *arguments: Any, rows: tuple[int, ...] = ()) -> Any:
        """A `method` of each case's law, whose results have these `rows`."""
        result = np.empty((*rows, len(cases)))
        for patch, some in groups(self._patch[cases]):
            compute: Callable[..., Array] = getattr(self._scalars[patch], method)
            own = (value[some] if isinstance(value, np.ndarray) else value for value in arguments)
            result[..., some] = compute(self._place[cases[some]], *own)
        return result

    def size(self, cases: Array) -> Array:
        return self._each("size", cases)

    def log_tail(self, cases: Array, effect: Array, upper: bool, log_slack: Array | None) -> Array:
        return self._each("log_tail", cases, effect, upper, log_slack)

    def log_density(self, cases: Array, effect: Array) -> Array:
        return self._each("log_density", cases, effect)

    def quantile(self, cases: Array, q: Array, upper: Array) -> Array:
        return self._each("quantile", cases, q, upper)

    def sketch(self, cases: Array) -> Array:
        return self._each("sketch", cases, rows=(4,))

    def draw(self, cases: Array, rng: RandomState) -> Array:
        return self._each("draw", cases, rng)

    def formula(self, cases: Array, order: int, centre: Array) -> tuple[Array, Array]:
        value, error = self._each("formula", cases, order, centre, rows=(2,))
        return value, error
