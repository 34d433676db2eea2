"""Trimming the tables to where the components lie must change no result."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less

from orderedbeta_stats import ordered_beta
from orderedbeta_stats._engines.chebyshev.adaptive.chains import chain, windows

from helpers import assert_log_close, contract

# Rates that rise a long way, then collapse and rise again.
RATES = np.concatenate((np.linspace(0.05, 0.9, 110), np.linspace(0.02, 0.5, 90)))
A, B = np.rint(1e7 * RATES), np.rint(1e7 * (1 - RATES))


def results(dist):
    k, x = np.arange(dist.dim), [[0.01], [0.3], [0.4], [0.95]]
    marginals = dist.marginals()
    # The second row leaves the windows at the top, and the third at the bottom.
    draws = dist.inverse_rosenblatt([0 * k + 0.3, np.where(k > 99, 1, 0.3), 0 * k + 1e-300])
    logs = [marginals.logpdf(x), marginals.logcdf(x), marginals.logsf(x)]
    logs += [dist.logcdf(np.where(k == 60, 0.2, 1)), dist.logsf(np.where(k == 60, 0.7, 0))]
    panels = sum(len(table.hazard) for table in chain.Chain(A, B).tables)
    return panels, logs, [dist.mean(), *draws], dist.cov()


def test_windows_change_only_the_cost(monkeypatch):
    dist = ordered_beta(A, B)
    panels, logs, values, cov = results(dist)
    monkeypatch.setattr(windows, "SHORT", np.inf)
    monkeypatch.setattr(windows, "overshoots", lambda a, b: False)
    all_panels, all_logs, all_values, all_cov = results(ordered_beta(A, B))

    assert panels < 0.7 * all_panels
    for got, want in zip(logs, all_logs, strict=True):
        assert_log_close(dist, got, want)
    assert_allclose(values, all_values, rtol=1e-10)
    assert_array_less(abs(cov - all_cov), contract(dist) * np.outer(dist.std(), dist.std()))


def test_uniforms_within_rounding_of_one():
    x = ordered_beta.inverse_rosenblatt(np.full(len(A), 1 - 2**-53), A, B)
    assert (np.diff(x, prepend=0, append=1) >= 0).all()


def test_tables_over_the_whole_line_have_a_limit(monkeypatch):
    monkeypatch.setattr(chain, "_MAX_PANELS", 1000)
    with pytest.raises(MemoryError, match="limit of 1,000 panels"):
        ordered_beta.inverse_rosenblatt(np.full(len(A), 1e-300), A, B)
