"""How the labels of a result's axes follow it through indexing and broadcasting."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arguments import ByName, Lookup
from .frames import Dimension


def indexed_axes(axes: Sequence[Dimension], index: Any, ndim: int) -> list[Dimension]:
    """The `ndim` axes that a valid NumPy index leaves. One that mixes axes drops their labels."""
    parts = list(index) if isinstance(index, tuple) else [index]
    arrays = [part for part in parts if np.ndim(part)]
    if arrays and (arrays[1:] or np.ndim(arrays[0]) > 1 or len(parts) > 2):
        return [Dimension()] * ndim
    rest = [slice(None)] * (len(axes) - sum(part is not None and part is not ... for part in parts))
    at = next((i for i, part in enumerate(parts) if part is ...), len(parts))
    result, old = [], iter(axes)
    for part in [*parts[:at], *rest, *parts[at + 1 :]]:
        title, labels = Dimension() if part is None else next(old)
        if part is None or isinstance(part, slice) or np.ndim(part):
            kept = labels and tuple(labels[i] for i in np.arange(len(labels))[part].tolist())
            result.append(Dimension(title, kept))
    return result if len(result) == ndim else [Dimension()] * ndim


def broadcast_axes(
    operands: Sequence[tuple[Sequence[Dimension], tuple[int, ...]]], shape: tuple[int, ...]
) -> list[Dimension]:
    """The axes of a result of this `shape`. Where the operands differ in labels, it has none."""
    result = []
    for i in range(-len(shape), 0):
        found = {axes[i] for axes, own in operands if len(own) >= -i and own[i] == shape[i]}
        found = {axis for axis in found if axis.labels} or found
        result.append(found.pop() if len(found) == 1 else Dimension())
    return result


class _Places:
    def __getitem__(self, index: Any) -> Any:
        return index


class ByLabel:
    """What ``.loc`` returns: it indexes its `owner` along those of its `axes` that have labels."""

    __iter__ = None

    def __init__(self, owner: Any, axes: Sequence[Dimension]) -> None:
        self._owner = owner
        self._labelled = [(i, axis.labels) for i, axis in enumerate(axes) if axis.labels]

    def __getitem__(self, key: Any) -> Any:
        if not self._labelled:
            raise KeyError("these draws have no labels; select them by position, with [...]")
        is_label = Lookup(self._labelled[0][1]).exact(key) is not None
        keys = key if isinstance(key, tuple) and not is_label else (key,)
        if len(keys) > len(self._labelled):
            raise KeyError(
                f"{key!r} is no label, and there are {len(self._labelled)} labelled axes"
            )
        result = self._owner
        for (axis, labels), own in reversed(list(zip(self._labelled, keys, strict=False))):
            if isinstance(own, slice):  # As in pandas, it includes both of its ends.
                start, stop = (
                    None if end is None else ByName(_Places(), labels, "label")[end]
                    for end in (own.start, own.stop)
                )
                places = slice(start, None if stop is None else stop + 1, own.step)
            else:
                places = ByName(_Places(), labels, "label")[own]
            result = result[(*[slice(None)] * axis, places)]
        return result
