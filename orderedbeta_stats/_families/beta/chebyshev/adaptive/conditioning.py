"""The steps that carry a conditional mean from one variable to the next.

In a chain, given ``X_(k+1)`` at u, ``X_k`` has the distribution function ``F_k / F_k(u)``.
So if f is the conditional mean of some earlier quantity given ``X_k``, its conditional
mean m given ``X_(k+1)`` solves ``m' = h_k (f - m)``, where ``h_k`` is the hazard. All
quantities are centred first, so nothing cancels at large counts.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dtbtrs

from ....._numerics.panels.basis import INFLOW, NODES, cardinal, collocation, locate
from ....._tools import Array, groups

# Panels this wide resolve exp(u) to rounding. They reach this far below the log of the
# smallest scale, beyond which x is less than 1e-13 of that scale.
_WIDEST = 4.0
_MARGIN = 30.0


#: Given a variable and logits, functions of it with mean zero, along a last axis.
Centred = Callable[[int, Array], Array]


def resolving_x(smallest: float) -> Array:
    """Edges that resolve x and 1 - x, down to the `smallest` scale that matters.

    A table is content with wide panels wherever its hazard is flat, but x is not.
    """
    count = (_MARGIN - np.log(max(smallest, 1e-170))) // _WIDEST
    return _WIDEST * np.arange(-count, count + 1)


def interpolated(edges: Array, values: Array, u: Array) -> Array:
    """Each column of flattened nodal `values` at the logits `u`."""
    (panel, t), result = locate(edges, u), np.empty((len(u), values.shape[1]))
    weights, values = cardinal(t).T, values.reshape(len(edges) - 1, NODES, -1)
    for index, places in groups(panel):
        result[places] = weights[places] @ values[index]
    return result


def condition_on_next(rate: Array, sources: Array) -> Array:
    """Solve ``m' = h (f - m)`` for each column f of `sources`, from ``m = f``.

    `rate` is h per half panel.
    """
    f = sources.reshape(len(rate), NODES, -1)
    inverse = np.linalg.inv(collocation(rate))
    m = np.empty(f.shape)
    np.matmul(inverse * rate[:, None, 1:], f[:, 1:], out=m[:, 1:])
    carried = inverse @ INFLOW

    band = np.array([np.ones(len(rate)), -carried[:, -1]])
    m[:, 0] = dtbtrs(band, np.vstack((f[0, 0], m[:-1, -1])), uplo="L")[0]
    m[:, 1:] += carried[:, :, None] * m[:, :1]
    return m.reshape(sources.shape)
