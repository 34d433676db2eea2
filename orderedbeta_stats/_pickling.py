"""The pickle format, which every later release has to read.

Format 1 is a call of ``orderedbeta_stats._restore`` with the format's number, the kind of
object, and the arguments of `ordered_beta`: the parameters as lists, the options, and the
random state or None. It names nothing else in the package, so everything else may move.
"""

import os
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from ._arguments import RandomState, global_random_state
from ._model import Model

_FORMAT = 1
_PACKAGE = "orderedbeta_stats"
_IMPORTING_PROCESS = os.getpid()


@cache
def _unseeded_state(process: int) -> RandomState:
    """What unseeded copies draw from. Forked workers all inherit one global state."""
    return global_random_state() if process == _IMPORTING_PROCESS else np.random.RandomState()


def _restore(
    version: int,
    kind: str,
    a: list[Any],
    b: list[Any],
    options: dict[str, Any],
    seed: RandomState | None,
) -> Any:
    if version != _FORMAT:
        raise ValueError(f"pickle format {version} needs a later release of {_PACKAGE}")
    seed = seed or _unseeded_state(os.getpid())
    joint = import_module(_PACKAGE).ordered_beta(a, b, seed=seed, **options)
    return joint if kind == "joint" else joint.marginal(0).dist


_restore.__module__ = _PACKAGE


def reduce(
    kind: str, model: Model, random_state: RandomState
) -> tuple[Callable[..., Any], tuple[Any, ...]]:
    """``__reduce__`` for either `kind`: ``"joint"`` or ``"ordered_beta_marginal"``."""
    # A copy of the global state would repeat the draws of every other copy.
    unseeded = random_state in (global_random_state(), _unseeded_state(os.getpid()))
    seed = None if unseeded else random_state
    return _restore, (_FORMAT, kind, model.a.tolist(), model.b.tolist(), model.options, seed)
