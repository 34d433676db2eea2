"""The public class of the curve prior and of its posteriors."""

from __future__ import annotations

import math
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from ... import _arguments, _orders
from ..._core import Distribution, Sampler, Threshold, flat_tables
from ..._counts import Observed
from ..._order_test.opposition import warn_if_opposed
from ..._tools import Array, Seed, pickling, quiet
from .joint import CurveJoint
from .rises import RISKS
from .tables import CurveTables
from .thresholds import BenchmarkDoses

_SUMMED = "it adds up all its shapes in one recursion. For a list of them, use `smooth_prior`"
_JUDGE = (
    "to ask whether counts contradict the order, use `order_test`. To weigh two priors, compare "
    "their `predictive_logpmf`"
)

# What to do in place of the members that other distributions have.
_INSTEAD = {
    **dict.fromkeys(("components", "weights", "log_weights"), _SUMMED),
    **dict.fromkeys(("compare", "log_bayes_factor"), _JUDGE),
    "empirical_bayes": (
        "its prior has no settings to learn. To learn a prior from many tables, use that of "
        "`smooth_prior` or `ordered_beta`"
    ),
    "mode": "it may have several peaks. Use `median` or `mean`",
}


class ordered_beta_curve(Distribution):
    """The distribution of a rising or falling curve of rates, as `curve_prior` returns it.

    `update` gives the posterior, which is of this class too. Its members speak of the levels: the
    doses, prices or grades at which there are counts. `rate_at`, `threshold` and `benchmark_dose`
    speak of the whole curve, and allow for the doubt about what it does between two levels.

    Probabilities are within 1e-10, and means within that share of their size. Contrasts and
    benchmark doses are within 1e-6. Draws are exact. ``docs/accuracy.rst`` has the whole contract.
    There is no joint density and no `probability`; each says what to use in its place.

    See Also
    --------
    curve_prior : The way to make one.

    Examples
    --------
    >>> from orderedbeta_stats import curve_prior
    >>> posterior = curve_prior([0, 10, 30, 100]).update([2, 5, 17, 41], trials=50)
    >>> posterior
    <ordered_beta_curve, dim=4>
    >>> posterior.mean().round(2)
    array([0.05, 0.1 , 0.34, 0.82])
    """

    __module__ = "orderedbeta_stats"

    _joint: CurveJoint

    def __init__(self, *_: Any, **__: Any) -> None:
        raise TypeError("an `ordered_beta_curve` is made by `curve_prior(levels)`, and by `update`")

    @classmethod
    def _of(cls, tables: CurveTables, seed: Seed) -> ordered_beta_curve:
        result = object.__new__(cls)
        result._joint = CurveJoint(tables)
        result._random_state = _arguments.random_state(seed, "seed")
        return result

    def __getattr__(self, name: str) -> NoReturn:
        advice = f"; {_INSTEAD[name]}" if name in _INSTEAD else ""
        raise AttributeError(f"a curve has no {name!r}{advice}")

    def __repr__(self) -> str:
        batch = f", batch_shape={self.batch_shape}" if self.batch_shape else ""
        return f"<ordered_beta_curve, dim={self.dim}{batch}>"

    def __reduce__(self) -> tuple[Any, ...]:
        tables = self._joint.tables
        labels, rising, *rest = tables.design
        design = pickling.stored(labels and tuple(labels), rising.tolist(), *rest)
        counts = tables.won, tables.lost, tables.absent, tables.names
        return pickling.reduce("curve", design, *counts, self._random_state)

    def _own_x(self) -> Array | None:
        return self._joint.tables.design.x

    def _knots(self, x: Array, log: bool) -> Array | None:
        chain = self._joint.tables.levels(0)
        if abs(np.sign(np.diff(x[chain])).sum()) < max(len(chain) - 1, 1):
            return None
        axis = self._joint.axes(x * 1.0, log)[0]
        return axis.points(np.arange(axis.last + 1.0))

    def _selected(self, index: Any) -> ordered_beta_curve:
        return self._of(self._joint.tables.select(index), self._random_state)

    def _updated(self, counts: Observed) -> ordered_beta_curve:
        return self._of(self._joint.tables.updated(counts), self._random_state)

    def _check_counts(self, counts: Observed) -> None:
        design = self._joint.tables.design
        if warn_if_opposed(self.order, design.decreasing, self._indexer, counts):
            return
        if design.labels and design.falling_labels:
            _orders.check_falling_labels(design.labels, design.decreasing, counts.won, counts.lost)

    def _sample(self, size: tuple[int, ...], sampler: Sampler) -> Array:
        if sampler.name != "inversion":
            raise ValueError(
                f"a curve has no sampler={sampler.name!r}. Use the default one, whose draws are "
                "exact and independent"
            )
        draws = self._joint.draws(math.prod(size), sampler.rng)
        np.clip(expit(draws, out=draws), *self._joint.tables.design.bounds, out=draws)
        return draws.reshape(*size, *self.batch_shape, self.dim)

    @quiet
    def benchmark_dose(
        self,
        bmr: ArrayLike = 0.1,
        *,
        risk: str = "extra",
        x: ArrayLike | None = None,
        log: bool = False,
    ) -> Threshold:
        """The distribution of the dose at which the curve has moved by `bmr` from its start.

        The *start* is the rate p at the least `x`, which is usually the control. The lower limit
        that regulators call the BMDL is ``ppf(0.05)``. For a falling curve, such as survival, this
        is the ECx: ``bmr=0.1`` gives the EC10.

        Parameters
        ----------
        bmr : array_like, optional
            The *benchmark response*: how far the curve must move, strictly between 0 and 1. It
            broadcasts against `batch_shape`.
        risk : {"extra", "added"}, optional
            With ``"extra"``, a rising curve must reach ``p + bmr * (1 - p)``, and a falling one
            ``p * (1 - bmr)``. With ``"added"``, they must reach ``p + bmr`` and ``p - bmr``.
        x, log : optional
            The dose at each level, and its scale between levels, as in `rate_at`.

        Returns
        -------
        object
            It has the members of a `threshold`, and its probabilities are within 1e-6. The curve
            may not move far enough within the levels. A quantile or a draw is then ``inf``.

        Notes
        -----
        ``bmr=0.5`` gives the LC50 corrected for control mortality, as by Abbott's formula. Before
        you publish a lower limit, read in ``docs/coverage.rst`` when it goes wrong.

        Examples
        --------
        >>> from orderedbeta_stats import curve_prior
        >>> posterior = curve_prior([0, 10, 30, 100]).update([2, 5, 17, 41], trials=50)
        >>> dose = posterior.benchmark_dose(0.1)
        >>> print(f"{dose.median():.1f}, with a lower limit of {dose.ppf(0.05):.1f}")
        16.9, with a lower limit of 7.6
        """
        sizes, risk = self._fractions(bmr, "bmr"), _arguments.choice(risk, "risk", tuple(RISKS))
        return self._benchmark_dose(sizes, self._places(x, log), bool(log), risk)

    @quiet
    def _benchmark_dose(self, bmr: Array, x: Array, log: bool, risk: str) -> Threshold:
        joint, which = self._joint, flat_tables(self.batch_shape)
        crossing = BenchmarkDoses(joint.tables, joint.axes(x, log), which, bmr, risk)
        return self._reaching("benchmark dose", crossing, bmr, x, log, risk)
