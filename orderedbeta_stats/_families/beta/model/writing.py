"""A model written as the call that makes it, for pickles and for `repr`."""

from collections.abc import Callable
from typing import Any

from .... import _arguments, _orders
from ...._tools import RandomState, pickling
from . import smoothing as smoothings
from .model import Model

# A longer vector, or order, is abridged in a repr.
_SHOWN_ENTRIES = 12
_SHOWN_CHARACTERS = 200


def keywords(model: Model) -> dict[str, Any]:
    """The keywords that rebuild the model, where they differ from the defaults."""
    decreasing, method, dps = model.options[:3]
    plain = model.order == _orders.chain(model.n, decreasing)
    order: Any = None if plain else model.order._turned() if decreasing else model.order
    if decreasing and model.bounds is not None:
        order = [order, model.order._bounds_alone()]
    found = {"order": order, "labels": model.labels, "decreasing": decreasing or None}
    found |= {"method": None if method == "chebyshev" else method, "dps": dps}
    if model.smoothing is not None:
        found["smoothing"] = smoothings.as_pairs(model.smoothing, model.order)
    return {key: value for key, value in found.items() if value is not None}


def reduce(kind: str, model: Model, seed: RandomState) -> tuple[Any, ...]:
    """``__reduce__`` for either `kind`: ``"joint"`` or ``"ordered_beta_marginal"``."""
    rest = model.absent, model.names, model.options.falling_labels
    return pickling.reduce(kind, model.a, model.b, keywords(model), seed, *rest)


def describe(model: Model, name: str) -> str:
    """A call of the constructor `name`, with long arguments abridged."""

    def number(value: Any) -> str:
        return repr(_arguments.spell(value) if model.exact else float(value)).removesuffix(".0")

    shapes = {"a": model.a, "b": model.b}
    arguments = [f"{name}={_abridged(model.shown(v), number)}" for name, v in shapes.items()]
    for key, value in keywords(model).items():
        text = _abridged(value, repr, nested=False) if key == "labels" else repr(value)
        if key == "order" and len(text) > _SHOWN_CHARACTERS:
            text = f"{text[:_SHOWN_CHARACTERS]}...{text[-1]}"
        if key == "smoothing" and model.smoothing is not None:
            text = smoothings.describe(model.smoothing, model.order, number, _SHOWN_ENTRIES)
        arguments.append(f"{key}={text}")
    return f"{name}({', '.join(arguments)})"


def _abridged(values: Any, spell: Callable[[Any], str], nested: bool = True) -> str:
    deeper = nested and values.ndim > 1
    most, ends = (4, 1) if deeper else (_SHOWN_ENTRIES, 3)
    shown = values if len(values) <= most else [*values[:ends], *values[-ends:]]
    items = [_abridged(value, spell) if deeper else spell(value) for value in shown]
    if len(shown) < len(values):
        items.insert(ends, "...")
    return f"[{', '.join(items)}]"
