"""Start the chains of one table apart, tune their moves, and run them until they agree."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import expit, logit

from ...._numerics import effective_size, isotonic
from ...._orders import Graph, Order, or_whole
from ...._tools import Array, RandomState, paced, warn
from ..model.model import Model
from .moves import Shifts, Target, stretch

# The chains are judged on at least this many draws. The median variable must have a tenth as many
# effective ones, and every variable a fortieth; and each at least ten for every chain.
_JUDGED, _MEDIAN, _LEAST, _PER_CHAIN = 4000, 10, 40, 10

# A run gives up after so many moves of a variable. Each sweep has the overhead of so many.
_MOST_WORK, _OVERHEAD = 2e8, 2000

# Each size of block joins the variables whose gaps are up to this many times those of the last.
_COARSER = 4

# The error of a mean is well known only from this many effective draws for each unit of kurtosis.
_PER_KURTOSIS = 8

_SLOW = "the order is large, and its Markov chains mix slowly"


def _start(a: Array, b: Array, graph: Graph, ends: Array, chains: int, rng: RandomState) -> Array:
    """Logits near the isotonic fit. Each chain leans by its own amount towards an even rise."""
    won, lost = a[None], b[None]
    numbers = isotonic.blocks(won, won + lost, Order(graph.n, graph.pairs))
    fit = np.array([isotonic.pooled_rates(side, won + lost, numbers)[0] for side in (won, lost)])
    depths = np.array(graph.depths())
    rise = ends[0] + (ends[1] - ends[0]) * (depths + 1) / (depths.max() + 2)
    fit = np.array([np.clip(fit[0], *ends), np.clip(fit[1], *(1 - ends[::-1]))])[..., None]
    lean = rng.uniform(0.1, 1, chains) / np.sqrt(1 + np.median(a + b))
    x, rest = (1 - lean) * fit + lean * np.array([rise, 1 - rise])[..., None]
    u = np.log(x / rest)
    for v in graph.rising:  # Rounding, in the fit or here, must not break the order.
        u[v] = np.maximum(u[v], u[graph.below[v]].max(axis=0, initial=-np.inf) + 1e-12)
    return u


class Run:
    """The chains for one `table` of a `model` that has no absent levels."""

    def __init__(self, model: Model, table: int, chains: int, rng: RandomState) -> None:
        (a, b), graph = (side[table] for side in model.shapes), model.graph
        links = model.links and model.links.take(slice(table, table + 1))
        pulls = links.pulls(graph.n)[0] if links else 0 * a
        ends = or_whole(model.bounds, graph.n)
        self._n, self._rng, self._where = graph.n, rng, model.where(table)
        self._target = Target.of(a, b, pulls, graph, logit(ends))
        constants = self._target.constants[:, None].repeat(chains, axis=1)
        self._u = np.r_[_start(a, b, graph, ends, chains, rng), constants]
        self._logs, self._sweeps = self._target.log_weight(self._u[: self._n]), 0

    def _tune(self, sweeps: int) -> None:
        """Choose the blocks from the present gaps, and then fit the widths of their moves."""
        target, u, n = self._target, self._u[: self._n], self._n
        self._curvatures = ((target.a + target.b) * expit(u) * expit(-u)).mean(axis=1)
        spreads = np.minimum(self._curvatures**-0.5, 1 + 1 / np.minimum(target.a, target.b)[:, 0])
        self._single = Shifts.of(target, np.arange(n), np.ones(n, bool), spreads)
        low, high = target.pairs[:, (target.pairs < n).all(axis=0)]
        gaps = np.maximum((u[high] - u[low]).mean(axis=1), 1e-14)
        self._blocks, sizes, most = [], np.ones(n), gaps.min()
        while most < gaps.max():
            most *= _COARSER
            close = low[gaps <= most], high[gaps <= most]
            links = sparse.csr_array((np.ones(len(close[0]), bool), close), shape=(n, n))
            count, sets = connected_components(links, directed=False)
            before, sizes = sizes, np.bincount(sets)[sets]
            if (is_new := np.bincount(sets, sizes > before, count) > 0).any():
                self._blocks.append(Shifts.of(target, sets, is_new, spreads / np.sqrt(sizes)))
        for _ in paced(range(sweeps), _SLOW):
            self._sweep(adapt=True)

    def _sweep(self, adapt: bool = False) -> None:
        """Move each variable, the blocks of one size, and the runs of one length."""
        self._sweeps += 1
        blocks = self._blocks[self._sweeps % len(self._blocks)] if self._blocks else []
        for shifts in (*self._single, *blocks):
            shifts.move(self._target, self._u, self._logs, self._rng, adapt)
        reach = int(2 * (self._n / 4) ** self._rng.random())
        stretch(self._target, self._u, self._logs, self._curvatures, reach, self._rng)

    def _record(self, size: int, thin: int) -> Array:
        """So many draws of the logits, `thin` sweeps apart, one chain after another."""
        chains = self._u.shape[1]
        result = np.empty((chains, -(-size // chains), self._n))
        for sweep in paced(range(thin * result.shape[1]), _SLOW):
            self._sweep()
            result[:, sweep // thin] = self._u[: self._n].T
        return result.reshape(-1, self._n)

    def _settle(self, size: int) -> tuple[Array, Array, int]:
        """At least `size` draws of chains that agree, what they are worth, and their thinning.

        A run whose chains do not agree becomes the warm-up of a longer one.
        """
        size, chains, thin = max(size, _JUDGED), self._u.shape[1], 1
        least = max(size / _LEAST, _PER_CHAIN * chains)
        most = _MOST_WORK / (self._n * chains + _OVERHEAD)
        for sweeps in 30, 60:
            self._tune(sweeps)
        while True:
            self._tune(120)
            draws = self._record(size, thin)
            worth, length = effective_size(expit(draws), chains), thin * size / chains
            lack = max(size / _MEDIAN / np.median(worth), least / worth.min())
            if lack <= 1 and self._sweeps > 1.3 * length:  # The warm-up was long enough too.
                break
            wanted = int(thin * np.clip(1.3 * lack, 1, 3) + 0.5)
            longer = min(wanted, (most - self._sweeps) * thin // length)
            if longer < thin:
                if lack > 1:
                    warn(
                        f"the Markov chains{self._where} do not agree after {self._sweeps:,} "
                        f"sweeps: the draws of some level are worth only {worth.min():.0f} "
                        "independent ones, so its results and their `mcse` may be off"
                    )
                break
            thin = int(longer)
        return draws, worth, thin

    def chained(self, size: int) -> Array:
        """Draws from one chain after another, with a warning if their `mcse` would mislead."""
        draws, worth, _ = self._settle(size)
        rates = expit(draws)
        squares = (rates - rates.mean(axis=0)) ** 2
        kurtosis = ((squares / squares.mean(axis=0)) ** 2).mean(axis=0)
        if not (worth > _PER_KURTOSIS * kurtosis).all():
            warn(
                f"the rate of some level{self._where} is nearly always next to 0 or 1, so its mean "
                "rests on a few rare draws, and its `mcse` may be too small. Use its median and "
                "its interval"
            )
        return draws[np.arange(size) * len(draws) // size]

    def independent(self, size: int) -> Array:
        """Draws that lie so far apart that they are nearly independent."""
        (draws, worth, thin), chains = self._settle(0), self._u.shape[1]
        thin = int(1.5 * thin * len(draws) / np.quantile(worth, 0.1)) + 1
        if size <= chains:
            return self._u[: self._n, :size].T
        copies = int(np.clip(min(size // 4, 2**14 // self._n) // chains, 1, None))
        self._u, self._logs = (np.tile(array, copies) for array in (self._u, self._logs))
        self._record(chains * copies, thin)  # The copies part company.
        draws = self._record(size, thin).reshape(chains * copies, -1, self._n)
        return draws.swapaxes(0, 1).reshape(-1, self._n)[:size]
