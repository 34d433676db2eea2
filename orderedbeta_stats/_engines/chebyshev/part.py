"""The results for tables that share one connected order, each from either route.

Variables are numbered in a rising order. A request names its table by an index.
"""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri_exp

from ..._blocks import groups
from ..._caching import cached_property
from ..._calls import paced
from ..._orders import Graph, Lattice, lattice
from ..._typing import Array
from .adaptive.marginal import TabulatedMarginal
from .adaptive.orders.solver import OrderSolver
from .adaptive.solver import Solver
from .direct.long_chains import LONG
from .direct.marginals import Estimate, Marginals
from .direct.route import RESCALED
from .direct.solution import Solution
from .panels.densities import log_density
from .panels.logits import logit
from .panels.shortcut import WORTHWHILE
from .panels.table import expit
from .recursion import Plan, Sizes
from .routing import POINTS, Job, Router, allowance, allowance_of_log

# Variances and entropies may err by this many times the contract of a probability.
_LOOSE = 100

# A random draw may be placed by a conditional probability with this relative error.
_DRAW_ERROR = 1e-10

# The relative error of the tails that start and check a Gibbs sampler.
_ROUGH = 1e-6

# Up to this many down-sets, they count the variables below a point faster than a tree does.
_FEW_DOWN_SETS = 500

# A batch's grids are refined about the points of a call, if there are no more than this.
_FEW_POINTS = 4

# From this many points on one marginal of a chain, the adaptive route takes over.
_MANY_POINTS = 200

# With a side narrower than this, in logits, the rounding of a box's limits misses the contract.
_NARROW = 1e-3

# Beyond this length, nearly every row of `count_below` has entries too small for a grid.
_SHORT = 32

_Direct = Callable[[Solution, Array, Array], Array]


class Part:
    """The tables whose shapes are the rows of `a` and `b`. A `Contest` has no `graph`."""

    def __init__(self, a: Array, b: Array, graph: Graph | None, plan: Plan) -> None:
        self.a, self.b, self.n = a, b, plan.n
        self._graph, self._plan, self._is_chain = graph, plan, bool(graph and graph.is_chain)
        self._router = Router(a, b, plan, self._is_chain)

    def _unless_many(self, direct: _Direct, count: float, many: int) -> _Direct | None:
        """A chain's adaptive tables are soon built, and then quicker for each point."""
        return None if self._is_chain and count >= many else direct

    def _many(self, points: int) -> int:
        """A batch does not keep its adaptive tables, so it needs more points to repay them."""
        return points if len(self.a) == 1 else 16 * points

    @cached_property
    def log_order(self) -> Array:
        """Each table's log probability of the order."""
        if self._is_chain and len(self.a) == 1 and 1 < self.n < RESCALED:
            quick = self._router.log_order_of_short_chain()
            if quick is not None:
                return np.array([min(quick, 0.0)])
        result = np.zeros(len(self.a))

        def direct(solution: Solution, requests: Array, local: Array) -> Array:
            log, error = solution.log_order
            result[requests] = log[local]
            return (error / allowance(solution, log))[local]

        def adaptive(solver: Solver, requests: Array) -> None:
            result[requests] = solver.log_order

        if self._is_chain and self.n >= LONG:
            tables = paced(range(len(self.a)), "the batch is large")
            result[:] = list(map(self._router.log_order_of_long_chain, tables))
        elif self.n > 1:
            self._router.answer(np.arange(len(self.a)), Job(direct, adaptive))
        return np.minimum(result, 0, out=result)

    def _each_variable(
        self,
        tables: Array,
        variables: Array,
        direct: Callable[[Solution, Marginals], Estimate],
        adaptive: Callable[[Solver, int], Any],
    ) -> Array:
        """A number for the `variables` of each table: one, or a row of them.

        `direct` gives it for a whole solution, with its error in units of the contract.
        """
        result = np.empty(variables.shape)

        def on_grid(solution: Solution, requests: Array, local: Array) -> Array:
            values, error = direct(solution, solution.marginals)
            place = variables[requests], local.reshape((-1,) + (1,) * (variables.ndim - 1))
            result[requests] = values[place]
            excess = (error / allowance(solution, solution.marginals.log_mass[0]))[place]
            return excess.reshape(len(requests), -1).max(axis=1)

        def on_meshes(solver: Solver, requests: Array) -> None:
            wanted, which = np.unique(variables[requests], return_inverse=True)
            values = np.array(
                [adaptive(solver, k) for k in paced(wanted.tolist(), "the order is large")]
            )
            result[requests] = values[which.reshape(variables[requests].shape)]

        self._router.answer(tables, Job(on_grid, on_meshes))
        return result

    def _all_variables(
        self,
        direct: Callable[[Solution, Marginals], Estimate],
        adaptive: Callable[[Solver, int], Any],
    ) -> Array:
        variables = np.broadcast_to(np.arange(self.n), self.a.shape)
        return self._each_variable(np.arange(len(self.a)), variables, direct, adaptive)

    @cached_property
    def mean(self) -> Array:
        """The means, as ``(tables, n)``."""
        return self._all_variables(lambda _, m: m.mean, lambda s, k: s.marginal(k).mean())

    @cached_property
    def var(self) -> Array:
        """The variances, as ``(tables, n)``."""

        def direct(_: Solution, marginals: Marginals) -> Estimate:
            var, error = marginals.variance
            return var, error / _LOOSE

        return self._all_variables(direct, lambda s, k: s.marginal(k).central_moments()[0])

    def log_masses(self) -> Array:
        """For a `Contest`, the log chance that each variable is the largest."""

        def adaptive(solver: Solver, k: int) -> float:
            assert isinstance(solver, OrderSolver)
            return solver.log_mass(k)

        return self._all_variables(lambda _, m: m.log_mass, adaptive)

    def entropy(self) -> Array:
        """Each table's joint entropy."""

        def direct(solution: Solution, marginals: Marginals) -> Estimate:
            a, b = (side.T[:, None, None] for side in (solution.a, solution.b))
            mean, error = marginals.expect(log_density(a, b, solution.grid.u))
            return mean, np.broadcast_to(error.sum(axis=0) / _LOOSE, error.shape)

        def adaptive(solver: Solver, k: int) -> Any:
            u, weights, _ = solver.marginal(k).rule()
            return weights @ log_density(solver.a[k], solver.b[k], u)

        return self.log_order - self._all_variables(direct, adaptive).sum(axis=1)

    def statistic(self, tables: Array, variables: Array, name: str | int) -> Array:
        """One of `Engine.marginal_statistic`, for one variable of each table."""
        if name in ("mean", "var") and len(self.a) > 1 and len(tables) > len(self.a):
            return getattr(self, str(name))[tables, variables]

        def standardized(moments: Array) -> Array:
            second, third, fourth = moments
            if name == "var":
                return second
            return (
                third / second / np.sqrt(second) if name == "skew" else fourth / second / second - 3
            )

        def direct(solution: Solution, marginals: Marginals) -> Estimate:
            if name == "mean":
                return marginals.mean
            if isinstance(name, int):
                value, error = marginals.expect(solution.grid.sides[0] ** name)
                return value, np.abs(error / value)
            if name == "entropy":
                value, error = marginals.entropy
            elif name == "var":
                value, error = marginals.variance
            else:
                moments, error = marginals.central_moments
                # Large counts make these small, so their allowance does not grow with them.
                value, error = standardized(moments), error * solution.size / 10
            return value, error / _LOOSE

        def adaptive(solver: Solver, k: int) -> Any:
            marginal = solver.marginal(k)
            if isinstance(name, int):
                return marginal.moment(name)
            if name in ("mean", "entropy"):
                return getattr(marginal, name)()
            return standardized(marginal.central_moments())

        return self._each_variable(tables, variables, direct, adaptive)

    def _pointwise(
        self,
        tables: Array,
        variables: Array,
        x: Array,
        direct: Callable[[Marginals, Array, Array, Array], tuple[Array, ...]],
        adaptive: Callable[[TabulatedMarginal, Array], Array],
        at_x: bool,
    ) -> Array:
        """A function of one marginal at each `x`. `direct` gives it, its error, and a log."""
        result = np.empty(len(x))

        def on_grid(solution: Solution, requests: Array, local: Array) -> Array:
            marginals, k = solution.marginals, variables[requests]
            result[requests], error, log = direct(marginals, k, local, x[requests])
            allowed = allowance(solution, marginals.log_mass[0][0])[local]
            return error / np.maximum(allowed, allowance_of_log(log))

        def on_meshes(solver: Solver, requests: Array) -> None:
            for k, places in paced(groups(variables[requests]), "the order is large"):
                some = requests[places]
                result[some] = adaptive(solver.marginal(k), x[some])

        marginals = 1 if len(x) < _MANY_POINTS else (1 + np.ptp(tables)) * (1 + np.ptp(variables))
        tried = self._unless_many(on_grid, len(x) / marginals, self._many(_MANY_POINTS))
        if not tried and marginals == 1:
            return adaptive(self._router.solver(tables[0]).marginal(variables[0]), x)
        self._router.answer(
            tables, Job(tried, on_meshes, points=self._few_points(x) if at_x else None)
        )
        return result

    def _few_points(self, x: Array) -> Array | None:
        if len(self.a) == 1 or len(np.unique(x[:100])) > _FEW_POINTS:
            return None
        distinct = np.unique(x)
        return logit(distinct) if len(distinct) <= _FEW_POINTS else None

    def density(self, tables: Array, variables: Array, x: Array, log: bool) -> Array:
        """Marginal densities at x in (0, 1)."""

        def direct(marginals: Marginals, k: Array, table: Array, x: Array) -> tuple[Array, ...]:
            value, error = marginals.log_density(k, table, logit(x))
            value -= np.log(x * (1 - x))
            return value if log else np.exp(value), error, value

        return self._pointwise(tables, variables, x, direct, lambda m, x: m.density(x, log), True)

    def tail(self, tables: Array, variables: Array, x: Array, upper: bool, log: bool) -> Array:
        """Marginal probabilities below x in (0, 1), or above it."""

        def direct(marginals: Marginals, k: Array, table: Array, x: Array) -> tuple[Array, ...]:
            side, small, error = marginals.smaller_tail(k, table, logit(x))
            wanted = side == upper
            if log:  # A log near 0 keeps its relative accuracy too.
                return np.where(wanted, np.log(small), np.log1p(-small)), error, np.log(small)
            value = np.where(wanted, small, np.minimum(1 - small, 1))
            return value, error * np.abs(small / value), np.log(value)

        return self._pointwise(
            tables, variables, x, direct, lambda m, x: m.tail(x, upper, log), True
        )

    def quantile(self, tables: Array, variables: Array, q: Array, upper: bool) -> Array:
        """The inverse of `tail`."""

        def direct(marginals: Marginals, k: Array, table: Array, q: Array) -> tuple[Array, ...]:
            small = np.minimum(q, 1 - q)
            u, error = marginals.quantile(k, table, small, (q > 0.5) != upper)
            return expit(u), error, np.log(small)

        return self._pointwise(
            tables, variables, q, direct, lambda m, q: m.quantile(q, upper), False
        )

    def median_logits(self, table: int) -> Array:
        """The logit of each variable's median, to a few digits."""
        result, k = np.empty(self.n), np.arange(self.n)

        def direct(solution: Solution, requests: Array, local: Array) -> Array:
            half = np.full(len(requests), 0.5)
            result[requests], error = solution.marginals.quantile(requests, local, half, half < 0)
            return error / _ROUGH

        def adaptive(solver: Solver, requests: Array) -> None:
            result[requests] = [solver.marginal(k).median_logit for k in requests.tolist()]

        self._router.answer(0 * k + table, Job(direct, adaptive))
        return result

    def normal_scores(self, table: int, logits: Array) -> Array:
        """The normal quantiles, to a few digits, of the marginal CDFs at rows of `logits`."""
        u, k = logits.ravel(), np.tile(np.arange(self.n), len(logits))
        above, logs = np.empty(len(u), bool), np.empty(len(u))

        def direct(solution: Solution, requests: Array, local: Array) -> Array:
            above[requests], small, error = solution.marginals.smaller_tail(
                k[requests], local, u[requests]
            )
            logs[requests] = np.log(small)
            return error / _ROUGH

        def adaptive(solver: Solver, requests: Array) -> None:
            for variable, places in groups(k[requests]):
                some = requests[places]
                above[some], logs[some] = solver.marginal(variable).log_smaller_tail(u[some])

        self._router.answer(0 * k + table, Job(direct, adaptive))
        return (np.where(above, -1, 1) * ndtri_exp(np.maximum(logs, -700))).reshape(logits.shape)

    def log_all_below(self, tables: Array, z: Array) -> Array:
        """The log probability that every variable is below z in (0, 1)."""
        assert self._graph is not None
        if len(self._graph.maximal()) == 1:
            return self.tail(tables, np.full(len(z), self.n - 1), z, upper=False, log=True)
        upper = z[:, None].repeat(self.n, axis=1)
        return self.log_box(tables, 0 * upper, upper)

    def log_box(self, tables: Array, lower: Array, upper: Array) -> Array:
        """The log probability within rows of limits, which are in order, with some room."""
        result = np.zeros(len(tables))
        low, high = logit(lower), logit(upper)

        def direct(rows: Array, solution: Solution, requests: Array, local: Array) -> Array:
            some = rows[requests]
            result[some], error = solution.log_box(local, low[some], high[some])
            # The contract has the larger of two logs, and this is their sum.
            return error / np.maximum(
                allowance(solution)[local], allowance_of_log(result[some] / 2)
            )

        def adaptive(rows: Array, solver: Solver, requests: Array) -> None:
            some = rows[requests]
            result[some] = solver.log_box(lower[some], upper[some])

        proper = ((lower > 0) | (upper < 1)).any(axis=1)
        # Every limit adds a panel to every function, which long vectors cannot afford.
        easy = ((high - low).min(axis=1) > _NARROW) & (self.n <= 8 * _SHORT)
        for tried in True, False:
            (rows,) = (proper & (easy == tried)).nonzero()
            job = Job(
                partial(direct, rows) if tried else None, partial(adaptive, rows), separate=True
            )
            self._router.answer(tables[rows], job)
        if proper.any():
            result[proper] = np.minimum(result[proper] - self.log_order[tables[proper]], 0)
        return result

    @cached_property
    def _down_sets(self) -> Lattice | None:
        if isinstance(self._plan, Lattice):
            return self._plan
        assert self._graph is not None
        with contextlib.suppress(ValueError):
            return lattice(self._graph, _FEW_DOWN_SETS)
        return None

    def count_below(self, tables: Array, z: Array, sizes: Sizes) -> Array:
        """Rows of the chances that 0, 1, ... components lie below each z in (0, 1)."""
        result = np.empty((len(z), sum(sizes) + 1))
        plan = None if self._is_chain and self.n > _SHORT else self._down_sets

        def direct(solution: Solution, requests: Array, local: Array) -> Array:
            u = logit(z[requests])
            odds, error = (
                solution.splits(plan, sizes, local, u) if plan else solution.counts(sizes, local, u)
            )
            result[requests] = chances = odds / odds.sum(axis=1, keepdims=True)
            # A count that the ties rule out is exactly 0.
            logs = np.log(np.where(error == 0, 1, chances))
            error = error + (error * np.abs(chances)).sum(axis=1, keepdims=True)
            allowed = allowance(solution, solution.log_order[0])[local, None]
            return (error / np.maximum(allowed, allowance_of_log(logs))).max(axis=1)

        def adaptive(solver: Solver, requests: Array) -> None:
            logs = solver.log_counts(z[requests], sizes, plan)
            odds = np.exp(logs - logs.max(axis=1, keepdims=True))
            result[requests] = odds / odds.sum(axis=1, keepdims=True)

        tried = self._unless_many(direct, len(z) / len(self.a), self._many(_MANY_POINTS // 8))
        if self.n > (_SHORT if self._is_chain else 8 * _SHORT) and plan is not self._plan:
            tried = None
        job = Job(tried, adaptive, not plan, self._few_points(z), POINTS // (self.n + 1))
        self._router.answer(tables, job)
        return result

    def cov(self) -> Array:
        """The covariance matrices, as ``(tables, n, n)``."""
        result = np.empty((len(self.a), self.n, self.n))

        def direct(solution: Solution, requests: Array, local: Array) -> Array:
            allowed = _LOOSE * allowance(solution, solution.log_order[0])
            cov, error = solution.cov(allowed)
            result[requests] = cov[local]
            return (error / allowed)[local]

        def adaptive(solver: Solver, requests: Array) -> None:
            result[requests] = solver.cov()

        if self.n > 1:
            # The direct route takes a pass for each variable, which long trees cannot afford.
            tried = self.n <= _SHORT // (1 + self._is_chain) or isinstance(self._plan, Lattice)
            self._router.answer(np.arange(len(self.a)), Job(direct if tried else None, adaptive))
        result[:, np.arange(self.n), np.arange(self.n)] = self.var
        return result

    def log_moments(self, table: int) -> tuple[Array, Array]:
        """See `Solver.log_moments`."""
        return self._router.solver(table).log_moments()

    def draw(self, tables: Array, values: Array, anywhere: bool) -> None:
        """Turn rows of uniform `values` into draws, in place; see `Solver.draw`."""

        def direct(solution: Solution, requests: Array, local: Array) -> Array:
            logits, doubt, (log, error) = solution.draw(local, values[requests])
            allowed = allowance(solution, log)[local]
            excess = error[local] / allowed
            if self._is_chain or anywhere:
                strict = self._is_chain and anywhere
                excess = np.maximum(excess, doubt / (allowed if strict else _DRAW_ERROR))
            good = excess <= 1
            values[requests[good]] = expit(logits[good])
            return excess

        def adaptive(solver: Solver, requests: Array) -> None:
            some = values[requests]
            solver.draw(some, anywhere)
            values[requests] = some

        tried = self._unless_many(direct, len(values) / len(self.a), WORTHWHILE * (self.n < LONG))
        if not tried and len(self.a) == 1:
            self._router.solver(0).draw(values, anywhere)
        else:
            self._router.answer(tables, Job(tried, adaptive, size=2**21 // self.n))
