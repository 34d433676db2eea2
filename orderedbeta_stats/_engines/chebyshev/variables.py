"""The results for single variables of a connected order, each from either route.

Variables are numbered in a rising order. A request names its table by an index.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri_exp

from ..._blocks import groups
from ..._caching import cached_property
from ..._calls import paced
from ..._typing import Array
from .adaptive.marginal import TabulatedMarginal
from .adaptive.orders.solver import OrderSolver
from .adaptive.solver import Solver
from .direct.marginals import Estimate, Marginals
from .direct.solution import Solution
from .panels.logits import logit
from .panels.table import expit
from .routing import LOOSE, Job, Router, allowance_of_log

# The relative error of the tails that start and check a Gibbs sampler.
_ROUGH = 1e-6


def _log_mass(solver: Solver, k: int) -> float:
    assert isinstance(solver, OrderSolver)
    return solver.log_mass(k)


class Variables:
    """The `n` variables in each of the `tables` that a `router` answers for."""

    def __init__(self, router: Router, tables: int, n: int) -> None:
        self._router, self._tables, self.n = router, tables, n

    def _of_each(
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
            excess = (error / allowance_of_log(solution.marginal_size))[place]
            return excess if excess.ndim == 1 else excess.max(axis=1)

        def on_meshes(solver: Solver, requests: Array) -> None:
            wanted, which = np.unique(variables[requests], return_inverse=True)
            values = np.array(
                [adaptive(solver, k) for k in paced(wanted.tolist(), "the order is large")]
            )
            result[requests] = values[which.reshape(variables[requests].shape)]

        self._router.answer(tables, Job(on_grid, on_meshes))
        return result

    def of_all(
        self,
        direct: Callable[[Solution, Marginals], Estimate],
        adaptive: Callable[[Solver, int], Any],
    ) -> Array:
        """The same for every variable, as ``(tables, n)``."""
        variables = np.broadcast_to(np.arange(self.n), (self._tables, self.n))
        return self._of_each(np.arange(self._tables), variables, direct, adaptive)

    @cached_property
    def mean(self) -> Array:
        """The means, as ``(tables, n)``."""
        return self.of_all(lambda _, m: m.mean, lambda s, k: s.marginal(k).mean())

    @cached_property
    def var(self) -> Array:
        """The variances, as ``(tables, n)``."""

        def direct(_: Solution, marginals: Marginals) -> Estimate:
            var, error = marginals.variance
            return var, error / LOOSE

        return self.of_all(direct, lambda s, k: s.marginal(k).central_moments()[0])

    @cached_property
    def log_masses(self) -> Array:
        """For a `Contest`, the log chance that each variable is the largest."""
        return self.of_all(lambda _, m: m.log_mass, _log_mass)

    def contributions(self) -> Array:
        """For a `Contest`, what each variable adds to the mean of the largest."""

        def direct(_: Solution, marginals: Marginals) -> Estimate:
            (log, error), (mean, more) = marginals.log_mass, marginals.mean
            # Each factor has the allowance of a result of its own.
            return np.exp(log) * mean, np.maximum(error, more)

        return self.of_all(direct, lambda s, k: np.exp(_log_mass(s, k)) * s.marginal(k).mean())

    def statistic(self, tables: Array, variables: Array, name: str | int) -> Array:
        """One of `Engine.marginal_statistic`, for one variable of each table."""
        if name in ("mean", "var") and self._tables > 1 and len(tables) > self._tables:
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
            return value, error / LOOSE

        def adaptive(solver: Solver, k: int) -> Any:
            marginal = solver.marginal(k)
            if isinstance(name, int):
                return marginal.moment(name)
            if name in ("mean", "entropy"):
                return getattr(marginal, name)()
            return standardized(marginal.central_moments())

        return self._of_each(tables, variables, direct, adaptive)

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
            return error / allowance_of_log(np.maximum(solution.marginal_size[k, local], abs(log)))

        def on_meshes(solver: Solver, requests: Array) -> None:
            for k, places in paced(groups(variables[requests]), "the order is large"):
                some = requests[places]
                result[some] = adaptive(solver.marginal(k), x[some])

        prospects = self._router.prospects
        tried = on_grid if prospects.for_points(tables, variables) else None
        if not tried and not np.ptp(tables) and not np.ptp(variables):
            return adaptive(self._router.solver(tables[0]).marginal(variables[0]), x)
        points = prospects.landmarks(x) if at_x else None
        self._router.answer(tables, Job(tried, on_meshes, points=points))
        return result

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
