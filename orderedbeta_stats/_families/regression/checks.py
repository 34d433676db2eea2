"""Whether the counts agree with the model: how much they scatter, and which way they go."""

import numpy as np
from scipy import special

from ..._order_test.opposition import OrderWarning
from ..._tools import LARGE, Array, blocks, warn
from .cells import Cells
from .surfaces import Surfaces, group_codes, memberships

# Pearson's statistic counts the cells that expect this many of each outcome, and needs this many
# degrees of freedom. Chance must then give so large a one less often than this.
_EXPECTED, _LEAST_FREEDOM, _SCATTER = 3, 3, 1e-3

# If the directions are true, a call warns less often than this.
_FALSE_ALARM = 2e-3

# A factor with more values than the first number is cut into so many bins.
_MOST_VALUES, _BINS = 10, 5


def heterogeneity(won: Array, trials: Array, mean: Array, variance: Array) -> float:
    """Pearson's statistic over its degrees of freedom, or 1 if chance explains it.

    The fitted rates have this `mean` and `variance`. A cell that the fit can follow closely adds
    less than one degree.
    """
    chance = mean * (1 - mean) / trials
    used = np.minimum(mean, 1 - mean) * trials >= _EXPECTED
    statistic = ((won / trials - mean) ** 2 / chance)[used].sum()
    freedom = max(np.clip(1 - variance / chance, 0, 1)[used].sum(), _LEAST_FREEDOM)
    if used.sum() <= _LEAST_FREEDOM or special.chdtrc(freedom, statistic) >= _SCATTER:
        return 1.0
    # As for clusters, the variance of Student's t pays for the doubt about the estimate.
    return float(statistic / freedom * min(freedom / (freedom - 2), 2))


def warn_of_scatter(factor: float) -> None:
    if factor > 1:
        warn(
            "the cells scatter about the fit more than chance allows, so the counts were divided "
            f"by a heterogeneity factor of {factor:.3g}, which widens every interval. A column may "
            "be missing from the model, or the trials may come in clusters. To take the counts as "
            "they are, pass cluster=False"
        )


def warn_of_directions(cells: Cells, surfaces: Surfaces) -> None:
    """Warn of each factor along which the counts plainly go the wrong way."""
    step = len(surfaces.terms.size) // 100 + 1
    few = Surfaces(cells.predictors, surfaces.terms.take(slice(None, None, step)))
    spans = blocks(len(cells.x), LARGE // 8)
    mean = np.concatenate([few.rates(cells.x[span]).mean(axis=0) for span in spans])
    ranks = [scale.lines(x)[0] for scale, x in zip(surfaces.parts.scales, cells.x.T, strict=False)]
    groups = memberships(group_codes(cells.predictors, cells.x), surfaces.terms.offsets.shape[1])
    factors = [own for own in cells.predictors if own.role in ("increasing", "decreasing")]
    for i, (name, role, *_, levels) in enumerate(factors):
        count = len(levels) if len(levels) <= _MOST_VALUES else _BINS
        bins = np.minimum(ranks[i] * count, count - 1).astype(np.intp) == np.arange(count)[:, None]
        design = np.vstack((bins, groups, *ranks[:i], *ranks[i + 1 :]))
        chance = _chance_of_fall(cells, mean.clip(1e-15, 1 - 1e-15), design, count)
        if chance * len(factors) < _FALSE_ALARM:
            other = "decreasing" if role == "increasing" else "increasing"
            warn(
                f"the counts plainly go against the direction of {name!r}, which is named in "
                f"`{role}`, so the fit cannot be trusted. If the rate goes the other way, name it "
                f"in `{other}`; and if it turns, in `free`",
                OrderWarning,
            )


def _chance_of_fall(cells: Cells, mean: Array, design: Array, count: int) -> float:
    """The p-value of the steepest fall from one bin to a later one, among the first `count` rows.

    One step of a logistic fit frees the bins from the fitted rates `mean`, while the other rows of
    the `design` adjust. A fall counts only if it is there both with the fit's own rise and without.
    """
    trials = cells.trials / cells.effects
    root = np.sqrt(trials * mean * (1 - mean))
    residuals, rows = (cells.won / cells.effects - trials * mean) / root, design * root
    # The added 1 keeps a rare outcome or two from passing for a large normal score.
    spread = np.linalg.inv(rows @ rows.T * (1 + 1e-12 * np.eye(len(rows))) + np.eye(len(rows)))
    steps = spread @ (rows @ residuals)
    both = np.column_stack((special.logit(mean) * root, residuals))
    fitted, _, rank, _ = np.linalg.lstsq(rows.T, both, rcond=1e-9)
    low, high = np.triu_indices(count, 1)
    changes = steps[high] - steps[low] + np.maximum(fitted[high, 0] - fitted[low, 0], 0)
    z = np.min(changes / np.sqrt(spread[low, low] + spread[high, high] - 2 * spread[low, high]))
    chance = special.ndtr(z) * len(low)
    # If the cells scatter even so, the fall must stand out from that.
    freedom, rest = len(root) - rank, np.sum((residuals - fitted[:, 1] @ rows) ** 2)
    if root.mean() > 1 and freedom > 0 and special.chdtrc(freedom, rest) < 0.05:
        chance = max(chance, special.stdtr(freedom, z / np.sqrt(rest / freedom)) * count)
    return float(chance)
