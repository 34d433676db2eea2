"""What our `scipy.stats.rv_continuous` families share. Their one shape parameter is an index."""

import copy
import functools
import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import stats

from ... import _arguments
from ..._tools import pickling
from ..._tools.blocks import LARGE, blocks
from ..._tools.calls import paced, quiet
from ..._tools.typing import Array, Seed

#: The class of SciPy's frozen distributions, which has no public name.
_ScipyFrozen: Any = type(stats.uniform())


def _of_points(method: Callable[..., Any], name: str) -> Callable[..., Any]:
    """One of SciPy's public methods, with checked input. It makes five copies, so gets blocks."""

    def evaluate(self: Any, x: Array, k: Array, loc: Array, scale: Array) -> Any:
        # Between 0 and 1, with no shift or scale, SciPy's checks have nothing to do.
        plain = not loc.ndim and not scale.ndim and loc == 0 and scale == 1
        if plain and x.size and x.min() > 0 and x.max() < 1:
            return getattr(self, f"_{method.__name__}")(x, k)
        return method(self, x, k, loc, scale)

    @functools.wraps(method)
    def wrapper(self: Any, *args: Any, **keywords: Any) -> Any:
        if name in keywords:
            args = keywords.pop(name), *args
        if not args:
            raise TypeError(f"{method.__name__}() needs the argument {name!r}")
        k, loc, scale, x = self._read(args[1:], keywords, **{name: args[0]})
        given = x, k, loc, scale
        shape = _arguments.broadcast_shape(
            dict(zip((name, "k", "loc", "scale"), map(np.shape, given), strict=True))
        )
        size = math.prod(shape)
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


def flat(array: Array, shape: tuple[int, ...]) -> Array:
    if array.shape != shape:
        # A small copy is made sooner than a view.
        array = np.full(shape, array) if math.prod(shape) < 1000 else np.broadcast_to(array, shape)
    return array.reshape(-1)


def moment_order(order: Any) -> int:
    """The checked order of a moment, which may be a whole float."""
    if order != np.floor(order) or order < 0:
        raise ValueError(f"`order` must be a non-negative integer, but is {order!r}")
    return int(order)


class _Frozen(_ScipyFrozen):  # type: ignore[misc]
    """SciPy's frozen distribution, whose copies have random states of their own."""

    def interval(self, confidence: Any = 0.95) -> tuple[Any, Any]:
        """The equal-tailed interval with this mass."""
        return super().interval(confidence)

    def __copy__(self) -> Any:
        return copy.deepcopy(self)

    def __reduce__(self) -> tuple[Any, ...]:
        # A NumPy scalar is stored by a private name, which differs between its releases.
        args = tuple(k.item() if isinstance(k, np.generic) else k for k in self.args)
        return pickling.reduce("frozen", self.dist, args, self.kwds)


class Family(stats.rv_continuous):  # type: ignore[misc]
    """So many distributions, of which ``k`` picks one. Any that are `absent` give NaN.

    The private methods of a subclass must take any ``k``, and any point between 0 and 1.
    """

    def __init__(
        self, name: str, size: int, absent: Array | None, seed: Seed, **support: float
    ) -> None:
        self._size, self._absent = size, absent
        state = _arguments.random_state(seed, "seed")
        super().__init__(name=name, shapes="k", seed=state, **support)

    def _construct_doc(self, *_: Any) -> None:
        """SciPy fills in templates for each new instance, which is slow. Ours have none."""

    pdf = _of_points(stats.rv_continuous.pdf, "x")
    logpdf = _of_points(stats.rv_continuous.logpdf, "x")
    cdf = _of_points(stats.rv_continuous.cdf, "x")
    logcdf = _of_points(stats.rv_continuous.logcdf, "x")
    sf = _of_points(stats.rv_continuous.sf, "x")
    logsf = _of_points(stats.rv_continuous.logsf, "x")
    ppf = _of_points(stats.rv_continuous.ppf, "q")
    isf = _of_points(stats.rv_continuous.isf, "q")

    def _read(self, args: Any, keywords: dict[str, Any], **points: Any) -> list[Array]:
        """k, loc, scale and any `points`, as arrays of floats.

        Where k runs over all the levels, the others are matched by label.
        """
        (k,), loc, scale = self._parse_args(*args, **keywords)
        k, given = _arguments.reals(k, "k"), {"loc": loc, "scale": scale, **points}
        return [k, *_arguments.align(given, self._targets(k)).arrays]

    def _targets(self, k: Array) -> list[_arguments.Lookup | None]:
        """The names that the last axes of `k` run over."""
        raise NotImplementedError

    @quiet
    def interval(self, confidence: Any, *args: Any, **kwds: Any) -> tuple[Any, Any]:
        """The equal-tailed interval with this mass; see `scipy.stats.rv_continuous.interval`."""
        *checked, level = self._read(args, kwds, confidence=confidence)
        if ((level < 0) | (level > 1)).any():
            raise ValueError("`confidence` must be between 0 and 1")
        return self._both_ends((1 - level) / 2, *checked)

    def _both_ends(self, tail: Array, k: Array, loc: Array, scale: Array) -> tuple[Any, Any]:
        return self.ppf(tail, k, loc, scale), self.isf(tail, k, loc, scale)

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
        if self._absent is None:
            return valid
        return valid & ~self._absent.flat[np.where(valid, k, 0).astype(np.intp)]

    def rvs(self, *args: Any, **kwds: Any) -> Any:
        """Random variates, which are NaN at absent levels; see `scipy.stats.rv_continuous.rvs`."""
        if self._absent is None:
            return super().rvs(*args, **kwds)
        seed, absent = kwds.pop("random_state", None), self._absent.ravel()
        (k,), loc, scale, size = self._parse_args_rvs(*args, **kwds)
        holes = np.isin(k, absent.nonzero()[0])
        draws = super().rvs(
            np.where(holes, absent.argmin(), k), loc, scale, size=size, random_state=seed
        )
        return np.where(holes, np.nan, draws)[()]

    def _requests(self, k: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """Whether each `k` is valid; and it as an index, flattened from `shape`."""
        # SciPy's public methods filter the arguments, but `make_distribution` may not.
        k = k.flat[0] if k.size == 1 or (k.size and k.min() == k.max()) else k
        valid = self._argcheck(k)
        return valid, flat(np.where(valid, k, 0).astype(np.intp), shape)
