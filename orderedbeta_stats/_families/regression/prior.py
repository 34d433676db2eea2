"""How likely each surface is before the data. `surfaces` says what its terms are."""

import numpy as np

from ..._tools import Array
from .surfaces import AND, GROUP, OR

#: The number of terms. The share of them that is in use has a beta prior with these shapes.
TERMS, IN_USE = 16, (2.0, 2.0)

#: The chance that a term belongs to one group, if there are any; and that another has one part.
IN_GROUP, ALONE = 0.3, 0.55

#: A size is exponential, and its mean is one of these, with these chances. So a few are large.
SCALES, SHARES = np.array([0.1, 0.3, 1, 3, 8]), np.array([0.28, 0.28, 0.24, 0.15, 0.05])

#: The offsets of a column's groups are normal with the last of these standard deviations. From
#: `MANY_GROUPS` on, each is equally likely, so that groups that are alike learn from one another.
SPREADS, MANY_GROUPS = np.array([0.2, 0.5, 1.2, 3]), 6

#: The cells share a Jeffreys prior: so many successes, and as many failures.
JEFFREYS = 0.5


def pick(weights: Array, rng: np.random.Generator) -> Array:
    """A place along the last axis, with chances in proportion to the `weights`."""
    totals = weights.cumsum(axis=-1)
    return (totals <= rng.random((*totals.shape[:-1], 1)) * totals[..., -1:]).sum(axis=-1)


def second_parts(chances: Array) -> Array:
    """The chance of each second part, with a row for ``AND`` and one for ``OR``."""
    result = np.tile((1 - ALONE) * chances, (2, 1))
    result[AND, OR] = result[OR, AND] = ALONE  # The other kind's constant leaves the first alone.
    return result


def partners(
    count: int, chances: Array, groups: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """So many draws of a term's second part, or its group; and of its kind."""
    is_grouped = rng.random(count) < IN_GROUP * (groups > 0)
    kind = rng.integers(2, size=count)
    is_alone = rng.random(count) < ALONE
    second = np.where(is_alone, 1 - kind, rng.choice(len(chances), count, p=chances))
    second = np.where(is_grouped, rng.integers(max(groups, 1), size=count), second)
    return second, np.where(is_grouped, GROUP, kind)
