"""The marks for where a curve reaches a rate, or has moved by a benchmark response."""

from typing import Any

import numpy as np

from .._core.estimates import Estimates
from .._tools import Array, Axes
from .axes import is_logarithmic

# For each kind of mark: its own colour, the marker at its median, the probability that its bar
# leaves out on each side, and its key in the legend.
_STYLES = {
    "threshold": ("C3", "o", 0.025, "threshold at {:g}"),
    "benchmark_dose": ("C4", "s", 0.05, "BMDL to BMDU at {:g}"),
}

# The bars of several curves lie this many points apart, above and below the rate in turn.
_APART = 7


def check(dist: Estimates, marks: dict[str, Any], has_groups: bool) -> None:
    """Raise unless these `marks` can be drawn."""
    for name, target in marks.items():
        if has_groups:
            raise ValueError(f"`{name}` marks one curve, so it cannot be combined with `by`")
        if np.ndim(target):
            raise ValueError(f"`{name}` must be one rate, but has shape {np.shape(target)}")
        if not hasattr(dist, name):
            raise TypeError(f"`{name}` needs a distribution that was made by `curve_prior`")


def _benchmark_rate(x: Array, median: Array, bmr: float, falls: bool) -> float:
    """The rate that a curve must reach if it starts at its median."""
    start = median[x.argmin()]
    return float(start * (1 - bmr) if falls else start + bmr * (1 - start))


def mark(
    ax: Axes, dist: Estimates, name: str, target: Any, x: Array, median: Array, color: Any
) -> None:
    """A dot at the median and a bar for the interval. An end beyond the levels gets an arrow.

    A mark that is given a `color` has a grey key in the legend, which other curves share.
    """
    from matplotlib.transforms import ScaledTranslation

    (own, dot, tail, key), present = _STYLES[name], ~np.isnan(median)
    dose = getattr(dist, name)(target, x=x, log=is_logarithmic(ax, x))
    points = dose.ppf([tail, 0.5, 1 - tail])
    x, median, rate, key = x[present], median[present], target, key.format(target)
    if name == "benchmark_dose":
        rate = _benchmark_rate(x, median, target, median[x.argmax()] < median[x.argmin()])
    places = np.clip(points, x.min(), x.max())
    markers = np.where(points < places, "<", np.where(points > places, ">", ["|", dot, "|"]))
    earlier = sum(line.get_gid() == key for line in ax.lines)
    inches = (earlier + 1) // 2 * (-1) ** (earlier + 1) * _APART / 72
    moved = ax.transData + ScaledTranslation(0, inches, ax.figure.dpi_scale_trans)
    style: dict[str, Any] = {"color": own if color is None else color, "zorder": 4}
    style["transform"] = moved if earlier else ax.transData
    if color is not None:
        ax.plot([], [], color="0.3", lw=2, marker=dot, label=key)
    ax.plot(places[[0, 2]], [rate] * 2, lw=2, gid=key, label=key * (color is None), **style)
    for place, marker in zip(places, markers.tolist(), strict=True):
        ax.plot(place, rate, marker=marker, markersize=6 if marker == dot else 9, mew=2, **style)
