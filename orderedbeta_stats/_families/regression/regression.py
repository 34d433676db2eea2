"""The function that fits a rate to several factors and groups."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import _arguments
from ..._core import Source
from ..._tools import quiet
from . import cells, checks, runs
from .columns import Role, row_labels
from .fit import MonotoneFit


@quiet
def monotone_regression(
    data: Any,
    *,
    successes: Any,
    trials: Any = None,
    failures: Any = None,
    increasing: Any = (),
    decreasing: Any = (),
    groups: Any = (),
    free: Any = (),
    levels: Mapping[Any, Any] | None = None,
    cluster: Any = None,
    weights: Any = None,
    missing: str = "raise",
    draws: int = 2000,
    progress: bool | None = None,
    rng: Any = None,
) -> MonotoneFit:
    """Estimate a rate that rises with some columns and falls with others, with no formula.

    Those columns are the *factors*. They may interact, and the rate may be flat in one place and
    jump in another. The fit is simulated by Markov chains, so its results are good to two or three
    digits, and show their Monte Carlo error. Its seeded draws may change from release to release.

    Parameters
    ----------
    data : pandas, polars or Arrow table, or dict of columns
        A row for each subject, or for each set of trials. The other arguments name its columns. A
        *cell* is a distinct combination of the columns that are used. There may be 100,000.
    successes, trials, failures : name
        The counts, as in `Counts.from_rows`. Rows with no trials are left out.
    increasing, decreasing : name or list of names
        The factors, of which there must be at least one. Each holds numbers, booleans, dates,
        durations or an ordered categorical, or else has its order in `levels`.
    groups : name or list of names, optional
        Columns with no order, such as strain or sex, with up to 100 groups in all. Groups share one
        shape as far as the data allow. They are sorted, unless they have categories or `levels`.
    free : name or list of names, optional
        Numeric columns whose effect may have any shape. With the factors, there may be 12.
    levels : dict, optional
        For a column of text, its values in order, as in ``{"grade": ["low", "high"]}``.
    cluster, weights : optional
        As in `Counts.from_rows`. ``cluster=False`` also turns off the heterogeneity factor.
    missing : {"raise", "drop"}, optional
        Whether a row with an empty value is an error, or is left out.
    draws : int, optional
        The number of draws that are kept. The chains run until those of the median cell are worth a
        fifth as many independent ones.
    progress : bool, optional
        Whether to show a bar, which needs tqdm. By default one appears after two seconds, on a
        terminal or in a notebook.
    rng : optional
        Anything that `numpy.random.default_rng` takes.

    Returns
    -------
    MonotoneFit

    Warns
    -----
    RuntimeWarning
        If the cells scatter about the fit plainly more than chance allows. The counts are then
        divided by that *heterogeneity factor*, as in probit analysis. Also if the chains do not
        come to agree.
    OrderWarning
        If the counts plainly go against the direction of a factor.

    See Also
    --------
    curve_prior : Exact results for one factor.

    Examples
    --------
    >>> from orderedbeta_stats import monotone_regression
    >>> trial = {"a": [0, 0, 1, 1, 2, 2], "b": [0, 1] * 3, "cured": [4, 9, 10, 22, 19, 34]}
    >>> fit = monotone_regression(trial, successes="cured", trials=40, increasing=["a", "b"], rng=0)
    >>> fit.effect("a").mean().round(1)
    array([0.2, 0.4, 0.7])
    """
    counted = {"successes": successes}
    if trials is not None or failures is not None:
        counted = _arguments.counted(successes, trials, failures)
    draws, generator = _arguments.integer(draws, "draws", 1), np.random.default_rng(rng)
    progress = None if progress is None else _arguments.flag(progress, "progress")
    roles: dict[Role, Any] = {
        "increasing": increasing,
        "decreasing": decreasing,
        "free": free,
        "groups": groups,
    }
    table, rows = cells.read(data, roles, counted, levels, cluster, weights, missing)
    may_scatter = _arguments.plain(cluster) is not False
    surfaces, chains, factor = runs.sample(table, draws, may_scatter, progress, generator)
    checks.warn_of_directions(table, surfaces)
    checks.warn_of_scatter(factor)
    return MonotoneFit._of(table, surfaces, Source.new(chains), factor, (rows, row_labels(data)))
