"""The methods of `scipy.stats.rv_continuous` for rates, from a few questions about each."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ... import _arguments
from ..._tools import pickling
from ..._tools.calls import paced, quiet
from ..._tools.typing import Array, Seed
from ..joint import Joint
from . import expectations
from .adapter import Family, flat, moment_order

if TYPE_CHECKING:
    from ..distribution import Distribution

# The keywords of `scipy.integrate.quad` that only tune it, and which `expect` can ignore.
_QUAD_TUNING = {"epsabs", "epsrel", "limit", "complex_func", "limlst", "maxp1"}


class RateFamily(Family):
    """The rates of a `joint`, table after table."""

    def __init__(self, name: str, joint: Joint, seed: Seed) -> None:
        self._joint, self._ends, shape = joint, joint.ends, (*joint.batch_shape, joint.indexer.n)
        self._is_bounded = bool(self._ends[0].any() or (self._ends[1] < 1).any())
        absent = (
            None if joint.indexer.absent is None else np.broadcast_to(joint.indexer.absent, shape)
        )
        super().__init__(name, math.prod(shape), absent, seed, a=0.0, b=1.0)

    def _targets(self, k: Array) -> list[_arguments.Lookup | None]:
        """The names that the last axes of `k` run over."""
        n, labels, _, names, _ = self._joint.indexer
        every = (labels or names) and k.shape[-1:] == (n,) and (k % n == np.arange(n)).all()
        tables = k[..., 0] if every else k
        if names and not (
            tables.shape[-1:] == (len(names.labels),)
            and (tables // n == np.arange(len(names.labels))).all()
        ):
            names = None
        return [names, labels] if every else [names]

    @quiet
    def entropy(self, *args: Any, **kwds: Any) -> Any:
        """The differential entropy; see `scipy.stats.rv_continuous.entropy`."""
        k, loc, scale = self._read(args, kwds)
        return (self._entropy(k) + np.where((scale > 0) & (loc == loc), np.log(scale), np.nan))[()]

    @quiet
    def moment(self, order: int, *args: Any, **kwds: Any) -> Any:
        """A raw moment; see `scipy.stats.rv_continuous.moment`."""
        order = moment_order(order)
        k, loc, scale = np.broadcast_arrays(*self._read(args, kwds))
        valid = self._argcheck(k) & (scale > 0) & (loc == loc)
        result = np.full(k.shape, np.nan)
        # Without a negative shift the binomial expansion has no cancellation.
        plain, shifted = valid & (loc >= 0), valid & (loc < 0)
        result[plain] = sum(
            math.comb(order, p)
            * loc[plain] ** (order - p)
            * scale[plain] ** p
            * self._munp(p, k[plain])
            for p in range(0 if loc[plain].any() else order, order + 1)
        )
        if shifted.any():
            result[shifted] = self.expect(
                lambda x: x**order, (k[shifted],), loc[shifted], scale[shifted]
            )
        return result[()]

    @quiet
    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        args: tuple[Any, ...] = (),
        loc: ArrayLike = 0,
        scale: ArrayLike = 1,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Any:
        """The expectation of a function, to about ten digits at any counts.

        The arguments are those of `scipy.stats.rv_continuous.expect`, but all of them
        broadcast. Steps in `func` are found; ``points=`` can name the sides of a window
        that is too narrow for that.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> print(f"{1 / ordered_beta([1, 1], 10_000).marginal(0).expect():.4f}")
        20001.0000
        """
        points = kwds.pop("points", None)
        breaks = _arguments.reals(() if points is None else points, "points").ravel()
        if unknown := set(kwds) - _QUAD_TUNING:
            raise TypeError(f"`expect` does not take {min(unknown)!r}; put any weight in `func`")
        limits = {"lb": -np.inf if lb is None else lb, "ub": np.inf if ub is None else ub}
        arrays = np.broadcast_arrays(*self._read(args, {"loc": loc, "scale": scale}, **limits))

        def one(k: float, loc: float, scale: float, lb: float, ub: float) -> Any:
            if not (self._argcheck(k) and scale > 0) or np.isnan([loc, lb, ub]).any():
                return np.nan
            low, high = (np.sort([lb, ub]) - loc) / scale
            of_x = (lambda x: loc + scale * x) if func is None else lambda x: func(loc + scale * x)
            parts = self._integrals(int(k), of_x, low, high, (breaks - loc) / scale)
            value = expectations.expectation(parts, conditional)
            return -value if lb > ub and not conditional else value

        each = list(zip(*(array.flat for array in arrays), strict=True))
        values = [one(*row) for row in paced(each, "each expectation is an integral of its own")]
        return np.reshape(values, arrays[0].shape)[()]

    def _integrals(
        self, k: int, func: Callable[[Any], Any], low: float, high: float, breaks: Array
    ) -> list[expectations.Stretch]:
        """The parts of the integral of `func` under rate `k`."""
        names = "logpdf", "logcdf", "logsf", "ppf", "isf"
        marginal = SimpleNamespace(
            **{name: functools.partial(getattr(self, name), k=k) for name in names}
        )
        low, high = np.clip([low, high], *self._get_support(k))
        return expectations.integrals(marginal, func, low, high, breaks)

    @quiet
    def fit(self, data: Any, *args: Any, **kwds: Any) -> tuple[Any, ...]:
        """Estimate ``k``, ``loc`` and ``scale``; see `scipy.stats.rv_continuous.fit`.

        An optimizer cannot move an integer, so every ``k`` is tried unless it is fixed.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta_marginal
        >>> family = ordered_beta_marginal([1, 1, 1], 1)
        >>> family.fit(family(1).rvs(500, random_state=0), floc=0, fscale=1)
        (1, 0, 1)
        """
        if any(kwds.get(name) is not None for name in ("f0", "fk", "fix_k")):
            return super().fit(data, *args, **kwds)
        if len(args) > 1:
            raise TypeError("Too many input arguments.")
        if not isinstance(data, stats.CensoredData):
            data = _arguments.reals(data, "data").ravel()
            _arguments.require(np.isfinite(data), data, "data", "finite")
        method = _arguments.choice(str(kwds.get("method", "mle")).lower(), "method", ("mle", "mm"))
        held = [kwds.get(name) for name in ("floc", "fscale")]

        def misfit(theta: tuple[Any, ...]) -> float:
            if method == "mle":
                return self._penalized_nnlf(theta, data)
            # As in SciPy: a moment for each free parameter, and their relative errors.
            orders = range(1, 2 + held.count(None))
            pairs = [(np.mean(data**p), self.moment(p, *theta)) for p in orders]
            return sum(((seen - own) / max(abs(seen), 1e-8)) ** 2 for seen, own in pairs)

        fits = []
        for k in paced(range(self._size), "every k is fitted in turn"):
            with contextlib.suppress(stats.FitError):
                fits.append(
                    (k, *(held if None not in held else super().fit(data, **{**kwds, "f0": k})[1:]))
                )
        best = min(fits, key=misfit, default=None)
        if best is None or not np.isfinite(misfit(best)):
            raise stats.FitError("no level fits the data")
        if method == "mle" and isinstance(data, np.ndarray) and self.nnlf(best, data) == np.inf:
            raise stats.FitError("the data lie outside the support of every level")
        return best

    def _get_support(self, k: ArrayLike, **_: Any) -> tuple[Any, Any]:
        # `scipy.stats.truncate` passes its own parameters along.
        if not self._is_bounded:
            return self.a, self.b
        index = np.where(self._argcheck(np.asarray(k)), k, 0).astype(np.intp) % self._ends.shape[1]
        return self._ends[0, index], self._ends[1, index]

    def _fitstart(self, data: Any, args: Any = None) -> Any:
        return super()._fitstart(data, args=(0,) if args is None else args)

    @quiet
    def _map(
        self,
        method: str,
        x: ArrayLike,
        k: ArrayLike,
        *options: Any,
        ends: tuple[Any, Any] | None = None,
        exact: bool = True,
    ) -> Any:
        """`Joint.marginals`, for `x` and `k` broadcast.

        If it takes no points at 0 or 1, its values there are `ends`.
        """
        x, k = np.asarray(x, float), np.asarray(k, float)
        shape = np.broadcast(x, k).shape
        valid, *arrays = *self._requests(k, shape), flat(x, shape)
        if len(arrays[0]) and valid.all() and x.min() > 0 and x.max() < 1:
            return self._joint.marginals(method, *arrays, *options, exact=exact).reshape(shape)[()]
        result, wanted = np.full(shape, np.nan), valid & (x >= 0) & (x <= 1)
        for end, value in enumerate(ends or ()):
            np.copyto(result, value, where=wanted & (x == end))
            wanted = wanted & (x != end)
        if (wanted := flat(wanted, shape)).any():
            result.reshape(-1)[wanted] = self._joint.marginals(
                method, *(array[wanted] for array in arrays), *options, exact=exact
            )
        return result[()]

    def _pdf(self, x: Array, k: Array) -> Any:
        return self._map("density", x, k, False)

    def _logpdf(self, x: Array, k: Array) -> Any:
        return self._map("density", x, k, True)

    def _tail(self, x: Array, k: Array, upper: bool, log: bool) -> Any:
        ends = (-np.inf, 0.0) if log else (0.0, 1.0)
        ends = (ends[1], ends[0]) if upper else ends
        return self._map("tail", x, k, upper, log, ends=ends)

    def _cdf(self, x: Array, k: Array) -> Any:
        return self._tail(x, k, upper=False, log=False)

    def _logcdf(self, x: Array, k: Array) -> Any:
        return self._tail(x, k, upper=False, log=True)

    def _sf(self, x: Array, k: Array) -> Any:
        return self._tail(x, k, upper=True, log=False)

    def _logsf(self, x: Array, k: Array) -> Any:
        return self._tail(x, k, upper=True, log=True)

    def _quantile(self, q: Array, k: Array, upper: bool, exact: bool = True) -> Any:
        low, high = self._get_support(k)
        return self._map(
            "quantile", q, k, upper, ends=(high, low) if upper else (low, high), exact=exact
        )

    def _ppf(self, q: Array, k: Array) -> Any:
        return self._quantile(q, k, upper=False)

    def _isf(self, q: Array, k: Array) -> Any:
        return self._quantile(q, k, upper=True)

    def _rvs(self, k: Array, size: Any = None, random_state: Any = None) -> Any:
        return self._quantile(random_state.random(size), k, upper=False, exact=False)

    @quiet
    def _statistics(self, k: ArrayLike, names: Sequence[str | int]) -> Array:
        """The engine's `marginal_statistic` for each of `names`, on a first axis."""
        k = np.asarray(k, float)
        valid, index = self._requests(k, k.shape)
        result, valid = np.full((len(names), k.size), np.nan), flat(valid, k.shape)
        for row, name in zip(result, names, strict=True) if valid.any() else ():
            row[valid] = self._joint.marginals("statistic", index[valid], name)
        return result.reshape(len(names), *k.shape)

    def _stats(self, k: Array, moments: str = "mvsk") -> tuple[Any, ...]:
        names = {"m": "mean", "v": "var", "s": "skew", "k": "kurtosis"}
        found = iter(self._statistics(k, [name for key, name in names.items() if key in moments]))
        return tuple(next(found) if key in moments else None for key in names)

    def _munp(self, n: int, k: Array) -> Any:
        return self._statistics(k, [int(n)])[0] if n else np.ones(np.shape(k))

    def _entropy(self, k: Array) -> Any:
        return self._statistics(k, ["entropy"])[0]


class Marginals(RateFamily):
    """The marginals of a distribution, the `owner`. ``k`` is as in `ordered_beta_marginal`."""

    def __init__(self, owner: Distribution, seed: Seed = None) -> None:
        self._owner = owner
        super().__init__(f"{type(owner).__name__}_marginal", owner._joint, seed)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"owner": self._owner, "seed": self.random_state}

    def __reduce__(self) -> tuple[Any, ...]:
        return pickling.reduce("marginals", self._owner, self.random_state)

    def __repr__(self) -> str:
        return f"<the marginals of {self._owner!r}>"
