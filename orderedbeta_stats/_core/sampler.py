"""The options of `rvs`."""

from typing import Any, NamedTuple

from .. import _arguments
from .._tools import RandomState

SAMPLERS = ("inversion", "rejection", "gibbs")

#: Enough for Gibbs to forget its start on a few levels whose data agree with the order.
DEFAULT_SWEEPS = 100


class Sampler(NamedTuple):
    """The checked arguments of `rvs` that say how to draw."""

    name: str
    rng: RandomState
    sweeps: int
    start: Any

    @classmethod
    def of(cls, name: str, rng: RandomState, sweeps: Any, start: Any) -> "Sampler":
        name = _arguments.choice(name, "sampler", SAMPLERS)
        if name != "gibbs" and (sweeps is not None or start is not None):
            raise ValueError(f"`sweeps` and `start` need sampler='gibbs', not {name!r}")
        sweeps = DEFAULT_SWEEPS if sweeps is None else _arguments.integer(sweeps, "sweeps", 1)
        return cls(name, rng, sweeps, start)
