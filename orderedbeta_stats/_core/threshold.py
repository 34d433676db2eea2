"""The distribution of the x at which a monotone curve reaches a rate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._tools import pickling
from .._tools.calls import quiet
from .._tools.typing import Array, Seed
from .joint import Crossing, flat_tables
from .scalar.contrast import Question
from .seeded import Seeded

if TYPE_CHECKING:
    from .questions import Questions


@quiet
def threshold(owner: Questions, rate: Array, x: Array, log: bool) -> Threshold:
    """Where the curve of the `owner`, with its levels at `x`, reaches each `rate`."""
    return Threshold(Question(owner, "threshold", (rate, x, log)), owner._joint.crossing(x, log))


class Threshold(Seeded):
    """The x at which the curve reaches a rate, as the method ``threshold`` returns it.

    Its methods broadcast against the tables and the rates. The curve may reach the rate before the
    first level or after the last, where the data say nothing more. A quantile or a draw there is
    ``-inf`` or ``inf``, and so there are no moments.
    """

    def __init__(self, question: Question, crossing: Crossing) -> None:
        """The first of the question's details holds the targets, such as rates."""
        self._question, self._crossing, owner = question, crossing, question.owner
        tables = flat_tables(owner.batch_shape)
        self._tables, self._rates = np.broadcast_arrays(tables, question.details[0])
        self._random_state = owner.random_state

    def __repr__(self) -> str:
        owner, name, details = self._question
        return f"<the {name} at {np.array2string(details[0])} of {owner!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        owner, name, details = self._question
        return pickling.reduce(name, owner, self._random_state, *details)

    def __getattr__(self, name: str) -> Any:
        advice, kind = "", "threshold" if name.startswith("_") else self._question.name
        if name in ("mean", "var", "std", "stats", "moment", "expect", "pdf", "entropy"):
            advice = ", since it may lie beyond the levels. Use `median`, `interval` or `cdf`"
        raise AttributeError(f"a {kind} has no {name!r}{advice}")

    def _read(self, value: ArrayLike, name: str) -> tuple[Array, Array, Array]:
        """Each request's table and rate, and its `value`."""
        array = self._question.owner._indexer.per_table(value, name)
        _arguments.broadcast_shape({"the threshold": self._rates.shape, f"`{name}`": array.shape})
        tables, rates, array = np.broadcast_arrays(self._tables, self._rates, array)
        return tables, rates, array

    @quiet
    def _tail(self, x: ArrayLike, upper: bool) -> Any:
        tables, rates, at = self._read(x, "x")
        logs = self._crossing.log_tail(tables.ravel(), rates.ravel(), at.ravel(), upper)
        return np.exp(logs).reshape(at.shape)[()]

    def cdf(self, x: ArrayLike) -> Any:
        """The chance that it is at most `x`: at the least level, that it lies below the levels.

        It is NaN outside the levels.
        """
        return self._tail(x, upper=False)

    def sf(self, x: ArrayLike) -> Any:
        """The chance that it exceeds `x`: at the largest level, that it lies above the levels.

        It is NaN outside the levels.
        """
        return self._tail(x, upper=True)

    def _quantile(self, tables: Array, rates: Array, q: Array, upper: Array | bool) -> Any:
        result, valid = np.full(q.shape, np.nan), (q >= 0) & (q <= 1)
        small, side = np.minimum(q, 1 - q), (q > 0.5) ^ upper
        result[valid] = self._crossing.quantile(*(v[valid] for v in (tables, rates, small, side)))
        return result[()]

    @quiet
    def ppf(self, q: ArrayLike) -> Any:
        """The inverse of `cdf`. It is ``-inf`` or ``inf`` if it lies beyond the levels."""
        return self._quantile(*self._read(q, "q"), False)

    @quiet
    def isf(self, q: ArrayLike) -> Any:
        """The inverse of `sf`. It is ``-inf`` or ``inf`` if it lies beyond the levels."""
        return self._quantile(*self._read(q, "q"), True)

    def median(self) -> Any:
        """The median."""
        return self.ppf(0.5)

    @quiet
    def interval(self, confidence: ArrayLike = 0.95) -> tuple[Any, Any]:
        """The equal-tailed interval with this probability. An end beyond the levels is infinite."""
        tables, rates, level = self._read(confidence, "confidence")
        if ((level < 0) | (level > 1)).any():
            raise ValueError("`confidence` must be between 0 and 1")
        upper = np.array([False, True]).reshape(2, *[1] * level.ndim)
        low, high = self._quantile(*np.broadcast_arrays(tables, rates, (1 - level) / 2, upper))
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
        shape = self._rates.shape if size is None else _arguments.sample_shape(size)
        source = _arguments.random_source(self._random_state, random_state, rng)
        try:
            tables, rates = (np.broadcast_to(a, shape).ravel() for a in (self._tables, self._rates))
        except ValueError:
            raise ValueError(
                f"`size` is {shape}, but must end with the shape {self._rates.shape} of the tables "
                "and the rates"
            ) from None
        return self._crossing.draw(tables, rates, source).reshape(shape)[()]
