"""Warm the chains up, find how much the cells scatter, and sample until the chains agree."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..._core import optional, whole_chains
from ..._numerics import effective_size
from ..._tools import LARGE, Array, blocks, paced, warn
from .cells import Cells
from .checks import heterogeneity
from .moves import Chains
from .parts import CONSTANTS, Parts
from .surfaces import GROUP, Surfaces, Terms, group_codes

# The quadratic is fitted again after each of these stages of so many sweeps.
_STAGES = (1, 1, 2, 4, 6, 10, 16)

# The warm-up starts as if the cells had at most so many trials on average. Each stage allows so
# many times more, or the chains would freeze before they had found the surface.
_FIRST_TRIALS, _GROWTH = 50, 4

# A chain whose log likelihood is this far behind the median's during the warm-up starts afresh.
_BEHIND = 25

# The median cell needs a fifth of the draws as its effective size, and every cell a fortieth. So
# many cells are judged, on at least so many draws, and the run may grow by this factor.
_MEDIAN, _LEAST, _JUDGED_CELLS, _JUDGED_DRAWS, _LONGEST = 5, 40, 1000, 400, 8

_SLOW = "there are many cells. Round or bin a column, or ask for fewer `draws`"


class Sampled(NamedTuple):
    """The draws, which come from so many `chains` in turn; and the heterogeneity factor."""

    surfaces: Surfaces
    chains: int
    heterogeneity: float


class _Distinct:
    """Parts that agree at every cell are sampled as one, and the prior then says which it was.

    That keeps the doubt about what the surface does between the cells.
    """

    def __init__(self, cells: Cells) -> None:
        parts = Parts(cells.predictors)
        spans = list(blocks(len(cells.x), LARGE // 16))
        mix = np.sqrt(np.arange(2, len(cells.x) + 2)) % 1 + 0.5
        keys = sum(parts.at(cells.x[span]) @ mix[span] for span in spans)
        keys = np.r_[-3:0, np.round(keys[len(CONSTANTS) :], 9)]  # type: ignore[index]
        _, first, twin = np.unique(keys, return_index=True, return_inverse=True)
        self.values = np.empty((len(first), len(cells.x)), np.float32 if len(spans) > 4 else float)
        for span in spans:
            self.values[:, span] = parts.at(cells.x[span])[first]
        self.chances, self._order = np.bincount(twin, parts.chances), twin.argsort(kind="stable")
        self._edges = parts.chances[self._order].cumsum()
        self._last = np.bincount(twin).cumsum() - 1

    def resolved(self, terms: Terms, rng: np.random.Generator) -> Terms:
        """The `terms`, with their parts numbered as in `Parts`."""

        def one_of(part: Array) -> Array:
            point = self._edges[self._last[part]] - rng.random(part.shape) * self.chances[part]
            first, last = self._last[part - 1] + 1, self._last[part]
            place = np.clip(self._edges.searchsorted(point), first, last)
            return np.where(part < len(CONSTANTS), part, self._order[place])

        is_part = terms.kind != GROUP
        second = np.where(is_part, one_of(terms.second * is_part), terms.second)
        return terms._replace(first=one_of(terms.first), second=second)


#: Given a number of sweeps, it yields so many times.
Counter = Callable[[int], Iterator[int]]


@contextmanager
def _counter(progress: bool | None) -> Iterator[Counter]:
    """Count sweeps on a bar. With none, a long run gets a warning instead."""
    bar = None
    with suppress(*[] if progress else [ImportError]):
        if progress is not False and optional("tqdm", "progress=True"):
            from tqdm.auto import tqdm

            lazily = {} if progress else {"delay": 2, "disable": None, "leave": False}
            bar = tqdm(total=0, desc="sampling", unit="sweep", **lazily)
    if bar is None or bar.disable:
        yield lambda count: paced(range(count), _SLOW)
        return

    def counted(count: int) -> Iterator[int]:
        bar.total = bar.n + count
        for sweep in range(count):
            yield sweep
            bar.update()

    with bar:
        yield counted


def _warm_up(chains: Chains, cells: Cells, may_scatter: bool, counter: Counter) -> float:
    """Return the heterogeneity factor, by which the chains' counts are then divided."""
    won, trials = cells.won / cells.effects, cells.trials / cells.effects
    damping, factor, stage, calm = max(trials.mean() / _FIRST_TRIALS, 1), 1.0, 0, 0
    while stage < len(_STAGES) or calm < 2:
        divisor = max(damping, factor)
        chains.tune(won / divisor, trials / divisor)
        total, squares = np.zeros((2, len(won)))
        for _ in counter(sweeps := _STAGES[min(stage, len(_STAGES) - 1)]):
            chains.sweep(is_warming=True, is_forced=stage < 3)
            rates = expit(chains.eta.astype(float))
            total, squares = total + rates.mean(axis=0), squares + rates.var(axis=0)
        logs = chains.likelihood.of_cells(chains.eta).sum(axis=1)
        is_behind = logs < np.median(logs) - _BEHIND
        leaders = np.resize((-logs).argsort(), len(logs))[is_behind.cumsum() - 1]
        chains.copy_over(np.where(is_behind, leaders, np.arange(len(logs))))
        stage += 1
        if stage >= 4:
            if may_scatter and damping <= _GROWTH * factor:
                factor = heterogeneity(won, trials, total / sweeps, squares / sweeps / divisor)
            damping = max(damping / _GROWTH, 1)
        is_same = abs(np.log(max(damping, factor) / divisor)) < 0.3 and damping <= factor
        calm = calm + 1 if is_same or stage > 40 else 0
    chains.tune(won / factor, trials / factor)
    return factor


def sample(
    cells: Cells, draws: int, may_scatter: bool, progress: bool | None, rng: np.random.Generator
) -> Sampled:
    """So many draws of the surface."""
    distinct, judged = _Distinct(cells), max(draws, _JUDGED_DRAWS)
    # On a small table most of a step's time is overhead, which many chains share.
    count = 40 if len(cells.x) <= 40 and judged >= 2000 else 20 if len(cells.x) <= 1000 else 10
    codes, length = group_codes(cells.predictors, cells.x), -(-judged // count)
    chains = Chains(distinct.values, distinct.chances, codes, cells.won, cells.trials, count, rng)
    x = cells.x[rng.permutation(len(cells.x))[:_JUDGED_CELLS]]
    record: list[Terms] = []
    with _counter(progress) as counter:
        factor, more = _warm_up(chains, cells, may_scatter, counter), length
        while more:
            for _ in counter(more):
                chains.sweep()
                record.append(Terms(*(array.copy() for array in chains.terms)))
            kept = [record[i] for i in np.linspace(len(record) - 1, 0, length, dtype=int)[::-1]]
            stacked = (np.stack(arrays, axis=1) for arrays in zip(*kept, strict=True))
            terms = Terms(*(array.reshape(count * length, *array.shape[2:]) for array in stacked))
            terms = distinct.resolved(terms, rng)
            worth = effective_size(Surfaces(cells.predictors, terms).rates(x), count)
            lack = max(judged / _MEDIAN / np.median(worth), judged / _LEAST / worth.min())
            wanted = len(record) * np.clip(1.2 * lack - 1, 0.3, 1) if lack > 1 else 0
            more = int(min(wanted, _LONGEST * length - len(record)))
    if lack > 1:
        warn(
            f"the Markov chains do not agree well: of {judged:,} draws, those of the median cell "
            f"are worth {np.median(worth):.0f} independent ones, and those of the worst "
            f"{worth.min():.0f}. Check the `ess` and `mcse` of the results that you use"
        )
    terms = terms.take(np.arange(draws) * (count * length) // draws)
    return Sampled(Surfaces(cells.predictors, terms), whole_chains(draws, count), factor)
