"""Names along the horizontal axis, which later plots on the same axis find again."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from .._tools import Array, Axes
from .axes import MOST_LABELS, PLAIN, wrapped

# More ticks than this run together even when slanted.
MOST_TICKS = 40

# More characters than this do not fit side by side.
_MOST_CHARACTERS = 55

# A slanted name has lines of this many characters: two, unless the ticks are crowded.
_WIDTH = 18

# The attribute under which an axis's formatter, which shared axes have in common, keeps the names.
_PLACES = "_orderedbeta_places"

# The units of a duration, each with its length in days.
_UNITS = ("d", 1.0), ("h", 1 / 24), ("min", 1 / 1440), ("s", 1 / 86400), ("ms", 1 / 864e5)


def _one_line(name: str) -> str:
    half = _WIDTH // 2
    return name if len(name) <= _WIDTH else f"{name[:half]}\N{HORIZONTAL ELLIPSIS}{name[-half:]}"


def _numbered(names: list[str]) -> Iterator[tuple[str, int]]:
    """Each name, with how many times it has come so far."""
    seen: Counter[str] = Counter()
    for name in names:
        seen[name] += 1
        yield name, seen[name]


def has_names(ax: Axes) -> bool:
    """Whether somebody else's plot has put categories on the axis."""
    return _has_categories(ax) or bool(_ticks_of_others(ax))


def _has_categories(ax: Axes) -> bool:
    from matplotlib.category import UnitData

    return isinstance(ax.xaxis.get_units(), UnitData)


def _ticks_of_others(ax: Axes) -> list[str]:
    """Names at 0, 1, 2, ..., as a bar chart of pandas has them."""
    from matplotlib.ticker import FixedLocator

    axis = ax.xaxis
    is_fixed = ax.has_data() and isinstance(axis.get_major_locator(), FixedLocator)
    if hasattr(axis.get_major_formatter(), _PLACES) or not is_fixed:
        return []
    ticks = axis.get_majorticklocs().tolist()
    names = axis.get_major_formatter().format_ticks(ticks)
    is_number_line = names == [f"{tick:g}" for tick in ticks]
    return names if ticks == list(range(len(ticks))) and not is_number_line else []


def name_ticks(ax: Axes, names: list[str]) -> Array:
    """Return the place of each name. One that an earlier plot put on the axis stays where it is."""
    if _has_categories(ax):
        ax.xaxis.update_units(names)
        return np.array(ax.xaxis.convert_units(names), float)
    places = {name: i for i, name in enumerate(_numbered(_ticks_of_others(ax)))}
    places |= getattr(ax.xaxis.get_major_formatter(), _PLACES, {})
    result = [places.setdefault(name, len(places)) for name in _numbered(names)]

    step = 1 if len(places) <= MOST_TICKS else -(-len(places) // MOST_LABELS)
    shown = [wrapped(name, _WIDTH, 2) for name, _ in places][::step]
    if len(shown) > MOST_LABELS:
        shown = [_one_line(name) for name, _ in places][::step]
    ax.set_xticks(range(0, len(places), step), shown)
    setattr(ax.xaxis.get_major_formatter(), _PLACES, places)
    style = dict(PLAIN)
    longest = max(len(line) for name in shown for line in name.split("\n"))
    if len(shown) * longest > _MOST_CHARACTERS:
        style |= {"rotation": 35, "horizontalalignment": "right", "rotation_mode": "anchor"}
    if len(shown) > MOST_LABELS:
        style["fontsize"] = "small"
    for sibling in ax.get_shared_x_axes().get_siblings(ax):
        for tick in sibling.xaxis.get_major_ticks():
            tick.label1.set(**style)
            tick.label2.set(**PLAIN)
    return np.array(result, float)


def _unit(days: float) -> tuple[str, float]:
    """The largest unit of which a duration has at least two, and its length in days."""
    return next((unit for unit in _UNITS if abs(days) >= 2 * unit[1]), _UNITS[-1])


def duration_ticks(ax: Axes) -> None:
    """Round ticks in one unit for an axis in days. On a log axis, each tick has its own unit."""
    from matplotlib.ticker import MaxNLocator

    (low, high), is_linear = ax.dataLim.intervalx, ax.get_xscale() == "linear"
    common = _unit(max(abs(low), abs(high)))
    if is_linear:
        counts = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low / common[1], high / common[1])
        ticks, slack = np.array(counts) * common[1], (high - low) * 1e-9
        ax.set_xticks(ticks[(low - slack <= ticks) & (ticks <= high + slack)])

    def name(days: float, _: float) -> str:
        unit, length = common if is_linear or not days else _unit(days)
        return f"{days / length:.6g} {unit}"

    ax.xaxis.set_major_formatter(name)
    ax.xaxis.set_minor_formatter("")
