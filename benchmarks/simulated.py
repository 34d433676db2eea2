"""The true curves and the designs on which the priors are judged. Every `x` runs from 0 to 1."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit

Curve = Callable[[Any], Any]

CURVES: dict[str, Curve] = {
    "logistic": lambda x: expit(6 * (x - 0.5)),
    "gentle": lambda x: 0.3 + 0.15 * x,
    "flat": lambda x: 0.2 + 0 * x,
    "rare": lambda x: 0.002 * 20**x,  # With ten times the trials.
    "saturating": lambda x: 0.05 + 0.55 * x / (x + 0.1),
    "hockey stick": lambda x: 0.03 + 1.5 * np.maximum(x - 0.6, 0),
    "step": lambda x: np.where(x < 0.6, 0.1, 0.7),
    "stairs": lambda x: np.select([x < 0.3, x < 0.7], [0.1, 0.35], 0.8),
    "small step": lambda x: np.where(x < 0.35, 0.3, 0.45),
    "shelf": lambda x: np.interp(x, [0, 0.25, 0.75, 1], [0.05, 0.5, 0.5, 0.95]),
}

#: The number of levels, and the trials at each.
DESIGNS = [(5, 10), (10, 20), (30, 10), (100, 10), (10, 500)]
HUGE_DESIGNS = [(5, 10**4), (20, 10**4), (5, 10**6), (20, 10**6)]
THRESHOLD_DESIGNS = [(5, 20), (5, 200), (10, 20)]

#: Curves that rise from 0.3 by so many standard errors of one level's proportion.
FAINT_CURVES: dict[str, Curve] = {
    "1 error": lambda x: x,
    "3 errors": lambda x: 3 * x,
    "10 errors": lambda x: 10 * x,
    "a step of 3": lambda x: 3.0 * (x > 0.6),
}


def logistic(x: Any, slope: float) -> Any:
    """The curve whose thresholds are sought."""
    return expit(slope * (x - 0.55))


#: The extra risk at each dose, over a background rate of 0.05. Each dose has 50 trials.
EXTRA_RISKS: dict[str, Curve] = {
    "linear": lambda x: 0.5 * x,
    "one hit": lambda x: -np.expm1(-1.5 * x),
    "quadratic": lambda x: 0.7 * x**2,
    "Hill": lambda x: 0.9 * x**3 / (x**3 + 0.4**3),
    "steep Hill": lambda x: 0.9 * x**8 / (x**8 + 0.55**8),
    "hockey stick": lambda x: np.maximum(x - 0.35, 0),
    "square root": lambda x: 0.6 * np.sqrt(x),
}
DOSES = [(0, 0.1, 0.3, 1), (0, 0.125, 0.25, 0.5, 1)]

#: The levels, the litters at each, their size, and the correlation within a litter.
LITTERS = [(4, 10, 10, 0.15), (4, 20, 12, 0.3), (6, 3, 20, 0.1), (6, 2, 50, 0.05)]

#: Rates over several factors.
SURFACES: dict[str, Callable[..., Any]] = {
    "all add up": lambda *x: expit(4 * np.mean(x, axis=0) - 2.5),
    "one factor": lambda *x: expit(3 * x[0] - 2),
    "all needed": lambda *x: 0.05 + 0.8 * np.prod(x, axis=0),
    "any will do": lambda *x: 0.1 + 0.7 * np.max(x, axis=0),
}
