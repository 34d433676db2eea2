"""Medians and credible bands over the levels."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, KeysView, Set
from functools import reduce
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _arguments
from .._counts import Counts, observe
from .._model.model import Model
from .._tools.calls import warn
from .._tools.typing import Array
from .axes import PLAIN, get_axes, labelled, legend, name_of, wants_log_scale
from .ticks import MOST_TICKS, name_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More markers than this run together.
_MOST_MARKERS = 35

# The bands of more curves than this hide one another, so they get bars side by side.
_MOST_BANDS = 3

_Time = datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)


class _Factor(NamedTuple):
    """A value for each component."""

    distinct: list[Any]
    places: Array  # Each component's index in `distinct`.
    ordered: bool  # Whether `distinct` is in an order of its own, and not as it came.
    name: str | None


def _entries(values: Any, name: str, _: Any) -> Array:
    """Anything with an entry for each component, as a flat array of objects."""
    if isinstance(values, Set) and not isinstance(values, KeysView):
        raise TypeError(f"`{name}` must be a sequence, not a set, which has no order")
    if isinstance(values, str) or not np.iterable(values) or getattr(values, "ndim", 1) == 0:
        return np.fromiter([values], object).reshape(())
    return np.fromiter(map(_arguments.plain, values), object)


def _factors(model: Model, levels: Any, by: Any) -> list[_Factor]:
    """The `levels`, and any second factor `by`, in the order of the components."""
    given = {"levels": levels, "by": by}
    given = {name: value for name, value in given.items() if value is not None}
    aligned = _arguments.Alignment(given, [model.form.labels], _entries).arrays
    values = dict(zip(given, (array.ravel().tolist() for array in aligned), strict=True))
    values = {"levels": list(model.labels or range(model.n)), **values}
    return [_factor(model, given.get(name), values[name], name, by is not None) for name in values]


def _factor(model: Model, given: Any, values: list[Any], name: str, shared: bool) -> _Factor:
    """Components with equal text have a place each, unless places are `shared`."""
    if len(values) != model.n:
        raise ValueError(f"`{name}` must have {model.n} entries, but has {len(values)}")
    for i, value in enumerate(values):
        if (value is not None and _arguments.is_missing(value)) or (
            _is_number(value) and np.isinf(float(value))
        ):
            raise ValueError(f"`{name}` must be finite and not missing, but {name}[{i}] is {value}")
    values = [value if isinstance(value, Hashable) else str(value) for value in values]
    distinct, categories = list(dict.fromkeys(values)), _arguments.categories(given)
    ordered = categories is not None
    if categories is not None:
        distinct = [value for value in categories if value in distinct]
    elif all(isinstance(v, Real | _Time) or hasattr(v, "mid") for v in distinct):
        distinct, ordered = sorted(distinct), True
    title = str(getattr(given, "name", None) or "") or None
    if not (ordered or shared):
        return _Factor(values, np.arange(model.n), False, title)
    place = {value: i for i, value in enumerate(distinct)}
    return _Factor(distinct, np.array([place[value] for value in values]), ordered, title)


class _Comparisons:
    """Which components the order compares, directly or through others."""

    def __init__(self, model: Model) -> None:
        self._variables, graph = model.variables, model.graph
        self._at_most = [0] * graph.n  # Bit masks of the variables at or below each.
        for v in graph.rising:
            self._at_most[v] = 1 << v
            for lower in graph.below[v]:
                self._at_most[v] |= self._at_most[lower]
        # The number of components in each variable's part, if that is a tree; otherwise 0.
        self._tree_size = np.zeros(graph.n, np.intp)
        for members in graph.connected():
            if len(graph.among(members)) < len(members):
                self._tree_size[members] = model.sizes[members].sum()
        #: A number for each component that rises with the order.
        self.ranks = np.array([self._at_most[v].bit_count() for v in self._variables])

    def linked(self, first: Array, second: Array) -> Array:
        """Whether each component of `first` is compared with its partner in `second`."""
        pairs = zip(self._variables[first].tolist(), self._variables[second].tolist(), strict=True)
        below = self._at_most
        return np.array([(below[v] >> w | below[w] >> v) & 1 for v, w in pairs], bool)

    def joined(self, path: Array) -> Array:
        """Whether a line should go from each component of `path` to the next.

        A control is linked with every arm, so a line to the nearest alone would mislead.
        """
        near, far = self.linked(path[:-1], path[1:]), self.linked(path[:-2], path[2:])
        result = near.copy()
        result[:-1] &= near[1:] | ~far
        result[1:] &= near[:-1] | ~far
        if len(path) == len(self._variables):  # Some neighbours in a tree are so only by chance.
            run = np.append(0, (~result).cumsum())
            result &= (np.bincount(run)[run] >= self._tree_size[self._variables[path]])[1:]
        return result

    def out_of_order(self, curve: Array, x: Array) -> bool:
        """Whether the components of a `curve` are a chain that neither rises nor falls with x."""
        rising = curve[self.ranks[curve].argsort(kind="stable")]
        if not self.linked(rising[:-1], rising[1:]).all():
            return False
        ranks = self.ranks[curve]
        return all(
            (np.diff(ranks[np.lexsort((ranks, sign * x[curve]))]) < 0).any() for sign in (1, -1)
        )


def draw(
    dist: Any, models: list[Model], levels: Any, by: Any, observed: Any, ax: Axes | None
) -> Axes:
    """See `plotting.plot_bands`."""
    model = models[0]
    named = levels is not None or model.labels is not None
    factor, *second = _factors(model, levels, by)
    groups = second[0] if second else None
    which = groups.places if groups else np.zeros(model.n)
    curves = [(which == i).nonzero()[0] for i in range(int(which.max()) + 1)]
    proportions = None if observed is None else _proportions(model, observed)

    comparisons = list(map(_Comparisons, models))
    numeric = named and all(map(_is_number, factor.distinct))
    names = list(map(name_of, factor.distinct))
    x = np.array(factor.distinct if numeric else range(len(names)), float)[factor.places]
    if any(all(own.out_of_order(curve, x) for own in comparisons) for curve in curves):
        if factor.ordered and named:
            warn("the curve is not monotone, because `levels` neither rise nor fall with the order")
        else:  # These have no order of their own, so they take the distribution's.
            typical = np.bincount(factor.places, comparisons[0].ranks) / np.bincount(factor.places)
            order = typical.argsort(kind="stable")
            names, x = [names[i] for i in order], order.argsort()[factor.places].astype(float)

    crowded = len(curves) > _MOST_BANDS
    ax = get_axes(
        ax,
        (9.5, 4.8)
        if crowded or (not numeric and MOST_TICKS / 3 < len(names) <= MOST_TICKS)
        else None,
    )
    if not numeric:
        x = name_ticks(ax, names)[x.astype(np.intp)]
    median = dist.median()
    bands = [dist.interval(mass) for mass in (0.5, 0.95)]
    gaps = np.diff(np.unique(x))
    apart = 0.55 * gaps.min() if crowded and len(gaps) else 0 if numeric else 0.2
    for i, curve in enumerate(curves):
        path = curve[x[curve].argsort(kind="stable")]
        joined = np.any([own.joined(path) for own in comparisons], axis=0) & (np.diff(x[path]) > 0)
        label = name_of(groups.distinct[i]) if groups else None
        # Curves that share their levels are moved a little apart.
        at = x + apart * (i - (len(curves) - 1) / 2) / len(curves)
        color = _draw_curve(
            ax,
            at,
            path,
            joined,
            median,
            bands,
            label,
            last=i == len(curves) - 1,
            banded=not crowded,
        )
        if proportions is not None:
            key = "observed" if not groups else None
            ax.plot(at[path], proportions[path], "x", color=color if groups else "k", label=key)
    if groups and proportions is not None:
        ax.plot([], [], "x", color="0.3", label="observed")

    constants = reduce(np.intersect1d, [own.ends for own in models])
    for i, constant in enumerate(np.setdiff1d(constants, [0, 1])):
        ax.axhline(constant, color="0.4", lw=0.8, ls=":", label=None if i else "bound")

    if wants_log_scale(median) and (proportions is None or not (proportions == 0).any()):
        ax.set_yscale("log")
    if not ax.get_xlabel():
        ax.set_xlabel(factor.name or "level", **PLAIN)
    ax.set_ylabel(ax.get_ylabel() or "rate")
    legend(ax, groups.name if groups else None)
    return ax


def _proportions(model: Model, observed: Any) -> Array:
    if isinstance(observed, Counts):
        observed = observed, None
    if not isinstance(observed, tuple | list) or len(observed) != 2:
        raise TypeError("`observed` must be `Counts`, or the pair (successes, trials)")
    won, lost, _, _ = observe(observed[0], observed[1], None, model.form._replace(exact=False))
    _arguments.refuse_batch(np.broadcast(won, lost).shape[:-1], "`observed`")
    # A level with no trials gets NaN, and so no mark.
    return np.broadcast_to(won / (won + lost), model.n)


def _draw_curve(
    ax: Axes,
    x: Array,
    path: Array,
    joined: Array,
    median: Array,
    bands: list[tuple[Array, Array]],
    label: str | None,
    last: bool,
    banded: bool,
) -> Any:
    """Lines and any bands where the `path` is `joined`, and bars elsewhere. Return the colour."""
    breaks = (~joined).nonzero()[0] + 1
    banded = banded and bool(joined.any())
    alone = path[~(np.append(joined, False) | np.append(False, joined)) | (not banded)]

    def along(values: Array) -> Array:
        return np.insert(values[path], breaks, np.nan)

    marker = "o" if len(path) <= _MOST_MARKERS or len(alone) else ""
    keys = {"label": "median"} if label is None else labelled(label)
    style = "-" if joined.any() else ""
    (line,) = ax.plot(
        along(x), along(median), marker=marker, linestyle=style, markersize=4, zorder=3, **keys
    )
    color = line.get_color()
    for (low, high), alpha, width, mass in zip(bands, (0.35, 0.18), (6, 2), (50, 95), strict=True):
        key = f"{mass}% credible {'band' if banded else 'interval'}"
        if label is not None:  # Several curves share one grey key, and paler bands.
            alpha *= 0.7
            if last:
                ax.fill([], [], color="0.3", alpha=alpha, lw=0, label=key)
            key = ""
        if banded:
            ax.fill_between(
                along(x), along(low), along(high), color=color, alpha=alpha, lw=0, label=key
            )
            key = ""
        if len(alone):
            ax.vlines(
                x[alone], low[alone], high[alone], color=color, alpha=0.45, lw=width, label=key
            )
    if len(alone):  # Caps, which also show a legend where the bars end.
        ax.plot(
            np.tile(x[alone], 2),
            np.ravel(np.array(bands[1])[:, alone]),
            "_",
            color=color,
            alpha=0.45,
        )
    return color
