"""The distribution of the x at which a monotone curve reaches a rate."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Axis, Lookup
from .._tools import Array, RandomState, Seed, quiet
from .crossing import Crossing
from .frames import Dimension, batch_axes, frame, optional
from .scalar.origin import Origin
from .seeded import Seeded


class Threshold(Seeded):
    """The x at which the curve reaches a rate, as the method ``threshold`` returns it.

    Its methods broadcast against the tables and the rates. The curve may reach the rate before the
    first level or after the last, where the data say nothing more. A quantile or a draw there is
    ``-inf`` or ``inf``, and so there are no moments.
    """

    def __init__(
        self, crossing: Crossing, origin: Origin, seed: RandomState, tables: tuple[object, Array]
    ) -> None:
        """`tables` has a token for the batch that they came from, and the place of each in that."""
        self._crossing, self._origin, self._random_state = crossing, origin, seed
        self._token, self._places = tables
        self._cases: Array = np.arange(len(crossing.tables)).reshape(crossing.shape)

    def __repr__(self) -> str:
        return self._origin.describe()

    def __reduce__(self) -> tuple[Any, ...]:
        return self._origin.reduce(self._random_state)

    def __getattr__(self, name: str) -> Any:
        advice, kind = "", "threshold" if name.startswith("_") else self._origin.name
        if name in ("mean", "var", "std", "stats", "moment", "expect", "pdf", "entropy"):
            advice = ", since it may lie beyond the levels. Use `median`, `interval` or `cdf`"
        raise AttributeError(f"a {kind} has no {name!r}{advice}")

    def _read(self, value: ArrayLike, name: str) -> tuple[Array, Array, tuple[int, ...]]:
        """Each request's case and `value`, and the shape of the result."""
        array = self._origin.indexer.per_table(value, name)
        shapes = {"the threshold": self._cases.shape, f"`{name}`": array.shape}
        shape = _arguments.broadcast_shape(shapes)
        return np.broadcast_to(self._cases, shape).ravel(), np.full(shape, array).ravel(), shape

    @quiet
    def cdf(self, x: ArrayLike) -> Any:
        """The chance that it is at most `x`: at the least level, that it lies below the levels.

        It is NaN at a finite `x` outside the levels.
        """
        cases, at, shape = self._read(x, "x")
        return self._crossing.cdf(cases, at).reshape(shape)[()]

    @quiet
    def sf(self, x: ArrayLike) -> Any:
        """The chance that it exceeds `x`: at the largest level, that it lies above the levels.

        It is NaN at a finite `x` outside the levels.
        """
        cases, at, shape = self._read(x, "x")
        return self._crossing.cdf(cases, at, upper=True).reshape(shape)[()]

    @quiet
    def ppf(self, q: ArrayLike) -> Any:
        """The inverse of `cdf`. It is ``-inf`` or ``inf`` if it lies beyond the levels."""
        cases, tail, shape = self._read(q, "q")
        return self._crossing.ppf(cases, tail).reshape(shape)[()]

    @quiet
    def isf(self, q: ArrayLike) -> Any:
        """The inverse of `sf`. It is ``-inf`` or ``inf`` if it lies beyond the levels."""
        cases, tail, shape = self._read(q, "q")
        return self._crossing.ppf(cases, tail, upper=True).reshape(shape)[()]

    def median(self) -> Any:
        """The median."""
        return self.ppf(0.5)

    @quiet
    def interval(self, confidence: ArrayLike = 0.95) -> tuple[Any, Any]:
        """The equal-tailed interval with this probability. An end beyond the levels is infinite."""
        cases, level, shape = self._read(confidence, "confidence")
        if ((level < 0) | (level > 1)).any():
            raise ValueError("`confidence` must be between 0 and 1")
        low, high = self._crossing.interval(cases, level).reshape(2, *shape)
        return low, high

    @quiet
    def summary(self, confidence: float = 0.95, *, reference: Any = None) -> Any:
        """A table with a row for each table and rate. It needs pandas, the extra ``table``.

        Parameters
        ----------
        confidence : float, optional
            The probability inside each interval.
        reference : name or threshold, optional
            One of the tables, or a threshold from other data. Each threshold is divided by it,
            which gives the *relative potency*, or *resistance ratio*.

        Returns
        -------
        pandas.DataFrame
            The columns ``median``, ``lower`` and ``upper``; and ``below`` and ``above``, the
            chances that it lies below the least level or above the greatest. A `reference` adds
            ``ratio``, which is that of the medians, and ``ratio_lower`` and ``ratio_upper``. Those
            allow for every place at which a threshold beyond its levels may lie, so they may be 0
            or infinite.

        Examples
        --------
        >>> from orderedbeta_stats import Counts, curve_prior
        >>> dead = Counts([[1, 9, 30, 39], [0, 2, 12, 33]], trials=40, names=["lab", "field"])
        >>> lc50 = curve_prior(4).update(dead).threshold(0.5, x=[1, 2, 4, 8], log=True)
        >>> table = lc50.summary(reference="lab")
        >>> table[["median", "ratio", "ratio_lower", "ratio_upper"]].round(1)
               median  ratio  ratio_lower  ratio_upper
        lab       2.9    1.0          1.0          1.0
        field     5.1    1.8          1.2          2.7
        """
        optional("pandas", "summary", "table")
        tail, crossing, cases = _arguments.tail_of(confidence), self._crossing, self._cases.ravel()
        low, high = crossing.interval(cases, np.full(len(cases), 1 - 2 * tail))
        least, most = self._span()
        columns = {"median": np.ravel(self.median()), "lower": low, "upper": high}
        columns |= {"below": crossing.cdf(cases, least), "above": crossing.cdf(cases, most, True)}
        if reference is not None:
            columns |= self._ratios(reference, columns["median"], tail)
        return self._frame(columns)

    def _span(self) -> Array:
        """Two rows: the least level of each case, and the greatest."""
        kinks = [self._crossing.kinks(case)[[0, -1]] for case in range(self._cases.size)]
        return np.reshape(kinks, (-1, 2)).T

    def _reference(self, reference: Any) -> tuple["Threshold", Array]:
        """The threshold that holds the reference, and its case for each of these."""
        names, count = self._origin.indexer.names, self._places.size
        if not isinstance(reference, Threshold):
            if self._places.ndim != 1 or self._cases.shape[-1] != count:
                raise ValueError(
                    f"`reference` is {reference!r}, but only a batch with one axis has tables to "
                    "choose from. Pass a threshold from other data instead"
                )
            table = (names or Lookup(tuple(range(count)))).position(reference, "table name")
            return self, np.broadcast_to(self._cases[..., [table]], self._cases.shape).ravel()
        others, theirs = reference._cases, reference._origin.indexer.table_names
        if names and theirs and len(theirs) > 1:
            source = _arguments.match(Axis(theirs), names, "reference")
            others = others if source is None else others[..., source]
        try:
            others = np.broadcast_to(others, self._cases.shape).ravel()
        except ValueError:
            raise ValueError(
                f"the `reference` has the shape {others.shape}, which does not broadcast to the "
                f"shape {self._cases.shape} of this threshold"
            ) from None
        own = self._places.flat[self._crossing.tables]
        is_same = own == reference._places.flat[reference._crossing.tables[others]]
        if self._token is reference._token and is_same.any():
            raise ValueError(
                "the `reference` comes from the same curve, so the two are not independent. To "
                "compare the tables of one batch, pass the name of one as `reference`"
            )
        return reference, others

    def _ratios(self, reference: Any, medians: Array, tail: float) -> dict[str, Array]:
        base, others = self._reference(reference)
        if min(own._span().min(initial=0) for own in (self, base)) < 0:
            raise ValueError(
                "a ratio of thresholds needs an `x` that is not negative. If it is the log of a "
                "dose, pass the doses themselves as `x`, with log=True"
            )
        cases, divisors = self._cases.ravel(), np.ravel(base.median())[others]
        ratio = np.where(np.isfinite(medians + divisors), medians / divisors, np.nan)
        ends, rest = np.ones((2, len(cases))), (cases != others) | (base is not self)
        ends[:, rest] = self._crossing.ratios(cases[rest], base._crossing, others[rest], tail)
        return {"ratio": np.where(rest, ratio, 1), "ratio_lower": ends[0], "ratio_upper": ends[1]}

    def _frame(self, columns: dict[str, Array]) -> Any:
        """The rows go table by table. The rates are in the index, unless a batch has just one."""
        crossing, names = self._crossing, self._origin.indexer.table_names
        batch, order = self._places.shape, crossing.tables.argsort(kind="stable")
        axes = batch_axes(batch, names)
        shape = (*batch, len(order) // max(self._places.size, 1))
        columns = {name: values[order].reshape(shape) for name, values in columns.items()}
        title = "rate" if self._origin.name == "threshold" else "bmr"
        if batch and not np.ndim(self._origin.details[0]):
            return frame("summary", {name: v[..., 0] for name, v in columns.items()}, axes)
        table = frame("summary", columns, [*axes, Dimension(title)])
        table[title] = crossing.targets[order]
        return table.set_index(title, append=True).droplevel(-2)

    @quiet
    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        random_state: Seed = None,
        *,
        rng: Any = None,
    ) -> Any:
        """Exact, independent draws. As in SciPy, `size` is the whole shape of the result.

        In place of `random_state`, `rng` takes anything that `numpy.random.default_rng` takes.
        """
        shape = self._cases.shape if size is None else _arguments.sample_shape(size)
        source = _arguments.random_source(self._random_state, random_state, rng)
        try:
            cases = np.broadcast_to(self._cases, shape).ravel()
        except ValueError:
            raise ValueError(
                f"`size` is {shape}, but must end with the shape {self._cases.shape} of the tables "
                "and the rates"
            ) from None
        return self._crossing.draw(cases, source).reshape(shape)[()]
