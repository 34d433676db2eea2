"""The rules at and beyond the edge of the support, which no engine has to know.

Arguments are broadcast against the batch here, and handed to the engine in blocks.
"""

import math
from typing import Any

import numpy as np

from ...._arguments import first_index
from ...._orders import Claims, exact_constants, inequalities, pass_limits, violations
from ...._tools import BLOCK, LARGE, Array, pool, warn
from .model import Model
from .rows import in_rows
from .writing import keywords


def _nothing(model: Model, missing: Array, log: bool) -> Array:
    """Zeros, or their logs, with NaN in the `missing` places."""
    result = model.engine.full(missing.shape, -np.inf if log else 0)
    result[missing] = model.engine.full(1, np.nan)
    return result


def in_support(model: Model, rows: Array) -> Array:
    """Whether each row of levels is in order, within its bounds, and equal where it is tied."""
    values = model.by_variable(rows)
    flaws = [violations(values, model.graph)]
    if model.exact or not (rows.size and rows.min() >= 0 and rows.max() <= 1):
        flaws.append(~np.asarray((rows >= 0) & (rows <= 1), bool))
    if model.bounds is not None:
        low, high = exact_constants(model.bounds, rows.dtype == object)
        flaws.append(np.asarray((values < low) | (values > high), bool))
    if model.tied:
        flaws.append(np.asarray(rows != model.by_level(values), bool))
    inside = np.ones(len(rows), bool)
    for flaw in flaws:
        if flaw.any():
            inside &= ~flaw.any(axis=1)
    return inside


def require_order(model: Model, points: Array, name: str) -> None:
    """Raise a `ValueError` that names the first of `points` that is not in order."""
    rows = points.reshape(-1, model.n)
    outside = ~in_support(model, rows)
    if outside.any():
        rule = f"the order {str(model.order)[:100]!r}"
        if "order" not in keywords(model):
            rule = "decreasing order" if model.options.decreasing else "increasing order"
        where = first_index(outside.reshape(points.shape[:-1]))
        raise ValueError(
            f"each row of `{name}` must be in {rule}, but {name}{where} is {rows[outside.argmax()]}"
        )


def check_reflected_bounds(model: Model, mirror: Model) -> None:
    """Warn if rounding ``1 - bound`` has dropped a bound, or changed the chance of the order."""
    if not len(small := model.ends[(model.ends > 0) & (model.ends < 0.01)]):
        return
    if model.refusal:  # There is no chance of the order to compare.
        if (np.abs(1 - (1 - small) - small) > 1e-6 * small).any():
            warn(f"1 - {min(small):g} has too few digits in a float to be the reflected bound")
        return
    before, after = (
        np.ravel(own.gather(lambda piece: piece.float_engine.order_probability(log=True)))
        for own in (model, mirror)
    )
    size = np.maximum(np.sqrt(sum(model.shapes).astype(float).max(axis=1, initial=100)), -before)  # type: ignore[union-attr]
    if 1 - min(small) == 1 or (np.abs(after - before) > 2e-13 * size).any():
        warn(
            f"1 - {min(small):g} has too few digits in a float, so the reflected distribution has "
            "another bound, or none. Its log order probability is off by "
            f"{np.abs(after - before).max():.2g}"
        )


def density(whole: Model, x: Array, log: bool) -> Any:
    """The density at `x`, shaped ``(..., n)``."""
    shape = whole.broadcast({"x": x.shape[:-1]})
    result = whole.engine.full(math.prod(shape), 0)
    for model, block, tables, (rows,), _ in in_rows(whole, shape, [x], BLOCK // whole.n):
        inside, values = in_support(model, rows), model.by_variable(rows)
        if inside.all():
            result[block] = model.engine.density(tables, values, log)
            continue
        found = _nothing(model, (rows != rows).any(axis=1), log)
        if inside.any():
            found[inside] = model.engine.density(tables[inside], values[inside], log)
        result[block] = found
    return result.reshape(shape)[()]


def box(whole: Model, lower: Array | None, upper: Array | None, log: bool) -> Any:
    """The probability between limits shaped ``(..., n)``; None stands for no limit."""
    signed = lower is not None and upper is not None
    lower = np.array(-np.inf) if lower is None else lower
    upper = np.array(np.inf) if upper is None else upper
    shape = whole.broadcast({"x": np.broadcast_shapes(lower.shape, upper.shape)[:-1]})

    result = whole.engine.full(math.prod(shape), 0)
    for model, block, tables, (low, high), _ in in_rows(
        whole, shape, [lower, upper], LARGE // whole.n
    ):
        missing = ((low != low) | (high != high)).any(axis=1)
        # As in multivariate_normal, each reversed pair of limits changes the sign.
        swap = (low > high) & signed
        low, high = np.where(swap, high, low), np.where(swap, low, high)
        # A tie takes its tightest limits. The order passes lower ones up, and upper ones down.
        low = pool(np.maximum(low, 0), model.variables, np.maximum)
        high = pool(np.minimum(high, 1), model.variables, np.minimum)
        low[missing], high[missing] = 0, 0
        pass_limits(low, high, model.graph)
        real = np.asarray((low < high).all(axis=1), bool)
        found = _nothing(model, missing, log)
        if real.any():
            negative = swap[real].sum(axis=1) % 2 == 1
            values = model.engine.box(tables[real], low[real], high[real], negative, log)
            if np.iscomplexobj(values):
                found, result = found.astype(complex), result.astype(complex, copy=False)
            found[real] = values
        result[block] = found
    return result.reshape(shape)[()]


def probability(whole: Model, claims: Claims, log: bool) -> Any:
    """The probability of some more inequalities, or NaN where they name an absent level."""
    result, named = whole.engine.full(len(whole.shapes[0]), np.nan), claims.levels()
    for model, tables, places in whole.having(named):
        found = inequalities(claims.moved(dict(zip(named, places, strict=True))), model.order)
        if found is None:
            result[tables] = model.engine.full(1, -np.inf if log else 0)
        else:
            result[tables] = model.engine.probability(*found, log)
    return result.reshape(whole.batch_shape)[()]


def extreme(whole: Model, lowest: bool) -> Array:
    """The chance that each level is the largest, or the `lowest`. An absent one has none."""
    return whole.gather(lambda model: model.engine.extreme(model.sizes, lowest), axes=1, fill=0)


def expected_loss(whole: Model, lowest: bool) -> Array:
    """What choosing each level loses, if the largest is best, or the `lowest`."""
    return whole.gather(lambda model: model.engine.expected_loss(lowest), axes=1)


def _block_of_points(total: int, width: int = 1) -> int:
    """Large blocks share more work, but their temporaries must stay small beside the result."""
    return max(min(total // 16, 16 * LARGE // width), LARGE // width)


def count_below(whole: Model, z: Array) -> Array:
    """The distribution of the number of levels at or below each `z`."""
    shape, width = whole.broadcast({"z": z.shape}), whole.n + 1
    result = whole.engine.full((math.prod(shape), width), 0)
    size = _block_of_points(len(result), width)
    for model, block, tables, (column,), _ in in_rows(whole, shape, [z[..., None]], size, 1):
        flat, part = column[:, 0], result[block]
        part[flat != flat] = model.engine.full(1, np.nan)
        part[flat <= 0, 0] = part[flat >= 1, model.n] = model.engine.full(1, 1)
        inside = (flat > 0) & (flat < 1)
        if inside.any():
            part[inside, : model.n + 1] = model.engine.count_below(
                tables[inside], flat[inside], model.sizes
            )
        result[block] = part
    return result.reshape((*shape, width))


def incomplete_beta(model: Model, z: Array, regularized: bool, log: bool) -> Any:
    """The generalized incomplete beta function, which is NaN for `z` outside [0, 1]."""
    shape = model.broadcast({"z": z.shape})
    result = model.engine.full(math.prod(shape), 0)
    size = _block_of_points(len(result), model.n if model.batch_shape else 1)
    for _, block, tables, (column,), _ in in_rows(model, shape, [z[..., None]], size, 1):
        flat = column[:, 0]
        inside = (flat > 0) & (flat <= 1)
        result[block] = _nothing(model, ~inside & (flat != 0), log)
        if inside.any():
            values = model.engine.incomplete_beta(tables[inside], flat[inside], regularized, log)
            result[block][inside] = values
    return result.reshape(shape)[()]


def inverse_rosenblatt(whole: Model, u: Array) -> Array:
    """The inverse Rosenblatt map, which is NaN for rows outside the unit cube."""
    shape = whole.broadcast({"u": u.shape[:-1]})
    result = np.full((math.prod(shape), whole.n), np.nan)
    for rows in in_rows(whole, shape, [u], max(2**22 // whole.n, LARGE)):
        model, (points,) = rows.model, rows.arrays
        inside = ((points >= 0) & (points <= 1)).all(axis=1)
        values = model.by_variable(points)[inside]
        found = np.full((len(points), model.graph.n), np.nan)
        if len(values):
            model.float_engine.draw(rows.tables[inside], values, anywhere=True)
            found[inside] = values
        rows.put(result, found)
    return result.reshape(*shape, whole.n)
