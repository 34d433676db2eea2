"""Checks of the arguments that are not arrays: integers, flags, choices and seeds."""

import operator
from typing import Any

import numpy as np

from .._tools import RandomState
from .._tools.seeds import global_random_state
from .numbers import reals


def integer(value: Any, name: str, least: int | None = None) -> int:
    """An integer that is at least `least`."""
    try:
        if isinstance(value, bool | np.timedelta64):
            raise TypeError
        result = operator.index(value)
    except TypeError:
        raise TypeError(f"`{name}` must be an integer, but is {value!r}") from None
    if least is not None and result < least:
        raise ValueError(f"`{name}` must be at least {least}, but is {result}")
    return result


def flag(value: Any, name: str) -> bool:
    """A boolean; strings such as ``"increasing"`` would otherwise count as true."""
    if not (isinstance(value, int | np.integer | np.bool_) and value in (0, 1)):
        raise TypeError(f"`{name}` must be True or False, but is {value!r}")
    return bool(value)


def choice(value: Any, name: str, options: tuple[str, ...]) -> str:
    """One of the strings `options`."""
    if not (isinstance(value, str) and value in options):
        raise ValueError(f"`{name}` must be one of {options}, but is {value!r}")
    return str(value)


def tail_of(confidence: Any) -> float:
    """The probability that an interval leaves out on each side."""
    mass = reals(confidence, "confidence")
    if mass.ndim or not 0 <= mass <= 1:
        raise ValueError(f"`confidence` must be one number between 0 and 1, but is {confidence!r}")
    return float(1 - mass) / 2


def sample_shape(size: Any) -> tuple[int, ...]:
    """The `size` of a sample as a shape."""
    if size is None:
        return ()
    return tuple(integer(length, "size", 0) for length in (size if np.ndim(size) else [size]))


def random_state(seed: Any, name: str) -> RandomState:
    """A source of random numbers, by SciPy's rules."""
    if seed is None or seed is np.random:
        return global_random_state()
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return seed
    if isinstance(seed, int | np.integer) and 0 <= seed < 2**32:
        return np.random.RandomState(seed)
    raise ValueError(
        f"`{name}` must be None, an integer in [0, 2**32), a RandomState or a Generator, "
        f"but is {seed!r}"
    )


def random_source(own: RandomState, seed: Any, rng: Any) -> RandomState:
    """What ``rvs`` draws from, given its arguments `random_state` and `rng`."""
    if rng is not None and seed is not None:
        raise TypeError("pass only one of `random_state` and `rng`")
    if rng is not None:
        return np.random.default_rng(rng)
    return own if seed is None else random_state(seed, "random_state")
