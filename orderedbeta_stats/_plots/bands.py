"""Medians and credible bands over the levels."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .. import _arguments
from .._arguments import LevelIndex
from .._core.estimates import Estimates
from .._counts import Counts, observe
from .._orders import chain, or_whole, structure
from .._tools import Array, Axes, warn
from . import thresholds
from .axes import (
    PLAIN,
    get_axes,
    is_logarithmic,
    keep_zero_in_view,
    labelled,
    legend,
    name_of,
    wants_log_scale,
)
from .factors import are_durations, factors, is_measured, place
from .links import Comparisons
from .ticks import MOST_TICKS, duration_ticks, has_names

# More markers than this run together.
_MOST_MARKERS = 35

# The bands of more curves than this hide one another, so they get bars side by side.
MOST_BANDS = 3

# A log axis goes no further below the least median than this factor.
_DEEPEST = 1e3

MASSES = 0.5, 0.95


class Trace(NamedTuple):
    """One curve, at some points from left to right."""

    x: Array
    #: Rows: the median, and then the lower and the upper end of each band, or of the wider alone.
    heights: Array
    #: Whether a line joins each point to the next.
    joined: Array
    #: Which of the points are levels, unless all are.
    levels: list[int] | None


def draw(
    dist: Estimates,
    levels: Any,
    by: Any,
    observed: Any,
    marks: dict[str, Any],
    label: Any,
    color: Any,
    ax: Axes | None,
) -> Axes:
    """See `plotting.plot_bands`."""
    indexer, orders = dist._indexer, dist._structures()
    if levels is None and indexer.labels is None:
        levels = dist._own_x()
    named = levels is not None or indexer.labels is not None
    factor, *second = factors(indexer, levels, by)
    groups = second[0] if second else None
    thresholds.check(dist, marks, bool(groups))
    if groups and color is not None:
        raise ValueError("`color` is for one curve, so it cannot be combined with `by`")
    median = dist.median()
    which = np.where(np.isnan(median), -1, groups.places if groups else 0)  # Less the absent.
    curves = {i: np.flatnonzero(which == i) for i in np.unique(which[which >= 0]).tolist()}
    proportions = None if observed is None else _proportions(indexer, observed)

    orders = orders or [structure(chain(indexer.n))]  # With none, the levels are simply joined.
    comparisons = list(map(Comparisons, orders))
    values, places = factor.distinct, factor.places
    numeric = named and is_measured(values)
    x = np.array(list(map(_arguments.magnitude, values)), float)[places] if numeric else places
    if any(all(own.out_of_order(curve, x) for own in comparisons) for curve in curves.values()):
        if factor.ordered and named:
            warn("the curve is not monotone, because `levels` neither rise nor fall with the order")
        else:  # These have no order of their own, so they take the distribution's.
            typical = np.bincount(places, comparisons[0].ranks) / np.bincount(places)
            order = typical.argsort(kind="stable")
            values, places = [values[i] for i in order], order.argsort()[places]

    crowded = len(curves) > MOST_BANDS
    wide = crowded or (not numeric and MOST_TICKS / 3 < len(values) <= MOST_TICKS)
    ax = get_axes(ax, (9.5, 4.8) if wide else None)
    in_days = numeric and are_durations(values) and not has_names(ax)
    x = place(ax, values, numeric)[places]
    keep_zero_in_view(ax, x[which >= 0])
    # A second curve keeps the scale on which the first was drawn.
    if not (ax.lines and ax.collections) and wants_log_scale(median[which >= 0]):
        ax.set_yscale("log")
    bands = [dist.interval(mass) for mass in MASSES]
    gaps = np.diff(np.unique(x))
    apart = 0.55 * gaps.min() if crowded and len(gaps) else 0 if numeric else 0.2
    # Curves with a name or a colour have their marks in that colour, and share grey keys.
    is_one_of_several = bool(groups) or label is not None or color is not None
    for i, (group, curve) in enumerate(curves.items()):
        path = curve[x[curve].argsort(kind="stable")]
        joined = np.any([own.joined(path) for own in comparisons], axis=0) & (np.diff(x[path]) > 0)
        # Curves that share their levels are moved a little apart.
        at = x[path] + apart * (i - (len(curves) - 1) / 2) / len(curves)
        trace = Trace(at, np.vstack((median, *bands))[:, path], joined, None)
        if not groups:
            trace = _through_knots(dist, x, is_logarithmic(ax, x), path) or trace
        names = [label] * (label is not None) + ([groups.distinct[group]] if groups else [])
        name = ", ".join(map(name_of, names)) if names else None
        drawn = draw_curve(ax, trace, name, color, banded=not crowded)
        if proportions is not None:
            own = drawn if is_one_of_several else "k"
            mark_observed(ax, at, proportions[path], own, keyed=not is_one_of_several)
    if is_one_of_several and proportions is not None:
        ax.plot([], [], "x", color="0.3", label="observed")
    for name, target in marks.items():
        thresholds.mark(ax, dist, name, target, x, median, drawn if is_one_of_several else None)

    constants = reduce(np.intersect1d, [or_whole(own.bounds, 1) for own in orders])
    for i, constant in enumerate(np.setdiff1d(constants, [0, 1])):
        ax.axhline(constant, color="0.4", lw=0.8, ls=":", label=None if i else "bound")

    if ax.get_yscale() == "log" and ax.get_ylim()[0] < (floor := np.nanmin(median) / _DEEPEST):
        ax.set_ylim(floor, min(ax.get_ylim()[1], 2 * np.nanmax(bands)))
    if in_days:
        duration_ticks(ax)
    if not ax.get_xlabel():
        ax.set_xlabel(factor.name or "level", **PLAIN)
    ax.set_ylabel(ax.get_ylabel() or "rate")
    legend(ax, groups.name if groups else None)
    return ax


def mark_observed(ax: Axes, x: Array, proportions: Array, color: Any, keyed: bool) -> None:
    """Mark observed proportions. A log axis has no 0, so those point down from its lower edge."""
    zero = (proportions == 0) & (ax.get_yscale() == "log")
    key = "observed" if keyed else None
    ax.plot(x, np.where(zero, np.nan, proportions), "x", color=color, label=key)
    if zero.any():
        edge, key = np.full(np.count_nonzero(zero), 0.015), key and "observed 0"
        ax.plot(x[zero], edge, "v", color=color, label=key, transform=ax.get_xaxis_transform())


def _proportions(indexer: LevelIndex, observed: Any) -> Array:
    if isinstance(observed, Counts):
        observed = observed, None
    if not isinstance(observed, tuple | list) or len(observed) != 2:
        raise TypeError("`observed` must be `Counts`, or the pair (successes, trials)")
    won, lost, _, _ = observe(observed[0], observed[1], None, indexer)
    _arguments.refuse_batch(np.broadcast(won, lost).shape[:-1], "`observed`")
    # A level with no trials gets NaN, and so no mark.
    return np.broadcast_to(won / (won + lost), indexer.n)


def _through_knots(dist: Any, x: Array, log: bool, path: Array) -> Trace | None:
    """A curve at all its knots, or None if it has none along this `x`."""
    if (at := dist._knots(x, log)) is None:
        return None
    tails = [0.5, *((1 + side * mass) / 2 for mass in MASSES for side in (-1, 1))]
    heights = dist.rate_at(at, x=x, log=log).ppf(np.array(tails)[:, None])
    return Trace(at, heights, np.ones(len(at) - 1, bool), at.searchsorted(x[path]).tolist())


def draw_curve(ax: Axes, trace: Trace, label: str | None, color: Any, banded: bool) -> Any:
    """Lines and any bands where the points are joined, and bars elsewhere. Return the colour."""
    x, (median, *ends), joined, levels = trace
    breaks = (~joined).nonzero()[0] + 1
    banded = banded and bool(joined.any())
    (alone,) = np.nonzero(~(np.append(joined, False) | np.append(False, joined)) | (not banded))

    def along(values: Array) -> Array:
        return np.insert(values * 1.0, breaks, np.nan)

    (line,) = ax.plot(
        along(x),
        along(median),
        color=color,
        marker="o" if len(levels or x) <= _MOST_MARKERS or len(alone) else "",
        markevery=levels,
        markersize=4,
        linestyle="-" if joined.any() else "",
        zorder=3,
        **({"label": "median"} if label is None else labelled(label)),
    )
    color = line.get_color()
    styles = list(zip(MASSES, (0.35, 0.18), (6, 2), strict=True))[-len(ends) // 2 :]
    for low, high, (mass, alpha, width) in zip(ends[::2], ends[1::2], styles, strict=True):
        key = f"{mass:.0%} credible {'band' if banded else 'interval'}"
        if label is not None:  # Several curves share one grey key, and paler bands.
            alpha *= 0.7
            ax.fill([], [], color="0.3", alpha=alpha, lw=0, label=key)
            key = ""
        if banded:
            band = along(x), along(low), along(high)
            ax.fill_between(*band, color=color, alpha=alpha, lw=0, label=key)
            key = ""
        if len(alone):
            bars = x[alone], low[alone], high[alone]
            ax.vlines(*bars, color=color, alpha=0.45, lw=width, label=key)
    if len(alone):  # Caps, which also show a legend where the bars end.
        caps = np.ravel(np.array(ends[-2:])[:, alone])
        ax.plot(np.tile(x[alone], 2), caps, "_", color=color, alpha=0.45)
    return color
