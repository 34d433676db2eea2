"""The curves that a picture of a fit shows."""

import numpy as np

from ..._core import Dimension, Draws, Effect, Source
from ..._tools import Array, Labels
from .cells import Cells
from .surfaces import Surfaces

# A picture needs about so many draws, and so many points along a curve.
_DRAWS, _POINTS = 1000, 33

# A column with more values than the first number has only so many curves.
_MOST_CURVES, _FEW_CURVES = 8, 4


def _points(cells: Cells, surfaces: Surfaces, column: int) -> tuple[Array, Labels]:
    """A column's values; and for a few numbers, points between them, where the doubt is wider."""
    own, (values, labels) = cells.predictors[column], cells.values(column, _POINTS)
    if own.kind != "number" or not 2 < len(values) <= _POINTS // 2:
        return values, labels
    ranks = np.linspace(0, 1, (len(values) - 1) * (_POINTS // len(values)) + 1)
    between = surfaces.parts.scales[column].value(ranks)
    between[:: _POINTS // len(values)] = values
    # A log axis is straight from a control at 0 to the first dose, and needs no points there.
    is_early = (between > 0) & (between < values[1]) & (values[0] == 0)
    between = between[~(is_early & surfaces.parts.scales[column].is_logarithmic)]
    return between, tuple(between.tolist())


def curves(cells: Cells, surfaces: Surfaces, column: int, by: int | None) -> list[Effect]:
    """The effect of a `column`; with the column `by` at each of its values, if there is one."""
    own, step = cells.predictors[column], max(len(surfaces.terms.size) // _DRAWS, 1)
    few = Surfaces(cells.predictors, surfaces.terms.take(slice(None, None, step)))
    values, labels = _points(cells, surfaces, column)
    is_log = own.kind == "number" and surfaces.parts.scales[column].is_logarithmic
    is_log = is_log and bool(own.levels[-1] > 20 * own.levels[own.levels > 0][0])
    is_alone = len(surfaces.parts.scales) == 1 and len(own.levels) <= _POINTS

    def curve(x: Array, members: Array, label: str | None) -> Effect:
        rates = few.mean_rates(x, cells.trials, column, values)
        at = (cells.x[:, column] == values[:, None]) & members if is_alone else None
        observed = None if at is None else (at @ cells.won) / (at @ cells.trials)
        draws = Draws._of(rates, [Dimension(None, labels)], Source.new())
        return Effect(draws, label, observed, own.role != "groups", own.kind != "category", is_log)

    if by is None:
        return [curve(cells.x, np.ones(len(cells.x), bool), None)]
    is_many = len(cells.predictors[by].levels) > _MOST_CURVES
    result, is_by = [], np.arange(len(cells.predictors)) == by
    values, labels = cells.values(by, _FEW_CURVES if is_many else _MOST_CURVES)
    for value, label in zip(values, labels, strict=True):
        result.append(curve(np.where(is_by, value, cells.x), cells.x[:, by] == value, str(label)))
    return result
