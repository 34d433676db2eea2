"""What all the plots share: their axes, their scales, and users' text kept as text."""

import textwrap
from typing import Any

import numpy as np

from .._tools import Array, Axes, warn

#: More labels than this crowd an axis, or a legend.
MOST_LABELS = 12

#: Text properties under which dollar signs are dollar signs.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

# Rates that differ by more than this factor are easier to tell apart on a log scale.
_LOG_SCALE_RATIO = 8

# A legend within the axes has up to so many entries, of so many characters. A column has more.
_FEW_ENTRIES, _LEGEND_WIDTH, _COLUMN = 4, 24, 20

# An artist whose id starts with this holds a user's text after it.
_MARK = "orderedbeta:"

# The attribute under which a log scale keeps the levels that have been drawn on it.
_LEVELS = "_orderedbeta_levels"


def get_axes(ax: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    """`ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "plotting needs Matplotlib: run `pip install matplotlib`, "
            "or install this package with its extra, `orderedbeta-stats[plot]`"
        ) from error
    return plt.subplots(layout="constrained", figsize=size)[1]


def wants_log_scale(median: Array) -> bool:
    """Whether most rates are small, and they differ widely."""
    small = median.min() > 1e-12 and np.median(median) < 0.05
    return bool(small and median.max() > _LOG_SCALE_RATIO * median.min())


def name_of(value: Any) -> str:
    """How a label reads in a picture."""
    return ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)


def wrapped(text: str, width: int, lines: int) -> str:
    """A long text on several lines. If it is still too long, its middle is left out."""
    if len(text) <= width:
        return text
    if text.count(" = ") in (1, 2):  # Each name of a small tie stays in sight.
        return " =\n".join(wrapped(name, width, lines) for name in text.split(" = "))
    rows = textwrap.wrap(text, width)
    if len(rows) > lines:
        rows[lines - 1 :] = ["\N{HORIZONTAL ELLIPSIS}" + text[1 - width :]]
    return "\n".join(rows)


def labelled(text: str) -> dict[str, Any]:
    """Keywords that put an artist in any later legend under this very text."""
    # A legend skips labels that start with an underscore.
    return {"label": " " * text.startswith("_") + text.replace("$", r"\$"), "gid": _MARK + text}


def legend(ax: Axes, title: str | None = None, beside: bool = False) -> None:
    """A legend of everything on the axes. A key that several plots share stands once, last."""
    entries: dict[Any, tuple[Any, str]] = {}
    for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
        key = id(handle) if _users_text(handle) else label
        entries.pop(key, None)
        entries[key] = handle, label
    handles, labels = zip(*entries.values(), strict=True)
    options: dict[str, Any] = {}
    if beside or len(labels) > _FEW_ENTRIES or max(map(len, labels)) > _LEGEND_WIDTH:
        options = {"fontsize": "small", "ncols": -(-len(labels) // _COLUMN)}
        # Beside the axes it hides nothing, but only a layout engine makes room there.
        if ax.figure.canvas.figure.get_layout_engine():
            options |= {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    box = ax.legend(handles, labels, frameon=False, title=title, **options)
    box.get_title().set(**PLAIN)
    for handle, text in zip(handles, box.get_texts(), strict=False):
        if own := _users_text(handle):
            text.set(text=wrapped(own, _LEGEND_WIDTH, 2), **PLAIN)


def _users_text(handle: Any) -> str:
    identity = getattr(handle, "get_gid", str)() or ""
    return identity.removeprefix(_MARK) if identity.startswith(_MARK) else ""


def is_logarithmic(ax: Axes, x: Array) -> bool:
    """Whether the levels at `x` lie on a log scale."""
    return ax.get_xscale() in ("log", "symlog") and bool((x >= 0).all())


def keep_zero_in_view(ax: Axes, x: Array) -> None:
    """If a log axis would hide a control at 0, make it linear from there to the least dose.

    That dose is the least of all the curves on the axis. A symlog scale of the user's own stays.
    """
    earlier = getattr(ax.xaxis.get_transform(), _LEVELS, None)
    if ax.get_xscale() != "log" and earlier is None:
        return
    if x.min() < 0:
        warn("a log axis cannot show negative levels; use a linear axis, or shift the levels")
    levels = np.union1d(x, [] if earlier is None else earlier)
    doses = levels[levels > 0]
    if 0 in levels and len(doses):
        _start_linearly(ax, doses)
    for sibling in ax.get_shared_x_axes().get_siblings(ax):
        setattr(sibling.xaxis.get_transform(), _LEVELS, levels)


def _start_linearly(ax: Axes, doses: Array) -> None:
    decades = np.log10(doses[-1] / doses[0])
    ax.set_xscale("symlog", linthresh=doses[0], linscale=max(decades / min(len(doses), 6), 0.1))
    if not ax.get_autoscalex_on():
        ax.set_xlim(left=-doses[0] / 5)
    # The doses make better ticks than the powers of ten, if there is room for them.
    if (np.diff(np.log10(doses)) > decades / MOST_LABELS).all():
        ax.set_xticks([0, *doses])
        ax.set_xticks([], minor=True)
    ax.xaxis.set_major_formatter("{x:g}")
