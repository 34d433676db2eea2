"""Differences, ratios and a curve's height, as one `scipy.stats.rv_continuous` family."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ... import _arguments
from ..._numerics.statistics import standardized
from ..._tools import pickling
from ..._tools.calls import quiet
from ..._tools.typing import Array, Seed
from ..joint import flat_tables
from .adapter import Family, moment_order
from .contrast_kinds import COMPARISONS, Height
from .integrated import IntegratedScalar

if TYPE_CHECKING:
    from ..questions import Questions


class Question(NamedTuple):
    """What was asked of a distribution, the `owner`: a method's `name` and checked arguments."""

    owner: Questions
    name: str
    details: tuple[Any, ...]


@quiet
def comparison(owner: Questions, name: str, first: int, second: int) -> Contrast:
    """The family of one of the `COMPARISONS` of two levels, with a case for each table."""
    orders, spell = owner._joint.orders, owner._indexer.spell
    if any(order._variables[first] == order._variables[second] for order in orders):
        where = " in a component of the mixture" * (len(orders) > 1)
        raise ValueError(
            f"{spell(first)} and {spell(second)} are tied or the same{where}, so their {name} is "
            "a constant"
        )
    scalar = owner._joint.comparison(name, first, second)
    return Contrast(Question(owner, name, (first, second)), scalar, owner.random_state)


@quiet
def heights(owner: Questions, at: Array, x: Array, log: bool) -> Contrast:
    """The family of the curve's heights, with a case for each entry of `at`, batch included."""
    tables = np.broadcast_to(flat_tables(owner.batch_shape), at.shape)
    scalar = owner._joint.heights(tables.reshape(-1), at.ravel(), x, log)
    return Contrast(Question(owner, Height.name, (at, x, log)), scalar, owner.random_state)


def _refuse(name: str) -> NoReturn:
    """SciPy's own method would miss a narrow density without a word."""
    raise NotImplementedError(f"a contrast has no `{name}`; use its moments, quantiles or `rvs`")


class Contrast(Family):
    """The `scalar` that answers a `question`, where ``k`` is the index of a case."""

    def __init__(self, question: Question, scalar: IntegratedScalar, seed: Seed = None) -> None:
        self._question, self._scalar, absent = question, scalar, np.isnan(scalar.ends[0])
        low, high = COMPARISONS.get(question.name, Height).extent
        holes = absent if absent.any() else None
        super().__init__(question.name, len(absent), holes, seed, a=low, b=high)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"question": self._question, "scalar": self._scalar, "seed": self.random_state}

    def __reduce__(self) -> tuple[Any, ...]:
        owner, name, details = self._question
        if name == Height.name:
            return pickling.reduce(name, owner, self.random_state, *details)
        return pickling.reduce("contrast", owner, self.random_state, name, *details)

    def __repr__(self) -> str:
        owner, name, details = self._question
        if name == Height.name:
            return f"<the rates along the curve of {owner!r}>"
        first, second = map(owner._indexer.spell, details)
        return f"<the {name} of {first} and {second} in {owner!r}>"

    def _targets(self, k: Array) -> list[_arguments.Lookup | None]:
        owner = self._question.owner
        every = k.shape[-1:] == owner.batch_shape and np.array_equal(k.ravel(), range(self._size))
        return [owner._indexer.names if every else None]

    @quiet
    def _shown(self, effect: Array) -> Array:
        return np.exp(effect) if self._scalar.logged else effect

    @quiet
    def _effect(self, x: ArrayLike) -> Any:
        return np.log(x) if self._scalar.logged else x

    def _get_support(self, k: ArrayLike, **_: Any) -> tuple[Any, Any]:
        valid = self._argcheck(np.asarray(k))
        cases = np.where(valid, k, 0).astype(np.intp, copy=False)
        ends = (side[cases] if self._size else cases for side in self._scalar.ends)
        low, high = (
            self._shown(v if valid.all() else np.where(valid, v, np.nan)[()]) for v in ends
        )
        return low, high

    @quiet
    def _map(self, compute: Callable[..., Array], k: ArrayLike, *arrays: ArrayLike) -> Any:
        """``compute(cases, *arrays)``, for broadcast arguments."""
        index, *values = np.broadcast_arrays(*(np.asarray(v, float) for v in (k, *arrays)))
        valid = self._argcheck(index)
        if valid.size and valid.all():  # A million points are spared some copies.
            found = compute(index.astype(np.intp).ravel(), *(v.flatten() for v in values))
            return found.reshape(index.shape)[()]
        result = np.full(index.shape, np.nan)
        if valid.any():
            result[valid] = compute(index[valid].astype(np.intp), *(v[valid] for v in values))
        return result[()]

    def _tail(self, x: Array, k: Array, upper: bool, relative: bool) -> Any:
        def compute(cases: Array, effect: Array) -> Array:
            return self._scalar.log_tail(cases, effect, upper, None if relative else 0.0 * cases)

        return self._map(compute, k, self._effect(x))

    @quiet
    def _cdf(self, x: Array, k: Array) -> Any:
        return np.exp(self._tail(x, k, upper=False, relative=False))

    @quiet
    def _sf(self, x: Array, k: Array) -> Any:
        return np.exp(self._tail(x, k, upper=True, relative=False))

    def _logcdf(self, x: Array, k: Array) -> Any:
        return self._tail(x, k, upper=False, relative=True)

    def _logsf(self, x: Array, k: Array) -> Any:
        return self._tail(x, k, upper=True, relative=True)

    @quiet
    def _logpdf(self, x: Array, k: Array) -> Any:
        if not self._scalar.logged:
            return self._map(self._scalar.log_density, k, x)
        # The density of a ratio at 0 is its limit there.
        effect = np.where(x > 0, np.log(x), -700)
        logs = self._map(self._scalar.log_density, k, effect) - effect
        if np.any(x == 0):
            change = logs - (self._map(self._scalar.log_density, k, -350) + 350)
            logs = np.where((x == 0) & (np.abs(change) > 1e-7), np.inf * change, logs)
        return logs

    @quiet
    def _pdf(self, x: Array, k: Array) -> Any:
        return np.exp(self._logpdf(x, k))

    def _quantile(self, q: ArrayLike, k: ArrayLike, upper: ArrayLike) -> Any:
        def compute(cases: Array, q: Array, upper: Array) -> Array:
            result = self._scalar.ends[((q > 0) != (upper > 0)).astype(np.intp), cases]
            if (inside := (q > 0) & (q < 1)).any():
                result[inside] = self._scalar.quantile(cases[inside], q[inside], upper[inside] > 0)
            return np.where((q >= 0) & (q <= 1), result, np.nan)

        return self._shown(self._map(compute, k, q, upper))

    def _ppf(self, q: Array, k: Array) -> Any:
        return self._quantile(q, k, upper=False)

    def _isf(self, q: Array, k: Array) -> Any:
        return self._quantile(q, k, upper=True)

    def _both_ends(self, tail: Array, k: Array, loc: Array, scale: Array) -> tuple[Any, Any]:
        upper = np.arange(2).reshape(2, *[1] * np.broadcast(tail, k, loc, scale).ndim)
        low, high = loc + np.where(scale > 0, scale, np.nan) * self._quantile(tail, k, upper)
        return low, high

    def _rvs(self, k: Array, size: Any = None, random_state: Any = None) -> Any:
        draws = self._map(
            lambda cases: self._scalar.draw(cases, random_state), np.broadcast_to(k, size)
        )
        return self._shown(draws)

    @quiet
    def mean(self, *args: Any, **kwds: Any) -> Any:
        """The mean. This spares the many copies that `scipy.stats.rv_continuous.mean` makes."""
        k, loc, scale = self._read(args, kwds)
        return (self._munp(1, k) * np.where(scale > 0, scale, np.nan) + loc)[()]

    def _munp(self, n: int, k: Array) -> Any:
        if n < 2:
            return self._map(self._scalar.mean, k) if n else np.ones(np.shape(k))
        return self._map(lambda cases: self._scalar.moment(cases, int(n), 0.0 * cases), k)

    @quiet
    def _stats(self, k: Array, moments: str = "mvsk") -> tuple[Any, ...]:
        mean = self._munp(1, k)

        def central(order: int, wanted: str, scale: Any = 0.0) -> Any:
            def compute(cases: Array, centre: Array, scale: Array) -> Array:
                result, some = centre.copy(), np.isfinite(centre)  # One with no mean has no others.
                result[some] = self._scalar.moment(cases[some], order, centre[some], scale[some])
                return result

            return self._map(compute, k, mean, scale) if set(wanted) & set(moments) else np.nan

        var = central(2, "vsk")
        third, fourth = central(3, "s", var**1.5), central(4, "k")
        return mean, var, *(standardized(name, var, third, fourth) for name in ("skew", "kurtosis"))

    @quiet
    def moment(self, order: int, *args: Any, **kwds: Any) -> Any:
        """A raw moment; see `scipy.stats.rv_continuous.moment`."""
        order = moment_order(order)
        k, loc, scale = self._read(args, kwds)
        valid = self._argcheck(k) & (scale > 0)
        result = top = scale**order * self._munp(order, k)
        for p in range(order if loc.any() else 0):
            result = result + math.comb(order, p) * loc ** (order - p) * scale**p * self._munp(p, k)
        return np.where(valid, np.where(np.isinf(top), top, result), np.nan)[()]

    def entropy(self, *args: Any, **kwds: Any) -> NoReturn:
        """A contrast does not have this method."""
        _refuse("entropy")

    def expect(self, *args: Any, **kwds: Any) -> NoReturn:
        """A contrast does not have this method."""
        _refuse("expect")

    def fit(self, *args: Any, **kwds: Any) -> NoReturn:
        """A contrast does not have this method."""
        _refuse("fit")

    _entropy = entropy
