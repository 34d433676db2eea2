"""Differences and ratios of two rates, as one `scipy.stats.rv_continuous` family."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._engines import standardized
from .._inference.effects import Effect
from .._tools import pickling
from .._tools.blocks import groups
from .._tools.calls import quiet
from .._tools.typing import Array, Seed
from .family import Family, moment_order


class Laws(NamedTuple):
    """The `effects` of a batch's pieces; and each table's piece, or -1, and its place there."""

    effects: list[Effect]
    piece: Array
    place: Array


def _refuse(name: str) -> NoReturn:
    """SciPy's own method would miss a narrow density without a word."""
    raise NotImplementedError(f"a contrast has no `{name}`; use its moments, quantiles or `rvs`")


def _laws(model: Any, kind: str, first: int, second: int) -> Laws:
    if model.variables[first] == model.variables[second]:
        raise ValueError(
            f"{model.name(first)} and {model.name(second)} are tied or the same, so their "
            f"{kind} is a constant"
        )
    if model.options.method == "taylor":
        raise NotImplementedError(f"method='taylor' has no `{kind}`; use method='chebyshev'")
    result = Laws([], *np.full((2, len(model.shapes[0])), -1))
    for part, tables, places in model.having([first, second]):
        result.piece[tables], result.place[tables] = len(result.effects), np.arange(len(tables))
        result.effects.append(Effect(part, kind, *places))
    return result


class Contrast(Family):
    """A `kind` of contrast in each table of `dist`, where ``k`` is the table's flat index."""

    def __init__(
        self,
        dist: Any,
        kind: str,
        first: int,
        second: int,
        seed: Seed = None,
        laws: Laws | None = None,
    ) -> None:
        self._dist, self._details, self._logged = dist, (kind, first, second), kind != "difference"
        self._laws = laws = laws or _laws(dist._model, kind, first, second)
        # The last row serves the tables that lack one of the two.
        ends = [(law.low, law.high) for law in laws.effects] + [(np.nan, np.nan)]
        self._ends, absent = self._shown(np.array(ends)), laws.piece < 0
        low, high = (0.0, np.inf) if self._logged else (-1.0, 1.0)
        super().__init__(kind, len(absent), absent if absent.any() else None, seed, a=low, b=high)

    def _updated_ctor_param(self) -> dict[str, Any]:
        details = dict(zip(("kind", "first", "second"), self._details, strict=True))
        return {"dist": self._dist, **details, "seed": self.random_state, "laws": self._laws}

    def __reduce__(self) -> tuple[Any, ...]:
        return pickling.reduce_family("contrast", self._dist, self.random_state, *self._details)

    def __repr__(self) -> str:
        kind, *names = self._details[0], *map(self._dist._model.name, self._details[1:])
        return f"<the {kind} of {names[0]} and {names[1]} in {self._dist!r}>"

    def _targets(self, k: Array) -> list[_arguments.Lookup | None]:
        every = k.shape == (self._size,) and (k == np.arange(self._size)).all()
        return [self._dist._model.form.names if every else None]

    @quiet
    def _shown(self, effect: Array) -> Array:
        return np.exp(effect) if self._logged else effect

    @quiet
    def _effect(self, x: ArrayLike) -> Any:
        return np.log(x) if self._logged else x

    def _get_support(self, k: ArrayLike, **_: Any) -> tuple[Any, Any]:
        valid = self._argcheck(np.asarray(k))
        piece = np.append(self._laws.piece, -1)[np.where(valid, k, -1).astype(np.intp)]
        return self._ends[piece, 0], self._ends[piece, 1]

    @quiet
    def _map(self, compute: Callable[..., Array], k: ArrayLike, *arrays: ArrayLike) -> Any:
        """``compute(effect, tables, *arrays)``, for broadcast arguments."""
        index, *values = np.broadcast_arrays(*(np.asarray(v, float) for v in (k, *arrays)))
        result, (places,) = np.full(index.shape, np.nan), self._argcheck(index).ravel().nonzero()
        tables = index.flat[places].astype(np.intp)
        for number, some in groups(self._laws.piece[tables]):
            own = (array.flat[places[some]] for array in values)
            result.flat[places[some]] = compute(
                self._laws.effects[number], self._laws.place[tables[some]], *own
            )
        return result[()]

    def _tail(self, x: Array, k: Array, upper: bool, relative: bool) -> Any:
        return self._map(
            lambda law, *given: law.log_tail(*given, upper, relative), k, self._effect(x)
        )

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
        # The density of a ratio at 0 is its limit there.
        effect = np.where(x > 0, np.log(x), -700) if self._logged else x
        logs = self._map(Effect.log_density, k, effect) - (effect if self._logged else 0)
        if self._logged and np.any(x == 0):
            change = logs - (self._map(Effect.log_density, k, -350) + 350)
            logs = np.where((x == 0) & (np.abs(change) > 1e-7), np.inf * change, logs)
        return logs

    @quiet
    def _pdf(self, x: Array, k: Array) -> Any:
        return np.exp(self._logpdf(x, k))

    def _quantile(self, q: ArrayLike, k: ArrayLike, upper: ArrayLike) -> Any:
        def compute(law: Effect, tables: Array, q: Array, upper: Array) -> Array:
            result, inside = np.where((q > 0) != (upper > 0), law.high, law.low), (q > 0) & (q < 1)
            result[inside] = law.quantile(tables[inside], q[inside], upper[inside] > 0)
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
        return self._shown(
            self._map(lambda law, tables: law.draw(tables, random_state), np.broadcast_to(k, size))
        )

    def _munp(self, n: int, k: Array) -> Any:
        if not n:
            return np.ones(np.shape(k))
        return self._map(lambda law, tables: law.raw_moment(tables, int(n)), k)

    @quiet
    def _stats(self, k: Array, moments: str = "mvsk") -> tuple[Any, ...]:
        mean = self._munp(1, k)

        def central(order: int, wanted: str) -> Any:
            if not set(wanted) & set(moments):
                return np.nan
            return self._map(
                lambda law, tables, own: law.central_moment(tables, order, own), k, mean
            )

        var, third, fourth = central(2, "vsk"), central(3, "s"), central(4, "k")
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
