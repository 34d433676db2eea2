"""The rules at and beyond the edge of the support, which no engine has to know."""

from typing import Any

import numpy as np

from ._blocks import BLOCK, blocks, eighths
from ._model import Model
from ._typing import Array


def _nothing(model: Model, missing: Array, log: bool) -> Array:
    """Zeros, or their logs, with NaN in the `missing` places."""
    result = model.engine.full(missing.shape, -np.inf if log else 0)
    result[missing] = model.engine.full(1, np.nan)
    return result


def density(model: Model, x: Array, log: bool) -> Any:
    """The density at `x`, shaped ``(..., n)`` and in the caller's order."""
    rows = model.flip(x.reshape(-1, model.n))
    result = model.engine.full(len(rows), 0)
    for block in blocks(len(rows), BLOCK // model.n):
        part = rows[block]
        steps = part[:, 1:] >= part[:, :-1]
        inside = (part[:, 0] >= 0) & (part[:, -1] <= 1)
        if steps.all() and inside.all():
            result[block] = model.engine.density(part, log)
            continue
        inside &= steps.all(axis=1)
        result[block] = _nothing(model, (part != part).any(axis=1), log)
        if inside.any():
            result[block][inside] = model.engine.density(part[inside], log)
    return result.reshape(x.shape[:-1])[()]


def box(model: Model, lower: Array | None, upper: Array | None, log: bool) -> Any:
    """The probability between limits shaped ``(..., n)``; None stands for no limit."""
    signed = lower is not None and upper is not None
    lower, upper = np.broadcast_arrays(
        -np.inf if lower is None else lower, np.inf if upper is None else upper
    )
    shape = upper.shape[:-1]
    lower, upper = (model.flip(limit.reshape(-1, model.n)) for limit in (lower, upper))

    parts = [model.engine.full(0, 0)]
    for block in blocks(len(upper), BLOCK // model.n):
        low, high = lower[block], upper[block]
        missing = ((low != low) | (high != high)).any(axis=1)
        # As in multivariate_normal, each reversed pair of limits changes the sign.
        swap = (low > high) & signed
        low, high = np.where(swap, high, low), np.where(swap, low, high)
        # The order passes each lower limit up, and each upper limit down.
        low = np.maximum.accumulate(np.maximum(low, 0), axis=1)
        high = np.minimum.accumulate(np.minimum(high, 1)[:, ::-1], axis=1)[:, ::-1]
        real = (low < high).all(axis=1) & ~missing
        parts.append(_nothing(model, missing, log))
        if real.any():
            negative = swap[real].sum(axis=1) % 2 == 1
            values = model.engine.box(low[real], high[real], negative, log)
            parts[-1] = parts[-1].astype(values.dtype)
            parts[-1][real] = values
    return np.concatenate(parts).reshape(shape)[()]


def count_below(model: Model, z: Array) -> Array:
    """The distribution of the number of components at or below each `z`."""
    flat, width = z.ravel(), model.n + 1
    result = model.engine.full((len(flat), width), 0)
    result[flat != flat] = model.engine.full(1, np.nan)
    result[flat <= 0, 0] = result[flat >= 1, -1] = model.engine.full(1, 1)
    inside = ((flat > 0) & (flat < 1)).nonzero()[0]
    for block in eighths(len(inside), width):
        result[inside[block]] = model.engine.count_below(flat[inside[block]])
    return result.reshape((*z.shape, width))


def incomplete_beta(model: Model, z: Array, regularized: bool, log: bool) -> Any:
    """The generalized incomplete beta function, which is NaN for `z` outside [0, 1]."""
    flat = z.ravel()
    inside = (flat > 0) & (flat <= 1)
    result = _nothing(model, ~inside & (flat != 0), log)
    for block in eighths(len(flat)):
        wanted = inside[block]
        if wanted.any():
            values = model.engine.incomplete_beta(flat[block][wanted], regularized, log)
            result[block][wanted] = values
    return result.reshape(z.shape)[()]


def inverse_rosenblatt(model: Model, u: Array) -> Array:
    """The inverse Rosenblatt map, which is NaN for rows outside the unit cube."""
    rows = u.reshape(-1, model.n)
    inside = np.asarray(((rows >= 0) & (rows <= 1)).all(axis=1))
    if not inside.all():
        rows = np.where(inside[:, None], rows, 0.5)
    result = rows.copy()
    if inside.any():
        model.tables.inverse_rosenblatt(model.flip(rows), model.flip(result))
    result[~inside] = np.nan
    return result.reshape(u.shape)
