"""Reading pickles of every format. Each reader takes the format's number and the contents."""

from functools import partial
from typing import Any

import numpy as np

from . import orders
from ._arguments import FoundLabels
from ._core import Dimension, Distribution, Draws, Source
from ._counts import Counts
from ._families.beta.generator import ordered_beta
from ._families.curve.curve import ordered_beta_curve
from ._families.curve.design import Design
from ._families.curve.tables import CurveTables
from ._families.mixture import ordered_beta_mixture
from ._families.mixture.warnings import MixtureWarnings
from ._families.regression import MonotoneFit
from ._families.regression.cells import Cells
from ._families.regression.columns import Predictor
from ._families.regression.surfaces import Surfaces, Terms
from ._tools.pickling import READERS, _restore, unpack
from ._tools.seeds import restored

__all__ = ["_restore"]


def _joint(version: int, a: Any, b: Any, options: Any, seed: Any, *more: Any) -> Any:
    absent, names = more[:2] if version > 2 else (None, None)
    if version > 1:
        a, b = unpack(*a), unpack(*b)
    options = {**options, "seed": restored(seed)}
    if "labels" in options and "order" not in options:  # The default would judge the labels again.
        options["order"] = orders.grid(len(options["labels"]))
    if np.ndim(a) == 1 and absent is None:
        joint = ordered_beta(a, b, **options)
    else:  # A batch with one level, which indexing can make, would be taken for a column.
        one = ordered_beta(np.ones(a.shape[-1], int), 1, **options)
        absent = None if absent is None else np.frombuffer(absent, bool).reshape(a.shape)
        joint = one._with(one._model.with_shapes(a, b, absent, names))
    if version > 3:
        joint._model.options = joint._model.options._replace(falling_labels=more[2])
    return joint


def _counts(
    version: int, successes: Any, trials: Any, labels: Any, names: Any, factors: Any, *more: Any
) -> Counts:
    effects, *found = more if version > 4 else (None, *more)
    labels = labels and FoundLabels(labels, *found)
    factors = factors and tuple(np.fromiter(values, dtype) for values, dtype in factors)
    effects = effects and unpack(*effects)
    return Counts._of(unpack(*successes), unpack(*trials), labels, names, factors, effects)


def _mixture(_: int, named: Any, logs: Any, seed: Any, *warnings: bool) -> ordered_beta_mixture:
    result = object.__new__(ordered_beta_mixture)._keep(named, unpack(*logs), restored(seed))
    result._warnings = MixtureWarnings(*warnings)
    return result


def _family(_: int, owner: Any, seed: Any, *details: Any) -> Any:
    result = owner._comparison(*details) if details else owner._family()
    result.random_state = restored(seed)
    return result


def _tables(
    _: int, design: Any, won: Any, lost: Any, absent: Any, names: Any, seed: Any
) -> ordered_beta_curve:
    (labels, rising, x, *options), won, lost = design, unpack(*won), unpack(*lost)
    design = Design(labels, np.array(rising), x and unpack(*x), *options)
    absent = None if absent is None else np.frombuffer(absent, bool).reshape(won.shape)
    return ordered_beta_curve._of(CurveTables(design, won, lost, absent, names), restored(seed))


def _curve(make: Any, _: int, owner: Any, seed: Any, points: Any, x: Any, *options: Any) -> Any:
    result = make(owner, unpack(*points), unpack(*x), *options)
    result.random_state = restored(seed)
    return result


def _draws(_: int, values: Any, dtype: str, axes: Any, *source: Any) -> Draws:
    return Draws._of(unpack(*values).astype(dtype), [Dimension(*a) for a in axes], Source(*source))


def _fit(
    _: int,
    columns: Any,
    counts: Any,
    terms: Any,
    source: Any,
    factor: float,
    rows: Any,
    labels: Any,
) -> MonotoneFit:
    predictors = [Predictor._make((*own[:-1], unpack(*own[-1]))) for own in columns]
    cells, arrays = Cells(predictors, *(unpack(*a) for a in counts)), [unpack(*a) for a in terms]
    surfaces = Surfaces(predictors, Terms(*(a.astype(np.intp) for a in arrays[:3]), *arrays[3:]))
    return MonotoneFit._of(cells, surfaces, Source(*source), factor, (unpack(*rows), labels))


def _number(_: int, parts: Any) -> Any:
    from ._families.beta.taylor.precision import restore  # Nothing else here needs mpmath.

    return restore(parts)


READERS |= {
    "joint": _joint,
    "ordered_beta_marginal": lambda *contents: _joint(*contents)._family(),
    "order": lambda _, *contents: orders.Order(*contents),
    "counts": _counts,
    "mixture": _mixture,
    "mixture marginal": _family,  # Its name before format 5.
    "marginals": _family,
    "contrast": _family,
    "rate_at": partial(_curve, Distribution._heights),
    "threshold": partial(_curve, Distribution._threshold),
    "curve": _tables,
    "benchmark dose": partial(_curve, ordered_beta_curve._benchmark_dose),
    "frozen": lambda _, family, args, keywords: family(*args, **keywords),
    "draws": _draws,
    "fit": _fit,
    "fit threshold": partial(_curve, MonotoneFit._threshold),
    "number": _number,
}
