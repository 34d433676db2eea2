"""The samplers. Each returns an array of the shape ``size + batch_shape + (n,)``."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ... import _arguments
from ..._core import DEFAULT_SWEEPS, Sampler, whole_chains
from ..._orders import put_in_order
from ..._tools import BLOCK, Array, RandomState, blocks, paced, warn
from .gibbs import Run
from .model import support
from .model.model import Model
from .model.rows import in_rows

# Rejection is refused if it would throw away more variates than this: about a minute.
_MOST_WASTED = 1e9

# The number of Markov chains for an order that is too large for the exact engine.
_CHAINS = 20

# The chance that exact draws would set off the warning about Gibbs.
_FALSE_ALARM = 1e-7

# A normal score comes from a tail with absolute accuracy, and is held to this one.
_LEAST_TAIL = 1e-15


def sample(model: Model, size: tuple[int, ...], sampler: Sampler) -> Array:
    """Draws from each table of the `model`, with NaN at the absent levels."""
    if sampler.name == "rejection":
        return _by_piece(model, size, partial(rejection, rng=sampler.rng))
    if model.refusal:
        if sampler.start is not None or sampler.sweeps != DEFAULT_SWEEPS:
            raise ValueError(
                "this order is too large for the exact engine, so its chains choose their own "
                "start and length: leave out `start` and `sweeps`"
            )
        return _by_piece(model, size, partial(from_chains, rng=sampler.rng, thinned=True))
    if sampler.name == "inversion":
        return _by_piece(model, size, partial(inversion, rng=sampler.rng))
    start = None if sampler.start is None else _checked_start(model, sampler.start, size)
    return _by_piece(model, size, partial(gibbs, rng=sampler.rng, sweeps=sampler.sweeps), start)


def in_chains(model: Model, size: int, rng: RandomState) -> tuple[Array, int]:
    """For an order that is too large: draws from one chain after another, and their number."""
    draws = _by_piece(model, (size,), partial(from_chains, rng=rng, thinned=False))
    return draws, whole_chains(size, _CHAINS)


def _by_piece(
    model: Model, size: tuple[int, ...], draw: Callable[..., Array], points: Array | None = None
) -> Array:
    shape = *size, *model.batch_shape, model.n
    if model.absent is None:
        return draw(model, size, *[] if points is None else [points])
    result = np.full((*size, len(model.shapes[0]), model.n), np.nan)
    for piece, tables, columns in model.pieces:
        own = (..., tables[:, None], columns)
        starts = [] if points is None else [np.broadcast_to(points, shape).reshape(result.shape)]
        result[own] = draw(piece, size, *(start[own] for start in starts))
    return result.reshape(shape)


def _checked_start(model: Model, start: Any, size: tuple[int, ...]) -> Array:
    points = model.indexer._replace(exact=False).points(start, "start")
    shape = *size, *model.batch_shape, model.n
    try:
        np.broadcast_to(points, shape)
    except ValueError:
        raise ValueError(
            f"`start` of shape {points.shape} does not broadcast to the sample's shape {shape}"
        ) from None
    return points


def inversion(model: Model, size: tuple[int, ...], *, rng: RandomState) -> Array:
    """The inverse Rosenblatt map at uniform points."""
    count, tables = math.prod(size), math.prod(model.batch_shape)
    uniform = rng.random((count * tables, model.n))
    values = model.by_variable(uniform)
    if len(values):
        index = np.tile(np.arange(tables), count) if tables > 1 else np.broadcast_to(0, count)
        model.float_engine.draw(index, values, anywhere=False)
    return model.by_level(values).reshape(*size, *model.batch_shape, model.n)


def of_tables(model: Model, tables: Array, rng: RandomState) -> Array:
    """One exact draw from each of the `tables`, with NaN at the absent levels."""
    result = np.full((len(tables), model.n), np.nan)
    for rows in in_rows(model, tables.shape, [], len(tables), tables=tables):
        values = rng.random((len(rows.tables), rows.model.graph.n))
        rows.model.float_engine.draw(rows.tables, values, anywhere=False)
        rows.put(result, values)
    return result


def _table_by_table(
    model: Model, size: tuple[int, ...], draw: Callable[[int, int], Array]
) -> Array:
    """Join ``draw(table, count)``, which gives rows of the variables' logits."""
    count, tables = math.prod(size), math.prod(model.batch_shape)
    result = np.empty((count, tables, model.n))
    for table in paced(range(tables if count else 0), "this sampler takes each table in turn"):
        # SciPy's logistic function is 0 for subnormal results.
        values = np.exp(special.log_expit(draw(table, count)))
        values = values if model.bounds is None else np.clip(values, *model.bounds)
        put_in_order(values, model.graph)
        result[:, table] = model.by_level(values)
    return result.reshape(*size, *model.batch_shape, model.n)


def from_chains(model: Model, size: tuple[int, ...], *, rng: RandomState, thinned: bool) -> Array:
    """Draws by Markov chains, unless absent levels have left an order that has exact ones."""
    if not model.refusal:
        return inversion(model, size, rng=rng)

    def draw(table: int, count: int) -> Array:
        run = Run(model, table, _CHAINS, rng)
        return run.independent(count) if thinned else run.chained(count)

    return _table_by_table(model, size, draw)


def rejection(model: Model, size: tuple[int, ...], *, rng: RandomState) -> Array:
    """Independent beta variables, kept if they fall in order."""
    n, count = model.graph.n, math.prod(size)
    log_rates = model.float_engine.order_probability(log=True) if count else np.zeros(0)
    if count * n * np.expm1(-log_rates).sum() > _MOST_WASTED:
        power, fraction = divmod(log_rates.min() / np.log(10), 1)
        raise ValueError(
            f"sampler='rejection' is hopeless for {count} draws: its acceptance rate is "
            f"{10**fraction:.2f}e{power:.0f}{model.where(int(log_rates.argmin()))}. "
            "Use sampler='inversion', which is also exact"
        )

    def draw(table: int, count: int) -> Array:
        result, done = np.empty((count, n)), 0
        while done < count:
            rows = int(min(1.2 * (count - done) / np.exp(log_rates[table]) + 8, BLOCK, 2**20 / n))
            accepted = _ordered_rows(model, table, rows, rng)[: count - done]
            result[done : done + len(accepted)] = accepted
            done += len(accepted)
        return result

    return _table_by_table(model, size, draw)


def _ordered_rows(model: Model, table: int, rows: int, rng: RandomState) -> Array:
    """Draw from the bottom up, dropping each row at its first inequality that fails."""
    a, b = (side[table].astype(float) for side in model.shapes)
    logits, alive = np.empty((len(a), rows)), np.arange(rows)
    for k in model.graph.rising:
        # Logits keep their order where small shapes would tie the draws at 0 or 1.
        logits[k, alive] = _log_gamma(a[k], len(alive), rng) - _log_gamma(b[k], len(alive), rng)
        if model.bounds is not None:
            low, high = special.logit(model.bounds[:, k])
            alive = alive[(logits[k, alive] >= low) & (logits[k, alive] <= high)]
        for lower in model.graph.below[k]:
            alive = alive[logits[k, alive] >= logits[lower, alive]]
    if model.links:  # Its factor is at most 1, and is the chance of being kept.
        low, high = logits[:, alive][model.links.pairs.T]
        cost = model.links.values[table].astype(float) @ (high - low)
        alive = alive[rng.standard_exponential(len(alive)) > cost]
    return logits[:, alive].T


def _log_gamma(shape: float, size: int, rng: RandomState) -> Array:
    """Logs of gamma variates, which do not underflow at small shapes."""
    if shape >= 1:
        return np.log(rng.standard_gamma(shape, size))
    return np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape


def _initial_states(model: Model, points: Array, size: tuple[int, ...]) -> Array:
    """The caller's `start` as checked logits, shaped ``(draws, tables, variables)``."""
    _arguments.require((points >= 0) & (points <= 1), points, "start", "within [0, 1]")
    support.require_order(model, points, "start")
    rows = np.broadcast_to(points, (*size, *model.batch_shape, model.n)).reshape(-1, model.n)
    # A start at 0 or 1 moves just inside, or it would pin its neighbour there.
    logits = np.clip(special.logit(model.by_variable(rows)), -750, 40)
    return logits.reshape(math.prod(size), math.prod(model.batch_shape), model.graph.n)


def gibbs(
    model: Model,
    size: tuple[int, ...],
    start: Array | None = None,
    *,
    rng: RandomState,
    sweeps: int,
) -> Array:
    """The last states of independent chains, one for each draw."""
    model.refuse_smoothing("sampler='gibbs'", "use sampler='inversion', which is exact")
    graph, engine = model.graph, model.float_engine
    floors, ceilings = special.logit(model.by_variable(model.ends))
    starts = None if start is None else _initial_states(model, start, size)
    # For each table and variable, the sums of the normal scores and of their squares.
    scores = np.zeros((2, math.prod(model.batch_shape), graph.n))

    def draw(table: int, count: int) -> Array:
        result, conditionals = np.empty((count, graph.n)), engine.conditionals(table)
        each = np.arange(graph.n)
        if starts is None:
            result[:] = engine.rough_logit(0 * each + table, each, np.full(graph.n, 0.5))
        else:
            result[:] = starts[:, table]
        put_in_order(result, graph)
        for block in blocks(count, min(BLOCK, 2**20 // graph.n)):
            state = result[block].T.copy()
            for _ in paced(range(sweeps), "Gibbs sampling is slow; try sampler='inversion'"):
                for k in graph.rising:
                    low = state[graph.below[k]].max(axis=0, initial=floors[k])
                    high = state[graph.above[k]].min(axis=0, initial=ceilings[k])
                    state[k] = conditionals[k].between(rng.random(len(low)), low, high)
            result[block] = state.T
            variables = np.tile(each, state.shape[1])
            u = result[block].ravel()
            tables = np.full(len(variables), table)
            below = np.exp(engine.logit_tail(tables, variables, u, False, 0.0 * variables))
            z = special.ndtri(np.clip(below, _LEAST_TAIL, 1 - _LEAST_TAIL)).reshape(-1, graph.n)
            scores[:, table] += z.sum(axis=0), (z * z).sum(axis=0)
        return result

    result = _table_by_table(model, size, draw)
    if result.size:
        _check_mixing(model, math.prod(size), sweeps, *scores)
    return result


def _check_mixing(model: Model, count: int, sweeps: int, total: Array, squares: Array) -> None:
    """Warn unless the draws' normal scores have the first two moments of exact ones."""
    of_squares = np.minimum(special.chdtr(count, squares), special.chdtrc(count, squares))
    chance = np.minimum(special.ndtr(-np.abs(total) / np.sqrt(count)), of_squares)
    table, k = divmod(int(chance.argmin()), chance.shape[1])
    if chance[table, k] < _FALSE_ALARM / (4 * chance.size):
        warn(
            f"the Gibbs chains have not mixed in {sweeps} sweeps: the normal scores of "
            f"level {model.indexer.spell(model.firsts[k])}{model.where(table)} have mean "
            f"{total[table, k] / count:.2g} and mean square {squares[table, k] / count:.2g}, "
            "where the exact moments are 0 and 1. Raise `sweeps`, or use sampler='inversion'"
        )
