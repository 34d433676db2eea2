"""A prior for any order: a mixture that lets the data choose how steep the curve is, and where.

Each component shares out a total *rise*, in log odds, among the steps of the order. A step's
smoothing is one over its share. The components are a promise to users: they may not change.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ... import _arguments, _orders
from ..._orders import LARGEST_SMOOTHING, Graph
from ..._tools import Array, Seed, quiet
from ..beta.frozen import ordered_beta_frozen
from ..beta.model.model import Model
from .mixture import ordered_beta_mixture
from .warnings import MixtureWarnings

_RISES = 5

# A rise may gather about each of these places along a chain, with this standard deviation.
_PLACES, _WIDTH = np.linspace(0, 1, 5), 0.125

# A rise that gathers still leaves this share to be spread evenly.
_REST = 0.1

# The weights of an even rise, and of one at both ends of a chain with a shelf between them.
_EVEN, _ENDS = 0.45, 0.05

# The least rise is much the same wherever it lies, so it is only spread evenly. It stands for every
# curve that is flatter still, and has this many times the weight of any other rise.
_FLAT = 1.5

# Many small steps add up to a curve that is all but certain. So past `_MANY_STEPS`, part of the
# rise goes to a few `_JUMPS`, which keeps it as uncertain as over `_FREE_STEPS` equal ones.
_MANY_STEPS, _JUMPS, _FREE_STEPS = 30, 6, 14

_GOLDEN = (5**0.5 - 1) / 2


class _Profile(NamedTuple):
    """A way to share out the rise: for each inequality, its smoothing times the rise."""

    name: str
    weight: float
    stiffness: Array


@quiet
def smooth_prior(
    levels: Any,
    *,
    order: Any = None,
    decreasing: bool = False,
    x: ArrayLike | None = None,
    a: float = 0.5,
    b: float = 0.5,
    rise: Any = (0.3, 27),
    seed: Seed = None,
) -> ordered_beta_mixture:
    """A prior for rates in any order, which expects neighbouring levels to be close.

    It carries about as much information as ``a + b`` trials, however many levels there are. It is a
    mixture of smoothed distributions, so the data choose how steep the curve is, and where. It
    rounds off a sudden jump. For one chain of levels, the intervals of `curve_prior` hold the truth
    more often; and for several factors, those of `monotone_regression` do.

    Parameters
    ----------
    levels : int or sequence
        The labels, or their number.
    order, decreasing : optional
        As in `ordered_beta`. The default is a rise along the levels.
    x : array_like, shape (n,), optional
        For a chain, where each level lies: a step's share of the rise follows its share of `x`. The
        default is even steps, which suits doses as they are usually chosen. It only spaces the
        prior, so `rate_at` and `threshold` need `x` again, unless the labels are the doses.
    a, b : float, optional
        ``Beta(a, b)`` is the prior for the overall level of each connected part of the order.
    rise : (float, float) or float, optional
        The range of the rise in log odds, from the lowest level to the highest, that the smoothing
        alone would expect. One number fixes it. `a` and `b` also pull every level towards
        ``a / (a + b)``, so the prior's own rise is smaller, and much smaller if they are large:
        ``rise=6, a=5, b=15`` expects a log odds ratio of about 2 over five levels.
    seed : None, int, numpy.random.Generator or numpy.random.RandomState, optional
        The default source of random numbers. None is NumPy's global state.

    Returns
    -------
    ordered_beta_mixture
        The prior. Each component is named by its rise and by where that lies.

    Examples
    --------
    >>> from orderedbeta_stats import smooth_prior
    >>> posterior = smooth_prior([1, 2, 4, 8]).update([0, 1, 3, 5], trials=5)
    >>> posterior.mean().round(2)
    array([0.06, 0.23, 0.59, 0.92])
    """
    n, levels = _arguments.read_levels(levels)
    layout = Model.of(np.ones(n), 1, order, levels, decreasing)
    graph, rises = layout.graph, _rises(rise)
    if layout.refusal:
        raise ValueError(
            f"{layout.refusal.partition('. Merge')[0]}. For several factors, use "
            "`monotone_regression`, which has no such limit"
        )
    each_a, each_b = _shapes(layout, a, "a"), _shapes(layout, b, "b")
    if graph.is_chain and graph.pairs:
        profiles, spans = _along_a_chain(graph, _spacing(layout, x))
    elif x is None or graph.is_chain:
        profiles, spans = _along_the_axes(graph)
    else:
        raise ValueError(f"`x` spaces a chain, but the order {str(layout.order)[:60]!r} is none")

    template = ordered_beta_frozen(1, 1, seed=seed)
    components: dict[str, ordered_beta_frozen] = {}
    weights = []
    for total in rises if graph.pairs else rises[:1]:
        is_least = len(rises) > 1 and total == rises[0]
        own = [profiles[0]._replace(weight=_FLAT)] if is_least else profiles
        for name, weight, stiffness in own:
            stiffness = _with_jumps(stiffness, spans, (len(components) + 1) * _GOLDEN % 1)
            smoothing = np.minimum(stiffness / total, LARGEST_SMOOTHING) if graph.pairs else None
            key = f"rise {total:.{_digits(rises)}g}, {name}" if graph.pairs else "independent"
            model = layout.with_shapes(each_a, each_b, smoothing=smoothing)
            components[key] = template._with(model)
            weights.append(weight)
    prior = ordered_beta_mixture(components, weights, seed=template.random_state)
    spaced = x is not None and not np.array_equal(layout.indexer.per_level(x, "x"), np.arange(n))
    prior._warnings = MixtureWarnings(opposition=True, absence=bool(graph.pairs), positions=spaced)
    return prior


def _digits(rises: Array) -> int:
    """As many as tell the rises apart."""
    return next(d for d in range(2, 18) if len({f"{r:.{d}g}" for r in rises}) == len(rises))


def _rises(rise: Any) -> Array:
    values = _arguments.reals(rise, "rise")
    if values.shape not in ((), (2,)):
        raise ValueError(f"`rise` must be one number or (low, high), but has shape {values.shape}")
    _arguments.require((values > 0) & (values < np.inf), values, "rise", "positive and finite")
    if values.flat[0] > values.flat[-1]:
        raise ValueError(f"`rise` must be (low, high), but is {tuple(values.tolist())}")
    return np.unique(np.geomspace(values.flat[0], values.flat[-1], _RISES if np.ptp(values) else 1))


def _shapes(layout: Model, total: Any, name: str) -> Array:
    """Each component's, such that the variables of a connected part share the `total` equally."""
    total = _arguments.reals(total, name)
    if total.ndim:
        raise ValueError(
            f"`{name}` must be one number, for the overall level. For a shape at each level, use "
            "ordered_beta(a, b, smoothing=...)"
        )
    _arguments.check_shapes(total, name)
    shares = np.empty(layout.graph.n)
    for members in layout.graph.connected():
        shares[members] = total / len(members)
    _arguments.check_shapes(np.array(shares.min()), f"{name} / levels")
    # The levels of a tie pool their shapes less 1.
    return layout.by_level(np.where(layout.sizes > 1, 1 + (shares - 1) / layout.sizes, shares))


def _spacing(layout: Model, x: Any) -> Array:
    """The place of each variable of a chain, from 0 at the lowest to 1 at the highest."""
    rising = layout.graph.rising
    if x is None:
        return np.linspace(0, 1, len(rising))
    x = layout.indexer.per_level(x, "x")
    x = (np.bincount(layout.variables, x) / layout.sizes)[rising]
    places = (x - x[0]) / (x[-1] - x[0])
    if not (np.diff(places) >= 0).all():
        raise ValueError(f"`x` must rise or fall along the chain {str(layout.order)[:60]!r}")
    return places


def _along_a_chain(graph: Graph, places: Array) -> tuple[list[_Profile], Array]:
    """The profiles, and where each inequality starts and stops, between 0 and 1."""
    steps = np.argsort(graph.rising)[[low for low, _ in graph.pairs]]
    spans, even = np.array([places[steps], places[steps + 1]]), np.diff(places)[steps]
    if len(steps) == 1:
        return [_Profile("even", 1, 1 / even)], spans
    bumps = np.diff(ndtr((places - _PLACES[:, None]) / _WIDTH))[:, steps]
    bumps /= bumps.sum(axis=1, keepdims=True)
    each = (1 - _EVEN - _ENDS) / len(_PLACES)
    gathered = [(f"near {place:.0%}", each, bumps[i]) for i, place in enumerate(_PLACES)]
    gathered.append(("at both ends", _ENDS, (bumps[0] + bumps[-1]) / 2))
    uneven = [_Profile(name, w, 1 / ((1 - _REST) * b + _REST * even)) for name, w, b in gathered]
    return [_Profile("even", _EVEN, 1 / even), *uneven], spans


def _along_the_axes(graph: Graph) -> tuple[list[_Profile], Array]:
    """The profiles and spans of an order that is no chain. A grid may rise along one factor."""
    depth, height, density = np.array(graph.depths()), np.empty(graph.n), np.empty(graph.n)
    for members in graph.connected():
        height[members] = depth[members].max()
        # Each inequality beyond those of a tree stiffens the whole.
        density[members] = (len(members) - 1) / max(len(graph.among(members)), 1)
    low, high = np.array(graph.pairs, np.intp).reshape(-1, 2).T
    even, axes = (density * height)[low], _orders.axes(graph)
    profiles = [_Profile("even", _EVEN if axes else 1, even)]
    for number, (edges, steps) in enumerate(axes):
        # The levels across the factor all but tie, so its inequalities there share one step.
        stiffness = even / _REST
        stiffness[edges] = steps * steps / len(edges)
        profiles.append(_Profile(f"along factor {number}", (1 - _EVEN) / len(axes), stiffness))
    return profiles, np.array([depth[high] - 1, depth[high]]) / height[low]


def _with_jumps(stiffness: Array, spans: Array, offset: float) -> Array:
    """Move part of a rise that has many steps to a few of them, evenly apart after an `offset`."""
    lengths, shares = spans[1] - spans[0], 1 / stiffness
    steps = np.sum(lengths) / np.sum(lengths**2) if len(lengths) else 0  # As if they were even.
    if steps <= _MANY_STEPS + 1e-6:
        return stiffness
    jumps = shares * np.diff(np.floor(_JUMPS * spans + offset), axis=0)[0]
    part = np.sqrt(_JUMPS / _FREE_STEPS * (1 - _MANY_STEPS / steps))
    return 1 / ((1 - part) * shares + part * jumps * shares.sum() / jumps.sum())
