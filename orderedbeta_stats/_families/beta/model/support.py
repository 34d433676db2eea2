"""The support of a model: which points lie in it, and whether reflecting it loses a bound."""

import numpy as np

from ...._arguments import first_index
from ...._orders import exact_constants, violations
from ...._tools import Array, warn
from .model import Model
from .writing import keywords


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
