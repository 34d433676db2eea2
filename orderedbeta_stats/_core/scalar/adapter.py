"""Any `ScalarDistribution` as a `scipy.stats.rv_continuous`, whose shape parameter is the case."""

import contextlib
import copy
import functools
import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ... import _arguments
from ..._numerics import Statistic
from ..._tools import LARGE, Array, Seed, blocks, paced, pickling, quiet
from ..draws import Draws, Source
from . import expectations
from .base import ScalarDistribution
from .origin import Origin

#: The class of SciPy's frozen distributions, which has no public name.
_ScipyFrozen: Any = type(stats.uniform())

# The keywords of `scipy.integrate.quad` that only tune it, and which `expect` can ignore.
_QUAD_TUNING = {"epsabs", "epsrel", "limit", "complex_func", "limlst", "maxp1"}

_STATISTICS: dict[str, Statistic] = {"m": "mean", "v": "var", "s": "skew", "k": "kurtosis"}


def _of_points(
    method: Callable[..., Any], private: Callable[..., Any], name: str
) -> Callable[..., Any]:
    """One of SciPy's public methods, with checked input. It makes five copies, so gets blocks.

    With no shift or scale it has nothing to add to the `private` one.
    """

    @functools.wraps(method)
    def wrapper(self: Any, *args: Any, **keywords: Any) -> Any:
        if name in keywords:
            args = keywords.pop(name), *args
        if not args:
            raise TypeError(f"{method.__name__}() needs the argument {name!r}")
        k, loc, scale, x = self._read(args[1:], keywords, **{name: args[0]})
        given = [x, k, loc, scale]
        shapes = {name: x.shape, "k": k.shape, "loc": loc.shape, "scale": scale.shape}
        shape = _arguments.broadcast_shape(shapes)
        size, evaluate = math.prod(shape), method
        if not loc.ndim and not scale.ndim and loc == 0 and scale == 1:
            given, evaluate = given[:2], private
        if size <= LARGE:
            return evaluate(self, *given)
        # Cut along the tables if they are many, so that each is solved once.
        arrays = [value[(None,) * (len(shape) - value.ndim)] for value in given]
        result = np.empty(shape)
        axis = int(np.argmax(arrays[1].shape if k.size > LARGE // 8 else shape))
        rows = min(max(size // 12, LARGE), 16 * LARGE) * shape[axis] // size
        for block in paced(list(blocks(shape[axis], rows)), "the input is large"):
            index = (*[slice(None)] * axis, block)
            result[index] = evaluate(self, *(a[index] if a.shape[axis] > 1 else a for a in arrays))
        return result

    return quiet(wrapper)


def _flat(array: Array, shape: tuple[int, ...]) -> Array:
    if array.shape != shape:
        # A small copy is made sooner than a view.
        array = np.full(shape, array) if math.prod(shape) < 1000 else np.broadcast_to(array, shape)
    return array.reshape(-1)


class _Frozen(_ScipyFrozen):  # type: ignore[misc]
    """SciPy's frozen distribution, whose copies have random states of their own."""

    def interval(self, confidence: Any = 0.95) -> tuple[Any, Any]:
        """The equal-tailed interval with this mass."""
        return super().interval(confidence)

    def rvs(self, size: Any = None, random_state: Seed = None, *, rng: Any = None) -> Any:
        """Draws that are independent from point to point. For joint ones, use `sample`."""
        return self.dist.rvs(*self.args, size=size, random_state=random_state, rng=rng, **self.kwds)

    @quiet
    def sample(self, size: int = 4000, *, rng: Any = None) -> Draws:
        """Joint draws at all the points, so that each draw of a rising curve rises."""
        size, family = _arguments.integer(size, "size", 1), self.dist
        source = _arguments.random_source(self.random_state, None, rng)
        k = np.asarray(self.args[0])
        values, exists = np.full((size, *k.shape), np.nan), family._argcheck(k)
        if exists.any():
            cases, which = np.unique(k[exists], return_inverse=True)
            values[:, exists] = family._scalar.joint_draws(cases, size, source)[:, which]
        return Draws._of(values, family._origin.axes(k.shape), Source.new())

    def __copy__(self) -> Any:
        return copy.deepcopy(self)

    def __reduce__(self) -> tuple[Any, ...]:
        # A NumPy scalar is stored by a private name, which differs between its releases.
        args = tuple(k.item() if isinstance(k, np.generic) else k for k in self.args)
        return pickling.reduce("frozen", self.dist, args, self.kwds)


class ScalarFamily(stats.rv_continuous):  # type: ignore[misc]
    """The cases of a `scalar`, of which ``k`` picks one. One that does not exist gives NaN.

    SciPy's private methods here take any ``k`` and any point, as `make_distribution` needs.
    """

    def __init__(self, scalar: ScalarDistribution, origin: Origin, seed: Seed = None) -> None:
        self._scalar, self._origin, self._size = scalar, origin, scalar.support.shape[1]
        missing = np.isnan(scalar.support[0])
        self._missing = missing if missing.any() else None
        (low, high), state = scalar.extent, _arguments.random_state(seed, "seed")
        super().__init__(name=origin.name, shapes="k", seed=state, a=low, b=high)

    def _construct_doc(self, *_: Any) -> None:
        """SciPy fills in templates for each new instance, which is slow. Ours have none."""

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"scalar": self._scalar, "origin": self._origin, "seed": self.random_state}

    def __reduce__(self) -> tuple[Any, ...]:
        return self._origin.reduce(self.random_state)

    def __repr__(self) -> str:
        return self._origin.describe()

    def __copy__(self) -> Any:
        return copy.deepcopy(self)

    def freeze(self, *args: Any, **kwds: Any) -> Any:
        """Fix ``k``, ``loc`` and ``scale``; see `scipy.stats.rv_continuous.freeze`."""
        return _Frozen(self, *args, **kwds)

    def _shape_info(self) -> list[Any]:
        """The range of ``k``, for `scipy.stats.fit` and `scipy.stats.make_distribution`."""
        ends, closed = (0, self._size - 1), (True, True)
        try:
            from scipy.stats._distn_infrastructure import _ShapeInfo
        except ImportError:  # The class is private, so SciPy may move it. Its fields will do.
            fields = {"integrality": True, "domain": ends, "endpoints": ends, "inclusive": closed}
            return [SimpleNamespace(name="k", **fields)]
        return [_ShapeInfo("k", True, ends, closed)]

    def _argcheck(self, k: Array | float) -> Any:
        valid = (k >= 0) & (k < self._size) & (k == np.floor(k))
        if self._missing is None:
            return valid
        return valid & ~self._missing[np.where(valid, k, 0).astype(np.intp)]

    def _refuse_contrast(self, name: str) -> None:
        """SciPy's own method would miss a narrow density without a word."""
        if self._scalar.extent != (0, 1):
            raise NotImplementedError(
                f"a contrast has no `{name}`; use its moments, quantiles or `rvs`"
            )

    def _read(self, args: Any, keywords: dict[str, Any], **points: Any) -> list[Array]:
        """k, loc, scale and any `points`, as arrays of floats.

        Where k runs over all the levels, the others are matched by label.
        """
        (k,), loc, scale = self._parse_args(*args, **keywords)
        k, given = _arguments.reals(k, "k"), {"loc": loc, "scale": scale, **points}
        return [k, *_arguments.align(given, self._origin.targets(k)).arrays]

    @quiet
    def _map(
        self, compute: Callable[..., Array], k: ArrayLike, *given: Any, rows: int = 0, **kwds: Any
    ) -> Any:
        """A method of the scalar, for `k` and the `given` arrays broadcast. It may give `rows`."""
        k, arrays = np.asarray(k, float), [np.asarray(array, float) for array in given]
        shape = np.broadcast(k, *arrays).shape
        k = k.flat[0] if k.size == 1 or (k.size and k.min() == k.max()) else k
        valid = self._argcheck(k)
        arrays = [_flat(array, shape) for array in (np.where(valid, k, 0).astype(np.intp), *arrays)]
        first = (rows,) if rows else ()
        if len(arrays[0]) and valid.all():
            return compute(*arrays, **kwds).reshape(first + shape)[()]
        result, valid = np.full((*first, len(arrays[0])), np.nan), _flat(valid, shape)
        if valid.any():
            result[..., valid] = compute(*(array[valid] for array in arrays), **kwds)
        return result.reshape(first + shape)[()]

    def _get_support(self, k: ArrayLike, **_: Any) -> tuple[Any, Any]:
        # `scipy.stats.truncate` passes its own parameters along.
        valid = self._argcheck(np.asarray(k))
        ends = self._scalar.support if self._size else np.zeros((2, 1))
        low, high = np.where(valid, ends[:, np.where(valid, k, 0).astype(np.intp)], np.nan)
        return low, high

    def _pdf(self, x: Array, k: Array) -> Any:
        return self._map(self._scalar.pdf, k, x)

    def _logpdf(self, x: Array, k: Array) -> Any:
        return self._map(self._scalar.pdf, k, x, log=True)

    def _cdf(self, x: Array, k: Array) -> Any:
        return self._map(self._scalar.cdf, k, x)

    def _logcdf(self, x: Array, k: Array) -> Any:
        return self._map(self._scalar.cdf, k, x, log=True)

    def _sf(self, x: Array, k: Array) -> Any:
        return self._map(self._scalar.cdf, k, x, upper=True)

    def _logsf(self, x: Array, k: Array) -> Any:
        return self._map(self._scalar.cdf, k, x, upper=True, log=True)

    def _ppf(self, q: Array, k: Array) -> Any:
        return self._map(self._scalar.ppf, k, q)

    def _isf(self, q: Array, k: Array) -> Any:
        return self._map(self._scalar.ppf, k, q, upper=True)

    pdf = _of_points(stats.rv_continuous.pdf, _pdf, "x")
    logpdf = _of_points(stats.rv_continuous.logpdf, _logpdf, "x")
    cdf = _of_points(stats.rv_continuous.cdf, _cdf, "x")
    logcdf = _of_points(stats.rv_continuous.logcdf, _logcdf, "x")
    sf = _of_points(stats.rv_continuous.sf, _sf, "x")
    logsf = _of_points(stats.rv_continuous.logsf, _logsf, "x")
    ppf = _of_points(stats.rv_continuous.ppf, _ppf, "q")
    isf = _of_points(stats.rv_continuous.isf, _isf, "q")

    @quiet
    def interval(self, confidence: Any, *args: Any, **kwds: Any) -> tuple[Any, Any]:
        """The equal-tailed interval with this mass; see `scipy.stats.rv_continuous.interval`."""
        k, loc, scale, level = self._read(args, kwds, confidence=confidence)
        if ((level < 0) | (level > 1)).any():
            raise ValueError("`confidence` must be between 0 and 1")
        side = np.arange(2).reshape(2, *[1] * np.broadcast(level, k, loc, scale).ndim)
        ends = self._map(lambda k, q, s: self._scalar.ppf(k, q, s > 0), k, (1 - level) / 2, side)
        low, high = loc + np.where(scale > 0, scale, np.nan) * ends
        return low, high

    def rvs(self, *args: Any, random_state: Seed = None, rng: Any = None, **kwds: Any) -> Any:
        """Random variates, or NaN for a missing case; see `scipy.stats.rv_continuous.rvs`."""
        source = _arguments.random_source(self.random_state, random_state, rng)
        if self._missing is None:
            return super().rvs(*args, random_state=source, **kwds)
        (k,), loc, scale, size = self._parse_args_rvs(*args, **kwds)
        holes = np.isin(k, self._missing.nonzero()[0])
        if holes.all():
            return np.full(size, np.nan)[()]
        k = np.where(holes, self._missing.argmin(), k)
        draws = super().rvs(k, loc, scale, size=size, random_state=source)
        return np.where(holes, np.nan, draws)[()]

    def _rvs(self, k: Array, size: Any = None, random_state: Any = None) -> Any:
        k = np.broadcast_to(k, size or np.shape(k))
        return self._map(self._scalar.draw, k, rng=random_state)

    def _stats(self, k: Array, moments: str = "mvsk") -> tuple[Any, ...]:
        keys = [key for key in _STATISTICS if key in moments]

        def compute(cases: Array) -> Array:
            return np.array([self._scalar.statistic(cases, _STATISTICS[key]) for key in keys])

        found = dict(zip(keys, self._map(compute, k, rows=len(keys)) if keys else (), strict=True))
        return tuple(map(found.get, _STATISTICS))

    def _munp(self, n: int, k: Array) -> Any:
        return self._map(self._scalar.statistic, k, name=int(n)) if n else np.ones(np.shape(k))

    def _entropy(self, k: Array) -> Any:
        self._refuse_contrast("entropy")
        return self._map(self._scalar.statistic, k, name="entropy")

    @quiet
    def entropy(self, *args: Any, **kwds: Any) -> Any:
        """The differential entropy; see `scipy.stats.rv_continuous.entropy`."""
        k, loc, scale = self._read(args, kwds)
        return (self._entropy(k) + np.where((scale > 0) & (loc == loc), np.log(scale), np.nan))[()]

    @quiet
    def moment(self, order: int, *args: Any, **kwds: Any) -> Any:
        """A raw moment; see `scipy.stats.rv_continuous.moment`."""
        if order != np.floor(order) or order < 0:
            raise ValueError(f"`order` must be a non-negative integer, but is {order!r}")
        order, (k, loc, scale) = int(order), np.broadcast_arrays(*self._read(args, kwds))
        result = top = scale**order * self._munp(order, k)
        for p in range(order if loc.any() else 0):
            result = result + math.comb(order, p) * loc ** (order - p) * scale**p * self._munp(p, k)
        valid = self._argcheck(k) & (scale > 0) & (loc == loc)
        result = np.where(valid, np.where(np.isinf(top), top, result), np.nan)
        # A negative shift makes those terms cancel.
        if self._scalar.extent == (0, 1) and (some := valid & (loc < 0)).any():
            result[some] = self.expect(lambda x: x**order, (k[some],), loc[some], scale[some])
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
        self._refuse_contrast("expect")
        points = kwds.pop("points", None)
        breaks = _arguments.reals(() if points is None else points, "points").ravel()
        if unknown := set(kwds) - _QUAD_TUNING:
            raise TypeError(f"`expect` does not take {min(unknown)!r}; put any weight in `func`")
        limits = {"lb": -np.inf if lb is None else lb, "ub": np.inf if ub is None else ub}
        arrays = np.broadcast_arrays(*self._read(args, {"loc": loc, "scale": scale}, **limits))

        def one(k: float, loc: float, scale: float, lb: float, ub: float) -> Any:
            if not (self._argcheck(k) and scale > 0) or np.isnan([loc, lb, ub]).any():
                return np.nan
            limits, at = (np.sort([lb, ub]) - loc) / scale, (breaks - loc) / scale

            def of_x(x: Array) -> Array:
                x = loc + scale * x
                return x if func is None else _arguments.as_floats(list(map(func, x)))

            value = expectations.expect(self._scalar, int(k), of_x, limits, at, conditional)
            return -value if lb > ub and not conditional else value

        each = list(zip(*(array.flat for array in arrays), strict=True))
        values = [one(*row) for row in paced(each, "each expectation is an integral of its own")]
        return np.reshape(values, arrays[0].shape)[()]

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
        self._refuse_contrast("fit")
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
                rest = super().fit(data, **{**kwds, "f0": k})[1:] if None in held else held
                fits.append((k, *rest))
        best = min(fits, key=misfit, default=None)
        if best is None or not np.isfinite(misfit(best)):
            raise stats.FitError("no level fits the data")
        if method == "mle" and isinstance(data, np.ndarray) and self.nnlf(best, data) == np.inf:
            raise stats.FitError("the data lie outside the support of every level")
        return best

    def _fitstart(self, data: Any, args: Any = None) -> Any:
        return super()._fitstart(data, args=(0,) if args is None else args)
