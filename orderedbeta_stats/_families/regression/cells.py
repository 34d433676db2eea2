"""A long table as *cells*: the distinct combinations of the columns that are used."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ... import _arguments
from ..._counts import Units, added_up, names_in, read_rows, refuse_impossible
from ..._tools import Array, Labels, warn
from .columns import Predictor, Role

_MOST_FACTORS, _MOST_GROUPS, _MOST_CELLS = 12, 100, 100_000


class Cells(NamedTuple):
    """The `predictors` have the groups last, and `x` has a column of numbers for each."""

    predictors: list[Predictor]
    x: Array
    won: Array
    trials: Array
    #: The factor by which clusters raise the variance of each cell.
    effects: Array

    def values(self, column: int, most: int) -> tuple[Array, Labels]:
        """The numbers and the labels of a column's values, or of its quantiles if they are many."""
        own, x = self.predictors[column], self.x[:, column]
        places = np.arange(len(own.levels))
        if len(places) > most and own.role != "groups":
            shares = np.bincount(own.levels.searchsorted(x), self.trials).cumsum()
            places = np.unique(shares.searchsorted(np.linspace(0, shares[-1], most)))
        return own.levels[places], tuple(own.labels[i] for i in places.tolist())


def _roles(given: Mapping[Role, Any], taken: list[Any], levels: Any) -> dict[Any, Role]:
    """The role of each column that is named."""
    roles: dict[Any, Role] = {}
    for role, names in given.items():
        is_several = np.iterable(names) and not isinstance(names, str)
        for name in names_in(list(names) if is_several else names):
            if name in roles or name in taken:
                other = f"`{roles[name]}`" if name in roles else "the counts or weights"
                raise ValueError(f"the column {name!r} is named twice: in {other}, and in `{role}`")
            roles[name] = role
    if not {"increasing", "decreasing"} & set(roles.values()):
        raise ValueError("name at least one factor, in `increasing` or `decreasing`")
    if (count := sum(role != "groups" for role in roles.values())) > _MOST_FACTORS:
        raise ValueError(
            f"there are {count} factors and free columns, over the limit of {_MOST_FACTORS}. Leave "
            "some out, or combine them into one score"
        )
    if not isinstance(levels, Mapping):
        raise TypeError("`levels` must be a dict, such as {'grade': ['low', 'high']}")
    if unknown := [name for name in levels if name not in roles]:
        raise ValueError(f"`levels` has the column {unknown[0]!r}, which is no factor or group")
    return roles


def read(
    data: Any,
    given: Mapping[Role, Any],
    counted: Mapping[str, Any],
    levels: Any,
    cluster: Any,
    weights: Any,
    missing: str,
) -> tuple[Cells, Array]:
    """The cells, sorted; and the numbers of all the rows, with NaN where those have none."""
    levels = {} if levels is None else levels
    taken = [name for name in (*counted.values(), weights) if isinstance(name, str)]
    roles = _roles(given, taken, levels)
    is_strict = _arguments.choice(missing, "missing", ("raise", "drop")) == "raise"
    way = "pass missing='drop'" if is_strict else None
    rows = read_rows(data, list(roles), counted, cluster, weights, (way, way))
    refuse_impossible(rows)
    if not (is_tried := rows.trials * rows.times > 0).any():
        raise ValueError("no row of `data` has any trials")
    tried, predictors = rows.kept[is_tried], []
    for name, role in roles.items():
        predictors.append(Predictor.read(name, role, rows.columns[name], tried, levels.get(name)))
    groups = {own.name: len(own.levels) for own in predictors if own.role == "groups"}
    if sum(groups.values()) > _MOST_GROUPS:
        raise ValueError(
            f"the `groups` have {groups} values, over the limit of {_MOST_GROUPS} in all. Merge "
            "some; or if a column is a measurement, bin it or pass it as a factor"
        )
    numbers = np.column_stack([own.encode_own(rows.columns[own.name]) for own in predictors])
    x, cell = np.unique(numbers[tried], axis=0, return_inverse=True)
    if len(x) > _MOST_CELLS:
        finest = max(predictors, key=lambda own: len(own.levels))
        raise ValueError(
            f"the columns have {len(x):,} distinct combinations, over the limit of "
            f"{_MOST_CELLS:,}. Round or bin a column, such as {finest.name!r}, which has "
            f"{len(finest.levels):,} values"
        )

    units = Units(cell.ravel(), rows.won[is_tried], rows.trials[is_tried], rows.times[is_tried])
    clusters = rows.clusters
    if isinstance(clusters, np.ndarray):
        _warn_if_spread(units, clusters := clusters[is_tried])
    (won,), (trials,), effects = added_up(units, clusters, (1, len(x)), None)
    if (most := np.maximum(won, trials - won).max()) > _arguments.LARGEST_SHAPE:
        raise ValueError(
            f"the columns {_arguments.listed(rows.counted)} give a cell {most:g} successes or "
            f"failures, over the limit of {_arguments.LARGEST_SHAPE:g}"
        )
    design_effects = np.ones(len(x)) if effects is None else effects[0]
    return Cells(predictors, x, won, trials, design_effects), numbers


def _warn_if_spread(units: Units, clusters: Array) -> None:
    """The correction sees a cluster only where it has several trials in one cell."""
    within = units.joined(clusters).trials
    whole = np.bincount(clusters, units.trials * units.weights)
    if np.average(within, weights=within) < 1.5 and np.average(whole, weights=whole) > 3:
        warn(
            "the trials of a cluster mostly lie in different cells, and `cluster` corrects only "
            "within a cell, so the intervals may be too narrow. If there are at most "
            f"{_MOST_GROUPS} clusters, pass their column in `groups` instead"
        )
