"""A panel for each column of a fit, with the bands of its effect."""

from typing import Any

import numpy as np

from .._core.estimates import Effect
from .._tools import Axes
from .axes import PLAIN, get_axes, keep_zero_in_view, legend, name_of, wrapped
from .bands import MASSES, MOST_BANDS, Trace, draw_curve, mark_observed
from .factors import are_durations, is_measured, place
from .ticks import duration_ticks

# Inches of a panel, and the most panels in a row.
_WIDTH, _HEIGHT, _ACROSS = 3.2, 2.6, 3


def panels(count: int, axes: Any) -> Any:
    """A flat array of so many axes: the caller's, or those of a new figure."""
    if axes is not None:
        if len(result := np.ravel(axes)) < count:
            raise ValueError(f"`axes` needs one for each of {count} columns, but has {len(result)}")
        return result[:count]
    across = 2 if count == 4 else min(count, _ACROSS)
    down = -(-count // across)
    first = get_axes(None, (max(_WIDTH * across, 6) + 2, max(_HEIGHT * down, 4.2 / across**0.3)))
    figure = first.figure
    first.remove()
    result = np.ravel(figure.subplots(down, across, sharey=True))
    for unused in result[count:]:
        unused.remove()
    for ax in result[:count:across]:
        ax.set_ylabel("rate")
    return result[:count]


def draw(ax: Axes, name: Any, curves: list[Effect], is_new: bool) -> None:
    """One panel. Its scale is chosen here only if it is `new`."""
    values = list(curves[0].rates.labels or ())
    is_numeric = curves[0].is_numeric and is_measured(values)
    if is_new and curves[0].is_logarithmic:
        ax.set_xscale("log")
    x = place(ax, values, is_numeric)
    keep_zero_in_view(ax, x)
    if is_new and is_numeric and len(x) == 2:
        ax.set_xticks(x)
    for i, (rates, label, observed, is_joined, *_) in enumerate(curves):
        # Many bands would hide one another, so each curve then has only its wider one, and paler.
        masses = MASSES[len(curves) > MOST_BANDS :]
        heights = np.vstack((rates.median(), *map(rates.interval, masses)))
        at = x if is_joined else x + 0.5 * (i - (len(curves) - 1) / 2) / len(curves)
        marked: list[int] | None = [] if is_joined and is_numeric else None
        trace = Trace(at, heights, np.full(len(x) - 1, is_joined), marked)
        color = draw_curve(ax, trace, label, _color(i, len(curves)), banded=True)
        if observed is not None:
            mark_observed(ax, at, observed, color if label else "k", keyed=not label)
    if curves[0].label and curves[0].observed is not None:
        ax.plot([], [], "x", color="0.3", label="observed")
    if is_numeric and are_durations(values):
        duration_ticks(ax)
    ax.set_xlabel(ax.get_xlabel() or wrapped(name_of(name), 40, 2), **PLAIN)
    if not is_new:
        ax.set_ylabel(ax.get_ylabel() or "rate")


def add_key(axes: Any, by: Any, is_new: bool) -> None:
    """One legend for all the panels, beside the first row if the figure is `new`."""
    ax = axes[min(len(axes), 2 if len(axes) == 4 else _ACROSS) - 1 if is_new else -1]
    legend(ax, None if by is None else name_of(by), beside=is_new)


def _color(i: int, count: int) -> Any:
    from matplotlib import colormaps

    return f"C{i}" if count <= 10 else colormaps["viridis"](0.9 * i / (count - 1))
