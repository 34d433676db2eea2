"""The arguments of a mixture: components over the same levels and tables, and their weights."""

from collections.abc import Hashable, Mapping, Set
from typing import Any

import numpy as np

from ... import _arguments, _orders
from ..._arguments import Axis, Lookup
from ..._tools import Array
from ..beta.between_levels import LinearJoint
from ..beta.model.model import Model

#: Frozen distributions and mixtures.
Components = dict[Hashable, Any]


def components(given: Any) -> Components:
    """The components by name, with their levels and tables arranged alike."""
    if isinstance(given, Set | str) or not np.iterable(given):
        raise TypeError("`components` must be a dict or a sequence of frozen distributions")
    named = dict(given.items() if hasattr(given, "items") else enumerate(given))
    if not named:
        raise ValueError("a mixture needs at least one component")
    for name, dist in named.items():
        if not isinstance(getattr(dist, "_joint", None), LinearJoint):
            advice = ". Use `smooth_prior` in its place, or weigh priors by `predictive_logpmf`"
            raise TypeError(
                f"the component {name!r} must be a frozen `ordered_beta` or a mixture, but is "
                f"{repr(dist)[:60]}{advice * hasattr(dist, '_joint')}"
            )
    (title, first), *_ = named.items()
    names = next((dist.names for dist in named.values() if dist.names), None)
    for name, dist in named.items():
        named[name] = _with_levels_of(first, dist, f"the components {title!r} and {name!r}")
        if dist.names and names and dist.names != names:
            tables = _arguments.match(Axis(dist.names), Lookup(names), f"the names of {name!r}")
            named[name] = named[name][tables]
    shapes = {f"the component {name!r}": dist.batch_shape for name, dist in named.items()}
    shape = _arguments.broadcast_shape(shapes)
    named = {name: spread(dist, shape, names) for name, dist in named.items()}
    holes = [dist._leaves[0].absent for dist in named.values()]
    if not all(np.array_equal(absent, holes[0]) for absent in holes):
        raise ValueError(
            "the components must be over the same levels, but differ in the absent ones"
        )
    return named


def _with_levels_of(first: Any, dist: Any, both: str) -> Any:
    own, lookup = dist.labels, first._indexer.labels
    if dist.dim != first.dim:
        raise ValueError(
            f"{both} must be over the same levels, but have {first.dim} and {dist.dim}"
        )
    if own == first.labels:
        return dist
    places = [lookup.exact(label) for label in own] if own and lookup else [None]
    if None in places:
        shown = [_arguments.listed(labels) if labels else "none" for labels in (first.labels, own)]
        raise ValueError(
            f"{both} must be over the same levels, but have the labels {shown[0]} and {shown[1]}"
        )

    def rearranged(model: Model) -> Model:
        order = _orders.resolve(model.order, model.n, lookup, decreasing=False)
        return model.rearranged(np.argsort(np.array(places)), order)

    return dist._mapped(rearranged)


def spread(dist: Any, shape: tuple[int, ...], names: Any) -> Any:
    """`dist`, with all its leaves broadcast to a batch."""
    names = _arguments.names_for(shape, names)
    if (dist._leaves[0].batch_shape, dist.names) == (shape, names):
        return dist

    def broadcast(model: Model) -> Model:
        a, b = (np.broadcast_to(side, (*shape, model.n)).copy() for side in (model.a, model.b))
        return model.with_shapes(a, b, model.absent, names)

    return dist._mapped(broadcast)


def log_weights(given: Any, named: Components) -> Array:
    """The logs of the weights, not yet normalized, with a last axis for the components."""
    if given is None:
        return np.zeros(len(named))
    if isinstance(given, Mapping):
        if set(given) != set(named):
            raise ValueError(
                f"`weights` has the names {_arguments.listed(list(given))}, but the components are "
                f"{_arguments.listed(list(named))}"
            )
        columns = [_arguments.reals(given[name], "weights") for name in named]
        given = np.stack(np.broadcast_arrays(*columns), axis=-1)
    targets = [next(iter(named.values()))._indexer.names, Lookup(tuple(named))]
    (weights,) = _arguments.align({"weights": given}, targets).arrays
    if weights.shape[-1:] != (len(named),):
        raise ValueError(
            f"`weights` must have one entry for each of the {len(named)} components, but "
            f"has shape {weights.shape}"
        )
    is_valid = np.isfinite(weights) & (weights >= 0)
    _arguments.require(is_valid, weights, "weights", "finite and not negative")
    if not weights.any(axis=-1).all():
        raise ValueError("`weights` must not all be 0")
    return np.log(weights / weights.max(axis=-1, keepdims=True))
