"""The pickle formats, which every later release has to read.

A pickle is a call of ``orderedbeta_stats._restore`` with the format's number, the kind of
object, and its contents. It names nothing else in the package, so everything else may move.
The formats are described in ``docs/development.rst``.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import FoundLabels, global_random_state
from .typing import Array, RandomState

_FORMAT = 4
_PACKAGE = "orderedbeta_stats"
_IMPORTING_PROCESS = os.getpid()

# Linux sets this flag on a process that was forked, and has not started a new program since.
_FORKED = 0x40

_Reduced = tuple[Callable[..., Any], tuple[Any, ...]]


def _was_forked() -> bool:
    """Whether this process began as a copy of another, even before it imported the package."""
    if os.getpid() != _IMPORTING_PROCESS:
        return True
    workers = sys.modules.get("multiprocessing")
    if workers and workers.parent_process() and workers.get_start_method() != "spawn":
        return True
    try:
        return bool(
            int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]) & _FORKED
        )
    except (OSError, ValueError, IndexError):
        return False


@cache
def _unseeded_state(process: int) -> RandomState:
    """What unseeded copies draw from. Forked workers all inherit one global state."""
    return np.random.RandomState() if _was_forked() else global_random_state()


def _restore(version: int, kind: str, *contents: Any) -> Any:
    if version > _FORMAT:
        raise ValueError(f"pickle format {version} needs a later release of {_PACKAGE}")
    if kind == "order":
        return import_module(f"{_PACKAGE}.orders").Order(*contents)
    if kind == "frozen":
        family, args, keywords = contents
        return family(*args, **keywords)
    if kind == "number":
        return import_module(f"{_PACKAGE}._engines.taylor.precision").restore(*contents)

    package = import_module(_PACKAGE)
    if kind == "counts":
        successes, trials, labels, names, factors, *found = contents
        labels = labels and FoundLabels(labels, *found)
        factors = factors and tuple(np.fromiter(values, dtype) for values, dtype in factors)
        return package.Counts._of(_unpack(*successes), _unpack(*trials), labels, names, factors)

    if kind == "mixture":
        named, logs, seed = contents
        seed = seed or _unseeded_state(os.getpid())
        return object.__new__(package.ordered_beta_mixture)._keep(named, _unpack(*logs), seed)
    if kind in ("mixture marginal", "contrast"):
        owner, seed, *details = contents
        family = owner._contrast_family(*details) if details else owner._family()
        family.random_state = seed or _unseeded_state(os.getpid())
        return family

    a, b, options, seed = contents[:4]
    absent, names = contents[4:6] if version > 2 else (None, None)
    if version > 1:
        a, b = _unpack(*a), _unpack(*b)
    seed = seed or _unseeded_state(os.getpid())
    if "labels" in options and "order" not in options:  # The default would judge the labels again.
        options = {**options, "order": package.orders.grid(len(options["labels"]))}
    if np.ndim(a) == 1 and absent is None:
        joint = package.ordered_beta(a, b, seed=seed, **options)
    else:  # A batch with one component, which indexing can make, would be taken for a column.
        one = package.ordered_beta(np.ones(a.shape[-1], int), 1, seed=seed, **options)
        absent = None if absent is None else np.frombuffer(absent, bool).reshape(a.shape)
        joint = one._with(one._model.with_shapes(a, b, absent, names))
    if version > 3:
        joint._model.options = joint._model.options._replace(falling_labels=contents[6])
    return joint if kind == "joint" else joint._family()


_restore.__module__ = _PACKAGE


def _pack(values: Array) -> tuple[tuple[int, ...], Any]:
    if values.dtype == object:
        return values.shape, [value.as_integer_ratio() for value in values.flat]
    return values.shape, values.astype("<f8", copy=False).tobytes()


def _unpack(shape: tuple[int, ...], data: Any) -> Array:
    if isinstance(data, bytes):
        return np.frombuffer(data, "<f8").astype(float, copy=False).reshape(shape)
    return np.array([Fraction(*ratio) for ratio in data], object).reshape(shape)


def _stored(random_state: RandomState) -> RandomState | None:
    """A copy of the global state would repeat the draws of every other copy."""
    unseeded = random_state in (global_random_state(), _unseeded_state(os.getpid()))
    return None if unseeded else random_state


def reduce_mixture(components: Any, log_weights: Array, random_state: RandomState) -> _Reduced:
    """``__reduce__`` for a mixture."""
    return _restore, (_FORMAT, "mixture", components, _pack(log_weights), _stored(random_state))


def reduce_family(kind: str, owner: Any, random_state: RandomState, *details: Any) -> _Reduced:
    """``__reduce__`` for the marginals of a mixture, or a contrast of a distribution."""
    return _restore, (_FORMAT, kind, owner, _stored(random_state), *details)


def reduce(kind: str, model: Any, random_state: RandomState) -> _Reduced:
    """``__reduce__`` for either `kind`: ``"joint"`` or ``"ordered_beta_marginal"``."""
    seed = _stored(random_state)
    absent = None if model.absent is None else model.absent.tobytes()
    return _restore, (
        _FORMAT,
        kind,
        _pack(model.a),
        _pack(model.b),
        model.keywords(),
        seed,
        absent,
        model.names,
        model.options.falling_labels,
    )


def reduce_counts(
    successes: Array, trials: Array, labels: Any, names: Any, factors: Any
) -> _Reduced:
    """``__reduce__`` for `Counts`."""
    factors = factors and [(factor.tolist(), factor.dtype.name) for factor in factors]
    found = (labels.doubt, labels.rows) if isinstance(labels, FoundLabels) else ()
    arrays = _pack(successes), _pack(trials)
    return _restore, (_FORMAT, "counts", *arrays, labels and tuple(labels), names, factors, *found)


def reduce_order(*contents: Any) -> _Reduced:
    """``__reduce__`` for an order, given the arguments of its constructor."""
    return _restore, (_FORMAT, "order", *contents)


def reduce_frozen(family: Any, args: tuple[Any, ...], keywords: dict[str, Any]) -> _Reduced:
    """``__reduce__`` for a frozen `scipy.stats.rv_continuous` of ours."""
    return _restore, (_FORMAT, "frozen", family, args, keywords)


def reduce_number(parts: list[tuple[int, int]]) -> _Reduced:
    """``__reduce__`` for a result with `dps`: a mantissa and a binary exponent for each part."""
    return _restore, (_FORMAT, "number", parts)
