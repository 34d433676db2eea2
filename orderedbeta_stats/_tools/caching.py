"""Keeping results: of properties and methods with no lock, on a shelf of limited size; a policy."""

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from enum import IntEnum
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar, cast

import numpy as np

__all__ = ["CachePolicy", "Shelf", "cached_property", "remembered"]

_Method = TypeVar("_Method", bound=Callable[..., Any])

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property:
        """Like `functools.cached_property`, which before Python 3.12 has one lock for a class.

        That lock makes threads with different tables wait for each other. Without it, two
        threads may both compute a value, and they get the same one.
        """

        def __init__(self, function: Callable[[Any], Any]) -> None:
            self._function, self.__doc__ = function, function.__doc__

        def __set_name__(self, owner: type, name: str) -> None:
            self._name = name

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return instance.__dict__.setdefault(self._name, self._function(instance))


def remembered(method: _Method) -> _Method:
    """Keep a method's results for as long as its object lives. An array counts by its bytes."""

    @functools.wraps(method)
    def wrapper(self: Any, *args: Any) -> Any:
        key = method, *(own.tobytes() if isinstance(own, np.ndarray) else own for own in args)
        known = vars(self).setdefault("_remembered", {})
        return known[key] if key in known else known.setdefault(key, method(self, *args))

    return cast(_Method, wrapper)


class CachePolicy(IntEnum):
    """How much of its work a batch keeps for later calls."""

    #: Only a small batch keeps anything.
    LITTLE = 0
    #: Many calls will follow. A table's neighbours in a block, and so its rounding, may then depend
    #: on what was asked before.
    ALL = 1
    #: Those calls will also reach into the tails, where the coarsest grid is of no use.
    FOR_SEARCH = 2


class Sized(Protocol):
    """Something that knows how much memory it takes."""

    cells: int


_S = TypeVar("_S", bound=Sized)


class Shelf(Generic[_S]):
    """Keeps the items that were used last, up to some `room` in cells, and always the very last."""

    def __init__(self, room: int) -> None:
        self._room, self._used, self._lock = room, 0, threading.Lock()
        self._items: OrderedDict[Hashable, _S] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], _S]) -> _S:
        """The item with this `key`, which is made if it is not kept."""
        with self._lock:
            if key in self._items:
                self._items.move_to_end(key)
                return self._items[key]
            self._clear_to(self._room, least=0)
        item = make()
        with self._lock:
            if self._items.setdefault(key, item) is item:
                self._used += item.cells
            self._clear_to(self._room, least=1)
        return item

    def _clear_to(self, room: int, least: int) -> None:
        while self._used > room and len(self._items) > least:
            self._used -= self._items.popitem(last=False)[1].cells
