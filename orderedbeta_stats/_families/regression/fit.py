"""The result of `monotone_regression`, and the questions that it answers."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _arguments
from ..._arguments import LevelIndex, Lookup
from ..._core import Dimension, Draws, DrawsInBlocks, Effect, Origin, Source, Threshold, flat_tables
from ..._tools import Array, DataFrame, Index, Labels, pickling, quiet, warn
from .cells import Cells
from .columns import Predictor, encode, is_single, row_labels
from .curves import curves
from .surfaces import Surfaces
from .thresholds import DrawnCrossing

# A column with more values than this has its effect at so many quantiles.
_MOST_VALUES = 50


class MonotoneFit:
    """A rate that is monotone in several factors, as `monotone_regression` returns it.

    It holds random draws of the whole surface, so all its results are simulated, and good to two or
    three digits. Results of one fit may be combined with one another.

    Examples
    --------
    >>> from orderedbeta_stats import monotone_regression
    >>> tests = {"dose": [1, 2, 4, 8] * 2, "sex": list("FFFFMMMM")}
    >>> tests["dead"] = [0, 2, 6, 13, 3, 9, 15, 19]
    >>> fit = monotone_regression(
    ...     tests, successes="dead", trials=20, increasing="dose", groups="sex", rng=0
    ... )
    >>> fit
    <MonotoneFit of 8 cells by 'dose', 'sex': 2000 simulated draws>
    >>> fit.threshold(0.5).median().round()
    array([6., 2.])
    """

    __module__ = "orderedbeta_stats"

    _cells: Cells
    _surfaces: Surfaces
    _source: Source
    _heterogeneity: float
    #: The numbers of the rows that were given, and any labels of those.
    _rows: tuple[Array, Labels | None]

    def __init__(self, *_: Any, **__: Any) -> None:
        raise TypeError("a `MonotoneFit` is made by `monotone_regression`")

    @classmethod
    def _of(
        cls,
        cells: Cells,
        surfaces: Surfaces,
        source: Source,
        heterogeneity: float,
        rows: tuple[Array, Labels | None],
    ) -> MonotoneFit:
        self = object.__new__(cls)
        self._cells, self._surfaces, self._source = cells, surfaces, source
        self._heterogeneity, self._rows = heterogeneity, rows
        return self

    def __repr__(self) -> str:
        names = ", ".join(repr(own.name) for own in self._cells.predictors)
        count = len(self._cells.x)
        return f"<MonotoneFit of {count} cells by {names}: {self._size} simulated draws>"

    def __reduce__(self) -> tuple[Any, ...]:
        predictors, *counts = self._cells
        contents = [pickling.stored(*own) for own in predictors], pickling.stored(*counts)
        rest = tuple(self._source), self._heterogeneity, *self._rows
        return pickling.reduce("fit", *contents, pickling.stored(*self._surfaces.terms), *rest)

    @property
    def _size(self) -> int:
        return len(self._surfaces.terms.size)

    @property
    def heterogeneity(self) -> float:
        """The factor by which the counts were divided, because the cells scatter; usually 1."""
        return self._heterogeneity

    def _column(self, name: Any, argument: str) -> int:
        names = [own.name for own in self._cells.predictors]
        if _arguments.plain(name) not in names:
            raise ValueError(
                f"`{argument}` is {name!r}, but the fit has the columns {_arguments.listed(names)}"
            )
        return names.index(name)

    def _drawn(self, x: Array, labels: Labels | None) -> Draws:
        def compute(some: Index) -> Array:
            return quiet(self._surfaces.rates)(x[some])

        return DrawsInBlocks(compute, self._size, len(x), Dimension("row", labels), self._source)

    @quiet
    def rate_at(self, rows: Any = None) -> Draws:
        """The rate for each row of a table, such as a new patient.

        Parameters
        ----------
        rows : pandas, polars or Arrow table, or dict of columns, optional
            It needs every column of the model. The default is the rows that were fitted.

        Returns
        -------
        Draws
            The rates. A row that is beyond the range of a factor, or has an empty value, gets NaN.
            An unknown group is an error.
        """
        if rows is None:
            return self._drawn(*self._rows)
        return self._drawn(encode(self._cells.predictors, rows), row_labels(rows))

    @quiet
    def effect(self, column: Any, at: Any = None) -> Draws:
        """The mean rate over all the trials, had each of them had a given value of one column.

        The other columns stay as they were, so this is the column's effect adjusted for those.

        Parameters
        ----------
        column : name
            A factor, a free column or a column of groups.
        at : value or sequence, optional
            The default is the column's values, or 50 quantiles if it has more.

        Returns
        -------
        Draws
            The mean rates, labelled by the values. One beyond the column's range is NaN.
        """
        place = self._column(column, "column")
        values, labels = self._cells.values(place, _MOST_VALUES)
        if at is not None:
            labels = tuple(map(_arguments.plain, [at] if is_single(at) else at))
            values = self._cells.predictors[place].encode(list(labels))
        rates = self._surfaces.mean_rates(self._cells.x, self._cells.trials, place, values)
        result = Draws._of(rates, [Dimension(str(column), labels)], self._source)
        return result[0] if at is not None and is_single(at) else result

    @quiet
    def summary(self, confidence: float = 0.95) -> DataFrame:
        """How much each column matters. It needs pandas, the extra ``table``.

        Returns
        -------
        pandas.DataFrame
            The columns of `Draws.summary`. Each factor has a row, with the change in `effect` from
            its least value to its greatest. Each group but the first has a row, such as
            ``"sex: M - F"``, with its difference from the first.
        """
        changes, titles = [], []
        for own in self._cells.predictors:
            if own.role == "groups":
                rates = self.effect(own.name).values
                titles += [f"{own.name}: {label} - {own.labels[0]}" for label in own.labels[1:]]
            elif own.role != "free":
                rates = self.effect(own.name, [own.labels[0], own.labels[-1]]).values
                titles.append(own.name)
            if own.role != "free":
                changes.append(rates[:, 1:] - rates[:, :1])
        axes = [Dimension("column", tuple(titles))]
        return Draws._of(np.hstack(changes), axes, self._source).summary(confidence)

    @quiet
    def threshold(self, rate: ArrayLike, *, along: Any = None, at: Any = None) -> Threshold:
        """The value of one factor at which the rate is reached: the LC50, for one half.

        Parameters
        ----------
        rate : array_like
            Rates strictly between 0 and 1. They broadcast against the rows of `at` and the groups.
        along : name, optional
            The factor. It may be left out if there is only one.
        at : table or dict, optional
            The values of the other columns. A column of groups that it lacks gives a result for
            each group.

        Returns
        -------
        object
            It has the members of `ordered_beta_curve.threshold`, from the draws of this fit. With
            ``summary(reference=...)`` it gives the ratios between groups.
        """
        return self._reach(rate, "rate", along, at, None)

    @quiet
    def benchmark_dose(
        self, bmr: ArrayLike = 0.1, *, risk: str = "extra", along: Any = None, at: Any = None
    ) -> Threshold:
        """The value of one factor at which the rate has moved by `bmr` from its start.

        The start is the rate at the factor's least value. `bmr` and `risk` are as in
        `ordered_beta_curve.benchmark_dose`, and the rest as in `threshold`.
        """
        risk = _arguments.choice(risk, "risk", ("extra", "added"))
        return self._reach(bmr, "bmr", along, at, risk)

    def _effects(self, columns: Any, by: Any) -> dict[Any, list[Effect]]:
        predictors, split = self._cells.predictors, None if by is None else self._column(by, "by")
        if columns is None:
            columns = [own.name for own in predictors if own.role != "groups" and own.name != by]
        columns = [columns] if is_single(columns) else columns
        places = [self._column(name, "columns") for name in columns]
        if not places or split in places:
            raise ValueError("`columns` must name at least one column, and not that of `by`")
        return {predictors[i].name: curves(self._cells, self._surfaces, i, split) for i in places}

    def _along(self, along: Any) -> int:
        predictors = self._cells.predictors
        factors = [own.name for own in predictors if own.role in ("increasing", "decreasing")]
        if along is None and len(factors) == 1:
            along = factors[0]
        if _arguments.plain(along) not in factors:
            raise ValueError(
                f"`along` must be one of the factors {_arguments.listed(factors)}, but is {along!r}"
            )
        own = predictors[column := self._column(along, "along")]
        if own.kind != "number":
            unit = {
                "category": "positions 0, 1, 2 and so on",
                "date": "days since 1970",
                "duration": "days",
            }
            warn(f"the column {along!r} holds no numbers, so the result is in {unit[own.kind]}")
        return column

    def _fixed(self, column: int, at: Any) -> tuple[Array, Labels | None, bool]:
        """The rows of `at` with each group that it lacks, their names, and if they are a batch."""
        predictors = self._cells.predictors
        has = [] if at is None else _arguments.columns_of(at)
        others = [i for i in range(len(predictors)) if i != column]
        given = [i for i in others if predictors[i].name in has]
        lacking = [i for i in others if i not in given]
        if unfixed := [predictors[i].name for i in lacking if predictors[i].role != "groups"]:
            raise ValueError(
                f"the result depends on {_arguments.listed(unfixed)}, so `at` must fix that, as in "
                f"at={{{unfixed[0]!r}: [...]}}"
            )
        fixed = encode([predictors[i] for i in given], at) if given else np.empty((1, 0))
        groups = list(product(*(predictors[i].levels for i in lacking)))
        x = np.full((len(fixed) * len(groups), len(predictors)), predictors[column].levels[0])
        x[:, given], x[:, lacking] = fixed.repeat(len(groups), axis=0), groups * len(fixed)
        for i in given:
            low, high = predictors[i].levels[[0, -1]]
            if not ((x[:, i] >= low) & (x[:, i] <= high)).all():
                ends = " to ".join(repr(predictors[i].labels[end]) for end in (0, -1))
                raise ValueError(
                    f"`at` must keep the column {predictors[i].name!r} within its range, {ends}"
                )
        named = [i for i in given if np.ptp(x[:, i])] + lacking or given
        names = [tuple(_label(predictors[i], row[i]) for i in named) for row in x]
        flat = tuple(name[0] if len(name) == 1 else name for name in names)
        is_one_point = isinstance(at, dict) and all(map(is_single, at.values()))
        is_batch = bool(lacking) or (bool(given) and not is_one_point)
        return x, flat if is_batch and len(set(flat)) == len(flat) else None, is_batch

    def _reach(
        self, targets: ArrayLike, name: str, along: Any, at: Any, risk: str | None
    ) -> Threshold:
        x, names, is_batch = self._fixed(column := self._along(along), at)
        sizes = LevelIndex(1, names=Lookup(names) if names else None).per_table(targets, name)
        _arguments.require((sizes > 0) & (sizes < 1), sizes, name, "strictly between 0 and 1")
        shapes = {"the groups and `at`": (len(x),) * is_batch, f"`{name}`": sizes.shape}
        _arguments.broadcast_shape(shapes)
        return self._threshold(sizes.copy(), x if is_batch else x[0], column, names, risk)

    @quiet
    def _threshold(
        self, targets: Array, x: Array, column: int, names: Labels | None, risk: str | None
    ) -> Threshold:
        tables, name = flat_tables(x.shape[:-1]), "threshold" if risk is None else "benchmark dose"
        rows = np.atleast_2d(x)
        crossing = DrawnCrossing(self._surfaces, self._source, rows, column, tables, targets, risk)
        title = f"the simulated {name} at {np.array2string(targets)} of"
        indexer = LevelIndex(1, names=Lookup(names) if names else None)
        details = targets, x, column, names, risk
        origin = Origin(name, title, self, indexer, "fit threshold", details)
        seed = _arguments.random_state(None, "seed")
        return Threshold(crossing, origin, seed, (object(), tables))


def _label(predictor: Predictor, number: float) -> Any:
    """The value that has this number, or else the number itself."""
    if predictor.kind == "category":
        return predictor.categories[int(number)]
    place = int(predictor.levels.searchsorted(number))
    return predictor.labels[place] if predictor.levels[place] == number else float(number)
