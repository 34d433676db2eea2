"""The generalized incomplete beta function."""

from typing import Any

from numpy.typing import ArrayLike

from . import _arguments
from ._families.beta.joint import BetaJoint as _BetaJoint
from ._families.beta.model.model import Model
from ._tools import quiet

__all__ = ["generalized_beta", "log_generalized_beta"]


def generalized_beta(
    a: ArrayLike,
    b: ArrayLike,
    z: ArrayLike = 1,
    *,
    regularized: bool = False,
    order: Any = None,
    method: str = "chebyshev",
    dps: int | None = None,
) -> Any:
    r"""The generalized incomplete beta function.

    .. math::

        B(a, b \mid z) = \int_{0 \le x_1 \le \dots \le x_n \le z}
        \prod_{i=1}^n x_i^{a_i - 1} (1 - x_i)^{b_i - 1} \, dx

    Parameters
    ----------
    a, b : array_like
        Shape parameters, as in `ordered_beta`. Leading axes make a batch.
    z : array_like, optional
        Upper limits in [0, 1], which broadcast against the batch. As in
        `scipy.special.betainc`, others give NaN.
    regularized : bool, optional
        Whether to divide by the value at ``z = 1``.
    order : optional
        Another order than the chain, as in `ordered_beta`. The integral is then over the
        distinct variables that are in that order, and all at most `z`.
    method : {"chebyshev", "taylor"}, optional
        The engine.
    dps : int, optional
        With ``method="taylor"``, return ``mpmath.mpf`` values with this many correct
        digits, and read strings, fractions, decimals and ``mpf`` values exactly.

    Returns
    -------
    float or ndarray
        The value at each `z`.

    See Also
    --------
    log_generalized_beta : Its log, which does not underflow.

    Examples
    --------
    >>> import mpmath
    >>> from orderedbeta_stats.special import generalized_beta
    >>> generalized_beta([1, 1], [1, 1], z=[0.5, 1])
    array([0.125, 0.5  ])
    >>> a, b = ["0.8", "0.3", "1.5"], ["0.4", "1.7", "0.8"]
    >>> mpmath.nstr(generalized_beta(a, b, method="taylor", dps=30), 30)
    '0.486894047043783423154271348128'
    """
    return _evaluate(Model.of(a, b, order, method=method, dps=dps), z, regularized, log=False)


def log_generalized_beta(
    a: ArrayLike,
    b: ArrayLike,
    z: ArrayLike = 1,
    *,
    regularized: bool = False,
    order: Any = None,
    method: str = "chebyshev",
    dps: int | None = None,
) -> Any:
    """The log of `generalized_beta`, finite where the value underflows.

    Parameters
    ----------
    a, b, z, regularized, order, method, dps
        As in `generalized_beta`.

    Returns
    -------
    float or ndarray
        The log of the value at each `z`.

    Examples
    --------
    >>> from orderedbeta_stats.special import log_generalized_beta
    >>> print(f"{log_generalized_beta([400, 600], 1, z=0.1):.8f}")
    -2315.48431282
    """
    return _evaluate(Model.of(a, b, order, method=method, dps=dps), z, regularized, log=True)


@quiet
def _evaluate(model: Model, z: ArrayLike, regularized: bool, log: bool) -> Any:
    limits = _arguments.reals(z, "z", model.exact)
    regularized = _arguments.flag(regularized, "regularized")
    return _BetaJoint(model).incomplete_beta(limits, regularized, log)
