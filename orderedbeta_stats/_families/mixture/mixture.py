"""The public mixture: weighted sums of the results of its components."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ... import _arguments
from ..._core import Distribution, Sampler, axes_of, frame
from ..._counts import Counts, Observed
from ..._order_test.opposition import warn_if_opposed
from ..._tools import Array, DataFrame, Seed, pickling, quiet, warn
from ..beta import bayes, empirical
from ..beta.frozen import ordered_beta_frozen
from ..beta.model.model import Model
from . import reading
from .flat_components import FlatComponents
from .joint import MixtureJoint
from .warnings import MixtureWarnings, warn_of_absence, warn_of_untried_levels
from .weights import choose, likeliest, log_bayes_factors, normalized

_INSTEAD = {
    "mode": "it may have several peaks, or no joint density. Use `median` or `mean`",
    "log_bayes_factor": (
        "a Bayes factor judges an order only if the two priors differ in nothing else. To ask "
        "whether counts contradict an order, use `order_test`, which needs no prior. To weigh "
        "rival orders, give each the same shapes in `ordered_beta`, with no smoothing, put them "
        "in an `ordered_beta_mixture`, and call `compare`"
    ),
}


class ordered_beta_mixture(Distribution):
    """A mixture of ordered beta distributions: rival hypotheses, or a robust prior.

    It is conjugate: after `update`, the weights are the posterior probabilities of the components.
    Probabilities and means are weighted averages of theirs, and quantiles and variances are those
    of the mixed distribution. The members that it shares with `ordered_beta_frozen` take the same
    arguments, and return floats. It has a joint density only if all its components have the same
    ties.

    Parameters
    ----------
    components : dict or sequence of ordered_beta_frozen or ordered_beta_mixture
        Distributions over the same levels, each with its own order and shapes. Labels are
        matched to those of the first. A mixture counts as one hypothesis.
    weights : array_like, shape (..., m), or dict, optional
        The prior weights, which are normalized. The default is equal ones.
    seed : None, int, numpy.random.Generator or numpy.random.RandomState, optional
        The default source of random numbers. None is NumPy's global state.

    Examples
    --------
    >>> from orderedbeta_stats import ordered_beta, ordered_beta_mixture
    >>> shapes = {"rises": "0 < 1 < 2", "peaks": "(0, 2) < 1", "flat": "0 = 1 = 2"}
    >>> priors = {name: ordered_beta([1, 1, 1], 1, order=h) for name, h in shapes.items()}
    >>> posterior = ordered_beta_mixture(priors).update([2, 9, 7], trials=20)
    >>> posterior.weights.round(3)
    array([0.374, 0.528, 0.098])
    """

    __module__ = "orderedbeta_stats"

    _joint: MixtureJoint
    _warnings = MixtureWarnings()

    @quiet
    def __init__(self, components: Any, weights: Any = None, *, seed: Seed = None) -> None:
        named = reading.components(components)
        self._keep(named, normalized(reading.log_weights(weights, named)), seed)
        inner = [dist for dist in named.values() if isinstance(dist, ordered_beta_mixture)]
        self._warnings = MixtureWarnings.of_hypotheses(dist._warnings for dist in inner)

    def _keep(
        self, named: reading.Components, logs: Array, seed: Seed, pool: FlatComponents | None = None
    ) -> ordered_beta_mixture:
        """Take over checked components. Any `pool` holds their leaves, and what those solved."""
        first = next(iter(named.values()))
        shapes = {"the components": first.batch_shape, "`weights`": logs.shape[:-1]}
        shape = _arguments.broadcast_shape(shapes)
        # One table serves a whole batch of weights as it is.
        if first.batch_shape not in ((), shape):
            named = {name: reading.spread(dist, shape, first.names) for name, dist in named.items()}
            pool = None
        self._named = named
        self._logs = _arguments.read_only(np.broadcast_to(logs, (*shape, len(named))).copy())
        self._leaves: list[Model] = [leaf for dist in named.values() for leaf in dist._leaves]
        of_leaves = [self._logs[..., [i]] + own._leaf_logs for i, own in enumerate(named.values())]
        pool = pool or FlatComponents(self._leaves)
        self._leaf_logs: Array = np.concatenate(of_leaves, axis=-1)
        self._joint = MixtureJoint(pool, self._leaf_logs)
        self._random_state = _arguments.random_state(seed, "seed")
        return self

    def _with(
        self, named: reading.Components, logs: Array, pool: FlatComponents | None = None
    ) -> ordered_beta_mixture:
        result = object.__new__(ordered_beta_mixture)._keep(named, logs, self._random_state, pool)
        result._warnings = self._warnings
        return result

    def _mapped(self, change: Callable[[Model], Model]) -> ordered_beta_mixture:
        """The mixture with the same weights, and this `change` made to each leaf."""
        named = {name: dist._mapped(change) for name, dist in self._named.items()}
        return self._with(named, self._logs)

    def __getattr__(self, name: str) -> NoReturn:
        message = f"a mixture has no {name!r}"
        if name in _INSTEAD:
            raise AttributeError(f"{message}; {_INSTEAD[name]}")
        is_frozen_only = not name.startswith("_") and hasattr(ordered_beta_frozen, name)
        raise AttributeError(message + "; each of its `components` has its own" * is_frozen_only)

    def __repr__(self) -> str:
        batch = f", batch_shape={self.batch_shape}" if self.batch_shape else ""
        names = _arguments.listed(list(self._named))
        return f"<ordered_beta_mixture of {names}, dim={self.dim}{batch}>"

    def __reduce__(self) -> tuple[Any, ...]:
        contents = self._named, self._logs, self._random_state, *self._warnings
        return pickling.reduce("mixture", *contents)

    def _selected(self, index: Any) -> ordered_beta_mixture:
        (logs,), _ = _arguments.select(index, [self._logs], self.names)
        if not self._leaves[0].batch_shape:
            return self._with(self._named, logs, self._joint.pool)
        return self._with({name: dist[index] for name, dist in self._named.items()}, logs)

    @property
    def components(self) -> Mapping[Hashable, ordered_beta_frozen | ordered_beta_mixture]:
        """The components, as a read-only mapping by name or position."""
        return MappingProxyType(self._named)

    @property
    def log_weights(self) -> Array:
        """The logs of the `weights`, which are finite where those underflow."""
        return self._logs.view()

    @property
    @quiet
    def weights(self) -> Array:
        """The probability of each component, as ``batch_shape + (m,)``."""
        return _arguments.read_only(np.exp(self._logs))

    def _by_component(self, values: Array) -> Iterator[tuple[Any, Array]]:
        """Each component, with its share of `values`, which have a last axis for the leaves."""
        stops = np.cumsum([len(dist._leaves) for dist in self._named.values()])
        return zip(self._named.values(), np.split(values, stops[:-1], axis=-1), strict=True)

    def _pooled(self, evidence: Array) -> Array:
        """The log evidence of each component, from that of each leaf."""
        weighted = (dist._leaf_logs + own for dist, own in self._by_component(evidence))
        return np.stack([np.logaddexp.reduce(logs, axis=-1) for logs in weighted], axis=-1)

    def _evidence(self, successes: Any, trials: Any, failures: Any) -> Array:
        """Each component's log probability of a caller's counts."""
        return self._pooled(self._joint.evidence(self._observe(successes, trials, failures)))

    def _updated(self, counts: Observed) -> ordered_beta_mixture:
        self._joint.check_counts(counts)
        pool = self._joint.pool.updated(counts)
        return self._reweighted(self._joint.pool.evidence(counts, pool), iter(pool.models), pool)

    def _reweighted(
        self, evidence: Array, posteriors: Iterator[Model], pool: FlatComponents | None = None
    ) -> ordered_beta_mixture:
        """The posterior, from the log `evidence` of each leaf and their `posteriors` in turn."""
        dists = [
            dist._reweighted(own, posteriors)
            if isinstance(dist, ordered_beta_mixture)
            else dist._with(next(posteriors))
            for dist, own in self._by_component(evidence)
        ]
        logs = normalized(self._logs + self._pooled(evidence))
        return self._with(dict(zip(self._named, dists, strict=True)), logs, pool)

    def _check_counts(self, counts: Observed) -> None:
        leaf, indexer = self._leaves[0], self._indexer
        if self._warnings.absence:
            warn_of_absence(indexer, counts)
            warn_of_untried_levels(leaf, counts)
        is_checked, decreasing = self._warnings.opposition, leaf.options.decreasing
        if not (is_checked and warn_if_opposed(leaf.order, decreasing, indexer, counts)):
            bayes.check_direction(self._leaves, counts)

    def _places(self, x: ArrayLike | None, log: bool) -> Array:
        if x is None and not self.labels and self._warnings.positions:
            warn(
                "the levels are taken to lie at their positions 0, 1, 2 and so on, and not at the "
                "`x` that `smooth_prior` was given, which only spaces the prior. Pass `x` to this "
                "call too, or make the doses the prior's labels"
            )
        return super()._places(x, log)

    def _sample(self, size: tuple[int, ...], sampler: Sampler) -> Array:
        if sampler.start is not None:
            raise ValueError(
                "a mixture takes no `start`, because a point that follows the order of one "
                "component may break that of another. Each starts from its own medians"
            )
        logs = self._logs.reshape(-1, len(self._named))
        chosen = choose(logs, slice(None), sampler.rng.random((int(np.prod(size)), len(logs))))
        result = np.empty((*chosen.shape, self.dim))
        for i, dist in enumerate(self._named.values()):
            if not (own := chosen == i).any():
                continue
            if not dist.batch_shape:
                result[own] = dist._sample((int(own.sum()),), sampler)
                continue
            most = int(own.sum(axis=0).max())
            draws = dist._sample((most,), sampler).reshape(-1, *result.shape[1:])
            result[own] = draws[own.cumsum(axis=0)[own] - 1, own.nonzero()[1]]
        return result.reshape(*size, *self.batch_shape, self.dim)

    @quiet
    def compare(
        self,
        successes: ArrayLike | Counts,
        *,
        trials: ArrayLike | None = None,
        failures: ArrayLike | None = None,
    ) -> DataFrame:
        """A table of the evidence for each hypothesis. It needs pandas, the extra ``table``.

        Returns
        -------
        pandas.DataFrame
            A row for each component (and table), with the columns ``prior``, ``log_evidence``,
            ``log_bayes_factor`` and ``posterior``. The factor is against the mixture of all the
            others, and is NaN if those have no weight.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta, ordered_beta_mixture
        >>> rivals = [ordered_beta([1, 1], 1, order=order) for order in ("0 < 1", "0 = 1")]
        >>> ordered_beta_mixture(rivals).compare([0, 1], trials=1).round(3)
           prior  log_evidence  log_bayes_factor  posterior
        0    0.5        -0.875             0.916      0.714
        1    0.5        -1.792            -0.916      0.286
        """
        evidence = self._evidence(successes, trials, failures)
        logs, evidence = np.broadcast_arrays(self._logs, evidence)
        columns = {
            "prior": np.exp(logs),
            "log_evidence": evidence,
            "log_bayes_factor": log_bayes_factors(logs, evidence),
            "posterior": np.exp(normalized(logs + evidence)),
        }
        names = self.names or (successes.names if isinstance(successes, Counts) else None)
        names = _arguments.names_for(logs.shape[:-1], names)
        axes = axes_of(logs.shape, names, tuple(self._named), "hypothesis")
        table = frame("compare", columns, axes)
        return table.set_axis(table.index.to_flat_index()) if len(axes) == 1 else table

    @quiet
    def empirical_bayes(
        self,
        successes: ArrayLike | Counts,
        *,
        trials: ArrayLike | None = None,
        failures: ArrayLike | None = None,
        shared: bool = False,
        bounds: tuple[float, float] | None = None,
        smoothing: bool = False,
    ) -> ordered_beta_mixture:
        """The same components, with the weights that are likeliest for a batch of tables.

        They estimate the share of each hypothesis among the tables, and may be exactly 0. It warns
        if the tables are too few, or the fit has not converged to 1e-6 in their mean log
        likelihood. The components stay as they are, so `shared`, `bounds` and `smoothing`, which
        say how to learn the shapes of one distribution, must keep their defaults.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta, ordered_beta_mixture
        >>> rivals = [ordered_beta([1, 1], 1, order=order) for order in ("0 < 1", "0 = 1")]
        >>> won = [[1, 9]] * 10 + [[5, 5]] * 40
        >>> ordered_beta_mixture(rivals).empirical_bayes(won, trials=10).weights.round(3)
        array([0.403, 0.597])
        """
        _arguments.refuse_batch(self.batch_shape, "`empirical_bayes`")
        asked = {"shared": shared, "bounds": bounds is not None, "smoothing": smoothing}
        if name := next((name for name, value in asked.items() if value), None):
            raise ValueError(
                f"`{name}` says how to learn shapes, but a mixture's `empirical_bayes` learns only "
                "its weights. For shapes, call the `empirical_bayes` of one `ordered_beta`"
            )
        evidence = self._evidence(successes, trials, failures)
        empirical.tables_to_learn_from(evidence.shape[:-1])
        weights = likeliest(evidence.reshape(-1, len(self._named)))
        return self._with(self._named, normalized(np.log(weights)))
