"""The distribution of the x at which a monotone curve reaches a rate."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._tools import Array, RandomState, Seed, quiet
from .scalar.base import ScalarDistribution
from .scalar.origin import Origin
from .seeded import Seeded


class Crossing(ScalarDistribution):
    """Each case has one of the `tables`, and one of the `targets` that its curve is to reach.

    A tail is NaN outside the levels, and a quantile or a draw there is infinite.
    """

    extent = (-np.inf, np.inf)

    def __init__(self, tables: Array, targets: Array) -> None:
        tables, targets = np.broadcast_arrays(tables, targets)
        self.shape, self.tables, self.targets = tables.shape, tables.ravel(), targets.ravel()

    @property
    def support(self) -> Array:
        return np.broadcast_to(np.array(self.extent)[:, None], (2, len(self.tables)))

    def end(self, cases: Array, upper: Array) -> Array:
        """Bounds may keep it within the levels, so `quantile` takes a q of 0 too."""
        return self.quantile(cases, np.zeros(len(cases)), upper)


class Threshold(Seeded):
    """The x at which the curve reaches a rate, as the method ``threshold`` returns it.

    Its methods broadcast against the tables and the rates. The curve may reach the rate before the
    first level or after the last, where the data say nothing more. A quantile or a draw there is
    ``-inf`` or ``inf``, and so there are no moments.
    """

    def __init__(self, crossing: Crossing, origin: Origin, seed: RandomState) -> None:
        self._crossing, self._origin, self._random_state = crossing, origin, seed
        self._cases = np.arange(len(crossing.tables)).reshape(crossing.shape)

    def __repr__(self) -> str:
        return self._origin.describe()

    def __reduce__(self) -> tuple[Any, ...]:
        return self._origin.reduce(self._random_state)

    def __getattr__(self, name: str) -> Any:
        advice, kind = "", "threshold" if name.startswith("_") else self._origin.name
        if name in ("mean", "var", "std", "stats", "moment", "expect", "pdf", "entropy"):
            advice = ", since it may lie beyond the levels. Use `median`, `interval` or `cdf`"
        raise AttributeError(f"a {kind} has no {name!r}{advice}")

    def _read(self, value: ArrayLike, name: str) -> tuple[Array, Array, tuple[int, ...]]:
        """Each request's case and `value`, and the shape of the result."""
        array = self._origin.indexer.per_table(value, name)
        shape = _arguments.broadcast_shape(
            {"the threshold": self._cases.shape, f"`{name}`": array.shape}
        )
        return np.broadcast_to(self._cases, shape).ravel(), np.full(shape, array).ravel(), shape

    @quiet
    def cdf(self, x: ArrayLike) -> Any:
        """The chance that it is at most `x`: at the least level, that it lies below the levels.

        It is NaN at a finite `x` outside the levels.
        """
        cases, at, shape = self._read(x, "x")
        return self._crossing.cdf(cases, at).reshape(shape)[()]

    @quiet
    def sf(self, x: ArrayLike) -> Any:
        """The chance that it exceeds `x`: at the largest level, that it lies above the levels.

        It is NaN at a finite `x` outside the levels.
        """
        cases, at, shape = self._read(x, "x")
        return self._crossing.cdf(cases, at, upper=True).reshape(shape)[()]

    @quiet
    def ppf(self, q: ArrayLike) -> Any:
        """The inverse of `cdf`. It is ``-inf`` or ``inf`` if it lies beyond the levels."""
        cases, tail, shape = self._read(q, "q")
        return self._crossing.ppf(cases, tail).reshape(shape)[()]

    @quiet
    def isf(self, q: ArrayLike) -> Any:
        """The inverse of `sf`. It is ``-inf`` or ``inf`` if it lies beyond the levels."""
        cases, tail, shape = self._read(q, "q")
        return self._crossing.ppf(cases, tail, upper=True).reshape(shape)[()]

    def median(self) -> Any:
        """The median."""
        return self.ppf(0.5)

    @quiet
    def interval(self, confidence: ArrayLike = 0.95) -> tuple[Any, Any]:
        """The equal-tailed interval with this probability. An end beyond the levels is infinite."""
        cases, level, shape = self._read(confidence, "confidence")
        if ((level < 0) | (level > 1)).any():
            raise ValueError("`confidence` must be between 0 and 1")
        low, high = self._crossing.interval(cases, level).reshape(2, *shape)
        return low, high

    @quiet
    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        random_state: Seed = None,
        *,
        rng: Any = None,
    ) -> Any:
        """Exact, independent draws. As in SciPy, `size` is the whole shape of the result.

        In place of `random_state`, `rng` takes anything that `numpy.random.default_rng` takes.
        """
        shape = self._cases.shape if size is None else _arguments.sample_shape(size)
        source = _arguments.random_source(self._random_state, random_state, rng)
        try:
            cases = np.broadcast_to(self._cases, shape).ravel()
        except ValueError:
            raise ValueError(
                f"`size` is {shape}, but must end with the shape {self._cases.shape} of the tables "
                "and the rates"
            ) from None
        return self._crossing.draw(cases, source).reshape(shape)[()]
