"""The three samplers. Each returns ``(count, n)`` draws in the caller's order."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from . import _arguments
from ._arguments import RandomState
from ._blocks import BLOCK, blocks
from ._calls import warn
from ._engines.chebyshev import ChebyshevEngine
from ._engines.chebyshev.panels.table import expit
from ._model import Model
from ._typing import Array

SAMPLERS = ("inversion", "rejection", "gibbs")

# Rejection is refused if it would throw away more variates than this: about a minute.
_MOST_WASTED = 1e9

#: Enough for Gibbs to forget its start on a few levels whose data agree with the order.
DEFAULT_SWEEPS = 100

# The chance that exact draws would set off the warning about Gibbs.
_FALSE_ALARM = 1e-7


def inversion(model: Model, count: int, rng: RandomState) -> Array:
    """The inverse Rosenblatt map at uniform points."""
    result = rng.random((count, model.n))
    if count:
        model.tables.draw(model.flip(result))
    return result


def rejection(model: Model, count: int, rng: RandomState) -> Array:
    """Independent beta variables, kept if they fall in order."""
    result = np.empty((count, model.n))
    if not count:
        return result
    engine = model.tables
    log_rate = engine.order_probability(log=True)
    if count * model.n * np.expm1(-log_rate) > _MOST_WASTED:
        power, fraction = divmod(log_rate / np.log(10), 1)
        raise ValueError(
            f"sampler='rejection' is hopeless for {count} draws: its acceptance rate is "
            f"{10**fraction:.2f}e{power:.0f}. Use sampler='inversion', which is also exact"
        )

    done = 0
    while done < count:
        rows = int(min(1.2 * (count - done) / np.exp(log_rate) + 8, BLOCK, 2**20 / model.n))
        accepted = _ordered_rows(engine, rows, rng)[: count - done]
        model.flip(result)[done : done + len(accepted)] = accepted
        done += len(accepted)
    return result


def _ordered_rows(engine: ChebyshevEngine, rows: int, rng: RandomState) -> Array:
    """Draw level by level, dropping each row at its first step down."""
    logits, alive = np.empty((engine.n, rows)), np.arange(rows)
    for k, (a, b) in enumerate(zip(engine.a, engine.b, strict=True)):
        # Logits keep their order where small shapes would tie the draws at 0 or 1.
        logits[k, alive] = _log_gamma(a, len(alive), rng) - _log_gamma(b, len(alive), rng)
        if k:
            alive = alive[logits[k, alive] >= logits[k - 1, alive]]
    return _from_logits(logits[:, alive])


def _log_gamma(shape: float, size: int, rng: RandomState) -> Array:
    """Logs of gamma variates, which do not underflow at small shapes."""
    if shape >= 1:
        return np.log(rng.standard_gamma(shape, size))
    return np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape


def _from_logits(logits: Array) -> Array:
    """Rows of x from columns of logits, still in order after rounding."""
    return np.maximum.accumulate(expit(logits), axis=0).T


def initial_states(model: Model, start: ArrayLike, shape: tuple[int, ...]) -> Array:
    """The caller's `start` for a sample of this `shape`, as checked, increasing rows."""
    points = _arguments.points(start, "start", model.n, exact=False)
    _arguments.require((points >= 0) & (points <= 1), points, "start", "within [0, 1]")
    if (np.diff(model.flip(points)) < 0).any():
        direction = "decreasing" if model.decreasing else "increasing"
        raise ValueError(f"`start` must be in {direction} order, but is {points}")
    try:
        return model.flip(np.broadcast_to(points, shape).reshape(-1, model.n))
    except ValueError:
        raise ValueError(
            f"`start` of shape {points.shape} does not broadcast to the sample's shape {shape}"
        ) from None


def gibbs(model: Model, count: int, rng: RandomState, sweeps: int, start: Array | None) -> Array:
    """The last states of `count` independent chains, from rows of increasing `start`."""
    n, engine = model.n, model.tables
    result = np.empty((count, n))
    scores = np.zeros((2, n))
    for block in blocks(count, min(BLOCK, 2**20 // n)):
        # Rows 0 and n + 1 are the ends of the support.
        state = np.full((n + 2, block.stop - block.start), np.inf)
        state[0] = -np.inf
        if start is None:
            medians = [engine.marginal(k).median_logit for k in range(n)]
            state[1:-1] = np.maximum.accumulate(medians)[:, None]
        else:
            # A start at 0 or 1 moves just inside, or it would pin its neighbour there.
            state[1:-1] = np.clip(special.logit(start[block].T), -750, 40)

        for _ in range(sweeps):
            for k, conditional in enumerate(engine.conditionals):
                uniform = rng.random(state.shape[1])
                state[k + 1] = conditional.quantile(uniform, state[k], state[k + 2])

        model.flip(result)[block] = _from_logits(state[1:-1])
        for k in range(n):
            above, log_tail = engine.marginal(k).log_smaller_tail(state[k + 1])
            z = np.where(above, -1, 1) * special.ndtri_exp(np.maximum(log_tail, -700))
            scores[:, k] += z.sum(), z @ z
    if count:
        _check_mixing(model, count, sweeps, *scores)
    return result


def _check_mixing(model: Model, count: int, sweeps: int, total: Array, squares: Array) -> None:
    """Warn unless the draws' normal scores have the first two moments of exact ones."""
    chance = np.minimum.reduce(
        [
            special.ndtr(-np.abs(total) / np.sqrt(count)),
            special.chdtr(count, squares),
            special.chdtrc(count, squares),
        ]
    )
    k = int(chance.argmin())
    if chance[k] < _FALSE_ALARM / (4 * model.n):
        warn(
            f"the Gibbs chains have not mixed in {sweeps} sweeps: the normal scores of "
            f"component {model.rank(k)} have mean {total[k] / count:.2g} and mean square "
            f"{squares[k] / count:.2g}, where the exact moments are 0 and 1. "
            "Raise `sweeps`, or use sampler='inversion'"
        )
