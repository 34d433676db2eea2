"""The random state of the public objects that draw."""

import copy
from typing import Any

from .. import _arguments
from .._tools import RandomState, Seed


class Seeded:
    """A base class. A subclass sets `_random_state`."""

    __slots__ = ("_random_state",)

    _random_state: RandomState

    @property
    def random_state(self) -> RandomState:
        """The default source of random numbers. It can be set, like `seed`."""
        return self._random_state

    @random_state.setter
    def random_state(self, seed: Seed) -> None:
        self._random_state = _arguments.random_state(seed, "random_state")

    def __copy__(self) -> Any:
        return copy.deepcopy(self)  # Otherwise the two would share one random state.
