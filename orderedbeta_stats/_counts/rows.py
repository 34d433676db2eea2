"""Long tables, with a row for each subject or cell, added up into cells."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._arguments import (
    MOST_LEVELS,
    FoundLabels,
    categories,
    listed,
    plain,
    warn_of_proportions,
    warn_of_weights,
)
from .._tools import Array, Labels
from .cells import Cells
from .clusters import Units, design_effects, warn_if_clustered
from .columns import Columns, codes_of, numbers_of
from .levels import as_found, as_listed
from .lookalikes import check_spellings

# An error names up to this many rows.
_SHOWN = 3

# More cells than this would take gigabytes.
_MOST_CELLS = 2 * 10**8

#: What to advise for an empty key, and for an empty count; or None, if such a row is no error. If
#: an empty key is none, all rows with an empty value are left out.
Ways = tuple[str | None, str | None]


class _Key(NamedTuple):
    """Each row's place among the `values`; and for each column, what puts those in order."""

    codes: Array
    values: list[Any]
    factors: tuple[Array, ...]
    doubt: str | None = None  # Why the order of the values may be an accident.


class Column(NamedTuple):
    """A column as it was `given`, and each row's place among its distinct `values`."""

    given: Any
    codes: Array
    values: list[Any]


class Rows(NamedTuple):
    """A long table, of which some rows are `kept`. The `columns` have all rows, the rest those."""

    columns: dict[Any, Column]
    kept: Array
    won: Array
    trials: Array
    times: Array
    #: A number for each row's cluster; or else True, False or None.
    clusters: Any
    #: The names of the columns of counts.
    counted: list[Any]


def read_rows(
    data: Any, keys: list[Any], counted: Mapping[str, Any], cluster: Any, weights: Any, ways: Ways
) -> Rows:
    """The columns that `keys` names, and the counts. Impossible counts are not yet refused."""
    table, cluster = Columns(data), plain(cluster)
    if cluster is True and weights is not None:
        raise ValueError(
            "`weights` cannot be combined with cluster=True, because a row that counts twice could "
            "be two clusters or one of twice the size. If the weights count clusters, repeat each "
            "row that many times. If they count within a cluster, pass its column as `cluster`"
        )
    litters = [] if isinstance(cluster, bool) else names_in(cluster)
    if isinstance(cluster, list) and not cluster:
        raise ValueError(
            "`cluster` is an empty list, which names no clusters. Pass their column, True if each "
            "row is one, or False to add up the rows"
        )
    given = {name: table[name] for name in keys + litters}
    columns = {name: Column(column, *codes_of(column)) for name, column in given.items()}
    each = _trials_of_each_row(table, counted.get("trials"))
    names = list(counted.values())[: None if each is None else 1]
    counts = {name: numbers_of(table[name], name, len(counted) == 1) for name in names}
    if weights is not None:
        counts[weights] = numbers_of(table[weights], weights, False)
        if weights in names:
            raise ValueError(f"the column {weights!r} cannot hold both counts and `weights`")
    holes = {name: column.codes < 0 for name, column in columns.items()}
    holes |= {name: np.isnan(values) for name, values in counts.items()}
    rows = _filled_rows(holes, set(columns), ways)

    won, *rest = (counts[name][rows] for name in names)
    trials = rest[0] if rest else np.full(len(rows), 1.0 if each is None else each)
    trials = trials + won if "failures" in counted else trials
    times = np.ones(len(rows))
    if weights is not None:
        times = _checked_weights(counts[weights][rows], rows, weights)
        warn_of_weights(times, won / trials, f"the `weights` in the column {weights!r}")
    clusters = (
        _cluster_codes({name: columns[name] for name in litters}, rows) if litters else cluster
    )
    return Rows(columns, rows, won, trials, times, clusters, names)


def read(
    data: Any,
    level: Any,
    counted: Mapping[str, Any],
    by: Any,
    strict: bool,
    labels: Labels | None,
    cluster: Any,
    weights: Any,
) -> Cells:
    """See `Counts.from_rows`. If `strict`, a count may not be missing.

    The counts are not yet divided by their design effects.
    """
    levels, groups = names_in(level), names_in(by)
    if labels is not None and not levels:
        raise ValueError("`levels` lists the values of a column, so `level` must name one")
    ways = "fill it in", "pass missing='untried' or 'absent' to leave them out" if strict else None
    given = read_rows(data, levels + groups, counted, cluster, weights, ways)
    keys, rows = given.columns, given.kept
    keys = {name: column._replace(codes=column.codes[rows]) for name, column in keys.items()}
    tables = _key({name: keys[name] for name in groups}, len(rows))
    if labels is not None:
        places = _listed_key([keys[name] for name in levels], labels, level)
    else:
        places = _key({name: keys[name] for name in levels}, len(rows), tables.codes)
    if not levels:
        places = places._replace(codes=_count_within(tables.codes))
    refuse_impossible(given, tables)

    shape = int(tables.codes.max()) + 1, len(places.values) or int(places.codes.max()) + 1
    if shape[1] > MOST_LEVELS or shape[0] * shape[1] > _MOST_CELLS:
        raise ValueError(
            f"`level` and `by` give {shape[0]:,} tables of {shape[1]:,} levels, which is too many. "
            "If a level is a measurement, cut it into bins first"
        )
    units = Units(tables.codes * shape[1] + places.codes, given.won, given.trials, given.times)
    titles = tuple(tables.values) or None
    won, trials, effects = added_up(units, given.clusters, shape, titles)
    if not groups:
        won, trials, effects = won[0], trials[0], None if effects is None else effects[0]
    found = None
    if places.values:
        one_each = len(rows) == shape[1] == len(np.unique(places.codes))
        of_rows = places.codes.tolist() if one_each else None
        found = FoundLabels(places.values, places.doubt, of_rows)
    return Cells(won, trials, found, titles, places.factors or None, effects)


def added_up(
    rows: Units, clusters: Any, shape: tuple[int, int], names: Labels | None
) -> tuple[Array, Array, Array | None]:
    """The successes and trials of each cell, with NaN where it has no row; and any design effects.

    `clusters` has a number for each row's cluster, or else is True, False or None.
    """
    known = ~np.isnan(rows.won + rows.trials + rows.weights)
    units = rows if known.all() else rows.where(known)
    warn_of_proportions(units.won, units.trials)
    repeats = np.bincount(units.cell, minlength=shape[0] * shape[1]).reshape(shape)
    won = np.where(repeats > 0, units.total(units.won, shape), np.nan)
    trials = np.where(repeats > 0, units.total(units.trials, shape), np.nan)
    if isinstance(clusters, np.ndarray):
        return won, trials, design_effects(units.joined(clusters[known]), shape, names)
    if clusters is None and repeats.max() > 1 and units.trials.max() > 1:
        warn_if_clustered(units, shape, names)
    return won, trials, design_effects(units, shape, names) if clusters else None


def names_in(given: Any) -> list[Any]:
    """An argument that is a name, a list of names or None, as a list."""
    return [] if given is None else given if isinstance(given, list) else [given]


def _filled_rows(holes: Mapping[Any, Array], keys: set[Any], ways: Ways) -> Array:
    """The rows that are not blank. Raise for `holes` that the `ways` do not allow."""
    if len({len(hole) for hole in holes.values()}) > 1:
        lengths = {name: len(hole) for name, hole in holes.items()}
        raise ValueError(f"the columns must have one length, but have {lengths}")
    (rows,) = np.nonzero(~np.logical_and.reduce(list(holes.values())))
    if not len(rows):
        raise ValueError("`data` has no rows")
    for name, hole in holes.items():
        if (way := ways[name not in keys]) and hole[rows].any():
            raise ValueError(
                f"the column {name!r} is empty in {hole[rows].sum():,} of the rows, first in row "
                f"{rows[hole[rows].argmax()]} (counting from 0). Drop those rows, or {way}"
            )
    if not ways[0] and not len(rows := np.flatnonzero(~np.logical_or.reduce(list(holes.values())))):
        emptiest = max(holes, key=lambda name: holes[name].sum())
        raise ValueError(f"every row of `data` has an empty value, most in the column {emptiest!r}")
    return rows


def _checked_weights(weights: Array, rows: Array, name: Any) -> Array:
    if len(bad := np.flatnonzero((weights < 0) | np.isinf(weights))):
        raise ValueError(
            f"the `weights` in the column {name!r} must be finite and not negative, but row "
            f"{rows[bad[0]]} (counting from 0) has {weights[bad[0]]:g}"
        )
    return weights


def _cluster_codes(columns: Mapping[Any, Column], rows: Array) -> Array:
    """A number for each row's cluster, which is a combination of values in the `columns`."""
    combined: Any = 0
    for name, (_, codes, values) in columns.items():
        used = [values[code] for code in np.flatnonzero(np.bincount(codes[rows])).tolist()]
        check_spellings(used, f"the column {name!r}", strict=True)
        combined = np.unique(combined * len(values) + codes[rows], return_inverse=True)[1]
    return combined


def _trials_of_each_row(table: Columns, trials: Any) -> float | None:
    """`trials`, if it is a number and names no column."""
    if isinstance(plain(trials), Real) and not isinstance(trials, bool) and trials not in table:
        if not 0 <= trials < np.inf:
            raise ValueError(f"`trials` must be finite and not negative, but is {trials}")
        return float(trials)
    return None


def _key(columns: Mapping[Any, Column], rows: int, tables: Array | None = None) -> _Key:
    """The combinations of values that occur, in the order of the first column, then the second.

    The columns are those of the levels if each row's table is given in `tables`.
    """
    combined, each = np.zeros(rows, np.intp), []
    for name, (given, codes, values) in columns.items():
        own = as_found(codes, values, given, name, tables)
        check_spellings(own.values, f"the column {name!r}", strict=True)
        each.append((own, categories(given) is not None))
        combined = combined * len(own.values) + own.ranks
        combined = np.unique(combined, return_inverse=True)[1] if each[1:] else combined
    example = np.empty(combined.max() + 1, np.intp)  # A row for each combination.
    example[combined] = np.arange(rows)
    parts = [[own.values[rank] for rank in own.ranks[example].tolist()] for own, _ in each]
    factors = tuple(
        own.ranks[example] if declared else as_factor(part)
        for part, (own, declared) in zip(parts, each, strict=True)
        if tables is not None
    )
    values = parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))
    return _Key(combined, values, factors, next((own.doubt for own, _ in each if own.doubt), None))


def _listed_key(columns: list[Column], labels: Labels, name: Any) -> _Key:
    """The levels that the caller listed. Text in a factor ranks as it first comes there."""
    distinct, codes = np.unique([own.codes for own in columns], axis=1, return_inverse=True)
    parts = [[own.values[i] for i in row] for own, row in zip(columns, distinct, strict=True)]
    values = parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))
    ranks = as_listed(codes.ravel(), values, labels, name).ranks
    factors = []
    for factor in zip(*labels, strict=True) if parts[1:] else [labels]:
        place = {value: i for i, value in enumerate(dict.fromkeys(factor))}
        is_text = any(isinstance(value, str) for value in place)
        factors.append(np.array([place[v] for v in factor]) if is_text else as_factor(factor))
    return _Key(ranks, list(labels), tuple(factors))


def as_factor(values: Any) -> Array:
    """Labels as a flat array, which holds objects unless they are all numbers."""
    plain_numbers = all(type(value) in (int, float) for value in values)
    return np.array(values) if plain_numbers else np.fromiter(values, object)


def _count_within(groups: Array) -> Array:
    """How many earlier rows are in each row's group."""
    order, sizes, result = groups.argsort(kind="stable"), np.bincount(groups), np.empty_like(groups)
    result[order] = np.arange(len(groups)) - (sizes.cumsum() - sizes).repeat(sizes)
    return result


def refuse_impossible(given: Rows, tables: _Key | None = None) -> None:
    """Raise unless each row has from 0 to all of its trials as successes."""
    (_, rows, won, trials, _, _, names), tables = given, tables or _Key(given.kept, [], ())
    is_bad = (won < 0) | (trials < 0) | (won > trials) | np.isinf(won) | np.isinf(trials)
    (bad,) = is_bad.nonzero()
    if not len(bad):
        return
    shown = "; ".join(
        f"row {rows[i]}{f' (in {tables.values[tables.codes[i]]!r})' if tables.values else ''} has "
        f"{won[i]:g} successes in {trials[i]:g} trials"
        for i in bad[:_SHOWN]
    )
    within = f", in {len(np.unique(tables.codes[bad])):,} tables" if tables.values else ""
    raise ValueError(
        f"{len(bad):,} {'row is' if len(bad) == 1 else 'rows are'} impossible{within}. The columns "
        f"{listed(names)} must give from 0 to all of the trials as successes, but {shown}"
    )
