"""Wide counts, which may be ragged or have holes, as arrays with NaN for the cells without data."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _arguments
from .._arguments import Axis, FoundLabels, Lookup, is_ragged, padded, unpack
from .._tools import Array, Labels, merged, warn
from .lookalikes import check_spellings


class Cells(NamedTuple):
    """Successes and trials of one shape, and the names on their last two axes."""

    successes: Array
    trials: Array
    labels: Labels | None
    names: Labels | None
    factors: tuple[Array, ...] | None = None
    #: The design effect of each cell, if the trials came in clusters.
    effects: Array | None = None


def read(given: Mapping[str, Any], labels: Any, names: Any) -> Cells:
    """`given` has ``successes``, and then ``trials`` or ``failures``."""
    found = [axes for value in given.values() for axes in _axes(value)]
    labels = _union([axes[-1] for axes in found]) if labels is None else labels
    checked = _arguments.check_labels(labels)
    if checked is not None and not isinstance(labels, FoundLabels):
        labels = FoundLabels(checked, _arguments.against_own_order(labels))
    names = _union([axes[-2] for axes in found], numbers=True) if names is None else names
    names = _arguments.check_labels(names, "names", "table")
    for where, known in ("`labels`", labels), ("`names`", names):
        check_spellings(known or (), where, strict=False)
    targets = [None if known is None else Lookup(known) for known in (names, labels)]
    aligned = _arguments.Alignment(given, targets, padded, np.nan)
    arrays = dict(zip(given, aligned.arrays, strict=True))
    _arguments.refuse_columns(arrays)
    (first, won), (second, rest) = arrays.items()
    _refuse_unlike_rows(given)
    has_column = 1 in won.shape[1:][-1:] + rest.shape[1:][-1:]
    if won.ndim and rest.ndim and won.shape[-1] != rest.shape[-1] and not has_column:
        advice = f". {_arguments.one_for_each_table(second)}" * (rest.shape == won.shape[-2:-1])
        raise ValueError(
            f"`{first}` and `{second}` must have the same levels, but have the shapes "
            f"{won.shape} and {rest.shape}{advice}"
        )
    shape = _arguments.broadcast_shape({f"`{name}`": array.shape for name, array in arrays.items()})
    shape = shape or (len(labels or [0]),)
    if not shape[-1]:
        raise ValueError(f"`{first}` must have at least one level, but has shape {shape}")
    for name, known, length in ("labels", labels, shape[-1:]), ("names", names, shape[:-1]):
        if known is not None and length != (len(known),):
            raise ValueError(f"there are {len(known)} `{name}`, for counts of shape {shape}")
    if labels and any(_lacks_some(axes[-1], labels) for axes in _axes(given[first])[:1]):
        _warn_of_lost_trials(np.isnan(won) & (rest > 0) & (rest.shape == shape), labels, second)
    trials = rest + won if second == "failures" else rest
    return Cells(np.full(shape, won), np.full(shape, trials), labels, names)


def _axes(value: Any) -> list[tuple[Axis | None, Axis | None]]:
    """The names of the tables and of the levels, in a container or in each of a list of them."""
    if type(value) in (list, tuple):
        return [(None, levels) for row in value if not np.isscalar(row) for _, levels in _axes(row)]
    named = unpack(value)
    if isinstance(value, Mapping):
        columns = [[None, *unpack(column).axes][-1] for column in named.values]
        return [(rows, named.axes[0]) for rows in columns]
    return [tuple([None, *named.axes][-2:])] if named.axes else []  # type: ignore[list-item]


def _union(axes: list[Axis | None], numbers: bool = False) -> FoundLabels | None:
    """All the names on some axes, in an order that agrees with each if there is one.

    Row numbers count only if they may, and are out of order.
    """
    real = [axis for axis in axes if axis and not axis.numbered]
    if numbers and not real:
        real = [axis for axis in axes if axis and axis.keys != list(range(len(axis)))]
    found: list[Any] = []
    sequences = []
    for axis in real:
        if axis is real[0] or not axis.same(real[0]):
            known = Lookup(tuple(found))
            names = dict(zip(axis.keys, axis.names, strict=True)).values()
            found += [name for name in names if known.find(name) is None]
            sequences.append(list(map(Lookup(tuple(found)).find, names)))
    # Axes that merely shuffle the first say nothing new of its order.
    shuffled = len(found) == len(sequences[0]) if sequences else True
    order, certain = (range(len(found)), True) if shuffled else merged(sequences)
    if numbers:  # The order of tables means nothing.
        order = range(len(found))
    # A MultiIndex of one level wraps each name in a tuple.
    result = [v[0] if isinstance(v, tuple) and len(v) == 1 else v for v in found]
    doubt = None if certain else "the tables do not list those levels in one order"
    doubt = real[0].doubt if real and shuffled else doubt
    return FoundLabels([result[i] for i in order], doubt) or None  # type: ignore[index]


def _lacks_some(axis: Axis | None, labels: Labels) -> bool:
    return axis is not None and len(axis) < len(labels)


def _warn_of_lost_trials(lost: Array, labels: Labels, name: str) -> None:
    levels = np.flatnonzero(lost.reshape(-1, len(labels)).all(axis=0))
    if len(levels):
        warn(
            f"`successes` lacks the label {labels[levels[0]]!r}, so its `{name}` count as missing "
            "too. If it had no successes, give it 0, as with reindex(labels, fill_value=0)"
        )


def _refuse_unlike_rows(given: Mapping[str, Any]) -> None:
    (first, won), (second, rest) = given.items()
    if is_ragged(won) and is_ragged(rest):
        for i, (one, other) in enumerate(zip(won, rest, strict=False)):
            if len(one) != len(other):
                raise ValueError(
                    f"{first}[{i}] has {len(one)} levels, but {second}[{i}] has {len(other)}"
                )
