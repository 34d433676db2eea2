"""What follows from adding to the shapes: posteriors, evidence and mixed moments."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ... import _arguments
from ..._counts import Observed
from ..._orders import check_falling_labels
from ..._tools import LARGE, Array, pool, pooled_shapes
from .model.model import Model
from .model.rows import in_rows
from .protocols import Rival

RIVALS = ("unconstrained", "equal", "complement")

_COUNTS = "successes", "failures"


def updated_shapes(
    model: Model, alpha: Array, beta: Array, names: tuple[str, str] = _COUNTS
) -> tuple[Array, Array]:
    """``a + alpha`` and ``b + beta``, checked, in the shape that they broadcast to."""
    leading = {names[0]: alpha.shape[:-1], names[1]: beta.shape[:-1]}
    shape = *_arguments.with_batch(model.batch_shape, **leading), model.n
    a = np.add(model.a, alpha, out=np.empty(shape, model.a.dtype))
    b = np.add(model.b, beta, out=np.empty(shape, model.a.dtype))
    _arguments.check_shapes(a, f"(a + {names[0]})", [model.labels])
    _arguments.check_shapes(b, f"(b + {names[1]})", [model.labels])
    return a, b


def check_direction(models: list[Model], counts: Observed) -> None:
    """Warn if the `models` are all one default chain, whose labels seem to fall by mistake."""
    labels, decreasing = models[0].labels, models[0].options.decreasing
    options = [model.options for model in models]
    if labels and all(own.falling_labels and own.decreasing == decreasing for own in options):
        check_falling_labels(labels, decreasing, counts.won, counts.lost)


def posterior(model: Model, counts: Observed) -> Model:
    """The model after the counts. It has the absent levels and the names of either."""
    a, b = updated_shapes(model, counts.won, counts.lost)
    masks = [mask for mask in (model.absent, counts.absent) if mask is not None]
    names = _arguments.names_for(a.shape[:-1], model.names or counts.names)
    return model.with_shapes(a, b, masks[0] | masks[-1] if masks else None, names)


def _in_blocks(
    model: Model,
    shape: tuple[int, ...],
    arrays: list[Array],
    compute: Callable[..., Array],
    absent: Array | None = None,
) -> Any:
    """``compute(model, tables, *rows)`` for the broadcast rows of `arrays`, less those `absent`."""
    result, tables = model.engine.full(math.prod(shape), 0), None
    if absent is not None:
        model, tables = model.without(absent, shape)
    for rows in in_rows(model, shape, arrays, 2 * LARGE // model.n, tables=tables):
        result[rows.places] = compute(rows.model, rows.tables, *rows.arrays)
    return result.reshape(shape)[()]


def _of_counts(model: Model, counts: Observed, compute: Callable[..., Array]) -> Any:
    shape = updated_shapes(model, counts.won, counts.lost)[0].shape[:-1]
    return _in_blocks(model, shape, [counts.won, counts.lost], compute, counts.absent)


def check_powers(model: Model, alpha: Array, beta: Array) -> tuple[int, ...]:
    """The shape of a `moment`; or an error, if the powers leave no valid shapes."""
    a, b = updated_shapes(model, alpha, beta, ("alpha", "beta"))
    if model.tied:  # Negative exponents can leave a tie improper.
        model.with_shapes(a, b)
    return a.shape[:-1]


def moment(model: Model, alpha: Array, beta: Array) -> Any:
    """``E[prod(X**alpha * (1 - X)**beta)]``."""

    def compute(model: Model, tables: Array, *powers: Array) -> Array:
        return model.engine.moment(tables, *(pool(power, model.variables) for power in powers))

    return _in_blocks(model, check_powers(model, alpha, beta), [alpha, beta], compute)


def gradient(model: Model) -> tuple[Array, Array, Array]:
    """The log normalizer, and its derivatives in a and in b."""
    both = model.gather(lambda piece: piece.engine.gradient[1], axes=1)
    return model.gather(lambda piece: piece.engine.gradient[0]), both[..., 0, :], both[..., 1, :]


def log_predictive(model: Model, counts: Observed) -> Any:
    """The log probability of the counts."""

    def compute(model: Model, tables: Array, won: Array, lost: Array) -> Array:
        return model.engine.log_predictive(tables, won, lost, model.variables)

    return _of_counts(model, counts, compute)


def log_evidence(model: Model, counts: Observed, after: Model) -> Any:
    """`log_predictive`, given the posterior `after` the counts, which keeps what it solves."""
    if model.options.method == "taylor":
        return log_predictive(model, counts)

    def compute(model: Model, tables: Array, won: Array, lost: Array) -> Array:
        return model.float_engine.log_evidence_less_order(tables, won, lost, model.variables)

    holds = after.gather(lambda piece: piece.engine.order_probability(log=True))
    return _of_counts(model, counts, compute) + holds


def log_bayes_factor(model: Model, counts: Observed, against: str) -> Any:
    """The log ratio of the marginal likelihoods of the model and one of the `RIVALS`."""

    if against == "complement":
        model.refuse_smoothing("against='complement'", "test the order with a prior that has none")

    def compute(model: Model, tables: Array, won: Array, lost: Array) -> Array:
        rival = None
        if against == "equal":
            rival = _common_rate(model, tables)
        elif model.tied:
            # Ties have no volume, so the complement of an order with one is the whole cube.
            a, b = (side.reshape(-1, model.n)[tables] for side in (model.a, model.b))
            rival = Rival(a, b, np.arange(model.n))
        elif against == "complement":
            if not model.graph.pairs and model.bounds is None:
                raise ValueError(
                    "against='complement' needs an order that can fail, and this one cannot"
                )
            return model.engine.log_odds_change(tables, won, lost)
        return model.engine.log_bayes_factor(tables, won, lost, model.variables, rival)

    return _of_counts(model, counts, compute)


def _common_rate(model: Model, tables: Array) -> Rival:
    one = np.zeros(model.n, np.intp)
    a, b = (pooled_shapes(side.reshape(-1, model.n)[tables], one) for side in (model.a, model.b))
    # Shapes such as 0.1 and 0.9 add up to 1 but for their own rounding.
    improper = np.asarray(np.minimum(a, b) <= (0 if model.exact else model.n * 2**-53), bool)
    if improper.any():
        table = int(improper.argmax())
        raise ValueError(
            f"the common rate's prior{model.where(tables[table])}, Beta({float(a[table, 0]):g}, "
            f"{float(b[table, 0]):g}), is improper: against='equal' needs sum(a) and sum(b) above "
            f"n - 1 = {model.n - 1}"
        )
    return Rival(a, b, one)
