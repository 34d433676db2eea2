"""The members that return a distribution: effects, rates between levels, and thresholds."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import LevelIndex
from .._orders import Structure, structure
from .._tools import Array, quiet
from .crossing import Crossing
from .estimates import Estimates
from .joint import Joint, flat_tables
from .scalar.adapter import ScalarFamily
from .scalar.origin import Origin
from .seeded import Seeded
from .threshold import Threshold


class Questions(Seeded, Estimates):
    """A base class. A subclass sets `_joint`, which answers the questions."""

    __slots__ = ("_joint", "_kin")

    _joint: Joint
    _kin: tuple[object, Array]

    @property
    def _tables(self) -> tuple[object, Array]:
        """A token for the batch that its tables came from, and their places in that."""
        if not hasattr(self, "_kin"):
            self._kin = object(), flat_tables(self.batch_shape)
        return self._kin

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The shape of the batch of tables; ``()`` for one distribution."""
        return self._joint.batch_shape

    @property
    def _indexer(self) -> LevelIndex:
        """How to read arguments as floats, even where results have more digits."""
        return self._joint.indexer._replace(exact=False)

    def _structures(self) -> list[Structure]:
        return list(map(structure, self._joint.orders))

    def _places(self, x: ArrayLike | None, log: bool) -> Array:
        """Where the levels lie, for the arguments `x` and `log` of a call."""
        return self._joint.places(x, _arguments.flag(log, "log"))

    def _origin(self, name: str, title: str, kind: str, *details: Any) -> Origin:
        return Origin(name, title, self, self._indexer, kind, details)

    def _family(self) -> ScalarFamily:
        """The distributions of all the rates, as one family."""
        origin = self._origin(f"{type(self).__name__}_marginal", "the marginals of", "marginals")
        return ScalarFamily(self._joint.marginals, origin, self._random_state)

    @quiet
    def _comparison(self, name: str, first: int, second: int) -> ScalarFamily:
        """One of the `COMPARISONS` of two levels, with a case for each table."""
        orders, both = self._structures(), " and ".join(map(self._indexer.spell, (first, second)))
        if any(order.variables[first] == order.variables[second] for order in orders):
            where = " in a component of the mixture" * (len(orders) > 1)
            raise ValueError(f"{both} are tied or the same{where}, so their {name} is a constant")
        origin = self._origin(name, f"the {name} of {both} in", "contrast", name, first, second)
        return ScalarFamily(self._joint.comparison(name, first, second), origin, self._random_state)

    @quiet
    def _heights(self, at: Array, x: Array, log: bool) -> ScalarFamily:
        """The rates along the curve, with a case for each entry of `at`, batch included."""
        tables = np.broadcast_to(flat_tables(self.batch_shape), at.shape)
        scalar = self._joint.heights(tables.reshape(-1), at.ravel(), x, log)
        origin = self._origin("rate_at", "the rates along the curve of", "rate_at", at, x, log)
        return ScalarFamily(scalar, origin, self._random_state)

    def _reaching(self, name: str, crossing: Crossing, targets: Array, *more: Any) -> Threshold:
        title = f"the {name} at {np.array2string(targets)} of"
        origin = self._origin(name, title, name, targets, *more)
        return Threshold(crossing, origin, self._random_state, self._tables)

    @quiet
    def _threshold(self, rate: Array, x: Array, log: bool) -> Threshold:
        crossing = self._joint.crossing(flat_tables(self.batch_shape), rate, x, log)
        return self._reaching("threshold", crossing, rate, x, log)

    def _contrast(self, name: str, first: Hashable, second: Hashable) -> Any:
        family = self._comparison(name, *map(self._indexer.named, (first, second)))
        return family(flat_tables(self.batch_shape)[()])

    def difference(self, first: Hashable, second: Hashable) -> Any:
        """The distribution of ``X[first] - X[second]``.

        Parameters
        ----------
        first, second : label or int
            Two levels that are not tied, under any hypothesis of a mixture. They are labels if
            there are any, even integer ones, and otherwise positions.

        Returns
        -------
        scipy.stats.rv_continuous, frozen
            It broadcasts against `batch_shape`. Its `cdf` and `sf` are integrals, within 1e-10 at
            ordinary counts. It has no `entropy`, `expect` or `fit`.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> arms = ordered_beta(1, 1, labels=["A", "B"], order=[])
        >>> print(f"{arms.difference('B', 'A').sf(0.5):.8f}")
        0.12500000
        """
        return self._contrast("difference", first, second)

    def ratio(self, first: Hashable, second: Hashable) -> Any:
        """The distribution of ``X[first] / X[second]``: the lift, or the relative risk.

        Parameters
        ----------
        first, second : label or int
            Two levels that are not tied, under any hypothesis of a mixture. They are labels if
            there are any, even integer ones, and otherwise positions.

        Returns
        -------
        scipy.stats.rv_continuous, frozen
            It broadcasts against `batch_shape`. Its `cdf` and `sf` are integrals, within 1e-10 at
            ordinary counts. It has no `entropy`, `expect` or `fit`.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> arms = ordered_beta(1, 1, labels=["A", "B"], order=[])
        >>> print(f"{arms.ratio('B', 'A').sf(2):.8f}")
        0.25000000
        """
        return self._contrast("ratio", first, second)

    def odds_ratio(self, first: Hashable, second: Hashable) -> Any:
        """The distribution of the odds of ``X[first]`` over those of ``X[second]``.

        Parameters
        ----------
        first, second : label or int
            Two levels that are not tied, under any hypothesis of a mixture. They are labels if
            there are any, even integer ones, and otherwise positions.

        Returns
        -------
        scipy.stats.rv_continuous, frozen
            It broadcasts against `batch_shape`. Its `cdf` and `sf` are integrals, within 1e-10 at
            ordinary counts. It has no `entropy`, `expect` or `fit`.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> arms = ordered_beta(1, 1, labels=["A", "B"], order=[])
        >>> print(f"{arms.odds_ratio('B', 'A').median():.8f}")
        1.00000000
        """
        return self._contrast("odds_ratio", first, second)

    @quiet
    def rate_at(self, at: ArrayLike, *, x: ArrayLike | None = None, log: bool = False) -> Any:
        """The distribution of the rate at any points, such as a dose that was not tried.

        Under `curve_prior`, this allows for the doubt about what the curve does between two
        levels. Under any other prior, straight lines join the levels' rates, so an interval
        between two levels may be too narrow. Absent levels are passed over.

        Parameters
        ----------
        at : array_like
            The points, which broadcast against `batch_shape`. Outside the levels, results are NaN.
        x : array_like, shape (n,), optional
            A distinct number for each level. The default is the labels if they are numbers, and the
            positions if there are none. Under `curve_prior`, the prior's own `x` comes before the
            positions, and `x` may have a row for each table of a batch.
        log : bool, optional
            Whether the way from one level to the next is measured in the log of `x`. A gap that
            starts at 0, a control, is still measured in `x` itself.

        Returns
        -------
        scipy.stats.rv_continuous, frozen
            It has the members of a `marginal`, and at a level it is that level's marginal. Its
            ``sample(size=4000, *, rng=None)`` gives `Draws` that are joint over the points.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> posterior = ordered_beta(1, 1, labels=[1, 2, 4]).update([1, 4, 9], trials=10)
        >>> posterior.rate_at([2, 3]).mean().round(3)
        array([0.427, 0.632])
        """
        points = self._indexer.per_table(at, "at")
        points = np.full(_arguments.with_batch(self.batch_shape, at=points.shape), points)
        family = self._heights(points, self._places(x, log), bool(log))
        return family(np.arange(points.size).reshape(points.shape)[()])

    @quiet
    def threshold(self, rate: ArrayLike, *, x: ArrayLike | None = None, log: bool = False) -> Any:
        """The distribution of the `x` at which the curve reaches a rate: the LD50, for one half.

        Parameters
        ----------
        rate : array_like
            Rates strictly between 0 and 1, which broadcast against `batch_shape`.
        x, log : optional
            As in `rate_at`. The order must make the curve rise along `x`, or fall.

        Returns
        -------
        object
            It has ``cdf``, ``sf``, ``ppf``, ``isf``, ``median``, ``interval`` and ``rvs``, with
            SciPy's signatures and probabilities within 1e-10. Its ``summary`` is a table for a
            paper, with the ratios between groups if it is given a ``reference``.

            The curve may reach the rate before
            the first level or after the last. So ``cdf`` at the least `x` is the chance of the one
            and ``sf`` at the largest that of the other, and further out both are NaN. A quantile or
            a draw beyond the levels is ``-inf`` or ``inf``.

        Examples
        --------
        >>> from orderedbeta_stats import ordered_beta
        >>> posterior = ordered_beta(1, 1, labels=[1, 2, 4]).update([1, 4, 9], trials=10)
        >>> print("{:.2f} to {:.2f}".format(*posterior.threshold(0.5).interval(0.9)))
        1.67 to 3.04
        """
        return self._threshold(self._fractions(rate, "rate"), self._places(x, log), bool(log))

    def _fractions(self, value: ArrayLike, name: str) -> Array:
        """An argument that lies strictly between 0 and 1, and broadcasts against the batch."""
        array = self._indexer.per_table(value, name)
        _arguments.require((array > 0) & (array < 1), array, name, "strictly between 0 and 1")
        _arguments.with_batch(self.batch_shape, **{name: array.shape})
        return array.copy()
