"""The two algorithms in section 4 of the paper, as printed.

They are here to be read beside the paper and to reproduce its figures. On ordinary data
they lose every digit to cancellation; use `orderedbeta_stats.special` for real work. They
take one table, whose order is the chain.

Both expand the paper's ``beta(z) = z**-(a_1 + ... + a_m) * B(z)`` on [0, 1/2], one
parameter after another. Beside each value runs an estimate of its rounding error, which
is not in the paper and serves only the warning.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebval
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy.fft import dct

from . import _arguments
from ._tools import Array, quiet, warn

__all__ = ["chebyshev", "taylor"]

# Given a, b and z <= 1/2, yield beta(z) and its rounding error for m = 1, ..., n.
_Expansion = Callable[[Array, Array, Array], Iterator[tuple[Array, Array]]]

_EPS = np.finfo(float).eps


@quiet
def taylor(
    a: ArrayLike, b: ArrayLike, z: ArrayLike = 1, *, terms: int, dps: int | None = None
) -> Any:
    """The generalized incomplete beta function by the paper's Taylor expansion method.

    Parameters
    ----------
    a, b : array_like
        Vectors of shape parameters.
    z : array_like, optional
        Upper limits in [0, 1]; others give NaN.
    terms : int
        The paper's N, the highest power in each series. The error of truncating there
        falls like ``2**-N``, and is not checked.
    dps : int, optional
        Work with this many digits, read the arguments exactly, and return ``mpmath.mpf``
        values. This is the working precision, not a promise of correct digits.

    Returns
    -------
    float or ndarray
        The value at each `z`.

    Warns
    -----
    RuntimeWarning
        If cancellation may have taken half of the digits or more.

    Examples
    --------
    >>> from orderedbeta_stats import published
    >>> print(f"{published.taylor([0.8, 0.3, 1.5], [0.4, 1.7, 0.8], terms=50):.12f}")
    0.486894047044
    """
    terms = _arguments.integer(terms, "terms", 1)
    a, b = _one_table(a, b, exact=dps is not None)
    z = _arguments.reals(z, "z", exact=dps is not None)
    if dps is None:
        return _evaluate(partial(_taylor_expansion, terms, _EPS), a, b, z, _EPS)[()]

    from ._families.beta.taylor import precision  # Loads mpmath.

    ctx = precision.context(_arguments.integer(dps, "dps", 1))
    convert = np.vectorize(
        lambda v: ctx.mpf(v) if isinstance(v, float) else precision.number(ctx, v), otypes=[object]
    )
    expansion = partial(_taylor_expansion, terms, +ctx.eps)
    result = _evaluate(expansion, convert(a), convert(b), convert(z), +ctx.eps)
    return np.vectorize(lambda v: precision.publish(ctx.mpf(v)), otypes=[object])(result)[()]


@quiet
def chebyshev(a: ArrayLike, b: ArrayLike, z: ArrayLike = 1, *, terms: int) -> Any:
    """The generalized incomplete beta function by the paper's Chebyshev expansion method.

    Parameters
    ----------
    a, b : array_like
        Vectors of shape parameters.
    z : array_like, optional
        Upper limits in [0, 1]; others give NaN.
    terms : int
        The paper's N, the highest degree in each series. The error of truncating there
        falls like ``5.8**-N``, and is not checked.

    Returns
    -------
    float or ndarray
        The value at each `z`.

    Warns
    -----
    RuntimeWarning
        If cancellation may have taken half of the digits or more.

    Examples
    --------
    >>> from orderedbeta_stats import published
    >>> print(f"{published.chebyshev([0.8, 0.3, 1.5], [0.4, 1.7, 0.8], terms=20):.12f}")
    0.486894047044
    """
    expansion = partial(_chebyshev_expansion, _arguments.integer(terms, "terms", 1))
    a, b = _one_table(a, b, exact=False)
    return _evaluate(expansion, a, b, _arguments.reals(z, "z"), _EPS)[()]


def _one_table(a: ArrayLike, b: ArrayLike, exact: bool) -> tuple[Array, Array]:
    shapes = _arguments.parameters(a, b, exact)
    _arguments.refuse_batch(shapes[0].shape[:-1], "each function in `published`")
    return shapes


def _taylor_expansion(
    N: int, eps: Any, a: Array, b: Array, z: Array
) -> Iterator[tuple[Array, Array]]:
    """Section 4.1."""
    k = np.arange(N + 1).astype(a.dtype)
    c = c_abs = np.array([1], a.dtype)  # With these, step 2 for m = 1 is step 1.
    for A_m, b_m in zip(np.cumsum(a), b, strict=True):
        # Step 2: convolve with (1 - b_m)_l / l!. The sum is direct: an FFT would spread
        # the rounding of the largest coefficient over all of them.
        binomial = np.cumprod(np.concatenate(([1], (k[1:] - b_m) / k[1:])))
        c = np.convolve(c, binomial)[: N + 1] / (k + A_m)
        c_abs = np.convolve(c_abs, abs(binomial))[: N + 1] / (k + A_m)
        # Step 3: sum the truncated series.
        yield polyval(z, c), polyval(z, c_abs) * eps


def _chebyshev_expansion(N: int, a: Array, b: Array, z: Array) -> Iterator[tuple[Array, Array]]:
    """Section 4.2."""
    # Initial step.
    xi = np.zeros(N + 1)
    xi[0] = 2
    x = np.cos(np.pi * (np.arange(N + 1) + 0.5) / (N + 1))
    lost = np.zeros(z.shape)
    for A_m, b_m in zip(np.cumsum(a), b, strict=True):
        # Step 1: the values of the last series at the nodes.
        v = dct(xi, type=3) / 2
        # Step 2: the coefficients of their product with (1 - z)**(b_m - 1).
        eta = dct((1 - (1 + x) / 4) ** (b_m - 1) * v, type=2) / (N + 1)
        # Step 3: the backward recursion.
        mu = np.zeros(N + 2)
        for k in range(N, 0, -1):
            mu[k - 1] = (8 * eta[k] - 2 * mu[k] - mu[k + 1] * (1 - A_m / k)) / (1 + A_m / k)
        # Step 4: the new coefficients.
        xi[0] = (eta[0] - (mu[0] + mu[1]) / 4) / A_m
        xi[1:] = (mu[:-2] - mu[2:]) / (8 * np.arange(1, N + 1))

        value = chebval(4 * z - 1, xi) - xi[0] / 2
        # One series has only absolute accuracy, however small its value at z.
        lost = lost + _EPS * abs(xi).sum() / abs(value)
        yield value, lost * abs(value)


def _evaluate(expansion: _Expansion, a: Array, b: Array, z: Array, eps: Any) -> Array:
    """The start of section 4: reduce any z to z <= 1/2, by Proposition 1(ii)."""

    def below(a: Array, b: Array, z: Array) -> list[tuple[Any, Any]]:
        """B and its error, for the first 0, 1, ..., n parameters."""
        pairs = zip(np.cumsum(a), expansion(a, b, z), strict=True)
        return [(1, 0), *((z**A * value, z**A * error) for A, (value, error) in pairs)]

    def above(m: int, z: Array) -> list[tuple[Any, Any]]:
        """The mirrored factors, for levels k + 1 to m and k = 0, 1, ..., m."""
        return below(b[:m][::-1], a[:m][::-1], 1 - z)[::-1]

    half = (a[:1] * 0 + 1) / 2
    first_half = cache(lambda: below(a, b, half))

    def complete(m: int) -> tuple[Any, Any]:
        return _sum_of_products(first_half()[: m + 1], above(m, half))

    flat = z.ravel()
    result, error = np.full(len(flat), np.nan, z.dtype), np.zeros(len(flat), z.dtype)
    low, high, one = (flat > 0) & (flat <= 0.5), (flat > 0.5) & (flat < 1), flat == 1
    result[flat == 0] = 0
    if low.any():
        result[low], error[low] = below(a, b, flat[low])[-1]
    if one.any():
        result[one], error[one] = complete(len(a))
    if high.any():
        # By induction on m: every other term has fewer parameters, or is at 1 - z.
        known = [(1, 0)]
        for m in range(1, len(a) + 1):
            total, total_error = complete(m)
            others, others_error = _sum_of_products(known, above(m, flat[high])[:-1])
            known.append((total - others, total_error + others_error + abs(total) * eps))
        result[high], error[high] = known[-1]

    sound = (error < abs(result) * eps**0.5) & (abs(result) < np.inf)
    if ((low | high | one) & ~sound).any():
        warn(
            "cancellation or underflow may have taken half of the digits of the published "
            "algorithm, or all of them; use special.generalized_beta or its log"
        )
    return result.reshape(z.shape)


def _sum_of_products(left: list[tuple[Any, Any]], right: list[tuple[Any, Any]]) -> tuple[Any, Any]:
    """The sum in Proposition 1(ii), and its error, from pairs of a value and its error."""
    pairs = list(zip(left, right, strict=True))
    error = sum(abs(f) * dg + abs(g) * df + df * dg for (f, df), (g, dg) in pairs)
    return sum(f * g for (f, _), (g, _) in pairs), error
