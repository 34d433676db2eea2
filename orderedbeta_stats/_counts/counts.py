"""The public `Counts`, and the reading of counts in any form for a distribution."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .. import _arguments
from .._arguments import Axis, ByName, FoundLabels, LevelIndex, Ranks, read_only
from .._tools import Array, Labels, pickling, quiet, warn
from . import cells, rows
from .cells import Cells
from .lookalikes import warn_of_totals

_MISSING = "raise", "untried", "absent"

# An error names up to this many tables.
_SHOWN = 3


class Counts:
    """An immutable table, or batch of tables, of successes and trials.

    Every call that takes counts also takes one of these as its first argument, with no `trials`.
    Labelled counts need a labelled distribution, and are matched to it.

    Parameters
    ----------
    successes : array_like, shape (..., n)
        What `ordered_beta_frozen.update` takes; and also NaN, masked arrays, and ragged lists,
        which are padded at the end.
    trials, failures : array_like, shape (..., n) or scalar
        Exactly one of the two. Frames are aligned on their rows and columns.
    labels, names : sequence, optional
        The names of the levels and of the tables. The default is a frame's columns and rows.
    missing : {"raise", "untried", "absent"}, optional
        What a cell without data is. An *untried* level exists and has no trials, so it learns
        from its neighbours. An *absent* one is not in that table, which gives what it would give
        without it.

    Raises
    ------
    ValueError
        If a count is impossible, if a cell is missing and `missing` is "raise", or if a table has
        no level left.

    Examples
    --------
    >>> from orderedbeta_stats import Counts, ordered_beta
    >>> tests = Counts([[40, 52], [40, 52, 45]], trials=1000, missing="absent")
    >>> ordered_beta([1, 1, 1], 1, order=[]).update(tests).argmax_pmf().round(3)
    array([[0.101, 0.899, 0.   ],
           [0.066, 0.721, 0.213]])
    """

    __module__ = "orderedbeta_stats"
    __slots__ = ("_cells",)
    _cells: Cells

    @quiet
    def __init__(
        self,
        successes: Any,
        *,
        trials: Any = None,
        failures: Any = None,
        labels: Any = None,
        names: Any = None,
        missing: str = "raise",
    ) -> None:
        given = _arguments.counted(successes, trials, failures)
        missing = _arguments.choice(missing, "missing", _MISSING)
        self._keep(_settled(cells.read(given, labels, names), missing))
        _arguments.warn_of_proportions(np.nan_to_num(self.successes), np.nan_to_num(self.trials))

    @classmethod
    @quiet
    def from_rows(
        cls,
        data: Any,
        *,
        level: Hashable | list[Hashable] | None,
        successes: Hashable,
        trials: Hashable | None = None,
        failures: Hashable | None = None,
        by: Hashable | list[Hashable] | None = None,
        levels: Any = None,
        missing: str = "raise",
        cluster: Hashable | list[Hashable] | bool | None = None,
        weights: Hashable | None = None,
    ) -> Counts:
        """Add up a long table, with a row for each subject or cell.

        Levels and tables come in the order of their categories, or else sorted. Text levels come
        in an order that agrees with every table's rows; failing that, all text comes as it first
        appears. Blank rows, and categories that no row has, are left out.

        Parameters
        ----------
        data : pandas, polars or Arrow table, or dict of columns
            The rows. The other arguments name its columns.
        level : name, list of names, or None
            With a list, the labels are tuples. With None, each row of a table is a level.
        successes : name
            Without `trials` or `failures`, each row is one trial, and this holds 0 and 1 or
            booleans.
        trials, failures : name, optional
            At most one of the two. `trials` may also be one number for every row.
        by : name or list of names, optional
            What tells the tables of a batch apart.
        levels : sequence, optional
            The labels, in order. Any other value is an error, and one that a table lacks is a
            missing cell.
        missing : {"raise", "untried", "absent"}, optional
            As in `Counts`. Unless it is "raise", rows with an empty count are left out.
        cluster : name, list of names, or bool, optional
            The column that names each row's litter, tank or other *cluster*; or True if each row is
            one. Trials in a cluster tend to be alike, so they say less than independent ones. The
            counts are then divided by their `design_effect`, which widens every interval. A name
            that occurs at two levels counts as two clusters. False adds up the rows in silence.
        weights : name, optional
            A column that says how many times each row counts, within its cluster. It cannot be
            combined with ``cluster=True``.

        Returns
        -------
        Counts
            One table, or a batch with `names` if `by` is given.

        Warns
        -----
        RuntimeWarning
            If `cluster` is not given, and the rows of a level differ plainly more than chance
            allows. Also if there are too few clusters to estimate the design effect.

        Examples
        --------
        >>> from orderedbeta_stats import Counts
        >>> rows = {"dose": [20, 10, 20, 10, 20], "cured": [1, 0, 1, 1, 0]}
        >>> counts = Counts.from_rows(rows, level="dose", successes="cured")
        >>> counts.labels, counts.successes, counts.trials
        ((10, 20), array([1., 2.]), array([2., 3.]))

        Here each row is a tank of 20 fish. The 60 fish at a dose say less than 8 lone fish would.
        The correction is adapted from Rao and Scott (1992), whose design effect here is about 4.
        Ours is larger, to allow for the doubt about an estimate from so few tanks.

        >>> tanks = {"dose": [0, 0, 0, 5, 5, 5], "dead": [0, 5, 1, 6, 15, 10]}
        >>> counts = Counts.from_rows(
        ...     tanks, level="dose", successes="dead", trials=20, cluster=True
        ... )
        >>> counts.design_effect.round(1), counts.trials.round(1)
        (array([8., 8.]), array([7.5, 7.5]))
        """
        counted = {"successes": successes}
        if trials is not None or failures is not None:
            counted = _arguments.counted(successes, trials, failures)
        missing = _arguments.choice(missing, "missing", _MISSING)
        labels = _listed_levels(levels)
        found = rows.read(data, level, counted, by, missing == "raise", labels, cluster, weights)
        won, total, *rest, effects = _settled(found, missing)
        if effects is not None:
            won, total = won / effects, total / effects
        return cls._of(won, total, *rest, effects)

    @classmethod
    def _of(cls, *contents: Any) -> Counts:
        result = object.__new__(cls)
        result._keep(Cells(*contents))
        return result

    def _keep(self, kept: Cells) -> None:
        for array in kept.successes, kept.trials, *(kept.factors or ()):
            read_only(array)
        object.__setattr__(self, "_cells", kept)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("counts are immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("counts are immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        won, trials, labels, names, factors, effects = self._cells
        found = (labels.doubt, labels.rows) if isinstance(labels, FoundLabels) else ()
        stored = factors and [(factor.tolist(), factor.dtype.name) for factor in factors]
        rest = labels and tuple(labels), names, stored, effects, *found
        return pickling.reduce("counts", won, trials, *rest)

    def __repr__(self) -> str:
        batch = " by ".join(map(str, self.batch_shape))
        size = f"{batch} tables" if batch else "one table"
        labels = f": {_arguments.listed(self.labels)}" if self.labels else ""
        return f"<Counts: {size} of {self.dim} levels{labels}>"

    def __getitem__(self, index: Any) -> Counts:
        """The tables that a NumPy index of `batch_shape` selects."""
        won, trials, labels, names, factors, effects = self._cells
        arrays = [won, trials] + ([] if effects is None else [effects])
        (won, trials, *rest), names = _arguments.select(index, arrays, names)
        return self._of(won, trials, labels, names, factors, *rest)

    __iter__ = None  # Indexing alone would make it iterable, and one table would look empty.

    @property
    def loc(self) -> ByName:
        """Select tables by name: ``counts.loc["north"]``, or with a list of names."""
        return ByName(self, self.names)

    @property
    def successes(self) -> Array:
        """The successes, as a read-only array with NaN at absent levels."""
        return self._cells.successes.view()

    @property
    def trials(self) -> Array:
        """The trials, in the same form."""
        return self._cells.trials.view()

    @property
    def design_effect(self) -> Array:
        """By what factor clusters raise the variance at each level. It is 1 without clusters.

        `successes` and `trials` have been divided by it, so multiply by it for the raw counts.
        """
        effects = self._cells.effects
        return np.broadcast_to(1.0 if effects is None else effects, self.successes.shape)

    @property
    def labels(self) -> Labels | None:
        """The names of the levels, or None."""
        return self._cells.labels

    @property
    def names(self) -> Labels | None:
        """The names of the tables, or None."""
        return self._cells.names

    @property
    def dim(self) -> int:
        """The number of levels, ``n``."""
        return self.successes.shape[-1]

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The shape of the batch of tables; ``()`` for one."""
        return self.successes.shape[:-1]

    @property
    def factors(self) -> tuple[Array, ...]:
        """Each column of the levels, for ``orders.monotone(*counts.factors)``.

        An ordered categorical is given by the ranks of its categories.
        """
        labels: Any = self.labels or range(self.dim)
        several = all(isinstance(label, tuple) and len(label) == len(labels[0]) for label in labels)
        known = self._cells.factors
        is_split = several and (not known or known[1:])
        columns = list(zip(*labels, strict=True)) if is_split else [labels]
        if not known:
            return tuple(map(rows.as_factor, columns))
        pairs = zip(known, columns, strict=True)
        return tuple(Ranks.of(own, part) if own.dtype.kind == "i" else own for own, part in pairs)


def _listed_levels(levels: Any) -> Labels | None:
    """The checked argument `levels` of `Counts.from_rows`."""
    labels = _arguments.check_labels(levels, "levels")
    if labels == ():
        raise ValueError("`levels` is empty. List every level in order, or leave `levels` out")
    if labels and (doubt := _arguments.against_own_order(levels)):
        warn(
            f"`levels` puts the levels in the order {_arguments.listed(labels)}, but {doubt}. For "
            "their own order, leave `levels` out. If this one is meant, pass it as a list"
        )
    return labels


def _settled(given: Cells, missing: str) -> Cells:
    """Possible counts, with 0 at the untried levels and NaN at the absent ones."""
    won, trials, labels, names, *_ = given

    def cell(flags: Array, table: int) -> tuple[str, int]:
        place = table * won.shape[-1] + int(flags.reshape(-1, won.shape[-1])[table].argmax())
        index = [int(i) for i in np.unravel_index(place, won.shape)]
        return f"{index}{_arguments.called(index, won.shape, [names, labels])}", place

    bad = (won < 0) | (trials < 0) | (won > trials) | np.isinf(won) | np.isinf(trials)
    if len(tables := np.flatnonzero(bad.any(axis=-1))):
        shown = "; ".join(
            f"{name} has {won.flat[place]:g} successes in {trials.flat[place]:g} trials"
            for name, place in (cell(bad, table) for table in tables[:_SHOWN])
        )
        raise ValueError(
            f"{len(tables):,} {'row of counts is' if len(tables) == 1 else 'rows of counts are'} "
            f"impossible. Successes must be from 0 to the trials, but {shown}"
        )
    holes = np.isnan(won + trials)
    if missing == "raise" and len(tables := np.flatnonzero(holes.any(axis=-1))):
        raise ValueError(
            f"the cell {cell(holes, tables[0])[0]} has no data, the first of {holes.sum():,}. Pass "
            "missing='untried' if such a level exists and had no trials, or missing='absent' if "
            "its table has no such level"
        )
    if missing == "absent":
        _arguments.refuse_empty_tables(holes, names)
    won[holes] = trials[holes] = np.nan if missing == "absent" else 0
    warn_of_totals(won, trials, labels, "level")
    warn_of_totals(won.T, trials.T, names, "table")
    return given


class Observed(NamedTuple):
    """Counts that broadcast against a distribution's shapes, with 0 at any `absent` levels."""

    won: Array
    lost: Array
    absent: Array | None = None
    names: Labels | None = None


def observe(successes: Any, trials: Any, failures: Any, indexer: LevelIndex) -> Observed:
    """The arguments of any call that takes counts."""
    if not isinstance(successes, Counts):
        return Observed(*_arguments.counts(successes, trials, failures, indexer))
    if trials is not None or failures is not None:
        raise TypeError("`Counts` hold their own trials: pass neither `trials` nor `failures`")
    both, labels, names = np.array(successes._cells[:2]), successes.labels, successes.names
    if labels is not None:
        if indexer.labels is None:
            raise ValueError(
                f"the counts have the labels {_arguments.listed(labels)}, but the distribution has "
                "none to match them to. Give it the labels, as in curve_prior(counts.labels), "
                "smooth_prior(counts.labels) or ordered_beta(1, 1, labels=counts.labels)"
            )
        both = both[..., _arguments.match(Axis(labels), indexer.labels, "counts")]
    elif successes.dim != indexer.n:
        raise ValueError(
            f"the counts have {successes.dim} levels, but the distribution has {indexer.n}. The "
            f"prior sets the number of levels: write {_arguments.prior_of_size(successes.dim)}"
        )
    if names is not None and indexer.names is not None and names != indexer.names.labels:
        both = both[:, _arguments.match(Axis(names), indexer.names, "counts.names")]
    absent = np.isnan(both[0])
    won, total = np.nan_to_num(both)
    if indexer.absent is not None:
        _arguments.with_batch(indexer.absent.shape[:-1], counts=won.shape[:-1])
        won, total = np.where(indexer.absent, 0, won), np.where(indexer.absent, 0, total)
    won, total = (_arguments.reals(side, "counts", indexer.exact) for side in (won, total))
    return Observed(won, total - won, absent if absent.any() else None, names)
